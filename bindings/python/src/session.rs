//! What lasts for more than one call: programs, sessions and a student's work.

use crate::notation::Notation;
use crate::python::support;
use crate::run::{self, Lock, Run, with_run};
use crate::values::{Originals, from_python, to_python};
use pyo3::exceptions::{PyKeyError, PyRuntimeError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping, PyString};
use pyo3::{PyTraverseError, PyVisit};
use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Mutex, MutexGuard, TryLockError};

fn mapping<'a, 'py>(env: &'a Bound<'py, PyAny>) -> PyResult<&'a Bound<'py, PyMapping>> {
    env.cast().or_else(|_| Err(PyTypeError::new_err(format!("`env` is a mapping, not {}", env.get_type().name()?))))
}

pub fn set_env(session: &mut notare::Session, env: Option<&Bound<'_, PyAny>>) -> PyResult<()> {
    for entry in env.map(|env| mapping(env)?.items()).transpose()?.into_iter().flatten() {
        let (key, value): (Bound<PyAny>, Bound<PyAny>) = entry.extract()?;
        let Ok(name) = key.cast::<PyString>() else {
            return Err(PyTypeError::new_err(format!("a key of `env` is a str, not {}", key.repr()?)));
        };
        session.set_value(name.to_str()?, from_python(&value));
    }
    Ok(())
}

/// To wait would be a deadlock, if the one who has it is a caller of this very thread or needs the interpreter.
fn exclusive<T>(state: &Mutex<T>) -> PyResult<MutexGuard<'_, T>> {
    state.try_lock().or_else(|why| match why {
        TryLockError::Poisoned(poisoned) => Ok(poisoned.into_inner()),
        TryLockError::WouldBlock => {
            Err(PyRuntimeError::new_err("this is at work already, and takes one call at a time"))
        }
    })
}

/// A text, parsed and compiled. Call it with a mapping, whose entries go into `env`.
#[pyclass(frozen, module = "notare")]
pub struct Program {
    notation: Py<Notation>,
    program: notare::Program,
    /// What `compile` was given as `env`.
    defaults: Option<Py<PyAny>>,
    /// The keys that it may read, if that is known.
    fields: Option<Vec<Py<PyString>>>,
    /// Kept for the next call, which it would take longer to make than to run.
    idle: Mutex<notare::Session>,
}

impl Program {
    pub fn new(
        notation: &Bound<'_, Notation>,
        program: notare::Program,
        env: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<Self> {
        let key = |field| PyString::intern(notation.py(), field).unbind();
        let fields = program.fields().map(|fields| fields.into_iter().map(key).collect());
        let idle = run::session(notation.get().limits, None).into();
        let defaults = env.map(|env| support(env.py(), "as_dict", (env,)).map(Bound::unbind)).transpose()?;
        Ok(Self { notation: notation.clone().unbind(), program, defaults, fields, idle })
    }

    fn fill(&self, session: &mut notare::Session, record: &Bound<'_, PyAny>) -> PyResult<()> {
        let (Some(fields), py) = (&self.fields, record.py()) else { return set_env(session, Some(record)) };
        for field in fields {
            let value = match record.cast_exact::<PyDict>() {
                Ok(dict) => dict.get_item(field)?,
                Err(_) => match mapping(record)?.get_item(field) {
                    Err(raised) if raised.is_instance_of::<PyKeyError>(py) => None,
                    found => Some(found?),
                },
            };
            if let Some(value) = value {
                session.set_value(field.to_str(py)?, from_python(&value));
            }
        }
        Ok(())
    }
}

#[pymethods]
impl Program {
    #[pyo3(signature = (env = None))]
    fn __call__<'py>(&self, py: Python<'py>, env: Option<&Bound<'py, PyAny>>) -> PyResult<Bound<'py, PyAny>> {
        let (limits, mut idle, mut other) = (self.notation.get().limits, self.idle.try_lock(), None);
        let session = idle.as_deref_mut().unwrap_or_else(|_| other.insert(run::session(limits, None)));
        let run = Run::enter(Lock::Shared, limits);
        let value = self
            .defaults
            .iter()
            .map(|it| it.bind(py))
            .chain(env)
            .try_for_each(|env| self.fill(session, env))
            .and_then(|()| run.work(py, || session.run_program(&self.program, &BTreeMap::<String, ()>::new())));
        session.clear();
        to_python(py, &value?)
    }

    /// The keys of `env` that it may use, sorted. `None` if only running it can tell.
    #[getter]
    fn fields(&self) -> Option<Vec<&str>> {
        let mut fields = self.program.fields()?;
        fields.sort_unstable();
        Some(fields)
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.defaults)?;
        visit.call(&self.notation)
    }
}

/// A series of runs that share `env`, names and definitions, as the lines of the REPL do. It follows reloads.
#[pyclass(frozen, module = "notare")]
pub struct Session {
    notation: Py<Notation>,
    state: Mutex<(notare::Session, Originals)>,
}

impl Session {
    pub fn new(notation: &Bound<Notation>, env: Option<&Bound<PyAny>>, output: Option<Py<PyAny>>) -> PyResult<Self> {
        let mut session = run::session(notation.get().limits, output);
        session.keep_names();
        let this = Self { notation: notation.clone().unbind(), state: (session, Originals::default()).into() };
        this.enter(|session, _| set_env(session, env)).map(|()| this)
    }

    fn enter<T>(&self, work: impl FnOnce(&mut notare::Session, &run::Entered) -> PyResult<T>) -> PyResult<T> {
        let ((session, originals), run) = (&mut *exclusive(&self.state)?, self.notation.get().enter());
        with_run(|run| std::mem::swap(&mut run.originals, originals));
        let outcome = work(session, &run);
        with_run(|run| std::mem::swap(&mut run.originals, originals));
        outcome
    }
}

#[pymethods]
impl Session {
    /// The value that the actions give. The entries of `env` are set first, and stay.
    #[pyo3(signature = (text, env = None, *, name = "<input>"))]
    fn run<'py>(
        &self,
        text: &Bound<'py, PyAny>,
        env: Option<&Bound<'py, PyAny>>,
        name: &str,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, input, notation) = (text.py(), run::source(text, name)?, self.notation.get().current());
        self.enter(|session, run| {
            set_env(session, env)?;
            to_python(py, &run.work(py, || session.run(&notation, input))?)
        })
    }

    /// The text with its templates filled in.
    #[pyo3(signature = (text, *, name = "<input>"))]
    fn translate(&self, text: &Bound<'_, PyAny>, name: &str) -> PyResult<String> {
        let (py, input, notation) = (text.py(), run::source(text, name)?, self.notation.get().current());
        self.enter(|session, run| run.work(py, || session.translate(&notation, input)))
    }

    /// What `env` holds now. It is read-only: `run` and `update` set entries.
    #[getter]
    fn env<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let env = self.enter(|session, _| to_python(py, &session.env()))?;
        py.import("types")?.call_method1("MappingProxyType", (env,))
    }

    /// Sets entries of `env`.
    fn update(&self, env: &Bound<'_, PyAny>) -> PyResult<()> {
        self.enter(|session, _| set_env(session, Some(env)))
    }

    /// Forgets all that code has stored.
    fn clear(&self) -> PyResult<()> {
        let (session, originals) = &mut *exclusive(&self.state)?;
        session.clear();
        *originals = Originals::default();
        Ok(())
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.notation)
    }
}

/// One student's work on one problem. It follows reloads.
#[pyclass(frozen, module = "notare")]
pub struct Tutor {
    notation: Py<Notation>,
    tutor: Mutex<notare::Tutor>,
}

impl Tutor {
    pub fn new(
        notation: &Bound<Notation>,
        problem: Option<&str>,
        seed: Option<u64>,
        saved: Option<&str>,
    ) -> PyResult<Self> {
        if [problem.is_some(), seed.is_some(), saved.is_some()].into_iter().filter(|&is_given| is_given).count() > 1 {
            return Err(PyTypeError::new_err("give only one of `problem`, `seed` and `saved`"));
        }
        let (exercise, session) = (notation.get().current(), run::session(notation.get().limits, None));
        let tutor = notation.get().enter().work(notation.py(), || match (problem, saved) {
            (Some(problem), _) => notare::Tutor::new(&exercise, problem, session),
            (_, Some(saved)) => notare::Tutor::resume(&exercise, saved, session),
            _ => notare::Tutor::random(&exercise, seed.unwrap_or_else(|| RandomState::new().hash_one(())), session),
        })?;
        Ok(Self { notation: notation.clone().unbind(), tutor: tutor.into() })
    }

    fn ask(&self, py: Python<'_>, line: &str) -> PyResult<notare::Answer> {
        let (tutor, notation) = (&mut *exclusive(&self.tutor)?, self.notation.get());
        notation.enter().work(py, || tutor.reload(&notation.current()).map(|()| tutor.answer(line)))
    }
}

#[pymethods]
impl Tutor {
    /// Answers one line: `> TERM`, a step, or a command such as `:hint`. An empty one gives just the term and status.
    #[pyo3(signature = (line = ""))]
    fn answer<'py>(&self, py: Python<'py>, line: &str) -> PyResult<Bound<'py, PyAny>> {
        let answer = self.ask(py, line)?;
        let drawing = answer.drawing.as_ref().map(|drawing| &drawing.svg);
        let saved = answer.saved.as_ref().map(|saved| &saved.text);
        support(py, "answer", (answer.to_json(), answer.to_string(), drawing, saved))
    }

    /// The problem and the work so far, for `Notation.tutor(saved=…)`.
    fn save(&self, py: Python<'_>) -> PyResult<String> {
        let answer = self.ask(py, ":save work")?;
        answer.saved.map(|saved| saved.text).ok_or_else(|| PyRuntimeError::new_err(answer.message))
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.notation)
    }
}
