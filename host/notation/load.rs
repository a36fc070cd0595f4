//! Gathers a notation and all that it extends and uses, and compiles them together.

use super::catalog::{self, Catalog, Origin};
use super::draft::Draft;
use super::files::{Files, Location};
use super::import::{read_abnf, read_ixml};
use crate::document::{Item, Table, read_toml};
use crate::grammar::definition::Name;
use crate::grammar::lowered::{Unit, UnitId};
use crate::grammar::syntax::{Expr, Form};
use crate::grammar::{Dialect, call_of, lower, read_expr};
use crate::limits::Limits;
use crate::plugin::{self, Plugin};
use crate::script::{Context, Hosted, Natives, Scripts, ScriptsBuilder, names_in};
use crate::semantics::{Link, Macros, Meaning, rule_functions};
use crate::strategy::{Example, Exercise, rhai_module};
use crate::text::{Diagnostic, Error, ErrorKind, Result, Source};
use std::path::PathBuf;
use std::sync::Arc;

/// Reading code and lowering rules recurse as deep as an expression may be nested.
const STACK: usize = if cfg!(debug_assertions) { 48 << 20 } else { 6 << 20 };

/// What the embedding program gives to all notations.
#[derive(Clone, Default)]
pub(crate) struct Surroundings {
    pub catalog: Option<PathBuf>,
    pub plugin_folders: Vec<PathBuf>,
    pub refuses_plugins: bool,
    pub functions: Arc<Hosted>,
    pub limits: Limits,
}

impl Surroundings {
    /// Where plugins are looked for, in order; `beside` is the folder of them that a notation has.
    pub fn plugin_search(&self, beside: Option<PathBuf>) -> Vec<PathBuf> {
        self.plugin_folders.iter().cloned().chain(beside).collect()
    }
}

/// One version of a notation.
pub(crate) struct Loaded {
    pub name: String,
    /// By unit.
    pub drafts: Vec<Draft>,
    pub meaning: Arc<Meaning>,
    pub macros: Macros,
    pub exercise: Option<Exercise>,
    /// It has rules, and not only strategies.
    pub has_start: bool,
    pub surroundings: Arc<Surroundings>,
}

pub(crate) struct Loader<'a> {
    surroundings: &'a Arc<Surroundings>,
    /// All that was read or looked for, also when loading fails.
    pub files: Files,
    catalogs: [Option<Option<Catalog>>; 2],
    /// The files that are being read, each extended by the one before.
    extending: Vec<(Location, String)>,
    /// In the files read so far. Loading goes on, so that all mistakes come out in one run.
    mistakes: Vec<Diagnostic>,
}

impl<'a> Loader<'a> {
    pub fn new(surroundings: &'a Arc<Surroundings>) -> Self {
        Self { surroundings, files: Files::default(), catalogs: [None, None], extending: vec![], mistakes: vec![] }
    }

    pub fn load(&mut self, name: &str) -> Result<Loaded> {
        let origin = self.locate(name, &Location { path: PathBuf::new(), is_bundled: false })?;
        self.loading(|this| this.read(&origin).and_then(|draft| this.compile(name, draft, Some(origin))))
    }

    pub fn load_text(&mut self, text: &Source) -> Result<Loaded> {
        self.loading(|this| {
            let origin = Origin::InPlace(
                Location { path: PathBuf::new(), is_bundled: false },
                text.name().into(),
                read_toml(text)?,
            );
            this.read(&origin).and_then(|draft| this.compile(text.name(), draft, None))
        })
    }

    /// Scripts that run meanwhile have a context of their own, with the host's limits.
    fn loading(&mut self, work: impl FnOnce(&mut Self) -> Result<Loaded>) -> Result<Loaded> {
        let loaded =
            crate::limits::with_stack(STACK, || Context::default().enter(self.surroundings.limits, |_| work(self)));
        let mut mistakes = std::mem::take(&mut self.mistakes);
        if mistakes.is_empty() {
            return loaded;
        }
        // What has no place, such as that there are no rules, only follows from the first mistakes.
        mistakes.extend(loaded.err().into_iter().flat_map(|error| error.diagnostics).filter(|it| it.place().is_some()));
        Err(Error::new(ErrorKind::Setup, mistakes))
    }

    /// Lays one more file, or piece of one, over `draft`.
    pub fn load_over(&mut self, name: &str, mut draft: Draft, table: &Table) -> Result<Loaded> {
        let folder = draft.folder.clone().unwrap_or(Location { path: PathBuf::new(), is_bundled: false });
        self.loading(|this| draft.apply(table, &folder, &this.files).and_then(|()| this.compile(name, draft, None)))
    }

    fn catalog(&mut self, is_bundled: bool) -> Result<Option<&Catalog>> {
        let slot = &mut self.catalogs[usize::from(is_bundled)];
        if slot.is_none() {
            *slot = Some(if is_bundled {
                Some(Catalog::bundled()?)
            } else {
                Catalog::of_user(self.surroundings.catalog.as_deref(), &self.files)?
            });
        }
        Ok(slot.as_ref().and_then(Option::as_ref))
    }

    /// A bundled notation only ever reaches others that are bundled.
    fn find(&mut self, name: &str, from: &Location) -> Result<Option<Origin>> {
        if catalog::is_path(name) {
            return Ok(Some(Origin::File(from.join(name))));
        }
        let mut circular = None;
        for is_bundled in [false, true].into_iter().filter(|&is_bundled| is_bundled || !from.is_bundled) {
            match self.catalog(is_bundled)?.map(|catalog| catalog.find(name)).transpose()?.flatten() {
                // One may extend the bundled notation whose name it has taken.
                Some(origin) if self.extending.contains(&origin.identity()) => circular = Some(origin),
                Some(origin) => return Ok(Some(origin)),
                None => {}
            }
        }
        Ok(circular)
    }

    /// Whether this is no path, and no catalogue has it.
    pub fn is_unknown(&mut self, name: &str) -> bool {
        matches!(self.find(name, &Location { path: PathBuf::new(), is_bundled: false }), Ok(None))
    }

    fn locate(&mut self, name: &str, from: &Location) -> Result<Origin> {
        self.find(name, from)?
            .ok_or_else(|| catalog::unknown(name, self.catalogs.iter().flatten().flatten().flat_map(Catalog::names)))
    }

    fn read(&mut self, origin: &Origin) -> Result<Draft> {
        let table = match origin {
            Origin::InPlace(_, _, table) => table.clone(),
            Origin::File(location) => {
                let source = self.files.read(location)?;
                let imported = |definition| Draft { definition, folder: Some(location.folder()), ..Draft::default() };
                match location.path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
                    Some("abnf") => return read_abnf(&source).map(imported),
                    Some("ixml") => return read_ixml(&source).map(imported),
                    _ => read_toml(&source)?,
                }
            }
        };
        table.read("format", super::draft::check_format)?;
        let mut draft = match table.read("extends", Item::name)? {
            Some(Name { text, place }) => {
                self.extending.push(origin.identity());
                let base = self.locate(&text, &origin.folder()).and_then(|base| {
                    match self.extending.contains(&base.identity()) {
                        true => Err(Error::setup(format!("`{text}` extends itself"))),
                        false => self.read(&base),
                    }
                });
                self.extending.pop();
                base.map_err(|error| error.or_at(&place))?
            }
            None => Draft::default(),
        };
        if let Err(error) = draft.apply(&table, &origin.folder(), &self.files) {
            self.mistakes.extend(error.diagnostics);
        }
        Ok(draft)
    }

    /// The notations that `draft` calls, by the name before the dot.
    fn neighbours(&mut self, draft: &Draft) -> Result<Vec<(String, Origin, Option<Name>)>> {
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
        let scripts = draft.scripts();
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

    fn scripts(&mut self, draft: &Draft, link: &Link, unit: UnitId, first_namespace: usize) -> Result<Scripts> {
        let plugin = |(name, folder): &(Name, Location)| {
            Ok((name.text.clone(), self.plugin(name, folder).map_err(|error| error.or_at(&name.place))?))
        };
        let plugins = draft.plugins.iter().map(plugin).collect::<Result<_>>()?;
        let terms = draft.exercise.as_ref().map(|_| rhai_module as fn() -> _);
        let files = self.files.clone();
        let hosted = self.surroundings.functions.clone();
        let mut natives = Natives::new(rule_functions(link, unit), hosted, terms, plugins, draft.floats);
        natives.namespaces =
            draft.meanings.namespaces.iter().map(|it| it.name.clone()).zip(first_namespace..).collect();
        natives.has_checks = !natives.namespaces.is_empty() || !draft.meanings.validators.is_empty();
        let builder = ScriptsBuilder {
            before_import: Arc::new(move |path| files.note(path)),
            folder: draft.folder.as_ref().and_then(Location::on_disk),
            natives,
            sources: draft.sources.clone(),
        };
        builder.build()
    }

    fn compile(&mut self, name: &str, mut main: Draft, origin: Option<Origin>) -> Result<Loaded> {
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
        Error::all(lessons.iter().map(|example| Example::read(example).map(drop)))?;
        let (mut drafts, mut identities) = (vec![main], vec![origin.map(|origin| origin.identity())]);
        let (link, mut units, mut scripts, mut meanings, mut errors) =
            (Link::default(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
        while units.len() < drafts.len() {
            let (id, mut unit) = (units.len(), Unit::default());
            for (prefix, origin, name) in self.neighbours(&drafts[id])? {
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
            )?;
            errors.extend(own.complete(&draft.definition, &compiled));
            units.push(Unit { definition: Arc::new(draft.definition.clone()), meanings: own.keys(&compiled), ..unit });
            scripts.push(Arc::new(compiled));
            meanings.push(own);
        }
        let main = &drafts[0];
        let exercise = (main.exercise.as_ref())
            .map(|draft| Exercise::load(draft, main.start.as_ref(), &scripts[0]))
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
