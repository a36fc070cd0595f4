//! Keeps work on deeply nested values off the end of the native stack.

use std::any::Any;
use std::cell::{Cell, RefCell};

/// Levels that are freed by recursion before the rest is put off.
const DEEPEST: u32 = 48;

// A destructor takes no arguments, so these cannot be passed along.
thread_local! {
    static DEPTH: Cell<u32> = const { Cell::new(0) };
    static PUT_OFF: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// Drops the contents of a value that can hold others. What lies too deep is left to the outermost call.
#[inline]
pub(crate) fn free<T: 'static>(contents: T) {
    let depth = DEPTH.get();
    if depth >= DEEPEST {
        // At the very end of a thread the list is gone, and the contents are dropped here.
        return PUT_OFF.try_with(|put_off| put_off.borrow_mut().push(Box::new(contents))).unwrap_or(());
    }
    DEPTH.set(depth + 1);
    drop(contents);
    while depth == 0
        && let Ok(Some(contents)) = PUT_OFF.try_with(|put_off| put_off.borrow_mut().pop())
    {
        drop(contents);
    }
    DEPTH.set(depth);
}

/// Runs one more level of a walk.
#[inline]
pub(crate) fn deeper<T>(work: impl FnOnce() -> T) -> T {
    crate::limits::deeper(work)
}
