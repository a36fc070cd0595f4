//! The functions, constants and modules that some code can name: those of a notation, or of one imported file.

use super::function::{Closure, Function};
use super::ir::{Body, Path};
use super::modules::Importer;
use super::natives::{Effect, Natives};
use super::read::Script;
use super::site::Site;
use super::value::{Str, Value};
use crate::plugin::Plugin;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard, Weak};

pub(super) struct Library {
    pub natives: Arc<Natives>,
    pub kind: Kind,
    contents: RwLock<Contents>,
    is_sealed: AtomicBool,
}

/// The functions of one name.
type Overloads = Vec<(Arc<Body>, Arc<Closure>)>;

pub(super) enum Kind {
    Notation(Importer),
    /// With its file, and the notation's library, whose functions it sees behind its own.
    Module(PathBuf, Weak<Library>),
}

#[derive(Default)]
pub(super) struct Contents {
    functions: FxHashMap<Str, Overloads>,
    /// Functions whose place has been taken. A closure made while loading may still call one.
    retired: Vec<Arc<Closure>>,
    /// The variables that scripts set outside their functions.
    pub constants: FxHashMap<Str, Value>,
    pub exports: FxHashMap<Str, Value>,
    /// By the name of the file as it is written, and by alias.
    pub files: FxHashMap<Str, Weak<Library>>,
    pub aliases: FxHashMap<Str, Weak<Library>>,
    /// Every script that has been read for it.
    pub scripts: Vec<Arc<Script>>,
    properties: FxHashSet<Str>,
    has_closures: bool,
    uses_this: bool,
    calls_fail: bool,
    /// One of its named functions does.
    needs_node: bool,
}

/// What stands before `::`.
pub(super) enum Module {
    Script(Arc<Library>),
    Plugin(Arc<Plugin>),
    /// `global`, as this library means it.
    Global(Arc<Library>),
}

/// What a body may do, itself or through the functions that it names.
#[derive(Clone, Copy, Default)]
pub(super) struct Reach {
    pub env: bool,
    pub state: bool,
    /// It has names or leaves, and so must know which node is running.
    pub node: bool,
    pub exits: bool,
    pub runs_nodes: bool,
    /// It runs them in a loop.
    pub repeats_nodes: bool,
    /// It may run code that it does not name.
    pub is_open: bool,
}

impl Library {
    pub fn new(natives: Arc<Natives>, kind: Kind) -> Arc<Self> {
        Arc::new(Self { natives, kind, contents: RwLock::default(), is_sealed: AtomicBool::new(false) })
    }

    pub fn read(&self) -> RwLockReadGuard<'_, Contents> {
        self.contents.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn write(&self) -> RwLockWriteGuard<'_, Contents> {
        self.contents.write().unwrap_or_else(PoisonError::into_inner)
    }

    fn parent(&self) -> Option<Arc<Library>> {
        if let Kind::Module(_, parent) = &self.kind { parent.upgrade() } else { None }
    }

    /// The notation's library, which owns all modules.
    pub fn root(self: &Arc<Self>) -> Arc<Library> {
        self.parent().unwrap_or_else(|| self.clone())
    }

    /// What a closure made now must hold on to.
    pub fn home(self: &Arc<Self>) -> Option<Arc<Library>> {
        self.is_sealed().then(|| self.root())
    }

    /// Whether its scripts have all run, so that compiled code may rely on its constants and functions.
    pub fn is_sealed(&self) -> bool {
        self.is_sealed.load(Relaxed) && self.parent().is_none_or(|parent| parent.is_sealed())
    }

    pub fn seal(self: &Arc<Self>) {
        self.forget_bytecode();
        self.is_sealed.store(true, Relaxed);
    }

    /// What was compiled while loading may have inlined a function that a later script replaces.
    pub fn forget_bytecode(self: &Arc<Self>) {
        let Contents { functions, retired, .. } = &mut *self.write();
        for (body, closure) in functions.values_mut().flatten() {
            if closure.function().is_some_and(|function| function.compiled().is_some()) {
                retired.push(std::mem::replace(closure, self.instantiate(body)));
            }
        }
        if let Kind::Notation(importer) = &self.kind {
            importer.modules().iter().for_each(Library::forget_bytecode);
        }
    }

    fn instantiate(self: &Arc<Self>, body: &Arc<Body>) -> Arc<Closure> {
        Arc::new(Closure::of(Arc::new(Function::new(body.clone(), self, vec![])), vec![], None))
    }

    /// Takes in the functions of a script. Each replaces an earlier one with the same name and parameters.
    pub fn add(self: &Arc<Self>, script: &Arc<Script>) {
        let contents = &mut *self.write();
        for body in &script.functions {
            let known = contents.functions.entry(body.name.clone()).or_default();
            let is_same =
                |(old, _): &mut (Arc<Body>, _)| (old.parameters, &old.this_type) == (body.parameters, &body.this_type);
            contents.retired.extend(known.extract_if(.., is_same).map(|(_, old)| old));
            known.push((body.clone(), self.instantiate(body)));
        }
        contents.properties.extend(script.facts.properties.iter().cloned());
        contents.has_closures |= script.bodies().any(|body| !body.closures.is_empty()) || !script.functions.is_empty();
        contents.uses_this |= script.bodies().any(|body| body.this.is_some());
        contents.needs_node |= script.functions.iter().flat_map(|it| it.with_closures()).any(|it| self.needs_node(it));
        contents.calls_fail |= script.bodies().flat_map(|body| &body.calls).any(|call| call.name == "fail");
        contents.scripts.push(script.clone());
    }

    pub fn own_functions(&self, name: &str) -> Overloads {
        self.read().functions.get(name).cloned().unwrap_or_default()
    }

    /// Its own come first.
    pub fn functions(&self, name: &str) -> Overloads {
        let mut functions = self.own_functions(name);
        functions.extend(self.parent().iter().flat_map(|parent| parent.own_functions(name)));
        functions
    }

    pub fn all_functions(&self) -> Vec<Arc<Body>> {
        let mut all: Vec<_> = self.read().functions.values().flatten().map(|(body, _)| body.clone()).collect();
        all.sort_by(|a, b| (&a.name, a.parameters).cmp(&(&b.name, b.parameters)));
        all
    }

    /// The notation's library, and those of all that it has imported.
    pub fn with_modules(self: &Arc<Self>) -> Vec<Arc<Library>> {
        let root = self.root();
        let modules = if let Kind::Notation(importer) = &root.kind { importer.modules() } else { vec![] };
        [root].into_iter().chain(modules).collect()
    }

    pub fn anywhere(self: &Arc<Self>, holds: impl Fn(&Contents) -> bool) -> bool {
        holds(&self.read()) || self.with_modules().iter().any(|library| holds(&library.read()))
    }

    /// Whether a call may get to a script function that needs the running node, without naming that.
    pub fn may_need_node(self: &Arc<Self>, site: &Site) -> bool {
        let runs_closures = site.runs_code && site.functions.is_empty() && !["value", "apply"].contains(&&*site.name);
        runs_closures && self.anywhere(|contents| contents.needs_node)
    }

    fn needs_node(&self, body: &Body) -> bool {
        body.free_variables()
            .chain(&body.variables[..body.parameters])
            .any(|it| self.natives.namespace(&it.name).is_some())
            || body.calls.iter().any(|call| call.name == "leave")
    }

    pub fn has_property(self: &Arc<Self>, name: &str) -> bool {
        self.anywhere(|contents| contents.properties.contains(name))
    }

    pub fn has_closures(self: &Arc<Self>) -> bool {
        self.anywhere(|contents| contents.has_closures)
    }

    pub fn may_fail(self: &Arc<Self>) -> bool {
        self.anywhere(|contents| contents.calls_fail)
    }

    pub fn may_change_this(self: &Arc<Self>) -> bool {
        self.anywhere(|contents| contents.uses_this)
    }

    /// The value of a constant, or a function by its bare name.
    pub fn global(self: &Arc<Self>, name: &Str) -> Option<Value> {
        let function = || (!self.functions(name).is_empty()).then(|| Closure::named(name.clone(), Some(self)).into());
        self.constant(name).or_else(function)
    }

    pub fn constant(&self, name: &str) -> Option<Value> {
        let own = self.read().constants.get(name).cloned();
        own.or_else(|| self.parent()?.constant(name))
    }

    pub fn module(self: &Arc<Self>, path: &Path) -> Option<Module> {
        let first = path.names[0].as_str();
        let alias = |library: &Library| library.read().aliases.get(first)?.upgrade();
        let root = match &path.file {
            Some(file) => self.read().files.get(file)?.upgrade()?,
            None if let Some(module) = alias(self).or_else(|| alias(&*self.parent()?)) => module,
            None if path.names.len() > 1 => return None,
            None if first == "global" => return Some(Module::Global(self.clone())),
            None => return self.natives.plugin(first).map(|plugin| Module::Plugin(plugin.clone())),
        };
        root.submodule(path)
    }

    /// Follows all names of `path` but the first, which stands for this library.
    pub fn submodule(self: Arc<Self>, path: &Path) -> Option<Module> {
        let inner = |outer: Arc<Library>, name: &Str| outer.read().aliases.get(name)?.upgrade();
        path.names[1..].iter().try_fold(self, inner).map(Module::Script)
    }

    pub fn reach(self: &Arc<Self>, body: &Arc<Body>) -> Reach {
        let (mut reach, mut seen) = (Reach::default(), FxHashSet::default());
        let mut work = vec![(self.clone(), body.clone(), false)];
        while let Some((library, body, is_looped)) = work.pop() {
            if !seen.insert((Arc::as_ptr(&body), is_looped)) {
                continue;
            }
            reach.node |= library.needs_node(&body);
            work.extend(
                body.closures.iter().map(|closure| (library.clone(), closure.clone(), is_looped || body.has_loop)),
            );
            for (_, variable) in
                body.variables.iter().enumerate().filter(|(at, it)| it.is_free || *at < body.parameters)
            {
                reach.env |= variable.name == "env";
                reach.state |= variable.name == "state";
            }
            for (index, call) in body.calls.iter().enumerate() {
                let is_looped = is_looped || body.has_loop && body.looped_calls.binary_search(&index).is_ok();
                let site = library.resolve(call.module.as_ref(), &call.name, call.arity, call.is_method);
                let functions = site.functions.iter().filter_map(|it| it.upgrade()?.function().cloned());
                work.extend(functions.filter_map(|it| Some((it.library.upgrade()?, it.body.clone(), is_looped))));
                let is_value = site.is_built_in("value") && !library.has_property("value");
                reach.runs_nodes |= is_value;
                reach.repeats_nodes |= is_value && is_looped;
                reach.node |= library.may_need_node(&site);
                reach.exits |= site.is_built_in("exit");
                let only_fails = site.natives.iter().any(|native| native.effect == Effect::Fails);
                reach.is_open |= site.runs_code && site.functions.is_empty() && !is_value && !only_fails;
            }
        }
        reach
    }
}

impl Module {
    pub fn variable(&self, name: &str) -> Option<Value> {
        match self {
            Self::Script(library) => library.read().exports.get(name).cloned(),
            Self::Global(library) => library.constant(name),
            Self::Plugin(_) => None,
        }
    }
}
