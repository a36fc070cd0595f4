//! Indentation by Python's rules: the terminals `newline`, `indent` and `dedent`.

use super::spot::PENDING;
use super::terminal::Matcher;
use super::{Parser, Spot};
use crate::grammar::definition::Layout;
use crate::grammar::lowered::ContextId;
use crate::text::Result;
use rustc_hash::FxHashMap;

/// Set in [`Spot::layout`] once the end of input has closed the last line.
const CLOSED: u32 = 1 << 31;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Level {
    /// At this column.
    Block(u32),
    /// Lines at this column, whose header recovery passed over. They open and close with no terminal.
    Orphan(u32),
    Bracket,
}

/// What stands between a line end and a line that is not at the column of the block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Due {
    Indent,
    Dedent,
    /// The line is less deep, but at the column of no open block.
    Misfit,
}

/// Stacks of open blocks and brackets. Equal stacks have equal names, and 0 is empty.
#[derive(Clone, Default)]
pub(super) struct Layouts {
    /// The stack below, and the top.
    levels: Vec<(u32, Level)>,
    names: FxHashMap<(u32, Level), u32>,
}

impl Layouts {
    fn top(&self, layout: u32) -> (u32, Level) {
        (layout & !CLOSED).checked_sub(1).map_or((0, Level::Block(0)), |index| self.levels[index as usize])
    }

    fn push(&mut self, below: u32, level: Level) -> u32 {
        *self.names.entry((below, level)).or_insert_with(|| {
            self.levels.push((below, level));
            self.levels.len() as u32
        })
    }

    fn column(&self, layout: u32) -> Option<u32> {
        match self.top(layout).1 {
            Level::Block(column) | Level::Orphan(column) => Some(column),
            Level::Bracket => None,
        }
    }

    /// The stack without the orphans that a line at `column` ends.
    fn settled(&self, mut layout: u32, column: u32) -> u32 {
        while let (below, Level::Orphan(own)) = self.top(layout)
            && (column < own || self.column(below) == Some(column))
        {
            layout = below;
        }
        layout
    }

    pub fn in_brackets(&self, layout: u32) -> bool {
        self.top(layout).1 == Level::Bracket
    }

    pub fn with_bracket(&mut self, layout: u32) -> u32 {
        self.push(layout, Level::Bracket)
    }

    /// The stack after the brackets in `text`.
    pub fn past(&mut self, text: &str, settings: &Layout, mut layout: u32) -> u32 {
        for c in text.chars() {
            if self.in_brackets(layout) && settings.brackets.iter().any(|&(_, close)| close == c) {
                layout = self.top(layout).0;
            } else if settings.brackets.iter().any(|&(open, _)| open == c) {
                layout = self.with_bracket(layout);
            }
        }
        layout
    }
}

impl Parser<'_> {
    /// Where the match of `skip` over `at..end` ends if it leaves line ends alone, as it does when it can.
    pub(super) fn within_line(&self, skip: &Matcher, at: usize, end: usize) -> usize {
        let Some(length) = self.text[at..end].find('\n') else { return end };
        let line = &self.text[..at + length];
        let cut = skip.end(line, at).filter(|&cut| cut > at);
        cut.unwrap_or(if line[at..].trim().is_empty() { line.len() } else { end })
    }

    /// From the start of a line: the first thing on a line that counts, and that line's indentation.
    pub(super) fn next_line(&mut self, context: ContextId, mut line: usize) -> Result<(u32, u32)> {
        let settings = self.engine.grammar.context(context);
        let (tab, context) =
            (settings.layout.as_ref().map_or(8, |layout| layout.tab), crate::grammar::main_context(settings.unit));
        let bytes = self.text.as_bytes();
        loop {
            let blanks = bytes[line..].iter().take_while(|byte| b" \t\x0C".contains(byte));
            let (length, column) = blanks.fold((0, 0u32), |(length, column), byte| match byte {
                b' ' => (length + 1, column.saturating_add(1)),
                b'\t' => (length + 1, (column / tab).saturating_add(1).saturating_mul(tab)),
                _ => (length + 1, 0),
            });
            let next = self.skip(context, (line + length) as u32, 0)?;
            match bytes.get(next as usize) {
                Some(b'\n') => line = next as usize + 1,
                Some(_) => return Ok((next, column)),
                None => return Ok((next, 0)),
            }
        }
    }

    /// `spot`, before a line at `column` whose first terminal would start at its `next`.
    fn facing(&mut self, spot: Spot, column: u32) -> Spot {
        let (next, layout) = (spot.ahead(), self.layouts.settled(spot.layout & !CLOSED, column));
        if layout != spot.layout & !CLOSED {
            self.recovery.after_orphans.insert(next);
        }
        let is_due = self.layouts.column(layout).is_some_and(|block| block != column);
        Spot { next: if is_due { next | PENDING } else { next }, layout: layout | (spot.layout & CLOSED), ..spot }
    }

    /// Goes on from the start of a line, where an indent or dedent may be due.
    pub(super) fn open_line(&mut self, context: ContextId, spot: Spot) -> Result<Spot> {
        let (next, column) = self.next_line(context, spot.pos as usize)?;
        Ok(self.facing(Spot { next, ..spot }, column))
    }

    pub(super) fn newline(&mut self, context: ContextId, spot: Spot) -> Result<Option<Spot>> {
        let (bytes, pos) = (self.text.as_bytes(), spot.pos as usize);
        if bytes.get(spot.next as usize) == Some(&b'\n') {
            return self.open_line(context, Spot { pos: spot.next + 1, ..spot }).map(Some);
        }
        let is_open = pos > self.start && bytes[pos - 1] != b'\n' && spot.layout & CLOSED == 0;
        if spot.next as usize != bytes.len() || !is_open || self.layouts.in_brackets(spot.layout) {
            return Ok(None);
        }
        Ok(Some(self.facing(Spot { layout: spot.layout | CLOSED, ..spot }, 0)))
    }

    /// What must be taken before the line ahead, and that line's column.
    fn pending(&mut self, context: ContextId, spot: Spot) -> Result<Option<(Due, u32)>> {
        if spot.next & PENDING == 0 {
            return Ok(None);
        }
        let column = if spot.layout & CLOSED == 0 { self.next_line(context, spot.pos as usize)?.1 } else { 0 };
        let outer = self.layouts.column(self.layouts.top(spot.layout).0);
        let due = match Some(column) {
            line if line > self.layouts.column(spot.layout) => Due::Indent,
            line if line <= outer => Due::Dedent,
            _ => Due::Misfit,
        };
        Ok(Some((due, column)))
    }

    pub(super) fn due(&mut self, context: ContextId, spot: Spot) -> Result<Option<Due>> {
        Ok(self.pending(context, spot)?.map(|(due, _)| due))
    }

    pub(super) fn indent(&mut self, context: ContextId, spot: Spot) -> Result<Option<Spot>> {
        let Some((Due::Indent, column)) = self.pending(context, spot)? else { return Ok(None) };
        Ok(Some(Spot { next: spot.ahead(), layout: self.layouts.push(spot.layout, Level::Block(column)), ..spot }))
    }

    pub(super) fn dedent(&mut self, context: ContextId, spot: Spot) -> Result<Option<Spot>> {
        let Some((Due::Dedent, column)) = self.pending(context, spot)? else { return Ok(None) };
        let layout = self.layouts.top(spot.layout).0 | (spot.layout & CLOSED);
        Ok(Some(self.facing(Spot { layout, ..spot }, column)))
    }

    /// For recovery: lets the lines ahead, if they fit no open block, go on as part of the present one.
    pub(super) fn adopt_block(&mut self, context: ContextId, spot: Spot) -> Result<Spot> {
        let Some((Due::Indent | Due::Misfit, column)) = self.pending(context, spot)? else { return Ok(spot) };
        Ok(Spot { next: spot.ahead(), layout: self.layouts.push(spot.layout, Level::Orphan(column)), ..spot })
    }
}
