//! The time spent in each action.

use crate::limits::Instant;
use rustc_hash::FxHashMap;
use std::time::Duration;

/// An action's time leaves out the actions that it runs.
#[derive(Default)]
pub(crate) struct ActionTimes {
    /// By key: the time, and how often it ran.
    pub totals: FxHashMap<String, (Duration, u64)>,
    /// The time of the actions that have ended inside the running one.
    inner: Duration,
}

impl super::Context {
    /// Runs the action `key`, and times it if a profile is wanted.
    #[inline(always)]
    pub fn timed<T>(&self, key: &str, action: impl FnOnce() -> T) -> T {
        let start = self.profile.as_ref().map(|times| (std::mem::take(&mut times.borrow_mut().inner), Instant::now()));
        let result = action();
        if let Some((times, (beside, start))) = self.profile.as_ref().zip(start) {
            times.borrow_mut().add(key, start.elapsed(), beside);
        }
        result
    }
}

impl ActionTimes {
    #[cold]
    fn add(&mut self, key: &str, elapsed: Duration, beside: Duration) {
        let own = elapsed.saturating_sub(std::mem::replace(&mut self.inner, beside + elapsed));
        match self.totals.get_mut(key) {
            Some((time, runs)) => (*time, *runs) = (*time + own, *runs + 1),
            None => drop(self.totals.insert(key.into(), (own, 1))),
        }
    }
}
