//! Hints, next steps and solutions.

use super::draw::draw;
use super::track::{Standing, Track};
use super::{Answer, Drawing, Hint};
use crate::strategy::effort::{Amount, Doubt};
use crate::strategy::machine::trace::{Derivation, Kind};
use crate::strategy::machine::{Move, Verdict};
use crate::strategy::step::Rewrite;
use crate::term::Term;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A hint comes from a shortest solution if that takes no more than this to find, and else from any.
const FOR_A_HINT: Amount = Amount { states: 5_000, work: 5_000_000 };

/// Showing that no solution is shorter tries every order of the steps. It gets this much, or a tenth of the limit.
const FOR_A_SOLUTION: Amount = Amount { states: 100_000, work: 20_000_000 };

/// Whether hints and drawings name a strategy: not one that stands for an expression, or starts with `_`.
pub(super) fn is_shown(call: &Term) -> bool {
    call.name().is_some_and(|name| !name.starts_with(['<', '_']))
}

const UNDO: &str = ":undo";
const ASTRAY: &str = "Your line is right, but the method does not go on from it. Take it back.";

impl Track {
    /// The remaining steps and whether there are no fewer, or what to say instead.
    fn remaining(&mut self, budget: Amount) -> Result<(Vec<Arc<Rewrite>>, bool), String> {
        match self.standing() {
            Standing::Finished => return Ok((vec![], true)),
            Standing::Dead if self.taken.is_empty() => return Err("The strategy does not solve this problem.".into()),
            Standing::Dead => return Err("The strategy cannot be completed from here; `:undo` goes back.".into()),
            Standing::Astray => return Err(ASTRAY.into()),
            Standing::Unknown(_, excuse) => return Err(excuse),
            Standing::OnTrack => {}
        }
        let (state, criteria) = (self.here().state, self.criteria());
        self.machine.begin_search();
        self.machine.verdict(state);
        self.machine.begin_search();
        let (mut moves, is_shortest) = self.machine.solution(state, budget);
        moves.truncate(
            moves.iter().position(|next| criteria.is_ready(&next.rewrite.result)).map_or(usize::MAX, |at| at + 1),
        );
        Ok((moves.into_iter().map(|next| next.rewrite).collect(), is_shortest))
    }

    /// How the strategy, from where it last started, produces the steps taken since and those on the way to its end.
    fn derivation(&self) -> (usize, Option<Derivation>) {
        let first = self.taken.iter().rposition(|taken| taken.point.is_start).map_or(0, |at| at + 1);
        let term = self.taken[..first].last().map_or(self.problem(), |taken| self.machine.term(taken.point.state));
        let ahead = self.machine.route(self.here().state).into_iter().map(|next| next.rewrite);
        let steps: Vec<_> = self.taken[first..].iter().filter_map(|taken| taken.rewrite.clone()).chain(ahead).collect();
        (first, self.machine.derive(term, &steps, first, self.taken.len()))
    }

    pub fn solve(&mut self) -> Answer {
        if self.standing() == Standing::Astray {
            let mut answer = self.one_back(Self::solve);
            answer.solution.iter_mut().for_each(|steps| steps.insert(0, UNDO.into()));
            return answer;
        }
        let (tenth, criteria) = (Amount::of_states(self.machine.effort.limits.search / 10), self.criteria());
        let budget =
            Amount { states: tenth.states.max(FOR_A_SOLUTION.states), work: tenth.work.max(FOR_A_SOLUTION.work) };
        let answer = self.remaining(budget).map_or_else(Answer::saying, |(steps, is_shortest)| Answer {
            result: Some(criteria.shown(steps.last().map_or(self.term(), |last| &last.result))),
            solution: Some(steps.iter().map(|step| criteria.placed(step)).collect()),
            message: (!is_shortest).then(|| format!("There may be a shorter one: {}", self.excuse())),
            ..Answer::blank()
        });
        Answer { asked: &["solution", "result"], ..answer }
    }

    fn excuse(&self) -> String {
        self.machine.effort.excuse(Doubt::LIMIT)
    }

    pub fn hint(&mut self) -> Answer {
        if self.standing() == Standing::Astray {
            return Answer {
                hint: Some(Hint { step: UNDO.into(), text: ASTRAY.into(), path: vec![] }),
                ..Answer::blank()
            };
        }
        let answer = self.remaining(FOR_A_HINT).map_or_else(Answer::saying, |(steps, _)| {
            let Some(first) = steps.first() else { return Answer::saying("There is nothing left to do.") };
            let derivation = self.derivation().1.unwrap_or_default();
            let calls = derivation.calls_around(self.taken.len()).into_iter().filter(|call| is_shown(call));
            let mut path: Vec<String> = Vec::new();
            for name in calls.filter_map(Term::name) {
                path.extend((!path.iter().any(|known| **known == **name)).then(|| name.to_string()));
            }
            let step = self.criteria().placed(first);
            let text = self.criteria().hint(first, self.term()).unwrap_or_else(|| step.clone());
            Answer { hint: Some(Hint { step, text, path }), ..Answer::blank() }
        });
        Answer { asked: &["hint"], ..answer }
    }

    pub fn next(&mut self) -> Answer {
        if self.standing() == Standing::Astray {
            return Answer { next: Some(vec![UNDO.into()]), ..Answer::saying(ASTRAY) };
        }
        let (state, criteria) = (self.here().state, self.criteria());
        self.machine.begin_search();
        let moves = self.machine.moves(state, false);
        let (mut next, mut undecided) = self.sort_out(&moves.list);
        let is_open = |call: &&Term| call.has_placeholders();
        let served: Vec<_> = next.iter().map(|next| &next.rewrite.call).filter(is_open).map(Term::name).collect();
        if moves.doubt.has(Doubt::PLACEHOLDER) || undecided.iter().any(|next| next.rewrite.call.has_placeholders()) {
            // Where not just any value will do, name some that do.
            self.machine.begin_search();
            let mut guessed = self.machine.moves(state, true).list.clone();
            guessed.retain(|guess| !served.contains(&guess.rewrite.call.name()));
            next.extend(self.sort_out(&guessed).0);
        }
        let names = |moves: &[Move]| moves.iter().map(|next| criteria.placed(&next.rewrite)).collect::<BTreeSet<_>>();
        let next = names(&next);
        undecided.retain(|other| !next.contains(&criteria.placed(&other.rewrite)));
        let message = match Vec::from_iter(names(&undecided)).join(", ") {
            _ if moves.doubt.has(Doubt::LIMIT) => Some(format!("There may be more: {}", self.excuse())),
            list => (!list.is_empty()).then(|| format!("The search could not tell for: {list}")),
        };
        Answer { next: Some(next.into_iter().collect()), message, ..Answer::blank() }
    }

    /// The moves that stay on track, and those for which that is unknown. They share one search's budget.
    fn sort_out(&mut self, moves: &[Move]) -> (Vec<Move>, Vec<Move>) {
        let (mut solvable, mut undecided) = (Vec::new(), moves.to_vec());
        self.machine.begin_search();
        // A second round gives the hard ones what the easy ones left over.
        for _ in 0..2 {
            let (round, count) = (std::mem::take(&mut undecided), moves.len() - solvable.len());
            for (index, next) in round.into_iter().enumerate() {
                let ceiling = self.machine.effort.narrow(self.machine.effort.share((count - index) as u64));
                match self.machine.verdict(next.to) {
                    Verdict::Solvable => solvable.push(next),
                    Verdict::Unknown(_) => undecided.push(next),
                    Verdict::Dead => {}
                }
                self.machine.effort.widen(ceiling);
            }
            self.machine.effort.begin_search();
        }
        (solvable, undecided)
    }

    pub fn tree(&mut self, file: &str) -> Answer {
        let (remaining, criteria) = (self.remaining(FOR_A_HINT), self.criteria());
        let taken = self.taken.iter().map(|taken| (taken.rewrite.as_deref(), self.machine.term(taken.point.state)));
        let ahead = remaining.iter().flat_map(|(steps, _)| steps).map(|step| (Some(&**step), &step.result));
        let caption = |(step, term): (Option<&Rewrite>, &Term)| {
            (step.map_or("your line".into(), |step| criteria.placed(step)), criteria.shown(term))
        };
        let steps: Vec<_> = taken.chain(ahead).map(caption).collect();
        // What came before the strategy last started lies under no strategy.
        let (loose, mut derivation) = match remaining.is_ok().then(|| self.derivation()) {
            Some((first, Some(derivation))) => (first, derivation),
            _ => (steps.len(), Derivation::default()),
        };
        (0..loose).for_each(|index| _ = derivation.add(0, Kind::Step(index)));
        let svg = draw(&criteria.shown(self.problem()), &derivation, &steps, self.taken.len());
        Answer { drawing: Some(Drawing { file: file.into(), svg }), message: remaining.err(), ..Answer::blank() }
    }
}
