//! Instructions as the inner loop wants them: small, flat, and one for each common case.

use crate::script::bytecode::{Instruction, Label, Listing, Op, Place, Reg, Root, Slot};
use crate::script::function::Closure;
use crate::script::natives::Effect;
use crate::script::operators::{Binary, Floats, Unary};
use crate::script::value::{Key, Types, Value};
use std::sync::Weak;

/// A [`Slot`] as a byte offset, with its kind in the low bits. [`Packed::new`] has checked that it is in range.
#[derive(Clone, Copy)]
pub(super) struct Operand(pub u32);

/// A register as a byte offset, checked in the same way.
#[derive(Clone, Copy)]
pub(super) struct Target(pub u32);

impl Operand {
    pub const CONSTANT: u32 = 1;
    pub const LAST: u32 = 2;
}

/// Each stands for the instruction at the same index, and leaves to that what it cannot do at once.
#[derive(Clone, Copy)]
pub(super) enum Shortcut {
    None,
    Copy(Target, Operand),
    Take(Target, Target),
    Clear(Target),
    Add(Target, Operand, Operand),
    Subtract(Target, Operand, Operand),
    Multiply(Target, Operand, Operand),
    Divide(Target, Operand, Operand),
    Remainder(Target, Operand, Operand),
    Compare(Binary, Floats, Target, Operand, Operand),
    Negate(Target, Operand),
    Is(Types, Target, Operand),
    /// `u32` numbers one of the keys, here and below.
    GetEnv(Target, u32),
    SetEnv(u32, Operand),
    AddToEnv(u32, Operand),
    GetEnvAt(Target, Operand),
    SetEnvAt(Operand, Operand),
    /// Of a region and a slot, in a scope around the code.
    Load(Target, u32, u32),
    Store(u32, u32, Operand),
    AddTo(u32, u32, Operand),
    /// Of a scope and a slot.
    LoadFrom(Target, Operand, u32),
    StoreIn(Operand, u32, Operand),
    SetField(Target, u32, Operand),
    HasField(Target, Operand, u32),
    GetField(Target, Operand, u32),
    GetItem(Target, Operand, Operand),
    SetItem(Target, Operand, Operand),
    Length(Target, Operand),
    Push(Target, Target, Operand),
    Next(Target, Target, Target),
    Value(Reg, Operand),
    /// With the number of one of the calls.
    Call(Reg, u32),
    Apply(Reg, Operand, u32),
    /// A call of a function that no script defines.
    Native,
    Return(Operand),
    Jump(Label),
    Loop(Label),
    Test(bool, Operand, Label),
    JumpIs(Types, Target, Label),
    /// The same for a register that is not read again.
    JumpIsLast(Types, Target, Label),
    /// Each jumps if its comparison gives the `bool`.
    Less(bool, Floats, Operand, Operand, Label),
    AtMost(bool, Floats, Operand, Operand, Label),
    Equal(bool, Floats, Operand, Operand, Label),
    Enter(Target),
    Exit(Operand),
}

/// Code that is no more than one instruction on its inputs. Much code is, and it then needs no frame.
#[derive(Clone, Copy)]
pub(super) enum Formula {
    Operator(Binary),
    /// `env[input]`
    EnvItem,
    /// A call of pure natives.
    Native,
}

impl Formula {
    fn of(listing: &Listing) -> Option<Self> {
        let [first, Instruction { op: Op::Return(result), .. }] = &listing.instructions[..] else { return None };
        let is_input = |slot: Slot, input: Reg| slot.register() == Some(input);
        let (to, formula) = match first.op {
            Op::Binary { operator, to, left, right } if is_input(left, 0) && is_input(right, 1) => {
                (to, Self::Operator(operator))
            }
            Op::Get { to, ref place }
                if place.root == Root::Env && matches!(place.steps[..], [step] if is_input(step.key, 0)) =>
            {
                (to, Self::EnvItem)
            }
            Op::Call { to, ref site, place: None, ref arguments } if matches!(arguments[..], [only] if is_input(only, 0)) =>
            {
                let is_pure = site.natives.iter().all(|native| native.effect == Effect::Pure);
                (site.is_plain() && !site.is_hosted && is_pure).then_some((to, Self::Native))?
            }
            _ => return None,
        };
        (result.register() == Some(to)).then_some(formula)
    }
}

#[derive(Default)]
pub(crate) struct Packed {
    pub(super) shortcuts: Vec<Shortcut>,
    pub(super) formula: Option<Formula>,
    pub(super) keys: Vec<Key>,
    /// Calls, each with its script function if it has one, and with their arguments.
    pub(super) calls: Vec<(Weak<Closure>, Vec<Operand>)>,
}

struct Packer<'a> {
    listing: &'a Listing,
    packed: Packed,
}

impl Packed {
    /// The inner loop checks no bounds. It relies on the assertions here, which hold in release builds too.
    pub(in crate::script) fn new(listing: &Listing) -> Self {
        assert!(listing.instructions.last().is_some_and(|last| !last.op.falls_through()));
        assert!(listing.constants.len().max(listing.registers as usize) < (u32::MAX as usize) / size_of::<Value>());
        let mut packer = Packer { listing, packed: Self::default() };
        for instruction in &listing.instructions {
            let shortcut = packer.pack(&instruction.op, listing.origins[instruction.origin as usize].natives.floats);
            packer.packed.shortcuts.push(shortcut.unwrap_or(Shortcut::None));
        }
        Self { formula: Formula::of(listing), ..packer.packed }
    }
}

impl Packer<'_> {
    fn to(&self, register: Reg) -> Target {
        assert!(register < self.listing.registers);
        Target(register * size_of::<Value>() as u32)
    }

    fn operand(&self, slot: Slot) -> Operand {
        Operand(match slot {
            Slot::Register(register) => self.to(register).0,
            Slot::Last(register) => self.to(register).0 | Operand::LAST,
            Slot::Constant(index) => {
                assert!((index as usize) < self.listing.constants.len());
                (index * size_of::<Value>() as u32) | Operand::CONSTANT
            }
        })
    }

    fn label(&self, label: Label) -> Label {
        assert!((label as usize) < self.listing.instructions.len());
        label
    }

    /// If the place has one step, and that is a string that is known.
    fn key(&mut self, place: &Place) -> Option<u32> {
        let [step] = place.steps[..] else { return None };
        self.known_key(step.key)
    }

    fn known_key(&mut self, key: Slot) -> Option<u32> {
        let Slot::Constant(index) = key else { return None };
        let Value::Str(text) = &self.listing.constants[index as usize] else { return None };
        self.packed.keys.push(Key::new(text.clone()));
        Some(self.packed.keys.len() as u32 - 1)
    }

    fn arithmetic(&self, operator: Binary, to: Reg, left: Slot, right: Slot) -> Option<Shortcut> {
        let shortcut = match operator {
            Binary::Add => Shortcut::Add,
            Binary::Subtract => Shortcut::Subtract,
            Binary::Multiply => Shortcut::Multiply,
            Binary::Divide => Shortcut::Divide,
            Binary::Remainder => Shortcut::Remainder,
            _ => return None,
        };
        Some(shortcut(self.to(to), self.operand(left), self.operand(right)))
    }

    fn pack(&mut self, op: &Op, floats: Floats) -> Option<Shortcut> {
        use Shortcut as S;
        Some(match *op {
            Op::Move { to, from: Slot::Last(from) } => S::Take(self.to(to), self.to(from)),
            Op::Move { to, from } => S::Copy(self.to(to), self.operand(from)),
            Op::Clear(slot) => S::Clear(self.to(slot.register()?)),
            Op::Unary { operator: Unary::Negate, to, from } => S::Negate(self.to(to), self.operand(from)),
            Op::Binary { operator, to, left, right } if operator.is_comparison() => {
                S::Compare(operator, floats, self.to(to), self.operand(left), self.operand(right))
            }
            Op::Binary { operator, to, left, right } => self.arithmetic(operator, to, left, right)?,
            Op::Is { to, from, types } => S::Is(types, self.to(to), self.operand(from)),
            Op::Get { to, ref place } => match (place.root, self.key(place), &place.steps[..]) {
                (Root::Declared(it), _, []) => match it.holder {
                    None => S::Load(self.to(to), it.region, it.slot),
                    Some(scope) => S::LoadFrom(self.to(to), self.operand(scope), it.slot),
                },
                (Root::Env, Some(key), _) => S::GetEnv(self.to(to), key),
                (Root::Env, _, [step]) => S::GetEnvAt(self.to(to), self.operand(step.key)),
                (Root::Value(from), Some(key), [step])
                    if step.is_property && self.packed.keys[key as usize].text == "len" =>
                {
                    S::Length(self.to(to), self.operand(from))
                }
                (Root::Value(from), Some(key), _) => S::GetField(self.to(to), self.operand(from), key),
                (Root::Value(from), _, [step]) => S::GetItem(self.to(to), self.operand(from), self.operand(step.key)),
                _ => return None,
            },
            Op::Set { ref place, operator, value } if place.constant.is_none() => {
                match (place.root, operator, &place.steps[..]) {
                    (Root::Env, None, [step]) if step.key.register().is_some() => {
                        S::SetEnvAt(self.operand(step.key), self.operand(value))
                    }
                    (Root::Env, None, _) => S::SetEnv(self.key(place)?, self.operand(value)),
                    (Root::Declared(it), None, []) => match it.holder {
                        None => S::Store(it.region, it.slot, self.operand(value)),
                        Some(scope) => S::StoreIn(self.operand(scope), it.slot, self.operand(value)),
                    },
                    (Root::Register(to), None, _)
                        if value.register() != Some(to)
                            && let Some(key) = self.key(place) =>
                    {
                        S::SetField(self.to(to), key, self.operand(value))
                    }
                    (Root::Declared(it), Some(Binary::Add), []) if it.holder.is_none() => {
                        S::AddTo(it.region, it.slot, self.operand(value))
                    }
                    (Root::Env, Some(Binary::Add), _) => S::AddToEnv(self.key(place)?, self.operand(value)),
                    (Root::Register(to), Some(operator), []) => {
                        self.arithmetic(operator, to, Slot::Register(to), value)?
                    }
                    (Root::Register(to), None, [step]) => {
                        S::SetItem(self.to(to), self.operand(step.key), self.operand(value))
                    }
                    _ => return None,
                }
            }
            Op::Next { to, source, cursor } => S::Next(self.to(to), self.to(source), self.to(cursor)),
            Op::Call { to, ref site, ref place, ref arguments } => {
                match (place.as_deref(), &site.functions[..], &arguments[..]) {
                    (None, [function], _) if !site.is_method => {
                        self.packed
                            .calls
                            .push((function.clone(), arguments.iter().map(|&slot| self.operand(slot)).collect()));
                        self.to(to);
                        S::Call(to, self.packed.calls.len() as u32 - 1)
                    }
                    (None, _, &[only]) if site.is_built_in("len") => S::Length(self.to(to), self.operand(only)),
                    (None, _, &[whole, key])
                        if site.is_built_in("contains")
                            && !site.is_method
                            && let Some(key) = self.known_key(key) =>
                    {
                        S::HasField(self.to(to), self.operand(whole), key)
                    }
                    (None, ..) if site.is_plain() => S::Native,
                    (Some(Place { root: Root::Register(items), steps, constant: None }), _, &[item])
                        if steps.is_empty() && site.is_built_in("push") =>
                    {
                        S::Push(self.to(to), self.to(*items), self.operand(item))
                    }
                    _ => return None,
                }
            }
            Op::Value { to, node, .. } => {
                self.to(to);
                S::Value(to, self.operand(node))
            }
            Op::Apply { to, callee, ref arguments, spread: false } => {
                self.packed.calls.push((Weak::new(), arguments.iter().map(|&slot| self.operand(slot)).collect()));
                self.to(to);
                S::Apply(to, self.operand(callee), self.packed.calls.len() as u32 - 1)
            }
            Op::Return(from) => S::Return(self.operand(from)),
            Op::Jump(target) => S::Jump(self.label(target)),
            Op::Loop(target) => S::Loop(self.label(target)),
            Op::Test { from, when, target } => S::Test(when, self.operand(from), self.label(target)),
            Op::JumpIs { from: Slot::Register(from), types, target } => {
                S::JumpIs(types, self.to(from), self.label(target))
            }
            Op::JumpIs { from: Slot::Last(from), types, target } => {
                S::JumpIsLast(types, self.to(from), self.label(target))
            }
            Op::Branch { operator, left, right, when, target } => {
                let (left, right, target) = (self.operand(left), self.operand(right), self.label(target));
                match operator {
                    Binary::Less => S::Less(when, floats, left, right, target),
                    Binary::Greater => S::Less(when, floats, right, left, target),
                    Binary::AtMost => S::AtMost(when, floats, left, right, target),
                    Binary::AtLeast => S::AtMost(when, floats, right, left, target),
                    Binary::Equal => S::Equal(when, floats, left, right, target),
                    Binary::NotEqual => S::Equal(!when, floats, left, right, target),
                    _ => return None,
                }
            }
            Op::Enter { to, with: None } => S::Enter(self.to(to)),
            Op::Exit(saved) => S::Exit(self.operand(saved)),
            _ => return None,
        })
    }
}
