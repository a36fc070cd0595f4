//! A tutoring session on a notation's steps and strategies.

use super::{Notation, Session, Trial};
use crate::document::Item;
use crate::limits::{Limits, with_stack};
use crate::strategy::api::{Answer, Diagnosis, Status};
use crate::strategy::{Example, Exercise, Lesson};
use crate::text::{Error, Place, Result, Snippet, Source};
use std::sync::Arc;

/// Enough that a search does not have to move to a new stack for each call of Rhai.
const STACK: usize = 4 << 20;

/// One student's work on one problem. It takes the same lines as `notare tutor`.
///
/// ```
/// use notare::{Diagnosis, Status};
///
/// let host = notare::Host::builder().build()?;
/// let mut tutor = host.notation("linear")?.tutor("3 * x + 2 = 11")?;
/// assert_eq!(tutor.answer("> 3 * x = 13").diagnosis, Some(Diagnosis::Buggy));
/// assert_eq!(tutor.answer("> 3 * x = 9").status, Status::OnTrack);
/// assert_eq!(tutor.answer(":hint").hint.unwrap().text, "Divide both sides by 3.");
/// # Ok::<(), notare::Error>(())
/// ```
pub struct Tutor {
    lesson: Lesson,
    notation: Notation,
    session: Session,
}

impl Tutor {
    /// Begins work on `term`, with the limits and `env` of `session`, which is also told of errors in the code.
    pub fn new(notation: &Notation, term: impl Into<Source>, session: Session) -> Result<Self> {
        Self::begin(notation, &Snippet::whole(&term.into()), session)
    }

    /// Begins work on a problem that the exercise's `problems` makes. One seed always gives one problem.
    pub fn random(notation: &Notation, seed: u64, session: Session) -> Result<Self> {
        Self::with(notation, session, |exercise, limits| Lesson::random(exercise, seed, limits))
    }

    /// Goes on with work that `:save` gave. If some of it no longer holds, the first answer says so.
    pub fn resume(notation: &Notation, saved: impl Into<Source>, session: Session) -> Result<Self> {
        Self::with(notation, session, |exercise, limits| Lesson::resume(exercise, &saved.into(), limits))
    }

    fn begin(notation: &Notation, term: &Snippet, session: Session) -> Result<Self> {
        Self::with(notation, session, |exercise, limits| Lesson::new(exercise, term, limits))
    }

    fn with(
        notation: &Notation,
        mut session: Session,
        begin: impl FnOnce(&Exercise, Limits) -> Result<Lesson>,
    ) -> Result<Self> {
        let (exercise, limits) = (notation.exercise()?, session.limits);
        let lesson = session.without_effects(notation, || begin(exercise, limits))?;
        Ok(Self { lesson, notation: notation.clone(), session })
    }

    fn enter<T>(&mut self, work: impl FnOnce(&mut Lesson) -> T) -> T {
        self.session.without_effects(&self.notation, || work(&mut self.lesson))
    }

    /// Answers one line: a step, `> TERM`, or a command such as `:hint`. An empty line gives just the term and status.
    ///
    /// A line that cannot be read or carried out is diagnosed, and changes nothing.
    pub fn answer(&mut self, line: &str) -> Answer {
        self.enter(|lesson| lesson.answer(line))
    }

    /// Goes on with another version of the notation, by replaying the steps taken so far. If one no longer applies,
    /// the work goes on from before it, and the next answer says so.
    pub fn reload(&mut self, notation: &Notation) -> Result<()> {
        let exercise = notation.exercise()?;
        if !Arc::ptr_eq(&notation.0, &self.notation.0) {
            self.notation = notation.clone();
            self.enter(|lesson| lesson.replay(exercise));
        }
        Ok(())
    }
}

impl Session {
    /// A search runs code any number of times, so the code may have no effects.
    fn without_effects<T>(&mut self, notation: &Notation, work: impl FnOnce() -> T) -> T {
        with_stack(STACK, || self.enter(notation, |context, _| context.parsing(work)))
    }
}

impl std::fmt::Debug for Tutor {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Tutor({:?})", self.notation.name())
    }
}

impl Notation {
    /// Begins work on `term` with its steps and strategies.
    pub fn tutor(&self, term: impl Into<Source>) -> Result<Tutor> {
        Tutor::new(self, term, Session::new())
    }

    fn exercise(&self) -> Result<&Exercise> {
        self.0.exercise.as_ref().ok_or_else(|| {
            Error::setup(format!("{} has no steps or strategies", self.name()))
                .with_help("a notation for the tutor has the tables [steps] and [strategies]")
        })
    }

    /// Tries the steps on seeded problems, if the exercise has `problems` and `equivalent`.
    pub(super) fn try_problems(&self, limits: Limits) -> Vec<Trial> {
        let (Some(exercise), mut session) = (&self.0.exercise, Session::new()) else { return vec![] };
        session.set_limits(limits);
        let examples: Vec<_> = self.0.drafts[0].examples.iter().filter_map(|it| Example::read(it).ok()).collect();
        let findings = session.without_effects(self, || exercise.try_problems(&examples, limits));
        let trial = |(place, claim, fault): (_, String, Option<_>)| {
            Trial::of(&place, claim.clone(), Ok(fault.unwrap_or(claim)))
        };
        findings.into_iter().map(trial).collect()
    }

    /// Each line must be as the strategy expects, unless the example gives a status or a diagnosis.
    pub(super) fn try_lesson(&self, example: &Item, limits: Limits) -> Result<Vec<Trial>> {
        let (example, mut session) = (Example::read(example)?, Session::new());
        session.set_limits(limits);
        let mut tutor = Tutor::begin(self, example.term, session)?;
        let mut trials = Vec::new();
        let mut expect = |place: &Place, expected: &str, actual: &str, answer: &Answer| {
            let trial = Trial::of(place, expected.into(), Ok(actual.into()));
            let why = answer.message.as_ref().filter(|_| !trial.passed);
            trials.push(Trial { actual: why.map_or(trial.actual.clone(), |why| format!("{actual}: {why}")), ..trial });
        };
        let mut last = tutor.answer("");
        for (index, line) in example.lines.iter().enumerate() {
            last = tutor.answer(line.text());
            let is_judged_below =
                (example.diagnosis.is_some() || example.correct.is_some()) && index + 1 == example.lines.len();
            let is_refused = |found: &Diagnosis| match found {
                Diagnosis::Expected => false,
                Diagnosis::Syntax => true,
                _ => example.status.is_none() && example.diagnosis.is_none() && example.correct.is_none(),
            };
            if let Some(found) = last.diagnosis.filter(|found| !is_judged_below && is_refused(found)) {
                expect(&line.whole_place(), Diagnosis::Expected.name(), found.name(), &last);
            }
        }
        if let Some(diagnosis) = example.diagnosis {
            expect(&diagnosis.whole_place(), diagnosis.text(), last.diagnosis.map_or("none", Diagnosis::name), &last);
        }
        if let Some((place, correct)) = example.correct {
            let [expected, actual] =
                [Some(correct), last.correct].map(|it| it.map_or("none".into(), |it| it.to_string()));
            expect(place, &expected, &actual, &last);
        }
        if let Some(status) = example.status {
            expect(&status.whole_place(), status.text(), last.status.name(), &last);
        }
        if let Some(result) = example.result {
            let (expected, solved) = (tutor.enter(|lesson| lesson.printed(result))?, tutor.answer(":solve"));
            expect(&result.whole_place(), &expected, solved.result.as_deref().unwrap_or("no solution"), &solved);
        }
        if example.diagnosis.or(example.status).or(example.result).is_none() {
            let status = if last.status == Status::Finished { Status::OnTrack } else { last.status };
            expect(&example.term.whole_place(), Status::OnTrack.name(), status.name(), &last);
        }
        Ok(trials)
    }
}
