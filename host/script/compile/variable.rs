//! Variables: where each one lives, and reading, assigning and capturing them.

use super::{Generator, Operand};
use crate::names::Access;
use crate::script::bytecode::{Form, Op, Place, Reg, Root, Slot, Step};
use crate::script::code::{Code, Mode};
use crate::script::function::{Capture, Function};
use crate::script::ir::{Assign, Body, Expr, Path, Var};
use crate::script::natives::{Effect, Native, Run, intrinsics};
use crate::script::site::Site;
use crate::script::value::{Other, Str, Types, Value};
use rhai::{EvalAltResult, Position};
use std::sync::Arc;

#[derive(Clone)]
pub(super) enum Binding {
    /// It is not given, so it is `env`, `state`, or a constant or function of a script.
    Free,
    /// Nothing changes it.
    Fixed(Operand),
    /// Nothing may.
    Constant(Operand),
    Register(Reg),
    /// It may be [`Value::Absent`].
    This(Reg),
    /// The register holds a cell, because a closure shares the variable.
    Cell(Reg),
}

/// What a chain starts from.
pub(super) enum Base {
    /// A change to it is lost; or, if it has the name of a constant, refused.
    Value(Operand, Option<Str>),
    Variable(Root),
    /// A variable of the interpreted program, which may have no value.
    Declared(Reg),
}

impl Generator<'_> {
    /// Whether code may change the variable, if it holds one of these types.
    fn may_change(&mut self, variable: Var, types: Types) -> bool {
        let (body, library) = (self.activation().body.clone(), self.library());
        let variable = &body.variables[variable];
        let is_changed_by = |(call, is_part): &(Arc<_>, bool)| {
            let changes = library.site(call).changes;
            if *is_part { changes != Types::NONE && types != Types::NODE } else { changes.meets(types) }
        };
        variable.is_assigned || variable.is_updated || variable.receives.iter().any(is_changed_by)
    }

    pub(super) fn bind(&mut self, variable: Var, value: Operand) {
        let body = self.activation().body.clone();
        let (facts, may_change) = (&body.variables[variable], self.may_change(variable, value.types()));
        self.activation().bindings[variable] = match (may_change && !facts.is_constant, facts.is_captured) {
            (true, true) => {
                let cell = self.intrinsic(Effect::Impure, intrinsics::cell, &[value], Position::NONE);
                Binding::Cell(self.own(&cell))
            }
            (true, false) => Binding::Register(self.own(&value)),
            (false, _) => {
                let value = if facts.is_read_again { self.prebuilt(value) } else { value };
                if facts.is_constant { Binding::Constant(value) } else { Binding::Fixed(value) }
            }
        };
    }

    pub(super) fn bind_inputs(&mut self, code: &Code, inputs: Vec<Operand>) {
        let given = code.body.variables.iter().enumerate().filter(|(at, it)| it.is_free || *at < code.body.parameters);
        for (name, input) in code.inputs.iter().zip(inputs) {
            for (variable, _) in given.clone().filter(|(_, variable)| variable.name == *name) {
                match input {
                    Operand::Register(cell) if code.mode == Mode::Sharing => {
                        self.activation().bindings[variable] = Binding::Cell(cell);
                    }
                    _ => self.bind(variable, input.clone()),
                }
            }
        }
    }

    pub(super) fn declare(&mut self, variable: Var, value: Operand) {
        self.bind(variable, value);
        let activation = self.activation();
        let (facts, mode) = (activation.body.variables[variable].clone(), activation.mode);
        // A function that the script calls before it ends may want it.
        if mode == Mode::Script && facts.is_outermost && facts.is_constant {
            let arguments = [Value::from(facts.name).into(), self.variable(variable, facts.position)];
            self.intrinsic(Effect::Impure, intrinsics::define, &arguments, facts.position);
        }
    }

    /// Hands the machine the inputs that may have changed, and the variables `declared`.
    pub(super) fn keep(&mut self, declared: &[Var]) {
        let (body, bindings) = (self.activation().body.clone(), self.activation().bindings.clone());
        let is_changed =
            |&at: &Var| body.variables[at].is_free && matches!(bindings[at], Binding::Register(_) | Binding::Cell(_));
        for variable in (0..bindings.len()).filter(is_changed).chain(declared.iter().copied()) {
            let (mark, facts) = (self.top, &body.variables[variable]);
            let arguments = [Value::from(facts.name.clone()).into(), self.variable(variable, facts.position)];
            self.intrinsic(Effect::Impure, intrinsics::keep, &arguments, Position::NONE);
            self.top = mark;
        }
    }

    pub(super) fn intrinsic(&mut self, effect: Effect, run: Run, arguments: &[Operand], position: Position) -> Operand {
        self.emit_call(Site::intrinsic(effect, run), None, arguments, position)
    }

    pub(super) fn base(&mut self, expr: &Expr) -> Base {
        match expr {
            Expr::Variable(variable, position) => self.base_of(*variable, *position),
            Expr::Qualified(path, name) => Base::Value(self.qualified(path, name), Some(name.clone())),
            other => Base::Value(self.value(other), None),
        }
    }

    fn base_of(&mut self, variable: Var, position: Position) -> Base {
        let (name, library) = (self.activation().body.variables[variable].name.clone(), self.library());
        match self.activation().bindings[variable].clone() {
            Binding::Fixed(value) => Base::Value(value, None),
            Binding::Constant(value) => Base::Value(value, Some(name)),
            Binding::Register(register) => Base::Variable(Root::Register(register)),
            Binding::Cell(register) => Base::Variable(Root::Cell(Slot::Register(register))),
            Binding::This(register) => {
                let target = self.label();
                self.emit(Op::JumpIs { from: Slot::Register(register), types: !Types::ABSENT, target }, position);
                self.intrinsic(Effect::Impure, intrinsics::unbound_this, &[], position);
                self.place(target);
                Base::Variable(Root::Register(register))
            }
            Binding::Free if name == "env" => Base::Variable(Root::Env),
            Binding::Free => Base::Value(
                match name.as_str() {
                    "state" => Operand::Register(self.own(&Value::from(Other::StateHandle).into())),
                    "this" => self.intrinsic(Effect::Impure, intrinsics::unbound_this, &[], position),
                    _ if let Some(number) = library.natives.namespace(&name) => {
                        Value::from(Other::Namespace(number)).into()
                    }
                    // A function as a value holds its library, which its own bytecode must not.
                    _ if let Some(value) = library.constant(&name).filter(|_| library.is_sealed()) => value.into(),
                    _ => self.intrinsic(Effect::Runs, intrinsics::global, &[Value::from(name).into()], position),
                },
                None,
            ),
        }
    }

    fn qualified(&mut self, path: &Path, name: &Str) -> Operand {
        let library = self.library();
        if let Some(value) = library.module(path).filter(|_| library.is_sealed()).and_then(|it| it.variable(name)) {
            return value.into();
        }
        let (position, path, name) = (path.position, path.clone(), name.clone());
        let late = Native::variadic(0, Effect::Impure, move |call, _| {
            let unknown = || EvalAltResult::ErrorVariableNotFound(path.qualify(&name), Position::NONE).into();
            call.at.late_module(&path)?.variable(&name).map(Some).ok_or_else(unknown)
        });
        self.emit_call(Site::of(late), None, &[], position)
    }

    pub(super) fn variable(&mut self, variable: Var, position: Position) -> Operand {
        let base = self.base_of(variable, position);
        self.read(&base, &[])
    }

    /// The part of `base` at the end of `keys`, as it is now.
    pub(super) fn read(&mut self, base: &Base, mut keys: &[(Operand, Step)]) -> Operand {
        if let Some((base, keys)) = self.rebased(base, keys, Access::Read) {
            return self.read(&base, keys);
        }
        let mark = self.top;
        let root = match base {
            &Base::Declared(register) => {
                let copy = self.own(&Operand::Register(register));
                self.fill(copy);
                return self.read(&Base::Value(Operand::Register(copy), None), keys);
            }
            &Base::Variable(Root::Register(register)) if keys.is_empty() => {
                return Operand::Register(self.own(&Operand::Register(register)));
            }
            &Base::Variable(Root::Register(register)) => Root::Value(Slot::Register(register)),
            Base::Variable(root) => *root,
            Base::Value(value, _) => {
                let mut value = value.clone();
                while let Some(part) =
                    keys.first().and_then(|(key, step)| self.known_part(&value, key, step.is_property))
                {
                    (value, keys) = (part, &keys[1..]);
                }
                if keys.is_empty() {
                    return value;
                }
                Root::Value(self.slot(&value))
            }
        };
        // The machine has shortcuts for one step at a time.
        let (keys, rest) = keys.split_at(if matches!(root, Root::Declared(_)) { 0 } else { keys.len().min(1) });
        let place = Place { root, steps: self.steps(keys), constant: None }.into();
        let position = keys.first().map_or(Position::NONE, |(_, step)| step.position);
        let part = self.result(mark, position, |to| Op::Get { to, place });
        if rest.is_empty() { part } else { self.read(&Base::Value(part, None), rest) }
    }

    fn known_part(&mut self, value: &Operand, key: &Operand, is_property: bool) -> Option<Operand> {
        let Operand::Known(key) = key else { return None };
        match value {
            Operand::Array(array) if is_property => {
                (key.as_str()? == "len").then(|| Value::from(array.items.len()).into())
            }
            Operand::Array(array) => {
                Some(array.items[crate::script::natives::position(array.items.len(), key.as_int()?)?].clone())
            }
            Operand::Known(whole) if whole.as_other().is_none() && whole.as_reference().is_none() => {
                self.fold(|at| Ok(at.part(whole, key, is_property)?.into_owned()))
            }
            Operand::Node(node) => self.fold(|at| Ok(at.part(&node.clone().into(), key, is_property)?.into_owned())),
            _ => None,
        }
    }

    fn steps(&mut self, keys: &[(Operand, Step)]) -> Vec<Step> {
        keys.iter().map(|(key, step)| Step { key: self.slot(key), ..*step }).collect()
    }

    /// To be changed.
    pub(super) fn place_of(&mut self, base: &Base, keys: &[(Operand, Step)]) -> Box<Place> {
        if let Some((base, keys)) = self.rebased(base, keys, Access::Write) {
            return self.place_of(&base, keys);
        }
        let (root, constant) = match base {
            &Base::Declared(register) => {
                self.fill(register);
                (Root::Register(register), None)
            }
            Base::Variable(root) => (*root, None),
            Base::Value(value, constant) => (Root::Register(self.own(value)), constant.clone()),
        };
        Place { root, steps: self.steps(keys), constant }.into()
    }

    /// As in Rhai, the value comes first, then the keys, and the variable last.
    pub(super) fn assign(&mut self, assign: &Assign) {
        let (value, keys) =
            (self.value(&assign.value), assign.links.iter().map(|link| self.key(link)).collect::<Vec<_>>());
        let (mut base, end) = (self.base(&assign.root), self.label());
        let (mut keys, mut links) = (&keys[..], &assign.links[..]);
        if let Some(variable) = self.rebased(&base, keys, Access::Write) {
            ((base, keys), links) = (variable, &links[1..]);
        }
        match (&mut base, &assign.root) {
            (&mut (Base::Variable(Root::Register(to)) | Base::Declared(to)), _)
                if keys.is_empty() && assign.operator.is_none() =>
            {
                return self.copy(to, &value);
            }
            (Base::Value(_, constant), Expr::Variable(variable, _)) if keys.is_empty() => {
                *constant = Some(self.activation().body.variables[*variable].name.clone());
            }
            _ => {}
        }
        for (count, _) in links.iter().enumerate().filter(|(_, link)| link.is_optional) {
            let whole = self.read(&base, &keys[..count]);
            self.jump_if_is(&whole, Types::UNIT, end);
        }
        let (place, value) = (self.place_of(&base, keys), self.slot(&value));
        let is_refused = place.constant.is_some();
        let position =
            if let (Expr::Variable(_, at), true) = (&assign.root, is_refused) { *at } else { assign.position };
        self.emit(Op::Set { place, operator: assign.operator, value }, position);
        self.place(end);
    }

    pub(super) fn closure(&mut self, body: &Arc<Body>, captured: &[Var]) -> Operand {
        let (mut captures, mut items) = (Vec::new(), Vec::new());
        for &variable in captured {
            let (capture, item) = match self.activation().bindings[variable].clone() {
                Binding::Free => (Capture::None, None),
                Binding::Fixed(value) => (Capture::Value, Some(value)),
                Binding::Constant(value) => (Capture::Constant, Some(value)),
                Binding::Cell(register) => (Capture::Cell, Some(Operand::Register(register))),
                Binding::Register(_) | Binding::This(_) => unreachable!("a captured variable that changes is a cell"),
            };
            captures.push(capture);
            items.extend(item);
        }
        let mut function = Function::new(body.clone(), &self.library(), captures);
        function.has_node = self.library().reach(body).node;
        if function.has_node {
            let known = self.here().map(Operand::Node);
            items.push(
                known.unwrap_or_else(|| self.intrinsic(Effect::Impure, intrinsics::running_node, &[], Position::NONE)),
            );
        }
        self.build(Form::Closure(function.into()), &items)
    }
}
