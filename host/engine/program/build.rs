//! Builds the steps, backwards: each method is given the step that follows and answers with its first.

use super::*;
use crate::grammar::lowered::{Call, Grammar, Node, NodeId};
use crate::grammar::shape::{JOINED, TERMINAL};
use std::rc::Rc;

/// A rule of up to this many nodes is put in the place of its call.
const LARGEST_INLINED: usize = 48;
const DEEPEST_INLINING: usize = 4;
/// A routine that has grown this much takes no more rules in.
const MOST_INLINED_STEPS: usize = 400;
/// Nor does a program that has grown this much.
const LARGE_PROGRAM: usize = 20_000;

pub(super) struct Builder<'a> {
    pub engine: &'a Engine,
    pub grammar: &'a Grammar,
    pub program: Program,
    /// The routine being built.
    pub routine: RoutineId,
    pub key: Key,
    first_step: usize,
    steps: FxHashMap<(Step, Pc), Pc>,
    emitted: FxHashMap<(NodeId, Pc), Pc>,
    inlining: Vec<RuleId>,
    pub members: FxHashMap<RuleId, Rc<[RuleId]>>,
    pub corners: FxHashMap<RuleId, Rc<[RuleId]>>,
}

pub(super) fn build(engine: &Engine, entry: RuleId, mode: Mode) -> Program {
    let grammar = &*engine.grammar;
    let root = Routine { key: Key::of(entry), entry: FAIL, fallback: None };
    let program = Program {
        mode,
        has_marks: mode.detail != Detail::Checks || grammar.analysis.has_binds,
        states: [Step::Fail, Step::Accept, Step::NoteEnd]
            .map(|step| State { step, next: FAIL, routine: 0, rule: entry })
            .into(),
        routines: vec![root],
        routine_ids: FxHashMap::default(),
        is_factored: false,
        lexed: None,
        viable: Viable::Bytes(vec![]),
        before_late_choice: vec![],
    };
    let (steps, emitted, members, corners) = Default::default();
    let mut builder = Builder {
        engine,
        grammar,
        program,
        routine: 0,
        key: Key::of(entry),
        first_step: 0,
        steps,
        emitted,
        inlining: vec![],
        members,
        corners,
    };
    let outer = grammar.rule(entry).outer;
    let (routine, bridge) = (builder.routine_for(Key::of(entry)), builder.bridge(outer, entry));
    builder.program.routines[0].entry =
        builder.add(Step::Call { routine, arguments: Arguments::Shared, bridge }, ACCEPT);
    while builder.routine as usize + 1 < builder.program.routines.len() {
        builder.routine += 1;
        builder.fill();
    }
    if mode.is_fast() {
        pass_over_lone_options(&mut builder.program);
    }
    builder.program
}

/// A loop head is named before its options are known, so it may turn out to have only one.
fn pass_over_lone_options(program: &mut Program) {
    let lone_option = |pc: &Pc| match &program.state(*pc).step {
        Step::Choice { options, .. } if let [only] = options[..] => Some(only),
        _ => None,
    };
    let onward = |pc: Pc| std::iter::successors(Some(pc), lone_option).take(100).last().unwrap_or(pc);
    let targets: Vec<Pc> = (0..program.states.len() as Pc).map(onward).collect();
    for state in &mut program.states {
        state.next = targets[state.next as usize];
        if let Step::Choice { options, .. } = &mut state.step {
            options.iter_mut().for_each(|option| *option = targets[*option as usize]);
        }
    }
}

impl Builder<'_> {
    fn fill(&mut self) {
        self.key = self.program.routine(self.routine).key;
        (self.first_step, self.steps, self.emitted) =
            (self.program.states.len(), FxHashMap::default(), FxHashMap::default());
        let (id, mode) = (self.key.rule, self.program.mode);
        let rule = self.grammar.rule(id);
        let is_watched = mode.is_watched() && rule.written.is_some();
        let mut exit = self.add(Step::Return, FAIL);
        if is_watched && mode.is_observed() {
            exit = self.add(Step::Observe(Observation::Matched, id), exit);
        }
        let mut end = exit;
        if is_watched && rule.recover.is_some_and(|recover| self.is_lookahead(self.grammar.rule(recover).body)) {
            let stumble = self.add(Step::Stumble, exit);
            end = self.choice(vec![stumble, exit]);
        }
        let mut entry = if mode.is_fast() { self.fast_body(end) } else { self.body(end) };
        if is_watched {
            if let Some(terminal) = rule.expected {
                entry = self.add(
                    Step::Expect { terminal, empty: if self.grammar.is_nullable(rule.body) { exit } else { FAIL } },
                    entry,
                );
            }
            if rule.recover.is_some() {
                let patch = self.add(Step::Patch(id), exit);
                entry = self.choice(vec![patch, entry]);
            }
            if mode.is_observed() {
                entry = self.add(Step::Observe(Observation::Tried, id), entry);
            }
        }
        self.program.routines[self.routine as usize].entry = entry;
    }

    /// The routine's rule with no shortcut.
    pub fn body(&mut self, exit: Pc) -> Pc {
        let rule = self.grammar.rule(self.key.rule);
        if rule.climbs { self.climb(exit) } else { self.emit(rule.body, exit) }
    }

    fn is_lookahead(&self, node: NodeId) -> bool {
        let node = self.grammar.node(node);
        match node.children() {
            _ if matches!(node, Node::Look { .. } | Node::Assert { .. }) => true,
            [] => false,
            children => children.iter().all(|&child| self.is_lookahead(child)),
        }
    }

    /// Whether whoever watches needs `rule` to be a routine of its own.
    pub fn must_be_seen(&self, rule: RuleId) -> bool {
        let (mode, rule) = (self.program.mode, self.grammar.rule(rule));
        mode.is_observed() || (mode.is_watched() && (rule.expected.is_some() || rule.recover.is_some()))
    }

    pub fn keeps(&self, mark: NodeId) -> bool {
        self.engine.keeps(self.program.mode.detail, mark)
    }

    pub fn routine_for(&mut self, key: Key) -> RoutineId {
        let routines = &mut self.program.routines;
        *self.program.routine_ids.entry(key).or_insert_with(|| {
            routines.push(Routine { key, entry: FAIL, fallback: None });
            routines.len() as RoutineId - 1
        })
    }

    fn bridge(&self, outer: ContextId, rule: RuleId) -> Option<(ContextId, ContextId)> {
        self.grammar.crosses(outer, rule).then(|| (self.grammar.rule(rule).context, outer))
    }

    /// A step that can be named before it is known, for a loop.
    pub fn reserve(&mut self) -> Pc {
        self.push(Step::Fail, FAIL)
    }

    fn push(&mut self, step: Step, next: Pc) -> Pc {
        let rule = self.inlining.last().copied().unwrap_or(self.key.rule);
        self.program.states.push(State { step, next, routine: self.routine, rule });
        self.program.states.len() as Pc - 1
    }

    pub fn close_loop(&mut self, head: Pc, options: Vec<Pc>, is_late: bool) {
        let fork = Fork { is_merge: true, is_late, is_shuffled: is_late };
        self.program.states[head as usize].step = Step::Choice { options, fork };
    }

    pub fn add(&mut self, step: Step, next: Pc) -> Pc {
        let makes_entry = matches!(step, Step::Open | Step::Wrap(_) | Step::Drop | Step::Close(_) | Step::Keep);
        let is_last = matches!(step, Step::Return | Step::Choice { .. });
        if (makes_entry && !self.program.has_marks) || (next == FAIL && !is_last) {
            return next;
        }
        if let Some(&known) = self.steps.get(&(step.clone(), next)) {
            return known;
        }
        let pc = self.push(step.clone(), next);
        self.steps.insert((step, next), pc);
        pc
    }

    pub fn choice(&mut self, options: Vec<Pc>) -> Pc {
        self.choice_of(options, Fork::default())
    }

    pub fn choice_of(&mut self, mut options: Vec<Pc>, fork: Fork) -> Pc {
        options.retain(|&option| option != FAIL);
        match options[..] {
            [] => FAIL,
            [only] => only,
            _ => self.add(Step::Choice { options, fork }, FAIL),
        }
    }

    pub fn emit(&mut self, node: NodeId, next: Pc) -> Pc {
        if next == FAIL {
            return FAIL;
        }
        if let Some(&known) = self.emitted.get(&(node, next)) {
            return known;
        }
        let first = crate::limits::deeper(|| self.emit_anew(node, next));
        self.emitted.insert((node, next), first);
        first
    }

    fn emit_anew(&mut self, node: NodeId, next: Pc) -> Pc {
        let (grammar, mode) = (self.grammar, self.program.mode);
        match *grammar.node(node) {
            Node::Sequence(ref items) => items.iter().rev().fold(next, |next, &item| self.emit(item, next)),
            Node::Choice(ref items) => match mode.is_fast().then(|| self.factored(items, next)).flatten() {
                Some(first) => first,
                None => {
                    let options = items.iter().map(|&item| self.emit(item, next)).collect();
                    self.choice(options)
                }
            },
            Node::Repeat { item, min, max, lazy } => self.repeat(item, (min, max), lazy, next),
            Node::Match { terminal, context } => {
                let kind = (mode.detail == Detail::Terminals).then_some(TERMINAL);
                self.add(Step::Match { terminal, context, kind }, next)
            }
            Node::Assert { assertion, context } => self.add(Step::Assert { assertion, context }, next),
            Node::Call(call) => self.call(call, next),
            Node::Look { item, rule, negative } => self.look(item, rule, negative, next),
            Node::Mark { item, .. } if !self.keeps(node) => self.emit(item, next),
            Node::Mark { kind, item } => match *grammar.node(item) {
                Node::Match { terminal, context } => {
                    self.add(Step::Match { terminal, context, kind: Some(kind) }, next)
                }
                _ => {
                    let close = self.add(Step::Close(kind), next);
                    let inside = self.emit(item, close);
                    self.add(Step::Open, inside)
                }
            },
            Node::Bind { site, item } => {
                let bind = [Step::Unrecord, Step::Bind(site)].into_iter().fold(next, |next, step| self.add(step, next));
                let inside = self.emit(item, bind);
                self.add(Step::Record, inside)
            }
            Node::Check(site) => self.add(Step::Check(site), next),
            Node::Keep => self.add(Step::Keep, next),
            Node::Each(site) => self.add(Step::Each(site), next),
            Node::Dynamic { site, context } => {
                let routine = self.routine_for(Key::of(grammar.dispatchers[context as usize]));
                self.add(Step::Dynamic { site, context, routine }, next)
            }
            Node::Dispatch(context) => self.dispatch(context, next),
            Node::Counted { site, item } => self.counted(site, item, next),
            Node::Last(item) => self.emit(item, next),
        }
    }

    pub fn repeat(&mut self, item: NodeId, (min, max): (u32, Option<u32>), lazy: bool, next: Pc) -> Pc {
        let round = |this: &mut Self, then: Pc| {
            if !this.grammar.is_nullable(item) {
                return this.emit(item, then);
            }
            let progress = this.add(Step::Progress, then);
            let inside = this.emit(item, progress);
            this.add(Step::Round, inside)
        };
        let options = |round: Pc| if lazy { vec![next, round] } else { vec![round, next] };
        let mut first = next;
        if let Some(max) = max {
            for _ in min..max {
                let round = round(self, first);
                first = self.choice(options(round));
            }
        } else {
            first = self.reserve();
            let round = round(self, first);
            self.close_loop(first, options(round), false);
        }
        (0..min).fold(first, |next, _| self.emit(item, next))
    }

    fn counted(&mut self, site: SiteId, item: NodeId, next: Pc) -> Pc {
        if let Node::Match { terminal, context } = *self.grammar.node(item)
            && self.program.mode.detail != Detail::Terminals
        {
            return self.add(Step::Times { site, terminal, context }, next);
        }
        let head = self.reserve();
        let inside = self.emit(item, head);
        let options = vec![self.add(Step::Check(site + 2), inside), self.add(Step::Check(site + 3), next)];
        self.close_loop(head, options, false);
        self.add(Step::Check(site + 1), head)
    }

    fn look(&mut self, item: NodeId, rule: RuleId, negative: bool, next: Pc) -> Pc {
        let context = self.grammar.rule(rule).context;
        let mut terminals = Vec::new();
        if !self.are_terminals(item, &mut terminals) || (terminals.len() > 1 && !negative) {
            return self.add(Step::Look { rule, negative }, next);
        }
        terminals.into_iter().fold(next, |next, terminal| self.add(Step::Peek { terminal, context, negative }, next))
    }

    /// Whether `node` is a choice among single terminals.
    fn are_terminals(&self, node: NodeId, found: &mut Vec<TerminalId>) -> bool {
        match self.grammar.node(node) {
            Node::Choice(items) => !items.is_empty() && items.iter().all(|&item| self.are_terminals(item, found)),
            Node::Mark { item, .. } => self.are_terminals(*item, found),
            _ => self.engine.lone_terminal(node).inspect(|&terminal| found.push(terminal)).is_some(),
        }
    }

    fn dispatch(&mut self, context: ContextId, next: Pc) -> Pc {
        for (rule, _) in (0..).zip(&self.grammar.rules).filter(|(_, rule)| rule.is_value) {
            self.routine_for(Key { via_value: true, ..Key::of(rule) });
        }
        let steps = [Step::Close(JOINED), Step::Half { is_first: false }, Step::Half { is_first: true }, Step::Open];
        let pair = steps.into_iter().fold(next, |next, step| self.add(step, next));
        self.add(Step::Dispatch { context, pair }, next)
    }

    fn call(&mut self, mut call: Call, mut next: Pc) -> Pc {
        let callee = self.grammar.rule(call.rule);
        if self.grammar.crosses(call.context, call.rule)
            && !self.grammar.context(callee.context).skips()
            && !self.grammar.is_nullable(callee.body)
        {
            (next, call.context) = (self.add(Step::Skip(call.context), next), callee.context);
        }
        if self.is_inlined(call) {
            self.inlining.push(call.rule);
            let first = self.emit(self.grammar.rule(call.rule).body, next);
            self.inlining.pop();
            return first;
        }
        let (mode, outer) = (self.program.mode, self.key);
        let mut key = Key { via_value: outer.via_value, ..Key::of(call.rule) };
        match call.edge {
            Some(edge) if callee.climbs => key.left = edge.bound,
            Some(edge) if edge.is_left && edge.level < outer.left => return FAIL,
            Some(edge) if edge.is_left => (key.left, key.right) = (outer.left, edge.bound),
            Some(edge) if edge.level < outer.right => return FAIL,
            Some(edge) => (key.left, key.right, key.is_operand) = (edge.bound, outer.right, mode.is_fast()),
            None => {}
        }
        if mode.is_fast() && self.has_loose_prefix(call.rule) {
            next = self.add(call.edge.map_or(Step::Clear, |edge| Step::Lower(edge.level)), next);
        }
        if mode.is_observed() && self.grammar.rule(outer.rule).written.is_some() {
            next = self.add(Step::Observe(Observation::Resumed, outer.rule), next);
        }
        let (routine, bridge) = (self.routine_for(key), self.bridge(call.context, call.rule));
        self.add(
            Step::Call { routine, arguments: call.arguments.map_or(Arguments::None, Arguments::From), bridge },
            next,
        )
    }

    fn is_inlined(&mut self, call: Call) -> bool {
        let (grammar, mode) = (self.grammar, self.program.mode);
        let rule = grammar.rule(call.rule);
        if call.arguments.is_some() || rule.has_variables || grammar.crosses(call.context, call.rule) {
            return false;
        }
        let (mut size, mut calls_itself) = (0, false);
        grammar.visit(rule.body, &mut |node| {
            size += if let Node::Repeat { min, max, .. } = node { max.unwrap_or(*min) as usize * 4 + 1 } else { 1 };
            calls_itself |= matches!(node, Node::Call(inner) if inner.rule == call.rule);
        });
        let is_token = grammar.written(call.rule).is_some_and(|it| it.is_token());
        if is_token
            && size <= 2
            && !matches!(grammar.node(rule.body), Node::Call(_))
            && !calls_itself
            && grammar.analysis.left_component[call.rule as usize].is_none()
        {
            return true;
        }
        mode.is_fast()
            && !self.must_be_seen(call.rule)
            && size <= LARGEST_INLINED
            && !calls_itself
            && call.rule != self.key.rule
            && self.inlining.len() < DEEPEST_INLINING
            && !self.inlining.contains(&call.rule)
            && self.program.states.len() - self.first_step < MOST_INLINED_STEPS
            && self.program.states.len() < LARGE_PROGRAM
            && self.members(call.rule).is_empty()
    }
}
