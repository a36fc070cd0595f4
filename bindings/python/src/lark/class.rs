//! Makes instances of a class without its constructor or `setattr`, which would be half the time of a whole parse.

use pyo3::exceptions::PyTypeError;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple, PyType};
use std::ffi::CStr;

/// A class whose constructor only sets `N` attributes.
pub struct Class<const N: usize> {
    class: Py<PyType>,
    /// The `__new__` of its built-in base.
    new: ffi::newfunc,
    /// Each by its name, and where it lies in an instance if it is one of the `__slots__`.
    attributes: [(Py<PyString>, Option<usize>); N],
}

fn offset_of_slot(class: &Bound<'_, PyType>, name: &str) -> Option<usize> {
    // SAFETY: a type's members are null, or an array that lives as long as the type and ends with one that has no name.
    unsafe {
        let mut member = ffi::PyType_GetSlot(class.as_type_ptr(), ffi::Py_tp_members).cast::<ffi::PyMemberDef>();
        while let Some(it) = member.as_ref().filter(|it| !it.name.is_null()) {
            if it.type_code == ffi::Py_T_OBJECT_EX
                && it.flags == 0
                && CStr::from_ptr(it.name).to_bytes() == name.as_bytes()
            {
                return it.offset.try_into().ok();
            }
            member = member.add(1);
        }
        None
    }
}

impl<const N: usize> Class<N> {
    pub fn new(class: Bound<'_, PyType>, base: &Bound<'_, PyType>, names: [&str; N]) -> PyResult<Self> {
        // SAFETY: this slot is null, or a function of that type.
        let new: Option<ffi::newfunc> =
            unsafe { std::mem::transmute(ffi::PyType_GetSlot(base.as_type_ptr(), ffi::Py_tp_new)) };
        let (Some(new), true) = (new, class.is_subclass(base)?) else {
            return Err(PyTypeError::new_err(format!("{class} is not made as a {base} is")));
        };
        let attributes = names.map(|name| (PyString::intern(class.py(), name).unbind(), offset_of_slot(&class, name)));
        Ok(Self { class: class.unbind(), new, attributes })
    }

    /// `arguments` are for the base.
    #[inline]
    pub fn make<'py>(
        &self,
        arguments: &Bound<'py, PyTuple>,
        values: [Bound<'py, PyAny>; N],
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = arguments.py();
        // SAFETY: the class is a subclass of the one that `new` is from, and that gives a new reference or an error.
        let instance = unsafe {
            Bound::from_owned_ptr_or_err(
                py,
                (self.new)(self.class.as_ptr().cast(), arguments.as_ptr(), std::ptr::null_mut()),
            )?
        };
        for ((name, offset), value) in self.attributes.iter().zip(values) {
            match *offset {
                // SAFETY: the instance is new, so its slot is empty and nobody else sees it. The slot owns the reference.
                Some(offset) => unsafe { *instance.as_ptr().byte_add(offset).cast() = value.into_ptr() },
                // SAFETY: all three are live objects.
                None if unsafe { ffi::PyObject_GenericSetAttr(instance.as_ptr(), name.as_ptr(), value.as_ptr()) }
                    == 0 => {}
                None => return Err(PyErr::fetch(py)),
            }
        }
        Ok(instance)
    }
}

/// Moves the items from `base` on into a list.
#[inline]
pub fn list_from<'py>(py: Python<'py>, items: &mut Vec<Bound<'py, PyAny>>, base: usize) -> PyResult<Bound<'py, PyAny>> {
    // SAFETY: the list is new, each of its places is set once before any other code runs, and it takes the references.
    unsafe {
        let list = Bound::from_owned_ptr_or_err(py, ffi::PyList_New((items.len() - base) as isize))?;
        for (index, item) in (0..).zip(items.drain(base..)) {
            ffi::PyList_SetItem(list.as_ptr(), index, item.into_ptr());
        }
        Ok(list)
    }
}

/// A tree has no garbage, yet the collector would go through it again and again as it grows.
pub struct PausedCollector<'py> {
    was_enabled: bool,
    _attached: Python<'py>,
}

impl<'py> PausedCollector<'py> {
    pub fn new(py: Python<'py>) -> Self {
        // SAFETY: the thread is attached.
        Self { was_enabled: unsafe { ffi::PyGC_Disable() } != 0, _attached: py }
    }
}

impl Drop for PausedCollector<'_> {
    fn drop(&mut self) {
        if self.was_enabled {
            // SAFETY: the thread is attached still.
            unsafe { ffi::PyGC_Enable() };
        }
    }
}
