//! The machine's state, and one run of it from start to end.

use super::backtrack::{Budget, Choice, FailureMemo};
use super::handover::Handover;
use super::lookahead::Lookaheads;
use super::memo::CallMemo;
use super::ops::{Op, Operations};
use super::probe::Probing;
use super::stack::{Frame, Stack};
use super::tidy::Tidying;
use crate::engine::program::{ACCEPT, Mode, Pc, Program, RoutineId, Step};
use crate::engine::{Found, Goal, Parser, Spot, Variables};
use crate::grammar::lowered::RuleId;
use crate::text::Result;
use crate::tree::Entry;

/// How often the machine starts again with more places left to the general engine.
const MOST_RERUNS: usize = 4;
/// In a frame that is no call.
pub(super) const NO_ROUTINE: RoutineId = RoutineId::MAX;
/// In a key, for the end of a call.
pub(super) const RETURN: Pc = Pc::MAX;

pub(in crate::engine) enum Outcome {
    Found(Found),
    NotFound,
    /// The general engine must take all of it.
    TooHard,
    /// It is ambiguous in so many places that [`Path::FastInOrder`](crate::engine::program::Path) should take it.
    OutOfOrder,
}

/// The registers that seldom change.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Registers {
    pub layout: u32,
    pub variables: Variables,
    /// The loosest operator that is open at `open_at`.
    pub open_at: u32,
    pub open_level: u16,
    pub recording: u32,
}

/// Where the machine is.
#[derive(Clone, Copy)]
pub(super) struct At {
    pub pc: Pc,
    pub pos: u32,
    pub next: u32,
    pub top: u32,
}

/// What one run is about.
#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub program: &'a Program,
    pub ops: &'a [Op],
    /// The operations pass over some readings.
    pub is_pruned: bool,
    /// The routine that it matches.
    pub root: RoutineId,
    pub start: u32,
    pub goal: Goal,
    pub is_ordered: bool,
    /// It must be known whether there is a second reading.
    pub seeks_rivals: bool,
    /// It drops no choice that it may need.
    pub is_careful: bool,
}

pub(super) enum Flow {
    Go(At),
    Fail,
    Stop(Stop),
}

pub(super) enum Stop {
    Accepted(Spot),
    Exhausted,
    /// A probe was broken off.
    Over,
    /// It needs a choice that it has dropped.
    Careless,
    TooHard,
}

#[derive(Default)]
pub(in crate::engine) struct Machine {
    pub(super) stack: Stack,
    pub(super) registers: Registers,
    /// The tree so far.
    pub(super) entries: Vec<Entry>,
    /// The ways not yet taken, the most preferred last.
    pub(super) choices: Vec<Choice>,
    /// Which of its results a step that has several gives next.
    pub(super) attempt: u32,
    /// For [`Goal::Longest`]: the best end so far.
    pub(super) longest: Option<Spot>,
    pub(super) budget: Budget,
    pub(super) failures: FailureMemo,
    pub(super) memo: CallMemo,
    pub(super) lookaheads: Lookaheads,
    pub(super) handover: Handover,
    pub(super) probing: Probing,
    pub(super) tidying: Tidying,
}

impl Machine {
    pub fn run(
        &mut self,
        parser: &mut Parser,
        rule: RuleId,
        mode: Mode,
        spot: Spot,
        goal: Goal,
        is_ordered: bool,
    ) -> Result<Outcome> {
        let seeks_rivals = parser.seeks_rivals && goal == Goal::Whole;
        let is_careful = seeks_rivals || mode.is_watched() || goal == Goal::Longest;
        let program = parser.engine.program(rule, mode);
        let &Operations { ref ops, is_pruned } = parser.engine.operations(rule, mode);
        let job = Job { program, ops, is_pruned, root: 0, start: spot.pos, goal, is_ordered, seeks_rivals, is_careful };
        program.lexed.map(|unit| parser.lexeme(unit, spot.next)).transpose()?;
        self.handover.hard.clear();
        (self.handover.chart, self.handover.weight, self.handover.gives_up) = (None, 0, false);
        Ok(match self.search(parser, job, spot)? {
            Outcome::Found(Found { spot, entries }) if is_ordered && !self.memo.is_empty() => {
                let entries = self.fill_in(parser, job, entries)?;
                (parser.is_surely_unique, parser.is_surely_ambiguous) = (false, false);
                entries.map_or(Outcome::TooHard, |entries| Outcome::Found(Found { spot, entries }))
            }
            other => other,
        })
    }

    /// The entries that it finds may hold the memo's stand-ins.
    pub(super) fn search(&mut self, parser: &mut Parser, mut job: Job, spot: Spot) -> Result<Outcome> {
        let Job { program, is_ordered, seeks_rivals, .. } = job;
        for _ in 0..=MOST_RERUNS {
            if job.root != 0 && self.handover.hard.contains(&(program.routine(job.root).key.rule, spot.next)) {
                return self.hand_over_root(parser, job, spot);
            }
            let (at, hard) = (self.reset(parser, job, spot)?, self.handover.hard.len());
            let end = match self.execute(parser, job, at)? {
                _ if self.handover.gives_up => return Ok(Outcome::OutOfOrder),
                Stop::Accepted(end) => end,
                Stop::Exhausted => {
                    return Ok(self
                        .longest
                        .map_or(Outcome::NotFound, |spot| Outcome::Found(Found { spot, entries: vec![] })));
                }
                Stop::Careless => {
                    job.is_careful = true;
                    continue;
                }
                Stop::TooHard | Stop::Over => break,
            };
            // An empty round is never tried to its end, but may make a text ambiguous.
            let has_empty_rounds = || {
                parser.engine.grammar.units[0].definition.counts_empty_rounds
                    && job.program.states.iter().any(|state| state.step == Step::Round)
            };
            let (is_plain, is_decided) =
                (self.handover.chart.is_none() && !has_empty_rounds(), self.choices.is_empty());
            let entries = std::mem::take(&mut self.entries);
            // A rival that tidying has met may have belonged to a reading that failed later.
            let had_rival = std::mem::take(&mut self.probing.has_rival);
            let is_verified = !(is_ordered || seeks_rivals) || is_decided || self.verify(parser, job, &entries)?;
            if self.is_better_in_order(job, end.pos) {
                return Ok(Outcome::OutOfOrder);
            }
            if !is_verified {
                break;
            }
            let is_alone = (is_decided || seeks_rivals) && !(self.probing.has_rival || had_rival || job.is_pruned);
            if self.handover.hard.len() == hard || !is_ordered {
                parser.is_surely_unique = is_plain && is_alone && self.memo.is_empty();
                parser.is_surely_ambiguous =
                    self.probing.has_rival && self.handover.chart.is_none() && self.memo.is_empty();
                return Ok(Outcome::Found(Found { spot: end, entries }));
            }
        }
        Ok(Outcome::TooHard)
    }

    /// Whether its buffers are worth keeping for the next run.
    pub fn is_small(&self) -> bool {
        self.handover.chart.is_none()
            && self.memo.is_empty()
            && self.stack.frames.len()
                + self.choices.capacity()
                + self.failures.failed.capacity()
                + self.entries.capacity()
                < 4096
    }

    fn reset(&mut self, parser: &mut Parser, job: Job, spot: Spot) -> Result<At> {
        self.stack.clear();
        self.failures.clear();
        self.registers =
            Registers { layout: spot.layout, variables: spot.variables, open_at: u32::MAX, ..Registers::default() };
        self.entries.clear();
        self.choices.clear();
        self.memo.abandon_explorations();
        // Debug builds take a third of all short texts by the memo, so that the tests go through it.
        let is_trial = cfg!(debug_assertions) && matches!(parser.text.len(), length @ ..1024 if length % 3 == 1);
        let is_by_memo =
            job.root != 0 || (is_trial && parser.observer.is_none() && parser.recovery.gathering.is_none());
        self.budget = if is_by_memo { Budget::by_memo(spot.pos) } else { Budget::at(spot.pos) };
        self.handover.restart(self.budget.window_end);
        self.lookaheads.clear();
        (self.probing, self.tidying) = (Probing::default(), Tidying::with(self.budget));
        (self.attempt, self.longest) = (0, None);
        parser.checks.forget_after(0);
        let start = At { pc: job.program.routine(job.root).entry, pos: spot.pos, next: spot.next, top: 0 };
        if job.root == 0 {
            return Ok(self.resume_from_checkpoint(parser, job).unwrap_or(start));
        }
        // As after its exploration.
        self.registers.variables.locals = 0;
        let top = self.push(parser, start, ACCEPT, job.root)?;
        Ok(self.moved_to(start.pc, top, spot))
    }

    pub(super) fn spot(&self, at: At) -> Spot {
        Spot { pos: at.pos, next: at.next, layout: self.registers.layout, variables: self.registers.variables }
    }

    /// Pushes a frame above the one at `at.top`, and answers with its index.
    #[inline(always)]
    pub(super) fn push(&mut self, parser: &mut Parser, at: At, resume: Pc, routine: RoutineId) -> Result<u32> {
        let (entries, locals) = (self.entries.len() as u32, self.registers.variables.locals);
        self.stack.push(parser, Frame { parent: at.top, resume, routine, start: at.next, entries, serial: 0, locals })
    }

    #[inline(always)]
    pub(super) fn emit(&mut self, parser: &Parser, entry: Entry) -> Result<()> {
        if self.entries.len() == self.entries.capacity() {
            self.grow_entries(parser)?;
        }
        self.entries.push(entry);
        Ok(())
    }

    #[cold]
    fn grow_entries(&mut self, parser: &Parser) -> Result<()> {
        let more = (self.entries.len() / 2).max(16);
        parser.meter.check_room((more * size_of::<Entry>()) as u64)?;
        parser.meter.check()?;
        self.entries.reserve_exact(more);
        Ok(())
    }
}
