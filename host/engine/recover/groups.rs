//! What recovery passes over whole: words, strings and bracketed groups. No rule can say what stands after an
//! error, so this goes by the grammar's terminals alone.

use crate::engine::Parser;
use crate::engine::failure::BRACKETS;
use crate::engine::unclosed::{QUOTES, opens_quote};
use crate::grammar::lowered::{ContextId, TerminalForm};
use crate::grammar::main_context;
use crate::text::{Result, is_word_part};

/// How often the input may be read in the search for closing brackets.
const REREADINGS: usize = 16;

impl Parser<'_> {
    /// Whether some literal in a rule passes `test`.
    fn has_literal(&self, test: impl Fn(&str) -> bool) -> bool {
        let grammar = &self.engine.grammar;
        let mut forms = grammar.outer_terminals().iter().map(|&terminal| &grammar.terminal(terminal).form);
        forms.any(|form| matches!(form, TerminalForm::Literal { text, .. } if test(text)))
    }

    /// The pair that `sign` belongs to, if the grammar has such brackets.
    pub(super) fn pair_of(&self, sign: char) -> Option<(char, char)> {
        let (open, close) = BRACKETS.into_iter().find(|&(open, close)| sign == open || sign == close)?;
        (self.has_literal(|text| text.contains(open)) && self.has_literal(|text| text.contains(close)))
            .then_some((open, close))
    }

    /// The end of the word, string or other character that begins with `first` at `at`.
    pub(in crate::engine) fn past_token(&mut self, at: usize, first: char) -> Result<usize> {
        let (engine, text) = (self.engine, self.text);
        let word = text[at..].find(|c| !is_word_part(c)).unwrap_or(text.len() - at);
        let (mut end, is_quoted) = (at + word.max(first.len_utf8()), opens_quote(&text[at..]));
        if word > 0 && !is_quoted {
            return Ok(end);
        }
        let mut is_string = false;
        for &terminal in engine.grammar.outer_terminals() {
            // Where `/` divides, it is not taken for the start of a regex.
            if engine.first_bytes(terminal).contains(self.byte_at(at as u32))
                && self.has_opening(terminal)
                && (is_quoted || !self.has_literal(|text| text.starts_with(first)))
            {
                is_string = QUOTES.contains(&first);
                end = end.max(self.end_of(engine.matcher(terminal), at, Default::default())?.unwrap_or(0));
            }
        }
        // It holds something that it may not, or rules read it.
        if end == at + 1 && (is_string || (first == '"' && self.has_literal(|text| text == "\""))) {
            return Ok(self.past_quote(end, first).unwrap_or(end));
        }
        Ok(end)
    }

    /// The end of the next `quote` on the line that has no backslash before it.
    pub(in crate::engine) fn past_quote(&self, from: usize, quote: char) -> Option<usize> {
        let mut line = self.text[from..].char_indices().take_while(|&(_, c)| c != '\n');
        loop {
            match line.next()? {
                (_, '\\') => _ = line.next(),
                (at, c) if c == quote => return Some(from + at + 1),
                _ => {}
            }
        }
    }

    /// Where the bracket that opens at `start` closes, if it seems to.
    pub(super) fn closer_of(&mut self, context: ContextId, start: usize) -> Result<Option<usize>> {
        if let Some(&known) = self.recovery.closers.get(&start) {
            return Ok(known);
        }
        let sign = self.text[start..].chars().next().unwrap_or_default();
        let Some(pair) = self.pair_of(sign).filter(|&(open, _)| open == sign) else { return Ok(None) };
        if self.recovery.searched > REREADINGS * self.text.len() + (1 << 20) {
            return Ok(None);
        }
        let (stop, is_closed) = self.search_closer(context, start, pair)?;
        self.recovery.searched += stop - start;
        Ok(*self.recovery.closers.entry(start).or_insert(is_closed.then_some(stop)))
    }

    /// A later mistake may leave a closer over, which would then hide all that stands before it. So the search ends
    /// where the indentation says that the group is over.
    fn search_closer(
        &mut self,
        context: ContextId,
        start: usize,
        (open, close): (char, char),
    ) -> Result<(usize, bool)> {
        let (text, settings) = (self.text, self.engine.grammar.context(context));
        let indentation = |at: usize| {
            let line = &text[text[..at].rfind('\n').map_or(0, |end| end + 1)..];
            line.len() - line.trim_start_matches([' ', '\t']).len()
        };
        let (mut at, mut depth, mut last) = (start + 1, 1usize, open);
        let (mut own, mut is_block) = (None, false);
        loop {
            let (token_end, context) = (at, main_context(settings.unit));
            at = self.skip(context, at as u32, 0)? as usize;
            while text[at..].starts_with(['\n', '\r']) {
                at = self.skip(context, at as u32 + 1, 0)? as usize;
            }
            let Some(first) = text[at..].chars().next() else { return Ok((at, false)) };
            if text[token_end..at].contains('\n') {
                is_block |= token_end == start + 1;
                let own = *own.get_or_insert_with(|| indentation(start));
                let is_over = match BRACKETS.iter().any(|&(_, closing)| closing == first) {
                    true => indentation(at) < own,
                    false => indentation(at) <= own && !is_block && last != ',',
                };
                // Under `layout`, lines are judged by their own rules.
                if is_over || settings.layout.is_some() {
                    return Ok((at, false));
                }
            }
            depth = depth + usize::from(first == open) - usize::from(first == close);
            if depth == 0 {
                return Ok((at, true));
            }
            (at, last) = (self.past_token(at, first)?, first);
        }
    }
}
