//! What all code in one session shares. It is current on a thread while code runs there.

use super::definitions::Definitions;
use super::fault::{Outcome, throw};
use super::heap::Heap;
use super::library::Library;
use super::natives::RhaiCaches;
use super::node::NodeHandle;
use super::profile::ActionTimes;
use super::scope::Scope;
use super::state::State;
use super::streams::Streams;
use super::value::{Counted, Str, Table, Value};
use crate::limits::{Limits, Meter};
use crate::names::Outermost;
use crate::text::{Diagnostic, Error, Place, Result};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::{Cell, OnceCell, RefCell};
use std::path::PathBuf;
use std::sync::Arc;

/// Rounds of loops and calls between two looks at the clock.
const POLL_INTERVAL: i64 = 1024;

pub(crate) type WarningSink = Box<dyn FnMut(&Diagnostic) + Send>;

#[derive(Default)]
pub(crate) struct Context {
    pub env: Env,
    pub definitions: RefCell<Definitions>,
    pub meter: Meter,
    pub general_only: bool,
    pub lalr_only: bool,
    pub streams: RefCell<Streams>,
    pub warnings: RefCell<Option<WarningSink>>,
    warned: RefCell<FxHashSet<(String, usize)>>,
    pub(super) has_warned_of_order: Cell<bool>,
    /// Code runs for a parse, and may have no effects.
    is_parsing: Cell<bool>,
    pub state: RefCell<State>,
    /// The message of the last `fail`.
    pub failure: RefCell<Option<String>>,
    pub(super) fresh: RefCell<FxHashMap<String, u64>>,
    /// What `random` draws from, while an exercise makes a problem.
    pub random: RefCell<Option<fastrand::Rng>>,
    /// The rules of the queries that are under way, each with its count of expansions.
    pub queries: RefCell<Vec<(String, u64)>>,
    /// The frames of all machines but the innermost.
    pub(super) depth: Cell<usize>,
    /// The operations that the running action may still carry out.
    pub(super) fuel: Cell<i64>,
    /// Counts down to the next look at the meter.
    pub(super) poll: Cell<i64>,
    /// The limit for which a walk through a value was cut short. What it gave is wrong, so the run must fail.
    overrun: OnceCell<Error>,
    /// How much code has done in all, which a strategy search counts as work.
    pub operations: Cell<u64>,
    /// That count when the running code of a step or strategy began.
    pub began: Cell<Option<u64>>,
    /// The variables of a strategy's running Code block, for `clear`, and whether it has cleared each.
    pub clearable: RefCell<Vec<(Str, Value, bool)>>,
    pub(super) caches: RefCell<RhaiCaches>,
    /// The files being imported, and the modules whose names code has computed, by alias.
    pub(super) importing: RefCell<Vec<PathBuf>>,
    pub(super) imports: RefCell<FxHashMap<Str, Arc<Library>>>,
    pub profile: Option<RefCell<ActionTimes>>,
    /// The node whose code is running, if that code needs to know.
    pub node: RefCell<Option<Counted<NodeHandle>>>,
    /// Code runs for `[validate]`. It is parsing, too.
    pub is_validating: Cell<bool>,
    /// The names that last from one text to the next, if any do, and their variables.
    pub outermost: RefCell<Option<(Outermost, Option<Arc<Scope>>)>>,
    /// Last, so that all else has let go of its values when this frees their cycles.
    pub heap: Heap,
}

/// Always a map, except while an instruction that runs no other code has taken it out.
pub(crate) struct Env(pub RefCell<Value>);

impl Default for Env {
    fn default() -> Self {
        Self(RefCell::new(Table::default().into()))
    }
}

// Rhai calls a host's functions with nothing of ours in hand.
scoped_tls::scoped_thread_local!(static CURRENT: Context);

/// Calls `work` with the current context, or with a fresh one if there is none.
pub(crate) fn with_context<T>(work: impl FnOnce(&Context) -> T) -> T {
    if CURRENT.is_set() { CURRENT.with(work) } else { Context::default().enter(Limits::default(), work) }
}

/// For a walk through a value, which cannot fail: counts a part that the value may hold any number of times, and says
/// whether the run has met a limit. Then the walk may leave out what it likes.
pub(super) fn must_cut_short(weight: usize) -> bool {
    let is_over = |context: &Context| {
        context.poll.set(context.poll.get() - weight as i64);
        if context.poll.get() < 0 && context.overrun.get().is_none() {
            context
                .meter
                .check()
                .map_or_else(|error| _ = context.overrun.set(error), |()| context.poll.set(POLL_INTERVAL));
        }
        context.overrun.get().is_some()
    };
    CURRENT.is_set() && CURRENT.with(is_over)
}

impl Context {
    /// The outcome of a run, unless a walk in it was cut short.
    #[inline]
    pub fn conclude<T>(&self, outcome: Result<T>) -> Result<T> {
        let is_at_limit = || outcome.as_ref().is_err_and(|error| error.kind == crate::text::ErrorKind::Limit);
        match self.overrun.get() {
            Some(overrun) if !is_at_limit() => Err(overrun.clone()),
            _ => outcome,
        }
    }

    /// Makes it current for one run.
    pub fn enter<T>(&mut self, limits: Limits, work: impl FnOnce(&Context) -> T) -> T {
        self.meter.restart(limits);
        self.has_warned_of_order.set(false);
        self.node.take();
        self.overrun.take();
        self.heap.collect_if_due();
        CURRENT.set(self, || work(self))
    }

    /// Forgets all that code has stored.
    pub fn clear(&mut self) {
        self.with_env(Table::clear);
        self.fresh.get_mut().clear();
        self.imports.get_mut().clear();
        if !self.definitions.get_mut().is_empty() {
            self.definitions.take();
        }
        self.outermost.get_mut().iter_mut().for_each(|kept| *kept = Default::default());
    }

    #[inline]
    pub fn is_parsing(&self) -> bool {
        self.is_parsing.get()
    }

    /// Runs `work` with no effects allowed.
    pub fn parsing<T>(&self, work: impl FnOnce() -> T) -> T {
        let was_parsing = self.is_parsing.replace(true);
        let result = work();
        self.is_parsing.set(was_parsing);
        result
    }

    /// Runs `work` as if no parse were under way, for a formula that a Code block happens to need.
    pub(super) fn outside_parse<T>(&self, work: impl FnOnce() -> T) -> T {
        let was_parsing = self.is_parsing.replace(false);
        let result = work();
        self.is_parsing.set(was_parsing);
        result
    }

    pub fn with_env<T>(&self, work: impl FnOnce(&mut Table) -> T) -> Option<T> {
        self.env.0.borrow_mut().map_mut().map(work)
    }

    /// The operations that an action starts with.
    #[inline]
    pub(super) fn full_tank(&self) -> i64 {
        self.meter.limits.operations.min(i64::MAX as u64) as i64
    }

    /// Counts a round of a loop, or a call of a function.
    pub(super) fn spend(&self) -> Outcome<()> {
        self.fuel.set(self.fuel.get() - 1);
        if self.fuel.get() < 0 {
            return Err(throw(self.meter.too_many_operations()));
        }
        self.tick(1)
    }

    /// Looks at time and memory now and then.
    #[inline]
    pub(super) fn tick(&self, weight: i64) -> Outcome<()> {
        self.poll.set(self.poll.get() - weight);
        if self.poll.get() >= 0 {
            return Ok(());
        }
        self.poll.set(POLL_INTERVAL);
        self.heap.collect_if_due();
        self.conclude(self.meter.check()).map_err(throw)
    }

    /// Reports each place once.
    pub fn warn(&self, about: &Place, warning: impl FnOnce() -> Diagnostic) {
        if self.warned.borrow_mut().insert((about.file().into(), about.start))
            && let Some(sink) = &mut *self.warnings.borrow_mut()
        {
            sink(&warning());
        }
    }
}
