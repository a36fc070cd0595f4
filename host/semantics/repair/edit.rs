//! The changes that repair makes to a text, and the way back from the changed text.

use crate::engine::Filler;
use crate::text::{is_word_part, quote};
use std::ops::Range;

/// Characters of a deleted text that a message shows.
const LONGEST_SHOWN: usize = 30;
const MOST_NAMED: usize = 6;

/// Terminals put in the place of a stretch of the original text. Either may be empty.
#[derive(Clone, Debug)]
pub(super) struct Edit {
    pub range: Range<usize>,
    pub fillers: Vec<Filler>,
    /// They, with the blanks that they need.
    pub text: String,
}

/// Writes fillers out.
#[derive(Clone, Copy)]
pub(super) struct Speller<'a> {
    pub original: &'a str,
    pub skips_blanks: bool,
}

/// Whether two characters could be read as one token.
fn may_join(left: char, right: char) -> bool {
    let is_operator = |c: char| c.is_ascii_punctuation() && !"()[]{},;\"'`".contains(c);
    let is_wordy = |c: char| is_word_part(c) || "\"'`.".contains(c);
    (is_wordy(left) && is_wordy(right)) || (is_operator(left) && is_operator(right))
}

impl Speller<'_> {
    /// The blanks with which the line that holds `at` begins.
    pub fn indentation(&self, at: usize) -> Range<usize> {
        let start = self.original[..at].rfind('\n').map_or(0, |end| end + 1);
        let line = &self.original[start..];
        start..start + line.len() - line.trim_start_matches([' ', '\t']).len()
    }

    pub fn edit(&self, range: Range<usize>, fillers: Vec<Filler>) -> Edit {
        let (mut text, mut depths) = (String::new(), Vec::new());
        let before = self.original[..range.start].chars().next_back();
        let push = |text: &mut String, next: Option<char>| {
            let pair = text.chars().next_back().or(before).zip(next);
            text.extend(pair.is_some_and(|(left, right)| self.skips_blanks && may_join(left, right)).then_some(' '));
        };
        for filler in &fillers {
            match filler {
                Filler::Literal(more) | Filler::Sample(more, _) => {
                    push(&mut text, more.chars().next());
                    text += more;
                }
                Filler::Newline => {
                    text.extend(["\n", &self.original[self.indentation(range.start)]]);
                    text.extend(depths.iter().copied());
                }
                Filler::Indent => {
                    // As deep as the last line that is not blank, and a little more.
                    let header = self.indentation(self.original[..range.start].trim_end().len());
                    let own = text.rsplit('\n').next().map_or(0, str::len) + range.start
                        - self.indentation(range.start).start;
                    let missing = if text.contains('\n') { 0 } else { header.len().saturating_sub(own) };
                    text.extend([&self.original[header][..missing], "    "]);
                    depths.push("    ");
                }
                Filler::Dedent => {
                    text.truncate(text.len() - depths.pop().filter(|it| text.ends_with(it)).map_or(0, str::len))
                }
            }
        }
        push(&mut text, self.original[range.end..].chars().next());
        Edit { range, fillers, text }
    }
}

impl Edit {
    /// As the help of a message says it.
    pub fn in_words(&self, original: &str) -> String {
        let name = |filler: &Filler| match filler {
            Filler::Literal(text) => Some(quote(text)),
            Filler::Sample(_, name) => Some(name.clone()),
            Filler::Newline => Some("a line end".into()),
            Filler::Indent => Some("an indent".into()),
            Filler::Dedent => None,
        };
        let mut names: Vec<String> = self.fillers.iter().filter_map(name).take(MOST_NAMED + 1).collect();
        names.get_mut(MOST_NAMED).into_iter().for_each(|last| *last = "...".into());
        let deleted = original[self.range.clone()].trim_matches([' ', '\t']);
        let shown: String = deleted.chars().take(LONGEST_SHOWN).collect();
        let shown = quote(&shown) + if shown.len() < deleted.len() { "..." } else { "" };
        match (deleted.is_empty(), names.is_empty()) {
            (true, true) => "change the indentation".into(),
            (true, false) => format!("insert {}", names.join(" ")),
            (false, true) => format!("delete {shown}"),
            (false, false) => format!("replace {shown} with {}", names.join(" ")),
        }
    }
}

/// Appends `original[stretch]` to `out`, with `edits` made. They lie in that stretch, in order.
pub(super) fn apply(original: &str, stretch: Range<usize>, edits: &[Edit], out: &mut String) {
    let mut copied = stretch.start;
    for edit in edits {
        out.extend([&original[copied..edit.range.start], &edit.text]);
        copied = edit.range.end;
    }
    *out += &original[copied..stretch.end];
}

/// For each of some edits: where its text stands in the changed text, and what it replaces.
#[derive(Clone, Default)]
pub(super) struct Shifts(pub Vec<(Range<usize>, Range<usize>)>);

impl Shifts {
    pub fn add(&mut self, edit: &Edit) {
        let start = self.forward(edit.range.start);
        self.0.push((start..start + edit.text.len(), edit.range.clone()));
    }

    /// For an offset of the original that no edit comes after.
    pub fn forward(&self, at: usize) -> usize {
        self.0.last().map_or(at, |(new, old)| new.end + at - old.end)
    }

    /// The offset in the original. One in an edit's text goes to the end of what that replaces, if it `is_start` of
    /// something, and else to its start.
    pub fn back(&self, at: usize, is_start: bool) -> usize {
        let passed = self.0.partition_point(|(new, _)| if is_start { new.start <= at } else { new.start < at });
        match passed.checked_sub(1).map(|index| &self.0[index]) {
            None => self.0.first().map_or(at, |(new, old)| (at + old.start).saturating_sub(new.start)),
            Some((new, old)) if at > new.end || is_start => old.end + at.saturating_sub(new.end),
            Some((_, old)) => old.start,
        }
    }

    pub fn range_back(&self, range: Range<usize>) -> Range<usize> {
        let end = self.back(range.end, range.is_empty());
        self.back(range.start, true).min(end)..end
    }

    /// Whether all of `range`, which is not empty, was put in.
    pub fn has_made_up(&self, range: Range<usize>) -> bool {
        let last = self.0[..self.0.partition_point(|(new, _)| new.start <= range.start)].last();
        !range.is_empty() && last.is_some_and(|(new, _)| range.end <= new.end)
    }
}
