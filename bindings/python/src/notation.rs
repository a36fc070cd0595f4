//! A notation, and how it is loaded.

use crate::callbacks::Callable;
use crate::node::Node;
use crate::run::{self, Entered, Lock, Run, diagnostic, exception};
use crate::session::{Program, Session, Tutor, set_env};
use crate::values::to_python;
use notare::{Host, Limits, Source};
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};
use std::sync::{Mutex, PoisonError};

/// A grammar with its meaning. Any number of threads may use one at once.
#[pyclass(frozen, weakref, module = "notare")]
pub struct Notation {
    host: Host,
    /// With the start and the actions that were asked for.
    current: Mutex<notare::Notation>,
    start: Option<String>,
    actions: Vec<Callable>,
    functions: Vec<Callable>,
    pub limits: Limits,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    actions: Vec<(String, Py<PyAny>)>,
    functions: Vec<(String, Py<PyAny>)>,
    limits: Vec<(String, String)>,
    sandbox: bool,
    start: Option<String>,
}

/// The notation in `text`, or else the one that `name` names.
#[pyfunction]
pub fn load(py: Python<'_>, name: &str, text: Option<&Bound<'_, PyAny>>, options: Options) -> PyResult<Notation> {
    let mut limits = Limits::default();
    for (name, value) in &options.limits {
        limits.set(name, value).map_err(|error| exception(py, &error))?;
    }
    let (actions, functions) = (Callable::all(options.actions), Callable::all(options.functions));
    let builder = if options.sandbox { Host::builder().sandbox() } else { Host::builder() }
        .limits(limits)
        .interrupt_when(run::must_stop);
    let builder = functions.iter().fold(builder, |builder, it| builder.variadic(&it.name, it.as_function()));
    let input = text.map(|text| run::source(text, name)).transpose()?;
    let (host, current) = Run::enter(Lock::Released, limits).work(py, || {
        let host = builder.build()?;
        let loaded = input.as_ref().map_or_else(|| host.notation(name), |it| host.notation_from(it.clone()))?;
        Ok((host, adapt(&loaded, options.start.as_deref(), &actions)?))
    })?;
    Ok(Notation { host, limits: current.limits(), current: current.into(), start: options.start, actions, functions })
}

fn adapt(loaded: &notare::Notation, start: Option<&str>, actions: &[Callable]) -> notare::Result<notare::Notation> {
    let started = start.map_or_else(|| Ok(loaded.clone()), |start| loaded.with_start(start))?;
    if actions.is_empty() {
        return Ok(started);
    }
    let names: Vec<&str> = actions.iter().map(|action| &*action.name).collect();
    started.with_host_actions(&names, |site| {
        actions.iter().find(|action| action.name == site.name).expect("its name was given").as_action(site)
    })
}

impl Notation {
    pub fn current(&self) -> notare::Notation {
        self.current.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// For work that runs actions.
    pub fn enter(&self) -> Entered {
        let calls_python = !self.actions.is_empty() || !self.functions.is_empty();
        Run::enter(if calls_python { Lock::Shared } else { Lock::Released }, self.limits)
    }

    /// Works on one text, in a session of its own.
    fn read<T: Send>(
        &self,
        run: &Entered,
        (text, name, env): (&Bound<'_, PyAny>, &str, Option<&Bound<'_, PyAny>>),
        work: impl FnOnce(&mut notare::Session, &notare::Notation, Source) -> notare::Result<T> + Send,
    ) -> PyResult<T> {
        let (input, notation, mut session) =
            (run::source(text, name)?, self.current(), run::session(self.limits, None));
        set_env(&mut session, env)?;
        run.work(text.py(), || work(&mut session, &notation, input))
    }
}

#[pymethods]
impl Notation {
    /// The name or path by which it was asked for.
    #[getter]
    fn name(&self) -> String {
        self.current().name().into()
    }

    /// Its `description`.
    #[getter]
    fn description(&self) -> Option<String> {
        self.current().description().map(Into::into)
    }

    /// What looks like a mistake in it, as `notare check` says.
    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        py.detach(|| self.current().warnings()).iter().map(|it| diagnostic(py, it)).collect()
    }

    /// The value that the actions give.
    #[pyo3(signature = (text, env = None, *, name = "<input>"))]
    fn run<'py>(
        &self,
        text: &Bound<'py, PyAny>,
        env: Option<&Bound<'py, PyAny>>,
        name: &str,
    ) -> PyResult<Bound<'py, PyAny>> {
        let run = self.enter();
        let value = self.read(&run, (text, name, env), notare::Session::run)?;
        to_python(text.py(), &value)
    }

    /// The text with its templates filled in.
    #[pyo3(signature = (text, env = None, *, name = "<input>"))]
    fn translate(&self, text: &Bound<'_, PyAny>, env: Option<&Bound<'_, PyAny>>, name: &str) -> PyResult<String> {
        self.read(&self.enter(), (text, name, env), notare::Session::translate)
    }

    /// The text with its macros expanded.
    #[pyo3(signature = (text, env = None, *, name = "<input>"))]
    fn rewrite(&self, text: &Bound<'_, PyAny>, env: Option<&Bound<'_, PyAny>>, name: &str) -> PyResult<String> {
        let text_is_str = text.is_instance_of::<pyo3::types::PyString>();
        self.read(&self.enter(), (text, name, env), |session, it, input| {
            let mark = if input.has_mark() && text_is_str { "\u{FEFF}" } else { "" };
            session.rewrite(it, input).map(|text| [mark, &text].concat())
        })
    }

    /// The root of the text's tree. With `repair` any text has one, and its `errors` say what is wrong.
    #[pyo3(signature = (text, env = None, *, name = "<input>", repair = false))]
    fn parse(
        &self,
        text: &Bound<'_, PyAny>,
        env: Option<&Bound<'_, PyAny>>,
        name: &str,
        repair: bool,
    ) -> PyResult<Node> {
        let run = if self.functions.is_empty() { Run::enter(Lock::Released, self.limits) } else { self.enter() };
        self.read(&run, (text, name, env), |session, it, input| {
            let tree = if repair { session.repair(it, input) } else { session.parse(it, input) }?;
            let root = tree.root().id();
            Ok(Node::new(tree, root))
        })
    }

    /// Parses and compiles a text, to call it many times. `env` has defaults for each call.
    #[pyo3(signature = (text, env = None, *, name = "<input>"))]
    fn compile(
        this: &Bound<'_, Self>,
        text: &Bound<'_, PyAny>,
        env: Option<&Bound<'_, PyAny>>,
        name: &str,
    ) -> PyResult<Program> {
        let program = this.get().read(&this.get().enter(), (text, name, env), notare::Session::compile)?;
        Program::new(this, program, env)
    }

    /// Begins a series of runs that share `env`, names and definitions. What they print goes to `output`.
    #[pyo3(signature = (env = None, *, output = None))]
    fn session(this: &Bound<'_, Self>, env: Option<&Bound<'_, PyAny>>, output: Option<Py<PyAny>>) -> PyResult<Session> {
        Session::new(this, env, output)
    }

    /// Begins a student's work: on `problem`, on the one that `seed` gives, or where `saved` work left off.
    #[pyo3(signature = (problem = None, *, seed = None, saved = None))]
    fn tutor(this: &Bound<'_, Self>, problem: Option<&str>, seed: Option<u64>, saved: Option<&str>) -> PyResult<Tutor> {
        Tutor::new(this, problem, seed, saved)
    }

    /// Takes up any edit to its files, and says whether there was one. A broken edit raises once, and changes nothing.
    fn reload(&self, py: Python<'_>) -> PyResult<bool> {
        Run::enter(Lock::Released, self.limits).work(py, || {
            if self.host.reload()?.is_empty() {
                return Ok(false);
            }
            let loaded = self.host.notation(&self.name())?;
            let adapted = adapt(&loaded, self.start.as_deref(), &self.actions)?;
            *self.current.lock().unwrap_or_else(PoisonError::into_inner) = adapted;
            Ok(true)
        })
    }

    /// Railroad diagrams of its rules, as SVG.
    fn railroad(&self, py: Python<'_>) -> PyResult<String> {
        Run::enter(Lock::Released, self.limits).work(py, || self.current().railroad_svg())
    }

    fn __repr__(&self) -> String {
        format!("<notare.Notation {}>", self.name())
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.actions.iter().chain(&self.functions).try_for_each(|it| visit.call(&*it.function))
    }
}
