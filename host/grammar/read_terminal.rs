//! The small pieces of the rule syntax: names, literals, classes, regexes, counts and code.

use super::syntax::Form;
use super::{CharSet, Regex, code_length};
use crate::text::{Error, Place, Result, Snippet, is_word_part};

pub(super) fn is_name_start(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

/// The length of the name that `text` starts with. A hyphen belongs to it if more of the name follows.
fn name_length(text: &str) -> usize {
    if !text.starts_with(is_name_start) {
        return 0;
    }
    let continues = |at: usize, c: char| is_word_part(c) || (c == '-' && text[at + 1..].starts_with(is_word_part));
    text.char_indices().find(|&(at, c)| !continues(at, c)).map_or(text.len(), |(at, _)| at)
}

pub(super) struct Cursor<'a> {
    snippet: &'a Snippet,
    at: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(snippet: &'a Snippet) -> Self {
        Self { snippet, at: 0 }
    }

    fn rest(&self) -> &'a str {
        &self.snippet.text()[self.at..]
    }

    /// The rest, after blanks and comments.
    pub fn ahead(&self) -> &'a str {
        let mut rest = self.rest().trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, after)| after).trim_start();
        }
        rest
    }

    pub fn next_start(&self) -> usize {
        self.snippet.text().len() - self.ahead().len()
    }

    pub fn skip_blanks(&mut self) {
        self.at = self.next_start();
    }

    pub fn place_since(&self, start: usize) -> Place {
        self.snippet.place(start..self.at.max(start))
    }

    pub fn sees(&self, sign: &str) -> bool {
        self.ahead().starts_with(sign)
    }

    /// Whether `sign` comes next, with no blank before it.
    pub fn touches(&self, sign: &str) -> bool {
        self.rest().starts_with(sign)
    }

    pub fn eat(&mut self, sign: &str) -> bool {
        let found = self.touches(sign);
        self.at += if found { sign.len() } else { 0 };
        found
    }

    /// Like [`Self::eat`], but blanks may come first.
    pub fn eat_sign(&mut self, sign: &str) -> bool {
        if self.sees(sign) {
            self.skip_blanks();
        }
        self.eat(sign)
    }

    fn next_char(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|c| self.at += c.len_utf8())
    }

    pub fn error_ahead(&self, message: impl Into<String>) -> Error {
        let (start, width) = (self.next_start(), self.ahead().chars().next().map_or(0, char::len_utf8));
        Error::setup_at(self.snippet.place(start..start + width), message)
    }

    fn error_since(&self, start: usize, message: impl Into<String>) -> Error {
        Error::setup_at(self.place_since(start), message)
    }

    pub fn expected(&self, wanted: &str) -> Error {
        let found = self.ahead().chars().next().map_or("the end of the rule".into(), |c| format!("`{c}`"));
        self.error_ahead(format!("expected {wanted}, found {found}"))
    }

    pub fn expect(&mut self, sign: &str) -> Result<()> {
        if self.eat_sign(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    pub fn close(&mut self, sign: &str, opened: usize) -> Result<()> {
        self.expect(sign).map_err(|mut error| {
            error.diagnostics[0].labels.push((self.snippet.place(opened..opened + 1), "opened here".into()));
            error
        })
    }

    pub fn finish(&self) -> Result<()> {
        if self.ahead().is_empty() { Ok(()) } else { Err(self.expected("`|` or the end of the rule")) }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.at += length;
        taken
    }

    pub fn spaced_name(&mut self, wanted: &str) -> Result<String> {
        self.skip_blanks();
        match name_length(self.rest()) {
            0 => Err(self.expected(wanted)),
            length => Ok(self.take(length).into()),
        }
    }

    pub fn variable_name(&mut self) -> Result<String> {
        if !self.rest().starts_with(is_name_start) {
            return Err(self.expected("the name of a variable after `$`"));
        }
        Ok(self.take(self.rest().find(|c| !is_word_part(c)).unwrap_or(self.rest().len())).into())
    }

    pub fn qualified_name(&mut self) -> String {
        let mut length = name_length(self.rest());
        if let Some(inner) = self.rest()[length..].strip_prefix('.').map(name_length).filter(|&inner| inner > 0) {
            length += 1 + inner;
        }
        self.take(length).into()
    }

    /// Takes `name:`, if that comes next.
    pub fn capture_name(&mut self) -> Option<String> {
        let (name, after) = self.ahead().split_at(name_length(self.ahead()));
        let after = after.trim_start().strip_prefix(':').filter(|_| !name.is_empty())?;
        self.at = self.snippet.text().len() - after.len();
        Some(name.into())
    }

    pub fn integer(&mut self) -> Result<Option<i64>> {
        let sign = usize::from(self.sees("-"));
        let digits = self.ahead()[sign..].bytes().take_while(u8::is_ascii_digit).count();
        if digits == 0 {
            return Ok(None);
        }
        self.skip_blanks();
        let start = self.at;
        self.take(sign + digits).parse().map(Some).map_err(|_| self.error_since(start, "this number is too large"))
    }

    /// Whether a count such as `{2,5}` or `{$n}` comes next, rather than a Code block.
    pub fn touches_count(&self) -> bool {
        let Some(rest) = self.rest().strip_prefix('{') else { return false };
        let after_numbers = rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == ',' || c == ' ');
        rest.starts_with('$') || (after_numbers.starts_with('}') && after_numbers.len() < rest.trim_start().len())
    }

    pub fn counts(&mut self) -> Result<(u32, Option<u32>)> {
        let start = self.at;
        self.expect("{")?;
        let min = self.integer()?;
        let max = if self.eat_sign(",") { self.integer()? } else { min };
        self.expect("}")?;
        let narrow = |count: i64| u32::try_from(count).map_err(|_| self.error_since(start, "this count is too large"));
        let (min, max) = (narrow(min.unwrap_or(0))?, max.map(narrow).transpose()?);
        if max.is_some_and(|max| max < min) {
            return Err(self.error_since(start, "the second count is less than the first"));
        }
        Ok((min, max))
    }

    /// Reads what follows a backslash.
    fn escape(&mut self) -> Result<char> {
        let start = self.at - 1;
        let digits = match self.next_char() {
            Some('n') => return Ok('\n'),
            Some('r') => return Ok('\r'),
            Some('t') => return Ok('\t'),
            Some('f') => return Ok('\x0C'),
            Some('v') => return Ok('\x0B'),
            Some('0') => return Ok('\0'),
            Some(c) if c.is_ascii_punctuation() || c == ' ' => return Ok(c),
            Some('u' | 'x') if self.eat("{") => self.rest().find('}').map(|end| &self.take(end + 1)[..end]),
            Some('u') => self.rest().get(..4).map(|_| self.take(4)),
            Some('x') => self.rest().get(..2).map(|_| self.take(2)),
            _ => None,
        };
        digits.and_then(|digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?)).ok_or_else(|| {
            self.error_since(start, "unknown escape").with_help(r#"the escapes are \n \r \t \\ \" and \u{1F600}"#)
        })
    }

    pub fn literal(&mut self) -> Result<Form> {
        let start = self.at;
        self.at += 1;
        let mut text = String::new();
        loop {
            match self.next_char() {
                Some('"') => break,
                Some('\\') => text.push(self.escape()?),
                Some(c) => text.push(c),
                None => return Err(self.error_since(start, "this literal has no closing quote")),
            }
        }
        let any_case = name_length(self.rest()) == 1 && self.eat("i");
        Ok(Form::Literal { text, any_case })
    }

    pub fn any_character(&mut self) -> Form {
        self.at += 1;
        Form::Class { set: CharSet::any(), shown: "any character".into() }
    }

    pub fn class(&mut self) -> Result<Form> {
        let start = self.at;
        self.at += 1;
        let negated = self.eat("^");
        let mut ranges = Vec::new();
        while !self.eat("]") {
            let member = self.at;
            if let Some(set) = self.named_set()? {
                ranges.extend(set.ranges());
                continue;
            }
            let low = self.class_character(start)?;
            let high = if !self.touches("-]") && self.eat("-") { self.class_character(start)? } else { low };
            if high < low {
                return Err(self.error_since(member, "this range runs backwards"));
            }
            ranges.push((low, high));
        }
        let set = if negated { CharSet::of(ranges).negated() } else { CharSet::of(ranges) };
        Ok(Form::Class { set, shown: self.snippet.text()[start..self.at].into() })
    }

    fn class_character(&mut self, start: usize) -> Result<char> {
        match self.next_char() {
            Some('\\') => self.escape(),
            Some(c) => Ok(c),
            None => Err(self.error_since(start, "this class has no closing `]`")),
        }
    }

    /// Takes `\p{L}`, `\d` or the like, if that comes next.
    fn named_set(&mut self) -> Result<Option<CharSet>> {
        let length = match self.rest().as_bytes() {
            [b'\\', b'p' | b'P', b'{', ..] => self.rest().find('}').map_or(3, |end| end + 1),
            [b'\\', b'p' | b'P', letter, ..] if letter.is_ascii() => 3,
            [b'\\', b'd' | b'D' | b's' | b'S' | b'w' | b'W', ..] => 2,
            _ => return Ok(None),
        };
        let start = self.at;
        CharSet::named(self.take(length)).map(Some).ok_or_else(|| self.error_since(start, "unknown Unicode property"))
    }

    pub fn regex(&mut self) -> Result<Form> {
        let start = self.at;
        self.at += 1;
        let mut in_class = false;
        loop {
            match self.next_char() {
                Some('\\') => drop(self.next_char()),
                Some('[') => in_class = true,
                Some(']') => in_class = false,
                Some('/') if !in_class => break,
                Some(_) => {}
                None => {
                    return Err(self
                        .error_since(start, "this regex has no closing `/`")
                        .with_help("alternatives are separated by `|`; a slash to match is written \"/\""));
                }
            }
        }
        let pattern = &self.snippet.text()[start + 1..self.at - 1];
        if pattern.is_empty() && self.rest().trim_start_matches(' ').starts_with(char::is_alphabetic) {
            return Err(self.error_since(start, "this regex is empty").with_help("a comment starts with `#`"));
        }
        if let Err(flaw) = Regex::read(pattern) {
            let place = self.snippet.place(start + 1 + flaw.span.start..start + 1 + flaw.span.end);
            return Err(Error::setup_at(place, format!("in this regex: {}", flaw.why)));
        }
        let any_case = name_length(self.rest()) == 1 && self.eat("i");
        Ok(Form::Regex(format!("{}{pattern}", if any_case { "(?i)" } else { "" })))
    }

    /// Takes `{ rhai }`, giving the Rhai.
    pub fn code(&mut self) -> Result<Snippet> {
        self.at += 1;
        let start = self.at;
        let length = code_length(self.rest())
            .ok_or_else(|| self.error_since(start - 1, "this Code block has no closing `}`"))?;
        self.at += length + 1;
        Ok(self.snippet.slice(start..start + length))
    }

    /// Takes what follows a `(` through its `)`, cut at the commas that are outside any brackets.
    pub fn raw_arguments(&mut self) -> Result<Vec<Snippet>> {
        let opened = self.at - 1;
        let (mut arguments, mut depth, mut start) = (Vec::new(), 0usize, self.next_start());
        loop {
            if self.touches("{") {
                self.code()?;
            }
            let end = self.at;
            match self.next_char() {
                Some('(' | '[') => depth += 1,
                Some(')' | ']') if depth > 0 => depth -= 1,
                Some(sign @ (',' | ')')) if depth == 0 => {
                    let text = self.snippet.text()[start.min(end)..end].trim_end();
                    if !text.is_empty() {
                        arguments.push(self.snippet.slice(start..start + text.len()));
                    } else if sign == ',' {
                        return Err(self.error_since(end, "expected an argument before this comma"));
                    }
                    if sign == ')' {
                        return Ok(arguments);
                    }
                    start = self.next_start();
                }
                Some(_) => {}
                None => {
                    return Err(Error::setup_at(
                        self.snippet.place(opened..opened + 1),
                        "this bracket is never closed",
                    ));
                }
            }
        }
    }
}
