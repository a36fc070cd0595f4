//! Forward data flow: the types that each register may have, and what it is a copy of. With these, operands are read
//! from where they came from, tests with a known answer go, and so does code that nothing reaches.

use crate::script::bytecode::{
    Access, Form, Handler, Instruction, Label, Listing, Op, Reg, Root, Slot, Unset, guards_from,
};
use crate::script::operators::{Binary, Unary};
use crate::script::value::{Types, Value};

/// With more instructions times registers than this, only the first registers are followed.
const MOST_WORK: usize = 1 << 24;

/// The registers that surely hold scalars after an instruction: if it goes on, and if it jumps. Of the first 128.
pub(super) type Scalars = [u128; 2];

#[derive(Clone, Copy, PartialEq, Eq)]
struct Fact {
    types: Types,
    /// It has the same value as this, which is no copy itself.
    source: Option<Slot>,
}

const UNKNOWN: Fact = Fact { types: Types::ANY, source: None };

/// By register.
#[derive(Clone)]
struct Facts(Vec<Fact>);

struct Flow<'a> {
    constants: &'a [Value],
    /// By label; `None` until something is seen to reach it.
    arrivals: Vec<Option<Facts>>,
    /// By label: the present pass is past it.
    is_passed: Vec<bool>,
    is_stable: bool,
}

impl Facts {
    fn of(&self, register: Reg) -> Fact {
        self.0.get(register as usize).copied().unwrap_or(UNKNOWN)
    }

    fn write(&mut self, register: Reg, fact: Fact) {
        let source = Some(Slot::Register(register));
        self.0.iter_mut().filter(|fact| fact.source == source).for_each(|fact| fact.source = None);
        self.0.get_mut(register as usize).into_iter().for_each(|old| *old = fact);
    }

    /// A test has shown more of its type, and so of the type of its copies.
    fn narrow(&mut self, slot: Slot, types: Types) {
        let facts = self.0.iter_mut().enumerate();
        let same = facts.filter(|(at, fact)| slot == Slot::Register(*at as Reg) || fact.source == Some(slot));
        same.for_each(|(_, fact)| fact.types = fact.types & types);
    }

    /// What holds for a handler that writes `registers`, if the instruction fails. It may have made its changes.
    fn after_error(&self, op: &mut Op, registers: [Reg; 2]) -> Self {
        // An error clears the registers that the handler does not read, so none is a copy.
        let mut facts = Self(self.0.iter().map(|fact| Fact { source: None, ..*fact }).collect());
        let mut forget = |register: Reg| {
            facts.0.get_mut(register as usize).into_iter().for_each(|fact| fact.types = Types::PRESENT);
        };
        registers.into_iter().for_each(&mut forget);
        op.visit(|access| {
            if let Access::Change(register) = access {
                forget(*register)
            }
        });
        facts
    }

    fn scalars(&self) -> u128 {
        let facts = self.0.iter().take(128).enumerate();
        facts.fold(0, |bits, (at, fact)| bits | u128::from(fact.types.is_within(Types::SCALAR)) << at)
    }
}

impl Flow<'_> {
    fn types(&self, facts: &Facts, slot: Slot) -> Types {
        match slot {
            Slot::Register(register) | Slot::Last(register) => facts.of(register).types,
            Slot::Constant(index) => self.constants[index as usize].types(),
        }
    }

    fn arrive(&mut self, label: Label, facts: &Facts) {
        let is_changed = match &mut self.arrivals[label as usize] {
            none @ None => none.replace(facts.clone()).is_none(),
            Some(known) => known.0.iter_mut().zip(&facts.0).fold(false, |is_changed, (old, new)| {
                let both =
                    Fact { types: old.types | new.types, source: old.source.filter(|_| old.source == new.source) };
                std::mem::replace(old, both) != both || is_changed
            }),
        };
        self.is_stable &= !(is_changed && self.is_passed[label as usize]);
    }

    fn result(&self, facts: &Facts, operator: Binary, left: Slot, right: Slot) -> Types {
        let (left, right) = (self.types(facts, left), self.types(facts, right));
        match () {
            () if operator.is_test() => Types::BOOL,
            () if operator == Binary::Push => Types::ARRAY,
            () if !operator.is_arithmetic() || !(left | right).is_within(Types::NUMBER) => Types::PRESENT,
            () if (left | right) == Types::INT => Types::INT,
            () if left == Types::FLOAT || right == Types::FLOAT => Types::FLOAT,
            () => Types::NUMBER,
        }
    }

    /// The same instruction, made simpler by what is known. `None` if it does nothing.
    fn simplify(&self, facts: &Facts, mut op: Op, truths: [Slot; 2]) -> Option<Op> {
        op.visit(|access| {
            if let Access::Read(slot) = access {
                *slot = slot.register().and_then(|register| facts.of(register).source).unwrap_or(*slot);
            }
        });
        let is_bool = |slot: Slot| self.types(facts, slot).is_within(Types::BOOL);
        let answer = |slot: Slot, types: Types| {
            let known = self.types(facts, slot);
            (known.is_within(types) || !known.meets(types)).then(|| known.meets(types))
        };
        match op {
            Op::Move { to, from } if from == Slot::Register(to) => None,
            Op::Test { from, when, target } if is_bool(from) => {
                self.simplify(facts, Op::JumpIs { from, types: Value::from(when).types(), target }, truths)
            }
            Op::Unary { operator: Unary::Not, to, from } if is_bool(from) => {
                self.simplify(facts, Op::Is { to, from, types: Types::FALSE }, truths)
            }
            Op::Binary { operator: Binary::SameType, to, left, right }
                if let Some((types, from)) = [(left, right), (right, left)]
                    .into_iter()
                    .find_map(|(known, other)| Some((Types::named(self.types(facts, known).name()?)?, other))) =>
            {
                self.simplify(facts, Op::Is { to, from, types }, truths)
            }
            Op::Is { to, from, types } if let Some(holds) = answer(from, types) => {
                Some(Op::Move { to, from: truths[usize::from(holds)] })
            }
            Op::JumpIs { from, types, target } if let Some(holds) = answer(from, types) => {
                holds.then_some(Op::Jump(target))
            }
            other => Some(other),
        }
    }

    /// Makes `facts` those after the instruction, and tells its target.
    fn apply(&mut self, facts: &mut Facts, op: &mut Op) -> u128 {
        let typed = |types: Types| Fact { types, source: None };
        let fact = match *op {
            Op::Move { from, .. } => Fact { types: self.types(facts, from), source: Some(from) },
            Op::Is { .. } => typed(Types::BOOL),
            Op::Node { .. } => typed(Types::NODE),
            Op::Enter { with: None, .. } => typed(Types::INT),
            Op::Binary { operator, left, right, .. } => typed(self.result(facts, operator, left, right)),
            Op::Unary { operator: Unary::Negate, from, .. } if self.types(facts, from).is_within(Types::NUMBER) => {
                typed(self.types(facts, from))
            }
            Op::Set { ref place, operator: Some(operator), value }
                if let (Root::Register(to), []) = (place.root, &place.steps[..]) =>
            {
                typed(self.result(facts, operator, Slot::Register(to), value))
            }
            Op::Build { ref form, .. } => typed(match **form {
                Form::Array => Types::ARRAY,
                Form::Map(_) => Types::MAP,
                Form::Text => Types::STR,
                Form::Closure(_) => Types::CLOSURE,
            }),
            Op::Next { .. } => UNKNOWN,
            Op::Get { ref place, .. } if matches!(place.root, Root::Declared(it) if it.unset == Unset::Absent) => {
                UNKNOWN
            }
            _ => typed(Types::PRESENT),
        };
        op.visit(|access| {
            if let Access::Write(register) | Access::Change(register) = access {
                facts.write(*register, fact);
            }
        });
        let tested = match *op {
            Op::JumpIs { from, types, .. } => Some((from, types, !types)),
            Op::Test { from, when, .. } => Some((from, Value::from(when).types(), Value::from(!when).types())),
            _ => None,
        };
        let Some(&mut target) = op.target() else { return 0 };
        let mut taken = facts.clone();
        if let Some((slot, if_taken, if_not)) = tested {
            taken.narrow(slot, if_taken);
            facts.narrow(slot, if_not);
        }
        self.arrive(target, &taken);
        taken.scalars()
    }
}

/// Gives the scalars after each instruction that is left.
pub(super) fn propagate(listing: &mut Listing) -> Vec<Scalars> {
    let truths = [false, true].map(|truth| listing.constant(truth.into()));
    let followed = (listing.registers as usize).min(MOST_WORK / listing.instructions.len().max(1));
    let (unknown, labels) = (Facts(vec![UNKNOWN; followed]), listing.labels as usize);
    let mut flow =
        Flow { constants: &listing.constants, arrivals: vec![None; labels], is_passed: vec![], is_stable: false };
    let mut simplified = Vec::new();
    // What is known only shrinks from pass to pass. The last changes nothing, so its rewriting rests on true facts.
    while !flow.is_stable {
        (flow.is_stable, flow.is_passed, simplified) =
            (true, vec![false; labels], Vec::with_capacity(listing.instructions.len()));
        let mut first = unknown.clone();
        first.0.iter_mut().skip(listing.has_this.into()).for_each(|fact| fact.types = Types::PRESENT);
        let mut present = Some(first);
        for instruction in &listing.instructions {
            if let Op::Label(label) = instruction.op {
                present.iter().for_each(|facts| flow.arrive(label, facts));
                (present, flow.is_passed[label as usize]) = (flow.arrivals[label as usize].clone(), true);
            }
            let Some(facts) = &mut present else { continue };
            let Some(mut op) = flow.simplify(facts, instruction.op.clone(), truths) else { continue };
            if op.can_fail(&listing.constants) {
                for guard in guards_from(&listing.guards, instruction.guard) {
                    if let Handler::Catch { target, registers, .. } = guard.handler {
                        flow.arrive(target, &facts.after_error(&mut op, registers));
                    }
                }
            }
            let if_taken = flow.apply(facts, &mut op);
            let scalars = [facts.scalars(), if_taken];
            present = present.filter(|_| op.falls_through());
            simplified.push((Instruction { op, ..*instruction }, scalars));
        }
    }
    let scalars;
    (listing.instructions, scalars) = simplified.into_iter().unzip();
    scalars
}
