//! The tutor's session.

mod bundled;
mod class;
mod enumeration;
mod extremes;
mod language;
mod session;

use crate::support::{self, Scratch, notation};
use notare::{Error, Limits, Notation, Session, Tutor};
use serde_json::Value;

/// A tutor that takes any error in the notation's code for a failure of the test.
fn strict(notation: &Notation, term: &str, limits: Limits) -> Tutor {
    let mut session = Session::new();
    session.set_limits(limits);
    session.on_warning(|warning| panic!("{warning}"));
    Tutor::new(notation, term, session).unwrap()
}

fn tutor(text: &str, term: &str) -> Tutor {
    strict(&notation(text), term, Limits::default())
}

fn tutor_within(text: &str, term: &str, limit: &str, value: &str) -> Tutor {
    let mut limits = Limits::default();
    limits.set(limit, value).unwrap();
    strict(&notation(text), term, limits)
}

fn bundled(name: &str, term: &str) -> Tutor {
    strict(&support::bundled(name), term, Limits::default())
}

fn refusal(text: &str) -> Error {
    Scratch::with(text).load("g.toml").unwrap_err()
}

fn lines_of(list: &Option<Vec<String>>) -> Vec<&str> {
    list.iter().flatten().map(String::as_str).collect()
}

fn holds(actual: &Value, wanted: &Value) -> bool {
    match wanted {
        Value::Object(wanted) => wanted.iter().all(|(key, value)| actual.get(key).is_some_and(|got| holds(got, value))),
        _ => actual == wanted,
    }
}

/// Runs lines of the form `INPUT => JSON`; each answer must have at least those keys.
fn check(mut tutor: Tutor, script: &str) {
    for (line, wanted) in script.lines().map(|line| line.split_once("=> ").unwrap()) {
        let answer = tutor.answer(line).to_json();
        assert!(
            holds(&serde_json::from_str(&answer).unwrap(), &serde_json::from_str(wanted).unwrap()),
            "{line}: {answer}"
        );
    }
}
