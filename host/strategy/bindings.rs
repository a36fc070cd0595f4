//! The variables of a running strategy, and unification.
//!
//! A variable is a cell. Those of the current rule are local. Those that an interleaving shares between its sides
//! live at its level, counted from the outermost. No cell ever points to one that dies before it.

use crate::limits::deeper;
use crate::term::{Head, Operator, Term, Variable};
use std::sync::Arc;

pub(super) type Cells = Arc<[Option<Term>]>;

/// The cells of the interleavings around a rule, outermost first.
pub(super) type Shared = Vec<Cells>;

pub(super) struct Bindings {
    pub local: Vec<Option<Term>>,
    pub shared: Shared,
}

/// A term that can move to another frame: its local variables are numbered from 0 as they appear.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Portable {
    pub term: Term,
    pub variables: usize,
}

impl Bindings {
    pub fn new(frame: &[Option<Term>], shared: &[Cells]) -> Self {
        Self { local: frame.to_vec(), shared: shared.to_vec() }
    }

    pub fn blank(slots: usize, shared: &[Cells]) -> Self {
        Self { local: vec![None; slots], shared: shared.to_vec() }
    }

    /// A level that was not given counts as unbound, which leaves references to it as they are.
    pub fn get(&self, variable: Variable) -> Option<&Term> {
        let cells = if variable.is_local() { &self.local[..] } else { self.shared.get(variable.level as usize)? };
        cells.get(variable.index as usize)?.as_ref()
    }

    /// The cell that holds the variable's value, or would hold it.
    pub fn home(&self, mut variable: Variable) -> Variable {
        while let Some(next) = self.get(variable).and_then(Term::as_variable) {
            variable = next;
        }
        variable
    }

    pub fn set(&mut self, variable: Variable, value: Option<Term>) {
        match variable.is_local() {
            true => self.local[variable.index as usize] = value,
            false => Arc::make_mut(&mut self.shared[variable.level as usize])[variable.index as usize] = value,
        }
    }

    /// `term` with no bound variable left in it.
    pub fn resolve(&self, term: &Term) -> Term {
        term.substitute(&mut |variable| match self.get(variable) {
            Some(value) => deeper(|| self.resolve(value)),
            None => Term::variable(variable),
        })
    }

    /// On failure some variables may have been bound.
    pub fn unify(&mut self, left: &Term, right: &Term) -> bool {
        let (left, right) = (self.outermost(left), self.outermost(right));
        let negate = &Head::Operator(Operator::Negate);
        match (left.as_variable(), right.as_variable()) {
            _ if left == right => true,
            _ if !left.has_variables() && !right.has_variables() => false,
            (Some(one), Some(other)) => self.bind(one.max(other), &Term::variable(one.min(other))),
            (Some(variable), None) => self.bind(variable, &right),
            (None, Some(variable)) => self.bind(variable, &left),
            _ if left.head() == negate || right.head() == negate => {
                left.negated().zip(right.negated()).is_some_and(|(left, right)| deeper(|| self.unify(&left, &right)))
            }
            _ => {
                left.head() == right.head()
                    && left.args().len() == right.args().len()
                    && left.args().iter().zip(right.args()).all(|(left, right)| deeper(|| self.unify(left, right)))
            }
        }
    }

    fn outermost(&self, term: &Term) -> Term {
        let Some(home) = term.as_variable().map(|variable| self.home(variable)) else { return term.clone() };
        self.get(home).cloned().unwrap_or_else(|| Term::variable(home))
    }

    fn bind(&mut self, variable: Variable, value: &Term) -> bool {
        let mut occurs = false;
        let value = self.resolve(value).substitute(&mut |inner| {
            let mut inner = self.home(inner);
            occurs |= inner == variable;
            if inner.level > variable.level {
                inner = self.promote(inner, variable.level);
            }
            Term::variable(inner)
        });
        if !occurs {
            self.set(variable, Some(value));
        }
        !occurs
    }

    /// Moves an unbound variable out to `level`, where a value that holds it is going.
    fn promote(&mut self, variable: Variable, level: u32) -> Variable {
        let cells = &mut self.shared[level as usize];
        let promoted = Variable { level, index: cells.len() as u32 };
        *cells = cells.iter().cloned().chain([None]).collect();
        self.set(variable, Some(Term::variable(promoted)));
        promoted
    }

    /// Takes `term` out of the frame. Also gives the unbound variables that `moves` chose to number.
    pub fn export_with(&self, term: &Term, moves: impl Fn(Variable) -> bool) -> (Portable, Vec<Variable>) {
        let mut moved = Vec::new();
        let term = self.resolve(term).substitute(&mut |variable| match moves(variable) {
            true => Term::local(number_of(variable, &mut moved)),
            false => Term::variable(variable),
        });
        (Portable { term, variables: moved.len() }, moved)
    }

    /// Takes `term` out of the frame; it keeps referring to shared variables that are unbound.
    pub fn export(&self, term: &Term) -> (Portable, Vec<Variable>) {
        self.export_with(term, Variable::is_local)
    }

    /// Brings a term in, with a new cell at the end of the frame for each of its variables.
    pub fn import(&mut self, portable: &Portable) -> Term {
        let first = self.local.len();
        self.local.resize(first + portable.variables, None);
        portable.term.substitute(&mut |variable| match variable.is_local() {
            true => Term::local(first + variable.index as usize),
            false => Term::variable(variable),
        })
    }

    /// The first `slots` local cells and those they lead to, in an order that makes equal frames alike.
    pub fn finish(self, slots: usize) -> (Cells, Shared) {
        if self.local.len() == slots {
            return (self.local.into(), self.shared);
        }
        let mut kept: Vec<Variable> = (0..slots).map(Variable::local).collect();
        let mut cells = Vec::new();
        while let Some(&next) = kept.get(cells.len()) {
            let mut renumber = |variable: Variable| match variable.is_local() {
                true => Term::local(number_of(variable, &mut kept)),
                false => Term::variable(variable),
            };
            cells.push(self.get(next).map(|value| value.substitute(&mut renumber)));
        }
        (cells.into(), self.shared)
    }
}

fn number_of(variable: Variable, known: &mut Vec<Variable>) -> usize {
    known.iter().position(|&other| other == variable).unwrap_or_else(|| {
        known.push(variable);
        known.len() - 1
    })
}
