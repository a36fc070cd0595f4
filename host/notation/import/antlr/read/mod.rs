//! The syntax of one `.g4` file.

mod rule;

use super::characters::string;
use crate::grammar::definition::*;
use crate::grammar::syntax::{Expr, Form};
use crate::notation::import::scanner::{Scanner, literal};
use crate::text::{Diagnostic, ErrorKind, Place, Result, Source, is_word_part};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Lexer,
    Parser,
    Both,
}

pub(super) struct File {
    pub name: Name,
    pub purpose: Purpose,
    pub any_case: bool,
    pub vocabulary: Option<Name>,
    pub super_class: Option<Name>,
    pub imports: Vec<Name>,
    pub declared: Vec<Name>,
    pub rules: Vec<RuleDefinition>,
    /// The tokens that are skipped, or go to a channel that the parser does not read.
    pub skipped: Vec<Name>,
    pub actions: Vec<Place>,
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    /// Where the last thing that was read ends, before the blanks after it.
    end: usize,
    actions: Vec<Place>,
    /// These are about the rule being read.
    rule: String,
    in_token: bool,
    any_case: bool,
}

/// `any_case` is that of the grammar which imports this one.
pub(super) fn file(source: &Source, any_case: Option<bool>) -> Result<File> {
    let scanner = Scanner::new(source);
    let mut reader = Reader { scanner, end: 0, actions: vec![], rule: String::new(), in_token: false, any_case: false };
    reader.blanks()?;
    let mut file = reader.header()?;
    file.any_case = any_case.unwrap_or(file.any_case);
    let (mut mode, mut places) = (None, FxHashMap::default());
    while reader.scanner.peek().is_some() {
        if reader.scanner.rest().starts_with('@') {
            reader.named_action()?;
        } else if reader.eat_word("mode")? {
            mode = Some(reader.mode()?.text);
            reader.expect(";")?;
        } else {
            let rule = reader.rule(&mut file, &mode)?;
            if let Some(first) = places.insert(rule.name.clone(), rule.place.clone()) {
                let twice = Diagnostic::error(format!("`{}` is defined twice", rule.name)).at(rule.place);
                return Err(twice.label(first, "first here").of(ErrorKind::Setup));
            }
            file.rules.push(rule);
        }
    }
    Ok(File { actions: reader.actions, ..file })
}

fn setting<'o>(options: &'o [(Name, Name)], key: &str) -> Option<&'o Name> {
    options.iter().find(|(name, _)| name.text == key).map(|(_, value)| value)
}

impl Reader<'_> {
    fn blanks(&mut self) -> Result<()> {
        self.end = self.scanner.at;
        loop {
            self.scanner.take_while(|c| c.is_whitespace() || c == '\u{FEFF}');
            if !self.comment()? {
                return Ok(());
            }
        }
    }

    fn comment(&mut self) -> Result<bool> {
        let start = self.scanner.at;
        if self.scanner.eat("//") {
            self.scanner.take_while(|c| c != '\n');
        } else if self.scanner.eat("/*") {
            let length = self.scanner.rest().find("*/");
            self.scanner.at +=
                length.ok_or_else(|| self.scanner.error_since(start, "this comment is never closed"))? + 2;
        }
        Ok(self.scanner.at > start)
    }

    fn since(&self, start: usize, form: Form) -> Expr {
        Expr::new(form, Place { end: self.end.max(start), ..self.scanner.place_since(start) })
    }

    fn sees(&self, sign: &str) -> bool {
        self.scanner.rest().starts_with(sign)
    }

    fn eat(&mut self, sign: &str) -> Result<bool> {
        if self.scanner.eat(sign) { self.blanks().map(|()| true) } else { Ok(false) }
    }

    fn expect(&mut self, sign: &str) -> Result<()> {
        if self.eat(sign)? { Ok(()) } else { Err(self.scanner.expected(&format!("`{sign}`"))) }
    }

    fn eat_word(&mut self, word: &str) -> Result<bool> {
        let is_there = self.scanner.rest().strip_prefix(word).is_some_and(|rest| !rest.starts_with(is_word_part));
        Ok(is_there && self.eat(word)?)
    }

    /// Takes `word {`. Without the brace, the word is a name like any other.
    fn eat_section(&mut self, word: &str) -> Result<bool> {
        let start = self.scanner.at;
        let is_there = self.eat_word(word)? && self.eat("{")?;
        self.scanner.at = if is_there { self.scanner.at } else { start };
        Ok(is_there)
    }

    fn name(&mut self, wanted: &str) -> Result<Name> {
        let start = self.scanner.at;
        let name = Name { text: self.scanner.take_while(is_word_part).into(), place: self.scanner.place_since(start) };
        if name.text.is_empty() { Err(self.scanner.expected(wanted)) } else { self.blanks().map(|()| name) }
    }

    fn mode(&mut self) -> Result<Name> {
        let name = self.name("the name of a mode")?;
        Ok(if ["DEFAULT_MODE", "0"].contains(&&*name.text) { Name { text: DEFAULT_MODE.into(), ..name } } else { name })
    }

    /// Names with commas between them, up to `end`. Of `a = b` it keeps `b`.
    fn names(&mut self, end: &str) -> Result<Vec<Name>> {
        let mut names = Vec::new();
        while !self.eat(end)? {
            let name = self.name(&format!("a name or `{end}`"))?;
            names.push(if self.eat("=")? { self.name("a name")? } else { name });
            if !self.sees(end) {
                self.expect(",")?;
            }
        }
        Ok(names)
    }

    /// Passes over code in brackets, minding its strings and comments.
    fn code(&mut self, open: char, close: char) -> Result<()> {
        let (start, mut depth) = (self.scanner.at, 0usize);
        if self.scanner.peek() != Some(open) {
            return Err(self.scanner.expected(&format!("`{open}`")));
        }
        loop {
            while self.comment()? {}
            match self.scanner.next() {
                Some('\\') => _ = self.scanner.next(),
                Some(quote @ ('"' | '\'')) => self.scanner.at += self.scanner.rest_of_quoted(quote).map_or(0, str::len),
                Some(c) if c == close && depth == 1 => return Ok(()),
                Some(c) => depth = depth + usize::from(c == open) - usize::from(c == close),
                None => {
                    self.scanner.at = start + 1;
                    return Err(self.scanner.error_since(start, format!("this `{open}` is never closed")));
                }
            }
        }
    }

    fn arguments(&mut self) -> Result<()> {
        if self.sees("[") { self.code('[', ']').and_then(|()| self.blanks()) } else { Ok(()) }
    }

    /// `@header {…}` and the like.
    fn named_action(&mut self) -> Result<()> {
        let start = self.scanner.at;
        self.expect("@")?;
        self.name("the name of an action")?;
        if self.eat("::")? {
            self.name("the name of an action")?;
        }
        self.actions.push(self.since(start, literal("")).place);
        self.code('{', '}').and_then(|()| self.blanks())
    }

    fn value(&mut self) -> Result<Name> {
        let start = self.scanner.at;
        let text = match self.scanner.peek() {
            Some('\'') => string(&mut self.scanner)?.unwrap_or_default(),
            Some('{') => self.code('{', '}').map(|()| String::new())?,
            _ => self.scanner.take_while(|c| is_word_part(c) || c == '.').into(),
        };
        let place = self.scanner.place_since(start);
        if place.start == place.end {
            Err(self.scanner.expected("a value"))
        } else {
            self.blanks().map(|()| Name { text, place })
        }
    }

    /// `options { a = b; }`, if that comes next.
    fn options(&mut self) -> Result<Option<Vec<(Name, Name)>>> {
        if !self.eat_section("options")? {
            return Ok(None);
        }
        let mut options = Vec::new();
        while !self.eat("}")? {
            options.push((self.name("an option or `}`")?, self.expect("=").and_then(|()| self.value())?));
            self.expect(";")?;
        }
        Ok(Some(options))
    }

    /// `<a = b, c>`, if that comes next.
    fn element_options(&mut self) -> Result<Vec<(Name, Name)>> {
        let mut options = Vec::new();
        let mut goes_on = self.eat("<")?;
        while goes_on && !self.eat(">")? {
            let key = self.value()?;
            options.extend(self.eat("=")?.then(|| self.value()).transpose()?.map(|value| (key, value)));
            goes_on = self.eat(",")? || self.expect(">").map(|()| false)?;
        }
        Ok(options)
    }

    fn header(&mut self) -> Result<File> {
        let purpose = match () {
            _ if self.eat_word("lexer")? => Purpose::Lexer,
            _ if self.eat_word("parser")? => Purpose::Parser,
            _ => Purpose::Both,
        };
        if !self.eat_word("grammar")? {
            return Err(self.scanner.expected("`grammar` and its name"));
        }
        let name = self.name("the name of the grammar")?;
        self.expect(";")?;
        let (mut options, mut imports, mut declared) = (Vec::new(), Vec::new(), Vec::new());
        loop {
            match () {
                _ if let Some(more) = self.options()? => options.extend(more),
                _ if self.eat_word("import")? => imports.extend(self.names(";")?),
                _ if self.eat_section("tokens")? => declared.extend(self.names("}")?),
                _ if self.eat_section("channels")? => _ = self.names("}")?,
                _ if self.sees("@") => self.named_action()?,
                _ => break,
            }
        }
        let any_case = setting(&options, "caseInsensitive").is_some_and(|it| it.text == "true");
        let [vocabulary, super_class] = ["tokenVocab", "superClass"].map(|key| setting(&options, key).cloned());
        let (rules, skipped, actions) = Default::default();
        Ok(File { name, purpose, any_case, vocabulary, super_class, imports, declared, rules, skipped, actions })
    }
}
