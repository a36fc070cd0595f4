//! Calls into code that is written in Python.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use pyo3::{BoundObject, ffi};

unsafe extern "C-unwind" {
    #[link_name = "PyObject_Call"]
    fn call_or_unwind(
        function: *mut ffi::PyObject,
        arguments: *mut ffi::PyObject,
        keywords: *mut ffi::PyObject,
    ) -> *mut ffi::PyObject;
}

/// Before 3.14, an interpreter that is shutting down ends a daemon thread by unwinding its stack, which aborts the process
/// if it reaches Rust's frames. The thread is stopped here for good, as later versions do by themselves.
struct StopsUnwinding;

impl Drop for StopsUnwinding {
    fn drop(&mut self) {
        loop {
            std::thread::park();
        }
    }
}

#[inline(never)]
pub fn call_with<'py>(
    function: &Bound<'py, PyAny>,
    arguments: &Bound<'py, PyTuple>,
    keywords: Option<&Bound<'py, PyDict>>,
) -> PyResult<Bound<'py, PyAny>> {
    let (guard, keywords) = (StopsUnwinding, keywords.map_or(std::ptr::null_mut(), Bound::as_ptr));
    // SAFETY: the thread is attached, and the objects are alive and of the right types.
    let value = unsafe { call_or_unwind(function.as_ptr(), arguments.as_ptr(), keywords) };
    std::mem::forget(guard);
    // SAFETY: the call gives a new reference, or an error.
    unsafe { Bound::from_owned_ptr_or_err(function.py(), value) }
}

pub fn call<'py>(
    function: &Bound<'py, PyAny>,
    arguments: impl IntoPyObject<'py, Target = PyTuple>,
) -> PyResult<Bound<'py, PyAny>> {
    call_with(function, &arguments.into_pyobject(function.py()).map_err(Into::into)?.into_bound(), None)
}

/// One of the functions in `_support.py`.
pub fn support<'py>(
    py: Python<'py>,
    name: &str,
    arguments: impl IntoPyObject<'py, Target = PyTuple>,
) -> PyResult<Bound<'py, PyAny>> {
    static MODULE: pyo3::sync::PyOnceLock<Py<PyModule>> = pyo3::sync::PyOnceLock::new();
    let module = MODULE.get_or_try_init(py, || py.import("notare._support").map(Bound::unbind))?;
    call(&module.bind(py).getattr(name)?, arguments)
}
