//! The budget of a search, and what keeps its answer from being certain.

use super::code::Memo;
use crate::limits::{Limits, Meter};
use crate::script::with_context;
use crate::text::{Diagnostic, Error, ErrorKind, Limit, Severity};
use rustc_hash::FxHashMap;

/// Few states can still cost a lot, when their terms are huge. A unit is about one node of a term handled.
const WORK_PER_STATE: u64 = 100;

/// A low `search` limit still leaves room to take one step on a large term.
const LEAST_WORK: u64 = 1_000_000;

/// What a search works out is mostly needed again soon, or not at all.
const MOST_REMEMBERED: usize = 20_000;

const WORK_BETWEEN_METER_READINGS: u64 = 20_000;

/// Why a result may lack some possibilities. What it does hold is always right.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Doubt(u8);

impl Doubt {
    pub const NONE: Self = Self(0);
    /// Work was cut short; the result must not be remembered.
    pub const LIMIT: Self = Self(1);
    /// A placeholder stood where the value matters, so that trying real values may help.
    pub const PLACEHOLDER: Self = Self(2);
    /// Only some values were tried for an argument that the student may choose.
    pub const CHOICE: Self = Self(4);
    /// Left recursion through `//` was unfolded only so far.
    pub const UNFOLDING: Self = Self(8);

    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl std::ops::BitOrAssign for Doubt {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Amount {
    pub states: u64,
    pub work: u64,
}

impl Amount {
    /// That many states, and the work that goes with them.
    pub fn of_states(states: u64) -> Self {
        Self { states, work: states.saturating_mul(WORK_PER_STATE) }
    }
}

pub(super) struct Effort {
    pub limits: Limits,
    meter: Meter,
    next_reading: u64,
    pub spent: Amount,
    ceiling: Amount,
    /// Gathered since it was last taken.
    pub doubt: Doubt,
    /// The limit, other than `search`, that cut work short.
    pub obstacle: Option<Error>,
    /// Why the last step that was tried said no, if it used `fail`.
    pub refusal: Option<String>,
    /// Values have been guessed in this search, so an error in code says nothing about the notation.
    pub has_guessed: bool,
    /// How many errors code has met.
    pub errors: u64,
    pub last_error: Option<Error>,
    pub memo: Memo,
    /// It follows a step of the student's, and does not predict one. Whatever is remembered is kept apart by this.
    pub is_tracking: bool,
}

impl Effort {
    pub fn new(limits: Limits) -> Self {
        let mut effort = Self {
            limits,
            meter: Meter::start(limits),
            next_reading: 0,
            spent: Amount::default(),
            ceiling: Amount::default(),
            doubt: Doubt::NONE,
            obstacle: None,
            refusal: None,
            has_guessed: false,
            errors: 0,
            last_error: None,
            memo: Memo::default(),
            is_tracking: false,
        };
        effort.begin_search();
        effort
    }

    /// For one run of code outside any search.
    pub fn for_one_call() -> Self {
        with_context(|context| Self { meter: context.meter.clone(), ..Self::new(context.meter.limits) })
    }

    /// Time and memory are measured for each line that the student enters.
    pub fn begin_line(&mut self) {
        (self.meter, self.obstacle, self.refusal) = (with_context(|context| context.meter.clone()), None, None);
    }

    pub fn begin_search(&mut self) {
        let whole = Amount::of_states(self.limits.search);
        self.ceiling = Amount { work: whole.work.clamp(LEAST_WORK, u64::MAX / 4), ..whole };
        (self.spent, self.next_reading, self.doubt, self.has_guessed) = (Amount::default(), 0, Doubt::NONE, false);
    }

    pub fn left(&self) -> Amount {
        Amount {
            states: self.ceiling.states.saturating_sub(self.spent.states),
            work: self.ceiling.work.saturating_sub(self.spent.work),
        }
    }

    /// A `parts`th of what is left.
    pub fn share(&self, parts: u64) -> Amount {
        Amount { states: self.left().states.div_ceil(parts), work: self.left().work.div_ceil(parts) }
    }

    /// Allows at most `most` more, until the result is handed to [`Self::widen`].
    pub fn narrow(&mut self, most: Amount) -> Amount {
        let narrow = Amount {
            states: self.spent.states + most.states.min(self.left().states),
            work: self.spent.work.saturating_add(most.work.min(self.left().work)),
        };
        std::mem::replace(&mut self.ceiling, narrow)
    }

    pub fn widen(&mut self, ceiling: Amount) {
        self.ceiling = ceiling;
    }

    /// False once the budget is used up.
    pub fn spend(&mut self, work: u64) -> bool {
        self.spent.work = self.spent.work.saturating_add(work);
        if self.spent.work >= self.next_reading {
            self.next_reading = self.spent.work.saturating_add(WORK_BETWEEN_METER_READINGS);
            if let Err(error) = self.meter.check() {
                self.give_up(error);
            }
        }
        let has_room = self.spent.work <= self.ceiling.work && self.spent.states <= self.ceiling.states;
        self.doubt |= if has_room { Doubt::NONE } else { Doubt::LIMIT };
        has_room
    }

    /// Counts a state of a search.
    pub fn visit(&mut self) -> bool {
        self.spent.states += 1;
        self.spend(1)
    }

    /// Counts new states that a state leads to. They are held even if they are never visited, so with many steps to
    /// choose from they would fill the memory first.
    pub fn keep(&mut self, states: u64) {
        self.spend(states * WORK_PER_STATE / 2);
    }

    /// Notes that one branch of the work was dropped.
    pub fn cut(&mut self, why: Error) {
        self.doubt |= Doubt::LIMIT;
        self.obstacle.get_or_insert(why);
    }

    fn give_up(&mut self, why: Error) {
        self.cut(why);
        self.spent.work = u64::MAX / 2;
    }

    /// A mistake in the notation that only running it shows is reported once. A limit ends the search.
    pub fn report(&mut self, error: Error) {
        (self.errors, self.last_error) = (self.errors + 1, Some(error.clone()));
        if error.kind() == ErrorKind::Limit {
            return self.give_up(error);
        }
        for diagnostic in error.diagnostics.into_iter().filter(|_| !self.has_guessed) {
            if let Some(place) = diagnostic.place().cloned() {
                with_context(|context| {
                    context.warn(&place, || Diagnostic { severity: Severity::Warning, ..diagnostic })
                });
            }
        }
    }

    /// Says why a search with this doubt has no answer.
    pub fn excuse(&self, doubt: Doubt) -> String {
        if doubt.has(Doubt::LIMIT) {
            let search = || Error::limit(Limit::Search, self.limits.search, "the search did not finish");
            one_line(&self.obstacle.clone().unwrap_or_else(search))
        } else if doubt.has(Doubt::UNFOLDING) {
            "the search did not finish: a strategy is left recursive through `//`".into()
        } else {
            "it depends on an argument that the strategy leaves open; a step can list its values in `choices`".into()
        }
    }
}

/// What is wrong and what to do about it, without the place.
pub(super) fn one_line(error: &Error) -> String {
    let diagnostic = &error.diagnostics[0];
    std::iter::once(&diagnostic.message).chain(&diagnostic.help).cloned().collect::<Vec<_>>().join("; ")
}

/// Adds to a memo, which is emptied when it is full.
pub(super) fn remember<K: Eq + std::hash::Hash, V>(memo: &mut FxHashMap<K, V>, key: K, value: V) {
    if memo.len() >= MOST_REMEMBERED {
        memo.clear();
    }
    memo.insert(key, value);
}
