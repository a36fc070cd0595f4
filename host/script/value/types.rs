//! Sets of types, for tests in code and for what the optimiser knows of a register.

use super::{Other, Value};
use crate::script::read::READER;
use std::ops::{BitAnd, BitOr, Not};

/// A bit for each variant of [`Value`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Types(u32);

impl Types {
    pub const NONE: Self = Self(0);
    pub const ANY: Self = Self(u32::MAX);
    pub const UNIT: Self = Self(1);
    pub const FALSE: Self = Self(1 << 1);
    pub const TRUE: Self = Self(1 << 2);
    pub const ABSENT: Self = Self(1 << 3);
    pub const INT: Self = Self(1 << 4);
    pub const FLOAT: Self = Self(1 << 5);
    pub const CHAR: Self = Self(1 << 6);
    pub const STR: Self = Self(1 << 7);
    pub const ARRAY: Self = Self(1 << 8);
    pub const MAP: Self = Self(1 << 9);
    pub const CLOSURE: Self = Self(1 << 10);
    pub const NODE: Self = Self(1 << 11);
    pub const OTHER: Self = Self(1 << 13);
    pub const OBJECT: Self = Self(1 << 14);
    pub const LIST: Self = Self(1 << 15);
    /// Any that code can hold.
    pub const PRESENT: Self = Self(!Self::ABSENT.0);
    pub const BOOL: Self = Self::FALSE.or(Self::TRUE);
    pub const NUMBER: Self = Self::INT.or(Self::FLOAT);
    pub const SCALAR: Self = Self(Self::STR.0 - 1);

    const NAMED: [(&str, Self); 12] = [
        ("()", Self::UNIT),
        ("bool", Self::BOOL),
        ("i64", Self::INT),
        ("f64", Self::FLOAT),
        ("char", Self::CHAR),
        ("string", Self::STR),
        ("array", Self::ARRAY),
        ("map", Self::MAP),
        ("Fn", Self::CLOSURE),
        ("node", Self::NODE),
        ("object", Self::OBJECT),
        ("list", Self::LIST),
    ];

    /// The values for which `type_of` gives `name`, if those are whole variants.
    pub fn named(name: &str) -> Option<Self> {
        Self::NAMED.into_iter().find(|(known, _)| *known == name).map(|(_, types)| types)
    }

    /// The name that all its values have, if there is one.
    pub fn name(self) -> Option<&'static str> {
        Self::NAMED.into_iter().find(|(_, types)| self != Self::NONE && self.is_within(*types)).map(|(name, _)| name)
    }

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline(always)]
    pub fn has(self, value: &Value) -> bool {
        self.0 >> value.variant() & 1 != 0
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }
}

impl BitOr for Types {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.or(other)
    }
}

impl BitAnd for Types {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Not for Types {
    type Output = Self;

    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl Value {
    /// In the order of declaration, so that this is a load of the tag.
    #[inline(always)]
    fn variant(&self) -> u32 {
        match self {
            Self::Unit => 0,
            Self::False => 1,
            Self::True => 2,
            Self::Absent => 3,
            Self::Int(_) => 4,
            Self::Float(_) => 5,
            Self::Char(_) => 6,
            Self::Str(_) => 7,
            Self::Array(_) => 8,
            Self::Map(_) => 9,
            Self::Closure(_) => 10,
            Self::Node(_) => 11,
            Self::Cell(_) => 12,
            Self::Other(_) => 13,
            Self::Object(_) => 14,
            Self::List(_) => 15,
            Self::Scope(_) => 16,
        }
    }

    #[inline(always)]
    pub fn types(&self) -> Types {
        Types(1 << self.variant())
    }

    /// What `type_of` gives.
    pub fn type_name(&self) -> &'static str {
        match self.as_other() {
            None => self.types().name().unwrap_or("?"),
            Some(Other::Rhai(dynamic)) if dynamic.is::<crate::term::Term>() => "term",
            Some(Other::Rhai(dynamic)) => READER.map_type_name(dynamic.type_name()),
            Some(Other::Steps(_)) => "range",
            Some(Other::Set(_)) => "set",
            Some(Other::Opaque(_)) => "rule",
            Some(Other::Foreign(_)) => "foreign",
            Some(Other::Namespace(_)) => "names",
            Some(_) => "state",
        }
    }
}
