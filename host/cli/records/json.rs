//! Records in JSON: one on each line, or the items of an array.

use super::{Buffer, Layout, Record, Records};
use anyhow::Result;
use notare::{Program, Session, Value};

/// The outer error says why the text is no record.
pub(super) fn run(session: &mut Session, program: &Program, text: &str) -> Result<notare::Result<Value>, String> {
    let explain = |why: serde_json::Error| {
        let (said, place) = (why.to_string(), format!(" at line {} column {}", why.line(), why.column()));
        match why.classify() {
            serde_json::error::Category::Data => "a record must be a JSON object".into(),
            serde_json::error::Category::Eof => "this record is not JSON: it ends too early".into(),
            _ => format!("this record is not JSON: {} at its byte {}", said.trim_end_matches(&place), why.column()),
        }
    };
    // The program must not run on a record with more behind it, so that is looked for once the object has been read.
    session.run_program_from(program, Whole(&mut serde_json::Deserializer::from_str(text))).map_err(explain)
}

/// Reads one value, and refuses anything after it.
struct Whole<'a, 'de>(&'a mut serde_json::Deserializer<serde_json::de::StrRead<'de>>);

impl<'de> serde::Deserializer<'de> for Whole<'_, 'de> {
    type Error = serde_json::Error;

    fn deserialize_any<V: serde::de::Visitor<'de>>(self, visitor: V) -> serde_json::Result<V::Value> {
        let value = self.0.deserialize_map(visitor)?;
        self.0.end().map(|()| value)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct newtype_struct
        seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

pub(super) fn lines(mut buffer: Buffer) -> Records {
    let mut next = move || -> Result<Option<Record>> {
        let mut searched = 0;
        loop {
            let rest = buffer.rest();
            let end = memchr::memchr2(b'\r', b'\n', &rest[searched..]).map(|at| searched + at);
            let length = match end {
                Some(at) => at + if rest[at..].starts_with(b"\r\n") { 2 } else { 1 },
                None if std::mem::replace(&mut searched, rest.len()) <= searched && buffer.fill()? => continue,
                None if searched == 0 => return Ok(None),
                None => searched,
            };
            let mut record = buffer.take_line(length);
            record.text.extend(end.is_none().then_some(b'\n'));
            if !record.text.trim_ascii().is_empty() {
                return Ok(Some(record));
            }
            searched = 0;
        }
    };
    Box::new(std::iter::from_fn(move || next().transpose()))
}

/// The next byte that is no blank, which is not taken.
fn peek(buffer: &mut Buffer) -> Result<Option<u8>> {
    loop {
        buffer.advance(buffer.rest().len() - buffer.rest().trim_ascii_start().len());
        if !buffer.rest().is_empty() || !buffer.fill()? {
            return Ok(buffer.rest().first().copied());
        }
    }
}

/// The length of the value that comes next, as far as brackets and quotes tell.
fn length_of_value(buffer: &mut Buffer) -> Result<usize> {
    let (mut at, mut depth, mut is_in_string, mut is_escaped) = (0, 0usize, false, false);
    while at < buffer.rest().len() || buffer.fill()? {
        for &byte in &buffer.rest()[at..] {
            match byte {
                _ if std::mem::take(&mut is_escaped) => {}
                b'\\' if is_in_string => is_escaped = true,
                b'"' => is_in_string = !is_in_string,
                // No string holds a line end, so one that is left open spoils no other record.
                b'\n' => is_in_string = false,
                _ if is_in_string => {}
                b',' | b']' | b'}' if depth == 0 => return Ok(at.max(1)),
                b'[' | b'{' => depth += 1,
                b']' | b'}' if depth == 1 => return Ok(at + 1),
                b']' | b'}' => depth -= 1,
                _ => {}
            }
            at += 1;
        }
    }
    Ok(at)
}

/// The items of an array; or, if there is none around them, objects one after the other.
pub(super) fn values(mut buffer: Buffer, layout: &mut Layout) -> Result<Records> {
    let mut is_open = peek(&mut buffer)? == Some(b'[');
    let (is_array, mut is_first) = (is_open, true);
    buffer.advance(is_array.into());
    layout.frame = if is_array { ["[\n", ",\n", "\n]\n"] } else { ["", "\n", "\n"] }.map(Into::into);
    let mut next = move || -> Result<Option<Record>> {
        let mut flaw = None;
        if is_open && peek(&mut buffer)? == Some(b']') {
            is_open = false;
            buffer.advance(1);
        } else if is_open && !std::mem::take(&mut is_first) {
            let has_comma = peek(&mut buffer)? == Some(b',');
            buffer.advance(has_comma.into());
            flaw = (!has_comma).then_some("a comma is missing before this record");
        }
        match peek(&mut buffer)? {
            None if std::mem::take(&mut is_open) => flaw = Some("the array of records is never closed"),
            None => return Ok(None),
            Some(b']') if std::mem::take(&mut is_open) => flaw = Some("the array has a comma after its last record"),
            Some(_) if is_array && !is_open => flaw = Some("this stands after the end of the array of records"),
            Some(_) => {}
        }
        let length = length_of_value(&mut buffer)?;
        Ok(Some(Record { flaw, is_last_at_hand: length == buffer.rest().len(), ..buffer.take(length) }))
    };
    Ok(Box::new(std::iter::from_fn(move || next().transpose())))
}
