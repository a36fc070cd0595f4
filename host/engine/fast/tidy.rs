//! Keeps memory flat on a long text: now and then, old choices are dropped, and with them the frames and keys
//! that only they held. A careful run drops only those that lead nowhere new; any other bets on not needing them.

use super::backtrack::{Budget, Choice};
use super::machine::{At, Job, Machine, Stop};
use crate::engine::Parser;
use crate::text::Result;
use rustc_hash::FxHashSet;

/// Open choices that are worth the trouble. Debug builds tidy at once, so that all tests go through it.
const UNTIDY: usize = if cfg!(debug_assertions) { 3 } else { 2048 };
/// The newest choices are left as they are.
const RECENT: usize = UNTIDY / 3;
/// A choice that is still undecided after so many probes is left alone.
const MOST_PROBES: u8 = 2;

#[derive(Default)]
pub(super) struct Tidying {
    /// With this many open choices, it is time.
    pub at: usize,
    /// What its probes may spend.
    budget: Budget,
}

impl Tidying {
    pub fn with(budget: Budget) -> Self {
        Self { at: UNTIDY, budget }
    }
}

impl Machine {
    /// Answers with the same place, whose frame may have moved.
    #[cold]
    pub(super) fn tidy(&mut self, parser: &mut Parser, job: Job, at: At) -> Result<At> {
        if self.registers.recording > 0
            || self.memo.is_exploring()
            || parser.observer.is_some()
            || parser.recovery.is_on()
        {
            self.tidying.at = self.choices.len() + UNTIDY;
            return Ok(at);
        }
        let main = (self.registers, self.budget, self.handover.hard_before, std::mem::take(&mut self.entries));
        self.budget = self.tidying.budget;
        let is_in_doubt = self.choices_in_doubt(job);
        let mut choices = self.start_probing(self.stack.floor.max(at.top + 1), Some(at.pos));
        let mut kept: Vec<Choice> = choices.drain(choices.len().saturating_sub(RECENT)..).rev().collect();
        let mut has_dropped = false;
        while let Some(mut choice) = choices.pop() {
            if !job.is_careful && !is_in_doubt(&choice) {
                if !std::mem::replace(&mut has_dropped, true) {
                    kept.push(Choice {
                        at: At { top: 0, ..choice.at },
                        doubt: 0,
                        is_before_doubt: false,
                        is_dropped: true,
                        ..choice
                    });
                }
                continue;
            }
            // Inside a capture that code reads, a reading would need the entries made so far.
            if choice.probes < MOST_PROBES && choice.registers.recording == 0 && !self.budget.is_spent(parser) {
                self.entries.clear();
                if matches!(self.follow(parser, job, Choice { entries: 0, ..choice })?, Stop::Exhausted) {
                    continue;
                }
                choice.probes += 1;
            }
            kept.push(choice);
        }
        kept.reverse();
        parser.checks.forget_after(0);
        if let Some(probe) = self.probing.probe.take() {
            self.failures.failed.retain(|key| !probe.rivals.contains(key));
            self.failures.keys = probe.main;
        }
        (self.tidying.budget, self.choices) = (self.budget, kept);
        (self.registers, self.budget, self.handover.hard_before, self.entries) = main;
        (self.failures.known_before, self.failures.known_serial, self.probing.doubt, self.attempt) =
            (at.pos + 1, self.stack.serial, 0, 0);
        self.budget.unpaid = self.budget.unpaid.min(self.choices.len());
        if self.is_better_in_order(job, at.pos) {
            self.choices.clear();
            self.handover.gives_up = true;
        }
        Ok(At { top: self.compact(at.top), ..at })
    }

    /// Keeps the frames that `top` or a choice is in, and what is known of them. Answers with the new `top`.
    fn compact(&mut self, top: u32) -> u32 {
        let mut is_live = vec![false; self.stack.floor.max(top + 1) as usize];
        self.choices.iter().map(|choice| choice.at.top).chain([0, top]).for_each(|top| is_live[top as usize] = true);
        for index in (1..is_live.len()).rev() {
            if is_live[index] {
                debug_assert!((self.stack.frames[index].parent as usize) < index, "a frame lies above its parent");
                is_live[self.stack.frames[index].parent as usize] = true;
            }
        }
        let (mut moved, mut serials) = (vec![0; is_live.len()], FxHashSet::default());
        for (to, from) in (0..is_live.len()).filter(|&index| is_live[index]).enumerate() {
            moved[from] = to as u32;
            self.stack.frames[to] = self.stack.frames[from];
            self.stack.frames[to].parent = moved[self.stack.frames[to].parent as usize];
            serials.insert(self.stack.frames[to].serial);
        }
        let (keys, mut seen) =
            (std::mem::take(&mut self.failures.keys), self.choices.first().map_or(usize::MAX, |it| it.keys as usize));
        self.stack.floor = 0;
        for choice in &mut self.choices {
            self.failures
                .keys
                .extend(keys[seen..choice.keys as usize].iter().filter(|key| serials.contains(&key.serial)));
            (seen, choice.keys) = (choice.keys as usize, self.failures.keys.len() as u32);
            (choice.at.top, choice.doubt) = (moved[choice.at.top as usize], moved[choice.doubt as usize]);
            self.stack.floor = self.stack.floor.max(choice.at.top + 1);
            choice.floor = self.stack.floor;
        }
        self.failures.keys.extend(keys.iter().skip(seen).filter(|key| serials.contains(&key.serial)));
        // No reading can come back to a place before the oldest choice.
        let oldest = self.choices.first().map_or(self.failures.known_before - 1, |choice| choice.at.pos);
        self.failures.failed.retain(|key| key.pos >= oldest && serials.contains(&key.serial));
        self.handover.ends.retain(|(serial, ..), _| serials.contains(serial));
        self.lookaheads.exits.clear();
        self.tidying.at = UNTIDY
            + 2 * self.choices.len()
            + (serials.len() + self.failures.keys.len() + self.failures.failed.len()) / 8;
        moved[top as usize]
    }
}
