//! Runs strategies: which steps may come next, and whether the end can still be reached.
//!
//! A state is a term and a set of items ([`items`]). Its [`closure`] does all that takes no step: calls, returns,
//! Code blocks and lookahead. A step then moves the items that were ready for it. [`search`] walks these moves.

mod closure;
mod describe;
mod fork;
mod frames;
mod items;
mod search;
pub(super) mod trace;

pub(super) use search::Verdict;

use super::bindings::{Bindings, Portable, Shared};
use super::effort::{Doubt, Effort, remember};
use super::exercise::Exercise;
use super::program::Program;
use super::step::{Guesses, Rewrite};
use crate::limits::Limits;
use crate::term::Term;
use closure::Closure;
use items::{At, Interner, Item, NO_ITEMS, ROOT, SetId, Tables};
use rustc_hash::{FxHashMap, FxHashSet};
use search::Route;
use std::sync::Arc;
use trace::{Derivation, Event, Trace};

/// How many parts of a term are tried for an open argument.
const MOST_PARTS_GUESSED: usize = 16;

pub(super) type StateId = u32;

type Rewrites = Vec<Arc<Rewrite>>;

/// Items, the term if it matters, shared variables, the depth of `//`, and whether it is tracking.
type ClosureKey = (SetId, Option<Term>, Shared, usize, bool);

#[derive(Clone)]
pub(super) struct Move {
    pub rewrite: Arc<Rewrite>,
    pub to: StateId,
}

pub(super) struct Moves {
    /// In the order in which the strategy prefers them.
    pub list: Vec<Move>,
    pub doubt: Doubt,
}

pub(super) struct Machine {
    pub exercise: Exercise,
    pub effort: Effort,
    tables: Tables,
    states: Interner<(SetId, Term)>,
    routes: Vec<Route>,
    /// By state, and whether values were guessed for open arguments.
    moves: FxHashMap<(StateId, bool), Arc<Moves>>,
    closures: FxHashMap<ClosureKey, Arc<Closure>>,
    /// By call, term, and whether it is tracking.
    rewrites: FxHashMap<(Term, Term, bool), (Rewrites, Doubt)>,
    nest: fork::Nest,
    /// How often a side of `//` may be met inside itself.
    pub unfoldings: usize,
    /// Whether that number has ever mattered.
    pub has_unfolded: bool,
    /// The states that `!` and `&` are searching from.
    looking: FxHashSet<StateId>,
    /// Those for which that had no answer during this line.
    undecided: FxHashMap<StateId, Doubt>,
}

impl Machine {
    pub fn new(exercise: &Exercise, limits: Limits, unfoldings: usize) -> Self {
        Self {
            exercise: exercise.clone(),
            effort: Effort::new(limits),
            tables: Tables::new(),
            states: Interner::default(),
            routes: vec![],
            moves: FxHashMap::default(),
            closures: FxHashMap::default(),
            rewrites: FxHashMap::default(),
            nest: fork::Nest::default(),
            unfoldings,
            has_unfolded: false,
            looking: FxHashSet::default(),
            undecided: FxHashMap::default(),
        }
    }

    fn program(&self) -> Arc<Program> {
        self.exercise.program.clone()
    }

    pub fn begin_line(&mut self) {
        self.undecided.clear();
        self.begin_search();
    }

    pub fn begin_search(&mut self) {
        self.effort.begin_search();
        self.closures = FxHashMap::default();
    }

    pub fn state_count(&self) -> usize {
        self.routes.len()
    }

    /// Gives what `work` gives, and the doubt that it raised, which the caller may pass on or not.
    pub fn apart<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, Doubt) {
        let outer = std::mem::take(&mut self.effort.doubt);
        let result = work(self);
        (result, std::mem::replace(&mut self.effort.doubt, outer))
    }

    /// Does `work` while following the student, or else while predicting.
    pub fn tracking<T>(&mut self, is_tracking: bool, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.effort.is_tracking, is_tracking);
        let result = work(self);
        self.effort.is_tracking = outer;
        result
    }

    fn state(&mut self, set: SetId, term: &Term) -> StateId {
        let state = self.states.add((set, term.clone()));
        if state as usize == self.routes.len() {
            self.routes.push(Route::Unexplored);
        }
        state
    }

    pub fn term(&self, state: StateId) -> &Term {
        &self.states.get(state).1
    }

    /// Whether the steps that led here are a beginning of the strategy.
    pub fn is_within_strategy(&self, state: StateId) -> bool {
        self.states.get(state).0 != NO_ITEMS
    }

    pub fn outside_strategy(&mut self, term: &Term) -> StateId {
        self.state(NO_ITEMS, term)
    }

    pub fn start(&mut self, term: &Term) -> StateId {
        let program = self.program();
        let rule = &program.rules[self.exercise.start];
        let frame = Bindings::blank(rule.slots.0.len(), &[]).local.into();
        let trace = self.tables.traces.event(Event::Enter(rule.head.clone()));
        let set = self.tables.set(vec![Item { at: At::Instruction(rule.entry), frame, origin: ROOT, trace }]);
        self.state(set, term)
    }

    fn closure_of(&mut self, state: StateId) -> Arc<Closure> {
        let (set, term) = self.states.get(state).clone();
        self.closure(set, &term, &vec![])
    }

    fn is_finished(&mut self, state: StateId) -> bool {
        !self.closure_of(state).ends.is_empty()
    }

    /// The state after a step, which is outside the strategy unless that can take the step and then go on or end.
    pub fn after(&mut self, state: StateId, rewrite: &Rewrite) -> (StateId, Doubt) {
        let (set, doubt) = self.apart(|machine| {
            let closure = machine.closure_of(state);
            machine.advance(&closure, &rewrite.call, Trace::NONE)
        });
        let next = self.state(set, &rewrite.result);
        (if self.is_stuck(next) { self.outside_strategy(&rewrite.result) } else { next }, doubt)
    }

    /// Whether the strategy can neither end here nor ask for a step, as when a test after the last step fails.
    pub fn is_stuck(&mut self, state: StateId) -> bool {
        let closure = self.closure_of(state);
        closure.calls.is_empty() && closure.ends.is_empty() && closure.doubt == Doubt::NONE
    }

    /// Every way to carry out a call of a step, strategy aside.
    pub fn rewrites(&mut self, call: &Portable, term: &Term, guesses: Guesses) -> Rewrites {
        let key = (call.term.clone(), term.clone(), self.effort.is_tracking);
        let is_plain = call.variables == 0 || (guesses.pool.is_none() && guesses.target.is_none() && !guesses.is_blind);
        if let Some((rewrites, doubt)) = self.rewrites.get(&key).filter(|_| is_plain) {
            self.effort.doubt |= *doubt;
            return rewrites.clone();
        }
        let program = self.program();
        let (rewrites, doubt) = self.apart(|machine| {
            let steps = call.term.name().into_iter().flat_map(|name| program.steps_named(name));
            let mut rewrites: Rewrites =
                steps.flat_map(|step| step.rewrites(call, term, guesses, &mut machine.effort)).map(Arc::new).collect();
            rewrites.sort_by(|one, other| one.position.cmp(&other.position));
            rewrites
        });
        self.effort.doubt |= doubt;
        if is_plain && !doubt.has(Doubt::LIMIT) {
            remember(&mut self.rewrites, key, (rewrites.clone(), doubt));
        }
        rewrites
    }

    /// Values worth trying for an open argument.
    pub fn pool(&self, terms: &[&Term]) -> Vec<Term> {
        let mut pool: Vec<Term> = [1, 2, 3, 0, -1].map(Term::integer).into();
        pool.extend(self.exercise.program.constants.iter().cloned());
        for term in terms {
            let mut seen = FxHashSet::default();
            let mut parts: Vec<&Term> = term.parts().take(1000).filter(|&part| seen.insert(part)).collect();
            parts.sort_by_key(|part| part.size());
            pool.extend(parts.into_iter().take(MOST_PARTS_GUESSED).cloned());
        }
        let mut seen = FxHashSet::default();
        pool.retain(|value| !value.has_placeholders() && seen.insert(value.clone()));
        pool
    }

    /// The sound steps that the strategy allows and that apply.
    pub fn moves(&mut self, state: StateId, is_guessing: bool) -> Arc<Moves> {
        debug_assert!(!self.effort.is_tracking, "moves and routes are remembered as predictions");
        self.effort.has_guessed |= is_guessing;
        if let Some(moves) = self.moves.get(&(state, is_guessing)) {
            self.effort.doubt |= moves.doubt;
            return moves.clone();
        }
        let pool = is_guessing.then(|| self.pool(&[self.term(state)]));
        let guesses = Guesses { pool: pool.as_deref(), ..Guesses::default() };
        let known_states = self.state_count();
        let (mut list, doubt) = self.apart(|machine| machine.moves_with(state, guesses));
        list.shrink_to_fit();
        self.effort.keep(list.iter().filter(|next| next.to as usize >= known_states).count() as u64);
        self.effort.doubt |= doubt;
        let moves = Arc::new(Moves { list, doubt });
        if !doubt.has(Doubt::LIMIT) {
            self.moves.insert((state, is_guessing), moves.clone());
        }
        moves
    }

    pub fn moves_with(&mut self, state: StateId, guesses: Guesses) -> Vec<Move> {
        let (closure, term) = (self.closure_of(state), self.term(state).clone());
        let mut moves = Vec::new();
        let mut sets = FxHashMap::default();
        for (index, call) in closure.calls.iter().enumerate() {
            for rewrite in self.rewrites(call, &term, guesses).into_iter().filter(|rewrite| !rewrite.step.is_buggy) {
                let (first, set) = *(sets.entry(rewrite.call.clone()))
                    .or_insert_with(|| (index, self.advance(&closure, &rewrite.call, Trace::NONE)));
                if first == index && set != NO_ITEMS {
                    moves.push(Move { to: self.state(set, &rewrite.result), rewrite });
                }
            }
        }
        moves
    }

    /// One way in which the strategy produces these steps, which must solve `term`. They are numbered from `first`,
    /// and those below `taken` are the student's.
    pub fn derive(&self, term: &Term, steps: &[Arc<Rewrite>], first: usize, taken: usize) -> Option<Derivation> {
        let mut machine = Self::new(&self.exercise, self.effort.limits, self.unfoldings);
        machine.tables.traces.is_on = true;
        let start = machine.start(term);
        machine.effort.is_tracking = first < taken;
        let mut closure = machine.closure_of(start);
        for (index, rewrite) in (first..).zip(steps) {
            if !closure.doubt.has(Doubt::LIMIT) {
                machine.begin_search();
            }
            let event = machine.tables.traces.event(Event::Step(index));
            let set = machine.advance(&closure, &rewrite.call, event);
            machine.effort.is_tracking = index + 1 < taken;
            closure = machine.closure(set, &rewrite.result, &vec![]);
        }
        closure.ends.first().map(|&(_, trace)| machine.tables.traces.derivation(trace))
    }
}
