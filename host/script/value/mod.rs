//! The values of running code. They behave as Rhai's do, but a copy shares its contents until one side changes.

mod dynamic;
mod fingerprint;
mod free;
mod record;
mod shared;
mod show;
mod table;
mod types;

use super::fault::Fault;
use super::function::Closure;
use super::node::NodeHandle;
use super::state::{Set, State};
pub(crate) use fingerprint::{Fingerprinted, fingerprint, fingerprint_and_size, is_same};
pub(crate) use free::{deeper, free};
pub(crate) use record::{Fields, RecordSeed};
use rhai::Dynamic;
pub(crate) use shared::Shared;
pub(crate) use show::{push_shown, push_text, text_of, to_json};
use std::any::Any;
use std::collections::VecDeque;
use std::ops::{Deref, DerefMut, Range, RangeInclusive};
use std::sync::Arc;
pub(crate) use table::{Key, Table};
/// Has no weak count, so asking whether a value is shared takes no atomic write.
pub(crate) use triomphe::Arc as Counted;
pub(crate) use types::Types;

pub(crate) type Str = rhai::ImmutableString;

/// Every payload is one integer or pointer, so that a value moves in two registers. Hence [`Float`] and [`Char`].
#[derive(Clone, Default)]
pub(crate) enum Value {
    #[default]
    Unit,
    False,
    True,
    /// No value at all: the end of a loop's items, an unset variable, or an unbound `this`. Code never sees it.
    Absent,
    Int(i64),
    Float(Float),
    Char(Char),
    Str(Str),
    Array(Counted<Array>),
    Map(Counted<Table>),
    Closure(Arc<Closure>),
    Node(Counted<NodeHandle>),
    /// A variable that a closure shares. Code sees only what is in it.
    Cell(Arc<Shared>),
    Other(Counted<Other>),
    Object(Arc<Shared>),
    List(Arc<Shared>),
    /// In a register of a node's code. Code never sees it.
    Scope(Arc<super::Scope>),
}

#[derive(Clone, Copy)]
pub(crate) struct Float(u64);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Char(u64);

/// A deque, so that a list grows as cheaply at its front.
#[derive(Clone, Default)]
pub(crate) struct Array(VecDeque<Value>);

/// The rarer values.
pub(crate) enum Other {
    /// One that only Rhai's functions work on: a range, a blob, a timestamp, a term.
    Rhai(Dynamic),
    Steps(super::natives::Steps),
    Set(Set),
    Opaque(Opaque),
    Foreign(Foreign),
    /// What code holds for `state`. The state itself is the context's.
    StateHandle,
    /// What code holds for the namespace with this number. Its variables are those of the running node.
    Namespace(usize),
    /// A state that has been put aside.
    State(State),
    /// An error that `catch` took, and the value as which code sees it.
    Caught(Box<Fault>, Value),
    /// In a [`Recipe`](super::node::Recipe), the value of the child with this number.
    Hole(usize),
}

/// A value whose inside only the layers above know, such as a rule value.
pub(crate) struct Opaque {
    pub fingerprint: u128,
    pub inside: Arc<dyn Inside>,
}

/// An object of the embedding program, which code can only pass on, compare and show.
pub(crate) struct Foreign {
    /// No two that are alive have the same, unless they are one object.
    pub identity: usize,
    pub inside: Box<dyn Inside>,
    pub equals: fn(&dyn Any, &Value) -> bool,
    pub order: fn(&dyn Any, &Value) -> Option<std::cmp::Ordering>,
}

pub(crate) trait Inside: Any + std::fmt::Display + Send + Sync {}

impl<T: Any + std::fmt::Display + Send + Sync> Inside for T {}

impl Float {
    #[inline(always)]
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl Char {
    pub fn get(self) -> char {
        char::from_u32(self.0 as u32).unwrap_or_default()
    }
}

impl Value {
    /// Whether dropping it does nothing.
    #[inline(always)]
    pub fn is_scalar(&self) -> bool {
        matches!(
            self,
            Self::Unit | Self::False | Self::True | Self::Absent | Self::Int(_) | Self::Float(_) | Self::Char(_)
        )
    }

    /// An assignment that calls no destructor for a scalar.
    #[inline(always)]
    pub fn set(&mut self, new: Value) {
        std::mem::replace(self, new).discard();
    }

    /// The same for a drop.
    #[inline(always)]
    pub fn discard(self) {
        if self.is_scalar() { std::mem::forget(self) } else { drop(self) }
    }

    /// A clone that takes no jump table for a scalar.
    #[inline(always)]
    pub fn copy(&self) -> Value {
        // SAFETY: a scalar owns nothing, so its bits are a clone of it.
        if self.is_scalar() { unsafe { std::ptr::read(self) } } else { self.clone() }
    }

    #[inline(always)]
    pub fn take(&mut self) -> Value {
        std::mem::take(self)
    }

    #[inline]
    pub fn is_unit(&self) -> bool {
        matches!(self, Self::Unit)
    }

    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        match self {
            Self::True => Some(true),
            Self::False => Some(false),
            _ => None,
        }
    }

    #[inline]
    pub fn as_int(&self) -> Option<i64> {
        if let Self::Int(number) = self { Some(*number) } else { None }
    }

    /// An integer or a float.
    #[inline(always)]
    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Self::Float(number) => Some(number.get()),
            Self::Int(number) => Some(number as f64),
            _ => None,
        }
    }

    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Str(text) = self { Some(text) } else { None }
    }

    #[inline]
    pub fn as_array(&self) -> Option<&Array> {
        if let Self::Array(items) = self { Some(items) } else { None }
    }

    #[inline]
    pub fn as_map(&self) -> Option<&Table> {
        if let Self::Map(table) = self { Some(table) } else { None }
    }

    /// Copies the array first, if it is shared.
    #[inline]
    pub fn array_mut(&mut self) -> Option<&mut Array> {
        if let Self::Array(items) = self { Some(Counted::make_mut(items)) } else { None }
    }

    /// Copies the map first, if it is shared.
    #[inline]
    pub fn map_mut(&mut self) -> Option<&mut Table> {
        if let Self::Map(table) = self { Some(Counted::make_mut(table)) } else { None }
    }

    /// The items of an array, moved unless it is shared. Anything else has none.
    pub fn into_items(mut self) -> VecDeque<Value> {
        self.array_mut().map(|items| std::mem::take(&mut items.0)).unwrap_or_default()
    }

    pub fn as_other(&self) -> Option<&Other> {
        if let Self::Other(other) = self { Some(other) } else { None }
    }

    pub fn as_set(&self) -> Option<&Set> {
        if let Other::Set(set) = self.as_other()? { Some(set) } else { None }
    }

    pub fn as_opaque(&self) -> Option<&Opaque> {
        if let Other::Opaque(opaque) = self.as_other()? { Some(opaque) } else { None }
    }

    pub fn as_foreign(&self) -> Option<&Foreign> {
        if let Other::Foreign(foreign) = self.as_other()? { Some(foreign) } else { None }
    }

    pub fn is_state(&self) -> bool {
        matches!(self.as_other(), Some(Other::StateHandle))
    }

    pub fn as_namespace(&self) -> Option<usize> {
        if let Other::Namespace(number) = self.as_other()? { Some(*number) } else { None }
    }

    pub fn as_rhai(&self) -> Option<&Dynamic> {
        if let Other::Rhai(dynamic) = self.as_other()? { Some(dynamic) } else { None }
    }

    /// The start, the end, and whether that is included.
    pub fn as_range(&self) -> Option<(i64, i64, bool)> {
        let dynamic = self.as_rhai()?;
        let open = dynamic.read_lock::<Range<i64>>().map(|range| (range.start, range.end, false));
        open.or_else(|| dynamic.read_lock::<RangeInclusive<i64>>().map(|range| (*range.start(), *range.end(), true)))
    }

    /// Whether they have the same bits, so that neither can have changed without the other.
    pub fn is_identical(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => a.0 == b.0,
            (Self::Char(a), Self::Char(b)) => a == b,
            (Self::Str(a), Self::Str(b)) => a.ptr_eq(b),
            _ => self.types() == other.types() && self.address() == other.address(),
        }
    }

    /// Where the contents of a value are, if it can hold others.
    pub fn address(&self) -> Option<usize> {
        Some(match self {
            Self::Array(it) => it.heap_ptr().addr(),
            Self::Map(it) => it.heap_ptr().addr(),
            Self::Node(it) => it.heap_ptr().addr(),
            Self::Other(it) => it.heap_ptr().addr(),
            Self::Closure(it) => Arc::as_ptr(it).addr(),
            Self::Cell(it) | Self::Object(it) | Self::List(it) => Arc::as_ptr(it).addr(),
            Self::Scope(it) => Arc::as_ptr(it).addr(),
            _ => return None,
        })
    }

    /// Whether it is an array or a map that some other value shares.
    pub fn is_shared(&self) -> bool {
        match self {
            Self::Array(items) => !items.is_unique(),
            Self::Map(table) => !table.is_unique(),
            _ => false,
        }
    }

    /// Whether a walk is to leave it out. Parts that are shared can stand for more than any run could hold or visit.
    #[inline]
    fn is_past_limits(&self) -> bool {
        let weight = match self {
            #[cfg(target_family = "wasm")]
            _ if crate::limits::is_too_deep() => i32::MAX as usize,
            Self::Str(text) => text.len() >> 10,
            Self::Array(items) if self.is_shared() => 1 + items.len() / 16,
            Self::Map(table) if self.is_shared() => 1 + table.len() / 16,
            _ => usize::from(self.as_reference().is_some()),
        };
        weight > 0 && super::context::must_cut_short(weight)
    }
}

macro_rules! conversions {
    ($($name:ident: $type:ty => $value:expr;)*) => {
        $(impl From<$type> for Value {
            #[inline(always)]
            fn from($name: $type) -> Self {
                $value
            }
        })*
    };
}

conversions! {
    _nothing: () => Value::Unit;
    truth: bool => if truth { Value::True } else { Value::False };
    number: i64 => Value::Int(number);
    count: usize => Value::Int(count as i64);
    number: f64 => Value::Float(Float(number.to_bits()));
    letter: char => Value::Char(Char(letter.into()));
    text: Str => Value::Str(text);
    text: &str => Value::Str(text.into());
    text: String => Value::Str(text.into());
    items: VecDeque<Value> => Value::Array(Counted::new(Array(items)));
    items: Vec<Value> => VecDeque::from(items).into();
    table: Table => Value::Map(Counted::new(table));
    closure: Closure => Value::Closure(Arc::new(closure));
    node: NodeHandle => Value::Node(Counted::new(node));
    other: Other => Value::Other(Counted::new(other));
    set: Set => Other::Set(set).into();
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(option: Option<T>) -> Self {
        option.map_or(Value::Unit, Into::into)
    }
}

impl FromIterator<Value> for Value {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> Self {
        Vec::from_iter(items).into()
    }
}

impl std::fmt::Debug for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&to_json(self))
    }
}

impl Deref for Array {
    type Target = VecDeque<Value>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Array {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl Drop for Array {
    fn drop(&mut self) {
        if !self.is_empty() {
            free(std::mem::take(&mut self.0));
        }
    }
}

impl Drop for Other {
    fn drop(&mut self) {
        match self {
            Self::Set(set) => free(std::mem::take(set)),
            Self::Rhai(dynamic) if dynamic.is_variant() => free(dynamic.take()),
            _ => {}
        }
    }
}
