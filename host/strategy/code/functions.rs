//! What Rhai can do with terms.

use super::afford;
use super::convert::{read_text, to_dynamic, to_term};
use crate::script::{NativeTable, Value, natives, throw, with_context};
use crate::term::number::{NoValue, compute};
use crate::term::{Head, Operator, Term};
use crate::text::{Error, Limit};
use dashu_int::IBig;
use dashu_int::ops::{Abs, Gcd};
use dashu_ratio::RBig;
use rhai::{Array, Dynamic, EvalAltResult, INT, ImmutableString, Module, Variant};
use rustc_hash::FxHashSet;
use std::cmp::Ordering;

type Outcome<T> = Result<T, Box<EvalAltResult>>;

/// The functions and operators that a notation with steps or strategies gets.
pub(crate) fn rhai_module() -> Module {
    let mut module = Module::new();
    module.set_custom_type::<Term>("term");
    add_numbers(&mut module);
    add_operators(&mut module);
    add_structure(&mut module);
    module.set_native_fn("clear", |name: ImmutableString| Ok(super::clear(&name)?));
    module
}

/// `random`, for a notation with `problems`.
pub(crate) fn add_random(table: &mut NativeTable) {
    natives! { table, call;
        Impure "random" ANY [Value::Int(low), Value::Int(high)] => match &mut *call.context().random.borrow_mut() {
            None => Err("`random` works only in `problems`".to_owned()),
            Some(_) if low > high => Err(format!("there is no number from {low} up to {high}")),
            Some(random) => Ok(random.i64(*low..=*high)),
        }?;
    }
}

fn explain(why: NoValue, what: impl std::fmt::Display) -> Box<EvalAltResult> {
    match why {
        NoValue::NotArithmetic => format!("`{what}` has no rational value").into(),
        NoValue::DivisionByZero => format!("`{what}` divides by zero").into(),
        NoValue::TooCostly => too_costly(),
    }
}

fn too_costly() -> Box<EvalAltResult> {
    let most = with_context(|context| context.meter.limits.operations);
    throw(Error::limit(Limit::Operations, most, "a term or a number is too large to compute with")).into_rhai()
}

/// Counts a walk through `term` as operations.
fn walked(term: Term) -> Outcome<Term> {
    if afford(term.size() / 4) { Ok(term) } else { Err(too_costly()) }
}

/// Whether a term has a value must not depend on a limit, so reaching one stays an error.
fn value_if_any(term: &Term) -> Outcome<Option<RBig>> {
    match term.value(afford) {
        Err(NoValue::TooCostly) => Err(too_costly()),
        value => Ok(value.ok()),
    }
}

fn value(term: &Term) -> Outcome<RBig> {
    term.value(afford).map_err(|why| explain(why, term))
}

fn whole(term: &Term) -> Outcome<IBig> {
    let (top, bottom) = value(term)?.into_parts();
    if bottom.is_one() { Ok(top) } else { Err(format!("`{term}` is not a whole number").into()) }
}

fn is_symbol(term: &Term) -> bool {
    matches!(term.head(), Head::Symbol(_) | Head::Placeholder(_))
}

/// Adds a function of any value that is a term.
fn add_unary<T: Variant + Clone>(module: &mut Module, name: &str, function: fn(&Term) -> Outcome<T>) {
    module.set_native_fn(name, move |value: Dynamic| function(&to_term(&value)?));
}

/// Adds an operator for terms, and for a term with an integer.
fn add_binary<T: Variant + Clone>(
    module: &mut Module,
    name: &str,
    function: impl Fn(Term, Term) -> Outcome<T> + Copy + Send + Sync + 'static,
) {
    module.set_native_fn(name, function);
    module.set_native_fn(name, move |left: Term, right: INT| function(left, Term::integer(right)));
    module.set_native_fn(name, move |left: INT, right: Term| function(Term::integer(left), right));
}

fn add_numbers(module: &mut Module) {
    add_unary(module, "exact", |term| value(term).map(Term::rational));
    add_unary(module, "numerator", |term| Ok(Term::integer(value(term)?.into_parts().0)));
    add_unary(module, "denominator", |term| Ok(Term::integer(value(term)?.into_parts().1)));
    let tests = [
        ("is_number", Term::is_number as fn(&Term) -> bool),
        ("is_integer", |term| term.as_integer().is_some()),
        ("is_symbol", is_symbol),
    ];
    for (name, test) in tests {
        module.set_native_fn(name, move |value: Dynamic| Ok(to_term(&value).is_ok_and(|term| test(&term))));
    }
    module.set_native_fn("is_arithmetic", |value: Dynamic| {
        to_term(&value).map_or(Ok(false), |term| Ok(value_if_any(&term)?.is_some()))
    });
    for name in ["gcd", "lcm"] {
        module.set_native_fn(name, move |left: Dynamic, right: Dynamic| {
            let (left, right) = (whole(&walked(to_term(&left)?)?)?.abs(), whole(&walked(to_term(&right)?)?)?.abs());
            let divisor = if left.is_zero() && right.is_zero() { IBig::ZERO } else { (&left).gcd(&right).into() };
            Ok(Term::integer(if name == "gcd" || divisor.is_zero() { divisor } else { left / divisor * right }))
        });
    }
    module.set_native_fn("abs", |term: Term| Ok(Term::rational(value(&term)?.abs())));
    module.set_native_fn("to_int", |term: Term| {
        INT::try_from(whole(&term)?).map_err(|_| "the number does not fit in 64 bits".into())
    });
    add_binary(module, "%", |left, right| match (whole(&left)?, whole(&right)?) {
        (_, divisor) if divisor.is_zero() => Err(explain(NoValue::DivisionByZero, format!("{left} % {right}"))),
        (dividend, divisor) => Ok(Term::integer(dividend % divisor)),
    });
}

/// Numbers give their exact result; anything else gives the larger term.
fn operate(operator: Operator, left: Term, right: Term) -> Outcome<Term> {
    let result = match left.is_number() && right.is_number() {
        true => compute(operator, value(&left)?, value(&right)?, afford),
        false => Err(NoValue::NotArithmetic),
    };
    match result {
        Ok(number) => Ok(Term::rational(number)),
        Err(NoValue::NotArithmetic) => Ok(Term::operation(operator, vec![left, right])),
        Err(why) => Err(explain(why, Term::operation(operator, vec![left, right]))),
    }
}

fn add_operators(module: &mut Module) {
    for operator in Operator::INFIX.into_iter().filter(|&operator| operator != Operator::Equals) {
        let sign = if operator == Operator::Power { "**" } else { operator.sign() };
        add_binary(module, sign, move |left, right| operate(operator, left, right));
    }
    module.set_native_fn("-", |term: Term| match term.is_number() {
        true => Ok(Term::rational(-value(&term)?)),
        false => Ok(Term::operation(Operator::Negate, vec![term])),
    });
    let orders: [(_, fn(_) -> _); 4] =
        [("<", Ordering::is_lt), ("<=", Ordering::is_le), (">", Ordering::is_gt), (">=", Ordering::is_ge)];
    for (sign, holds) in orders {
        add_binary(module, sign, move |left, right| {
            Ok(value_if_any(&left)?.zip(value_if_any(&right)?).is_some_and(|(left, right)| holds(left.cmp(&right))))
        });
    }
    for (sign, wanted) in [("==", true), ("!=", false)] {
        add_binary(module, sign, move |left, right| Ok(walked(left)?.amounts_to(&walked(right)?) == wanted));
        let with_text = move |term: &Term, text: &str| read_text(text).is_ok_and(|other| other == *term) == wanted;
        module.set_native_fn(sign, move |term: Term, text: ImmutableString| Ok(with_text(&term, &text)));
        module.set_native_fn(sign, move |text: ImmutableString, term: Term| Ok(with_text(&term, &text)));
    }
}

fn add_structure(module: &mut Module) {
    for name in ["to_string", "to_debug"] {
        module.set_native_fn(name, |term: Term| Ok(walked(term)?.to_string()));
    }
    module.set_native_fn("head", |value: Dynamic| {
        Ok(match to_term(&value).as_ref().map(Term::head) {
            Ok(Head::Function(name)) => name.to_string(),
            Ok(Head::Operator(operator)) => operator.sign().into(),
            Ok(Head::List) => "[]".into(),
            _ => String::new(),
        })
    });
    add_unary(module, "args", |term| Ok(term.args().iter().map(to_dynamic).collect::<Array>()));
    module.set_native_fn("len", |term: &mut Term| Ok(term.args().len() as INT));
    module.set_indexer_get_fn(|term: &mut Term, index: INT| {
        let arg = usize::try_from(index).ok().and_then(|index| term.args().get(index));
        arg.map(to_dynamic).ok_or_else(|| format!("`{term}` has no argument at index {index}").into())
    });
    module.set_native_fn("same", |left: Dynamic, right: Dynamic| Ok(walked(to_term(&left)?)? == to_term(&right)?));
    module.set_native_fn("occurs", |part: Dynamic, whole: Dynamic| {
        let part = to_term(&part)?;
        Ok(walked(to_term(&whole)?)?.parts().any(|inner| *inner == part))
    });
    add_unary(module, "symbols", |term| {
        let (term, mut seen) = (walked(term.clone())?, FxHashSet::default());
        Ok(term.parts().filter(|&part| is_symbol(part) && seen.insert(part)).map(to_dynamic).collect::<Array>())
    });
    module.set_native_fn("make", make);
}

fn make(head: ImmutableString, args: Array) -> Outcome<Dynamic> {
    let args = args.iter().map(to_term).collect::<Result<Vec<_>, _>>()?;
    let infix = Operator::INFIX.into_iter().find(|operator| operator.sign() == head);
    let head = match (infix, args.len()) {
        (Some(Operator::Minus), 1) => Head::Operator(Operator::Negate),
        (Some(operator), 2) => Head::Operator(operator),
        (Some(_), count) => return Err(format!("`{head}` takes two operands, not {count}").into()),
        (None, _) if head == "[]" => Head::List,
        (None, _) => match read_text(&head).as_ref().map(Term::head) {
            Ok(Head::Symbol(name)) => Head::Function(name.clone()),
            _ => return Err(format!("{head:?} is neither a name nor an operator").into()),
        },
    };
    Ok(to_dynamic(&Term::new(head, args)))
}
