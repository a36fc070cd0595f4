//! Terms as exact rational numbers.

use super::{Head, Operator, Term};
use crate::limits::deeper;
use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_ratio::RBig;

/// Is asked before each operation whether that much work may be done, since `9^9^9` would never finish.
pub(crate) type Afford = fn(u64) -> bool;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NoValue {
    NotArithmetic,
    DivisionByZero,
    TooCostly,
}

impl Term {
    /// In lowest terms, with the sign on top.
    pub fn rational(number: RBig) -> Self {
        let (top, bottom) = number.into_parts();
        match bottom.is_one() {
            true => Self::integer(top),
            false => Self::operation(Operator::Over, vec![Self::integer(top), Self::integer(bottom)]),
        }
    }

    /// Whether it is an integer or a fraction of two, perhaps with a minus before it.
    pub fn is_number(&self) -> bool {
        let unsigned = if *self.head() == Head::Operator(Operator::Negate) { &self.args()[0] } else { self };
        match (unsigned.head(), unsigned.args()) {
            (Head::Integer(_), _) => true,
            (Head::Operator(Operator::Over), [top, bottom]) => {
                top.as_integer().is_some() && bottom.as_integer().is_some_and(|bottom| !bottom.is_zero())
            }
            _ => false,
        }
    }

    pub fn value(&self, afford: Afford) -> Result<RBig, NoValue> {
        match (self.head(), self.args()) {
            (Head::Integer(number), _) => Ok(number.clone().into()),
            _ if !self.0.is_numeric => Err(NoValue::NotArithmetic),
            (Head::Operator(operator), [left, right]) => {
                deeper(|| compute(*operator, left.value(afford)?, right.value(afford)?, afford))
            }
            (_, [negated]) => deeper(|| compute(Operator::Minus, RBig::ZERO, negated.value(afford)?, afford)),
            _ => Err(NoValue::NotArithmetic),
        }
    }

    /// Whether the two are the same term, or the same number written in two ways.
    pub fn amounts_to(&self, other: &Term) -> bool {
        self == other || (self.is_number() && other.is_number() && self.value(|_| true) == other.value(|_| true))
    }
}

/// The work of computing with a number of this many bits; bringing a fraction to lowest terms is quadratic.
pub(super) fn cost(bits: u64) -> u64 {
    let words = bits / 64;
    1 + words + words.saturating_mul(words) / 64
}

fn bits(number: &RBig) -> u64 {
    number.numerator().bit_len().max(number.denominator().bit_len()) as u64
}

pub(crate) fn compute(operator: Operator, left: RBig, right: RBig, afford: Afford) -> Result<RBig, NoValue> {
    match operator {
        _ if !afford(cost(bits(&left) + bits(&right))) => Err(NoValue::TooCostly),
        Operator::Plus => Ok(left + right),
        Operator::Minus => Ok(left - right),
        Operator::Times => Ok(left * right),
        Operator::Over if right.is_zero() => Err(NoValue::DivisionByZero),
        Operator::Over => Ok(left / right),
        Operator::Power if right.is_int() => power(left, right.numerator(), afford),
        _ => Err(NoValue::NotArithmetic),
    }
}

fn power(base: RBig, exponent: &IBig, afford: Afford) -> Result<RBig, NoValue> {
    let mut count = exponent.unsigned_abs();
    if bits(&base) <= 1 && !count.is_zero() {
        // 0, 1 and -1 only care whether the exponent is even.
        count = (2 - count % 2u8).into();
    }
    let fits = |count: &u32| afford(cost(bits(&base).saturating_mul((*count).into())));
    let count = u32::try_from(count).ok().filter(fits).ok_or(NoValue::TooCostly)? as usize;
    let power = RBig::from_parts(base.numerator().pow(count), base.denominator().pow(count));
    if *exponent < IBig::ZERO { compute(Operator::Over, RBig::ONE, power, afford) } else { Ok(power) }
}
