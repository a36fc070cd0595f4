//! What can be known of a grammar without running it: empty matches, left recursion and cycles.

use super::lowered::*;
use crate::text::Diagnostic;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashSet;
use std::sync::OnceLock;

#[derive(Debug, Default)]
pub(crate) struct Analysis {
    /// By node: it may match without consuming.
    pub nullable: Vec<bool>,
    nullable_terminals: Vec<bool>,
    /// By node: some text may match it.
    pub productive: Vec<bool>,
    /// By rule, if it is left recursive: its strongly connected component, where each rule leads to those that it can
    /// begin with.
    pub left_component: Vec<Option<u32>>,
    /// By rule: it may stand inside itself over the same text.
    pub cyclic: Vec<bool>,
    /// Some code reads captures, so recognising needs a tree.
    pub has_binds: bool,
    /// Some call goes to a rule that skips more than its caller.
    pub has_borders: bool,
    outer_terminals: OnceLock<Vec<TerminalId>>,
    header_ends: OnceLock<Vec<char>>,
}

impl Analysis {
    pub fn of(grammar: &Grammar) -> Self {
        let by_themselves: Vec<bool> = grammar.terminals.iter().map(|terminal| may_be_empty(&terminal.form)).collect();
        let is_nullable = |terminal: TerminalId, known: &[bool]| match grammar.body_of(terminal) {
            _ if grammar.terminal(terminal).lexed.is_some() => false,
            Some(rule) => known[grammar.rule(rule).body as usize],
            None => by_themselves[terminal as usize],
        };
        let nullable = fixed_point(grammar, is_nullable);
        let mut analysis = Self {
            nullable_terminals: (0..by_themselves.len() as TerminalId)
                .map(|terminal| is_nullable(terminal, &nullable))
                .collect(),
            nullable,
            productive: fixed_point(grammar, |terminal, known| match grammar.terminal(terminal).form {
                TerminalForm::Token(rule) => known[grammar.rule(rule).body as usize],
                TerminalForm::Class(ref set) => !set.ranges().is_empty(),
                _ => true,
            }),
            has_binds: grammar.nodes.iter().any(|node| matches!(node, Node::Bind { .. })),
            has_borders: grammar.nodes.iter().any(|node| matches!(node, Node::Mark { kind: super::shape::BORDER, .. })),
            ..Self::default()
        };
        let edges = |alone: bool| -> Vec<Vec<u32>> {
            let calls = |rule: &Rule| {
                let mut found = Vec::new();
                analysis.leading(grammar, rule.body, alone, &mut found);
                found
            };
            grammar.rules.iter().map(calls).collect()
        };
        let (left, alone) = (edges(false), edges(true));
        analysis.left_component = components(&left);
        analysis.cyclic = components(&alone).iter().map(Option::is_some).collect();
        analysis
    }

    /// Adds the rules that `node` may run before it consumes anything; if `alone`, those that may be all of it.
    pub fn leading(&self, grammar: &Grammar, node: NodeId, alone: bool, found: &mut Vec<RuleId>) {
        let is_nullable = |node: &NodeId| self.nullable[*node as usize];
        match grammar.node(node) {
            Node::Sequence(items) => {
                let last_needed = items.iter().rposition(|item| !is_nullable(item));
                let reached = items.iter().position(|item| !is_nullable(item)).map_or(items.len(), |first| first + 1);
                for (index, &item) in items[..reached].iter().enumerate() {
                    if !alone || last_needed.is_none_or(|last| last == index) {
                        self.leading(grammar, item, alone, found);
                    }
                }
            }
            Node::Repeat { max: Some(0), .. } => {}
            Node::Repeat { item, min: 2.., .. } if alone && !is_nullable(item) => {}
            Node::Call(call) => found.push(call.rule),
            Node::Look { rule, .. } => found.extend((!alone).then_some(*rule)),
            other => other.children().iter().for_each(|&item| self.leading(grammar, item, alone, found)),
        }
    }
}

fn may_be_empty(form: &TerminalForm) -> bool {
    match form {
        TerminalForm::Name | TerminalForm::Literal { .. } | TerminalForm::Class(_) => false,
        TerminalForm::Regex(pattern) => super::Regex::known(pattern).may_be_empty(),
        _ => true,
    }
}

/// The nodes that have a property which sequences get from all their items, and choices from any.
fn fixed_point(grammar: &Grammar, of_terminal: impl Fn(TerminalId, &[bool]) -> bool) -> Vec<bool> {
    let mut known = vec![false; grammar.nodes.len()];
    let mut waiting: Vec<Vec<NodeId>> = vec![vec![]; known.len()];
    for (id, node) in (0..).zip(&grammar.nodes) {
        let called = grammar.rules_run_by(node).map(|rule| grammar.rule(rule).body);
        node.children().iter().copied().chain(called).for_each(|needed| waiting[needed as usize].push(id));
    }
    let mut work: Vec<NodeId> = (0..known.len() as NodeId).rev().collect();
    while let Some(id) = work.pop() {
        let holds = |node: &NodeId| known[*node as usize];
        let is_new = !holds(&id)
            && match grammar.node(id) {
                Node::Choice(items) => items.iter().any(holds),
                Node::Repeat { min: 0, .. } | Node::Look { .. } | Node::Counted { .. } => true,
                Node::Match { terminal, .. } => of_terminal(*terminal, &known),
                Node::Call(call) => holds(&grammar.rule(call.rule).body),
                other => other.children().iter().all(holds),
            };
        if is_new {
            known[id as usize] = true;
            work.append(&mut waiting[id as usize]);
        }
    }
    known
}

/// For each vertex on a cycle, the number of its strongly connected component.
pub(crate) fn components(edges: &[Vec<u32>]) -> Vec<Option<u32>> {
    let mut graph = DiGraph::<(), ()>::new();
    edges.iter().for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges((0u32..).zip(edges).flat_map(|(from, all)| all.iter().map(move |&to| (from, to))));
    let mut numbers = vec![None; edges.len()];
    // Unlike the crate's Tarjan, its Kosaraju does not recurse.
    for (number, members) in (0..).zip(petgraph::algo::kosaraju_scc(&graph)) {
        if members.len() > 1 || graph.contains_edge(members[0], members[0]) {
            members.iter().for_each(|member| numbers[member.index()] = Some(number));
        }
    }
    numbers
}

impl Grammar {
    pub fn is_nullable(&self, node: NodeId) -> bool {
        self.analysis.nullable[node as usize]
    }

    pub fn is_nullable_terminal(&self, terminal: TerminalId) -> bool {
        self.analysis.nullable_terminals[terminal as usize]
    }

    /// The rule that this node itself runs, as a call, a lookahead or a token.
    fn rules_run_by(&self, node: &Node) -> Option<RuleId> {
        match node {
            Node::Call(Call { rule, .. }) | Node::Look { rule, .. } => Some(*rule),
            Node::Match { terminal, .. } => self.body_of(*terminal),
            _ => None,
        }
    }

    /// The rule inside a token.
    pub fn body_of(&self, terminal: TerminalId) -> Option<RuleId> {
        match &self.terminal(terminal).form {
            TerminalForm::Token(rule) => Some(*rule),
            TerminalForm::Word { token, .. } | TerminalForm::Variant { whole: token, .. } => self.body_of(*token),
            _ => None,
        }
    }

    /// The insides of the tokens that lexers try, whether or not a rule asks for them.
    pub fn lexer_rules(&self) -> Vec<RuleId> {
        let tokens = self.lexicons.iter().flatten().flat_map(|lexicon| &lexicon.tokens);
        let rules = tokens.filter_map(|token| self.body_of(token.pattern?));
        rules.filter(|&rule| *self.node(self.rule(rule).body) != Node::Choice(vec![])).collect()
    }

    /// The terminals that rules match, as against those that are only part of a token or of skip.
    pub fn outer_terminals(&self) -> &[TerminalId] {
        self.analysis.outer_terminals.get_or_init(|| {
            let (mut seen, mut found) = (vec![false; self.rules.len()], Vec::new());
            let mut work = self.entries.clone();
            while let Some(rule) = work.pop() {
                if !std::mem::replace(&mut seen[rule as usize], true) {
                    self.visit(self.rule(rule).body, &mut |node| match node {
                        Node::Call(call) => work.push(call.rule),
                        Node::Match { terminal, .. } => found.push(*terminal),
                        _ => {}
                    });
                }
            }
            found.sort_unstable();
            found.dedup();
            found
        })
    }

    /// FIRST: the terminals with which a match of `rule` can begin. [`ANYTHING`] is among them if only a parse can tell.
    pub fn first(&self, rule: RuleId) -> Vec<TerminalId> {
        let (mut found, mut seen, mut work) = (Vec::new(), FxHashSet::default(), vec![self.rule(rule).body]);
        let guard = |node: NodeId| match *self.node(node) {
            Node::Look { item, negative: false, .. } if !self.is_nullable(item) => Some(item),
            _ => None,
        };
        while let Some(node) = work.pop() {
            match self.node(node) {
                _ if !seen.insert(node) => {}
                Node::Sequence(items) => {
                    let needed = items.iter().position(|&item| !self.is_nullable(item) || guard(item).is_some());
                    work.extend(&items[..needed.map_or(items.len(), |first| first + 1)]);
                }
                Node::Match { terminal, .. } => found.push(*terminal),
                Node::Call(call) => {
                    let callee = self.rule(call.rule);
                    let skips_first = self.crosses(call.context, call.rule) && self.context(callee.context).skips();
                    found.extend(skips_first.then_some(ANYTHING));
                    work.push(callee.body);
                }
                Node::Assert { assertion: Assertion::Gap, context } if self.context(*context).takes_skip => {}
                Node::Dynamic { .. } | Node::Assert { assertion: Assertion::Gap, .. } => found.push(ANYTHING),
                Node::Look { .. } => work.extend(guard(node)),
                other => work.extend(other.children()),
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The last characters of the literals that rules have right before an indented block.
    pub fn header_ends(&self) -> &[char] {
        self.analysis.header_ends.get_or_init(|| {
            let sequences = self.nodes.iter().filter(|node| matches!(node, Node::Sequence(_))).map(Node::children);
            let tails = sequences.flat_map(|items| (0..items.len()).map(move |at| (items[at], &items[at + 1..])));
            let end = |(item, rest): (NodeId, &[NodeId])| match self.form_of(item)? {
                TerminalForm::Literal { text, .. } if self.opens_block(rest, 8) => text.chars().next_back(),
                _ => None,
            };
            tails.filter_map(end).collect()
        })
    }

    fn form_of(&self, node: NodeId) -> Option<&TerminalForm> {
        if let Node::Match { terminal, .. } = self.node(node) { Some(&self.terminal(*terminal).form) } else { None }
    }

    /// Whether `items` can begin with an indent, perhaps after a line end. It looks `depth` nodes down.
    fn opens_block(&self, items: &[NodeId], depth: u32) -> bool {
        let Some((&first, rest)) = items.split_first().filter(|_| depth > 0) else { return false };
        match (self.form_of(first), self.node(first)) {
            (Some(TerminalForm::Newline), _) => self.opens_block(rest, depth),
            (Some(form), _) => *form == TerminalForm::Indent,
            (_, Node::Sequence(items)) => self.opens_block(items, depth - 1),
            (_, Node::Call(call)) => self.opens_block(&[self.rule(call.rule).body], depth - 1),
            (_, other) => other.children().iter().any(|&child| self.opens_block(&[child], depth - 1)),
        }
    }

    /// By rule: whether one of `roots` can get to it.
    pub fn reachable(&self, roots: &[RuleId]) -> Vec<bool> {
        let (mut reached, mut work) = (vec![false; self.rules.len()], roots.to_vec());
        while let Some(rule) = work.pop() {
            if !std::mem::replace(&mut reached[rule as usize], true) {
                work.extend(self.rule(rule).recover);
                self.visit(self.rule(rule).body, &mut |node| work.extend(self.rules_run_by(node)));
            }
        }
        reached
    }

    /// Lookaheads whose answer would depend on itself.
    pub(super) fn meaningless_lookaheads(&self) -> Vec<Diagnostic> {
        let circular = self.nodes.iter().filter_map(|node| match node {
            Node::Look { rule, .. } if self.analysis.left_component[*rule as usize].is_some() => Some(self.rule(*rule)),
            _ => None,
        });
        let refuse = |rule: &Rule| {
            Diagnostic::error("this lookahead reaches itself through left recursion, so it has no meaning")
                .at(rule.place.clone())
                .help("let the rule consume something before it looks ahead at itself")
        };
        circular.map(refuse).collect()
    }
}
