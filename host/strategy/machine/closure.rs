//! All that a set of items can do without taking a step.
//!
//! Each distinct call runs once, and everything that made it waits for its answers; so left recursion ends.

use super::Machine;
use super::frames::{self, Answer, visible};
use super::items::{At, Item, Origin, SetId};
use super::trace::{Event, Trace};
use crate::limits::deeper;
use crate::strategy::bindings::{Bindings, Portable, Shared};
use crate::strategy::effort::{Doubt, remember};
use crate::strategy::program::{Action, Address, Callee, Meaning, Program, RETURN, TERM};
use crate::term::Term;
use crate::text::{Error, ErrorKind, Limit};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::sync::Arc;

/// What one item counts for in a search.
const WORK_PER_ITEM: u64 = 4;

/// Items are taken in the strategy's order of preference, and after this many in turn, in case one never ends.
const ITEMS_IN_ORDER: usize = 500;

/// The `expansions` limit counts calls; a loop without calls may run this many items for each.
const ITEMS_PER_EXPANSION: u64 = 20;

#[derive(Default)]
pub(super) struct Closure {
    pub ready: Vec<Ready>,
    /// The ways to reach the end.
    pub ends: Vec<(Shared, Trace)>,
    /// The steps that something in `ready` asks for, each once.
    pub calls: Vec<Portable>,
    pub doubt: Doubt,
    /// Otherwise it is the same for every term.
    pub has_read_term: bool,
}

/// An item that can go on only by a step.
pub(super) struct Ready {
    pub item: Item,
    pub shared: Shared,
    pub wants: Wants,
}

pub(super) enum Wants {
    /// This call, whose variables are the item's.
    Step(Term),
    /// Whatever a side of its interleaving wants.
    Sides(Vec<Arc<Closure>>),
}

impl Drop for Closure {
    fn drop(&mut self) {
        deeper(|| self.ready.clear());
    }
}

#[derive(Default)]
struct Call {
    waiting: Vec<Item>,
    answers: Vec<(Answer, Shared, Trace)>,
}

pub(super) struct Closing<'a> {
    pub machine: &'a mut Machine,
    pub program: &'a Program,
    /// Without a term it only does what follows a step at once, and leaves the rest in `resting`.
    pub term: Option<&'a Term>,
    pending: VecDeque<(Item, Shared)>,
    seen: FxHashSet<(Item, Shared)>,
    calls: Vec<Call>,
    call_numbers: FxHashMap<(Term, Shared), u32>,
    answered: FxHashSet<(u32, Answer, Shared)>,
    resting: Vec<(Item, Shared)>,
    pub closure: Closure,
}

impl Machine {
    pub(super) fn closure(&mut self, set: SetId, term: &Term, shared: &Shared) -> Arc<Closure> {
        let mut key = (set, None, shared.clone(), self.nest.depth, self.effort.is_tracking);
        let known = self.closures.get(&key).or_else(|| {
            key.1 = Some(term.clone());
            self.closures.get(&key)
        });
        let closure = known.cloned().unwrap_or_else(|| {
            let items = self.tables.items(set).into_iter().map(|item| (item, shared.clone())).collect();
            let program = self.program();
            let (mut closure, doubt) =
                self.apart(|machine| deeper(|| Closing::new(machine, &program, Some(term)).run(items).finish()));
            closure.doubt = doubt;
            let closure = Arc::new(closure);
            if self.effort.spend(0) {
                key.1.take_if(|_| !closure.has_read_term && doubt == Doubt::NONE);
                remember(&mut self.closures, key, closure.clone());
            }
            closure
        });
        self.effort.doubt |= closure.doubt;
        closure
    }

    /// Takes items that have just moved through the ends of rules and the assignments that follow.
    pub(super) fn settle(&mut self, items: Vec<(Item, Shared)>) -> Vec<(Item, Shared)> {
        let program = self.program();
        Closing::new(self, &program, None).run(items).resting
    }
}

impl<'a> Closing<'a> {
    fn new(machine: &'a mut Machine, program: &'a Program, term: Option<&'a Term>) -> Self {
        Self {
            machine,
            program,
            term,
            pending: VecDeque::new(),
            seen: FxHashSet::default(),
            calls: vec![],
            call_numbers: FxHashMap::default(),
            answered: FxHashSet::default(),
            resting: vec![],
            closure: Closure::default(),
        }
    }

    fn run(mut self, items: Vec<(Item, Shared)>) -> Self {
        self.pending.extend(items.into_iter().rev());
        let expansions = self.machine.effort.limits.expansions;
        while let Some((item, shared)) =
            if self.seen.len() < ITEMS_IN_ORDER { self.pending.pop_back() } else { self.pending.pop_front() }
        {
            if !self.machine.effort.spend(WORK_PER_ITEM) {
                break;
            }
            if (self.calls.len() as u64).max(self.seen.len() as u64 / ITEMS_PER_EXPANSION) > expansions {
                self.machine.went_round(&item);
                break;
            }
            if !self.seen.insert((self.machine.tables.plain(&item), shared.clone())) {
                continue;
            }
            let before = self.pending.len();
            match item.at {
                At::Instruction(address) => self.instruction(address, item, shared),
                At::Fork(fork) => {
                    self.closure.has_read_term = true;
                    self.fork(fork, item, shared);
                }
            }
            // What was added first is preferred, so it has to come off the stack first.
            for offset in 0..(self.pending.len() - before) / 2 {
                self.pending.swap(before + offset, self.pending.len() - 1 - offset);
            }
        }
        self
    }

    pub fn push(&mut self, item: Item, shared: Shared) {
        self.pending.push_back((item, shared));
    }

    pub fn rest(&mut self, item: Item, shared: Shared) {
        self.resting.push((item, shared));
    }

    fn instruction(&mut self, address: Address, item: Item, shared: Shared) {
        let instruction = self.program.at(address);
        let next = At::Instruction(instruction.next);
        let slots = self.program.slots_at(address);
        let bindings = || Bindings::new(&item.frame, &shared);
        self.closure.has_read_term |= match &instruction.action {
            Action::Block(code) | Action::Call(Callee::Code(code)) => code.uses_slot(TERM),
            Action::Call(Callee::Term(_, computed)) => computed.iter().any(|(_, code)| code.uses_slot(TERM)),
            Action::Look { .. } | Action::Fork(_) => true,
            Action::Return | Action::Done | Action::Choose(_) => false,
        };
        match (&instruction.action, self.term) {
            (Action::Return, _) => self.answer(item.origin, frames::answer_of(&item.frame), shared, item.trace),
            (Action::Block(block), term) if term.is_some() || frames::runs_at_once(block, &bindings()) => {
                let mut bindings = bindings();
                if frames::run_block(block, &mut bindings, term, &mut self.machine.effort) {
                    let (frame, shared) = bindings.finish(slots);
                    self.push(Item { at: next, frame, ..item }, shared);
                }
            }
            (Action::Block(_), _) | (_, None) => self.rest(item, shared),
            (Action::Done, _) => self.closure.ends.push((shared, item.trace)),
            (Action::Choose(entries), _) => {
                for &entry in entries {
                    self.push(Item { at: At::Instruction(entry), ..item.clone() }, shared.clone());
                }
            }
            (Action::Look { negative, part }, Some(term)) => {
                let frame = frames::detached(part, &bindings(), slots);
                if self.machine.can_carry_out(part.entry, frame, term, &instruction.place) == Some(!negative) {
                    self.push(Item { at: next, ..item }, shared);
                }
            }
            (Action::Call(callee), _) => {
                let bindings = bindings();
                if let Some(call) = self.evaluate(callee, &bindings) {
                    self.call(address, &call, item, bindings);
                }
            }
            (Action::Fork(fork), _) => self.begin_fork(fork, slots, item, shared),
        }
    }

    fn evaluate(&mut self, callee: &Callee, bindings: &Bindings) -> Option<Term> {
        let (visible, effort) = (visible(bindings, self.term), &mut self.machine.effort);
        match callee {
            Callee::Code(code) => code.term(visible, effort),
            Callee::Term(call, computed) if computed.is_empty() => Some(bindings.resolve(call)),
            Callee::Term(call, computed) => {
                let resolve = |arg: &Term| bindings.resolve(arg);
                let mut args: Vec<Term> = call.args().iter().map(resolve).collect();
                for (index, code) in computed {
                    args[*index] = code.term(visible, effort)?;
                }
                Some(Term::new(call.head().clone(), args))
            }
        }
    }

    fn call(&mut self, address: Address, call: &Term, item: Item, bindings: Bindings) {
        if !self.machine.effort.spend(if call.has_variables() { call.size() } else { call.size() / 16 }) {
            return;
        }
        // `f()` and `f` are one call.
        let call = &call
            .name()
            .filter(|_| call.args().is_empty())
            .map_or(call.clone(), |name| Term::call(name.clone(), vec![]));
        let rules = match call.name().and_then(|name| self.program.names.get(name)) {
            Some(Meaning::Rules(rules)) => rules,
            Some(Meaning::Steps(_)) => {
                self.closure.calls.push(bindings.export_with(call, |_| true).0);
                return self.closure.ready.push(Ready {
                    item,
                    shared: bindings.shared,
                    wants: Wants::Step(call.clone()),
                });
            }
            None => return self.machine.cannot_call(address, call),
        };
        let (call, variables) = bindings.export(call);
        let shared = bindings.shared.clone();
        let waiting = Item { frame: frames::awaiting(bindings, &variables, self.program.slots_at(address)), ..item };
        if let Some(&number) = self.call_numbers.get(&(call.term.clone(), shared.clone())) {
            for (answer, shared, trace) in self.calls[number as usize].answers.clone() {
                let resumed = self.machine.resume(&waiting, &answer, trace);
                self.push(resumed, shared);
            }
            return self.calls[number as usize].waiting.push(waiting);
        }
        self.call_numbers.insert((call.term.clone(), shared.clone()), self.calls.len() as u32);
        let origin = self.open_call(waiting);
        let trace = self.machine.tables.traces.event(Event::Enter(call.term.clone()));
        for rule in rules.iter().map(|&rule| &self.program.rules[rule]) {
            let frames = frames::enter(rule, &call, &shared, &mut self.machine.effort);
            if frames.is_empty() && call.term.has_placeholders() {
                self.machine.effort.doubt |= Doubt::PLACEHOLDER;
            }
            for (frame, shared) in frames {
                self.push(Item { at: At::Instruction(rule.entry), frame, origin, trace }, shared);
            }
        }
    }

    pub fn open_call(&mut self, waiting: Item) -> Origin {
        self.calls.push(Call { waiting: vec![waiting], answers: vec![] });
        Origin::Open(self.calls.len() as u32 - 1)
    }

    fn waiting(&self, origin: Origin) -> Vec<Item> {
        match origin {
            Origin::Member(group, member) => self.machine.tables.waiting(group, member),
            Origin::Open(call) => self.calls[call as usize].waiting.clone(),
        }
    }

    /// Ends a call.
    pub fn answer(&mut self, origin: Origin, answer: Answer, shared: Shared, trace: Trace) {
        if let Origin::Open(call) = origin {
            if !self.answered.insert((call, answer.clone(), shared.clone())) {
                return;
            }
            self.calls[call as usize].answers.push((answer.clone(), shared.clone(), trace));
        }
        for waiting in self.waiting(origin) {
            let resumed = self.machine.resume(&waiting, &answer, trace);
            self.push(resumed, shared.clone());
        }
    }

    /// The items that will go on when a call ends, past all that would only return.
    fn continuations(&mut self, call: u32) -> Vec<Item> {
        let mut pending: Vec<Item> =
            self.calls[call as usize].waiting.iter().map(|item| self.machine.leaving(item)).collect();
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(item) = pending.pop().filter(|_| self.machine.effort.spend(WORK_PER_ITEM)) {
            if !frames::is_tail(&item, self.program) {
                found.push(item);
            } else if seen.len() as u64 > self.machine.effort.limits.expansions {
                self.machine.went_round(&item);
            } else if seen.insert(self.machine.tables.plain(&item)) {
                pending.extend(self.waiting(item.origin).iter().map(|outer| self.machine.bypass(outer, &item)));
            }
        }
        found
    }

    /// Gives the calls that are still under way their lasting origins, which depend only on what waits for them.
    fn finish(mut self) -> Closure {
        let open = |item: &Item| if let Origin::Open(call) = item.origin { Some(call) } else { None };
        let mut needed: Vec<u32> = self.closure.ready.iter().filter_map(|ready| open(&ready.item)).collect();
        let (mut left, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(call) = needed.pop() {
            if seen.insert(call) {
                let items = self.continuations(call);
                needed.extend(items.iter().filter_map(open));
                left.push((call, items));
            }
        }
        left.sort_by_key(|&(call, _)| call);
        let tables = &mut self.machine.tables;
        let mut origins: FxHashMap<u32, Origin> = FxHashMap::default();
        let with_origins = |items: &[Item], origins: &FxHashMap<u32, Origin>| {
            let origin = |item: &Item| open(item).map_or(Some(item.origin), |call| origins.get(&call).copied());
            items.iter().map(|item| Some(Item { origin: origin(item)?, ..item.clone() })).collect::<Option<Vec<_>>>()
        };
        let mut count = 0;
        while count != left.len() {
            count = left.len();
            left.retain(|(call, items)| {
                let set = with_origins(items, &origins).map(|items| tables.set(items));
                origins.extend(set.map(|set| (*call, Origin::Member(tables.group(vec![set]), 0))));
                set.is_none()
            });
        }
        // What is left waits for itself, by left recursion.
        origins.extend(left.iter().zip(0..).map(|(&(call, _), member)| (call, Origin::Open(member))));
        let members = left.iter().filter_map(|(_, items)| Some(tables.set(with_origins(items, &origins)?))).collect();
        let group = tables.group(members);
        for Ready { item, .. } in &mut self.closure.ready {
            item.origin = match open(item).map(|call| origins[&call]) {
                Some(Origin::Open(member)) => Origin::Member(group, member),
                origin => origin.unwrap_or(item.origin),
            };
        }
        let mut seen = FxHashSet::default();
        self.closure.calls.retain(|call| seen.insert(call.term.clone()));
        self.closure
    }
}

impl Machine {
    fn cannot_call(&mut self, address: Address, call: &Term) {
        let program = self.program();
        let place = &program.at(address).place;
        if call.has_placeholders() {
            self.effort.doubt |= Doubt::PLACEHOLDER;
        } else if call.as_variable().is_some() {
            self.effort.report(Error::setup_at(place.clone(), "this variable is not bound to a step or strategy"));
        } else if let Some(misfit) = program.misfit(call) {
            self.effort.report(misfit.at(place.clone()).of(ErrorKind::Setup));
        }
    }

    pub(super) fn went_round(&mut self, item: &Item) {
        let program = &self.exercise.program;
        let title = match item.at {
            At::Instruction(address) if address > RETURN => program.rules[program.at(address).rule].title.as_deref(),
            _ => None,
        };
        let what = title.map_or("a strategy".into(), |title| format!("`{title}`"));
        let expansions = self.effort.limits.expansions;
        self.effort.cut(Error::limit(Limit::Expansions, expansions, format!("{what} goes on without taking a step")));
    }
}
