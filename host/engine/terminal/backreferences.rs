//! Runs an automaton that has backreferences, by backtracking. No fork is tried twice at one place with the same
//! groups, so the time is polynomial, and the limit `operations` bounds it.

use super::nfa::State;
use super::pike::Search;
use crate::text::Result;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

/// Where each group begins and ends, as far as it has matched.
pub(super) type Groups = SmallVec<[Option<u32>; 4]>;

impl Search<'_> {
    /// Where the preferred match from the state `start` ends, and how far some way could read.
    pub(super) fn backtrack(
        &mut self,
        (start, at): (u32, usize),
        groups: Groups,
        is_backwards: bool,
    ) -> Result<(Option<usize>, usize)> {
        let (pike, text) = (self.pike, self.text);
        let (mut open, mut seen, mut furthest) = (vec![(start, at, groups)], FxHashSet::default(), at);
        let step = |at: usize| match is_backwards {
            true => text[..at].chars().next_back().map(|c| (c, at - c.len_utf8())),
            false => text[at..].chars().next().map(|c| (c, at + c.len_utf8())),
        };
        while let Some((state, at, mut groups)) = open.pop() {
            self.spend(1, true)?;
            furthest = furthest.max(at);
            let (next, after) = match pike.nfa.states[state as usize] {
                State::Accept => return Ok((Some(at), furthest)),
                State::Step { set, next } => {
                    (next, step(at).filter(|&(c, _)| pike.holds(set, c)).map(|(_, after)| after))
                }
                State::Fork(ref options) => {
                    if seen.insert((state, at, groups.clone())) {
                        open.extend(options.iter().rev().map(|&option| (option, at, groups.clone())));
                    }
                    continue;
                }
                State::Save { slot, next } => {
                    groups.resize(groups.len().max(slot as usize + 1), None);
                    groups[slot as usize] = Some(at as u32);
                    (next, Some(at))
                }
                State::Again { slot, any_case, next } => {
                    let Some(&[Some(from), Some(to)]) = groups.get(slot as usize..slot as usize + 2) else { continue };
                    let mut wanted = text.get(from as usize..to as usize).unwrap_or_default().chars();
                    self.spend(0, true)?;
                    let is_same = |a: char, b: char| a == b || (any_case && a.to_lowercase().eq(b.to_lowercase()));
                    let take = |at, wanted| step(at).filter(|&(c, _)| is_same(c, wanted)).map(|(_, after)| after);
                    (next, if is_backwards { wanted.try_rfold(at, take) } else { wanted.try_fold(at, take) })
                }
                State::Lookaround { start, is_behind, negative, next } => {
                    let is_there = self.backtrack((start, at), groups.clone(), is_behind)?.0.is_some();
                    (next, (is_there != negative).then_some(at))
                }
                ref test => pike.test(test, text, at).map_or((0, None), |next| (next, Some(at))),
            };
            open.extend(after.map(|after| (next, after, groups)));
        }
        Ok((None, furthest))
    }
}
