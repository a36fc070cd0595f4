//! A series of runs that share `env`, limits and streams.

use super::observe::{Profile, Watchers};
use super::{Notation, Value};
use crate::engine::{Count, Order};
use crate::grammar::demand::Detail;
use crate::limits::Limits;
use crate::script::{self, ActionTimes, Context};
use crate::semantics::{Company, Reading};
use crate::text::{Diagnostic, Edited, Error, Result, Source};
use crate::tree::Tree;
use std::io::Write;
use std::ops::ControlFlow;
use std::sync::Arc;

/// What lasts from one text to the next: `env`, the definitions, the limits, and where output goes.
///
/// It belongs to no notation, so it outlasts a reload and can be used with several.
///
/// ```
/// let tokens = notare::Host::builder().build()?.notation("std")?;
/// let names = tokens.with_action("name", "env.seen.push(text)")?.with_start("name")?;
/// let mut session = notare::Session::new();
/// session.set("seen", ["ada"])?;
/// session.run(&names, "grace")?;
/// assert_eq!(session.env().to_json(), r#"{"seen":["ada","grace"]}"#);
/// # Ok::<(), notare::Error>(())
/// ```
#[derive(Default)]
pub struct Session {
    /// Away while something runs.
    context: Context,
    pub(super) limits: Limits,
    order: Order,
    watchers: Watchers,
}

/// How many parses a text has. It shows as an exact number, however large, or as `infinite`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseCount(Count);

impl ParseCount {
    /// Whether there is more than one.
    pub fn is_ambiguous(&self) -> bool {
        self.0 != Count::Finite(1u8.into())
    }
}

impl std::fmt::Display for ParseCount {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match &self.0 {
            Count::Finite(count) => write!(f, "{count}"),
            Count::Infinite => f.write_str("infinite"),
        }
    }
}

/// Settings.
impl Session {
    /// With an empty `env` and the default limits; it prints to standard output, and drops warnings.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn context(&mut self) -> &mut Context {
        &mut self.context
    }

    /// Bounds the work done for each text.
    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// Has `must_stop` asked again and again during work on a text, so it should be quick. While it holds, the work
    /// stops soon, with an error of the kind `Limit`.
    pub fn interrupt_when(&mut self, must_stop: impl Fn() -> bool + Send + Sync + 'static) {
        self.context.meter.interrupt = Some(Arc::new(must_stop));
    }

    /// Sets a key of `env` to any serde value.
    pub fn set(&mut self, key: &str, value: impl serde::Serialize) -> Result<()> {
        let value = script::Value::of_serde(value).map_err(|why| Error::setup(format!("cannot set `{key}`: {why}")))?;
        self.set_value(key, Value(value));
        Ok(())
    }

    /// Sets a key of `env` to a value as it is, with any functions, nodes and foreign objects in it.
    pub fn set_value(&mut self, key: &str, value: Value) {
        self.context().with_env(|env| env.insert(key.into(), value.0));
    }

    /// A copy of `env`.
    pub fn env(&self) -> Value {
        Value(self.context.env.0.borrow().clone())
    }

    /// Forgets all that code has stored, and keeps the settings.
    pub fn clear(&mut self) {
        self.context().clear();
    }

    /// Takes what `print` and `emit` write, in the place of standard output.
    pub fn set_output(&mut self, output: impl Write + Send + 'static) {
        self.context().streams.get_mut().standard = Some(Box::new(output));
    }

    /// Lets code write to `emit(name, …)`, and answers with what it has written there since the last call.
    pub fn take_stream(&mut self, name: &str) -> String {
        std::mem::take(self.context().streams.get_mut().named.entry(name.into()).or_default())
    }

    /// Gives code a text to read with `input(name)`.
    pub fn set_input(&mut self, name: &str, text: impl Into<Source>) {
        self.context().streams.get_mut().inputs.insert(name.into(), text.into().with_plain_line_ends().text().into());
    }

    /// Is told of each error in a Code block, once, and of code that orders text against a number.
    pub fn on_warning(&mut self, report: impl FnMut(&Diagnostic) + Send + 'static) {
        *self.context().warnings.get_mut() = Some(Box::new(report));
    }

    /// Is given a line for each rule that is tried and each that matches, and for each piece that agents hand on.
    pub fn on_trace(&mut self, report: impl FnMut(&str) + Send + 'static) {
        self.watchers.trace = Some(Box::new(report));
    }

    /// Times parses by rule and code by action from now on, and answers with what was timed since the last call.
    pub fn take_profile(&mut self) -> Profile {
        let actions = self.context().profile.replace(ActionTimes::default().into()).unwrap_or_default().into_inner();
        self.watchers.profile.replace(Profile::default()).unwrap_or_default().with_actions(actions)
    }

    /// Sets the order in which agents act. It shows in the trace, and in what they find in `state`.
    pub fn set_order(&mut self, order: Order) {
        self.order = order;
    }

    /// Turns the fast paths off, for comparison. No answer changes.
    pub fn use_general_engine(&mut self) {
        self.context().general_only = true;
    }

    /// With a contextual lexer, refuses a text as soon as its LALR(1) parser does, as Lark would. The message has only the
    /// place.
    pub fn use_only_lalr(&mut self) {
        self.context().lalr_only = true;
    }
}

/// Work on a text.
impl Session {
    /// Makes its context current, for work that needs no notation.
    pub(crate) fn with_context<T>(&mut self, work: impl FnOnce(&Context) -> T) -> T {
        self.context.enter(self.limits, work)
    }

    /// Makes its context current, with the notation's `[env]` filled in.
    pub(crate) fn enter<T>(&mut self, notation: &Notation, work: impl FnOnce(&Context, &mut Watchers) -> T) -> T {
        self.context.enter(notation.0.surroundings.bounded(self.limits), |context| {
            notation.0.drafts.iter().for_each(|draft| draft.fill_env(context));
            work(context, &mut self.watchers)
        })
    }

    pub(crate) fn read<T>(
        &mut self,
        notation: &Notation,
        text: impl Into<Source>,
        work: impl FnOnce(Reading) -> Result<T>,
    ) -> Result<T> {
        notation.require_rules()?;
        let (loaded, mut source) = (&*notation.0, text.into());
        self.limits.check_input(source.name(), source.text().len())?;
        if !loaded.drafts[0].definition.exact_newlines {
            source = source.with_plain_line_ends();
        }
        let order = self.order;
        self.enter(notation, |context, watchers| {
            let grammar = loaded.meaning.grammar();
            let mut observer = watchers.observer(grammar, source.clone());
            let mut reading = Reading::of(&loaded.meaning, context, source, grammar.entries[0]);
            reading.observer = observer.as_mut().map(|observer| observer as crate::engine::Observer);
            reading.must_be_unique = loaded.drafts[0].refuses_ambiguity;
            (reading.order, reading.company, reading.is_in_session) = (order, notation.1.as_deref(), true);
            context.all_or_nothing(|| context.conclude(work(reading)))
        })
    }

    /// Checks that the text parses. It builds no tree, unless there are names or `[validate]` to check.
    pub fn recognize(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<()> {
        self.read(notation, text, |mut reading| reading.recognize_and_check())
    }

    /// Checks texts together, so that they share the outermost scope of each namespace that is `shared`. The notation
    /// that it gives knows their declarations, and reports the mistakes of each text when it is given that.
    pub fn share_names(&mut self, notation: &Notation, texts: impl IntoIterator<Item = Source>) -> Result<Notation> {
        let trees = texts.into_iter().filter_map(|text| self.read(notation, text, |mut it| it.unchecked_tree()).ok());
        let trees: Vec<_> = trees.collect();
        let company = self.enter(notation, |context, _| Company::of(&trees, context))?;
        Ok(Notation(notation.0.clone(), Some(company.into())))
    }

    /// From now on, each text that is run adds to one outermost scope, as in the REPL.
    pub fn keep_names(&mut self) {
        self.context.outermost.get_mut().get_or_insert_default();
    }

    /// The tree of the preferred parse.
    pub fn parse(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<Tree> {
        self.read(notation, text, |reading| Ok(notation.tree_of(reading.with(notation.detail_of_trees()).tree()?)))
    }

    /// As [`Self::parse`], but where rules can recover it gives a tree with `error` nodes, and [`Tree::errors`].
    pub fn parse_recovering(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<Tree> {
        self.read(notation, text, |reading| {
            Ok(notation.tree_of(reading.with(notation.detail_of_trees()).tree_with_errors()?))
        })
    }

    /// A tree for any text. At each error it inserts and deletes the fewest terminals that let the parse go on, which
    /// leaves `missing` and `error` nodes. [`Tree::errors`] has those errors, and the mistakes in its names.
    pub fn repair(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<Tree> {
        self.read(notation, text, |mut reading| {
            reading.repaired_tree().map(|(shown, parsed)| notation.tree_for(shown, parsed))
        })
    }

    /// Shows `visit` every parse, the preferred one first, until it breaks off.
    pub fn each_parse(
        &mut self,
        notation: &Notation,
        text: impl Into<Source>,
        mut visit: impl FnMut(Tree) -> ControlFlow<()>,
    ) -> Result<()> {
        self.read(notation, text, |mut reading| {
            reading.each_parse(false, &mut |parsed, _| visit(notation.tree_of(parsed)))
        })
    }

    /// Shows `visit` every parse of every prefix, with the offset in the tree's source at which it ends.
    pub fn each_prefix(
        &mut self,
        notation: &Notation,
        text: impl Into<Source>,
        mut visit: impl FnMut(Tree, usize) -> ControlFlow<()>,
    ) -> Result<()> {
        self.read(notation, text, |mut reading| {
            reading.each_parse(true, &mut |parsed, end| visit(notation.tree_of(parsed), end))
        })
    }

    /// How many parses there are, without listing them. A text with none is refused.
    pub fn count(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<ParseCount> {
        self.read(notation, text, |mut reading| reading.count().map(ParseCount))
    }

    /// The first `most` of the smallest pieces that have several readings, each shown with two of them. A text with
    /// no parse is refused.
    pub fn ambiguities(
        &mut self,
        notation: &Notation,
        text: impl Into<Source>,
        most: usize,
    ) -> Result<Vec<Diagnostic>> {
        self.read(notation, text, |mut reading| {
            reading.must_be_unique = false;
            reading.recognize()?;
            let pieces = reading.ambiguities(most)?.into_iter();
            Ok(pieces
                .map(|(_, piece)| Diagnostic {
                    labels: piece.labels,
                    help: piece.help,
                    ..Diagnostic::note(piece.message)
                })
                .collect())
        })
    }

    /// The value that the actions give to the preferred parse.
    pub fn run(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<Value> {
        self.read(notation, text, |reading| {
            let mut reading = reading.with(Detail::Values);
            reading.finished_tree()?.value_in_session(reading.context).map(Value).map_err(|thrown| thrown.explain())
        })
    }

    /// Each distinct value that some parse has, that of the preferred parse first. A parse that is rejected is an error
    /// only if no other is left.
    pub fn run_all(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<Vec<Value>> {
        self.read(notation, text, |mut reading| {
            reading.recognize()?;
            let values = reading.distinct_values(true)?.map_err(|thrown| thrown.explain())?;
            Ok(values.into_iter().map(Value).collect())
        })
    }

    /// The text with its templates filled in, and with the line ends that it had.
    pub fn translate(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<String> {
        self.read(notation, text, |mut reading| {
            reading.finished_tree()?.translation(reading.context).map_err(|thrown| thrown.explain())
        })
    }

    /// The text with its macros expanded, and with the line ends that it had.
    pub fn rewrite(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<String> {
        self.edited(notation, text).map(Edited::into_text)
    }

    /// The same in the encoding that the text had. Every byte outside the matches is as it was.
    pub fn rewrite_bytes(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<Vec<u8>> {
        self.edited(notation, text)?.into_bytes()
    }

    fn edited(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<Edited> {
        let macros = &notation.0.macros;
        if macros.rules.is_empty() {
            return Err(Error::setup(format!("{} has no macros", notation.name()))
                .with_help("list the rules to search for: macros = [\"name\"]"));
        }
        self.read(notation, text, |reading| macros.rewrite(reading.meaning, reading.context, &reading.source))
    }
}
