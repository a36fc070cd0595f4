//! Reads the rule syntax.

use super::read_terminal::{Cursor, is_name_start};
use super::syntax::{Alternative, Argument, Expr, Form};
use crate::text::{Result, Snippet};

/// Deeper expressions are refused, so that passes over them can recurse.
pub(crate) const DEEPEST_NESTING: usize = 200;

/// Signs from other grammar languages, and what is written here in their place.
const FOREIGN_SIGNS: [(&[&str], &str); 7] = [
    (&["'"], "a literal goes in double quotes: \"text\""),
    (&["--", "=>"], "an alternative is labelled with `-> label`"),
    (&["="], "a piece is captured with `name:piece`"),
    (&["^"], "a literal in any letter case is written \"text\"i"),
    (&["<"], "a rule is called by its bare name, with any arguments in round brackets; a list is `item ** \",\"`"),
    (&["@"], "a rule in which nothing is skipped goes under [tokens]"),
    (&[";"], "a rule ends with its string; a semicolon to match is written \";\""),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    Grammar,
    /// Has `//`, and terms as arguments.
    Strategy,
}

/// Reads the body of a rule.
pub(crate) fn read_alternatives(snippet: &Snippet, dialect: Dialect) -> Result<Vec<Alternative>> {
    let mut reader = Reader { cursor: Cursor::new(snippet), dialect, depth: 0 };
    let mut alternatives = Vec::new();
    reader.cursor.eat_sign("|");
    loop {
        let expr = reader.interleaving()?;
        let label =
            if reader.cursor.eat_sign("->") { Some(reader.cursor.spaced_name("a label after `->`")?) } else { None };
        alternatives.push(Alternative::new(expr, label));
        if !reader.cursor.eat_sign("|") {
            reader.cursor.finish()?;
            return Ok(alternatives);
        }
    }
}

/// Reads an expression that has no labels, such as `skip` or `start`.
pub(crate) fn read_expr(snippet: &Snippet, dialect: Dialect) -> Result<Expr> {
    let mut reader = Reader { cursor: Cursor::new(snippet), dialect, depth: 0 };
    let expr = reader.choice()?;
    reader.cursor.finish()?;
    Ok(expr)
}

/// Reads `name` or `name(…)`, giving the name and the text of each argument.
pub(crate) fn read_head(snippet: &Snippet) -> Result<(String, Vec<Snippet>)> {
    let mut cursor = Cursor::new(snippet);
    let name = cursor.spaced_name("a name, of letters, digits, `_` and `-`")?;
    let arguments = if cursor.eat_sign("(") { cursor.raw_arguments()? } else { vec![] };
    cursor.finish()?;
    Ok((name, arguments))
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    dialect: Dialect,
    depth: usize,
}

impl Reader<'_> {
    fn since(&self, start: usize, form: Form) -> Expr {
        Expr::new(form, self.cursor.place_since(start))
    }

    fn joined(&self, start: usize, mut items: Vec<Expr>, form: fn(Vec<Expr>) -> Form) -> Expr {
        if items.len() == 1 { items.remove(0) } else { self.since(start, form(items)) }
    }

    fn choice(&mut self) -> Result<Expr> {
        self.cursor.eat_sign("|");
        let start = self.cursor.next_start();
        let mut items = vec![self.interleaving()?];
        while self.cursor.eat_sign("|") {
            items.push(self.interleaving()?);
        }
        if self.cursor.sees("->") {
            return Err(self
                .cursor
                .error_ahead("a label can only name one of a rule's own alternatives")
                .with_help("move these alternatives into a rule of their own"));
        }
        Ok(self.joined(start, items, Form::Choice))
    }

    fn interleaving(&mut self) -> Result<Expr> {
        let start = self.cursor.next_start();
        let mut items = vec![self.sequence()?];
        while self.dialect == Dialect::Strategy && self.cursor.eat_sign("//") {
            items.push(self.sequence()?);
        }
        Ok(self.joined(start, items, Form::Interleave))
    }

    fn sequence(&mut self) -> Result<Expr> {
        let start = self.cursor.next_start();
        let mut items = Vec::new();
        while !self.at_sequence_end() {
            items.push(self.prefixed()?);
        }
        if items.is_empty() {
            return Err(self.cursor.expected("something to match").with_help("write \"\" to match the empty text"));
        }
        Ok(self.joined(start, items, Form::Sequence))
    }

    fn at_sequence_end(&self) -> bool {
        let cursor = &self.cursor;
        cursor.ahead().is_empty()
            || ["|", ")", ",", "->"].iter().any(|sign| cursor.sees(sign))
            || (self.dialect == Dialect::Strategy && cursor.sees("//"))
    }

    fn deeper(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > DEEPEST_NESTING {
            return Err(self.cursor.error_ahead(format!("this expression is nested more than {DEEPEST_NESTING} deep")));
        }
        Ok(())
    }

    fn prefixed(&mut self) -> Result<Expr> {
        let depth = self.depth;
        self.deeper()?;
        let start = self.cursor.next_start();
        let negative = self.cursor.eat_sign("!");
        let expr = if negative || self.cursor.eat_sign("&") {
            let item = Box::new(self.prefixed()?);
            self.since(start, Form::Look { item, negative })
        } else if let Some(name) = self.cursor.capture_name() {
            let item = Box::new(self.prefixed()?);
            self.since(start, Form::Capture { name, item })
        } else {
            self.repeated()?
        };
        self.depth = depth;
        Ok(expr)
    }

    fn repeated(&mut self) -> Result<Expr> {
        let start = self.cursor.next_start();
        let mut expr = self.primary()?;
        while ["?", "*", "+"].iter().any(|sign| self.cursor.sees(sign)) || self.cursor.touches_count() {
            self.deeper()?;
            let form = self.repetition(Box::new(expr))?;
            expr = self.since(start, form);
        }
        Ok(expr)
    }

    fn repetition(&mut self, item: Box<Expr>) -> Result<Form> {
        for (sign, min) in [("**", 0), ("++", 1)] {
            if self.cursor.eat_sign(sign) {
                let start = self.cursor.next_start();
                let name = self.cursor.capture_name();
                let mut separator = self.primary()?;
                if let Some(name) = name {
                    separator = self.since(start, Form::Capture { name, item: Box::new(separator) });
                }
                return Ok(Form::Repeat { item, min, max: None, lazy: false, separator: Some(Box::new(separator)) });
            }
        }
        let (min, max) = if self.cursor.eat_sign("?") {
            return Ok(Form::Optional { item, lazy: self.cursor.eat("?") });
        } else if self.cursor.eat_sign("*") {
            (0, None)
        } else if self.cursor.eat_sign("+") {
            (1, None)
        } else if self.cursor.eat("{$") {
            let variable = self.cursor.variable_name()?;
            self.cursor.expect("}")?;
            return Ok(Form::Counted { item, variable });
        } else {
            self.cursor.counts()?
        };
        Ok(Form::Repeat { item, min, max, lazy: self.cursor.eat("?"), separator: None })
    }

    fn primary(&mut self) -> Result<Expr> {
        self.cursor.skip_blanks();
        let start = self.cursor.next_start();
        let form = match self.cursor.ahead().chars().next() {
            Some('"') => self.cursor.literal()?,
            Some('[') => self.cursor.class()?,
            Some('.') => self.cursor.any_character(),
            Some('/') => self.cursor.regex()?,
            Some('{') => Form::Code(self.cursor.code()?),
            Some('~') if self.cursor.eat("~") => Form::Adjacent,
            Some('$') if self.cursor.eat("$") => match self.cursor.touches("{") {
                true => Form::Computed(self.cursor.code()?),
                false => Form::Variable(self.cursor.variable_name()?),
            },
            Some('(') if self.cursor.eat("(") => {
                let inner = self.choice()?;
                self.cursor.close(")", start)?;
                return Ok(inner);
            }
            Some(c) if is_name_start(c) => self.call()?,
            _ => {
                let advice = FOREIGN_SIGNS.iter().find(|(signs, _)| signs.iter().any(|sign| self.cursor.sees(sign)));
                let error = self.cursor.expected("something to match");
                return Err(advice.into_iter().fold(error, |error, (_, help)| error.with_help(help)));
            }
        };
        Ok(self.since(start, form))
    }

    fn call(&mut self) -> Result<Form> {
        let name = self.cursor.qualified_name();
        let opened = self.cursor.next_start();
        let mut arguments = Vec::new();
        if !self.cursor.eat("(") {
            return Ok(Form::Call { name, arguments });
        }
        if self.dialect == Dialect::Strategy {
            let argument = |raw: Snippet| match raw.text().starts_with('{') && raw.text().ends_with('}') {
                true => Argument::Code(raw.slice(1..raw.text().len() - 1)),
                false => Argument::Term(raw),
            };
            return Ok(Form::Call {
                name,
                arguments: self.cursor.raw_arguments()?.into_iter().map(argument).collect(),
            });
        }
        while !self.cursor.sees(")") {
            arguments.push(match self.cursor.integer()? {
                Some(number) => Argument::Integer(number),
                None => match self.choice()? {
                    Expr { form: Form::Code(code), .. } => Argument::Code(code),
                    expr => Argument::Rule(expr),
                },
            });
            if !self.cursor.eat_sign(",") {
                break;
            }
        }
        self.cursor.close(")", opened)?;
        Ok(Form::Call { name, arguments })
    }
}
