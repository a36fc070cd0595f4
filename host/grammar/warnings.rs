//! What looks like a mistake in a grammar that works.

use super::definition::Sort;
use super::lowered::{Grammar, RuleId, Term};
use super::syntax::{Expr, Form};
use crate::text::Diagnostic;

impl Grammar {
    /// About the notation in use. `named` are the strings in its code and examples, any of which may name a rule.
    pub fn warnings(&self, named: &[&str]) -> Vec<Diagnostic> {
        let (definition, is_named) = (&self.units[0].definition, |name: &str| named.contains(&name));
        let mut roots: Vec<RuleId> = self.entries.clone();
        roots.extend(self.lexer_rules());
        roots.extend(self.named.iter().filter(|((unit, name), _)| *unit == 0 && is_named(name)).map(|(_, &rule)| rule));
        roots.extend(
            self.contexts
                .iter()
                .filter_map(|context| context.skip)
                .chain(self.words.iter().flatten().copied())
                .filter_map(|token| self.body_of(token)),
        );
        for site in &self.sites {
            if let super::lowered::Site::Arguments(arguments) = site {
                roots.extend(
                    arguments
                        .iter()
                        .filter_map(|(_, term)| if let Term::Rule { rule, .. } = term { Some(*rule) } else { None }),
                );
            }
        }
        let (reached, mut warnings) = (self.reachable(&roots), Vec::from_iter(definition.passed_over.clone()));
        let mut uses = vec![(false, false); definition.rules.len()];
        for (rule, is_reached) in self.rules.iter().zip(reached).filter(|(rule, _)| rule.unit == 0) {
            if let Some((is_used, can_match)) = rule.written.map(|written| &mut uses[written]) {
                (*is_used, *can_match) =
                    (*is_used || is_reached, *can_match || self.analysis.productive[rule.body as usize]);
            }
        }
        // A collection of tokens is there for other notations to use.
        let has_rules = definition.rules.iter().any(|rule| !rule.is_token());
        for (rule, (is_used, can_match)) in definition.rules.iter().zip(uses) {
            if rule.alternatives.is_empty() && rule.sort == Sort::Token {
                let never = Diagnostic::warning(format!("no token of the lexer is `{}`", rule.name));
                warnings.extend((is_used && !can_match).then(|| never.at(rule.place.clone())));
            } else if !can_match {
                let never = Diagnostic::warning(format!("`{}` can never match", rule.name)).at(rule.place.clone());
                warnings
                    .push(never.help("each of its alternatives needs itself, or something else that never matches"));
            } else if !is_used && has_rules {
                let unused = Diagnostic::warning(format!("`{}` is unused: the start never gets to it", rule.name));
                let unused = unused.at(rule.place.clone());
                warnings.push(match rule.name.as_str() {
                    "start" | "skip" | "word" | "protect" | "unit" => {
                        unused.help("if the setting is meant, move it above the first [table] of the file")
                    }
                    _ => unused,
                });
            }
        }
        warnings.extend(self.skipping_callees());
        for alternative in definition.rules.iter().flat_map(|rule| &rule.alternatives) {
            alternative.expr.visit(&mut |expr| warnings.extend(operator_after_separator(expr)));
        }
        warnings.extend(self.alternatives_after_a_hole());
        // A rule that is kept for `super` has the same text as its heir.
        let mut seen = rustc_hash::FxHashSet::default();
        warnings.retain(|it| seen.insert((it.place().map(ToString::to_string), it.message.clone())));
        warnings
    }

    /// An agent's alternative that is just a hole observes nothing, so it always fits.
    fn alternatives_after_a_hole(&self) -> impl Iterator<Item = Diagnostic> {
        let definition = &self.units[0].definition;
        let is_hole = |form: &Form| matches!(form, Form::Call { name, .. } if name.contains('.') || definition.find(name).is_some());
        let agents = definition.rules.iter().filter(|rule| rule.sort == Sort::Agent);
        agents.filter_map(move |agent| {
            let pair = agent.alternatives.windows(2).find(|pair| is_hole(&pair[0].expr.form))?;
            let never = Diagnostic::warning(format!("`{}` never gets to this alternative", agent.name));
            let never = never.at(pair[1].expr.place.clone()).label(pair[0].expr.place.clone(), "this takes any piece");
            Some(
                never.help(
                    "a failing child never sends an agent to another alternative; let a rule choose between them",
                ),
            )
        })
    }

    /// `skip = false` holds for a rule's own terminals, and not for those of the rules that it calls.
    fn skipping_callees(&self) -> Vec<Diagnostic> {
        let (definition, mut warnings) = (&self.units[0].definition, Vec::new());
        let bare = definition.rules.iter().filter(|rule| rule.sort == Sort::Rule && !rule.skips);
        for caller in bare.filter(|_| definition.skip.is_some()) {
            let mut warn = |expr: &Expr| {
                let Form::Call { name, .. } = &expr.form else { return };
                let callee = definition.find(name).map(|index| &definition.rules[index]);
                let Some(callee) = callee.filter(|it| it.sort == Sort::Rule && it.skips && !it.skips_on_purpose) else {
                    return;
                };
                let (outer, inner) = (caller.written_name(), callee.written_name());
                let warning = format!("`{outer}` has skip = false, but `{inner}` skips before each of its terminals");
                let help =
                    format!("give `{inner}` skip = false too, or make it a token; if this is meant, skip = true");
                warnings.push(Diagnostic::warning(warning).at(expr.place.clone()).help(help));
            };
            caller.alternatives.iter().for_each(|alternative| alternative.expr.visit(&mut warn));
        }
        warnings
    }
}

/// In `a ++ "AND"?`, the `?` is about the whole list.
fn operator_after_separator(expr: &Expr) -> Option<Diagnostic> {
    let (Form::Optional { item: list, .. }
    | Form::Repeat { item: list, separator: None, .. }
    | Form::Counted { item: list, .. }) = &expr.form
    else {
        return None;
    };
    let Form::Repeat { separator: Some(_), item, .. } = &list.form else { return None };
    // With brackets around the list, the two would not start together.
    let operator =
        expr.place.text().strip_prefix(list.place.text()).filter(|_| expr.place.start == list.place.start)?;
    let (operator, whole) = (operator.trim_start(), list.place.text());
    let after_item = item.place.end.checked_sub(list.place.start)?;
    let sign = after_item + whole.get(after_item..)?.find(['+', '*'])? + 2;
    let (head, separator) = (whole.get(..sign)?, whole[sign..].trim_start());
    let warning = Diagnostic::warning(format!("this `{operator}` applies to the whole list, and not to its separator"));
    let help = format!("for the separator, write {head} ({separator}{operator}); for the list, ({whole}){operator}");
    Some(warning.at(expr.place.clone()).help(help))
}
