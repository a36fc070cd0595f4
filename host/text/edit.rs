//! A source with some stretches replaced, and all else as its file had it: line ends, and the very bytes.

use super::{Diagnostic, ErrorKind, Result, Source};
use encoding_rs::{Decoder, ISO_2022_JP};
use std::ops::Range;

/// In ISO-2022-JP, the escape that switches to ASCII. All its escapes are this long.
const TO_ASCII: &[u8] = b"\x1B(B";

pub(crate) struct Edited {
    source: Source,
    text: String,
    passed: usize,
    /// Only for a source that keeps its bytes. Each replacement has its place in `text`, and the length of what it
    /// replaced, with line ends as they were.
    replacements: Vec<(Range<usize>, usize)>,
}

/// Goes through a file's bytes in step with its text.
struct Cursor<'a> {
    decoder: Decoder,
    rest: &'a [u8],
    /// Bytes of text that were decoded beyond what was asked for, since one code can stand for two characters.
    surplus: usize,
    /// The last escape passed.
    mode: &'a [u8],
}

impl Edited {
    pub fn of(source: &Source) -> Self {
        let text = String::with_capacity(source.text().len());
        Self { source: source.clone(), text, passed: 0, replacements: vec![] }
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Where the last replacement ends in the source.
    pub fn passed(&self) -> usize {
        self.passed
    }

    /// Replacements must come in order.
    pub fn replace(&mut self, range: Range<usize>, new: &str) {
        self.source.push_original(self.passed..range.start, &mut self.text);
        let start = self.text.len();
        self.source.push_inserted(new, &mut self.text);
        if self.source.0.bytes.is_some() {
            let mut old = String::new();
            self.source.push_original(range.clone(), &mut old);
            let (start, before) =
                self.replacements.pop_if(|(last, _)| last.end == start).map_or((start, 0), |it| (it.0.start, it.1));
            self.replacements.push((start..self.text.len(), before + old.len()));
        }
        self.passed = range.end;
    }

    pub fn into_text(mut self) -> String {
        self.source.push_original(self.passed..self.source.text().len(), &mut self.text);
        self.text
    }

    pub fn into_bytes(mut self) -> Result<Vec<u8>> {
        let (source, replacements) = (self.source.clone(), std::mem::take(&mut self.replacements));
        let (text, encoding) = (self.into_text(), source.0.encoding);
        let Some(old) = &source.0.bytes else { return source.encode_like(&text) };
        let decoder = encoding.new_decoder_without_bom_handling();
        let (mut cursor, mut passed) = (Cursor { decoder, rest: old, surplus: 0, mode: TO_ASCII }, 0);
        let mut bytes = Vec::with_capacity(old.len());
        for (place, old_length) in replacements {
            bytes.extend(cursor.take(place.start - passed));
            let (before, mut new) = (cursor.mode, source.encode_like(&text[place.clone()])?);
            cursor.take(old_length);
            if encoding == ISO_2022_JP {
                new = cursor.with_escapes(new, before);
            }
            bytes.extend(new);
            passed = place.end;
        }
        bytes.extend(cursor.rest);
        if encoding.decode_without_bom_handling_and_without_replacement(&bytes).is_none_or(|read| read != text) {
            let message = format!("the new text of {} would not read back from {}", source.name(), encoding.name());
            return Err(Diagnostic::error(message).of(ErrorKind::Input));
        }
        Ok(bytes)
    }
}

impl<'a> Cursor<'a> {
    /// The bytes of the next `length` bytes of text. An escape counts with the character after it.
    fn take(&mut self, length: usize) -> &'a [u8] {
        let (mut read, mut buffer) = (0, [0; 4096]);
        while self.surplus < length && read < self.rest.len() {
            // No byte gives more than four, so this cannot read too far.
            let count = ((length - self.surplus) / 8).clamp(1, buffer.len() / 8).min(self.rest.len() - read);
            let piece = &self.rest[read..read + count];
            self.surplus += self.decoder.decode_to_utf8_without_replacement(piece, &mut buffer, false).2;
            read += count;
        }
        let taken;
        ((taken, self.rest), self.surplus) = (self.rest.split_at(read), self.surplus.saturating_sub(length));
        self.mode = last_escape(taken).unwrap_or(self.mode);
        taken
    }

    /// `new`, which starts and ends in ASCII, as it must be between the mode `before` and the rest. Two escapes in a
    /// row would be an error.
    fn with_escapes(&self, new: Vec<u8>, before: &[u8]) -> Vec<u8> {
        let new = new.strip_suffix(TO_ASCII).unwrap_or(&new);
        let opening = if before == TO_ASCII || new.first().is_none_or(|&first| first == 0x1B) { &[] } else { TO_ASCII };
        let now = last_escape(new).unwrap_or(if new.is_empty() { before } else { TO_ASCII });
        let closing = if now == self.mode || self.rest.first() == Some(&0x1B) { &[] } else { self.mode };
        [opening, new, closing].concat()
    }
}

fn last_escape(bytes: &[u8]) -> Option<&[u8]> {
    bytes[memchr::memrchr(0x1B, bytes)?..].get(..TO_ASCII.len())
}
