//! Repairs a text that has no parse, by inserting and deleting terminals.
//!
//! The changes are made to the text itself, which is then parsed like any other. So layout, checks, lexers and calls
//! between notations need to know nothing of repair. The tree's places are taken back to the original afterwards.

mod edit;
mod search;
mod tree;

use super::Reading;
use super::judge::Judge;
use crate::engine::{Obstacle, Parser, Resumption, Spot, Vocabulary};
use crate::grammar::definition::Lexer;
use crate::text::{Diagnostic, Error, Result, Source};
use edit::{Edit, Shifts, Speller};
pub(crate) use tree::Repaired;

/// The rest of a text that has more errors than this is passed over whole.
const MOST_ERRORS: usize = 1_000;
/// Trials start this many bytes before an error, and nothing before that is changed.
const REACH_BACK: usize = 200;
/// Up to here a lexer that has a state begins each trial at the start of the text, and so is never misled.
const SHORT: usize = 8 << 10;

struct Repairer<'r, 'a> {
    reading: &'r Reading<'a>,
    speller: Speller<'r>,
    vocabulary: Vocabulary,
    edits: Vec<Edit>,
    shifts: Shifts,
    /// The changed text as far as it is settled, which is up to `settled` in the original. Trials append to it.
    text: String,
    settled: usize,
    from: Resumption,
    /// What trials may still spend, on this error and on all.
    budget: search::Budget,
}

impl<'r, 'a> Repairer<'r, 'a> {
    fn new(reading: &'r Reading<'a>) -> Result<Self> {
        let outer = reading.meaning.grammar().rule(reading.rule).outer;
        let skips_blanks = reading.parse(" ", &reading.source, false, |parser, _| parser.skip_text(outer, 0, 0))? == 1;
        let speller = Speller { original: reading.source.text(), skips_blanks };
        let (vocabulary, edits, shifts, text, from, budget) = Default::default();
        Ok(Self { reading, speller, vocabulary, edits, shifts, text, settled: 0, from, budget })
    }

    /// Whether a parse of a text of this length has to begin at its start, though its readings are resumed.
    fn must_begin(&self, length: usize) -> bool {
        let has_state = |it: &crate::grammar::lexicon::Lexicon| it.lexer == Lexer::Contextual || it.modes > 1;
        self.from.is_start()
            || (length < SHORT && self.reading.meaning.grammar().lexicons.iter().flatten().any(has_state))
    }

    /// The whole text with the edits so far.
    fn changed(&self) -> Source {
        let rest = &self.speller.original[self.settled..];
        self.reading.source.with_text([&self.text, rest].concat())
    }

    /// Nothing before `at` will be changed any more. `edits` lie between the settled text and that.
    fn settle(&mut self, edits: Vec<Edit>, at: usize) {
        edit::apply(self.speller.original, self.settled..at, &edits, &mut self.text);
        edits.iter().for_each(|edit| self.shifts.add(edit));
        self.edits.extend(edits);
        self.settled = at;
    }

    /// The next error, with its places in the original. Trials are then set to start shortly before it.
    fn next_error(&mut self) -> Result<Option<(Diagnostic, Obstacle)>> {
        let (reading, source, rule) = (self.reading, self.changed(), self.reading.rule);
        let (from, settled, is_first) = (&self.from, self.text.len(), self.edits.is_empty());
        let must_begin = from.is_start() || reading.meaning.grammar().lexicons.iter().any(Option::is_some);
        // A pass from the start is several times faster for each byte than one that is resumed.
        let is_afresh = self.budget.affords_pass(source.text().len());
        let found = reading.parse(source.text(), &source, must_begin || is_afresh, |parser, spot| {
            let start = Resumption::default();
            if parser.resumes(rule, spot, if is_afresh { &start } else { from })? {
                return Ok(None);
            }
            let anchor = source.text().floor_char_boundary(parser.furthest().saturating_sub(REACH_BACK));
            let furthest = parser.furthest();
            let resumes_alike = |parser: &mut Parser, from: &Resumption| {
                Ok::<_, Error>(!parser.resumes(rule, spot, from)? && parser.furthest() == furthest)
            };
            let from = if !is_afresh || (!from.is_start() && anchor > 4 * SHORT && resumes_alike(parser, from)?) {
                from
            } else {
                &start
            };
            parser.set_furthest(furthest);
            let (mut obstacle, mut nearer) = parser.obstacle((rule, spot), from, anchor, &mut self.vocabulary)?;
            let mut diagnostic = parser.explain_obstacle(&source, rule, &mut obstacle)?;
            if is_first {
                parser.hint_at_line_ends(rule, spot, &mut diagnostic)?;
            }
            // Readings may have passed the anchor where none could be taken down, and a check may blame earlier text.
            let changes_from = obstacle.unclosed.as_ref().map_or(obstacle.at, |it| it.start.min(obstacle.at));
            if nearer.is_start() || anchor > changes_from || !resumes_alike(parser, &nearer)? {
                nearer = if from.at <= changes_from { from.clone() } else { Resumption::default() };
            }
            Ok(Some((diagnostic, obstacle, nearer, anchor.min(changes_from).max(settled))))
        })?;
        let Some((mut diagnostic, obstacle, from, floor)) = found else { return Ok(None) };
        self.from = from;
        self.settle(vec![], self.shifts.back(floor, true).max(self.settled));
        for (place, _) in diagnostic.labels.iter_mut().filter(|(place, _)| place.source.is(&source)) {
            *place = reading.source.place(self.shifts.range_back(place.range()));
        }
        Ok(Some((diagnostic, self.in_original(obstacle, &self.shifts))))
    }

    fn in_original(&self, obstacle: Obstacle, shifts: &Shifts) -> Obstacle {
        let back = |at: usize| shifts.back(at, true).max(self.settled);
        let starts = obstacle.starts.iter().map(|&at| shifts.back(at, true)).filter(|&at| at >= self.settled).collect();
        let unclosed = obstacle.unclosed.clone().map(|it| back(it.start)..back(it.end));
        Obstacle { furthest: back(obstacle.furthest), at: back(obstacle.at), starts, unclosed, ..obstacle }
    }

    /// Answers with the errors, and with whether the changed text parses.
    fn run(&mut self) -> Result<(Vec<Diagnostic>, bool)> {
        let (mut errors, original) = (Vec::<Diagnostic>::new(), self.speller.original);
        let mut last_at = None;
        while let Some((mut diagnostic, obstacle)) = self.next_error()? {
            // No further than before: then the last repair was no good, and this is no new mistake.
            let is_stuck = last_at.replace(obstacle.at).is_some_and(|last| obstacle.at <= last);
            let edits = match errors.len() < MOST_ERRORS && !is_stuck {
                true => self.cheapest(&obstacle)?,
                false => self.without_the_rest(&obstacle)?.filter(|_| self.settled < original.len()),
            };
            if !is_stuck {
                let words: Vec<String> = edits.iter().flatten().map(|edit| edit.in_words(original)).collect();
                let change = |edit: &Edit| (self.reading.source.place(edit.range.clone()), edit.text.clone());
                diagnostic.help.extend(edits.is_some().then(|| words.join(", then ")));
                diagnostic.repair = edits.iter().flatten().map(change).collect();
                errors.push(diagnostic);
            }
            let Some(edits) = edits else { return Ok((errors, false)) };
            let end = edits.last().map_or(self.settled, |last| last.range.end);
            self.settle(edits, end);
        }
        Ok((errors, true))
    }
}

impl Reading<'_> {
    /// Gives `work` a parser for `text`, and the spot at its start if it `must_begin`. Code reads captures from `source`.
    fn parse<T>(
        &self,
        text: &str,
        source: &Source,
        must_begin: bool,
        work: impl FnOnce(&mut Parser, Spot) -> Result<T>,
    ) -> Result<T> {
        let mut judge = Judge::new(self.meaning, self.context, source, &self.store);
        let mut parser = Parser::new(&self.meaning.engine, text, &mut judge, self.context.meter.clone());
        self.context.parsing(|| {
            let spot = if must_begin { parser.begin(self.rule, 0, self.variables)? } else { Spot::default() };
            work(&mut parser, spot)
        })
    }
}
