//! Runs bytecode. Its registers and frames are on the heap, so calls in code take no native stack.

mod apply;
mod call;
mod execute;
mod general;
mod packed;
mod place;
mod unwind;
mod window;

use super::bytecode::{Bytecode, Op, Origin, Reg, Slot};
use super::code::Code;
use super::context::Context;
use super::fault::{Cause, Outcome, throw};
use super::function::upgrade;
use super::library::Library;
use super::natives::Call;
use super::operators::Floats;
use super::value::{Str, Value};
use super::wording::place_of;
use crate::text::{Error, Limit, Place};
use packed::Formula;
pub(super) use packed::Packed;
use rhai::Position;
use smallvec::SmallVec;
use std::ptr::NonNull;
use std::sync::Arc;

/// Native stack for one more machine, and for what it calls before the next asks again.
const STACK: usize = if cfg!(debug_assertions) { 2 << 20 } else { 512 << 10 };

pub(super) type Arguments = SmallVec<[Value; 4]>;

pub(crate) struct Machine<'c> {
    context: &'c Context,
    /// The registers of all frames. Those above the last frame hold scalars.
    registers: Vec<Value>,
    frames: Vec<Frame>,
    /// The frames of the machines that this one runs inside.
    outer_depth: usize,
    kept: Vec<(Str, Value)>,
}

struct Frame {
    /// Owned by `callee`; or, if that is `()`, borrowed by a native caller that waits for the frame to end.
    code: NonNull<Bytecode>,
    /// The closure or the node.
    callee: Value,
    /// The next instruction. It is up to date except in the frame that is running.
    next: u32,
    base: u32,
    /// Where its value goes, counted from the first register of all.
    to: u32,
}

/// The instruction that is running.
pub(crate) struct At<'a> {
    pub(super) context: &'a Context,
    pub(super) origin: &'a Origin,
    pub(super) position: Position,
}

impl At<'_> {
    #[inline]
    pub(super) fn floats(&self) -> Floats {
        self.origin.natives.floats
    }

    pub(super) fn place(&self) -> Option<Place> {
        self.origin.text.as_ref().map(|text| place_of(text, self.position))
    }

    pub(super) fn library(&self) -> Outcome<Arc<Library>> {
        upgrade(&self.origin.library)
    }
}

impl Frame {
    /// The scope of its node. The borrow must end before the frame does.
    #[inline(always)]
    fn around<'a>(&self) -> Option<&'a Arc<super::Scope>> {
        let Value::Node(node) = &self.callee else { return None };
        // SAFETY: the node lies behind a pointer that the frame owns, and never changes.
        node.scope.as_ref().map(|scope| unsafe { NonNull::from(scope).as_ref() })
    }

    /// The borrow must end before the frame does.
    #[inline(always)]
    fn code<'a>(&self) -> &'a Bytecode {
        // SAFETY: see the field. Bytecode lies in a `OnceLock` that is never emptied, behind a pointer.
        unsafe { self.code.as_ref() }
    }
}

impl<'c> Machine<'c> {
    pub fn new(context: &'c Context) -> Self {
        Self { context, registers: vec![], frames: vec![], outer_depth: context.depth.get(), kept: vec![] }
    }

    /// Runs code as one action, with a value for each of its inputs.
    #[inline]
    pub fn run(&mut self, code: &Code, inputs: impl IntoIterator<Item = Value>) -> Outcome {
        let bytecode = code.bytecode(self.context);
        self.kept.clear();
        self.as_one_action(|this| {
            this.push(bytecode, Value::Unit, inputs, 0)?;
            this.execute()
        })
    }

    /// The value of code that is a [`Formula`], in the usual cases. An error is left to [`Self::run`].
    #[inline(always)]
    pub fn calculate(&mut self, code: &Code, inputs: &[Value]) -> Option<Value> {
        let Bytecode { listing, packed } = code.bytecode(self.context);
        match (packed.formula?, inputs) {
            (Formula::Operator(operator), [left, right]) => operator.of_numbers(left, right),
            (Formula::EnvItem, [Value::Str(key)]) => {
                Some(self.context.env.0.borrow().as_map()?.get(key).cloned().into())
            }
            (Formula::Native, [text @ Value::Str(_)]) => {
                let Op::Call { site, .. } = &listing.instructions[0].op else { return None };
                let at = &At { context: self.context, origin: &listing.origins[0], position: Position::NONE };
                Call { machine: self, at }.run(&site.natives, &mut [text.clone()]).ok()?
            }
            _ => None,
        }
    }

    /// Gives `work` its own count of operations, and ends it at an `exit`.
    #[inline(always)]
    fn as_one_action(&mut self, work: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let (context, full) = (self.context, self.context.full_tank());
        let outer = context.fuel.replace(full);
        context.failure.take();
        let outcome = work(self);
        let spent = full.saturating_sub(context.fuel.replace(outer));
        context.operations.set(context.operations.get().saturating_add_signed(spent));
        context.depth.set(self.outer_depth + self.frames.len());
        outcome
            .or_else(|mut fault| if let Cause::Exit(value) = &mut fault.cause { Ok(value.take()) } else { Err(fault) })
    }

    /// The variables that the last run has left, by name. Of two with one name, the later counts.
    pub fn take_kept(&mut self) -> impl Iterator<Item = (Str, Value)> {
        self.kept.drain(..)
    }

    pub(super) fn keep(&mut self, name: Str, value: Value) {
        self.kept.push((name, value));
    }

    fn most_frames(&self) -> usize {
        usize::try_from(self.context.meter.limits.depth).unwrap_or(usize::MAX).saturating_sub(self.outer_depth)
    }

    #[inline]
    fn check_depth(&self, is_node: bool) -> Outcome<()> {
        // The outermost action is no call.
        if self.frames.len() + self.outer_depth
            <= usize::try_from(self.context.meter.limits.depth).unwrap_or(usize::MAX)
        {
            return Ok(());
        }
        let what = format!("{} call each other too deeply", if is_node { "lazy actions" } else { "functions" });
        Err(throw(Error::limit(Limit::Depth, self.context.meter.limits.depth, what)))
    }

    /// Opens a frame above the last. `callee` must own `code`, unless the caller runs the frame to its end itself.
    #[inline(always)]
    fn push(
        &mut self,
        code: &Bytecode,
        callee: Value,
        parameters: impl IntoIterator<Item = Value>,
        to: u32,
    ) -> Outcome<()> {
        self.check_depth(matches!(callee, Value::Node(_)))?;
        let base = self.frames.last().map_or(0, |frame| (frame.base + frame.code().listing.registers) as usize);
        let end = base + code.listing.registers as usize;
        if end > self.registers.len() {
            self.grow(end)?;
        }
        self.registers[base..end].iter_mut().zip(parameters).for_each(|(register, value)| register.set(value));
        self.frames.push(Frame { code: code.into(), callee, next: 0, base: base as u32, to });
        Ok(())
    }

    #[cold]
    fn grow(&mut self, least: usize) -> Outcome<()> {
        let length = (least + least / 2).max(4);
        let more = if length > u32::MAX as usize {
            u64::MAX
        } else {
            ((length - self.registers.len()) * size_of::<Value>()) as u64
        };
        self.context.meter.check_room(more).map_err(throw)?;
        self.registers.reserve_exact(length - self.registers.len());
        self.registers.resize(length, Value::Unit);
        Ok(())
    }

    #[inline(always)]
    fn frame(&self) -> &Frame {
        self.frames.last().expect("code is running")
    }

    #[inline(always)]
    fn register(&mut self, register: Reg) -> &mut Value {
        let at = self.frame().base + register;
        &mut self.registers[at as usize]
    }

    #[inline(always)]
    fn peek(&self, slot: Slot) -> &Value {
        match slot {
            Slot::Register(register) | Slot::Last(register) => &self.registers[(self.frame().base + register) as usize],
            Slot::Constant(index) => &self.frame().code().listing.constants[index as usize],
        }
    }

    #[inline(always)]
    fn fetch(&mut self, slot: Slot) -> Value {
        if let Slot::Last(register) = slot { self.register(register).take() } else { self.peek(slot).copy() }
    }

    /// After an operand has only been looked at.
    #[inline(always)]
    fn release(&mut self, slot: Slot) {
        if let Slot::Last(register) = slot {
            self.register(register).set(Value::Unit);
        }
    }

    fn jump(&mut self, target: u32) {
        self.frames.last_mut().into_iter().for_each(|frame| frame.next = target);
    }
}
