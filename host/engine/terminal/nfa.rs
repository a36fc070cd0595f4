//! Turns regexes and the insides of tokens into automata, where that keeps their meaning.

use super::Matcher;
use super::dfa::Dfa;
use crate::engine::Engine;
use crate::grammar::lowered::{Node, NodeId, RuleId, TerminalId};
use crate::grammar::{CharSet, Regex};
use regex_syntax::hir::Look;
use rustc_hash::{FxHashMap, FxHashSet};

/// No table is made of a larger automaton.
const MOST_STATES: usize = 10_000;
const DEEPEST_CALLS: usize = 50;

pub(super) enum State {
    Step {
        set: u32,
        next: u32,
    },
    /// Goes on if the next character is in the set, or if `negative` unless it is.
    Ahead {
        set: u32,
        negative: bool,
        next: u32,
    },
    /// The same for the character before.
    Behind {
        set: u32,
        negative: bool,
        next: u32,
    },
    Anchor {
        look: Look,
        next: u32,
    },
    /// Goes on if the automaton at `start` matches from here, or if `negative` unless it does. One that looks behind
    /// reads backwards.
    Lookaround {
        start: u32,
        is_behind: bool,
        negative: bool,
        next: u32,
    },
    /// Notes the place in a slot.
    Save {
        slot: u32,
        next: u32,
    },
    /// Takes the text between the places in this slot and the next.
    Again {
        slot: u32,
        any_case: bool,
        next: u32,
    },
    /// In order of preference.
    Fork(Vec<u32>),
    Accept,
}

pub(super) struct Nfa {
    pub states: Vec<State>,
    pub sets: Vec<CharSet>,
}

/// The sets that hold the characters on both sides of a place, where those are known.
#[derive(Clone, Copy, Default)]
pub(super) struct Around<'a> {
    pub behind: Option<&'a [u32]>,
    pub ahead: Option<&'a [u32]>,
}

/// Builds backwards: each method is given the state that follows, and answers `None` if it must decline.
struct Builder<'a> {
    engine: &'a Engine,
    nfa: Nfa,
    calls: Vec<RuleId>,
    /// For each part that gives nothing back: what could make its match longer, and the state after it.
    atomic: Vec<(CharSet, u32)>,
    most_states: usize,
    /// By address, since a count repeats one class many times.
    class_names: FxHashMap<*const CharSet, u32>,
}

/// With the state in which it starts. The reader has bounded its size.
pub(super) fn of_regex(engine: &Engine, regex: &Regex) -> (Nfa, u32) {
    let mut builder = Builder { most_states: usize::MAX, ..Builder::new(engine) };
    let start = builder.regex(regex, false, 0).expect("a regex is only declined for its size");
    (builder.nfa, start)
}

pub(super) fn token_dfa(engine: &Engine, body: NodeId, preferred: bool) -> Option<Dfa> {
    let mut builder = Builder::new(engine);
    let start = builder.node(body, 0)?;
    let nfa = &builder.nfa;
    // Stopping early inside such a part is harmless if nothing after it could take the next character.
    for (longer, next) in &builder.atomic {
        let is_harmful = |state: u32| match nfa.states[state as usize] {
            State::Step { set, .. } => nfa.sets[set as usize].without(longer) != nfa.sets[set as usize],
            State::Ahead { .. } => !longer.ranges().is_empty(),
            _ => false,
        };
        if nfa.closure([*next], false, Around::default()).into_iter().any(is_harmful) {
            return None;
        }
    }
    Dfa::of(nfa, start, preferred)
}

impl Nfa {
    /// Whether a table could stand for it.
    pub fn is_simple(&self) -> bool {
        let needs_more =
            |state: &State| matches!(state, State::Anchor { .. } | State::Lookaround { .. } | State::Save { .. });
        self.states.len() <= MOST_STATES && !self.states.iter().any(needs_more)
    }

    /// The states that take a character or accept, from `roots` on. If `preferred`, in order and up to a match.
    /// A look at one character is passed once that character is known.
    pub fn closure(&self, roots: impl IntoIterator<Item = u32>, preferred: bool, around: Around) -> Vec<u32> {
        let mut work: Vec<u32> = roots.into_iter().collect();
        work.reverse();
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(state) = work.pop() {
            match &self.states[state as usize] {
                _ if !seen.insert(state) => {}
                State::Fork(options) => work.extend(options.iter().rev()),
                State::Ahead { set, negative, next } if let Some(sets) = around.ahead => {
                    work.extend((sets.contains(set) != *negative).then_some(next))
                }
                State::Behind { set, negative, next } if let Some(sets) = around.behind => {
                    work.extend((sets.contains(set) != *negative).then_some(next))
                }
                State::Accept if preferred => return [found, vec![state]].concat(),
                _ => found.push(state),
            }
        }
        if !preferred {
            found.sort_unstable();
        }
        found
    }
}

impl<'a> Builder<'a> {
    fn new(engine: &'a Engine) -> Self {
        let (nfa, class_names) = (Nfa { states: vec![State::Accept], sets: vec![] }, FxHashMap::default());
        Self { engine, nfa, calls: vec![], atomic: vec![], most_states: MOST_STATES, class_names }
    }

    fn add(&mut self, state: State) -> Option<u32> {
        self.nfa.states.push(state);
        (self.nfa.states.len() <= self.most_states).then(|| self.nfa.states.len() as u32 - 1)
    }

    fn name(&mut self, set: CharSet) -> u32 {
        let sets = &mut self.nfa.sets;
        sets.iter().position(|known| *known == set).unwrap_or_else(|| {
            sets.push(set);
            sets.len() - 1
        }) as u32
    }

    fn step(&mut self, set: CharSet, next: u32) -> Option<u32> {
        let set = self.name(set);
        self.add(State::Step { set, next })
    }

    fn text(&mut self, text: &str, next: u32) -> Option<u32> {
        text.chars().rev().try_fold(next, |next, c| self.step(CharSet::of([(c, c)]), next))
    }

    fn repeat(
        &mut self,
        (mut min, max, lazy): (u32, Option<u32>, bool),
        is_nullable: bool,
        next: u32,
        item: &dyn Fn(&mut Self, u32) -> Option<u32>,
    ) -> Option<u32> {
        let fork = |round: u32| State::Fork(if lazy { vec![next, round] } else { vec![round, next] });
        let mut start = next;
        if let Some(max) = max {
            for _ in min..max {
                let round = item(self, start)?;
                start = self.add(fork(round))?;
            }
        } else {
            let head = self.add(State::Fork(vec![]))?;
            let round = item(self, head)?;
            self.nfa.states[head as usize] = fork(round);
            // `x*` is `(x+)?` if `x` can be empty, so that an empty round leaves the loop, as in the `regex` crate.
            start = match min {
                0 if is_nullable => self.add(fork(round))?,
                0 => head,
                _ => round,
            };
            min = min.saturating_sub(1);
        }
        (0..min).try_fold(start, |next, _| item(self, next))
    }

    fn regex(&mut self, regex: &Regex, backwards: bool, next: u32) -> Option<u32> {
        match *regex {
            Regex::Text(ref text) if backwards => self.text(&text.chars().rev().collect::<String>(), next),
            Regex::Text(ref text) => self.text(text, next),
            Regex::Class(ref class) => {
                let known = self.class_names.get(&std::ptr::from_ref(class)).copied();
                let set = known.unwrap_or_else(|| self.name(class.clone()));
                self.class_names.insert(class, set);
                self.add(State::Step { set, next })
            }
            Regex::Save(slot) => self.add(State::Save { slot, next }),
            Regex::Again { slot, any_case } => self.add(State::Again { slot, any_case, next }),
            Regex::Anchor(look) => self.add(State::Anchor { look, next }),
            Regex::Lookaround { ref item, is_behind, negative } => {
                let state = match item.one_character().map(|set| self.name(set)) {
                    Some(set) if is_behind => State::Behind { set, negative, next },
                    Some(set) => State::Ahead { set, negative, next },
                    None => State::Lookaround { start: self.regex(item, is_behind, 0)?, is_behind, negative, next },
                };
                self.add(state)
            }
            Regex::Repeat { ref item, min, max, lazy } => {
                self.repeat((min, max, lazy), item.may_be_empty(), next, &|this, next| {
                    this.regex(item, backwards, next)
                })
            }
            Regex::Sequence(ref items) if backwards => {
                items.iter().try_fold(next, |next, item| self.regex(item, backwards, next))
            }
            Regex::Sequence(ref items) => {
                items.iter().rev().try_fold(next, |next, item| self.regex(item, backwards, next))
            }
            Regex::Choice(ref items) => {
                let options = items.iter().map(|item| self.regex(item, backwards, next)).collect::<Option<_>>()?;
                self.add(State::Fork(options))
            }
        }
    }

    fn node(&mut self, node: NodeId, next: u32) -> Option<u32> {
        let grammar = &*self.engine.grammar;
        match grammar.node(node) {
            Node::Sequence(items) => items.iter().rev().try_fold(next, |next, &item| self.node(item, next)),
            Node::Look { item, negative, .. } => {
                let set = self.name(self.one_character(*item)?);
                self.add(State::Ahead { set, negative: *negative, next })
            }
            Node::Choice(items) => {
                let options = items.iter().map(|&item| self.node(item, next)).collect::<Option<_>>()?;
                self.add(State::Fork(options))
            }
            Node::Repeat { item, .. } if grammar.is_nullable(*item) => None,
            Node::Repeat { item, min, max, lazy } => {
                self.repeat((*min, *max, *lazy), false, next, &|this, next| this.node(*item, next))
            }
            Node::Mark { item, .. } => self.node(*item, next),
            Node::Keep => Some(next),
            Node::Call(call)
                if call.arguments.is_none() && !self.calls.contains(&call.rule) && self.calls.len() < DEEPEST_CALLS =>
            {
                self.calls.push(call.rule);
                let start = crate::limits::deeper(|| self.node(grammar.rule(call.rule).body, next));
                self.calls.pop();
                start
            }
            Node::Match { terminal, .. } => self.terminal(*terminal, next),
            _ => None,
        }
    }

    /// The characters that `node` matches, if it always matches exactly one.
    fn one_character(&self, node: NodeId) -> Option<CharSet> {
        let grammar = &self.engine.grammar;
        match grammar.node(node) {
            Node::Choice(items) => {
                items.iter().try_fold(CharSet::default(), |all, &item| Some(all.union(&self.one_character(item)?)))
            }
            Node::Match { terminal, .. } => grammar.terminal(*terminal).form.one_character(),
            _ => None,
        }
    }

    fn terminal(&mut self, terminal: TerminalId, next: u32) -> Option<u32> {
        match &**self.engine.matcher(terminal) {
            Matcher::Literal(text) => self.text(text, next),
            Matcher::Folded(text) => text.chars().rev().try_fold(next, |next, c| {
                self.step(CharSet::of([c.to_ascii_lowercase(), c.to_ascii_uppercase()].map(|c| (c, c))), next)
            }),
            Matcher::Class { set, .. } => self.step(set.clone(), next),
            Matcher::Dfa(dfa) => {
                let (edges, first) = (dfa.edges()?, self.nfa.states.len());
                let mut longer = CharSet::default();
                self.nfa.states.extend(edges.iter().map(|_| State::Fork(vec![])));
                for (index, (accepts, ways)) in edges.into_iter().enumerate() {
                    let mut options = Vec::new();
                    for (set, target) in ways {
                        if accepts {
                            longer = longer.union(&set);
                        }
                        options.push(self.step(set, (first + target) as u32)?);
                    }
                    options.extend(accepts.then_some(next));
                    self.nfa.states[first + index] = State::Fork(options);
                }
                self.atomic.push((longer, next));
                Some(first as u32)
            }
            _ => None,
        }
    }
}
