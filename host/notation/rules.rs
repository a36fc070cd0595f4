//! Reads the grammar in a notation file: rules, tokens, agents, and how terminals are separated.

use super::draft::{each_entry, expression, expression_over};
use super::lexing;
use crate::document::{Item, Table, Value};
use crate::grammar::definition::*;
use crate::grammar::shape::capture_name;
use crate::grammar::syntax::{Alternative, Argument, Expr, Form};
use crate::grammar::{Dialect, read_alternatives, read_head};
use crate::text::{Diagnostic, Error, ErrorKind, Result, Snippet, is_word_part};

/// Lays the grammar in `table` over `definition`. A rule that cannot be read gets a stand-in, and its name and labels
/// are added to `unreadable`.
pub(super) fn apply(definition: &mut Definition, table: &Table, unreadable: &mut Vec<String>) -> Result<()> {
    let mut new: Vec<RuleDefinition> = Vec::new();
    let mut outcomes = vec![
        apply_settings(definition, table),
        lexing::apply_lexer(definition, table),
        lexing::apply_predicates(definition, table),
    ];
    for (key, item) in &table.0 {
        let sort = match key.text() {
            "rules" => Sort::Rule,
            "tokens" => Sort::Token,
            "agents" => Sort::Agent,
            _ => continue,
        };
        outcomes.push(each_entry(Some(item), |key, item| {
            let rule = read_rule(key, item, sort.clone()).map(|rule| new.push(rule));
            rule.inspect_err(|_| new.extend(stand_in(key, item, sort.clone(), unreadable)))
        }));
    }
    let (inherited, mut places) = (definition.rules.len(), rustc_hash::FxHashMap::default());
    for mut rule in new {
        definition.respell(&mut rule.name);
        rule.alternatives.iter_mut().for_each(|alternative| definition.respell_calls(&mut alternative.expr));
        if let Some(first) = places.insert(rule.name.clone(), rule.place.clone()) {
            let twice = Diagnostic::error(format!("`{}` is defined twice", rule.name)).at(rule.place.clone());
            outcomes.push(Err(twice.label(first, "first here").of(ErrorKind::Setup)));
        }
        match definition.rules[..inherited].iter().position(|old| old.name == rule.name) {
            Some(index) => override_rule(definition, index, rule),
            None => definition.rules.push(rule),
        }
    }
    Error::all(outcomes)
}

/// A rule with the same head and labels, so that what mentions them is not reported too.
fn stand_in(key: &Snippet, item: &Item, sort: Sort, names: &mut Vec<String>) -> Option<RuleDefinition> {
    let body = item.table().ok().and_then(|table| table.get("match")).unwrap_or(item).text().map_or("", Snippet::text);
    let labels = body.split("->").skip(1).filter_map(|rest| rest.split_whitespace().next().map(String::from));
    let labels: Vec<String> = labels.collect();
    let anything = Expr::new(Form::Literal { text: "?".into(), any_case: false }, key.whole_place());
    let alternatives = labels.iter().cloned().map(Some).chain([None]);
    let alternatives = alternatives.map(|label| Alternative::new(anything.clone(), label)).collect();
    let rule = RuleDefinition { alternatives, ..read_key(key, sort).ok()? };
    names.extend(labels.iter().chain([&rule.name]).map(|name| capture_name(name)));
    Some(rule)
}

fn override_rule(definition: &mut Definition, index: usize, mut rule: RuleDefinition) {
    let old = definition.rules[index].clone();
    let part = Lexing { is_fragment: true, ..Lexing::default() };
    let mut kept = RuleDefinition { hidden: true, lexing: part, ..old.clone() };
    while definition.find(&kept.name).is_some() {
        kept.name.push('\'');
    }
    let (mut alternatives, mut is_kept, mut inherits) = (Vec::new(), false, false);
    for mut alternative in std::mem::take(&mut rule.alternatives) {
        inherits |= alternative.expr.any(&Form::is_super);
        if alternative.expr.form.is_super() && alternative.label.is_none() && !matches!(old.sort, Sort::Scanner(_)) {
            alternatives.extend(old.alternatives.iter().cloned());
            continue;
        }
        alternative.expr.edit(&mut |expr| {
            if expr.form.is_super() {
                let pass_on =
                    |name: &String| Argument::Rule(Expr::new(Form::Variable(name.clone()), expr.place.clone()));
                expr.form =
                    Form::Call { name: kept.name.clone(), arguments: rule.parameters.iter().map(pass_on).collect() };
                is_kept = true;
            }
        });
        alternatives.push(alternative);
    }
    // A token stays where it is in its lexer, unless it says otherwise.
    if rule.is_token() && rule.lexing.mode.is_none() && rule.lexing.commands.is_empty() && !rule.lexing.is_fragment {
        rule.lexing = old.lexing;
    }
    rule.priority = if rule.priority == 0 { old.priority } else { rule.priority };
    if inherits {
        rule.has_written_precedence |= old.has_written_precedence;
        rule.skips_on_purpose |= old.skips_on_purpose;
        (rule.skips, rule.expected, rule.recover, rule.mark) =
            (rule.skips && old.skips, rule.expected.or(old.expected), rule.recover.or(old.recover), old.mark);
    }
    definition.rules[index] = RuleDefinition { alternatives, ..rule };
    definition.rules.extend(is_kept.then_some(kept));
}

/// A rule with no alternatives yet.
fn read_key(key: &Snippet, sort: Sort) -> Result<RuleDefinition> {
    let (name, parameters) = read_head(key)?;
    let mut rule = RuleDefinition::new(name, key.whole_place(), sort, vec![]);
    for parameter in parameters {
        let is_name = |name: &&str| !name.is_empty() && name.chars().all(is_word_part);
        match parameter.text().trim().strip_prefix('$').filter(is_name) {
            Some(name) if rule.parameters.iter().all(|known| known != name) => rule.parameters.push(name.into()),
            Some(name) => {
                return Err(Error::setup_at(parameter.whole_place(), format!("there are two parameters `${name}`")));
            }
            None => return Err(Error::setup_at(parameter.whole_place(), "a parameter is written `$name`")),
        }
    }
    Ok(rule)
}

fn read_rule(key: &Snippet, item: &Item, sort: Sort) -> Result<RuleDefinition> {
    let (mut rule, mut body) = (read_key(key, sort)?, item);
    if let Value::Table(table) = &item.value {
        table.allow_only(match rule.sort {
            Sort::Token => &["match", "plugin", "expected", "skip", "recover", "mode", "then", "fragment", "priority"],
            Sort::Agent => &["match", "ignore", "expected"],
            _ => &["match", "skip", "expected", "recover", "priority", "precedence", "right"],
        })?;
        let skips = table.read("skip", Item::boolean)?;
        (rule.skips, rule.skips_on_purpose) = (skips != Some(false), skips == Some(true));
        (rule.expected, rule.recover) = (table.read("expected", Item::string)?, table.read("recover", expression)?);
        rule.ignore = table.read("ignore", Item::names)?;
        if let Some(scanner) = table.read("plugin", Item::name)? {
            return match table.get("match") {
                Some(both) => Err(Error::setup_at(both.place.clone(), "a token has `match` or `plugin`, not both")),
                None => lexing::read_options(&mut rule, table).map(|()| RuleDefinition {
                    sort: Sort::Scanner(scanner.text),
                    place: scanner.place,
                    ..rule
                }),
            };
        }
        body = table.require("match", &item.place)?;
    }
    rule.alternatives = read_alternatives(
        body.text().map_err(|_| body.wrong("a rule in quotes, or a table with `match`"))?,
        Dialect::Grammar,
    )?;
    item.table().ok().map(|table| lexing::read_options(&mut rule, table)).transpose()?;
    Ok(rule)
}

fn apply_settings(definition: &mut Definition, table: &Table) -> Result<()> {
    if let Some(skip) = table.get("skip") {
        definition.skip = match skip.text()?.text() {
            "" => None,
            blank if blank.trim().is_empty() => {
                return Err(Error::setup_at(skip.place.clone(), "`skip` is a rule expression, and this one is empty")
                    .with_help(r#"write skip = '" "' to skip blanks, or skip = '' to skip nothing"#));
            }
            _ => Some(expression_over(skip, &definition.skip)?),
        };
    }
    definition.word = table.read("word", Item::name)?.or(definition.word.take());
    if let Some(reserved) = table.get("reserved") {
        definition.reserved = match reserved.value {
            Value::Bool(false) => Reserved::Nothing,
            _ if definition.word.is_none() => {
                return Err(Error::setup_at(
                    reserved.place.clone(),
                    "`reserved` needs `word`, the token that is to refuse these words",
                ));
            }
            Value::Bool(true) => Reserved::AllKeywords,
            Value::Array(_) => Reserved::Only(reserved.names()?.into_iter().map(|word| word.text).collect()),
            _ => return Err(reserved.wrong("true, false or an array of words")),
        };
    }
    definition.exact_newlines = table
        .read("newlines", |item| item.one_of(&["any", "exact"]))?
        .map_or(definition.exact_newlines, |word| word == 1);
    definition.layout = table.read("layout", read_layout)?.or(definition.layout.take());
    definition.placeholder = table.read("placeholder", Item::string)?.or(definition.placeholder.take());
    if let Some(names) = table.read("ignore", Item::names)? {
        definition.ignore = names;
    }
    each_entry(table.get("blocks"), |key, item| {
        definition.blocks.retain(|block| block.name.text != key.text());
        read_block(key, item).map(|block| definition.blocks.push(block))
    })
}

fn read_layout(item: &Item) -> Result<Layout> {
    let table = item.table()?;
    table.allow_only(&["brackets", "tab"])?;
    let pair = |name: Name| match name.text.chars().collect::<Vec<_>>()[..] {
        [open, close] => Ok((open, close)),
        _ => Err(Error::setup_at(name.place, "a pair of brackets is two characters, such as \"()\"")),
    };
    let width = |tab: &Item| {
        u32::try_from(tab.integer()?)
            .ok()
            .filter(|width| (1..=64).contains(width))
            .ok_or_else(|| Error::setup_at(tab.place.clone(), "`tab` is a width from 1 to 64"))
    };
    let brackets =
        table.read("brackets", Item::names)?.unwrap_or_default().into_iter().map(pair).collect::<Result<_>>()?;
    Ok(Layout { brackets, tab: table.read("tab", width)?.unwrap_or(8) })
}

fn read_block(key: &Snippet, item: &Item) -> Result<Block> {
    let table = item.table()?;
    table.allow_only(&["open", "close", "escape", "contains"])?;
    let sign = |item: &Item| {
        Some(item.string()?)
            .filter(|sign| !sign.is_empty())
            .ok_or_else(|| Error::setup_at(item.place.clone(), "this cannot be empty"))
    };
    Ok(Block {
        name: Name { text: key.text().into(), place: key.whole_place() },
        open: sign(table.require("open", &item.place)?)?,
        close: sign(table.require("close", &item.place)?)?,
        escape: table.read("escape", sign)?,
        contains: table.read("contains", Item::names)?.unwrap_or_default(),
    })
}

pub(super) fn apply_precedence(definition: &mut Definition, table: &Table) -> Result<()> {
    each_entry(table.get("precedence"), |key, item| {
        let levels = item.list().iter().map(|level| read_level(level.text()?)).collect::<Result<_>>()?;
        definition.precedence.retain(|precedence| precedence.rule.text != key.text());
        definition
            .precedence
            .push(Precedence { rule: Name { text: key.text().into(), place: key.whole_place() }, levels });
        Ok(())
    })
}

fn read_level(level: &Snippet) -> Result<(Associativity, Vec<Name>)> {
    let text = level.text();
    let mut words = text.split([' ', '\t', '\n', ',']).filter(|word| !word.is_empty()).map(|word| {
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        Name { text: word.into(), place: level.place(start..start + word.len()) }
    });
    let associativity = match words.next().as_ref().map(|word| word.text.as_str()) {
        Some("left") => Associativity::Left,
        Some("right") => Associativity::Right,
        Some("none") => Associativity::None,
        _ => {
            return Err(Error::setup_at(
                level.whole_place(),
                "a level is `left`, `right` or `none`, and then its labels",
            )
            .with_help("for example: \"left add sub\""));
        }
    };
    Ok((associativity, words.collect()))
}
