//! The values, variables and states that one parse has computed, each under a number.

use super::rule_value::RuleValue;
use crate::engine::Pattern;
use crate::grammar::lowered::{Grammar, Slot, Term};
use crate::script::{Fingerprinted, State, Types, Value, fingerprint_and_size, text_of};
use crate::text::Source;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Equal things get equal numbers. For variables and states, 0 is empty.
#[derive(Default)]
pub(super) struct Store {
    values: Vec<Value>,
    /// About how many bytes the values hold.
    pub size: usize,
    value_names: FxHashMap<u128, u32>,
    /// Long captures of plain text. A repetition that gives back has one for each length, so they are not copied.
    spans: FxHashMap<u32, (Source, Range<usize>)>,
    patterns: FxHashMap<u32, Pattern>,
    /// Each sorted by slot.
    locals: Vec<Arc<[(Slot, u32)]>>,
    local_names: FxHashMap<Arc<[(Slot, u32)]>, u32>,
    states: Vec<State>,
    state_names: FxHashMap<u128, u32>,
}

pub(super) fn lock(store: &Mutex<Store>) -> MutexGuard<'_, Store> {
    store.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Store {
    pub fn name_value(&mut self, value: Value) -> u32 {
        let (name, size) = fingerprint_and_size(&value);
        *self.value_names.entry(name).or_insert_with(|| {
            self.size += size;
            self.values.push(value);
            self.values.len() as u32 - 1
        })
    }

    /// Equal texts at different places get different numbers.
    pub fn name_span(&mut self, source: &Source, range: Range<usize>) -> u32 {
        *self.value_names.entry(range.fingerprint()).or_insert_with(|| {
            self.spans.insert(self.values.len() as u32, (source.clone(), range));
            self.values.push(Value::Unit);
            self.values.len() as u32 - 1
        })
    }

    fn span(&self, name: u32) -> Option<&str> {
        self.spans.get(&name).map(|(source, range)| &source.text()[range.clone()])
    }

    /// The number of the term, if it is a variable that holds a span.
    pub fn span_in(&self, term: &Term, locals: u32) -> Option<u32> {
        let Term::Slots(slots) = term else { return None };
        let [(slot, _)] = slots[..] else { return None };
        self.name_of_local(locals, slot).filter(|name| self.spans.contains_key(name))
    }

    /// A number that no other value has.
    pub fn unlike_any(&mut self) -> u32 {
        self.values.push(Value::Unit);
        self.values.len() as u32 - 1
    }

    pub fn value(&self, name: u32) -> Value {
        self.span(name).map_or_else(|| self.values.get(name as usize).cloned().unwrap_or_default(), Into::into)
    }

    fn locals(&self, name: u32) -> &[(Slot, u32)] {
        name.checked_sub(1).and_then(|index| self.locals.get(index as usize)).map_or(&[], |locals| locals)
    }

    fn name_of_local(&self, locals: u32, slot: Slot) -> Option<u32> {
        self.locals(locals).iter().find(|(known, _)| *known == slot).map(|&(_, name)| name)
    }

    pub fn local(&self, locals: u32, slot: Slot) -> Option<Value> {
        self.name_of_local(locals, slot).map(|name| self.value(name))
    }

    pub fn with_locals(&mut self, locals: u32, changes: impl IntoIterator<Item = (Slot, Value)>) -> u32 {
        let named: SmallVec<[_; 4]> = changes.into_iter().map(|(slot, value)| (slot, self.name_value(value))).collect();
        self.with_named(locals, &named)
    }

    pub fn with_named(&mut self, locals: u32, changes: &[(Slot, u32)]) -> u32 {
        let mut all = self.locals(locals).to_vec();
        for &(slot, value) in changes {
            match all.binary_search_by_key(&slot, |(known, _)| *known) {
                Ok(index) => all[index].1 = value,
                Err(index) => all.insert(index, (slot, value)),
            }
        }
        if all.is_empty() {
            return 0;
        }
        self.local_names.get(&all[..]).copied().unwrap_or_else(|| {
            let all: Arc<[_]> = all.into();
            self.locals.push(all.clone());
            self.local_names.insert(all, self.locals.len() as u32);
            self.locals.len() as u32
        })
    }

    pub fn name_state(&mut self, state: State) -> u32 {
        if state.fingerprint == 0 {
            return 0;
        }
        *self.state_names.entry(state.fingerprint).or_insert_with(|| {
            self.states.push(state);
            self.states.len() as u32
        })
    }

    pub fn state(&self, name: u32) -> State {
        name.checked_sub(1).and_then(|index| self.states.get(index as usize)).cloned().unwrap_or_default()
    }

    /// The value of any term but code.
    pub fn term(&self, grammar: &Grammar, term: &Term, locals: u32) -> Value {
        match term {
            Term::Integer(number) => (*number).into(),
            Term::Text(text) => text.as_str().into(),
            Term::Rule { rule, is_closure } => {
                let taken = self
                    .locals(if *is_closure { locals } else { 0 })
                    .iter()
                    .map(|&(slot, value)| (slot, self.value(value)));
                RuleValue::of(grammar, *rule, taken.collect()).into()
            }
            Term::Slots(slots) if let [(slot, _)] = slots[..] => self.local(locals, slot).unwrap_or_default(),
            Term::Slots(slots) => {
                let values = slots.iter().filter_map(|&(slot, is_many)| Some((self.local(locals, slot)?, is_many)));
                let items =
                    values.flat_map(|(value, is_many)| if is_many { value.into_items() } else { [value].into() });
                items.collect()
            }
            Term::Code(_) => Value::Unit,
        }
    }

    pub fn pattern(&mut self, grammar: &Grammar, name: u32) -> Pattern {
        if let Some(number) = self.values.get(name as usize).and_then(Value::as_int) {
            return Pattern::Integer(number);
        }
        if let Some(text) = self.span(name) {
            return Pattern::Text(text.into());
        }
        if let Some(known) = self.patterns.get(&name) {
            return known.clone();
        }
        let value = self.value(name);
        let pattern = match RuleValue::inside(&value).as_deref() {
            Some(RuleValue::Sequence(items)) => match &items[..] {
                [] => Pattern::Text("".into()),
                [only] => Pattern::Array([self.name_value(only.clone())].into()),
                [first, second] => Pattern::Pair(self.name_value(first.clone()), self.name_value(second.clone())),
                [first, rest @ ..] => Pattern::Pair(
                    self.name_value(first.clone()),
                    self.name_value(RuleValue::Sequence(rest.to_vec()).into()),
                ),
            },
            Some(rule) => rule
                .resolve(grammar)
                .map_or(Pattern::Other, |(rule, locals)| Pattern::Rule { rule, locals: self.with_locals(0, locals) }),
            None if (Types::STR | Types::CHAR).has(&value) => Pattern::Text(text_of(&value).into()),
            None => match value.as_set().map_or(value.clone(), |set| set.items().into()).as_array() {
                Some(items) => Pattern::Array(items.iter().map(|item| self.name_value(item.clone())).collect()),
                None => Pattern::Other,
            },
        };
        self.patterns.insert(name, pattern.clone());
        pattern
    }
}
