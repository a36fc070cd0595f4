//! Takes down, in a watched pass, what repair needs to know of the readings.

use super::machine::{At, Job, Machine, NO_ROUTINE};
use crate::engine::program::{NOTE_END, Pc};
use crate::engine::{Parser, Spot};

impl Machine {
    /// The reading at `at` has asked for a terminal, and has got to `after` with it.
    #[cold]
    pub(super) fn gather(&self, parser: &mut Parser, job: Job, at: At, after: Option<Spot>) {
        let (spot, is_at_end) = (self.spot(at), self.spot(at).ahead() as usize == parser.text.len());
        // An exploration's frames do not say where its call returns to.
        let is_whole = job.program.mode.is_watched() && !self.memo.is_exploring();
        let Some(gathering) = parser.recovery.gathering.as_mut().filter(|_| is_whole) else { return };
        match after {
            Some(after) if gathering.wants_reading(spot, after) && self.registers.recording == 0 => {
                gathering.readings.push(self.checkpoint(at));
            }
            None if is_at_end && gathering.wants_unfinished() => {
                let calls = self.stack.chain(at.top).filter(|(_, frame)| frame.routine != NO_ROUTINE);
                let after_bridge = |resume: Pc| resume.checked_sub(job.program.states.len() as Pc);
                let step = |resume: Pc| after_bridge(resume).map_or(resume, |call| job.program.state(call).next);
                let steps: Vec<Pc> = [at.pc].into_iter().chain(calls.map(|(_, frame)| step(frame.resume))).collect();
                debug_assert!(!steps.contains(&NOTE_END));
                gathering.calls += steps.len();
                gathering.unfinished.push(steps);
            }
            _ => {}
        }
    }
}
