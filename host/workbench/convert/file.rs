//! Writes a grammar as a notation file, with only what decides its language.

use crate::grammar::definition::{Associativity, Command, Definition, Lexer, Reserved, RuleDefinition};
use crate::grammar::syntax::{Expr, Form};
use crate::text::quote;
use crate::workbench::print::{Binding, print, rule_head};
use rustc_hash::{FxHashMap, FxHashSet};

/// Hands out names that the rule syntax can read, each once.
#[derive(Default)]
pub(super) struct Names {
    taken: FxHashSet<String>,
    last_numbers: FxHashMap<String, usize>,
}

/// `name` with `_` for each character that the rule syntax would not take as part of it.
fn readable(name: &str) -> String {
    let is_part = |c: char| c.is_alphanumeric() || c == '_';
    let is_kept = |at: usize, c: char| is_part(c) || (c == '-' && name[at + 1..].starts_with(is_part));
    let name: String = name.char_indices().map(|(at, c)| if is_kept(at, c) { c } else { '_' }).collect();
    if name == "super" { name + "_" } else { name }
}

impl Names {
    pub fn take(&mut self, name: &str) {
        self.taken.insert(name.into());
    }

    /// `wanted`, or that with a number after it.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let (stem, number) = (readable(wanted), self.last_numbers.entry(wanted.into()).or_insert(1));
        let mut name = stem.clone();
        while !self.taken.insert(name.clone()) {
            *number += 1;
            name = format!("{stem}_{number}");
        }
        name
    }
}

/// `uses` holds the entries of the `use` table.
pub(super) fn write(definition: &Definition, uses: &[(String, String)]) -> String {
    let mut names = Names::default();
    fn wanted(rule: &RuleDefinition) -> &str {
        if rule.hidden { &rule.name } else { rule.name.trim_start_matches('_') }
    }
    let (fit, unfit): (Vec<_>, Vec<_>) = definition.rules.iter().partition(|rule| readable(wanted(rule)) == rule.name);
    fit.iter().for_each(|rule| names.take(&rule.name));
    let writer = Writer(unfit.iter().map(|rule| (rule.name.as_str(), names.fresh(wanted(rule)))).collect());
    let mut lines = writer.settings(definition, uses);
    let rules = |are_tokens| definition.rules.iter().filter(move |rule| rule.is_token() == are_tokens);
    let precedence = definition.precedence.iter().map(|table| {
        let levels = table.levels.iter().map(|(associativity, labels)| {
            let side = match associativity {
                Associativity::Left => "left",
                Associativity::Right => "right",
                Associativity::None => "none",
            };
            labels.iter().fold(side.to_owned(), |level, label| level + " " + label.text.as_str())
        });
        format!("{} = {}", key(writer.name(&table.rule.text)), array(levels))
    });
    let tables: [(&str, Vec<String>); 3] = [
        ("tokens", rules(true).map(|token| writer.rule(token)).collect()),
        ("rules", rules(false).map(|rule| writer.rule(rule)).collect()),
        ("precedence", precedence.collect()),
    ];
    for (title, entries) in tables.into_iter().filter(|(_, entries)| !entries.is_empty()) {
        lines.push(format!("\n[{title}]"));
        lines.extend(entries);
    }
    lines.join("\n") + "\n"
}

fn key(name: &str) -> String {
    if name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-') { name.into() } else { quote(name) }
}

fn array(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.map(|item| quote(&item)).collect::<Vec<_>>().join(", "))
}

/// Rule syntax as a TOML literal string. That cannot hold `'`, so it becomes an escape.
fn single_quoted(syntax: &str) -> String {
    let (mut out, mut is_escaped) = (String::from("'"), false);
    for c in syntax.chars() {
        match c {
            '\'' => out += if is_escaped { "u{27}" } else { r"\u{27}" },
            _ => out.push(c),
        }
        is_escaped = c == '\\' && !is_escaped;
    }
    out + "'"
}

/// Holds the new names of the rules that need one.
struct Writer<'a>(FxHashMap<&'a str, String>);

impl Writer<'_> {
    fn name<'a>(&'a self, name: &'a str) -> &'a str {
        self.0.get(name).map_or(name, String::as_str)
    }

    fn expr(&self, expr: &Expr, needed: Binding) -> String {
        let mut expr = expr.clone();
        expr.edit(&mut |inner| {
            if let Form::Call { name, .. } = &mut inner.form {
                *name = self.name(name).to_owned();
            }
        });
        print(&expr, needed)
    }

    fn settings(&self, definition: &Definition, uses: &[(String, String)]) -> Vec<String> {
        let expr = |expr: &Expr| single_quoted(&self.expr(expr, Binding::Choice));
        let reserved = match &definition.reserved {
            Reserved::Nothing => None,
            Reserved::AllKeywords => Some("true".into()),
            Reserved::Only(words) => Some(array(words.iter().cloned())),
        };
        let layout = definition.layout.as_ref().map(|layout| {
            let brackets = array(layout.brackets.iter().map(|(open, close)| format!("{open}{close}")));
            format!("{{ brackets = {brackets}, tab = {} }}", layout.tab)
        });
        let uses: Vec<String> = uses.iter().map(|(name, path)| format!("{} = {}", key(name), quote(path))).collect();
        let settings = [
            ("start", definition.start.as_ref().map(expr)),
            (
                "lexer",
                definition
                    .lexer
                    .as_ref()
                    .map(|(it, _)| quote(if *it == Lexer::Longest { "longest" } else { "contextual" })),
            ),
            ("skip", definition.skip.as_ref().map(expr)),
            ("word", definition.word.as_ref().map(|word| quote(self.name(&word.text)))),
            ("reserved", reserved),
            ("newlines", definition.exact_newlines.then(|| quote("exact"))),
            ("layout", layout),
            ("use", (!uses.is_empty()).then(|| format!("{{ {} }}", uses.join(", ")))),
        ];
        settings.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}", value?))).collect()
    }

    fn rule(&self, rule: &RuleDefinition) -> String {
        let alternatives = rule.alternatives.iter().map(|alternative| {
            let label = alternative.label.as_ref().map(|label| format!(" -> {label}")).unwrap_or_default();
            self.expr(&alternative.expr, Binding::Sequence) + label.as_str()
        });
        let body = alternatives.collect::<Vec<_>>().join(" | ");
        let body = single_quoted(if body.is_empty() { "[]" } else { &body });
        let head = key(&rule_head(self.name(&rule.name), &rule.parameters));
        let options: String = self.options(rule).map(|(key, value)| format!(", {key} = {value}")).collect();
        if options.is_empty() { format!("{head} = {body}") } else { format!("{head} = {{ match = {body}{options} }}") }
    }

    fn options(&self, rule: &RuleDefinition) -> impl Iterator<Item = (&str, String)> {
        let commands = rule.lexing.commands.iter().map(|command| match command {
            Command::More => "more".into(),
            Command::Pop => "pop".into(),
            Command::Type(token) => format!("type {}", self.name(&token.text)),
            Command::Mode(mode) => format!("mode {}", mode.text),
            Command::Push(mode) => format!("push {}", mode.text),
        });
        let right: Vec<_> = (1..).zip(&rule.alternatives).filter(|(_, it)| it.leans_right).map(|it| it.0).collect();
        let options = [
            ("skip", (!rule.skips).then(|| "false".into())),
            ("fragment", rule.lexing.is_fragment.then(|| "true".into())),
            ("mode", rule.lexing.mode.as_deref().map(quote)),
            ("then", (!rule.lexing.commands.is_empty()).then(|| array(commands))),
            ("priority", (rule.priority != 0).then(|| rule.priority.to_string())),
            ("precedence", rule.has_written_precedence.then(|| quote("written"))),
            ("right", (rule.has_written_precedence && !right.is_empty()).then(|| format!("{right:?}"))),
        ];
        options.into_iter().filter_map(|(key, value)| Some((key, value?)))
    }
}
