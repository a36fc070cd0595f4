//! Compiles a notation together with all that it uses.

use super::catalog::Origin;
use super::draft::Draft;
use super::files::Location;
use super::load::{Loaded, Loader};
use crate::document::Item;
use crate::grammar::definition::Name;
use crate::grammar::lowered::{Unit, UnitId};
use crate::grammar::syntax::{Expr, Form};
use crate::grammar::{Dialect, call_of, lower, read_expr};
use crate::plugin::{self, Plugin};
use crate::script::{Natives, Script, Scripts, ScriptsBuilder, names_in, with_context};
use crate::semantics::{Link, Macros, Meaning, Reading, rule_functions};
use crate::strategy::{Example, Exercise, Reader, add_random, rhai_module};
use crate::text::{Error, ErrorKind, Result, Source};
use std::path::PathBuf;
use std::sync::Arc;

impl Loader<'_> {
    /// The notations that `draft` calls, by the name before the dot.
    fn neighbours(&mut self, draft: &Draft, scripts: &[Script]) -> Result<Vec<(String, Origin, Option<Name>)>> {
        let mut found = Vec::new();
        for (prefix, name, folder) in &draft.uses {
            found.push((
                prefix.clone(),
                self.locate(&name.text, folder).map_err(|error| error.or_at(&name.place))?,
                Some(name.clone()),
            ));
        }
        let definition = &draft.definition;
        let mut names: Vec<&str> = definition.word.iter().map(|word| word.text.as_str()).collect();
        for expr in draft.expressions() {
            expr.visit(&mut |inner| {
                names.extend(if let Form::Call { name, .. } = &inner.form { Some(name.as_str()) } else { None })
            });
        }
        names.extend(scripts.iter().flat_map(|script| script.first_arguments("rule").flatten()));
        for (prefix, _) in names
            .into_iter()
            .filter(|name| name.contains('.') && definition.find(name).is_none())
            .filter_map(|name| name.split_once('.'))
        {
            if found.iter().all(|(known, ..)| known != prefix) {
                let from = draft.folder.clone().unwrap_or(Location { path: PathBuf::new(), is_bundled: false });
                found.extend(self.find(prefix, &from)?.map(|origin| (prefix.into(), origin, None)));
            }
        }
        Ok(found)
    }

    fn plugin(&mut self, name: &Name, folder: &Location) -> Result<Arc<Plugin>> {
        if self.surroundings.refuses_plugins {
            return Err(Error::setup(format!(
                "this notation needs the plugin `{}`, and plugins are turned off",
                name.text
            )));
        }
        let folders = self.surroundings.plugin_search(folder.join("plugins").on_disk());
        folders.iter().for_each(|folder| self.files.note(&folder.join(plugin::file_name(&name.text))));
        plugin::load(&name.text, &plugin::find(&name.text, &folders)?)
    }

    /// Loads the notation that `read` names.
    fn term_reader(&mut self, main: &Draft, name: &Name, folder: &Location) -> Result<Reader> {
        let used = main.uses.iter().find(|(prefix, ..)| *prefix == name.text);
        let (name, folder) = used.map_or((name, folder), |(_, name, folder)| (name, folder));
        let origin = self.locate(&name.text, folder)?;
        let mut draft = self.read(&origin)?;
        // It may be the file of the exercise itself, whose `start` is a strategy.
        if draft.exercise.take().is_some() {
            (draft.start, draft.term_reader, draft.examples) = Default::default();
        }
        self.reads_terms = true;
        let loaded = self.compile(&name.text, draft, Some(origin));
        self.reads_terms = false;
        let Loaded { drafts, meaning, .. } = loaded?;
        Ok(Arc::new(move |text| {
            with_context(|context| {
                drafts.iter().for_each(|draft| draft.fill_env(context));
                let mut reading = Reading::of(&meaning, context, text, meaning.grammar().entries[0]);
                reading.must_be_unique = drafts[0].refuses_ambiguity;
                reading.finished_tree()?.value_of_root(context).map_err(|thrown| thrown.explain())
            })
        }))
    }

    /// Whether its code gets the functions on terms. With `make`, a reader of terms can be tried on its own.
    fn has_terms(&self, draft: &Draft, scripts: &[Script]) -> bool {
        let makes_terms = scripts.iter().any(|script| script.first_arguments("make").next().is_some())
            && !scripts.iter().any(|script| script.defines("make"))
            && !self.surroundings.functions.has("make");
        self.reads_terms || draft.exercise.is_some() || makes_terms
    }

    fn scripts(
        &mut self,
        draft: &Draft,
        link: &Link,
        unit: UnitId,
        first_namespace: usize,
        has_terms: bool,
    ) -> Result<Scripts> {
        let plugin = |(name, folder): &(Name, Location)| {
            Ok((name.text.clone(), self.plugin(name, folder).map_err(|error| error.or_at(&name.place))?))
        };
        let plugins = draft.plugins.iter().map(plugin).collect::<Result<_>>()?;
        let terms = has_terms.then_some(rhai_module as fn() -> _);
        let mut own = rule_functions(link, unit);
        if draft.exercise.as_ref().is_some_and(|exercise| exercise.criteria.is_some()) {
            add_random(&mut own);
        }
        let files = self.files.clone();
        let hosted = self.surroundings.functions.clone();
        let mut natives = Natives::new(own, hosted, terms, plugins, draft.floats);
        natives.namespaces =
            draft.meanings.namespaces.iter().map(|it| it.name.clone()).zip(first_namespace..).collect();
        natives.has_checks = !natives.namespaces.is_empty() || !draft.meanings.validators.is_empty();
        let builder = ScriptsBuilder {
            before_import: Arc::new(move |path| files.note(path)),
            folder: draft.folder.as_ref().and_then(Location::on_disk).filter(|folder| self.reach.has(folder)),
            natives,
            sources: draft.sources.clone(),
        };
        builder.build()
    }

    pub(super) fn compile(&mut self, name: &str, mut main: Draft, origin: Option<Origin>) -> Result<Loaded> {
        let is_exercise = main.exercise.is_some();
        main.definition.start = start_of(&main, is_exercise)?;
        let has_start = main.definition.start.is_some();
        let nowhere = Source::new(name, "").place(0..0);
        if !has_start && !is_exercise {
            return Err(Error::setup(format!("{name} has no rules"))
                .with_help("add a table [rules], with a rule such as: greeting = '\"hello\"'"));
        }
        let (lessons, readings): (Vec<Item>, Vec<Item>) =
            main.examples.iter().cloned().partition(|example| is_exercise && Example::is(example, has_start));
        super::draft::check_examples(&readings)?;
        main.editor.check(&main.definition)?;
        Error::all(lessons.iter().map(|example| Example::read(example).map(drop)))?;
        let (mut drafts, mut identities) = (vec![main], vec![origin.map(|origin| origin.identity())]);
        let (link, mut units, mut scripts, mut meanings, mut errors) =
            (Link::default(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
        while units.len() < drafts.len() {
            let (id, mut unit) = (units.len(), Unit::default());
            let code = drafts[id].scripts();
            for (prefix, origin, name) in self.neighbours(&drafts[id], &code)? {
                let identity = Some(origin.identity());
                if !identities.contains(&identity) {
                    drafts.push(
                        self.read(&origin)
                            .map_err(|error| name.iter().fold(error, |error, name| error.or_at(&name.place)))?,
                    );
                    identities.push(identity.clone());
                }
                unit.uses.extend(
                    identities.iter().position(|known| *known == identity).map(|other| (prefix, other as UnitId)),
                );
            }
            let (draft, mut own) = (&drafts[id], drafts[id].meanings.clone());
            let compiled = self.scripts(
                draft,
                &link,
                id as UnitId,
                drafts[..id].iter().map(|it| it.meanings.namespaces.len()).sum(),
                self.has_terms(draft, &code),
            )?;
            errors.extend(own.complete(&draft.definition, &compiled));
            units.push(Unit { definition: Arc::new(draft.definition.clone()), meanings: own.keys(&compiled), ..unit });
            scripts.push(Arc::new(compiled));
            meanings.push(own);
        }
        let main = &drafts[0];
        let reader = (main.term_reader.as_ref())
            .map(|(name, folder)| self.term_reader(main, name, folder).map_err(|error| error.or_at(&name.place)))
            .transpose();
        let exercise = (main.exercise.as_ref())
            .map(|draft| Exercise::load(draft, main.start.as_ref(), &scripts[0], reader?))
            .and_then(|loaded| loaded.map_err(|error| errors.extend(error.diagnostics)).ok());
        let start = main.definition.start.clone().unwrap_or(Expr::new(Form::Choice(vec![]), nowhere));
        let entries: Vec<Expr> =
            [start].iter().chain(&main.macros).chain(&main.protect).chain(&main.unit).cloned().collect();
        let meaning = match lower(&units, &entries, &names_in)
            .inspect_err(|_| errors.extend(main.syntax_errors_in_actions()))
            .and_then(|grammar| Meaning::compile(grammar, scripts, &meanings))
        {
            Ok(meaning) if errors.is_empty() => Arc::new(meaning),
            other => {
                let is_limit = other.as_ref().is_err_and(|error| error.kind == ErrorKind::Limit);
                errors.extend(other.err().into_iter().flat_map(|error| error.diagnostics));
                return Err(Error::new(if is_limit { ErrorKind::Limit } else { ErrorKind::Setup }, errors).in_order());
            }
        };
        link.get_or_init(|| Arc::downgrade(&meaning));
        let mut entries = meaning.grammar().entries[1..].iter().copied();
        let macros = Macros {
            rules: entries.by_ref().take(main.macros.len()).collect(),
            protect: main.protect.as_ref().and_then(|_| entries.next()),
            unit: entries.next(),
            rescan: main.rescan.unwrap_or(true),
            must_be_unique: main.refuses_ambiguity,
            starts: Default::default(),
        };
        Ok(Loaded {
            name: name.into(),
            drafts,
            meaning,
            macros,
            exercise,
            has_start,
            surroundings: self.surroundings.clone(),
            reach: self.reach.clone(),
        })
    }
}

/// In an exercise, `start` names a strategy.
fn start_of(draft: &Draft, is_exercise: bool) -> Result<Option<Expr>> {
    if let Some(start) = draft.start.as_ref().filter(|_| !is_exercise) {
        let mut start = read_expr(start, Dialect::Grammar)?;
        draft.definition.respell_calls(&mut start);
        return Ok(Some(start));
    }
    let plain = || draft.definition.rules.iter().filter(|rule| rule.parameters.is_empty());
    let first = plain().find(|rule| Some(&rule.name) == draft.first_rule.as_ref());
    let first = first.or_else(|| plain().find(|rule| !rule.is_token())).or_else(|| plain().next());
    Ok(draft.definition.start.clone().or_else(|| first.map(|rule| call_of(&rule.name, &rule.place))))
}
