//! Python's values as Notare's, and back.

use crate::node::Node;
use crate::python::{call, support};
use crate::run::{ask, exception, give_way, with_run};
use notare::{Contents, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use rustc_hash::FxHashMap;
use std::cmp::Ordering;
use std::fmt;
use std::time::Instant;

const LEVELS_READ_AGAIN: usize = 2;
/// About what these take in Python, beside any text.
const BYTES_FOR_AN_ITEM: usize = 40;
const BYTES_FOR_A_CONTAINER: usize = 120;
const ITEMS_IN_A_TURN: u64 = 1 << 14;

/// Runs one level of a recursion that is as deep as its value.
fn deeper<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 16 << 20, work)
}

/// A value that only code can use, such as a function. It can be handed back.
#[pyclass(frozen, module = "notare")]
pub struct Opaque(Value);

#[pymethods]
impl Opaque {
    fn __str__(&self) -> String {
        self.0.to_json().trim_matches('"').into()
    }

    fn __repr__(&self) -> String {
        format!("<notare.Opaque {}>", self.__str__())
    }
}

/// An object of Python's inside Notare.
struct Foreign(Py<PyAny>);

impl Foreign {
    fn ask<T: for<'a, 'py> FromPyObject<'a, 'py, Error = PyErr>>(&self, question: &str, other: &Value) -> Option<T> {
        ask(|py| support(py, question, (&self.0, to_python(py, other)?))?.extract())
    }
}

impl PartialEq<Value> for Foreign {
    fn eq(&self, other: &Value) -> bool {
        self.ask("equals", other) == Some(true)
    }
}

impl PartialOrd<Value> for Foreign {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        self.ask::<Option<i8>>("order", other)?.map(|sign| sign.cmp(&0))
    }
}

impl fmt::Display for Foreign {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&ask(|py| call(&py.get_type::<PyString>(), (&self.0,))?.extract::<String>()).unwrap_or_default())
    }
}

struct Copied {
    value: Value,
    original: Py<PyAny>,
    /// How many items it had then.
    length: usize,
}

/// What each array, map and string was copied from, so that one that code has not changed comes back as itself. An entry
/// holds both, so nothing else can come to have that identity or that address.
#[derive(Default)]
pub struct Originals {
    by_identity: FxHashMap<usize, Copied>,
    /// The identity of the last copy of each.
    by_address: FxHashMap<usize, usize>,
    left_by_sweep: usize,
}

impl Originals {
    /// Gives back the entries that nothing else holds, when there may be many. Dropping them can run Python.
    fn add(&mut self, copied: Copied) -> Vec<(usize, Copied)> {
        let Some(identity) = copied.value.identity() else { return vec![(0, copied)] };
        self.by_address.insert(copied.original.as_ptr().addr(), identity);
        self.by_identity.insert(identity, copied);
        if self.by_identity.len() < 2 * self.left_by_sweep + 64 {
            return vec![];
        }
        let unused = self.by_identity.extract_if(|_, copied| copied.value.identity().is_none()).collect();
        self.by_address.retain(|_, identity| self.by_identity.contains_key(identity));
        self.left_by_sweep = self.by_identity.len();
        unused
    }

    fn copy_of(&self, address: usize, length: usize) -> Option<Value> {
        let copied = self.by_identity.get(self.by_address.get(&address)?)?;
        (copied.length == length).then(|| copied.value.clone())
    }
}

/// `None`, or a plain bool, int, float or str.
fn scalar(object: &Bound<'_, PyAny>) -> Option<Value> {
    match () {
        () if let Ok(text) = object.cast_exact::<PyString>() => text.to_str().ok().map(Value::from),
        () if let Ok(number) = object.cast_exact::<PyInt>() => number.extract::<i64>().ok().map(Value::from),
        () if let Ok(number) = object.cast_exact::<PyFloat>() => Some(number.value().into()),
        () if let Ok(truth) = object.cast_exact::<PyBool>() => Some(truth.is_true().into()),
        () => object.is_none().then(Value::default),
    }
}

fn foreign(object: &Bound<'_, PyAny>) -> Value {
    match object.cast_exact::<Opaque>() {
        Ok(opaque) => opaque.get().0.clone(),
        Err(_) => Value::foreign(object.as_ptr().addr(), Foreign(object.clone().unbind())),
    }
}

/// For a value that no code looks into. It takes constant time.
pub fn whole_from_python(object: &Bound<'_, PyAny>) -> Value {
    scalar(object).unwrap_or_else(|| foreign(object))
}

pub fn from_python(object: &Bound<'_, PyAny>) -> Value {
    scalar(object).unwrap_or_else(|| Copier::default().copy(object, usize::MAX))
}

/// An action's value mostly holds those of its children. To copy all of them again would take quadratic time, so below
/// the levels that an action is likely to change, a copy is used again if the length is still the same.
pub fn result_from_python(object: &Bound<'_, PyAny>) -> Value {
    scalar(object).unwrap_or_else(|| Copier::default().copy(object, LEVELS_READ_AGAIN))
}

#[derive(Default)]
struct Copier {
    /// Each container by its address, with `None` while it is being copied. One that holds itself is foreign there.
    seen: FxHashMap<usize, Option<Value>>,
}

impl Copier {
    /// For `fresh` levels, no earlier copy is used.
    fn copy(&mut self, object: &Bound<'_, PyAny>, fresh: usize) -> Value {
        let address = object.as_ptr().addr();
        if let Some(known) = self.seen.get(&address) {
            return known.clone().unwrap_or_else(|| foreign(object));
        }
        let Some((length, plain)) = as_container(object) else { return foreign(object) };
        if fresh == 0
            && let Some(known) = with_run(|run| run.originals.copy_of(address, length))
        {
            return known;
        }
        self.seen.insert(address, None);
        let mut inner = |item: Bound<'_, PyAny>| {
            scalar(&item).unwrap_or_else(|| deeper(|| self.copy(&item, fresh.saturating_sub(1))))
        };
        let value = match () {
            () if let Ok(list) = plain.cast::<PyList>() => Some(list.iter().map(inner).collect()),
            () if let Ok(tuple) = plain.cast::<PyTuple>() => Some(tuple.iter().map(inner).collect()),
            // The entries are taken first, since a finaliser could change the dict meanwhile.
            () if let Ok(dict) = plain.cast::<PyDict>() => Vec::from_iter(dict)
                .iter()
                .map(|(key, item)| Some((key.cast::<PyString>().ok()?.to_str().ok()?, inner(item.clone()))))
                .collect(),
            () => plain.cast::<PyString>().ok().and_then(|text| text.to_str().ok()).map(Value::from),
        };
        let value = value.unwrap_or_else(|| foreign(object));
        let copied = Copied { value: value.clone(), original: object.clone().unbind(), length };
        drop(with_run(|run| run.originals.add(copied)));
        self.seen.insert(address, Some(value.clone()));
        value
    }
}

/// With its length: a list, a tuple, a dict or a str, which for a set or another mapping is made from it.
fn as_container<'py>(object: &Bound<'py, PyAny>) -> Option<(usize, Bound<'py, PyAny>)> {
    let plain = match () {
        () if let Ok(list) = object.cast::<PyList>() => return Some((list.len(), object.clone())),
        () if let Ok(tuple) = object.cast::<PyTuple>() => return Some((tuple.len(), object.clone())),
        () if let Ok(dict) = object.cast::<PyDict>() => return Some((dict.len(), object.clone())),
        () if object.is_instance_of::<PyString>() => return Some((0, object.clone())),
        () => ask(|py| support(py, "as_container", (object.as_unbound(),)).map(Bound::unbind))?.into_bound(object.py()),
    };
    if plain.is_none() { None } else { as_container(&plain) }
}

pub fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    Maker { py, references: FxHashMap::default(), items: 0, bytes: 0, started: None }.make(value)
}

/// An array that stands in two places becomes two lists, since a change to one must not show in the other. So a small
/// value can come to any size, and what is made counts against the limits on memory and time.
struct Maker<'py> {
    py: Python<'py>,
    references: FxHashMap<usize, Bound<'py, PyAny>>,
    items: u64,
    bytes: u64,
    /// Set when the value turns out to be large.
    started: Option<Instant>,
}

impl<'py> Maker<'py> {
    fn make(&mut self, value: &Value) -> PyResult<Bound<'py, PyAny>> {
        let (py, identity) = (self.py, value.identity());
        let original =
            |identity| with_run(|run| Some(run.originals.by_identity.get(&identity)?.original.bind(py).clone()));
        if let Some(known) = identity.and_then(|it| self.references.get(&it).cloned().or_else(|| original(it))) {
            return Ok(known);
        }
        let reference = identity.filter(|_| value.is_reference());
        match value.contents() {
            Contents::Nothing => Ok(py.None().into_bound(py)),
            Contents::Bool(truth) => truth.into_bound_py_any(py),
            Contents::Int(number) => number.into_bound_py_any(py),
            Contents::Float(number) => number.into_bound_py_any(py),
            Contents::Text(text) => self.text(&text),
            Contents::Bytes(bytes) => self.count(bytes.len()).map(|()| PyBytes::new(py, &bytes).into_any()),
            Contents::Items(items) => {
                self.count(BYTES_FOR_A_CONTAINER)?;
                let list = PyList::empty(py);
                self.references.extend(reference.map(|identity| (identity, list.clone().into_any())));
                deeper(|| items.iter().try_for_each(|item| list.append(self.item(item)?)))?;
                Ok(list.into_any())
            }
            Contents::Entries(entries) => {
                self.count(BYTES_FOR_A_CONTAINER)?;
                let dict = PyDict::new(py);
                self.references.extend(reference.map(|identity| (identity, dict.clone().into_any())));
                deeper(|| entries.iter().try_for_each(|(key, item)| dict.set_item(self.text(key)?, self.item(item)?)))?;
                Ok(dict.into_any())
            }
            Contents::Node(tree, id) => Node::new(tree, id).into_bound_py_any(py),
            Contents::Foreign(object) if let Some(Foreign(object)) = object.downcast_ref() => {
                Ok(object.bind(py).clone())
            }
            _ => Opaque(value.clone()).into_bound_py_any(py),
        }
    }

    fn text(&mut self, text: &str) -> PyResult<Bound<'py, PyAny>> {
        self.count(text.len()).map(|()| PyString::new(self.py, text).into_any())
    }

    fn item(&mut self, value: &Value) -> PyResult<Bound<'py, PyAny>> {
        self.items += 1;
        if self.items.is_multiple_of(ITEMS_IN_A_TURN) {
            give_way(self.py)?;
            let taken = self.started.get_or_insert_with(Instant::now).elapsed();
            with_run(|run| run.limits.check_time(taken)).map_err(|error| exception(self.py, &error))?;
        }
        self.count(BYTES_FOR_AN_ITEM).and_then(|()| self.make(value))
    }

    fn count(&mut self, bytes: usize) -> PyResult<()> {
        self.bytes += bytes as u64;
        // Most values are too small to be worth a look at the limit.
        if self.bytes > 1 << 16
            && let Err(error) = with_run(|run| run.limits.check_memory(self.bytes))
        {
            return Err(exception(self.py, &error));
        }
        Ok(())
    }
}
