//! Interleaving, and moving items over a step.
//!
//! Each side of `//` is a set of items of its own. What a side does without a step, it does at the moment of its next
//! step or when the interleaving ends, so that a test always sees the term that the step after it sees.

use super::Machine;
use super::closure::{Closing, Closure, Ready, Wants};
use super::frames::{self, Answer};
use super::items::{At, Fork, ForkId, Item, Origin, ROOT, SetId};
use super::trace::{Event, Trace};
use crate::limits::deeper;
use crate::strategy::bindings::{Bindings, Cells, Shared};
use crate::strategy::effort::Doubt;
use crate::strategy::program::{self, DONE};
use crate::term::{Term, Variable};
use crate::text::{Error, Limit};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Items, each with the shared variables as it has left them.
type Moved = Vec<(Item, Shared)>;

/// The sides whose closures are being computed, one inside another.
#[derive(Default)]
pub(super) struct Nest {
    /// How often each is among them.
    sides: FxHashMap<(SetId, Term), usize>,
    pub depth: usize,
}

/// The shared variables as the sides see them.
fn inside(fork: &Fork, outer: &Shared) -> Shared {
    outer.iter().chain(&fork.cells).cloned().collect()
}

/// Takes the fork's own variables back from what a side has left.
fn outside(fork: &mut Fork, mut shared: Shared) -> Shared {
    if fork.cells.is_some() {
        fork.cells = shared.pop();
    }
    shared
}

fn answer_of(fork: &Fork, level: usize) -> Answer {
    let mut levels = vec![Cells::default(); level];
    levels.push(fork.cells.clone()?);
    let own = |index| Term::variable(Variable { level: level as u32, index });
    let answer = Term::list((0..fork.answers as u32).map(own).collect());
    Some(Bindings::blank(0, &levels).export_with(&answer, |variable| variable.level as usize == level).0)
}

impl Closing<'_> {
    pub fn begin_fork(&mut self, written: &program::Fork, slots: usize, item: Item, shared: Shared) {
        let mut bindings = Bindings::new(&item.frame, &[]);
        let used: Vec<usize> = written.sides.iter().flat_map(|side| side.slots.iter().copied()).collect();
        let mut values: Vec<Term> = used.iter().copied().map(Term::local).collect();
        // A variable that may change is handed over unbound, and its cell starts with its value.
        for &slot in written.changed.iter().filter(|slot| used.contains(slot)) {
            let home = bindings.home(Variable::local(slot));
            if let Some(value) = bindings.get(home).cloned() {
                bindings.set(home, None);
                values.push(Term::list(vec![Term::variable(home), value]));
            }
        }
        let (values, variables) = bindings.export(&Term::list(values));
        let level = shared.len() as u32;
        let share = |variable: Variable| if variable.is_local() { Variable { level, ..variable } } else { variable };
        let values = values.term.substitute(&mut |variable| Term::variable(share(variable)));
        let mut cells = vec![None; variables.len()];
        for pair in &values.args()[used.len()..] {
            if let Some(cell) = pair.args()[0].as_variable() {
                cells[cell.index as usize] = Some(pair.args()[1].clone());
            }
        }
        let mut fork = Fork { sides: vec![], answers: cells.len(), cells: (!cells.is_empty()).then(|| cells.into()) };
        let began = self.machine.tables.traces.event(Event::Fork);
        let (mut trace, mut shared) = (began, shared);
        let mut values = values.args().iter();
        for side in &written.sides {
            let mut frame = vec![None; slots];
            side.slots.iter().for_each(|&slot| frame[slot] = values.next().cloned());
            let first = Item {
                at: At::Instruction(side.entry),
                frame: frame.into(),
                origin: ROOT,
                trace: self.machine.tables.traces.event(Event::Side(began)),
            };
            let Some((first, left)) = self.machine.settle(vec![(first, inside(&fork, &shared))]).pop() else { return };
            shared = outside(&mut fork, left);
            self.machine.add_side(&mut fork, &mut trace, vec![first]);
        }
        let origin = self.open_call(Item { frame: frames::awaiting(bindings, &variables, slots), ..item });
        let at = At::Fork(self.machine.tables.add_fork(fork));
        self.push(Item { at, frame: Cells::default(), origin, trace }, shared);
    }

    pub fn fork(&mut self, fork: ForkId, item: Item, shared: Shared) {
        let fork = self.machine.tables.fork(fork);
        if fork.sides.is_empty() {
            return self.answer(item.origin, answer_of(&fork, shared.len()), shared, item.trace);
        }
        let Some(term) = self.term else { return self.rest(item, shared) };
        let inner = inside(&fork, &shared);
        let sides: Vec<Arc<Closure>> =
            fork.sides.iter().map(|&(set, _)| self.machine.side(set, term, &inner)).collect();
        for side in &sides {
            self.machine.effort.spend(side.calls.len() as u64);
            self.closure.calls.extend(side.calls.iter().cloned());
        }
        if fork.cells.is_some() || !shared.is_empty() || sides.iter().all(|side| !side.ends.is_empty()) {
            self.end_sides(&fork, &item, inner, term);
        }
        self.closure.ready.push(Ready { item, shared, wants: Wants::Sides(sides) });
    }

    /// Ends every side without a step. Their order matters only where they change shared variables.
    fn end_sides(&mut self, fork: &Fork, item: &Item, inner: Shared, term: &Term) {
        let mut pending = vec![(fork.sides.clone(), inner, item.trace)];
        let mut seen = FxHashSet::default();
        while let Some((sides, shared, mut trace)) = pending.pop().filter(|_| self.machine.effort.spend(4)) {
            let mut left = Vec::new();
            for (set, count) in sides {
                let side = self.machine.side(set, term, &shared);
                match side.ends.as_slice() {
                    [(same, ended)] if *same == shared => trace = self.machine.tables.traces.both(trace, *ended),
                    _ => left.push(((set, count), side)),
                }
            }
            for (index, (_, side)) in left.iter().enumerate() {
                let mut others: Vec<(SetId, u32)> = left.iter().map(|&(side, _)| side).collect();
                others[index].1 -= 1;
                others.retain(|&(_, count)| count > 0);
                for (shared, ended) in
                    side.ends.iter().filter(|(shared, _)| seen.insert((others.clone(), shared.clone())))
                {
                    pending.push((others.clone(), shared.clone(), self.machine.tables.traces.both(trace, *ended)));
                }
            }
            if left.is_empty() {
                let mut fork = fork.clone();
                let shared = outside(&mut fork, shared);
                self.answer(item.origin, answer_of(&fork, shared.len()), shared, trace);
            }
        }
    }
}

impl Machine {
    /// The closure of a side. Left recursion through `//` has no finite one, so it is unfolded a number of times.
    fn side(&mut self, set: SetId, term: &Term, shared: &Shared) -> Arc<Closure> {
        let (key, expansions) = ((self.tables.plain_set(set), term.clone()), self.effort.limits.expansions);
        let times = self.nest.sides.get(&key).copied().unwrap_or(0);
        if times > self.unfoldings || (times > 0 && self.nest.depth > self.unfoldings * self.exercise.program.forks) {
            self.effort.doubt |= Doubt::UNFOLDING;
            self.has_unfolded = true;
            return Arc::default();
        }
        if self.nest.depth as u64 >= expansions {
            self.effort.cut(Error::limit(Limit::Expansions, expansions, "interleavings are nested too deep"));
            return Arc::default();
        }
        self.nest.depth += 1;
        self.nest.sides.insert(key.clone(), times + 1);
        let closure = self.closure(set, term, shared);
        self.nest.depth -= 1;
        if times == 0 {
            self.nest.sides.remove(&key)
        } else {
            self.nest.sides.insert(key, times)
        };
        closure
    }

    fn add_side(&mut self, fork: &mut Fork, trace: &mut Trace, items: Vec<Item>) {
        match items.iter().all(|item| item.at == At::Instruction(DONE)) {
            true => *trace = self.tables.traces.both(*trace, items[0].trace),
            false => fork.sides.push((self.tables.set(items), 1)),
        }
    }

    /// If a side is nothing but another interleaving, and that has no variables of its own: its sides, which can take
    /// its place, and its trace.
    fn dissolved(&mut self, item: &Item) -> Option<(Arc<Fork>, Trace)> {
        let (At::Fork(inner), Origin::Member(group, member)) = (item.at, item.origin) else { return None };
        let inner = Some(self.tables.fork(inner)).filter(|inner| inner.cells.is_none())?;
        let end = (self.tables.plain_origin(item.origin) == ROOT).then(|| self.tables.waiting(group, member))?;
        Some((inner, self.tables.traces.join(end[0].trace, item.trace, Event::Leave)))
    }

    /// The set of items after a step, which `event` records.
    pub(super) fn advance(&mut self, closure: &Closure, call: &Term, event: Trace) -> SetId {
        let moved = Advance { machine: self, call, event, sides: FxHashMap::default() }.closure(closure);
        self.tables.set(moved.into_iter().map(|(item, _)| item).collect())
    }
}

struct Advance<'a> {
    machine: &'a mut Machine,
    call: &'a Term,
    event: Trace,
    /// What became of the sides so far, which several interleavings may have in common.
    sides: FxHashMap<*const Closure, Moved>,
}

impl Advance<'_> {
    fn closure(&mut self, closure: &Closure) -> Moved {
        let mut moved = Vec::new();
        self.machine.effort.spend(closure.ready.len() as u64);
        for ready in &closure.ready {
            match (&ready.wants, ready.item.at) {
                (Wants::Step(wanted), At::Instruction(address)) if wanted.name() == self.call.name() => {
                    let program = &self.machine.exercise.program;
                    let mut bindings = Bindings::new(&ready.item.frame, &ready.shared);
                    if bindings.unify(wanted, self.call) {
                        let (frame, shared) = bindings.finish(program.slots_at(address));
                        let at = At::Instruction(program.at(address).next);
                        let trace = self.machine.tables.traces.both(ready.item.trace, self.event);
                        moved.push((Item { at, frame, origin: ready.item.origin, trace }, shared));
                    }
                }
                (Wants::Sides(sides), At::Fork(fork)) => deeper(|| self.fork(fork, sides, &ready.item, &mut moved)),
                _ => {}
            }
        }
        if moved.is_empty() { moved } else { self.machine.settle(moved) }
    }

    fn side(&mut self, side: &Arc<Closure>) -> Moved {
        let may_be =
            |wanted: &Term| wanted == self.call || (wanted.has_variables() && wanted.name() == self.call.name());
        if !side.calls.iter().any(|wanted| may_be(&wanted.term)) {
            return vec![];
        }
        self.sides.get(&Arc::as_ptr(side)).cloned().unwrap_or_else(|| {
            let moved = self.closure(side);
            self.sides.insert(Arc::as_ptr(side), moved.clone());
            moved
        })
    }

    fn fork(&mut self, fork: ForkId, sides: &[Arc<Closure>], item: &Item, moved: &mut Moved) {
        let fork = self.machine.tables.fork(fork);
        let mut tried = FxHashSet::default();
        for (index, side) in sides.iter().enumerate() {
            if !tried.insert(self.machine.tables.plain_set(fork.sides[index].0)) {
                continue;
            }
            let mut results = self.side(side);
            // Items stay together in one side only if they agree on the shared variables.
            while let Some((_, shared)) =
                results.first().cloned().filter(|_| self.machine.effort.spend(sides.len() as u64))
            {
                let mut others = Fork::clone(&fork);
                others.sides[index].1 -= 1;
                let outer = outside(&mut others, shared.clone());
                let agreeing = results.extract_if(.., |(_, theirs)| *theirs == shared).map(|(item, _)| item);
                for (fork, trace) in self.with_side(others, item.trace, agreeing.collect()) {
                    let at = At::Fork(self.machine.tables.add_fork(fork));
                    moved.push((Item { at, trace, ..item.clone() }, outer.clone()));
                }
            }
        }
    }

    fn with_side(&mut self, mut others: Fork, mut trace: Trace, mut items: Vec<Item>) -> Vec<(Fork, Trace)> {
        let mut forks = Vec::new();
        items.retain(|item| {
            let Some((inner, so_far)) = self.machine.dissolved(item) else { return true };
            let sides = [&others.sides[..], &inner.sides[..]].concat();
            forks.push((Fork { sides, ..others.clone() }, self.machine.tables.traces.both(trace, so_far)));
            false
        });
        if !items.is_empty() {
            self.machine.add_side(&mut others, &mut trace, items);
            forks.push((others, trace));
        }
        forks
    }
}
