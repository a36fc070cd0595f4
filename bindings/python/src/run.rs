//! One call into Notare: its text, its share of the interpreter, its output and its errors.

use crate::values::Originals;
use notare::{Diagnostic, ErrorKind, Limits, Source};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};
use pyo3::{import_exception, intern};
use std::cell::RefCell;
use std::time::{Duration, Instant};

import_exception!(notare, NotationWarning);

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
    /// From a signal handler, a warning or the output. It stops the run.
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
    pub fn work<T: Send>(
        &self,
        py: Python<'_>,
        input: Option<&Input>,
        work: impl FnOnce() -> notare::Result<T> + Send,
    ) -> PyResult<T> {
        let outcome = if with_run(|run| run.lock) == Lock::Shared { work() } else { py.detach(work) };
        match with_run(|run| run.raised.take()) {
            Some(raised) => Err(raised),
            None => outcome.map_err(|error| exception(py, &error, input)),
        }
    }
}

/// Calls Python from inside Notare. An exception stops the run.
fn tell(work: impl FnOnce(Python<'_>) -> PyResult<()>) -> bool {
    let Some(Err(raised)) = Python::try_attach(work) else { return true };
    drop(with_run(|run| run.raised.replace(raised)));
    false
}

fn must_stop() -> bool {
    let now = Instant::now();
    let (has_raised, lock, last) = with_run(|run| (run.raised.is_some(), run.lock, *run.last_look.get_or_insert(now)));
    if has_raised || now - last < if lock == Lock::Shared { TURN } else { BETWEEN_LOOKS } {
        return has_raised;
    }
    let goes_on = tell(give_way);
    with_run(|run| run.last_look = Some(Instant::now()));
    !goes_on
}

/// Lets signal handlers run, and any thread that has asked for its turn.
pub fn give_way(py: Python<'_>) -> PyResult<()> {
    // Only the interpreter knows who has asked. Merely letting go of the lock would start their wait anew.
    py.import(intern!(py, "notare._errors"))?.call_method0(intern!(py, "give_way")).map(drop)
}

/// Writes to a file of Python's, or else to whatever `sys.stdout` is at the time.
struct Output(Option<Py<PyAny>>);

impl std::io::Write for Output {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let is_written = tell(|py| {
            let standard = || py.import(intern!(py, "sys"))?.getattr(intern!(py, "stdout"));
            let file = self.0.as_ref().map_or_else(standard, |file| Ok(file.bind(py).clone()))?;
            if !file.is_none() {
                file.call_method1(intern!(py, "write"), (String::from_utf8_lossy(bytes),))?;
            }
            Ok(())
        });
        if is_written { Ok(bytes.len()) } else { Err(std::io::ErrorKind::Other.into()) }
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
    session.on_warning(|warning| {
        tell(|py| {
            py.import("warnings")?.call_method1("warn", (NotationWarning::new_err(warning.to_string()),)).map(drop)
        });
    });
    session
}

/// A `str`, or `bytes` as a file holds them.
#[derive(Clone)]
pub struct Input {
    pub source: Source,
    /// The `str` began with a byte order mark, as one read from a file may. That is no part of the source.
    pub has_mark: bool,
}

impl Input {
    pub fn new(text: &Bound<'_, PyAny>, name: &str) -> PyResult<Self> {
        if let Ok(bytes) = text.cast::<PyBytes>() {
            let source = Source::decode(name, bytes.as_bytes().into(), None);
            return Ok(Self { source: source.map_err(|error| exception(text.py(), &error, None))?, has_mark: false });
        }
        let Ok(text) = text.cast::<PyString>() else {
            return Err(PyTypeError::new_err(format!("a text is str or bytes, not {}", text.get_type().name()?)));
        };
        let text = text.to_str()?;
        let unmarked = text.strip_prefix('\u{FEFF}');
        Ok(Self { source: Source::new(name, unmarked.unwrap_or(text)), has_mark: unmarked.is_some() })
    }
}

pub fn diagnostic<'py>(py: Python<'py>, it: &Diagnostic, input: Option<&Input>) -> PyResult<Bound<'py, PyAny>> {
    let place = it.place().map(|place| {
        let shift = usize::from(input.is_some_and(|input| input.has_mark && input.source.name() == place.file()));
        let [start, end] =
            [place.range().start, place.range().end].map(|at| place.source().characters_before(at) + shift);
        (place.file(), place.line(), place.column(), start, end)
    });
    let arguments = (it.message(), it.expected(), it.advice(), it.to_string(), place);
    py.import("notare._errors")?.call_method1("diagnostic", arguments)
}

/// An exception that Python's own code has raised comes out as itself.
pub fn exception(py: Python<'_>, error: &notare::Error, input: Option<&Input>) -> PyErr {
    if let Some(raised) = std::error::Error::source(error).and_then(|cause| cause.downcast_ref::<PyErr>()) {
        return raised.clone_ref(py);
    }
    let class = match error.kind() {
        ErrorKind::Input => "InputError",
        ErrorKind::Limit => "LimitError",
        _ => "SetupError",
    };
    let make = || {
        let diagnostics =
            error.diagnostics().iter().map(|it| diagnostic(py, it, input)).collect::<PyResult<Vec<_>>>()?;
        py.import("notare._errors")?.call_method1(class, (diagnostics,))
    };
    make().map_or_else(|failed| failed, PyErr::from_value)
}
