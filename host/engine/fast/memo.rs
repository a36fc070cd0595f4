//! Remembers where calls can end, in a stretch of text where backtracking would read too much again.
//!
//! The first call of a routine at a place is *explored*: every reading of it is tried, and each end is noted and then
//! failed. From then on a call only goes through those ends. It leaves a stand-in for its entries, so the tree of a call
//! is built only if the parse keeps it.

use super::machine::{At, Flow, Job, Machine, Outcome};
use crate::engine::program::{Certainty, NOTE_END, RoutineId};
use crate::engine::{Goal, Parser, Spot, Variables};
use crate::grammar::lowered::ContextId;
use crate::grammar::shape::Kind;
use crate::text::Result;
use crate::tree::Entry;
use rustc_hash::FxHashMap;

/// Set in a choice's `attempt`, whose other bits then count the ends tried.
pub(super) const FROM_MEMO: u32 = 1 << 31;
/// The `attempt` of the choice below an exploration, which is taken up when that is over.
const EXPLORED: u32 = u32::MAX;
/// The kind of a stand-in. Its `start` names a call, and its `end` one of all the ends.
const STAND_IN: Kind = Kind::MAX - 1;

#[derive(Default)]
pub(super) struct CallMemo {
    /// Indexes into `calls`, by routine and offset. Calls that differ in their variables or layout are chained.
    latest: FxHashMap<(RoutineId, u32), u32>,
    calls: Vec<Call>,
    ends: Vec<Spot>,
    /// The explorations under way, innermost last, and the ends that they have found.
    exploring: Vec<Exploration>,
    found: Vec<Spot>,
    /// The keys that have failed in those. They mean nothing afterwards.
    pub failed: Vec<super::backtrack::MemoKey>,
}

struct Call {
    routine: RoutineId,
    spot: Spot,
    ends: std::ops::Range<u32>,
    /// Its ends may not be in order of preference.
    is_shuffled: bool,
    earlier: Option<std::num::NonZeroU32>,
}

struct Exploration {
    first_end: u32,
    first_failed: u32,
    /// The choice at which the present reading parts from that of the last end, and whether its order is in doubt.
    fork: (u32, bool),
    is_shuffled: bool,
}

impl CallMemo {
    pub fn is_exploring(&self) -> bool {
        !self.exploring.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        self.calls.is_empty()
    }

    pub fn abandon_explorations(&mut self) {
        self.exploring.clear();
        self.found.clear();
        self.failed.clear();
    }

    pub fn note_end(&mut self, end: Spot) {
        let Some(exploration) = self.exploring.last_mut() else { return };
        exploration.is_shuffled |= self.found.len() > exploration.first_end as usize && exploration.fork.1;
        exploration.fork = (u32::MAX, false);
        self.found.push(end);
    }

    fn find(&self, routine: RoutineId, spot: Spot) -> Option<u32> {
        let earlier = |&call: &u32| self.calls[call as usize].earlier.map(|it| it.get() - 1);
        let latest = self.latest.get(&(routine, spot.next)).copied();
        std::iter::successors(latest, earlier).find(|&call| self.calls[call as usize].spot == spot)
    }
}

impl Machine {
    /// `outer` is the caller's context, if the callee's differs.
    pub(super) fn call_by_memo(
        &mut self,
        parser: &mut Parser,
        job: Job,
        at: At,
        (routine, inside, outer): (RoutineId, Spot, Option<ContextId>),
        attempt: u32,
    ) -> Result<Flow> {
        self.budget.window_end = self.budget.window_end.max(at.next + 1);
        let (call, tried) = match attempt {
            EXPLORED => (self.finish_exploring(routine, inside), 0),
            _ if let Some(call) = self.memo.find(routine, inside) => (call, attempt & !FROM_MEMO),
            _ => return self.explore(parser, job, at, routine, inside),
        };
        let Call { ref ends, is_shuffled, .. } = self.memo.calls[call as usize];
        let (first, next, mut viable) = (ends.start, job.program.state(at.pc).next, [None; 2]);
        let ends = first + tried..ends.end;
        for end in ends.clone() {
            let Spot { pos, next: ahead, layout, .. } = self.memo.ends[end as usize];
            let may_look = outer.is_none() && layout == self.registers.layout && ends.len() > 1;
            if !may_look || !self.is_doomed(parser, job, At { pc: next, pos, next: ahead, ..at })? {
                viable[usize::from(viable[0].is_some())] = Some(end);
            }
            if viable[1].is_some() {
                break;
            }
        }
        let Some(end) = viable[0] else { return Ok(Flow::Fail) };
        if let Some(other) = viable[1] {
            let certainty = if is_shuffled { Certainty::Shuffled } else { job.program.certainty_before(next) };
            self.keep_open(parser, at, (other - first) | FROM_MEMO, certainty)?;
        }
        if job.program.has_marks {
            self.emit(parser, Entry { kind: STAND_IN, start: call, end, size: 1 })?;
        }
        self.go_on_after(parser, job, at, self.memo.ends[end as usize], outer)
    }

    fn explore(&mut self, parser: &mut Parser, job: Job, at: At, routine: RoutineId, inside: Spot) -> Result<Flow> {
        self.keep_open(parser, at, EXPLORED, Certainty::Sure)?;
        let (first_end, first_failed) = (self.memo.found.len() as u32, self.memo.failed.len() as u32);
        self.memo.exploring.push(Exploration { first_end, first_failed, fork: (u32::MAX, false), is_shuffled: false });
        // Or the calls inside would be explored again for each way to get to them.
        self.handover.hard_before = u32::MAX;
        self.registers.variables.locals = 0;
        let top = self.push(parser, At { next: inside.next, ..at }, NOTE_END, routine)?;
        Ok(Flow::Go(self.moved_to(job.program.routine(routine).entry, top, inside)))
    }

    fn finish_exploring(&mut self, routine: RoutineId, spot: Spot) -> u32 {
        let memo = &mut self.memo;
        let exploration = memo.exploring.pop().expect("a choice for its end is open only while it is under way");
        memo.failed.drain(exploration.first_failed as usize..).for_each(|key| _ = self.failures.failed.remove(&key));
        let (call, first) = (memo.calls.len() as u32, memo.ends.len() as u32);
        memo.ends.extend(memo.found.drain(exploration.first_end as usize..));
        let earlier = memo.latest.insert((routine, spot.next), call).and_then(|it| (it + 1).try_into().ok());
        let ends = first..memo.ends.len() as u32;
        memo.calls.push(Call { routine, spot, ends, is_shuffled: exploration.is_shuffled, earlier });
        if !memo.is_exploring() && self.handover.hard.is_empty() {
            self.handover.hard_before = self.budget.window_end;
        }
        self.budget.earn();
        call
    }

    /// The machine is about to take up `choice`, which was the last of all.
    pub(super) fn note_fork(&mut self, job: Job, choice: &super::backtrack::Choice) {
        let height = self.choices.len() as u32;
        if self.memo.exploring.last().is_some_and(|it| height < it.fork.0) {
            let mut inside = self.stack.chain(choice.at.top).take_while(|(_, frame)| frame.resume != NOTE_END);
            let is_in_doubt =
                choice.is_before_doubt || inside.any(|(_, frame)| job.program.is_before_late_choice(frame.resume));
            drop(inside);
            self.memo.exploring.last_mut().into_iter().for_each(|it| it.fork = (height, is_in_doubt));
        }
    }

    /// Puts the entries of each call in the place of its stand-in. `None` if the general engine must take everything.
    ///
    /// A call is run again, held to the end that the parse took. The calls in that are all in the memo, and leave
    /// stand-ins in turn, so the work for one is that of its own routine.
    pub(super) fn fill_in(&mut self, parser: &mut Parser, job: Job, entries: Vec<Entry>) -> Result<Option<Vec<Entry>>> {
        let mut inner = Machine::default();
        (inner.memo, inner.handover.chart) = (std::mem::take(&mut self.memo), self.handover.chart.take());
        *self = Machine::default();
        // For each entry of the lists under way that has been passed: how long the tree was before it.
        let (mut tree, mut before) = (Vec::new(), Vec::<u32>::new());
        let mut lists = vec![(entries.into_iter(), 0)];
        while let Some((list, first)) = lists.last_mut() {
            let Some(entry) = list.next() else {
                before.truncate(*first);
                lists.pop();
                continue;
            };
            before.push(tree.len() as u32);
            if entry.kind != STAND_IN {
                tree.push(Entry { size: tree.len() as u32 + 1 - before[before.len() - entry.size as usize], ..entry });
                continue;
            }
            let Call { routine, spot, .. } = inner.memo.calls[entry.start as usize];
            let goal = Goal::Until(inner.memo.ends[entry.end as usize]);
            let job = Job { start: spot.pos, goal, seeks_rivals: false, is_careful: true, root: routine, ..job };
            inner.handover.hard.clear();
            let Outcome::Found(mut found) = inner.search(parser, job, spot)? else { return Ok(None) };
            found.entries.shrink_to_fit();
            lists.push((found.entries.into_iter(), before.len()));
            if lists.len() % 1024 == 0 {
                parser.meter.check()?;
            }
        }
        Ok(Some(tree))
    }

    /// Goes on after the call at `at`, which has ended at `end`.
    pub(super) fn go_on_after(
        &mut self,
        parser: &mut Parser,
        job: Job,
        at: At,
        end: Spot,
        outer: Option<ContextId>,
    ) -> Result<Flow> {
        let after = Spot { variables: Variables { locals: self.registers.variables.locals, ..end.variables }, ..end };
        let after = outer.map_or(Ok(after), |outer| parser.leave(outer, at.next, after))?;
        let resumed = self.moved_to(job.program.state(at.pc).next, at.top, after);
        Ok(if self.merges(job, at.pc, resumed) { Flow::Go(resumed) } else { Flow::Fail })
    }
}
