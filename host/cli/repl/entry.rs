//! Gathers the lines that make one input.

use super::Repl;
use super::commands::Command;
use super::lines::Read;
use crate::cli::exit::interruptible;
use anyhow::Result;
use notare::{Notation, Source};
use std::sync::Arc;

/// Each line means parsing the entry again. Past this many, lines that are waiting are taken in leaps.
const LINE_BY_LINE: usize = 200;

/// One line or several, and where the first stood.
#[derive(Clone)]
pub struct Entry {
    pub text: String,
    pub file: Arc<str>,
    pub line: usize,
}

impl Entry {
    pub fn source(&self) -> Source {
        Source::from_line(&*self.file, &self.text, self.line)
    }

    fn followed_by(&self, more: &str) -> Self {
        Self { text: format!("{}{more}", self.text), file: self.file.clone(), line: self.line }
    }

    fn with<'a>(&self, more: impl IntoIterator<Item = &'a str>) -> Self {
        let mut longer = self.clone();
        more.into_iter().for_each(|line| longer.text.extend(["\n", line]));
        longer
    }
}

#[derive(PartialEq)]
enum State {
    Whole,
    /// It parses once it has its final line end.
    WantsLineEnd,
    Unfinished,
    /// Unfinished where the notation allows no line end, so the next line is joined on with a blank.
    UnfinishedLine,
    Wrong,
}

impl State {
    fn needs_more(&self) -> bool {
        matches!(self, Self::Unfinished | Self::UnfinishedLine)
    }
}

impl Repl<'_> {
    fn state(&mut self, notation: &Notation, entry: &Entry) -> State {
        let mut fits =
            |end: &str| match interruptible(|| self.session.recognize(notation, entry.followed_by(end).source())) {
                Ok(()) => State::Whole,
                Err(error) if error.is_incomplete() => State::Unfinished,
                Err(_) => State::Wrong,
            };
        match fits("") {
            State::Unfinished => match fits("\n") {
                State::Whole => State::WantsLineEnd,
                State::Wrong if fits(" ") == State::Unfinished => State::UnfinishedLine,
                state => state,
            },
            state => state,
        }
    }

    pub(super) fn could_start(&mut self, notation: &Notation, line: &Entry) -> bool {
        self.state(notation, line) != State::Wrong
    }

    /// Adds lines until the entry is whole, or no more can help. `None` if the user gave it up.
    pub(super) fn complete(&mut self, mut entry: Entry) -> Result<Option<Entry>> {
        let mut notation = self.notations.current()?;
        let (mut state, mut count) = (self.state(&notation, &entry), 1);
        while state != State::Wrong && (state.needs_more() || (notation.has_layout() && is_in_block(&entry))) {
            if state == State::Unfinished && count > LINE_BY_LINE {
                count += self.leap(&notation, &mut entry, count);
            }
            let prompt = format!("{:>width$} ", "...", width = self.notations.name().chars().count() + 1);
            let before = entry.followed_by(if state == State::UnfinishedLine { " " } else { "\n" });
            let line = match self.read(&prompt, &before.text)? {
                Read::Line(line) if !(line.text.is_empty() && self.lines.is_terminal()) => line,
                Read::Cancelled => return Ok(None),
                _ => break,
            };
            notation = self.notations.current()?;
            let longer = before.followed_by(&line.text);
            let next = self.state(&notation, &longer);
            let is_after_block = !state.needs_more() && !is_in_block(&longer);
            if next == State::Wrong && (is_after_block || Command::read(&line.text).is_some()) {
                self.lines.put_back(vec![line]);
                break;
            }
            (entry, state, count) = (longer, next, count + 1);
        }
        // A saved block needs its empty line, to end where it did.
        let ends_block = state == State::Whole && notation.has_layout() && is_in_block(&entry);
        Ok(Some(if state == State::WantsLineEnd || ends_block { entry.with([""]) } else { entry }))
    }

    /// Adds up to `most` waiting lines that leave the entry unfinished, and says how many. Doubling and then
    /// halving keeps a long entry from being parsed once for each of its lines.
    fn leap(&mut self, notation: &Notation, entry: &mut Entry, most: usize) -> usize {
        let mut waiting = self.lines.take_waiting(most);
        let longer = |count: usize| entry.with(waiting[..count].iter().map(|line| line.text.as_str()));
        let mut is_unfinished = |count: &usize| self.state(notation, &longer(*count)) == State::Unfinished;
        let mut taken = waiting.len();
        if taken > 0 && !is_unfinished(&taken) {
            taken = (1..taken).collect::<Vec<_>>().partition_point(is_unfinished);
        }
        *entry = longer(taken);
        self.lines.put_back(waiting.split_off(taken));
        taken
    }
}

/// Whether its last line is indented, so that the next may belong to the same block.
fn is_in_block(entry: &Entry) -> bool {
    entry.text.rsplit_once('\n').is_some_and(|(_, last)| last.starts_with([' ', '\t']))
}
