//! What the readers of all formats need: a position in a file, and errors at it.

use crate::grammar::DEEPEST_NESTING;
use crate::grammar::syntax::{Alternative, Expr, Form};
use crate::text::{Error, Place, Result, Source};

pub(super) struct Scanner<'a> {
    source: &'a Source,
    pub at: usize,
    /// Where each bracket that is still open stands.
    open: Vec<usize>,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, at: 0, open: vec![] }
    }

    pub fn passed(&self) -> &'a str {
        &self.source.text()[..self.at]
    }

    pub fn rest(&self) -> &'a str {
        &self.source.text()[self.at..]
    }

    pub fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    pub fn next(&mut self) -> Option<char> {
        self.peek().inspect(|c| self.at += c.len_utf8())
    }

    pub fn eat(&mut self, sign: &str) -> bool {
        let found = self.rest().starts_with(sign);
        self.at += if found { sign.len() } else { 0 };
        found
    }

    pub fn eat_any(&mut self, signs: &str) -> Option<char> {
        self.peek().filter(|&c| signs.contains(c)).and_then(|_| self.next())
    }

    pub fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !belongs(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    /// After an opening `quote`: all up to and with the closing one, if that is on the same line.
    pub fn rest_of_quoted(&self, quote: char) -> Option<&'a str> {
        let mut line = self.rest().char_indices().take_while(|&(_, c)| c != '\n');
        loop {
            match line.next()? {
                (_, '\\') => _ = line.next(),
                (at, c) if c == quote => return Some(&self.rest()[..=at]),
                _ => {}
            }
        }
    }

    pub fn place_since(&self, start: usize) -> Place {
        self.source.place(start..self.at)
    }

    pub fn expr_since(&self, start: usize, form: Form) -> Expr {
        Expr::new(form, self.place_since(start))
    }

    pub fn error_since(&self, start: usize, message: impl Into<String>) -> Error {
        Error::setup_at(self.place_since(start), message)
    }

    pub fn expected(&self, wanted: &str) -> Error {
        let found = match self.peek() {
            None => "the end of the file".into(),
            Some('\n' | '\r') => "the end of the line".into(),
            Some(c) if c.is_control() => format!("the character U+{:04X}", u32::from(c)),
            Some(c) => format!("`{c}`"),
        };
        let place = self.source.place(self.at..self.at + self.peek().map_or(0, char::len_utf8));
        Error::setup_at(place, format!("expected {wanted}, found {found}"))
    }

    pub fn is_in_brackets(&self) -> bool {
        !self.open.is_empty()
    }

    /// Takes the opening bracket that comes next.
    pub fn open(&mut self) -> Result<()> {
        self.open.push(self.at);
        self.next();
        if self.open.len() > DEEPEST_NESTING {
            return Err(self.error_since(self.at - 1, format!("brackets are nested more than {DEEPEST_NESTING} deep")));
        }
        Ok(())
    }

    /// Takes the closing bracket `sign`; if that is missing, any of `wanted` would have been right.
    pub fn close(&mut self, sign: &str, wanted: &str) -> Result<()> {
        let opened = self.open.pop().unwrap_or_default();
        if self.eat(sign) {
            return Ok(());
        }
        let mut error = self.expected(wanted);
        error.diagnostics[0].labels.push((self.source.place(opened..opened + 1), "opened here".into()));
        Err(error)
    }
}

pub(super) fn literal(text: impl Into<String>) -> Form {
    Form::Literal { text: text.into(), any_case: false }
}

pub(super) fn call(name: impl Into<String>) -> Form {
    Form::Call { name: name.into(), arguments: vec![] }
}

/// The one item as it is, or several as a `form`. There must be at least one.
pub(super) fn joined(mut items: Vec<Expr>, form: fn(Vec<Expr>) -> Form) -> Expr {
    if items.len() == 1 {
        return items.remove(0);
    }
    let place = Place { end: items[items.len() - 1].place.end, ..items[0].place.clone() };
    Expr::new(form(items), place)
}

pub(super) fn unlabelled(alternatives: Vec<Expr>) -> Vec<Alternative> {
    alternatives.into_iter().map(|expr| Alternative::new(expr, None)).collect()
}
