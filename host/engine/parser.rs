//! One text being parsed: chooses the engine, and holds what the engines share.

use super::failure::Failure;
use super::fast::{Machine, Outcome};
use super::general::Readings;
use super::lalr::Derivation;
use super::layout::Layouts;
use super::lexer::Lexemes;
use super::program::{Arguments, Ending, Mode, Path, Step, Watch};
use super::recover::Recovery;
use super::{Checks, Engine, Pattern, Spot, Variables};
use crate::grammar::demand::Detail;
use crate::grammar::lowered::{ContextId, RuleId, SiteId};
use crate::limits::Meter;
use crate::text::{Error, Limit, Result};
use crate::tree::Entry;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Levels of nesting from one look at the meter to the next. WebAssembly's stack holds few.
const SUBPARSES_BETWEEN_CHECKS: u64 = if cfg!(target_family = "wasm") { 8 } else { 256 };

/// Which match is looked for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    /// The preferred one that ends with the text.
    Whole,
    /// The preferred one, wherever it ends.
    Preferred,
    /// The preferred one that is not empty.
    NotEmpty,
    Longest,
    /// Whether there is one.
    Any,
    /// The preferred one that ends here.
    Until(Spot),
}

pub(crate) struct Found {
    pub spot: Spot,
    pub entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Observation {
    Tried,
    Matched,
    /// A rule that it called has matched.
    Resumed,
    /// The rest are about agents, and come with a stretch from `pos` to `next`: the piece, or what was seen in it.
    Handed,
    Saw,
    Settled,
    Refused,
}

pub(crate) type Observer<'a> = &'a mut dyn FnMut(Observation, RuleId, Spot);

pub(crate) struct Parser<'a> {
    pub engine: &'a Engine,
    /// Cut off where the piece being parsed ends.
    pub text: &'a str,
    /// Where that piece begins.
    pub start: usize,
    pub checks: &'a mut dyn Checks,
    pub meter: Meter,
    /// Turns the fast path off.
    pub general_only: bool,
    /// What the parser that steers a contextual lexer refuses is not tried again.
    pub lalr_only: bool,
    /// What the trees that it finds are for.
    pub detail: Detail,
    pub observer: Option<Observer<'a>>,
    /// Takes more trouble to find out whether a whole match is the only reading.
    pub seeks_rivals: bool,
    /// The last match found is known to be the only reading.
    pub is_surely_unique: bool,
    /// It is known not to be.
    pub is_surely_ambiguous: bool,
    /// Where a limit was reached, if that is known.
    pub stopped_at: Option<u32>,
    /// The furthest that any reading has consumed.
    pub(super) furthest: u32,
    pub(super) failure: Failure,
    pub(super) recovery: Recovery,
    pub(super) layouts: Layouts,
    /// By unit, if any has a lexer.
    pub(super) lexemes: Vec<Lexemes>,
    /// The parse that has steered a contextual lexer through all the text.
    pub(super) derivation: Option<Derivation>,
    /// The ends of parses inside parses inside this one, which could else be repeated exponentially often.
    subparses: FxHashMap<(RuleId, Spot, Goal), Option<Spot>>,
    /// Parses inside this one that are under way.
    nesting: u64,
    /// Where the innermost began, and how many around it began there too.
    stalled: (u32, u64),
    /// Kept for their buffers.
    #[allow(clippy::vec_box, reason = "one is moved in and out for every token that needs a parse")]
    idle: Vec<Box<Machine>>,
}

impl<'a> Parser<'a> {
    pub fn new(engine: &'a Engine, text: &'a str, checks: &'a mut dyn Checks, meter: Meter) -> Self {
        Self {
            engine,
            text,
            start: 0,
            checks,
            meter,
            general_only: false,
            lalr_only: false,
            detail: Detail::All,
            observer: None,
            seeks_rivals: false,
            is_surely_unique: false,
            is_surely_ambiguous: false,
            stopped_at: None,
            furthest: 0,
            failure: Failure::default(),
            recovery: Recovery::default(),
            layouts: Layouts::default(),
            lexemes: engine
                .lexers
                .iter()
                .filter(|_| !engine.lalr_tables.is_empty())
                .map(|_| Lexemes::default())
                .collect(),
            derivation: None,
            subparses: FxHashMap::default(),
            nesting: 0,
            stalled: (u32::MAX, 0),
            idle: Vec::new(),
        }
    }

    /// From now on the input is `text[start..]`.
    pub fn narrow(&mut self, text: &'a str, start: usize) {
        if !std::ptr::eq(text, self.text) {
            self.lexemes.fill_with(Lexemes::default);
            self.derivation = None;
        }
        (self.text, self.start, self.furthest) = (text, start, start as u32);
        if !self.subparses.is_empty() {
            self.subparses = FxHashMap::default();
        }
    }

    /// How far the last search has read.
    pub fn furthest(&self) -> usize {
        self.furthest as usize
    }

    pub fn set_furthest(&mut self, furthest: usize) {
        self.furthest = furthest as u32;
    }

    pub(super) fn mode(&self, goal: Goal, tree: bool) -> Mode {
        let is_watched = self.observer.is_some() || self.failure.is_on() || self.recovery.is_on();
        let path = match goal {
            _ if self.general_only => Path::General,
            Goal::Whole if self.seeks_rivals && !is_watched => Path::FastInFull,
            _ => Path::Fast,
        };
        let watch = match self.observer {
            _ if !is_watched || self.nesting > 0 => Watch::Nothing,
            Some(_) => Watch::Rules,
            None => Watch::Failures,
        };
        Mode {
            path,
            ending: if goal == Goal::Whole { Ending::WithText } else { Ending::Anywhere },
            detail: if tree { self.detail } else { Detail::Checks },
            watch,
        }
    }

    /// Matches `rule` from `spot` on. The entries are meaningful only if `tree` is asked for.
    pub fn find(&mut self, rule: RuleId, spot: Spot, goal: Goal, tree: bool) -> Result<Option<Found>> {
        let mode = self.mode(goal, tree);
        let is_ordered = tree || matches!(goal, Goal::Preferred | Goal::NotEmpty);
        self.furthest = spot.pos;
        if goal == Goal::Whole
            && !mode.is_watched()
            && let Some(found) = self.derived(rule, spot, tree)?
        {
            return Ok(Some(found));
        }
        if mode.is_fast() {
            let mut outcome = self.run_machine(rule, mode, spot, goal, is_ordered)?;
            if matches!(outcome, Outcome::OutOfOrder) {
                outcome = self.run_machine(rule, Mode { path: Path::FastInOrder, ..mode }, spot, goal, is_ordered)?;
            }
            match outcome {
                Outcome::Found(found) => return Ok(Some(found)),
                Outcome::NotFound => return Ok(None),
                Outcome::TooHard | Outcome::OutOfOrder => {}
            }
            // With no entries to make, far more readings meet, so this may still find out that there is none.
            if tree
                && !mode.is_watched()
                && matches!(self.run_machine(rule, self.mode(goal, false), spot, goal, false)?, Outcome::NotFound)
            {
                return Ok(None);
            }
        }
        let found = Readings::of(self, rule, mode.general(), spot, goal, false)?.best(self, is_ordered);
        (self.is_surely_unique, self.is_surely_ambiguous) = (false, false);
        found
    }

    pub(super) fn run_machine(
        &mut self,
        rule: RuleId,
        mode: Mode,
        spot: Spot,
        goal: Goal,
        is_ordered: bool,
    ) -> Result<Outcome> {
        let mut machine = self.idle.pop().unwrap_or_default();
        let outcome = machine.run(self, rule, mode, spot, goal, is_ordered);
        self.idle.extend(machine.is_small().then_some(machine));
        outcome
    }

    /// Every reading of `rule` from `spot` on, perhaps told apart `by_value`.
    pub fn readings(&mut self, rule: RuleId, spot: Spot, goal: Goal, by_value: bool) -> Result<Readings<'a>> {
        self.furthest = spot.pos;
        Readings::of(self, rule, self.mode(goal, true).general(), spot, goal, by_value)
    }

    /// A parse that is no part of any reading: a lookahead, or the inside of a token.
    pub(super) fn subparse(&mut self, rule: RuleId, spot: Spot, goal: Goal) -> Result<Option<Spot>> {
        if let Some(&known) = self.subparses.get(&(rule, spot, goal)) {
            return Ok(known);
        }
        let end = self.search_subparse(rule, spot, goal)?.0;
        if self.nesting > 0 {
            self.subparses.insert((rule, spot, goal), end);
        }
        Ok(end)
    }

    /// Also answers with how far it has read.
    pub(super) fn search_subparse(&mut self, rule: RuleId, spot: Spot, goal: Goal) -> Result<(Option<Spot>, u32)> {
        if self.nesting % SUBPARSES_BETWEEN_CHECKS == SUBPARSES_BETWEEN_CHECKS - 1 {
            self.meter.check()?;
        }
        if self.nesting >= self.meter.limits.depth {
            return Err(self.too_deep(spot.next));
        }
        let outer = self.stalled;
        self.stalled = (spot.next, if outer.0 == spot.next { outer.1 + 1 } else { 0 });
        if self.stalled.1 > self.meter.limits.expansions {
            self.stopped_at = Some(spot.ahead());
            let what = "a lookahead or a token keeps asking itself at one place";
            return Err(Error::limit(Limit::Expansions, self.meter.limits.expansions, what));
        }
        let (furthest, was_on) = (self.furthest, self.failure.pause());
        self.nesting += 1;
        let found = crate::limits::with_stack(256 << 10, || self.find(rule, spot, goal, false));
        (self.nesting, self.stalled) = (self.nesting - 1, outer);
        self.checks.forget_after(0);
        let read = std::mem::replace(&mut self.furthest, furthest);
        self.failure.resume(was_on);
        Ok((found?.map(|found| found.spot), read))
    }

    pub fn too_deep(&mut self, next: u32) -> Error {
        self.stopped_at = Some(next & !super::spot::PENDING);
        Error::limit(Limit::Depth, self.meter.limits.depth, "the input is nested too deeply")
    }

    /// Refuses a piece that has too many different values.
    pub(super) fn check_values(&mut self, values: u64, end: Spot) -> Result<()> {
        if values <= self.meter.limits.expansions {
            return Ok(());
        }
        self.stopped_at = Some(end.pos);
        Err(Error::limit(Limit::Expansions, self.meter.limits.expansions, "one piece has ever more values"))
    }

    /// Takes a step that leaves no entry and has one outcome at most.
    pub(super) fn plain_step(&mut self, step: &Step, spot: Spot) -> Result<Option<Spot>> {
        Ok(match *step {
            Step::Peek { terminal, context, negative } => {
                let is_there = self.peek(terminal, context, spot)?.is_some();
                match (is_there, negative) {
                    (false, false) => self.failure.expect(terminal, spot),
                    (true, true) => self.failure.expect_other(spot),
                    _ => {}
                }
                (is_there != negative).then_some(spot)
            }
            Step::Assert { assertion, context } => self.assert(assertion, context, spot)?,
            Step::Look { rule, negative } => self.looks_at(rule, negative, spot)?.then_some(spot),
            Step::Skip(context) => Some(self.leave(context, 0, spot)?),
            Step::Check(site) => self.ask(site, spot, &[])?.map(|variables| Spot { variables, ..spot }),
            Step::Forget => Some(Spot { variables: Variables { locals: 0, ..spot.variables }, ..spot }),
            Step::Times { site, terminal, context } => self.take_times(site, terminal, context, spot)?,
            Step::Observe(observation, rule) => {
                if let Some(observer) = &mut self.observer {
                    observer(observation, rule, spot);
                }
                Some(spot)
            }
            Step::Expect { .. } => Some(spot),
            _ => None,
        })
    }

    /// The spot at which a callee starts.
    pub(super) fn entering(
        &mut self,
        arguments: Arguments,
        bridge: Option<(ContextId, ContextId)>,
        spot: Spot,
    ) -> Result<Option<Spot>> {
        let variables = match arguments {
            Arguments::None => Some(Variables { locals: 0, ..spot.variables }),
            Arguments::Shared => Some(spot.variables),
            Arguments::From(site) => self.ask(site, spot, &[])?,
        };
        let next = match bridge {
            Some((inner, _)) => self.skip(inner, spot.next, spot.layout)?,
            None => spot.next,
        };
        Ok(variables.map(|variables| Spot { variables, next, ..spot }))
    }

    /// The items of the array at a site.
    pub(super) fn items(&mut self, site: SiteId, spot: Spot) -> Result<Arc<[u32]>> {
        Ok(match self.ask(site, spot, &[])?.map(|value| self.checks.inspect(value.locals)) {
            Some(Pattern::Array(items)) => items,
            _ => Arc::default(),
        })
    }

    /// Whether a match that began at `start` and ends at `spot` is one that `goal` takes.
    pub(super) fn reaches(&mut self, goal: Goal, start: u32, spot: Spot) -> bool {
        let is_taken = match goal {
            Goal::Whole => spot.next as usize == self.text.len(),
            Goal::NotEmpty => spot.pos > start,
            Goal::Until(end) => return spot == end,
            _ => true,
        };
        if !is_taken {
            self.failure.expect(crate::grammar::lowered::END, spot);
        }
        // A pass that looks for what is expected goes through all readings.
        is_taken && !self.failure.is_on()
    }
}
