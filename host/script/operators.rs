//! What operators do. The common cases are here; the rest, and the words for every error, are Rhai's.

pub(crate) use super::equality::Floats;
use super::equality::are_equal;
use super::fault::{MistakeKind, Outcome, not_found};
use super::machine::At;
use super::value::{Counted, Types, Value, is_same, push_shown};
use crate::text::Diagnostic;
use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unary {
    Negate,
    Plus,
    Not,
    TypeOf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Range,
    InclusiveRange,
    /// Adds an item to an array.
    Push,
    // The rest give `true` or `false`.
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    /// `type_of(a) == type_of(b)`
    SameType,
    /// A case of `switch`, where `1` is not `1.0`.
    Same,
    /// A range in a `switch`.
    Within,
}

const UNARY_SIGNS: [(&str, Unary); 4] =
    [("-", Unary::Negate), ("+", Unary::Plus), ("!", Unary::Not), ("type_of", Unary::TypeOf)];

const SIGNS: [(&str, Binary); 19] = [
    ("+", Binary::Add),
    ("-", Binary::Subtract),
    ("*", Binary::Multiply),
    ("/", Binary::Divide),
    ("%", Binary::Remainder),
    ("**", Binary::Power),
    ("&", Binary::And),
    ("|", Binary::Or),
    ("^", Binary::Xor),
    ("<<", Binary::ShiftLeft),
    (">>", Binary::ShiftRight),
    ("..", Binary::Range),
    ("..=", Binary::InclusiveRange),
    ("==", Binary::Equal),
    ("!=", Binary::NotEqual),
    ("<", Binary::Less),
    ("<=", Binary::AtMost),
    (">", Binary::Greater),
    (">=", Binary::AtLeast),
];

impl Unary {
    pub fn named(sign: &str) -> Option<Self> {
        UNARY_SIGNS.into_iter().find(|(known, _)| *known == sign).map(|(_, operator)| operator)
    }

    pub fn apply(self, at: &At, value: Value) -> Outcome {
        Ok(match (self, &value) {
            (Self::Negate, &Value::Int(number)) => match number.checked_neg() {
                Some(negative) => negative.into(),
                None => {
                    let overflow =
                        rhai::EvalAltResult::ErrorArithmetic("integer overflow".into(), rhai::Position::NONE);
                    return Err(super::Thrown::from(overflow).of_kind(MistakeKind::Overflow));
                }
            },
            (Self::Negate, Value::Float(number)) => (-number.get()).into(),
            (Self::Plus, Value::Int(_) | Value::Float(_)) => value,
            (Self::Not, Value::False) => Value::True,
            (Self::Not, Value::True) => Value::False,
            (Self::TypeOf, _) => value.type_name().into(),
            _ => at.call_rhai(UNARY_SIGNS[self as usize].0, &mut [value], false)?,
        })
    }
}

impl Binary {
    pub fn named(sign: &str) -> Option<Self> {
        SIGNS.into_iter().find(|(known, _)| *known == sign).map(|(_, operator)| operator)
    }

    fn sign(self) -> &'static str {
        SIGNS.into_iter().find(|(_, operator)| *operator == self).map_or("", |(sign, _)| sign)
    }

    pub fn is_test(self) -> bool {
        self as u8 >= Self::Equal as u8
    }

    /// One of the six that code can write.
    pub fn is_comparison(self) -> bool {
        self.is_test() && self as u8 <= Self::AtLeast as u8
    }

    pub fn is_arithmetic(self) -> bool {
        self as u8 <= Self::Power as u8
    }

    /// Whether it compares text with a number by size, which never holds.
    pub fn is_misordering(self, left: &Value, right: &Value) -> bool {
        let is_mixed = |text: &Value, number: &Value| Types::STR.has(text) && Types::NUMBER.has(number);
        matches!(self, Self::Less | Self::AtMost | Self::Greater | Self::AtLeast)
            && (is_mixed(left, right) || is_mixed(right, left))
    }

    #[inline(always)]
    pub fn of_integers(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide => a.checked_div(b),
            Self::Remainder => a.checked_rem(b),
            Self::Power => a.checked_pow(b.try_into().ok()?),
            Self::And => Some(a & b),
            Self::Or => Some(a | b),
            Self::Xor => Some(a ^ b),
            Self::ShiftLeft => a.checked_shl(b.try_into().ok()?),
            Self::ShiftRight => a.checked_shr(b.try_into().ok()?),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn of_floats(self, a: f64, b: f64) -> Option<f64> {
        Some(match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Remainder => a % b,
            Self::Power => a.powf(b),
            _ => return None,
        })
    }

    /// Arithmetic that meets no error.
    #[inline(always)]
    pub fn of_numbers(self, left: &Value, right: &Value) -> Option<Value> {
        match (left, right) {
            (&Value::Int(a), &Value::Int(b)) => self.of_integers(a, b).map(Value::from),
            (Value::Float(a), Value::Float(b)) => self.of_floats(a.get(), b.get()).map(Value::from),
            _ => self.of_floats(left.as_number()?, right.as_number()?).map(Value::from),
        }
    }

    #[inline(always)]
    fn holds_for(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::AtLeast => order.is_ge(),
            _ => order.is_eq() == (self == Self::Equal),
        }
    }

    #[inline(always)]
    fn holds_for_floats(self, floats: Floats, a: f64, b: f64) -> bool {
        match self {
            Self::Less => floats.less(a, b),
            Self::AtMost => floats.at_most(a, b),
            Self::Greater => floats.less(b, a),
            Self::AtLeast => floats.at_most(b, a),
            _ => floats.equal(a, b) == (self == Self::Equal),
        }
    }

    /// One of the six comparisons, of two numbers.
    #[inline(always)]
    pub fn compare_numbers(self, floats: Floats, left: &Value, right: &Value) -> Option<bool> {
        match (left, right) {
            (Value::Int(a), Value::Int(b)) => Some(self.holds_for(a.cmp(b))),
            (Value::Float(a), Value::Float(b)) => Some(self.holds_for_floats(floats, a.get(), b.get())),
            _ => Some(self.holds_for_floats(floats, left.as_number()?, right.as_number()?)),
        }
    }

    pub fn test(self, at: &At, left: &Value, right: &Value) -> Outcome<bool> {
        debug_assert!(self.is_test());
        let (is_equality, letters) = (matches!(self, Self::Equal | Self::NotEqual), &mut [0; 4]);
        Ok(match (self, left, right) {
            (Self::SameType, ..) => left.type_name() == right.type_name(),
            (Self::Same, ..) => is_same(left.untagged().as_ref().unwrap_or(left), right),
            (Self::Within, ..) => is_within(left, right),
            (_, Value::Str(a), Value::Str(b)) if is_equality => (a.ptr_eq(b) || a == b) == (self == Self::Equal),
            (_, Value::Str(a), Value::Str(b)) => self.holds_for(a.cmp(b)),
            _ if let Some(holds) = self.compare_numbers(at.floats(), left, right) => holds,
            (_, Value::Char(a), Value::Char(b)) => self.holds_for(a.cmp(b)),
            (_, Value::Char(a), Value::Str(b)) => self.holds_for((*a.get().encode_utf8(letters)).cmp(b.as_str())),
            (_, Value::Str(a), Value::Char(b)) => self.holds_for(a.as_str().cmp(b.get().encode_utf8(letters))),
            (_, Value::Unit, Value::Unit) => self == Self::Equal,
            _ if left.as_foreign().or(right.as_foreign()).is_some() => self.test_foreign(left, right)?,
            _ if is_equality && left.as_reference().is_some() => left.is_identical(right) == (self == Self::Equal),
            _ if let Some((a, b)) = left.as_bool().zip(right.as_bool()) => self.holds_for(a.cmp(&b)),
            _ if left.as_rhai().or(right.as_rhai()).is_some() && left.as_array().or(right.as_array()).is_none() => {
                at.call_rhai(self.sign(), &mut [left.clone(), right.clone()], false)?.as_bool().unwrap_or(false)
            }
            _ if left.type_name() != right.type_name() => {
                if self.is_misordering(left, right) {
                    warn_of_order(at, self, left, right);
                }
                self == Self::NotEqual
            }
            _ if is_equality && let Some(equal) = are_equal(at, left, right)? => equal == (self == Self::Equal),
            _ => return Err(not_found(self.sign(), [left, right])),
        })
    }

    /// The host compares its own objects. One is never silently out of order, except with a value that is missing.
    fn test_foreign(self, left: &Value, right: &Value) -> Outcome<bool> {
        let sides = [(left, right, false), (right, left, true)];
        let found = sides.into_iter().find_map(|(one, other, is_turned)| Some((one.as_foreign()?, other, is_turned)));
        let Some((foreign, other, is_turned)) = found else { return Ok(false) };
        if matches!(self, Self::Equal | Self::NotEqual) {
            return Ok((foreign.equals)(&*foreign.inside, other) == (self == Self::Equal));
        }
        match (foreign.order)(&*foreign.inside, other) {
            Some(order) => Ok(self.holds_for(if is_turned { order.reverse() } else { order })),
            None if other.is_unit() => Ok(false),
            None => Err(not_found(self.sign(), [left, right])),
        }
    }

    /// The left side is changed in place, unless it is shared.
    pub fn apply(self, at: &At, mut left: Value, right: Value) -> Outcome {
        if self.is_test() {
            return self.test(at, &left, &right).map(Value::from);
        }
        if let Some(number) = self.of_numbers(&left, &right) {
            return Ok(number);
        }
        match (self, &left, &right) {
            (Self::Range, &Value::Int(start), &Value::Int(end)) => return Ok(rhai::Dynamic::from(start..end).into()),
            (Self::Add, _, Value::Str(_)) if left.as_str().is_none() && left.as_other().is_none() => {
                let mut text = String::new();
                [left, right].iter().for_each(|part| push_shown(part, false, &mut text));
                return Ok(text.into());
            }
            (Self::Add, Value::Str(_), _) if right.as_rhai().is_none() => {}
            (Self::Add, Value::Array(_), Value::Array(_)) | (Self::Add, Value::Map(_), Value::Map(_)) => {}
            (Self::Push, Value::Array(_), _) => {}
            (Self::Add, ..) if let Some(set) = left.as_set() => return Ok(set.clone().with(right).into()),
            (Self::Subtract, ..) if let Some(set) = left.as_set() => return Ok(set.clone().without(&right).into()),
            (Self::Add, _, Value::Str(_)) if left.as_rhai().is_none() => {
                return self.apply(at, self.apply(at, "".into(), left)?, right);
            }
            _ => {
                let is_overflow = self.is_arithmetic() && left.as_int().and(right.as_int()).is_some_and(|b| b != 0);
                let is_overflow = is_overflow && (self != Self::Power || right.as_int() > Some(0));
                let kind = if is_overflow { MistakeKind::Overflow } else { MistakeKind::Other };
                return at.call_rhai(self.sign(), &mut [left, right], false).map_err(|fault| fault.of_kind(kind));
            }
        }
        self.update(at, &mut left, right).map(|()| left)
    }

    /// `target op= value`. After an error the target is as it was.
    pub fn update(self, at: &At, target: &mut Value, value: Value) -> Outcome<()> {
        match (self, &mut *target, value) {
            (Self::Add, Value::Str(text), Value::Str(more)) => *text += &more,
            (Self::Add, Value::Str(text), more) if more.as_rhai().is_none() => {
                let mut shown = String::new();
                push_shown(&more, false, &mut shown);
                *text += shown.as_str();
            }
            (Self::Add, Value::Array(items), Value::Array(mut more)) => {
                // The items of the shorter array move, so that a list grows as cheaply at either end.
                if more.is_unique() && more.len() > items.len() {
                    std::mem::swap(items, &mut more);
                    let longer = Counted::make_mut(items);
                    Value::Array(more).into_items().into_iter().rev().for_each(|item| longer.push_front(item));
                } else if !more.is_empty() {
                    Counted::make_mut(items).extend(Value::Array(more).into_items());
                }
            }
            (Self::Add | Self::Push, Value::Array(items), item) => Counted::make_mut(items).push_back(item),
            (Self::Add, Value::List(shared), more)
            | (Self::Add, Value::Object(shared), more @ (Value::Map(_) | Value::Object(_))) => {
                let is_alike =
                    matches!((&*shared.lock(), &more), (Value::Array(_), Value::List(_)) | (Value::Map(_), _));
                let more = more.as_reference().filter(|_| is_alike).map(|it| it.contents()).unwrap_or(more);
                at.context.heap.track(shared);
                self.update(at, &mut shared.lock(), more)?;
            }
            (Self::Add, Value::Map(table), Value::Map(more)) => {
                more.iter().for_each(|(key, value)| Counted::make_mut(table).insert(key.clone(), value.clone()));
            }
            (_, old, value) if old.as_rhai().is_some() || matches!(old, Value::Char(_)) => {
                let mut both = [old.take(), value];
                let outcome = at.call_rhai(&format!("{}=", self.sign()), &mut both, true);
                *old = both[0].take();
                match outcome {
                    Err(fault) if fault.is_not_found() => *old = self.apply(at, old.clone(), both[1].take())?,
                    other => drop(other?),
                }
            }
            (_, old, value) => *old = self.apply(at, old.copy(), value)?,
        }
        Ok(())
    }
}

fn is_within(value: &Value, range: &Value) -> bool {
    let Some((start, end, is_inclusive)) = range.as_range() else { return false };
    match *value {
        Value::Int(it) => start <= it && (it < end || is_inclusive && it == end),
        Value::Float(it) => {
            start as f64 <= it.get() && (it.get() < end as f64 || is_inclusive && it.get() == end as f64)
        }
        _ => false,
    }
}

fn warn_of_order(at: &At, operator: Binary, left: &Value, right: &Value) {
    if at.context.has_warned_of_order.replace(true) {
        return;
    }
    let Some(place) = at.place() else { return };
    at.context.warn(&place, || {
        let [left, right] = [left, right].map(|side| super::to_json(side).chars().take(40).collect::<String>());
        Diagnostic::warning(format!("{left} {} {right} is false, as text has no order with a number", operator.sign()))
            .at(place.clone())
            .help("make a number of the text first, such as with parse_number(text)")
    });
}
