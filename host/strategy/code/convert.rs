//! Terms to values and back.

use crate::limits::deeper;
use crate::script::{Value, text_of, with_context};
use crate::strategy::effort::one_line;
use crate::term::read::read_term;
use crate::term::{Head, Term};
use crate::text::Snippet;
use rhai::Dynamic;

/// Rhai recurses on nested arrays, so lists below this depth stay terms.
const DEEPEST_ARRAY: usize = 32;

pub(super) fn to_dynamic(term: &Term) -> Dynamic {
    to_value(term).to_dynamic()
}

pub(super) fn to_value(term: &Term) -> Value {
    convert(term, 0, false)
}

/// With every integer as a term, whose arithmetic cannot overflow.
pub(super) fn to_exact_value(term: &Term) -> Value {
    convert(term, 0, true)
}

fn convert(term: &Term, depth: usize, is_exact: bool) -> Value {
    match term.head() {
        Head::Integer(_) if !is_exact && let Some(small) = term.as_small_integer() => small.into(),
        Head::Symbol(name) if matches!(&**name, "true" | "false") => (&**name == "true").into(),
        Head::List if depth < DEEPEST_ARRAY => {
            term.args().iter().map(|item| convert(item, depth + 1, is_exact)).collect()
        }
        _ => Dynamic::from(term.clone()).into(),
    }
}

pub(super) fn to_term(value: &Dynamic) -> Result<Term, String> {
    value.read_lock::<Term>().map_or_else(|| value_to_term(&value.clone().into(), None), |term| Ok(term.clone()))
}

/// Shares with `old` what has stayed the same, such as the other rows of a matrix.
pub(in crate::strategy) fn value_to_term(value: &Value, old: Option<&Term>) -> Result<Term, String> {
    match value {
        &Value::Int(number) => Ok(old
            .filter(|old| old.as_small_integer() == Some(number))
            .map_or_else(|| Term::integer(number), Term::clone)),
        _ if let Some(term) = value.as_rhai().and_then(Dynamic::read_lock::<Term>) => Ok(term.clone()),
        Value::Array(items) => {
            let old = old.filter(|old| *old.head() == Head::List);
            let item = |(index, item)| value_to_term(item, old.and_then(|old| old.args().get::<usize>(index)));
            let items: Vec<Term> = deeper(|| items.iter().enumerate().map(item).collect::<Result<_, _>>())?;
            Ok(old.filter(|old| old.args() == items).map_or_else(|| Term::list(items), Term::clone))
        }
        Value::Str(_) | Value::Char(_) | Value::False | Value::True => read_text(&text_of(value)),
        Value::Float(_) => Err(format!("{} is a float, and terms are exact: compute with `exact`", text_of(value))),
        _ => Err(format!("a value of type {} is no term", value.type_name())),
    }
}

pub(super) fn read_text(text: &str) -> Result<Term, String> {
    read_term(&Snippet::named("string", text), with_context(|context| context.meter.limits))
        .map_err(|error| format!("{text:?} is no term: {}", one_line(&error)))
}
