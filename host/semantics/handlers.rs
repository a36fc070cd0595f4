//! Compiles actions and templates, and works out for each kind of node where their variables come from.

use crate::grammar::definition::{Definition, Sort};
use crate::grammar::lowered::{Grammar, Term, UnitId};
use crate::grammar::shape::{Holds, NodeShape, Shape, ShapeForm, capture_name};
use crate::grammar::syntax::Form;
use crate::names::Namespace;
use crate::plugin::Function;
use crate::script::{Code, Mode, ScriptFunction, Scripts, Template, is_variable_name};
use crate::text::{Diagnostic, Error, ErrorKind, Place, Result, Snippet, suggestion};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// An action or a template, as it is written.
#[derive(Clone, Debug)]
pub(crate) struct Written {
    pub key: Snippet,
    /// With neither code nor a plugin, it is the script function `on_KEY`.
    pub code: Option<Snippet>,
    pub plugin: Option<Snippet>,
    pub is_lazy: bool,
}

/// What one notation says of its nodes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Meanings {
    pub actions: Vec<Written>,
    pub templates: Vec<Written>,
    pub validators: Vec<Written>,
    pub namespaces: Vec<Namespace>,
    pub keeps_comments: bool,
}

pub(super) enum Plan {
    /// Its value is worked out by the node around it, if that wants it.
    Nothing,
    /// Its value is that of the one call in it.
    PassOn,
    Default,
    Act(Handler),
    Refuse,
}

pub(super) struct Handler {
    pub work: Arc<Work>,
    /// For each name of the work.
    pub inputs: Vec<Input>,
}

pub(super) struct Work {
    pub key: String,
    /// The captures and variables of the nodes that it serves.
    pub captured: Vec<String>,
    /// The variables that it mentions.
    pub names: Vec<String>,
    pub body: Body,
    pub is_lazy: bool,
}

pub(super) enum Body {
    Code(Arc<Code>),
    Template(Template),
    /// With its name as it is written.
    Plugin(Function, Arc<Snippet>),
}

pub(super) enum Input {
    /// The child that is this many from the last.
    Child(usize),
    Capture {
        is_many: bool,
    },
    /// What a parameter matched, or its own value if that was only text.
    Parameter {
        is_many: bool,
        value: Term,
    },
    Variable(Term),
    Text,
    Node,
    /// Another alternative captures it.
    Absent,
}

impl Plan {
    /// Whether it surely reads no capture that lies inside a group or a repetition.
    pub fn reads_only_children(&self) -> bool {
        let is_deep = |input: &Input| matches!(input, Input::Capture { .. } | Input::Parameter { .. });
        matches!(self, Self::Act(handler) if !handler.inputs.iter().any(is_deep))
    }

    pub fn is_lazy(&self) -> bool {
        matches!(self, Self::Act(handler) if handler.work.is_lazy)
    }
}

impl Meanings {
    /// Adds the script functions `on_NAME` as actions, and refuses keys that name nothing.
    pub fn complete(&mut self, definition: &Definition, scripts: &Scripts) -> Vec<Diagnostic> {
        let labels = definition
            .rules
            .iter()
            .flat_map(|rule| rule.alternatives.iter().filter_map(|alternative| alternative.label.as_deref()));
        let known: Vec<&str> = definition.rules.iter().map(|rule| rule.written_name()).chain(labels).collect();
        let names: rustc_hash::FxHashSet<String> = known.iter().map(|name| capture_name(name)).collect();
        let mut errors = Vec::new();
        let unknown = |key: &str, place: Place| {
            Diagnostic::error(format!("there is no label, rule or token `{key}`")).at(place).suggest(key, &known)
        };
        for written in self
            .actions
            .iter()
            .chain(&self.templates)
            .chain(&self.validators)
            .filter(|written| !names.contains(&capture_name(written.key.text())))
        {
            errors.push(unknown(written.key.text(), written.key.whole_place()));
        }
        for ScriptFunction { name, place, .. } in scripts.functions("on_") {
            let key = &name["on_".len()..];
            if !names.contains(key) {
                // Unless it looks like a slip, it is just a function.
                errors.extend(suggestion(key, &known).map(|_| unknown(key, place)));
            } else if !self.actions.iter().any(|written| capture_name(written.key.text()) == key) {
                self.actions.push(Written {
                    key: Snippet::named(place.file(), key),
                    code: None,
                    plugin: None,
                    is_lazy: false,
                });
            }
        }
        errors
    }

    /// The keys that have a meaning, and whether it may read `state`.
    pub fn keys(&self, scripts: &Scripts) -> FxHashMap<String, bool> {
        let mut keys = FxHashMap::default();
        let functions = scripts.functions("on_");
        let all = self
            .actions
            .iter()
            .chain(&self.validators)
            .map(|it| (it, false))
            .chain(self.templates.iter().map(|it| (it, true)));
        for (written, is_template) in all {
            let key = capture_name(written.key.text());
            let uses_state = match &written.code {
                Some(text) if is_template => {
                    Template::codes_in(text).iter().any(|code| scripts.code_may_use_state(code))
                }
                Some(code) => scripts.code_may_use_state(code),
                None => functions.iter().any(|it| it.name["on_".len()..] == key && scripts.function_may_use_state(it)),
            };
            *keys.entry(key).or_default() |= uses_state;
        }
        keys
    }
}

/// For each shape: it, or one made for the same alternative before it, has a capture inside a capture.
pub(super) fn overlaps(grammar: &Grammar) -> Vec<bool> {
    let flags = grammar.shapes.iter().scan(false, |so_far, shape| {
        let overlaps = *so_far || shape.parts.iter().any(|part| part.is_written && !part.inner.is_empty());
        *so_far = overlaps && shape.node().is_none();
        Some(overlaps)
    });
    flags.collect()
}

pub(super) struct Compiler<'a> {
    grammar: &'a Grammar,
    scripts: &'a [Arc<Scripts>],
    meanings: &'a [Meanings],
    errors: Vec<Diagnostic>,
    /// A module that some code imports may reach a limit.
    kind: ErrorKind,
}

impl<'a> Compiler<'a> {
    pub fn new(grammar: &'a Grammar, scripts: &'a [Arc<Scripts>], meanings: &'a [Meanings]) -> Self {
        Self { grammar, scripts, meanings, errors: vec![], kind: ErrorKind::Setup }
    }

    fn note<T>(&mut self, outcome: Result<T>) -> Option<T> {
        if outcome.as_ref().is_err_and(|error| error.kind == ErrorKind::Limit) {
            self.kind = ErrorKind::Limit;
        }
        outcome.map_err(|error| self.errors.extend(error.diagnostics)).ok()
    }

    pub fn finish(mut self) -> Result<()> {
        let mut is_allowed = FxHashMap::default();
        for alternative in
            self.grammar.units.iter().flat_map(|unit| &unit.definition.rules).flat_map(|rule| &rule.alternatives)
        {
            alternative.expr.visit(&mut |expr| match &expr.form {
                Form::Capture { name, .. } if !*is_allowed.entry(name).or_insert_with(|| is_variable_name(name)) => {
                    let reserved =
                        Diagnostic::error(format!("Rhai reserves the word `{name}`, so it cannot name a capture"));
                    self.errors.push(
                        reserved
                            .at(expr.place.clone())
                            .help(format!("choose another name, such as `{}_`", capture_name(name))),
                    );
                }
                _ => {}
            });
        }
        if self.errors.is_empty() { Ok(()) } else { Err(Error::new(self.kind, self.errors).in_order()) }
    }

    pub fn codes(&mut self) -> Vec<Code> {
        let (grammar, scripts) = (self.grammar, self.scripts);
        let compile = |script: &crate::grammar::lowered::Script| {
            let mut names: Vec<&str> = script.reads.iter().map(|(name, _)| name.as_str()).collect();
            script
                .in_reach
                .iter()
                .for_each(|name| names.extend((!names.contains(&name.as_str())).then_some(name.as_str())));
            self.note(scripts[script.unit as usize].compile(&script.code, &names, Mode::Keeping))
        };
        grammar.scripts.iter().filter_map(compile).collect()
    }

    pub fn scanners(&mut self) -> FxHashMap<(UnitId, String), Function> {
        let mut scanners = FxHashMap::default();
        for (id, unit) in (0..).zip(&self.grammar.units) {
            for rule in &unit.definition.rules {
                let Sort::Scanner(name) = &rule.sort else { continue };
                let function =
                    self.scripts[id as usize].natives().plugin_function(name, None, &rule.place).and_then(|function| {
                        match function.is_scanner() {
                            true => Ok(function),
                            false => Err(Error::setup_at(
                                rule.place.clone(),
                                format!("`{name}` is a function, but a token needs a scanner"),
                            )),
                        }
                    });
                scanners.extend(self.note(function).map(|function| ((id, name.clone()), function)));
            }
        }
        scanners
    }

    pub fn plans(&mut self) -> Vec<Plan> {
        let handlers = self.handlers(|meanings| &meanings.actions, false);
        let plan = |(handler, shape): (Option<Handler>, &Shape)| match (handler, &shape.form, &shape.parts[..]) {
            (Some(handler), ..) => Plan::Act(handler),
            (_, ShapeForm::Error | ShapeForm::Missing | ShapeForm::Hole, _) => Plan::Refuse,
            (_, ShapeForm::Node(_), [only]) if !only.is_written && only.holds == Holds::Value => Plan::PassOn,
            (_, ShapeForm::Node(_), parts) if parts.iter().any(|part| part.holds != Holds::Nothing) => Plan::Default,
            _ => Plan::Nothing,
        };
        handlers.into_iter().zip(&self.grammar.shapes).map(plan).collect()
    }

    pub fn templates(&mut self) -> Vec<Option<Handler>> {
        self.handlers(|meanings| &meanings.templates, true)
    }

    pub fn validators(&mut self) -> Vec<Option<Handler>> {
        self.handlers(|meanings| &meanings.validators, false)
    }

    fn handlers(&mut self, table: fn(&Meanings) -> &Vec<Written>, are_templates: bool) -> Vec<Option<Handler>> {
        let grammar = self.grammar;
        let mut handlers: Vec<Option<Handler>> = grammar.shapes.iter().map(|_| None).collect();
        for (unit, meanings) in (0..).zip(self.meanings) {
            let all = table(meanings);
            let keys: FxHashMap<String, usize> =
                all.iter().enumerate().map(|(index, written)| (capture_name(written.key.text()), index)).collect();
            let mut served: Vec<Vec<(usize, &Shape, &NodeShape)>> = vec![vec![]; all.len()];
            for (kind, shape) in grammar.shapes.iter().enumerate().filter(|_| !all.is_empty()) {
                let Some(node) = shape.node().filter(|node| node.unit == unit) else { continue };
                if let Some(&index) = node.label.iter().chain([&node.rule]).find_map(|key| keys.get(&capture_name(key)))
                {
                    served[index].push((kind, shape, node));
                }
            }
            for (written, shapes) in all.iter().zip(served).filter(|(_, shapes)| !shapes.is_empty()) {
                let mut names: Vec<String> = Vec::new();
                for (_, shape, node) in &shapes {
                    let own = shape
                        .captures()
                        .into_iter()
                        .map(|capture| capture.name)
                        .chain(node.variables.iter().map(|(name, _)| name.clone()));
                    own.for_each(|name| names.extend((!names.contains(&name)).then_some(name)));
                }
                let captured = names.clone();
                names.extend(["text", "node"].map(String::from).into_iter().filter(|name| !captured.contains(name)));
                let mut shared = None;
                for (kind, shape, node) in shapes {
                    if shared.is_none() || written.plugin.is_some() {
                        let work = self.work(unit, written, names.clone(), shape, are_templates);
                        let Some(work) = self.note(work) else { break };
                        shared = Some(Arc::new(Work { captured: captured.clone(), ..work }));
                    }
                    handlers[kind] = shared.clone().map(|work| {
                        let inputs = work.names.iter().map(|name| self.input(name, shape, node)).collect();
                        Handler { work, inputs }
                    });
                }
            }
        }
        handlers
    }

    fn work(
        &self,
        unit: UnitId,
        written: &Written,
        mut names: Vec<String>,
        shape: &Shape,
        is_template: bool,
    ) -> Result<Work> {
        let scripts = &self.scripts[unit as usize];
        let (key, is_lazy) = (written.key.text(), written.is_lazy);
        let work = |names, body| Work { key: key.into(), captured: vec![], names, body, is_lazy };
        if let Some(name) = &written.plugin {
            names = shape.captures().into_iter().map(|capture| capture.name).collect();
            if names.is_empty() && scripts.natives().plugin_function(name.text(), Some(0), &name.whole_place()).is_err()
            {
                names.push("text".into());
            }
            let function = scripts.natives().plugin_function(name.text(), Some(names.len()), &name.whole_place())?;
            return Ok(work(names, Body::Plugin(function, name.clone().into())));
        }
        let given: Vec<&str> = names.iter().map(String::as_str).collect();
        let code = match &written.code {
            Some(text) if is_template => {
                let template = scripts.compile_template(text, &given)?;
                names.retain(|name| template.codes().any(|code| code.inputs.contains(name)));
                return Ok(work(names, Body::Template(template)));
            }
            Some(text) => {
                let (code, inputs) = scripts.compile_action(text, &given)?;
                return Ok(work(inputs, Body::Code(code.into())));
            }
            None => self.function(scripts, &written.key, &given)?,
        };
        Ok(work(code.inputs.clone(), Body::Code(code.into())))
    }

    /// The function `on_KEY`, which sees only its parameters.
    fn function(&self, scripts: &Scripts, key: &Snippet, names: &[&str]) -> Result<Code> {
        let wanted = format!("on_{}", capture_name(key.text()));
        let Some(function) = scripts.functions(&wanted).into_iter().find(|function| function.name == wanted) else {
            return Err(Error::setup_at(
                key.whole_place(),
                format!("this action needs `code`, `plugin` or a script function `{wanted}`"),
            ));
        };
        let is_known = |name: &String| {
            names.contains(&name.as_str())
                || name == "env"
                || name == "state"
                || scripts.natives().namespace(name).is_some()
        };
        if let Some(name) = function.parameters.iter().find(|name| !is_known(name)) {
            let unknown =
                format!("`{wanted}` has a parameter `{name}`, but `{}` captures nothing of that name", key.text());
            return Err(Diagnostic::error(unknown)
                .at(function.place.clone())
                .suggest(name, names.iter())
                .help(format!("in reach: {}, env", names.join(", ")))
                .of(ErrorKind::Setup));
        }
        let given: Vec<&str> =
            names.iter().copied().filter(|name| function.parameters.iter().any(|it| it == name)).collect();
        Ok(scripts.compile_function(&function, &given))
    }

    fn input(&self, name: &str, shape: &Shape, node: &NodeShape) -> Input {
        let capture = shape.captures().into_iter().find(|capture| capture.name == name);
        let variable = node.variables.iter().find(|(known, _)| known == name).map(|(_, term)| term.clone());
        let is_parameter = self.grammar.units[node.unit as usize].definition.rules[node.written]
            .parameters
            .iter()
            .any(|known| known == name);
        match (capture, variable) {
            (Some(capture), Some(value)) if is_parameter && !capture.is_written => {
                Input::Parameter { is_many: capture.is_many, value }
            }
            (capture, Some(value)) if capture.is_none() || !is_parameter => Input::Variable(value),
            (Some(capture), _) => match shape.parts.iter().rev().position(|part| part.name.as_deref() == Some(name)) {
                Some(back) if !capture.is_many => Input::Child(back),
                _ => Input::Capture { is_many: capture.is_many },
            },
            _ if name == "text" => Input::Text,
            _ if name == "node" => Input::Node,
            _ => Input::Absent,
        }
    }
}
