//! Lowers tokens and the skip to terminals.

use super::scope::{Fixed, Scope};
use super::{Instance, Lowering, bare_context};
use crate::grammar::CharSet;
use crate::grammar::definition::{Reserved, Sort};
use crate::grammar::lowered::*;
use crate::grammar::syntax::{Expr, Form};
use std::rc::Rc;

const MOST_APART: usize = 8;

impl Lowering<'_> {
    /// Each alternative is a token of its own, so that blanks stay fast beside a comment that needs a parse.
    pub(super) fn skip(&mut self, expr: &Expr, scope: &Scope) -> TerminalId {
        let rule = match &expr.form {
            Form::Choice(alternatives) => {
                let token = |alternative| {
                    let terminal = self.skip(alternative, scope);
                    self.node(Node::Match { terminal, context: scope.context })
                };
                let tokens = alternatives.iter().map(token).collect();
                let rule = self.add_rule("skip", &expr.place, scope.unit, scope.context);
                self.grammar.rules[rule as usize].body = self.node(Node::Choice(tokens));
                rule
            }
            _ => self.expression_rule("skip", expr, scope),
        };
        self.terminal(TerminalForm::Token(rule), "skip")
    }

    /// A choice inside a token. Many single characters in a row become one class, which keeps its automaton small.
    pub(super) fn choice_in_token(&mut self, items: Vec<NodeId>, context: ContextId) -> NodeId {
        let set_of = |item: &NodeId| match *self.grammar.node(*item) {
            Node::Match { terminal, .. } => self.grammar.terminal(terminal).form.one_character(),
            _ => None,
        };
        let (sets, mut merged) = (items.iter().map(|item| (*item, set_of(item))).collect::<Vec<_>>(), Vec::new());
        for run in sets.chunk_by(|a, b| a.1.is_some() && b.1.is_some()) {
            if run.len() <= MOST_APART {
                merged.extend(run.iter().map(|(item, _)| item));
                continue;
            }
            let all = CharSet::of(run.iter().flat_map(|(_, set)| set).flat_map(CharSet::ranges).copied());
            let terminal = self.terminal(TerminalForm::Class(all), "a character");
            merged.push(self.node(Node::Match { terminal, context }));
        }
        self.node(Node::Choice(merged))
    }

    /// The ways in which a token is a leaf: one, or one for each alternative if they have labels.
    pub(super) fn token_leaves(&mut self, instance: &Instance, scope: &Scope) -> Vec<NodeId> {
        let definition = self.written(instance.unit, instance.written);
        let whole = self.token(instance.unit, instance.written, instance.arguments.clone());
        if definition.alternatives.iter().all(|alternative| alternative.label.is_none()) {
            let terminal = self.lexed(whole, instance.context, &definition.place);
            let body = self.node(Node::Match { terminal, context: instance.context });
            return vec![self.node_around(body, vec![], instance, None, scope)];
        }
        let shown = self.grammar.terminal(whole).shown.clone();
        let inside = Scope { context: bare_context(instance.unit), in_token: true, ..scope.clone() };
        let mut alternatives = Vec::new();
        for alternative in &definition.alternatives {
            let rule = self.expression_rule(&definition.name, &alternative.expr, &inside);
            alternatives.push(self.terminal(TerminalForm::Token(rule), &shown));
        }
        let leaves = definition.alternatives.iter().enumerate().map(|(index, alternative)| {
            let terminal =
                self.terminal(TerminalForm::Variant { whole, alternatives: alternatives.clone(), index }, &shown);
            let terminal = self.lexed(terminal, instance.context, &definition.place);
            let body = self.node(Node::Match { terminal, context: instance.context });
            self.node_around(body, vec![], instance, Some((index as u32 + 1, alternative)), scope)
        });
        leaves.collect()
    }

    pub(super) fn raw_token(&mut self, unit: UnitId, written: usize, arguments: Vec<Option<Rc<Fixed>>>) -> TerminalId {
        let definition = self.written(unit, written);
        let form = match &definition.sort {
            Sort::Scanner(function) => TerminalForm::Scanner { unit, function: function.clone() },
            _ => TerminalForm::Token(self.instance(Instance {
                unit,
                written,
                arguments,
                context: bare_context(unit),
                in_token: true,
            })),
        };
        self.terminal(form, definition.expected.as_ref().unwrap_or(&definition.name))
    }

    pub(super) fn token(&mut self, unit: UnitId, written: usize, arguments: Vec<Option<Rc<Fixed>>>) -> TerminalId {
        let token = self.raw_token(unit, written, arguments);
        let reserves = |user: &usize| {
            self.grammar.words[*user] == Some(token)
                && !matches!(self.units[*user].definition.reserved, Reserved::Nothing)
        };
        // A notation may take its word from another, such as `std.name`.
        match (0..self.grammar.words.len()).find(reserves) {
            Some(user) => {
                let shown = self.grammar.terminal(token).shown.clone();
                self.terminal(TerminalForm::Word { token, unit: user as UnitId }, &shown)
            }
            None => token,
        }
    }
}
