//! All the tokens of a lexer as one automaton, and the table that is built from it as the text needs states.
//!
//! A token may call itself, so a state of the table is a list of threads that each have a stack. The list is in order
//! of preference, which only lazy repetitions need: once a thread has matched, the later threads of its token that have
//! passed a lazy repetition are dropped. That is how ANTLR defines them.

use crate::engine::terminal::Classes;
use crate::grammar::CharSet;
use crate::grammar::lexicon::TokenKind;
use crate::grammar::lowered::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// A table that has grown to this many cells and threads is begun again.
const LARGEST_TABLE: usize = 4 << 20;
const RETURN: u32 = 0;
const DEAD: u32 = 0;
const UNKNOWN: u32 = u32::MAX;

enum State {
    Return,
    Step {
        set: u32,
        next: u32,
    },
    /// Goes on only at the end of the text.
    End {
        next: u32,
    },
    Fork {
        options: Vec<u32>,
        is_lazy: bool,
    },
    Call {
        entry: u32,
        next: u32,
    },
}

pub(super) struct Automaton {
    states: Vec<State>,
    /// By mode: each token with its first state, the preferred first.
    starts: Vec<Vec<(TokenKind, u32)>>,
    classes: Classes,
    /// The column of each ASCII character.
    ascii: [u32; 128],
}

pub(super) struct Builder<'a> {
    grammar: &'a Grammar,
    states: Vec<State>,
    starts: Vec<Vec<(TokenKind, u32)>>,
    sets: FxHashMap<CharSet, u32>,
    letters: FxHashMap<(char, bool), u32>,
    entries: FxHashMap<RuleId, u32>,
    unbuilt: Vec<RuleId>,
    /// The rules that are known to fit, with all that they call.
    fitting: FxHashSet<RuleId>,
}

impl Automaton {
    pub fn builder(grammar: &Grammar, modes: usize) -> Builder<'_> {
        let (sets, letters, entries, unbuilt, fitting) = Default::default();
        let (states, starts) = (vec![State::Return], vec![vec![]; modes]);
        Builder { grammar, states, starts, sets, letters, entries, unbuilt, fitting }
    }

    /// A row has the token that its state accepts, a column for each class, and one for the end of the text.
    fn width(&self) -> usize {
        self.classes.members.len() + 2
    }
}

impl Builder<'_> {
    /// Answers false if only a matcher of its own can match the token.
    pub fn add(&mut self, mode: usize, kind: TokenKind, pattern: TerminalId) -> bool {
        let start = match self.grammar.terminal(pattern).form {
            TerminalForm::Token(rule) if self.fits(rule) => self.entry(rule),
            TerminalForm::Literal { .. } | TerminalForm::Class(_) => self.terminal(pattern, RETURN),
            _ => return false,
        };
        self.starts[mode].push((kind, start));
        true
    }

    pub fn finish(mut self) -> Automaton {
        while let Some(rule) = self.unbuilt.pop() {
            let start = self.node(self.grammar.rule(rule).body, self.grammar.rule(rule).is_lazy, RETURN);
            self.states[self.entries[&rule] as usize] = State::Fork { options: vec![start], is_lazy: false };
        }
        let mut sets = vec![CharSet::default(); self.sets.len()];
        self.sets.into_iter().for_each(|(set, id)| sets[id as usize] = set);
        let classes = Classes::of(&sets);
        let ascii = std::array::from_fn(|byte| classes.of_character(byte as u32) as u32 + 1);
        Automaton { states: self.states, starts: self.starts, classes, ascii }
    }

    fn fits(&mut self, rule: RuleId) -> bool {
        let (grammar, mut seen, mut work, mut fits) = (self.grammar, FxHashSet::default(), vec![rule], true);
        while let Some(rule) = work.pop().filter(|_| fits) {
            if self.fitting.contains(&rule) || !seen.insert(rule) {
                continue;
            }
            fits = grammar.analysis.left_component[rule as usize].is_none();
            grammar.visit(grammar.rule(rule).body, &mut |node| match node {
                Node::Sequence(_) | Node::Choice(_) | Node::Repeat { .. } | Node::Mark { .. } => {}
                Node::Assert { assertion: Assertion::InputEnd, .. } => {}
                Node::Call(call) if call.arguments.is_none() => work.push(call.rule),
                Node::Match { terminal, .. } => {
                    fits &= matches!(
                        grammar.terminal(*terminal).form,
                        TerminalForm::Literal { .. } | TerminalForm::Class(_)
                    )
                }
                _ => fits = false,
            });
        }
        self.fitting.extend(seen.into_iter().filter(|_| fits));
        fits
    }

    fn push(&mut self, state: State) -> u32 {
        self.states.push(state);
        self.states.len() as u32 - 1
    }

    fn entry(&mut self, rule: RuleId) -> u32 {
        *self.entries.entry(rule).or_insert_with(|| {
            self.unbuilt.push(rule);
            self.states.push(State::Return);
            self.states.len() as u32 - 1
        })
    }

    fn set(&mut self, set: CharSet) -> u32 {
        let next = self.sets.len() as u32;
        *self.sets.entry(set).or_insert(next)
    }

    fn terminal(&mut self, terminal: TerminalId, next: u32) -> u32 {
        match &self.grammar.terminal(terminal).form {
            TerminalForm::Literal { text, any_case, .. } => text.chars().rev().fold(next, |next, c| {
                let known = self.letters.get(&(c, *any_case)).copied();
                let set = known
                    .unwrap_or_else(|| self.set(if *any_case { CharSet::any_case(c) } else { CharSet::of([(c, c)]) }));
                self.letters.insert((c, *any_case), set);
                self.push(State::Step { set, next })
            }),
            TerminalForm::Class(set) => {
                let set = self.set(set.clone());
                self.push(State::Step { set, next })
            }
            _ => unreachable!("`fits` lets no other terminal through"),
        }
    }

    fn node(&mut self, node: NodeId, has_lazy: bool, next: u32) -> u32 {
        let grammar = self.grammar;
        match *grammar.node(node) {
            Node::Sequence(ref items) => items.iter().rev().fold(next, |next, &item| self.node(item, has_lazy, next)),
            Node::Choice(ref items) => {
                let options: Vec<u32> = items.iter().map(|&item| self.node(item, has_lazy, next)).collect();
                // This is what `x??` is lowered to.
                let is_lazy = has_lazy && options.len() == 2 && options[0] == next;
                self.push(State::Fork { options, is_lazy })
            }
            Node::Repeat { item, min, max, lazy } => {
                let fork = |round| State::Fork {
                    options: if lazy { vec![next, round] } else { vec![round, next] },
                    is_lazy: lazy,
                };
                let mut start = next;
                for _ in min..max.unwrap_or(min) {
                    let round = self.node(item, has_lazy, start);
                    start = self.push(fork(round));
                }
                if max.is_none() {
                    let head = self.push(State::Return);
                    let round = self.node(item, has_lazy, head);
                    self.states[head as usize] = fork(round);
                    start = if min == 0 { head } else { round };
                }
                (u32::from(max.is_none())..min).fold(start, |next, _| self.node(item, has_lazy, next))
            }
            Node::Mark { item, .. } => self.node(item, has_lazy, next),
            Node::Assert { .. } => self.push(State::End { next }),
            Node::Call(call) => {
                let entry = self.entry(call.rule);
                self.push(State::Call { entry, next })
            }
            Node::Match { terminal, .. } => self.terminal(terminal, next),
            _ => unreachable!("`fits` lets no other node through"),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Thread {
    token: TokenKind,
    state: u32,
    /// 0 is the empty stack.
    stack: u32,
    has_passed_lazy: bool,
}

pub(super) struct Table {
    /// A state is the index at which its row begins.
    cells: Vec<u32>,
    threads: Vec<Arc<[Thread]>>,
    states: FxHashMap<Arc<[Thread]>, u32>,
    size: usize,
    starts: Vec<u32>,
    /// Each stack as the one below and the state to return to.
    stacks: Vec<(u32, u32)>,
    stack_ids: FxHashMap<(u32, u32), u32>,
}

impl Table {
    pub fn new(automaton: &Automaton) -> Self {
        let (cells, threads, states, stack_ids, starts) = Default::default();
        let mut table = Self { cells, threads, states, size: 0, starts, stacks: vec![(0, RETURN)], stack_ids };
        table.clear(automaton);
        table
    }

    fn clear(&mut self, automaton: &Automaton) {
        (self.cells, self.threads, self.states, self.size) = Default::default();
        self.starts = vec![UNKNOWN; automaton.starts.len()];
        self.state_of(automaton, vec![]);
    }

    /// The token that matches most from `at` on and its end, and how far the text had to be read.
    #[inline]
    pub fn longest(
        &mut self,
        automaton: &Automaton,
        mode: u32,
        text: &str,
        mut at: usize,
    ) -> (Option<(TokenKind, usize)>, usize) {
        let (bytes, mut best) = (text.as_bytes(), (0, 0));
        let mut state = match self.starts[mode as usize] {
            UNKNOWN => self.start(automaton, mode),
            known => known,
        };
        loop {
            let accepted = self.cells[state as usize];
            if accepted != 0 {
                best = (accepted, at);
            }
            let (column, length) = match bytes.get(at) {
                Some(&byte) if byte.is_ascii() => (automaton.ascii[usize::from(byte)] as usize, 1),
                _ => match text.get(at..).map(|rest| rest.chars().next()) {
                    Some(Some(c)) => (automaton.classes.of_character(c.into()) + 1, c.len_utf8()),
                    Some(None) => (automaton.width() - 1, 1),
                    None => break,
                },
            };
            state = match self.cells[state as usize + column] {
                UNKNOWN => self.step(automaton, state, column),
                known => known,
            };
            if state == DEAD {
                break;
            }
            at += length;
        }
        ((best.0 != 0).then_some((best.0, best.1.min(text.len()))), at.min(text.len()))
    }

    #[cold]
    fn start(&mut self, automaton: &Automaton, mode: u32) -> u32 {
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        for &(token, state) in &automaton.starts[mode as usize] {
            let thread = Thread { token, state, stack: 0, has_passed_lazy: false };
            self.close(automaton, thread, (false, false), &mut found, &mut seen);
        }
        self.starts[mode as usize] = self.state_of(automaton, found);
        self.starts[mode as usize]
    }

    #[cold]
    fn step(&mut self, automaton: &Automaton, from: u32, column: usize) -> u32 {
        let sets = automaton.classes.members.get(column - 1);
        let (mut found, mut seen, mut matched) = (Vec::new(), FxHashSet::default(), None);
        for &thread in self.threads[from as usize / automaton.width()].clone().iter() {
            let has_matched = matched == Some(thread.token);
            let state = match (&automaton.states[thread.state as usize], sets) {
                _ if has_matched && thread.has_passed_lazy => continue,
                (State::Step { set, next }, Some(sets)) if sets.binary_search(set).is_ok() => *next,
                (State::End { next }, None) => *next,
                _ => continue,
            };
            if self.close(automaton, Thread { state, ..thread }, (has_matched, sets.is_none()), &mut found, &mut seen) {
                matched = Some(thread.token);
            }
        }
        if self.size > LARGEST_TABLE {
            self.clear(automaton);
            return self.state_of(automaton, found);
        }
        self.cells[from as usize + column] = self.state_of(automaton, found);
        self.cells[from as usize + column]
    }

    /// Adds the threads that `thread` becomes without taking a character. Answers whether its token has matched.
    fn close(
        &mut self,
        automaton: &Automaton,
        thread: Thread,
        (mut has_matched, is_at_end): (bool, bool),
        found: &mut Vec<Thread>,
        seen: &mut FxHashSet<Thread>,
    ) -> bool {
        let mut work = vec![thread];
        while let Some(thread) = work.pop() {
            match automaton.states[thread.state as usize] {
                _ if !seen.insert(thread) => {}
                State::Fork { ref options, is_lazy } => {
                    let has_passed_lazy = thread.has_passed_lazy || is_lazy;
                    work.extend(options.iter().rev().map(|&state| Thread { state, has_passed_lazy, ..thread }));
                }
                // A call at the end of a token needs no frame, so such recursion makes no new states.
                State::Call { entry, next: RETURN } => work.push(Thread { state: entry, ..thread }),
                State::Call { entry, next } => {
                    let stack = *self.stack_ids.entry((thread.stack, next)).or_insert_with_key(|&frame| {
                        self.stacks.push(frame);
                        self.stacks.len() as u32 - 1
                    });
                    work.push(Thread { state: entry, stack, ..thread });
                }
                State::Return if thread.stack != 0 => {
                    let (stack, state) = self.stacks[thread.stack as usize];
                    work.push(Thread { state, stack, ..thread });
                }
                State::Return => {
                    found.push(thread);
                    has_matched = true;
                }
                State::End { next } if is_at_end => work.push(Thread { state: next, ..thread }),
                _ => found.extend((!(has_matched && thread.has_passed_lazy)).then_some(thread)),
            }
        }
        has_matched
    }

    fn state_of(&mut self, automaton: &Automaton, threads: Vec<Thread>) -> u32 {
        *self.states.entry(threads.into()).or_insert_with_key(|threads| {
            let state = self.cells.len();
            self.cells.resize(state + automaton.width(), UNKNOWN);
            self.cells[state] = threads.iter().find(|it| it.state == RETURN).map_or(0, |it| it.token);
            self.size += automaton.width() + 4 * threads.len();
            self.threads.push(threads.clone());
            state as u32
        })
    }
}
