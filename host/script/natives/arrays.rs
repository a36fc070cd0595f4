//! Rhai's functions on arrays that take no closure.

use super::{Call, NativeTable, natives};
use crate::script::fault::{Outcome, throw};
use crate::script::operators::Binary;
use crate::script::value::{Array, Counted, Value};
use std::ops::Range;

pub(super) fn own(items: &mut Counted<Array>) -> &mut Array {
    Counted::make_mut(items)
}

/// The index of an item that is there. A negative one counts from the end.
#[inline(always)]
pub(in crate::script) fn position(length: usize, index: i64) -> Option<usize> {
    usize::try_from(if index < 0 { index + length as i64 } else { index }).ok().filter(|&at| at < length)
}

/// As [`position`], but an index past an end stands for that end.
pub(super) fn clamped(length: usize, index: i64) -> usize {
    position(length, index).unwrap_or(if index < 0 { 0 } else { length })
}

fn span(length: usize, start: i64, count: i64) -> Range<usize> {
    let start = clamped(length, start);
    start..start + (count.max(0) as usize).min(length - start)
}

/// What a range, or a start and a count, name.
fn span_of(length: usize, arguments: &[Value]) -> Option<Range<usize>> {
    match *arguments {
        [Value::Int(start), Value::Int(count)] => Some(span(length, start, count)),
        [ref range] => range.as_range().map(|(start, end, is_inclusive)| {
            let start = start.max(0);
            span(length, start, (end.max(start) - start).saturating_add(is_inclusive.into()))
        }),
        _ => None,
    }
}

fn index_of(call: &Call, items: &Array, wanted: &Value, start: i64) -> Outcome<i64> {
    for (index, item) in items.iter().enumerate().skip(clamped(items.len(), start)) {
        if Binary::Equal.test(call.at, item, wanted)? {
            return Ok(index as i64);
        }
    }
    Ok(-1)
}

fn pad(call: &Call, items: &mut Counted<Array>, length: i64, item: &Value) -> Outcome<()> {
    let length = usize::try_from(length).unwrap_or(0).max(items.len());
    call.context().meter.check_room((length as u64).saturating_mul(size_of::<Value>() as u64)).map_err(throw)?;
    own(items).resize(length, item.clone());
    Ok(())
}

/// `None` unless all are floats. Rhai's own sort may panic on a NaN; here those go last.
fn sort_floats(items: &mut Counted<Array>, is_rising: bool) -> Option<()> {
    items.iter().all(|item| matches!(item, Value::Float(_))).then_some(())?;
    own(items).make_contiguous().sort_by(|a, b| {
        let [a, b] = [a, b].map(|item| item.as_number().map_or(0.0, |number| if is_rising { number } else { -number }));
        a.partial_cmp(&b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()))
    });
    Some(())
}

type OnSpan = fn(&mut Counted<Array>, Range<usize>, &mut [Value]) -> Option<Value>;

/// Adds a function of an array, a span of it, and `more` arguments after that.
fn add_spanning(table: &mut NativeTable, name: &'static str, (effect, more): (super::Effect, usize), work: OnSpan) {
    for arity in [2 + more, 3 + more] {
        let native = super::Native::new(arity, crate::script::Types::ARRAY, effect, move |_, arguments| {
            let [Value::Array(items), rest @ ..] = arguments else { return Ok(None) };
            let (which, rest) = rest.split_at_mut(rest.len() - more);
            Ok(span_of(items.len(), which).and_then(|span| work(items, span, rest)))
        });
        table.add(name, native);
    }
}

pub(super) fn add(table: &mut NativeTable) {
    use super::Effect::{Changes, Pure};
    use Value::{Array, Int};
    natives! { table, call;
        Pure "len" ARRAY [Array(items)] => items.len();
        Pure "is_empty" ARRAY [Array(items)] => items.is_empty();
        Pure "get" ARRAY [Array(items), Int(index)] => items.get(clamped(items.len(), *index)).cloned();
        Pure "contains" ARRAY [Array(items), wanted] => index_of(call, items, wanted, 0)? >= 0;
        Pure "index_of" ARRAY [Array(items), wanted] => index_of(call, items, wanted, 0)?;
        Pure "index_of" ARRAY [Array(items), wanted, Int(start)] => index_of(call, items, wanted, *start)?;
        Pure "extract" ARRAY [Array(items), Int(start)] => Value::from_iter(items.range(clamped(items.len(), *start)..).cloned());
        Changes "push" ARRAY [Array(items), item] => own(items).push_back(item.take());
        Changes "append" ARRAY [items @ Array(_), more @ Array(_)] => Binary::Add.update(call.at, items, more.take())?;
        Changes "pop" ARRAY [Array(items)] => own(items).pop_back();
        Changes "shift" ARRAY [Array(items)] => own(items).pop_front();
        Changes "clear" ARRAY [items @ Array(_)] => *items = Vec::new().into();
        Changes "reverse" ARRAY [Array(items)] => own(items).make_contiguous().reverse();
        Changes "truncate" ARRAY [Array(items), Int(length)] => own(items).truncate((*length).max(0) as usize);
        Changes "pad" ARRAY [Array(items), Int(length), item] => pad(call, items, *length, item)?;
        Changes "remove" ARRAY [Array(items), Int(index)] => position(items.len(), *index).and_then(|at| own(items).remove(at));
        Changes "set" ARRAY [Array(items), Int(index), item] => {
            let at = clamped(items.len(), *index);
            own(items).get_mut(at).map(|old| old.set(item.take()))
        };
        Changes "insert" ARRAY [Array(items), Int(index), item] => {
            let at = clamped(items.len(), *index);
            own(items).insert(at, item.take())
        };
        Changes "chop" ARRAY [Array(items), Int(length)] => {
            let dropped = items.len().saturating_sub((*length).max(0) as usize);
            drop(own(items).drain(..dropped))
        };
        Changes "split" ARRAY [Array(items), Int(index)] => {
            let at = clamped(items.len(), *index);
            own(items).split_off(at)
        };
        Changes "sort" ARRAY [Array(items)] => if sort_floats(items, true).is_none() { return Ok(None) };
        Changes "sort_desc" ARRAY [Array(items)] => if sort_floats(items, false).is_none() { return Ok(None) };
    }
    add_spanning(table, "extract", (Pure, 0), |items, span, _| Some(items.range(span).cloned().collect()));
    add_spanning(table, "drain", (Changes, 0), |items, span, _| Some(own(items).drain(span).collect()));
    add_spanning(table, "retain", (Changes, 0), |items, span, _| {
        // Rhai keeps everything if the span is empty.
        let (items, span) = if span.is_empty() { return Some(Vec::new().into()) } else { (own(items), span) };
        let after = items.split_off(span.end);
        Some(items.drain(..span.start).chain(after).collect())
    });
    add_spanning(table, "splice", (Changes, 1), |items, span, new| {
        new[0].as_array()?;
        let (items, after) = {
            let items = own(items);
            let after = items.split_off(span.end);
            (items, after)
        };
        items.truncate(span.start);
        items.extend(new[0].take().into_items().into_iter().chain(after));
        Some(Value::Unit)
    });
}
