//! Rewrite steps: reading them, and finding where they apply.

use super::bindings::{Bindings, Portable};
use super::code::Script;
use super::effort::{Doubt, Effort};
use super::pattern::{Values, fill, matches, slots_of};
use crate::document::{Item, Table, Value};
use crate::grammar::read_head;
use crate::limits::deeper;
use crate::script::Scripts;
use crate::term::read::{Slots, read_argument, read_pattern};
use crate::term::{Head, Name, Position, Term};
use crate::text::{Diagnostic, Error, ErrorKind, Result, Snippet};
use std::sync::Arc;

/// The names that a step's code has besides its variables, in the slots after theirs.
const CONTEXT: [&str; 3] = ["term", "position", "target"];
const TARGET: usize = 2;

/// How many ways to fill a step's open arguments from a pool are tried at one place.
const MOST_GUESSES: usize = 2000;

pub(super) struct Step {
    pub name: Name,
    /// The head as it was written.
    pub title: Snippet,
    pub head: Term,
    pub is_buggy: bool,
    pub variables: Slots,
    from: Term,
    to: Replacement,
    at: Option<Term>,
    when: Option<Script>,
    hint: Option<Script>,
    choices: Option<Script>,
    /// The slots of the arguments that have a bearing on the outcome.
    decisive: Vec<usize>,
}

enum Replacement {
    Pattern(Term),
    Code(Script),
}

/// A step with its arguments, at a place, and the whole term that it gives.
pub(super) struct Rewrite {
    pub step: Arc<Step>,
    pub call: Term,
    pub position: Position,
    pub result: Term,
    values: Values,
}

/// Where values come from for the arguments that a call leaves open.
#[derive(Clone, Copy, Default)]
pub(super) struct Guesses<'a> {
    /// Without one, a placeholder stands for any value.
    pub pool: Option<&'a [Term]>,
    /// The line that the student wrote.
    pub target: Option<&'a Term>,
    /// There is no such line, so `choices` that read it are passed over.
    pub is_blind: bool,
}

/// Reads `name` or `name(arguments)`, each argument with `read`.
pub(super) fn read_signature(
    key: &Snippet,
    slots: &mut Slots,
    read: fn(&Snippet, &mut Slots) -> Result<Term>,
) -> Result<(Name, Term)> {
    let (name, args) = read_head(key)?;
    let args = args.iter().map(|arg| read(arg, slots)).collect::<Result<_>>()?;
    let name = Name::from(name);
    Ok((name.clone(), Term::call(name, args)))
}

impl Step {
    pub fn load(key: &Snippet, item: &Item, scripts: &Arc<Scripts>) -> Result<Self> {
        let table = item.table()?;
        table.allow_only(&["from", "to", "code", "at", "when", "hint", "buggy", "choices"])?;
        let mut variables = Slots::default();
        let (name, head) = read_signature(key, &mut variables, read_argument)?;
        let from = read_pattern(table.require("from", &item.place)?.text()?, &mut variables)?;
        let at = table.read("at", |item| read_place(item, &mut variables))?;
        let mut visible = variables.clone();
        visible.0.extend(CONTEXT.map(Name::from));
        let script = |key: &str| table.read(key, |item| Script::compile(item.text()?, &visible, scripts));
        let to = match (table.get("to"), script("code")?) {
            (Some(to), None) => Replacement::Pattern(read_replacement(to.text()?, &variables)?),
            (None, Some(code)) => Replacement::Code(code),
            _ => return Err(Error::setup_at(key.whole_place(), "a step needs either `to` or `code`")),
        };
        let (when, choices) = (script("when")?, script("choices")?);
        let hint = table.read("hint", |item| Script::compile_template(item.text()?, &visible, scripts))?;
        let is_buggy = read_flag(table, "buggy")?;
        let is_decisive = |&slot: &usize| {
            let mentions = |pattern: &Term| slots_of(pattern).any(|other| other == slot);
            let in_result = match &to {
                Replacement::Pattern(pattern) => mentions(pattern),
                Replacement::Code(code) => code.uses_slot(slot),
            };
            in_result || mentions(&from) || at.iter().any(mentions) || when.iter().any(|when| when.uses_slot(slot))
        };
        let decisive = slots_of(&head).filter(is_decisive).collect();
        Ok(Self { name, title: key.clone(), head, is_buggy, variables, from, to, at, when, hint, choices, decisive })
    }

    /// The call that leaves every argument open.
    pub fn open_call(&self) -> Portable {
        Bindings::blank(self.variables.0.len(), &[]).export(&self.head).0
    }

    /// Every way to carry out `call` on `term`, by position in pre-order.
    pub fn rewrites(
        self: &Arc<Self>,
        call: &Portable,
        term: &Term,
        guesses: Guesses,
        effort: &mut Effort,
    ) -> Vec<Rewrite> {
        let slots = self.variables.0.len();
        let mut bindings = Bindings::blank(slots, &[]);
        let imported = bindings.import(call);
        let fits = bindings.unify(&self.head, &imported);
        let value = |slot| Some(bindings.resolve(&Term::local(slot))).filter(|value| !value.has_variables());
        let values: Values = (0..slots).map(value).collect();
        let is_placeholder = |&slot: &usize| values[slot].as_ref().is_some_and(Term::has_placeholders);
        if (!fits && call.term.has_placeholders()) || self.decisive.iter().any(is_placeholder) {
            effort.doubt |= Doubt::PLACEHOLDER;
        }
        let mut attempt = Attempt { step: self, call, term, guesses, effort, found: vec![] };
        match self.at.as_ref().and_then(|at| fill(at, &values)) {
            _ if !fits => {}
            None => attempt.everywhere(term, &mut vec![], &values),
            Some(at) => {
                if let Some((part, position)) = at.as_position().and_then(|at| Some((term.at(&at)?, at))) {
                    attempt.at(part, &position, &values);
                }
            }
        }
        attempt.found
    }
}

fn read_flag(table: &Table, key: &str) -> Result<bool> {
    Ok(table.read(key, Item::boolean)?.unwrap_or(false))
}

fn read_place(item: &Item, variables: &mut Slots) -> Result<Term> {
    let place = match &item.value {
        Value::Array(items) => {
            Term::list(items.iter().map(|item| item.integer().map(Term::integer)).collect::<Result<_>>()?)
        }
        _ => read_argument(item.text()?, variables)?,
    };
    let with_ones = place.substitute(&mut |_| Term::integer(1));
    if place.as_variable().is_none() && with_ones.as_position().is_none() {
        let help = "a position lists argument numbers from 1, such as [1, 2]; [] is the whole term";
        return Err(Error::setup_at(item.place.clone(), "expected a position or a variable").with_help(help));
    }
    Ok(place)
}

fn read_replacement(text: &Snippet, variables: &Slots) -> Result<Term> {
    let mut used = variables.clone();
    let pattern = read_pattern(text, &mut used)?;
    let Some(name) = used.0.get(variables.0.len()) else { return Ok(pattern) };
    let unknown = Diagnostic::error(format!("`${name}` is neither an argument of the step nor in its `from`"));
    Err(unknown.at(text.whole_place()).suggest(name, &variables.0).of(ErrorKind::Setup))
}

/// What a step's code sees in each slot.
fn visible<'a>(
    values: &'a Values,
    term: &'a Term,
    position: &'a [u32],
    target: Option<&'a Term>,
) -> impl Fn(usize) -> Option<Term> + Copy {
    move |slot| match slot.checked_sub(values.len()) {
        None => values[slot].clone(),
        Some(0) => Some(term.clone()),
        Some(1) => Some(Term::of_position(position)),
        Some(_) => target.cloned(),
    }
}

struct Attempt<'a> {
    step: &'a Arc<Step>,
    call: &'a Portable,
    term: &'a Term,
    guesses: Guesses<'a>,
    effort: &'a mut Effort,
    found: Vec<Rewrite>,
}

impl Attempt<'_> {
    fn everywhere(&mut self, part: &Term, position: &mut Position, values: &Values) {
        if !part.may_hold(&self.step.from) || !self.effort.spend(1) {
            return;
        }
        match &self.step.at {
            None => self.at(part, position, values),
            Some(at) => {
                for values in matches(at, &Term::of_position(position), values, self.effort) {
                    self.at(part, position, &values);
                }
            }
        }
        for (arg, number) in part.args().iter().zip(1..) {
            position.push(number);
            deeper(|| self.everywhere(arg, position, values));
            position.pop();
        }
    }

    fn at(&mut self, part: &Term, position: &[u32], values: &Values) {
        let first = self.found.len();
        for values in matches(&self.step.from, part, values, self.effort) {
            for values in self.complete(values, position) {
                let Some(rewrite) = self.apply(values, position) else { continue };
                let is_repeat = |other: &Rewrite| other.result == rewrite.result && other.call == rewrite.call;
                if self.effort.spend((self.found.len() - first) as u64 / 8)
                    && !self.found[first..].iter().any(is_repeat)
                {
                    self.found.push(rewrite);
                }
            }
        }
    }

    /// The ways to fill the arguments that neither the call nor the match has bound.
    fn complete(&mut self, mut values: Values, position: &[u32]) -> Vec<Values> {
        let step = self.step;
        let open: Vec<usize> = (0..values.len()).filter(|&slot| values[slot].is_none()).collect();
        if open.is_empty() {
            return vec![values];
        }
        let target = self.guesses.target.and_then(|target| target.at(position));
        let reads_line = step.choices.as_ref().is_some_and(|choices| choices.uses_slot(values.len() + TARGET));
        if let Some(choices) = step.choices.as_ref().filter(|_| !(reads_line && self.guesses.is_blind)) {
            // Choices that look at the student's line admit that there are others.
            self.effort.doubt |= if reads_line { Doubt::CHOICE } else { Doubt::NONE };
            return self.chosen(choices, &values, position, target);
        }
        let Some(pool) = self.guesses.pool else {
            for slot in open {
                values[slot] = Some(Term::leaf(Head::Placeholder(step.variables.0[slot].clone())));
                self.effort.doubt |= if step.decisive.contains(&slot) { Doubt::PLACEHOLDER } else { Doubt::NONE };
            }
            return vec![values];
        };
        self.effort.doubt |= Doubt::CHOICE;
        self.effort.has_guessed = true;
        let mut ways = match (&step.to, target) {
            (Replacement::Pattern(to), Some(target)) => matches(to, target, &values, self.effort),
            _ => vec![],
        };
        ways.push(values);
        for slot in open {
            let with_each = |way: &Values| -> Vec<Values> {
                let with = |value: &Term| [&way[..slot], &[Some(value.clone())], &way[slot + 1..]].concat();
                if way[slot].is_some() { vec![way.clone()] } else { pool.iter().map(with).collect() }
            };
            ways = ways.iter().flat_map(with_each).take(MOST_GUESSES).collect();
        }
        ways
    }

    fn chosen(&mut self, choices: &Script, values: &Values, position: &[u32], target: Option<&Term>) -> Vec<Values> {
        let Some(list) = choices.term(visible(values, self.term, position, target), self.effort) else { return vec![] };
        let params = self.step.head.args();
        let is_tuple = |choice: &Term| *choice.head() == Head::List && choice.args().len() == params.len();
        if *list.head() != Head::List || (params.len() > 1 && !list.args().iter().all(is_tuple)) {
            let message = "`choices` must give an array of values, or of arrays with a value for each argument";
            choices.complain(message, self.effort);
            return vec![];
        }
        let pattern = if let [only] = params { only.clone() } else { Term::list(params.to_vec()) };
        list.args().iter().flat_map(|choice| matches(&pattern, choice, values, self.effort)).collect()
    }

    /// The work of copying the nodes on the way to `position`, with their arguments.
    fn copied(&self, position: &[u32]) -> u64 {
        let mut part = self.term;
        let nodes = position.iter().map(|&number| {
            let args = part.args();
            part = &args[number as usize - 1];
            4 + args.len() as u64
        });
        4 + nodes.sum::<u64>()
    }

    fn apply(&mut self, values: Values, position: &[u32]) -> Option<Rewrite> {
        let step = self.step;
        let call = fill(&step.head, &values)?;
        if self.call.variables > 0 && !Bindings::blank(self.call.variables, &[]).unify(&self.call.term, &call) {
            self.effort.doubt |= if call.has_placeholders() { Doubt::PLACEHOLDER } else { Doubt::NONE };
            return None;
        }
        let visible = visible(&values, self.term, position, None);
        if step.when.as_ref().is_some_and(|when| !when.passes(visible, self.effort)) {
            return None;
        }
        let part = match &step.to {
            Replacement::Pattern(pattern) => fill(pattern, &values)?,
            Replacement::Code(code) => code.term_like(self.term.at(position), visible, self.effort)?,
        };
        let result = self.term.with(position, part);
        // Shared parts make a huge term cheap to build, but not to compare or to print.
        let size = result.size();
        let work = if size > self.effort.left().work { size } else { size / 32 + self.copied(position) };
        self.effort.spend(work).then(|| Rewrite { step: step.clone(), call, position: position.into(), result, values })
    }
}

impl Rewrite {
    /// The step's hint, for carrying it out on `term`.
    pub fn hint(&self, term: &Term, show: impl Fn(&Term) -> String) -> Option<String> {
        let values = visible(&self.values, term, &self.position, None);
        self.step.hint.as_ref()?.text(values, show, &mut Effort::for_one_call())
    }
}
