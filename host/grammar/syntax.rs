//! Rules as they are written, in any format.

use super::CharSet;
use crate::text::{Diagnostic, Place, Snippet};

/// A rule expression and where it stands.
#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub form: Form,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    /// `"text"` or `"text"i`
    Literal {
        text: String,
        any_case: bool,
    },
    /// `[a-z]` or `.`, and how messages show it.
    Class {
        set: CharSet,
        shown: String,
    },
    /// `/regex/`, as [`Regex`](super::Regex) reads it.
    Regex(String),
    /// `name`, `other.name` or `name(a, b)`; also the built-in terminals.
    Call {
        name: String,
        arguments: Vec<Argument>,
    },
    Sequence(Vec<Expr>),
    Choice(Vec<Expr>),
    /// `a // b`, in strategies only.
    Interleave(Vec<Expr>),
    /// `a?`, or `a??` if lazy.
    Optional {
        item: Box<Expr>,
        lazy: bool,
    },
    /// `a*`, `a+`, `a{2,5}`, `a ++ sep` and the like.
    Repeat {
        item: Box<Expr>,
        min: u32,
        max: Option<u32>,
        lazy: bool,
        separator: Option<Box<Expr>>,
    },
    /// `a{$n}`
    Counted {
        item: Box<Expr>,
        variable: String,
    },
    /// `&a`, or `!a` if negative.
    Look {
        item: Box<Expr>,
        negative: bool,
    },
    /// `name:a`
    Capture {
        name: String,
        item: Box<Expr>,
    },
    /// `{ rhai }`
    Code(Snippet),
    /// `$name`
    Variable(String),
    /// `${ rhai }`
    Computed(Snippet),
    /// `~`
    Adjacent,
    /// Says how the item is written as XML; it changes nothing else.
    Marked {
        mark: Mark,
        item: Box<Expr>,
    },
    /// Something that cannot be run, such as a prose value in ABNF: this is the error if the start can reach it.
    Unsupported(Box<Diagnostic>),
}

#[derive(Clone, Debug)]
pub(crate) enum Argument {
    /// A rule expression, which may be just a variable.
    Rule(Expr),
    Integer(i64),
    /// `{ rhai }`
    Code(Snippet),
    /// The text of a term, in strategies only.
    Term(Snippet),
}

/// How a piece is written as XML: the marks of Invisible XML.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mark {
    Element,
    Attribute,
    /// On a rule, its content stands in its place; on a terminal, the text is left out.
    Hidden,
    /// This text is written in the place of an empty item.
    Insert(String),
}

/// One of a rule's own alternatives.
#[derive(Clone, Debug)]
pub(crate) struct Alternative {
    pub expr: Expr,
    pub label: Option<String>,
    /// Under written precedence, it associates to the right.
    pub leans_right: bool,
}

impl Alternative {
    pub fn new(expr: Expr, label: Option<String>) -> Self {
        Self { expr, label, leans_right: false }
    }
}

impl Form {
    pub fn is_super(&self) -> bool {
        matches!(self, Form::Call { name, arguments } if name == "super" && arguments.is_empty())
    }
}

impl Expr {
    pub fn new(form: Form, place: Place) -> Self {
        Self { form, place }
    }

    /// The expressions directly inside this one, in written order.
    pub fn children(&self) -> Vec<&Expr> {
        match &self.form {
            Form::Sequence(items) | Form::Choice(items) | Form::Interleave(items) => items.iter().collect(),
            Form::Repeat { item, separator, .. } => std::iter::once(&**item).chain(separator.as_deref()).collect(),
            Form::Optional { item, .. }
            | Form::Counted { item, .. }
            | Form::Look { item, .. }
            | Form::Capture { item, .. }
            | Form::Marked { item, .. } => vec![item],
            Form::Call { arguments, .. } => arguments
                .iter()
                .filter_map(|argument| if let Argument::Rule(expr) = argument { Some(expr) } else { None })
                .collect(),
            _ => vec![],
        }
    }

    pub fn children_mut(&mut self) -> Vec<&mut Expr> {
        match &mut self.form {
            Form::Sequence(items) | Form::Choice(items) | Form::Interleave(items) => items.iter_mut().collect(),
            Form::Repeat { item, separator, .. } => {
                std::iter::once(&mut **item).chain(separator.as_deref_mut()).collect()
            }
            Form::Optional { item, .. }
            | Form::Counted { item, .. }
            | Form::Look { item, .. }
            | Form::Capture { item, .. }
            | Form::Marked { item, .. } => vec![item],
            Form::Call { arguments, .. } => arguments
                .iter_mut()
                .filter_map(|argument| if let Argument::Rule(expr) = argument { Some(expr) } else { None })
                .collect(),
            _ => vec![],
        }
    }

    /// Visits this expression and all inside it, outermost first.
    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Expr)) {
        visitor(self);
        self.children().into_iter().for_each(|child| child.visit(visitor));
    }

    /// Changes this expression and all inside it, innermost first.
    pub fn edit(&mut self, editor: &mut impl FnMut(&mut Expr)) {
        self.children_mut().into_iter().for_each(|child| child.edit(editor));
        editor(self);
    }

    /// Whether this expression, or one inside it, passes `test`.
    pub fn any(&self, test: &impl Fn(&Form) -> bool) -> bool {
        test(&self.form) || self.children().into_iter().any(|child| child.any(test))
    }
}
