//! What looks like a mistake in a grammar that works.

use super::lowered::{Grammar, Node, RuleId, Term, TerminalForm};
use super::syntax::Form;
use crate::text::{Diagnostic, quote};

impl Grammar {
    /// About the notation in use. `named` are the strings in its code and examples, any of which may name a rule.
    pub fn warnings(&self, named: &[&str]) -> Vec<Diagnostic> {
        let (definition, is_named) = (&self.units[0].definition, |name: &str| named.contains(&name));
        let mut roots: Vec<RuleId> = self.entries.clone();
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
        let (reached, mut warnings) = (self.reachable(&roots), Vec::new());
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
            if !can_match {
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
        warnings.extend(self.keyword_without_word());
        warnings.extend(self.alternatives_after_a_hole());
        warnings
    }

    /// An agent's alternative that is just a hole observes nothing, so it always fits.
    fn alternatives_after_a_hole(&self) -> impl Iterator<Item = Diagnostic> {
        let definition = &self.units[0].definition;
        let is_hole = |form: &Form| matches!(form, Form::Call { name, .. } if name.contains('.') || definition.find(name).is_some());
        let agents = definition.rules.iter().filter(|rule| rule.sort == super::definition::Sort::Agent);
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

    /// Where blanks are skipped, `iffy` would read as `if` and `fy`.
    fn keyword_without_word(&self) -> Option<Diagnostic> {
        let definition = &self.units[0].definition;
        let has_names = self.nodes.iter().any(|node| {
            matches!(node, Node::Match { terminal, .. } if !matches!(self.terminal(*terminal).form, TerminalForm::Literal { .. }))
        });
        if definition.word.is_some() || definition.skip.is_none() || !has_names {
            return None;
        }
        let mut keyword = None;
        for alternative in
            definition.rules.iter().filter(|rule| !rule.is_token() && rule.skips).flat_map(|rule| &rule.alternatives)
        {
            alternative.expr.visit(&mut |expr| match &expr.form {
                Form::Literal { text, .. } if text.len() > 1 && text.chars().all(char::is_alphabetic) => {
                    keyword.get_or_insert((text, &expr.place));
                }
                _ => {}
            });
        }
        keyword.map(|(text, place)| {
            Diagnostic::warning(format!(
                "the keyword {} also matches the start of a longer word, since there is no `word`",
                quote(text)
            ))
            .at(place.clone())
            .help("name the token that makes keywords whole words: word = \"name\"")
        })
    }
}
