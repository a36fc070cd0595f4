//! The limits on one run, and the meter that watches time and memory.

mod memory;
#[cfg(target_family = "wasm")]
mod wasm;

use crate::text::{Diagnostic, Error, ErrorKind, Limit, Result};
pub use memory::MeteredAllocator;
pub(crate) use memory::held;
#[cfg(not(target_family = "wasm"))]
pub(crate) use memory::{deeper, with_stack};
use std::sync::Arc;
#[cfg(not(target_family = "wasm"))]
pub(crate) use std::time::Instant;
#[cfg(target_family = "wasm")]
pub(crate) use wasm::{Instant, deeper, is_too_deep, with_stack};

/// Offsets are kept in 31 bits.
const LARGEST_INPUT: u64 = (1 << 31) - 2;

/// Bounds on the work done for one input. Only the caller can change them, never a notation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes of one input.
    pub input: u64,
    /// Nesting of rules, and of calls in code.
    pub depth: u64,
    /// Rounds of loops and calls of functions in one action.
    pub operations: u64,
    /// Bytes that one run may hold. Needs [`MeteredAllocator`].
    pub memory: u64,
    /// Nested macro expansions, queries and rule instances at one place.
    pub expansions: u64,
    /// States in one strategy search.
    pub search: u64,
    /// Time for one input.
    pub seconds: Option<f64>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            input: 1 << 30,
            depth: 1_000_000,
            operations: 50_000_000,
            memory: 4 << 30,
            expansions: 10_000,
            search: 1_000_000,
            seconds: None,
        }
    }
}

impl Limits {
    /// Sets a limit by its name. `value` is a number, perhaps with `k`, `M`, `G`, `KiB`, `MiB` or `GiB`.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        const UNITS: [(&str, f64); 7] = [
            ("KiB", 1024.0),
            ("MiB", 1_048_576.0),
            ("GiB", 1_073_741_824.0),
            ("k", 1e3),
            ("M", 1e6),
            ("G", 1e9),
            ("", 1.0),
        ];
        let digits = value.replace(['_', ','], "");
        let number =
            UNITS.iter().find_map(|(unit, size)| Some(digits.strip_suffix(unit)?.trim().parse::<f64>().ok()? * size));
        let Some(number) = number.filter(|number| number.is_finite() && *number > 0.0) else {
            let wrong = Error::setup(format!("the limit `{name}` must be a number above 0, not `{value}`"));
            return Err(wrong.with_help("it may end in k, M, G, KiB, MiB or GiB"));
        };
        let whole = number.ceil() as u64;
        match name {
            "input" if whole > LARGEST_INPUT => {
                return Err(Error::setup(format!("the limit `input` can be at most {LARGEST_INPUT}")));
            }
            "input" => self.input = whole,
            "depth" => self.depth = whole,
            "operations" => self.operations = whole,
            "memory" => self.memory = whole,
            "expansions" => self.expansions = whole,
            "search" => self.search = whole,
            "seconds" => self.seconds = Some(number),
            _ => {
                let names = Limit::NAMES;
                let unknown = Diagnostic::error(format!("there is no limit `{name}`")).suggest(name, names);
                return Err(unknown.help(format!("the limits are {}", names.join(", "))).of(ErrorKind::Setup));
            }
        }
        Ok(())
    }

    /// Refuses to hold this many bytes if that is too much.
    #[inline]
    pub fn check_memory(&self, bytes: u64) -> Result<()> {
        if bytes > self.memory { Err(memory::too_much(self.memory)) } else { Ok(()) }
    }

    /// Refuses to go on after this much time if that is too long.
    pub fn check_time(&self, taken: std::time::Duration) -> Result<()> {
        let passed = self.seconds.filter(|&seconds| taken.as_secs_f64() > seconds);
        passed.map_or(Ok(()), |seconds| Err(Error::limit(Limit::Seconds, seconds, "the run takes too long")))
    }

    /// Refuses an input of this many bytes if it is too long.
    pub fn check_input(&self, name: &str, bytes: usize) -> Result<()> {
        let most = self.input.min(LARGEST_INPUT);
        if bytes as u64 > most {
            return Err(Error::limit(Limit::Input, most, format!("{name} is too long")));
        }
        Ok(())
    }
}

pub(crate) type Interrupt = Arc<dyn Fn() -> bool + Send + Sync>;

/// Watches one run, on the thread that made it.
#[derive(Clone, Default)]
pub(crate) struct Meter {
    pub limits: Limits,
    held_at_start: i64,
    started: Option<Instant>,
    /// The run stops while this holds.
    pub interrupt: Option<Interrupt>,
}

impl Meter {
    pub fn start(limits: Limits) -> Self {
        Self { limits, held_at_start: held(), started: limits.seconds.map(|_| Instant::now()), interrupt: None }
    }

    /// For the next run, which is interrupted in the same way.
    pub fn restart(&mut self, limits: Limits) {
        *self = Self { interrupt: self.interrupt.take(), ..Self::start(limits) };
    }

    /// Fails if the run could not take `bytes` more.
    #[inline]
    pub fn check_room(&self, bytes: u64) -> Result<()> {
        #[cfg(target_family = "wasm")]
        wasm::check_nesting()?;
        let taken = (held() - self.held_at_start).max(0) as u64;
        self.limits.check_memory(taken.saturating_add(bytes))
    }

    pub fn too_many_operations(&self) -> Error {
        Error::limit(Limit::Operations, self.limits.operations, "this code runs too long")
    }

    pub fn check_operations(&self, count: u64) -> Result<()> {
        if count > self.limits.operations { Err(self.too_many_operations()) } else { Ok(()) }
    }

    /// Fails if the run is past its memory or its time, or is told to stop.
    pub fn check(&self) -> Result<()> {
        self.check_room(0)?;
        if self.interrupt.as_ref().is_some_and(|must_stop| must_stop()) {
            return Err(Error::interruption());
        }
        self.started.map_or(Ok(()), |started| self.limits.check_time(started.elapsed()))
    }
}

/// The count that the `expansions` limit bounds, after one more level, which holds `bytes` of text or values.
///
/// Past the first few, a large level counts for more. Otherwise what doubles at each level would fill the memory, and
/// what only grows would take minutes, before the limit was met.
pub(crate) fn expansions_after(so_far: u64, bytes: usize) -> u64 {
    const FREE_LEVELS: u64 = 8;
    const BYTES_FOR_A_LEVEL: usize = 4 << 10;
    so_far + 1 + if so_far < FREE_LEVELS { 0 } else { (bytes / BYTES_FOR_A_LEVEL) as u64 }
}
