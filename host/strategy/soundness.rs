//! Tries an exercise on seeded problems: each can be solved, sound steps keep equivalence, and buggy ones break it.

use super::criteria::Judgement;
use super::effort::{Amount, Doubt, one_line};
use super::machine::{Machine, Verdict};
use super::step::{Guesses, Rewrite, Step};
use super::{Example, Exercise};
use crate::limits::Limits;
use crate::term::Term;
use crate::text::{Place, Snippet};
use std::sync::Arc;

const PROBLEMS: u64 = 25;
/// How many lines of one solution the steps are tried on.
const LINES: usize = 8;
/// How many values are tried for an open argument, and how many results of one step on one term.
const TRIES: usize = 7;
const FOR_A_STEP: Amount = Amount { states: 1, work: 300_000 };

/// A place, what should hold there, and why it does not.
pub(crate) type Finding = (Place, String, Option<String>);

/// A term, and a line that may follow it.
type Sample = (Term, Option<Term>);

impl Exercise {
    pub fn try_problems(&self, examples: &[Example], limits: Limits) -> Vec<Finding> {
        let (Some(problems), Some(_)) = (&self.criteria.problems, &self.criteria.equivalent) else { return vec![] };
        let mut samples: Vec<Sample> = examples.iter().flat_map(|example| self.samples_of(example, limits)).collect();
        let faults = (1..=PROBLEMS).filter_map(|seed| self.solve(seed, limits, &mut samples).err());
        let solvable = (problems.place().clone(), "each problem can be solved".into(), faults.min_by_key(String::len));
        // The smallest first, so that the first failure is a small example.
        samples.sort_by_key(|(term, _)| term.size());
        samples.dedup();
        samples.retain(|(term, _)| self.criteria.judge(term, term) == Some(Judgement::Right));
        let steps = self.program.steps.iter().map(|step| self.try_step(step, &samples, limits));
        [solvable].into_iter().chain(steps).collect()
    }

    fn samples_of(&self, example: &Example, limits: Limits) -> Vec<Sample> {
        let working = example.lines.iter().filter_map(|line| line.text().trim().strip_prefix('>'));
        let read = |text: &str| self.criteria.read(&Snippet::named("<line>", text.trim()), limits).ok();
        let terms: Vec<Term> = [example.term.text()].into_iter().chain(working).filter_map(read).collect();
        // After a mistake the work goes on from an earlier line, so each may follow any before it.
        let pairs =
            (0..terms.len()).flat_map(|line| (0..line).map(move |before| (before, Some(line))).chain([(line, None)]));
        pairs.map(|(before, line)| (terms[before].clone(), line.map(|line| terms[line].clone()))).collect()
    }

    /// Adds lines of its solution to `samples`.
    fn solve(&self, seed: u64, limits: Limits, samples: &mut Vec<Sample>) -> Result<(), String> {
        let problem = self.criteria.problem(seed).map_err(|error| one_line(&error))?;
        let fault = |what: &str| Err(format!("{}, from the seed {seed}, {what}", self.criteria.shown(&problem)));
        let mut machine = Machine::new(self, limits, 2 * LINES);
        machine.effort.begin_line();
        let start = machine.start(&problem);
        let verdict = if self.criteria.is_ready(&problem) { Verdict::Solvable } else { machine.verdict(start) };
        let results = machine.route(start).into_iter().map(|next| next.rewrite.result.clone());
        let lines: Vec<Term> = [problem.clone()].into_iter().chain(results).collect();
        let picked = (0..lines.len()).step_by(lines.len().div_ceil(LINES)).filter(|&at| !lines[at].has_placeholders());
        samples.extend(picked.map(|at| (lines[at].clone(), lines.get(at + 1).cloned())));
        match verdict {
            _ if self.criteria.judge(&problem, &problem) != Some(Judgement::Right) => {
                fault("is not equivalent to itself")
            }
            Verdict::Solvable => Ok(()),
            Verdict::Dead => fault("cannot be solved"),
            Verdict::Unknown(doubt) if doubt.has(Doubt::LIMIT) => {
                fault(&format!("was not solved: {}", machine.effort.excuse(doubt)))
            }
            Verdict::Unknown(_) => fault("was not solved"),
        }
    }

    fn try_step(&self, step: &Arc<Step>, samples: &[Sample], limits: Limits) -> Finding {
        let (mut machine, mut random) = (Machine::new(self, limits, 0), fastrand::Rng::with_seed(0));
        machine.effort.begin_line();
        let mut tried = samples.iter().flat_map(|sample| {
            rewrites(&mut machine, step, sample, &mut random).into_iter().map(move |rewrite| (&sample.0, rewrite))
        });
        let is_broken = |(before, rewrite): &(&Term, Rewrite)| {
            matches!(self.criteria.judge(before, &rewrite.result), Some(Judgement::Wrong(_)))
        };
        let told = |(before, rewrite): &(&Term, Rewrite)| {
            let [before, after] = [before, &rewrite.result].map(|term| self.criteria.shown(term));
            format!("{} turns {before} into {after}", self.criteria.placed(rewrite))
        };
        let (name, first) = (&step.name, tried.next());
        let example = first.as_ref().map(told);
        let broken = first.into_iter().chain(tried).find(is_broken);
        let (claim, fault) = match (step.is_buggy, broken, example) {
            (false, broken, _) => ("keeps", broken.map(|it| format!("`{name}` is not sound: {}", told(&it)))),
            (true, Some(_), _) => ("can break", None),
            (true, None, Some(example)) => ("can break", Some(format!("`{name}` was right each time: {example}"))),
            (true, None, None) => {
                ("can break", Some(format!("`{name}` fits no term that was tried; add an example with this mistake")))
            }
        };
        (step.title.whole_place(), format!("`{name}` {claim} equivalence"), fault)
    }
}

/// Some of the ways to carry out a step: those that lead to the sample's line, and others.
fn rewrites(
    machine: &mut Machine,
    step: &Arc<Step>,
    (term, line): &Sample,
    random: &mut fastrand::Rng,
) -> Vec<Rewrite> {
    let mut pool = machine.pool(&[term]);
    // Nobody subtracts an equation from itself.
    pool.retain(|part| part != term);
    random.shuffle(&mut pool);
    pool.truncate(TRIES);
    let aimed = Guesses { pool: Some(&pool), target: line.as_ref(), is_blind: false };
    let blind = Guesses { target: None, is_blind: true, ..aimed };
    let mut all = Vec::new();
    for guesses in [aimed].into_iter().chain((!step.head.args().is_empty()).then_some(blind)) {
        machine.begin_search();
        machine.effort.narrow(FOR_A_STEP);
        let mut found = machine.tracking(true, |it| step.rewrites(&step.open_call(), term, guesses, &mut it.effort));
        random.shuffle(&mut found);
        all.extend(found.into_iter().take(TRIES));
    }
    all
}
