//! All that a notation's files say, each file laid over the one that it extends.

use super::files::Location;
use crate::document::{Item, Table, Value};
use crate::grammar::definition::{Definition, Name};
use crate::grammar::shape::capture_name;
use crate::grammar::syntax::{Argument, Expr, Form};
use crate::grammar::{Dialect, read_expr};
use crate::script::{self, Floats, Script};
use crate::semantics::{Meanings, Written};
use crate::strategy::ExerciseDraft;
use crate::text::{Diagnostic, Error, Result, Snippet, Source};

const FORMAT: i64 = 1;
const KEYS: [&str; 40] = [
    "format",
    "description",
    "files",
    "editor",
    "extends",
    "use",
    "start",
    "skip",
    "word",
    "reserved",
    "lexer",
    "predicates",
    "newlines",
    "layout",
    "ambiguity",
    "floats",
    "tokens",
    "rules",
    "precedence",
    "actions",
    "templates",
    "comments",
    "names",
    "validate",
    "env",
    "script",
    "code",
    "plugins",
    "examples",
    "macros",
    "protect",
    "unit",
    "rescan",
    "agents",
    "blocks",
    "ignore",
    "placeholder",
    "steps",
    "strategies",
    "exercise",
];

const EXAMPLE_KEYS: [&str; 8] = ["input", "start", "output", "translation", "rewrite", "tree", "parses", "error"];

#[derive(Clone, Debug, Default)]
pub(crate) struct Draft {
    pub description: Option<String>,
    /// Its `start` is set when it is compiled.
    pub definition: Definition,
    pub start: Option<Snippet>,
    /// Of the files that it extends. That stays the default start, whatever is laid over them.
    pub first_rule: Option<String>,
    pub meanings: Meanings,
    pub env: Vec<(script::Str, script::Value)>,
    pub floats: Floats,
    /// Script files and `code`.
    pub sources: Vec<Snippet>,
    /// Each with the folder of the file that names it.
    pub plugins: Vec<(Name, Location)>,
    pub uses: Vec<(String, Name, Location)>,
    /// The folder of its last file.
    pub folder: Option<Location>,
    pub editor: super::EditorHints,
    pub examples: Vec<Item>,
    pub macros: Vec<Expr>,
    pub protect: Option<Expr>,
    pub unit: Option<Expr>,
    pub rescan: Option<bool>,
    pub refuses_ambiguity: bool,
    /// It says `ambiguity = "prefer"`, so it is ambiguous on purpose.
    pub allows_ambiguity: bool,
    /// If it has a step, a strategy or `[exercise]`.
    pub exercise: Option<ExerciseDraft>,
    /// The notation that reads the terms of the exercise, with the folder of the file that names it.
    pub term_reader: Option<(Name, Location)>,
}

pub(super) fn check_format(item: &Item) -> Result<()> {
    match item.integer()? {
        FORMAT => Ok(()),
        later if later > FORMAT => Err(Error::setup_at(
            item.place.clone(),
            format!("this file has format {later}, and this version of Notare reads format {FORMAT}"),
        )
        .with_help("upgrade Notare")),
        _ => Err(Error::setup_at(item.place.clone(), format!("there is no such format; write format = {FORMAT}"))),
    }
}

pub(super) fn expression(item: &Item) -> Result<Expr> {
    read_expr(item.text()?, Dialect::Grammar)
}

/// An expression in which `super` stands for the inherited one.
pub(super) fn expression_over(item: &Item, inherited: &Option<Expr>) -> Result<Expr> {
    let mut expr = expression(item)?;
    if let Some(inherited) = inherited {
        expr.edit(&mut |inner| {
            if inner.form.is_super() {
                *inner = inherited.clone();
            }
        });
    }
    Ok(expr)
}

fn to_value(item: &Item) -> script::Value {
    match &item.value {
        Value::Text(text) => text.text().into(),
        Value::Integer(number) => (*number).into(),
        Value::Float(number) => (*number).into(),
        Value::Bool(truth) => (*truth).into(),
        Value::Array(items) => items.iter().map(to_value).collect(),
        Value::Table(table) => {
            table.0.iter().map(|(key, item)| (key.text().into(), to_value(item))).collect::<script::Table>().into()
        }
    }
}

fn action(key: &Snippet, item: &Item) -> Result<Written> {
    let mut written = Written { key: key.clone(), code: None, plugin: None, is_lazy: false };
    let Value::Table(table) = &item.value else { return Ok(Written { code: Some(item.text()?.clone()), ..written }) };
    table.allow_only(&["code", "lazy", "plugin"])?;
    (written.code, written.plugin) =
        (table.read("code", Item::text)?.cloned(), table.read("plugin", Item::text)?.cloned());
    written.is_lazy = table.read("lazy", Item::boolean)?.unwrap_or(false);
    if written.plugin.is_some() && (written.code.is_some() || written.is_lazy) {
        return Err(Error::setup_at(item.place.clone(), "an action with `plugin` can have neither `code` nor `lazy`"));
    }
    Ok(written)
}

/// Goes through all the entries of a table, and reports the mistakes of all.
pub(super) fn each_entry(table: Option<&Item>, mut read: impl FnMut(&Snippet, &Item) -> Result<()>) -> Result<()> {
    let entries = table.map(Item::table).transpose()?.into_iter().flat_map(|table| &table.0);
    Error::all(entries.map(|(key, item)| read(key, item)))
}

fn set<T>(all: &mut Vec<T>, new: T, is_same: impl Fn(&T, &T) -> bool) {
    match all.iter().position(|old| is_same(old, &new)) {
        Some(index) => all[index] = new,
        None => all.push(new),
    }
}

impl Draft {
    /// Lays one file over what is there. Its paths start from `folder`.
    pub fn apply(
        &mut self,
        table: &Table,
        folder: &Location,
        read: &dyn Fn(&Location) -> Result<Source>,
    ) -> Result<()> {
        table.read("format", check_format)?;
        self.folder = Some(folder.clone());
        let first = self.definition.rules.iter().find(|rule| rule.parameters.is_empty() && !rule.is_token());
        self.first_rule = self.first_rule.take().or(first.map(|rule| rule.name.clone()));
        let before = self.names();
        let mut unreadable = Vec::new();
        let grammar = super::rules::apply(&mut self.definition, table, &mut unreadable);
        let gone: Vec<String> = before.difference(&self.names()).cloned().collect();
        // What was inherited for alternatives that are gone goes with them.
        self.drop_meanings(&gone);
        self.editor.forget(&gone);
        for (_, labels) in self.definition.precedence.iter_mut().flat_map(|precedence| &mut precedence.levels) {
            labels.retain(|label| !gone.contains(&capture_name(&label.text)));
        }
        let precedence = super::rules::apply_precedence(&mut self.definition, table);
        let code = self.apply_code(table, folder, read);
        // Their code would only be blamed for captures that the stand-in lacks.
        self.drop_meanings(&unreadable);
        Error::all([table.allow_only(&KEYS), grammar, precedence, code, self.apply_settings(table, folder)])
    }

    fn drop_meanings(&mut self, keys: &[String]) {
        super::names::drop_sites(&mut self.meanings.namespaces, keys);
        for all in [&mut self.meanings.actions, &mut self.meanings.templates, &mut self.meanings.validators] {
            all.retain(|written| !keys.contains(&capture_name(written.key.text())));
        }
    }

    /// For when the grammar is wrong, so that the actions cannot be compiled.
    pub fn syntax_errors_in_actions(&self) -> Vec<Diagnostic> {
        let codes = self.meanings.actions.iter().filter_map(|written| written.code.as_ref());
        codes.filter_map(|code| Script::read(code, &[]).err()).flat_map(|error| error.diagnostics).collect()
    }

    /// All its Rhai that can be read, in scripts, actions, templates and rules.
    pub fn scripts(&self) -> Vec<Script> {
        let written = |all: &[Written]| all.iter().filter_map(|it| it.code.clone()).collect::<Vec<_>>();
        let mut codes =
            [self.sources.clone(), written(&self.meanings.actions), written(&self.meanings.validators)].concat();
        codes.extend(written(&self.meanings.templates).iter().flat_map(script::Template::codes_in));
        for expr in self.expressions() {
            expr.visit(&mut |inner| match &inner.form {
                Form::Code(code) | Form::Computed(code) => codes.push(code.clone()),
                Form::Call { arguments, .. } => {
                    codes.extend(
                        arguments
                            .iter()
                            .filter_map(|it| if let Argument::Code(code) = it { Some(code.clone()) } else { None }),
                    );
                }
                _ => {}
            });
        }
        codes.iter().filter_map(|code| Script::read(code, &[]).ok()).collect()
    }

    /// Gives `env` those of its keys that are missing.
    pub fn fill_env(&self, context: &script::Context) {
        for (key, value) in &self.env {
            context.with_env(|env| env.get(key).is_none().then(|| env.insert(key.clone(), value.clone())));
        }
    }

    /// The bodies of its rules, and its other rule expressions.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let Definition { rules, start, skip, .. } = &self.definition;
        let bodies = rules.iter().flat_map(|rule| rule.alternatives.iter().map(|it| &it.expr).chain(&rule.recover));
        bodies.chain(start).chain(skip).chain(&self.macros).chain(&self.protect).chain(&self.unit)
    }

    fn names(&self) -> std::collections::BTreeSet<String> {
        let labels = self
            .definition
            .rules
            .iter()
            .flat_map(|rule| rule.alternatives.iter().filter_map(|alternative| alternative.label.as_deref()));
        labels.map(capture_name).collect()
    }

    fn apply_code(
        &mut self,
        table: &Table,
        folder: &Location,
        read: &dyn Fn(&Location) -> Result<Source>,
    ) -> Result<()> {
        let inherited = self.sources.len();
        for path in table.read("script", Item::names)?.unwrap_or_default() {
            self.sources
                .push(Snippet::whole(&read(&folder.join(&path.text)).map_err(|error| error.or_at(&path.place))?));
        }
        self.sources.extend(table.read("code", Item::text)?.cloned());
        // A mistake in one is reported when it is loaded.
        let overriding = self.sources[inherited..].iter().filter(|_| !self.meanings.actions.is_empty());
        let scripts: Vec<Script> = overriding.filter_map(|source| Script::read(source, &[]).ok()).collect();
        let defines = |key: &str| scripts.iter().any(|script| script.defines(&format!("on_{}", capture_name(key))));
        self.meanings
            .actions
            .retain(|written| written.code.is_none() && written.plugin.is_none() || !defines(written.key.text()));
        let is_same = |a: &Written, b: &Written| capture_name(a.key.text()) == capture_name(b.key.text());
        let template = |key: &Snippet, item: &Item| {
            Ok(Written { key: key.clone(), code: Some(item.text()?.clone()), plugin: None, is_lazy: false })
        };
        Error::all([
            each_entry(table.get("actions"), |key, item| {
                action(key, item).map(|new| set(&mut self.meanings.actions, new, is_same))
            }),
            each_entry(table.get("names"), |key, item| super::names::apply(&mut self.meanings.namespaces, key, item)),
            each_entry(table.get("validate"), |key, item| {
                template(key, item)
                    .map(|new| set(&mut self.meanings.validators, Written { is_lazy: true, ..new }, is_same))
            }),
            each_entry(table.get("templates"), |key, item| {
                template(key, item).map(|new| set(&mut self.meanings.templates, new, is_same))
            }),
        ])
    }

    fn apply_settings(&mut self, table: &Table, folder: &Location) -> Result<()> {
        self.description = table.read("description", Item::string)?.or(self.description.take());
        table.read("files", Item::names)?;
        table.read("editor", |item| self.editor.apply(item))?;
        self.start = table.read("start", Item::text)?.cloned().or(self.start.take());
        each_entry(table.get("env"), |key, item| {
            set(&mut self.env, (key.text().into(), to_value(item)), |a, b| a.0 == b.0);
            Ok(())
        })?;
        each_entry(table.get("use"), |key, item| {
            set(&mut self.uses, (key.text().into(), item.name()?, folder.clone()), |a, b| a.0 == b.0);
            Ok(())
        })?;
        for name in table.read("plugins", Item::names)?.unwrap_or_default() {
            set(&mut self.plugins, (name, folder.clone()), |a, b| a.0.text == b.0.text);
        }
        if let Some(examples) = table.get("examples") {
            self.examples = examples.list().to_vec();
        }
        if let Some(macros) = table.get("macros") {
            self.macros = macros.list().iter().map(expression).collect::<Result<_>>()?;
        }
        self.protect = table.read("protect", |item| expression_over(item, &self.protect))?.or(self.protect.take());
        self.unit = table.read("unit", expression)?.or(self.unit.take());
        let floats = table.read("floats", |item| item.one_of(&["tolerant", "exact"]))?;
        self.floats = floats.map_or(self.floats, |word| [Floats::Tolerant, Floats::Exact][word]);
        self.rescan = table.read("rescan", Item::boolean)?.or(self.rescan);
        if let Some(word) = table.read("ambiguity", |item| item.one_of(&["prefer", "error"]))? {
            (self.allows_ambiguity, self.refuses_ambiguity) = (word == 0, word == 1);
        }
        if let Some(word) = table.read("comments", |item| item.one_of(&["drop", "keep"]))? {
            self.meanings.keeps_comments = word == 1;
        }
        each_entry(table.get("steps"), |key, item| {
            self.exercise.get_or_insert_default().steps.set(key.clone(), item.clone());
            Ok(())
        })?;
        each_entry(table.get("strategies"), |key, item| {
            let ExerciseDraft { strategies, overridden, .. } = self.exercise.get_or_insert_default();
            overridden.0.extend(strategies.get(key.text()).map(|old| (key.clone(), old.clone())));
            strategies.set(key.clone(), item.clone());
            Ok(())
        })?;
        if let Some(given) = table.read("exercise", Item::table)? {
            let criteria = self.exercise.get_or_insert_default().criteria.get_or_insert_default();
            given.0.iter().for_each(|(key, item)| criteria.set(key.clone(), item.clone()));
            self.term_reader =
                given.read("read", Item::name)?.map(|name| (name, folder.clone())).or(self.term_reader.take());
        }
        Ok(())
    }
}

/// Checks what can be checked of the examples without running them.
pub(super) fn check_examples(examples: &[Item]) -> Result<()> {
    Error::all(examples.iter().map(|example| {
        let table = example.table()?;
        table.allow_only(&EXAMPLE_KEYS)?;
        table.require("input", &example.place)?;
        table.0.iter().try_for_each(|(key, item)| match (key.text(), &item.value) {
            ("parses", Value::Integer(_) | Value::Text(_)) => Ok(()),
            ("parses", _) => Err(item.wrong("a count, or \"infinite\"")),
            _ => item.text().map(drop),
        })
    }))
}
