//! Matches the patterns of steps against terms, and fills them in.

use super::effort::Effort;
use crate::limits::deeper;
use crate::term::{Head, Operator, Term};

/// What each variable of a step stands for. A run of arguments is held as a list.
pub(super) type Values = Vec<Option<Term>>;

/// Every way to extend `values` so that `pattern` is `term`, shortest runs first.
pub(super) fn matches(pattern: &Term, term: &Term, values: &Values, effort: &mut Effort) -> Vec<Values> {
    let is_open = pattern.as_variable().is_some() || *pattern.head() == Head::Operator(Operator::Negate);
    if !is_open && pattern.head() != term.head() {
        return vec![];
    }
    let mut matcher = Matcher { values: values.clone(), found: vec![], effort };
    matcher.go_on(Goals { patterns: std::slice::from_ref(pattern), terms: std::slice::from_ref(term), outer: None });
    matcher.found
}

/// `pattern` with the values put in, if it has them all.
pub(super) fn fill(pattern: &Term, values: &Values) -> Option<Term> {
    if !pattern.has_variables() {
        return Some(pattern.clone());
    }
    if let Some(variable) = pattern.as_variable() {
        return values[variable.index as usize].clone();
    }
    let mut args = Vec::with_capacity(pattern.args().len());
    for arg in pattern.args() {
        match arg.head() {
            Head::Run { slot, .. } => args.extend_from_slice(items(values[*slot as usize].as_ref()?)?),
            _ => args.push(deeper(|| fill(arg, values))?),
        }
    }
    Some(Term::new(pattern.head().clone(), args))
}

/// The slots that a pattern mentions.
pub(super) fn slots_of(pattern: &Term) -> impl Iterator<Item = usize> {
    pattern.parts().filter_map(|part| match part.head() {
        Head::Variable(variable) => Some(variable.index as usize),
        Head::Run { slot, .. } => Some(*slot as usize),
        _ => None,
    })
}

fn items(list: &Term) -> Option<&[Term]> {
    (*list.head() == Head::List).then(|| list.args())
}

/// What is left to match: the rest of these arguments, then the rest of those around them.
#[derive(Clone, Copy)]
struct Goals<'a> {
    patterns: &'a [Term],
    terms: &'a [Term],
    outer: Option<&'a Goals<'a>>,
}

impl Goals<'_> {
    /// After the first pattern has taken `count` terms.
    fn after(self, count: usize) -> Self {
        Self { patterns: &self.patterns[1..], terms: &self.terms[count..], ..self }
    }
}

struct Matcher<'a> {
    values: Values,
    found: Vec<Values>,
    effort: &'a mut Effort,
}

impl Matcher<'_> {
    fn go_on(&mut self, goals: Goals) {
        if !self.effort.spend(1) {
            return;
        }
        deeper(|| match (goals.patterns.first(), goals.terms.first()) {
            (None, None) => match goals.outer {
                Some(outer) => self.go_on(*outer),
                None => self.found.push(self.values.clone()),
            },
            (None, Some(_)) => {}
            (Some(pattern), term) => match (pattern.head(), term) {
                (Head::Run { slot, may_be_empty }, _) => self.run(*slot as usize, usize::from(!may_be_empty), goals),
                (_, None) => {}
                (Head::Variable(variable), Some(term)) => self.bind(variable.index as usize, term, goals.after(1)),
                (Head::Operator(Operator::Negate), Some(term)) => {
                    if let Some(operand) = term.negated() {
                        self.go_on(Goals { patterns: pattern.args(), terms: &[operand], outer: Some(&goals.after(1)) });
                    }
                }
                (head, Some(term)) if head == term.head() => {
                    self.go_on(Goals { patterns: pattern.args(), terms: term.args(), outer: Some(&goals.after(1)) });
                }
                _ => {}
            },
        });
    }

    fn bind(&mut self, slot: usize, term: &Term, rest: Goals) {
        match &self.values[slot] {
            Some(known) if known == term => self.go_on(rest),
            Some(_) => {}
            None => {
                self.values[slot] = Some(term.clone());
                self.go_on(rest);
                self.values[slot] = None;
            }
        }
    }

    fn run(&mut self, slot: usize, least: usize, goals: Goals) {
        let later = &goals.patterns[1..];
        let singles = later.iter().filter(|pattern| !matches!(pattern.head(), Head::Run { .. })).count();
        let Some(most) = goals.terms.len().checked_sub(singles) else { return };
        let least = if singles == later.len() { most.max(least) } else { least };
        for length in least..=most {
            if !self.effort.spend(length as u64 / 4) {
                return;
            }
            self.bind(slot, &Term::list(goals.terms[..length].to_vec()), goals.after(length));
        }
    }
}
