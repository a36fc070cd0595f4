//! Works out which keys of `env` the code of a tree can read, so that a record need have no others built.

use super::bytecode::{Bytecode, Form, Instruction, Op, Place, Root, Slot};
use super::context::Context;
use super::function::Function;
use super::natives::Effect;
use super::node::NodeHandle;
use super::value::{Fields, Str, Value};
use rustc_hash::FxHashSet;

/// Past this many pieces of code it is not worth finding out.
const MOST_VISITED: usize = 10_000;

struct Survey<'a> {
    context: &'a Context,
    root: &'a NodeHandle,
    fields: Fields,
    visited: FxHashSet<*const Bytecode>,
}

impl NodeHandle {
    /// Compiles it, and all that it can run.
    pub fn fields_read(&self, context: &Context) -> Fields {
        let mut survey = Survey { context, root: self, fields: Fields::none(), visited: FxHashSet::default() };
        survey.code(self.compile(context)).map_or(Fields::All, |()| survey.fields)
    }
}

/// Each of these gives `None` if any key may be read.
impl Survey<'_> {
    fn code(&mut self, code: &Bytecode) -> Option<()> {
        if !self.visited.insert(code) {
            return Some(());
        }
        (self.visited.len() < MOST_VISITED).then_some(())?;
        let listing = &code.listing;
        // A constant may hold a closure.
        (!listing.constants.iter().any(may_hold_code)).then_some(())?;
        let mut rests = (0..listing.instructions.len()).map(|at| &listing.instructions[at..]);
        super::deeper(|| rests.try_for_each(|rest| self.instruction(rest, &listing.constants)))
    }

    /// The first of `rest`.
    fn instruction(&mut self, rest: &[Instruction], constants: &[Value]) -> Option<()> {
        match &rest[0].op {
            Op::Get { place, .. } if place.root == Root::Env => {
                self.fields.add(&path_read(rest, constants));
                Some(())
            }
            Op::Set { place, .. } => self.place(place, constants),
            Op::Node { index, .. } => self.code(self.root.at_entry(*index as usize).compile(self.context)),
            Op::Build { form, .. } if let Form::Closure(function) = &**form => self.function(function),
            // From a node that code holds it can get to others, which were not compiled with it.
            Op::Value { is_hot: false, .. } | Op::Apply { .. } => None,
            Op::Call { site, place, .. } => {
                let is_open = site.natives.iter().any(|native| matches!(native.effect, Effect::Resumes | Effect::Runs));
                // A function's name will do for a closure.
                let calls = site.natives.iter().any(|it| matches!(it.effect, Effect::Calls | Effect::ChangesAndCalls));
                let names_function = calls && constants.iter().filter_map(Value::as_str).any(|it| self.is_function(it));
                (!is_open && !names_function && site.late.is_none() && !["value", "apply"].contains(&&*site.name))
                    .then_some(())?;
                place.iter().try_for_each(|place| self.place(place, constants))?;
                site.functions.iter().try_for_each(|function| self.function(function.upgrade()?.function()?))
            }
            _ => Some(()),
        }
    }

    fn is_function(&self, name: &str) -> bool {
        !self.root.tree.scripts().0.functions(name).is_empty()
    }

    fn function(&mut self, function: &Function) -> Option<()> {
        self.code(function.bytecode(self.context).ok()?)
    }

    fn place(&mut self, place: &Place, constants: &[Value]) -> Option<()> {
        if place.root == Root::Env {
            self.fields.add(&[known_key(place.steps.first()?.key, constants)?]);
        }
        Some(())
    }
}

fn known_key(key: Slot, constants: &[Value]) -> Option<&Str> {
    let Slot::Constant(key) = key else { return None };
    if let Value::Str(key) = &constants[key as usize] { Some(key) } else { None }
}

/// The known keys that lead from `env` to all that some reads can see, each of which uses up the result of the last.
fn path_read<'a>(reads: &[Instruction], constants: &'a [Value]) -> Vec<&'a Str> {
    let (mut path, mut root) = (Vec::new(), Root::Env);
    for read in reads {
        let Op::Get { to, place } = &read.op else { break };
        if place.root != root {
            break;
        }
        for step in &place.steps {
            let Some(key) = known_key(step.key, constants).filter(|_| path.len() < 16) else { return path };
            path.push(key);
        }
        root = Root::Value(Slot::Last(*to));
    }
    path
}

fn may_hold_code(value: &Value) -> bool {
    match value {
        Value::Closure(_) | Value::Node(_) => true,
        // Only a few levels are looked at.
        Value::Array(items) => items.iter().any(|item| item.address().is_some()),
        Value::Map(table) => table.iter().any(|(_, item)| item.address().is_some()),
        _ => value.as_set().is_some(),
    }
}
