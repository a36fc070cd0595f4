//! Python's functions, as functions and actions of a notation.

use crate::python::{call_with, support};
use crate::values::{from_python, result_from_python, to_python, whole_from_python};
use notare::{ActionSite, Value};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use std::sync::{Arc, Weak};

type Outcome = Result<Value, Box<dyn std::error::Error + Send + Sync>>;

/// Python does not check how much native stack is left, and Notare may have used most of it.
const STACK: usize = 1 << 20;

/// The notation of Python's holds each, and Notare's holds them weakly, so that the collector can free a cycle.
pub struct Callable {
    pub name: String,
    pub function: Arc<Py<PyAny>>,
}

/// How one is called.
struct Callback {
    function: Weak<Py<PyAny>>,
    /// The names of the last arguments.
    keywords: Vec<String>,
    convert: fn(&Bound<'_, PyAny>) -> Value,
}

impl Callback {
    fn call(&self, arguments: &[Value]) -> Outcome {
        let function = self.function.upgrade().ok_or("this function belongs to a notation that is gone")?;
        let call = |py: Python<'_>| -> PyResult<Value> {
            let (positional, named) = arguments.split_at(arguments.len() - self.keywords.len());
            let positional = positional.iter().map(|it| to_python(py, it)).collect::<PyResult<Vec<_>>>()?;
            let keywords = (!named.is_empty()).then(|| PyDict::new(py));
            for (keywords, (name, value)) in keywords.iter().cycle().zip(self.keywords.iter().zip(named)) {
                keywords.set_item(name, to_python(py, value)?)?;
            }
            Ok((self.convert)(&call_with(function.bind(py), &PyTuple::new(py, positional)?, keywords.as_ref())?))
        };
        Ok(stacker::maybe_grow(STACK, 8 * STACK, || Python::attach(call))?)
    }
}

impl Callable {
    pub fn all(named: Vec<(String, Py<PyAny>)>) -> Vec<Self> {
        named.into_iter().map(|(name, function)| Self { name, function: function.into() }).collect()
    }

    pub fn as_function(&self) -> impl Fn(&[Value]) -> Outcome + Send + Sync + use<> {
        let callback = Callback { function: Arc::downgrade(&self.function), keywords: vec![], convert: from_python };
        move |arguments| callback.call(arguments)
    }

    /// With the names of what it is to be given.
    pub fn as_action(&self, site: ActionSite) -> (Vec<String>, impl Fn(&[Value]) -> Outcome + Send + Sync + use<>) {
        let inputs = |py: Python<'_>| -> PyResult<(Vec<String>, Vec<String>)> {
            support(py, "inputs_of", (&*self.function, site.captures))?.extract()
        };
        let inputs = Python::attach(inputs);
        let (names, keywords) = inputs.as_ref().cloned().unwrap_or_default();
        // To copy each node's value would take time for all that is under it, again and again.
        let convert = if site.is_read_by_code { result_from_python } else { whole_from_python };
        let callback = inputs.map(|_| Callback { function: Arc::downgrade(&self.function), keywords, convert });
        (names, move |arguments: &[Value]| match &callback {
            Ok(callback) => callback.call(arguments),
            Err(raised) => Err(Python::attach(|py| raised.clone_ref(py)).into()),
        })
    }
}
