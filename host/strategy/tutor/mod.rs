//! The tutor: judges each line of a student's work, and advises.

mod advice;
mod answer;
mod draw;
mod explain;
mod line;
mod saved;
mod track;

pub use answer::{Answer, Diagnosis, Drawing, Hint, SavedWork, Status};

use super::Exercise;
use super::criteria::Judgement;
use super::effort::{Doubt, one_line};
use super::step::{Guesses, Rewrite};
use crate::limits::Limits;
use crate::term::Term;
use crate::text::{Error, ErrorKind, Result, Snippet, Source};
use line::{HELP, Line, Wanted, read_line};
use rustc_hash::FxHashSet;
use saved::Work;
use std::sync::Arc;
use track::{Standing, Track};

/// One student's work on one problem.
pub(crate) struct Lesson {
    track: Track,
    /// What a reload has to tell, in the next answer.
    news: Option<String>,
}

impl Lesson {
    pub fn new(exercise: &Exercise, term: &Snippet, limits: Limits) -> Result<Self> {
        limits.check_input("the term", term.text().len())?;
        let problem = exercise.criteria.read(term, limits).map_err(|error| match error.kind {
            ErrorKind::Limit => error,
            _ => Error { kind: ErrorKind::Input, ..error },
        })?;
        Ok(Self::of(exercise, &Work { problem, records: vec![] }, limits))
    }

    pub fn random(exercise: &Exercise, seed: u64, limits: Limits) -> Result<Self> {
        Ok(Self::of(exercise, &Work { problem: exercise.criteria.problem(seed)?, records: vec![] }, limits))
    }

    pub fn resume(exercise: &Exercise, saved: &Source, limits: Limits) -> Result<Self> {
        Ok(Self::of(exercise, &Work::read(saved, limits)?, limits))
    }

    fn of(exercise: &Exercise, work: &Work, limits: Limits) -> Self {
        let track = Track::replaying(exercise, limits, work);
        let news = work.records.get(track.taken.len()).map(|lost| {
            let what = match lost.step.as_ref().filter(|_| !exercise.criteria.is_given) {
                Some((call, position)) if position.is_empty() => format!("`{}` no longer applies", call.term),
                Some((call, position)) => format!("`{} at {position:?}` no longer applies", call.term),
                None => format!("{} no longer follows", exercise.criteria.shown(&lost.result)),
            };
            format!("The exercise has changed and {what}, so the work goes on from before it.")
        });
        Self { track, news }
    }

    /// A term as answers show it.
    pub fn printed(&self, term: &Snippet) -> Result<String> {
        let criteria = self.track.criteria();
        Ok(criteria.shown(&criteria.read(term, Limits::default())?))
    }

    pub fn replay(&mut self, exercise: &Exercise) {
        let fresh = Self::of(exercise, &self.track.work(), self.track.machine.effort.limits);
        *self = Self { news: fresh.news.or(self.news.take()), ..fresh };
    }

    pub fn answer(&mut self, line: &str) -> Answer {
        self.track.machine.effort.begin_line();
        self.track.make_room(self.track.taken.len());
        self.track.machine.begin_line();
        let machine = &self.track.machine;
        let mut answer = match read_line(line, &machine.exercise, machine.effort.limits) {
            Err(error) => Answer::saying(one_line(&error)).judged(Diagnosis::Syntax),
            Ok(line) => self.carry_out(line),
        };
        let standing = self.track.standing();
        let excuse = if let Standing::Unknown(_, excuse) = &standing { Some(excuse.clone()) } else { None };
        let messages: Vec<String> = self.news.take().into_iter().chain(answer.message.or(excuse)).collect();
        answer.message = (!messages.is_empty()).then(|| messages.join(" "));
        Answer { term: self.track.criteria().shown(self.track.term()), status: standing.status(), ..answer }
    }

    fn carry_out(&mut self, line: Line) -> Answer {
        let track = &mut self.track;
        match line {
            Line::Blank => Answer::blank(),
            Line::Step(wanted) => self.step(&wanted),
            Line::Working(target) => self.working(&target),
            Line::Hint => track.hint(),
            Line::Next => track.next(),
            Line::Solve => track.solve(),
            Line::Tree(file) => track.tree(file),
            Line::Save(file) => {
                Answer { saved: Some(SavedWork { file: file.into(), text: track.work().to_toml() }), ..Answer::blank() }
            }
            Line::State => Answer { state: Some(track.machine.describe(track.here().state)), ..Answer::blank() },
            Line::Undo if track.undo().is_empty() => Answer::saying("There is no step to take back."),
            Line::Undo => Answer::blank(),
            Line::Rewrites(wanted) => self.rewrites(&wanted),
            Line::Help => {
                let steps: Vec<&str> = track.machine.exercise.offered_steps().map(|step| step.title.text()).collect();
                Answer::saying(format!("{HELP}{}", steps.join(", ")))
            }
        }
    }

    /// An open argument gets the step's `choices`, or stands for any value, or else gets some likely values.
    fn rewrites(&mut self, Wanted { call, position }: &Wanted) -> Answer {
        let (track, is_open) = (&mut self.track, call.variables > 0);
        let (pool, blind) = (track.machine.pool(&[track.term()]), Guesses { is_blind: true, ..Guesses::default() });
        let mut found = track.rewrites(call, position.as_deref(), Guesses::default());
        for guesses in [blind, Guesses { pool: Some(&pool), ..blind }] {
            if is_open && found.is_empty() {
                track.machine.begin_search();
                found = track.rewrites(call, position.as_deref(), guesses);
            }
        }
        let (criteria, mut seen) = (track.criteria(), FxHashSet::default());
        let results = found.iter().map(|rewrite| &rewrite.result).filter(|&result| !is_open || seen.insert(result));
        let rewrites = Some(results.map(|result| criteria.shown_part(result)).collect());
        let is_sample = track.machine.effort.doubt.has(Doubt::CHOICE);
        let message = self.cut_short().or(is_sample.then(|| "Only some values were tried for the arguments.".into()));
        Answer { rewrites, message, ..Answer::blank() }
    }

    /// Why the last search ended early, if it did.
    fn cut_short(&self) -> Option<String> {
        let effort = &self.track.machine.effort;
        effort.doubt.has(Doubt::LIMIT).then(|| effort.excuse(Doubt::LIMIT))
    }

    fn step(&mut self, Wanted { call, position }: &Wanted) -> Answer {
        let (ways, criteria) =
            (self.track.rewrites(call, position.as_deref(), Guesses::default()), self.track.criteria());
        let (buggy, sound): (Vec<_>, Vec<_>) = ways.into_iter().partition(|rewrite| rewrite.step.is_buggy);
        let call = &call.term;
        if let Some(excuse) = self.cut_short() {
            return Answer::saying(excuse).judged(Diagnosis::Unknown);
        }
        let Some(first) = sound.first() else {
            if let Some(mistake) = buggy.first() {
                return self.mistake(mistake, self.track.term());
            }
            let place = position.as_ref().map_or(String::new(), |position| format!(" at {position:?}"));
            let refusal = self.track.machine.effort.refusal.take();
            let message =
                refusal.unwrap_or_else(|| format!("`{}` does not fit this term{place}.", criteria.named(call)));
            return Answer::saying(message).judged(Diagnosis::Inapplicable);
        };
        if sound.iter().any(|other| other.position != first.position)
            && sound.iter().any(|other| other.result != first.result)
        {
            let mut options: Vec<String> = sound.iter().map(|way| criteria.placed(way)).collect();
            options.dedup();
            let message =
                format!("It fits in several places. Say which: `{} at {:?}`.", criteria.named(call), first.position);
            return Answer { options: Some(options), ..Answer::saying(message) }.judged(Diagnosis::Ambiguous);
        }
        let mut readings: Vec<Vec<Arc<Rewrite>>> = sound.iter().map(|rewrite| vec![rewrite.clone()]).collect();
        // The strategy may write the same number another way, as 1/2 for 2/4.
        if call.args().iter().any(Term::is_number) {
            let state = self.track.here().state;
            let is_same = |other: &Rewrite| {
                let args = other.call.args().iter().zip(call.args());
                (other.call.name(), &other.result) == (call.name(), &first.result)
                    && other.call != *call
                    && args.into_iter().all(|(one, other)| one.amounts_to(other))
            };
            let moves = self.track.machine.moves(state, false);
            readings
                .extend(moves.list.iter().filter(|next| is_same(&next.rewrite)).map(|next| vec![next.rewrite.clone()]));
        }
        self.take_best(&readings)
    }

    fn working(&mut self, target: &Term) -> Answer {
        let (criteria, is_current) = (self.track.criteria(), target == self.track.term());
        let unchanged = || Answer::saying("That is the current term.").judged(Diagnosis::Unchanged);
        let answer = match self.track.judge(target) {
            None if is_current => unchanged(),
            None => self.explained(target, None).unwrap_or_else(|| {
                let obstacle = self.track.machine.effort.obstacle.as_ref().map(one_line);
                Answer::saying(obstacle.unwrap_or("No steps were found that lead there.".into()))
                    .judged(Diagnosis::Unknown)
            }),
            Some(_) if is_current => Answer { correct: Some(true), ..unchanged() },
            Some(Judgement::Unknown(why)) => {
                Answer { asked: &["correct"], ..Answer::saying(why) }.judged(Diagnosis::Unknown)
            }
            Some(Judgement::Right) => {
                let taken = self.explained(target, Some(true)).filter(|it| it.diagnosis != Some(Diagnosis::Unknown));
                let taken = taken.unwrap_or_else(|| {
                    self.track.jump(target);
                    Answer { hides_steps: true, ..Answer::blank() }.judged(Diagnosis::Detour)
                });
                Answer { correct: Some(true), ..taken }
            }
            Some(Judgement::Wrong(why)) => {
                let why = why.unwrap_or("It does not follow from the line before.".into());
                let wrong = || Answer::saying(format!("That is wrong. {why}")).judged(Diagnosis::Unknown);
                Answer { correct: Some(false), ..self.explained(target, Some(false)).unwrap_or_else(wrong) }
            }
        };
        // Of several steps, the line shows only the result.
        Answer { hides_steps: criteria.is_given && answer.steps.len() != 1 || answer.hides_steps, ..answer }
    }

    /// Takes the steps that lead to a line, or names the mistake among them.
    fn explained(&mut self, target: &Term, is_right: Option<bool>) -> Option<Answer> {
        let is_solvable = self.track.standing() == Standing::OnTrack;
        let state = self.track.here().state;
        let mut found = explain::explain(&mut self.track.machine, state, target, is_solvable, is_right);
        let best = found.first()?;
        if let Some(index) = best.mistake() {
            let before = best.steps[..index].last().map_or(self.track.term(), |previous| &previous.result);
            return Some(self.mistake(&best.steps[index], before));
        }
        found.retain(|explanation| explanation.mistake().is_none());
        Some(self.take_best(&found.into_iter().map(|explanation| explanation.steps).collect::<Vec<_>>()))
    }

    fn mistake(&self, rewrite: &Rewrite, before: &Term) -> Answer {
        let criteria = self.track.criteria();
        let plain = || match criteria.is_given {
            true => "That does not follow from the line before.".into(),
            false => format!("`{}` is not sound.", rewrite.call),
        };
        Answer::saying(criteria.hint(rewrite, before).unwrap_or_else(plain)).judged(Diagnosis::Buggy)
    }

    /// Takes the reading of a line that is kindest to the student. There is at least one.
    fn take_best(&mut self, readings: &[Vec<Arc<Rewrite>>]) -> Answer {
        let mut best = (u8::MAX, &readings[0]);
        for steps in readings.iter().filter(|_| readings.len() > 1) {
            let before = self.track.taken.len();
            let rank = match self.track.take(steps).map(|is_expected| (is_expected, self.track.standing())) {
                Ok((true, Standing::Finished | Standing::OnTrack)) => 0,
                Ok((true, Standing::Unknown(..))) => 1,
                Ok((true, _)) => 2,
                _ => 3,
            };
            self.track.taken.truncate(before);
            if rank < best.0 {
                best = (rank, steps);
            }
            // An unknown status has cost a whole search already.
            if rank <= 1 {
                break;
            }
        }
        match self.track.take(best.1) {
            Ok(is_expected) => {
                let exercise = &self.track.machine.exercise;
                let steps = best.1.iter().map(|step| exercise.criteria.placed(step)).collect();
                let hides_steps = !best.1.iter().all(|rewrite| exercise.may_name(&rewrite.step));
                let diagnosis = if is_expected { Diagnosis::Expected } else { Diagnosis::Detour };
                Answer { steps, hides_steps, ..Answer::blank() }.judged(diagnosis)
            }
            Err(doubt) => Answer::saying(self.track.machine.effort.excuse(doubt)).judged(Diagnosis::Unknown),
        }
    }
}
