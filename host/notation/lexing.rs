//! Reads what a notation file says to a lexer, and the Rhai that it gives for the predicates of a grammar.

use super::draft::{each_entry, expression};
use crate::document::{Item, Table, Value};
use crate::grammar::definition::*;
use crate::grammar::syntax::Form;
use crate::text::{Diagnostic, Error, ErrorKind, Result};

pub(super) fn apply_lexer(definition: &mut Definition, table: &Table) -> Result<()> {
    if let Some(item) = table.get("lexer") {
        let lexer =
            [Some(Lexer::Longest), Some(Lexer::Contextual), None][item.one_of(&["longest", "contextual", "none"])?];
        definition.lexer = lexer.map(|lexer| (lexer, item.place.clone()));
    }
    Ok(())
}

/// Reads the keys of a rule or token that are about lexers and written precedence. Its alternatives are read already.
pub(super) fn read_options(rule: &mut RuleDefinition, table: &Table) -> Result<()> {
    let priority = |item: &Item| i32::try_from(item.integer()?).map_err(|_| item.wrong("a smaller number"));
    rule.priority = table.read("priority", priority)?.unwrap_or(0);
    rule.lexing = Lexing {
        mode: table.read("mode", Item::string)?,
        is_fragment: table.read("fragment", Item::boolean)?.unwrap_or(false),
        commands: table.read("then", Item::names)?.into_iter().flatten().map(command).collect::<Result<_>>()?,
    };
    rule.has_written_precedence = table.read("precedence", |item| item.one_of(&["written"]))?.is_some();
    for number in table.get("right").map_or(&[][..], Item::list) {
        let index = usize::try_from(number.integer()?).ok().and_then(|number| number.checked_sub(1));
        match index.and_then(|index| rule.alternatives.get_mut(index)) {
            _ if !rule.has_written_precedence => {
                return Err(Error::setup_at(number.place.clone(), "`right` needs precedence = \"written\""));
            }
            Some(alternative) => alternative.leans_right = true,
            None => return Err(number.wrong("the number of an alternative, from 1")),
        }
    }
    Ok(())
}

fn command(Name { text, place }: Name) -> Result<Command<Name>> {
    let name = |text: &str| Name { text: text.into(), place: place.clone() };
    Ok(match text.split_whitespace().collect::<Vec<_>>()[..] {
        ["more"] => Command::More,
        ["pop"] => Command::Pop,
        ["push", mode] => Command::Push(name(mode)),
        ["mode", mode] => Command::Mode(name(mode)),
        ["type", token] => Command::Type(name(token)),
        _ => {
            let wrong = Error::setup_at(place, "a command is `push MODE`, `pop`, `mode MODE`, `type TOKEN` or `more`");
            return Err(wrong.with_help("a token is skipped if the setting `skip` names it"));
        }
    })
}

/// Puts each entry of `[predicates]` in the place of the predicates that have its key as their code.
pub(super) fn apply_predicates(definition: &mut Definition, table: &Table) -> Result<()> {
    let predicates = table.get("predicates");
    definition.needs_predicates.take_if(|_| predicates.is_some());
    each_entry(predicates, |key, item| {
        let form = match &item.value {
            Value::Table(table) => {
                table.allow_only(&["match"])?;
                expression(table.require("match", &item.place)?)?.form
            }
            Value::Bool(true) => Form::Literal { text: String::new(), any_case: false },
            Value::Bool(false) => Form::Choice(vec![]),
            _ => Form::Code(item.text()?.clone()),
        };
        let (mut known, mut is_used) = (Vec::new(), false);
        for alternative in definition.rules.iter_mut().flat_map(|rule| &mut rule.alternatives) {
            alternative.expr.edit(&mut |expr| {
                let code = expr.place.text().strip_prefix('{').and_then(|it| it.strip_suffix("}?"));
                let Some(code) = code.filter(|_| matches!(expr.form, Form::Unsupported(_))) else { return };
                match code.split_whitespace().eq(key.text().split_whitespace()) {
                    true => (expr.form, is_used) = (form.clone(), true),
                    false => known.push(code.trim().to_owned()),
                }
            });
        }
        let unknown = Diagnostic::error("the grammar has no such predicate left").at(key.whole_place());
        if is_used { Ok(()) } else { Err(unknown.suggest(key.text(), known).of(ErrorKind::Setup)) }
    })
}
