//! The texts that the editor has open, and the protocol's ways to name a file and a place in it.

use notare::{Place, Source};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::Range;

#[derive(Clone)]
pub struct Document {
    pub uri: String,
    pub version: i64,
    pub source: Source,
}

/// By the name of the source, which is a path if the document is a file. Cheap to clone.
#[derive(Clone, Default)]
pub struct Documents(pub BTreeMap<String, Document>);

/// The path in a `file:` URI, or else the URI as it is.
pub fn name_of(uri: &str) -> String {
    let Some(path) = uri.strip_prefix("file://").map(|it| it.strip_prefix("localhost").unwrap_or(it)) else {
        return uri.into();
    };
    let mut pieces = path.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.split_at_checked(2).and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend("%".bytes().chain(piece.bytes())),
        }
    }
    let has_drive = cfg!(windows) && bytes.get(2) == Some(&b':');
    String::from_utf8_lossy(&bytes[usize::from(has_drive)..]).into()
}

/// Turns offsets into lines and columns of UTF-16, and back.
pub struct Lines {
    pub source: Source,
    starts: Vec<usize>,
}

impl Lines {
    pub fn of(source: &Source) -> Self {
        let bytes = source.text().as_bytes();
        let ends = memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| !bytes[at..].starts_with(b"\r\n"));
        Self { source: source.clone(), starts: [0].into_iter().chain(ends.map(|at| at + 1)).collect() }
    }

    pub fn line_and_column(&self, at: usize) -> (usize, usize) {
        let line = self.starts.partition_point(|&start| start <= at) - 1;
        (line, self.source.utf16_before(at) - self.source.utf16_before(self.starts[line]))
    }

    pub fn range(&self, range: &Range<usize>) -> Value {
        let [start, end] = [range.start, range.end].map(|at| self.line_and_column(at));
        json!({ "start": { "line": start.0, "character": start.1 }, "end": { "line": end.0, "character": end.1 } })
    }

    /// A position past the end of its line, or of the text, is that end. `None` if it is no position.
    pub fn offset(&self, position: &Value) -> Option<usize> {
        let (line, mut column, text) =
            (position["line"].as_u64()?, position["character"].as_u64()?, self.source.text());
        let Some(&start) = self.starts.get(line as usize) else { return Some(text.len()) };
        let passes = |c: char| {
            c != '\n' && c != '\r' && column.checked_sub(c.len_utf16() as u64).map(|left| column = left).is_some()
        };
        Some(text.len() - text[start..].trim_start_matches(passes).len())
    }
}

impl Documents {
    /// Answers whether the notification has changed a document.
    pub fn note(&mut self, method: &str, params: &Value) -> bool {
        let Some(uri) = params["textDocument"]["uri"].as_str() else { return false };
        let (name, version) = (name_of(uri), params["textDocument"]["version"].as_i64().unwrap_or(0));
        let source = match (method, self.0.get(&name)) {
            ("textDocument/didOpen", _) => params["textDocument"]["text"].as_str().map(|text| Source::new(&name, text)),
            ("textDocument/didChange", Some(known)) => {
                params["contentChanges"].as_array().and_then(|all| all.iter().try_fold(known.source.clone(), changed))
            }
            ("textDocument/didClose", _) => return self.0.remove(&name).is_some(),
            _ => None,
        };
        source.map(|source| self.0.insert(name, Document { uri: uri.into(), version, source })).is_some()
    }

    pub fn uri_of(&self, name: &str) -> String {
        let encoded = || {
            name.bytes().fold(
                String::from(if name.starts_with('/') { "file://" } else { "file:///" }),
                |mut uri, byte| {
                    match byte {
                        b'\\' if cfg!(windows) => uri.push('/'),
                        _ if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) => uri.push(byte.into()),
                        _ => _ = write!(uri, "%{byte:02X}"),
                    }
                    uri
                },
            )
        };
        self.0.get(name).map_or_else(encoded, |document| document.uri.clone())
    }

    /// Each as `{ uri, range }`. A place in a bundled notation has none.
    pub fn locations<'a>(&self, places: impl IntoIterator<Item = &'a Place>) -> Vec<Value> {
        let mut lines: Option<Lines> = None;
        let is_file =
            |place: &&Place| self.0.contains_key(place.file()) || std::path::Path::new(place.file()).is_absolute();
        let location = |place: &Place| {
            lines.take_if(|it| it.source.name() != place.file());
            let range = lines.get_or_insert_with(|| Lines::of(place.source())).range(&place.range());
            json!({ "uri": self.uri_of(place.file()), "range": range })
        };
        places.into_iter().filter(is_file).map(location).collect()
    }
}

fn changed(source: Source, change: &Value) -> Option<Source> {
    let (new, old) = (change["text"].as_str()?, source.text());
    if change["range"].is_null() {
        return Some(Source::new(source.name(), new));
    }
    let lines = Lines::of(&source);
    let (start, end) = (lines.offset(&change["range"]["start"])?, lines.offset(&change["range"]["end"])?);
    Some(Source::new(source.name(), [&old[..start.min(end)], new, &old[start.max(end)..]].concat()))
}
