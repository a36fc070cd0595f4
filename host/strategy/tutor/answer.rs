//! What the tutor answers, as a value, as JSON and in words.

use serde_json::{Map, Value, json};
use std::fmt;

/// How a problem stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The steps so far solve it.
    Finished,
    /// The strategy can still be completed.
    OnTrack,
    /// The strategy cannot be completed.
    Dead,
    /// The search could not tell; [`Answer::message`] says why.
    Unknown,
}

/// What the tutor makes of a step or a line of working.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Diagnosis {
    /// The strategy allows it. It is taken.
    Expected,
    /// It is sound, but the strategy does not allow it here. It is taken. Unless the exercise has `ready`, the problem
    /// is dead until `:undo`.
    Detour,
    /// It is a known mistake.
    Buggy,
    /// The step does not fit the term.
    Inapplicable,
    /// The step fits in several places with different results.
    Ambiguous,
    /// The line equals the current term.
    Unchanged,
    /// No steps were found that lead there, or a limit kept the tutor from judging them. See [`Answer::correct`].
    Unknown,
    /// The line cannot be read.
    Syntax,
}

/// The next step of a solution.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hint {
    /// The step, as one would enter it.
    pub step: String,
    /// The step's `hint`, or else the step again.
    pub text: String,
    /// The strategies it lies in, outermost first.
    pub path: Vec<String>,
}

/// What `:tree FILE.svg` drew. The library writes no file; that is left to the caller.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Drawing {
    /// The name that the line gave.
    pub file: String,
    /// An SVG document.
    pub svg: String,
}

/// What `:save FILE` gives, for [`Tutor::resume`](crate::Tutor::resume). Writing it is left to the caller.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SavedWork {
    /// The name that the line gave.
    pub file: String,
    /// The problem and the work so far, as TOML. Its first word is the same in every version.
    pub text: String,
}

/// The tutor's answer to one line. It prints in words; a field is `None` unless the line asked for it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The current term.
    pub term: String,
    /// How the problem stands.
    pub status: Status,
    /// For a step or a `> TERM`.
    pub diagnosis: Option<Diagnosis>,
    /// For a `> TERM`, in an exercise with `equivalent`: whether the line is right.
    pub correct: Option<bool>,
    /// The steps taken for this line.
    pub steps: Vec<String>,
    /// The hint of a buggy step, or why the line had no other effect or the status is unknown.
    pub message: Option<String>,
    /// The places where an ambiguous step fits.
    pub options: Option<Vec<String>>,
    /// For `:hint`, if there is a step to take.
    pub hint: Option<Hint>,
    /// For `:next`: the steps that keep it on track, sorted.
    pub next: Option<Vec<String>>,
    /// For `:solve`, if it can be solved: a shortest list of remaining steps.
    pub solution: Option<Vec<String>>,
    /// The term that `solution` ends with.
    pub result: Option<String>,
    /// For `:rewrites STEP`.
    pub rewrites: Option<Vec<String>>,
    /// For `:state`: the live dotted rules with their bindings. Their form is for people, and may change.
    pub state: Option<Vec<String>>,
    /// For `:tree FILE.svg`.
    pub drawing: Option<Drawing>,
    /// For `:save FILE`.
    pub saved: Option<SavedWork>,
    /// The steps are only the tutor's guess at what the student did, so its words leave them out.
    pub(super) hides_steps: bool,
    /// The keys that the line asked for, which JSON has even when they are null.
    pub(super) asked: &'static [&'static str],
}

impl Status {
    pub(crate) const ALL: [Self; 4] = [Self::Finished, Self::OnTrack, Self::Dead, Self::Unknown];

    /// Its name in JSON, such as `ontrack`.
    pub fn name(self) -> &'static str {
        ["finished", "ontrack", "dead", "unknown"][self as usize]
    }
}

impl Diagnosis {
    pub(crate) const ALL: [Self; 8] = [
        Self::Expected,
        Self::Detour,
        Self::Buggy,
        Self::Inapplicable,
        Self::Ambiguous,
        Self::Unchanged,
        Self::Unknown,
        Self::Syntax,
    ];

    /// Its name in JSON, such as `expected`.
    pub fn name(self) -> &'static str {
        ["expected", "detour", "buggy", "inapplicable", "ambiguous", "unchanged", "unknown", "syntax"][self as usize]
    }
}

impl Answer {
    /// An answer whose term and status are still to be filled in.
    pub(super) fn blank() -> Self {
        Self {
            term: String::new(),
            status: Status::Unknown,
            diagnosis: None,
            correct: None,
            steps: vec![],
            message: None,
            options: None,
            hint: None,
            next: None,
            solution: None,
            result: None,
            rewrites: None,
            state: None,
            drawing: None,
            saved: None,
            hides_steps: false,
            asked: &[],
        }
    }

    pub(super) fn saying(message: impl Into<String>) -> Self {
        Self { message: Some(message.into()), ..Self::blank() }
    }

    pub(super) fn judged(self, diagnosis: Diagnosis) -> Self {
        Self { diagnosis: Some(diagnosis), ..self }
    }

    /// One line of JSON, without its line end.
    pub fn to_json(&self) -> String {
        let hint = self.hint.as_ref().map(|hint| json!({ "step": hint.step, "text": hint.text, "path": hint.path }));
        let fields = [
            ("term", json!(self.term)),
            ("status", json!(self.status.name())),
            ("diagnosis", json!(self.diagnosis.map(Diagnosis::name))),
            ("correct", json!(self.correct)),
            ("steps", json!(self.diagnosis.map(|_| &self.steps))),
            ("options", json!(self.options)),
            ("hint", json!(hint)),
            ("next", json!(self.next)),
            ("solution", json!(self.solution)),
            ("result", json!(self.result)),
            ("rewrites", json!(self.rewrites)),
            ("state", json!(self.state)),
            ("tree", json!(self.drawing.as_ref().map(|drawing| &drawing.file))),
            ("saved", json!(self.saved.as_ref().map(|saved| &saved.file))),
            ("message", json!(self.message)),
        ];
        let present = fields.into_iter().filter(|(key, value)| !value.is_null() || self.asked.contains(key));
        Value::Object(present.map(|(key, value)| (key.to_owned(), value)).collect::<Map<_, _>>()).to_string()
    }
}

fn write_list(f: &mut fmt::Formatter, title: &str, items: Option<&[String]>) -> fmt::Result {
    let Some(items) = items else { return Ok(()) };
    writeln!(f, "{title}:{}", if items.is_empty() { " none" } else { "" })?;
    items.iter().try_for_each(|item| writeln!(f, "  {item}"))
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (steps, message) = (self.steps.join(", "), self.message.as_deref());
        let preamble = match self.diagnosis {
            Some(Diagnosis::Expected | Diagnosis::Detour) if self.hides_steps => writeln!(f, "Right.").map(|()| ""),
            Some(Diagnosis::Expected) => writeln!(f, "Right: {steps}.").map(|()| ""),
            Some(Diagnosis::Detour) => writeln!(f, "A detour: {steps}. It is sound, but not the method.").map(|()| ""),
            Some(Diagnosis::Buggy) => Ok("A mistake. "),
            Some(Diagnosis::Syntax) => Ok("Cannot read this: "),
            _ => Ok(""),
        }?;
        message.iter().try_for_each(|message| writeln!(f, "{preamble}{message}"))?;
        if let Some(Hint { step, text, .. }) = &self.hint {
            if step == text { writeln!(f, "Hint: {step}") } else { writeln!(f, "Hint: {text} ({step})") }?;
        }
        write_list(f, "Options", self.options.as_deref())?;
        write_list(f, "Next steps", self.next.as_deref())?;
        write_list(f, "Steps left", self.solution.as_deref())?;
        self.result.iter().try_for_each(|result| writeln!(f, "Result: {result}"))?;
        write_list(f, "Rewrites", self.rewrites.as_deref())?;
        write_list(f, "Live rules", self.state.as_deref())?;
        self.drawing.iter().try_for_each(|drawing| writeln!(f, "Drawn in {}.", drawing.file))?;
        self.saved.iter().try_for_each(|saved| writeln!(f, "Saved in {}.", saved.file))?;
        let status = match self.status {
            Status::Finished => "finished",
            Status::OnTrack => "on track",
            Status::Dead => "a dead end",
            Status::Unknown => "status unknown",
        };
        write!(f, "{}    ({status})", self.term)
    }
}
