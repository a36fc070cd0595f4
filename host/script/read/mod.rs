//! Has Rhai parse code, and turns its syntax tree into [`ir`](super::ir).

mod expression;
mod statement;

use super::ir::{Body, Expr, Path, Signature, Use, Var, Variable};
use super::value::{Str, Value};
use super::wording::syntax_error;
use crate::grammar::CodeNames;
use crate::text::{Result, Snippet};
use rhai::{AST, ASTNode, Engine, Module, OptimizationLevel, Position, ScriptFuncDef, Stmt};
use rustc_hash::FxHashMap;
use std::sync::{Arc, LazyLock};

pub(super) const DEEPEST_EXPRESSION: usize = 300;
/// Native stack for a walk over code that is nested that deep.
pub(super) const STACK: usize = if cfg!(debug_assertions) { 6 << 20 } else { 1 << 20 };

pub(super) static READER: LazyLock<Engine> = LazyLock::new(|| {
    let mut engine = Engine::new_raw();
    engine.set_optimization_level(OptimizationLevel::None).set_max_expr_depths(DEEPEST_EXPRESSION, DEEPEST_EXPRESSION);
    engine.disable_symbol("eval").set_max_strings_interned(0);
    #[cfg(target_family = "wasm")]
    engine.register_type_with_name::<super::natives::timestamps::Timestamp>("timestamp");
    engine
});

/// A piece of code, and the functions that it defines.
pub(crate) struct Script {
    pub(super) body: Arc<Body>,
    pub(super) functions: Vec<Arc<Body>>,
    pub(super) facts: Facts,
    /// A change to one of its variables outlasts it.
    pub(super) has_lasting_variables: bool,
}

/// What stands in a script, in all its bodies.
#[derive(Default)]
pub(super) struct Facts {
    pub imports: Vec<Import>,
    /// Each variable, and the name that it gets.
    pub exports: Vec<(Str, Str)>,
    /// What stands before each `::`.
    pub paths: Vec<Path>,
    /// The keys in map literals and assignments, any of which may come to hold a method.
    pub properties: Vec<Str>,
    pub strings: Vec<Str>,
    /// It asks for a node's parent or ancestor.
    pub looks_outwards: bool,
    pub reads_comments: bool,
    /// The sites that `leave` is given, with `None` for one that is computed.
    pub exits: Vec<Option<Str>>,
}

#[derive(Clone)]
pub(super) struct Import {
    /// `None` if it is computed.
    pub file: Option<Str>,
    pub alias: Str,
    pub position: Position,
    pub is_outermost: bool,
}

struct Reader<'a> {
    text: Arc<Snippet>,
    definitions: FxHashMap<&'a str, &'a Arc<ScriptFuncDef>>,
    /// The bodies being read, each a closure in the one before.
    open: Vec<Open>,
    /// The imports in reach.
    aliases: Vec<Import>,
    facts: Facts,
}

struct Open {
    body: Body,
    /// The variables in reach, each with the number of loops around its declaration.
    reach: Vec<(Var, usize)>,
    blocks: usize,
    loops: usize,
}

impl Script {
    /// `names` are variables that it will be given, for the advice on a mistake.
    pub fn read(code: &Snippet, names: &[&str]) -> Result<Self> {
        let ast = READER.compile(code.text()).map_err(|why| syntax_error(code, &why, names))?;
        let definitions = ast.iter_fn_def().map(|function| (function.name.as_str(), function)).collect();
        let mut reader = Reader {
            text: Arc::new(code.clone()),
            definitions,
            open: vec![],
            aliases: vec![],
            facts: Facts::default(),
        };
        let body = Arc::new(reader.body(None, &[], ast.statements()));
        let mut named: Vec<_> = ast.iter_fn_def().filter(|function| !is_closure(&function.name)).collect();
        named.sort_by_key(|function| function.body.start_position());
        let function = |function: &Arc<ScriptFuncDef>| {
            Arc::new(reader.body(Some(function), &function.params, &statements_of(function)))
        };
        let functions = named.into_iter().map(function).collect();
        Ok(Self { body, functions, facts: reader.facts, has_lasting_variables: false })
    }

    pub fn defines(&self, function: &str) -> bool {
        self.functions.iter().any(|body| body.name == function)
    }

    pub(super) fn bodies(&self) -> impl Iterator<Item = &Body> {
        [&self.body].into_iter().chain(&self.functions).flat_map(|body| body.with_closures())
    }

    /// For each call of `function` that is not a method: its first argument, if that is a string as it stands.
    pub fn first_arguments(&self, function: &str) -> impl Iterator<Item = Option<&str>> {
        let calls = self.bodies().flat_map(|body| &body.calls).filter(move |call| call.name == function);
        calls.filter(|call| !call.is_method || call.literal.is_some()).map(|call| call.literal.as_deref())
    }

    pub fn strings(&self) -> impl Iterator<Item = &str> {
        self.facts.strings.iter().map(Str::as_str)
    }

    /// The variables that it takes from outside, and those that it leaves declared.
    pub fn variables(&self) -> impl Iterator<Item = Mention<'_>> {
        self.body.variables.iter().filter(|it| it.is_free || it.is_outermost).map(|variable| Mention {
            name: &variable.name,
            is_declared: !variable.is_free,
            is_read: variable.is_read,
            is_assigned: variable.is_assigned,
            is_opened: variable.is_opened,
        })
    }
}

/// How some code uses a variable.
pub(crate) struct Mention<'a> {
    pub name: &'a str,
    pub is_declared: bool,
    pub is_read: bool,
    pub is_assigned: bool,
    /// It is followed by `.` or `[`, which may change it in place.
    pub is_opened: bool,
}

pub(super) fn is_closure(name: &str) -> bool {
    name.starts_with("anon$")
}

/// Rhai exports no type for the body of a function, but a walk shows its statements.
fn statements_of(function: &Arc<ScriptFuncDef>) -> Vec<Stmt> {
    let (mut module, mut statements) = (Module::new(), Vec::new());
    module.set_script_fn(function.clone());
    AST::new([], module).walk(&mut |path| {
        statements.extend(if let [ASTNode::Stmt(statement)] = path { Some((*statement).clone()) } else { None });
        true
    });
    statements
}

impl Reader<'_> {
    fn body(&mut self, function: Option<&ScriptFuncDef>, parameters: &[Str], statements: &[Stmt]) -> Body {
        let position = function.map_or(Position::NONE, |function| function.body.start_position());
        let body = Body {
            text: self.text.clone(),
            name: function.map(|function| function.name.clone()).unwrap_or_default(),
            position,
            variables: vec![],
            parameters: parameters.len(),
            this: None,
            this_type: function.and_then(|function| function.this_type.clone()),
            is_private: function.is_some_and(|function| function.access.is_private()),
            expr: Expr::Constant(Value::Unit),
            size: 0,
            has_loop: false,
            looped_calls: vec![],
            calls: vec![],
            closures: vec![],
        };
        self.open.push(Open { body, reach: vec![], blocks: usize::from(function.is_some()), loops: 0 });
        parameters.iter().for_each(|name| _ = self.declare(name, position));
        let aliases = self.aliases.len();
        let block = Expr::Block(self.statements(statements, Use::Returned));
        let expr = Expr::Return(block.into(), self.outermost());
        // What a script imports outside its blocks is in reach of its functions.
        self.aliases.truncate(if function.is_some() { aliases } else { self.aliases.len() });
        Body { expr, ..self.open.pop().expect("it was pushed above").body }
    }

    fn open(&mut self) -> &mut Open {
        self.open.last_mut().expect("a body is being read")
    }

    fn variable(&mut self, variable: Var) -> &mut Variable {
        &mut self.open().body.variables[variable]
    }

    fn declare(&mut self, name: &Str, position: Position) -> Var {
        let open = self.open();
        let variable = Variable { name: name.clone(), position, is_outermost: open.blocks == 0, ..Variable::default() };
        open.body.variables.push(variable);
        open.reach.push((open.body.variables.len() - 1, open.loops));
        open.body.variables.len() - 1
    }

    /// The variable of that name, which is free if none is in reach.
    fn find(&mut self, name: &str, position: Position) -> Var {
        let open = self.open();
        let variables = &mut open.body.variables;
        let declared = open.reach.iter().rev().find(|(variable, _)| variables[*variable].name == name).copied();
        let (variable, loops) = declared.unwrap_or_else(|| {
            let known = variables.iter().position(|it| it.name == name && (it.is_free || name == "this"));
            let new = || Variable { name: name.into(), position, is_free: name != "this", ..Variable::default() };
            variables.extend(known.is_none().then(new));
            (known.unwrap_or(variables.len() - 1), 0)
        });
        variables[variable].is_read_again |= open.loops > loops;
        open.body.this = open.body.this.or((name == "this").then_some(variable));
        variable
    }

    fn outermost(&mut self) -> Vec<Var> {
        let open = self.open();
        open.reach.iter().map(|(variable, _)| *variable).filter(|&it| open.body.variables[it].is_outermost).collect()
    }

    /// Forgets afterwards what `read` declares.
    fn scoped<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let (aliases, reach) = (self.aliases.len(), self.open().reach.len());
        self.open().blocks += 1;
        let result = read(self);
        self.open().blocks -= 1;
        self.open().reach.truncate(reach);
        self.aliases.truncate(aliases);
        result
    }

    /// Rhai makes what it captures the first `captures` parameters. Here those are its free variables.
    fn closure(&mut self, name: &str, captures: usize) -> Expr {
        let function = self.definitions[name];
        let body = Arc::new(self.body(Some(function), &function.params[captures..], &statements_of(function)));
        let capture = |inner: &Variable| {
            let found = self.find(&inner.name, inner.position);
            let outer = self.variable(found);
            outer.is_captured = true;
            outer.is_read |= inner.is_read;
            outer.is_assigned |= inner.is_assigned;
            outer.is_opened |= inner.is_opened;
            outer.is_updated |= inner.is_updated;
            outer.receives.extend(inner.receives.iter().cloned());
            found
        };
        let captured = body.free_variables().map(capture).collect();
        self.open().body.closures.push(body.clone());
        Expr::Closure(body, captured)
    }

    fn note_call(&mut self, signature: Signature) -> Arc<Signature> {
        let signature = Arc::new(signature);
        let Open { body, loops, .. } = self.open();
        body.looped_calls.extend((*loops > 0).then_some(body.calls.len()));
        body.calls.push(signature.clone());
        signature
    }
}

/// The names in a piece of code; none if it does not compile.
pub(crate) fn names_in(code: &Snippet) -> CodeNames {
    let mut names = CodeNames::default();
    for variable in Script::read(code, &[]).iter().flat_map(Script::variables) {
        (if variable.is_declared { &mut names.declared } else { &mut names.mentioned }).push(variable.name.into());
    }
    names
}

pub(crate) fn is_variable_name(name: &str) -> bool {
    READER.compile(format!("let {name} = 0; {name}")).is_ok_and(|ast| ast.statements().len() == 2)
}

/// How code writes a capture: one that Rhai reserves, such as that of a rule `var`, gets a `_`.
pub(crate) fn variable_for(capture: &str) -> String {
    if is_variable_name(capture) { capture.into() } else { format!("{capture}_") }
}
