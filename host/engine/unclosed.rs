//! Finds the comment, string or other token that an error comes from because it is never closed.

use super::terminal::Matcher;
use super::{Goal, Parser, Spot, Variables};
use crate::grammar::lowered::{RuleId, TerminalForm, TerminalId};
use crate::text::{Diagnostic, Result, Source, is_word_part, quote};

pub(super) const QUOTES: [char; 3] = ['"', '\'', '`'];
/// Only a token that holds free text can go on with this.
const FREE_TEXT: &str = " x1";

#[derive(Clone, Copy)]
pub(super) struct Unclosed {
    pub start: usize,
    /// The end of the line or of the input, where it can go no further.
    pub stop: usize,
    /// `None` for a string that rules make of single characters.
    terminal: Option<TerminalId>,
    is_skip: bool,
}

/// Whether `text` begins with a quote, perhaps after a prefix such as `r` or `r#`.
pub(crate) fn opens_quote(text: &str) -> bool {
    text.trim_start_matches(is_word_part).trim_start_matches(['#', '$', '@']).starts_with(QUOTES)
}

impl Parser<'_> {
    /// How far from `at` on the text could be the start of a match.
    pub(super) fn reach(&mut self, matcher: &Matcher, at: usize) -> Result<usize> {
        Ok(match matcher {
            Matcher::Longest(options) => {
                options.iter().try_fold(at, |most, (_, option)| Ok(most.max(self.reach(option, at)?)))?
            }
            Matcher::Word { token, .. } => self.reach(token, at)?,
            Matcher::Variant { whole, .. } => self.reach(self.engine.matcher(*whole), at)?,
            Matcher::Nested { rule, preferred } => {
                let spot = Spot { pos: at as u32, next: at as u32, ..Spot::default() };
                self.search_subparse(*rule, spot, if *preferred { Goal::Preferred } else { Goal::Longest })?.1 as usize
            }
            _ => matcher.reach(self.text, at).unwrap_or(at),
        })
    }

    /// Whether a match of it begins with something of its own, so that it is not just any text.
    pub(super) fn has_opening(&self, terminal: TerminalId) -> bool {
        let is_token = matches!(self.engine.grammar.terminal(terminal).form, TerminalForm::Regex(_))
            || self.engine.grammar.body_of(terminal).is_some();
        let first = self.engine.first_bytes(terminal);
        is_token && !(first.contains(b' '.into()) && first.contains(b'x'.into()))
    }

    /// Whether `terminal` opens at `start`, and is still open where its line or the input ends.
    fn runs_out(&mut self, terminal: TerminalId, start: usize, is_skip: bool) -> Result<Option<Unclosed>> {
        let (text, matcher) = (self.text, self.engine.matcher(terminal));
        if !self.engine.first_bytes(terminal).contains(self.byte_at(start as u32)) {
            return Ok(None);
        }
        let (mut stop, end) = (self.reach(matcher, start)?, self.end_of(matcher, start, Variables::default())?);
        let first = char::from(text.as_bytes()[start]);
        // What a string cannot hold is the lesser mistake, if no quote comes after that either.
        if stop > start && end.is_none() && QUOTES.contains(&first) && self.past_quote(stop, first).is_none() {
            stop += text[stop..].find(['\n', '\r']).unwrap_or(text.len() - stop);
        }
        let is_at_end = stop == text.len() || matches!(text.as_bytes()[stop], b'\n' | b'\r');
        if stop == start || !is_at_end || end >= Some(stop) {
            return Ok(None);
        }
        let read = &text[start..stop];
        let holds_free_text = match matcher.has_tables() {
            true => matcher.may_begin_with(&format!("{read}{FREE_TEXT}")),
            false => !read.starts_with(is_word_part) && read.chars().nth(1).is_some(),
        };
        let unclosed = Unclosed { start, stop, terminal: Some(terminal), is_skip };
        Ok((holds_free_text || opens_quote(read)).then_some(unclosed))
    }

    /// After [`Self::watch`]: the first token that is open at the error, and never closed.
    ///
    /// It may open some way before the error, since a reading can take the `/` of `/*` for something else.
    pub(super) fn find_unclosed(&mut self, rule: RuleId) -> Result<Option<Unclosed>> {
        let (grammar, error) = (&*self.engine.grammar, self.error_offset());
        let mut attempts = std::mem::take(&mut self.failure.attempts);
        attempts.extend(grammar.outer_terminals().iter().map(|&terminal| (error, terminal)));
        attempts.retain(|&(start, _)| start <= error);
        attempts.sort_unstable();
        attempts.dedup();
        let skip = grammar.context(grammar.rule(rule).outer).skip;
        for here in attempts.chunk_by(|a, b| a.0 == b.0) {
            let tokens: Vec<_> = here.iter().map(|it| it.1).filter(|&terminal| self.has_opening(terminal)).collect();
            for terminal in skip.into_iter().chain(tokens) {
                let found = self.runs_out(terminal, here[0].0 as usize, Some(terminal) == skip)?;
                if found.is_some_and(|it| it.stop >= error as usize) {
                    return Ok(found);
                }
            }
        }
        let (stop, start) = (error as usize, self.open_quote());
        let is_at_end = self.text[stop..].chars().next().is_none_or(|next| next == '\n' || next == '\r');
        Ok(start.filter(|_| is_at_end).map(|start| Unclosed { start, stop, terminal: None, is_skip: false }))
    }

    /// Where the string opens that the error lies in, if rules read its quotes and what is between them.
    pub(super) fn open_quote(&mut self) -> Option<usize> {
        let expected = self.expected();
        let (start, sign) = self.open_brackets().pop()?;
        (QUOTES.contains(&sign) && expected.iter().any(|it| it.name == quote(&sign.to_string()))).then_some(start)
    }

    pub(super) fn describe_unclosed(&self, source: &Source, unclosed: Unclosed) -> Diagnostic {
        let Unclosed { start, stop, terminal, is_skip } = unclosed;
        let (read, shown) = (&self.text[start..stop], terminal.map(|it| &*self.engine.grammar.terminal(it).shown));
        let what = match shown {
            _ if is_skip => "comment",
            _ if opens_quote(read) => "string",
            Some(shown) if shown.starts_with(is_word_part) => {
                ["a ", "an ", "the "].iter().find_map(|article| shown.strip_prefix(article)).unwrap_or(shown)
            }
            _ => "token",
        };
        let opening = source.place(start..self.text.ceil_char_boundary(start + 1));
        let mut diagnostic = Diagnostic::error(format!("this {what} is never closed")).label(opening, "opened here");
        let takes_line_end = |matcher: &Matcher| !matcher.has_tables() || matcher.may_begin_with(&format!("{read}\n"));
        diagnostic.is_incomplete =
            stop == self.text.len() && terminal.is_none_or(|it| takes_line_end(self.engine.matcher(it)));
        match stop == self.text.len() {
            true => diagnostic,
            false => diagnostic.label(source.place(stop..stop), "it cannot go on past the end of this line"),
        }
    }
}
