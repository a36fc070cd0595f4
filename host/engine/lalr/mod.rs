//! The LALR(1) parser that steers a contextual lexer. Where shifting and reducing conflict, it shifts.
//!
//! If it gets to the end of the text, its tree is the parse. If not, the other engines go on with its lexemes: they say
//! what is wrong, or find the parse that one token of lookahead has missed.

mod productions;
mod table;

use super::lexer::Lexeme;
use super::{Found, Parser, Spot};
use crate::grammar::demand::Detail;
use crate::grammar::lexicon::{AT_END, INVALID};
use crate::grammar::lowered::RuleId;
use crate::grammar::shape::TERMINAL;
use crate::text::{Diagnostic, ErrorKind, Result};
use crate::tree::Entry;
use productions::{Event, Productions};
use table::Action;
pub(super) use table::Table;

/// A parse of the whole text, as the productions in the order in which they were reduced.
pub(super) struct Derivation {
    pub rule: RuleId,
    pub start: Spot,
    reductions: Vec<u32>,
}

impl Parser<'_> {
    /// Lexes from `start.pos` on, for as long as the table can take the lexemes.
    pub(super) fn steer_lexer(&mut self, rule: RuleId, start: Spot) -> Result<()> {
        let (engine, unit) = (self.engine, self.engine.grammar.rule(rule).unit as usize);
        self.derivation = None;
        self.lexemes[unit].forget();
        let table = engine.lalr_table(rule).filter(|table| table.productions.is_exact || !self.lalr_only);
        let Some(table) = table else { return self.give_up_steering(start.pos as usize) };
        self.lexemes[unit].make_room(self.text, start.pos as usize, &self.meter)?;
        let (mut below, mut state, mut reductions, mut gap) = (Vec::new(), 0, Vec::new(), start.pos as usize);
        loop {
            let (kind, span) = table.scanner(engine, state).next(self, gap)?;
            if kind == INVALID {
                return self.give_up_steering(span.start);
            }
            self.lexemes[unit].add(gap, kind, span.clone());
            gap = span.end;
            loop {
                if (reductions.len() + below.len()) % 4096 == 4095 {
                    self.meter.check().inspect_err(|_| self.stopped_at = Some(span.start as u32))?;
                }
                if below.len() as u64 > self.meter.limits.depth {
                    return Err(self.too_deep(span.start as u32));
                }
                match table.action(state, kind) {
                    Action::Refuse => return self.give_up_steering(span.start),
                    Action::Shift(_) if kind == AT_END => {
                        let start = Spot { next: self.lexemes[unit].at(start.pos).start, ..start };
                        self.derivation = table.productions.is_exact.then_some(Derivation { rule, start, reductions });
                        return Ok(());
                    }
                    Action::Shift(next) => {
                        below.push(std::mem::replace(&mut state, next));
                        break;
                    }
                    Action::Reduce(number) => {
                        let production = &table.productions.all[number as usize];
                        below.push(state);
                        below.truncate(below.len() - production.symbols.len());
                        state = table.after(below[below.len() - 1], production.left);
                        reductions.push(number);
                    }
                }
            }
        }
    }

    fn give_up_steering(&mut self, at: usize) -> Result<()> {
        if !self.lalr_only {
            return Ok(());
        }
        self.stopped_at = Some(at as u32);
        Err(Diagnostic::error("an LALR(1) parser cannot go on here").of(ErrorKind::Input))
    }

    /// The whole match of `rule` from `spot` on, if that is what steered the lexer.
    pub(super) fn derived(&mut self, rule: RuleId, spot: Spot, tree: bool) -> Result<Option<Found>> {
        let derivation = self.derivation.as_ref().filter(|it| (it.rule, it.start) == (rule, spot));
        let Some((derivation, table)) = derivation.and_then(|it| Some((it, self.engine.lalr_table(rule)?))) else {
            return Ok(None);
        };
        let all = &self.lexemes[self.engine.grammar.rule(rule).unit as usize].all;
        let lexemes = &all[1..all.len() - 1];
        let entries = if tree { self.entries_of(&table.productions, derivation, lexemes)? } else { vec![] };
        let pos = lexemes.last().map_or(spot.pos, |last| last.end);
        (self.furthest, self.is_surely_unique, self.is_surely_ambiguous) = (pos, false, false);
        Ok(Some(Found { spot: Spot { pos, next: self.text.len() as u32, ..spot }, entries }))
    }

    /// Read backwards, the reductions go from the root down and from right to left. So the entries are made in reverse.
    fn entries_of(&self, productions: &Productions, derivation: &Derivation, lexemes: &[Lexeme]) -> Result<Vec<Entry>> {
        let (mut entries, mut open, mut unread) = (Vec::<Entry>::new(), Vec::new(), lexemes.len());
        let (mut reductions, mut outer) = (derivation.reductions.iter().rev(), Vec::new());
        let (mut events, keeps) = ([Event::Inner(0)].iter(), self.engine.keeper(self.detail));
        loop {
            let Some(event) = events.next_back() else {
                let Some(rest) = outer.pop() else { break };
                events = rest;
                continue;
            };
            match *event {
                Event::Inner(template) => {
                    let number = *reductions.next().expect("each nonterminal was reduced");
                    let inner = productions.events(template, number).iter();
                    let rest = std::mem::replace(&mut events, inner);
                    if rest.len() > 0 {
                        outer.push(rest);
                    }
                }
                Event::Token(leaf) => {
                    unread -= 1;
                    let kept = leaf.filter(|&(mark, _)| keeps(mark)).map(|(_, kind)| kind);
                    if let Some(kind) = kept.or((self.detail == Detail::Terminals).then_some(TERMINAL)) {
                        entries.push(Entry::leaf(kind, lexemes[unread].start, lexemes[unread].end));
                    }
                }
                Event::Close(mark, kind) if keeps(mark) => {
                    if entries.len() == entries.capacity() {
                        self.meter.check_room((entries.len() * size_of::<Entry>()) as u64)?;
                    }
                    let end = lexemes[..unread].last().map_or(derivation.start.pos, |last| last.end);
                    open.push(entries.len());
                    entries.push(Entry::leaf(kind, end, end));
                }
                Event::Open(mark) if keeps(mark) => {
                    let (index, length) = (open.pop().expect("its end came first"), entries.len());
                    let entry = &mut entries[index];
                    entry.start = lexemes.get(unread).map_or(entry.end, |first| first.start.min(entry.end));
                    entry.size = (length - index) as u32;
                }
                Event::Close(..) | Event::Open(_) => {}
            }
        }
        debug_assert!(unread == 0 && open.is_empty());
        entries.reverse();
        Ok(entries)
    }
}
