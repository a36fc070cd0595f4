//! The functions with which code reaches the definition store.

use super::rule_value::{Link, meaning_of};
use crate::script::{Machine, NativeTable, Outcome, Procedure, Str, Value, natives, to_json, with_context};
use std::sync::Arc;

fn name_of(name: &Value) -> Outcome<&Str> {
    if let Value::Str(name) = name {
        Ok(name)
    } else {
        Err(format!("a name must be a string, but this is {}", to_json(name)).into())
    }
}

/// It keeps the notation that hands it over alive, whichever is in use by the time that it runs.
fn procedure(link: &Link, code: Value) -> Outcome<Procedure> {
    match code {
        Value::Node(_) => Ok(Arc::new(move || with_context(|context| Machine::new(context).value_of(&code, false)))),
        Value::Closure(_) => {
            let meaning = meaning_of(link)?;
            Ok(Arc::new(move || {
                let _alive = &meaning;
                with_context(|context| Machine::new(context).call_alone(&code, vec![]))
            }))
        }
        other => Err(format!("expected a closure, or a node from a lazy action, found {}", to_json(&other)).into()),
    }
}

fn names_of(names: &Value) -> Outcome<Vec<Str>> {
    match names.as_array() {
        Some(names) => names.iter().map(|name| name_of(name).cloned()).collect(),
        None => Ok(vec![name_of(names)?.clone()]),
    }
}

fn path_of(path: &Value) -> Outcome<Vec<usize>> {
    let index = |index: &Value| usize::try_from(index.as_int()?).ok();
    let indexes = path.as_array().map_or_else(|| Some(vec![index(path)?]), |all| all.iter().map(index).collect());
    let wrong = || format!("expected an index from 0, or an array of them, found {}", to_json(path)).into();
    indexes.filter(|indexes| !indexes.is_empty()).ok_or_else(wrong)
}

pub(super) fn add_functions(table: &mut NativeTable, link: &Link) {
    let [for_define, for_trigger, for_named] = std::array::from_fn(|_| link.clone());
    natives! { table, call;
        Resumes "observe" ANY [name] => call.context().observe(name_of(name)?, false)?;
        Resumes "observe" ANY [name, default] => {
            Some(call.context().observe(name_of(name)?, true)?).filter(|value| !value.is_unit()).unwrap_or(default.take())
        };
        Resumes "dependencies" ANY [name] => call.context().dependencies(name_of(name)?)?;
        Resumes "assign" ANY [name, value] => call.context().assign(name_of(name)?, value.take())?;
        Resumes "assign_item" ANY [name, path, value] => call.context().assign_item(name_of(name)?, path_of(path)?, value.take())?;
        Resumes "define" ANY [name, formula] => call.context().define(name_of(name)?, procedure(&for_define, formula.take())?)?;
        Resumes "on_change" ANY [names, trigger] => call.context().on_change(&names_of(names)?, procedure(&for_trigger, trigger.take())?, None)?;
        Resumes "on_change" ANY [names, trigger, name] => {
            call.context().on_change(&names_of(names)?, procedure(&for_named, trigger.take())?, Some(name_of(name)?.clone()))?
        };
        Impure "commit" ANY [] => call.context().commit();
    }
}
