//! Python's values as Notare's, and back.

use crate::node::Node;
use crate::run::{give_way, with_run};
use notare::{Contents, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use rustc_hash::FxHashMap;
use std::cmp::Ordering;
use std::fmt;

/// About what a list's item or a dict's entry takes, beside any text.
const BYTES_FOR_AN_ITEM: u64 = 32;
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
    fn compare<T>(&self, other: &Value, test: impl FnOnce(&Bound<PyAny>, Bound<PyAny>) -> PyResult<T>) -> Option<T> {
        Python::attach(|py| test(self.0.bind(py), to_python(py, other).ok()?).ok())
    }
}

impl PartialEq<Value> for Foreign {
    fn eq(&self, other: &Value) -> bool {
        self.compare(other, |one, other| Ok(one.is(&other) || one.eq(other)?)) == Some(true)
    }
}

impl PartialOrd<Value> for Foreign {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        self.compare(other, |one, other| one.compare(other))
    }
}

impl fmt::Display for Foreign {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        Python::attach(|py| self.0.bind(py).fmt(f))
    }
}

/// The list, tuple or dict that each array and map was copied from, so that one that code has not changed comes back as
/// itself. An entry holds its value, so no other can come to have that identity.
#[derive(Default)]
pub struct Originals {
    by_identity: FxHashMap<usize, (Value, Py<PyAny>)>,
    left_by_sweep: usize,
}

impl Originals {
    /// Gives back the entries that nothing else holds, when there may be many. Dropping them can run Python.
    fn add(&mut self, value: &Value, original: Py<PyAny>) -> Vec<(usize, (Value, Py<PyAny>))> {
        let copy = value.clone();
        self.by_identity.extend(copy.identity().map(|identity| (identity, (copy, original))));
        if self.by_identity.len() < 2 * self.left_by_sweep + 64 {
            return vec![];
        }
        let unused = self.by_identity.extract_if(|_, (value, _)| value.identity().is_none()).collect();
        self.left_by_sweep = self.by_identity.len();
        unused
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
    scalar(object).unwrap_or_else(|| copy(object, &mut FxHashMap::default()))
}

/// `seen` has each container by its address, with `None` while it is being copied. One that holds itself is foreign there.
fn copy(object: &Bound<'_, PyAny>, seen: &mut FxHashMap<usize, Option<Value>>) -> Value {
    let (list, tuple, dict) = (object.cast::<PyList>(), object.cast::<PyTuple>(), object.cast::<PyDict>());
    if list.is_err() && tuple.is_err() && dict.is_err() {
        return foreign(object);
    }
    let address = object.as_ptr().addr();
    if let Some(known) = seen.get(&address) {
        return known.clone().unwrap_or_else(|| foreign(object));
    }
    seen.insert(address, None);
    let mut inner = |item: Bound<'_, PyAny>| scalar(&item).unwrap_or_else(|| deeper(|| copy(&item, seen)));
    let value = match (list, tuple, dict) {
        (Ok(list), ..) => Some(list.iter().map(inner).collect()),
        (_, Ok(tuple), _) => Some(tuple.iter().map(inner).collect()),
        // The entries are taken first, since a finaliser could change the dict meanwhile.
        (.., dict) => Vec::from_iter(dict.into_iter().flatten())
            .iter()
            .map(|(key, item)| Some((key.cast::<PyString>().ok()?.to_str().ok()?, inner(item.clone()))))
            .collect(),
    };
    let value = value.unwrap_or_else(|| foreign(object));
    drop(with_run(|run| run.originals.add(&value, object.clone().unbind())));
    seen.insert(address, Some(value.clone()));
    value
}

pub fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    Maker { py, references: FxHashMap::default(), items: 0, bytes: 0 }.make(value)
}

/// An array that stands in two places becomes two lists, since a change to one must not show in the other. So a small
/// value can come to any size, and what is made counts against the `memory` limit.
struct Maker<'py> {
    py: Python<'py>,
    references: FxHashMap<usize, Bound<'py, PyAny>>,
    items: u64,
    bytes: u64,
}

impl<'py> Maker<'py> {
    fn make(&mut self, value: &Value) -> PyResult<Bound<'py, PyAny>> {
        let (py, identity) = (self.py, value.identity());
        let original = |identity| with_run(|run| Some(run.originals.by_identity.get(&identity)?.1.bind(py).clone()));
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
                let list = PyList::empty(py);
                self.references.extend(reference.map(|identity| (identity, list.clone().into_any())));
                deeper(|| items.iter().try_for_each(|item| list.append(self.item(item)?)))?;
                Ok(list.into_any())
            }
            Contents::Entries(entries) => {
                let dict = PyDict::new(py);
                self.references.extend(reference.map(|identity| (identity, dict.clone().into_any())));
                deeper(|| entries.iter().try_for_each(|(key, item)| dict.set_item(self.text(key)?, self.item(item)?)))?;
                Ok(dict.into_any())
            }
            Contents::Node(tree, id) => Node::new(tree, id, false).into_bound_py_any(py),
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
        }
        self.count(BYTES_FOR_AN_ITEM as usize).and_then(|()| self.make(value))
    }

    fn count(&mut self, bytes: usize) -> PyResult<()> {
        self.bytes += bytes as u64;
        // Most values are too small to be worth a look at the limit.
        if self.bytes > 1 << 16
            && let Err(error) = with_run(|run| run.limits.check_memory(self.bytes))
        {
            return Err(crate::run::exception(self.py, &error, None));
        }
        Ok(())
    }
}
