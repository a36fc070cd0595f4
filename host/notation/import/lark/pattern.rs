//! Lark's terminals. Each comes to one string or one regex of Python, however it is put together.

use super::python_regex::{escaped, translate};
use crate::grammar::Regex;
use crate::grammar::syntax::Form;
use crate::notation::import::scanner::Scanner;
use crate::text::{Error, Place, Result};
use std::cmp::Reverse;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Pattern {
    pub is_regex: bool,
    pub value: String,
    /// In order.
    flags: String,
}

/// Works out the escapes that mean one character. In a regex, the others are left for that to read.
fn unescape(written: &str, is_regex: bool) -> Option<String> {
    let (mut value, mut rest) = (String::new(), written);
    while let Some((before, after)) = rest.split_once('\\') {
        let sign = after.chars().next()?;
        value += before;
        rest = &after[sign.len_utf8()..];
        match sign {
            _ if let Some(index) = "tnfr\"".find(sign) => value.push(['\t', '\n', '\x0C', '\r', '"'][index]),
            _ if let Some(index) = "xuU".find(sign) => {
                let digits;
                (digits, rest) = rest.split_at_checked(2 << index)?;
                match char::from_u32(u32::from_str_radix(digits, 16).ok()?) {
                    Some(c) => value.push(c),
                    None if is_regex => value += &format!("\\{sign}{digits}"),
                    None => return None,
                }
            }
            // Before a quote Lark makes one backslash of two in a regex too, and grammars count on that.
            '\\' if !is_regex || rest.starts_with('"') => value.push('\\'),
            _ => value.extend(['\\', sign]),
        }
    }
    Some(value + rest)
}

impl Pattern {
    pub fn regex(value: String) -> Self {
        Self { is_regex: true, value, flags: String::new() }
    }

    /// Reads `"text"` or `/regex/`, with its flags.
    pub fn read(scanner: &mut Scanner) -> Result<Self> {
        let start = scanner.at;
        let quote = scanner.eat_any("\"/").ok_or_else(|| scanner.expected("a string"))?;
        let (is_regex, inside) = (quote == '/', scanner.at);
        loop {
            match scanner.next().filter(|&c| is_regex || c != '\n') {
                Some('\\') => _ = scanner.next(),
                Some(c) if c == quote => break,
                Some(_) => {}
                None => {
                    scanner.at = inside;
                    return Err(scanner.error_since(start, format!("this has no closing `{quote}`")));
                }
            }
        }
        let written = &scanner.passed()[inside..scanner.at - 1];
        let mut flags: Vec<char> =
            std::iter::from_fn(|| scanner.eat_any(if is_regex { "imslux" } else { "i" })).collect();
        flags.sort_unstable();
        flags.dedup();
        let wrong = |message: &str| scanner.error_since(start, message);
        let value = unescape(written, is_regex).ok_or_else(|| wrong("an escape in this is no character"))?;
        if value.is_empty() {
            return Err(wrong("a terminal cannot be empty"));
        }
        if written.contains('\n') && !flags.contains(&'x') {
            return Err(wrong("only a regex with the flag x can go on in the next line"));
        }
        let pattern = Self { is_regex, value, flags: flags.into_iter().collect() };
        // What it refers to may be in another piece of its terminal.
        if !pattern.value.contains("(?P=") {
            pattern.form(&scanner.place_since(start))?;
        }
        Ok(pattern)
    }

    pub fn range(first: &Self, last: &Self) -> Option<Self> {
        let [low, high] = [first, last].map(|end| end.value.parse::<char>().ok().filter(|_| !end.is_regex));
        (low? <= high?).then(|| Self::regex(format!("[{}-{}]", escaped(&first.value), escaped(&last.value))))
    }

    /// As a regex of Python.
    fn source(&self) -> String {
        let plain = if self.is_regex { self.value.clone() } else { escaped(&self.value) };
        // The line end closes a comment at the end of it.
        let end = if self.flags.contains('x') { "\n" } else { "" };
        if self.flags.is_empty() { plain } else { format!("(?{}:{plain}{end})", self.flags) }
    }

    pub fn sequence(mut items: Vec<Self>) -> Self {
        if items.len() == 1 { items.remove(0) } else { Self::regex(items.iter().map(Self::source).collect()) }
    }

    /// The one that could match most is tried first.
    pub fn choice(mut items: Vec<Self>) -> Self {
        if items.len() == 1 {
            return items.remove(0);
        }
        items.sort_by_cached_key(|item| {
            let (fewest, most) = item.width();
            Reverse((most, fewest, item.value.chars().count()))
        });
        Self::regex(format!("(?:{})", items.iter().map(Self::source).collect::<Vec<_>>().join("|")))
    }

    pub fn repeated(&self, min: u32, max: Option<u32>) -> Self {
        let sign = match (min, max) {
            (0, Some(1)) => "?".into(),
            (0, None) => "*".into(),
            (_, None) => "+".into(),
            (_, Some(max)) => format!("{{{min},{max}}}"),
        };
        Self { flags: self.flags.clone(), ..Self::regex(format!("(?:{}){sign}", self.source())) }
    }

    /// The fewest and the most characters of a match.
    pub fn width(&self) -> (u64, u64) {
        match self.is_regex {
            true => translate(&self.source()).map_or((0, u64::MAX), |ours| Regex::known(&ours).width()),
            false => (self.value.chars().count() as u64, self.value.chars().count() as u64),
        }
    }

    /// `place` is where it is written.
    pub fn form(&self, place: &Place) -> Result<Form> {
        if !self.is_regex {
            return Ok(Form::Literal { text: self.value.clone(), any_case: self.flags.contains('i') });
        }
        let ours = translate(&self.source()).and_then(|ours| Regex::read(&ours).map(|_| ours).map_err(|flaw| flaw.why));
        ours.map(Form::Regex).map_err(|why| Error::setup_at(place.clone(), format!("in this regex: {why}")))
    }
}
