//! Functions that belong to the language itself: on closures, ranges and nodes, and those that compiled code calls.

use super::{Call, Effect, Native, NativeTable, natives};
use crate::script::fault::{Outcome, wrong_type};
use crate::script::function::Closure;
use crate::script::ir::Body;
use crate::script::operators::Binary;
use crate::script::read::is_closure;
use crate::script::value::{Other, Table, Types, Value, deeper};
use rhai::{EvalAltResult, Position};

/// A range with a step.
pub(crate) struct Steps([Value; 3]);

impl Steps {
    fn checked(start: &Value, end: &Value, step: &Value) -> Outcome<Other> {
        if Binary::Add.of_numbers(start, step).is_some_and(|next| next.is_identical(start)) {
            let mut fault = crate::script::Thrown::from(EvalAltResult::ErrorArithmetic(
                "step value cannot be zero".into(),
                Position::NONE,
            ));
            fault.leave_function(&"range".into());
            return Err(fault);
        }
        Ok(Other::Steps(Self([start, end, step].map(Value::clone))))
    }

    /// The number after `last`, or the first.
    pub(in crate::script) fn after(&self, last: Option<&Value>) -> Option<Value> {
        let [start, end, step] = &self.0;
        let next = last.map_or(Some(start.clone()), |last| Binary::Add.of_numbers(last, step))?;
        let is_before = if step.as_number()? > 0.0 { Binary::Less } else { Binary::Greater };
        is_before.compare_numbers(crate::script::Floats::Exact, &next, end)?.then_some(next)
    }
}

/// The value of a node, or of each in an array. An absent capture stays `()`.
fn value_of(call: &mut Call, captured: &Value) -> Outcome {
    match captured {
        Value::Array(items) => deeper(|| items.iter().map(|item| value_of(call, item)).collect()),
        Value::Node(_) => call.machine.value_of(captured, false),
        other => Ok(other.clone()),
    }
}

fn is_defined(call: &Call, this_type: Option<&str>, name: &str, parameters: i64) -> Outcome<bool> {
    let is_it = |body: &Body| body.parameters as i64 == parameters && body.this_type.as_deref() == this_type;
    Ok(call.at.library()?.functions(name).iter().any(|(body, _)| is_it(body)))
}

/// `wanted` may hold a name, and a number of parameters.
fn list_functions(call: &Call, wanted: &[Value]) -> Outcome {
    let facts = |body: &Body| [Value::from(body.name.clone()), body.parameters.into()];
    let is_wanted = |body: &Body| facts(body).iter().zip(wanted).all(|(a, b)| crate::script::value::is_same(a, b));
    let describe = |body: &Body| {
        let parameters = body.variables[..body.parameters].iter().map(|it| it.name.clone().into()).collect();
        let access = if body.is_private { "private" } else { "public" };
        let always = [("name", body.name.clone().into()), ("access", access.into()), ("is_anonymous", Value::False)];
        let this_type = body.this_type.clone().map(|name| ("this_type", name.into()));
        let all = always.into_iter().chain([("params", parameters)]).chain(this_type);
        Value::from(all.map(|(key, value)| (key.into(), value)).collect::<Table>())
    };
    Ok(call.at.library()?.all_functions().iter().filter(|body| is_wanted(body)).map(|body| describe(body)).collect())
}

pub(super) fn add(table: &mut NativeTable) {
    use Value::{Float, Int, Str};
    natives! { table, call;
        Calls "value" NODE | ARRAY | UNIT [captured] => value_of(call, captured)?;
        Calls "apply" NODE | CLOSURE [callee, arguments] => call.machine.apply_alone(call.at, callee, arguments.take())?;
        Pure "ancestor" NODE [Value::Node(node), Str(name)] => node.related(node.node().ancestor(name));
        Pure "type_of" ANY [value] => value.type_name();
        Pure "is_shared" ANY [_] => false;
        Changes "take" ANY [value] => value.take();
        Runs "Fn" ANY [name] => {
            let Str(name) = name else { return Err(wrong_type("string", name)) };
            rhai::FnPtr::new(name.clone())?;
            Closure::named(name.clone(), Some(&call.at.library()?))
        };
        Pure "name" CLOSURE [Value::Closure(closure)] => closure.name().clone();
        Pure "is_anonymous" CLOSURE [Value::Closure(closure)] => is_closure(closure.name());
        Impure "is_def_fn" STR [Str(name), Int(count)] => is_defined(call, None, name, *count)?;
        Impure "is_def_fn" STR [Str(this), Str(name), Int(count)] => is_defined(call, Some(this), name, *count)?;
        Pure "range" INT [start @ Int(_), end @ Int(_), step @ Int(_)] => Steps::checked(start, end, step)?;
        Pure "range" FLOAT [start @ Float(_), end @ Float(_), step @ Float(_)] => Steps::checked(start, end, step)?;
        Pure "range" OTHER [range, step @ Int(_)] => match range.as_range() {
            Some((start, end, false)) => Steps::checked(&start.into(), &end.into(), step)?,
            _ => return Ok(None),
        };
    }
    table.add(
        "get_fn_metadata_list",
        Native::variadic(0, Effect::Impure, |call, wanted| list_functions(call, wanted).map(Some)),
    );
    // The machine calls the closure itself, so that it takes no native stack.
    table.add("call", Native { receiver: Types::NONE, ..Native::variadic(1, Effect::Calls, |_, _| Ok(None)) });
    let curry = Native::variadic(1, Effect::Impure, |_, arguments| match arguments {
        [Value::Closure(closure), more @ ..] => Ok(Some(closure.curried(more.iter_mut().map(Value::take)).into())),
        _ => Err(wrong_type("Fn", &arguments[0])),
    });
    table.add("curry", curry);
}

/// What compiled code calls for the rarer things that it does.
pub(in crate::script) mod intrinsics {
    use super::{Call, EvalAltResult, Outcome, Position, Value, wrong_type};
    use crate::script::fault::throw;
    use crate::script::value::Str;

    fn text(value: &Value) -> Outcome<Str> {
        if let Value::Str(text) = value { Ok(text.clone()) } else { Err(wrong_type("string", value)) }
    }

    pub fn cell(_: &mut Call, arguments: &mut [Value]) -> Outcome<Option<Value>> {
        Ok(Some(Value::Cell(crate::script::Shared::new(arguments[0].take()))))
    }

    /// Of a name and a value.
    pub fn keep(call: &mut Call, arguments: &mut [Value]) -> Outcome<Option<Value>> {
        call.machine.keep(text(&arguments[0])?, arguments[1].take());
        Ok(Some(Value::Unit))
    }

    /// Of a name and a value.
    pub fn define(call: &mut Call, arguments: &mut [Value]) -> Outcome<Option<Value>> {
        call.at.library()?.write().constants.insert(text(&arguments[0])?, arguments[1].take());
        Ok(Some(Value::Unit))
    }

    /// Of a name.
    pub fn global(call: &mut Call, arguments: &mut [Value]) -> Outcome<Option<Value>> {
        let name = text(&arguments[0])?;
        let unknown = || EvalAltResult::ErrorVariableNotFound(name.to_string(), Position::NONE).into();
        call.at.library()?.global(&name).map(Some).ok_or_else(unknown)
    }

    /// Of a file and an alias.
    pub fn import(call: &mut Call, arguments: &mut [Value]) -> Outcome<Option<Value>> {
        let module = call.at.library()?.import(call.context(), &text(&arguments[0])?).map_err(throw)?;
        call.context().imports.borrow_mut().insert(text(&arguments[1])?, module);
        Ok(Some(Value::Unit))
    }

    pub fn unbound_this(_: &mut Call, _: &mut [Value]) -> Outcome<Option<Value>> {
        Err(EvalAltResult::ErrorUnboundThis(Position::NONE).into())
    }

    /// Of a node, and the arguments for its parameters.
    pub fn interpret(call: &mut Call, arguments: &mut [Value]) -> Outcome<Option<Value>> {
        let [Value::Node(node), rest @ ..] = arguments else { return Ok(None) };
        call.machine.interpret(node, rest.to_vec()).map(Some)
    }

    pub fn running_node(call: &mut Call, _: &mut [Value]) -> Outcome<Option<Value>> {
        Ok(Some(call.context().node.borrow().clone().map_or(Value::False, Value::Node)))
    }
}
