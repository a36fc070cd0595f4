//! The table `[exercise]`: what counts as an answer and as a right line, and how terms are made, read and shown.

use super::code::{Script, value_to_term};
use super::effort::{Doubt, Effort, one_line};
use super::program::{TERM, first_slots};
use super::step::Rewrite;
use crate::document::{Item, Table};
use crate::limits::Limits;
use crate::script::{Scripts, Value, text_of, with_context};
use crate::term::Term;
use crate::term::read::{Slots, read_term};
use crate::text::{Error, ErrorKind, Limit, Result, Snippet, Source};
use std::sync::Arc;

/// Runs a text in the notation that `read` names.
pub(crate) type Reader = Arc<dyn Fn(Source) -> Result<Value> + Send + Sync>;

#[derive(Default)]
pub(super) struct Criteria {
    /// The notation has the table.
    pub is_given: bool,
    pub ready: Option<Script>,
    pub equivalent: Option<Script>,
    pub problems: Option<Script>,
    show: Option<Script>,
    read: Option<Reader>,
}

#[derive(Clone, PartialEq)]
pub(super) enum Judgement {
    Right,
    /// With what `fail` was given.
    Wrong(Option<String>),
    /// With the limit that was reached.
    Unknown(String),
}

impl Criteria {
    pub fn load(table: Option<&Table>, read: Option<Reader>, scripts: &Arc<Scripts>) -> Result<Self> {
        let Some(table) = table else { return Ok(Self::default()) };
        table.allow_only(&["ready", "equivalent", "problems", "read", "show"])?;
        // `ready` also runs as a Code block, at the end of the strategy.
        let (mut on_term, on_pair) = (first_slots(), Slots(vec!["before".into(), "after".into()]));
        on_term.0[TERM] = "term".into();
        let text = |key: &str| table.read(key, Item::text);
        Ok(Self {
            is_given: true,
            ready: text("ready")?.map(|code| Script::compile_question(code, &on_term, scripts)).transpose()?,
            equivalent: text("equivalent")?
                .map(|code| Script::compile_question(code, &on_pair, scripts))
                .transpose()?,
            problems: text("problems")?.map(|code| Script::compile(code, &Slots::default(), scripts)).transpose()?,
            show: text("show")?.map(|code| Script::compile(code, &on_term, scripts)).transpose()?,
            read,
        })
    }

    pub fn is_ready(&self, term: &Term) -> bool {
        self.ready.as_ref().is_some_and(|ready| ready.passes(|_| Some(term.clone()), &mut Effort::for_one_call()))
    }

    /// Whether the two are equivalent, as part of a search. An error in the code is not reported.
    pub fn leads_to(&self, before: &Term, after: &Term, effort: &mut Effort) -> bool {
        effort.has_guessed = true;
        self.equivalent.as_ref().is_some_and(|code| code.passes(|slot| Some([before, after][slot].clone()), effort))
    }

    /// None without `equivalent`.
    pub fn judge(&self, before: &Term, after: &Term) -> Option<Judgement> {
        let (equivalent, mut effort) = (self.equivalent.as_ref()?, Effort::for_one_call());
        Some(match equivalent.passes(|slot| Some([before, after][slot].clone()), &mut effort) {
            true => Judgement::Right,
            false if effort.doubt.has(Doubt::LIMIT) => Judgement::Unknown(effort.excuse(Doubt::LIMIT)),
            false => Judgement::Wrong(effort.refusal),
        })
    }

    pub fn problem(&self, seed: u64) -> Result<Term> {
        let Some(problems) = &self.problems else {
            return Err(Error::setup("this exercise makes no problems")
                .with_help("give its table [exercise] the key `problems`"));
        };
        let mut effort = Effort::for_one_call();
        // An error is given to the caller, and not as a warning too.
        effort.has_guessed = true;
        with_context(|context| context.random.replace(Some(fastrand::Rng::with_seed(seed))));
        let value = problems.value(|_| None, &mut effort);
        with_context(|context| context.random.take());
        let failed =
            |why: String| Error::setup_at(problems.place().clone(), format!("no problem for the seed {seed}: {why}"));
        let Some(value) = value else {
            let why = effort.last_error.as_ref().map(one_line).or(effort.refusal).unwrap_or("the code fails".into());
            return Err(effort.obstacle.unwrap_or_else(|| failed(why)));
        };
        let typed = value.as_str().and_then(|text| self.read(&Snippet::named("<problem>", text), effort.limits).ok());
        typed.map_or_else(|| value_to_term(&value, None).map_err(failed), Ok)
    }

    /// Reads a term as the student writes it.
    pub fn read(&self, text: &Snippet, limits: Limits) -> Result<Term> {
        let Some(read) = &self.read else { return read_term(text, limits) };
        let term = value_to_term(&read(Source::new(text.whole_place().file(), text.text()))?, None).map_err(|why| {
            Error::setup_at(text.whole_place(), format!("the notation that reads this gives no term: {why}"))
        })?;
        if term.depth() > limits.depth {
            return Err(Error::limit(Limit::Depth, limits.depth, "the term is nested too deep"));
        }
        Ok(term)
    }

    /// An argument of a step may be something that the student's notation lacks, such as a number.
    pub fn read_argument(&self, text: &Snippet, limits: Limits) -> Result<Term> {
        self.read(text, limits).or_else(|error| match error.kind() {
            ErrorKind::Limit => Err(error),
            _ => read_term(text, limits).map_err(|_| error),
        })
    }

    pub fn shown(&self, term: &Term) -> String {
        self.shown_with(term, Effort::for_one_call())
    }

    /// `show` need not know every part of a term, so an error in it is not reported.
    pub fn shown_part(&self, term: &Term) -> String {
        let mut effort = Effort::for_one_call();
        effort.has_guessed = true;
        self.shown_with(term, effort)
    }

    fn shown_with(&self, term: &Term, mut effort: Effort) -> String {
        let shown = self.show.as_ref().and_then(|show| show.value(|_| Some(term.clone()), &mut effort));
        shown.filter(|text| !text.is_unit()).map_or_else(|| term.to_string(), |text| text_of(&text))
    }

    /// A call of a step, as the student would enter it.
    pub fn named(&self, call: &Term) -> String {
        let argument = |arg: &Term| {
            let (shown, limits) = (self.shown_part(arg), with_context(|context| context.meter.limits));
            let reads_back =
                self.read_argument(&Snippet::named("<step>", &shown), limits).is_ok_and(|read| read == *arg);
            if reads_back { shown } else { arg.to_string() }
        };
        match call.name().filter(|_| self.show.is_some() && !call.args().is_empty()) {
            Some(name) => format!("{name}({})", Vec::from_iter(call.args().iter().map(argument)).join(", ")),
            None => call.to_string(),
        }
    }

    /// The same with its place.
    pub fn placed(&self, rewrite: &Rewrite) -> String {
        match rewrite.position.as_slice() {
            [] => self.named(&rewrite.call),
            position => format!("{} at {position:?}", self.named(&rewrite.call)),
        }
    }

    pub fn hint(&self, rewrite: &Rewrite, before: &Term) -> Option<String> {
        rewrite.hint(before, |part| self.shown_part(part))
    }
}
