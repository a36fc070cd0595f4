//! Code as a tree in which each variable is a number. It says nothing of what free names and calls mean, so it
//! holds for any notation and any node.

use super::operators::{Binary, Unary};
use super::site::Site;
use super::value::{Str, Value};
use crate::text::Snippet;
use rhai::Position;
use std::sync::{Arc, OnceLock};

/// An index into the variables of a [`Body`].
pub(super) type Var = usize;

/// A function, a closure, or a whole piece of code.
pub(super) struct Body {
    pub text: Arc<Snippet>,
    pub name: Str,
    /// Where it opens.
    pub position: Position,
    /// The parameters come first.
    pub variables: Vec<Variable>,
    pub parameters: usize,
    pub this: Option<Var>,
    /// For `fn string.name()`.
    pub this_type: Option<Str>,
    pub is_private: bool,
    pub expr: Expr,
    /// About how many instructions it makes.
    pub size: usize,
    /// It has a `while`, `do` or `loop`, or a `for` over anything but a variable.
    pub has_loop: bool,
    /// Those of `calls` that stand in a loop.
    pub looped_calls: Vec<usize>,
    /// Its own calls; those of its closures are theirs.
    pub calls: Vec<Arc<Signature>>,
    pub closures: Vec<Arc<Body>>,
}

#[derive(Clone, Default)]
pub(super) struct Variable {
    pub name: Str,
    /// Where it is declared, or else first used.
    pub position: Position,
    /// Nothing here declares it. In a closure it may be a variable of the code around.
    pub is_free: bool,
    pub is_constant: bool,
    /// Declared outside every block.
    pub is_outermost: bool,
    pub is_read: bool,
    /// Read in a loop that it is declared outside of.
    pub is_read_again: bool,
    /// It is the left side of an assignment.
    pub is_assigned: bool,
    /// It is followed by `.` or `[`.
    pub is_opened: bool,
    /// A part of it is the left side of an assignment.
    pub is_updated: bool,
    pub is_captured: bool,
    /// The calls that may change it, each with whether it is only given a part of it.
    pub receives: Vec<(Arc<Signature>, bool)>,
}

/// All of a call but its arguments.
pub(super) struct Signature {
    pub module: Option<Path>,
    pub name: Str,
    /// A method's receiver counts.
    pub arity: usize,
    pub is_method: bool,
    pub position: Position,
    pub result: Use,
    /// The variable that the first argument is, or is a part of.
    pub receiver: Option<Str>,
    /// The first argument, if that is a string as it stands.
    pub literal: Option<Str>,
    /// What it stands for, once that cannot change.
    pub site: OnceLock<Arc<Site>>,
}

/// What becomes of the value of an expression.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Dropped,
    /// It is the value of the body.
    Returned,
    Operand,
}

/// What stands before `::`.
#[derive(Clone)]
pub(super) struct Path {
    /// The file, if an `import` in the same code names one outright as the first name.
    pub file: Option<Str>,
    pub names: Vec<Str>,
    pub position: Position,
}

/// An expression, and where to show that its value is wrong.
pub(super) type Placed = (Expr, Position);

pub(super) enum Expr {
    Constant(Value),
    Variable(Var, Position),
    Qualified(Path, Str),
    Array(Vec<Expr>),
    Map(Vec<Str>, Vec<Expr>),
    /// An interpolated string.
    Text(Vec<Expr>),
    Unary(Unary, Box<Expr>, Position),
    Binary(Binary, Box<[Expr; 2]>, Position),
    /// `||` if the first term that is `true` decides, and `&&` if the first that is `false`.
    Logic(bool, Vec<Placed>),
    Coalesce(Vec<Expr>),
    /// With whether a function may change its first argument in place.
    Call(Arc<Signature>, Vec<Expr>, bool),
    Chain(Box<Expr>, Vec<Link>),
    /// With the variable here that each of its free variables stands for, in order.
    Closure(Arc<Body>, Vec<Var>),
    Block(Vec<Expr>),
    Let(Var, Box<Expr>),
    Assign(Box<Assign>),
    If(Box<(Placed, Expr, Expr)>),
    Switch(Box<Switch>),
    Loop(Box<Loop>),
    For(Box<For>),
    Break(Box<Expr>),
    Continue,
    /// With the outermost variables that are in reach.
    Return(Box<Expr>, Vec<Var>),
    Throw(Box<Expr>, Position),
    Try(Box<(Expr, Option<Var>, Expr)>),
    /// Of a file whose name is computed, as this alias.
    Import(Box<Placed>, Str),
}

pub(super) struct Link {
    pub form: LinkForm,
    /// `?.` or `?[`
    pub is_optional: bool,
    pub position: Position,
}

pub(super) enum LinkForm {
    Property(Str),
    Index(Expr),
    Method(Arc<Signature>, Vec<Expr>),
}

pub(super) struct Assign {
    /// A variable, or a qualified name.
    pub root: Expr,
    pub links: Vec<Link>,
    pub operator: Option<Binary>,
    pub value: Expr,
    pub position: Position,
}

pub(super) struct Switch {
    pub subject: Expr,
    /// In the order in which they are tried, each with its guard and the number of its arm.
    pub cases: Vec<(Case, Option<Placed>, usize)>,
    pub arms: Vec<Expr>,
    pub default: Option<usize>,
}

pub(super) enum Case {
    Same(Value),
    /// A range.
    Within(Value),
}

pub(super) struct Loop {
    /// With the answer that lets it go on.
    pub condition: Option<(Placed, bool)>,
    pub tests_first: bool,
    pub body: Expr,
    pub position: Position,
}

pub(super) struct For {
    pub item: Var,
    pub counter: Option<Var>,
    pub source: Placed,
    pub body: Expr,
    pub position: Position,
}

impl Body {
    /// Itself and the closures in it, at any depth.
    pub fn with_closures(&self) -> Vec<&Body> {
        let mut all = vec![self];
        let mut done = 0;
        while let Some(&body) = all.get(done) {
            all.extend(body.closures.iter().map(|closure| &**closure));
            done += 1;
        }
        all
    }

    pub fn free_variables(&self) -> impl Iterator<Item = &Variable> {
        self.variables.iter().filter(|variable| variable.is_free)
    }
}

impl Path {
    pub fn first(&self) -> Self {
        Self { names: self.names[..1].to_vec(), ..self.clone() }
    }

    pub fn qualify(&self, name: &str) -> String {
        self.names.iter().map(Str::as_str).chain([name]).collect::<Vec<_>>().join("::")
    }
}
