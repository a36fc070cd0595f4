//! What repair asks of the engine: to try a changed text from shortly before an error, and to say what could stand there.

use crate::engine::fast::{Checkpoint, Outcome};
use crate::engine::layout::{Due, Layouts};
use crate::engine::program::{Mode, Path, Pc, Shortest};
use crate::engine::terminal::ByteSet;
use crate::engine::{Goal, Parser, Spot};
use crate::grammar::demand::Detail;
use crate::grammar::lowered::{RuleId, TerminalForm, TerminalId};
use crate::text::{Diagnostic, Result, Source};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// So many readings are resumed at most, and the calls under way are taken down up to this many in all.
const MOST_READINGS: usize = 24;
const MOST_CALLS: usize = 1 << 20;
/// No text is finished with more terminals than this.
const LONGEST_ENDING: u64 = 1 << 20;

/// The readings that pass an offset. A text that is the same up to there can be parsed from them on.
#[derive(Clone, Default)]
pub(crate) struct Resumption {
    pub at: usize,
    /// None stands for the start of the text.
    readings: Vec<Checkpoint>,
    layouts: Layouts,
}

/// What a watched pass takes down for repair.
#[derive(Default)]
pub(in crate::engine) struct Gathering {
    pub anchor: u32,
    pub readings: Vec<Checkpoint>,
    /// For each reading that wants more at the end of the text: its step, and those that its calls return to.
    pub unfinished: Vec<Vec<Pc>>,
    pub calls: usize,
}

/// Where all readings of a text end.
#[derive(Clone, Default)]
pub(crate) struct Obstacle {
    /// The end of the last terminal that was read.
    pub furthest: usize,
    /// Where the message stands.
    pub at: usize,
    pub wanted: Vec<Filler>,
    /// Where terminals were tried shortly before, in order.
    pub starts: Vec<usize>,
    /// The token that is never closed.
    pub unclosed: Option<Range<usize>>,
    /// The line at `at` is indented as no line can be there.
    pub is_misindented: bool,
    /// At the end of the text: the fewest terminals that finish it.
    pub ending: Option<Vec<Filler>>,
}

/// Something that repair can put in.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Filler {
    Literal(String),
    /// A short match of a token, and the token's name.
    Sample(String, String),
    Newline,
    Indent,
    Dedent,
}

/// What is worked out once for all the errors of a text.
#[derive(Default)]
pub(crate) struct Vocabulary {
    fillers: FxHashMap<TerminalId, Option<Filler>>,
    /// The terminals that begin with something of their own, each with its first bytes.
    tokens: Option<Vec<(TerminalId, ByteSet)>>,
}

impl Gathering {
    pub fn wants_reading(&self, before: Spot, after: Spot) -> bool {
        before.ahead() < self.anchor && after.ahead() >= self.anchor && self.readings.len() < MOST_READINGS
    }

    pub fn wants_unfinished(&self) -> bool {
        self.calls < MOST_CALLS
    }
}

impl Resumption {
    pub fn is_start(&self) -> bool {
        self.readings.is_empty()
    }
}

impl Parser<'_> {
    /// Whether the text parses from `from` on. If not, [`Self::furthest`] says how far. `spot` is where the text begins.
    pub fn resumes(&mut self, rule: RuleId, spot: Spot, from: &Resumption) -> Result<bool> {
        // Readings can only be taken down on the fast path, and the repairs must not depend on the engine.
        self.general_only = false;
        if from.is_start() {
            return Ok(self.find(rule, spot, Goal::Whole, false)?.is_some());
        }
        (self.layouts, self.furthest) = (from.layouts.clone(), 0);
        for reading in &from.readings {
            self.recovery.checkpoint = Some(reading.clone());
            let outcome = self.run_machine(rule, self.mode(Goal::Whole, false), reading.spot(), Goal::Whole, false);
            self.recovery.checkpoint = None;
            if matches!(outcome?, Outcome::Found(_)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// After [`Self::resumes`] has failed: what stops the parse, and the readings that pass `anchor`.
    pub fn obstacle(
        &mut self,
        (rule, spot): (RuleId, Spot),
        from: &Resumption,
        anchor: usize,
        vocabulary: &mut Vocabulary,
    ) -> Result<(Obstacle, Resumption)> {
        let furthest = self.furthest;
        self.failure = crate::engine::failure::Failure::watching(furthest);
        self.recovery.gathering = Some(Gathering { anchor: anchor as u32, ..Gathering::default() });
        let outcome = self.resumes(rule, spot, from);
        let Gathering { readings, unfinished, .. } = self.recovery.gathering.take().unwrap_or_default();
        (_, self.furthest) = (self.failure.pause(), furthest);
        outcome?;
        let mut starts: Vec<usize> = self.failure.attempts.iter().map(|&(at, _)| at as usize).collect();
        starts.sort_unstable();
        starts.dedup();
        let at = self.error_offset() as usize;
        let due = self.due(self.engine.grammar.rule(rule).outer, self.failure.spot)?;
        let obstacle = Obstacle {
            furthest: (furthest as usize).min(at),
            at,
            wanted: self.fillers(vocabulary)?,
            starts,
            unclosed: None,
            is_misindented: due.is_some_and(|due| due != Due::Dedent),
            ending: self.ending(rule, &unfinished, vocabulary).filter(|_| at == self.text.len()),
        };
        Ok((obstacle, Resumption { at: anchor, readings, layouts: self.layouts.clone() }))
    }

    /// After [`Self::obstacle`]: the message for it.
    pub fn explain_obstacle(&mut self, source: &Source, rule: RuleId, obstacle: &mut Obstacle) -> Result<Diagnostic> {
        let diagnostic = self.describe(source, rule)?;
        obstacle.unclosed = self.failure.unclosed.map(|it| it.start..it.stop);
        Ok(diagnostic)
    }

    /// What readings look for at `at`, which lies before the obstacle.
    pub fn fillers_at(
        &mut self,
        (rule, spot): (RuleId, Spot),
        from: &Resumption,
        at: usize,
        vocabulary: &mut Vocabulary,
    ) -> Result<Vec<Filler>> {
        self.failure = crate::engine::failure::Failure::pinned(at as u32);
        self.resumes(rule, spot, from)?;
        self.fillers(vocabulary)
    }

    fn fillers(&mut self, vocabulary: &mut Vocabulary) -> Result<Vec<Filler>> {
        self.spell_out_named_rules();
        let terminals: Vec<TerminalId> = self.failure.terminals().collect();
        let mut fillers: Vec<Filler> = self.failure.texts().map(|text| Filler::Literal(text.into())).collect();
        fillers.extend(terminals.into_iter().filter_map(|terminal| self.filler(terminal, vocabulary)));
        fillers.sort();
        fillers.dedup();
        Ok(fillers)
    }

    fn filler(&mut self, terminal: TerminalId, vocabulary: &mut Vocabulary) -> Option<Filler> {
        let (engine, written) = (self.engine, self.engine.grammar.terminal(terminal));
        let made = || {
            Some(match &written.form {
                TerminalForm::Literal { text, .. } => Filler::Literal(text.clone()),
                TerminalForm::LineEnd => Filler::Literal("\n".into()),
                TerminalForm::Newline => Filler::Newline,
                TerminalForm::Indent => Filler::Indent,
                TerminalForm::Dedent => Filler::Dedent,
                _ => Filler::Sample(engine.spelling(terminal)?, written.shown.clone()),
            })
        };
        vocabulary.fillers.entry(terminal).or_insert_with(made).clone()
    }

    fn ending(&mut self, rule: RuleId, unfinished: &[Vec<Pc>], vocabulary: &mut Vocabulary) -> Option<Vec<Filler>> {
        unfinished.first()?;
        let watch = crate::engine::program::Watch::Failures;
        let mode = Mode { path: Path::Fast, watch, detail: Detail::Checks, ..self.mode(Goal::Whole, false) };
        let shortest = Shortest::of(self.engine.program(rule, mode), |it| self.filler(it, vocabulary).is_some());
        let best = unfinished.iter().filter_map(|steps| Some((shortest.cost(steps)?, steps))).min_by_key(|it| it.0)?;
        shortest.terminals(best.1, LONGEST_ENDING)?.into_iter().map(|(it, _)| self.filler(it, vocabulary)).collect()
    }

    /// The token at or after `at`, as far as that can be told without the rules. It is empty at the end of the text.
    pub fn token_from(&mut self, rule: RuleId, at: usize, vocabulary: &mut Vocabulary) -> Result<Range<usize>> {
        let engine = self.engine;
        let start = self.skip_text(engine.grammar.rule(rule).outer, at as u32, 0)? as usize;
        let Some(first) = self.text[start..].chars().next() else { return Ok(start..start) };
        let tokens = vocabulary.tokens.get_or_insert_with(|| {
            let is_literal = |it: TerminalId| matches!(engine.grammar.terminal(it).form, TerminalForm::Literal { .. });
            let all = engine.grammar.outer_terminals().iter().filter(|&&it| is_literal(it) || self.has_opening(it));
            all.map(|&terminal| (terminal, engine.first_bytes(terminal))).collect()
        });
        let word = self.text[start..].find(|c| !crate::text::is_word_part(c)).unwrap_or(self.text.len() - start);
        let (mut end, byte) = (start + word.max(first.len_utf8()), self.byte_at(start as u32));
        for &(terminal, _) in tokens.iter().filter(|(_, first)| first.contains(byte)) {
            end = end.max(self.end_of(engine.matcher(terminal), start, Default::default())?.unwrap_or(0));
        }
        Ok(start..end)
    }
}
