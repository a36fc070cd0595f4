//! The functions that write, read, and end a run or a reading.

use super::text::shown;
use super::{Call, NativeTable, natives};
use crate::script::context::Context;
use crate::script::fault::{Cause, Fault, Outcome, Thrown, throw};
use crate::script::function::Closure;
use crate::script::streams::STANDARD_STREAM;
use crate::script::value::{Table, Value, text_of};
use crate::text::{Diagnostic, ErrorKind};
use std::io::Write;
use std::sync::Arc;

/// The message, if `value` is what code gives to fail. An empty one if it only gave `false`.
pub(crate) fn failure(context: &Context, value: &Value) -> Option<String> {
    let message = context.failure.take();
    match value {
        Value::False => Some(message.unwrap_or_default()),
        // Written as a statement, `fail("…");` gives nothing.
        _ => message.filter(|_| value.is_unit()),
    }
}

fn emit(context: &Context, stream: &str, text: &str) -> Outcome<()> {
    if context.is_parsing() {
        return Err("code that runs while parsing cannot print or emit".into());
    }
    context.streams.borrow_mut().emit(stream, text).map_err(throw)
}

fn collect(call: &mut Call, work: &Arc<Closure>) -> Outcome<Table> {
    call.context().streams.borrow_mut().hold(true);
    let outcome = call.machine.invoke(call.at, work, None, Default::default());
    let mut output = call.context().streams.borrow_mut().release();
    output.entry(STANDARD_STREAM.into()).or_default();
    outcome.map(|_| output.into_iter().map(|(stream, text)| (stream.into(), text.into())).collect())
}

fn input(context: &Context, name: &str) -> Outcome<String> {
    let inputs = &context.streams.borrow().inputs;
    inputs.get(name).cloned().ok_or_else(|| {
        let unknown = Diagnostic::error(format!("there is no input `{name}`")).suggest(name, inputs.keys());
        throw(unknown.help(format!("give it a file with --input {name}=PATH")).of(ErrorKind::Setup))
    })
}

fn fresh(context: &Context, prefix: &str) -> String {
    format!("{prefix}{}", context.fresh.borrow_mut().entry(prefix.into()).and_modify(|count| *count += 1).or_insert(1))
}

fn stop(fault: Thrown) -> Outcome {
    Err(fault)
}

pub(super) fn add(table: &mut NativeTable) {
    use Value::Str;
    natives! { table, call;
        Pure "fail" ANY [] => false;
        Fails "fail" ANY [message] => {
            call.context().failure.replace(Some(text_of(message)));
            false
        };
        Impure "reject" ANY [] => stop(Fault::rejection("this is rejected".into()))?;
        Impure "reject" ANY [message] => stop(Fault::rejection(text_of(message)))?;
        Impure "reject" NODE [Value::Node(node), message] => stop(Fault::rejection(text_of(message)).with_input(node.node().place()))?;
        Impure "leave" ANY [sites] => call.context().leave(sites, Value::Unit)?;
        Impure "leave" ANY [sites, value] => call.context().leave(sites, value.take())?;
        Impure "exit" ANY [] => stop(Cause::Exit(Value::Unit).into())?;
        Impure "exit" ANY [value] => stop(Cause::Exit(value.take()).into())?;
        Impure "print" ANY [] => emit(call.context(), STANDARD_STREAM, "\n")?;
        Impure "print" ANY [value] => emit(call.context(), STANDARD_STREAM, &(shown(value, false) + "\n"))?;
        Impure "debug" ANY [] => drop(writeln!(std::io::stderr()));
        Impure "debug" ANY [value] => drop(writeln!(std::io::stderr(), "{}", shown(value, true)));
        Impure "emit" ANY [value] => emit(call.context(), STANDARD_STREAM, &text_of(value))?;
        Impure "emit" STR [Str(stream), value] => emit(call.context(), stream, &text_of(value))?;
        Calls "collect" CLOSURE [Value::Closure(work)] => collect(call, work)?;
        Impure "input" STR [Str(name)] => input(call.context(), name)?;
        Impure "fresh" STR [Str(prefix)] => fresh(call.context(), prefix);
    }
}
