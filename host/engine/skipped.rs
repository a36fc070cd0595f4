//! Finds the comments in what a parse has skipped.

use super::{Parser, Variables};
use crate::text::Result;
use std::ops::Range;

impl Parser<'_> {
    /// Adds the pieces of skip in `gap` that are not blanks, each with whether it runs to the end of its line.
    pub fn comments_in(&mut self, gap: Range<usize>, found: &mut Vec<(Range<usize>, bool)>) -> Result<()> {
        let (engine, text, mut at) = (self.engine, self.text, gap.start);
        while at < gap.end && !text[at..gap.end].trim_start().is_empty() {
            // Between two notations, the skip of either may stand.
            let mut longest = None;
            for context in engine.grammar.contexts.iter().filter(|context| context.takes_skip) {
                let Some(matcher) = context.skip.map(|skip| engine.matcher(skip)) else { continue };
                let end = self.end_of(matcher, at, Variables::default())?.map_or(at, |end| end.min(gap.end));
                if end > longest.map_or(at, |(end, _)| end) {
                    longest = Some((end, matcher));
                }
            }
            let Some((end, matcher)) = longest else {
                at = text.ceil_char_boundary(at + 1);
                continue;
            };
            let piece = text[at..end].trim_start();
            let (start, piece) = (end - piece.len(), piece.trim_end_matches(['\n', '\r']));
            if !piece.is_empty() {
                let ends_line = text[start + piece.len()..].chars().next().is_none_or(|c| c == '\n' || c == '\r');
                let is_line = ends_line && matcher.end(&format!("{piece}x"), 0) != Some(piece.len());
                found.push((start..start + if is_line { piece } else { piece.trim_end() }.len(), is_line));
            }
            at = end;
        }
        Ok(())
    }
}
