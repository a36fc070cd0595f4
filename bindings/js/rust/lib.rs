//! The WebAssembly inside the npm package. `src/engine.ts` is its only caller.
//!
//! All that crosses is a message of bytes: JavaScript writes a request into the [`inbox`] and calls [`serve`]. So the
//! module needs no generated glue, and JavaScript can start a new instance after a trap.

mod describe;
mod editor;
mod failure;
mod javascript;
mod load;
mod objects;
mod requests;
mod session;
mod values;
mod wire;

use notare::{Limits, MeteredAllocator};
use std::cell::RefCell;
use std::sync::Once;
use wire::{Reader, Writer};

#[global_allocator]
static ALLOCATOR: MeteredAllocator = MeteredAllocator;

thread_local! {
    static INBOX: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
    /// Kept until the next request, for JavaScript to read.
    static REPLY: RefCell<Writer> = RefCell::default();
}

/// Makes room for the next message from JavaScript.
#[unsafe(no_mangle)]
pub extern "C" fn inbox(length: usize) -> *mut u8 {
    static SET_UP: Once = Once::new();
    SET_UP.call_once(|| {
        MeteredAllocator::when_exhausted(&default_limits(), |error| javascript::abandon(error.into()));
        std::panic::set_hook(Box::new(|panic| javascript::abandon(failure::Failure::Panic(panic.to_string()))));
    });
    INBOX.with_borrow_mut(|inbox| {
        *inbox = vec![0; length];
        inbox.as_mut_ptr()
    })
}

/// Carries out the request in the inbox. The reply begins with whether it has failed.
#[unsafe(no_mangle)]
pub extern "C" fn serve() -> *const u8 {
    REPLY.take();
    let (request, mut reply) = (INBOX.take(), Writer::default());
    reply.flag(false);
    if let Err(failure) = values::during_call(|| requests::serve(&mut Reader::new(&request), &mut reply)) {
        reply = Writer::default();
        reply.flag(true).json(&failure.to_json());
    }
    let address = reply.address();
    REPLY.set(reply);
    address
}

/// Notare's own limit on memory is all that WebAssembly can address, so it would never be met in order.
fn default_limits() -> Limits {
    let mut limits = Limits::default();
    limits.memory = 1 << 30;
    limits
}
