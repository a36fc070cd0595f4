//! A notation's rules as plain productions whose leaves are rule expressions, and back again.

use super::GrammarForm;
use super::carry::{CODE_BLOCK, VALUE, refusal};
use super::file::Names;
use super::normal_form::{Named, helper_of};
use crate::grammar::call_of;
use crate::grammar::definition::{RuleDefinition, Sort};
use crate::grammar::lowered::*;
use crate::grammar::syntax::{Alternative, Expr, Form};
use crate::text::{Place, Result};
use crate::workbench::flatten::{Flattener, Origin};
use crate::workbench::plain::Symbol;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Leaf {
    /// An index into the terminals.
    Terminal(usize),
    /// Looks ahead for the rule that stands after it.
    Look { negative: bool },
}

pub(super) struct Productions {
    /// The first rule is the start.
    pub rules: Named<Leaf>,
    pub terminals: Vec<Expr>,
}

impl Productions {
    /// Tokens, and calls of other notations, stay as they are written.
    pub fn of(grammar: &Grammar, form: GrammarForm) -> Result<Self> {
        let is_opaque = |call: &Call| {
            let rule = grammar.rule(call.rule);
            rule.unit != 0 || grammar.written(call.rule).is_some_and(RuleDefinition::is_token)
        };
        let mut flattener = Flattener::new(grammar, &is_opaque);
        let start = flattener.include(grammar.entries[0]);
        let looks =
            grammar.nodes.iter().filter_map(|node| if let Node::Look { rule, .. } = node { Some(*rule) } else { None });
        let looks: FxHashMap<RuleId, usize> = looks.map(|rule| (rule, flattener.include(rule))).collect();
        let mut flat = flattener.finish();
        flat.drop_dead_alternatives();

        let mut maker = Maker { grammar, form, terminals: vec![], numbers: FxHashMap::default() };
        let mut rules = Named::new();
        flat.rules.iter().for_each(|rule| _ = rules.add(name_of(grammar, rule.note), vec![]));
        let (mut waiting, mut is_met) = (vec![start], vec![false; flat.rules.len()]);
        while let Some(index) = waiting.pop() {
            if std::mem::replace(&mut is_met[index], true) {
                continue;
            }
            let owner = grammar.rule(flat.rules[index].note.rule);
            maker.check_rule(flat.rules[index].note.rule)?;
            for alternative in &flat.rules[index].alternatives {
                let mut symbols = Vec::new();
                for symbol in alternative {
                    match symbol.leaf().map(|node| (node, grammar.node(node))) {
                        None => symbols.extend(symbol.rule().map(Symbol::Rule)),
                        Some((_, &Node::Look { rule, negative, .. })) => {
                            maker.only_in_bnf("a lookahead", &grammar.rule(rule).place)?;
                            let always_passes = negative && flat.rules[looks[&rule]].alternatives.is_empty();
                            let pair = [Symbol::Leaf(Leaf::Look { negative }), Symbol::Rule(looks[&rule])];
                            symbols.extend(pair.into_iter().filter(|_| !always_passes));
                        }
                        Some((node, _)) => symbols.push(Symbol::Leaf(maker.terminal(node, &owner.place)?)),
                    }
                }
                waiting.extend(symbols.iter().filter_map(Symbol::rule));
                rules.rules[index].alternatives.push(symbols);
            }
        }
        let start = match rules.rules[start].alternatives.concat()[..] {
            [Symbol::Rule(only)] if rules.rules[start].alternatives.len() == 1 => only,
            _ => start,
        };
        if flat.rules[start].note.rule == grammar.entries[0] {
            rules.rules[start].note = "start".into();
        }
        Ok(Self { rules: rules.trimmed(start), terminals: maker.terminals })
    }

    /// The written rules, the start first.
    pub fn definitions(&self, names: &mut Names, place: &Place) -> Vec<RuleDefinition> {
        let names: Vec<String> = self.rules.rules.iter().map(|rule| names.fresh(&rule.note)).collect();
        let alternative = |symbols: &Vec<Symbol<Leaf>>| {
            let mut items: Vec<Expr> = Vec::new();
            for symbol in symbols.iter().rev() {
                let item = match *symbol {
                    Symbol::Rule(rule) => Some(call_of(&names[rule], place)),
                    Symbol::Leaf(Leaf::Terminal(terminal)) => Some(self.terminals[terminal].clone()),
                    Symbol::Leaf(Leaf::Look { negative }) => {
                        items.pop().map(|item| Expr::new(Form::Look { item: Box::new(item), negative }, place.clone()))
                    }
                };
                items.extend(item);
            }
            items.reverse();
            let form = if items.is_empty() {
                Form::Literal { text: String::new(), any_case: false }
            } else {
                Form::Sequence(items)
            };
            Alternative::new(Expr::new(form, place.clone()), None)
        };
        let rules = self.rules.rules.iter().map(|rule| rule.alternatives.iter().map(alternative).collect());
        rules
            .zip(&names)
            .map(|(alternatives, name)| RuleDefinition::new(name.clone(), place.clone(), Sort::Rule, alternatives))
            .collect()
    }
}

fn name_of(grammar: &Grammar, origin: Origin) -> String {
    let rule = grammar.rule(origin.rule);
    match (rule.written, origin.part) {
        (Some(_), None) => rule.name.clone(),
        (Some(_), Some(_)) => helper_of(&rule.name),
        (None, _) => helper_of("part"),
    }
}

struct Maker<'a> {
    grammar: &'a Grammar,
    form: GrammarForm,
    terminals: Vec<Expr>,
    numbers: FxHashMap<NodeId, usize>,
}

impl Maker<'_> {
    fn only_in_bnf(&self, what: &str, place: &Place) -> Result<()> {
        if self.form == GrammarForm::Bnf {
            return Ok(());
        }
        Err(refusal(&format!("{what} to a normal form"), place).with_help("BNF can keep it"))
    }

    fn check_rule(&self, rule: RuleId) -> Result<()> {
        let (rule, Some(definition)) = (self.grammar.rule(rule), self.grammar.written(rule)) else { return Ok(()) };
        if rule.is_agent {
            return Err(refusal(&format!("the agent `{}`", rule.name), &rule.place));
        }
        if !definition.skips && self.grammar.context(crate::grammar::main_context(0)).skips() {
            let error = refusal(&format!("`skip = false`, which `{}` has", rule.name), &rule.place);
            return Err(error.with_help("make it a token, or put `~` between its items"));
        }
        Ok(())
    }

    fn terminal(&mut self, node: NodeId, place: &Place) -> Result<Leaf> {
        if !self.numbers.contains_key(&node) {
            self.numbers.insert(node, self.terminals.len());
            self.terminals.push(Expr::new(self.form_of(node, place)?, place.clone()));
        }
        Ok(Leaf::Terminal(self.numbers[&node]))
    }

    fn form_of(&self, node: NodeId, place: &Place) -> Result<Form> {
        let name = match self.grammar.node(node) {
            Node::Match { terminal, .. } => match self.grammar.terminal(*terminal).clone() {
                Terminal { form: TerminalForm::Literal { text, any_case, .. }, .. } => {
                    return Ok(Form::Literal { text, any_case });
                }
                Terminal { form: TerminalForm::Class(set), shown, .. } => return Ok(Form::Class { set, shown }),
                Terminal { form: TerminalForm::Regex(pattern), .. } => return Ok(Form::Regex(pattern)),
                Terminal { form: TerminalForm::Token(token), .. } => self.grammar.rule(token).name.clone(),
                built_in => built_in.shown,
            },
            Node::Assert { assertion: Assertion::Adjacent, .. } => return Ok(Form::Adjacent),
            Node::Assert { assertion: Assertion::Gap, .. } => "gap".into(),
            Node::Assert { assertion: Assertion::InputStart, .. } => "bof".into(),
            Node::Assert { assertion: Assertion::InputEnd, .. } => "eof".into(),
            Node::Assert { assertion: Assertion::LineStart, .. } => "bol".into(),
            Node::Call(call) => self.name_to_call(call.rule, place)?,
            Node::Check(site) | Node::Each(site) | Node::Dynamic { site, .. } | Node::Counted { site, .. } => {
                return Err(match &self.grammar.sites[*site as usize] {
                    Site::Code(script) => refusal(CODE_BLOCK, &script.code.whole_place()),
                    Site::Value { place, .. } => refusal(VALUE, place),
                    _ => refusal(VALUE, place),
                });
            }
            _ => return Err(refusal(VALUE, place)),
        };
        Ok(call_of(&name, place).form)
    }

    fn name_to_call(&self, id: RuleId, place: &Place) -> Result<String> {
        let callee = self.grammar.rule(id);
        let prefix = self.grammar.units[0].uses.iter().filter(|&(_, &unit)| unit == callee.unit && unit != 0).min();
        let name = prefix.map_or(callee.name.clone(), |(prefix, _)| format!("{prefix}.{}", callee.name));
        match self.grammar.written(id) {
            Some(definition) if !definition.parameters.is_empty() => {
                Err(refusal(&format!("the arguments of `{name}`"), place))
            }
            Some(definition) if definition.is_token() => Ok(name),
            _ => self.only_in_bnf(&format!("the call of `{name}`, a rule of another notation,"), place).map(|()| name),
        }
    }
}
