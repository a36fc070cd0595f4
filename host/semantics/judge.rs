//! Answers the engine's questions: runs Code blocks, and computes the captures and arguments that they need.

use super::Meaning;
use super::evaluate::Evaluation;
use super::store::{Store, lock};
use crate::engine::{Checks, Parser, Pattern, Variables, Verdict};
use crate::grammar::demand::Detail;
use crate::grammar::lowered::{Script, Site, SiteId, Term, UnitId, Wanted};
use crate::grammar::shape::{Part, TEXT};
use crate::script::{Context, Fault, Machine, Thrown, Types, Value, failure, to_json};
use crate::text::{Diagnostic, Error, ErrorKind, Place, Result, Source};
use crate::tree::{Entry, Syntax, gaps, with_comments, without_terminals};
use smallvec::SmallVec;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// A longer capture of plain text is kept as its place.
const LONGEST_COPIED: usize = 256;

pub(super) struct Judge<'a> {
    meaning: &'a Arc<Meaning>,
    context: &'a Context,
    source: &'a Source,
    store: &'a Arc<Mutex<Store>>,
    /// Nodes of the tree being built whose values are known, so that nested captures cost linear time.
    known: Vec<(usize, u32)>,
}

/// Why a reading ends here.
enum Stop {
    Failed(Option<String>),
    Thrown(Thrown),
}

impl From<Thrown> for Stop {
    fn from(thrown: Thrown) -> Self {
        Self::Thrown(thrown)
    }
}

type Outcome<T> = std::result::Result<T, Stop>;

impl<'a> Judge<'a> {
    pub fn new(
        meaning: &'a Arc<Meaning>,
        context: &'a Context,
        source: &'a Source,
        store: &'a Arc<Mutex<Store>>,
    ) -> Self {
        Self { meaning, context, source, store, known: vec![] }
    }

    /// A tree of `range` that was built with all its terminals, with its comments in their place.
    pub fn with_comments(&mut self, entries: &[Entry], range: Range<usize>) -> Result<Vec<Entry>> {
        let mut comments = Vec::new();
        self.comments_in(gaps(entries, range), &mut comments)?;
        Ok(with_comments(without_terminals(entries), &comments, (self.meaning.grammar(), self.source.text())))
    }

    /// Adds the comments in `gaps`, each with whether it runs to the end of its line.
    pub fn comments_in(
        &mut self,
        mut gaps: impl Iterator<Item = Range<usize>>,
        found: &mut Vec<(Range<usize>, bool)>,
    ) -> Result<()> {
        let (meaning, context, text) = (self.meaning, self.context, self.source.text());
        let mut parser = Parser::new(&meaning.engine, text, self, context.meter.clone());
        context.parsing(|| gaps.try_for_each(|gap| parser.comments_in(gap, found)))
    }

    fn evaluation<'e>(&'e self, entries: &'e [Entry]) -> Evaluation<'e> {
        let syntax = Syntax { source: self.source, grammar: self.meaning.grammar(), entries, parents: None };
        Evaluation::while_parsing(self.meaning, self.context, syntax, self.store)
    }

    /// The last of `entries` and all inside it, as actions expect them.
    fn plain<'e>(&mut self, entries: &'e [Entry]) -> Cow<'e, [Entry]> {
        let Some(last) = entries.last().filter(|_| self.meaning.full_detail == Detail::Terminals) else {
            return entries.into();
        };
        // Those are known by their places, which change.
        self.known.clear();
        without_terminals(&entries[entries.len() - last.size as usize..]).into()
    }

    /// Runs code in a rule, and gives its value and the variables after it.
    fn run(&self, script: &Script, mut variables: Variables) -> Outcome<(Value, Variables)> {
        let (context, code, store) = (self.context, &self.meaning.codes[script.id], lock(self.store));
        let input = |name: &String| {
            let term = script.reads.iter().find(|(known, _)| known == name);
            Value::from(term.map(|(_, term)| store.term(self.meaning.grammar(), term, variables.locals)))
        };
        let inputs: SmallVec<[Value; 4]> = code.inputs.iter().map(input).collect();
        let outer = code.sees_state().then(|| context.state.replace(store.state(variables.state)));
        drop(store);
        let mut machine = Machine::new(context);
        let outcome = machine.run(code, inputs);
        let mut store = lock(self.store);
        if let Some(outer) = outer {
            variables.state = store.name_state(context.state.replace(outer));
        }
        if !script.sets.is_empty() {
            let slot = |name: &str| script.sets.iter().rev().find(|(known, _)| known == name).map(|(_, slot)| *slot);
            let changes = machine.take_kept().filter_map(|(name, value)| Some((slot(&name)?, value)));
            variables.locals = store.with_locals(variables.locals, changes);
        }
        Ok((outcome?, variables))
    }

    fn term(&self, term: &Term, variables: Variables) -> Outcome<Value> {
        let Term::Code(script) = term else {
            return Ok(lock(self.store).term(self.meaning.grammar(), term, variables.locals));
        };
        let value = self.run(script, variables)?.0;
        // `false` is a value like any other here; only `fail` fails.
        failure(self.context, &value)
            .filter(|message| !message.is_empty())
            .map_or(Ok(value), |message| Err(Stop::Failed(Some(message))))
    }

    fn wanted(&self, value: Value, wanted: Wanted, place: &Place) -> Outcome<Value> {
        let is_list = value.as_array().is_some() || value.as_set().is_some();
        let (fits, what) = match wanted {
            // Digits that have no action are still a count.
            Wanted::Count => match value.as_int().or_else(|| value.as_str()?.parse().ok()) {
                Some(count) if count >= 0 => return Ok(count.into()),
                _ => (false, "a count must be a whole number from 0 up"),
            },
            // What is not set yet matches nothing.
            _ if value.is_unit() => return Err(Stop::Failed(None)),
            Wanted::Array => (is_list, "`each` needs an array"),
            Wanted::Pattern => (
                is_list || (Types::STR | Types::CHAR | Types::INT).has(&value) || value.as_opaque().is_some(),
                "only a string, a rule value or an array can be matched",
            ),
        };
        if fits {
            return Ok(value);
        }
        let message = format!("{what}, but this is {}", to_json(&value));
        self.context.warn(place, || Diagnostic::warning(&message).at(place.clone()));
        Err(Stop::Failed(Some(message)))
    }

    fn bind(&mut self, part: &Part, slots: &[(String, u32)], locals: u32, entries: &[Entry]) -> Outcome<u32> {
        if let ([.., whole], [(_, slot)]) = (entries, slots)
            && whole.kind == TEXT
            && whole.range().len() > LONGEST_COPIED
        {
            let mut store = lock(self.store);
            let span = store.name_span(self.source, whole.range());
            return Ok(store.with_named(locals, &[(*slot, span)]));
        }
        let (mut evaluation, piece) = (self.evaluation(entries), entries.len() - 1);
        let first = evaluation.syntax.first(piece);
        // Only the largest of those inside it matter.
        let (mut known, mut rest) = (Vec::new(), &self.known[..]);
        while let Some(&(index, value)) = rest.last().filter(|(index, _)| (first..=piece).contains(index)) {
            known.push((index, lock(self.store).value(value)));
            rest = &rest[..rest.partition_point(|(other, _)| *other < evaluation.syntax.first(index))];
        }
        evaluation.run_actions(piece, known)?;
        let names = slots.iter().map(|(name, _)| name.as_str());
        let values = evaluation.captures_of_part(piece, part, names);
        let is_node = evaluation.has_own_value(piece) && entries[piece].size > 1;
        drop(evaluation);
        let mut store = lock(self.store);
        if is_node
            && let [value] = &values[..]
            && self.known.last().is_none_or(|(last, _)| *last < piece)
        {
            self.known.push((piece, store.name_value(value.clone())));
        }
        Ok(store.with_locals(locals, slots.iter().map(|(_, slot)| *slot).zip(values)))
    }

    fn judge(&mut self, site: SiteId, variables: Variables, entries: &[Entry]) -> Outcome<Variables> {
        let meaning = self.meaning;
        let counter =
            |slot: u32| lock(self.store).local(variables.locals, slot).and_then(|count| count.as_int()).unwrap_or(0);
        let locals = match &meaning.grammar().sites[site as usize] {
            Site::Code(script) => {
                let (value, variables) = self.run(script, variables)?;
                return failure(self.context, &value).map_or(Ok(variables), |message| {
                    Err(Stop::Failed(Some(message).filter(|message| !message.is_empty())))
                });
            }
            Site::Bind { part, slots } => {
                let entries = self.plain(entries);
                self.bind(part, slots, variables.locals, &entries)?
            }
            Site::Arguments(arguments) => {
                let values = arguments
                    .iter()
                    .map(|(slot, term)| Ok((*slot, self.term(term, variables)?)))
                    .collect::<Outcome<Vec<_>>>()?;
                lock(self.store).with_locals(0, values)
            }
            Site::Value { term, wanted: Wanted::Pattern, .. }
                if let Some(span) = lock(self.store).span_in(term, variables.locals) =>
            {
                span
            }
            Site::Value { term, wanted, place } => {
                let value = self.wanted(self.term(term, variables)?, *wanted, place)?;
                lock(self.store).name_value(value)
            }
            Site::StartCount { count, slot } => {
                let count = self.judge(*count, variables, entries)?.locals;
                let mut store = lock(self.store);
                let count = store.value(count);
                store.with_locals(variables.locals, [(*slot, count)])
            }
            Site::CountDown(slot) => match counter(*slot) {
                0 => return Err(Stop::Failed(None)),
                left => lock(self.store).with_locals(variables.locals, [(*slot, (left - 1).into())]),
            },
            Site::CountDone(slot) if counter(*slot) == 0 => variables.locals,
            Site::CountDone(_) => return Err(Stop::Failed(None)),
        };
        Ok(Variables { locals, ..variables })
    }

    /// A mistake in code ends the reading with a warning. A limit ends the parse, as does an error of the host.
    fn verdict(&self, thrown: Fault) -> Result<Verdict> {
        let is_rejection = thrown.is_rejection();
        let error = thrown.explain();
        if error.kind() != ErrorKind::Input || std::error::Error::source(&error).is_some() {
            return Err(error);
        }
        let diagnostic = &error.diagnostics()[0];
        if let Some((code, _)) = diagnostic.labels.last().filter(|_| !is_rejection) {
            self.context.warn(code, || Diagnostic {
                labels: diagnostic.labels.clone(),
                help: diagnostic.help.clone(),
                ..Diagnostic::warning(format!(
                    "a reading fails because of an error in its code: {}",
                    diagnostic.message()
                ))
            });
        }
        Ok(Verdict::Failed(is_rejection.then(|| diagnostic.message().into())))
    }
}

impl Checks for Judge<'_> {
    fn answer(&mut self, site: SiteId, variables: Variables, entries: &[Entry]) -> Result<Verdict> {
        match self.judge(site, variables, entries) {
            Ok(variables) => Ok(Verdict::Passed(variables)),
            Err(Stop::Failed(message)) => Ok(Verdict::Failed(message.map(Into::into))),
            Err(Stop::Thrown(thrown)) => self.verdict(*thrown),
        }
    }

    fn inspect(&mut self, value: u32) -> Pattern {
        lock(self.store).pattern(self.meaning.grammar(), value)
    }

    fn value_of(&mut self, entries: &[Entry]) -> Result<Option<u32>> {
        let entries = self.plain(entries);
        let Some(last) = entries.len().checked_sub(1) else { return Ok(None) };
        let outcome = self.evaluation(&entries).value(last);
        match outcome.map_err(|thrown| thrown.explain()) {
            Ok(value) => Ok(Some(lock(self.store).name_value(value))),
            Err(error) if error.kind() == ErrorKind::Input => Ok(Some(lock(self.store).unlike_any())),
            Err(error) => Err(error),
        }
    }

    fn scan(&mut self, unit: UnitId, function: &str, text: &str, at: usize) -> Result<Option<usize>> {
        let Some(scanner) = self.meaning.scanners.get(&(unit, function.into())) else { return Ok(None) };
        let failed = |why: String| -> Error {
            Diagnostic::error(format!("the scanner `{function}` failed: {why}"))
                .at(self.source.place(at..at))
                .of(ErrorKind::Input)
        };
        scanner.scan(text, at).map_err(failed)
    }

    fn size_of_values(&self) -> usize {
        lock(self.store).size
    }

    fn forget_after(&mut self, length: usize) {
        while self.known.pop_if(|(index, _)| *index >= length).is_some() {}
    }
}
