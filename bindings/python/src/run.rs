//! One call into Notare: its text, its share of the interpreter, its output and its errors.

use crate::python::support;
use crate::values::Originals;
use notare::{Diagnostic, ErrorKind, Limits, Source};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};
use std::cell::RefCell;
use std::time::{Duration, Instant};

/// Python's own interval between two threads' turns.
const TURN: Duration = Duration::from_millis(5);
/// Taking the interpreter back to look for signals can cost a turn, so it is done seldom.
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

/// What becomes of the interpreter's lock while Notare works.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Lock {
    #[default]
    Released,
    /// Kept, and lent to other threads in turn. Beside a busy thread, each time that it is taken back costs a whole
    /// turn, which is too much for a short run or one that keeps calling Python.
    Shared,
}

/// The call that is under way on a thread.
#[derive(Default)]
pub struct Run {
    pub originals: Originals,
    pub limits: Limits,
    lock: Lock,
    last_look: Option<Instant>,
    /// From a signal handler, a warning, the output or a foreign object. It stops the run.
    raised: Option<PyErr>,
}

thread_local! {
    // Notare calls back with nothing of the caller's in hand, and one function serves many calls at once.
    static RUN: RefCell<Run> = RefCell::default();
}

/// `work` must not call Python, which may begin another run.
pub fn with_run<T>(work: impl FnOnce(&mut Run) -> T) -> T {
    RUN.with_borrow_mut(work)
}

/// Makes a run current until it is dropped.
pub struct Entered(Run);

impl Run {
    pub fn enter(lock: Lock, limits: Limits) -> Entered {
        Entered(RUN.replace(Self { lock, limits, ..Self::default() }))
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        drop(RUN.replace(std::mem::take(&mut self.0)));
    }
}

impl Entered {
    pub fn work<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> notare::Result<T> + Send) -> PyResult<T> {
        let outcome = if with_run(|run| run.lock) == Lock::Shared { work() } else { py.detach(work) };
        match with_run(|run| run.raised.take()) {
            Some(raised) => Err(raised),
            None => outcome.map_err(|error| exception(py, &error)),
        }
    }
}

/// Calls Python from inside Notare. An exception stops the run.
pub fn ask<T>(work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
    if with_run(|run| run.raised.is_some()) {
        return None;
    }
    Python::try_attach(work)?.map_err(|raised| with_run(|run| run.raised = Some(raised))).ok()
}

pub fn must_stop() -> bool {
    let now = Instant::now();
    let (has_raised, lock, last) = with_run(|run| (run.raised.is_some(), run.lock, *run.last_look.get_or_insert(now)));
    if has_raised || now - last < if lock == Lock::Shared { TURN } else { BETWEEN_LOOKS } {
        return has_raised;
    }
    let goes_on = ask(give_way).is_some();
    with_run(|run| run.last_look = Some(Instant::now()));
    !goes_on
}

/// Lets signal handlers run, and any thread that has asked for its turn.
pub fn give_way(py: Python<'_>) -> PyResult<()> {
    // Only the interpreter knows who has asked. Merely letting go of the lock would start their wait anew.
    support(py, "give_way", ()).map(drop)
}

/// Writes to a file of Python's, or else to whatever `sys.stdout` is at the time.
struct Output(Option<Py<PyAny>>);

impl std::io::Write for Output {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let written = ask(|py| support(py, "write", (&self.0, String::from_utf8_lossy(bytes))).map(drop));
        written.map(|()| bytes.len()).ok_or_else(|| std::io::ErrorKind::Other.into())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// One that Ctrl-C stops, and whose output and warnings are Python's.
pub fn session(limits: Limits, output: Option<Py<PyAny>>) -> notare::Session {
    let mut session = notare::Session::new();
    session.set_limits(limits);
    session.interrupt_when(must_stop);
    session.set_output(Output(output));
    session.on_warning(|warning| _ = ask(|py| support(py, "warn", (warning.to_string(),)).map(drop)));
    session
}

/// A `str`, or `bytes` as a file holds them. A byte order mark is no part of either.
pub fn source(text: &Bound<'_, PyAny>, name: &str) -> PyResult<Source> {
    match (text.cast::<PyString>(), text.cast::<PyBytes>()) {
        (Ok(text), _) => Ok(Source::without_mark(name, text.to_str()?)),
        (_, Ok(bytes)) => {
            Source::decode(name, bytes.as_bytes().into(), None).map_err(|error| exception(text.py(), &error))
        }
        _ => Err(PyTypeError::new_err(format!("a text is str or bytes, not {}", text.get_type().name()?))),
    }
}

/// The index of an offset in the `str` that was given.
pub fn index(source: &Source, offset: usize) -> usize {
    source.characters_before(offset) + usize::from(source.has_mark())
}

pub fn diagnostic<'py>(py: Python<'py>, it: &Diagnostic) -> PyResult<Bound<'py, PyAny>> {
    let place = it.place().map(|place| {
        let [start, end] = [place.range().start, place.range().end].map(|at| index(place.source(), at));
        (place.file(), place.line(), place.column(), start, end)
    });
    support(py, "diagnostic", (it.message(), it.expected(), it.advice(), it.to_string(), place))
}

/// An exception that Python's own code has raised comes out as itself.
pub fn exception(py: Python<'_>, error: &notare::Error) -> PyErr {
    if let Some(raised) = std::error::Error::source(error).and_then(|cause| cause.downcast_ref::<PyErr>()) {
        return raised.clone_ref(py);
    }
    let class = match error.kind() {
        ErrorKind::Input => "InputError",
        ErrorKind::Limit => "LimitError",
        _ => "SetupError",
    };
    let make = || {
        let diagnostics = error.diagnostics().iter().map(|it| diagnostic(py, it)).collect::<PyResult<Vec<_>>>()?;
        support(py, "error", (class, diagnostics))
    };
    make().map_or_else(|failed| failed, PyErr::from_value)
}
