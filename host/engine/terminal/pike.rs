//! Runs an automaton that is no table: Pike's machine, which follows all ways at once, in order of preference.
//!
//! A character costs at most one visit to each state, so there is no catastrophic backtracking. A lookaround is a run
//! of its own from each place where it is asked, and only those can make a match take more than linear time.

use super::bounded::Attempt;
use super::nfa::{Nfa, State};
use crate::limits::Meter;
use crate::text::{Error, Limit, Result};
use regex_automata::util::look::{Look, LookMatcher};
use smallvec::{SmallVec, smallvec};

const VISITS_BETWEEN_CHECKS: u64 = 1 << 16;

pub(crate) struct Pike {
    pub(super) nfa: Nfa,
    start: u32,
    /// Then ways that reach one state differ, so they are followed one at a time.
    has_backreferences: bool,
    /// For each set, a bit for each ASCII character.
    ascii: Vec<u128>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Match,
    Lookahead,
    Lookbehind,
}

/// The states that are reached at one place, in order of preference.
struct Threads {
    states: SmallVec<[u32; 32]>,
    is_reached: SmallVec<[u64; 4]>,
}

pub(super) struct Search<'a> {
    pub pike: &'a Pike,
    pub text: &'a str,
    meter: &'a Meter,
    visits: u64,
    /// Characters read by lookarounds, and steps of backtracking.
    looked_at: u64,
}

impl Threads {
    fn insert(&mut self, state: u32) -> bool {
        let (word, bit) = (&mut self.is_reached[state as usize / 64], 1 << (state % 64));
        let is_new = *word & bit == 0;
        if is_new {
            *word |= bit;
            self.states.push(state);
        }
        is_new
    }

    fn clear(&mut self) {
        self.states.iter().for_each(|&state| self.is_reached[state as usize / 64] = 0);
        self.states.clear();
    }
}

impl Pike {
    pub(super) fn new(nfa: Nfa, start: u32) -> Self {
        let bits = |set: &crate::grammar::CharSet| (0..128u8).map(|c| u128::from(set.contains(c.into())) << c).sum();
        let has_backreferences = nfa.states.iter().any(|state| matches!(state, State::Save { .. }));
        Self { ascii: nfa.sets.iter().map(bits).collect(), has_backreferences, nfa, start }
    }

    /// Where the preferred match that starts at `at` ends, and how far some way could read.
    pub fn scan(&self, text: &str, at: usize, meter: &Meter) -> Result<(Option<usize>, usize)> {
        if !text.is_char_boundary(at) {
            return Ok((None, at));
        }
        let mut attempt = Attempt::new(self, text, at);
        if !self.has_backreferences
            && let Ok(end) = attempt.run(self.start, at, None)
        {
            return Ok((end, attempt.furthest));
        }
        let mut search = Search { pike: self, text, meter, visits: 0, looked_at: 0 };
        match self.has_backreferences {
            true => search.backtrack((self.start, at), Default::default(), false),
            false => search.run(self.start, at, Purpose::Match),
        }
    }

    /// The state after one that only looks at the characters beside `at`, if they pass.
    pub(super) fn test(&self, state: &State, text: &str, at: usize) -> Option<u32> {
        let is_in = |set: u32, c: Option<char>| c.is_some_and(|c| self.holds(set, c));
        let (passes, next) = match *state {
            State::Ahead { set, negative, next } => (is_in(set, text[at..].chars().next()) != negative, next),
            State::Behind { set, negative, next } => (is_in(set, text[..at].chars().next_back()) != negative, next),
            State::Anchor { look, next } => {
                let holds = |look| LookMatcher::new().matches(look, text.as_bytes(), at);
                (Look::from_repr(look.as_repr()).is_some_and(holds), next)
            }
            _ => return None,
        };
        passes.then_some(next)
    }

    #[inline]
    pub(super) fn holds(&self, set: u32, c: char) -> bool {
        match c.is_ascii() {
            true => self.ascii[set as usize] >> u32::from(c) & 1 == 1,
            false => self.nfa.sets[set as usize].contains(c),
        }
    }
}

impl Search<'_> {
    fn run(&mut self, start: u32, mut at: usize, purpose: Purpose) -> Result<(Option<usize>, usize)> {
        let (pike, text) = (self.pike, self.text);
        let none = || Threads { states: SmallVec::new(), is_reached: smallvec![0; pike.nfa.states.len().div_ceil(64)] };
        let (mut now, mut later, mut end) = (&mut none(), &mut none(), None);
        self.follow(now, start, at)?;
        loop {
            let taken = match purpose {
                Purpose::Lookbehind => text[..at].chars().next_back().map(|c| (c, at - c.len_utf8())),
                _ => text[at..].chars().next().map(|c| (c, at + c.len_utf8())),
            };
            for &state in &now.states {
                match (&pike.nfa.states[state as usize], taken) {
                    (&State::Step { set, next }, Some((c, after))) if pike.holds(set, c) => {
                        self.follow(later, next, after)?
                    }
                    (State::Accept, _) if purpose != Purpose::Match => return Ok((Some(at), at)),
                    // The ways after this one are less preferred, whatever they would come to.
                    (State::Accept, _) => {
                        end = Some(at);
                        break;
                    }
                    _ => {}
                }
            }
            let Some((_, after)) = taken.filter(|_| !later.states.is_empty()) else { return Ok((end, at)) };
            self.spend(later.states.len(), purpose != Purpose::Match)?;
            now.clear();
            (now, later, at) = (later, now, after);
        }
    }

    /// Adds `state`, and all that it leads to without taking a character.
    fn follow(&mut self, threads: &mut Threads, state: u32, at: usize) -> Result<()> {
        let (pike, text) = (self.pike, self.text);
        let mut work: SmallVec<[u32; 16]> = smallvec![state];
        while let Some(state) = work.pop() {
            match pike.nfa.states[state as usize] {
                _ if !threads.insert(state) => {}
                State::Step { .. } | State::Accept => {}
                State::Fork(ref options) => work.extend(options.iter().rev().copied()),
                State::Lookaround { start, is_behind, negative, next } => {
                    let purpose = if is_behind { Purpose::Lookbehind } else { Purpose::Lookahead };
                    work.extend((self.run(start, at, purpose)?.0.is_some() != negative).then_some(next));
                }
                ref test => work.extend(pike.test(test, text, at)),
            }
        }
        Ok(())
    }

    pub(super) fn spend(&mut self, visits: usize, may_reread: bool) -> Result<()> {
        self.visits += visits as u64;
        self.looked_at += u64::from(may_reread);
        if self.looked_at > self.meter.limits.operations {
            let what = match self.pike.has_backreferences {
                true => "a regex with backreferences has too many ways to try",
                false => "the lookarounds of a regex read too much",
            };
            return Err(Error::limit(Limit::Operations, self.meter.limits.operations, what));
        }
        if self.visits > VISITS_BETWEEN_CHECKS {
            self.visits = 0;
            self.meter.check()?;
        }
        Ok(())
    }
}
