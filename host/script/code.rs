//! The code of one notation, as the layers above see it.

use super::bytecode::Bytecode;
use super::context::{Context, with_context};
use super::ir::Body;
use super::library::{Kind, Library, Reach};
use super::modules::{BeforeImport, Importer};
use super::natives::Natives;
use super::read::Script;
use super::wording::place_of_function;
use crate::text::{Error, ErrorKind, Place, Result, Snippet};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

/// What the code of one notation can reach.
pub(crate) struct ScriptsBuilder {
    /// Where `import` may read.
    pub folder: Option<PathBuf>,
    pub before_import: BeforeImport,
    pub natives: Natives,
    /// Script files and `code`; later functions take the place of earlier ones.
    pub sources: Vec<Snippet>,
}

pub(crate) struct Scripts(pub(super) Arc<Library>);

pub(crate) struct ScriptFunction {
    pub name: String,
    pub parameters: Vec<String>,
    pub place: Place,
    body: Arc<Body>,
}

/// An action, a Code block, a `${…}` or a step. It is compiled when it first runs, by when all functions are known.
pub(crate) struct Code {
    pub(super) body: Arc<Body>,
    pub(super) library: Arc<Library>,
    pub(super) mode: Mode,
    /// Those of its given variables that it mentions, which is what it must be run with.
    pub inputs: Vec<String>,
    bytecode: OnceLock<Bytecode>,
    reach: OnceLock<Reach>,
}

/// What becomes of the variables of some code when it has run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    /// They are gone.
    Plain,
    /// [`Machine::take_kept`](super::Machine::take_kept) gives those that it has declared or may have changed.
    Keeping,
    /// The same, for the next `${…}` of its template alone.
    Template,
    /// Its inputs are cells, and what it declares is kept.
    Sharing,
    /// They become constants.
    Script,
}

impl ScriptsBuilder {
    /// Reads the scripts, and runs what they have outside their functions.
    pub fn build(self) -> Result<Scripts> {
        let library = Library::new(self.natives.into(), Kind::Notation(Importer::new(self.folder, self.before_import)));
        for source in &self.sources {
            with_context(|context| library.load(context, source)).map_err(|error| Error {
                kind: if error.kind == ErrorKind::Input { ErrorKind::Setup } else { error.kind },
                ..error
            })?;
            library.forget_bytecode();
        }
        library.seal();
        Ok(Scripts(library))
    }
}

impl Scripts {
    pub fn natives(&self) -> &Natives {
        &self.0.natives
    }

    pub fn has_constant(&self, name: &str) -> bool {
        self.0.global(&name.into()).is_some()
    }

    /// The script functions whose names start with `prefix`.
    pub fn functions(&self, prefix: &str) -> Vec<ScriptFunction> {
        let functions = self.0.all_functions().into_iter().filter(|body| body.name.starts_with(prefix));
        let function = |body: Arc<Body>| ScriptFunction {
            name: body.name.to_string(),
            parameters: body.variables[..body.parameters].iter().map(|it| it.name.to_string()).collect(),
            place: place_of_function(&body.text, &body.name, body.position),
            body,
        };
        functions.map(function).collect()
    }

    /// Code that sees the variables `names`.
    pub fn compile(&self, code: &Snippet, names: &[&str], mode: Mode) -> Result<Code> {
        let script = Arc::new(Script {
            has_lasting_variables: !matches!(mode, Mode::Plain | Mode::Template),
            ..Script::read(code, names)?
        });
        self.0.link(&script, names, &[], false)?;
        Ok(Code::new(script.body.clone(), &self.0, names, mode))
    }

    /// Code that sees these captures, with those that it must be run with.
    pub fn compile_action(&self, code: &Snippet, captures: &[&str]) -> Result<(Code, Vec<String>)> {
        let attempt = |variables: &[&str]| {
            let code = self.compile(code, variables, Mode::Plain)?;
            let inputs = captures.iter().zip(variables).filter(|(_, it)| code.inputs.iter().any(|input| input == *it));
            let inputs = inputs.map(|(capture, _)| capture.to_string()).collect();
            Ok((code, inputs))
        };
        // Only code that needs it is given `var_` for `var`, so that hides nothing else of that name.
        attempt(captures).or_else(|error: Error| {
            let variables: Vec<String> = captures.iter().map(|capture| super::variable_for(capture)).collect();
            if variables == captures {
                Err(error)
            } else {
                attempt(&Vec::from_iter(variables.iter().map(String::as_str)))
            }
        })
    }

    /// The body of a function as code, whose parameters are those of `names`, or `env` and `state` themselves.
    pub fn compile_function(&self, function: &ScriptFunction, names: &[&str]) -> Code {
        Code::new(function.body.clone(), &self.0, names, Mode::Plain)
    }

    fn may_use_state(&self, bodies: &[&Arc<Body>]) -> bool {
        let is_in_scripts = || {
            let scripts = self.0.read().scripts.clone();
            scripts.iter().flat_map(|it| it.bodies()).flat_map(Body::free_variables).any(|it| it.name == "state")
        };
        bodies.iter().map(|body| self.0.reach(body)).any(|reach| reach.state || reach.is_open && is_in_scripts())
    }

    /// Whether any code may look at what lies around a node, so that trees must be whole.
    pub fn look_outwards(&self) -> bool {
        self.0.anywhere(|contents| contents.scripts.iter().any(|script| script.facts.looks_outwards))
    }

    pub fn read_comments(&self) -> bool {
        self.0.anywhere(|contents| contents.scripts.iter().any(|script| script.facts.reads_comments))
    }

    /// The strings that `leave` may be given. If one is computed, that is any in the code.
    pub fn exits(&self) -> Vec<String> {
        let scripts: Vec<_> = self.0.with_modules().iter().flat_map(|it| it.read().scripts.clone()).collect();
        let written =
            scripts.iter().flat_map(|script| &script.facts.exits).map(|site| site.as_deref().map(String::from));
        let all = || scripts.iter().flat_map(|script| script.strings().map(String::from)).collect();
        written.collect::<Option<_>>().unwrap_or_else(all)
    }

    /// Whether this code may read `state`, whatever variables it is given.
    pub fn code_may_use_state(&self, code: &Snippet) -> bool {
        let Ok(script) = Script::read(code, &[]) else { return false };
        self.may_use_state(&[&script.body].into_iter().chain(&script.functions).collect::<Vec<_>>())
    }

    pub fn function_may_use_state(&self, function: &ScriptFunction) -> bool {
        self.may_use_state(&[&function.body])
    }
}

impl Code {
    pub(super) fn new(body: Arc<Body>, library: &Arc<Library>, names: &[&str], mode: Mode) -> Self {
        let given = body.variables.iter().enumerate().filter(|(index, it)| it.is_free || *index < body.parameters);
        let is_mentioned = |name: &&&str| given.clone().any(|(_, variable)| variable.name == **name);
        let inputs = names.iter().filter(is_mentioned).map(|name| name.to_string()).collect();
        Self { library: library.clone(), mode, inputs, bytecode: OnceLock::new(), reach: OnceLock::new(), body }
    }

    #[inline]
    pub(super) fn bytecode(&self, context: &Context) -> &Bytecode {
        self.bytecode.get_or_init(|| super::compile::code(context, self))
    }

    #[inline]
    pub(super) fn reach(&self) -> Reach {
        *self.reach.get_or_init(|| self.library.reach(&self.body))
    }

    /// Whether it matters what `state` is when it runs.
    #[inline]
    pub fn sees_state(&self) -> bool {
        self.reach().state || self.reach().is_open
    }

    /// Whether it matters which node is running.
    #[inline]
    pub fn needs_node(&self) -> bool {
        self.reach().node
    }

    /// Whether it has a loop that may run nodes any number of times.
    pub fn repeats_nodes(&self) -> bool {
        self.reach().repeats_nodes
    }
}
