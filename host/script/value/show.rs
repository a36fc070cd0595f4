//! Values as text, however deeply they are nested: as templates, as Rhai and as JSON write them.

use super::{Other, Value, deeper};
use crate::term::Term;
use crate::text::push_quoted;
use rhai::{Blob, Dynamic};
use std::fmt::Write;

/// As a template shows it: nothing for `()`, an array's items back to back, and a map as JSON.
pub(crate) fn push_text(value: &Value, out: &mut String) {
    match value {
        Value::Array(items) => deeper(|| items.iter().for_each(|item| push_text(item, out))),
        _ if value.as_map().is_some() || value.as_set().is_some() => push_json(value, out),
        _ => push_shown(value, false, out),
    }
}

pub(crate) fn text_of(value: &Value) -> String {
    let mut text = String::new();
    push_text(value, &mut text);
    text
}

/// As Rhai's `to_string` shows it, or `to_debug`.
pub(crate) fn push_shown(value: &Value, is_debug: bool, out: &mut String) {
    let item = |item: &Value, out: &mut String| push_shown(item, true, out);
    let _ = match value {
        Value::Unit | Value::Absent => out.write_str(if is_debug { "()" } else { "" }),
        Value::False => out.write_str("false"),
        Value::True => out.write_str("true"),
        Value::Int(number) => write!(out, "{number}"),
        Value::Float(number) if is_debug => write!(out, "{:?}", number.get()),
        Value::Float(number) => write!(out, "{}", Dynamic::from_float(number.get())),
        Value::Char(letter) => out.write_char(letter.get()),
        Value::Str(text) if is_debug => write!(out, "{:?}", text.as_str()),
        Value::Str(text) => out.write_str(text),
        Value::Array(items) => return push_list(["[", ", ", "]"], items.iter(), out, item),
        Value::Map(table) => {
            return push_list(["#{", ", ", "}"], table.sorted(), out, |(key, value), out| {
                let _ = write!(out, "{:?}: ", key.as_str());
                item(value, out);
            });
        }
        Value::Closure(closure) => write!(out, "Fn({})", closure.name()),
        Value::Node(node) if is_debug => write!(out, "{:?}", node.node()),
        Value::Node(node) => out.write_str(node.text()),
        _ => match value.as_other() {
            Some(Other::Opaque(opaque)) => write!(out, "{}", opaque.inside),
            Some(Other::Rhai(dynamic)) if let Some(term) = dynamic.read_lock::<Term>() => write!(out, "{}", *term),
            Some(Other::Rhai(dynamic)) if is_debug => write!(out, "{dynamic:?}"),
            Some(Other::Rhai(dynamic)) => out.write_str(super::super::read::READER.map_type_name(&dynamic.to_string())),
            _ => out.write_str(value.type_name()),
        },
    };
}

pub(crate) fn to_json(value: &Value) -> String {
    let mut out = String::new();
    push_json(value, &mut out);
    out
}

fn push_list<T>(
    [open, between, close]: [&str; 3],
    items: impl IntoIterator<Item = T>,
    out: &mut String,
    push: impl Fn(T, &mut String),
) {
    out.push_str(open);
    deeper(|| {
        for (index, item) in items.into_iter().enumerate() {
            out.push_str(if index == 0 { "" } else { between });
            push(item, out);
        }
    });
    out.push_str(close);
}

fn push_json(value: &Value, out: &mut String) {
    const ARRAY: [&str; 3] = ["[", ",", "]"];
    match value {
        Value::Unit => out.push_str("null"),
        Value::False | Value::True | Value::Int(_) => push_shown(value, false, out),
        Value::Float(number) => out.push_str(&serde_json::Value::from(number.get()).to_string()),
        Value::Str(text) => push_quoted(text, out),
        Value::Array(items) => push_list(ARRAY, items.iter(), out, push_json),
        Value::Map(table) => push_list(["{", ",", "}"], table.sorted(), out, |(key, item), out| {
            push_quoted(key, out);
            out.push(':');
            push_json(item, out);
        }),
        _ if let Some(set) = value.as_set() => push_list(ARRAY, &set.items(), out, push_json),
        _ if let Some(bytes) = value.as_rhai().and_then(Dynamic::read_lock::<Blob>) => {
            push_list(ARRAY, bytes.iter(), out, |byte, out| out.push_str(&byte.to_string()));
        }
        _ if let Some(plain) = value.untagged() => push_json(&plain, out),
        _ => push_quoted(&text_of(value), out),
    }
}

impl Value {
    /// Whether it is, or holds, an infinity or a NaN.
    pub fn has_non_finite(&self) -> bool {
        match self {
            Self::Float(number) => !number.get().is_finite(),
            Self::Array(items) => deeper(|| items.iter().any(Self::has_non_finite)),
            Self::Map(table) => deeper(|| table.iter().any(|(_, item)| item.has_non_finite())),
            _ => self.as_set().is_some_and(|set| deeper(|| set.items().iter().any(Self::has_non_finite))),
        }
    }
}
