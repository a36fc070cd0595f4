//! Finds the repair for one error, after Diekmann and Tratt's CPCT+.
//!
//! Sequences of insertions and deletions are tried in order of cost. One succeeds if three more tokens can be read after
//! it. Of the cheapest that do, the one after which the parse goes furthest is taken. As a mistake often shows only
//! some tokens later, single edits before the error are tried too. Skipping is the last resort.

use super::Repairer;
use super::edit::{self, Edit, Shifts};
use crate::engine::{Filler, Obstacle, Parser, Spot, Vocabulary};
use crate::text::Result;
use rustc_hash::FxHashSet;
use std::ops::Range;

const TOKENS_AFTER: usize = 3;
const MOST_EDITS: usize = 6;
/// A trial sees this many bytes after its last edit.
const HORIZON: usize = 1_500;
const TOKENS_BACK: usize = 8;
const TOKENS_SKIPPED: usize = 24;

/// In bytes read, with a fixed charge for each trial. Work is counted and not timed, so a text always gets one repair.
pub(super) struct Budget {
    for_error: i64,
    for_text: i64,
    for_passes: i64,
}

impl Default for Budget {
    fn default() -> Self {
        Self { for_error: 0, for_text: 200 << 20, for_passes: 16 << 20 }
    }
}

impl Budget {
    /// When the text's budget is spent, each search still gets enough for a few single edits.
    fn renew(&mut self) {
        self.for_error = self.for_text.clamp(40 << 10, 1 << 20);
    }

    fn spend(&mut self, bytes: usize) {
        (self.for_error, self.for_text) = (self.for_error - bytes as i64 - 200, self.for_text - bytes as i64 - 200);
    }

    fn is_spent(&self) -> bool {
        self.for_error < 0
    }

    pub fn affords_pass(&mut self, length: usize) -> bool {
        let affords = self.for_passes > 0;
        self.for_passes -= length as i64;
        affords
    }
}

/// Some edits, and how far the parse gets with them.
struct Trial {
    edits: Vec<Edit>,
    /// In the original. `usize::MAX` if the whole text parses.
    reach: usize,
    /// Every terminal that it put in was read.
    is_read: bool,
    succeeds: bool,
    /// It has got as far as it could see.
    is_clear: bool,
}

/// Those first that are most often left out.
fn likelihood(filler: &Filler) -> u8 {
    match filler {
        Filler::Literal(text) if text.chars().all(|c| ";,:)]}".contains(c)) => 0,
        Filler::Newline | Filler::Indent | Filler::Dedent => 1,
        Filler::Sample(text, _) if text.starts_with(char::is_alphabetic) => 2,
        Filler::Sample(..) => 3,
        Filler::Literal(text) if text.contains(['(', '[', '{']) => 6,
        Filler::Literal(_) => 5,
    }
}

impl Repairer<'_, '_> {
    fn token(&mut self, at: usize) -> Result<Range<usize>> {
        let (reading, vocabulary) = (self.reading, &mut self.vocabulary);
        reading
            .parse(self.speller.original, &reading.source, false, |it, _| it.token_from(reading.rule, at, vocabulary))
    }

    /// Gives `work` a parser for the text with `edits` made, up to `end` in the original.
    fn with_edits<T>(
        &mut self,
        (edits, end): (&[Edit], usize),
        work: impl FnOnce(&mut Parser, Spot, &crate::engine::Resumption, &mut Vocabulary) -> Result<T>,
    ) -> Result<T> {
        let (reading, length) = (self.reading, self.text.len());
        edit::apply(self.speller.original, self.settled..end, edits, &mut self.text);
        let (must_begin, has_binds) = (self.must_begin(self.text.len()), reading.meaning.grammar().analysis.has_binds);
        let source = if has_binds { reading.source.with_text(self.text.clone()) } else { reading.source.clone() };
        let (from, vocabulary, mut read) = (&self.from, &mut self.vocabulary, 0);
        let outcome = reading.parse(&self.text, &source, must_begin, |parser, spot| {
            work(parser, spot, from, vocabulary).inspect(|_| read = parser.furthest().saturating_sub(from.at))
        });
        // A pass from the start is not watched, and so is faster.
        self.budget.spend(if from.is_start() { read / 4 } else { read } + if has_binds { length / 64 } else { 0 });
        self.text.truncate(length);
        outcome
    }

    fn horizon(&self, edits: &[Edit]) -> usize {
        self.speller.original.ceil_char_boundary(edits.last().map_or(self.settled, |it| it.range.end) + HORIZON)
    }

    /// The way back from the text of a trial.
    fn shifts_with(&self, edits: &[Edit]) -> Shifts {
        let mut shifts = Shifts(vec![(self.text.len()..self.text.len(), self.settled..self.settled)]);
        edits.iter().for_each(|edit| shifts.add(edit));
        shifts
    }

    /// `error` is where the error is, which the parse must get past.
    fn attempt(&mut self, edits: Vec<Edit>, error: usize) -> Result<Trial> {
        let (original, rule, shifts) = (self.speller.original, self.reading.rule, self.shifts_with(&edits));
        let last = edits.last().map_or(self.settled, |it| it.range.end).max(error);
        let mut needed = last;
        for _ in 0..TOKENS_AFTER {
            let token = self.token(needed)?;
            needed = if token.is_empty() { needed } else { token.end };
        }
        let end = original.ceil_char_boundary(needed.max(error + HORIZON).max(last + HORIZON / 2) + 1);
        let run =
            |parser: &mut Parser, spot, from: &_, _: &mut _| Ok((parser.resumes(rule, spot, from)?, parser.furthest()));
        let (is_whole, furthest) = self.with_edits((&edits, end), run)?;
        let blanks = edits.last().map_or(0, |it| it.text.len() - it.text.trim_end().len());
        let is_read = is_whole
            || edits.last().is_none_or(|it| it.fillers.is_empty() || furthest + blanks >= shifts.forward(it.range.end));
        let reach = if is_whole { end } else { shifts.back(furthest, false) };
        // What is cut off at the horizon may fail a little before it.
        let is_clear = is_whole || (end < original.len() && reach + HORIZON / 8 >= end);
        let succeeds = is_read && (is_whole || (reach >= needed && needed > last));
        Ok(Trial { edits, reach: if is_clear { usize::MAX } else { reach }, is_read, succeeds, is_clear })
    }

    fn obstacle_after(&mut self, edits: &[Edit]) -> Result<Obstacle> {
        let rule = self.reading.rule;
        let obstacle = self.with_edits((edits, self.horizon(edits)), |parser, spot, from, vocabulary| {
            parser.resumes(rule, spot, from)?;
            Ok(parser.obstacle((rule, spot), from, 0, vocabulary)?.0)
        })?;
        Ok(self.in_original(obstacle, &self.shifts_with(edits)))
    }

    /// `edits`, and after them `fillers` in the place of `range`.
    fn extended(&self, edits: &[Edit], mut range: Range<usize>, mut fillers: Vec<Filler>) -> Vec<Edit> {
        let mut edits = edits.to_vec();
        let touches = |last: &mut Edit| {
            range.start <= last.range.end
                || (!range.is_empty()
                    && self.speller.original[last.range.end..range.start].trim_matches(' ').is_empty()
                    && !last.range.is_empty())
        };
        if let Some(last) = edits.pop_if(touches) {
            (range, fillers) = (last.range.start..range.end.max(last.range.end), [last.fillers, fillers].concat());
        }
        edits.push(self.speller.edit(range, fillers));
        edits
    }

    /// With the blanks after it, if it begins its line, so that the line keeps its indentation.
    fn deletion(&mut self, at: usize) -> Result<Range<usize>> {
        let (token, original) = (self.token(at)?, self.speller.original);
        let rest = original[token.end..].trim_start_matches([' ', '\t']);
        let is_first = self.speller.indentation(token.start).end == token.start;
        Ok(token.start..if is_first { original.len() - rest.len() } else { token.end })
    }

    /// Right after the last terminal, unless that ends a line.
    fn insertion(&self, obstacle: &Obstacle) -> Range<usize> {
        let before = &self.speller.original[..obstacle.furthest];
        let at = if before.is_empty() || before.ends_with('\n') { obstacle.at } else { obstacle.furthest };
        at..at
    }

    /// Each way to go on by one more edit, the likeliest first.
    fn steps(&mut self, edits: &[Edit], obstacle: &Obstacle) -> Result<Vec<Vec<Edit>>> {
        let (original, insertion) = (self.speller.original, self.insertion(obstacle));
        let wanted = obstacle.wanted.iter().filter(|it| **it != Filler::Dedent);
        let mut steps: Vec<_> =
            wanted.map(|it| (likelihood(it) + 1, self.extended(edits, insertion.clone(), vec![it.clone()]))).collect();
        let deleted = self.deletion(obstacle.at)?;
        if !deleted.is_empty() {
            let is_doubled = original[..deleted.start].trim_end().ends_with(original[deleted.clone()].trim_end());
            steps.push((if is_doubled { 0 } else { 5 }, self.extended(edits, deleted, vec![])));
        }
        let own = self.speller.indentation(obstacle.at);
        if obstacle.is_misindented && own.start >= edits.last().map_or(self.settled, |last| last.range.end) {
            let before = self.speller.indentation(original[..own.start].trim_end().len());
            for text in [&original[before], &original[own.start..own.end.saturating_sub(1).max(own.start)], ""] {
                steps.push((0, [edits, &[Edit { range: own.clone(), fillers: vec![], text: text.into() }]].concat()));
            }
        }
        steps.sort_by_key(|(rank, _)| *rank);
        Ok(steps.into_iter().map(|(_, edits)| edits).collect())
    }

    /// Tries `candidates` until one is clear. Answers with the successful one that gets furthest, and with those that fail.
    fn best_of(&mut self, candidates: Vec<Vec<Edit>>, error: usize) -> Result<(Option<Trial>, Vec<Trial>)> {
        let (mut best, mut failed) = (None::<Trial>, Vec::new());
        for edits in candidates {
            if self.budget.is_spent() || best.as_ref().is_some_and(|it| it.is_clear) {
                break;
            }
            match self.attempt(edits, error)? {
                trial if !trial.succeeds => failed.push(trial),
                trial => best = best.filter(|best| best.reach >= trial.reach).or(Some(trial)),
            }
        }
        Ok((best, failed))
    }

    fn by_cost(&mut self, obstacle: &Obstacle) -> Result<Option<Trial>> {
        let mut candidates = self.steps(&[], obstacle)?;
        for _ in 0..MOST_EDITS {
            let (best, failed) = self.best_of(std::mem::take(&mut candidates), obstacle.at)?;
            if best.is_some() {
                return Ok(best);
            }
            // Sequences that stop at one place and want the same are taken for one, as most operators are.
            let mut seen = FxHashSet::default();
            for trial in failed.into_iter().filter(|trial| trial.is_read) {
                if self.budget.is_spent() {
                    return Ok(None);
                }
                let next = self.obstacle_after(&trial.edits)?;
                let is_later = trial.edits.last().is_some_and(|last| next.at >= last.range.end);
                if is_later && seen.insert((next.at, next.wanted.clone())) {
                    candidates.extend(self.steps(&trial.edits, &next)?);
                }
            }
        }
        Ok(None)
    }

    /// The starts of the last tokens before the error, the nearest first.
    fn starts_before(obstacle: &Obstacle) -> Vec<usize> {
        obstacle.starts.iter().rev().copied().filter(|&start| start < obstacle.at).take(TOKENS_BACK).collect()
    }

    fn earlier(&mut self, obstacle: &Obstacle) -> Result<Option<Trial>> {
        let (rule, mut candidates) = (self.reading.rule, Vec::new());
        for start in Self::starts_before(obstacle) {
            let (at, end) =
                (self.shifts_with(&[]).forward(start), self.speller.original.ceil_char_boundary(obstacle.at + 1));
            let mut wanted =
                self.with_edits((&[], end), |it, spot, from, known| it.fillers_at((rule, spot), from, at, known))?;
            wanted.sort_by_key(likelihood);
            let deleted = self.deletion(start)?;
            candidates.push(self.extended(&[], deleted, vec![]));
            candidates.extend(wanted.into_iter().map(|filler| self.extended(&[], start..start, vec![filler])));
        }
        Ok(self.best_of(candidates, obstacle.at)?.0)
    }

    /// Deletes the fewest tokens around the error, or else whole lines.
    fn by_skipping(&mut self, obstacle: &Obstacle) -> Result<Option<Trial>> {
        let (original, mut ends) = (self.speller.original, vec![obstacle.at]);
        while ends.len() <= TOKENS_SKIPPED {
            ends.push(self.deletion(ends[ends.len() - 1])?.end);
        }
        let line_ends = original[ends[TOKENS_SKIPPED]..].match_indices('\n').map(|(at, _)| ends[TOKENS_SKIPPED] + at);
        let lines: Vec<usize> = (1usize..)
            .zip(line_ends)
            .take(1 << 12)
            .filter(|(it, _)| *it < 8 || it.is_power_of_two())
            .map(|it| it.1)
            .collect();
        ends.extend(lines);
        ends.dedup();
        let starts = [vec![obstacle.at], Self::starts_before(obstacle)].concat();
        let pairs = starts
            .iter()
            .enumerate()
            .flat_map(|(back, &start)| (0..).zip(&ends).map(move |(on, &end)| (back + on, start..end)));
        let mut pairs: Vec<_> = pairs.filter(|(_, range)| !range.is_empty()).collect();
        pairs.sort_by_key(|(cost, _)| *cost);
        for (_, range) in pairs {
            let (best, _) = self.best_of(vec![self.extended(&[], range, vec![])], obstacle.at)?;
            if best.is_some() {
                return Ok(best);
            }
        }
        Ok(None)
    }

    /// Deletes all from the error on, or from a little before, and finishes what is left.
    pub(super) fn without_the_rest(&mut self, obstacle: &Obstacle) -> Result<Option<Vec<Edit>>> {
        let end = self.speller.original.len();
        for start in [obstacle.at].into_iter().chain(Self::starts_before(obstacle)).chain([self.settled]) {
            let cut = self.extended(&[], start..end, vec![]);
            if start < end && self.attempt(cut.clone(), end)?.succeeds {
                return Ok(Some(cut));
            }
            let Some(ending) = self.obstacle_after(&cut)?.ending else { continue };
            let finished = self.attempt(self.extended(&[], start..end, ending), end)?;
            if finished.succeeds {
                return Ok(Some(finished.edits));
            }
        }
        Ok(None)
    }

    /// The edits that close a token or take it out, or that finish the text.
    fn obvious(&mut self, obstacle: &Obstacle) -> Vec<Vec<Edit>> {
        let original = self.speller.original;
        let Some(token) = obstacle.unclosed.clone().filter(|it| !it.is_empty()) else {
            let ending = obstacle.ending.clone().filter(|_| obstacle.at == original.len());
            return Vec::from_iter(ending.map(|fillers| self.extended(&[], self.insertion(obstacle), fillers)));
        };
        let line = original[token.clone()].lines().next().unwrap_or_default().trim_end();
        let sign = line.find(['"', '\'', '`']).filter(|&at| at < 4).map(|at| &line[at..=at]);
        // What stands last on the line was most likely meant to come after the string.
        let ends = (0..4)
            .map(|back| line.len().saturating_sub(back))
            .filter(|&end| end > 0 && line.get(end..).is_some_and(|it| it.chars().all(|c| ");,]}:".contains(c))));
        let close = |end: usize| {
            let (at, text) = (token.start + end, sign?.to_owned());
            Some(vec![Edit { range: at..at, fillers: vec![Filler::Literal(text.clone())], text }])
        };
        ends.filter_map(close).chain([self.extended(&[], token.start..token.start + line.len(), vec![])]).collect()
    }

    pub(super) fn cheapest(&mut self, obstacle: &Obstacle) -> Result<Option<Vec<Edit>>> {
        let obvious = self.obvious(obstacle);
        self.budget.renew();
        let mut best = self.best_of(obvious, obstacle.unclosed.as_ref().map_or(obstacle.at, |it| it.start))?.0;
        for search in [Self::by_cost, Self::earlier] {
            if !best.as_ref().is_some_and(|it| it.is_clear) {
                self.budget.renew();
                let other = search(self, obstacle)?;
                best = [other, best].into_iter().flatten().max_by_key(|it| it.reach);
            }
        }
        self.budget.renew();
        match best.map_or_else(|| self.by_skipping(obstacle), |best| Ok(Some(best)))? {
            Some(best) => Ok(Some(best.edits)),
            None => self.without_the_rest(obstacle),
        }
    }
}
