//! Calls out to JavaScript.

use crate::failure::Failure;
use crate::wire::{Reader, Writer};
use crate::{INBOX, describe, values};
use notare::{Contents, Diagnostic, Value};
use std::cmp::Ordering;
use std::{fmt, io};

#[cfg(target_family = "wasm")]
mod imports {
    #[link(wasm_import_module = "notare")]
    unsafe extern "C" {
        /// Leaves the answer in the inbox.
        pub safe fn ask(question: *const u8);
        pub safe fn release(foreign: usize);
        /// Throws, past all the frames of this module.
        pub safe fn abandon(failure: *const u8);
    }
}

/// Lets the crate be checked and linked with the rest of the workspace.
#[cfg(not(target_family = "wasm"))]
mod imports {
    pub use {absent as abandon, absent as ask, absent as release};

    pub fn absent<T>(_: T) {
        panic!("this library works only as WebAssembly");
    }
}

enum Question {
    Call,
    Print,
    Warn,
    Describe,
    Compare,
}

/// An exception. JavaScript keeps it until the call ends.
#[derive(Debug)]
pub struct Thrown {
    pub index: usize,
    message: String,
}

impl fmt::Display for Thrown {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Thrown {}

fn ask<T>(
    kind: Question,
    write: impl FnOnce(&mut Writer) -> &mut Writer,
    read: impl FnOnce(&mut Reader) -> T,
) -> Result<T, Thrown> {
    imports::ask(write(Writer::default().count(kind as usize)).address());
    let answer = INBOX.take();
    let mut answer = Reader::new(&answer);
    match answer.count().checked_sub(1) {
        None => Ok(read(&mut answer)),
        Some(index) => Err(Thrown { index, message: answer.text().into() }),
    }
}

/// Gives up on this instance, for a failure that cannot be handed back in order.
pub fn abandon(failure: Failure) -> ! {
    imports::abandon(Writer::default().json(&failure.to_json()).address());
    std::process::abort()
}

/// One of the functions that a notation was given.
#[derive(Clone, Copy)]
pub struct Callback {
    pub group: usize,
    pub index: usize,
    /// If code only hands its value on, an object need not be copied.
    pub is_read_by_code: bool,
}

impl Callback {
    pub fn call(self, arguments: &[Value]) -> Result<Value, Box<dyn std::error::Error + Send + Sync>> {
        Ok(ask(Question::Call, |to| self.write(to, arguments), values::read)?)
    }

    fn write<'w>(self, to: &'w mut Writer, arguments: &[Value]) -> &'w mut Writer {
        to.count(self.group).count(self.index).flag(self.is_read_by_code).count(arguments.len());
        arguments.iter().fold(to, values::write)
    }
}

/// A value that JavaScript holds for this module, by its number there. One value has one number.
pub struct Foreign(pub usize);

impl PartialEq<Value> for Foreign {
    fn eq(&self, other: &Value) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd<Value> for Foreign {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        if !matches!(other.contents(), Contents::Foreign(_) | Contents::Int(_) | Contents::Float(_)) {
            return None;
        }
        let sign = ask(Question::Compare, |to| values::write(to.count(self.0), other), |from| from.float());
        sign.ok()?.partial_cmp(&0.0)
    }
}

impl Drop for Foreign {
    fn drop(&mut self) {
        imports::release(self.0);
    }
}

impl fmt::Display for Foreign {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let text = ask(Question::Describe, |to| to.count(self.0), |from| from.text().to_owned());
        f.write_str(text.as_deref().unwrap_or("[object]"))
    }
}

/// The output of whichever call is under way.
pub struct Output;

impl io::Write for Output {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        ask(Question::Print, |to| to.bytes(text), |_| text.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// If the listener throws, JavaScript throws that again when the call ends.
pub fn warn(warning: &Diagnostic) {
    _ = ask(Question::Warn, |to| to.json(&describe::diagnostic(warning)), |_| ());
}
