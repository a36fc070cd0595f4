//! A named text, and places in it.

use super::LineEnds;
use encoding_rs::Encoding;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// Bytes between the checkpoints that turn an offset into a line and column.
const STRIDE: usize = 128;

/// A decoded text, with what it takes to write it back as it came. Cheap to clone.
#[derive(Clone)]
pub struct Source(pub(super) Arc<Contents>);

pub(super) struct Contents {
    pub name: String,
    pub text: String,
    pub first_line: usize,
    pub encoding: &'static Encoding,
    pub has_mark: bool,
    /// The bytes that it was decoded from, in an encoding that may have several for one character, or none to write.
    pub bytes: Option<Arc<[u8]>>,
    pub line_ends: LineEnds,
    pub checkpoints: OnceLock<Vec<Counts>>,
}

/// What stands before an offset.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    lines: u32,
    /// Characters on its own line, and in all.
    column: u32,
    characters: u32,
    /// The characters that UTF-16 writes as two units.
    pairs: u32,
}

impl Source {
    /// A text that is decoded already. `name` is what messages call it.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self::from_line(name, text, 1)
    }

    /// A piece of a longer file that begins at line `first_line`.
    pub fn from_line(name: impl Into<String>, text: impl Into<String>, first_line: usize) -> Self {
        Self::with_line_end(name, text, first_line, "\n")
    }

    /// A line that was followed by `end`.
    pub(crate) fn with_line_end(
        name: impl Into<String>,
        text: impl Into<String>,
        first_line: usize,
        end: &'static str,
    ) -> Self {
        Self(Arc::new(Contents {
            name: name.into(),
            text: text.into(),
            first_line,
            encoding: encoding_rs::UTF_8,
            has_mark: false,
            bytes: None,
            line_ends: LineEnds::all(end),
            checkpoints: OnceLock::new(),
        }))
    }

    /// Another text in its place.
    pub(crate) fn with_text(&self, text: String) -> Self {
        Self::from_line(self.name(), text, self.0.first_line)
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// As [`Self::new`], but a byte order mark at its start is no part of the text, as in a file.
    pub fn without_mark(name: impl Into<String>, text: &str) -> Self {
        let rest = text.strip_prefix('\u{FEFF}');
        let mut source = Self::new(name, rest.unwrap_or(text));
        Arc::get_mut(&mut source.0).into_iter().for_each(|contents| contents.has_mark = rest.is_some());
        source
    }

    /// Whether a byte order mark has been taken off its start.
    pub fn has_mark(&self) -> bool {
        self.0.has_mark
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The decoded text.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The place of a range of bytes.
    pub(crate) fn place(&self, range: Range<usize>) -> Place {
        let text = self.text();
        let boundary = |at: usize| (0..=at.min(text.len())).rfind(|&i| text.is_char_boundary(i)).unwrap_or(0);
        Place { source: self.clone(), start: boundary(range.start), end: boundary(range.end.max(range.start)) }
    }

    /// Both count from 1, in characters.
    pub(crate) fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let Counts { lines, column, .. } = self.counts(offset);
        (lines as usize + self.0.first_line, column as usize + 1)
    }

    /// How many characters stood before an offset in the text as it was given, where a CRLF is two. That is its index in a
    /// string of Python. It takes constant time.
    pub fn characters_before(&self, offset: usize) -> usize {
        self.given_before(offset).0
    }

    /// The same in units of UTF-16, as JavaScript and editors count.
    pub fn utf16_before(&self, offset: usize) -> usize {
        self.given_before(offset).1
    }

    fn given_before(&self, offset: usize) -> (usize, usize) {
        let Counts { characters, pairs, lines, .. } = self.counts(offset);
        let characters = characters as usize + self.0.line_ends.pairs_before(offset, lines as usize);
        (characters, characters + pairs as usize)
    }

    fn counts(&self, offset: usize) -> Counts {
        let (bytes, offset) = (self.text().as_bytes(), offset.min(self.text().len()));
        let checkpoints = self.0.checkpoints.get_or_init(|| {
            let mut at = Counts::default();
            let later = (0..bytes.len() / STRIDE).map(|chunk| {
                at = at.after(bytes, chunk * STRIDE..(chunk + 1) * STRIDE);
                at
            });
            std::iter::once(Counts::default()).chain(later).collect()
        });
        checkpoints[offset / STRIDE].after(bytes, offset - offset % STRIDE..offset)
    }
}

impl Counts {
    fn after(mut self, bytes: &[u8], range: Range<usize>) -> Self {
        for at in range {
            let is_first = u32::from(bytes[at] & 0xC0 != 0x80);
            (self.characters, self.pairs) = (self.characters + is_first, self.pairs + u32::from(bytes[at] >= 0xF0));
            match bytes[at] {
                b'\r' if bytes.get(at + 1) == Some(&b'\n') => self.column += 1,
                b'\n' | b'\r' => (self.lines, self.column) = (self.lines + 1, 0),
                _ => self.column += is_first,
            }
        }
        self
    }
}

impl From<&str> for Source {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<&String> for Source {
    fn from(text: &String) -> Self {
        text.clone().into()
    }
}

impl From<String> for Source {
    fn from(text: String) -> Self {
        Self::new("<input>", text)
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Source({:?})", self.name())
    }
}

/// A stretch of a [`Source`].
#[derive(Clone)]
pub struct Place {
    pub(crate) source: Source,
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Place {
    /// The text that it is in.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The name of its file.
    pub fn file(&self) -> &str {
        self.source.name()
    }

    /// Byte offsets in the decoded text.
    pub fn range(&self) -> Range<usize> {
        self.start..self.end
    }

    /// The line where it starts, from 1.
    pub fn line(&self) -> usize {
        self.source.line_and_column(self.start).0
    }

    /// The column where it starts, from 1, in characters.
    pub fn column(&self) -> usize {
        self.source.line_and_column(self.start).1
    }

    /// The text that stands there.
    pub fn text(&self) -> &str {
        &self.source.text()[self.range()]
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file(), self.line(), self.column())
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
