//! Which terminals can come next at each step: the FIRST and FOLLOW sets.

use super::possessive::OtherWays;
use super::{Arguments, Ending, Pc, Program, Step};
use crate::engine::Engine;
use crate::engine::terminal::ByteSet;
use crate::grammar::lexicon::{ANY_TOKEN, AT_END, FIRST_TOKEN};
use crate::grammar::lowered::{ANYTHING, Assertion, ContextId, END, Grammar, TerminalForm, TerminalId, UnitId};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Its length is one past its last member, so equal sets compare equal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Terminals(FixedBitSet);

impl Terminals {
    pub fn insert(&mut self, terminal: TerminalId) {
        self.0.grow_and_insert(terminal as usize);
    }

    pub fn contains(&self, terminal: TerminalId) -> bool {
        self.0.contains(terminal as usize)
    }

    /// Answers whether it grew.
    pub fn add(&mut self, other: &Self) -> bool {
        let grows = !other.0.is_subset(&self.0);
        if grows {
            self.0.union_with(&other.0);
        }
        grows
    }

    pub fn meets(&self, other: &Self) -> bool {
        !self.0.is_disjoint(&other.0)
    }

    pub fn iter(&self) -> impl Iterator<Item = TerminalId> + '_ {
        self.0.ones().map(|terminal| terminal as TerminalId)
    }
}

pub(crate) struct FirstFollow {
    /// By step.
    first: Vec<Terminals>,
    /// By step: its routine can end from here without consuming.
    passes: Vec<bool>,
    /// By routine.
    follow: Vec<Terminals>,
}

/// What stands for the skip of a context, or for not knowing it.
fn skip_of(grammar: &Grammar, context: ContextId) -> Option<TerminalId> {
    let context = grammar.context(context);
    context.skips().then(|| context.skip.filter(|_| context.layout.is_none()).unwrap_or(ANYTHING))
}

/// Whether a step that consumes nothing could turn out otherwise one character later.
fn minds_its_place(grammar: &Grammar, step: &Step) -> bool {
    match *step {
        Step::Match { terminal, .. } => grammar.is_nullable_terminal(terminal),
        Step::Call { arguments, bridge, .. } => bridge.is_some() || matches!(arguments, Arguments::From(_)),
        Step::Open | Step::Wrap(_) | Step::Drop | Step::Close(_) => false,
        Step::Fail | Step::Accept | Step::Return | Step::Choice { .. } => false,
        _ => true,
    }
}

impl FirstFollow {
    pub(in crate::engine) fn of(engine: &Engine, program: &Program) -> Self {
        Self::without_rounds(engine, program, &OtherWays::default())
    }

    /// Leaves out the rounds that `loops` does not list. Anything may then follow a step that could tell if they are
    /// missing.
    pub(super) fn without_rounds(engine: &Engine, program: &Program, loops: &OtherWays) -> Self {
        let count = program.states.len();
        let mut first_follow =
            Self { first: vec![Terminals::default(); count], passes: vec![false; count], follow: vec![] };
        let mut readers: Vec<Vec<Pc>> = vec![vec![]; count];
        for (pc, state) in (0..).zip(&program.states) {
            let read = match &state.step {
                Step::Choice { options, .. } => loops.get(&pc).unwrap_or(options).clone(),
                Step::Call { routine, .. } => vec![state.next, program.routine(*routine).entry],
                _ => vec![state.next],
            };
            read.into_iter().for_each(|read| readers[read as usize].push(pc));
        }
        let (mut work, mut is_queued): (std::collections::VecDeque<Pc>, _) =
            ((0..count as Pc).collect(), vec![true; count]);
        while let Some(pc) = work.pop_front() {
            is_queued[pc as usize] = false;
            if first_follow.update(&engine.grammar, program, pc, loops) {
                work.extend(
                    readers[pc as usize]
                        .iter()
                        .filter(|&&reader| !std::mem::replace(&mut is_queued[reader as usize], true)),
                );
            }
        }
        first_follow.find_follow(&engine.grammar, program);
        first_follow
    }

    fn update(&mut self, grammar: &Grammar, program: &Program, pc: Pc, loops: &OtherWays) -> bool {
        let state = program.state(pc);
        let mut first = std::mem::take(&mut self.first[pc as usize]);
        let (before, mut passes) = (first.0.count_ones(..), false);
        let mut goes_on = true;
        if !loops.is_empty() && minds_its_place(grammar, &state.step) {
            first.insert(ANYTHING);
        }
        match state.step {
            Step::Fail | Step::Stumble => goes_on = false,
            Step::Accept | Step::Return => (passes, goes_on) = (true, false),
            Step::Match { terminal, .. } | Step::Peek { terminal, negative: false, .. } => {
                first.insert(terminal);
                // These match nothing only where there is no next byte, which their own first bytes say.
                let is_layout = matches!(
                    grammar.terminal(terminal).form,
                    TerminalForm::LineEnd | TerminalForm::Newline | TerminalForm::Indent | TerminalForm::Dedent
                );
                goes_on = !is_layout && grammar.is_nullable_terminal(terminal);
            }
            Step::Assert { assertion: Assertion::InputEnd, .. } => {
                first.insert(END);
                goes_on = false;
            }
            Step::Times { terminal, .. } => first.insert(terminal),
            Step::Choice { ref options, .. } => {
                for &option in loops.get(&pc).unwrap_or(options) {
                    first.add(&self.first[option as usize]);
                    passes |= self.passes[option as usize];
                }
            }
            Step::Call { routine, bridge, .. } => {
                let entry = program.routine(routine).entry as usize;
                first.add(&self.first[entry]);
                bridge.and_then(|(inner, _)| skip_of(grammar, inner)).into_iter().for_each(|skip| first.insert(skip));
                goes_on = self.passes[entry];
            }
            Step::Skip(context) => skip_of(grammar, context).into_iter().for_each(|skip| first.insert(skip)),
            Step::Assert { assertion: Assertion::Gap, context } if !grammar.context(context).takes_skip => {
                first.insert(ANYTHING)
            }
            Step::Dynamic { .. } | Step::Dispatch { .. } | Step::Half { .. } | Step::Patch(_) => first.insert(ANYTHING),
            _ => {}
        }
        if goes_on {
            first.add(&self.first[state.next as usize]);
            passes |= self.passes[state.next as usize];
        }
        let has_grown = first.0.count_ones(..) > before;
        self.first[pc as usize] = first;
        has_grown | (std::mem::replace(&mut self.passes[pc as usize], passes) != passes)
    }

    fn find_follow(&mut self, grammar: &Grammar, program: &Program) {
        self.follow = vec![Terminals::default(); program.routines.len()];
        self.follow[0].insert(if program.mode.ending == Ending::Anywhere { ANYTHING } else { END });
        let mut tail_calls = vec![vec![]; program.routines.len()];
        for state in &program.states {
            match state.step {
                Step::Call { routine, bridge, .. } => {
                    let follow = &mut self.follow[routine as usize];
                    follow.add(&self.first[state.next as usize]);
                    if let Some((inner, outer)) = bridge {
                        skip_of(grammar, inner)
                            .map(|_| ANYTHING)
                            .or(skip_of(grammar, outer))
                            .into_iter()
                            .for_each(|more| follow.insert(more));
                    }
                    tail_calls[state.routine as usize]
                        .extend(self.passes[state.next as usize].then_some(routine as usize));
                }
                Step::Dispatch { .. } => {
                    let reached = program
                        .routines
                        .iter()
                        .enumerate()
                        .filter(|(_, it)| it.key.via_value && grammar.rule(it.key.rule).is_value);
                    reached
                        .map(|(routine, _)| routine)
                        .chain([state.routine as usize])
                        .for_each(|routine| self.follow[routine].insert(ANYTHING));
                }
                _ => {}
            }
        }
        let mut work: Vec<usize> = (0..program.routines.len()).rev().collect();
        while let Some(caller) = work.pop() {
            let follow = self.follow[caller].clone();
            work.extend(tail_calls[caller].iter().filter(|&&callee| self.follow[callee].add(&follow)));
        }
    }

    /// What can come next from this step on.
    pub(in crate::engine) fn ahead(&self, program: &Program, pc: Pc) -> Terminals {
        let mut ahead = self.first[pc as usize].clone();
        if self.passes[pc as usize] {
            ahead.add(&self.follow[program.state(pc).routine as usize]);
        }
        ahead
    }

    /// By step: the kinds of lexemes that can come next. Steps with equal terminals share one set.
    pub(in crate::engine) fn kinds(&self, grammar: &Grammar, program: &Program, unit: UnitId) -> Vec<Arc<FixedBitSet>> {
        let count = grammar.lexicons[unit as usize].as_ref().map_or(0, |lexicon| lexicon.tokens.len());
        let mut known = FxHashMap::default();
        let kinds_of = |terminals: &Terminals| {
            let mut kinds = FixedBitSet::with_capacity(count);
            for terminal in terminals.iter() {
                match grammar.terminal(terminal).lexed.map(|lexed| lexed.kind) {
                    Some(ANY_TOKEN) => kinds.insert_range(FIRST_TOKEN as usize..),
                    Some(kind) => kinds.insert(kind as usize),
                    None if terminal == END => kinds.insert(AT_END as usize),
                    None => kinds.insert_range(..),
                }
            }
            Arc::new(kinds)
        };
        let steps = 0..program.states.len() as Pc;
        steps.map(|pc| known.entry(self.ahead(program, pc)).or_insert_with_key(kinds_of).clone()).collect()
    }

    pub(super) fn bytes(&self, engine: &Engine, program: &Program) -> Vec<ByteSet> {
        let (mut of_sets, mut of_terminals) = (FxHashMap::default(), FxHashMap::default());
        let bytes = |pc: Pc| {
            *of_sets.entry(self.ahead(program, pc)).or_insert_with_key(|ahead| {
                let each = ahead
                    .iter()
                    .map(|terminal| *of_terminals.entry(terminal).or_insert_with(|| engine.first_bytes(terminal)));
                each.fold(ByteSet::default(), ByteSet::union)
            })
        };
        (0..program.states.len() as Pc).map(bytes).collect()
    }
}
