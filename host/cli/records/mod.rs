//! Cuts a file of records into its records, in flat memory, and keeps each as it was written.

mod json;
mod numbers;
mod table;

use anyhow::{Context, Result, bail};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use notare::{Limits, Program, Session, Source, Value};
use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;

const CHUNK: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// A JSON object on each line
    Jsonl,
    /// An array of JSON objects
    Json,
    Csv,
    Tsv,
}

pub struct Record {
    /// In UTF-8, with its line end if it has one.
    pub text: Vec<u8>,
    line: usize,
    /// Of a row.
    cells: Option<csv::ByteRecord>,
    /// Why it is bad, if that shows already.
    flaw: Option<&'static str>,
    /// The next is not at hand yet, so reading it may have to wait.
    pub is_last_at_hand: bool,
}

/// What holds for all records of a file.
pub struct Layout {
    name: String,
    encoding: &'static Encoding,
    has_mark: bool,
    /// What a copy needs before the first record, between two, and after the last.
    pub frame: [Vec<u8>; 3],
    columns: Option<table::Columns>,
}

pub type Records = Box<dyn Iterator<Item = Result<Record>>>;

/// The text that has been read, from the start of the present record on.
struct Buffer {
    reader: Box<dyn Read>,
    bytes: Vec<u8>,
    /// Of the first byte that is not taken yet.
    start: usize,
    line: usize,
    most: u64,
    has_ended: bool,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        let extension = path.extension().map(|it| it.to_string_lossy().to_lowercase());
        Ok(match extension.as_deref() {
            Some("jsonl" | "ndjson") => Self::Jsonl,
            Some("json") => Self::Json,
            Some("csv") => Self::Csv,
            Some("tsv" | "tab") => Self::Tsv,
            _ => bail!("say what the records in {} are, with --records jsonl, json, csv or tsv", path.display()),
        })
    }
}

impl Buffer {
    fn rest(&self) -> &[u8] {
        &self.bytes[self.start..]
    }

    /// Says whether there was more. It never stops between a CR and its LF.
    fn fill(&mut self) -> io::Result<bool> {
        if self.rest().len() as u64 > self.most {
            return Err(io::Error::other(format!("the record at line {} is longer than the `input` limit", self.line)));
        }
        self.bytes.drain(..std::mem::take(&mut self.start));
        let before = self.bytes.len();
        while !self.has_ended
            && (self.bytes.len() == before || self.bytes.ends_with(b"\r") && self.bytes.len() < before + 2 * CHUNK)
        {
            let mut chunk = [0; CHUNK];
            let length = self.reader.read(&mut chunk)?;
            self.bytes.extend(&chunk[..length]);
            self.has_ended = length == 0;
        }
        Ok(self.bytes.len() > before)
    }

    /// Passes over so many bytes, and gives them.
    fn advance(&mut self, length: usize) -> &[u8] {
        let taken = &self.bytes[self.start..self.start + length];
        let is_line_end = |&at: &usize| taken[at] == b'\n' || taken.get(at + 1) != Some(&b'\n');
        self.line += memchr::memchr2_iter(b'\r', b'\n', taken).filter(is_line_end).count();
        self.start += length;
        taken
    }

    fn take(&mut self, length: usize) -> Record {
        let (line, text) = (self.line, self.advance(length).to_vec());
        self.record(line, text)
    }

    /// The same for what is known to be one line.
    fn take_line(&mut self, length: usize) -> Record {
        let text = self.rest()[..length].to_vec();
        (self.start, self.line) = (self.start + length, self.line + 1);
        self.record(self.line - 1, text)
    }

    fn record(&self, line: usize, text: Vec<u8>) -> Record {
        // With that much left, the writer is ahead.
        let is_last_at_hand = self.rest().len() < CHUNK / 16 && memchr::memchr2(b'\r', b'\n', self.rest()).is_none();
        Record { text, line, cells: None, flaw: None, is_last_at_hand }
    }
}

pub fn open(
    name: String,
    mut reader: Box<dyn Read>,
    format: Format,
    encoding: Option<&str>,
    limits: &Limits,
) -> Result<(Layout, Records)> {
    let cannot_read = || format!("cannot read {name}");
    let mut first = Vec::new();
    (&mut reader).take(3).read_to_end(&mut first).with_context(cannot_read)?;
    let named =
        encoding.map(|it| Encoding::for_label(it.as_bytes()).with_context(|| format!("there is no encoding `{it}`")));
    let (encoding, mark) = Encoding::for_bom(&first).unwrap_or((named.transpose()?.unwrap_or(UTF_8), 0));
    let is_wide =
        if encoding == UTF_8 { first.contains(&0) } else { encoding == UTF_16LE && mark > 0 && first.ends_with(&[0]) };
    if is_wide {
        bail!(
            "{name} is UTF-32, UTF-16 with no byte order mark, or no text; name its encoding with --encoding, or save it as UTF-8"
        );
    }
    if first == b"PK\x03" {
        bail!("{name} is a workbook or an archive; save its sheet as CSV");
    }
    let reader = io::Cursor::new(first.split_off(mark)).chain(reader);
    let reader: Box<dyn Read> = match encoding == UTF_8 {
        true => Box::new(reader),
        false => Box::new(encoding_rs_io::DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(reader)),
    };
    let buffer = Buffer { reader, bytes: vec![], start: 0, line: 1, most: limits.input, has_ended: false };
    let mut layout =
        Layout { name: name.clone(), encoding, has_mark: mark > 0, frame: Default::default(), columns: None };
    let records = match format {
        Format::Jsonl => Ok(json::lines(buffer)),
        Format::Json => json::values(buffer, &mut layout),
        Format::Csv | Format::Tsv => table::rows(buffer, format, &mut layout),
    };
    let records =
        records.with_context(cannot_read)?.map(move |record| record.with_context(|| format!("cannot read {name}")));
    Ok((layout, Box::new(records)))
}

impl Layout {
    /// The program's value for the record.
    pub fn run(&self, session: &mut Session, program: &Program, record: &Record) -> notare::Result<Value> {
        let refuse = |why: &str| self.source(record).refusal(why);
        record.flaw.map_or(Ok(()), |why| Err(refuse(why)))?;
        // The decoder has put this character for whatever it could not read.
        let text =
            std::str::from_utf8(&record.text).ok().filter(|text| self.encoding == UTF_8 || !text.contains('\u{FFFD}'));
        let Some(text) = text else {
            return Err(refuse(&format!(
                "this record is not {}; name its encoding with --encoding",
                self.encoding.name()
            )));
        };
        let outcome = match self.columns.as_ref().zip(record.cells.as_ref()) {
            Some((columns, cells)) => columns.run(session, program, cells),
            None => json::run(session, program, text),
        };
        outcome.map_err(|why| refuse(&why))?.map_err(|error| error.because_of(&self.source(record)))
    }

    /// A warning for each of `fields` that is no column, but nearly the name of one that nothing reads. Any other may
    /// be a default, or a key that the code sets itself.
    pub fn misspelt(&self, fields: &[&str]) -> Vec<String> {
        let names = self.columns.as_ref().map_or(&[][..], |columns| &columns.names);
        let warning = |field: &&str| {
            let (lower, slips) = (field.to_lowercase(), usize::from(field.chars().count() > 3));
            let is_near = |name: &&String| strsim::osa_distance(&name.to_lowercase(), &lower) <= slips;
            let near = names.iter().filter(|name| !fields.contains(&name.as_str())).find(is_near)?;
            Some(format!("{} has no column `{field}`; did you mean `{near}`?", self.name))
        };
        fields.iter().filter(|field| names.iter().all(|name| name != *field)).filter_map(warning).collect()
    }

    pub fn source(&self, record: &Record) -> Source {
        Source::from_line(&self.name, String::from_utf8_lossy(record.text.trim_ascii_end()), record.line)
    }

    /// The byte order mark, if the file had one, and then what stands before the first record.
    pub fn opening(&self) -> Vec<u8> {
        [&*self.encoded(if self.has_mark { "\u{FEFF}".as_bytes() } else { b"" }), &self.encoded(&self.frame[0])]
            .concat()
    }

    /// Text of the file, in its encoding again.
    pub fn encoded<'t>(&self, text: &'t [u8]) -> Cow<'t, [u8]> {
        let wide = |bytes: fn(u16) -> [u8; 2]| String::from_utf8_lossy(text).encode_utf16().flat_map(bytes).collect();
        match self.encoding {
            encoding if encoding == UTF_8 => text.into(),
            encoding if encoding == UTF_16LE => wide(u16::to_le_bytes),
            encoding if encoding == UTF_16BE => wide(u16::to_be_bytes),
            encoding => encoding.encode(&String::from_utf8_lossy(text)).0.into_owned().into(),
        }
    }
}
