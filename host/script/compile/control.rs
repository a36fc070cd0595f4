//! Blocks, choices, loops and the ways out of them.

use super::expression::NOTHING;
use super::variable::{Base, Binding};
use super::{Generator, Operand};
use crate::script::bytecode::{Handler, Label, Op, Place, Reg, Root, Slot, Step};
use crate::script::code::Mode;
use crate::script::ir::{Case, Expr, For, Loop, Placed, Switch, Var};
use crate::script::operators::Binary;
use crate::script::value::{Types, Value};
use rhai::Position;

impl Generator<'_> {
    pub(super) fn control(&mut self, expr: &Expr) -> Operand {
        match expr {
            Expr::Block(statements) => return self.block(statements),
            Expr::Return(value, declared) => self.leave(value, declared),
            Expr::Throw(value, position) => {
                let value = self.value(value);
                let (from, caught) = (self.slot(&value), self.activation().caught.map(Slot::Register));
                self.emit(Op::Throw { from, caught }, *position);
            }
            Expr::Break(value) => {
                let value = self.value(value);
                self.activation()
                    .loops
                    .last()
                    .copied()
                    .into_iter()
                    .for_each(|(exit, _)| self.arrive(exit, value.clone()));
            }
            Expr::Continue => self.activation().loops.last().copied().into_iter().for_each(|(_, next)| self.jump(next)),
            _ => {
                let join = self.open_join();
                let value = self.with_exit(expr, join);
                self.arrive(join, value);
                return self.close_join();
            }
        }
        NOTHING
    }

    /// Gives the value of the way that ends where the code does. The others go to `exit`.
    fn with_exit(&mut self, expr: &Expr, exit: usize) -> Operand {
        match expr {
            Expr::If(parts) => self.choose(&parts.0, &parts.1, exit).value(&parts.2),
            Expr::Logic(decides, terms) => {
                let undecided = self.label();
                self.branch_on_terms(*decides, terms, !decides, undecided);
                self.arrive(exit, Value::from(*decides).into());
                self.place(undecided);
                Value::from(!decides).into()
            }
            Expr::Coalesce(terms) => {
                for term in terms {
                    let (value, absent) = (self.value(term), self.label());
                    self.jump_if_is(&value, Types::UNIT, absent);
                    self.arrive(exit, value);
                    self.place(absent);
                }
                NOTHING
            }
            Expr::Switch(switch) => self.switch(switch, exit),
            Expr::Loop(parts) => self.looping(|this| this.repeat(parts, exit)),
            Expr::For(parts) => self.looping(|this| this.each(parts, exit)),
            Expr::Try(parts) => self.attempt(&parts.0, parts.1, &parts.2, exit),
            _ => unreachable!("the rest are no control"),
        }
    }

    fn looping(&mut self, work: impl FnOnce(&mut Self) -> Operand) -> Operand {
        self.loops += 1;
        let value = work(self);
        self.loops -= 1;
        value
    }

    fn block(&mut self, statements: &[Expr]) -> Operand {
        let mut value = NOTHING;
        for (index, statement) in statements.iter().enumerate() {
            let mark = self.top;
            value = self.value(statement);
            if index + 1 < statements.len() && !matches!(statement, Expr::Let(..)) {
                self.top = mark;
            }
        }
        value
    }

    fn leave(&mut self, value: &Expr, declared: &[Var]) {
        // The variables of the body's own block are still wanted.
        let value = if let Expr::Block(statements) = value { self.block(statements) } else { self.value(value) };
        if let Some(exit) = self.activation().exit {
            return self.arrive(exit, value);
        }
        if self.activation().mode != Mode::Plain && self.is_reachable {
            self.keep(declared);
        }
        self.give(&value);
    }

    fn choose(&mut self, condition: &Placed, then: &Expr, exit: usize) -> &mut Self {
        let (mark, otherwise) = (self.top, self.label());
        self.branch(condition, false, otherwise);
        let value = self.value(then);
        self.arrive(exit, value);
        self.place(otherwise);
        self.top = mark;
        self
    }

    fn switch(&mut self, switch: &Switch, exit: usize) -> Operand {
        let (subject, arms) =
            (self.value(&switch.subject), switch.arms.iter().map(|_| self.label()).collect::<Vec<_>>());
        let mark = self.top;
        for (case, guard, arm) in &switch.cases {
            let (operator, value) = match case {
                Case::Same(value) => (Binary::Same, value),
                Case::Within(range) => (Binary::Within, range),
            };
            let (fits, other) =
                (self.binary(operator, &subject, &value.clone().into(), mark, Position::NONE), self.label());
            self.test(&fits, false, other, Position::NONE);
            guard.iter().for_each(|guard| self.branch(guard, false, other));
            self.jump(arms[*arm]);
            self.place(other);
        }
        match switch.default {
            Some(arm) => self.jump(arms[arm]),
            None => self.arrive(exit, NOTHING),
        }
        for (label, arm) in arms.into_iter().zip(&switch.arms) {
            self.top = mark;
            self.place(label);
            let value = self.value(arm);
            self.arrive(exit, value);
        }
        NOTHING
    }

    fn round(&mut self, body: &Expr, exit: usize, next: Label) {
        self.activation().loops.push((exit, next));
        self.value(body);
        self.activation().loops.pop();
    }

    pub(super) fn go_back(&mut self, start: Label, position: Position) {
        self.spends |= self.is_reachable;
        self.emit(Op::Loop(start), position);
    }

    fn repeat(&mut self, parts: &Loop, exit: usize) -> Operand {
        let [start, next, end] = [(); 3].map(|()| self.label());
        let test = |this: &mut Self| {
            parts.condition.iter().for_each(|(condition, goes_on)| this.branch(condition, !goes_on, end))
        };
        self.place(start);
        if parts.tests_first {
            test(self);
        }
        // In Rhai, `continue` in a `do` loop passes over the test.
        self.round(&parts.body, exit, next);
        if !parts.tests_first {
            test(self);
        }
        self.place(next);
        self.go_back(start, parts.position);
        self.place(end);
        NOTHING
    }

    fn each(&mut self, parts: &For, exit: usize) -> Operand {
        let body = self.activation().body.clone();
        let variables = || parts.counter.into_iter().chain([parts.item]);
        let source = match &parts.source.0 {
            Expr::Binary(operator @ (Binary::Range | Binary::InclusiveRange), ends, at) => {
                Err(self.bounds(*operator, ends, *at))
            }
            other => Ok(self.value(other)),
        };
        // All rounds share a variable that a closure captures.
        variables().filter(|&it| body.variables[it].is_captured).for_each(|variable| self.bind(variable, NOTHING));
        let (mut done, mut source) = (0, source);
        if let Ok(Operand::Array(array)) = source.clone() {
            while done < array.items.len() && self.has_room() {
                self.turn(parts, [array.items[done].clone(), Value::from(done).into()], exit);
                done += 1;
            }
            source = Ok(self.array(array.items[done..].to_vec()));
        }
        if matches!(&source, Ok(Operand::Known(Value::Array(items))) if items.is_empty()) {
            return NOTHING;
        }
        let (count, [start, end]) = (self.own(&Value::from(done).into()), [(); 2].map(|()| self.label()));
        match source {
            Ok(source) => {
                let item = self.start_items(&source, [start, end], parts.source.1);
                self.turn(parts, [item, Operand::Register(count)], exit);
            }
            Err((operator, at, last)) => {
                let (left, right) = (Slot::Register(at), Slot::Register(last));
                let stop = |operator| Op::Branch { operator, left, right, when: true, target: end };
                self.place(start);
                self.emit(
                    stop(if operator == Binary::Range { Binary::AtLeast } else { Binary::Greater }),
                    parts.position,
                );
                self.turn(parts, [Operand::Register(at), Operand::Register(count)], exit);
                // The last of all integers has no next.
                (operator == Binary::InclusiveRange).then(|| self.emit(stop(Binary::Equal), parts.position));
                self.increase(at);
            }
        }
        parts.counter.iter().for_each(|_| self.increase(count));
        self.go_back(start, parts.position);
        self.place(end);
        NOTHING
    }

    /// Opens a loop that goes to `end` after the last item, and gives the item.
    pub(super) fn start_items(&mut self, source: &Operand, [start, end]: [Label; 2], position: Position) -> Operand {
        let (source, cursor) = (self.own(source), self.own(&NOTHING));
        self.place(start);
        let item = self.result(self.top, position, |to| Op::Next { to, source, cursor });
        self.jump_if_is(&item, Types::ABSENT, end);
        item
    }

    /// Registers with the two ends of a range, which is only made if they are no integers.
    fn bounds(&mut self, operator: Binary, ends: &[Expr; 2], position: Position) -> (Binary, Reg, Reg) {
        let ends = self.values(ends);
        let (registers, [unusual, ready]) = ([self.own(&ends[0]), self.own(&ends[1])], [(); 2].map(|()| self.label()));
        ends.iter().for_each(|end| self.jump_if_is(end, !Types::INT, unusual));
        self.jump(ready);
        self.place(unusual);
        let range = Base::Value(self.binary(operator, &ends[0], &ends[1], self.top, position), None);
        for (register, name) in registers.into_iter().zip(["start", "end"]) {
            let end = self.read(
                &range,
                &[(Value::from(name).into(), Step { key: Slot::Constant(0), is_property: true, position })],
            );
            self.copy(register, &end);
        }
        self.place(ready);
        (operator, registers[0], registers[1])
    }

    fn increase(&mut self, to: Reg) {
        let right = self.listing.constant(Value::Int(1));
        self.emit(Op::Binary { operator: Binary::Add, to, left: Slot::Register(to), right }, Position::NONE);
    }

    /// One round, with its item and its count.
    fn turn(&mut self, parts: &For, values: [Operand; 2], exit: usize) {
        let (mark, next, body) = (self.top, self.label(), self.activation().body.clone());
        for (variable, value) in [Some(parts.item), parts.counter].into_iter().zip(values) {
            let Some(variable) = variable else { continue };
            match self.activation().bindings[variable] {
                Binding::Cell(cell) if body.variables[variable].is_captured => {
                    let place = Place { root: Root::Cell(Slot::Register(cell)), steps: vec![], constant: None }.into();
                    let value = self.slot(&value);
                    self.emit(Op::Set { place, operator: None, value }, parts.position);
                }
                _ => self.bind(variable, value),
            }
        }
        self.round(&parts.body, exit, next);
        self.place(next);
        self.top = mark;
    }

    fn attempt(&mut self, body: &Expr, variable: Option<Var>, handler: &Expr, exit: usize) -> Operand {
        let (target, [value, error]) = (self.label(), [self.fresh(), self.fresh()]);
        self.guarded(Handler::Catch { target, registers: [value, error], live: vec![], leaving: None }, |this| {
            let value = this.value(body);
            this.arrive(exit, value);
        });
        self.is_wanted[target as usize] = true;
        self.place(target);
        variable.into_iter().for_each(|variable| self.bind(variable, Operand::Register(value)));
        let outer = self.activation().caught.replace(error);
        self.value(handler);
        self.activation().caught = outer;
        NOTHING
    }
}
