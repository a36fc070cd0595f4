//! How the inner loop gets at registers, and at what is in their values.

use super::packed::{Operand, Target};
use crate::script::context::Context;
use crate::script::value::{Array, Counted, Table, Value};

/// The registers and constants of the running frame.
///
/// It checks no bounds. `Packed::new` has checked each operand against the frame's size, and the frame was only opened
/// once the machine had that many registers. It must be made anew after anything that may have moved them.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub registers: *mut Value,
    pub constants: *const Value,
}

impl Window {
    /// The borrow must end before the register is written.
    #[inline(always)]
    pub fn peek<'a>(self, operand: Operand) -> &'a Value {
        let base = if operand.0 & Operand::CONSTANT == 0 { self.registers.cast_const() } else { self.constants };
        // SAFETY: see the type.
        unsafe { &*base.byte_add((operand.0 & !(Operand::CONSTANT | Operand::LAST)) as usize) }
    }

    /// No other borrow of the register may be in use meanwhile.
    #[inline(always)]
    pub fn register<'a>(self, target: Target) -> &'a mut Value {
        // SAFETY: see the type.
        unsafe { &mut *self.registers.byte_add(target.0 as usize) }
    }

    #[inline(always)]
    pub fn set(self, target: Target, value: Value) {
        self.register(target).set(value);
    }

    #[inline(always)]
    pub fn fetch(self, operand: Operand) -> Value {
        match operand.0 & Operand::LAST {
            0 => self.peek(operand).copy(),
            _ => self.register(Target(operand.0 & !Operand::LAST)).take(),
        }
    }

    #[inline(always)]
    pub fn release(self, operand: Operand) {
        if operand.0 & Operand::LAST != 0 {
            self.set(Target(operand.0 & !Operand::LAST), Value::Unit);
        }
    }
}

/// Shows `work` the value, or what it holds if it is an object or a list.
#[inline(always)]
pub(super) fn with_contents<T>(value: &Value, work: impl FnOnce(&Value) -> T) -> T {
    match value.as_reference() {
        Some(shared) => work(&shared.lock()),
        None => work(value),
    }
}

#[inline(always)]
pub(super) fn with_table<T>(value: &Value, work: impl FnOnce(&Table) -> T) -> Option<T> {
    with_contents(value, |contents| contents.as_map().map(work))
}

/// Has `work` put a value into a list, or into an array that is not shared.
#[inline(always)]
pub(super) fn with_items<T>(
    context: &Context,
    whole: &mut Value,
    is_leaf: bool,
    work: impl FnOnce(&mut Array) -> Option<T>,
) -> Option<T> {
    let change =
        |items: &mut Value| if let Value::Array(items) = items { work(Counted::get_mut(items)?) } else { None };
    let Value::List(list) = whole else { return change(whole) };
    if !is_leaf {
        context.heap.track(list);
    }
    change(&mut list.lock())
}
