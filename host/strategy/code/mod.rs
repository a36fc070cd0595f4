//! The Rhai in steps and strategies.

mod convert;
mod functions;
pub(super) mod usage;

pub(super) use convert::value_to_term;
pub(crate) use functions::{add_random, rhai_module};

use super::effort::{Doubt, Effort, remember};
use crate::script::{self, Code, Context, Machine, Mode, Outcome, Scripts, Str, Template, TemplatePiece, Value};
use crate::script::{failure, push_text, text_of, with_context};
use crate::term::read::Slots;
use crate::term::{Head, Term};
use crate::text::{Error, ErrorKind, Place, Result, Snippet};
use convert::{to_exact_value, to_value};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use usage::{Usage, usages};

/// What one call of Rhai counts for in a search, besides its operations and the lists that it is handed.
const WORK_PER_CALL: u64 = 10;

/// The variable that tells code whether the tutor follows the student or predicts.
const TRACKING: &str = "tracking";

/// Counts work on terms as operations of the running code, and says whether they stay within the limit.
fn afford(work: u64) -> bool {
    with_context(|context| {
        let before = context.operations.get();
        let used = before.saturating_sub(context.began.get().unwrap_or(before)).saturating_add(work);
        let fits = used <= context.meter.limits.operations;
        context.operations.set(if fits { before + work } else { before });
        fits
    })
}

fn clear(name: &str) -> std::result::Result<(), String> {
    with_context(|context| {
        let mut variables = context.clearable.borrow_mut();
        let variable = variables.iter_mut().find(|(known, ..)| known == name);
        let (_, value, is_cleared) = variable.ok_or(format!("there is no variable `{name}` to clear here"))?;
        if let Value::Cell(cell) = value {
            cell.lock().set(Value::Unit);
        }
        *is_cleared = true;
        Ok(())
    })
}

/// Of two given variables with one name, the later counts.
fn run(context: &Context, code: &Code, given: &Variables, left: &mut Variables) -> Outcome {
    let input =
        |name: &String| given.iter().rev().find(|(known, _)| known == name).map(|(_, value)| value.clone()).into();
    let mut machine = Machine::new(context);
    let outcome = machine.run(code, code.inputs.iter().map(input));
    left.extend(machine.take_kept());
    outcome
}

/// What code gave, by its address and inputs. Code has no effects, and most of a term stays from step to step.
pub(super) type Memo = FxHashMap<(usize, Vec<Option<Term>>, bool), Option<Term>>;

/// Compiled Rhai, and the slots that it uses.
#[derive(Clone)]
pub(super) struct Script {
    body: Arc<Body>,
    place: Place,
    pub uses: Vec<Use>,
    clears: bool,
    reads_mode: bool,
    /// It must give `true` or `false`.
    is_question: bool,
}

enum Body {
    Code(Box<Code>),
    Template(Template),
}

/// What code has left in its variables, by name.
type Variables = Vec<(Str, Value)>;

#[derive(Clone)]
pub(super) struct Use {
    pub slot: usize,
    name: Str,
    pub usage: Usage,
}

/// What a Code block did to one of its variables.
pub(super) enum Change {
    /// It assigned a value without looking at the old one, so the two must agree.
    Bind(Term),
    Replace(Option<Term>),
}

impl Script {
    pub fn compile(text: &Snippet, slots: &Slots, scripts: &Arc<Scripts>) -> Result<Self> {
        Self::build(text, slots, scripts, false)
    }

    pub fn compile_question(text: &Snippet, slots: &Slots, scripts: &Arc<Scripts>) -> Result<Self> {
        Ok(Self { is_question: true, ..Self::compile(text, slots, scripts)? })
    }

    pub fn compile_template(text: &Snippet, slots: &Slots, scripts: &Arc<Scripts>) -> Result<Self> {
        Self::build(text, slots, scripts, true)
    }

    fn build(text: &Snippet, slots: &Slots, scripts: &Arc<Scripts>, is_template: bool) -> Result<Self> {
        let usages = usages(&if is_template { Template::codes_in(text) } else { vec![text.clone()] });
        let clears = usages.iter().any(|usage| usage.is_cleared) && !is_template;
        let in_slot = |usage: Usage| Some(Use { slot: slots.find(&usage.name)?, name: (&usage.name).into(), usage });
        let is_hidden = slots.find(TRACKING).is_some() || scripts.has_constant(TRACKING);
        let reads_mode = !is_hidden && usages.iter().any(|usage| usage.name == TRACKING);
        let names: Vec<&str> = slots.0.iter().map(|name| &**name).chain(reads_mode.then_some(TRACKING)).collect();
        let body = match is_template {
            true => Body::Template(scripts.compile_template(text, &names)?),
            false => {
                Body::Code(scripts.compile(text, &names, if clears { Mode::Sharing } else { Mode::Keeping })?.into())
            }
        };
        Ok(Self {
            body: body.into(),
            place: text.whole_place(),
            uses: usages.into_iter().filter_map(in_slot).collect(),
            clears,
            reads_mode,
            is_question: false,
        })
    }

    pub fn uses_slot(&self, slot: usize) -> bool {
        self.uses.iter().any(|used| used.slot == slot)
    }

    fn inputs(&self, value: impl Fn(usize) -> Option<Term>) -> Vec<Option<Term>> {
        self.uses.iter().map(|used| value(used.slot)).collect()
    }

    /// Its result, unless that is `false`, a failure or an error.
    fn call(&self, inputs: &[Option<Term>], left: &mut Variables, effort: &mut Effort) -> Option<Value> {
        let handed = inputs.iter().flatten().filter(|term| *term.head() == Head::List).map(Term::size);
        if !effort.spend(handed.fold(WORK_PER_CALL, u64::saturating_add)) {
            return None;
        }
        let has_placeholders = inputs.iter().flatten().any(Term::has_placeholders);
        effort.doubt |= if has_placeholders { Doubt::PLACEHOLDER } else { Doubt::NONE };
        let operations = || with_context(|context| context.operations.get());
        let before = operations();
        let outer = with_context(|context| context.began.replace(Some(before)));
        let mut outcome = self.call_with(inputs, effort.is_tracking, to_value, left);
        // Integers have any size in a term, so they must not end at 64 bits in its code.
        if outcome.as_ref().is_err_and(|fault| fault.is_overflow()) {
            outcome = self.call_with(inputs, effort.is_tracking, to_exact_value, left).or(outcome);
        }
        let outcome = outcome.map_err(|fault| fault.explain());
        with_context(|context| context.began.set(outer));
        effort.spend(operations() - before);
        match outcome {
            Ok(result) => match with_context(|context| failure(context, &result)) {
                Some(message) if message.is_empty() => {}
                Some(message) => effort.refusal = Some(message),
                None if self.is_question && !matches!(result, Value::True) => {
                    self.complain(format!("this must give true or false, but gives {}", result.type_name()), effort);
                }
                None => return Some(result),
            },
            Err(error) if has_placeholders && error.kind() != ErrorKind::Limit => {}
            Err(error) => effort.report(error.or_at(&self.place)),
        }
        None
    }

    /// A template gives an array of its pieces.
    fn call_with(
        &self,
        inputs: &[Option<Term>],
        is_tracking: bool,
        convert: fn(&Term) -> Value,
        left: &mut Variables,
    ) -> Outcome {
        let given = self.uses.iter().zip(inputs).map(|(used, input)| {
            let value = match (input, &*self.body) {
                // A template would write the items of an array back to back.
                (Some(list), Body::Template(_)) if *list.head() == Head::List => {
                    rhai::Dynamic::from(list.clone()).into()
                }
                (input, _) => input.as_ref().map(convert).into(),
            };
            (used.name.clone(), if self.clears { Value::Cell(script::Shared::new(value)) } else { value })
        });
        let mut given: Variables = given.collect();
        if self.clears {
            let cells = given.iter().map(|(name, cell)| (name.clone(), cell.clone(), false));
            with_context(|context| context.clearable.replace(cells.collect()));
        }
        given.extend(self.reads_mode.then(|| (TRACKING.into(), is_tracking.into())));
        left.clear();
        with_context(|context| match &*self.body {
            Body::Code(code) => run(context, code, &given, left),
            Body::Template(template) => {
                let mut pieces: Vec<Value> = Vec::new();
                for piece in &template.pieces {
                    pieces.push(match piece {
                        TemplatePiece::Text(plain) => plain.as_str().into(),
                        // A position is no term of the exercise.
                        TemplatePiece::Code(code) if code.inputs == ["position"] => {
                            text_of(&run(context, code, &given, left)?).into()
                        }
                        TemplatePiece::Code(code) => run(context, code, &given, left)?,
                    });
                    given.append(left);
                }
                Ok(pieces.into())
            }
        })
    }

    /// An unbound variable reads as `()`.
    fn run(&self, inputs: &[Option<Term>], effort: &mut Effort) -> Option<Value> {
        let result = self.call(inputs, &mut Variables::new(), effort);
        with_context(|context| context.clearable.take());
        result
    }

    /// Runs it, and makes a term of the result with `finish`, unless that was done before.
    fn remembered(
        &self,
        inputs: Vec<Option<Term>>,
        effort: &mut Effort,
        finish: impl FnOnce(Value, &mut Effort) -> Option<Term>,
    ) -> Option<Term> {
        // Other inputs are parts of terms that exist anyway, but a position is made for the call, and can be long.
        if self.uses.iter().any(|used| used.name == "position") {
            return self.run(&inputs, effort).and_then(|result| finish(result, effort));
        }
        let key = (Arc::as_ptr(&self.body).addr(), inputs, self.reads_mode && effort.is_tracking);
        if let Some(known) = effort.memo.get(&key).cloned() {
            return known.filter(|_| effort.spend(1));
        }
        let (doubt, refusal, errors) = (std::mem::take(&mut effort.doubt), effort.refusal.take(), effort.errors);
        let result = self.run(&key.1, effort).and_then(|result| finish(result, effort));
        // An error that was met after a guess is not reported, so it has to be met again.
        if effort.doubt == Doubt::NONE && effort.refusal.is_none() && effort.errors == errors {
            remember(&mut effort.memo, key, result.clone());
        }
        effort.doubt |= doubt;
        effort.refusal = effort.refusal.take().or(refusal);
        result
    }

    pub fn passes(&self, value: impl Fn(usize) -> Option<Term>, effort: &mut Effort) -> bool {
        self.remembered(self.inputs(value), effort, |_, _| Some(Term::list(vec![]))).is_some()
    }

    pub fn value(&self, value: impl Fn(usize) -> Option<Term>, effort: &mut Effort) -> Option<Value> {
        self.run(&self.inputs(value), effort)
    }

    /// Fills in a template. `show` writes the terms in it.
    pub fn text(
        &self,
        value: impl Fn(usize) -> Option<Term>,
        show: impl Fn(&Term) -> String,
        effort: &mut Effort,
    ) -> Option<String> {
        let mut text = String::new();
        for piece in self.value(value, effort)?.as_array()?.iter() {
            match piece.as_rhai().and_then(rhai::Dynamic::read_lock::<Term>) {
                Some(term) => text += &show(&term),
                None => push_text(piece, &mut text),
            }
        }
        Some(text)
    }

    pub fn place(&self) -> &Place {
        &self.place
    }

    /// The term that it gives. `()` is none.
    pub fn term(&self, value: impl Fn(usize) -> Option<Term>, effort: &mut Effort) -> Option<Term> {
        self.term_like(None, value, effort)
    }

    /// The term that it gives in the place of `old`.
    pub fn term_like(
        &self,
        old: Option<&Term>,
        value: impl Fn(usize) -> Option<Term>,
        effort: &mut Effort,
    ) -> Option<Term> {
        self.remembered(self.inputs(value), effort, |result, effort| {
            self.checked(Some(&result).filter(|result| !result.is_unit())?, old, effort)
        })
    }

    fn checked(&self, value: &Value, old: Option<&Term>, effort: &mut Effort) -> Option<Term> {
        let term = value_to_term(value, old).map_err(|why| self.complain(why, effort)).ok()?;
        effort.spend(term.size() / 4).then_some(term)
    }

    pub fn complain(&self, message: impl Into<String>, effort: &mut Effort) {
        effort.report(Error::setup_at(self.place.clone(), message));
    }

    /// Runs it as a Code block: if it passes, what it did to which slots.
    pub fn changes(&self, value: impl Fn(usize) -> Option<Term>, effort: &mut Effort) -> Option<Vec<(usize, Change)>> {
        let (inputs, mut left) = (self.inputs(value), Variables::new());
        let result = self.call(&inputs, &mut left, effort);
        let cleared: Vec<bool> =
            with_context(|context| context.clearable.take()).into_iter().map(|(.., is_cleared)| is_cleared).collect();
        drop(result?);
        let mut changes = Vec::new();
        for (index, (Use { slot, name, usage }, old)) in self.uses.iter().zip(inputs).enumerate() {
            let is_cleared = cleared.get(index) == Some(&true);
            let new = left.iter().rev().find(|(known, _)| known == name).map(|(_, value)| value);
            let new = new.or(is_cleared.then_some(&Value::Unit)).filter(|_| is_cleared || usage.may_change());
            let Some(new) = new else { continue };
            let new = if new.is_unit() { None } else { Some(self.checked(new, old.as_ref(), effort)?) };
            match new {
                new if new == old => {}
                Some(new) if !is_cleared && !usage.is_read && !usage.is_declared => {
                    changes.push((*slot, Change::Bind(new)));
                }
                new => changes.push((*slot, Change::Replace(new))),
            }
        }
        Some(changes)
    }
}
