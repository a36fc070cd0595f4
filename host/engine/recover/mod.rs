//! Error recovery: after each error, the parse is tried again with one more stretch passed over.

mod groups;
mod line;
mod patch;
mod trial;

use super::fast::Checkpoint;
use super::{Found, Goal, Parser, Spot};
use crate::grammar::lowered::RuleId;
use crate::text::{Diagnostic, Result, Source};
use patch::{Landing, Patch};
use rustc_hash::{FxHashMap, FxHashSet};
pub(crate) use trial::{Filler, Obstacle, Resumption, Vocabulary};

/// Passes start from the beginning, which keeps every reading open, until they have read this many bytes.
/// From then on each starts after an earlier error, so that time stays linear.
const FULL_READING: u64 = 1 << 19;
/// Older checkpoints serve a rule that began before the last errors.
const KEPT_CHECKPOINTS: usize = 8;
/// Rules around each other that the end of input cuts short. Each takes passes of its own, only to get a tree.
const MOST_UNFINISHED: usize = 6;

/// A rule that can recover, after the offset where it starts.
pub(super) type Guard = (u32, RuleId);

#[derive(Default)]
pub(super) struct Recovery {
    /// Some rule says how to recover.
    pub is_possible: bool,
    patches: FxHashMap<Guard, Patch>,
    /// The patch on trial, and where it led.
    newest: Option<Guard>,
    landing: Option<Landing>,
    read: u64,
    /// The machine after the newest patch.
    pub reached: Option<Checkpoint>,
    /// Where the next pass starts.
    pub checkpoint: Option<Checkpoint>,
    /// Each with the offset at which it stands.
    checkpoints: Vec<(u32, Checkpoint)>,
    /// Where lines start that follow a block whose header was passed over.
    pub after_orphans: FxHashSet<u32>,
    /// By opening bracket: where it closes. And how many bytes were read to find those.
    closers: FxHashMap<usize, Option<usize>>,
    searched: usize,
    pub gathering: Option<trial::Gathering>,
}

/// What a pass with one more patch came to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trial {
    Whole,
    /// It goes on, as far as another error.
    Further,
    /// It fails where the patch ends, which is more likely the patch's fault than a new mistake.
    Stumbles,
    NoFurther,
}

impl Recovery {
    pub fn is_on(&self) -> bool {
        !self.patches.is_empty() || self.checkpoint.is_some()
    }

    pub fn wants_checkpoint(&self, spot: Spot) -> bool {
        self.reached.is_none() && self.landing.is_some_and(|landing| landing.start == spot)
    }
}

impl Parser<'_> {
    /// After [`Self::find`] found no whole match: every error, and a tree with error nodes if there is one.
    pub fn recover(&mut self, source: &Source, rule: RuleId, spot: Spot) -> Result<(Vec<Diagnostic>, Option<Found>)> {
        self.recovery.is_possible = self.engine.grammar.rules.iter().any(|rule| rule.recover.is_some());
        let mut errors = vec![self.diagnose(source, rule, spot)?];
        let observer = self.observer.take();
        let mut unfinished = 0;
        let found = loop {
            self.meter.check()?;
            match self.pass_over_error(rule, spot)? {
                Trial::Whole => break self.find(rule, spot, Goal::Whole, true)?,
                Trial::NoFurther => break None,
                // If the text passed over reaches the end, what is missing there is no new mistake.
                Trial::Stumbles if self.error_offset() as usize == self.text.len() => match unfinished {
                    MOST_UNFINISHED => break None,
                    _ => unfinished += 1,
                },
                _ if self.is_at_orphaned_clause(rule)? => {}
                _ => errors.push(self.describe(source, rule)?),
            }
        };
        (self.recovery, self.observer) = (Recovery::default(), observer);
        Ok((errors, found))
    }

    /// Whether the error is a keyword, like `else`, that would have gone on from a header that was passed over.
    fn is_at_orphaned_clause(&mut self, rule: RuleId) -> Result<bool> {
        let at = self.error_offset();
        if !self.recovery.after_orphans.contains(&at) {
            return Ok(false);
        }
        let grammar = &self.engine.grammar;
        let Some(word) = grammar.words[grammar.rule(rule).unit as usize] else { return Ok(false) };
        Ok(self.end_of(self.engine.matcher(word), at as usize, Default::default())?.is_some())
    }

    /// Patches the innermost rule around the error after which the parse goes on, and watches the next error.
    fn pass_over_error(&mut self, rule: RuleId, spot: Spot) -> Result<Trial> {
        let error = self.error_offset();
        let mut guards = std::mem::take(&mut self.failure.guards);
        // A rule that starts after a failed check is not around it.
        guards.retain(|guard| {
            guard.0 <= error && (guard.0 as usize) < self.text.len() && !self.recovery.patches.contains_key(guard)
        });
        guards.sort_by_key(|&(start, rule)| (std::cmp::Reverse(start), rule));
        guards.dedup();
        let mut stumbling = None;
        let scene = self.scene();
        for guard in guards {
            for first in self.patches_for(guard, &scene)? {
                let mut next = Some(first);
                while let Some(patch) = next {
                    match self.try_patch(rule, spot, (guard, patch), error)? {
                        Trial::NoFurther => {}
                        Trial::Stumbles => _ = stumbling.get_or_insert((guard, patch)),
                        trial => return Ok(self.keep_patch(trial)),
                    }
                    self.recovery.patches.remove(&guard);
                    next = self.recovery.landing.and_then(|landing| patch.after(landing));
                }
            }
        }
        let Some(patch) = stumbling else { return Ok(Trial::NoFurther) };
        let trial = self.try_patch(rule, spot, patch, error)?;
        Ok(self.keep_patch(trial))
    }

    fn try_patch(&mut self, rule: RuleId, spot: Spot, (guard, patch): (Guard, Patch), error: u32) -> Result<Trial> {
        let recovery = &mut self.recovery;
        recovery.patches.insert(guard, patch);
        (recovery.newest, recovery.landing, recovery.reached) = (Some(guard), None, None);
        let usable = recovery.checkpoints.iter().rev().find(|(at, _)| *at <= guard.0);
        let (from, checkpoint) = usable.filter(|_| recovery.read > FULL_READING).cloned().unzip();
        recovery.checkpoint = checkpoint;
        let is_whole = self.find(rule, spot, Goal::Whole, false)?.is_some();
        if !is_whole {
            self.watch(rule, spot, self.furthest)?;
        }
        self.recovery.checkpoint = None;
        self.recovery.read += u64::from(self.furthest.saturating_sub(from.unwrap_or(spot.pos)));
        Ok(match self.recovery.landing {
            _ if is_whole => Trial::Whole,
            Some(_) if self.error_offset() <= error => Trial::NoFurther,
            // The bracket closes nothing that is open around the rule.
            Some(landing) if landing.is_at_closer && self.error_offset() <= landing.end.ahead() => Trial::NoFurther,
            Some(landing) if self.stumbles_at(landing) => Trial::Stumbles,
            Some(_) => Trial::Further,
            None => Trial::NoFurther,
        })
    }

    fn keep_patch(&mut self, trial: Trial) -> Trial {
        let Recovery { checkpoints, newest, landing, reached, .. } = &mut self.recovery;
        if let Some(((start, _), landing)) = newest.take().zip(landing.take()) {
            checkpoints.retain(|(at, _)| *at <= start);
            checkpoints.extend(reached.take().map(|checkpoint| (landing.end.pos, checkpoint)));
            checkpoints.drain(..checkpoints.len().saturating_sub(KEPT_CHECKPOINTS));
        }
        trial
    }

    /// Whether nothing but a line end was read after a patch, and no rule that recovers has begun there.
    fn stumbles_at(&self, landing: Landing) -> bool {
        let end = landing.end;
        let is_line_end = |start: u32| start == end.ahead() && self.text[start as usize..].starts_with('\n');
        let has_read = self.failure.last_terminal.is_some_and(|start| start >= end.pos && !is_line_end(start));
        let is_begun = |&(start, _): &Guard| start >= end.pos && (start as usize) < self.text.len();
        !has_read && (landing.is_misindented || !self.failure.guards.iter().any(is_begun))
    }
}
