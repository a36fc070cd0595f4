//! For the fast path: which rules a routine takes in, so that what they all begin with is read once.

use super::build::Builder;
use crate::grammar::lowered::{Node, NodeId, RuleId};
use rustc_hash::FxHashSet;
use std::rc::Rc;

const MOST_MEMBERS: usize = 64;
/// A rule that comes to no more nodes than this, with all that it calls, is cheap to read twice.
const SHORT: usize = 40;

impl Builder<'_> {
    /// The rules whose alternatives the routine for `rule` is made of: those left recursive with it, and those
    /// that begin with a rule which it could also get to another way. None if it is a plain routine.
    pub fn members(&mut self, rule: RuleId) -> Rc<[RuleId]> {
        if let Some(known) = self.members.get(&rule) {
            return known.clone();
        }
        let own = self.component_of(rule);
        let mut members = if own.is_empty() { vec![rule] } else { own.clone() };
        if self.grammar.rule(rule).climbs || !self.makes_late_choices() {
            return own.into();
        }
        let reached = self.reach(&members);
        let mut done = 0;
        while let Some(&member) = members.get(done).filter(|_| members.len() <= MOST_MEMBERS) {
            done += 1;
            for &corner in self.corners(member).iter() {
                if !members.contains(&corner) && self.shares_a_corner(corner, &reached) && self.can_take_in(corner) {
                    let component = self.component_of(corner);
                    members.extend(if component.is_empty() { vec![corner] } else { component });
                }
            }
        }
        let is_plain = own.is_empty() && members.len() == 1;
        self.program.is_factored |= members.len() > own.len().max(1);
        let members: Rc<[RuleId]> = if is_plain || members.len() > MOST_MEMBERS { own } else { members }.into();
        self.members.insert(rule, members.clone());
        members
    }

    pub fn component_of(&self, rule: RuleId) -> Vec<RuleId> {
        let components = &self.grammar.analysis.left_component;
        let Some(component) = components[rule as usize] else { return vec![] };
        (0..).zip(components).filter(|(_, it)| **it == Some(component)).map(|(rule, _)| rule).collect()
    }

    fn can_take_in(&self, rule: RuleId) -> bool {
        let component = self.component_of(rule);
        !component.iter().chain([&rule]).any(|&rule| {
            self.grammar.rule(rule).has_variables || self.grammar.rule(rule).climbs || self.must_be_seen(rule)
        }) && self.fallback(&component).is_none()
    }

    /// Whether some rule with which `rule` can begin is also called, among the `reached`, from outside it.
    fn shares_a_corner(&mut self, rule: RuleId, reached: &FxHashSet<RuleId>) -> bool {
        let inside = self.reach(&[rule]);
        let mut outside = reached.iter().filter(|other| !inside.contains(other));
        outside.any(|&other| self.corners(other).iter().any(|corner| *corner != rule && inside.contains(corner)))
    }

    /// `roots`, and all the rules with which they can begin.
    fn reach(&mut self, roots: &[RuleId]) -> FxHashSet<RuleId> {
        let (mut reached, mut work) = (FxHashSet::default(), roots.to_vec());
        // Stopping early only loses a chance to share, and keeps a huge grammar quick to compile.
        while let Some(rule) = work.pop().filter(|_| reached.len() < 4 * MOST_MEMBERS) {
            if reached.insert(rule) {
                work.extend(self.corners(rule).iter());
            }
        }
        reached
    }

    /// The costly rules that `rule` itself calls first.
    fn corners(&mut self, rule: RuleId) -> Rc<[RuleId]> {
        if let Some(known) = self.corners.get(&rule) {
            return known.clone();
        }
        let mut calls = Vec::new();
        self.first_calls(self.grammar.rule(rule).body, &mut |callee| calls.push(callee));
        calls.retain(|&callee| !self.is_short(self.grammar.rule(callee).body, &mut { SHORT }));
        calls.sort_unstable();
        calls.dedup();
        self.corners.entry(rule).or_insert(calls.into()).clone()
    }

    /// Shows `visit` each plain call that can be taken off the front of `node`.
    pub fn first_calls(&self, node: NodeId, visit: &mut impl FnMut(RuleId)) {
        let grammar = self.grammar;
        match *grammar.node(node) {
            Node::Call(call) if call.arguments.is_none() && !grammar.crosses(call.context, call.rule) => {
                visit(call.rule)
            }
            Node::Choice(ref items) => items.iter().for_each(|&item| self.first_calls(item, visit)),
            Node::Sequence(ref items) if let Some(&first) = items.first() => self.first_calls(first, visit),
            Node::Mark { item, .. } => self.first_calls(item, visit),
            Node::Repeat { item, min: 0 | 1, max: None, lazy: false } if !grammar.is_nullable(item) => {
                self.first_calls(item, visit)
            }
            _ => {}
        }
    }

    fn is_short(&self, node: NodeId, fuel: &mut usize) -> bool {
        *fuel = fuel.saturating_sub(1);
        *fuel > 0
            && match self.grammar.node(node) {
                Node::Repeat { max: None, .. } | Node::Counted { .. } => false,
                Node::Call(call) => self.is_short(self.grammar.rule(call.rule).body, fuel),
                other => other.children().iter().all(|&child| self.is_short(child, fuel)),
            }
    }
}
