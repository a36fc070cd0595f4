//! The one kind of diagnostic, and the error that carries some.

use super::{Place, Source};
use std::fmt;
use std::sync::Arc;

const INTERRUPTED: &str = "the run was interrupted";

/// The result of anything in Notare that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Whose fault an error is. The command line's exit status follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input was refused: syntax, a check, `reject` or an error in an action. Status 1.
    Input,
    /// The call, a notation, a script, a plugin or a file is wrong or unreadable. Status 2.
    Setup,
    /// A limit was reached. Status 3.
    Limit,
}

/// One of the [`Limits`](crate::Limits).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is described at the field of its name")]
pub enum Limit {
    Input,
    Depth,
    Operations,
    Memory,
    Expansions,
    Search,
    Seconds,
}

impl Limit {
    pub(crate) const NAMES: [&str; 7] = ["input", "depth", "operations", "memory", "expansions", "search", "seconds"];

    /// Its name after `--limit`.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Severity {
    Error,
    Warning,
    Note,
}

/// One thing that is wrong, with its place.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub(crate) severity: Severity,
    pub(crate) message: String,
    /// Places with a remark each; the first is the main one.
    pub(crate) labels: Vec<(Place, String)>,
    pub(crate) help: Vec<String>,
    pub(crate) expected: Vec<String>,
    /// The input only ended too early, so more of it could put this right.
    pub(crate) is_incomplete: bool,
    /// The piece that can be typed again alone, and what it is to be.
    pub(crate) piece: Option<(Place, String)>,
    pub(crate) is_put_off: bool,
    pub(crate) limit: Option<Limit>,
    pub(crate) repair: Vec<(Place, String)>,
    /// What a function of the host has failed with.
    pub(crate) cause: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Diagnostic {
    pub(crate) fn error(message: impl Into<String>) -> Self {
        let message = message.into();
        Self {
            severity: Severity::Error,
            message,
            labels: vec![],
            help: vec![],
            expected: vec![],
            is_incomplete: false,
            piece: None,
            is_put_off: false,
            limit: None,
            repair: vec![],
            cause: None,
        }
    }

    pub(crate) fn warning(message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message) }
    }

    pub(crate) fn note(message: impl Into<String>) -> Self {
        Self { severity: Severity::Note, ..Self::error(message) }
    }

    /// Whether it is an error, and not a warning or a note.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub(crate) fn at(self, place: Place) -> Self {
        self.label(place, "")
    }

    pub(crate) fn label(mut self, place: Place, remark: impl Into<String>) -> Self {
        self.labels.push((place, remark.into()));
        self
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.help.push(help.into());
        self
    }

    /// Adds "did you mean", if one of `known` is close to `written`.
    pub(crate) fn suggest<S: AsRef<str>>(self, written: &str, known: impl IntoIterator<Item = S>) -> Self {
        match suggestion(written, known) {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None => self,
        }
    }

    pub(crate) fn of(self, kind: ErrorKind) -> Error {
        Error::new(kind, vec![self])
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Where it is wrong.
    pub fn place(&self) -> Option<&Place> {
        self.labels.first().map(|(place, _)| place)
    }

    /// For a syntax error, what could have come next: literals in their quotes, tokens by name.
    pub fn expected(&self) -> &[String] {
        &self.expected
    }

    /// Its advice, a line for each piece. That of a repair comes last.
    pub fn advice(&self) -> &[String] {
        &self.help
    }

    /// The other places that it speaks of, each with what it says there.
    pub fn related(&self) -> &[(Place, String)] {
        self.labels.get(1..).unwrap_or_default()
    }

    /// From [`Session::repair`](crate::Session::repair): the text to put in each place, after which the parse goes on.
    pub fn repair(&self) -> &[(Place, String)] {
        &self.repair
    }

    /// Where agents parse: the piece that is bad or put off, and the name of what is wanted there.
    /// Another text in its place leaves the rest of the input as it is.
    pub fn piece(&self) -> Option<(&Place, &str)> {
        self.piece.as_ref().map(|(place, wanted)| (place, wanted.as_str()))
    }

    /// Whether its piece is only a placeholder.
    pub fn is_put_off(&self) -> bool {
        self.is_put_off
    }
}

/// One or more diagnostics, and whose fault they are.
#[derive(Clone, Debug)]
pub struct Error {
    pub(crate) kind: ErrorKind,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, diagnostics: Vec<Diagnostic>) -> Self {
        Self { kind, diagnostics }
    }

    /// A mistake in the call or in a file, with no place.
    pub(crate) fn setup(message: impl Into<String>) -> Self {
        Diagnostic::error(message).of(ErrorKind::Setup)
    }

    /// A mistake in a notation or script.
    pub(crate) fn setup_at(place: Place, message: impl Into<String>) -> Self {
        Diagnostic::error(message).at(place).of(ErrorKind::Setup)
    }

    /// `limit`, which is `value`, was reached.
    pub(crate) fn limit(limit: Limit, value: impl fmt::Display, what: impl fmt::Display) -> Self {
        let name = limit.name();
        let reached = Diagnostic::error(format!("{what}: the `{name}` limit of {value} was reached"));
        Diagnostic { limit: Some(limit), ..reached }
            .help(format!("raise it with --limit {name}=N"))
            .of(ErrorKind::Limit)
    }

    /// The limit that was reached, if that is what is wrong.
    pub fn limit_reached(&self) -> Option<Limit> {
        self.diagnostics.iter().find_map(|diagnostic| diagnostic.limit)
    }

    /// Whether the run was only told to stop, by [`Session::interrupt_when`](crate::Session::interrupt_when).
    pub fn is_interruption(&self) -> bool {
        self.diagnostics.iter().any(|it| it.message == INTERRUPTED)
    }

    pub(crate) fn interruption() -> Self {
        Diagnostic::error(INTERRUPTED).of(ErrorKind::Limit)
    }

    /// A function of the host has failed.
    pub(crate) fn of_host(cause: Box<dyn std::error::Error + Send + Sync>) -> Self {
        let said = Diagnostic::error(cause.to_string());
        Diagnostic { cause: Some(cause.into()), ..said }.of(ErrorKind::Input)
    }

    /// Gives its diagnostics a place, where they have none.
    pub(crate) fn or_at(mut self, place: &Place) -> Self {
        for diagnostic in self.diagnostics.iter_mut().filter(|diagnostic| diagnostic.labels.is_empty()) {
            diagnostic.labels.push((place.clone(), String::new()));
        }
        self
    }

    /// Goes through all of `outcomes`, and fails with the diagnostics of all that failed.
    pub(crate) fn all(outcomes: impl IntoIterator<Item = Result<()>>) -> Result<()> {
        let join = |mut first: Self, next: Self| {
            first.diagnostics.extend(next.diagnostics);
            first
        };
        outcomes.into_iter().filter_map(Result::err).reduce(join).map_or(Ok(()), Err)
    }

    /// Its diagnostics by file and place, each once.
    pub(crate) fn in_order(mut self) -> Self {
        let key =
            |it: &Diagnostic| (it.place().map(|place| (place.file().to_owned(), place.start)), it.message.clone());
        self.diagnostics.sort_by_key(key);
        self.diagnostics.dedup_by_key(|it| key(it));
        self
    }

    /// Replaces the advice of its diagnostics.
    pub(crate) fn with_help(mut self, help: &str) -> Self {
        self.diagnostics.iter_mut().for_each(|diagnostic| diagnostic.help = vec![help.into()]);
        self
    }

    /// Shows `record` first, as what has led to it, and the places that it had after that.
    pub fn because_of(mut self, record: &Source) -> Self {
        for diagnostic in &mut self.diagnostics {
            diagnostic
                .labels
                .iter_mut()
                .take(1)
                .filter(|(_, remark)| remark.is_empty())
                .for_each(|it| it.1 = "in this text".into());
            diagnostic.labels.insert(0, (record.place(0..record.text().len()), String::new()));
        }
        self
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Everything that is wrong; never empty.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether the input only ended too early, so that more of it could put it right.
    pub fn is_incomplete(&self) -> bool {
        self.diagnostics.iter().all(|diagnostic| diagnostic.is_incomplete)
    }
}

impl Source {
    /// An error of the kind `Input` about all of this text.
    pub fn refusal(&self, message: &str) -> Error {
        Diagnostic::error(message).of(ErrorKind::Input).because_of(self)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rendered: Vec<String> = self.diagnostics.iter().map(Diagnostic::to_string).collect();
        f.write_str(&rendered.join("\n"))
    }
}

impl std::error::Error for Error {
    /// The error of a function given to [`HostBuilder::variadic`](crate::HostBuilder::variadic), if one has failed.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.diagnostics.iter().find_map(|diagnostic| Some(diagnostic.cause.as_deref()? as _))
    }
}

/// The one of `known` that `written` most likely misspells.
pub(crate) fn suggestion<S: AsRef<str>>(written: &str, known: impl IntoIterator<Item = S>) -> Option<String> {
    let distance = |name: &str| strsim::osa_distance(&written.to_lowercase(), &name.to_lowercase());
    let (distance, name) = known.into_iter().map(|name| (distance(name.as_ref()), name.as_ref().to_owned())).min()?;
    let length = written.chars().count();
    (distance <= length.div_ceil(3) && distance < length).then_some(name)
}
