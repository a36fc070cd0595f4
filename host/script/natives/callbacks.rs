//! Rhai's functions on arrays and maps that take a closure.

use super::arrays::{clamped, own};
use super::{Call, Effect, Native, NativeTable};
use crate::script::fault::Outcome;
use crate::script::function::Closure;
use crate::script::machine::Arguments;
use crate::script::operators::Binary;
use crate::script::value::{Array, Counted, Str, Table, Types, Value};
use smallvec::smallvec;
use std::sync::Arc;

/// A closure, as the function `caller` calls it.
struct Callback<'a, 'b, 'c> {
    call: &'a mut Call<'b, 'c>,
    caller: &'static str,
    closure: Arc<Closure>,
}

impl Callback<'_, '_, '_> {
    fn invoke(&mut self, this: Option<&mut Value>, arguments: Arguments) -> Outcome {
        self.call.machine.invoke(self.call.at, &self.closure, this, arguments)
    }

    /// By its parameters, the closure gets `first` and the item as `this`; or the item too, unless `item_is_this`;
    /// or all that and the index.
    fn with(&mut self, first: Arguments, item: &mut Value, item_is_this: bool, index: Option<usize>) -> Outcome {
        let forms = [(true, None), (item_is_this, None), (item_is_this, index)];
        let count =
            |&(is_this, index): &(bool, Option<usize>)| first.len() + usize::from(!is_this) + index.iter().len();
        let fitting = forms.iter().position(|form| self.call.at.takes(&self.closure, count(form)));
        let mut attempt = |mut arguments: Arguments, (is_this, index): (bool, Option<usize>)| {
            arguments.extend((!is_this).then(|| item.clone()).into_iter().chain(index.map(Value::from)));
            self.invoke(is_this.then_some(&mut *item), arguments)
        };
        // Whether a native takes some arguments shows only when it is called.
        let outcome = match fitting {
            Some(form) => attempt(first, forms[form]),
            None => forms[1..].iter().fold(attempt(first.clone(), forms[0]), |outcome, &form| match outcome {
                Err(fault) if fault.is_not_found() => attempt(first.clone(), form),
                other => other,
            }),
        };
        outcome.map_err(|mut fault| {
            fault.leave_function(&self.caller.into());
            fault
        })
    }

    fn of_item(&mut self, item: &mut Value, index: usize) -> Outcome {
        self.with(smallvec![], item, false, Some(index))
    }

    fn holds(&mut self, item: &mut Value, index: usize) -> Outcome<bool> {
        Ok(matches!(self.of_item(item, index)?, Value::True))
    }

    fn of_entry(&mut self, key: &Str, value: &mut Value) -> Outcome {
        self.with(smallvec![key.clone().into()], value, false, None)
    }

    /// The first item from `rest`'s index on for which `test` gives something.
    fn search<T>(
        &mut self,
        items: &Array,
        rest: &[Value],
        test: impl Fn(Value, usize) -> Option<T>,
    ) -> Outcome<Option<T>> {
        let start = clamped(items.len(), rest.first().and_then(Value::as_int).unwrap_or(0));
        for (index, item) in items.iter().enumerate().skip(start) {
            if let Some(found) = test(self.of_item(&mut item.clone(), index)?, index) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    fn position(&mut self, items: &Array, rest: &[Value], wanted: bool) -> Outcome<Option<usize>> {
        self.search(items, rest, |answer, index| (matches!(answer, Value::True) == wanted).then_some(index))
    }

    /// The items for which it holds, and the others.
    fn partition(&mut self, items: &Array) -> Outcome<[Vec<Value>; 2]> {
        let mut parts = [vec![], vec![]];
        for (index, mut item) in items.iter().cloned().enumerate() {
            parts[usize::from(!self.holds(&mut item, index)?)].push(item);
        }
        Ok(parts)
    }

    fn partition_map(&mut self, map: &Table) -> Outcome<[Table; 2]> {
        let mut parts = [Table::default(), Table::default()];
        for (key, mut value) in map.sorted().into_iter().map(|(key, value)| (key, value.clone())) {
            parts[usize::from(!matches!(self.of_entry(key, &mut value)?, Value::True))].insert(key.clone(), value);
        }
        Ok(parts)
    }

    /// Keeps one of the parts in `whole`, and gives the other.
    fn divide(&mut self, whole: &mut Value, kept: usize) -> Outcome {
        let mut parts: [Value; 2] = match &*whole {
            Value::Map(map) => self.partition_map(map)?.map(Value::from),
            other => self.partition(other.as_array().unwrap_or(&Array::default()))?.map(Value::from),
        };
        *whole = parts[kept].take();
        Ok(parts[1 - kept].take())
    }

    fn reduce<'v>(&mut self, mut items: impl Iterator<Item = (usize, &'v Value)>, rest: &mut [Value]) -> Outcome {
        let initial = rest.first_mut().map(Value::take).unwrap_or_default();
        items.try_fold(initial, |sum, (index, item)| self.with(smallvec![sum], &mut item.clone(), false, Some(index)))
    }

    /// A merge sort. Rust's own may panic if the answers disagree, and cannot pass an error on.
    fn sorted(&mut self, items: &[&Value]) -> Outcome<Vec<Value>> {
        if items.len() < 2 {
            return Ok(items.iter().copied().cloned().collect());
        }
        let (left, right) = items.split_at(items.len() / 2);
        let (mut left, mut right) =
            (self.sorted(left)?.into_iter().peekable(), self.sorted(right)?.into_iter().peekable());
        let mut merged = Vec::with_capacity(items.len());
        while let Some((first, second)) = left.peek().zip(right.peek()) {
            let order = self.invoke(None, smallvec![first.clone(), second.clone()])?;
            let is_in_order = order.as_int().map_or_else(|| order.as_bool().unwrap_or(true), |order| order <= 0);
            merged.extend(if is_in_order { left.next() } else { right.next() });
        }
        Ok(merged.into_iter().chain(left).chain(right).collect())
    }
}

fn dedup(items: &mut Counted<Array>, mut are_same: impl FnMut(&Value, &Value) -> Outcome<bool>) -> Outcome {
    let mut kept: Vec<Value> = Vec::new();
    for item in items.iter() {
        // As in Rhai, two items that cannot be compared are different.
        match kept.last().map(|last| are_same(last, item)) {
            Some(Ok(true)) => {}
            Some(Err(fault)) if !fault.is_catchable() => return Err(fault),
            _ => kept.push(item.clone()),
        }
    }
    **own(items) = kept.into();
    Ok(Value::Unit)
}

type Work = fn(&mut Callback, &mut Value, &mut [Value]) -> Outcome;

/// Adds a function of a collection, a closure, and up to `more` arguments. A function's name will do for the closure.
fn add_one(table: &mut NativeTable, name: &'static str, (types, effect, more): (Types, Effect, usize), work: Work) {
    for arity in 2..=2 + more {
        let native = Native::new(arity, types, effect, move |call, arguments| {
            // `zip` alone has the closure last.
            let [whole, rest @ ..] = arguments else { return Ok(None) };
            let (closure, rest) = match rest {
                [rest @ .., last] if name == "zip" && rest.first().is_some_and(|it| Types::ARRAY.has(it)) => {
                    (last, rest)
                }
                [first, rest @ ..] if name != "zip" => (first, rest),
                _ => return Ok(None),
            };
            let closure = match closure {
                Value::Closure(closure) => closure.clone(),
                Value::Str(function) if name != "index_of" || call.at.has_function(function) => {
                    Closure::named(function.clone(), None).into()
                }
                _ => return Ok(None),
            };
            work(&mut Callback { call, caller: name, closure }, whole, rest).map(Some)
        });
        table.add(name, native);
    }
}

/// The first argument has been checked to be one.
fn array(value: &Value) -> &Array {
    value.as_array().expect("the native is for arrays")
}

pub(super) fn add(table: &mut NativeTable) {
    let (reads, changes) = ((Types::ARRAY, Effect::Calls, 0), (Types::ARRAY, Effect::ChangesAndCalls, 0));
    let (with_more, either) = ((Types::ARRAY, Effect::Calls, 1), Types::ARRAY | Types::MAP);
    add_one(table, "map", reads, |f, items, _| {
        array(items).iter().enumerate().map(|(index, item)| f.of_item(&mut item.clone(), index)).collect()
    });
    add_one(table, "map", (Types::MAP, Effect::Calls, 0), |f, map, _| {
        let entries = map.as_map().into_iter().flat_map(Table::sorted);
        let mapped = entries.map(|(key, value)| Ok((key.clone(), f.of_entry(key, &mut value.clone())?)));
        mapped.collect::<Outcome<Table>>().map(Value::from)
    });
    add_one(table, "filter", (either, Effect::Calls, 0), |f, whole, _| f.divide(&mut whole.clone(), 1));
    add_one(table, "drain", (either, Effect::ChangesAndCalls, 0), |f, whole, _| f.divide(whole, 1));
    add_one(table, "retain", (either, Effect::ChangesAndCalls, 0), |f, whole, _| f.divide(whole, 0));
    add_one(table, "some", reads, |f, items, _| Ok(f.position(array(items), &[], true)?.is_some().into()));
    add_one(table, "all", reads, |f, items, _| Ok(f.position(array(items), &[], false)?.is_none().into()));
    add_one(table, "index_of", with_more, |f, items, rest| {
        Ok(f.position(array(items), rest, true)?.map_or(-1, |index| index as i64).into())
    });
    add_one(table, "find", with_more, |f, items, rest| {
        Ok(f.position(array(items), rest, true)?.map(|index| array(items)[index].clone()).into())
    });
    add_one(table, "find_map", with_more, |f, items, rest| {
        Ok(f.search(array(items), rest, |answer, _| Some(answer).filter(|answer| !answer.is_unit()))?.into())
    });
    add_one(table, "reduce", with_more, |f, items, rest| f.reduce(array(items).iter().enumerate(), rest));
    add_one(table, "reduce_rev", with_more, |f, items, rest| f.reduce(array(items).iter().enumerate().rev(), rest));
    add_one(table, "zip", with_more, |f, items, rest| {
        let takes_index = !f.call.at.takes(&f.closure, 2) && f.call.at.takes(&f.closure, 3);
        let pairs = array(items).iter().zip(array(&rest[0]).iter()).enumerate();
        let arguments =
            pairs.map(|(index, (a, b))| [a.clone(), b.clone()].into_iter().chain(takes_index.then(|| index.into())));
        arguments.map(|arguments| f.invoke(None, arguments.collect())).collect()
    });
    add_one(table, "for_each", changes, |f, items, _| {
        let mut items = items.array_mut().into_iter().flat_map(|items| items.iter_mut().enumerate());
        items.try_for_each(|(index, item)| f.with(smallvec![], item, true, Some(index)).map(drop)).map(Value::from)
    });
    let sorted: Work = |f, items, _| f.sorted(&array(items).iter().collect::<Vec<_>>()).map(Value::from);
    ["order", "order_by"].into_iter().for_each(|name| add_one(table, name, reads, sorted));
    for name in ["sort", "sort_by"] {
        add_one(table, name, changes, |f, items, _| {
            *items = f.sorted(&array(items).iter().collect::<Vec<_>>())?.into();
            Ok(Value::Unit)
        });
    }
    add_one(table, "dedup", changes, |f, items, _| {
        let Value::Array(items) = items else { return Ok(Value::Unit) };
        dedup(items, |a, b| Ok(matches!(f.invoke(None, smallvec![a.clone(), b.clone()])?, Value::True)))
    });
    super::natives! { table, call;
        Changes "dedup" ARRAY [Value::Array(items)] => dedup(items, |a, b| Binary::Equal.test(call.at, a, b))?;
    }
}
