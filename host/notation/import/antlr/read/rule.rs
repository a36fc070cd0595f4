//! The syntax of one rule.

use super::{File, Reader, setting};
use crate::grammar::CharSet;
use crate::grammar::definition::*;
use crate::grammar::syntax::{Alternative, Expr, Form};
use crate::notation::import::antlr::any_token;
use crate::notation::import::antlr::characters::{character_set, literal_range, string};
use crate::notation::import::scanner::{call, joined, literal};
use crate::script::is_variable_name;
use crate::text::{Diagnostic, Error, ErrorKind, Result};

impl Reader<'_> {
    pub(super) fn rule(&mut self, file: &mut File, mode: &Option<String>) -> Result<RuleDefinition> {
        let is_fragment = self.eat_word("fragment")?;
        while self.eat_word("public")? || self.eat_word("private")? || self.eat_word("protected")? {}
        if !self.scanner.peek().is_some_and(char::is_alphabetic) {
            return Err(self.scanner.expected("the name of a rule"));
        }
        let name = self.name("the name of a rule")?;
        (self.in_token, self.any_case, self.rule) =
            (name.text.starts_with(char::is_uppercase), file.any_case, name.text.clone());
        while !self.eat(":")? {
            match () {
                _ if let Some(options) = self.options()? => {
                    self.any_case = setting(&options, "caseInsensitive").map_or(self.any_case, |it| it.text == "true");
                }
                _ if self.sees("[") || self.eat_word("returns")? || self.eat_word("locals")? => self.arguments()?,
                _ if self.eat_word("throws")? || self.eat(",")? => _ = self.value()?,
                _ if self.sees("@") => self.named_action()?,
                _ => return Err(self.scanner.expected("`:`")),
            }
        }
        let sort = if self.in_token { Sort::Token } else { Sort::Rule };
        let mut rule = RuleDefinition::new(name.text.clone(), name.place.clone(), sort, vec![]);
        rule.lexing = Lexing { mode: mode.clone().filter(|_| self.in_token), is_fragment, commands: vec![] };
        while rule.alternatives.is_empty() || self.eat("|")? {
            let leans_right = setting(&self.element_options()?, "assoc").is_some_and(|it| it.text == "right");
            let expr = self.sequence()?;
            let label = self.eat("#")?.then(|| self.name("a label")).transpose()?.map(|label| label.text);
            rule.has_written_precedence |= !self.in_token && self.is_at_end(&expr, <[_]>::first);
            rule.alternatives.push(Alternative { expr, label, leans_right });
        }
        let start = self.scanner.at;
        if self.in_token && self.eat("->")? {
            if rule.alternatives.len() > 1 {
                let wrong = self.scanner.error_since(start, "a command must follow the only alternative of its token");
                return Err(wrong.with_help("put the alternatives in brackets"));
            }
            file.skipped.extend((self.commands(&mut rule.lexing.commands)? && !is_fragment).then_some(name));
        }
        if !self.eat(";")? {
            return Err(self.scanner.expected("`|` or `;`"));
        }
        while self.eat_word("catch")? || self.eat_word("finally")? {
            self.arguments().and_then(|()| self.code('{', '}')).and_then(|()| self.blanks())?;
        }
        Ok(rule)
    }

    /// Answers whether they keep the token from the parser.
    fn commands(&mut self, commands: &mut Vec<Command<Name>>) -> Result<bool> {
        let (mut is_skipped, mut is_hidden) = (false, false);
        loop {
            let mut name = self.name("a command")?;
            name.text.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
            let takes_argument = ["pushMode", "mode", "type", "channel"].contains(&&*name.text);
            takes_argument.then(|| self.expect("(")).transpose()?;
            match &*name.text {
                "skip" => is_skipped = true,
                "more" => commands.push(Command::More),
                "popMode" => commands.push(Command::Pop),
                "pushMode" => commands.push(Command::Push(self.mode()?)),
                "mode" => commands.push(Command::Mode(self.mode()?)),
                "type" => {
                    commands.push(Command::Type(self.name("a token")?));
                    is_skipped = false;
                }
                "channel" => is_hidden = !["0", "DEFAULT_TOKEN_CHANNEL"].contains(&&*self.name("a channel")?.text),
                other => {
                    let unknown = Diagnostic::error(format!("there is no command `{other}`")).at(name.place.clone());
                    let known = ["skip", "more", "popMode", "pushMode", "mode", "type", "channel"];
                    return Err(unknown.suggest(other, known).of(ErrorKind::Setup));
                }
            }
            takes_argument.then(|| self.expect(")")).transpose()?;
            if !self.eat(",")? {
                return Ok(is_skipped || is_hidden);
            }
        }
    }

    /// Whether a bare call of the rule being read stands at this end of `expr`.
    fn is_at_end(&self, expr: &Expr, end: fn(&[Expr]) -> Option<&Expr>) -> bool {
        match &expr.form {
            Form::Call { name, .. } => *name == self.rule,
            Form::Capture { item, .. } => self.is_at_end(item, end),
            Form::Sequence(items) => end(items).is_some_and(|item| self.is_at_end(item, end)),
            _ => false,
        }
    }

    fn sequence(&mut self) -> Result<Expr> {
        let (start, mut items, mut ends_in_block) = (self.scanner.at, Vec::new(), false);
        while !["|", ";", ")", "#", "->"].iter().any(|sign| self.sees(sign)) && self.scanner.peek().is_some() {
            let is_block = self.sees("(");
            if let Some(item) = self.element()? {
                ends_in_block = is_block && self.is_at_end(&item, <[_]>::last);
                items.push(item);
            }
        }
        // A call in brackets is no operand, which something after it says too.
        if items.is_empty() || (ends_in_block && !self.in_token) {
            items.push(self.since(start, literal("")));
        }
        Ok(joined(items, Form::Sequence))
    }

    /// `None` for an action.
    fn element(&mut self) -> Result<Option<Expr>> {
        let start = self.scanner.at;
        if self.sees("{") {
            self.code('{', '}')?;
            let (is_predicate, place) = (self.scanner.eat("?"), self.scanner.place_since(start));
            self.blanks().and_then(|()| self.element_options())?;
            if !is_predicate {
                self.actions.push(place);
                return Ok(None);
            }
            let why = Diagnostic::error("this predicate is code in another language").at(place.clone());
            let code = crate::text::quote(place.text()[1..place.text().len() - 2].trim());
            let why = why
                .help(format!("extend the grammar with a notation that gives Rhai for it: predicates.{code} = 'true'"));
            return Ok(Some(Expr::new(Form::Unsupported(Box::new(why)), place)));
        }
        let mut expr = self.atom()?;
        if let Form::Call { name, .. } = &expr.form
            && (self.eat("=")? || self.eat("+=")?)
        {
            let (name, item) = (if is_variable_name(name) { name.clone() } else { format!("{name}_") }, self.atom()?);
            expr = if self.in_token { item } else { self.since(start, Form::Capture { name, item: Box::new(item) }) };
        }
        let Some(sign) = self.scanner.eat_any("?*+") else { return Ok(Some(expr)) };
        let (item, lazy) = (Box::new(expr), self.blanks().and_then(|()| self.eat("?"))?);
        Ok(Some(self.since(
            start,
            match sign {
                '?' => Form::Optional { item, lazy },
                _ => Form::Repeat { item, min: u32::from(sign == '+'), max: None, lazy, separator: None },
            },
        )))
    }

    fn atom(&mut self) -> Result<Expr> {
        let start = self.scanner.at;
        let form = match self.scanner.peek() {
            Some('(') => return self.block(),
            Some('~') => self.negation()?,
            Some('.') if self.eat(".")? => any_token(&self.scanner.place_since(start)).form,
            Some('[') if self.in_token => {
                let set = character_set(&mut self.scanner, self.any_case)?;
                self.blanks().map(|()| self.class(start, set))?
            }
            Some('\'')
                if self.in_token
                    && let Some(set) = literal_range(&mut self.scanner, self.any_case)? =>
            {
                self.blanks().map(|()| self.class(start, set))?
            }
            Some('\'') => {
                let text = string(&mut self.scanner)?;
                self.blanks()?;
                text.map_or_else(
                    || self.class(start, CharSet::default()),
                    |text| Form::Literal { text, any_case: self.any_case },
                )
            }
            Some(c) if c.is_alphabetic() => {
                let name = self.name("a name")?;
                if self.in_token && !c.is_uppercase() && !self.sees("=") && !self.sees("+=") {
                    return Err(Error::setup_at(name.place, "a token cannot call a parser rule"));
                }
                (!self.in_token).then(|| self.arguments()).transpose()?;
                call(name.text)
            }
            Some(':') => {
                return Err(self.scanner.expected("`|` or `;`").with_help("the rule before this one needs its `;`"));
            }
            _ => return Err(self.scanner.expected("something to match, `|` or `;`")),
        };
        let expr = self.since(start, form);
        self.element_options().map(|_| expr)
    }

    fn class(&self, start: usize, set: CharSet) -> Form {
        Form::Class { set, shown: self.since(start, literal("")).place.text().into() }
    }

    fn block(&mut self) -> Result<Expr> {
        self.scanner.open()?;
        self.blanks()?;
        self.options()?;
        while self.sees("@") {
            self.named_action()?;
        }
        self.eat(":")?;
        let mut options = Vec::new();
        while options.is_empty() || self.eat("|")? {
            options.push(self.element_options().and_then(|_| self.sequence())?);
        }
        self.scanner.close(")", "`|` or `)`")?;
        self.blanks().map(|()| joined(options, Form::Choice))
    }

    /// `~x`: in a token any other character, and in a rule any other token.
    fn negation(&mut self) -> Result<Form> {
        let start = self.scanner.at;
        self.expect("~")?;
        if self.sees("~") {
            return Err(self.scanner.expected("a set after `~`"));
        }
        let item = self.atom()?;
        if !self.in_token {
            let any = any_token(&self.since(start, literal("")).place);
            return Ok(Form::Sequence(vec![
                self.since(start, Form::Look { item: Box::new(item), negative: true }),
                any,
            ]));
        }
        let (mut set, mut work) = (CharSet::default(), vec![&item]);
        while let Some(expr) = work.pop() {
            match &expr.form {
                Form::Choice(items) => work.extend(items),
                Form::Class { set: more, .. } => set = set.union(more),
                Form::Literal { text, any_case } if let Ok(c) = text.parse::<char>() => {
                    set = set.union(&if *any_case { CharSet::any_case(c) } else { CharSet::of([(c, c)]) });
                }
                _ => return Err(Error::setup_at(expr.place.clone(), "`~` takes characters, ranges and sets")),
            }
        }
        Ok(self.class(start, set.negated()))
    }
}
