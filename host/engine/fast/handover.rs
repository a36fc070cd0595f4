//! Has the general engine match one call, and goes on with its ends in order of preference.

use super::machine::{At, Flow, Job, Machine, Outcome, Stop};
use crate::engine::general::{CallId, Chart, EndId};
use crate::engine::program::{Key, Path, Pc, Program, RoutineId};
use crate::engine::{Goal, Parser, Spot};
use crate::grammar::lowered::{ContextId, RuleId};
use crate::text::Result;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Handover {
    /// The calls that a probe has found ambiguous, each by its rule and offset.
    pub hard: FxHashSet<(RuleId, u32)>,
    /// Only a call that starts before this can be among those, or in the budget's window.
    pub hard_before: u32,
    /// How many bytes those are known to span, in all.
    pub weight: u64,
    /// The run ends at its next failure, for one without left factoring to begin.
    pub gives_up: bool,
    pub chart: Option<Box<Chart>>,
    /// For a frame's serial, a step and a call that has several ends: those tried so far, and then the others.
    pub ends: FxHashMap<(u32, Pc, CallId), Vec<EndId>>,
}

impl Handover {
    /// For another pass over the same text, whose budget has this window.
    pub fn restart(&mut self, window_end: u32) {
        self.hard_before = if self.hard.is_empty() { window_end } else { u32::MAX };
        self.ends.clear();
    }
}

/// The general engine is about this many times slower than the fast path.
const SLOWNESS: u64 = 32;

impl Machine {
    /// Whether so much is ambiguous in the text up to `pos` that a program without left factoring would be faster.
    pub(super) fn is_better_in_order(&self, job: Job, pos: u32) -> bool {
        job.root == 0
            && job.program.is_factored
            && job.program.mode.path == Path::Fast
            && self.handover.weight * SLOWNESS > u64::from(pos - job.start)
    }

    /// `attempt` is the number of ends tried so far. `outer` is the caller's context, if the callee's differs.
    pub(super) fn hand_over(
        &mut self,
        parser: &mut Parser,
        job: Job,
        at: At,
        callee: (RoutineId, Spot, Option<ContextId>),
        attempt: u32,
    ) -> Result<Flow> {
        let mut chart = self.handover.chart.take().unwrap_or_default();
        let flow = self.go_on_from_chart(&mut chart, parser, job, at, callee, attempt as usize);
        let is_wasteful = chart.is_wasteful();
        self.handover.chart = Some(chart);
        if is_wasteful { Ok(Flow::Stop(Stop::TooHard)) } else { flow }
    }

    fn go_on_from_chart(
        &mut self,
        chart: &mut Chart,
        parser: &mut Parser,
        job: Job,
        at: At,
        (routine, inside, outer): (RoutineId, Spot, Option<ContextId>),
        tried: usize,
    ) -> Result<Flow> {
        let (program, next) = (job.program, job.program.state(at.pc).next);
        let Some((general, routine)) = counterpart(parser, program, routine) else {
            return Ok(Flow::Stop(Stop::TooHard));
        };
        let is_valued = self.registers.recording > 0;
        let call = chart.solve(parser, general, routine, inside, is_valued)?;
        let key = (self.stack.frames[at.top as usize].serial, at.pc, call);
        let mut ends = self.handover.ends.remove(&key).unwrap_or_default();
        if ends.is_empty() {
            // The fewer ends, the less it costs to find the preferred tree.
            for end in chart.ends_of(call).rev() {
                let Spot { pos, next: ahead, layout, .. } = chart.spot_at(end);
                let is_plain = outer.is_none() && layout == self.registers.layout;
                if !is_plain || !self.is_doomed(parser, job, At { pc: next, pos, next: ahead, ..at })? {
                    ends.push(end);
                }
            }
        }
        let is_ordered = (job.is_ordered && self.probing.probe.is_none()) || is_valued;
        let left = ends.get_mut(tried..).unwrap_or_default();
        let Some((found, taken)) = chart.take_best(parser, general, call, left, is_ordered)? else {
            return Ok(Flow::Fail);
        };
        if tried + taken < ends.len() {
            self.keep_open(parser, at, (tried + taken) as u32, program.certainty_before(next))?;
        }
        if ends.len() > 1 {
            self.handover.ends.insert(key, ends);
        }
        self.entries.extend(found.entries);
        self.go_on_after(parser, job, at, found.spot, outer)
    }

    /// The same for the call that a job is about, which has only one end to go to.
    pub(super) fn hand_over_root(&mut self, parser: &mut Parser, job: Job, start: Spot) -> Result<Outcome> {
        let Some((general, routine)) = counterpart(parser, job.program, job.root) else { return Ok(Outcome::TooHard) };
        let chart = self.handover.chart.get_or_insert_default();
        let call = chart.solve(parser, general, routine, start, false)?;
        let mut ends: Vec<_> = chart.ends_of(call).filter(|&end| job.goal == Goal::Until(chart.spot_at(end))).collect();
        Ok(chart.take_best(parser, general, call, &mut ends, true)?.map_or(Outcome::TooHard, |it| Outcome::Found(it.0)))
    }
}

/// The general engine's program, and its routine for the same rule.
fn counterpart<'a>(parser: &Parser<'a>, program: &Program, routine: RoutineId) -> Option<(&'a Program, RoutineId)> {
    let general = parser.engine.program(program.routine(0).key.rule, program.mode.general());
    let Key { rule, left, .. } = program.routine(routine).key;
    let left = if parser.engine.grammar.rule(rule).climbs { left } else { 0 };
    Some((general, *general.routine_ids.get(&Key { left, ..Key::of(rule) })?))
}
