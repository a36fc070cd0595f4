//! Reads Invisible XML 1.0, with its errata. Messages carry the standard's error codes.

use super::scanner::{Scanner, call, joined, literal, unlabelled};
use crate::grammar::CharSet;
use crate::grammar::definition::{Definition, RuleDefinition, Sort};
use crate::grammar::syntax::{Expr, Form, Mark};
use crate::text::{Diagnostic, Error, ErrorKind, Result, Source};
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

static SPACING: LazyLock<CharSet> = LazyLock::new(|| set_of(r"[\p{Zs}\t\n\r]"));
static NAME_START: LazyLock<CharSet> = LazyLock::new(|| set_of(r"[_\p{L}]"));
static NAME_PART: LazyLock<CharSet> = LazyLock::new(|| set_of(r"[-_.·‿⁀\p{L}\p{Nd}\p{Mn}]"));

fn set_of(pattern: &str) -> CharSet {
    CharSet::named(pattern).unwrap_or_default()
}

pub(crate) fn read_ixml(source: &Source) -> Result<Definition> {
    let mut reader = Reader { scanner: Scanner::new(source) };
    let (version, rules) = reader.grammar().map_err(|mut error| {
        // The standard has no code for most slips of syntax but this general one.
        let message = &mut error.diagnostics[0].message;
        if !message.contains("(ixml error S") {
            *message = coded("S12", &*message);
        }
        error
    })?;
    check_names(&rules)?;
    let ixml_state = version.filter(|version| version != "1.0").map(|_| "version-mismatch".into());
    Ok(Definition {
        rules,
        exact_newlines: true,
        counts_empty_rounds: true,
        has_marks: true,
        ixml_state,
        ..Definition::default()
    })
}

fn coded(code: &str, message: impl std::fmt::Display) -> String {
    format!("{message} (ixml error {code})")
}

fn check_names(rules: &[RuleDefinition]) -> Result<()> {
    let (mut places, mut errors) = (FxHashMap::default(), Vec::new());
    for rule in rules {
        if let Some(first) = places.insert(rule.name.as_str(), &rule.place) {
            let twice = Diagnostic::error(coded("S03", format!("the rule `{}` is defined twice", rule.name)));
            errors.push(twice.at(rule.place.clone()).label(first.clone(), "first here"));
        }
    }
    for alternative in rules.iter().flat_map(|rule| &rule.alternatives) {
        alternative.expr.visit(&mut |expr| {
            if let Form::Call { name, .. } = &expr.form
                && !places.contains_key(name.as_str())
            {
                let unknown = Diagnostic::error(coded("S02", format!("there is no rule `{name}`")));
                errors.push(unknown.at(expr.place.clone()).suggest(name, places.keys()));
            }
        });
    }
    if errors.is_empty() { Ok(()) } else { Err(Error::new(ErrorKind::Setup, errors)) }
}

/// Each method starts at its first character and takes the spacing after its last, unless it says otherwise.
struct Reader<'a> {
    scanner: Scanner<'a>,
}

impl<'a> Reader<'a> {
    fn error_since(&self, start: usize, code: &str, message: impl std::fmt::Display) -> Error {
        self.scanner.error_since(start, coded(code, message))
    }

    /// Takes blanks and comments, and says whether there were any.
    fn spacing(&mut self) -> Result<bool> {
        let start = self.scanner.at;
        loop {
            self.scanner.take_while(|c| SPACING.contains(c));
            let opened = self.scanner.at;
            let mut depth = usize::from(self.scanner.eat("{"));
            if depth == 0 {
                return Ok(opened > start);
            }
            while depth > 0 {
                self.scanner.take_while(|c| c != '{' && c != '}');
                match self.scanner.next() {
                    Some('{') => depth += 1,
                    Some(_) => depth -= 1,
                    None => {
                        self.scanner.at = opened + 1;
                        return Err(self.scanner.error_since(opened, "this comment has no closing `}`"));
                    }
                }
            }
        }
    }

    fn sign(&mut self, signs: &str) -> Result<Option<char>> {
        self.scanner.eat_any(signs).map(|sign| self.spacing().map(|_| sign)).transpose()
    }

    fn grammar(&mut self) -> Result<(Option<String>, Vec<RuleDefinition>)> {
        self.spacing()?;
        if self.scanner.peek() == Some('<') {
            let error = self.scanner.expected("the name of a rule");
            return Err(error.with_help("grammars are read in ixml form, not in XML form"));
        }
        let version = self.prolog()?;
        let mut rules = Vec::new();
        loop {
            rules.push(self.rule()?);
            let (end, is_spaced) = (self.scanner.at, self.spacing()?);
            match self.scanner.peek() {
                None => return Ok((version, rules)),
                Some(c) if !is_spaced && (NAME_START.contains(c) || "@^-".contains(c)) => {
                    return Err(self.rules_touch(end));
                }
                Some(_) => {}
            }
        }
    }

    fn rules_touch(&mut self, end: usize) -> Error {
        self.scanner.at = end;
        self.error_since(end - 1, "S01", "a blank or a comment must stand between two rules")
    }

    fn prolog(&mut self) -> Result<Option<String>> {
        let start = self.scanner.at;
        if !(self.scanner.eat("ixml") && self.spacing()? && self.scanner.eat("version")) {
            self.scanner.at = start;
            return Ok(None);
        }
        if !self.spacing()? || !self.at_string() {
            return Err(self.scanner.expected("a blank and the version in quotes"));
        }
        let version = self.string()?;
        self.spacing()?;
        self.sign(".")?.ok_or_else(|| self.scanner.expected("`.` after the version"))?;
        Ok(Some(version))
    }

    fn mark(&mut self) -> Result<Option<Mark>> {
        Ok(self.sign("@^-")?.map(|sign| match sign {
            '@' => Mark::Attribute,
            '^' => Mark::Element,
            _ => Mark::Hidden,
        }))
    }

    /// Takes no spacing.
    fn name(&mut self) -> Option<&'a str> {
        self.scanner.peek().filter(|&c| NAME_START.contains(c))?;
        Some(self.scanner.take_while(|c| NAME_PART.contains(c)))
    }

    /// Takes no spacing after the full stop.
    fn rule(&mut self) -> Result<RuleDefinition> {
        let mark = self.mark()?.unwrap_or(Mark::Element);
        let start = self.scanner.at;
        let name = self.name().ok_or_else(|| self.scanner.expected("the name of a rule"))?;
        let place = self.scanner.place_since(start);
        self.spacing()?;
        self.sign(":=")?.ok_or_else(|| self.scanner.expected("`:` or `=` after the name of the rule"))?;
        let alternatives = unlabelled(self.alternatives()?);
        if !self.scanner.eat(".") {
            return Err(self.scanner.expected("`,`, `;`, `|` or the `.` that ends the rule"));
        }
        Ok(RuleDefinition { hidden: false, mark, ..RuleDefinition::new(name.into(), place, Sort::Rule, alternatives) })
    }

    fn alternatives(&mut self) -> Result<Vec<Expr>> {
        let mut alternatives = vec![self.alternative()?];
        while self.sign(";|")?.is_some() {
            alternatives.push(self.alternative()?);
        }
        Ok(alternatives)
    }

    fn alternative(&mut self) -> Result<Expr> {
        if self.scanner.peek().is_none_or(|c| ";|).".contains(c)) {
            return Ok(self.scanner.expr_since(self.scanner.at, literal("")));
        }
        let mut terms = vec![self.term()?];
        while self.sign(",")?.is_some() {
            terms.push(self.term()?);
        }
        Ok(joined(terms, Form::Sequence))
    }

    fn term(&mut self) -> Result<Expr> {
        let start = self.scanner.at;
        let factor = self.factor()?;
        let Some(sign) = self.scanner.eat_any("?*+") else { return Ok(factor) };
        let is_separated = sign != '?' && self.scanner.eat(&sign.to_string());
        let place = self.scanner.place_since(start);
        self.spacing()?;
        let separator = is_separated.then(|| self.factor().map(Box::new)).transpose()?;
        let item = Box::new(factor);
        let form = match sign {
            '?' => Form::Optional { item, lazy: false },
            _ => Form::Repeat { item, min: u32::from(sign == '+'), max: None, lazy: false, separator },
        };
        Ok(Expr::new(form, place))
    }

    fn factor(&mut self) -> Result<Expr> {
        let start = self.scanner.at;
        let factor = if self.scanner.peek() == Some('(') {
            self.scanner.open()?;
            self.spacing()?;
            let inner = joined(self.alternatives()?, Form::Choice);
            self.scanner.close(")", "`,`, `;`, `|` or `)`")?;
            inner
        } else if self.sign("+")?.is_some() {
            let text = self.characters()?.ok_or_else(|| self.scanner.expected("a string or `#` after `+`"))?;
            let item = Box::new(self.scanner.expr_since(start, literal("")));
            self.scanner.expr_since(start, Form::Marked { mark: Mark::Insert(text), item })
        } else {
            self.marked_symbol()?
        };
        self.spacing()?;
        Ok(factor)
    }

    /// Takes no spacing.
    fn marked_symbol(&mut self) -> Result<Expr> {
        let start = self.scanner.at;
        let mut mark = self.mark()?;
        let after_mark = self.scanner.at;
        let form = if let Some(name) = self.nonterminal()? {
            call(name)
        } else {
            let terminal = self.terminal()?;
            if mark == Some(Mark::Attribute) {
                return Err(self.scanner.error_since(start, "only a nonterminal can be marked `@`"));
            }
            mark.take_if(|mark| *mark == Mark::Element);
            terminal
        };
        let item = self.scanner.expr_since(after_mark, form);
        Ok(match mark {
            Some(mark) => self.scanner.expr_since(start, Form::Marked { mark, item: Box::new(item) }),
            None => item,
        })
    }

    /// A name may hold full stops, so what follows decides whether its last one ends the rule. Takes no spacing.
    fn nonterminal(&mut self) -> Result<Option<&'a str>> {
        let start = self.scanner.at;
        let Some(mut name) = self.name() else { return Ok(None) };
        self.spacing()?;
        let goes_on = self.scanner.peek().is_some_and(|c| ",;|)?*+.".contains(c));
        if let Some(stop) = name.rfind('.').filter(|_| !goes_on) {
            if stop + 1 == name.len() {
                name = &name[..stop];
            } else if self.scanner.eat_any(":=").is_some() {
                return Err(self.rules_touch(start + stop + 1));
            }
        }
        self.scanner.at = start + name.len();
        Ok(Some(name))
    }

    /// Takes no spacing.
    fn terminal(&mut self) -> Result<Form> {
        if let Some(text) = self.characters()? {
            return Ok(literal(text));
        }
        let start = self.scanner.at;
        let is_exclusion = self.sign("~")?.is_some();
        if self.scanner.peek() != Some('[') {
            return Err(self.scanner.expected(if is_exclusion { "`[`" } else { "a name, a string, `#` or `[`" }));
        }
        self.scanner.open()?;
        self.spacing()?;
        let mut ranges = Vec::new();
        let mut has_member = self.scanner.peek() != Some(']');
        while has_member {
            ranges.extend(self.member()?.ranges());
            self.spacing()?;
            has_member = self.sign(";|")?.is_some();
        }
        self.scanner.close("]", "`;`, `|` or `]`")?;
        let set = if is_exclusion { CharSet::of(ranges).negated() } else { CharSet::of(ranges) };
        let shown = self.scanner.place_since(start).text().lines().map(str::trim).collect::<Vec<_>>().join(" ");
        Ok(Form::Class { set, shown })
    }

    /// May leave the spacing after it.
    fn member(&mut self) -> Result<CharSet> {
        let start = self.scanner.at;
        if self.scanner.peek().is_some_and(|c| c.is_ascii_uppercase()) {
            let code = self.scanner.take_while(|c| c.is_ascii_alphabetic());
            if !CharSet::CATEGORIES.split(' ').any(|category| category == code) {
                let error = self.error_since(start, "S10", format!("there is no Unicode category `{code}`"));
                return Err(error.with_help(&format!("the categories are {}", CharSet::CATEGORIES)));
            }
            return Ok(CharSet::category(code));
        }
        let first = self.characters()?.ok_or_else(|| self.scanner.expected("a string, `#` or a Unicode category"))?;
        self.spacing()?;
        if self.sign("-")?.is_none() {
            return Ok(CharSet::of(first.chars().map(|c| (c, c))));
        }
        let last = self.characters()?.ok_or_else(|| self.scanner.expected("a quoted character or `#`"))?;
        match (first.parse::<char>(), last.parse::<char>()) {
            (Ok(low), Ok(high)) if low <= high => Ok(CharSet::of([(low, high)])),
            (Ok(_), Ok(_)) => Err(self.error_since(start, "S09", "this range runs backwards")),
            _ => Err(self.scanner.error_since(start, "each end of a range must be one character")),
        }
    }

    fn at_string(&self) -> bool {
        matches!(self.scanner.peek(), Some('"' | '\''))
    }

    /// A string or an encoded character, if one comes next. Takes no spacing.
    fn characters(&mut self) -> Result<Option<String>> {
        if self.scanner.peek() == Some('#') {
            return Ok(Some(self.encoded()?.into()));
        }
        self.at_string().then(|| self.string()).transpose()
    }

    fn string(&mut self) -> Result<String> {
        let start = self.scanner.at;
        let delimiter = self.scanner.next();
        let mut text = String::new();
        loop {
            match self.scanner.next() {
                None => return Err(self.scanner.error_since(start, "this string has no closing quote")),
                Some('\n' | '\r') => {
                    self.scanner.at -= 1;
                    return Err(self.error_since(start, "S11", "this string has no closing quote in its line"));
                }
                Some(c) if c.is_control() => {
                    let error = self.error_since(start, "S11", "a string cannot hold a control character");
                    return Err(error.with_help(&format!("write it outside the quotes, as #{:x}", u32::from(c))));
                }
                Some(c) if Some(c) != delimiter || self.scanner.eat(&c.to_string()) => text.push(c),
                Some(_) if text.is_empty() => {
                    let error = self.scanner.error_since(start, "a string cannot be empty");
                    return Err(error.with_help("write () to match the empty text"));
                }
                Some(_) => return Ok(text),
            }
        }
    }

    fn encoded(&mut self) -> Result<char> {
        let start = self.scanner.at;
        self.scanner.next();
        let digits = self.scanner.take_while(|c| c.is_ascii_alphanumeric());
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(self.error_since(start, "S06", "expected hexadecimal digits after `#`"));
        }
        let code = u32::from_str_radix(digits, 16).ok().filter(|&code| code <= u32::from(char::MAX));
        let code = code.ok_or_else(|| self.error_since(start, "S07", "this is beyond the last Unicode character"))?;
        let is_noncharacter = code & 0xFFFE == 0xFFFE || (0xFDD0..=0xFDEF).contains(&code);
        let character = char::from_u32(code).filter(|_| !is_noncharacter);
        character.ok_or_else(|| self.error_since(start, "S08", "this is a surrogate or a noncharacter"))
    }
}
