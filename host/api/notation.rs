//! One version of a notation.

use super::{Host, Session, Value};
use crate::document::{Item, Table, Value as Toml};
use crate::notation::{Loaded, Loader, Surroundings};
use crate::text::{Diagnostic, Error, Result, Snippet, Source};
use crate::tree::Tree;
use std::sync::Arc;

/// One version of a notation, which never changes. Cheap to clone, and usable from many threads.
///
/// Its methods each use a new [`Session`]; make one yourself to keep `env`, set limits or take the output.
///
/// ```
/// let json = notare::Host::builder().build()?.notation("json")?;
/// assert_eq!(json.run("[1, true]")?.to_json(), "[1,true]");
///
/// let answers = json.with_rule("value", r#"super | "yes" -> yes"#)?.with_action("yes", "true")?;
/// assert_eq!(answers.run_as::<Vec<bool>>("[yes, false]")?, [true, false]);
/// assert!(json.run("[yes]").is_err());
/// # Ok::<(), notare::Error>(())
/// ```
#[derive(Clone)]
pub struct Notation(pub(crate) Arc<Loaded>, pub(super) Option<Arc<crate::semantics::Company>>);

pub(super) fn item(source: &str, text: &str) -> Item {
    let snippet = Snippet::named(source, text);
    Item { place: snippet.whole_place(), value: Toml::Text(snippet) }
}

impl Notation {
    pub(crate) fn require_rules(&self) -> Result<()> {
        if self.0.has_start {
            return Ok(());
        }
        Err(Error::setup(format!("{} has strategies, but no rules to read a text with", self.name()))
            .with_help("use it with `notare tutor`"))
    }

    pub(crate) fn new(loaded: Loaded) -> Self {
        Self(Arc::new(loaded), None)
    }

    /// A new one, with the limits of the host.
    pub(super) fn session(&self) -> Session {
        let mut session = Session::new();
        session.set_limits(self.0.surroundings.limits);
        session
    }

    /// Those of its host, with the time that a sandbox sets.
    pub fn limits(&self) -> crate::limits::Limits {
        self.0.surroundings.bounded(self.0.surroundings.limits)
    }

    /// The name or path by which it was asked for.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Its `description`.
    pub fn description(&self) -> Option<&str> {
        self.0.drafts[0].description.as_deref()
    }

    /// Whether it has a `layout`, so that an indented block may go on though the text so far parses.
    pub fn has_layout(&self) -> bool {
        self.0.drafts[0].definition.layout.is_some()
    }

    /// Whether it has rules to read a text with, and not only strategies.
    pub fn has_rules(&self) -> bool {
        self.0.has_start
    }

    /// Whether it has `[templates]` to translate with.
    pub fn has_templates(&self) -> bool {
        !self.0.drafts[0].meanings.templates.is_empty()
    }

    /// Whether it has `macros` to rewrite with.
    pub fn has_macros(&self) -> bool {
        !self.0.macros.rules.is_empty()
    }

    /// Whether it has steps and strategies for the tutor.
    pub fn has_strategies(&self) -> bool {
        self.0.exercise.is_some()
    }

    /// Whether it has a namespace with `shared = true`. See [`Session::share_names`].
    pub fn shares_names(&self) -> bool {
        self.0.meaning.naming.namespaces.iter().any(|namespace| namespace.is_shared)
    }

    /// The tree of the preferred parse.
    pub fn parse(&self, text: impl Into<Source>) -> Result<Tree> {
        self.session().parse(self, text)
    }

    /// The value that the actions give.
    pub fn run(&self, text: impl Into<Source>) -> Result<Value> {
        self.session().run(self, text)
    }

    /// The value that the actions give, as any serde type.
    pub fn run_as<T: serde::de::DeserializeOwned>(&self, text: impl Into<Source>) -> Result<T> {
        self.run(text)?.deserialize()
    }

    /// The text with its templates filled in.
    pub fn translate(&self, text: impl Into<Source>) -> Result<String> {
        self.session().translate(self, text)
    }

    /// The text with its macros expanded.
    pub fn rewrite(&self, text: impl Into<Source>) -> Result<String> {
        self.session().rewrite(self, text)
    }

    pub(crate) fn with_key(&self, key: &str, item: Item) -> Result<Self> {
        self.with_key_in(&self.0.surroundings, key, item)
    }

    pub(super) fn with_key_in(&self, surroundings: &Arc<Surroundings>, key: &str, item: Item) -> Result<Self> {
        let table = Table(vec![(Snippet::named(key, key), item)]);
        let mut loader = Loader::new(surroundings);
        loader.reach = self.0.reach.clone();
        loader.load_over(&self.0.name, self.0.drafts[0].clone(), &table).map(Self::new)
    }

    fn with_entry(&self, table: &str, source: &str, key: &str, text: &str) -> Result<Self> {
        let item = item(source, text);
        self.with_key(
            table,
            Item { place: item.place.clone(), value: Toml::Table(Table(vec![(Snippet::named(source, key), item)])) },
        )
    }

    /// The same notation, starting with any rule expression.
    pub fn with_start(&self, expression: &str) -> Result<Self> {
        self.with_key("start", item("<start>", expression))
    }

    /// The same notation with one rule added or overridden; `super` stands for what it was. A token stays a
    /// token, and an agent an agent.
    pub fn with_rule(&self, name: &str, body: &str) -> Result<Self> {
        let definition = &self.0.drafts[0].definition;
        let table = match definition
            .find(name.split('(').next().unwrap_or(name).trim())
            .map(|index| &definition.rules[index])
        {
            Some(rule) if rule.is_token() => "tokens",
            Some(rule) if rule.sort == crate::grammar::definition::Sort::Agent => "agents",
            _ => "rules",
        };
        self.with_entry(table, "<rule>", name, body)
    }

    /// The same notation with one action added or overridden.
    pub fn with_action(&self, name: &str, code: &str) -> Result<Self> {
        self.with_entry("actions", "<action>", name, code)
    }

    /// For the path of a grammar that has code in another language: the warning that this does not run. It is among the
    /// [`Self::warnings`] too, but costs nothing.
    pub fn passed_over(&self) -> Option<&Diagnostic> {
        self.0.drafts[0].definition.passed_over.as_ref().filter(|_| self.0.is_import())
    }

    /// The steps that its rules are compiled to. Their form is for people, and may change.
    pub fn listing(&self) -> String {
        self.0.meaning.engine.listing(self.0.meaning.grammar().entries[0])
    }

    /// Says which rules leave the fast path, why, and what to change.
    pub fn explain(&self) -> Vec<Diagnostic> {
        self.0.meaning.engine.explain(self.0.meaning.grammar().entries[0])
    }
}

/// Reads the text of a notation file, with a default [`Host`].
///
/// ```
/// let notation: notare::Notation = "rules.s = '.+'\nactions.s = 'text.len()'".parse()?;
/// assert_eq!(notation.run_as::<usize>("four")?, 4);
/// # Ok::<(), notare::Error>(())
/// ```
impl std::str::FromStr for Notation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Host::builder().build()?.notation_from(Source::new("<notation>", text))
    }
}

/// Two are equal if they are the very same version.
impl PartialEq for Notation {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl std::fmt::Debug for Notation {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Notation({:?})", self.name())
    }
}
