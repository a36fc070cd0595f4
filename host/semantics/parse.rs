//! Parses one text with a notation's checks, in each of the ways that can be asked for.

use super::Meaning;
use super::check::{Company, Verdict};
use super::evaluate::Parsed;
use super::judge::Judge;
use super::store::{Store, lock};
use crate::engine::{Count, Expectation, Goal, Observer, Order, Parser, Pattern, Spot, Variables};
use crate::grammar::demand::Detail;
use crate::grammar::lowered::{RuleId, UnitId};
use crate::grammar::main_context;
use crate::script::{Context, Thrown, Value, fingerprint, throw};
use crate::text::{Diagnostic, Error, ErrorKind, Result, Source};
use crate::tree::{Entry, Tree};
use rustc_hash::FxHashSet;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

/// A text that is about to be read.
pub(crate) struct Reading<'a> {
    pub meaning: &'a Arc<Meaning>,
    pub context: &'a Context,
    pub source: Source,
    pub rule: RuleId,
    pub observer: Option<Observer<'a>>,
    /// Refuses a text that has several readings.
    pub must_be_unique: bool,
    pub order: Order,
    /// The texts that share their outermost scope with this one.
    pub company: Option<&'a Company>,
    /// It sees the outermost scope that the session keeps, if there is one.
    pub is_in_session: bool,
    pub(super) detail: Detail,
    pub(super) variables: Variables,
    pub(super) store: Arc<Mutex<Store>>,
}

impl<'a> Reading<'a> {
    pub fn of(meaning: &'a Arc<Meaning>, context: &'a Context, source: Source, rule: RuleId) -> Self {
        Self {
            meaning,
            context,
            source,
            rule,
            observer: None,
            must_be_unique: false,
            order: Order::default(),
            company: None,
            is_in_session: false,
            detail: meaning.full_detail,
            variables: Variables::default(),
            store: Arc::default(),
        }
    }

    /// Reads it as a rule value, a string or an array, in the present `state`.
    pub(super) fn of_value(
        meaning: &'a Arc<Meaning>,
        context: &'a Context,
        source: Source,
        unit: UnitId,
        value: Value,
    ) -> Self {
        let mut reading =
            Self::of(meaning, context, source, meaning.grammar().dispatchers[main_context(unit) as usize]);
        let mut store = lock(&reading.store);
        reading.variables =
            Variables { locals: store.name_value(value), state: store.name_state(context.state.borrow().clone()) };
        if let Pattern::Rule { rule, locals } = store.pattern(meaning.grammar(), reading.variables.locals) {
            (reading.rule, reading.variables.locals) = (rule, locals);
        }
        drop(store);
        reading
    }

    /// Its trees will have no more than this needs, unless agents build them or code needs all.
    pub fn with(self, detail: Detail) -> Self {
        if self.has_agents() || self.meaning.needs_whole_trees { self } else { Self { detail, ..self } }
    }

    /// Gives `work` a parser, and the spot where it starts.
    pub fn with_parser<T>(&mut self, work: impl FnOnce(&Self, &mut Parser, Spot) -> Result<T>) -> Result<T> {
        let mut observer = self.observer.take();
        let mut judge = Judge::new(self.meaning, self.context, &self.source, &self.store);
        let mut parser = Parser::new(&self.meaning.engine, self.source.text(), &mut judge, self.context.meter.clone());
        (parser.general_only, parser.detail) = (self.context.general_only, self.detail);
        parser.lalr_only = self.context.lalr_only;
        parser.observer = observer.as_mut().map(|observer| &mut **observer as Observer);
        let outcome = self
            .context
            .parsing(|| parser.begin(self.rule, 0, self.variables).and_then(|spot| work(self, &mut parser, spot)));
        outcome.map_err(|error| match parser.stopped_at {
            Some(at) => error.or_at(&self.source.place(at as usize..at as usize)),
            None => error,
        })
    }

    /// The entries are those of the text up to `end`.
    fn parsed(&self, mut entries: Vec<Entry>, end: usize, errors: Option<Error>) -> Result<Arc<Parsed>> {
        if self.detail == Detail::Terminals {
            let mut judge = Judge::new(self.meaning, self.context, &self.source, &self.store);
            entries = judge.with_comments(&entries, 0..end)?;
        }
        let tree = Tree::new(self.source.clone(), self.meaning.engine.grammar.clone(), entries, errors);
        let parsed = Parsed::new(tree, self.meaning, Arc::downgrade(&self.store));
        Ok(Arc::new(Parsed { detail: self.detail, _keeps_store: Some(self.store.clone()), ..parsed }))
    }

    pub(super) fn whole(&self, entries: Vec<Entry>, errors: Option<Error>) -> Result<Arc<Parsed>> {
        self.parsed(entries, self.source.text().len(), errors)
    }

    pub(super) fn check(&self, parsed: &Arc<Parsed>) -> Result<Verdict> {
        if let Some(known) = self.company.and_then(|company| company.verdict(&self.source)) {
            return Ok(known.clone());
        }
        let kept = self.context.outermost.borrow().as_ref().filter(|_| self.is_in_session).map(|kept| kept.0.clone());
        let outermost = || kept.or(self.company.map(|company| company.outermost.clone())).unwrap_or_default();
        parsed.check(&outermost(), self.context)
    }

    fn checked(&self, parsed: Arc<Parsed>) -> Result<Arc<Parsed>> {
        if self.meaning.has_checks() { self.check(&parsed)?.passed(self.context) } else { Ok(parsed) }
    }

    pub(super) fn has_agents(&self) -> bool {
        self.meaning.grammar().rule(self.rule).is_agent
    }

    /// The one reading that agents give the text up to `end`, and an error for the pieces that are put off.
    pub(super) fn by_agents(&mut self, end: usize, wants_tree: bool) -> Result<(Vec<Entry>, Option<Error>)> {
        self.with_parser(|this, parser, _| {
            parser.narrow(&parser.text[..end], 0);
            let run = |parser: &mut Parser, wants_tree| {
                parser.run_agents(&this.source, this.rule, this.variables, this.order, wants_tree)
            };
            let mut outcome = run(parser, wants_tree)?;
            if let ([only], Some(line)) = (&mut outcome.errors[..], parser.text.strip_suffix('\n')) {
                parser.narrow(line, 0);
                parser.observer = None;
                let is_in_the_way = run(parser, false).is_ok_and(|shorter| shorter.errors.is_empty());
                only.help.extend(is_in_the_way.then(|| crate::engine::FINAL_LINE_END.into()));
            }
            let refusal = |pieces: Vec<Diagnostic>| (!pieces.is_empty()).then(|| Error::new(ErrorKind::Input, pieces));
            refusal(outcome.errors).map_or(Ok((outcome.entries, refusal(outcome.put_off))), Err)
        })
    }

    /// As [`Self::by_agents`], with `None` for a text that they refuse.
    fn agents_tree(&mut self, end: usize) -> Result<Option<Arc<Parsed>>> {
        match self.by_agents(end, true) {
            Ok((entries, _)) => self.parsed(entries, end, None).map(Some),
            Err(error) if error.kind() == ErrorKind::Input => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The preferred parse, or after errors what recovery made of the text.
    fn entries(&mut self, wants_tree: bool) -> Result<(Vec<Entry>, Option<Error>)> {
        if self.has_agents() {
            return Ok((self.by_agents(self.source.text().len(), wants_tree)?.0, None));
        }
        self.with_parser(|this, parser, spot| {
            parser.seeks_rivals = this.must_be_unique;
            let Some(found) = parser.find(this.rule, spot, Goal::Whole, wants_tree)? else {
                let (errors, found) = parser.recover(&this.source, this.rule, spot)?;
                let errors = Error::new(ErrorKind::Input, errors);
                return found.map_or_else(|| Err(errors.clone()), |found| Ok((found.entries, Some(errors.clone()))));
            };
            if this.must_be_unique && !parser.is_surely_unique {
                this.refuse_ambiguity(parser, spot)?;
            }
            Ok((found.entries, None))
        })
    }

    pub fn matches(&mut self) -> Result<bool> {
        if self.has_agents() {
            return Ok(self.agents_tree(self.source.text().len())?.is_some());
        }
        self.with_parser(|this, parser, spot| Ok(parser.find(this.rule, spot, Goal::Whole, false)?.is_some()))
    }

    /// It builds a tree only if there are names or `[validate]` to check.
    pub fn recognize_and_check(&mut self) -> Result<()> {
        if self.meaning.has_checks() { self.tree().map(drop) } else { self.recognize() }
    }

    pub fn recognize(&mut self) -> Result<()> {
        self.entries(false)?.1.map_or(Ok(()), Err)
    }

    pub fn tree(&mut self) -> Result<Arc<Parsed>> {
        let parsed = self.tree_with_errors()?;
        parsed.tree.errors().cloned().map_or(Ok(parsed.clone()), Err)
    }

    /// A tree in which no piece is put off, so that no action runs unless all can.
    pub fn finished_tree(&mut self) -> Result<Arc<Parsed>> {
        if !self.has_agents() {
            return self.tree();
        }
        let (entries, put_off) = self.by_agents(self.source.text().len(), true)?;
        put_off.map_or_else(|| self.checked(self.whole(entries, None)?), Err)
    }

    /// After a syntax error names are not looked at, as most of their mistakes would only follow from that.
    pub fn tree_with_errors(&mut self) -> Result<Arc<Parsed>> {
        let parsed = self.unchecked_tree()?;
        if !self.meaning.has_checks() || parsed.tree.errors().is_some() {
            return Ok(parsed);
        }
        let verdict = self.check(&parsed)?;
        let with_errors = |errors| Parsed { tree: verdict.0.tree.with_errors(errors), ..verdict.0.copy() }.into();
        Ok(verdict.error(self.context).map_or_else(|| verdict.0.clone(), with_errors))
    }

    /// It gives no warnings.
    pub fn passes_checks(&mut self) -> Result<bool> {
        let parsed = self.unchecked_tree()?;
        Ok(self.check(&parsed)?.is_good())
    }

    pub fn unchecked_tree(&mut self) -> Result<Arc<Parsed>> {
        let (entries, errors) = self.entries(true)?;
        self.whole(entries, errors)
    }

    /// The error for a text that is known to have no reading.
    fn refusal(&self, parser: &mut Parser, spot: Spot) -> Error {
        let diagnosed = parser
            .find(self.rule, spot, Goal::Whole, false)
            .and_then(|_| parser.recover(&self.source, self.rule, spot));
        diagnosed.map_or_else(|error| error, |(errors, _)| Error::new(ErrorKind::Input, errors))
    }

    pub fn count(&mut self) -> Result<Count> {
        if self.has_agents() {
            return self.recognize().map(|()| Count::Finite(1u8.into()));
        }
        self.with_parser(|this, parser, spot| {
            parser.seeks_rivals = true;
            if parser.find(this.rule, spot, Goal::Whole, false)?.is_none() {
                return Err(this.refusal(parser, spot));
            }
            if parser.is_surely_unique {
                return Ok(Count::Finite(1u8.into()));
            }
            if this.must_be_unique {
                this.refuse_ambiguity(parser, spot)?;
            }
            parser.readings(this.rule, spot, Goal::Whole, false)?.count(parser)
        })
    }

    /// Cheaper than counting, where a second reading is easy to find.
    pub fn is_ambiguous(&mut self) -> Result<bool> {
        let known = self.with_parser(|this, parser, spot| {
            parser.seeks_rivals = true;
            let is_found = !this.has_agents() && parser.find(this.rule, spot, Goal::Whole, false)?.is_some();
            Ok((is_found && parser.is_surely_unique != parser.is_surely_ambiguous)
                .then_some(parser.is_surely_ambiguous))
        })?;
        known.map_or_else(|| Ok(self.count()? != Count::Finite(1u8.into())), Ok)
    }

    /// Shows `visit` each parse in order of preference, of the whole text or `of_prefixes`, and where it ends.
    pub fn each_parse(
        &mut self,
        of_prefixes: bool,
        visit: &mut dyn FnMut(Arc<Parsed>, usize) -> ControlFlow<()>,
    ) -> Result<()> {
        if self.has_agents() {
            return self.each_by_agents(of_prefixes, visit);
        }
        self.with_parser(|this, parser, spot| {
            let mut readings =
                parser.readings(this.rule, spot, if of_prefixes { Goal::Preferred } else { Goal::Whole }, false)?;
            if readings.is_empty() {
                return Err(this.refusal(parser, spot));
            }
            if this.must_be_unique {
                this.refuse_ambiguity(parser, spot)?;
            }
            while let Some(found) = readings.next(parser)? {
                parser.meter.check()?;
                if visit(this.parsed(found.entries, found.spot.ahead() as usize, None)?, found.spot.pos as usize)
                    .is_break()
                {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Agents cannot stop where they please, so each prefix is a text of its own, the longest first.
    fn each_by_agents(
        &mut self,
        of_prefixes: bool,
        visit: &mut dyn FnMut(Arc<Parsed>, usize) -> ControlFlow<()>,
    ) -> Result<()> {
        let (source, mut has_any) = (self.source.clone(), false);
        let (text, length) = (source.text(), source.text().len());
        for end in (if of_prefixes { 0 } else { length }..=length).rev().filter(|&end| text.is_char_boundary(end)) {
            let ends_here = |parsed: &Arc<Parsed>| !of_prefixes || parsed.tree.root().range().end == end;
            if let Some(parsed) = self.agents_tree(end)?.filter(ends_here) {
                has_any = true;
                if visit(parsed, end).is_break() {
                    break;
                }
            }
        }
        if has_any { Ok(()) } else { self.recognize() }
    }

    /// Each value that some parse has, once, in order of preference. If it `drops_rejected`, a reading that code
    /// rejects is an error only when no other is left.
    pub fn distinct_values(&mut self, drops_rejected: bool) -> Result<std::result::Result<Vec<Value>, Thrown>> {
        let trees: Vec<_> = if self.has_agents() {
            self.agents_tree(self.source.text().len())?.into_iter().collect()
        } else {
            let found =
                self.with_parser(|this, parser, spot| match parser.find(this.rule, spot, Goal::Whole, true)? {
                    Some(found) if parser.is_surely_unique => Ok(vec![found]),
                    Some(_) => parser.readings(this.rule, spot, Goal::Whole, true)?.one_for_each_value(parser),
                    None => Ok(vec![]),
                })?;
            found.into_iter().map(|found| self.whole(found.entries, None)).collect::<Result<_>>()?
        };
        let verdicts = trees.into_iter().map(|parsed| parsed.check(&Default::default(), self.context));
        let (verdicts, mut seen) = (verdicts.collect::<Result<Vec<_>>>()?, FxHashSet::default());
        let (mut values, mut refusal) = (Vec::new(), None);
        for verdict in verdicts {
            match verdict.is_good().then(|| verdict.0.value_of_root(self.context)) {
                Some(Ok(value)) => values.extend(seen.insert(fingerprint(&value)).then_some(value)),
                Some(Err(thrown)) if !(drops_rejected && thrown.is_rejection()) => return Ok(Err(thrown)),
                Some(Err(thrown)) => _ = refusal.get_or_insert(thrown),
                None if drops_rejected && refusal.is_none() => refusal = verdict.error(self.context).map(throw),
                None => {}
            }
        }
        Ok(refusal.filter(|_| values.is_empty()).map_or(Ok(values), Err))
    }

    /// What readings look for at the offset `at`, with all the text in view.
    pub fn expectations_at(&mut self, at: usize) -> Result<Vec<Expectation>> {
        self.with_parser(|this, parser, spot| parser.expectations_at(this.rule, spot, at as u32))
    }

    /// What may follow the text and how many bytes of it are there, or `None` if nothing can make it a sentence.
    pub fn expectations(&mut self) -> Result<Option<(Vec<Expectation>, usize)>> {
        self.with_parser(|this, parser, spot| parser.expectations(this.rule, spot))
    }
}
