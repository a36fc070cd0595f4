//! The steps taken so far, and where each left the strategy.

use super::Status;
use super::saved::{Record, Work};
use crate::limits::{Limits, deeper};
use crate::strategy::Exercise;
use crate::strategy::bindings::Portable;
use crate::strategy::criteria::{Criteria, Judgement};
use crate::strategy::effort::Doubt;
use crate::strategy::machine::{Machine, StateId, Verdict};
use crate::strategy::step::{Guesses, Rewrite};
use crate::term::Term;
use std::sync::Arc;

/// Left recursion through `//` is unfolded at least this much further than the number of steps taken.
const SPARE_UNFOLDINGS: usize = 2;

/// Below this many states, forgetting what was found is not worth it.
const STATES_ALWAYS_KEPT: u64 = 100_000;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Standing {
    Finished,
    OnTrack,
    /// The work is sound, and the strategy can go on only from an earlier line.
    Astray,
    Dead,
    /// With the reason.
    Unknown(Doubt, String),
}

#[derive(Clone)]
pub(super) struct Point {
    pub state: StateId,
    /// Why some ways through the strategy to here may be missing.
    pub doubt: Doubt,
    /// The strategy starts here, for the first time or again.
    pub is_start: bool,
    standing: Option<Standing>,
}

#[derive(Clone)]
pub(super) struct Taken {
    /// None for a right line that no steps reach.
    pub rewrite: Option<Arc<Rewrite>>,
    pub point: Point,
    /// It is a later step of a detour that was entered as one line, and is undone with the one before it.
    continues_detour: bool,
}

pub(super) struct Track {
    pub machine: Machine,
    start: Point,
    pub taken: Vec<Taken>,
    /// How many states the steps themselves took, when they were last replayed.
    own_states: usize,
}

impl Standing {
    pub fn status(&self) -> Status {
        match self {
            Self::Finished => Status::Finished,
            Self::OnTrack | Self::Astray => Status::OnTrack,
            Self::Dead => Status::Dead,
            Self::Unknown(..) => Status::Unknown,
        }
    }

    fn is_hopeful(&self) -> bool {
        matches!(self.status(), Status::Finished | Status::OnTrack)
    }
}

impl Point {
    fn start(machine: &mut Machine, term: &Term) -> Self {
        Self { state: machine.start(term), doubt: Doubt::NONE, is_start: true, standing: None }
    }
}

impl Track {
    pub fn new(exercise: &Exercise, limits: Limits, term: &Term, steps: usize) -> Self {
        let mut machine = Machine::new(exercise, limits, 2 * (steps + SPARE_UNFOLDINGS));
        let start = Point::start(&mut machine, term);
        Self { machine, start, taken: vec![], own_states: 0 }
    }

    pub fn criteria(&self) -> Arc<Criteria> {
        self.machine.exercise.criteria.clone()
    }

    pub fn here(&self) -> &Point {
        self.taken.last().map_or(&self.start, |taken| &taken.point)
    }

    fn here_mut(&mut self) -> &mut Point {
        self.taken.last_mut().map_or(&mut self.start, |taken| &mut taken.point)
    }

    pub fn problem(&self) -> &Term {
        self.machine.term(self.start.state)
    }

    pub fn term(&self) -> &Term {
        self.machine.term(self.here().state)
    }

    /// The ways to carry out a step on the current term, strategy aside.
    pub fn rewrites(&mut self, call: &Portable, position: Option<&[u32]>, guesses: Guesses) -> Vec<Arc<Rewrite>> {
        let term = self.term().clone();
        let mut rewrites = self.machine.tracking(true, |machine| machine.rewrites(call, &term, guesses));
        rewrites.retain(|rewrite| position.is_none_or(|position| position == rewrite.position));
        rewrites
    }

    /// Whether a line is right. A sound step may have led to a term that `equivalent` cannot compare even with itself,
    /// and then the problem stands in for it.
    pub fn judge(&self, line: &Term) -> Option<Judgement> {
        let (criteria, term) = (&self.machine.exercise.criteria, self.term());
        match criteria.judge(term, line)? {
            Judgement::Wrong(_) if criteria.judge(term, term) != Some(Judgement::Right) => {
                criteria.judge(self.problem(), line)
            }
            judgement => Some(judgement),
        }
    }

    /// Takes steps, and says whether they keep to the strategy. If that cannot be told it takes none.
    pub fn take(&mut self, steps: &[Arc<Rewrite>]) -> Result<bool, Doubt> {
        let before = self.taken.len();
        self.make_room(before + steps.len());
        steps.iter().for_each(|rewrite| self.push(rewrite.clone(), false));
        let &Point { state, doubt, .. } = self.here();
        if self.machine.is_within_strategy(state) && self.taken[before..].iter().all(|taken| !taken.point.is_start) {
            return Ok(true);
        }
        if doubt != Doubt::NONE && doubt != Doubt::UNFOLDING && self.criteria().ready.is_none() {
            self.taken.truncate(before);
            return Err(doubt);
        }
        self.taken[before..].iter_mut().skip(1).for_each(|taken| taken.continues_detour = true);
        Ok(false)
    }

    /// Takes a line that no steps reach.
    pub fn jump(&mut self, term: &Term) {
        let state = self.machine.outside_strategy(term);
        self.arrive(None, state, Doubt::NONE, false);
    }

    fn push(&mut self, rewrite: Arc<Rewrite>, continues_detour: bool) {
        let &Point { state, mut doubt, .. } = self.here();
        self.machine.begin_search();
        let (state, more) = self.machine.tracking(true, |machine| machine.after(state, &rewrite));
        doubt |= more;
        self.arrive(Some(rewrite), state, doubt, continues_detour);
    }

    fn arrive(&mut self, rewrite: Option<Arc<Rewrite>>, state: StateId, doubt: Doubt, continues_detour: bool) {
        let point = Point { state, doubt, is_start: false, standing: None };
        self.taken.push(Taken { rewrite, point, continues_detour });
        if !self.machine.is_within_strategy(state) && self.criteria().ready.is_some() {
            self.restart();
        }
    }

    /// Starts the strategy again on the current term. Gives the point as it was.
    fn restart(&mut self) -> Point {
        let term = self.term().clone();
        let fresh = Point::start(&mut self.machine, &term);
        std::mem::replace(self.here_mut(), fresh)
    }

    /// Gives what it has taken back, in the order in which that was taken.
    pub fn undo(&mut self) -> Vec<Taken> {
        self.taken.split_off(self.taken.iter().rposition(|taken| !taken.continues_detour).unwrap_or(0))
    }

    /// Does `work` as if after `:undo`.
    pub fn one_back<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let undone = self.undo();
        let result = deeper(|| work(self));
        self.taken.extend(undone);
        result
    }

    /// Starts afresh, with the same steps, if that many steps need deeper unfolding or old searches hold much memory.
    pub fn make_room(&mut self, steps: usize) {
        let is_shallow = self.machine.has_unfolded && steps + SPARE_UNFOLDINGS > self.machine.unfoldings;
        let spare = self.machine.effort.limits.search.max(STATES_ALWAYS_KEPT);
        if is_shallow || (self.machine.state_count() - self.own_states) as u64 > spare {
            let mut fresh = Self::new(&self.machine.exercise, self.machine.effort.limits, self.problem(), steps);
            std::mem::swap(&mut fresh.machine.effort, &mut self.machine.effort);
            fresh.start.standing = self.start.standing.take().filter(|_| !is_shallow);
            for Taken { rewrite, point, continues_detour } in &mut self.taken {
                match rewrite {
                    Some(rewrite) => fresh.push(rewrite.clone(), *continues_detour),
                    None => fresh.jump(self.machine.term(point.state)),
                }
                if point.is_start {
                    fresh.restart();
                }
                fresh.here_mut().standing = point.standing.take().filter(|_| !is_shallow);
            }
            *self = Self { own_states: fresh.machine.state_count(), ..fresh };
        }
    }

    pub fn work(&self) -> Work {
        let record = |Taken { rewrite, point, continues_detour }: &Taken| Record {
            step: rewrite.as_ref().map(|it| (Portable { term: it.call.clone(), variables: 0 }, it.position.clone())),
            result: self.machine.term(point.state).clone(),
            continues: *continues_detour,
        };
        Work { problem: self.problem().clone(), records: self.taken.iter().map(record).collect() }
    }

    /// The same work in any version of the exercise, up to the first record that does not hold in it.
    pub fn replaying(exercise: &Exercise, limits: Limits, work: &Work) -> Self {
        let mut fresh = Self::new(exercise, limits, &work.problem, work.records.len());
        fresh.machine.effort.begin_line();
        for Record { step, result, continues } in &work.records {
            fresh.machine.begin_search();
            let ways =
                step.iter().flat_map(|(call, position)| fresh.rewrites(call, Some(position), Guesses::default()));
            let new = ways.filter(|new| !new.step.is_buggy).min_by_key(|new| new.result != *result);
            let is_right = || fresh.judge(result) == Some(Judgement::Right);
            match new {
                Some(new) if new.result == *result || !is_right() => fresh.push(new, *continues),
                _ if is_right() => fresh.jump(result),
                _ => break,
            }
            // Whether the strategy starts again here is settled as it was when the line was entered.
            if exercise.criteria.ready.is_some() {
                fresh.standing();
            }
        }
        Self { own_states: fresh.machine.state_count(), ..fresh }
    }

    pub fn standing(&mut self) -> Standing {
        let standing = self.here().standing.clone().unwrap_or_else(|| self.assess());
        self.here_mut().standing.insert(standing).clone()
    }

    fn assess(&mut self) -> Standing {
        let criteria = self.criteria();
        if criteria.is_ready(self.term()) {
            return Standing::Finished;
        }
        let found = self.search();
        let is_cut_short = matches!(found, Standing::Unknown(doubt, _) if doubt.has(Doubt::LIMIT));
        if found.is_hopeful() || is_cut_short || criteria.ready.is_none() || self.taken.is_empty() {
            return found;
        }
        if !self.here().is_start {
            let old = self.restart();
            if self.search().is_hopeful() {
                return Standing::OnTrack;
            }
            *self.here_mut() = old;
        }
        if self.one_back(Self::standing).is_hopeful() { Standing::Astray } else { found }
    }

    fn search(&mut self) -> Standing {
        let &Point { state, doubt, .. } = self.here();
        self.machine.begin_search();
        let doubt = match self.machine.verdict(state) {
            Verdict::Solvable if self.machine.is_end(state) => return Standing::Finished,
            Verdict::Solvable => return Standing::OnTrack,
            Verdict::Dead if doubt == Doubt::NONE || !self.machine.is_within_strategy(state) => return Standing::Dead,
            Verdict::Dead => doubt,
            Verdict::Unknown(doubt) => doubt,
        };
        let is_for_authors = self.criteria().is_given && !doubt.has(Doubt::LIMIT);
        let excuse =
            if is_for_authors { "no way to an answer was found".into() } else { self.machine.effort.excuse(doubt) };
        Standing::Unknown(doubt, excuse)
    }
}
