//! Under `layout`, judges where a line with an error ends. No rule can say which brackets are open
//! after an error, so they are counted, passing over skip and quoted tokens.

use crate::engine::Parser;
use crate::engine::layout::Due;
use crate::grammar::lowered::ContextId;
use crate::grammar::main_context;
use crate::text::Result;

/// How far out a closing bracket looks for its partner.
const NEARBY: usize = 4;

pub(super) struct BrokenLine {
    /// Line ends before this are inside brackets or tokens.
    pub bracketed_until: usize,
    /// The line end before the error, if a bracket was open there that may never be closed.
    pub may_end_at: Option<usize>,
}

impl Parser<'_> {
    /// Reads from the `start` of a rule to the end of the line, with its continuations, that holds `error`.
    pub(super) fn broken_line(&mut self, context: ContextId, start: usize, error: usize) -> Result<BrokenLine> {
        let (text, settings) = (self.text, self.engine.grammar.context(context));
        let (context, brackets) = (main_context(settings.unit), settings.layout.as_ref().map(|it| &it.brackets[..]));
        let brackets = brackets.unwrap_or_default();
        // A line that ends so is taken for a header, and the deeper lines after it for its block.
        let header_ends = self.engine.grammar.header_ends();
        let is_closing = |at: usize| brackets.iter().any(|&(_, close)| text[at..].starts_with(close));
        let first_line = text[self.start..start].rfind('\n').map_or(self.start, |end| self.start + end + 1);
        let mut indentation = self.next_line(context, first_line)?.1;
        if start == error && self.due(context, self.failure.spot)? == Some(Due::Indent) {
            // It hangs under the line before, and so do those at its column.
            indentation = indentation.saturating_sub(1);
        }
        // What would close each open bracket, and where it was opened.
        let mut open: Vec<(char, usize)> = Vec::new();
        let (mut at, mut last) = (start, ' ');
        let mut line = BrokenLine { bracketed_until: 0, may_end_at: None };
        // The line has ended, unless the deeper ones after it close a bracket that was never opened.
        let mut has_ended = false;
        let mut follows_header = false;
        loop {
            let token_end = at;
            at = self.skip(context, at as u32, 0)? as usize;
            if let Some(c) = text[at..].chars().next().filter(|&c| c != '\n') {
                if let Some(&(_, close)) = brackets.iter().find(|&&(opening, _)| opening == c) {
                    open.push((close, at));
                } else if is_closing(at) {
                    // Of its own kind, though one inside that was left open; or else of the wrong kind.
                    let nearby = open.iter().enumerate().rev().take(NEARBY).find(|(_, (close, _))| *close == c);
                    let partner = nearby.map_or(open.len().saturating_sub(1), |(index, _)| index);
                    if at >= error && open.get(partner).is_none_or(|&(_, opened)| opened < error) {
                        let may_end_at = line.may_end_at.filter(|_| follows_header);
                        (line, has_ended) = (BrokenLine { bracketed_until: at, may_end_at }, false);
                    }
                    open.truncate(partner);
                }
                (at, last) = (self.past_token(at, c)?, c);
                continue;
            }
            let (next, column) = self.next_line(context, (at + 1).min(text.len()))?;
            let (next, hangs) = (next as usize, column > indentation || is_closing(next as usize));
            let goes_on = if open.is_empty() && at >= error {
                if !std::mem::replace(&mut has_ended, true) {
                    line.bracketed_until = token_end;
                }
                column > indentation && at > error && !header_ends.contains(&last)
            } else {
                // A bracket that is still open where the next statement seems to begin is never closed.
                let wants_more = last == ',' || brackets.iter().any(|&(opening, _)| opening == last);
                next < error || wants_more || (hangs && (at < error || !header_ends.contains(&last)))
            };
            if at < error {
                line.may_end_at = (!open.is_empty()).then_some(at);
                follows_header = header_ends.contains(&last);
                indentation = if open.is_empty() { column } else { indentation };
            }
            if next == text.len() || !(goes_on || (at < error && open.is_empty())) {
                return Ok(line);
            }
            at = next;
        }
    }
}
