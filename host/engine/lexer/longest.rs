//! The lexer that takes the longest match, and of equally long ones the first token. It has a stack of modes.

use super::Lexemes;
use super::automaton::{Automaton, Table};
use crate::engine::terminal::ByteSet;
use crate::engine::{Engine, Parser, Variables};
use crate::grammar::definition::Command;
use crate::grammar::lexicon::{AT_END, INVALID, Lexicon, TokenKind};
use crate::grammar::lowered::{TerminalId, UnitId};
use crate::text::{Error, Limit, Result};
use std::sync::{Mutex, PoisonError};

/// A token that matches nothing may still change the mode, this often at one place.
const MOST_EMPTY_TOKENS: u32 = 64;

pub(in crate::engine) struct Longest {
    automaton: Automaton,
    /// By mode: the tokens that the automaton cannot hold, each with its pattern and first bytes.
    others: Vec<Vec<(TokenKind, TerminalId, ByteSet)>>,
    /// By kind: its place in the order of preference.
    ranks: Vec<u32>,
    /// The tables that no thread is using. They keep the states that were built so far.
    idle: Mutex<Vec<Table>>,
}

#[derive(Default)]
struct Modes {
    present: u32,
    below: Vec<u32>,
}

impl Longest {
    fn of(engine: &Engine, lexicon: &Lexicon) -> Self {
        let (mut automaton, mut others) =
            (Automaton::builder(&engine.grammar, lexicon.modes), vec![vec![]; lexicon.modes]);
        let mut ranks = vec![0; lexicon.tokens.len()];
        for (rank, (kind, pattern)) in (0..).zip(lexicon.in_order()) {
            let mode = lexicon.token(kind).mode as usize;
            ranks[kind as usize] = rank;
            if !automaton.add(mode, kind, pattern) {
                others[mode].push((kind, pattern, engine.first_bytes(pattern)));
            }
        }
        Self { automaton: automaton.finish(), others, ranks, idle: Mutex::default() }
    }
}

impl Modes {
    /// Carries out the commands of a token. Answers with the kind that it has then, or `None` if there is more to it.
    fn obey(&mut self, commands: &[Command<u32>], kind: TokenKind) -> Option<TokenKind> {
        let mut outcome = Some(kind);
        for &command in commands {
            match command {
                Command::More => outcome = None,
                Command::Type(kind) => outcome = Some(kind),
                Command::Mode(mode) => self.present = mode,
                Command::Push(mode) => self.below.push(std::mem::replace(&mut self.present, mode)),
                Command::Pop => match self.below.pop() {
                    Some(mode) => self.present = mode,
                    None => return Some(INVALID),
                },
            }
        }
        outcome
    }
}

impl Parser<'_> {
    /// Lexes from `from` on, to the end of the text or to a lexeme that is known.
    pub(super) fn lex_longest(&mut self, unit: UnitId, from: usize) -> Result<()> {
        let engine = self.engine;
        let Some(lexicon) = &engine.grammar.lexicons[unit as usize] else { return Ok(()) };
        let lexer = engine.lexers[unit as usize].get_or_init(|| Box::new(Longest::of(engine, lexicon)));
        let idle = || lexer.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let mut table = idle().pop().unwrap_or_else(|| Table::new(&lexer.automaton));
        let mut lexemes = std::mem::take(&mut self.lexemes[unit as usize]);
        let outcome = self.cut(lexicon, lexer, &mut table, &mut lexemes, from);
        self.lexemes[unit as usize] = lexemes;
        idle().push(table);
        outcome
    }

    fn cut(
        &mut self,
        lexicon: &Lexicon,
        lexer: &Longest,
        table: &mut Table,
        lexemes: &mut Lexemes,
        from: usize,
    ) -> Result<()> {
        let (text, mut modes) = (self.text, Modes::default());
        let may_meet = lexemes.all.len() > 1;
        // Skip begins at `gap`, the lexeme at `start`, and the next match at `at`.
        let (mut gap, mut start, mut at) = (from, from, from);
        let (mut empty_tokens, mut reread, mut check_at) = (0, 0, from);
        while at < text.len() {
            if may_meet
                && at == start
                && let Some(known) = lexemes.find(at as u32)
            {
                lexemes.link(gap, lexemes.id_at(at as u32), known.start);
                return Ok(());
            }
            let (mut best, read) = table.longest(&lexer.automaton, modes.present, text, at);
            for &(kind, pattern, first) in &lexer.others[modes.present as usize] {
                if first.contains(text.as_bytes()[at].into())
                    && let Some(end) = self.end_of(self.engine.matcher(pattern), at, Variables::default())?
                {
                    let merit = |(kind, end): (TokenKind, usize)| (end, std::cmp::Reverse(lexer.ranks[kind as usize]));
                    best = best.filter(|&best| merit(best) > merit((kind, end))).or(Some((kind, end)));
                }
            }
            empty_tokens = if best.is_some_and(|(_, end)| end == at) { empty_tokens + 1 } else { 0 };
            let best = best.filter(|_| empty_tokens <= MOST_EMPTY_TOKENS);
            let (kind, end) = best.unwrap_or_else(|| (INVALID, text.ceil_char_boundary(at + 1)));
            reread += read.saturating_sub(end);
            if at + reread >= check_at {
                self.check_lexer(at, reread.saturating_sub(16 * (at - from)))?;
                check_at = at + reread + (1 << 16);
            }
            let token = lexicon.token(kind);
            at = end;
            let Some(kind) = modes.obey(&token.commands, kind) else { continue };
            if !token.is_skipped && start < end {
                lexemes.add(gap, kind, start..end);
                gap = end;
            }
            start = end;
        }
        if start < at {
            lexemes.add(gap, INVALID, start..at);
            gap = at;
        }
        lexemes.add(gap, AT_END, at..at);
        Ok(())
    }

    /// `reread` bytes were read for tokens that did not match after all, as for many comments that are never closed.
    fn check_lexer(&mut self, at: usize, reread: usize) -> Result<()> {
        let limit = self.meter.limits.operations;
        let too_much = || Error::limit(Limit::Operations, limit, "many tokens begin that never end");
        let outcome = if reread as u64 > limit { Err(too_much()) } else { self.meter.check() };
        outcome.inspect_err(|_| self.stopped_at = Some(at as u32))
    }
}
