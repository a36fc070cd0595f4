//! Where a reading stands, and the moves that both engines make from there.

use super::terminal::{ByteSet, Matcher, NO_BYTE, Run};
use super::{Engine, Goal, Parser, Pattern, Variables, Verdict};
use crate::grammar::definition::Lexer;
use crate::grammar::lowered::{ANYTHING, Assertion, ContextId, RuleId, SiteId, TerminalForm, TerminalId};
use crate::text::Result;
use crate::tree::Entry;
use std::sync::Arc;

/// Set in [`Spot::next`] while an indent or dedent stands before it, so that no other terminal matches.
pub(super) const PENDING: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Spot {
    /// The end of the last terminal that was not empty.
    pub pos: u32,
    /// Where the next terminal would start: after skip.
    pub next: u32,
    /// The open blocks and brackets.
    pub layout: u32,
    pub variables: Variables,
}

impl Spot {
    /// `next`, as an offset.
    pub fn ahead(&self) -> u32 {
        self.next & !PENDING
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Skipping {
    Stops,
    /// The byte is skipped by itself.
    Plain,
    Perhaps,
}

pub(super) struct SkipTable {
    pub by_byte: [Skipping; 256],
    /// The plain bytes.
    pub run: Option<Run>,
}

impl Engine {
    pub(super) fn skip_table(&self, context: ContextId) -> &Arc<SkipTable> {
        self.skips[context as usize].get_or_init(|| {
            let context = self.grammar.context(context);
            let skip = context.skip.filter(|_| context.takes_skip);
            let (first, plain) = skip.map(|skip| (self.first_bytes(skip), self.plain_bytes(skip))).unwrap_or_default();
            let by_byte: [Skipping; 256] = std::array::from_fn(|byte| match byte {
                10 if context.takes_skip && context.layout.is_some() => Skipping::Perhaps,
                _ if plain.contains(byte) => Skipping::Plain,
                _ if first.contains(byte) => Skipping::Perhaps,
                _ => Skipping::Stops,
            });
            Arc::new(SkipTable { run: Run::of(|byte| by_byte[byte] == Skipping::Plain), by_byte })
        })
    }

    /// The bytes that repeating `skip` may take alone, starting afresh after them, with the same result.
    fn plain_bytes(&self, skip: TerminalId) -> ByteSet {
        match &**self.matcher(skip) {
            Matcher::Dfa(dfa) => (0..128).filter(|&byte| dfa.restarts_after(byte as u8)).collect(),
            Matcher::Longest(options) => {
                let is_alone = |&(index, (option, _)): &(usize, &(TerminalId, _))| {
                    let mut others = options.iter().enumerate().filter(|(other, _)| *other != index);
                    !others.any(|(_, (other, _))| self.first_bytes(*other).meets(self.all_bytes(*option)))
                };
                let alone = options.iter().enumerate().filter(is_alone);
                alone.map(|(_, (option, _))| self.plain_bytes(*option)).fold(ByteSet::default(), ByteSet::union)
            }
            _ => self.single_bytes(skip),
        }
    }
}

impl Parser<'_> {
    /// The spot before the first terminal of `rule`, when it is started at `at`.
    pub fn begin(&mut self, rule: RuleId, at: usize, variables: Variables) -> Result<Spot> {
        let context = self.engine.grammar.rule(rule).outer;
        let spot = Spot { pos: at as u32, next: at as u32, layout: 0, variables };
        let settings = self.engine.grammar.context(context);
        if settings.takes_skip && settings.layout.is_some() && self.is_line_start(at) {
            return self.open_line(context, spot);
        }
        if self.engine.grammar.lexicons[settings.unit as usize].as_ref().is_some_and(|it| it.lexer == Lexer::Contextual)
        {
            self.steer_lexer(rule, spot)?;
        }
        Ok(Spot { next: self.skip(context, spot.pos, 0)?, ..spot })
    }

    #[inline]
    pub(super) fn byte_at(&self, next: u32) -> usize {
        self.text.as_bytes().get(next as usize).map_or(NO_BYTE, |&byte| byte.into())
    }

    /// Takes as much skip as there is.
    pub fn skip(&mut self, context: ContextId, from: u32, layout: u32) -> Result<u32> {
        let settings = self.engine.grammar.context(context);
        if settings.takes_skip
            && !self.lexemes.is_empty()
            && let Some(lexeme) = self.lexeme(settings.unit, from)?
        {
            return Ok(lexeme.start);
        }
        self.skip_text(context, from, layout)
    }

    /// The same by the text alone, whatever a lexer would say.
    #[inline]
    pub fn skip_text(&mut self, context: ContextId, from: u32, layout: u32) -> Result<u32> {
        let engine = self.engine;
        let (table, settings, mut at) = (engine.skip_table(context), engine.grammar.context(context), from as usize);
        while let Some(&byte) = self.text.as_bytes().get(at) {
            at = match table.by_byte[usize::from(byte)] {
                Skipping::Stops => break,
                Skipping::Plain => at + 1,
                Skipping::Perhaps if byte == b'\n' && settings.layout.is_some() => {
                    match self.layouts.in_brackets(layout) {
                        true => at + 1,
                        false => break,
                    }
                }
                Skipping::Perhaps => {
                    let Some(skip) = settings.skip else { break };
                    let Some(end) =
                        self.end_of(engine.matcher(skip), at, Variables::default())?.filter(|&end| end > at)
                    else {
                        break;
                    };
                    if settings.layout.is_some() { self.within_line(engine.matcher(skip), at, end) } else { end }
                }
            };
        }
        Ok(at as u32)
    }

    /// Where the match that starts at `at` ends.
    pub fn end_of(&mut self, matcher: &Matcher, at: usize, variables: Variables) -> Result<Option<usize>> {
        if matcher.is_pure() || at > self.text.len() {
            return Ok(matcher.end(self.text, at));
        }
        let engine = self.engine;
        Ok(match matcher {
            Matcher::Keyword { literal, word } => match literal.end(self.text, at) {
                Some(end) => {
                    let (own, next) = (self.end_of(word, at, variables)?, self.end_of(word, end, variables)?);
                    literal.is_whole_word(at..end, |from| if from == at { own } else { next }).then_some(end)
                }
                None => None,
            },
            Matcher::Word { token, reserved } => {
                self.end_of(token, at, variables)?.filter(|&end| !reserved.contains(&self.text[at..end]))
            }
            Matcher::Longest(options) => {
                options.iter().try_fold(None, |best, (_, option)| Ok(best.max(self.end_of(option, at, variables)?)))?
            }
            Matcher::Pike(pike) => {
                pike.scan(self.text, at, &self.meter).inspect_err(|_| self.stopped_at = Some(at as u32))?.0
            }
            Matcher::Nested { rule, preferred } => {
                let spot = Spot { pos: at as u32, next: at as u32, layout: 0, variables };
                let goal = if *preferred { Goal::Preferred } else { Goal::Longest };
                self.subparse(*rule, spot, goal)?.map(|end| end.pos as usize)
            }
            Matcher::Variant { whole, alternatives, index } => {
                let end = self.end_of(engine.matcher(*whole), at, variables)?;
                for (tried, &alternative) in alternatives[..=*index].iter().enumerate() {
                    if self.end_of(engine.matcher(alternative), at, variables)? == end {
                        return Ok(end.filter(|_| tried == *index));
                    }
                }
                None
            }
            Matcher::Scanner { unit, function } => {
                self.checks.scan(*unit, function, self.text, at)?.map(|length| at + length)
            }
            _ => None,
        })
    }

    /// The spot after `terminal`, if it stands here.
    pub fn peek(&mut self, terminal: TerminalId, context: ContextId, spot: Spot) -> Result<Option<Spot>> {
        let wanted = self.engine.grammar.terminal(terminal);
        if let Some(lexed) = wanted.lexed
            && let Some(lexeme) = self.lexeme(lexed.unit, spot.next)?
        {
            let (start, end) = (spot.next as usize, lexeme.end as usize);
            let is_there = lexeme.start == spot.next
                && lexed.takes(lexeme.kind)
                && (!matches!(wanted.form, TerminalForm::Variant { .. })
                    || self.end_of(self.engine.matcher(terminal), start, spot.variables)? == Some(end));
            return is_there.then(|| self.past(end, false, context, spot)).transpose();
        }
        match &**self.engine.matcher(terminal) {
            // No token is empty.
            matcher if wanted.lexed.is_some() => {
                let end = self.end_of(matcher, spot.next as usize, spot.variables)?;
                end.filter(|&end| end > spot.next as usize).map(|end| self.past(end, false, context, spot)).transpose()
            }
            Matcher::Newline => self.newline(context, spot),
            Matcher::Indent => self.indent(context, spot),
            Matcher::Dedent => self.dedent(context, spot),
            matcher => match self.end_of(matcher, spot.next as usize, spot.variables)? {
                Some(end) => self.past(end, matches!(matcher, Matcher::Literal(_)), context, spot).map(Some),
                None => Ok(None),
            },
        }
    }

    /// As [`Self::peek`], for a reading that goes on with it.
    pub fn take(&mut self, terminal: TerminalId, context: ContextId, spot: Spot) -> Result<Option<Spot>> {
        let after = self.peek(terminal, context, spot)?;
        self.failure.attempt(terminal, spot);
        match after {
            Some(after) => self.failure.passed(self.text, spot, after),
            None => self.failure.expect(terminal, spot),
        }
        Ok(after)
    }

    fn past(&mut self, end: usize, is_literal: bool, context: ContextId, spot: Spot) -> Result<Spot> {
        if end == spot.next as usize {
            return Ok(spot);
        }
        let matched = &self.text[spot.next as usize..end];
        let layout = match &self.engine.grammar.context(context).layout {
            Some(settings) if is_literal || matched.chars().nth(1).is_none() => {
                self.layouts.past(matched, settings, spot.layout)
            }
            _ => spot.layout,
        };
        Ok(Spot { pos: end as u32, next: self.skip(context, end as u32, layout)?, layout, ..spot })
    }

    /// Matches a string that was computed, as if it were a literal.
    pub fn take_text(&mut self, text: &str, context: ContextId, spot: Spot) -> Result<Option<Spot>> {
        let (engine, at) = (self.engine, spot.next as usize);
        let mut is_there =
            text.is_empty() || self.text.as_bytes().get(at..).is_some_and(|rest| rest.starts_with(text.as_bytes()));
        let settings = engine.grammar.context(context);
        if is_there
            && !text.is_empty()
            && settings.takes_skip
            && let Some(word) = engine.word_for(settings.unit, text, false)
        {
            is_there = self.end_of(engine.matcher(word), at, spot.variables)? == Some(at + text.len());
        }
        if is_there
            && !text.is_empty()
            && settings.takes_skip
            && let Some(lexeme) = self.lexeme(settings.unit, spot.next)?
        {
            is_there = lexeme.end as usize == at + text.len();
        }
        if !is_there {
            self.failure.expect_text(text, spot);
            return Ok(None);
        }
        let after = self.past(at + text.len(), true, context, spot)?;
        self.failure.passed(self.text, spot, after);
        Ok(Some(after))
    }

    /// Matches `terminal` as often as the site says.
    pub(super) fn take_times(
        &mut self,
        site: SiteId,
        terminal: TerminalId,
        context: ContextId,
        mut spot: Spot,
    ) -> Result<Option<Spot>> {
        let Some(count) = self.ask(site, spot, &[])? else { return Ok(None) };
        let Pattern::Integer(count) = self.checks.inspect(count.locals) else { return Ok(None) };
        for _ in 0..count {
            match self.take(terminal, context, spot)? {
                Some(after) if after == spot => break,
                Some(after) => spot = after,
                None => {
                    self.furthest = self.furthest.max(spot.pos);
                    return Ok(None);
                }
            }
        }
        Ok(Some(spot))
    }

    fn is_line_start(&self, at: usize) -> bool {
        at == self.start || matches!(self.text.as_bytes()[at - 1], b'\n' | b'\r')
    }

    pub fn assert(&mut self, assertion: Assertion, context: ContextId, spot: Spot) -> Result<Option<Spot>> {
        let settings = self.engine.grammar.context(context);
        let holds = match assertion {
            Assertion::Adjacent | Assertion::Gap => {
                let skipping = crate::grammar::main_context(settings.unit);
                let next = if settings.takes_skip {
                    spot.next
                } else {
                    self.skip(skipping, spot.pos, spot.layout)?.max(spot.next)
                };
                let is_apart = next & !PENDING > spot.pos;
                if assertion == Assertion::Gap && is_apart {
                    return Ok(Some(Spot { next, ..spot }));
                }
                assertion == Assertion::Adjacent && !is_apart
            }
            Assertion::InputStart => spot.pos as usize == self.start,
            Assertion::InputEnd => spot.next as usize == self.text.len(),
            Assertion::LineStart => self.is_line_start(spot.ahead() as usize),
        };
        if !holds {
            self.failure.expect_assertion(assertion, spot);
        }
        Ok(holds.then_some(spot))
    }

    /// Comes back to the caller, whose `next` was `before`.
    pub(super) fn leave(&mut self, outer: ContextId, before: u32, spot: Spot) -> Result<Spot> {
        let next = match self.engine.grammar.context(outer) {
            _ if spot.pos <= before & !PENDING => before,
            settings if settings.layout.is_some() && settings.takes_skip && self.is_line_start(spot.pos as usize) => {
                return self.open_line(outer, spot);
            }
            _ => self.skip(outer, spot.pos, spot.layout)?,
        };
        Ok(Spot { next, ..spot })
    }

    /// Runs a site, and gives the variables after it unless the reading fails there.
    pub fn ask(&mut self, site: SiteId, spot: Spot, entries: &[Entry]) -> Result<Option<Variables>> {
        Ok(match self.checks.answer(site, spot.variables, entries)? {
            Verdict::Passed(variables) => Some(variables),
            Verdict::Failed(message) => {
                self.failure.refuse(site, message, spot);
                None
            }
        })
    }

    /// Whether `rule` matches some text from here on.
    pub fn looks_at(&mut self, rule: RuleId, negative: bool, spot: Spot) -> Result<bool> {
        let is_there = self.subparse(rule, spot, Goal::Any)?.is_some();
        if !is_there && !negative && self.failure.watches(spot) {
            let first = self.engine.grammar.first(rule).into_iter().filter(|&terminal| terminal != ANYTHING);
            first.for_each(|terminal| self.failure.expect(terminal, spot));
        }
        if is_there && negative {
            self.failure.expect_other(spot);
        }
        Ok(is_there != negative)
    }
}
