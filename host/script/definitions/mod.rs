//! The definition store: named values and formulas that follow each other like the cells of a spreadsheet.
//!
//! A change only marks what depends on it as stale, and a stale formula is computed when it is next needed.
//! So none is computed twice for one change, and none sees an old value beside a new one.

mod change;
mod compute;
mod graph;
mod item;

use super::fault::Thrown;
use super::value::{Str, Value, is_same};
use change::{Trigger, Undo};
use compute::Frame;
pub(crate) use graph::{Role, Vertex};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A formula or a trigger. It keeps its version of its notation alive.
pub(crate) type Procedure = Arc<dyn Fn() -> Result<Value, Thrown> + Send + Sync>;

type Id = usize;

#[derive(Clone, Default)]
enum Content {
    #[default]
    Nothing,
    Value(Value),
    /// Why its formula, or one that it reads, has failed.
    Failure(Arc<str>),
    /// It is on a cycle, or reads one, through this cell.
    Cycle(Id),
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Status {
    #[default]
    Fresh,
    /// Something that it depends on may have changed. All that depend on it are stale too.
    Stale,
    /// Stale, and what it read last is being brought up to date.
    Waiting,
    Computing,
}

#[derive(Default)]
struct Cell {
    name: Str,
    formula: Option<Procedure>,
    content: Content,
    status: Status,
    reads: Vec<Id>,
    /// The fresh cells that read it, and perhaps some that once did.
    readers: FxHashSet<Id>,
    changed_at: u64,
    /// When its content was last known to be right; 0 if it must be computed in any case.
    checked_at: u64,
    /// The last computation that read it.
    read_by: u64,
    /// Something read it while it was being computed.
    was_reentered: bool,
    triggers: Vec<usize>,
    /// What its triggers know it as.
    announced: Content,
    /// The journal has it as it was at the last commit.
    is_journalled: bool,
    /// How many changes to its items the journal has had since it last had all of it.
    journalled_items: usize,
    /// It has been read with a default, so it lacks nothing if it has no value.
    is_optional: bool,
}

#[derive(Default)]
pub(crate) struct Definitions {
    cells: Vec<Cell>,
    ids: FxHashMap<Str, Id>,
    clock: u64,
    /// The formulas being computed, innermost last.
    frames: Vec<Frame>,
    triggers: Vec<Trigger>,
    /// The newest trigger of each name. The others do not run.
    named_triggers: FxHashMap<Str, usize>,
    running_trigger: Option<usize>,
    /// Cells with triggers that may have changed.
    suspects: BTreeSet<Id>,
    is_announcing: bool,
    /// How to take back all changes since the last commit, earliest first.
    journal: Vec<Undo>,
}

impl Definitions {
    pub(super) fn is_empty(&self) -> bool {
        self.cells.is_empty() && self.triggers.is_empty()
    }
}

impl Content {
    fn of(value: Value) -> Self {
        if value.is_unit() { Self::Nothing } else { Self::Value(value) }
    }

    fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Nothing, Self::Nothing) => true,
            (Self::Value(one), Self::Value(other)) => is_same(one, other),
            _ => false,
        }
    }
}

impl Definitions {
    fn id(&mut self, name: &Str) -> Id {
        self.ids.get(name).copied().unwrap_or_else(|| {
            self.cells.push(Cell { name: name.clone(), ..Cell::default() });
            self.ids.insert(name.clone(), self.cells.len() - 1);
            self.cells.len() - 1
        })
    }

    fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    /// Marks all that depend on a cell as stale. Each signs up as a reader again when it is fresh.
    fn invalidate(&mut self, id: Id) {
        let mut work = vec![id];
        while let Some(id) = work.pop() {
            if !self.cells[id].triggers.is_empty() {
                self.suspects.insert(id);
            }
            for reader in std::mem::take(&mut self.cells[id].readers) {
                let cell = &mut self.cells[reader];
                if cell.status == Status::Fresh && cell.formula.is_some() {
                    cell.status = Status::Stale;
                    work.push(reader);
                }
            }
        }
    }
}
