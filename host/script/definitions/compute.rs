//! Reads cells, and brings stale ones up to date without recursion along a chain of them.

use super::{Content, Definitions, Id, Status};
use crate::script::{Context, Str, Thrown, Value, throw};
use crate::text::{Error, ErrorKind, Limit};
use rustc_hash::FxHashSet;

/// A longer cycle is shown by its two ends.
const MOST_NAMED: usize = 20;

/// One formula being computed.
pub(super) struct Frame {
    number: u64,
    reads: Vec<Id>,
    has_read_nothing: bool,
    /// What its last read gave, if that had failed; a cycle stays whatever is read afterwards.
    fault: Option<Content>,
}

impl Context {
    /// The value of a name. A formula that asks for it comes to depend on it, and waits for it to have a value
    /// unless it `is_optional`.
    pub fn observe(&self, name: &Str, is_optional: bool) -> Result<Value, Thrown> {
        let mut store = self.definitions.borrow_mut();
        if store.frames.is_empty() && !store.ids.contains_key(name) {
            return Ok(Value::Unit);
        }
        let id = store.id(name);
        drop(store);
        self.refresh(id)?;
        self.definitions.borrow_mut().read(id, is_optional)
    }

    /// The names that the formula of `name` read last.
    pub fn dependencies(&self, name: &Str) -> Result<Vec<Value>, Thrown> {
        let Some(id) = self.definitions.borrow().ids.get(name).copied() else { return Ok(vec![]) };
        self.refresh(id)?;
        let cells = &self.definitions.borrow().cells;
        Ok(cells[id].reads.iter().map(|&read| cells[read].name.clone().into()).collect())
    }

    /// Brings every formula up to date.
    pub fn refresh_definitions(&self) -> Result<(), Thrown> {
        let count = self.definitions.borrow().cells.len();
        (0..count).try_for_each(|id| self.refresh(id))
    }

    /// What a formula read last comes first, so that it seldom has to wait for another inside its own code.
    /// Only a limit or a fault in the setup is an error here; any other stays in its cell.
    pub(super) fn refresh(&self, id: Id) -> Result<(), Thrown> {
        if matches!(self.definitions.borrow().cells[id].status, Status::Fresh | Status::Computing) {
            return Ok(());
        }
        let mut path = vec![(id, 0)];
        loop {
            let Some(next) = self.definitions.borrow_mut().next_to_compute(&mut path) else { return Ok(()) };
            let explained = self.compute(next).or_else(|thrown| match thrown.explain() {
                error if error.kind() == ErrorKind::Input => {
                    self.definitions.borrow_mut().fail(next, &error);
                    Ok(())
                }
                error => Err(throw(error)),
            });
            if explained.is_err() {
                let cells = &mut self.definitions.borrow_mut().cells;
                path.iter().for_each(|&(waiting, _)| cells[waiting].status = Status::Stale);
                return explained;
            }
        }
    }

    /// Runs the formula of a cell. After an error of its own the cell is left stale.
    pub(super) fn compute(&self, id: Id) -> Result<(), Thrown> {
        let mut store = self.definitions.borrow_mut();
        let (number, depth) = (store.tick(), store.frames.len() as u64);
        let Some(formula) = store.cells[id].formula.clone() else { return Ok(()) };
        store.frames.push(Frame { number, reads: vec![], has_read_nothing: false, fault: None });
        store.cells[id].status = Status::Computing;
        drop(store);
        let outcome = match self.meter.check() {
            Ok(()) if depth < self.meter.limits.depth => {
                crate::limits::with_stack(2 << 20, || self.outside_parse(&*formula))
            }
            Ok(()) => Err(throw(Error::limit(Limit::Depth, depth, "formulas wait for each other too deeply"))),
            Err(limit) => Err(throw(limit)),
        };
        self.definitions.borrow_mut().conclude(id, outcome)
    }
}

impl Definitions {
    /// Walks down from the end of `path`, which has each waiting cell and how many of its reads are done, to
    /// the next cell that must be computed.
    fn next_to_compute(&mut self, path: &mut Vec<(Id, usize)>) -> Option<Id> {
        while let Some((id, done)) = path.pop() {
            let cell = &mut self.cells[id];
            if cell.status == Status::Fresh {
                continue;
            }
            cell.status = Status::Waiting;
            if let Some(&read) = cell.reads.get(done) {
                path.push((id, done + 1));
                path.extend((self.cells[read].status == Status::Stale).then_some((read, 0)));
                continue;
            }
            let (cell, cells) = (&self.cells[id], &self.cells);
            let has_changed =
                |&read: &Id| cells[read].status != Status::Fresh || cells[read].changed_at > cell.checked_at;
            if cell.checked_at == 0 || cell.reads.iter().any(has_changed) {
                return Some(id);
            }
            self.freshen(id);
        }
        None
    }

    fn freshen(&mut self, id: Id) {
        (self.cells[id].status, self.cells[id].checked_at) = (Status::Fresh, self.tick());
        for index in 0..self.cells[id].reads.len() {
            let read = self.cells[id].reads[index];
            self.cells[read].readers.insert(id);
        }
    }

    fn read(&mut self, id: Id, is_optional: bool) -> Result<Value, Thrown> {
        let cell = &mut self.cells[id];
        let is_circular = cell.status == Status::Computing;
        cell.was_reentered |= is_circular;
        let Some(frame) = self.frames.last_mut() else { return self.value(id) };
        if std::mem::replace(&mut cell.read_by, frame.number) != frame.number {
            frame.reads.push(id);
        }
        frame.has_read_nothing |= !is_optional && matches!(cell.content, Content::Nothing);
        cell.is_optional |= is_optional;
        if is_circular || matches!(cell.content, Content::Cycle(_)) {
            frame.fault = Some(Content::Cycle(id));
            return Err("this is part of a cycle".into());
        }
        if !matches!(frame.fault, Some(Content::Cycle(_))) {
            frame.fault = Some(cell.content.clone()).filter(|content| matches!(content, Content::Failure(_)));
        }
        self.value(id)
    }

    /// The content of a fresh cell, or its error.
    pub(super) fn value(&self, id: Id) -> Result<Value, Thrown> {
        match &self.cells[id].content {
            Content::Nothing => Ok(Value::Unit),
            Content::Value(value) => Ok(value.clone()),
            Content::Failure(why) => Err((**why).into()),
            Content::Cycle(_) => Err(format!("these definitions would make a cycle: {}", self.cycle(id)).into()),
        }
    }

    fn cycle(&self, start: Id) -> String {
        let next = |&id: &Id| if let Content::Cycle(next) = self.cells[id].content { Some(next) } else { None };
        let (mut seen, mut ids) = (FxHashSet::default(), Vec::new());
        for id in std::iter::successors(Some(start), next) {
            ids.push(id);
            if !seen.insert(id) {
                break;
            }
        }
        let mut names: Vec<String> = ids.into_iter().map(|id| self.cells[id].name.to_string()).collect();
        if let Some(left_out @ 2..) = names.len().checked_sub(MOST_NAMED) {
            names.splice(MOST_NAMED / 2..MOST_NAMED / 2 + left_out, [format!("({left_out} more)")]);
        }
        names.join(" -> ")
    }

    fn conclude(&mut self, id: Id, outcome: Result<Value, Thrown>) -> Result<(), Thrown> {
        let Some(Frame { mut reads, has_read_nothing, fault, .. }) = self.frames.pop() else { return Ok(()) };
        // A formula computed in between may have hidden that a cell was read already.
        let number = self.tick();
        reads.retain(|&read| std::mem::replace(&mut self.cells[read].read_by, number) != number);
        let cell = &mut self.cells[id];
        (cell.reads, cell.status, cell.checked_at) = (reads, Status::Stale, 0);
        let content = match (outcome, fault) {
            (Err(thrown), _) if !thrown.is_catchable() => return Err(thrown),
            (_, Some(cycle @ Content::Cycle(_))) => cycle,
            (Ok(value), _) => Content::of(value),
            (Err(_), Some(failure)) => failure,
            // Definitions can come in any order: one that lacks an input has no value yet.
            (Err(_), None) if has_read_nothing => Content::Nothing,
            (Err(thrown), None) => return Err(thrown),
        };
        self.store(id, content);
        Ok(())
    }

    fn fail(&mut self, id: Id, error: &Error) {
        let diagnostic = &error.diagnostics()[0];
        let place = diagnostic.place().map(|place| format!(" (at {place})")).unwrap_or_default();
        let why = format!("`{}` cannot be computed: {}{place}", self.cells[id].name, diagnostic.message());
        self.store(id, Content::Failure(why.into()));
    }

    fn store(&mut self, id: Id, content: Content) {
        let now = self.tick();
        let cell = &mut self.cells[id];
        // Those that met it on a cycle were computed in vain, since it does not read them any more.
        let was_false_alarm = std::mem::take(&mut cell.was_reentered) && !matches!(content, Content::Cycle(_));
        if was_false_alarm || !cell.content.is_same(&content) {
            (cell.content, cell.changed_at) = (content, now);
        }
        if was_false_alarm {
            self.invalidate(id);
        }
        self.freshen(id);
    }
}
