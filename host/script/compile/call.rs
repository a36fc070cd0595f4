//! Calls: worked out at once, inlined, or left to the machine.

use super::expression::NOTHING;
use super::variable::Base;
use super::{Generator, Operand};
use crate::script::bytecode::{Op, Origin, Place, Step};
use crate::script::function::Function;
use crate::script::ir::{Expr, Signature};
use crate::script::machine::Machine;
use crate::script::natives::Effect;
use crate::script::operators::Unary;
use crate::script::site::Site;
use crate::script::value::{Types, Value};
use rhai::Position;
use std::sync::Arc;

/// A function up to this size is always worth inlining.
const SMALL: usize = 60;
/// One up to this size is, if an argument is known.
const LARGE: usize = 400;
const DEEPEST_INLINING: usize = 6;

/// Functions of Rhai's that do nothing but give a value of about the size of their arguments.
const FOLDED: [&str; 12] = [
    "contains",
    "ends_with",
    "index_of",
    "parse_float",
    "parse_int",
    "split",
    "starts_with",
    "sub_string",
    "to_chars",
    "to_int",
    "to_lower",
    "to_upper",
];

impl Generator<'_> {
    pub(super) fn call(&mut self, call: &Signature, arguments: &[Expr], is_by_reference: bool) -> Operand {
        let site = self.library().site(call);
        let was_cold = self.is_cold;
        self.is_cold |= site.is_built_in("reject");
        let value = self.call_site(site, call, arguments, is_by_reference);
        self.is_cold = was_cold;
        value
    }

    fn call_site(&mut self, site: Arc<Site>, call: &Signature, arguments: &[Expr], is_by_reference: bool) -> Operand {
        // Rhai looks at a variable in the first place only after the other arguments.
        let [first @ Expr::Variable(..), rest @ ..] = arguments else {
            let arguments = self.values(arguments);
            return self.by_value(site, arguments, call.position);
        };
        let (mut arguments, base) = (self.values(rest), self.base(first));
        if matches!(base, Base::Variable(root) if root != crate::script::bytecode::Root::Env)
            && is_by_reference
            && site.changes != Types::NONE
        {
            let place = self.place_of(&base, &[]);
            return self.emit_call(site, Some(place), &arguments, call.position);
        }
        arguments.insert(0, self.read(&base, &[]));
        self.by_value(site, arguments, call.position)
    }

    pub(super) fn method(
        &mut self,
        call: &Signature,
        base: &Base,
        keys: &[(Operand, Step)],
        mut arguments: Vec<Operand>,
    ) -> Operand {
        let site = self.library().site(call);
        let is_by_value = match base {
            Base::Value(value, _) if keys.is_empty() => !site.changes.meets(value.types()),
            Base::Value(Operand::Node(_), _) => true,
            _ => site.changes == Types::NONE,
        };
        if !is_by_value {
            let place = self.place_of(base, keys);
            return self.emit_call(site, Some(place), &arguments, call.position);
        }
        arguments.insert(0, self.read(base, keys));
        self.by_value(site, arguments, call.position)
    }

    fn by_value(&mut self, site: Arc<Site>, arguments: Vec<Operand>, position: Position) -> Operand {
        let function = site.functions.first().and_then(|function| function.upgrade()?.function().cloned());
        match &arguments[..] {
            _ if let Some(function) =
                function.filter(|it| !site.is_method && self.is_worth_inlining(it, &arguments)) =>
            {
                self.inline_function(&function, arguments, position)
            }
            [captured] if site.is_built_in("value") && site.changes == Types::NONE => {
                self.value_of(captured, &site, position)
            }
            [callee, arguments] if site.is_built_in("apply") && !self.library().has_property("apply") => {
                self.apply(callee, arguments, position)
            }
            [sites, value @ ..]
                if site.is_built_in("leave")
                    && value.len() < 2
                    && let Some(nothing) = self.jump_out(sites, value.first().unwrap_or(&NOTHING)) =>
            {
                nothing
            }
            [names, key]
                if site.is_built_in("contains")
                    && let Some(answer) = self.has_variable(names, key) =>
            {
                answer
            }
            // Only its place is wanted, so the node is not made, and its scope can stay in registers.
            [Operand::Node(node), message] if site.is_built_in("reject") => {
                let blamed = Origin {
                    node: Some(node.index as u32),
                    function: None,
                    ..self.listing.origins[self.origin as usize].clone()
                };
                let (whole, site) = (site.clone(), Arc::new(self.library().resolve(None, &site.name, 1, false)));
                match site.is_built_in("reject") {
                    true => {
                        self.within(blamed, |this| this.emit_call(site, None, std::slice::from_ref(message), position))
                    }
                    false => self.emit_call(whole, None, &arguments, position),
                }
            }
            [value] if site.is_built_in("type_of") => self.unary(Unary::TypeOf, value.clone(), position),
            [Operand::Array(array)] if site.is_built_in("len") => Value::from(array.items.len()).into(),
            [Operand::Array(array)] if site.is_built_in("is_empty") => Value::from(array.items.is_empty()).into(),
            _ => self.fold_call(&site, &arguments).unwrap_or_else(|| self.emit_call(site, None, &arguments, position)),
        }
    }

    fn fold_call(&mut self, site: &Site, arguments: &[Operand]) -> Option<Operand> {
        let mut values = arguments.iter().map(Operand::foldable).collect::<Option<Vec<_>>>()?;
        let mut natives =
            site.natives.iter().filter(|it| values.first().is_none_or(|first| it.receiver.has(first))).peekable();
        let is_known = natives.peek().is_some() || FOLDED.contains(&site.name.as_str());
        let has_method = site.is_method && values[0].as_map().is_some();
        let is_pure = is_known && natives.all(|native| native.effect == Effect::Pure) && !has_method;
        (is_pure && site.is_built_in(&site.name) && site.late.is_none()).then_some(())?;
        self.fold(|at| Machine::new(at.context).call_native(at, site, &mut values))
    }

    pub(super) fn emit_call(
        &mut self,
        site: Arc<Site>,
        place: Option<Box<Place>>,
        arguments: &[Operand],
        position: Position,
    ) -> Operand {
        let spends = site.runs_code
            && !(site.is_built_in(&site.name) && site.natives.iter().any(|it| it.effect == Effect::Resumes));
        if let Some(library) = self.activations.last().map(|it| it.library.clone()).filter(|_| self.root.is_some()) {
            let mut functions = site.functions.iter().filter_map(|it| it.upgrade()?.function().cloned());
            self.needs_node |= site.is_built_in("leave")
                || library.may_need_node(&site)
                || functions.any(|it| it.library.upgrade().is_some_and(|library| library.reach(&it.body).node));
        }
        // What follows is then known not to run, and so what was tested before is known to hold.
        let never_returns = ["reject", "leave"].iter().any(|name| site.is_built_in(name)) && !site.is_method;
        let (mark, arguments) = (self.top, self.slots(arguments));
        // Outside a loop the call can count by itself, so that the ways around it pay nothing.
        let is_alone = spends
            && self.loops == 0
            && self.root.is_some()
            && !self.activations.is_empty()
            && !self.library().may_fail();
        self.spends |= spends && !is_alone;
        let value = if is_alone {
            let call = |this: &mut Self| this.result(this.top, position, |to| Op::Call { to, site, place, arguments });
            self.bracket(call, |_, to| vec![Op::Enter { to, with: None }])
        } else {
            self.result(mark, position, |to| Op::Call { to, site, place, arguments })
        };
        if never_returns {
            let from = self.slot(&NOTHING);
            self.emit(Op::Throw { from, caught: None }, position);
        }
        value
    }

    fn is_worth_inlining(&self, function: &Function, arguments: &[Operand]) -> bool {
        let (body, is_any_known) = (&function.body, arguments.iter().any(|it| !matches!(it, Operand::Register(_))));
        // Only the functions of the same action count. A child node may well use the same ones.
        let origins = std::iter::successors(Some(self.origin), |&origin| self.listing.origins[origin as usize].parent);
        let depth = origins.take_while(|&origin| self.listing.origins[origin as usize].function.is_some()).count();
        let is_recursive = self.activations.iter().rev().take(depth).any(|outer| Arc::ptr_eq(&outer.body, body));
        body.size <= if is_any_known { LARGE } else { SMALL }
            && body.this.is_none()
            && !is_recursive
            && !self.is_cold
            && depth < DEEPEST_INLINING
            && self.has_room()
            && function.library.strong_count() > 0
    }

    fn inline_function(&mut self, function: &Function, arguments: Vec<Operand>, position: Position) -> Operand {
        let (body, Some(library)) = (&function.body, function.library.upgrade()) else { unreachable!("it is there") };
        let (text, node) = (Some(body.text.clone()), self.listing.origins[self.origin as usize].node);
        let origin = Origin { text, node, function: Some((body.name.clone(), position)), ..Origin::of(&library) };
        self.within(origin, |this| {
            this.inline(body, &library, |this| {
                arguments.into_iter().enumerate().for_each(|(at, value)| this.bind(at, value))
            })
        })
    }
}
