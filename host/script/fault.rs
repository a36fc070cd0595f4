//! Errors on their way out of running code, and the diagnostics that they become.

use super::node::{Evaluate, NodeHandle};
use super::trace::Trace;
use super::value::{Str, Table, Value, text_of, to_json};
use super::wording::{place_of, run_time_error};
use crate::text::{Diagnostic, Error, ErrorKind, Place, Snippet};
use rhai::{EvalAltResult, Position};
use std::sync::Arc;

pub(crate) type Thrown = Box<Fault>;
pub(crate) type Outcome<T = Value> = Result<T, Thrown>;

pub(super) const IN_CODE: &str = "in this code";
/// An error remembers no more than this many of the functions that it has left.
const MOST_CALLS: u8 = 32;

#[derive(Clone)]
pub(crate) struct Fault {
    pub(super) cause: Cause,
    /// Where it arose. It is turned into a place only if nothing catches it.
    pub(super) code: Option<(Arc<Snippet>, Position)>,
    input: Option<Place>,
    trace: Trace,
}

#[derive(Clone)]
pub(super) enum Cause {
    /// What `throw` threw, or the message of a function.
    Thrown(Value),
    /// A mistake that Rhai has words for.
    Mistake(Mistake),
    // Nothing catches the rest.
    Rejected(String),
    Fatal(Error),
    /// `exit` ends the piece of code with this value.
    Exit(Value),
    /// `leave` ends a run of this piece with this value.
    Leave(NodeHandle, Value),
    /// A check has met a node that has no type, because of a mistake that is reported already.
    Untyped,
}

#[derive(Clone)]
pub(super) struct Mistake {
    error: Arc<EvalAltResult>,
    /// The functions that it has left, innermost first, each with the position in it.
    calls: Vec<(Str, Position)>,
    /// Where it is now.
    position: Position,
    kind: MistakeKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MistakeKind {
    Other,
    Overflow,
    /// Code changed `env` while parsing.
    Frozen,
}

/// An error that no script can catch.
pub(crate) fn throw(error: Error) -> Thrown {
    Cause::Fatal(error).into()
}

impl From<Cause> for Thrown {
    #[cold]
    fn from(cause: Cause) -> Self {
        Box::new(Fault { cause, code: None, input: None, trace: Trace::default() })
    }
}

impl From<&str> for Thrown {
    fn from(message: &str) -> Self {
        Cause::Thrown(message.into()).into()
    }
}

impl From<String> for Thrown {
    fn from(message: String) -> Self {
        Cause::Thrown(message.into()).into()
    }
}

impl From<EvalAltResult> for Thrown {
    #[cold]
    fn from(error: EvalAltResult) -> Self {
        match error {
            EvalAltResult::ErrorRuntime(value, _) => Cause::Thrown(value.into()).into(),
            EvalAltResult::ErrorSystem(_, why) => match why.downcast::<Crossing>() {
                Ok(crossing) => crossing.0,
                Err(why) => throw(Diagnostic::error(why.to_string()).of(ErrorKind::Input)),
            },
            error if !error.is_catchable() => throw(run_time_error(&error).of(ErrorKind::Input)),
            mut error => {
                error.clear_position();
                let (error, position, kind) = (Arc::new(error), Position::NONE, MistakeKind::Other);
                Cause::Mistake(Mistake { error, calls: vec![], position, kind }).into()
            }
        }
    }
}

impl From<Box<EvalAltResult>> for Thrown {
    fn from(error: Box<EvalAltResult>) -> Self {
        (*error).into()
    }
}

/// A fault that passes through one of Rhai's functions.
struct Crossing(Thrown);

impl std::fmt::Debug for Crossing {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

impl std::fmt::Display for Crossing {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.0.clone().explain().diagnostics()[0].message())
    }
}

impl std::error::Error for Crossing {}

pub(super) fn wrong_type(wanted: &str, found: &Value) -> Thrown {
    EvalAltResult::ErrorMismatchDataType(wanted.into(), found.type_name().into(), Position::NONE).into()
}

pub(super) fn not_found<'v>(name: &str, arguments: impl IntoIterator<Item = &'v Value>) -> Thrown {
    let types = arguments.into_iter().map(|argument| match argument {
        Value::Str(_) => "&str | ImmutableString | String",
        other => other.type_name(),
    });
    let signature = format!("{name} ({})", types.collect::<Vec<_>>().join(", "));
    EvalAltResult::ErrorFunctionNotFound(signature, Position::NONE).into()
}

impl Fault {
    pub fn rejection(message: String) -> Thrown {
        Cause::Rejected(message).into()
    }

    pub fn is_rejection(&self) -> bool {
        matches!(self.cause, Cause::Rejected(_))
    }

    pub fn is_catchable(&self) -> bool {
        matches!(self.cause, Cause::Thrown(_) | Cause::Mistake(_))
    }

    /// Whether an integer did not fit in 64 bits.
    pub fn is_overflow(&self) -> bool {
        matches!(&self.cause, Cause::Mistake(mistake) if mistake.kind == MistakeKind::Overflow)
    }

    /// Whether the call just made has found no function, or no property.
    pub(super) fn is_not_found(&self) -> bool {
        matches!(&self.cause, Cause::Mistake(mistake) if self.code.is_none()
            && matches!(*mistake.error, EvalAltResult::ErrorFunctionNotFound(..) | EvalAltResult::ErrorDotExpr(..)))
    }

    pub(super) fn of_kind(mut self: Box<Self>, kind: MistakeKind) -> Thrown {
        if let Cause::Mistake(mistake) = &mut self.cause {
            mistake.kind = kind;
        }
        self
    }

    /// Says more exactly where a mistake is than its instruction does.
    pub(super) fn at(mut self: Box<Self>, position: Position) -> Thrown {
        if let Cause::Mistake(mistake) = &mut self.cause {
            mistake.position = mistake.position.or_else(position);
        }
        self
    }

    /// It passes this point of some code.
    pub(super) fn note_code(&mut self, text: &Arc<Snippet>, mut position: Position) {
        if let Cause::Mistake(mistake) = &mut self.cause {
            mistake.position = mistake.position.or_else(position);
            position = mistake.position;
        }
        self.code.get_or_insert_with(|| (text.clone(), position));
    }

    pub(super) fn leave_function(&mut self, name: &Str) {
        if let Cause::Mistake(mistake) = &mut self.cause {
            let position = std::mem::replace(&mut mistake.position, Position::NONE);
            mistake.calls.extend((mistake.calls.len() < MOST_CALLS.into()).then(|| (name.clone(), position)));
        }
    }

    /// For an error of code that is not Rhai, and is written as `text`.
    pub fn in_foreign_code(mut self: Box<Self>, text: &Arc<Snippet>) -> Thrown {
        self.note_code(text, Position::NONE);
        self
    }

    /// Notes the input that the innermost action was working on.
    pub fn or_input(mut self: Box<Self>, input: impl FnOnce() -> Place) -> Thrown {
        match &self.input {
            None => self.input = Some(input()),
            Some(first) if !matches!(self.cause, Cause::Leave(..)) => self.trace.pass(first, input),
            _ => {}
        }
        self
    }

    /// It comes out of a node that `apply` has run, or else `value`.
    pub(super) fn leave_node(&mut self, is_applied: bool) {
        if self.input.is_some() {
            self.trace.leave_node(is_applied);
        }
    }

    pub fn untyped() -> Thrown {
        Cause::Untyped.into()
    }

    pub fn is_untyped(&self) -> bool {
        matches!(self.cause, Cause::Untyped)
    }

    /// If it is a `leave` of a piece of this tree: that, and its value.
    pub fn leaving(&self, tree: &dyn Evaluate) -> Option<(usize, &Value)> {
        if let Cause::Leave(node, value) = &self.cause { node.is_in(tree).then_some((node.index, value)) } else { None }
    }

    /// Blames another piece of input.
    pub fn with_input(mut self: Box<Self>, input: Place) -> Thrown {
        self.input = Some(input);
        self
    }

    pub fn into_rhai(self: Box<Self>) -> Box<EvalAltResult> {
        EvalAltResult::ErrorSystem(String::new(), Box::new(Crossing(self))).into()
    }

    /// What `catch` gives to code.
    pub(super) fn caught(&self) -> Value {
        match &self.cause {
            Cause::Thrown(value) | Cause::Leave(_, value) => value.clone(),
            Cause::Mistake(mistake) => mistake.as_map().into(),
            _ => Value::Unit,
        }
    }

    /// What to tell the user of an error that nothing caught.
    pub fn explain(self) -> Error {
        let Self { cause, code, input, trace } = self;
        let code = code.map(|(text, position)| place_of(&text, position));
        let plain = |message: String| Diagnostic::error(message).of(ErrorKind::Input);
        let mut error = match cause {
            Cause::Rejected(why) => return trace.added_to(input.iter().chain(&code).fold(plain(why), Error::or_at)),
            Cause::Leave(..) => plain("what this would leave has ended already".into()),
            Cause::Untyped => plain("this has no type".into()),
            Cause::Fatal(error) => error,
            Cause::Mistake(mistake) if mistake.kind == MistakeKind::Frozen => {
                plain("code that runs while parsing cannot change `env` or a constant".into())
                    .with_help("keep what a parse must remember in `state`")
            }
            Cause::Mistake(mistake) => run_time_error(&mistake.error).of(ErrorKind::Input),
            Cause::Thrown(value @ Value::Str(_)) => plain(text_of(&value)),
            Cause::Thrown(value) if let Some(message) = message_of_caught(&value) => plain(message),
            Cause::Thrown(value) | Cause::Exit(value) => {
                plain(format!("nothing caught this `throw` of {}", to_json(&value)))
            }
        };
        for diagnostic in &mut error.diagnostics {
            (diagnostic.is_incomplete, diagnostic.piece) = (false, None);
            for (place, remark) in [(&input, ""), (&code, IN_CODE)] {
                // An error that leaves many nested queries passes the same places again and again.
                let is_new = |place: &Place| {
                    let mut known = diagnostic.labels.iter();
                    known.all(|(known, _)| (known.file(), known.start) != (place.file(), place.start))
                };
                let place = place.clone().filter(is_new);
                diagnostic.labels.extend(place.map(|place| (place, remark.into())));
            }
        }
        trace.added_to(error)
    }
}

/// The message of a map that [`Mistake::as_map`] made, and that code has thrown from somewhere else.
fn message_of_caught(value: &Value) -> Option<String> {
    let map = value.as_map()?;
    map.get("error")?.as_str().filter(|name| name.starts_with("Error"))?;
    let message = map.get("message")?.as_str()?.lines().next()?;
    Some(super::wording::reworded(message.rsplit_once(" (line ").map_or(message, |(message, _)| message)))
}

impl Mistake {
    /// With the keys and words that Rhai's evaluator gives it.
    fn as_map(&self) -> Table {
        use EvalAltResult as E;
        let mut message = self.error.to_string();
        for (name, position) in &self.calls {
            message.extend((!position.is_none()).then(|| format!(" ({position})")));
            message += &match name.starts_with("anon$") {
                true => "\nin closure call".into(),
                false => format!("\nin call to function '{name}'"),
            };
        }
        let text = |text: &str| Value::from(text);
        let mut kind = format!("{:?}", self.error);
        let fields = match (self.calls.last(), &*self.error) {
            (Some((name, _)), _) => {
                kind = "ErrorInFunctionCall".into();
                vec![("function", text(name)), ("source", text(""))]
            }
            (_, E::ErrorFunctionNotFound(name, _) | E::ErrorNonPureMethodCallOnConstant(name, _)) => {
                vec![("function", text(name))]
            }
            (_, E::ErrorMismatchDataType(wanted, found, _)) => {
                vec![("requested", text(wanted)), ("actual", text(found))]
            }
            (_, E::ErrorArrayBounds(n, at, _) | E::ErrorStringBounds(n, at, _) | E::ErrorBitFieldBounds(n, at, _)) => {
                vec![("length", (*n).into()), ("index", (*at).into())]
            }
            (_, E::ErrorVariableNotFound(name, _) | E::ErrorAssignmentToConstant(name, _)) => {
                vec![("variable", text(name))]
            }
            (_, E::ErrorModuleNotFound(name, _)) => vec![("module", text(name))],
            (_, E::ErrorDotExpr(name, _)) => vec![("property", text(name))],
            (_, E::ErrorIndexingType(name, _)) => vec![("type", text(name))],
            _ => vec![],
        };
        let place =
            self.position.line().map(|line| [("line", line), ("position", self.position.position().unwrap_or(0))]);
        let place = place.into_iter().flatten().map(|(key, number)| (key, number.into()));
        let all = [("error", text(kind.split('(').next().unwrap_or_default())), ("message", message.into())];
        all.into_iter().chain(fields).chain(place).map(|(key, value)| (key.into(), value)).collect()
    }
}
