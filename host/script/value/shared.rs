//! What is held by reference: an object, a list, or a variable that closures share.

use super::{Table, Value, deeper};
use crate::script::fault::Outcome;
use rustc_hash::FxHashSet;
use spin::mutex::{SpinMutex, SpinMutexGuard};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// An object holds a map, and a list an array. No code runs under the lock, so it is only ever held for a moment.
pub(crate) struct Shared {
    contents: SpinMutex<Value>,
    /// The [`Heap`](crate::script::heap::Heap) knows it.
    pub(in crate::script) is_tracked: AtomicBool,
}

impl Shared {
    pub fn new(contents: Value) -> Arc<Self> {
        Arc::new(Self { contents: SpinMutex::new(contents), is_tracked: AtomicBool::new(false) })
    }

    #[inline(always)]
    pub fn lock(&self) -> SpinMutexGuard<'_, Value> {
        self.contents.lock()
    }

    pub(in crate::script) fn try_lock(&self) -> Option<SpinMutexGuard<'_, Value>> {
        self.contents.try_lock()
    }

    /// It shares them until one side changes.
    pub fn contents(&self) -> Value {
        self.lock().clone()
    }
}

impl Value {
    /// If it is an object or a list.
    #[inline(always)]
    pub fn as_reference(&self) -> Option<&Arc<Shared>> {
        if let Self::Object(shared) | Self::List(shared) = self { Some(shared) } else { None }
    }

    /// Whether it cannot be part of a cycle.
    #[inline(always)]
    pub fn is_leaf(&self) -> bool {
        self.is_scalar() || matches!(self, Self::Str(_))
    }

    /// With maps and arrays in the place of objects and lists, for code that knows of no references.
    pub fn detached(&self) -> Outcome {
        fn detach(value: &Value, open: &mut FxHashSet<Option<usize>>) -> Outcome {
            deeper(|| match value {
                _ if value.is_past_limits() => Ok(Value::Unit),
                Value::Array(items) => items.iter().map(|item| detach(item, open)).collect(),
                Value::Map(table) => {
                    let entries = table.iter().map(|(key, item)| Ok((key.clone(), detach(item, open)?)));
                    entries.collect::<Outcome<Table>>().map(Value::from)
                }
                Value::Object(shared) | Value::List(shared) => {
                    if !open.insert(value.address()) {
                        return Err(format!("this {} holds itself, so it cannot be copied", value.type_name()).into());
                    }
                    detach(&shared.contents(), open).inspect(|_| _ = open.remove(&value.address()))
                }
                _ => Ok(value.clone()),
            })
        }
        if self.has_references() { detach(self, &mut FxHashSet::default()) } else { Ok(self.clone()) }
    }

    fn has_references(&self) -> bool {
        match self {
            _ if self.is_past_limits() => false,
            Self::Array(items) => deeper(|| items.iter().any(Self::has_references)),
            Self::Map(table) => deeper(|| table.iter().any(|(_, item)| item.has_references())),
            _ => self.as_reference().is_some(),
        }
    }
}
