//! Marks the operands of a rule that has precedence.

use super::Lowering;
use crate::grammar::definition::{Associativity, RuleDefinition};
use crate::grammar::lowered::*;
use crate::text::Diagnostic;

impl Lowering<'_> {
    pub(super) fn check_precedence(&mut self, unit: UnitId) {
        for precedence in &self.units[unit as usize].definition.precedence {
            let Some((owner, written)) = self.find(unit, &precedence.rule.text, &precedence.rule.place) else {
                continue;
            };
            let rule = self.written(owner, written);
            let labels: Vec<&String> =
                rule.alternatives.iter().filter_map(|alternative| alternative.label.as_ref()).collect();
            let mut seen = Vec::new();
            for label in precedence.levels.iter().flat_map(|(_, labels)| labels) {
                if !labels.contains(&&label.text) {
                    let unknown =
                        Diagnostic::error(format!("`{}` has no alternative labelled `{}`", rule.name, label.text));
                    self.errors.push(unknown.at(label.place.clone()).suggest(&label.text, &labels));
                } else if seen.contains(&&label.text) {
                    self.error(&label.place, format!("`{}` is listed twice", label.text));
                }
                seen.push(&label.text);
            }
        }
    }

    /// `body`, which is the alternative of `rule` at `index`, with the calls of itself at either end marked.
    pub(super) fn ranked(&mut self, body: NodeId, rule: RuleId, definition: &RuleDefinition, index: usize) -> NodeId {
        let label = definition.alternatives[index].label.as_deref();
        let Rule { unit, name, .. } = self.grammar.rule(rule);
        let tables = &self.units[*unit as usize].definition.precedence;
        let Some(table) = tables.iter().find(|table| table.rule.text == *name) else {
            return if definition.has_written_precedence { self.climbing(body, rule, definition, index) } else { body };
        };
        let rank = (0..)
            .zip(&table.levels)
            .find(|(_, (_, labels))| labels.iter().any(|name| Some(name.text.as_str()) == label));
        let edge = |is_left: bool| match rank {
            Some((level, (associativity, _))) => {
                let leans = *associativity == if is_left { Associativity::Left } else { Associativity::Right };
                Edge { is_left, level, bound: if leans { level } else { level + 1 } }
            }
            None => Edge { is_left, level: UNRANKED, bound: 0 },
        };
        let body = self.with_edge(body, rule, edge(true));
        self.with_edge(body, rule, edge(false))
    }

    /// Under written precedence each alternative is a level, and only a bare call at its very end is an operand.
    fn climbing(&mut self, body: NodeId, rule: RuleId, definition: &RuleDefinition, index: usize) -> NodeId {
        let Node::Mark { kind, item } = *self.grammar.node(body) else { return body };
        let level = (definition.alternatives.len() - index).min(usize::from(UNRANKED) - 3) as u16;
        let infix = self.with_operand(item, rule, Edge { is_left: true, level, bound: level });
        self.grammar.rules[rule as usize].climbs |= infix.is_some();
        let bound = level + u16::from(infix.is_some() && !definition.alternatives[index].leans_right);
        let item = infix.unwrap_or(item);
        let item = self.with_operand(item, rule, Edge { is_left: false, level, bound }).unwrap_or(item);
        self.node(Node::Mark { kind, item })
    }

    fn with_operand(&mut self, node: NodeId, rule: RuleId, edge: Edge) -> Option<NodeId> {
        let mut changed = self.grammar.node(node).clone();
        match &mut changed {
            Node::Call(call) if call.rule == rule && call.edge.is_none() => call.edge = Some(edge),
            Node::Bind { item, .. } => *item = self.with_operand(*item, rule, edge)?,
            Node::Sequence(items) => {
                let mut all = items.iter_mut();
                let end = if edge.is_left { all.next() } else { all.rfind(|item| !self.is_check(**item)) }?;
                *end = self.with_operand(*end, rule, edge)?;
            }
            _ => return None,
        }
        Some(self.node(changed))
    }

    fn is_check(&self, node: NodeId) -> bool {
        matches!(self.grammar.node(node), Node::Check(_) | Node::Keep)
    }

    fn with_edge(&mut self, node: NodeId, rule: RuleId, edge: Edge) -> NodeId {
        let mut changed = self.grammar.node(node).clone();
        match &mut changed {
            Node::Call(call) if call.rule == rule && call.edge.is_none() => call.edge = Some(edge),
            Node::Mark { item, .. } | Node::Bind { item, .. } => *item = self.with_edge(*item, rule, edge),
            Node::Repeat { item, .. } if !edge.is_left => *item = self.with_edge(*item, rule, edge),
            Node::Choice(branches) => {
                branches.iter_mut().for_each(|branch| *branch = self.with_edge(*branch, rule, edge))
            }
            Node::Sequence(items) if edge.is_left => {
                if let Some(first) = items.iter_mut().find(|item| !self.is_invisible(**item)) {
                    *first = self.with_edge(*first, rule, edge);
                }
            }
            Node::Sequence(items) => *items = self.with_right_edge(items, rule, edge),
            _ => {}
        }
        let is_marked = matches!(changed, Node::Call(call) if call.rule == rule && call.edge == Some(edge));
        if is_marked || changed.children() != self.grammar.node(node).children() { self.node(changed) } else { node }
    }

    fn with_right_edge(&mut self, items: &[NodeId], rule: RuleId, edge: Edge) -> Vec<NodeId> {
        let Some(last) = items.iter().rposition(|&item| !self.is_invisible(item)) else { return items.to_vec() };
        let (before, tail, after) = (&items[..last], items[last], &items[last + 1..]);
        let marked = self.with_edge(tail, rule, edge);
        if !self.may_be_left_out(tail) {
            return [before, &[marked], after].concat();
        }
        let bare = self.with_right_edge(before, rule, edge);
        let operand = before.iter().zip(&bare).position(|(old, new)| old != new);
        // At the loosest level a mark forbids nothing inside the operand. It only says that the operator is open.
        let makes_no_difference = edge.bound == 0 && self.is_empty_or_open(marked);
        let Some(operand) = operand.filter(|_| !makes_no_difference) else {
            return [&bare[..], &[marked], after].concat();
        };
        // In `"if" e "then" e ("else" e)?`, the second operand is at the end only if the tail is left out.
        let (absent, present) = (self.absent(tail), self.present(tail, rule, edge));
        let forms = [[&bare[operand..], &[absent]].concat(), [&before[operand..], &[present]].concat()];
        let forms = forms.map(|items| self.node(Node::Sequence(items)));
        [&before[..operand], &[self.node(Node::Choice(forms.into()))], after].concat()
    }

    /// The readings of something that [may be left out](Self::may_be_left_out) in which it is.
    fn absent(&mut self, node: NodeId) -> NodeId {
        let mut changed = self.grammar.node(node).clone();
        match &mut changed {
            Node::Mark { item, .. } | Node::Bind { item, .. } => *item = self.absent(*item),
            Node::Choice(items) => {
                items.retain(|&item| self.may_be_left_out(item));
                items.iter_mut().for_each(|item| *item = self.absent(*item));
            }
            _ => return self.empty(),
        }
        self.node(changed)
    }

    /// Its other readings, with the operand at their end marked.
    fn present(&mut self, node: NodeId, rule: RuleId, edge: Edge) -> NodeId {
        let mut changed = self.grammar.node(node).clone();
        match &mut changed {
            _ if !self.may_be_left_out(node) => return self.with_edge(node, rule, edge),
            Node::Mark { item, .. } | Node::Bind { item, .. } => *item = self.present(*item, rule, edge),
            Node::Choice(items) => items.iter_mut().for_each(|item| *item = self.present(*item, rule, edge)),
            Node::Repeat { item, max, .. } if *max != Some(0) => {
                *max = max.map(|max| max - 1);
                let last = self.with_edge(*item, rule, edge);
                changed = Node::Sequence(vec![self.node(changed), last]);
            }
            _ => return self.never(),
        }
        self.node(changed)
    }

    /// Whether every reading that is not left out ends in a marked operand.
    fn is_empty_or_open(&self, node: NodeId) -> bool {
        match self.grammar.node(node) {
            Node::Call(call) => call.edge.is_some(),
            Node::Sequence(items) => {
                items.last().is_none_or(|&last| !self.may_be_left_out(last) && self.is_empty_or_open(last))
            }
            Node::Choice(items) => items.iter().all(|&item| self.is_empty_or_open(item)),
            Node::Mark { item, .. } | Node::Bind { item, .. } | Node::Repeat { item, .. } => {
                self.is_empty_or_open(*item)
            }
            _ => false,
        }
    }

    fn is_invisible(&self, node: NodeId) -> bool {
        matches!(self.grammar.node(node), Node::Check(_) | Node::Look { .. } | Node::Assert { .. } | Node::Keep)
    }

    fn may_be_left_out(&self, node: NodeId) -> bool {
        match self.grammar.node(node) {
            Node::Repeat { min, .. } => *min == 0,
            Node::Sequence(items) => items.is_empty(),
            Node::Choice(items) => items.iter().any(|&item| self.may_be_left_out(item)),
            Node::Mark { item, .. } | Node::Bind { item, .. } => self.may_be_left_out(*item),
            _ => false,
        }
    }
}
