//! From the rule syntax to instructions.

use super::code::Script;
use super::code::usage::{Usage, usages, usages_in_term};
use super::program::first_slots;
use super::program::{Action, Address, Callee, DONE, Fork, Instruction, Meaning, Part, Program, RETURN, Rule, TERM};
use crate::grammar::syntax::{Argument, Expr, Form};
use crate::grammar::{DEEPEST_NESTING, Dialect, read_alternatives, read_head};
use crate::script::Scripts;
use crate::term::read::{Slots, read_argument};
use crate::term::{Head, Name, Operator, Term};
use crate::text::{Diagnostic, Error, ErrorKind, Place, Result, Snippet};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Counted repetitions are written out, so nested ones multiply.
const MOST_INSTRUCTIONS: usize = 100_000;

pub(super) struct Compiler<'a> {
    pub program: &'a mut Program,
    scripts: &'a Arc<Scripts>,
    /// The arguments of calls: the callee, the argument's index, the term and its place.
    arguments: Vec<(Name, usize, Term, Place)>,
    nesting: usize,
    /// The call that `super` stands for, by rule.
    inherited: FxHashMap<usize, Form>,
}

/// The rule being compiled.
struct Context {
    rule: usize,
    /// Its slots as code sees them, with `term`.
    visible: Slots,
    /// Each mention of a name, in the head or the body.
    mentions: Vec<Usage>,
    is_in_loop: bool,
}

impl<'a> Compiler<'a> {
    pub fn new(program: &'a mut Program, scripts: &'a Arc<Scripts>) -> Self {
        Self { program, scripts, arguments: vec![], nesting: 0, inherited: FxHashMap::default() }
    }

    /// Makes a rule known, so that bodies can call it before it is compiled.
    pub fn declare(&mut self, head: Term, slots: Slots, title: Option<String>, body: &Snippet) -> usize {
        let rule = self.program.rules.len();
        if let Some(Meaning::Rules(rules)) =
            head.name().map(|name| self.program.names.entry(name.clone()).or_insert(Meaning::Rules(vec![])))
        {
            rules.push(rule);
        }
        self.note_constants(head.args());
        let matched = (0..head.args().len()).filter(|&index| head.args()[index].has_runs()).collect();
        self.program.rules.push(Rule { head, matched, slots, entry: RETURN, title, body: body.clone() });
        if self.program.instructions.is_empty() {
            let ending = |action| Instruction { action, next: DONE, rule, place: body.whole_place() };
            self.program.instructions = vec![ending(Action::Done), ending(Action::Return)];
        }
        rule
    }

    /// Declares the rule that `heir`, whose head is written as `key`, has overridden.
    pub fn inherit(&mut self, heir: usize, key: &Snippet, body: &Snippet) -> Result<usize> {
        let Rule { head, slots, title, .. } = self.program.rules[heir].clone();
        let name = format!("<{}>", self.program.rules.len());
        let rule = self.declare(Term::call(name.as_str().into(), head.args().into()), slots, title, body);
        let arguments = read_head(key)?.1.into_iter().map(Argument::Term).collect();
        self.inherited.insert(heir, Form::Call { name, arguments });
        Ok(rule)
    }

    /// Makes a rule of `expr`, or else of all of `body`.
    pub fn anonymous(&mut self, body: &Snippet, expr: Option<&Expr>, parameters: &[Name]) -> Result<usize> {
        let name = Name::from(format!("<{}>", self.program.rules.len()));
        let mut slots = first_slots();
        let head = Term::call(name, parameters.iter().map(|name| Term::local(slots.add(name))).collect());
        let rule = self.declare(head, slots, None, body);
        self.nesting += 1;
        let defined = match expr {
            _ if self.nesting > DEEPEST_NESTING / 10 => {
                Err(Error::setup_at(body.whole_place(), "strategies are nested too deep in arguments here"))
            }
            Some(expr) => self.define_as(rule, expr),
            None => self.define(rule),
        };
        self.nesting -= 1;
        defined.map(|()| rule)
    }

    /// Makes a rule that carries out `rule`, and ends only where `test` passes.
    pub fn followed_by(&mut self, rule: usize, test: Script) -> usize {
        let Rule { head, title, .. } = self.program.rules[rule].clone();
        let mut slots = first_slots();
        let open = (0..head.args().len()).map(|index| Term::local(slots.add(&format!("x{index}")))).collect();
        let body = Snippet::named("<start>", &format!("{} {{ ready }}", title.as_deref().unwrap_or("start")));
        let name = format!("<{}>", self.program.rules.len());
        let (rule, end) = (self.declare(Term::call(name.into(), vec![]), slots, None, &body), body.text().len());
        let call = Action::Call(Callee::Term(Term::new(head.head().clone(), open), vec![]));
        for (action, at) in [(Action::Block(test), end - "{ ready }".len()), (call, 0)] {
            let next =
                std::mem::replace(&mut self.program.rules[rule].entry, self.program.instructions.len() as Address);
            self.program.instructions.push(Instruction { action, next, rule, place: body.place(at..end) });
        }
        rule
    }

    pub fn define(&mut self, rule: usize) -> Result<()> {
        let mut body = read_body(&self.program.rules[rule].body)?;
        if let Some(inherited) = self.inherited.get(&rule) {
            body.edit(&mut |expr| {
                if matches!(&expr.form, Form::Call { name, arguments } if name == "super" && arguments.is_empty()) {
                    expr.form = inherited.clone();
                }
            });
        }
        self.define_as(rule, &body)
    }

    fn define_as(&mut self, rule: usize, body: &Expr) -> Result<()> {
        let slots = &mut self.program.rules[rule].slots;
        let mut mentions = mentions(body);
        mentions.extend(slots.0.iter().map(|name| variable_usage(name)));
        for usage in &mentions {
            let is_used_elsewhere = || mentions.iter().any(|other| other.name == usage.name && !other.is_declared);
            let is_bound = usage.is_assigned && !["term", "env"].contains(&usage.name.as_str()) && is_used_elsewhere();
            if usage.is_variable || is_bound {
                slots.add(&usage.name);
            }
        }
        let mut visible = slots.clone();
        if visible.find("term").is_none() {
            visible.0[TERM] = "term".into();
        }
        let mut context = Context { rule, visible, mentions, is_in_loop: false };
        self.program.rules[rule].entry = self.expr(body, RETURN, &mut context)?;
        Ok(())
    }

    /// Finds the arguments that will be carried out but name nothing, such as a misspelt `exhaust(putt)`.
    pub fn check_arguments(&self) -> Vec<Diagnostic> {
        let program = &self.program;
        let carried_out: Vec<(&Term, &Term)> = (program.instructions.iter())
            .filter_map(|instruction| match &instruction.action {
                Action::Call(Callee::Term(callee, _)) => Some((&program.rules[instruction.rule].head, callee)),
                _ => None,
            })
            .filter(|(_, callee)| callee.as_variable().is_some())
            .collect();
        let check = |(name, index, term, place): &(Name, usize, Term, Place)| {
            let is_it =
                |(head, callee): &(&Term, &Term)| head.name() == Some(name) && head.args().get(*index) == Some(callee);
            let is_checked = term.as_variable().is_none() && carried_out.iter().any(is_it);
            Some(program.misfit(term).filter(|_| is_checked)?.at(place.clone()))
        };
        self.arguments.iter().filter_map(check).collect()
    }

    fn note_constants(&mut self, terms: &[Term]) {
        for term in terms.iter().filter(|term| !term.has_variables()) {
            let is_callable = term.name().is_some_and(|name| self.program.names.contains_key(name));
            if !is_callable && !self.program.constants.contains(term) {
                self.program.constants.push(term.clone());
            }
        }
    }

    fn script(&mut self, code: &Snippet, context: &Context) -> Result<Script> {
        let numbers = code.text().split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse::<i32>().ok());
        let around = numbers.flat_map(|number| [0, 1, -1].map(|step| Term::integer(i64::from(number) + step)));
        self.note_constants(&around.collect::<Vec<_>>());
        Script::compile(code, &context.visible, self.scripts)
    }

    fn emit(&mut self, action: Action, next: Address, expr: &Expr, context: &Context) -> Result<Address> {
        let instructions = &mut self.program.instructions;
        if instructions.len() >= MOST_INSTRUCTIONS {
            let error = Error::setup_at(expr.place.clone(), "the strategies are too large once counts are written out");
            return Err(error.with_help("repeat with `for_each` instead"));
        }
        instructions.push(Instruction { action, next, rule: context.rule, place: expr.place.clone() });
        Ok(instructions.len() as Address - 1)
    }

    /// Compiles `expr` to be followed by `next`. What is written earlier gets the higher addresses.
    fn expr(&mut self, expr: &Expr, next: Address, context: &mut Context) -> Result<Address> {
        let action = match &expr.form {
            Form::Literal { text, .. } if text.is_empty() => return Ok(next),
            Form::Sequence(items) => return items.iter().try_rfold(next, |next, item| self.expr(item, next, context)),
            Form::Repeat { .. } => return self.repeat(expr, next, context),
            Form::Choice(items) => {
                let entries = items.iter().rev().map(|item| self.expr(item, next, context));
                Action::Choose(entries.collect::<Result<Vec<_>>>()?.into_iter().rev().collect())
            }
            Form::Optional { item, lazy } => choose(self.expr(item, next, context)?, next, *lazy),
            Form::Interleave(items) => {
                let sides = items.iter().rev().map(|item| self.part(item, context)).collect::<Result<_>>()?;
                self.program.forks += 1;
                let changed = mentions(expr).into_iter().filter(Usage::may_change);
                Action::Fork(Fork { sides, changed: changed.filter_map(|usage| context.slot(&usage.name)).collect() })
            }
            Form::Look { item, negative } => Action::Look { negative: *negative, part: self.part(item, context)? },
            Form::Code(code) => Action::Block(self.script(code, context)?),
            Form::Computed(code) => Action::Call(Callee::Code(self.script(code, context)?)),
            Form::Variable(name) => Action::Call(Callee::Term(Term::local(context.visible.add(name)), vec![])),
            Form::Call { name, arguments } => Action::Call(self.call(name, arguments, &expr.place, context)?),
            Form::Counted { item, variable } => {
                let body = self.program.rules[context.rule].body.clone();
                let args = vec![Term::local(context.visible.add(variable)), self.enclose(&body, item, context)?];
                Action::Call(Callee::Term(Term::call("_counted".into(), args), vec![]))
            }
            Form::Capture { .. } => {
                let error = Error::setup_at(expr.place.clone(), "a strategy has no captures");
                return Err(error.with_help("values flow through arguments: pick($x)"));
            }
            _ => {
                let error = Error::setup_at(expr.place.clone(), "a strategy matches steps, not text");
                return Err(error.with_help("name a step, without quotes; \"\" takes no step"));
            }
        };
        self.emit(action, next, expr, context)
    }

    fn repeat(&mut self, expr: &Expr, next: Address, context: &mut Context) -> Result<Address> {
        let Form::Repeat { item, min, max, lazy, separator } = &expr.form else { return Ok(next) };
        let was_in_loop = std::mem::replace(&mut context.is_in_loop, true);
        let round = |compiler: &mut Self, context: &mut Context, number: u32, next: Address| {
            let entry = compiler.expr(item, next, context)?;
            separator.iter().filter(|_| number > 0).try_fold(entry, |entry, sign| compiler.expr(sign, entry, context))
        };
        let mut entry = next;
        let written_out = max.unwrap_or((*min).max(separator.is_some().into()));
        if max.is_none() {
            entry = self.emit(Action::Choose(vec![]), next, expr, context)?;
            let again = round(self, context, 1, entry)?;
            self.program.instructions[entry as usize].action = choose(again, next, *lazy);
        }
        for number in (0..written_out).rev() {
            let following = std::mem::replace(&mut entry, next);
            entry = round(self, context, number, following)?;
            if number >= *min || entry == following {
                let action = if number >= *min { choose(entry, next, *lazy) } else { Action::Choose(vec![entry]) };
                entry = self.emit(action, next, expr, context)?;
            }
        }
        context.is_in_loop = was_in_loop;
        Ok(entry)
    }

    fn part(&mut self, expr: &Expr, context: &mut Context) -> Result<Part> {
        let inside = mentions(expr);
        let count = |mentions: &[Usage], name: &str| mentions.iter().filter(|usage| usage.name == name).count();
        let is_private = |name: &str| !context.is_in_loop && count(&inside, name) == count(&context.mentions, name);
        let mut slots = context.slots(&inside);
        slots.retain(|&slot| !is_private(&context.visible.0[slot]));
        Ok(Part { entry: self.expr(expr, RETURN, context)?, slots })
    }

    /// A term that calls `expr`, which is written in `text`.
    fn enclose(&mut self, text: &Snippet, expr: &Expr, context: &Context) -> Result<Term> {
        let slots = context.slots(&mentions(expr));
        let names: Vec<Name> = slots.iter().map(|&slot| context.visible.0[slot].clone()).collect();
        let rule = self.anonymous(text, Some(expr), &names)?;
        Ok(Term::new(self.program.rules[rule].head.head().clone(), slots.into_iter().map(Term::local).collect()))
    }

    /// `a* b` reads as a product too. It is a strategy if it is spaced like one, and its operands can be called.
    fn is_repetition(&self, term: &Term, text: &str) -> bool {
        let mut operands = vec![term];
        while let Some(operand) = operands.pop() {
            match operand.head() {
                Head::Operator(Operator::Times | Operator::Plus) => operands.extend(operand.args()),
                _ if operand.as_variable().is_some() => {}
                _ if operand.name().is_some_and(|name| self.program.names.contains_key(name)) => {}
                _ => return false,
            }
        }
        let is_postfix = |(at, _): (usize, &str)| {
            !text[..at].ends_with(char::is_whitespace) && text[at + 1..].starts_with(char::is_whitespace)
        };
        matches!(term.head(), Head::Operator(_)) && text.match_indices(['*', '+']).any(is_postfix)
    }

    fn call(&mut self, name: &str, arguments: &[Argument], place: &Place, context: &mut Context) -> Result<Callee> {
        let (mut args, mut computed) = (Vec::new(), Vec::new());
        let is_strategy = matches!(self.program.names.get(name), Some(Meaning::Rules(_)));
        for (index, argument) in arguments.iter().enumerate() {
            let mut term = Term::local(TERM);
            match argument {
                Argument::Code(code) => computed.push((index, self.script(code, context)?)),
                Argument::Term(text) => {
                    term = match read_argument(text, &mut context.visible) {
                        _ if text.text().contains('-') && self.program.names.contains_key(text.text()) => {
                            Term::call(text.text().into(), vec![])
                        }
                        Ok(term) => match read_body(text) {
                            Ok(expr) if is_strategy && self.is_repetition(&term, text.text()) => {
                                self.enclose(text, &expr, context)?
                            }
                            _ => term,
                        },
                        Err(error) => match read_body(text) {
                            Ok(expr) if is_strategy => self.enclose(text, &expr, context)?,
                            _ => return Err(error),
                        },
                    };
                    self.arguments.push((name.into(), index, term.clone(), text.whole_place()));
                }
                Argument::Rule(_) | Argument::Integer(_) => {}
            }
            args.push(term);
        }
        self.note_constants(&args);
        let call = Term::call(name.into(), args);
        match self.program.misfit(&call) {
            Some(diagnostic) => Err(diagnostic.at(place.clone()).of(ErrorKind::Setup)),
            None => Ok(Callee::Term(call, computed)),
        }
    }
}

impl Context {
    fn slot(&self, name: &str) -> Option<usize> {
        self.visible.find(name).filter(|&slot| slot > TERM)
    }

    fn slots(&self, mentions: &[Usage]) -> Vec<usize> {
        let mut slots: Vec<usize> = mentions.iter().filter_map(|usage| self.slot(&usage.name)).collect();
        slots.sort_unstable();
        slots.dedup();
        slots
    }
}

fn read_body(text: &Snippet) -> Result<Expr> {
    let mut items: Vec<Expr> = read_alternatives(text, Dialect::Strategy)?.into_iter().map(|item| item.expr).collect();
    Ok(if items.len() == 1 { items.remove(0) } else { Expr::new(Form::Choice(items), text.whole_place()) })
}

fn choose(more: Address, fewer: Address, lazy: bool) -> Action {
    Action::Choose(if lazy { vec![fewer, more] } else { vec![more, fewer] })
}

fn variable_usage(name: &str) -> Usage {
    Usage { name: name.into(), is_variable: true, ..Usage::default() }
}

/// The names in `expr` that may be variables, once for each term or piece of code that has them.
fn mentions(expr: &Expr) -> Vec<Usage> {
    let mut mentions = Vec::new();
    expr.visit(&mut |expr| match &expr.form {
        Form::Variable(name) | Form::Counted { variable: name, .. } => mentions.push(variable_usage(name)),
        Form::Code(code) | Form::Computed(code) => mentions.extend(usages([code])),
        Form::Call { arguments, .. } => {
            for argument in arguments {
                match argument {
                    Argument::Code(code) => mentions.extend(usages([code])),
                    Argument::Term(text) => mentions.extend(usages_in_term(text.text())),
                    _ => {}
                }
            }
        }
        _ => {}
    });
    mentions
}
