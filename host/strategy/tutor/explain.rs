//! Finds the few steps that lead to a line that the student wrote.

use crate::strategy::effort::Amount;
use crate::strategy::machine::{Machine, Move, StateId};
use crate::strategy::step::{Guesses, Rewrite};
use crate::term::Term;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// What each search may spend on explanations of more than one step.
const PATIENCE: Amount = Amount { states: 20_000, work: 3_000_000 };

/// The same for a detour to a line that is taken in any case.
const FOR_A_RIGHT_LINE: Amount = Amount { states: 2_000, work: 200_000 };

/// Which steps a search may take.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    /// Those that the strategy allows.
    Strategy,
    Sound,
    /// One mistake, among steps that the strategy allows.
    Mistake,
    /// Sound steps, and one mistake.
    Any,
}

impl Reach {
    fn steps(self) -> usize {
        match self {
            Self::Strategy => 8,
            Self::Mistake => 5,
            Self::Sound | Self::Any => 4,
        }
    }
}

#[derive(Clone)]
pub(super) struct Explanation {
    pub steps: Vec<Arc<Rewrite>>,
    state: StateId,
}

impl Explanation {
    /// The index of its buggy step. It has at most one.
    pub fn mistake(&self) -> Option<usize> {
        self.steps.iter().position(|rewrite| rewrite.step.is_buggy)
    }
}

/// The shortest explanations that follow the strategy, or else the shortest of any kind, the sound ones first.
/// If it is known whether the line `is_right`, all are sound or none is.
pub(super) fn explain(
    machine: &mut Machine,
    state: StateId,
    target: &Term,
    is_solvable: bool,
    is_right: Option<bool>,
) -> Vec<Explanation> {
    let search = |machine: &mut Machine, reach| machine.tracking(true, |machine| search(machine, state, target, reach));
    if is_right == Some(false) {
        return search(machine, Reach::Mistake);
    }
    let mut found = search(machine, Reach::Strategy);
    if found.is_empty() && is_solvable {
        found.extend(along_solution(machine, state, target));
    }
    if found.is_empty() {
        found = search(machine, if is_right.is_some() { Reach::Sound } else { Reach::Any });
        found.sort_by_key(|explanation| explanation.mistake().is_some());
    }
    found
}

/// A line of one solution, such as its result, is right however far off it is.
fn along_solution(machine: &mut Machine, state: StateId, target: &Term) -> Option<Explanation> {
    machine.begin_search();
    machine.verdict(state);
    let route = machine.route(state);
    let last = route.iter().position(|next| machine.term(next.to) == target)?;
    Some(Explanation { steps: route[..=last].iter().map(|next| next.rewrite.clone()).collect(), state: route[last].to })
}

fn search(machine: &mut Machine, start: StateId, target: &Term, reach: Reach) -> Vec<Explanation> {
    machine.begin_search();
    let pool = machine.pool(&[target, machine.term(start)]);
    let guesses = Guesses { pool: Some(&pool), target: Some(target), is_blind: false };
    let mut layer = vec![Explanation { steps: vec![], state: start }];
    let mut seen = FxHashSet::from_iter([(start, false)]);
    let mut all: Vec<Explanation> = Vec::new();
    for length in 1..=reach.steps() {
        let mut longer = Vec::new();
        for so_far in &layer {
            if !machine.effort.visit() {
                break;
            }
            let has_mistake = so_far.mistake().is_some();
            for Move { rewrite, to } in moves(machine, so_far, guesses, reach) {
                if seen.insert((to, has_mistake || rewrite.step.is_buggy)) {
                    longer.push(Explanation { steps: [&so_far.steps[..], &[rewrite]].concat(), state: to });
                }
            }
        }
        let mut found: Vec<Explanation> = longer.extract_if(.., |path| machine.term(path.state) == target).collect();
        found.retain(|path| match reach {
            Reach::Strategy => !machine.is_stuck(path.state),
            _ => reach != Reach::Mistake || path.mistake().is_some(),
        });
        // The hint of a later mistake speaks of a term that the student did not write, so a first one is preferred.
        if found.iter().any(|path| reach != Reach::Mistake || path.mistake() == Some(0)) {
            all = found;
            break;
        }
        all.append(&mut found);
        longer.retain(|path| all.is_empty() || path.mistake() == Some(0));
        if length == 1 {
            // A single step is found whatever it costs; the student should not wait long for more.
            machine.effort.narrow(if reach == Reach::Sound { FOR_A_RIGHT_LINE } else { PATIENCE });
        }
        layer = longer;
    }
    all.sort_by_key(|path| path.mistake().filter(|_| reach == Reach::Mistake));
    all
}

fn moves(machine: &mut Machine, so_far: &Explanation, guesses: Guesses, reach: Reach) -> Vec<Move> {
    let mut moves = machine.moves_with(so_far.state, guesses);
    let (exercise, term) = (machine.exercise.clone(), machine.term(so_far.state).clone());
    let (has_mistake, restarts) = (so_far.mistake().is_some(), exercise.criteria.ready.is_some());
    // Detours chosen with the line in view could lead to where some mistake gives any line at all.
    let may_err = matches!(reach, Reach::Mistake | Reach::Any)
        && !has_mistake
        && so_far.steps.len() < Reach::Any.steps()
        && (so_far.steps.is_empty() || !machine.is_stuck(so_far.state));
    let may_stray = matches!(reach, Reach::Sound | Reach::Any) || (has_mistake && !restarts);
    for step in exercise.program.steps.iter().filter(|step| if step.is_buggy { may_err } else { may_stray }) {
        for rewrite in step.rewrites(&step.open_call(), &term, guesses, &mut machine.effort) {
            let is_sought = step.is_buggy && reach == Reach::Mistake;
            // Only sound steps follow a mistake, so it must give something equivalent to the line.
            let judged = guesses.target.filter(|&line| is_sought && *line != rewrite.result);
            if judged.is_none_or(|line| exercise.criteria.leads_to(&rewrite.result, line, &mut machine.effort)) {
                let begin = if is_sought && restarts { Machine::start } else { Machine::outside_strategy };
                moves.push(Move { to: begin(machine, &rewrite.result), rewrite: Arc::new(rewrite) });
            }
        }
    }
    moves
}
