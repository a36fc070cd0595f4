//! Functions on maps, sets and `state` that take no closure.

use super::{NativeTable, natives};
use crate::script::operators::Binary;
use crate::script::state::Set;
use crate::script::value::{Counted, Table, Value};

/// From an array of `[string, value]`.
fn to_map(pairs: Value) -> Option<Table> {
    let mut table = Table::with_capacity(pairs.as_array()?.len());
    for pair in pairs.into_items() {
        let mut pair = pair.into_items();
        let (Some(Value::Str(key)), Some(value), None) = (pair.pop_front(), pair.pop_front(), pair.pop_front()) else {
            return None;
        };
        table.insert(key, value);
    }
    Some(table)
}

pub(super) fn add(table: &mut NativeTable) {
    use Value::{Array, Map, Str};
    natives! { table, call;
        Pure "len" MAP [Map(map)] => map.len();
        Pure "is_empty" MAP [Map(map)] => map.len() == 0;
        Pure "contains" MAP [Map(map), Str(key)] => map.get(key).is_some();
        Pure "get" MAP [Map(map), Str(key)] => map.get(key).cloned();
        Pure "keys" MAP [Map(map)] => Value::from_iter(map.sorted().into_iter().map(|(key, _)| key.clone().into()));
        Pure "values" MAP [Map(map)] => Value::from_iter(map.sorted().into_iter().map(|(_, value)| value.clone()));
        Changes "set" MAP [Map(map), Str(key), value] => Counted::make_mut(map).insert(key.clone(), value.take());
        Changes "remove" MAP [Map(map), Str(key)] => Counted::make_mut(map).remove(key);
        Changes "clear" MAP [map @ Map(_)] => *map = Table::default().into();
        Changes "mixin" MAP [map @ Map(_), more @ Map(_)] => Binary::Add.update(call.at, map, more.take())?;
        Changes "fill_with" MAP [Map(map), Map(more)] => for (key, value) in more.iter() {
            if map.get(key).is_none() {
                Counted::make_mut(map).insert(key.clone(), value.clone());
            }
        };
        Pure "to_map" ANY [pairs] => to_map(pairs.take()).ok_or("`to_map` needs an array of pairs, each a string and a value")?;

        Pure "set" ANY [] => Set::default();
        Pure "set" ARRAY [Array(items)] => items.iter().cloned().fold(Set::default(), Set::with);
        Pure "len" OTHER [set] if set.as_set().is_some() => set.as_set().map(Set::len);
        Pure "items" OTHER [set] if set.as_set().is_some() => set.as_set().map(Set::items);
        Pure "contains" OTHER [set, item] if set.as_set().is_some() => set.as_set().map(|set| set.contains(item));

        Impure "contains" OTHER [state, key] if state.is_state() => call.context().state.borrow().get(key).is_some();
        Impure "contains" OTHER [names, key] if names.as_namespace().is_some() => {
            names.as_namespace().map(|names| call.context().has_variable(names, key)).transpose()?
        };
        Impure "is_local" OTHER [state, key] if state.is_state() => call.context().state.borrow().is_local(key);
        Impure "keys" OTHER [state] if state.is_state() => call.context().state.borrow().keys();
        Impure "open" OTHER [state] if state.is_state() => call.context().state.borrow_mut().open();
        Impure "close" OTHER [state] if state.is_state() => call.context().state.borrow_mut().close()?;
    }
}
