//! Expressions. Each leaves its value in an [`Operand`], and frees the registers that it no longer needs.

use super::variable::Base;
use super::{Generator, Operand};
use crate::script::bytecode::{Form, Label, Op, Slot, Step};
use crate::script::ir::{Expr, Link, LinkForm, Placed};
use crate::script::natives::{Effect, intrinsics};
use crate::script::operators::{Binary, Unary};
use crate::script::value::{Types, Value, push_shown};
use rhai::Position;

pub(super) const NOTHING: Operand = Operand::Known(Value::Unit);

impl Generator<'_> {
    pub(super) fn values<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<Operand> {
        exprs.into_iter().map(|expr| self.value(expr)).collect()
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Operand {
        if !self.is_reachable {
            return NOTHING;
        }
        let mark = self.top;
        let value = match expr {
            Expr::Constant(value) => value.clone().into(),
            Expr::Variable(..) | Expr::Qualified(..) => {
                let base = self.base(expr);
                self.read(&base, &[])
            }
            Expr::Array(items) => {
                let items = self.values(items);
                self.array(items)
            }
            Expr::Map(keys, items) => {
                let items = self.values(items);
                self.map(keys.clone(), items)
            }
            Expr::Text(parts) => self.text(parts),
            Expr::Unary(operator, operand, position) => {
                let operand = self.value(operand);
                self.unary(*operator, operand, *position)
            }
            Expr::Binary(operator, sides, position) => {
                let (left, right) = (self.value(&sides[0]), self.value(&sides[1]));
                self.binary(*operator, &left, &right, mark, *position)
            }
            Expr::Call(call, arguments, is_by_reference) => self.call(call, arguments, *is_by_reference),
            Expr::Chain(root, links) => self.chain(root, links),
            Expr::Closure(body, captured) => self.closure(body, captured),
            Expr::Let(variable, value) => {
                let value = self.value(value);
                self.declare(*variable, value);
                // Its registers stay in use to the end of the block.
                return NOTHING;
            }
            Expr::Assign(assign) => {
                self.assign(assign);
                NOTHING
            }
            Expr::Import(path, alias) => {
                let arguments = [self.value(&path.0), Value::from(alias.clone()).into()];
                self.intrinsic(Effect::Runs, intrinsics::import, &arguments, path.1)
            }
            control => self.control(control),
        };
        self.keep_only(mark, &value);
        value
    }

    fn text(&mut self, parts: &[Expr]) -> Operand {
        let parts = self.values(parts);
        let Some(values) = parts.iter().map(Operand::foldable).collect::<Option<Vec<_>>>() else {
            return self.build(Form::Text, &parts);
        };
        let mut text = String::new();
        values.iter().for_each(|value| push_shown(value, false, &mut text));
        Value::from(text).into()
    }

    pub(super) fn unary(&mut self, operator: Unary, operand: Operand, position: Position) -> Operand {
        match (operator, &operand) {
            (Unary::TypeOf, &Operand::Register(register)) => return Operand::TypeOf(register),
            (Unary::TypeOf, _) if let Some(name) = operand.types().name() => return Value::from(name).into(),
            _ => {}
        }
        operand.foldable().and_then(|value| self.fold(|at| operator.apply(at, value))).unwrap_or_else(|| {
            let (mark, from) = (self.top, self.slot(&operand));
            self.result(mark, position, |to| Op::Unary { operator, to, from })
        })
    }

    /// The registers from `mark` on hold nothing but the operands.
    pub(super) fn binary(
        &mut self,
        operator: Binary,
        left: &Operand,
        right: &Operand,
        mark: u32,
        position: Position,
    ) -> Operand {
        let both = left.foldable().zip(right.foldable()).filter(|(left, right)| !operator.is_misordering(left, right));
        if let Some(folded) = both.and_then(|(left, right)| self.fold(|at| operator.apply(at, left, right))) {
            return folded;
        }
        if operator == Binary::Add
            && let Some((first, second)) = left.items().zip(right.items())
        {
            return self.array([first, second].concat());
        }
        if matches!(operator, Binary::Equal | Binary::NotEqual | Binary::Same) {
            let is_wanted = operator != Binary::NotEqual;
            if let Some((operand, types)) = type_test(left, right).or_else(|| type_test(right, left)) {
                return self.is(&operand, if is_wanted { types } else { !types }, mark);
            }
            if let (&Operand::TypeOf(a), &Operand::TypeOf(b)) = (left, right) {
                let same = self.binary(Binary::SameType, &Operand::Register(a), &Operand::Register(b), mark, position);
                return if is_wanted { same } else { self.is(&same, Types::FALSE, mark) };
            }
        }
        let (left, right) = (self.slot(left), self.slot(right));
        self.result(mark, position, |to| Op::Binary { operator, to, left, right })
    }

    pub(super) fn is(&mut self, operand: &Operand, types: Types, mark: u32) -> Operand {
        match *operand {
            Operand::Register(from) => {
                self.result(mark, Position::NONE, |to| Op::Is { to, from: Slot::Register(from), types })
            }
            _ => Value::from(operand.types().meets(types)).into(),
        }
    }

    pub(super) fn jump_if_is(&mut self, operand: &Operand, types: Types, target: Label) {
        match *operand {
            Operand::Register(from) => {
                self.emit(Op::JumpIs { from: Slot::Register(from), types, target }, Position::NONE)
            }
            _ if operand.types().meets(types) => self.jump(target),
            _ => {}
        }
    }

    /// Jumps if the condition gives `when`.
    pub(super) fn branch(&mut self, (condition, position): &Placed, when: bool, target: Label) {
        match condition {
            Expr::Unary(Unary::Not, inner, _) if let Expr::Logic(decides, terms) = &**inner => {
                self.branch_on_terms(*decides, terms, !when, target);
            }
            Expr::Logic(decides, terms) => self.branch_on_terms(*decides, terms, when, target),
            _ => {
                let (mark, value) = (self.top, self.value(condition));
                self.test(&value, when, target, *position);
                self.top = mark;
            }
        }
    }

    pub(super) fn branch_on_terms(&mut self, decides: bool, terms: &[Placed], when: bool, target: Label) {
        let end = self.label();
        for (index, term) in terms.iter().enumerate() {
            match when == decides || index + 1 == terms.len() {
                true => self.branch(term, when, target),
                false => self.branch(term, decides, end),
            }
        }
        self.place(end);
    }

    pub(super) fn test(&mut self, value: &Operand, when: bool, target: Label, position: Position) {
        if value.types().is_within(Types::BOOL) {
            return self.jump_if_is(value, Value::from(when).types(), target);
        }
        let from = self.slot(value);
        self.emit(Op::Test { from, when, target }, position);
    }

    /// The step's own key is filled in when the operand is made.
    pub(super) fn key(&mut self, link: &Link) -> (Operand, Step) {
        let (key, is_property) = match &link.form {
            LinkForm::Property(name) => (Value::from(name.clone()).into(), true),
            LinkForm::Index(index) => (self.value(index), false),
            LinkForm::Method(..) => (NOTHING, false),
        };
        (key, Step { key: Slot::Constant(0), is_property, position: link.position })
    }

    /// As in Rhai, all indexes and arguments come first, from left to right, and only then the root.
    fn chain(&mut self, root: &Expr, links: &[Link]) -> Operand {
        let operands = |link: &Link| match &link.form {
            LinkForm::Method(_, arguments) => (self.key(link), self.values(arguments)),
            _ => (self.key(link), vec![]),
        };
        let operands: Vec<_> = links.iter().map(operands).collect();
        let exit = links.iter().any(|link| link.is_optional).then(|| self.open_join());
        let (mut base, mut keys) = (self.base(root), Vec::new());
        for (link, (key, arguments)) in links.iter().zip(operands) {
            if let Some(exit) = exit.filter(|_| link.is_optional) {
                let (whole, present) = (self.read(&base, &keys), self.label());
                self.jump_if_is(&whole, !Types::UNIT, present);
                self.arrive(exit, NOTHING);
                self.place(present);
            }
            match &link.form {
                LinkForm::Method(call, _) => {
                    base = Base::Value(self.method(call, &base, &std::mem::take(&mut keys), arguments), None)
                }
                _ => keys.push(key),
            }
        }
        let value = self.read(&base, &keys);
        exit.map_or(value.clone(), |exit| {
            self.arrive(exit, value);
            self.close_join()
        })
    }
}

/// If `subject == other` only asks for the type of some operand: that, and the types for which it holds.
fn type_test(subject: &Operand, other: &Operand) -> Option<(Operand, Types)> {
    let Operand::Known(other) = other else { return None };
    match subject {
        &Operand::TypeOf(register) => Some((Operand::Register(register), Types::named(other.as_str()?)?)),
        _ => (Types::UNIT | Types::BOOL).has(other).then(|| (subject.clone(), other.types())),
    }
}
