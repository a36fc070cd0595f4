//! Open choices, the memo of what has failed, and the budget that ends hopeless backtracking.

use super::machine::{At, Flow, Job, Machine, NO_ROUTINE, Registers, Stop};
use super::stack::Frame;
use crate::engine::program::{Certainty, Pc, State, Step};
use crate::engine::spot::PENDING;
use crate::engine::{Parser, Spot, Variables};
use crate::text::Result;
use rustc_hash::FxHashSet;
use std::hash::{Hash, Hasher};

/// Failures that may happen in a row with no progress.
const CREDIT: i64 = 2_000;
/// Failures that each new byte, or each old choice taken up again, pays for.
const INCOME: i64 = 24;
/// How often the whole input may be read again.
const REREADINGS: u64 = 8;
/// How often the credit may run out before the memo gives way to the general engine, and before that takes the whole text.
const STRIKES_FOR_MEMO: u32 = 2;
const MOST_STRIKES: u32 = 5;

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub at: At,
    pub registers: Registers,
    pub attempt: u32,
    /// The outermost frame in which the order of a reading from here is in doubt so far.
    pub doubt: u32,
    /// In its own routine, that order is or may come to be in doubt.
    pub is_before_doubt: bool,
    pub probes: u8,
    /// It stands for choices that were dropped unseen.
    pub is_dropped: bool,
    /// Frames with a later serial are gone for good when the machine comes back here.
    pub serial: u32,
    pub floor: u32,
    pub entries: u32,
    pub keys: u32,
}

/// Where readings have merged and then failed, so that another which gets there fails at once.
#[derive(Default)]
pub(super) struct FailureMemo {
    /// Those that this reading has passed and a choice could reach again, in order of position.
    pub keys: Vec<MemoKey>,
    pub failed: FxHashSet<MemoKey>,
    /// No key from here on is known, and none in a frame with a later serial. Testing these spares most look-ups.
    pub known_before: u32,
    pub known_serial: u32,
}

impl FailureMemo {
    pub fn clear(&mut self) {
        if self.failed.capacity() > 1024 {
            self.failed = FxHashSet::default();
        }
        self.failed.clear();
        self.keys.clear();
        self.known_before = 0;
    }
}

/// A reading at the end of a call or the head of a loop. Two readings that agree on all this have the same future.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct MemoKey {
    pub pos: u32,
    next: u32,
    pc: Pc,
    pub serial: u32,
    registers: Registers,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Budget {
    start: u32,
    reach: u32,
    credit: i64,
    /// Choices below this one were made before the last progress, and have not been paid for yet.
    pub unpaid: usize,
    /// Bytes that were read and given up.
    reread: u64,
    failures: u32,
    probed_from: u32,
    strikes: u32,
    /// Calls that start before this go to the memo, or the general engine.
    pub window_end: u32,
}

/// The machine just after recovery passed over some text, from where later passes may start.
#[derive(Clone)]
pub(in crate::engine) struct Checkpoint {
    frames: Vec<Frame>,
    at: At,
    registers: Registers,
}

impl Checkpoint {
    pub fn spot(&self) -> Spot {
        let Registers { layout, variables, .. } = self.registers;
        Spot { pos: self.at.pos, next: self.at.next, layout, variables }
    }
}

fn is_late(job: Job, pc: Pc) -> bool {
    matches!(job.program.states.get(pc as usize), Some(State { step: Step::Choice { fork, .. }, .. }) if fork.is_late)
}

impl Hash for MemoKey {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let Variables { locals, state } = self.registers.variables;
        for (high, low) in [(self.pos, self.serial), (self.pc ^ state << 8, locals)] {
            hasher.write_u64(u64::from(high) << 32 | u64::from(low));
        }
    }
}

impl MemoKey {
    /// Whether it is a late choice, in the same frame as `other`.
    pub fn is_late_in(&self, job: Job, other: &MemoKey) -> bool {
        self.serial == other.serial && is_late(job, self.pc)
    }
}

impl Budget {
    pub fn at(start: u32) -> Self {
        Self { start, reach: start, credit: CREDIT, ..Self::default() }
    }

    /// For the same stretch that the memo has served already.
    pub fn by_memo(start: u32) -> Self {
        Self { window_end: u32::MAX, ..Self::at(start) }
    }

    /// Pays for the failures of an exploration. There are only so many, so the work stays polynomial.
    pub fn earn(&mut self) {
        self.credit = (self.credit + 4 * INCOME).min(CREDIT << self.strikes);
    }

    pub fn has_outrun_memo(&self) -> bool {
        self.strikes > STRIKES_FOR_MEMO
    }

    fn allowance(&self, parser: &Parser) -> u64 {
        REREADINGS * u64::from(parser.furthest.max(self.reach) - self.start) + (1 << 16)
    }

    pub fn is_spent(&self, parser: &Parser) -> bool {
        self.reread > self.allowance(parser) / 4
    }

    /// Gives new credit to a probe that begins at `pos`. All probes share what may be read again.
    pub fn rewind(&mut self, pos: u32) {
        (self.reach, self.probed_from, self.credit) = (pos, pos, CREDIT);
    }
}

impl Machine {
    /// Goes on with the first of two options, and leaves the other open unless a lookahead rules one out.
    #[inline(never)]
    pub(super) fn choose(
        &mut self,
        parser: &mut Parser,
        job: Job,
        at: At,
        options: [Pc; 2],
        certainty: Certainty,
    ) -> Result<At> {
        let at = if self.choices.len() < self.tidying.at { at } else { self.tidy(parser, job, at)? };
        let [first, other] = options.map(|pc| At { pc, ..at });
        if self.is_doomed(parser, job, other)? {
            return Ok(first);
        }
        // Else a right recursion would end all its calls at each round, only to fail.
        if job.ops[first.pc as usize].is_return() && self.is_doomed(parser, job, first)? {
            return Ok(other);
        }
        self.keep_open(parser, other, 0, certainty).map(|()| first)
    }

    /// Leaves a choice to come back to `at`.
    #[inline]
    pub(super) fn keep_open(&mut self, parser: &Parser, at: At, attempt: u32, certainty: Certainty) -> Result<()> {
        if self.choices.len() == self.choices.capacity() {
            parser.meter.check()?;
        }
        self.stack.floor = self.stack.floor.max(at.top + 1);
        debug_assert!(self.choices.last().is_none_or(|below| below.floor <= self.stack.floor), "floors only rise");
        let (entries, keys) = (self.entries.len() as u32, self.failures.keys.len() as u32);
        let doubt =
            if certainty == Certainty::Shuffled && self.probing.probe.is_none() { at.top } else { self.probing.doubt };
        let is_before_doubt = certainty != Certainty::Sure;
        self.choices.push(Choice {
            at,
            registers: self.registers,
            attempt,
            doubt,
            is_before_doubt,
            probes: 0,
            is_dropped: false,
            serial: self.stack.serial,
            floor: self.stack.floor,
            entries,
            keys,
        });
        Ok(())
    }

    pub(super) fn note_merge(&mut self, job: Job, pc: Pc, at: At) -> bool {
        // While a capture is recorded, the future also depends on the tree so far.
        if self.registers.recording == 0 {
            let is_open = self.registers.open_at == at.pos;
            let registers =
                if is_open { self.registers } else { Registers { open_at: u32::MAX, open_level: 0, ..self.registers } };
            let key = MemoKey {
                pos: at.pos,
                next: at.next,
                pc,
                serial: self.stack.frames[at.top as usize].serial,
                registers,
            };
            let may_be_known = at.pos < self.failures.known_before && key.serial <= self.failures.known_serial;
            if may_be_known && (self.meets_main(job, &key, at.top) || self.failures.failed.contains(&key)) {
                return false;
            }
            if at.top < self.stack.floor {
                self.failures.keys.push(key);
            }
        }
        if self.probing.probe.as_ref().is_some_and(|probe| at.top < probe.floor) && is_late(job, pc) {
            self.probing.doubt = at.top;
        }
        true
    }

    /// Goes back to the last open choice.
    pub(super) fn backtrack(&mut self, parser: &mut Parser, job: Job, failed: At) -> Result<Flow> {
        parser.furthest = parser.furthest.max(failed.pos);
        if parser.failure.watches(self.spot(failed)) {
            self.note_guards(parser, job, failed);
        }
        if self.probing.probe.as_ref().is_some_and(|probe| probe.is_over) {
            return Ok(Flow::Stop(Stop::Over));
        }
        let Some(choice) = self.choices.pop() else {
            let is_paid = self.probing.probe.is_none() || self.spend(parser, failed.pos, self.budget.probed_from)?;
            return Ok(if is_paid { Flow::Fail } else { Flow::Stop(Stop::TooHard) });
        };
        if choice.is_dropped {
            return Ok(Flow::Stop(Stop::Careless));
        }
        if let Some(last) = self.failures.keys[choice.keys as usize..].last() {
            (self.failures.known_before, self.failures.known_serial) =
                (self.failures.known_before.max(last.pos + 1), self.stack.serial);
            let failed = self.failures.keys[choice.keys as usize..].iter().filter(|key| key.serial <= choice.serial);
            self.failures.failed.extend(failed.clone());
            if self.memo.is_exploring() {
                self.memo.failed.extend(failed);
            }
            self.failures.keys.truncate(choice.keys as usize);
        }
        self.note_fork(job, &choice);
        if !self.spend(parser, failed.pos, choice.at.pos)? {
            return Ok(Flow::Stop(Stop::TooHard));
        }
        Ok(Flow::Go(self.take_up(parser, choice)))
    }

    pub(super) fn take_up(&mut self, parser: &mut Parser, choice: Choice) -> At {
        self.stack.floor = self
            .choices
            .last()
            .map_or(0, |below| below.floor)
            .max(self.probing.probe.as_ref().map_or(0, |probe| probe.floor));
        (self.registers, self.attempt) = (choice.registers, choice.attempt);
        self.probing.doubt = if self.probing.probe.is_some() { choice.doubt } else { 0 };
        debug_assert!(
            self.probing.probe.is_some() || choice.entries as usize <= self.entries.len(),
            "entries only grow"
        );
        self.entries.truncate(choice.entries as usize);
        if parser.engine.grammar.analysis.has_binds {
            parser.checks.forget_after(choice.entries as usize);
        }
        choice.at
    }

    /// Pays for one failure. When the budget is spent, calls hereabouts go to the memo, and then to the general
    /// engine; if that does not help either, the answer is false.
    fn spend(&mut self, parser: &Parser, from: u32, back_to: u32) -> Result<bool> {
        let budget = &mut self.budget;
        if from > budget.reach {
            budget.credit = (budget.credit + INCOME * i64::from(from - budget.reach)).min(CREDIT);
            (budget.reach, budget.unpaid, budget.strikes) = (from, self.choices.len(), 0);
        }
        if self.choices.len() < budget.unpaid {
            (budget.unpaid, budget.credit) = (self.choices.len(), budget.credit + INCOME);
        }
        budget.credit -= 1;
        // What the memo has passed over was not read.
        let is_by_memo = self.memo.is_exploring() || (back_to < budget.window_end && !self.memo.is_empty());
        budget.reread += if is_by_memo { 0 } else { u64::from(from - back_to) + 1 };
        budget.failures = budget.failures.wrapping_add(1);
        if budget.failures.is_multiple_of(256) {
            parser.meter.check()?;
        }
        let allowed = budget.allowance(parser);
        if budget.credit < 0 || budget.reread > allowed {
            parser.meter.check()?;
            // Reading much again is forgiven once, for the memo to take over the calls. Tidying is
            // not worth that.
            let is_tidying = self.probing.probe.as_ref().is_some_and(|probe| probe.horizon.is_some());
            if is_tidying || (budget.window_end > 0 && budget.reread > 8 * allowed) {
                return Ok(false);
            }
            budget.strikes += u32::from(budget.credit < 0);
            budget.credit = budget.credit.max(CREDIT << budget.strikes);
            budget.window_end = budget.window_end.max(budget.reach + 1);
            self.handover.hard_before = self.handover.hard_before.max(budget.window_end);
        }
        Ok(budget.strikes <= MOST_STRIKES)
    }

    /// Tells the parser of the innermost rules around a failure that can recover.
    fn note_guards(&self, parser: &mut Parser, job: Job, failed: At) {
        if !parser.recovery.is_possible {
            return;
        }
        let calls = self.stack.chain(failed.top).filter(|(_, frame)| frame.routine != NO_ROUTINE);
        let rules = calls.map(|(_, frame)| (job.program.routine(frame.routine).key.rule, frame.start));
        let guards = rules.filter(|(rule, _)| parser.engine.grammar.rule(*rule).recover.is_some());
        parser.failure.guards.extend(guards.take(3).map(|(rule, start)| (start & !PENDING, rule)));
    }

    pub(super) fn checkpoint(&self, at: At) -> Checkpoint {
        let mut frames: Vec<Frame> =
            self.stack.chain(at.top).map(|(_, frame)| *frame).chain([self.stack.frames[0]]).collect();
        frames.reverse();
        for (index, frame) in (0u32..).zip(&mut frames) {
            (frame.parent, frame.serial) = (index.saturating_sub(1), index);
        }
        Checkpoint { at: At { top: frames.len() as u32 - 1, ..at }, frames, registers: self.registers }
    }

    pub(super) fn resume_from_checkpoint(&mut self, parser: &Parser, job: Job) -> Option<At> {
        let checkpoint = parser.recovery.checkpoint.as_ref().filter(|_| job.program.mode.is_watched())?;
        self.stack.frames.splice(..0, checkpoint.frames.iter().copied());
        (self.registers, self.stack.serial) = (checkpoint.registers, checkpoint.frames.len() as u32);
        Some(checkpoint.at)
    }
}
