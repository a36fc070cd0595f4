//! The `[steps]`, `[strategies]` and `[exercise]` of a notation, loaded.

use super::compile::Compiler;
use super::criteria::{Criteria, Reader};
use super::program::{Meaning, Program, first_slots};
use super::step::{Step, read_signature};
use crate::document::{Item, Table, Value, read_toml};
use crate::script::Scripts;
use crate::term::read::read_pattern;
use crate::text::{Diagnostic, Error, ErrorKind, Result, Snippet, Source};
use std::sync::Arc;

const STANDARD: &str = include_str!("standard.toml");

/// The tables as they are written, with those of the files that they extend.
#[derive(Clone, Debug, Default)]
pub(crate) struct ExerciseDraft {
    pub steps: Table,
    pub strategies: Table,
    /// The strategies that a later file has overridden, for `super`. A key may come several times, the oldest first.
    pub overridden: Table,
    /// The table `[exercise]`.
    pub criteria: Option<Table>,
}

/// Cheap to clone.
#[derive(Clone)]
pub(crate) struct Exercise {
    pub(super) program: Arc<Program>,
    /// The rule that solves a problem.
    pub(super) start: usize,
    pub(super) criteria: Arc<Criteria>,
}

impl Exercise {
    /// Without `start` the first strategy starts, and without strategies any steps may be taken.
    pub fn load(
        draft: &ExerciseDraft,
        start: Option<&Snippet>,
        scripts: &Arc<Scripts>,
        read: Option<Reader>,
    ) -> Result<Self> {
        let ExerciseDraft { steps, strategies, overridden, criteria } = draft;
        let mut program = Program::default();
        let mut mistakes = Vec::new();
        for (key, item) in &steps.0 {
            note(Step::load(key, item, scripts).map(|step| add_step(&mut program, step)), &mut mistakes);
        }
        let criteria = Criteria::load(criteria.as_ref(), read, scripts);
        note(criteria.as_ref().map(drop).map_err(Error::clone), &mut mistakes);
        refuse(&mut mistakes)?;
        let mut compiler = Compiler::new(&mut program, scripts);
        for (key, item) in &strategies.0 {
            let older = overridden.0.iter().rev().filter(|(old, _)| old.text() == key.text());
            let declared = declare(&mut compiler, key, item).and_then(|newest| {
                older.into_iter().try_fold(newest, |heir, (_, item)| compiler.inherit(heir, key, body_of(item)?))
            });
            note(declared.map(drop), &mut mistakes);
        }
        refuse(&mut mistakes)?;
        let has_strategies = !compiler.program.rules.is_empty();
        for (key, item) in &read_toml(&Source::new("<standard strategies>", STANDARD))?.0 {
            if !compiler.program.names.contains_key(&read_signature(key, &mut first_slots(), read_pattern)?.0) {
                declare(&mut compiler, key, item)?;
            }
        }
        for rule in 0..compiler.program.rules.len() {
            note(compiler.define(rule), &mut mistakes);
        }
        let start = match start {
            Some(start) => compiler.anonymous(start, None, &[]),
            None if has_strategies => Ok(0),
            None => compiler.anonymous(&Snippet::named("<start>", &any_steps(compiler.program)), None, &[]),
        };
        mistakes.extend(compiler.check_arguments());
        note(start.clone().map(drop), &mut mistakes);
        refuse(&mut mistakes)?;
        let criteria = Arc::new(criteria?);
        let start = criteria.ready.iter().fold(start?, |start, ready| compiler.followed_by(start, ready.clone()));
        Ok(Self { program: Arc::new(program), start, criteria })
    }

    /// The steps that a student is told of.
    pub(super) fn offered_steps(&self) -> impl Iterator<Item = &Arc<Step>> {
        self.program.steps.iter().filter(|step| !step.is_buggy && self.may_name(step))
    }

    pub(super) fn may_name(&self, step: &Step) -> bool {
        !(self.criteria.is_given && step.name.starts_with('_'))
    }
}

fn note(outcome: Result<()>, mistakes: &mut Vec<Diagnostic>) {
    mistakes.extend(outcome.err().into_iter().flat_map(|error| error.diagnostics));
}

fn refuse(mistakes: &mut Vec<Diagnostic>) -> Result<()> {
    if mistakes.is_empty() { Ok(()) } else { Err(Error::new(ErrorKind::Setup, std::mem::take(mistakes))) }
}

fn add_step(program: &mut Program, step: Step) {
    if let Meaning::Steps(steps) = program.names.entry(step.name.clone()).or_insert(Meaning::Steps(vec![])) {
        steps.push(program.steps.len());
    }
    program.steps.push(Arc::new(step));
}

fn declare(compiler: &mut Compiler, key: &Snippet, item: &Item) -> Result<usize> {
    let mut slots = first_slots();
    let (name, head) = read_signature(key, &mut slots, read_pattern)?;
    if compiler.program.steps_named(&name).next().is_some() {
        return Err(Error::setup_at(key.whole_place(), format!("`{name}` is the name of a step already")));
    }
    Ok(compiler.declare(head, slots, Some(key.text().into()), body_of(item)?))
}

fn body_of(item: &Item) -> Result<&Snippet> {
    match &item.value {
        Value::Table(table) => table.allow_only(&["match"]).and_then(|()| table.require("match", &item.place)?.text()),
        _ => item.text(),
    }
}

/// A strategy that allows every sound step, any number of times.
fn any_steps(program: &Program) -> String {
    let call = |step: &Arc<Step>| {
        let names: Vec<String> = (0..step.head.args().len()).map(|index| format!("x{index}")).collect();
        let clears: String = names.iter().map(|name| format!(" {{ clear(\"{name}\") }}")).collect();
        let args: Vec<String> = names.iter().map(|name| format!("${name}")).collect();
        format!("{}({}){clears} | ", step.name, args.join(", "))
    };
    format!("({}\"\")*", program.steps.iter().map(call).collect::<String>())
}
