//! Writes a rope out: with indentation, with each comment once, and so that a line comment swallows nothing.

use crate::limits::Meter;
use crate::text::{Result, Source};
use crate::tree::Comment;
use rustc_hash::FxHashSet;
use std::ops::Range;

const LINE_ENDS: [char; 2] = ['\n', '\r'];

/// How a comment stands to the text beside it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Placing {
    /// Between what it stood between.
    InPlace,
    /// It was moved, to stand before what follows.
    Leading,
    /// It was moved, to stand after what came before.
    Trailing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Comments {
    /// They are only noted, for code to see the text without them.
    LeftOut,
    /// After a line comment, a new line is begun where none follows.
    Breaking,
    /// A line comment waits for the end of its line, as the notation gives line ends a meaning.
    Waiting,
}

pub(super) struct Writer<'a> {
    source: &'a Source,
    meter: &'a Meter,
    /// Line ends are as the source's file had them.
    as_saved: bool,
    comments: Comments,
    pub out: String,
    /// All that a line is indented by, and where each part of that begins.
    prefix: String,
    levels: Vec<usize>,
    /// How much of the prefix the present line has.
    indented: usize,
    written: FxHashSet<usize>,
    /// Those that are left out or waiting, each with the length of the output when it came.
    pub held: Vec<(usize, Comment)>,
    /// Where the last line comment ends in the output.
    comment_end: Option<usize>,
    /// What must come before more text on this line: a line end, or the blank that a comment was as good as.
    separator: Option<char>,
}

impl<'a> Writer<'a> {
    pub fn new(source: &'a Source, meter: &'a Meter, as_saved: bool, comments: Comments) -> Self {
        let (out, prefix, levels, written, held) = Default::default();
        let (indented, comment_end, separator) = (0, None, None);
        Self { source, meter, as_saved, comments, out, prefix, levels, indented, written, held, comment_end, separator }
    }

    pub fn reserve(&mut self, length: u64) -> Result<()> {
        self.meter.check_room(length).map(|()| self.out.reserve(length as usize))
    }

    pub fn indent(&mut self, prefix: &str) {
        self.levels.push(self.prefix.len());
        self.prefix.push_str(prefix);
    }

    pub fn outdent(&mut self) {
        self.prefix.truncate(self.levels.pop().unwrap_or(0));
        self.indented = self.indented.min(self.prefix.len());
    }

    pub fn copy(&mut self, range: Range<usize>) -> Result<()> {
        self.text(&self.source.text()[range.clone()], Some(range.start))
    }

    pub fn write(&mut self, text: &str) -> Result<()> {
        self.text(text, None)
    }

    /// `origin` is where the text stands in the source, if it does.
    fn text(&mut self, text: &str, mut origin: Option<usize>) -> Result<()> {
        let is_waiting = self.comments == Comments::Waiting && !self.held.is_empty();
        if self.prefix.is_empty() && self.separator.is_none() && !is_waiting {
            self.append(text, origin);
            return Ok(());
        }
        for line in text.split_inclusive('\n') {
            let content = line.trim_end_matches(LINE_ENDS);
            let shown = if self.separator == Some('\n') { content.trim_start() } else { content };
            if !shown.is_empty() {
                self.make_way(shown)?;
                self.append(shown, origin.map(|start| start + content.len() - shown.len()));
            }
            if content.len() < line.len() {
                self.separator = None;
                self.write_waiting();
                self.append(&line[content.len()..], origin.map(|start| start + content.len()));
                self.indented = 0;
            }
            origin = origin.map(|start| start + line.len());
        }
        Ok(())
    }

    fn append(&mut self, text: &str, origin: Option<usize>) {
        match origin {
            _ if !self.as_saved => self.out.push_str(text),
            Some(start) => self.source.push_original(start..start + text.len(), &mut self.out),
            None => self.source.push_inserted(text, &mut self.out),
        }
    }

    /// Writes what is owed before `text`, which holds no line end at its start.
    fn make_way(&mut self, text: &str) -> Result<()> {
        match self.separator.take() {
            Some('\n') => self.break_line(),
            Some(blank) if !text.starts_with(char::is_whitespace) && !self.ends_in_blank() => self.out.push(blank),
            _ => {}
        }
        if self.indented < self.prefix.len() {
            self.meter.check_room(self.prefix.len() as u64)?;
            self.out.push_str(&self.prefix[self.indented..]);
            self.indented = self.prefix.len();
        }
        Ok(())
    }

    fn ends_in_blank(&self) -> bool {
        self.out.chars().next_back().is_none_or(char::is_whitespace)
    }

    /// Begins a line that is indented as the present one is.
    fn break_line(&mut self) {
        let line = &self.out[self.out.rfind(LINE_ENDS).map_or(0, |end| end + 1)..];
        let margin = format!("\n{}", &line[..line.len() - line.trim_start().len()]);
        self.append(&margin, None);
        self.indented = self.indented.min(margin.len() - 1);
    }

    /// Where the output ends but for blanks, and whether the present line has no more than those.
    fn solid_end(&self) -> (usize, bool) {
        let end = self.out.trim_end().len().max(self.comment_end.unwrap_or(0));
        (end, end == 0 || self.out[end..].contains(LINE_ENDS))
    }

    pub fn comment(&mut self, comment: Comment, placing: Placing) -> Result<()> {
        let text = &self.source.text()[comment.start..comment.end];
        let is_new = self.written.insert(comment.start);
        if !is_new || self.comments == Comments::LeftOut {
            self.held.extend(is_new.then_some((self.out.len(), comment)));
            self.separator = self.separator.or((placing == Placing::InPlace).then_some(' '));
            return Ok(());
        }
        let (solid_end, begins_line) = self.solid_end();
        let follows_line_comment = self.comment_end == Some(solid_end);
        if placing == Placing::Trailing && comment.is_after && begins_line && solid_end > 0 && !follows_line_comment {
            let blanks = self.out.split_off(solid_end);
            self.out.push(' ');
            self.put(comment);
            self.out.push_str(&blanks);
            return Ok(());
        }
        if comment.is_line && self.comments == Comments::Waiting && !begins_line && !follows_line_comment {
            self.held.push((if placing == Placing::InPlace { self.out.len() } else { usize::MAX }, comment));
            return Ok(());
        }
        if placing != Placing::InPlace {
            self.separator = self.separator.or(Some(' '));
        }
        self.make_way(text)?;
        self.put(comment);
        let had_own_line = self.source.text()[comment.end..].trim_start_matches([' ', '\t']).starts_with(LINE_ENDS);
        self.separator = match placing {
            _ if comment.is_line => Some('\n'),
            Placing::InPlace => None,
            _ if begins_line && had_own_line => Some('\n'),
            _ => (placing == Placing::Leading).then_some(' '),
        };
        Ok(())
    }

    fn put(&mut self, comment: Comment) {
        self.append(&self.source.text()[comment.start..comment.end], Some(comment.start));
        self.comment_end = comment.is_line.then_some(self.out.len()).or(self.comment_end);
    }

    fn write_waiting(&mut self) {
        let waiting = if self.comments == Comments::Waiting { std::mem::take(&mut self.held) } else { vec![] };
        for (place, comment) in waiting {
            if self.comment_end == Some(self.out.len()) {
                self.break_line();
            } else if place != self.out.len() && !self.ends_in_blank() {
                self.out.push(' ');
            }
            self.put(comment);
        }
    }

    /// `rest` is the text that will follow. Comments that must wait for the end of a line in that stay `held`.
    pub fn finish(&mut self, rest: &str) {
        let ends_line = rest.trim_start_matches([' ', '\t']).chars().next().is_none_or(|c| LINE_ENDS.contains(&c));
        if ends_line {
            self.write_waiting();
        } else if self.separator == Some('\n') {
            self.break_line();
        }
    }
}
