//! Script functions and closures, which are compiled when they are first called.

use super::bytecode::Bytecode;
use super::context::Context;
use super::fault::Outcome;
use super::ir::Body;
use super::library::Library;
use super::value::{Str, Value, free};
use std::sync::{Arc, OnceLock, Weak};

pub(super) struct Function {
    pub body: Arc<Body>,
    pub library: Weak<Library>,
    /// For each free variable of a closure.
    pub captures: Vec<Capture>,
    /// After those, it captures the node that is running.
    pub has_node: bool,
    bytecode: OnceLock<Bytecode>,
    is_contained: OnceLock<bool>,
}

/// How a closure gets one of its free variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Capture {
    /// It is no variable of the code around, but `env` or the like.
    None,
    /// Nothing changes it, so a copy will do.
    Value,
    Constant,
    Cell,
}

/// A function as a value.
pub(crate) struct Closure {
    pub(super) target: Target,
    /// What it has captured, and then the arguments that it was curried with.
    pub(super) curry: Vec<Value>,
    /// Keeps its notation's code alive across a reload. One that is made while loading may become a constant of
    /// that very library, and so must not.
    pub(super) home: Option<Arc<Library>>,
}

#[derive(Clone)]
pub(super) enum Target {
    Function(Arc<Function>),
    /// Looked up at each call, by the number of arguments. With no library of its own it uses its caller's.
    Named(Str, Weak<Library>),
}

pub(super) fn upgrade(library: &Weak<Library>) -> Outcome<Arc<Library>> {
    library.upgrade().ok_or_else(|| "this function belongs to a version of its notation that is gone".into())
}

impl Function {
    pub fn new(body: Arc<Body>, library: &Arc<Library>, captures: Vec<Capture>) -> Self {
        let library = Arc::downgrade(library);
        Self { body, library, captures, has_node: false, bytecode: OnceLock::new(), is_contained: OnceLock::new() }
    }

    /// Captures and parameters, without `this`.
    pub fn arity(&self) -> usize {
        let captures = self.captures.iter().filter(|capture| **capture != Capture::None).count();
        self.body.parameters + captures + usize::from(self.has_node)
    }

    #[inline]
    pub fn compiled(&self) -> Option<&Bytecode> {
        self.bytecode.get()
    }

    pub fn bytecode(&self, context: &Context) -> Outcome<&Bytecode> {
        if let Some(bytecode) = self.compiled() {
            return Ok(bytecode);
        }
        let library = upgrade(&self.library)?;
        Ok(self.bytecode.get_or_init(|| super::compile::function(context, self, &library)))
    }

    /// Whether it can reach no variable but its own.
    pub fn is_contained(&self) -> bool {
        *self.is_contained.get_or_init(|| {
            let reach = self.library.upgrade().map(|library| library.reach(&self.body));
            self.arity() == self.body.parameters
                && reach.is_some_and(|it| !(it.env || it.node || it.is_open || it.runs_nodes))
        })
    }
}

impl Closure {
    pub(super) fn of(function: Arc<Function>, curry: Vec<Value>, home: Option<Arc<Library>>) -> Self {
        Self { target: Target::Function(function), curry, home }
    }

    pub(super) fn named(name: Str, library: Option<&Arc<Library>>) -> Self {
        let target = Target::Named(name, library.map(Arc::downgrade).unwrap_or_default());
        Self { target, curry: vec![], home: library.and_then(Library::home) }
    }

    pub fn name(&self) -> &Str {
        match &self.target {
            Target::Function(function) => &function.body.name,
            Target::Named(name, _) => name,
        }
    }

    #[inline]
    pub(super) fn function(&self) -> Option<&Arc<Function>> {
        if let Target::Function(function) = &self.target { Some(function) } else { None }
    }

    pub(super) fn curried(&self, more: impl IntoIterator<Item = Value>) -> Self {
        let curry = self.curry.iter().cloned().chain(more).collect();
        Self { target: self.target.clone(), curry, home: self.home.clone() }
    }
}

impl Drop for Closure {
    fn drop(&mut self) {
        if !self.curry.is_empty() {
            free(std::mem::take(&mut self.curry));
        }
    }
}
