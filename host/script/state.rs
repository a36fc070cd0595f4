//! Collections that are cheap to copy: `state`, which follows the parse, and sets.

use super::fault::Thrown;
use super::value::{Fingerprinted, Value, fingerprint};
use rpds::{ListSync, RedBlackTreeMapSync};

#[derive(Clone)]
struct Binding {
    key: Value,
    value: Value,
    /// How many scopes were open when it was written.
    level: usize,
    fingerprint: u128,
}

type Bindings = RedBlackTreeMapSync<u128, Binding>;

#[derive(Clone, Default)]
pub(crate) struct State {
    bindings: Bindings,
    /// As they were when each open scope was opened.
    outer: ListSync<(Bindings, u128)>,
    /// 0 while it is empty.
    pub fingerprint: u128,
}

#[derive(Clone, Default)]
pub(crate) struct Set {
    /// Each item, after its place in the order of adding.
    items: RedBlackTreeMapSync<u128, (usize, Value)>,
    added: usize,
    pub fingerprint: u128,
}

impl State {
    pub(super) fn get(&self, key: &Value) -> Option<&Value> {
        self.bindings.get(&fingerprint(key)).map(|binding| &binding.value)
    }

    pub(super) fn set(&mut self, key: Value, value: Value) {
        let (name, level) = (fingerprint(&key), self.outer.len());
        let binding = Binding { fingerprint: (name, fingerprint(&value), level).fingerprint(), key, value, level };
        self.fingerprint ^= binding.fingerprint ^ self.bindings.get(&name).map_or(0, |old| old.fingerprint);
        self.bindings.insert_mut(name, binding);
    }

    pub(super) fn is_local(&self, key: &Value) -> bool {
        self.bindings.get(&fingerprint(key)).is_some_and(|binding| binding.level == self.outer.len())
    }

    pub(super) fn keys(&self) -> Vec<Value> {
        let mut keys: Vec<Value> = self.bindings.values().map(|binding| binding.key.clone()).collect();
        keys.sort_by_cached_key(super::to_json);
        keys
    }

    pub(super) fn open(&mut self) {
        self.outer.push_front_mut((self.bindings.clone(), self.fingerprint));
        self.fingerprint = self.fingerprint.fingerprint();
    }

    pub(super) fn close(&mut self) -> Result<(), Thrown> {
        (self.bindings, self.fingerprint) =
            self.outer.first().cloned().ok_or("`state.close()` has no scope to close")?;
        self.outer.drop_first_mut();
        Ok(())
    }
}

impl Set {
    pub(super) fn len(&self) -> usize {
        self.items.size()
    }

    pub(super) fn contains(&self, item: &Value) -> bool {
        self.items.contains_key(&fingerprint(item))
    }

    pub(super) fn with(mut self, item: Value) -> Self {
        let name = fingerprint(&item);
        if !self.items.contains_key(&name) {
            self.items.insert_mut(name, (self.added, item));
            (self.added, self.fingerprint) = (self.added + 1, self.fingerprint ^ name);
        }
        self
    }

    pub(super) fn without(mut self, item: &Value) -> Self {
        let name = fingerprint(item);
        if self.items.remove_mut(&name) {
            self.fingerprint ^= name;
        }
        self
    }

    pub fn items(&self) -> Vec<Value> {
        let mut items: Vec<_> = self.items.values().collect();
        items.sort_by_key(|(order, _)| *order);
        items.into_iter().map(|(_, item)| item.clone()).collect()
    }
}
