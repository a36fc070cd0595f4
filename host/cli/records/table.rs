//! Records in CSV or TSV, as spreadsheets save them.

use super::numbers::{Decimals, Number};
use super::{Buffer, Format, Layout, Record, Records};
use anyhow::{Result, bail};
use csv::{ByteRecord, ReaderBuilder};
use notare::{Program, Session, Value};
use serde::de::value::{Error, MapDeserializer};
use serde::de::{Deserializer, IntoDeserializer, Visitor};
use std::io::{self, Read};

/// The delimiter, the header and the decimal mark are told from so many lines.
const SAMPLE_LINES: usize = 200;

pub(super) struct Columns {
    /// Up to the last that has one.
    pub names: Vec<String>,
    /// The header has a blank after each delimiter, so such a blank is no part of a cell.
    is_spaced: bool,
    decimals: Decimals,
}

/// A cell, which is only looked at if the program can read it.
struct Cell<'c>(&'c [u8], Decimals);

/// Hands the reader of rows what is in the buffer, and leaves it there.
struct Feed {
    buffer: Buffer,
    /// How many bytes have been handed on, and how many of those have been taken from the buffer.
    fed: u64,
    taken: u64,
}

type Row = Vec<String>;

impl Read for Feed {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        let ahead = (self.fed - self.taken) as usize;
        if ahead == self.buffer.rest().len() && !self.buffer.fill()? {
            return Ok(0);
        }
        (&self.buffer.rest()[ahead..]).read(to).inspect(|&length| self.fed += length as u64)
    }
}

fn reader<R: Read>(delimiter: u8, from: R) -> csv::Reader<R> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(from)
}

/// The number of cells up to the last that is not blank.
fn extent<C: AsRef<[u8]>>(cells: impl IntoIterator<Item = C>) -> usize {
    let filled = cells.into_iter().enumerate().filter(|(_, cell)| !cell.as_ref().trim_ascii().is_empty());
    filled.last().map_or(0, |(at, _)| at + 1)
}

/// The rows that are not blank.
fn sample_rows(sample: &[u8], delimiter: u8) -> Vec<Row> {
    let text =
        |row: ByteRecord| row.iter().map(|cell| String::from_utf8_lossy(cell).trim().to_owned()).collect::<Row>();
    reader(delimiter, sample).into_byte_records().flatten().map(text).filter(|row| extent(row) > 0).collect()
}

/// How many rows have the commonest width, and that width.
fn usual_width(rows: &[Row]) -> (usize, usize) {
    let count = |width: usize| rows.iter().filter(|row| row.len() == width).count();
    rows.iter().map(|row| (count(row.len()), row.len())).max().unwrap_or((0, 1))
}

/// The rows before the header. A title is narrower than the table, and has one cell or fills at most half of it.
fn titles(rows: &[Row]) -> usize {
    let width = usual_width(rows).1;
    let widest = rows.iter().filter(|row| row.len() == width).map(extent).max().unwrap_or(0);
    let filled = |row: &Row| row.iter().filter(|cell| !cell.is_empty()).count();
    let count = rows.iter().take_while(|row| extent(*row) < widest && 2 * filled(row) <= widest + 1).count();
    // What follows a title has names, not numbers.
    let is_named =
        |row: &Row| row.iter().all(|cell| cell.parse::<f64>().is_err() || !cell.contains(|c: char| c.is_ascii_digit()));
    let is_only_text = rows.first().is_some_and(|first| first.len() == width && filled(first) == 1 && width > 2);
    if is_only_text || rows.get(count).is_some_and(is_named) { count } else { 0 }
}

/// The one that gives the most rows the width of their header.
fn delimiter_of(sample: &[u8]) -> u8 {
    let fit = |&delimiter: &u8| {
        let rows = sample_rows(sample, delimiter);
        let width = rows.get(titles(&rows)).map_or(1, Vec::len);
        (width > 1, rows.iter().filter(|row| row.len() == width).count(), width)
    };
    // Of equal ones, the last.
    [b'|', b'\t', b';', b','].into_iter().max_by_key(fit).unwrap_or(b',')
}

pub(super) fn rows(mut buffer: Buffer, format: Format, layout: &mut Layout) -> Result<Records> {
    let line_ends =
        |buffer: &Buffer| memchr::memchr2_iter(b'\n', b'\r', buffer.rest()).take(SAMPLE_LINES).collect::<Vec<_>>();
    // A pipe that is slow is judged by what has come, once that has a few lines.
    while line_ends(&buffer).len() < 8 && buffer.fill()? {}
    let ends = line_ends(&buffer);
    // Excel's way to name the delimiter.
    let named = buffer.rest().strip_prefix(b"sep=").filter(|_| ends.first() == Some(&5)).map(|rest| rest[0]);
    let length = ends
        .last()
        .filter(|_| !buffer.has_ended || ends.len() == SAMPLE_LINES)
        .map_or(buffer.rest().len(), |last| last + 1);
    let sample = &buffer.rest()[named.map_or(0, |_| 5)..length];
    let delimiter = named.unwrap_or_else(|| if format == Format::Tsv { b'\t' } else { delimiter_of(sample) });
    let sample = sample_rows(sample, delimiter);
    let (titles, line_end) = (titles(&sample), if buffer.rest().contains(&b'\r') { "\r\n" } else { "\n" });
    let decimals = Decimals::of(delimiter, sample.iter().skip(titles + 1).flatten().map(String::as_str));

    let mut reader = reader(delimiter, Feed { buffer, fed: 0, taken: 0 });
    let mut rows = std::iter::from_fn(move || next_row(&mut reader, line_end).transpose());
    for _ in 0..titles + usize::from(named.is_some()) {
        let row = rows.next().transpose()?;
        layout.frame[0].extend(row.filter(|row| row.line == 1 && named.is_some()).into_iter().flat_map(|row| row.text));
    }
    let Some(header) = rows.next().transpose()? else { return Ok(Box::new(rows)) };
    let cells = header.cells.iter().flat_map(|cells| cells.iter().take(extent(cells)));
    let Ok(names) = cells.map(|name| Ok(std::str::from_utf8(name)?.trim().to_owned())).collect::<Result<Vec<_>>>()
    else {
        bail!("its header is not UTF-8; name its encoding with --encoding");
    };
    let mut seen = rustc_hash::FxHashSet::default();
    if let Some(name) = names.iter().find(|name| !name.is_empty() && !seen.insert(*name)) {
        bail!("its header, in line {}, has two columns `{name}`", header.line);
    }
    if let Some(why) = header.flaw {
        bail!("in its header, {why}");
    }
    let mut later = header.cells.iter().flat_map(|cells| cells.iter().take(names.len()).skip(1));
    let is_spaced = names.len() > 1 && later.all(|name| name.starts_with(b" "));
    layout.frame[0].extend(header.text);
    layout.columns = Some(Columns { names, is_spaced, decimals });
    Ok(Box::new(rows))
}

/// The next row that is not blank. One with no line end gets `line_end`.
fn next_row(reader: &mut csv::Reader<Feed>, line_end: &str) -> Result<Option<Record>> {
    let mut cells = ByteRecord::new();
    while reader.read_byte_record(&mut cells)? {
        let (end, feed) = (reader.position().byte(), reader.get_mut());
        // The reader counts empty lines to the next row, and also the LF of a CRLF.
        let empty = feed.buffer.rest().iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
        feed.buffer.advance(empty);
        let (length, rest) = (end.saturating_sub(feed.taken + empty as u64) as usize, feed.buffer.rest());
        let has_lf = rest[..length].ends_with(b"\r") && rest.get(length) == Some(&b'\n') && end < feed.fed;
        let mut row = feed.buffer.take(length + usize::from(has_lf));
        feed.taken += (empty + row.text.len()) as u64;
        let has_end = row.text.ends_with(b"\n") || row.text.ends_with(b"\r");
        let is_last = feed.buffer.has_ended && feed.buffer.rest().is_empty();
        row.flaw = (is_last && is_left_open(&row.text, &cells)).then_some("a quote is never closed");
        row.text.extend(line_end.bytes().filter(|_| !has_end));
        if extent(&cells) > 0 {
            return Ok(Some(Record { cells: Some(cells), ..row }));
        }
    }
    Ok(None)
}

/// Whether the last cell opens with a quote and runs to the end of the text, which the reader lets pass.
fn is_left_open(text: &[u8], cells: &ByteRecord) -> bool {
    let last = cells.iter().next_back().unwrap_or_default();
    let quoted: Vec<u8> = [b'"']
        .into_iter()
        .chain(last.iter().flat_map(|&byte| [byte; 2].into_iter().take(1 + usize::from(byte == b'"'))))
        .collect();
    text.ends_with(&quoted) && text.iter().filter(|&&byte| byte == b'"').count() % 2 == 1
}

impl Columns {
    /// The outer error says why the row is no record.
    pub fn run(
        &self,
        session: &mut Session,
        program: &Program,
        cells: &ByteRecord,
    ) -> Result<notare::Result<Value>, String> {
        if cells.len() < self.names.len() || cells.len() > self.names.len() && extent(cells) > self.names.len() {
            let plural = if cells.len() == 1 { "" } else { "s" };
            return Err(format!(
                "this record has {} field{plural}, but the header has {}",
                cells.len(),
                self.names.len()
            ));
        }
        let cells = cells.iter().map(|cell| if self.is_spaced { cell.trim_ascii_start() } else { cell });
        let named = self.names.iter().zip(cells).filter(|(name, _)| !name.is_empty());
        let fields = named.map(|(name, cell)| (name.as_str(), Cell(cell, self.decimals)));
        session.run_program_from(program, MapDeserializer::<_, Error>::new(fields)).map_err(|why| why.to_string())
    }
}

impl<'de> Deserializer<'de> for Cell<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let text = String::from_utf8_lossy(self.0);
        match self.1.read(&text) {
            Some(Number::Integer(number)) => visitor.visit_i64(number),
            Some(Number::Float(number)) => visitor.visit_f64(number),
            None if text.is_empty() => visitor.visit_unit(),
            None => visitor.visit_str(&text),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct newtype_struct
        seq tuple tuple_struct map struct enum identifier
    }
}

impl IntoDeserializer<'_> for Cell<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
