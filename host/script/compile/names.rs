//! Scopes, their variables and `leave`, in the code of a node.
//!
//! A variable is a register, unless a node in its scope is made as a value: that node could be run later, or from
//! elsewhere. Whether one is shows only in the finished code, so [`super::node`] tries registers first.

use super::expression::NOTHING;
use super::variable::Base;
use super::{Generator, Operand};
use crate::names::{Access, Address, ROOT, Resolution};
use crate::script::bytecode::{Handler, Label, Op, Place, Reg, Root, Slot, Step, Unset, Variable};
use crate::script::node::NodeHandle;
use crate::script::value::{Other, Types, Value};
use crate::script::variables::name_in;
use rhai::Position;

/// A scope with more variables than this is always on the heap.
const MOST_IN_REGISTERS: u32 = 200;

/// Where the variables of an open region are.
#[derive(Clone, Copy)]
pub(super) enum Home {
    /// From this register on.
    Registers(Reg),
    /// In the scope that this register holds.
    Heap(Reg),
}

/// An inlined piece that `leave` may end.
pub(super) struct Run {
    index: usize,
    end: Label,
    value: Reg,
    is_left: bool,
    /// How many brackets were open when it began.
    brackets: usize,
}

impl<'a> Generator<'a> {
    pub(super) fn names(&self) -> Option<&'a Resolution> {
        self.root?.tree.names()
    }

    /// The node whose action is being compiled, if that is known.
    pub(super) fn here(&self) -> Option<NodeHandle> {
        Some(self.root?.at_entry(self.listing.origins[self.origin as usize].node? as usize))
    }

    fn home(&self, region: u32) -> Option<Home> {
        self.scopes.iter().rev().find(|(open, _)| *open == region).map(|(_, home)| *home)
    }

    /// Whether the region is open here: inside this code, or around it.
    fn is_open(&self, region: u32) -> bool {
        let Some((root, names)) = self.root.zip(self.names()) else { return true };
        let entry = names.regions[region as usize].entry as usize;
        region == ROOT || self.home(region).is_some() || (root.tree.syntax().first(entry)..entry).contains(&root.index)
    }

    /// Whether the value holds no node of this tree that lies in a scope which is not open.
    pub(super) fn is_in_reach(&self, value: &Value) -> bool {
        match (value, self.root.zip(self.names())) {
            (Value::Node(node), Some((root, names))) if node.is_in(&*root.tree) => {
                self.is_open(names.region_around(node.index))
            }
            (Value::Array(items), Some(_)) if !value.is_shared() => items.iter().all(|item| self.is_in_reach(item)),
            _ => true,
        }
    }

    /// The register that holds the scope of an open region; `None` for one around this code. It is a lie for a region
    /// in registers, but then the instruction is dead, or the code is compiled again.
    fn holder(&self, region: u32) -> Option<Slot> {
        if let Home::Heap(register) = self.home(region)? { Some(Slot::Register(register)) } else { None }
    }

    pub(super) fn node_op(&mut self, node: &NodeHandle, to: Reg) -> Op {
        let own = self.names().map(|names| (names.region_at(node.index), names.region_around(node.index)));
        let region = own.map_or(ROOT, |(own, around)| if self.home(own).is_some() { own } else { around });
        self.escapes += 1;
        Op::Node { to, index: node.index as u32, option: node.option, scope: self.holder(region), region }
    }

    /// Compiles a run of the piece at `index`, with its scope if it has one.
    pub(super) fn in_scope(
        &mut self,
        index: usize,
        arguments: &[Operand],
        work: impl FnOnce(&mut Self) -> Operand,
    ) -> Operand {
        let Some((names, region)) = self.names().and_then(|it| Some((it, it.region_opened_by(index)?))) else {
            return work(self);
        };
        let layout = &names.regions[region as usize];
        let home = if self.on_heap.contains(&region) || layout.slots > MOST_IN_REGISTERS {
            let (to, parent) = (self.fresh(), self.holder(layout.parent));
            self.emit(Op::Scope { to, parent, around: layout.parent, region, slots: layout.slots }, Position::NONE);
            Home::Heap(to)
        } else {
            let first = self.top;
            (0..layout.slots).for_each(|_| _ = self.own(&Value::Absent.into()));
            Home::Registers(first)
        };
        self.scopes.push((region, home));
        for (&slot, argument) in layout.parameters.iter().zip(arguments) {
            match self.base_at(Address { region, slot }, Unset::Unit) {
                Base::Variable(root) => {
                    let (place, value) = (Place { root, steps: vec![], constant: None }.into(), self.slot(argument));
                    self.emit(Op::Set { place, operator: None, value }, Position::NONE);
                }
                Base::Declared(register) => self.copy(register, argument),
                Base::Value(..) => unreachable!("it is a variable"),
            }
        }
        let value = work(self);
        // A node must take its scope along.
        let value = if value.has_node() { Operand::Register(self.own(&value)) } else { value };
        self.scopes.pop();
        value
    }

    fn base_at(&mut self, Address { region, slot }: Address, unset: Unset) -> Base {
        match self.home(region) {
            Some(Home::Registers(first)) => Base::Declared(first + slot),
            _ => Base::Variable(Root::Declared(Variable { holder: self.holder(region), region, slot, unset })),
        }
    }

    /// The variable `namespace[key]`, if it is known which that is.
    fn declared(&mut self, namespace: &Operand, key: &Operand, access: Access, is_raw: bool) -> Option<Base> {
        let Operand::Known(namespace) = namespace else { return None };
        let &Other::Namespace(namespace) = namespace.as_other()? else { return None };
        let (here, names, key) = (self.here()?, self.names()?, key.foldable()?);
        let variable = here.variable(namespace, &key, access).filter(|it| self.is_open(it.address.region))?;
        let unset = match names.needs_value(variable) {
            _ if is_raw => Unset::Absent,
            true => Unset::Error(self.listing.constant(name_in(&key)?.into())),
            false => Unset::Unit,
        };
        Some(self.base_at(variable.address, unset))
    }

    /// Takes the first key as a part of the base, if they name a variable that is known.
    pub(super) fn rebased<'k>(
        &mut self,
        base: &Base,
        keys: &'k [(Operand, Step)],
        access: Access,
    ) -> Option<(Base, &'k [(Operand, Step)])> {
        let (Base::Value(namespace, _), [(key, _), rest @ ..]) = (base, keys) else { return None };
        Some((self.declared(namespace, key, access, false)?, rest))
    }

    /// `key in namespace`
    pub(super) fn has_variable(&mut self, namespace: &Operand, key: &Operand) -> Option<Operand> {
        let (mark, base) = (self.top, self.declared(namespace, key, Access::Read, true)?);
        let value =
            if let Base::Declared(register) = base { Operand::Register(register) } else { self.read(&base, &[]) };
        Some(self.is(&value, !Types::ABSENT, mark))
    }

    /// Puts `()` in a register that has no value.
    pub(super) fn fill(&mut self, register: Reg) {
        let target = self.label();
        self.jump_if_is(&Operand::Register(register), !Types::ABSENT, target);
        self.copy(register, &NOTHING);
        self.place(target);
    }

    /// Compiles a run of the piece at `index`, so that `leave` can end it.
    pub(super) fn leavable(&mut self, index: usize, work: impl FnOnce(&mut Self) -> Operand) -> Operand {
        if !self.names().is_some_and(|names| names.is_exit(index)) {
            return work(self);
        }
        let (end, value, spare) = (self.label(), self.fresh(), self.fresh());
        let (escapes, guard) = (self.escapes, self.listing.guards.len());
        self.runs.push(Run { index, end, value, is_left: false, brackets: self.brackets.len() });
        let result = self.guarded(Handler::None, work);
        let is_left = self.runs.pop().is_some_and(|run| run.is_left);
        // Code that is not inlined needs a node, and leaves by unwinding.
        if self.escapes > escapes {
            let (registers, leaving) = ([value, spare], Some(index as u32));
            self.listing.guards[guard].handler = Handler::Catch { target: end, registers, live: vec![], leaving };
            self.is_wanted[end as usize] = true;
        } else if !is_left {
            return result;
        }
        self.copy(value, &result);
        self.place(end);
        Operand::Register(value)
    }

    /// `leave` as a jump, if what it ends is in this code.
    pub(super) fn jump_out(&mut self, sites: &Operand, value: &Operand) -> Option<Operand> {
        let index = self.here()?.exit(&sites.foldable()?).ok()?;
        let run = self.runs.iter_mut().rev().find(|run| run.index == index)?;
        run.is_left |= self.is_reachable;
        let Run { end, value: register, brackets, .. } = *run;
        self.copy(register, value);
        (brackets..self.brackets.len()).rev().for_each(|bracket| self.close_bracket(bracket));
        self.jump(end);
        Some(NOTHING)
    }
}
