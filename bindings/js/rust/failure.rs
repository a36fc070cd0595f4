//! Why a request has failed.

use crate::describe;
use crate::javascript::Thrown;
use notare::{Error, ErrorKind, Limit};
use serde_json::{Value as Json, json};
use std::error::Error as _;

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    Notare(Error),
    /// A mistake in the call that only the binding can see.
    Call(String),
    TooDeep,
    /// A bug, or a block that is larger than WebAssembly can address.
    Panic(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Notare(error)
    }
}

impl Failure {
    /// The `Failure` of `src/errors.ts`.
    pub fn to_json(&self) -> Json {
        let error = match self {
            Self::Notare(error) => error,
            Self::Call(message) => return json!({ "kind": "setup", "message": message }),
            Self::TooDeep => {
                return json!({ "kind": "limit", "limit": "depth", "message": "the value is too deep to show" });
            }
            Self::Panic(why) => return json!({ "kind": "limit", "message": format!("the WebAssembly has {why}") }),
        };
        let kind = match error.kind() {
            ErrorKind::Input => "input",
            ErrorKind::Limit => "limit",
            _ => "setup",
        };
        json!({
            "kind": kind,
            "message": error.to_string(),
            "diagnostics": describe::diagnostics(error.diagnostics()),
            "incomplete": error.is_incomplete(),
            "limit": error.limit_reached().map(Limit::name),
            "thrown": error.source().and_then(|cause| cause.downcast_ref::<Thrown>()).map(|thrown| thrown.index),
        })
    }
}
