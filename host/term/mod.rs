//! The terms that a tutor works on: immutable trees that share their parts. Knows nothing of Rhai or of strategies.

pub(crate) mod number;
mod print;
pub(crate) mod read;

use crate::limits::deeper;
use dashu_int::IBig;
use dashu_int::ops::BitTest;
use rustc_hash::FxBuildHasher;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

pub(crate) type Name = Arc<str>;

/// Argument numbers from 1; empty for the whole term.
pub(crate) type Position = Vec<u32>;

#[derive(Clone)]
pub(crate) struct Term(Arc<Node>);

struct Node {
    head: Head,
    args: Box<[Term]>,
    hash: u64,
    size: u64,
    /// A bit for each head inside, so that matching can skip a part that lacks one.
    heads: u64,
    depth: u32,
    /// It is made of integers and the operators of arithmetic.
    is_numeric: bool,
    has_variables: bool,
    has_placeholders: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Head {
    Integer(IBig),
    Symbol(Name),
    Function(Name),
    List,
    Operator(Operator),
    Variable(Variable),
    /// `$xs...`, in patterns.
    Run {
        slot: u32,
        may_be_empty: bool,
    },
    /// Stands for an argument that the student is free to choose. It acts as a symbol that occurs nowhere else.
    Placeholder(Name),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Equals,
    Plus,
    Minus,
    Times,
    Over,
    Negate,
    Power,
}

/// A cell of the current frame, or of the interleaving at `level`. The longer it lives, the earlier it sorts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Variable {
    pub level: u32,
    pub index: u32,
}

impl Variable {
    pub const LOCAL: u32 = u32::MAX;

    pub fn local(index: usize) -> Self {
        Self { level: Self::LOCAL, index: index as u32 }
    }

    pub fn is_local(self) -> bool {
        self.level == Self::LOCAL
    }
}

impl Operator {
    pub const INFIX: [Self; 6] = [Self::Equals, Self::Plus, Self::Minus, Self::Times, Self::Over, Self::Power];

    pub fn sign(self) -> &'static str {
        match self {
            Self::Equals => "=",
            Self::Plus => "+",
            Self::Minus | Self::Negate => "-",
            Self::Times => "*",
            Self::Over => "/",
            Self::Power => "^",
        }
    }

    /// Higher binds tighter.
    fn precedence(self) -> u8 {
        match self {
            Self::Equals => 1,
            Self::Plus | Self::Minus => 2,
            Self::Times | Self::Over => 3,
            Self::Negate => 4,
            Self::Power => 5,
        }
    }

    /// The loosest precedence that its last operand may have without brackets.
    fn right_precedence(self) -> u8 {
        match self {
            Self::Negate | Self::Power => Self::Negate.precedence(),
            _ => self.precedence() + 1,
        }
    }
}

impl Term {
    /// A minus before a positive integer gives the negative integer, so that `-2` has one form.
    pub fn new(head: Head, args: Vec<Term>) -> Self {
        if let (Head::Operator(Operator::Negate), [operand]) = (&head, args.as_slice())
            && let Some(number) = operand.as_integer().filter(|&number| *number > IBig::ZERO)
        {
            return Self::integer(-number);
        }
        let own = FxBuildHasher.hash_one(&head);
        let (size, heads) = match &head {
            Head::Integer(number) => (number::cost(number.bit_len() as u64), 1 << (own % 16)),
            Head::Variable(_) | Head::Run { .. } | Head::Operator(Operator::Negate) => (1, 0),
            _ => (1, 1 << (16 + own % 48)),
        };
        Self(Arc::new(Node {
            hash: FxBuildHasher.hash_one((own, &args)),
            size: args.iter().fold(size, |size, arg| size.saturating_add(arg.size())),
            heads: args.iter().fold(heads, |heads, arg| heads | arg.0.heads),
            depth: args.iter().map(|arg| arg.0.depth.saturating_add(1)).max().unwrap_or(0),
            is_numeric: matches!(head, Head::Integer(_) | Head::Operator(_))
                && head != Head::Operator(Operator::Equals)
                && args.iter().all(|arg| arg.0.is_numeric),
            has_variables: matches!(head, Head::Variable(_) | Head::Run { .. }) || args.iter().any(Term::has_variables),
            has_placeholders: matches!(head, Head::Placeholder(_)) || args.iter().any(Term::has_placeholders),
            head,
            args: args.into(),
        }))
    }

    pub fn leaf(head: Head) -> Self {
        Self::new(head, vec![])
    }

    pub fn integer(number: impl Into<IBig>) -> Self {
        Self::leaf(Head::Integer(number.into()))
    }

    pub fn variable(variable: Variable) -> Self {
        Self::leaf(Head::Variable(variable))
    }

    pub fn local(index: usize) -> Self {
        Self::variable(Variable::local(index))
    }

    pub fn list(items: Vec<Term>) -> Self {
        Self::new(Head::List, items)
    }

    pub fn operation(operator: Operator, operands: Vec<Term>) -> Self {
        Self::new(Head::Operator(operator), operands)
    }

    /// `name(args)`, or just `name` if there are none.
    pub fn call(name: Name, args: Vec<Term>) -> Self {
        Self::new(if args.is_empty() { Head::Symbol(name) } else { Head::Function(name) }, args)
    }

    pub fn of_position(position: &[u32]) -> Self {
        Self::list(position.iter().map(|&number| Self::integer(number)).collect())
    }

    pub fn head(&self) -> &Head {
        &self.0.head
    }

    pub fn args(&self) -> &[Term] {
        &self.0.args
    }

    /// About what it costs to walk through it and to compute with its numbers.
    pub fn size(&self) -> u64 {
        self.0.size
    }

    /// How many levels lie below it.
    pub fn depth(&self) -> u64 {
        self.0.depth.into()
    }

    pub fn has_variables(&self) -> bool {
        self.0.has_variables
    }

    pub fn has_runs(&self) -> bool {
        self.parts().any(|part| matches!(part.head(), Head::Run { .. }))
    }

    pub fn has_placeholders(&self) -> bool {
        self.0.has_placeholders
    }

    /// False only if `pattern` matches nowhere in it.
    pub fn may_hold(&self, pattern: &Term) -> bool {
        pattern.0.heads & !self.0.heads == 0
    }

    pub fn name(&self) -> Option<&Name> {
        if let Head::Symbol(name) | Head::Function(name) = self.head() { Some(name) } else { None }
    }

    pub fn as_integer(&self) -> Option<&IBig> {
        if let Head::Integer(number) = self.head() { Some(number) } else { None }
    }

    pub fn as_small_integer(&self) -> Option<i64> {
        self.as_integer()?.try_into().ok()
    }

    pub fn as_variable(&self) -> Option<Variable> {
        if let Head::Variable(variable) = self.head() { Some(*variable) } else { None }
    }

    pub fn as_position(&self) -> Option<Position> {
        let number = |item: &Term| u32::try_from(item.as_integer()?).ok().filter(|&number| number > 0);
        (*self.head() == Head::List).then(|| self.args().iter().map(number).collect())?
    }

    /// What follows the minus of `-x` or of `-2`.
    pub fn negated(&self) -> Option<Term> {
        match self.head() {
            Head::Operator(Operator::Negate) => Some(self.args()[0].clone()),
            Head::Integer(number) if *number < IBig::ZERO => Some(Self::integer(-number)),
            _ => None,
        }
    }

    pub fn at(&self, position: &[u32]) -> Option<&Term> {
        position.iter().try_fold(self, |term, &number| term.args().get(number as usize - 1))
    }

    /// This term with `part` at `position`, which must exist.
    pub fn with(&self, position: &[u32], part: Term) -> Term {
        let Some((&number, inner)) = position.split_first() else { return part };
        let mut args = self.args().to_vec();
        args[number as usize - 1] = deeper(|| args[number as usize - 1].with(inner, part));
        Self::new(self.head().clone(), args)
    }

    /// This term and all inside it, in pre-order.
    pub fn parts(&self) -> impl Iterator<Item = &Term> {
        let mut pending = vec![self];
        std::iter::from_fn(move || pending.pop().inspect(|term| pending.extend(term.args().iter().rev())))
    }

    pub fn substitute(&self, value: &mut impl FnMut(Variable) -> Term) -> Term {
        match self.head() {
            _ if !self.has_variables() => self.clone(),
            Head::Variable(variable) => value(*variable),
            head => deeper(|| Self::new(head.clone(), self.args().iter().map(|arg| arg.substitute(value)).collect())),
        }
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || (self.0.hash == other.0.hash && self.head() == other.head() && deeper(|| self.args() == other.args()))
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if self.size > 64 {
            deeper(|| drop(std::mem::take(&mut self.args)));
        }
    }
}
