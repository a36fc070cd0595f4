//! The steps that need more than the machine's registers.

use super::machine::{At, Flow, Job, Machine, NO_ROUTINE, Stop};
use super::memo::FROM_MEMO;
use crate::engine::program::{Arguments, Pc, RoutineId, Step};
use crate::engine::{Goal, Parser, Pattern, Spot, Variables};
use crate::grammar::lowered::{ContextId, SiteId};
use crate::grammar::shape::{ERROR, Kind, TEXT};
use crate::text::Result;
use crate::tree::Entry;

impl Machine {
    pub(super) fn moved_to(&mut self, pc: Pc, top: u32, spot: Spot) -> At {
        (self.registers.layout, self.registers.variables) = (spot.layout, spot.variables);
        At { pc, pos: spot.pos, next: spot.next, top }
    }

    fn go(&mut self, pc: Pc, top: u32, spot: Spot) -> Flow {
        Flow::Go(self.moved_to(pc, top, spot))
    }

    fn leaf(&mut self, parser: &Parser, kind: Option<Kind>, before: Spot, after: Option<Spot>) -> Result<Option<Spot>> {
        if let Some((kind, after)) = kind.zip(after) {
            self.emit(parser, Entry::leaf(kind, before.ahead(), after.pos))?;
        }
        Ok(after)
    }

    #[inline(never)]
    pub(super) fn slow_step(&mut self, parser: &mut Parser, job: Job, at: At) -> Result<Flow> {
        let (state, spot, attempt) = (job.program.state(at.pc), self.spot(at), std::mem::take(&mut self.attempt));
        let with = |variables: Variables| Spot { variables, ..spot };
        let mut top = at.top;
        let after = match state.step {
            Step::Match { terminal, context, kind } => {
                let after = parser.take(terminal, context, spot)?;
                if parser.recovery.gathering.is_some() {
                    self.gather(parser, job, at, after);
                }
                self.leaf(parser, kind, spot, after)?
            }
            Step::Call { routine, arguments, bridge } => {
                return self.call(parser, job, at, (routine, arguments, bridge), attempt);
            }
            Step::Accept if !parser.reaches(job.goal, job.start, spot) || self.meets_end(job, spot.pos) => None,
            Step::Accept if job.goal == Goal::Longest => {
                self.longest = self.longest.filter(|longest| longest.pos >= spot.pos).or(Some(spot));
                None
            }
            Step::Accept => return Ok(Flow::Stop(Stop::Accepted(spot))),
            Step::NoteEnd => {
                self.memo.note_end(spot);
                None
            }
            Step::Round => {
                top = self.push(parser, at, 0, NO_ROUTINE)?;
                (self.stack.frames[top as usize].start, self.stack.frames[top as usize].entries) =
                    (spot.pos, spot.layout);
                Some(spot)
            }
            Step::Progress => {
                let round = self.stack.frames[top as usize];
                top = round.parent;
                ((round.start, round.entries) != (spot.pos, spot.layout)).then_some(spot)
            }
            Step::Record | Step::Unrecord => {
                self.registers.recording =
                    self.registers.recording.wrapping_add_signed(if state.step == Step::Record { 1 } else { -1 });
                Some(spot)
            }
            Step::Bind(site) => parser.ask(site, spot, &self.entries)?.map(with),
            Step::Keep => {
                self.emit(parser, Entry::data(spot.variables.locals, spot.variables.state)).map(|()| Some(spot))?
            }
            Step::Each(site) => {
                let items = parser.items(site, spot)?;
                if attempt as usize + 1 < items.len() {
                    self.keep_open(parser, at, attempt + 1, job.program.certainty_before(at.pc))?;
                }
                let Some(&item) = items.get(attempt as usize) else { return Ok(Flow::Fail) };
                self.emit(parser, Entry::data(item, 0)).map(|()| Some(spot))?
            }
            Step::Dynamic { site, context, routine } => {
                return self.dynamic(parser, job, at, (site, context, routine), attempt);
            }
            Step::Expect { terminal, empty } if parser.failure.watches(spot) => {
                parser.failure.expect(terminal, spot);
                self.gather(parser, job, at, None);
                return Ok(self.go(empty, top, spot));
            }
            Step::Patch(rule) => {
                let after = parser.patch(rule, spot)?;
                if let Some(after) = after.filter(|_| {
                    parser.recovery.wants_checkpoint(spot) && self.registers.recording == 0 && !self.memo.is_exploring()
                }) {
                    let resumed = self.moved_to(state.next, top, after);
                    parser.recovery.reached = Some(self.checkpoint(resumed));
                }
                self.leaf(parser, Some(ERROR), spot, after)?
            }
            ref step => parser.plain_step(step, spot)?,
        };
        Ok(after.map_or(Flow::Fail, |after| self.go(state.next, top, after)))
    }

    fn call(
        &mut self,
        parser: &mut Parser,
        job: Job,
        at: At,
        (routine, arguments, bridge): (RoutineId, Arguments, Option<(ContextId, ContextId)>),
        attempt: u32,
    ) -> Result<Flow> {
        let (callee, mut resume) = (job.program.routine(routine), job.program.state(at.pc).next);
        let Some(inside) = parser.entering(arguments, bridge, self.spot(at))? else { return Ok(Flow::Fail) };
        let whole = (routine, inside, bridge.map(|(_, outer)| outer));
        if attempt & FROM_MEMO != 0 {
            return self.call_by_memo(parser, job, at, whole, attempt);
        }
        // What is open at the right end of an operand is known only to the machine, and only while it reads.
        let is_special = at.next < self.handover.hard_before && !callee.key.is_operand;
        let is_costly = is_special && (at.next < self.budget.window_end || self.memo.is_exploring());
        let needs_chart = callee.fallback.is_some()
            || attempt > 0
            || (is_special && self.handover.hard.contains(&(callee.key.rule, inside.next)))
            || (is_costly && (self.registers.recording > 0 || self.budget.has_outrun_memo()));
        if needs_chart {
            return self.hand_over(parser, job, at, whole, attempt);
        }
        if is_costly {
            return self.call_by_memo(parser, job, at, whole, 0);
        }
        let mut top = at.top;
        if bridge.is_some() {
            (top, resume) = (self.push(parser, at, 0, NO_ROUTINE)?, at.pc + job.program.states.len() as Pc);
        }
        let top = self.push(parser, At { top, next: inside.next, ..at }, resume, routine)?;
        Ok(self.go(callee.entry, top, inside))
    }

    fn dynamic(
        &mut self,
        parser: &mut Parser,
        job: Job,
        at: At,
        (site, context, routine): (SiteId, ContextId, RoutineId),
        attempt: u32,
    ) -> Result<Flow> {
        let spot = self.spot(at);
        let Some(value) = parser.ask(site, spot, &[])? else { return Ok(Flow::Fail) };
        let items = match parser.checks.inspect(value.locals) {
            Pattern::Array(items) => items.iter().map(|&item| parser.checks.inspect(item)).collect(),
            pattern => vec![pattern],
        };
        let mut ends = Vec::new();
        for item in items {
            let Pattern::Text(text) = item else {
                return self.hand_over(parser, job, at, (routine, Spot { variables: value, ..spot }, None), attempt);
            };
            ends.extend(parser.take_text(&text, context, spot)?);
        }
        if attempt as usize + 1 < ends.len() {
            self.keep_open(parser, at, attempt + 1, job.program.certainty_before(at.pc))?;
        }
        let after =
            self.leaf(parser, job.program.has_marks.then_some(TEXT), spot, ends.get(attempt as usize).copied())?;
        Ok(after.map_or(Flow::Fail, |after| self.go(job.program.state(at.pc).next, at.top, after)))
    }
}
