//! Searches the moves for a way to the end.

use super::items::{At, Item, ROOT};
use super::trace::Trace;
use super::{Machine, Move, StateId};
use crate::strategy::bindings::Cells;
use crate::strategy::effort::{Amount, Doubt};
use crate::strategy::program::Address;
use crate::term::Term;
use crate::text::{Error, Limit, Place};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::strategy) enum Verdict {
    Solvable,
    Dead,
    Unknown(Doubt),
}

/// What earlier searches found out about a state. It makes the next step of a session cheap.
#[derive(Clone)]
pub(super) enum Route {
    Unexplored,
    /// It takes at least another step.
    Unfinished,
    Dead,
    Finished,
    Via {
        next: Move,
        is_shortest: bool,
    },
}

#[derive(Clone, Copy, PartialEq)]
enum Order {
    /// Depth first, as the strategy prefers; it crosses a wide interleaving at once.
    Preferred,
    /// Depth first the other way round, which leaves loops and recursion early.
    Contrary,
    /// No endless branch can lead it astray.
    BreadthFirst,
}

struct Walk {
    frontier: VecDeque<StateId>,
    came_by: FxHashMap<StateId, Option<(StateId, Move)>>,
    order: Order,
    work: u64,
}

impl Walk {
    fn new(start: StateId, order: Order) -> Self {
        Self { frontier: [start].into(), came_by: [(start, None)].into_iter().collect(), order, work: 0 }
    }

    fn next(&mut self) -> Option<StateId> {
        if self.order == Order::BreadthFirst { self.frontier.pop_front() } else { self.frontier.pop_back() }
    }

    fn extend(&mut self, from: StateId, moves: &[Move]) {
        let before = self.frontier.len();
        for next in moves {
            self.came_by.entry(next.to).or_insert_with(|| {
                self.frontier.push_back(next.to);
                Some((from, next.clone()))
            });
        }
        if self.order == Order::Preferred {
            self.frontier.make_contiguous()[before..].reverse();
        }
    }
}

impl Machine {
    /// Whether the strategy can be completed from here.
    pub fn verdict(&mut self, state: StateId) -> Verdict {
        let (found, doubt) = self.apart(|machine| {
            machine.explore(state, false)
                || (machine.effort.doubt.has(Doubt::PLACEHOLDER) && machine.explore(state, true))
        });
        match doubt {
            _ if found => Verdict::Solvable,
            Doubt::NONE => Verdict::Dead,
            doubt => Verdict::Unknown(doubt),
        }
    }

    /// Walks in each order by turns. The preferred one gets half of the work.
    fn explore(&mut self, start: StateId, is_guessing: bool) -> bool {
        let mut walks = [Order::Preferred, Order::BreadthFirst, Order::Contrary].map(|order| Walk::new(start, order));
        let mut counted = FxHashSet::default();
        loop {
            let turn = (0..walks.len()).min_by_key(|&turn| walks[turn].work >> u32::from(turn == 0)).unwrap_or(0);
            let Some(state) = walks[turn].next() else {
                if self.effort.doubt == Doubt::NONE {
                    walks[turn].came_by.keys().for_each(|&state| self.routes[state as usize] = Route::Dead);
                }
                return false;
            };
            let before = self.effort.spent.work;
            if !(if counted.insert(state) { self.effort.visit() } else { self.effort.spend(1) }) {
                return false;
            }
            if matches!(self.routes[state as usize], Route::Via { .. }) || self.is_end(state) {
                self.mark_route(&walks[turn], state, false);
                return true;
            }
            self.expand(&mut walks[turn], state, is_guessing);
            walks[turn].work += self.effort.spent.work - before;
        }
    }

    pub fn is_end(&mut self, state: StateId) -> bool {
        match self.routes[state as usize] {
            Route::Unexplored => {
                let (is_finished, doubt) = self.apart(|machine| machine.is_finished(state));
                self.effort.doubt |= doubt;
                if is_finished {
                    self.routes[state as usize] = Route::Finished;
                } else if doubt == Doubt::NONE {
                    self.routes[state as usize] = Route::Unfinished;
                }
                is_finished
            }
            ref route => matches!(route, Route::Finished),
        }
    }

    fn expand(&mut self, walk: &mut Walk, state: StateId, is_guessing: bool) {
        if !matches!(self.routes[state as usize], Route::Dead) {
            let moves = self.moves(state, is_guessing);
            self.effort.spend(moves.list.len() as u64);
            walk.extend(state, &moves.list);
        }
    }

    fn mark_route(&mut self, walk: &Walk, mut state: StateId, is_shortest: bool) {
        while let Some(Some((from, next))) = walk.came_by.get(&state) {
            self.routes[*from as usize] = Route::Via { next: next.clone(), is_shortest };
            state = *from;
        }
    }

    /// Moves that complete the strategy from a state that was found solvable, and whether there are no fewer.
    pub fn solution(&mut self, start: StateId, budget: Amount) -> (Vec<Move>, bool) {
        if matches!(self.routes[start as usize], Route::Via { is_shortest: false, .. }) {
            let ceiling = self.effort.narrow(budget);
            let (_, doubt) = self.apart(|machine| machine.shorten(start, false));
            if doubt.has(Doubt::PLACEHOLDER) {
                self.apart(|machine| machine.shorten(start, true));
            }
            self.effort.widen(ceiling);
        }
        let is_shortest = !matches!(self.routes[start as usize], Route::Via { is_shortest: false, .. });
        (self.route(start), is_shortest)
    }

    /// The moves to the end that the last search from `start` found.
    pub fn route(&self, start: StateId) -> Vec<Move> {
        let from = |state: StateId| match &self.routes[state as usize] {
            Route::Via { next, .. } => Some(next.clone()),
            _ => None,
        };
        std::iter::successors(from(start), |last| from(last.to)).collect()
    }

    /// Walks breadth first, for a route with fewer moves than the one that is known.
    fn shorten(&mut self, start: StateId, is_guessing: bool) {
        let known = self.route(start);
        let mut walk = Walk::new(start, Order::BreadthFirst);
        // Guessed values make worse hints than a placeholder, so they have to save a step.
        for _ in 0..known.len() + usize::from(!is_guessing) {
            let layer = Vec::from(std::mem::take(&mut walk.frontier));
            for &state in &layer {
                if !self.effort.visit() {
                    return;
                }
                if self.is_end(state) {
                    return self.mark_route(&walk, state, !self.effort.doubt.has(Doubt::LIMIT));
                }
            }
            layer.into_iter().for_each(|state| self.expand(&mut walk, state, is_guessing));
        }
        if let (Some(Route::Via { is_shortest, .. }), true) = (self.routes.get_mut(start as usize), is_guessing) {
            *is_shortest |= !self.effort.doubt.has(Doubt::LIMIT);
        }
    }

    /// Whether the part of a rule at `entry` can be carried out on `term`, if that can be found out.
    pub(super) fn can_carry_out(&mut self, entry: Address, frame: Cells, term: &Term, place: &Place) -> Option<bool> {
        if frame.iter().flatten().any(Term::has_placeholders) {
            self.effort.doubt |= Doubt::PLACEHOLDER;
        }
        let was_tracing = std::mem::replace(&mut self.tables.traces.is_on, false);
        let set = self.tables.set(vec![Item { at: At::Instruction(entry), frame, origin: ROOT, trace: Trace::NONE }]);
        let state = self.state(set, term);
        let verdict = self.tracking(false, |machine| machine.look_from(state, place));
        self.tables.traces.is_on = was_tracing;
        if let Verdict::Unknown(doubt) = verdict {
            self.effort.doubt |= doubt;
            return None;
        }
        Some(verdict == Verdict::Solvable)
    }

    fn look_from(&mut self, state: StateId, place: &Place) -> Verdict {
        if let Some(&doubt) = self.undecided.get(&state) {
            return Verdict::Unknown(doubt);
        }
        let (is_outermost, expansions) = (self.looking.is_empty(), self.effort.limits.expansions);
        if self.looking.len() as u64 >= expansions {
            self.effort.cut(Error::limit(Limit::Expansions, expansions, "tests with `!` or `&` are nested too deep"));
            return Verdict::Unknown(Doubt::LIMIT);
        }
        if !self.looking.insert(state) {
            let circle = Error::setup_at(place.clone(), "a test with `!` or `&` depends on its own outcome");
            self.effort.report(circle.clone());
            self.effort.cut(circle);
            return Verdict::Unknown(Doubt::LIMIT);
        }
        // An endless test must leave something for the alternatives beside it.
        let ceiling = self.effort.narrow(self.effort.share(if is_outermost { 2 } else { 1 }));
        let nest = std::mem::take(&mut self.nest);
        let verdict = self.verdict(state);
        self.nest = nest;
        self.effort.widen(ceiling);
        self.looking.remove(&state);
        if let (Verdict::Unknown(doubt), true) = (verdict, is_outermost) {
            self.undecided.insert(state, doubt);
        }
        verdict
    }
}
