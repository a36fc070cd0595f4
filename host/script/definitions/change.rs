//! Changes cells and runs their triggers. A change that fails is taken back, with all that it set off.

use super::item::OldItem;
use super::{Content, Definitions, Id, Procedure, Status};
use crate::script::{Context, Str, Thrown, Value, throw};
use crate::text::{Error, Limit};
use rustc_hash::FxHashMap;
use std::collections::{BTreeSet, VecDeque};

pub(super) struct Trigger {
    procedure: Procedure,
    pub watched: Vec<Id>,
    /// What it has assigned or defined in any run.
    pub writes: BTreeSet<Id>,
    pub name: Option<Str>,
    /// The trigger that had its name before.
    replaced: Option<usize>,
}

pub(super) enum Undo {
    Cell {
        id: Id,
        formula: Option<Procedure>,
        content: Content,
        reads: Vec<Id>,
        announced: Content,
    },
    Item(OldItem),
    /// The newest one.
    Trigger,
}

impl Context {
    pub fn assign(&self, name: &Str, value: Value) -> Result<(), Thrown> {
        self.change(|| {
            let mut store = self.definitions.borrow_mut();
            let id = store.written(name);
            let cell = &store.cells[id];
            // A record in the journal would share the value, and the next change to an item would copy it.
            if cell.formula.is_some() || !matches!(&cell.content, Content::Value(old) if old.is_identical(&value)) {
                store.remember(id);
                store.set(id, None, Content::of(value));
            }
            Ok(())
        })
    }

    /// Refuses a formula that fails, or that leads back to `name`.
    pub fn define(&self, name: &Str, formula: Procedure) -> Result<(), Thrown> {
        self.change(|| {
            let mut store = self.definitions.borrow_mut();
            let id = store.written(name);
            store.remember(id);
            let content = store.cells[id].content.clone();
            store.set(id, Some(formula), content);
            drop(store);
            self.compute(id)?;
            self.definitions.borrow().check(id)
        })
    }

    /// With a `name`, it takes the place of the trigger that has that name.
    pub fn on_change(&self, names: &[Str], procedure: Procedure, name: Option<Str>) -> Result<(), Thrown> {
        self.change(|| {
            let watched: Vec<Id> = names.iter().map(|name| self.definitions.borrow_mut().id(name)).collect();
            watched.iter().try_for_each(|&id| self.refresh(id))?;
            let store = &mut *self.definitions.borrow_mut();
            for &id in &watched {
                let cell = &mut store.cells[id];
                if cell.triggers.is_empty() {
                    cell.announced = cell.content.clone();
                }
                cell.triggers.push(store.triggers.len());
            }
            let replaced = name.clone().and_then(|name| store.named_triggers.insert(name, store.triggers.len()));
            store.triggers.push(Trigger { procedure, watched, writes: BTreeSet::new(), name, replaced });
            store.journal.push(Undo::Trigger);
            Ok(())
        })
    }

    /// Keeps the changes made so far, whatever becomes of the run. It does nothing in the middle of a change.
    pub fn commit(&self) {
        let store = &mut *self.definitions.borrow_mut();
        if store.is_announcing || !store.frames.is_empty() {
            return;
        }
        for undo in store.journal.drain(..) {
            if let Undo::Cell { id, .. } | Undo::Item(OldItem { id, .. }) = undo {
                (store.cells[id].is_journalled, store.cells[id].journalled_items) = (false, 0);
            }
        }
    }

    /// Takes back all changes since the last commit if `work` fails.
    pub fn all_or_nothing<T, E>(&self, work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        self.commit();
        let outcome = work().inspect_err(|_| self.definitions.borrow_mut().roll_back(0));
        self.commit();
        outcome
    }

    pub(super) fn change(&self, work: impl FnOnce() -> Result<(), Thrown>) -> Result<(), Thrown> {
        let mut store = self.definitions.borrow_mut();
        if !store.frames.is_empty() {
            return Err("a formula cannot assign, define or add a trigger".into());
        }
        if self.is_parsing() {
            return Err("code that runs while parsing cannot assign, define or add a trigger".into());
        }
        let (savepoint, is_in_trigger) = (store.journal.len(), std::mem::replace(&mut store.is_announcing, true));
        drop(store);
        // What a trigger changes is announced when it has finished, so that no other sees it halfway.
        let outcome = work().and_then(|()| if is_in_trigger { Ok(()) } else { self.announce() });
        let mut store = self.definitions.borrow_mut();
        store.is_announcing = is_in_trigger;
        match outcome {
            Err(_) => store.roll_back(savepoint),
            Ok(()) if is_in_trigger => {}
            Ok(()) => store.release(savepoint),
        }
        outcome
    }

    /// Runs the triggers of all that has changed, oldest first, and then those that they set off.
    fn announce(&self) -> Result<(), Thrown> {
        // By trigger: how often it has been set off, and whether it is in the queue.
        let (mut queue, mut tallies) = (VecDeque::new(), FxHashMap::<usize, (u64, bool)>::default());
        loop {
            for trigger in self.due_triggers()? {
                let (count, is_queued) = tallies.entry(trigger).or_default();
                if !std::mem::replace(is_queued, true) {
                    *count += 1;
                    queue.push_back(trigger);
                }
            }
            let Some(trigger) = queue.pop_front() else { return Ok(()) };
            let (count, is_queued) = tallies.entry(trigger).or_default();
            *is_queued = false;
            if *count > self.meter.limits.expansions {
                return Err(throw(self.definitions.borrow().endless(&tallies, self.meter.limits.expansions)));
            }
            self.meter.check().map_err(throw)?;
            let procedure = self.definitions.borrow().triggers[trigger].procedure.clone();
            self.definitions.borrow_mut().running_trigger = Some(trigger);
            let outcome = procedure();
            self.definitions.borrow_mut().running_trigger = None;
            outcome.map(drop)?;
        }
    }

    fn due_triggers(&self) -> Result<Vec<usize>, Thrown> {
        let mut due = Vec::new();
        loop {
            let Some(id) = self.definitions.borrow().suspects.first().copied() else { break };
            self.refresh(id)?;
            let mut store = self.definitions.borrow_mut();
            store.suspects.remove(&id);
            let cell = &store.cells[id];
            if cell.triggers.is_empty() || cell.content.is_same(&cell.announced) {
                continue;
            }
            // A change that breaks a watched formula is refused, unless that was broken before.
            if !matches!(cell.announced, Content::Failure(_) | Content::Cycle(_)) {
                store.check(id)?;
            }
            store.remember(id);
            let cell = &mut store.cells[id];
            cell.announced = cell.content.clone();
            due.extend(store.cells[id].triggers.iter().filter(|&&trigger| store.is_live(trigger)));
        }
        due.sort_unstable();
        Ok(due)
    }
}

impl Definitions {
    fn check(&self, id: Id) -> Result<(), Thrown> {
        if matches!(self.cells[id].content, Content::Value(_)) { Ok(()) } else { self.value(id).map(drop) }
    }

    pub(super) fn is_live(&self, trigger: usize) -> bool {
        self.triggers[trigger].name.as_ref().is_none_or(|name| self.named_triggers.get(name) == Some(&trigger))
    }

    /// The cell of a name that is about to change.
    pub(super) fn written(&mut self, name: &Str) -> Id {
        let id = self.id(name);
        if let Some(trigger) = self.running_trigger {
            self.triggers[trigger].writes.insert(id);
        }
        id
    }

    pub(super) fn set(&mut self, id: Id, formula: Option<Procedure>, content: Content) {
        let now = self.tick();
        let cell = &mut self.cells[id];
        let has_changed = !cell.content.is_same(&content);
        // Those that read a stale cell are stale already.
        let is_news = has_changed || formula.is_some();
        cell.status = if formula.is_some() { Status::Stale } else { Status::Fresh };
        (cell.formula, cell.reads, cell.checked_at) = (formula, vec![], 0);
        if has_changed {
            (cell.content, cell.changed_at) = (content, now);
        }
        if is_news {
            self.invalidate(id);
        }
    }

    pub(super) fn remember(&mut self, id: Id) {
        let cell = &self.cells[id];
        let (formula, reads) = (cell.formula.clone(), cell.reads.clone());
        self.journal.push(Undo::Cell {
            id,
            formula,
            reads,
            content: cell.content.clone(),
            announced: cell.announced.clone(),
        });
    }

    /// A change has succeeded. Only the earliest record of each cell is of use now, so a loop holds no more.
    fn release(&mut self, savepoint: usize) {
        for undo in self.journal.split_off(savepoint) {
            let is_needless = match &undo {
                Undo::Cell { id, .. } => std::mem::replace(&mut self.cells[*id].is_journalled, true),
                Undo::Item(old) => self.cells[old.id].is_journalled,
                Undo::Trigger => false,
            };
            self.journal.extend((!is_needless).then_some(undo));
        }
    }

    fn roll_back(&mut self, savepoint: usize) {
        for undo in self.journal.split_off(savepoint).into_iter().rev() {
            match undo {
                Undo::Cell { id, formula, content, reads, announced } => {
                    self.set(id, formula, content);
                    self.invalidate(id);
                    let (now, cell) = (self.tick(), &mut self.cells[id]);
                    (cell.reads, cell.announced, cell.changed_at) = (reads, announced, now);
                    cell.is_journalled &= savepoint > 0;
                }
                Undo::Item(old) => self.restore(old),
                Undo::Trigger => {
                    let Some(Trigger { watched, name, replaced, .. }) = self.triggers.pop() else { continue };
                    watched.into_iter().for_each(|id| _ = self.cells[id].triggers.pop());
                    self.named_triggers.extend(name.zip(replaced));
                }
            }
        }
    }

    fn endless(&self, tallies: &FxHashMap<usize, (u64, bool)>, limit: u64) -> Error {
        let busy = tallies.iter().filter(|(_, (count, _))| *count > limit / 2);
        let mut ids: Vec<Id> = busy.flat_map(|(&trigger, _)| self.triggers[trigger].watched.clone()).collect();
        ids.sort_unstable();
        ids.dedup();
        let names: Vec<String> = ids.iter().take(10).map(|&id| format!("`{}`", self.cells[id].name)).collect();
        Error::limit(
            Limit::Expansions,
            limit,
            format!("the triggers on {} keep setting each other off", names.join(", ")),
        )
    }
}
