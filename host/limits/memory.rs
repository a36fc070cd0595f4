//! Counts what each thread holds, on the heap and in added native stack.

use super::Limits;
use crate::text::{Diagnostic, Error, ErrorKind, Limit};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::SeqCst};

/// A step that takes much memory asks for some of it in a block this large, so smaller ones are only counted.
const LARGE_BLOCK: usize = 1 << 16;
/// What the backstop allows beyond twice the limit, so that a run is nearly always stopped in order first.
const SLACK: u64 = 64 << 20;
/// An added stack is this much larger than needed, so that few are added.
#[cfg(not(target_family = "wasm"))]
const SPARE_STACK: usize = 16 << 20;

#[derive(Clone, Copy)]
struct Backstop {
    limit: u64,
    ceiling: i64,
    stop: fn(Error) -> !,
}

/// For all threads, when the system has no more.
static LAST_RESORT: OnceLock<Backstop> = OnceLock::new();
/// Memory that is set aside, and never touched, for saying that there is no more.
static RESERVE: AtomicPtr<u8> = AtomicPtr::new(std::ptr::null_mut());
const RESERVED: Layout = Layout::new::<[u8; 2 << 20]>();
static IS_STOPPING: AtomicBool = AtomicBool::new(false);

thread_local! {
    static STOPS: Cell<bool> = const { Cell::new(false) };
    /// Bytes that this thread has allocated, less those it has freed.
    static HELD: Cell<i64> = const { Cell::new(0) };
    static BACKSTOP: Cell<Option<Backstop>> = const { Cell::new(None) };
    /// The size of the added stack that is in use, or 0.
    #[cfg(not(target_family = "wasm"))]
    static STACK: Cell<usize> = const { Cell::new(0) };
}

pub(crate) fn held() -> i64 {
    HELD.get()
}

fn hold(bytes: i64) {
    HELD.set(HELD.get().wrapping_add(bytes));
}

pub(super) fn too_much(limit: u64) -> Error {
    Error::limit(Limit::Memory, limit, "the run holds too much")
}

fn none_left(limit: u64) -> Error {
    Diagnostic::error(format!("the system has no more memory, before the `memory` limit of {limit}"))
        .of(ErrorKind::Limit)
}

/// The system allocator, counting what each thread holds. Install it for the `memory` limit to work:
///
/// ```
/// #[global_allocator]
/// static ALLOCATOR: notare::MeteredAllocator = notare::MeteredAllocator;
/// ```
pub struct MeteredAllocator;

impl MeteredAllocator {
    /// Runs `work`, and calls `stop` if it takes more than twice the `memory` limit or the system has no more.
    ///
    /// The limit is looked at between steps, but one step, such as printing a value whose parts are shared, can
    /// take any amount. Such a step cannot be undone, so `stop` must end the process.
    pub fn with_backstop<T>(limits: &Limits, stop: fn(Error) -> !, work: impl FnOnce() -> T) -> T {
        let ceiling = held().saturating_add_unsigned(limits.memory.saturating_mul(2).saturating_add(SLACK));
        let outer = BACKSTOP.replace(Some(Backstop { limit: limits.memory, ceiling, stop }));
        let result = work();
        BACKSTOP.set(outer);
        result
    }

    /// Has `stop` called, in the place of an abort, if the system ever has no more memory for any thread. It must end
    /// the process. Only the first call counts.
    pub fn when_exhausted(limits: &Limits, stop: fn(Error) -> !) {
        if LAST_RESORT.set(Backstop { limit: limits.memory, ceiling: i64::MAX, stop }).is_ok() {
            // SAFETY: the size is not zero.
            RESERVE.store(unsafe { System.alloc(RESERVED) }, SeqCst);
        }
    }
}

/// Counts `more` bytes, which `allocate` takes.
#[inline(always)]
fn counted(more: i64, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    hold(more);
    if more >= LARGE_BLOCK as i64 && BACKSTOP.get().is_some_and(|backstop| held() > backstop.ceiling) {
        stop(too_much);
    }
    let pointer = allocate();
    if pointer.is_null() {
        stop(none_left);
    }
    pointer
}

/// Asks for large pages under a large block: else a third of a big parse goes into page faults.
#[inline]
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
fn with_huge_pages(block: *mut u8, size: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    if size >= 4 << 20 && !block.is_null() {
        let offset = block as usize % 4096;
        // SAFETY: the range is mapped, and this advice changes no contents.
        unsafe { libc::madvise(block.wrapping_sub(offset).cast(), size + offset, libc::MADV_HUGEPAGE) };
    }
    block
}

fn backstop() -> Option<Backstop> {
    BACKSTOP.get().or_else(|| LAST_RESORT.get().copied())
}

#[cold]
fn stop(why: fn(u64) -> Error) {
    // Saying why allocates too.
    let Some(Backstop { limit, stop, .. }) = backstop().filter(|_| !STOPS.replace(true)) else { return };
    while IS_STOPPING.swap(true, SeqCst) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    let reserve = RESERVE.swap(std::ptr::null_mut(), SeqCst);
    if !reserve.is_null() {
        // SAFETY: it was allocated with this layout, and the swap gives it to one caller only.
        unsafe { System.dealloc(reserve, RESERVED) };
    }
    let _ = std::panic::catch_unwind(|| stop(why(limit)));
    std::process::abort();
}

// SAFETY: every call goes unchanged to the system allocator, and nothing here unwinds.
unsafe impl GlobalAlloc for MeteredAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of `alloc`.
        counted(layout.size() as i64, || with_huge_pages(unsafe { System.alloc(layout) }, layout.size()))
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of `alloc_zeroed`.
        counted(layout.size() as i64, || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        hold(-(layout.size() as i64));
        // SAFETY: the caller keeps the contract of `dealloc`.
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let more = size as i64 - layout.size() as i64;
        // SAFETY: the caller keeps the contract of `realloc`.
        counted(more, || with_huge_pages(unsafe { System.realloc(pointer, layout, size) }, size))
    }
}

/// Asked before a stack is added, because that panics where the system refuses.
#[cfg(not(target_family = "wasm"))]
fn is_available(bytes: usize) -> bool {
    let Ok(layout) = Layout::array::<u8>(bytes.max(1)) else { return false };
    // SAFETY: the size is not zero, and a block that was given is freed with the same layout.
    unsafe {
        let block = std::hint::black_box(System.alloc(layout));
        if !block.is_null() {
            System.dealloc(block, layout);
        }
        !block.is_null()
    }
}

/// Runs `work` with at least `needed` bytes of native stack, on a new stack if this one is short.
#[cfg(not(target_family = "wasm"))]
pub(crate) fn with_stack<T>(needed: usize, work: impl FnOnce() -> T) -> T {
    let left = stacker::remaining_stack().unwrap_or(0);
    if left >= needed {
        return work();
    }
    if backstop().is_some() && !is_available(needed + SPARE_STACK) {
        stop(none_left);
    }
    // Only the part of a stack that is used takes memory, and that is known when it is left for the next.
    let outer = STACK.replace(needed + SPARE_STACK);
    let used = outer.saturating_sub(left) as i64;
    hold(used);
    let result = stacker::grow(needed + SPARE_STACK, work);
    hold(-used);
    STACK.set(outer);
    result
}

/// Runs one level of a recursion that is as deep as its input makes it.
#[cfg(not(target_family = "wasm"))]
#[inline]
pub(crate) fn deeper<T>(work: impl FnOnce() -> T) -> T {
    with_stack(256 << 10, work)
}
