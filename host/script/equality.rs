//! When two floats, or two values that hold others, are equal.

use super::fault::{Outcome, throw};
use super::machine::At;
use super::operators::Binary;
use super::value::{Other, Value};

/// How floats compare.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Floats {
    /// As in Rhai: two that differ by a rounding error are equal.
    #[default]
    Tolerant,
    Exact,
}

impl Floats {
    /// How far `a` is above `b`, as Rhai measures it. `None` where the numbers themselves are to be compared.
    #[inline(always)]
    fn excess(self, a: f64, b: f64) -> Option<f64> {
        let scale = || if a * b == 0.0 { 1.0 } else { a.abs().max(b.abs()) };
        // Only an infinity or a NaN can make this a NaN.
        if self == Self::Exact { None } else { Some((a - b) / scale()).filter(|excess| !excess.is_nan()) }
    }

    #[inline(always)]
    pub(super) fn equal(self, a: f64, b: f64) -> bool {
        self.excess(a, b).map_or(a == b, |excess| excess.abs() <= f64::EPSILON)
    }

    #[inline(always)]
    pub(super) fn less(self, a: f64, b: f64) -> bool {
        self.excess(b, a).map_or(a < b, |excess| excess > f64::EPSILON)
    }

    #[inline(always)]
    pub(super) fn at_most(self, a: f64, b: f64) -> bool {
        self.excess(b, a).map_or(a <= b, |excess| excess > -f64::EPSILON)
    }
}

/// For two values of one type that hold others or are Notare's own. `None` if that type has no equality.
pub(super) fn are_equal(at: &At, left: &Value, right: &Value) -> Outcome<Option<bool>> {
    let (mut pairs, mut compared) = (vec![(left, right)], 0);
    while let Some((left, right)) = pairs.pop() {
        let (is_equal, is_first) = match (left, right) {
            (Value::Array(a), Value::Array(b)) if a.len() == b.len() => {
                // Items that hold nothing are compared here, so that a long flat array takes no memory.
                let flat = a.iter().zip(b.iter()).take_while(|(a, _)| a.address().is_none());
                let mut done = 0;
                for (a, b) in flat {
                    if !Binary::Equal.test(at, a, b)? {
                        return Ok(Some(false));
                    }
                    done += 1;
                }
                pairs.extend(a.range(done..).zip(b.range(done..)).rev());
                (true, false)
            }
            (Value::Map(a), Value::Map(b)) if a.len() == b.len() => {
                let count = pairs.len();
                pairs.extend(a.iter().filter_map(|(key, a)| Some((a, b.get(key)?))));
                (pairs.len() - count == a.len(), false)
            }
            (Value::Array(_), Value::Array(_)) | (Value::Map(_), Value::Map(_)) => (false, false),
            (Value::Node(a), Value::Node(b)) => (a.identity() == b.identity(), false),
            _ => match (left.as_other(), right.as_other()) {
                (Some(Other::Set(a)), Some(Other::Set(b))) => (a.fingerprint == b.fingerprint, false),
                (Some(Other::Opaque(a)), Some(Other::Opaque(b))) => (a.fingerprint == b.fingerprint, false),
                _ => (compared > 0 && Binary::Equal.test(at, left, right)?, compared == 0),
            },
        };
        if !is_equal {
            return Ok((!is_first).then_some(false));
        }
        // Values that share their parts can stand for more than any run could walk.
        compared += 1;
        if compared % 1024 == 0 {
            at.context.meter.check_operations(compared).and_then(|()| at.context.meter.check()).map_err(throw)?;
        }
    }
    Ok(Some(true))
}
