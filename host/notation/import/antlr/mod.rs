//! Reads a grammar of ANTLR 4, with its lexer's file and all that they import.

mod characters;
mod read;

use super::Import;
use super::scanner::{call, joined, unlabelled};
use crate::grammar::CharSet;
use crate::grammar::definition::*;
use crate::grammar::syntax::{Expr, Form};
use crate::text::{Diagnostic, Error, ErrorKind, Place, Result, quote};
use read::{File, Purpose};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) fn read_antlr(import: Import) -> Result<Definition> {
    let mut file = with_imports(import, read::file(import.source, None)?)?;
    let has_tokens = file.rules.iter().any(RuleDefinition::is_token);
    if file.purpose == Purpose::Parser || (file.vocabulary.is_some() && !has_tokens) {
        let guess =
            || Name { text: file.name.text.trim_end_matches("Parser").to_owned() + "Lexer", ..file.name.clone() };
        let lexer = fetch(import, &file.vocabulary.clone().unwrap_or_else(guess), None)?;
        file.absorb(with_imports(import, lexer)?);
    }
    let (mut rules, place) = (std::mem::take(&mut file.rules), file.name.place.clone());
    name_literals(&mut rules, &file)?;
    declare_tokens(&mut rules, &file.declared);
    if rules.iter().all(RuleDefinition::is_token) {
        rules.push(any_tokens(&rules, &file));
    }
    let skipped: Vec<Expr> = file.skipped.iter().map(|it| Expr::new(call(&*it.text), it.place.clone())).collect();
    let needs_predicates = file.super_class.map(|class| {
        Diagnostic::error(format!("this grammar needs the class `{}`, which is code in another language", class.text))
            .at(class.place)
            .help("extend it with a notation that has the table [predicates], with Rhai for each of its predicates")
    });
    let passed_over = file.actions.first().map(|first| {
        let message = match file.actions.len() {
            1 => "this action is code in another language, and does not run".into(),
            count => format!("{count} actions are code in another language, and do not run; this is the first"),
        };
        Diagnostic::warning(message).at(first.clone())
    });
    Ok(Definition {
        rules,
        skip: (!skipped.is_empty()).then(|| Expr { place: place.clone(), ..joined(skipped, Form::Choice) }),
        lexer: Some((Lexer::Longest, place)),
        exact_newlines: true,
        needs_predicates,
        passed_over,
        ..Definition::default()
    })
}

fn fetch(import: Import, name: &Name, any_case: Option<bool>) -> Result<File> {
    let location = import.folder.join(&format!("{}.g4", name.text));
    let missing = || Error::setup(format!("there is no file {}", location.path.display()));
    let source = (import.fetch)(&location).and_then(|found| found.ok_or_else(missing));
    read::file(&source.map_err(|error| error.or_at(&name.place))?, any_case)
}

/// The first definition of a name wins, depth first. Only the options of `root` count.
fn with_imports(import: Import, mut root: File) -> Result<File> {
    let mut seen = FxHashSet::from_iter([root.name.text.clone()]);
    let mut work: Vec<Name> = root.imports.drain(..).rev().collect();
    while let Some(name) = work.pop() {
        if seen.insert(name.text.clone()) {
            let mut other = fetch(import, &name, Some(root.any_case))?;
            work.extend(other.imports.drain(..).rev());
            root.absorb(File { super_class: None, ..other });
        }
    }
    Ok(root)
}

impl File {
    fn absorb(&mut self, mut other: File) {
        let own: FxHashSet<&str> = self.rules.iter().map(|rule| &*rule.name).collect();
        other.rules.retain(|rule| !own.contains(&*rule.name));
        other.skipped.retain(|name| !own.contains(&*name.text));
        self.rules.extend(other.rules);
        self.skipped.extend(other.skipped);
        self.declared.extend(other.declared);
        self.actions.extend(other.actions);
        self.super_class = self.super_class.take().or(other.super_class);
    }
}

fn edit_parser_rules(rules: &mut [RuleDefinition], mut editor: impl FnMut(&mut Expr)) {
    let alternatives = rules.iter_mut().filter(|rule| !rule.is_token()).flat_map(|rule| &mut rule.alternatives);
    alternatives.for_each(|alternative| alternative.expr.edit(&mut editor));
}

/// A literal in a rule is the token that is that literal. Only a combined grammar can make a new token of it.
fn name_literals(rules: &mut [RuleDefinition], file: &File) -> Result<()> {
    let mut tokens: FxHashMap<String, Form> = FxHashMap::default();
    for token in rules.iter().filter(|rule| rule.is_token() && !rule.lexing.is_fragment) {
        let [only] = &token.alternatives[..] else { continue };
        let (first, form) = match &only.expr.form {
            Form::Sequence(items) if let [first, Expr { form: Form::Unsupported(_), .. }] = &items[..] => {
                (&first.form, call(&*token.name))
            }
            form => (form, form.clone()),
        };
        if let Form::Literal { text, .. } = first {
            tokens.entry(text.clone()).or_insert(form);
        }
    }
    let mut errors = Vec::new();
    edit_parser_rules(rules, |expr| match &expr.form {
        Form::Literal { text, .. } if let Some(token) = tokens.get(text) => expr.form = token.clone(),
        Form::Literal { text, .. } if file.purpose == Purpose::Parser && !text.is_empty() => {
            errors.push(Diagnostic::error(format!("the lexer has no token {}", quote(text))).at(expr.place.clone()));
        }
        _ => {}
    });
    if errors.is_empty() { Ok(()) } else { Err(Error::new(ErrorKind::Setup, errors)) }
}

/// A token that is only declared, or only used, is one that the lexer does not make. `EOF` is the end of the text.
fn declare_tokens(rules: &mut Vec<RuleDefinition>, declared: &[Name]) {
    let mut known: FxHashSet<String> = rules.iter().map(|rule| rule.name.clone()).collect();
    let (mut wanted, has_own_eof) = (declared.to_vec(), known.contains("eof"));
    for rule in rules.iter_mut() {
        let is_token = rule.is_token();
        let mut visit = |expr: &mut Expr| match &expr.form {
            Form::Call { name, .. } if name == "EOF" && has_own_eof => {
                expr.form = Form::Look { item: Box::new(any_token(&expr.place)), negative: true };
            }
            Form::Call { name, .. } if name == "EOF" => expr.form = call("eof"),
            Form::Call { name, .. } if !is_token && name.starts_with(char::is_uppercase) && !known.contains(name) => {
                wanted.push(Name { text: name.clone(), place: expr.place.clone() });
            }
            _ => {}
        };
        rule.alternatives.iter_mut().for_each(|alternative| alternative.expr.edit(&mut visit));
    }
    wanted.retain(|name| known.insert(name.text.clone()));
    rules.extend(wanted.into_iter().map(|name| RuleDefinition::new(name.text, name.place, Sort::Token, vec![])));
}

fn any_token(place: &Place) -> Expr {
    Expr::new(Form::Class { set: CharSet::any(), shown: ".".into() }, place.clone())
}

/// The start of a grammar that is only a lexer: its tokens, in any order.
fn any_tokens(tokens: &[RuleDefinition], file: &File) -> RuleDefinition {
    let place = file.name.place.clone();
    let is_skipped = |token: &RuleDefinition| file.skipped.iter().any(|it| it.text == token.name);
    let calls = tokens.iter().filter(|token| !token.lexing.is_fragment && !is_skipped(token));
    let calls = calls.map(|token| Expr::new(call(&*token.name), token.place.clone())).collect();
    let item = Box::new(Expr::new(Form::Choice(calls), place.clone()));
    let body = Expr::new(Form::Repeat { item, min: 0, max: None, lazy: false, separator: None }, place.clone());
    RuleDefinition::new("tokens".into(), place, Sort::Rule, unlabelled(vec![body]))
}
