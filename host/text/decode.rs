//! Bytes to text and back: encodings, byte order marks and line ends.

use super::source::Contents;
use super::{Diagnostic, Error, ErrorKind, Result, Source};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

/// The line ends that a text had before they were read as `\n`.
#[derive(Clone)]
pub(crate) struct LineEnds {
    usual: &'static str,
    /// Offsets of the `\n`s that stood for something else, in order.
    others: Vec<(usize, &'static str)>,
    /// Those of them that stood for CRLF.
    other_pairs: Vec<usize>,
}

impl Default for LineEnds {
    fn default() -> Self {
        Self::all("\n")
    }
}

impl LineEnds {
    pub(super) fn all(usual: &'static str) -> Self {
        Self { usual, others: Vec::new(), other_pairs: Vec::new() }
    }

    /// How many of the `lines` line ends before an offset stood for two characters.
    pub(super) fn pairs_before(&self, offset: usize, lines: usize) -> usize {
        match self.usual {
            "\r\n" => lines - self.others.partition_point(|&(at, _)| at < offset),
            _ => self.other_pairs.partition_point(|&at| at < offset),
        }
    }

    fn are_plain(&self) -> bool {
        self.usual == "\n" && self.others.is_empty()
    }
}

/// Each line end, and where it starts.
pub(crate) fn line_ends(bytes: &[u8]) -> impl Iterator<Item = (usize, &'static str)> {
    memchr::memchr2_iter(b'\r', b'\n', bytes).filter_map(|at| match bytes[at..] {
        [b'\r', b'\n', ..] => Some((at, "\r\n")),
        [b'\r', ..] => Some((at, "\r")),
        _ => (!bytes[..at].ends_with(b"\r")).then_some((at, "\n")),
    })
}

impl Source {
    /// Decodes UTF-8, or UTF-16 by its byte order mark, or else the `encoding` named.
    pub fn decode(name: impl Into<String>, mut bytes: Vec<u8>, encoding: Option<&str>) -> Result<Self> {
        let name = name.into();
        let named = encoding.map(encoding_named).transpose()?;
        if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
            let message = format!("{name} is UTF-32 text; save it as UTF-8 or UTF-16");
            return Err(Diagnostic::error(message).of(ErrorKind::Setup));
        }
        let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or((named.unwrap_or(UTF_8), 0));
        bytes.drain(..mark);
        let kept = (![UTF_8, UTF_16LE, UTF_16BE].contains(&encoding)).then(|| bytes.as_slice().into());
        let decoded = if encoding == UTF_8 {
            String::from_utf8(bytes).map_err(|error| {
                let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
                (String::from_utf8_lossy(valid).into_owned(), error.as_bytes()[valid.len()])
            })
        } else {
            transcode(&bytes, encoding)
        };
        let text = decoded.map_err(|bad| undecodable(&name, bad, 1, encoding))?;
        Ok(Self(Arc::new(Contents {
            name,
            text,
            first_line: 1,
            encoding,
            has_mark: mark > 0,
            bytes: kept,
            line_ends: LineEnds::default(),
            checkpoints: OnceLock::new(),
        })))
    }

    /// Reads a notation or script file, with `\n` for every line end.
    pub(crate) fn read_definition(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        if cfg!(target_family = "wasm") {
            return Err(Error::setup(format!("{name} is not among the files given")));
        }
        let bytes = std::fs::read(path).map_err(|why| Error::setup(format!("cannot read {name}: {why}")))?;
        match Self::decode(name, bytes, None) {
            Ok(source) => Ok(source.with_plain_line_ends()),
            Err(error) => Err(error.with_help("save the file as UTF-8")),
        }
    }

    /// The same text with CRLF and CR read as `\n`.
    pub(crate) fn with_plain_line_ends(self) -> Self {
        let bytes = self.text().as_bytes();
        if memchr::memchr(b'\r', bytes).is_none() {
            return self;
        }
        let mut uses = [("\r", 0), ("\n", 0), ("\r\n", 0)];
        for (_, end) in line_ends(bytes) {
            uses.iter_mut().filter(|(kind, _)| *kind == end).for_each(|(_, count)| *count += 1usize);
        }
        let usual = uses.into_iter().max_by_key(|(_, count)| *count).map_or("\n", |(kind, _)| kind);
        let (mut text, mut others, mut copied) = (String::with_capacity(bytes.len()), Vec::new(), 0);
        for (at, end) in line_ends(bytes) {
            text.push_str(&self.text()[copied..at]);
            others.extend((end != usual).then_some((text.len(), end)));
            text.push('\n');
            copied = at + end.len();
        }
        text.push_str(&self.text()[copied..]);
        let other_pairs = others.iter().filter(|(_, end)| end.len() == 2).map(|&(at, _)| at).collect();
        Self(Arc::new(Contents {
            name: self.0.name.clone(),
            bytes: self.0.bytes.clone(),
            text,
            line_ends: LineEnds { usual, others, other_pairs },
            checkpoints: OnceLock::new(),
            ..*self.0
        }))
    }

    /// For one of [`Self::lines`], the line end that it had in its file.
    pub fn line_end(&self) -> &'static str {
        self.0.line_ends.usual
    }

    /// Appends a stretch of the text, each line end as it was in the file.
    pub(crate) fn push_original(&self, range: Range<usize>, out: &mut String) {
        let others = &self.0.line_ends.others;
        let mut copied = range.start;
        for &(at, end) in
            others[others.partition_point(|&(at, _)| at < range.start)..].iter().take_while(|(at, _)| *at < range.end)
        {
            self.push_inserted(&self.text()[copied..at], out);
            out.push_str(end);
            copied = at + 1;
        }
        self.push_inserted(&self.text()[copied..range.end], out);
    }

    /// Appends new text, with the line ends that the file mostly has.
    pub(crate) fn push_inserted(&self, text: &str, out: &mut String) {
        match self.0.line_ends.usual {
            "\n" => out.push_str(text),
            usual => out.push_str(&text.replace("\r\n", "\n").replace('\n', usual)),
        }
    }

    /// Encodes `text` as this source was encoded, byte order mark included. Its own text gives its own bytes.
    pub fn encode_like(&self, text: &str) -> Result<Vec<u8>> {
        if let Some(bytes) = self.0.bytes.as_ref().filter(|_| text == self.text() && self.0.line_ends.are_plain()) {
            return Ok(bytes.to_vec());
        }
        let encoding = self.0.encoding;
        let marked = format!("{}{text}", if self.0.has_mark { "\u{FEFF}" } else { "" });
        if encoding == UTF_16LE || encoding == UTF_16BE {
            let order = if encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return Ok(marked.encode_utf16().flat_map(order).collect());
        }
        match encoding.encode(&marked) {
            (bytes, _, false) => Ok(bytes.into_owned()),
            _ => {
                let lacking = text.chars().find(|c| encoding.encode(&c.to_string()).2).unwrap_or_default();
                let message = format!(
                    "the new text of {} holds {lacking:?}, which {} cannot store",
                    self.name(),
                    encoding.name()
                );
                Err(Diagnostic::error(message).of(ErrorKind::Input))
            }
        }
    }
}

pub(crate) fn encoding_named(label: &str) -> Result<&'static Encoding> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    find(label).or_else(|| find(&label.replace(['-', '_'], ""))).ok_or_else(|| {
        Error::setup(format!("unknown encoding `{label}`"))
            .with_help("some names: utf-8, utf-16le, windows-1252, latin1, shift_jis, gbk")
    })
}

/// On failure: the text before the bad byte, and that byte.
fn transcode(bytes: &[u8], encoding: &'static Encoding) -> std::result::Result<String, (String, u8)> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::with_capacity(decoder.max_utf8_buffer_length_without_replacement(bytes.len()).unwrap_or(0));
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
        (DecoderResult::Malformed(length, after), read) => {
            Err((text, bytes[read.saturating_sub(usize::from(length + after))]))
        }
        _ => Ok(text),
    }
}

pub(crate) fn undecodable(
    name: &str,
    (valid, byte): (String, u8),
    first_line: usize,
    encoding: &'static Encoding,
) -> Error {
    let at = valid.len();
    let shown = Source::from_line(name, valid + "\u{FFFD}", first_line);
    Diagnostic::error(format!("the byte 0x{byte:02X} here is not {} text", encoding.name()))
        .at(shown.place(at..at + 3))
        .help("name the file's encoding with --encoding, such as --encoding windows-1252")
        .of(ErrorKind::Setup)
}
