//! For a notation with a lexer: cuts the text into lexemes, which rules then match by their kinds.
//!
//! Lexemes are found by their offsets, so a reading's place means the same with a lexer and without, and all that
//! works on places (the memo, messages, recovery, calls between notations) needs to know nothing of them.

mod automaton;
mod contextual;
mod longest;

use super::Parser;
use crate::grammar::definition::Lexer;
use crate::grammar::lexicon::{INVALID, Lexed, TokenKind};
use crate::grammar::lowered::{TerminalId, UnitId};
use crate::limits::Meter;
use crate::text::Result;
pub(super) use contextual::Scanner;
pub(super) use longest::Longest;

/// A token in the text that is not skipped.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lexeme {
    pub kind: TokenKind,
    pub start: u32,
    pub end: u32,
    /// Where the one after it starts.
    pub next: u32,
}

/// The lexemes that are known of one text.
#[derive(Default)]
pub(super) struct Lexemes {
    /// By offset from `base`: the lexeme that starts there, or before which skipping starts there. 0 if there is none.
    index: Vec<u32>,
    base: usize,
    /// The first stands for none.
    pub all: Vec<Lexeme>,
    /// Where skipping began before the first.
    from: u32,
}

impl Lexemes {
    /// For a place that a reading has got to. The lexer has been there, or nothing matches.
    #[inline(always)]
    pub fn at(&self, next: u32) -> Lexeme {
        self.all[self.id_at(next) as usize]
    }

    #[inline(always)]
    fn id_at(&self, at: u32) -> u32 {
        self.index.get((at as usize).wrapping_sub(self.base)).copied().unwrap_or(0)
    }

    fn find(&self, at: u32) -> Option<Lexeme> {
        Some(self.id_at(at)).filter(|&id| id != 0).map(|id| self.all[id as usize])
    }

    /// For lexing `text` from `from` on. That may be a short end of a long text, as in a rewrite.
    pub fn make_room(&mut self, text: &str, from: usize, meter: &Meter) -> Result<()> {
        if self.index.is_empty() {
            let length = text.len().saturating_sub(from);
            meter.check_room(4 * length as u64)?;
            (self.index, self.base) = (vec![0; length + 1], text.len() - length);
            self.all = Vec::with_capacity(length.min(1 << 20) / 6 + 2);
            self.all.push(Lexeme { kind: INVALID, start: 0, end: 0, next: 0 });
        } else if from < self.base {
            self.index.splice(..0, std::iter::repeat_n(0, std::mem::take(&mut self.base)));
        }
        Ok(())
    }

    /// Adds the lexeme that comes after skipping from `gap` on.
    #[inline]
    pub fn add(&mut self, gap: usize, kind: TokenKind, span: std::ops::Range<usize>) {
        let (id, start, end) = (self.all.len() as u32, span.start as u32, span.end as u32);
        self.link(gap, id, start);
        self.index[span.start - self.base] = id;
        self.all.push(Lexeme { kind, start, end, next: end });
    }

    /// Notes that skipping from `gap` on leads to the lexeme `id`, which begins at `start`.
    #[inline]
    fn link(&mut self, gap: usize, id: u32, start: u32) {
        self.index[gap - self.base] = id;
        match &mut self.all[1..] {
            [] => self.from = gap as u32,
            [.., last] if last.end as usize == gap => last.next = start,
            _ => {}
        }
    }

    /// Forgets one run of a contextual lexer, in time for its lexemes alone.
    pub fn forget(&mut self) {
        if self.all.len() > 1 {
            let known = self.all.drain(1..).flat_map(|lexeme| [lexeme.start, lexeme.end]).chain([self.from]);
            known.for_each(|at| self.index[at as usize - self.base] = 0);
        }
    }
}

impl Parser<'_> {
    /// The lexeme that stands at `at`, perhaps after some skip.
    ///
    /// `None` if there is no lexer to say, and terminals match the text as they would without one. A contextual lexer
    /// has a say only as far as the parser that steers it has got.
    pub(super) fn lexeme(&mut self, unit: UnitId, at: u32) -> Result<Option<Lexeme>> {
        let Some(lexicon) = &self.engine.grammar.lexicons[unit as usize] else { return Ok(None) };
        let known = self.lexemes[unit as usize].find(at);
        if known.is_some() || lexicon.lexer == Lexer::Contextual {
            return Ok(known);
        }
        self.lexemes[unit as usize].make_room(self.text, at as usize, &self.meter)?;
        if self.text.is_char_boundary(at as usize) {
            self.lex_longest(unit, at as usize)?;
        }
        Ok(self.lexemes[unit as usize].find(at))
    }

    /// Where the first lexeme of the text ends, if `terminal` is matched by a lexer that needs no parser to tell.
    pub fn end_of_lexeme(&mut self, terminal: TerminalId) -> Result<Option<usize>> {
        let Some(Lexed { unit, kind }) = self.engine.grammar.terminal(terminal).lexed else { return Ok(None) };
        let lexicon = self.engine.grammar.lexicons[unit as usize].as_ref();
        if lexicon.is_none_or(|it| {
            it.lexer == Lexer::Contextual || it.tokens.get(kind as usize).is_some_and(|it| it.mode != 0)
        }) {
            return Ok(None);
        }
        Ok(self.lexeme(unit, 0)?.map(|lexeme| lexeme.end as usize))
    }

    /// The first offset from `at` on where a token of the text begins, if a lexer cuts it in one way from `from` on.
    pub fn token_boundary(&mut self, from: usize, at: usize) -> Result<usize> {
        if self.engine.grammar.lexicons[0].as_ref().is_none_or(|lexicon| lexicon.lexer != Lexer::Longest) {
            return Ok(at);
        }
        self.lexeme(0, from as u32)?;
        let first = (at as u32..=self.text.len() as u32).find_map(|at| self.lexemes[0].find(at));
        Ok(first.map_or(self.text.len(), |lexeme| lexeme.start as usize))
    }
}
