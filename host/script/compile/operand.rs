//! What the generator knows of a value.

use super::Generator;
use crate::script::bytecode::{Form, Op, Reg, Slot};
use crate::script::machine::At;
use crate::script::node::NodeHandle;
use crate::script::operators::Unary;
use crate::script::value::{Other, Types, Value};
use rhai::Position;
use std::rc::Rc;
use std::sync::Arc;

/// An array with more items than this, nested ones included, is always built.
const LARGEST_UNBUILT: usize = 1024;
/// A larger constant is not computed with while compiling, or a few lines could take any time and memory.
const LARGEST_FOLDED: usize = 256;

/// A register that one names is not written again while it is in use.
#[derive(Clone)]
pub(super) enum Operand {
    Known(Value),
    Register(Reg),
    /// Of the tree being compiled. It is no constant, because that tree holds the code.
    Node(NodeHandle),
    Array(Rc<Unbuilt>),
    /// `type_of` the register.
    TypeOf(Reg),
}

/// An array that is only built where it is needed as a whole.
pub(super) struct Unbuilt {
    pub items: Vec<Operand>,
    size: usize,
    /// Where it is, if it has been built all the same.
    built: Option<Reg>,
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        Self::Known(value)
    }
}

impl Operand {
    /// The register after the highest that it needs.
    pub fn end(&self) -> Reg {
        match self {
            Self::Known(_) | Self::Node(_) => 0,
            Self::Register(register) | Self::TypeOf(register) => register + 1,
            Self::Array(array) => {
                array.items.iter().map(Self::end).chain(array.built.map(|it| it + 1)).max().unwrap_or(0)
            }
        }
    }

    pub fn types(&self) -> Types {
        match self {
            Self::Known(value) => value.types(),
            Self::Register(_) => Types::ANY,
            Self::Node(_) => Types::NODE,
            Self::Array(_) => Types::ARRAY,
            Self::TypeOf(_) => Types::STR,
        }
    }

    pub fn has_node(&self) -> bool {
        if let Self::Array(array) = self {
            array.items.iter().any(Self::has_node)
        } else {
            matches!(self, Self::Node(_))
        }
    }

    /// Its items, if it is an array and they are known one by one.
    pub fn items(&self) -> Option<Vec<Operand>> {
        match self {
            Self::Array(array) => Some(array.items.clone()),
            _ => Some(self.foldable()?.as_array()?.iter().cloned().map(Self::Known).collect()),
        }
    }

    /// Its value, if that is known and small, and cannot change.
    pub fn foldable(&self) -> Option<Value> {
        fn fits(value: &Value, room: &mut usize) -> bool {
            let size = value
                .as_str()
                .map(str::len)
                .or(value.as_array().map(|it| it.len()))
                .or(value.as_map().map(|it| it.len()));
            let items = value.as_array().into_iter().flat_map(|it| it.iter());
            let mut items = items.chain(value.as_map().into_iter().flat_map(|it| it.iter().map(|(_, item)| item)));
            value.as_reference().is_none()
                && room.checked_sub(size.unwrap_or(0)).map(|left| *room = left).is_some()
                && items.all(|item| fits(item, room))
        }
        match self {
            Self::Known(value) => {
                Some(value).filter(|it| it.as_other().is_none() && fits(it, &mut { LARGEST_FOLDED })).cloned()
            }
            Self::Node(node) => Some(node.clone().into()),
            _ => None,
        }
    }
}

impl Generator<'_> {
    /// Works something out now, unless that fails. Then it will fail when the code runs, and say where.
    pub(super) fn fold(&mut self, work: impl FnOnce(&At) -> crate::script::Outcome) -> Option<Operand> {
        let at =
            At { context: self.context, origin: &self.listing.origins[self.origin as usize], position: Position::NONE };
        work(&at).ok().filter(|value| self.is_in_reach(value)).map(|value| self.operand_of(&value, &[]))
    }

    /// `children` fill its holes. Only parts that have just been made can hold a hole or a node of this tree.
    pub(super) fn operand_of(&mut self, value: &Value, children: &[Operand]) -> Operand {
        match value {
            Value::Node(node) if self.root.is_some_and(|root| Arc::ptr_eq(&root.tree, &node.tree)) => {
                Operand::Node((**node).clone())
            }
            _ if value.is_shared() => value.clone().into(),
            Value::Array(items) => {
                let items = items.iter().map(|item| self.operand_of(item, children)).collect();
                self.array(items)
            }
            Value::Map(table) => {
                let items = table.iter().map(|(_, item)| self.operand_of(item, children)).collect();
                self.map(table.iter().map(|(key, _)| key.clone()).collect(), items)
            }
            _ if let Some(Other::Hole(child)) = value.as_other() => children[*child].clone(),
            _ => value.clone().into(),
        }
    }

    pub(super) fn array(&mut self, items: Vec<Operand>) -> Operand {
        if let Some(values) = known(&items) {
            return Value::from(values).into();
        }
        let size = items.iter().map(|item| if let Operand::Array(inner) = item { inner.size } else { 1 }).sum();
        match size > LARGEST_UNBUILT {
            true => self.build(Form::Array, &items),
            false => Operand::Array(Unbuilt { items, size, built: None }.into()),
        }
    }

    pub(super) fn map(&mut self, keys: Vec<crate::script::Str>, items: Vec<Operand>) -> Operand {
        match known(&items) {
            Some(values) => Value::from(keys.into_iter().zip(values).collect::<crate::script::Table>()).into(),
            None => self.build(Form::Map(keys.into_iter().map(|key| (key, Value::Unit)).collect()), &items),
        }
    }

    pub(super) fn build(&mut self, form: Form, items: &[Operand]) -> Operand {
        let (mark, items) = (self.top, self.slots(items));
        self.result(mark, Position::NONE, |to| Op::Build { to, form: form.into(), items })
    }

    /// Builds an array now, so that a loop does not do it in each round. If nothing needs it, that is dropped.
    pub(super) fn prebuilt(&mut self, operand: Operand) -> Operand {
        let Operand::Array(array) = &operand else { return operand };
        let built = self.slot(&operand).register();
        Operand::Array(Unbuilt { items: array.items.clone(), size: array.size, built }.into())
    }

    pub(super) fn slots(&mut self, operands: &[Operand]) -> Vec<Slot> {
        operands.iter().map(|operand| self.slot(operand)).collect()
    }

    /// Makes the value, if it is not made yet.
    pub(super) fn slot(&mut self, operand: &Operand) -> Slot {
        let made = match operand {
            Operand::Known(value) => {
                self.needs_node |= value.as_namespace().is_some();
                return self.listing.constant(value.clone());
            }
            Operand::Register(register) => return Slot::Register(*register),
            Operand::Array(array) => match array.built {
                Some(register) => return Slot::Register(register),
                None => self.build(Form::Array, &array.items),
            },
            Operand::Node(node) => {
                let op = self.node_op(node, self.top);
                self.result(self.top, Position::NONE, |_| op)
            }
            &Operand::TypeOf(from) => {
                let from = Slot::Register(from);
                self.result(self.top, Position::NONE, |to| Op::Unary { operator: Unary::TypeOf, to, from })
            }
        };
        self.slot(&made)
    }

    pub(super) fn copy(&mut self, to: Reg, operand: &Operand) {
        let (mark, from) = (self.top, self.slot(operand));
        self.emit(Op::Move { to, from }, Position::NONE);
        self.top = mark;
    }

    /// A new register with its value, which may be changed.
    pub(super) fn own(&mut self, operand: &Operand) -> Reg {
        let register = self.fresh();
        self.copy(register, operand);
        register
    }
}

fn known(items: &[Operand]) -> Option<Vec<Value>> {
    let known = |item: &Operand| if let Operand::Known(value) = item { Some(value.clone()) } else { None };
    // Where a namespace goes must stay in sight, since the running node must then be known.
    items.iter().map(|item| known(item).filter(|value| value.as_namespace().is_none())).collect()
}
