//! The clock and the stack in WebAssembly, which has no clock of its own and cannot add to its stack.

use crate::text::{Diagnostic, ErrorKind, Limit, Result};
use std::cell::Cell;
use std::time::Duration;

/// How many levels of recursion fit on the stack of a browser's worker, with room to spare.
const DEEPEST: u32 = 200;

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

/// Counts a level of recursion. The engine's stack cannot be measured from inside.
pub(crate) fn with_stack<T>(_needed: usize, work: impl FnOnce() -> T) -> T {
    NESTING.set(NESTING.get() + 1);
    let result = work();
    NESTING.set(NESTING.get() - 1);
    result
}

/// Elsewhere added stack counts as memory, so code that recurses asks the meter for room, and that asks this.
pub(super) fn check_nesting() -> Result<()> {
    if NESTING.get() <= DEEPEST {
        return Ok(());
    }
    let reached = Diagnostic::error(format!("this is nested too deeply: WebAssembly's stack holds {DEEPEST} levels"));
    Err(Diagnostic { limit: Some(Limit::Depth), ..reached }.of(ErrorKind::Limit))
}
