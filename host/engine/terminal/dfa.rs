//! Tokens as tables: a deterministic automaton over characters, with a row of bytes for each state.

use super::nfa::{Around, Nfa, State};
use super::{ByteSet, Classes, Run};
use crate::grammar::CharSet;
use rustc_hash::FxHashMap;
use std::borrow::Cow;

const DEAD: u16 = 0;
const START: u16 = 1;
/// In a row: decode the character, and look it up by its class.
const WIDE: u16 = u16::MAX;
const MOST_STATES: usize = 2_000;

/// Characters, and the state to which they lead.
type Edges = Vec<(CharSet, usize)>;

pub(crate) struct Dfa {
    rows: Vec<Row>,
    classes: Classes,
}

struct Row {
    by_byte: [u16; 256],
    by_class: Vec<u16>,
    accepts: bool,
    /// By class, and last for the end of the text, where accepting depends on what follows; else empty.
    accepts_before: Vec<bool>,
    /// The bytes that keep it in this state.
    run: Option<Run>,
}

impl Dfa {
    /// Finds the longest match, or if `preferred` the one that backtracking would. `None` if it grows too large,
    /// or would have to look behind at a character that it has not just taken.
    pub(super) fn of(nfa: &Nfa, start: u32, preferred: bool) -> Option<Self> {
        let mut dfa = Self { rows: vec![], classes: Classes::of(&nfa.sets) };
        let members = std::mem::take(&mut dfa.classes.members);
        let ascii: Vec<usize> = (0..128).map(|byte| dfa.classes.of_character(byte)).collect();
        let wide = dfa.classes.stretches.iter().filter(|(from, _)| *from >= 128).map(|&(_, class)| class as usize);
        let wide: Vec<usize> = wide.chain([dfa.classes.of_character(128)]).collect();
        let mut subsets = vec![vec![], nfa.closure([start], preferred, Around::default())];
        let mut ids = FxHashMap::from_iter([(subsets[1].clone(), START), (vec![], DEAD)]);
        while let Some(subset) = subsets.get(dfa.rows.len()).cloned() {
            let looks = subset.iter().any(|&state| matches!(nfa.states[state as usize], State::Ahead { .. }));
            let before = |sets: &[u32]| match looks {
                true => Cow::Owned(nfa.closure(
                    subset.iter().copied(),
                    preferred,
                    Around { ahead: Some(sets), behind: None },
                )),
                false => Cow::Borrowed(&subset),
            };
            let looks_behind = |state: &u32| matches!(nfa.states[*state as usize], State::Behind { .. });
            let follows = members.iter().map(Vec::as_slice).chain([&[][..]]).filter(|_| looks);
            if subset.iter().any(looks_behind) || follows.clone().any(|sets| before(sets).iter().any(looks_behind)) {
                return None;
            }
            let mut by_class = Vec::with_capacity(members.len());
            for sets in &members {
                let states = before(sets);
                let targets = states.iter().filter_map(|&state| match nfa.states[state as usize] {
                    State::Step { set, next } if sets.binary_search(&set).is_ok() => Some(next),
                    _ => None,
                });
                let around = Around { behind: Some(sets), ahead: None };
                by_class.push(*ids.entry(nfa.closure(targets, preferred, around)).or_insert_with_key(|subset| {
                    subsets.push(subset.clone());
                    subsets.len() as u16 - 1
                }));
            }
            if subsets.len() > MOST_STATES {
                return None;
            }
            // Input is valid UTF-8, so a state that all wide characters keep, or all end, needs no decoding.
            let all_go_to = |state: &u16| wide.iter().all(|&class| by_class[class] == *state);
            let high = [DEAD, dfa.rows.len() as u16].into_iter().find(all_go_to).unwrap_or(WIDE);
            let by_byte: [u16; 256] =
                std::array::from_fn(|byte| ascii.get(byte).map_or(high, |&class| by_class[class]));
            let accept =
                |states: &[u32]| states.iter().any(|&state| matches!(nfa.states[state as usize], State::Accept));
            let mut accepts_before: Vec<bool> = follows.map(|sets| accept(&before(sets))).collect();
            let accepts = accept(&subset);
            if accepts || !accepts_before.contains(&true) {
                accepts_before.clear();
            }
            let run =
                Run::of(|byte| usize::from(by_byte[byte]) == dfa.rows.len()).filter(|_| accepts_before.is_empty());
            dfa.rows.push(Row { by_byte, by_class, accepts, accepts_before, run });
        }
        Some(dfa)
    }

    /// Where the match that starts at `at` ends.
    #[inline(always)]
    pub fn end(&self, text: &str, at: usize) -> Option<usize> {
        self.scan(text, at).0
    }

    /// As [`Self::end`], and how far it had to read.
    #[inline(always)]
    pub fn scan(&self, text: &str, mut at: usize) -> (Option<usize>, usize) {
        let bytes = text.as_bytes();
        let (mut state, mut last) = (START, None);
        loop {
            let row = &self.rows[usize::from(state)];
            if let Some(run) = &row.run {
                at = run.end(bytes, at);
            }
            if row.accepts || (!row.accepts_before.is_empty() && self.accepts_here(row, text, at)) {
                last = Some(at);
            }
            match bytes.get(at).map_or(DEAD, |&byte| row.by_byte[usize::from(byte)]) {
                DEAD => return (last, at),
                WIDE => match self.wide_step(row, text, at) {
                    (DEAD, _) => return (last, at),
                    (to, length) => (state, at) = (to, at + length),
                },
                target => (state, at) = (target, at + 1),
            }
        }
    }

    #[inline(never)]
    fn accepts_here(&self, row: &Row, text: &str, at: usize) -> bool {
        let class = |c: char| self.classes.of_character(c.into());
        text.get(at..).is_some_and(|rest| row.accepts_before[rest.chars().next().map_or(row.by_class.len(), class)])
    }

    #[inline(never)]
    fn wide_step(&self, row: &Row, text: &str, at: usize) -> (u16, usize) {
        let Some(c) = text.get(at..).and_then(|rest| rest.chars().next()) else { return (DEAD, 0) };
        (row.by_class[self.classes.of_character(c.into())], c.len_utf8())
    }

    /// For each live state, the start first: whether it accepts, and where which characters lead.
    /// `None` if it looks past the end of its match.
    pub(super) fn edges(&self) -> Option<Vec<(bool, Edges)>> {
        let edges_of = |row: &Row| {
            let mut ranges: FxHashMap<u16, Vec<(char, char)>> = FxHashMap::default();
            for (index, &(from, class)) in self.classes.stretches.iter().enumerate() {
                let to = self.classes.stretches.get(index + 1).map_or(u32::from(char::MAX), |(next, _)| next - 1);
                let (low, high) =
                    (char::from_u32(from).unwrap_or('\u{E000}'), char::from_u32(to).unwrap_or('\u{D7FF}'));
                if row.by_class[class as usize] != DEAD && low <= high {
                    ranges.entry(row.by_class[class as usize]).or_default().push((low, high));
                }
            }
            ranges.into_iter().map(|(state, ranges)| (CharSet::of(ranges), usize::from(state - START))).collect()
        };
        self.rows[1..].iter().map(|row| row.accepts_before.is_empty().then(|| (row.accepts, edges_of(row)))).collect()
    }

    pub fn first_bytes(&self) -> ByteSet {
        let row = &self.rows[usize::from(START)];
        (0..256).filter(|&byte| row.by_byte[byte] != DEAD).collect()
    }

    /// The bytes that can stand anywhere in a match.
    pub fn all_bytes(&self) -> ByteSet {
        (0..256).filter(|&byte| self.rows.iter().any(|row| row.by_byte[byte] != DEAD)).collect()
    }

    /// Whether repeating this match may take `byte` alone and start afresh, with the same result.
    pub fn restarts_after(&self, byte: u8) -> bool {
        let start = &self.rows[usize::from(START)];
        byte.is_ascii() && {
            let after = &self.rows[usize::from(start.by_byte[usize::from(byte)])];
            after.accepts && after.by_class.iter().zip(&start.by_class).all(|(on, afresh)| *on == DEAD || on == afresh)
        }
    }
}
