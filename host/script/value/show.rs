//! Values as text, however deeply they are nested: as templates, as Rhai and as JSON write them.

use super::{Other, Str, Table, Value, deeper};
use crate::term::Term;
use crate::text::push_quoted;
use rhai::{Blob, Dynamic};
use rustc_hash::FxHashSet;
use std::fmt::Write;

/// What stands for an object or a list inside itself.
const AGAIN: &str = "...";

struct Writer<'a> {
    out: &'a mut String,
    /// The objects and lists being written. Once there is a cycle they all stay, or paths could be exponentially many.
    open: FxHashSet<Option<usize>>,
    has_cycle: bool,
}

fn writer(out: &mut String) -> Writer<'_> {
    Writer { out, open: FxHashSet::default(), has_cycle: false }
}

/// As a template shows it: nothing for `()`, an array's items back to back, and a map as JSON.
pub(crate) fn push_text(value: &Value, out: &mut String) {
    writer(out).text(value);
}

pub(crate) fn text_of(value: &Value) -> String {
    let mut text = String::new();
    push_text(value, &mut text);
    text
}

/// As Rhai's `to_string` shows it, or `to_debug`.
pub(crate) fn push_shown(value: &Value, is_debug: bool, out: &mut String) {
    writer(out).shown(value, is_debug);
}

pub(crate) fn to_json(value: &Value) -> String {
    let mut out = String::new();
    writer(&mut out).json(value);
    out
}

/// The entries of a map by key, or those of an object as they were added.
fn entries<'v>(table: &'v Table, holder: &Value) -> Vec<(&'v Str, &'v Value)> {
    if holder.as_map().is_some() { table.sorted() } else { table.iter().collect() }
}

impl Writer<'_> {
    /// Has `write` write the value, or what it refers to.
    fn contents(&mut self, value: &Value, quote: &str, write: impl FnOnce(&mut Self, &Value)) {
        if value.is_past_limits() {
            return;
        }
        let Some(shared) = value.as_reference() else { return write(self, value) };
        if !self.open.insert(value.address()) {
            self.has_cycle = true;
            return self.out.extend([quote, AGAIN, quote]);
        }
        write(self, &shared.contents());
        if !self.has_cycle {
            self.open.remove(&value.address());
        }
    }

    fn list<T>(&mut self, marks: [&str; 3], items: impl IntoIterator<Item = T>, push: impl Fn(&mut Self, T)) {
        self.out.push_str(marks[0]);
        deeper(|| {
            for (index, item) in items.into_iter().enumerate() {
                self.out.push_str(if index == 0 { "" } else { marks[1] });
                push(self, item);
            }
        });
        self.out.push_str(marks[2]);
    }

    fn text(&mut self, value: &Value) {
        match value {
            Value::Array(_) | Value::List(_) => self.contents(value, "", |this, items| {
                this.list([""; 3], items.as_array().into_iter().flat_map(|it| it.iter()), Self::text);
            }),
            _ if matches!(value, Value::Map(_) | Value::Object(_)) || value.as_set().is_some() => self.json(value),
            _ => self.shown(value, false),
        }
    }

    fn shown(&mut self, value: &Value, is_debug: bool) {
        let out = &mut *self.out;
        let _ = match value {
            Value::Unit | Value::Absent => out.write_str(if is_debug { "()" } else { "" }),
            Value::False => out.write_str("false"),
            Value::True => out.write_str("true"),
            Value::Int(number) => write!(out, "{number}"),
            Value::Float(number) if is_debug => write!(out, "{:?}", number.get()),
            Value::Float(number) => write!(out, "{}", Dynamic::from_float(number.get())),
            Value::Char(letter) => out.write_char(letter.get()),
            Value::Str(_) if value.is_past_limits() => Ok(()),
            Value::Str(text) if is_debug => write!(out, "{:?}", text.as_str()),
            Value::Str(text) => out.write_str(text),
            Value::Array(_) | Value::List(_) | Value::Map(_) | Value::Object(_) => {
                return self.contents(value, "", |this, contents| match contents {
                    Value::Array(items) => this.list(["[", ", ", "]"], items.iter(), |this, it| this.shown(it, true)),
                    Value::Map(table) => this.list(["#{", ", ", "}"], entries(table, value), |this, (key, item)| {
                        let _ = write!(this.out, "{:?}: ", key.as_str());
                        this.shown(item, true);
                    }),
                    _ => {}
                });
            }
            Value::Closure(closure) => write!(out, "Fn({})", closure.name()),
            Value::Node(node) if is_debug => write!(out, "{:?}", node.node()),
            Value::Node(node) => out.write_str(node.text()),
            _ => match value.as_other() {
                Some(Other::Opaque(opaque)) => write!(out, "{}", opaque.inside),
                Some(Other::Foreign(foreign)) => write!(out, "{}", foreign.inside),
                Some(Other::Rhai(dynamic)) if let Some(term) = dynamic.read_lock::<Term>() => write!(out, "{}", *term),
                Some(Other::Rhai(dynamic)) if is_debug => write!(out, "{dynamic:?}"),
                Some(Other::Rhai(dynamic)) => {
                    out.write_str(super::super::read::READER.map_type_name(&dynamic.to_string()))
                }
                _ => out.write_str(value.type_name()),
            },
        };
    }

    fn json(&mut self, value: &Value) {
        const ARRAY: [&str; 3] = ["[", ",", "]"];
        self.contents(value, "\"", |this, contents| match contents {
            Value::Unit => this.out.push_str("null"),
            Value::False | Value::True | Value::Int(_) => this.shown(value, false),
            Value::Float(number) => this.out.push_str(&serde_json::Value::from(number.get()).to_string()),
            Value::Str(text) => push_quoted(text, this.out),
            Value::Array(items) => this.list(ARRAY, items.iter(), Self::json),
            Value::Map(table) => this.list(["{", ",", "}"], entries(table, value), |this, (key, item)| {
                push_quoted(key, this.out);
                this.out.push(':');
                this.json(item);
            }),
            _ if let Some(set) = value.as_set() => this.list(ARRAY, &set.items(), Self::json),
            _ if let Some(bytes) = value.as_rhai().and_then(Dynamic::read_lock::<Blob>) => {
                this.list(ARRAY, bytes.iter(), |this, byte| this.out.push_str(&byte.to_string()));
            }
            _ if let Some(plain) = value.untagged() => this.json(&plain),
            _ => push_quoted(&text_of(value), this.out),
        });
    }
}

impl Value {
    /// Whether it is, or holds, an infinity or a NaN.
    pub fn has_non_finite(&self) -> bool {
        fn search(value: &Value, seen: &mut FxHashSet<Option<usize>>) -> bool {
            match value {
                Value::Float(number) => !number.get().is_finite(),
                Value::Array(items) => deeper(|| items.iter().any(|item| search(item, seen))),
                Value::Map(table) => deeper(|| table.iter().any(|(_, item)| search(item, seen))),
                Value::Object(it) | Value::List(it) => seen.insert(value.address()) && search(&it.contents(), seen),
                _ => value.as_set().is_some_and(|set| deeper(|| set.items().iter().any(|item| search(item, seen)))),
            }
        }
        search(self, &mut FxHashSet::default())
    }
}
