//! The variables of one run of a scope, for as long as something may still use them.

use super::heap::Heap;
use super::value::{Value, free};
use crate::names::{ROOT, Resolution};
use smallvec::{SmallVec, smallvec};
use std::cell::UnsafeCell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

const INLINE: usize = 3;

type Slots = SmallVec<[Value; INLINE]>;

pub(crate) struct Scope {
    pub(super) region: u32,
    /// The [`Heap`] knows it.
    pub(super) is_tracked: AtomicBool,
    /// The number of the heap that it was made for.
    owner: u64,
    pub(super) parent: Option<Arc<Scope>>,
    /// [`Value::Absent`] is a variable with no value.
    slots: UnsafeCell<Slots>,
}

// SAFETY: only `slots` gets at the cell, and only for the one heap that has the number `owner`. A heap is not `Sync`,
// so it serves one thread at a time. A lock would cost a third of the time of a loop over such variables.
unsafe impl Sync for Scope {}

impl Scope {
    pub(super) fn new(heap: &Heap, region: u32, size: u32, parent: Option<Arc<Scope>>) -> Arc<Self> {
        let slots = UnsafeCell::new(match size as usize {
            size @ ..=INLINE => Slots::from_buf_and_len([const { Value::Absent }; INLINE], size),
            size => smallvec![Value::Absent; size],
        });
        Arc::new(Self { region, is_tracked: AtomicBool::new(false), owner: heap.number, parent, slots })
    }

    /// `None` if it belongs to another session. `work` must not get at the slots of this scope again.
    #[inline(always)]
    fn slots<T>(&self, heap: &Heap, work: impl FnOnce(&mut Slots) -> Option<T>) -> Option<T> {
        // SAFETY: see `Sync`. Each `work` below only moves or clones values, so no second borrow can arise.
        (self.owner == heap.number).then(|| work(unsafe { &mut *self.slots.get() }))?
    }

    #[inline(always)]
    pub(super) fn get(&self, heap: &Heap, slot: u32) -> Option<Value> {
        self.slots(heap, |slots| slots.get(slot as usize).map(Value::copy))
    }

    #[inline(always)]
    pub(super) fn is_for(&self, heap: &Heap) -> bool {
        self.owner == heap.number
    }

    /// Gives back the old value.
    #[inline(always)]
    pub(super) fn replace(self: &Arc<Self>, heap: &Heap, slot: u32, value: Value) -> Option<Value> {
        if !value.is_leaf() {
            heap.track_scope(self);
        }
        self.slots(heap, |slots| Some(std::mem::replace(slots.get_mut(slot as usize)?, value)))
    }

    /// Swaps all its values for these. Meanwhile it has no variables.
    pub(super) fn exchange(&self, heap: &Heap, new: Slots) -> Option<Slots> {
        self.slots(heap, |slots| Some(std::mem::replace(slots, new)))
    }

    /// Makes room for the variables of one more text.
    pub fn grow(&self, heap: &Heap, size: u32) {
        self.slots(heap, |slots| (slots.len() < size as usize).then(|| slots.resize(size as usize, Value::Absent)));
    }

    /// Itself or the one around it that is for `region`.
    #[inline(always)]
    pub(super) fn find(self: &Arc<Self>, region: u32) -> Option<&Arc<Self>> {
        let mut scope = self;
        while scope.region != region {
            scope = scope.parent.as_ref()?;
        }
        Some(scope)
    }

    /// The scope for `region`: one around `known`, or else a new one inside those that fit.
    pub fn reach(mut known: Option<&Arc<Self>>, heap: &Heap, names: &Resolution, region: u32) -> Arc<Self> {
        let (mut missing, mut wanted) = (SmallVec::<[u32; 4]>::new(), Some(region));
        // Outer regions have smaller numbers, so the larger of two is not around the other.
        while let Some(region) = wanted {
            match known {
                Some(scope) if scope.region == region => break,
                Some(scope) if scope.region > region => known = scope.parent.as_ref(),
                _ => {
                    missing.push(region);
                    wanted = (region != ROOT).then(|| names.regions[region as usize].parent);
                }
            }
        }
        let open = |parent, &region: &u32| Some(Self::new(heap, region, names.regions[region as usize].slots, parent));
        missing.iter().rev().fold(known.cloned(), open).expect("one was found or made")
    }

    /// The scope of a new run of `region`, with its parameters bound.
    pub fn open(around: Arc<Self>, heap: &Heap, names: &Resolution, region: u32, arguments: Vec<Value>) -> Arc<Self> {
        let layout = &names.regions[region as usize];
        let scope = Self::new(heap, region, layout.slots, Some(around));
        layout.parameters.iter().zip(arguments).for_each(|(&slot, value)| drop(scope.replace(heap, slot, value)));
        scope
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        let is_last = |parent: &Arc<Scope>| Arc::strong_count(parent) == 1;
        if !self.slots.get_mut().iter().all(Value::is_leaf) || self.parent.as_ref().is_some_and(is_last) {
            free((std::mem::take(self.slots.get_mut()), self.parent.take()));
        }
    }
}
