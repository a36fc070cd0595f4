//! Objects and lists. All that works on a map or an array works on them too, in place.

use super::{Call, NativeTable, natives};
use crate::script::fault::Outcome;
use crate::script::site::Site;
use crate::script::value::{Shared, Table, Value};
use std::sync::Arc;

fn new(call: &Call, contents: Value) -> Outcome<Arc<Shared>> {
    // It would outlast its reading or its session, and carry changes from one to the next.
    if call.context().is_parsing() && !call.context().is_validating.get() {
        return Err("code that runs while parsing or loading cannot make an object or a list".into());
    }
    // Nothing can hold it yet, so it is in no cycle until it changes.
    Ok(Shared::new(contents))
}

fn entries(object: &Shared, part: fn((&crate::script::Str, &Value)) -> Value) -> Value {
    object.contents().as_map().into_iter().flat_map(Table::iter).map(part).collect()
}

pub(super) fn add(table: &mut NativeTable) {
    use Value::{Array, List, Map, Object};
    natives! { table, call;
        Impure "object" ANY [] => Object(new(call, Table::default().into())?);
        Impure "object" MAP [map @ Map(_)] => Object(new(call, map.take())?);
        Impure "object" OBJECT [Object(other)] => Object(new(call, other.contents())?);
        Impure "list" ANY [] => List(new(call, Vec::new().into())?);
        Impure "list" ARRAY [items @ Array(_)] => List(new(call, items.take())?);
        Impure "list" LIST [List(other)] => List(new(call, other.contents())?);
        Impure "keys" OBJECT [Object(object)] => entries(object, |(key, _)| key.clone().into());
        Impure "values" OBJECT [Object(object)] => entries(object, |(_, value)| value.clone());
        Impure "to_map" OBJECT [Object(object)] => object.contents();
        Impure "to_array" LIST [List(list)] => list.contents();
    }
}

impl Call<'_, '_> {
    /// Calls a function that is not for objects or lists with what the first argument holds.
    pub(in crate::script) fn on_contents(&mut self, site: &Site, arguments: &mut [Value]) -> Outcome {
        let reference = arguments[0].take();
        let shared = reference.as_reference().expect("it is one");
        if let [_, more] = arguments
            && ["append", "mixin", "fill_with"].contains(&site.name.as_str())
            && let Some(contents) = more.as_reference().map(|more| more.contents())
        {
            *more = contents;
        }
        if !arguments.iter().all(Value::is_leaf) {
            self.context().heap.track(shared);
        }
        let changes = site.changes_natively.has(&shared.lock());
        // Unless code may look at it meanwhile, the function gets the contents themselves, and copies nothing.
        let is_seen = arguments.iter().any(|it| matches!(it, Value::Closure(_))) || site.runs_code && site.is_hosted;
        arguments[0] = if changes && !is_seen { shared.lock().take() } else { shared.contents() };
        let outcome = self.machine.call_native(self.at, site, arguments);
        if changes && (arguments[0].as_array().is_some() || arguments[0].as_map().is_some()) {
            let old = std::mem::replace(&mut *shared.lock(), arguments[0].take());
            drop(old);
        }
        arguments[0] = reference;
        outcome
    }
}
