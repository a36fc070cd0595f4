//! Writes a notation's grammar in another form, for the same language.

mod carry;
mod file;
mod normal_form;
mod productions;

use crate::api::{Notation, Session};
use crate::engine::Engine;
use crate::grammar::call_of;
use crate::grammar::definition::{Definition, Reserved, RuleDefinition, Sort};
use crate::grammar::lexicon::Origin;
use crate::grammar::lowered::TerminalForm;
use crate::grammar::syntax::{Alternative, Expr, Form};
use crate::limits::{Meter, with_stack};
use crate::text::{Error, Place, Result};
use carry::Carrier;
use file::Names;
use productions::Productions;
use rustc_hash::FxHashSet;

/// A form in which [`Session::convert`] can write a grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GrammarForm {
    /// The rules as they are.
    Toml,
    /// Without groups, options and repetition.
    Bnf,
    /// Chomsky normal form: each alternative is two rules or one terminal.
    Chomsky,
    /// Greibach normal form: each alternative is one terminal, and then only rules.
    Greibach,
}

impl Session {
    /// A notation file for the same language, with one rule a line and no actions. What cannot be carried over,
    /// such as a Code block, is refused.
    pub fn convert(&mut self, notation: &Notation, form: GrammarForm) -> Result<String> {
        let (meter, draft) = (self.meter_for(notation)?, &notation.0.drafts[0]);
        let start = draft.definition.start.as_ref().ok_or_else(|| Error::setup("there are no rules to convert"))?;
        if draft.refuses_ambiguity && form != GrammarForm::Toml {
            let error =
                Error::setup("cannot convert `ambiguity = \"error\"`: other rules would give a text other readings");
            return Err(error.with_help("convert a notation that extends this one with ambiguity = \"prefer\""));
        }
        // The new file may be saved anywhere, so a path must not be relative.
        let uses = draft.uses.iter().map(|(prefix, name, folder)| {
            let path = folder.join(&name.text).on_disk().filter(|path| path.is_file());
            let path = path.and_then(|path| std::path::absolute(path).ok());
            (prefix.clone(), path.map_or(name.text.clone(), |path| path.display().to_string()))
        });
        let uses: Vec<_> = uses.collect();
        let setting = if draft.refuses_ambiguity { "ambiguity = \"error\"\n" } else { "" };
        with_stack(super::STACK, || {
            let converted = convert(&notation.0.meaning.engine, start, form, &meter)?;
            Ok([setting, &file::write(&converted, &uses)].concat())
        })
    }
}

fn convert(engine: &Engine, start: &Expr, form: GrammarForm, meter: &Meter) -> Result<Definition> {
    let original = &*engine.grammar.units[0].definition;
    let mut carrier = Carrier::new(original);
    let word = original.word.as_ref().map(|word| call_of(&word.text, &word.place));
    original.skip.iter().chain(&word).try_for_each(|expr| carrier.carry(expr))?;
    // A lexer tries every token, whether or not a rule asks for it.
    let mut tokens =
        original.rules.iter().filter(|it| it.is_token() && original.lexer.is_some() && !it.lexing.is_fragment);
    tokens.try_for_each(|token| carrier.carry(&call_of(&token.name, &token.place)))?;
    let mut converted = Definition { rules: vec![], start: Some(start.clone()), ..original.clone() };
    if form == GrammarForm::Toml {
        carrier.carry(start)?;
        // A rule that the start does not need is left out if it cannot be carried over.
        original.rules.iter().for_each(|rule| drop(carrier.carry(&call_of(&rule.name, &rule.place))));
    } else {
        let mut productions = Productions::of(&engine.grammar, form)?;
        productions.terminals.iter().try_for_each(|terminal| carrier.carry(terminal))?;
        if form != GrammarForm::Bnf {
            productions.rules = normal_form::chomsky(productions.rules, meter)?;
        }
        if form == GrammarForm::Greibach {
            productions.rules = normal_form::greibach(&productions.rules, meter)?;
        }
        let mut names = Names::default();
        carrier.carried().for_each(|rule| names.take(&rule.name));
        converted.rules = productions.definitions(&mut names, &start.place);
        converted.start = Some(call_of(&converted.rules[0].name, &start.place));
    }
    converted.precedence.retain(|table| carrier.carried().any(|rule| rule.name == table.rule.text));
    converted.rules.extend(carrier.carried().cloned());
    keep_reserved_words(engine, &mut converted);
    keep_literals(engine, &mut converted, &start.place);
    Ok(converted)
}

/// To a lexer each literal in a rule is a token, so one that has been left behind becomes a token with a name.
fn keep_literals(engine: &Engine, converted: &mut Definition, place: &Place) {
    let Some(lexicon) = &engine.grammar.lexicons[0] else { return };
    let (mut names, mut kept) = (Names::default(), FxHashSet::default());
    converted.rules.iter().for_each(|rule| names.take(&rule.name));
    for alternative in converted.rules.iter().filter(|rule| !rule.is_token()).flat_map(|rule| &rule.alternatives) {
        alternative.expr.visit(&mut |expr| {
            kept.extend(if let Form::Literal { text, .. } = &expr.form { Some(text) } else { None })
        });
    }
    let lost = lexicon.tokens.iter().filter(|token| token.rank.0 == Origin::Literal).filter_map(|token| {
        let TerminalForm::Literal { text, any_case, .. } = &engine.grammar.terminal(token.terminal).form else {
            return None;
        };
        let body =
            Alternative::new(Expr::new(Form::Literal { text: text.clone(), any_case: *any_case }, place.clone()), None);
        (!kept.contains(text))
            .then(|| RuleDefinition::new(names.fresh("LITERAL"), place.clone(), Sort::Token, vec![body]))
    });
    let lost: Vec<_> = lost.collect();
    converted.rules.splice(..0, lost);
}

/// `reserved = true` goes by the keywords in the rules, so it becomes a list if one of them has been left behind.
fn keep_reserved_words(engine: &Engine, converted: &mut Definition) {
    let keywords = engine.grammar.terminals.iter().filter_map(|terminal| match &terminal.form {
        TerminalForm::Literal { text, any_case, word: Some(0) } => {
            engine.word_for(0, text, *any_case).map(|_| text.clone())
        }
        _ => None,
    });
    let keywords: Vec<String> = keywords.collect();
    let is_kept = |keyword: &String| {
        let mut alternatives =
            converted.rules.iter().filter(|rule| !rule.is_token()).flat_map(|rule| &rule.alternatives);
        alternatives.any(|it| it.expr.any(&|form| matches!(form, Form::Literal { text, .. } if text == keyword)))
    };
    if matches!(converted.reserved, Reserved::AllKeywords) && !keywords.iter().all(is_kept) {
        converted.reserved = Reserved::Only(keywords);
    }
}
