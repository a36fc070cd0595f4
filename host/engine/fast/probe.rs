//! Follows the choices that a reading has left open: to make sure that it is the preferred one where routines
//! try readings in another order, to learn whether it is the only one, and to get rid of them.
//!
//! # Why this finds every late choice that matters
//!
//! The *main* reading is the first that the machine accepts. Say that another, the *rival*, is preferred to it.
//!
//! 1. The two part at some choice of the machine. Each option before the main reading's was searched in full and
//!    failed, so the rival takes a later one, and that choice is still open. Prediction and bounded lookahead leave out
//!    only options that fail, and possessive loops only readings that are not preferred. Tidying drops a choice in doubt
//!    only once a probe has exhausted it.
//! 2. Without left factoring the machine decides in order of preference, and the first difference would favour the main
//!    reading. So either the options of that choice were shuffled, or a choice that outranks it was moved after it: a
//!    late one. A late choice stays in the routine whose alternatives it tells apart. Hence it can be reached from the
//!    open choice, or from the return point of a frame around that. [`Machine::choices_in_doubt`] tests just this.
//! 3. A probe tries every reading from such a choice. The rival either accepts or merges with the main reading, so the
//!    probe meets it. On the way `doubt` notes the outermost frame in which a late or shuffled choice was passed.
//! 4. That call goes to the general engine, which orders its readings by definition. The parse then runs again and is
//!    verified again, until no probe blames a new call.

use super::backtrack::{Choice, MemoKey};
use super::machine::{Job, Machine, NO_ROUTINE, Stop};
use crate::engine::Parser;
use crate::text::Result;
use crate::tree::Entry;
use rustc_hash::FxHashSet;

#[derive(Default)]
pub(super) struct Probing {
    pub probe: Option<Probe>,
    /// The outermost frame in which the probe has passed a choice whose order is in doubt.
    pub doubt: u32,
    /// Some probe has met the main reading.
    pub has_rival: bool,
}

/// Open choices are being followed.
pub(super) struct Probe {
    /// The keys of the main reading, in order of position.
    pub main: Vec<MemoKey>,
    /// Those of other readings that have met it.
    pub rivals: FxHashSet<MemoKey>,
    /// How many keys the main reading had passed at the choice.
    passed: usize,
    /// The last serial that had been handed out then.
    serial: u32,
    /// The frames below this are the main reading's.
    pub floor: u32,
    /// Where the main reading is, if it has not ended.
    pub horizon: Option<u32>,
    /// What a probe could find from here on no longer matters, or cannot be known yet.
    pub is_over: bool,
}

impl Machine {
    /// Sets the main reading aside, and answers with its choices.
    pub(super) fn start_probing(&mut self, floor: u32, horizon: Option<u32>) -> Vec<Choice> {
        debug_assert!(self.probing.probe.is_none(), "probes do not nest");
        debug_assert!(self.failures.keys.is_sorted_by_key(|key| key.pos), "`meets_main` searches them by position");
        let (main, rivals) = (std::mem::take(&mut self.failures.keys), FxHashSet::default());
        self.probing.probe = Some(Probe { main, rivals, passed: 0, serial: 0, floor, horizon, is_over: false });
        (self.failures.known_before, self.failures.known_serial, self.tidying.at) =
            (u32::MAX, self.stack.serial, usize::MAX);
        std::mem::take(&mut self.choices)
    }

    /// Tries every reading from `choice` on, each until it fails or meets the main one.
    pub(super) fn follow(&mut self, parser: &mut Parser, job: Job, choice: Choice) -> Result<Stop> {
        if let Some(probe) = &mut self.probing.probe {
            (probe.passed, probe.serial, probe.is_over) = (choice.keys as usize, choice.serial, false);
        }
        self.budget.rewind(choice.at.pos);
        let at = self.take_up(parser, choice);
        let stop = self.execute(parser, job, at)?;
        if matches!(stop, Stop::Exhausted) {
            self.failures.failed.extend(self.failures.keys.iter().filter(|key| key.serial <= choice.serial));
        }
        self.failures.keys.clear();
        self.choices.clear();
        self.memo.abandon_explorations();
        Ok(stop)
    }

    /// Tells the choices from which a reading could be preferred to the main one: those before a late choice.
    pub(super) fn choices_in_doubt(&self, job: Job) -> impl Fn(&Choice) -> bool + use<> {
        let mut is_before_doubt = vec![false; self.stack.floor as usize];
        for index in 1..is_before_doubt.len() {
            let frame = &self.stack.frames[index];
            is_before_doubt[index] = is_before_doubt.get(frame.parent as usize) == Some(&true)
                || job.program.is_before_late_choice(frame.resume);
        }
        let is_ordered = job.is_ordered;
        move |choice| is_ordered && (choice.is_before_doubt || is_before_doubt[choice.at.top as usize])
    }

    /// After a match, follows the choices in doubt, or all if the job `seeks_rivals`. Answers false if the general
    /// engine must take everything.
    pub(super) fn verify(&mut self, parser: &mut Parser, job: Job, entries: &[Entry]) -> Result<bool> {
        if !job.seeks_rivals {
            let is_in_doubt = self.choices_in_doubt(job);
            self.choices.retain(is_in_doubt);
        }
        if !self.choices.is_empty() && parser.engine.grammar.analysis.has_binds {
            self.entries = entries.to_vec();
        }
        for choice in self.start_probing(self.stack.floor, None).into_iter().rev() {
            if matches!(self.follow(parser, job, choice)?, Stop::TooHard) {
                return Ok(false);
            }
            if self.probing.has_rival && !job.is_ordered {
                break;
            }
        }
        Ok(true)
    }

    /// Whether a probe has come to a key of a reading that goes on, in the frame `top`.
    pub(super) fn meets_main(&mut self, job: Job, key: &MemoKey, top: u32) -> bool {
        let Some(probe) = self.probing.probe.as_mut().filter(|probe| top < probe.floor) else { return false };
        if probe.horizon.is_some_and(|horizon| key.pos >= horizon) {
            probe.is_over = true;
            return true;
        }
        let since = &probe.main[probe.passed..];
        // Most probes are short.
        let near = std::iter::successors(Some(8), |near| Some(near * 8))
            .find(|&near| since.get(near).is_none_or(|known| known.pos >= key.pos));
        let here = since[..near.unwrap_or(0).min(since.len())].partition_point(|known| known.pos < key.pos);
        let met = since[here..].iter().take_while(|known| known.pos == key.pos).position(|known| known == key);
        if met.is_none() && !probe.rivals.contains(key) {
            return false;
        }
        // The other reading may have grown its match on the way here.
        let has_grown = |met: usize| since[..here + met].iter().rev().any(|known| known.is_late_in(job, key));
        let routine = job.program.routines.get(self.stack.frames[top as usize].routine as usize);
        if routine.is_some_and(|it| job.program.is_before_late_choice(it.entry)) && met.is_none_or(has_grown) {
            self.probing.doubt = top;
        }
        self.note_rival(job, key.pos);
        true
    }

    /// Whether it is a probe that has come to the end of a match.
    pub(super) fn meets_end(&mut self, job: Job, pos: u32) -> bool {
        match &mut self.probing.probe {
            Some(probe) if probe.horizon.is_some() => probe.is_over = true,
            Some(_) => self.note_rival(job, pos),
            None => return false,
        }
        true
    }

    /// If the order of the two readings is in doubt, adds the call in which that arose to the hard ones.
    /// They meet at `pos`.
    fn note_rival(&mut self, job: Job, pos: u32) {
        // The general engine takes a whole expression, never one operand.
        let calls = self.stack.chain(self.probing.doubt).filter(|(_, frame)| frame.routine != NO_ROUTINE);
        let keys = calls.map(|(_, frame)| (job.program.routine(frame.routine).key, frame.start));
        let blamed = keys.filter(|(key, _)| !key.is_operand).map(|(key, start)| (key.rule, start)).next();
        if let Some((_, start)) = blamed.filter(|&call| self.handover.hard.insert(call)) {
            self.handover.weight += u64::from(pos.saturating_sub(start));
        }
        self.probing.has_rival = true;
        if let Some(probe) = &mut self.probing.probe {
            let shared = self.failures.keys.iter().rev().filter(|key| key.serial <= probe.serial);
            shared.take_while(|&&key| probe.rivals.insert(key)).for_each(drop);
            // The parse will be run again, and verified again.
            probe.is_over = probe.horizon.is_none() && (blamed.is_some() || !job.is_ordered);
        }
    }
}
