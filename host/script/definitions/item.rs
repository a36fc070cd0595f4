//! Changes one item of an array in a cell, without copying the array.
//!
//! An array is copied when it changes while something else holds it. So the journal keeps only the old item, and the
//! cell's triggers let go of the value that they know.

use super::change::Undo;
use super::{Content, Definitions, Id};
use crate::script::{Context, Str, Thrown, Value};

pub(super) struct OldItem {
    pub id: Id,
    path: Vec<usize>,
    /// None if the new one was appended.
    value: Option<Value>,
    was_announced: bool,
}

/// The item at `path`, or none if that is just past the end of an array.
fn item_at<'v>(mut value: &'v Value, path: &[usize]) -> Result<Option<&'v Value>, String> {
    for (depth, &index) in path.iter().enumerate() {
        let array = value.as_array().ok_or_else(|| format!("a value of type {} has no items", value.type_name()))?;
        value = match array.get(index) {
            None if index == array.len() && depth + 1 == path.len() => return Ok(None),
            item => item.ok_or_else(|| format!("there is no index {index} in an array of {}", array.len()))?,
        };
    }
    Ok(Some(value))
}

/// Sets, appends, or with `None` removes the item at `path`, which [`item_at`] has accepted.
fn put(content: &mut Content, path: &[usize], item: Option<Value>) -> Option<()> {
    let (Content::Value(whole), Some((&last, outer))) = (content, path.split_last()) else { return None };
    let array = outer.iter().try_fold(whole, |value, &index| value.array_mut()?.get_mut(index))?.array_mut()?;
    match item {
        Some(item) if last < array.len() => array[last] = item,
        Some(item) => array.push_back(item),
        None => array.truncate(last),
    }
    Some(())
}

impl Context {
    /// As an assignment of the whole value with one item changed or appended.
    pub fn assign_item(&self, name: &Str, path: Vec<usize>, item: Value) -> Result<(), Thrown> {
        self.change(|| {
            let whole = self.observe(name, false)?;
            let old = item_at(&whole, &path)?.cloned();
            let length = whole.as_array().map_or(0, |array| array.len());
            let store = &mut *self.definitions.borrow_mut();
            let id = store.written(name);
            // A record of the whole costs a copy, which that many records of items have paid for. It ends them.
            let cell = &mut store.cells[id];
            cell.journalled_items += 1;
            if cell.formula.is_some() || (!cell.is_journalled && cell.journalled_items > length) {
                cell.journalled_items = 0;
                store.remember(id);
                store.set(id, None, Content::Value(whole));
            } else {
                drop(whole);
            }
            if !old.as_ref().is_some_and(|old| super::is_same(old, &item)) {
                store.replace_item(OldItem { id, path, value: old, was_announced: false }, item);
            }
            Ok(())
        })
    }
}

impl Definitions {
    fn replace_item(&mut self, mut old: OldItem, item: Value) {
        let cell = &mut self.cells[old.id];
        // A trigger may yet change it back, and then nothing is to be announced.
        old.was_announced = self.running_trigger.is_none()
            && matches!((&cell.announced, &cell.content), (Content::Value(a), Content::Value(b)) if a.is_identical(b));
        if old.was_announced {
            cell.announced = Content::Nothing;
        }
        put(&mut cell.content, &old.path, Some(item));
        self.touch(old.id);
        self.journal.push(Undo::Item(old));
    }

    pub(super) fn restore(&mut self, OldItem { id, path, value, was_announced }: OldItem) {
        let cell = &mut self.cells[id];
        put(&mut cell.content, &path, value);
        if was_announced {
            cell.announced = cell.content.clone();
        }
        self.touch(id);
    }

    fn touch(&mut self, id: Id) {
        self.cells[id].changed_at = self.tick();
        self.invalidate(id);
    }
}
