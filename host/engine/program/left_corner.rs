//! For the fast path: left recursion, precedence and rules that begin alike, as loops that grow a match from
//! its left end.

use super::build::Builder;
use super::factor::Piece;
use super::{FAIL, Pc, Step};
use crate::grammar::lowered::{Call, Edge, Node, NodeId, RuleId, UNRANKED};
use rustc_hash::FxHashMap;

const LARGEST_COMPONENT: usize = 64;

/// Why a rule is left to the general engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fallback {
    Cycle,
    HiddenLeftRecursion,
    LeftRecursionWithArguments,
    IndirectPrecedence,
    Ambiguous,
    Value,
}

/// One alternative of a member.
pub(super) struct Growth {
    rule: RuleId,
    /// The call of a member with which it begins.
    pub head: Option<Call>,
    pub rest: Vec<Piece>,
}

impl Growth {
    /// Whether code reads a capture of what it begins with.
    pub fn binds_head(&self) -> bool {
        self.rest.iter().any(|piece| matches!(piece, Piece::Bind(_)))
    }
}

fn nodes_in(pieces: &[Piece]) -> impl DoubleEndedIterator<Item = NodeId> {
    pieces.iter().filter_map(|piece| if let Piece::Node(node) = piece { Some(*node) } else { None })
}

impl Builder<'_> {
    pub fn fast_body(&mut self, exit: Pc) -> Pc {
        let (grammar, rule) = (self.grammar, self.key.rule);
        let body = grammar.rule(rule).body;
        let (members, component) = (self.members(rule), self.component_of(rule));
        let fallback =
            matches!(grammar.node(body), Node::Dispatch(_)).then_some(Fallback::Value).or(self.fallback(&component));
        self.program.routines[self.routine as usize].fallback = fallback;
        match fallback {
            // Never run, but it says what can begin the rule. Left recursion means nothing to that analysis.
            Some(Fallback::Value) => self.add(Step::Patch(rule), exit),
            Some(_) => self.body(exit),
            None if grammar.rule(rule).climbs => self.climb(exit),
            None if members.is_empty() => {
                let items = if let Node::Choice(items) = grammar.node(body) { &items[..] } else { &[body] };
                let lists = self.flattened(items);
                self.among(lists.iter().map(|pieces| (&pieces[..], exit)).collect(), false)
            }
            None => self.grow(&self.growths(&members), exit),
        }
    }

    pub fn growths(&self, members: &[RuleId]) -> Vec<Growth> {
        let mut growths = Vec::new();
        for &rule in members {
            for (head, mut rest) in self.split_heads(self.grammar.rule(rule).body, (rule, members)) {
                rest.extend(self.grammar.rule(rule).has_variables.then_some(Piece::Forget));
                growths.push(Growth { rule, head, rest });
            }
        }
        growths
    }

    /// Why loops cannot stand for rules that are left recursive with each other.
    pub fn fallback(&self, component: &[RuleId]) -> Option<Fallback> {
        let grammar = self.grammar;
        if component.iter().any(|&rule| grammar.analysis.cyclic[rule as usize]) {
            return Some(Fallback::Cycle);
        }
        if component.len() > LARGEST_COMPONENT {
            return Some(Fallback::HiddenLeftRecursion);
        }
        let ranked: Vec<RuleId> =
            component.iter().copied().filter(|&rule| !self.right_edges(grammar.rule(rule).body).is_empty()).collect();
        self.growths(component).into_iter().find_map(|Growth { rule, head, rest }| {
            let is_at_start = head.is_none_or(|head| grammar.is_nullable(grammar.rule(head.rule).body));
            if is_at_start && self.leads_into(&rest, rule) {
                return Some(Fallback::HiddenLeftRecursion);
            }
            let (head, nodes) = (head?, nodes_in(&rest).collect::<Vec<_>>());
            Some(match (head.edge.is_some(), ranked.contains(&rule)) {
                _ if grammar.crosses(head.context, head.rule) => Fallback::HiddenLeftRecursion,
                _ if head.arguments.is_some() => Fallback::LeftRecursionWithArguments,
                (true, _) if component.len() > 1 => Fallback::IndirectPrecedence,
                (false, true) => Fallback::IndirectPrecedence,
                _ if head.rule == rule && matches!(nodes[..], [only] if self.is_unranked_call(only, rule)) => {
                    Fallback::Ambiguous
                }
                _ => return None,
            })
        })
    }

    fn is_unranked_call(&self, node: NodeId, rule: RuleId) -> bool {
        matches!(self.grammar.node(node), Node::Call(call) if call.rule == rule && call.edge.is_none_or(|edge| edge.level == UNRANKED))
    }

    /// Whether `node` can begin with a rule that is left recursive with `owner`.
    fn reaches_component(&self, node: NodeId, owner: RuleId) -> bool {
        let (analysis, mut leading) = (&self.grammar.analysis, Vec::new());
        let Some(component) = analysis.left_component[owner as usize] else { return false };
        analysis.leading(self.grammar, node, false, &mut leading);
        leading.into_iter().any(|rule| analysis.left_component[rule as usize] == Some(component))
    }

    fn leads_into(&self, pieces: &[Piece], owner: RuleId) -> bool {
        let decisive =
            nodes_in(pieces).find(|&node| self.reaches_component(node, owner) || !self.grammar.is_nullable(node));
        decisive.is_some_and(|node| self.reaches_component(node, owner))
    }

    /// The alternatives of `node` in `owner`, each with the call of a member that it begins with taken off.
    fn split_heads(&self, node: NodeId, within: (RuleId, &[RuleId])) -> Vec<(Option<Call>, Vec<Piece>)> {
        let ((owner, members), mut has_head) = (within, false);
        self.first_calls(node, &mut |callee| has_head |= members.contains(&callee));
        let followed = |item: NodeId, more: &[Piece]| {
            let mut splits = self.split_heads(item, within);
            splits.iter_mut().for_each(|(_, rest)| rest.extend(more));
            splits
        };
        match *self.grammar.node(node) {
            _ if !has_head && !self.reaches_component(node, owner) => vec![(None, self.flattened(&[node]).remove(0))],
            Node::Choice(ref items) => items.iter().flat_map(|&item| self.split_heads(item, within)).collect(),
            Node::Call(call) => vec![(Some(call), vec![])],
            Node::Mark { item, .. } if !self.keeps(node) => self.split_heads(item, within),
            Node::Mark { kind, item } => followed(item, &[Piece::Wrap(kind)]),
            Node::Bind { site, item } => followed(item, &[Piece::Bind(site)]),
            Node::Sequence(ref items) => {
                followed(items[0], &items[1..].iter().map(|&item| Piece::Node(item)).collect::<Vec<_>>())
            }
            Node::Repeat { item, min, .. } if has_head => {
                followed(item, &[Piece::Rounds(item)]).into_iter().chain((min == 0).then(|| (None, vec![]))).collect()
            }
            _ => vec![(None, vec![Piece::Node(node)])],
        }
    }

    fn right_edges(&self, node: NodeId) -> Vec<Edge> {
        let mut edges = Vec::new();
        self.grammar.visit(node, &mut |node| {
            if let Node::Call(Call { edge: Some(edge), .. }) = node {
                edges.extend((!edge.is_left).then_some(*edge));
            }
        });
        edges
    }

    /// The level that is surely open at the right end of a match of `pieces`.
    fn open_level(&self, pieces: &[Piece]) -> u16 {
        self.right_operand(pieces).map_or(UNRANKED, |edge| edge.level)
    }

    /// The operand with which every match of `pieces` ends.
    pub fn right_operand(&self, pieces: &[Piece]) -> Option<Edge> {
        let mut consuming =
            nodes_in(pieces).rev().filter(|&node| !matches!(self.grammar.node(node), Node::Check(_) | Node::Keep));
        let mut last = consuming.next();
        while let Some(Node::Bind { item, .. }) = last.map(|node| self.grammar.node(node)) {
            last = Some(*item);
        }
        match last.map(|node| self.grammar.node(node)) {
            Some(Node::Call(Call { edge: Some(edge), .. })) if !edge.is_left => Some(*edge),
            _ => None,
        }
    }

    /// Whether an operand can end in an operator that is looser than its own, as in `2 ^ -3`. Then what is
    /// open at the right end of a match is only known while parsing.
    pub fn has_loose_prefix(&self, rule: RuleId) -> bool {
        if self.grammar.analysis.left_component[rule as usize].is_none() || self.grammar.rule(rule).climbs {
            return false;
        }
        let body = self.grammar.rule(rule).body;
        let Some(tightest) = self.right_edges(body).iter().map(|edge| edge.level).max() else { return false };
        self.split_heads(body, (rule, &[rule])).iter().any(|(head, rest)| {
            let has_edge = nodes_in(rest).any(|node| !self.right_edges(node).is_empty());
            let level = self.open_level(rest);
            has_edge && (level == UNRANKED || (head.is_none() && level < tightest))
        })
    }

    fn grow(&mut self, growths: &[Growth], mut exit: Pc) -> Pc {
        let binds_head = growths.iter().any(Growth::binds_head);
        if binds_head {
            exit = self.add(Step::Unrecord, exit);
        }
        let is_allowed = |growth: &&Growth| {
            let edge = growth.head.and_then(|head| head.edge).filter(|_| growth.rule == self.key.rule);
            edge.is_none_or(|edge| edge.level >= self.key.left)
        };
        let growths: Vec<&Growth> = growths.iter().filter(is_allowed).collect();
        // One loop head for each rule that was just matched, and level that is open at its right end.
        let mut heads: FxHashMap<(RuleId, u16), Pc> = FxHashMap::default();
        let targets: Vec<Pc> = growths
            .iter()
            .map(|growth| *heads.entry((growth.rule, self.open_level(&growth.rest))).or_insert_with(|| self.reserve()))
            .collect();
        let bound = |growth: &Growth| growth.head.and_then(|head| head.edge).map(|edge| edge.bound);
        for (&(matched, open), &head) in &heads {
            let is_dynamic = self.has_loose_prefix(matched);
            let fitting = growths.iter().zip(&targets).filter(|(growth, _)| {
                growth.head.is_some_and(|head| head.rule == matched) && bound(growth).is_none_or(|bound| bound <= open)
            });
            let fitting: Vec<_> = fitting.collect();
            let mut options = Vec::new();
            for level in fitting.chunk_by(|a, b| !is_dynamic || bound(a.0) == bound(b.0)) {
                let branches = level.iter().map(|(growth, target)| (&growth.rest[..], **target)).collect();
                for option in self.options(branches, true).0 {
                    let test = bound(level[0].0).map_or(Step::Clear, Step::Require);
                    options.push(if is_dynamic { self.add(test, option) } else { option });
                }
            }
            options.extend((matched == self.key.rule).then_some(exit));
            options.retain(|&option| option != FAIL);
            self.close_loop(head, options, true);
        }
        let seeds = growths.iter().zip(&targets).filter(|(growth, _)| growth.head.is_none());
        let first = self.among(seeds.map(|(growth, &target)| (&growth.rest[..], target)).collect(), true);
        if binds_head { self.add(Step::Record, first) } else { first }
    }
}
