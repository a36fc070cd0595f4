//! The instructions of the register machine.

use super::function::Function;
use super::library::Library;
use super::natives::Natives;
use super::operators::{Binary, Unary};
use super::site::Site;
use super::value::{Str, Table, Types, Value};
use crate::text::Snippet;
use rhai::Position;
use std::sync::{Arc, Weak};

/// Counted from the base of a frame.
pub(super) type Reg = u32;
/// While code is being made, the number of an [`Op::Label`]. Afterwards, the index of an instruction.
pub(super) type Label = u32;

/// An operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    Register(Reg),
    /// A register that nothing reads again. The instruction takes its value, or drops it.
    Last(Reg),
    Constant(u32),
}

/// Each is given as its effect. `to` is written after all operands are read, so it may be one of them.
#[derive(Clone)]
pub(super) enum Op {
    /// Nothing. Jumps go here.
    Label(Label),
    /// `to = from`
    Move { to: Reg, from: Slot },
    /// `register = ()`, so that what it held is not shared for nothing.
    Clear(Slot),
    /// `to = operator from`
    Unary { operator: Unary, to: Reg, from: Slot },
    /// `to = left operator right`
    Binary { operator: Binary, to: Reg, left: Slot, right: Slot },
    /// `to = from has one of the types`
    Is { to: Reg, from: Slot, types: Types },
    /// `to = place`
    Get { to: Reg, place: Box<Place> },
    /// `place = value`, or `place operator= value`
    Set { place: Box<Place>, operator: Option<Binary>, value: Slot },
    /// `to` = the item of `source` at `cursor`, which moves on; or [`Value::Absent`] after the last.
    Next { to: Reg, source: Reg, cursor: Reg },
    /// `to` = a new value made of the items.
    Build { to: Reg, form: Box<Form>, items: Vec<Slot> },
    /// `to = site(arguments)`. If there is a place, it is the first argument, and the call may change it.
    Call { to: Reg, site: Arc<Site>, place: Option<Box<Place>>, arguments: Vec<Slot> },
    /// `to` = the piece at `index` of the tree that this code is for, with the scope of `region`. That is in `scope`,
    /// or else around this code.
    Node { to: Reg, index: u32, option: u32, scope: Option<Slot>, region: u32 },
    /// `to` = a new scope for `region`, inside that of `around`, which is found in the same way.
    Scope { to: Reg, parent: Option<Slot>, around: u32, region: u32, slots: u32 },
    /// `to = node.value()`. If `is_hot`, the node is compiled at once.
    Value { to: Reg, node: Slot, is_hot: bool },
    /// `to = callee.apply([arguments])`; or, if they are `spread`, `callee.apply(argument)`.
    Apply { to: Reg, callee: Slot, arguments: Vec<Slot>, spread: bool },
    /// `goto target`
    Jump(Label),
    /// `goto target`, as one operation towards the limit.
    Loop(Label),
    /// `if from == when goto target`. It is an error unless `from` is `true` or `false`.
    Test { from: Slot, when: bool, target: Label },
    /// `if from has one of the types goto target`
    JumpIs { from: Slot, types: Types, target: Label },
    /// `if (left operator right) == when goto target`
    Branch { operator: Binary, left: Slot, right: Slot, when: bool, target: Label },
    /// `throw from`. In a `catch`, with the error that it took.
    Throw { from: Slot, caught: Option<Slot> },
    /// Ends the frame, and gives `from` to its caller.
    Return(Slot),
    /// An inlined action begins: `to` = the operations left, or else the state or the running node, whose place `with` takes.
    Enter { to: Reg, with: Option<Slot> },
    /// Puts back what [`Op::Enter`] saved. A `fail` that is still pending rejects the node.
    Exit(Slot),
}

#[derive(Clone)]
pub(super) enum Form {
    Array,
    /// With the keys of this one.
    Map(Table),
    /// The items as text, back to back.
    Text,
    /// The items are what it captures.
    Closure(Arc<Function>),
}

/// A variable, or a part of one.
#[derive(Clone)]
pub(super) struct Place {
    pub root: Root,
    pub steps: Vec<Step>,
    /// The name of the variable, if that must not change.
    pub constant: Option<Str>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Root {
    /// Only read.
    Value(Slot),
    /// Changed where it is.
    Register(Reg),
    Cell(Slot),
    Env,
    Declared(Variable),
}

/// A variable of the interpreted program that is on the heap.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Variable {
    /// The scope of `region`, unless that is around this code.
    pub holder: Option<Slot>,
    pub region: u32,
    pub slot: u32,
    pub unset: Unset,
}

/// What reading a variable with no value gives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unset {
    Unit,
    Absent,
    /// With the constant that is its name.
    Error(Slot),
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub key: Slot,
    /// It is written `.key`, and not `[key]`.
    pub is_property: bool,
    pub position: Position,
}

#[derive(Clone)]
pub(super) struct Instruction {
    pub op: Op,
    pub position: Position,
    pub origin: u32,
    /// The innermost one around it.
    pub guard: Option<u32>,
}

/// One inlined action or function, or the code itself.
#[derive(Clone)]
pub(super) struct Origin {
    pub parent: Option<u32>,
    pub text: Option<Arc<Snippet>>,
    /// Its name, and where it is called.
    pub function: Option<(Str, Position)>,
    /// The entry whose action this is, or is called by.
    pub node: Option<u32>,
    pub natives: Arc<Natives>,
    /// Weak, because a library holds the bytecode of its functions.
    pub library: Weak<Library>,
}

/// What an error must do on its way out of some instructions.
pub(super) struct Guard {
    pub parent: Option<u32>,
    pub origin: u32,
    pub handler: Handler,
}

pub(super) enum Handler {
    None,
    /// Goes on at `target`, with what code sees of the error and the error itself in `registers`, if those are `live`.
    Catch {
        target: Label,
        registers: [Reg; 2],
        live: Vec<Reg>,
        /// It takes no error, but a `leave` of this entry.
        leaving: Option<u32>,
    },
    /// Does what [`Op::Exit`] would have done with this register.
    Restore(Reg),
}

/// Code with labels, as the generator makes it and the optimiser changes it.
#[derive(Default)]
pub(super) struct Listing {
    pub instructions: Vec<Instruction>,
    pub constants: Vec<Value>,
    pub origins: Vec<Origin>,
    pub guards: Vec<Guard>,
    pub labels: u32,
    pub registers: u32,
    /// They arrive in the first registers.
    pub parameters: u32,
    /// The first register is a `this`, which may be [`Value::Absent`].
    pub has_this: bool,
    /// The first register is a `this` that the caller takes back, however the code ends.
    pub keeps_this: bool,
}

/// Code ready to run. Between instructions, a register that nothing will read holds a scalar: so a value is shared
/// only if the code needs both copies, and a frame needs no clearing when it ends.
pub(crate) struct Bytecode {
    /// Without labels.
    pub(super) listing: Listing,
    pub(super) packed: super::machine::Packed,
}

/// How an instruction uses a register.
pub(super) enum Access<'a> {
    Read(&'a mut Slot),
    Write(&'a mut Reg),
    /// Read, and changed where it is.
    Change(&'a mut Reg),
}

impl Slot {
    pub fn register(self) -> Option<Reg> {
        match self {
            Self::Register(register) | Self::Last(register) => Some(register),
            Self::Constant(_) => None,
        }
    }
}

impl Place {
    fn visit<'a>(&'a mut self, visit: &mut impl FnMut(Access<'a>)) {
        self.steps.iter_mut().for_each(|step| visit(Access::Read(&mut step.key)));
        match &mut self.root {
            Root::Value(slot) | Root::Cell(slot) => visit(Access::Read(slot)),
            Root::Register(register) => visit(Access::Change(register)),
            Root::Declared(variable) => variable.holder.iter_mut().for_each(|slot| visit(Access::Read(slot))),
            Root::Env => {}
        }
    }
}

impl Op {
    /// Shows `visit` each operand, those that are written last.
    pub fn visit<'a>(&'a mut self, mut visit: impl FnMut(Access<'a>)) {
        let mut read = |slot: &'a mut Slot| visit(Access::Read(slot));
        let to = match self {
            Self::Label(_) | Self::Jump(_) | Self::Loop(_) => return,
            Self::Clear(from)
            | Self::Test { from, .. }
            | Self::JumpIs { from, .. }
            | Self::Return(from)
            | Self::Exit(from) => return read(from),
            Self::Branch { left, right, .. } => return [left, right].into_iter().for_each(read),
            Self::Throw { from, caught } => return [from].into_iter().chain(caught).for_each(read),
            Self::Set { place, value, .. } => {
                read(value);
                return place.visit(&mut visit);
            }
            Self::Apply { to, callee, arguments, .. } => {
                arguments.iter_mut().chain([callee]).for_each(read);
                to
            }
            Self::Move { to, from }
            | Self::Unary { to, from, .. }
            | Self::Is { to, from, .. }
            | Self::Value { to, node: from, .. } => {
                read(from);
                to
            }
            Self::Binary { to, left, right, .. } => {
                [left, right].into_iter().for_each(read);
                to
            }
            Self::Enter { to, with: from }
            | Self::Node { to, scope: from, .. }
            | Self::Scope { to, parent: from, .. } => {
                from.iter_mut().for_each(read);
                to
            }
            Self::Build { to, items, .. } => {
                items.iter_mut().for_each(read);
                to
            }
            Self::Get { to, place } => {
                place.visit(&mut visit);
                to
            }
            Self::Call { to, place, arguments, .. } => {
                arguments.iter_mut().for_each(read);
                place.iter_mut().for_each(|place| place.visit(&mut visit));
                to
            }
            Self::Next { to, source, cursor } => {
                [source, cursor].into_iter().for_each(|register| visit(Access::Change(register)));
                to
            }
        };
        visit(Access::Write(to));
    }

    pub fn written(&mut self) -> Option<&mut Reg> {
        let mut written = None;
        self.visit(|access| written = if let Access::Write(to) = access { Some(to) } else { None });
        written
    }

    pub fn target(&mut self) -> Option<&mut Label> {
        match self {
            Self::Jump(target)
            | Self::Loop(target)
            | Self::Test { target, .. }
            | Self::JumpIs { target, .. }
            | Self::Branch { target, .. } => Some(target),
            _ => None,
        }
    }

    pub fn falls_through(&self) -> bool {
        !matches!(self, Self::Jump(_) | Self::Loop(_) | Self::Throw { .. } | Self::Return(_))
    }

    /// Whether it cannot fail, and does nothing but write its result.
    pub fn is_pure(&self, constants: &[Value]) -> bool {
        let is_text = |step: &Step| matches!(step.key, Slot::Constant(key) if Types::STR.has(&constants[key as usize]));
        match self {
            Self::Move { .. } | Self::Is { .. } | Self::Build { .. } | Self::Node { .. } | Self::Scope { .. } => true,
            Self::Unary { operator, .. } => *operator == Unary::TypeOf,
            Self::Binary { operator, .. } => matches!(operator, Binary::Push | Binary::SameType | Binary::Same),
            Self::Get { place, .. } => match &place.steps[..] {
                [only] => place.root == Root::Env && is_text(only),
                steps => {
                    steps.is_empty() && !matches!(place.root, Root::Declared(Variable { unset: Unset::Error(_), .. }))
                }
            },
            _ => false,
        }
    }

    /// Whether it can raise an error for which a guard matters. A limit ends the whole run, so none counts.
    pub fn can_fail(&self, constants: &[Value]) -> bool {
        let only_jumps = matches!(self, Self::Label(_) | Self::Jump(_) | Self::Loop(_) | Self::JumpIs { .. });
        !(only_jumps
            || matches!(self, Self::Clear(_) | Self::Return(_) | Self::Enter { .. })
            || self.is_pure(constants))
    }
}

impl Origin {
    /// For code of this library that has no text.
    pub fn of(library: &Arc<Library>) -> Self {
        let (natives, library) = (library.natives.clone(), Arc::downgrade(library));
        Self { parent: None, text: None, function: None, node: None, natives, library }
    }
}

impl Listing {
    pub fn label(&mut self) -> Label {
        self.labels += 1;
        self.labels - 1
    }

    pub fn constant(&mut self, value: Value) -> Slot {
        self.constants.push(value);
        Slot::Constant(self.constants.len() as u32 - 1)
    }
}

/// The guard `innermost`, and those around it.
pub(super) fn guards_from(guards: &[Guard], innermost: Option<u32>) -> impl Iterator<Item = &Guard> {
    let at = |index: Option<u32>| index.map(|index| &guards[index as usize]);
    std::iter::successors(at(innermost), move |guard| at(guard.parent))
}
