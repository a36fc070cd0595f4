//! What running a text gives.

use crate::script::{self, to_json};
use crate::text::{Diagnostic, ErrorKind, Result};
use serde::de::{DeserializeOwned, IntoDeserializer};
use std::fmt;

/// What running a text gives.
///
/// It shows as `notare run` prints it: a string as it is, nothing for `()`, and anything else as JSON. An infinity or a
/// NaN by itself shows as `inf`, `-inf` or `NaN`.
#[derive(Clone, Default)]
pub struct Value(pub(crate) script::Value);

impl Value {
    /// Whether it is `()`.
    pub fn is_nothing(&self) -> bool {
        self.0.is_unit()
    }

    /// Compact JSON. That has no infinity or NaN, so each of those is `null`.
    pub fn to_json(&self) -> String {
        to_json(&self.0)
    }

    /// Whether it neither is nor holds an infinity or a NaN, so that JSON loses nothing of it.
    pub fn is_finite(&self) -> bool {
        !self.0.has_non_finite()
    }

    /// Reads it as any serde type.
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T> {
        let read = match self.0 {
            script::Value::Float(number) if !number.get().is_finite() => {
                T::deserialize(number.get().into_deserializer())
                    .or_else(|_: serde_json::Error| serde_json::from_str("null"))
            }
            script::Value::Int(number) => serde_json::from_value(number.into()),
            _ if let Some(truth) = self.0.as_bool() => serde_json::from_value(truth.into()),
            _ => serde_json::from_str(&self.to_json()),
        };
        read.map_err(|why| {
            let why = why.to_string();
            let why = why.rsplit_once(" at line ").map_or(&*why, |(why, _)| why);
            Diagnostic::error(format!("the value is not of the type wanted: {why}")).of(ErrorKind::Input)
        })
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            script::Value::Unit => Ok(()),
            script::Value::Str(text) => f.write_str(text),
            script::Value::Char(letter) => write!(f, "{}", letter.get()),
            script::Value::Float(number) if !number.get().is_finite() => write!(f, "{}", number.get()),
            value => f.write_str(&to_json(value)),
        }
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.to_json())
    }
}
