//! The functions that no script defines. Those on arrays, maps and closures are written here, so that nothing is
//! copied to call them, and so are Notare's own. The rest of the standard library is Rhai's.

mod arrays;
mod callbacks;
mod effects;
mod language;
mod maps;
mod references;
mod rhai_functions;
mod text;
#[cfg(target_family = "wasm")]
pub(super) mod timestamps;

use super::context::Context;
use super::fault::Outcome;
use super::machine::{At, Machine};
use super::operators::Floats;
use super::value::{Types, Value};
use crate::plugin::{Function, Plugin};
use crate::text::{Diagnostic, ErrorKind, Place, Result};
pub(super) use arrays::position;
pub(crate) use effects::failure;
pub(super) use language::{Steps, intrinsics};
use rhai::{Engine, Module, Shared};
pub(crate) use rhai_functions::Hosted;
pub(super) use rhai_functions::{Question, RhaiCaches};
use rustc_hash::FxHashMap;
use std::sync::{Arc, LazyLock, OnceLock};
pub(super) use text::GIVING_FORMS;

/// `None` says that it is not for arguments of these types, and has left them as they were.
pub(super) type Run = fn(&mut Call, &mut [Value]) -> Outcome<Option<Value>>;
type Boxed = Arc<dyn Fn(&mut Call, &mut [Value]) -> Outcome<Option<Value>> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Native {
    arities: (usize, usize),
    /// The first arguments that it may be for.
    pub(super) receiver: Types,
    pub(super) effect: Effect,
    pub(super) run: Boxed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    /// Its result follows from its arguments, so it can be called while compiling.
    Pure,
    Impure,
    /// It may change its first argument.
    Changes,
    /// It is `fail`, which its action must answer for.
    Fails,
    /// It calls the closures or nodes that it is given.
    Calls,
    ChangesAndCalls,
    /// It may run formulas and triggers, each of which is an action of its own.
    Resumes,
    /// It may run any code.
    Runs,
}

/// What a native is called by.
pub(crate) struct Call<'a, 'c> {
    pub(super) machine: &'a mut Machine<'c>,
    pub(super) at: &'a At<'a>,
}

/// Those of one name are tried in order.
#[derive(Default)]
pub(crate) struct NativeTable(FxHashMap<&'static str, Vec<Native>>);

/// All that the code of one notation can call, apart from its scripts.
pub(crate) struct Natives {
    /// Those that need the notation.
    own: NativeTable,
    hosted: Arc<Hosted>,
    /// Makes further functions on Rhai's values.
    module: Option<fn() -> Module>,
    plugins: Vec<(String, Arc<Plugin>)>,
    pub(super) floats: Floats,
    /// Each with its number.
    pub namespaces: Vec<(String, usize)>,
    /// The notation has `[names]` or `[validate]`.
    pub has_checks: bool,
    /// Made when first needed: most of a small run's time would go into it.
    engine: OnceLock<Engine>,
}

static COMMON: LazyLock<NativeTable> = LazyLock::new(|| {
    let mut table = NativeTable::default();
    [references::add, callbacks::add, arrays::add, maps::add, text::add, effects::add, language::add]
        .iter()
        .for_each(|add| add(&mut table));
    table
});

/// Adds natives, each as its effect, its name, the types of its first argument, patterns for all, and its value.
macro_rules! natives {
    ($table:expr, $call:ident; $($effect:ident $name:literal $($types:ident)|+ [$($argument:pat),*] $(if $guard:expr)? => $value:expr;)*) => {
        $($table.add($name, $crate::script::Native::new(
            <[&str]>::len(&[$(stringify!($argument)),*]),
            $($crate::script::Types::$types)|+,
            $crate::script::Effect::$effect,
            #[allow(unreachable_code, clippy::diverging_sub_expression, reason = "some of them always fail")]
            move |$call, arguments| {
                let _ = &$call;
                match arguments {
                    [$($argument),*] $(if $guard)? => Ok(Some($crate::script::Value::from($value))),
                    _ => Ok(None),
                }
            },
        ));)*
    };
}
pub(crate) use natives;

impl Effect {
    pub(super) fn runs_code(self) -> bool {
        matches!(self, Self::Fails | Self::Calls | Self::ChangesAndCalls | Self::Resumes | Self::Runs)
    }
}

impl Call<'_, '_> {
    pub fn context(&self) -> &Context {
        self.at.context
    }
}

impl Native {
    pub fn new(
        arity: usize,
        receiver: Types,
        effect: Effect,
        run: impl Fn(&mut Call, &mut [Value]) -> Outcome<Option<Value>> + Send + Sync + 'static,
    ) -> Self {
        Self { arities: (arity, arity), receiver, effect, run: Arc::new(run) }
    }

    pub fn variadic(
        least: usize,
        effect: Effect,
        run: impl Fn(&mut Call, &mut [Value]) -> Outcome<Option<Value>> + Send + Sync + 'static,
    ) -> Self {
        Self { arities: (least, usize::MAX), ..Self::new(least, Types::ANY, effect, run) }
    }

    pub(super) fn of_plugin(function: Function) -> Self {
        Self::variadic(0, Effect::Impure, move |_, arguments| call_plugin(&function, arguments).map(Some))
    }
}

/// An error is the plugin's own message, or else names the function.
pub(crate) fn call_plugin(function: &Function, arguments: &[Value]) -> Outcome {
    match function.call_plain(arguments, Value::plain) {
        Some(returned) => Value::of_plugin(returned),
        None => {
            let arguments = arguments.iter().map(Value::detached).collect::<Outcome<Vec<_>>>()?;
            rhai_functions::with_dynamics(&arguments, |arguments| Ok(function.call(arguments)?.into()))
        }
    }
}

impl NativeTable {
    pub fn add(&mut self, name: &'static str, native: Native) {
        self.0.entry(name).or_default().push(native);
    }
}

impl Natives {
    pub fn new(
        own: NativeTable,
        hosted: Arc<Hosted>,
        module: Option<fn() -> Module>,
        plugins: Vec<(String, Arc<Plugin>)>,
        floats: Floats,
    ) -> Self {
        Self { own, hosted, module, plugins, floats, namespaces: vec![], has_checks: false, engine: OnceLock::new() }
    }

    pub fn namespace(&self, name: &str) -> Option<usize> {
        self.namespaces.iter().find(|(known, _)| known == name).map(|(_, number)| *number)
    }

    fn find(&self, name: &str, arity: usize) -> impl Iterator<Item = &Native> {
        // One of the host's that takes any arguments leaves none for the others.
        let hosted = self.hosted.variadic.get(name);
        let built_in = [&self.own, &*COMMON].map(|table| table.0.get(name).filter(|_| hosted.is_none()));
        let all = hosted.into_iter().chain(built_in.into_iter().flatten().flatten());
        all.filter(move |native| (native.arities.0..=native.arities.1).contains(&arity))
    }

    pub(super) fn named(&self, name: &str, arity: usize) -> Vec<Native> {
        self.find(name, arity).cloned().collect()
    }

    /// The types of first argument that a function of this name may change.
    pub(super) fn changes(&self, name: &str, arity: usize) -> Types {
        let changers =
            self.find(name, arity).filter(|it| matches!(it.effect, Effect::Changes | Effect::ChangesAndCalls));
        changers.fold(self.rhai_changes(name, arity), |types, native| types | native.receiver)
    }

    /// Of every function that it has.
    pub(super) fn names(&self) -> Vec<String> {
        let own = self.own.0.keys().chain(COMMON.0.keys()).map(|name| name.to_string());
        let own = own.chain(self.hosted.variadic.keys().cloned());
        own.chain(self.engine().collect_fn_metadata(None, |it| Some(it.metadata.name.to_string()), true)).collect()
    }

    pub(super) fn plugin(&self, name: &str) -> Option<&Arc<Plugin>> {
        self.plugins.iter().find(|(known, _)| known == name).map(|(_, plugin)| plugin)
    }

    /// The function that `plugin::function` names.
    pub fn plugin_function(&self, name: &str, arguments: Option<usize>, place: &Place) -> Result<Function> {
        let wrong = |message: String| Diagnostic::error(message).at(place.clone());
        let Some((plugin, wanted)) = name.split_once("::") else {
            return Err(wrong(format!("`{name}` must be written as plugin::function")).of(ErrorKind::Setup));
        };
        let Some(loaded) = self.plugin(plugin) else {
            return Err(wrong(format!("the plugin `{plugin}` is not listed"))
                .help(format!("add plugins = [\"{plugin}\"]"))
                .of(ErrorKind::Setup));
        };
        let Some(function) = loaded.functions().iter().find(|function| function.name() == wanted) else {
            let unknown = wrong(format!("the plugin `{plugin}` has no function `{wanted}`"));
            return Err(unknown.suggest(wanted, loaded.functions().iter().map(Function::name)).of(ErrorKind::Setup));
        };
        match function.arity().zip(arguments).filter(|(takes, given)| takes != given) {
            Some((takes, given)) => {
                let plural = if takes == 1 { "" } else { "s" };
                Err(wrong(format!("`{name}` takes {takes} argument{plural}, but is given {given}"))
                    .of(ErrorKind::Setup))
            }
            None => Ok(function.clone()),
        }
    }
}

pub(super) type SharedModule = Shared<Module>;
