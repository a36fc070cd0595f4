//! The clock and the stack in WebAssembly, which has no clock of its own and cannot add to its stack.

use crate::text::{Diagnostic, ErrorKind, Limit, Result};
use std::cell::Cell;
use std::time::Duration;

/// The engine's stack cannot be measured from inside, so levels are counted. This many levels of a walk fit on the 500 KB
/// that a worker has in Chromium.
const DEEPEST: u32 = 600;
/// A level of running code takes as much as this many of a walk.
const LARGE_LEVEL: u32 = 4;

#[link(wasm_import_module = "notare")]
unsafe extern "C" {
    /// Milliseconds since some fixed time, as `performance.now()` gives them.
    safe fn now() -> f64;
}

thread_local! {
    static NESTING: Cell<u32> = const { Cell::new(0) };
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instant(Duration);

impl Instant {
    pub fn now() -> Self {
        Self(Duration::from_secs_f64(now() / 1e3))
    }

    pub fn seconds(self) -> f64 {
        self.0.as_secs_f64()
    }

    pub fn elapsed(self) -> Duration {
        Self::now() - self
    }
}

impl std::ops::Sub for Instant {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }
}

#[inline]
fn nested<T>(levels: u32, work: impl FnOnce() -> T) -> T {
    NESTING.set(NESTING.get() + levels);
    let result = work();
    NESTING.set(NESTING.get() - levels);
    result
}

pub(crate) fn with_stack<T>(_needed: usize, work: impl FnOnce() -> T) -> T {
    nested(LARGE_LEVEL, work)
}

pub(crate) fn deeper<T>(work: impl FnOnce() -> T) -> T {
    nested(1, work)
}

pub(crate) fn is_too_deep() -> bool {
    NESTING.get() > DEEPEST
}

/// Elsewhere added stack counts as memory, so code that recurses asks the meter for room, and that asks this.
pub(super) fn check_nesting() -> Result<()> {
    if !is_too_deep() {
        return Ok(());
    }
    let reached = Diagnostic::error("this is nested too deeply for WebAssembly's stack");
    Err(Diagnostic { limit: Some(Limit::Depth), ..reached }.of(ErrorKind::Limit))
}
