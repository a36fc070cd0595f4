//! Reads a grammar of Lark, as its LALR parser with the contextual lexer does.

mod gather;
mod pattern;
mod python_regex;
mod read;

use super::Import;
use super::scanner::{call, literal, unlabelled};
use crate::grammar::DEEPEST_NESTING;
use crate::grammar::definition::*;
use crate::grammar::syntax::{Alternative, Argument, Expr, Form};
use crate::text::{Diagnostic, Error, ErrorKind, Place, Result, is_word_part};
use gather::Gathered;
use pattern::Pattern;
use read::{Item, ItemForm, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

/// A terminal is refused if it comes to more bytes than this, with those that it names put in.
const LONGEST_PATTERN: usize = 1 << 20;

/// What Lark calls the terminals that are only written as these strings.
const SIGNS: &str = ". DOT , COMMA : COLON ; SEMICOLON + PLUS - MINUS * STAR / SLASH \\ BACKSLASH | VBAR ? QMARK ! BANG \
    @ AT # HASH $ DOLLAR % PERCENT ^ CIRCUMFLEX & AMPERSAND _ UNDERSCORE < LESSTHAN > MORETHAN = EQUAL \" DBLQUOTE \
    ' QUOTE ` BACKQUOTE ~ TILDE ( LPAR ) RPAR { LBRACE } RBRACE [ LSQB ] RSQB \n NEWLINE \r\n CRLF \t TAB";

struct Terminal {
    name: Name,
    /// `None` if it is only declared.
    pattern: Option<Pattern>,
    priority: i32,
    has_own_name: bool,
}

struct Builder<'a> {
    gathered: &'a Gathered,
    patterns: FxHashMap<&'a str, Pattern>,
    /// The terminals that are being put together, each a part of the one before.
    composing: Vec<&'a str>,
    terminals: Vec<Terminal>,
    by_pattern: FxHashMap<Pattern, usize>,
    /// The terminals that rules or `%ignore` ask for.
    used: FxHashSet<String>,
    unnamed: usize,
}

pub(super) fn read_lark(import: Import) -> Result<Definition> {
    let gathered = gather::gather(import)?;
    let (patterns, composing, terminals, by_pattern, used) = Default::default();
    let mut builder = Builder { gathered: &gathered, patterns, composing, terminals, by_pattern, used, unnamed: 0 };
    for symbol in gathered.symbols.iter().filter(|symbol| symbol.is_terminal) {
        let pattern = (!symbol.alternatives.is_empty()).then(|| builder.whole(symbol)).transpose()?;
        builder.add(Terminal { name: symbol.name.clone(), pattern, priority: symbol.priority, has_own_name: true });
    }
    let rules = gathered.symbols.iter().filter(|symbol| !symbol.is_terminal);
    let mut rules: Vec<_> = rules.map(|symbol| builder.rule(symbol)).collect::<Result<_>>()?;
    let skipped = gathered.ignored.iter().map(|name| builder.call(&name.text, &name.place, vec![]));
    let skipped: Vec<_> = skipped.collect::<Result<_>>()?;
    let (start, place) = (rules.iter().position(|rule| rule.name == "start"), import.source.place(0..0));
    start.into_iter().for_each(|start| rules[..=start].rotate_right(1));
    rules.extend(builder.tokens()?);
    Ok(Definition {
        rules,
        skip: (!skipped.is_empty()).then(|| Expr::new(Form::Choice(skipped), place.clone())),
        lexer: Some((Lexer::Contextual, place)),
        exact_newlines: true,
        ..Definition::default()
    })
}

impl<'a> Builder<'a> {
    fn add(&mut self, terminal: Terminal) {
        self.by_pattern.extend(terminal.pattern.clone().map(|pattern| (pattern, self.terminals.len())));
        self.terminals.push(terminal);
    }

    fn find(&self, name: &str, place: &Place) -> Result<&'a Symbol> {
        self.gathered.find(name).ok_or_else(|| {
            let unknown = Diagnostic::error(format!("there is no rule or terminal `{name}`")).at(place.clone());
            unknown.suggest(name, self.gathered.symbols.iter().map(|it| &it.name.text)).of(ErrorKind::Setup)
        })
    }

    fn whole(&mut self, symbol: &'a Symbol) -> Result<Pattern> {
        let name = symbol.name.text.as_str();
        if let Some(known) = self.patterns.get(name) {
            return Ok(known.clone());
        }
        if self.composing.contains(&name) || self.composing.len() > DEEPEST_NESTING {
            return Err(Error::setup_at(
                symbol.name.place.clone(),
                "a terminal cannot hold itself, or so many others in turn",
            ));
        }
        self.composing.push(name);
        let alternatives = symbol.alternatives.iter().map(|(item, _)| crate::limits::deeper(|| self.pattern(item)));
        let pattern = Pattern::choice(alternatives.collect::<Result<_>>()?);
        self.composing.pop();
        Ok(self.patterns.entry(name).or_insert(pattern).clone())
    }

    fn pattern(&mut self, item: &Item) -> Result<Pattern> {
        let mut all =
            |items: &[Item]| items.iter().map(|it| crate::limits::deeper(|| self.pattern(it))).collect::<Result<_>>();
        let wrong = |message: &str| Error::setup_at(item.place.clone(), message);
        let pattern = match &item.form {
            ItemForm::Pattern(pattern) => pattern.clone(),
            ItemForm::Sequence(items) => Pattern::sequence(all(items)?),
            ItemForm::Choice(items) => Pattern::choice(all(items)?),
            ItemForm::Repeat(item, min, max) => self.pattern(item)?.repeated(*min, *max),
            ItemForm::Name(name, _) => match self.find(name, &item.place)? {
                symbol if symbol.is_terminal && !symbol.alternatives.is_empty() => self.whole(symbol)?,
                _ => return Err(wrong("a terminal can hold only terminals that have a pattern")),
            },
        };
        if pattern.value.len() > LONGEST_PATTERN { Err(wrong("this terminal is too large")) } else { Ok(pattern) }
    }

    /// The name of the terminal that a string or regex in a rule stands for.
    fn terminal_for(&mut self, pattern: &Pattern, place: &Place) -> String {
        if !self.by_pattern.contains_key(pattern) {
            let signs: Vec<&str> = SIGNS.split(' ').chain([" ", "SPACE"]).collect();
            let sign = signs.chunks(2).find(|pair| pair[0] == pattern.value).map(|pair| pair[1].to_owned());
            let is_word = pattern.value.chars().all(is_word_part) && !pattern.value.starts_with(char::is_numeric);
            let name = sign.or(is_word.then(|| pattern.value.to_uppercase()));
            let name = name
                .filter(|name| !pattern.is_regex && !self.used.contains(name) && self.gathered.find(name).is_none());
            let text = name.unwrap_or_else(|| {
                self.unnamed += 1;
                format!("__ANON_{}", self.unnamed - 1)
            });
            let name = Name { text, place: place.clone() };
            self.add(Terminal { name, pattern: Some(pattern.clone()), priority: 0, has_own_name: false });
        }
        let name = self.terminals[self.by_pattern[pattern]].name.text.clone();
        self.used.insert(name.clone());
        name
    }

    fn call(&mut self, name: &str, place: &Place, arguments: Vec<Argument>) -> Result<Expr> {
        self.used.insert(self.find(name, place)?.name.text.clone());
        Ok(Expr::new(Form::Call { name: name.into(), arguments }, place.clone()))
    }

    fn rule(&mut self, symbol: &Symbol) -> Result<RuleDefinition> {
        let alternatives = symbol
            .alternatives
            .iter()
            .map(|(item, alias)| Ok(Alternative::new(self.expr(item, symbol)?, alias.clone())));
        let Name { text, place } = symbol.name.clone();
        Ok(RuleDefinition {
            parameters: symbol.parameters.clone(),
            priority: symbol.priority,
            ..RuleDefinition::new(text, place, Sort::Rule, alternatives.collect::<Result<_>>()?)
        })
    }

    /// A string leaves no leaf, as in Lark, unless its `rule` keeps all tokens.
    fn expr(&mut self, item: &Item, rule: &Symbol) -> Result<Expr> {
        let mut all = |items: &[Item]| items.iter().map(|item| self.expr(item, rule)).collect::<Result<Vec<_>>>();
        let optional = |item: Expr| Form::Optional { item: Box::new(item), lazy: false };
        let form = match &item.form {
            ItemForm::Sequence(items) if items.is_empty() => literal(""),
            ItemForm::Sequence(items) => Form::Sequence(all(items)?),
            ItemForm::Choice(items) => Form::Choice(all(items)?),
            ItemForm::Name(name, arguments) if rule.parameters.contains(name) => match arguments.is_empty() {
                true => Form::Variable(name.clone()),
                false => {
                    return Err(Error::setup_at(item.place.clone(), "a template cannot be the argument of another"));
                }
            },
            ItemForm::Name(name, arguments) => {
                let arguments = all(arguments)?.into_iter().map(Argument::Rule).collect();
                return self.call(name, &item.place, arguments);
            }
            ItemForm::Pattern(pattern) => match self.terminal_for(pattern, &item.place) {
                name if pattern.is_regex || rule.keeps_tokens => call(name),
                _ => pattern.form(&item.place)?,
            },
            ItemForm::Repeat(item, 0, Some(1)) => optional(self.expr(item, rule)?),
            ItemForm::Repeat(item, min, max) => Form::Repeat {
                item: Box::new(self.expr(item, rule)?),
                min: *min,
                max: *max,
                lazy: false,
                separator: None,
            },
        };
        Ok(Expr::new(form, item.place.clone()))
    }

    /// In the order that decides between two which could match equally much.
    fn tokens(mut self) -> Result<Vec<RuleDefinition>> {
        let length = |it: &Terminal| it.pattern.as_ref().map_or(0, |pattern| pattern.value.chars().count());
        // Of equal terminals, a string in a rule is the last. And what an import has only brought along is not needed.
        let is_chosen = |index: usize, it: &Terminal| it.pattern.as_ref().is_none_or(|it| self.by_pattern[it] == index);
        let is_needed = |(index, it): &(usize, Terminal)| {
            self.used.contains(&it.name.text) || (is_chosen(*index, it) && !it.name.text.contains("__"))
        };
        self.terminals =
            std::mem::take(&mut self.terminals).into_iter().enumerate().filter(is_needed).map(|it| it.1).collect();
        self.terminals.sort_by_cached_key(|it| (Reverse(length(it)), it.name.text.clone()));
        let token = |Terminal { name, pattern, priority, has_own_name }: Terminal| {
            let form = pattern.as_ref().map(|pattern| pattern.form(&name.place)).transpose()?;
            let body = unlabelled(form.into_iter().map(|form| Expr::new(form, name.place.clone())).collect());
            let mut token = RuleDefinition::new(name.text, name.place, Sort::Token, body);
            token.priority = priority;
            if !has_own_name && pattern.is_some_and(|it| it.is_regex) {
                token.expected = Some(token.place.text().into());
            }
            token.hidden &= has_own_name;
            Ok(token)
        };
        self.terminals.into_iter().map(token).collect()
    }
}
