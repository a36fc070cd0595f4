//! Calls Rhai's standard functions and those of the host. None of them can reach a file or wait.

use super::{Native, Natives, SharedModule};
use crate::limits::with_stack;
use crate::script::context::with_context;
use crate::script::fault::{Outcome, not_found, throw};
use crate::script::machine::At;
use crate::script::read::{DEEPEST_EXPRESSION, READER};
use crate::script::value::{Str, Types, Value};
use crate::text::{Diagnostic, ErrorKind};
use rhai::packages::{Package, StandardPackage};
use rhai::{AST, Blob, Caches, Dynamic, Engine, EvalAltResult, EvalContext, FuncRegistration, INT, Module, RhaiFunc};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::any::TypeId;
use std::sync::{Arc, LazyLock, Weak};

/// Native stack for each level of a value, which Rhai copies and frees by recursion.
const STACK_FOR_A_LEVEL: usize = if cfg!(debug_assertions) { 2048 } else { 640 };

/// The functions of Rhai's that change their first argument, by its types.
const CHANGERS: [(Types, &str); 5] = [
    (Types::ARRAY, "sort sort_desc"),
    (Types::STR.or(Types::CHAR), "append clear crop make_lower make_upper pad pop remove replace set trim truncate"),
    (Types::INT, "set_bit set_bits"),
    (Types::ANY, "set_tag"),
    (
        Types::OTHER,
        "append chop clear drain insert pad pop push remove retain reverse set shift splice split truncate write_ascii \
         write_be write_le write_utf8",
    ),
];

static STANDARD: LazyLock<SharedModule> = LazyLock::new(|| StandardPackage::new().as_shared_module());
static GUARDED: LazyLock<SharedModule> = LazyLock::new(|| guarded().into());

/// Where Rhai has found functions so far, for each engine. Without them most of a call goes into looking.
pub(in crate::script) type RhaiCaches = Vec<(Weak<Natives>, Box<Caches>)>;

/// The functions that the embedding program adds.
#[derive(Clone, Default)]
pub(crate) struct Hosted {
    module: SharedModule,
    /// Each with its parameters, and whether the first is a reference.
    signatures: Vec<(String, Vec<TypeId>, bool)>,
    /// Those that take any arguments, as they are.
    pub variadic: FxHashMap<String, Native>,
}

impl Hosted {
    pub fn has(&self, name: &str) -> bool {
        self.variadic.contains_key(name) || self.signatures.iter().any(|(known, ..)| known == name)
    }

    pub fn add(&mut self, name: &str, parameters: &[TypeId], function: RhaiFunc) {
        self.signatures.push((name.into(), parameters.into(), function.is_method()));
        FuncRegistration::new(name).set_into_module_raw(Arc::make_mut(&mut self.module), parameters, function);
    }
}

fn fits(parameter: TypeId, value: &Value) -> bool {
    let is_given = match value {
        Value::Str(_) => [TypeId::of::<Str>(), TypeId::of::<String>(), TypeId::of::<&str>()].contains(&parameter),
        Value::Array(_) => parameter == TypeId::of::<rhai::Array>(),
        Value::Map(_) => parameter == TypeId::of::<rhai::Map>(),
        other => parameter == other.to_dynamic().type_id(),
    };
    is_given || parameter == TypeId::of::<Dynamic>()
}

/// Lends `work` the values as Rhai's, on a stack that is deep enough for them.
pub(super) fn with_dynamics<T>(values: &[Value], work: impl FnOnce(&mut [Dynamic]) -> T) -> T {
    let depth = values.iter().map(Value::depth).max().unwrap_or(0);
    let lend = || work(&mut values.iter().map(Value::to_dynamic).collect::<SmallVec<[_; 4]>>());
    if depth < 16 { lend() } else { with_stack((depth + 256) * STACK_FOR_A_LEVEL, lend) }
}

impl Natives {
    pub(super) fn engine(&self) -> &Engine {
        self.engine.get_or_init(|| {
            let mut engine = Engine::new_raw();
            let modules = [STANDARD.clone(), GUARDED.clone()].into_iter().chain(self.module.map(|make| make().into()));
            modules.chain([self.hosted.module.clone()]).for_each(|module| _ = engine.register_global_module(module));
            // `parse_json` reads its text as an expression.
            engine.set_max_expr_depths(DEEPEST_EXPRESSION, DEEPEST_EXPRESSION).set_max_strings_interned(0);
            engine.disable_symbol("eval");
            engine
        })
    }

    pub(in crate::script) fn is_hosted(&self, name: &str) -> bool {
        self.hosted.has(name)
    }

    /// Whether a function of the host takes these arguments.
    pub(in crate::script) fn hosts(&self, name: &str, arguments: &[Value]) -> bool {
        self.hosted.signatures.iter().any(|(known, parameters, _)| {
            known == name
                && parameters.len() == arguments.len()
                && parameters.iter().zip(arguments).all(|(a, b)| fits(*a, b))
        })
    }

    pub(super) fn rhai_changes(&self, name: &str, arity: usize) -> Types {
        if self.hosted.variadic.contains_key(name) {
            return Types::NONE;
        }
        if self.hosted.signatures.iter().any(|(known, _, is_reference)| known == name && *is_reference) {
            return Types::ANY;
        }
        let found = CHANGERS.iter().filter(|(_, names)| names.split(' ').any(|known| known == name));
        found.filter(|_| name != "set" || arity == 3).fold(Types::NONE, |all, (types, _)| all | *types)
    }
}

impl At<'_> {
    /// If it `changes` its first argument, that is put back. The others stay as they are.
    pub(in crate::script) fn call_rhai(&self, name: &str, arguments: &mut [Value], changes: bool) -> Outcome {
        let (natives, caches) = (&self.origin.natives, &self.context.caches);
        let own = caches.borrow().iter().position(|(known, _)| known.as_ptr() == Arc::as_ptr(natives));
        let (key, mut cache) =
            own.map_or_else(|| (Arc::downgrade(natives), Box::default()), |at| caches.borrow_mut().swap_remove(at));
        // A string that nothing else holds is changed where it is.
        let text = arguments.first_mut().filter(|first| changes && first.as_str().is_some()).map(Value::take);
        let (outcome, first) = with_dynamics(arguments, |dynamics| {
            if let Some(Value::Str(text)) = text {
                dynamics[0] = text.into();
            }
            let (engine, mut scope) = (natives.engine(), rhai::Scope::new());
            let mut global = engine.new_global_runtime_state();
            let mut references: SmallVec<[&mut Dynamic; 4]> = dynamics.iter_mut().collect();
            let mut evaluation = EvalContext::new(engine, &mut global, &mut cache, &mut scope, None);
            let outcome = evaluation.call_native_fn_raw(name, changes, &mut references).map(Value::from);
            (outcome, references.first_mut().filter(|_| changes).map(|first| Value::from(first.take())))
        });
        first.into_iter().for_each(|first| arguments[0] = first);
        let mut caches = caches.borrow_mut();
        caches.retain(|(known, _)| known.strong_count() > 0);
        caches.push((key, cache));
        self.context.operations.set(self.context.operations.get() + 3);
        outcome.map_err(|error| match &*error {
            // Rhai cannot name the types that it only carries.
            EvalAltResult::ErrorFunctionNotFound(said, _)
                if said.strip_prefix(name).is_some_and(|it| it.starts_with(" (")) =>
            {
                not_found(name, &*arguments)
            }
            _ => error.into(),
        })
    }

    /// What only Rhai's evaluator can do with one of its own values, called `a`, `b` and `c` in the code.
    pub(in crate::script) fn ask_rhai(&self, question: Question, values: &[Value]) -> Outcome {
        static CODES: LazyLock<[AST; 3]> = LazyLock::new(|| {
            let codes = ["a[b]", "a[b] = c; a", "let all = []; for item in a { all += [item]; } all"];
            codes.map(|code| READER.compile(code).expect("this is Rhai"))
        });
        with_dynamics(values, |dynamics| {
            let mut scope = ["a", "b", "c"].into_iter().zip(dynamics.iter_mut().map(Dynamic::take)).collect();
            let engine = self.origin.natives.engine();
            Ok(engine.eval_ast_with_scope::<Dynamic>(&mut scope, &CODES[question as usize])?.into())
        })
    }
}

pub(in crate::script) enum Question {
    Index,
    WithIndexSet,
    Items,
}

type Checked<T> = Result<T, Box<EvalAltResult>>;

/// One call that allocates `count` things must not get past the `memory` limit.
fn room_for(count: INT, each: usize) -> Checked<usize> {
    let count = u64::try_from(count).unwrap_or(0);
    let room = with_context(|context| context.meter.check_room(count.saturating_mul(each as u64)));
    room.map(|()| count as usize).map_err(|error| throw(error).into_rhai())
}

fn pad_text(text: &mut Str, length: INT, padding: &str) -> Checked<()> {
    let missing =
        room_for(length, padding.chars().map(char::len_utf8).max().unwrap_or(0))?.saturating_sub(text.chars().count());
    text.make_mut().extend(padding.chars().cycle().take(missing));
    Ok(())
}

fn replace(text: &mut Str, from: &str, to: &str) -> Checked<()> {
    if !text.is_empty() {
        room_for(text.matches(from).count() as INT, to.len())?;
        *text = text.replace(from, to).into();
    }
    Ok(())
}

/// Takes the place of standard functions that could wait, or allocate without bound.
fn guarded() -> Module {
    let mut module = Module::new();
    #[cfg(target_family = "wasm")]
    super::timestamps::add(&mut module);
    let awake =
        || -> Checked<()> { Err(throw(Diagnostic::error("scripts cannot sleep").of(ErrorKind::Input)).into_rhai()) };
    module.set_native_fn("sleep", move |_: INT| awake());
    module.set_native_fn("sleep", move |_: rhai::FLOAT| awake());
    module.set_native_fn("blob", |length: INT| Ok(vec![0u8; room_for(length, 1)?]));
    module.set_native_fn("blob", |length: INT, byte: INT| Ok(vec![byte as u8; room_for(length, 1)?]));
    module.set_native_fn("pad", |bytes: &mut Blob, length: INT, byte: INT| {
        room_for(length, 1).map(|length| bytes.resize(length.max(bytes.len()), byte as u8))
    });
    module.set_native_fn("pad", pad_text);
    module.set_native_fn("pad", |text: &mut Str, length: INT, padding: char| {
        pad_text(text, length, &padding.to_string())
    });
    module.set_native_fn("replace", replace);
    module.set_native_fn("replace", |text: &mut Str, from: char, to: &str| replace(text, &from.to_string(), to));
    module
}
