//! What the name in a call stands for: functions of a script, of the host, of Notare and of Rhai, in that order.

use super::function::Closure;
use super::ir::{Body, Path, Signature};
use super::library::{Library, Module};
use super::natives::{Effect, Native, Run};
use super::value::{Str, Types};
use std::sync::{Arc, Weak};

pub(super) struct Site {
    pub name: Str,
    pub is_method: bool,
    /// Those for one type of `this` come first. Weak, because a function's own bytecode may hold this site.
    pub functions: Vec<Weak<Closure>>,
    pub natives: Vec<Native>,
    /// The host has a function of this name.
    pub is_hosted: bool,
    /// The types of first argument that it may change in place.
    pub changes: Types,
    /// Those of them that it changes even if it calls no script.
    pub changes_natively: Types,
    pub runs_code: bool,
    /// A module that is only known when the code runs.
    pub late: Option<Path>,
}

impl Site {
    fn unknown(name: Str, is_method: bool) -> Self {
        let (functions, natives) = (vec![], vec![]);
        Self {
            name,
            is_method,
            functions,
            natives,
            is_hosted: false,
            changes: Types::NONE,
            changes_natively: Types::NONE,
            runs_code: false,
            late: None,
        }
    }

    /// For a function that has no name in code.
    pub fn of(native: Native) -> Arc<Self> {
        let runs_code = native.effect.runs_code();
        Arc::new(Self { natives: vec![native], runs_code, ..Self::unknown(Str::new(), false) })
    }

    pub fn intrinsic(effect: Effect, run: Run) -> Arc<Self> {
        Self::of(Native::variadic(0, effect, run))
    }

    /// Whether there is nothing to look up when it is called.
    pub fn is_plain(&self) -> bool {
        self.functions.is_empty() && self.late.is_none() && self.name != "call"
    }

    /// Whether it can only mean the built-in function `name`.
    pub fn is_built_in(&self, name: &str) -> bool {
        self.name == name && self.functions.is_empty() && !self.is_hosted
    }
}

impl Library {
    pub(super) fn site(self: &Arc<Self>, call: &Signature) -> Arc<Site> {
        let resolve = || Arc::new(self.resolve(call.module.as_ref(), &call.name, call.arity, call.is_method));
        if self.is_sealed() { call.site.get_or_init(resolve).clone() } else { resolve() }
    }

    pub(super) fn resolve(self: &Arc<Self>, path: Option<&Path>, name: &Str, arity: usize, is_method: bool) -> Site {
        if let Some(path) = path {
            return match self.module(path) {
                Some(module) => qualified(&module, path, name, arity),
                None => Site { late: Some(path.clone()), runs_code: true, ..Site::unknown(name.clone(), false) },
            };
        }
        let mut site = Site::unknown(name.clone(), is_method);
        let fits =
            |body: &Body| body.parameters + usize::from(is_method) == arity && (is_method || body.this_type.is_none());
        let mut functions = self.functions(name);
        functions.retain(|(body, _)| fits(body));
        functions.sort_by_key(|(body, _)| body.this_type.is_none());
        site.functions = functions.iter().map(|(_, function)| Arc::downgrade(function)).collect();
        site.runs_code = !functions.is_empty();
        if is_method && functions.iter().any(|(body, _)| self.changes_this(body)) {
            site.changes = Types::ANY;
        }
        if functions.iter().any(|(body, _)| body.this_type.is_none()) && !is_method {
            return site;
        }
        site.natives = self.natives.named(name, arity);
        site.is_hosted = self.natives.is_hosted(name);
        site.changes_natively = self.natives.changes(name, arity);
        site.changes = site.changes | site.changes_natively;
        site.runs_code |= site.is_hosted || site.natives.iter().any(|native| native.effect.runs_code());
        // A map's property may hold a closure, which is then the method.
        if is_method && (self.has_property(name) || site.natives.is_empty() && functions.is_empty()) {
            site.runs_code |= self.has_closures();
            site.changes = site.changes | if self.may_change_this() { Types::MAP } else { Types::NONE };
        }
        if is_method && name == "call" && arity > 1 && self.may_change_this() {
            site.changes = !Types::CLOSURE;
        }
        site
    }

    /// It may, if it gives `this` to anything but a native that leaves it alone.
    pub(super) fn changes_this(self: &Arc<Self>, body: &Body) -> bool {
        let may_change = |call: &Signature| {
            self.natives.changes(&call.name, call.arity) != Types::NONE
                || call.is_method && call.name == "call"
                || call.is_method && (self.has_property(&call.name) || !self.functions(&call.name).is_empty())
        };
        let this = body.this.map(|this| &body.variables[this]);
        this.is_some_and(|it| it.is_assigned || it.is_updated || it.receives.iter().any(|(call, _)| may_change(call)))
    }
}

pub(super) fn qualified(module: &Module, path: &Path, name: &Str, arity: usize) -> Site {
    let mut site = Site::unknown(path.qualify(name).into(), false);
    match module {
        Module::Plugin(plugin) => {
            let found = plugin.functions().iter().filter(|function| function.name() == name.as_str());
            site.natives = found.map(|function| Native::of_plugin(function.clone())).collect();
        }
        Module::Script(library) => {
            let fits = |body: &Body| body.parameters == arity && !body.is_private && body.this_type.is_none();
            let found = library.own_functions(name).into_iter().filter(|(body, _)| fits(body));
            (site.functions, site.runs_code) = (found.map(|(_, function)| Arc::downgrade(&function)).collect(), true);
        }
        Module::Global(_) => {}
    }
    site
}
