//! Finds a notation, and reads it with all that it extends.

use super::catalog::{self, Catalog, Origin};
use super::draft::Draft;
use super::files::{Files, Location, Reach};
use super::import::{Import, Read, reader_for};
use crate::document::{Item, Table, read_toml};
use crate::grammar::definition::{Definition, Name};
use crate::limits::{Interrupt, Limits};
use crate::script::{Context, Hosted};
use crate::semantics::{Macros, Meaning};
use crate::strategy::Exercise;
use crate::text::{Diagnostic, Error, ErrorKind, Result, Source};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Reading code and lowering rules recurse as deep as an expression may be nested.
const STACK: usize = if cfg!(debug_assertions) { 48 << 20 } else { 6 << 20 };

const SANDBOX_SECONDS: f64 = 10.0;

/// What the embedding program gives to all notations.
#[derive(Clone, Default)]
pub(crate) struct Surroundings {
    pub catalog: Option<PathBuf>,
    pub plugin_folders: Vec<PathBuf>,
    pub refuses_plugins: bool,
    pub is_sandbox: bool,
    /// The folder that the sandbox may read, in the place of the notation's own.
    pub sandbox_folder: Option<PathBuf>,
    /// Texts that stand in the place of files.
    pub given: Arc<Vec<Source>>,
    pub functions: Arc<Hosted>,
    pub limits: Limits,
    /// Stops the scripts that run while a notation is loaded.
    pub interrupt: Option<Interrupt>,
}

impl Loaded {
    /// Whether it was asked for as a file in another tool's format.
    pub fn is_import(&self) -> bool {
        reader_for(&self.name).is_some()
    }
}

impl Surroundings {
    /// In a sandbox, no session goes without a limit on time.
    pub fn bounded(&self, limits: Limits) -> Limits {
        let seconds = self.is_sandbox.then(|| self.limits.seconds.unwrap_or(SANDBOX_SECONDS));
        Limits { seconds: limits.seconds.or(seconds), ..limits }
    }

    /// What may be read for the notation or catalogue in `file`.
    pub fn reach(&self, file: Option<&Path>) -> Reach {
        match (&self.sandbox_folder, file) {
            _ if !self.is_sandbox => Reach::Anywhere,
            (Some(folder), _) => Reach::folder(folder),
            (None, file) => file.map_or(Reach::Bundled, Reach::beside),
        }
    }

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
    /// What was in reach when it was loaded.
    pub reach: Reach,
}

pub(crate) struct Loader<'a> {
    pub(super) surroundings: &'a Arc<Surroundings>,
    /// All that was read or looked for, also when loading fails.
    pub files: Files,
    pub reach: Reach,
    catalogs: [Option<Option<Catalog>>; 2],
    /// The files that are being read, each extended by the one before.
    extending: Vec<(Location, String)>,
    /// In the files read so far. Loading goes on, so that all mistakes come out in one run.
    mistakes: Vec<Diagnostic>,
    /// What is being compiled reads the terms of an exercise.
    pub(super) reads_terms: bool,
}

impl<'a> Loader<'a> {
    pub fn new(surroundings: &'a Arc<Surroundings>) -> Self {
        let reach = surroundings.reach(None);
        Self {
            surroundings,
            files: Files::with(surroundings.given.clone()),
            reach,
            catalogs: [None, None],
            extending: vec![],
            mistakes: vec![],
            reads_terms: false,
        }
    }

    pub fn load(&mut self, name: &str) -> Result<Loaded> {
        let origin = self.origin_of(name)?;
        self.loading(|this| this.read(&origin).and_then(|draft| this.compile(name, draft, Some(origin))))
    }

    /// As much of its grammar as can be read, whatever is wrong with it.
    pub fn definition_of(&mut self, name: &str) -> Option<Definition> {
        let origin = self.origin_of(name).ok()?;
        crate::limits::with_stack(STACK, || self.read(&origin).ok().map(|draft| draft.definition))
    }

    fn origin_of(&mut self, name: &str) -> Result<Origin> {
        if self.surroundings.is_sandbox {
            let catalog = || Catalog::path(self.surroundings.catalog.as_deref());
            let file = if catalog::is_path(name) { Some(name.into()) } else { catalog() };
            self.reach = self.surroundings.reach(file.as_deref());
        }
        self.locate(name, &Location { path: PathBuf::new(), is_bundled: false })
    }

    pub fn load_text(&mut self, text: &Source) -> Result<Loaded> {
        self.loading(|this| {
            let here = Location { path: PathBuf::new(), is_bundled: false };
            let draft = match reader_for(text.name()) {
                Some(read) => this.import(read, text, &here)?,
                None => this.read(&Origin::InPlace(here, text.name().into(), read_toml(text)?))?,
            };
            this.compile(text.name(), draft, None)
        })
    }

    /// Scripts that run meanwhile have a context of their own, with the host's limits.
    fn loading(&mut self, work: impl FnOnce(&mut Self) -> Result<Loaded>) -> Result<Loaded> {
        let loaded = crate::limits::with_stack(STACK, || {
            let mut context = Context::default();
            context.meter.interrupt.clone_from(&self.surroundings.interrupt);
            context.enter(self.surroundings.bounded(self.surroundings.limits), |_| work(self))
        });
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
        self.loading(|this| {
            draft.apply(table, &folder, &|file| this.file(file)).and_then(|()| this.compile(name, draft, None))
        })
    }

    fn file(&self, location: &Location) -> Result<Source> {
        location
            .on_disk()
            .filter(|path| self.files.given(path).is_none())
            .map_or(Ok(()), |path| self.reach.check(&path))?;
        self.files.read(location)
    }

    /// A file that a grammar in another format asks for, if it is there.
    fn file_if_any(&self, location: &Location) -> Result<Option<Source>> {
        let path = location.on_disk().unwrap_or_default();
        if self.files.given(&path).is_none() {
            self.reach.check(&path)?;
            self.files.note(&path);
        }
        (self.files.given(&path).is_some() || path.exists()).then(|| self.files.read(location)).transpose()
    }

    fn catalog(&mut self, is_bundled: bool) -> Result<Option<&Catalog>> {
        let slot = &mut self.catalogs[usize::from(is_bundled)];
        if slot.is_none() {
            *slot = Some(if is_bundled {
                Some(Catalog::bundled()?)
            } else {
                // A stranger's notation does not get to the user's own by their names.
                let path =
                    Catalog::path(self.surroundings.catalog.as_deref()).filter(|path| self.reach.check(path).is_ok());
                path.map(|path| Catalog::of_user(Some(&path), &self.files)).transpose()?.flatten()
            });
        }
        Ok(slot.as_ref().and_then(Option::as_ref))
    }

    /// A bundled notation only ever reaches others that are bundled.
    pub(super) fn find(&mut self, name: &str, from: &Location) -> Result<Option<Origin>> {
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

    pub(super) fn locate(&mut self, name: &str, from: &Location) -> Result<Origin> {
        self.find(name, from)?
            .ok_or_else(|| catalog::unknown(name, self.catalogs.iter().flatten().flatten().flat_map(Catalog::names)))
    }

    fn import(&self, read: Read, source: &Source, folder: &Location) -> Result<Draft> {
        let definition = read(Import { source, folder, fetch: &|location| self.file_if_any(location) })?;
        // Its tool has a rule for choosing among readings, and grammars count on that.
        let allows_ambiguity = definition.lexer.is_some();
        Ok(Draft { definition, allows_ambiguity, folder: Some(folder.clone()), ..Draft::default() })
    }

    pub(super) fn read(&mut self, origin: &Origin) -> Result<Draft> {
        let table = match origin {
            Origin::InPlace(_, _, table) => table.clone(),
            Origin::File(location) => {
                let (source, folder) = (&self.file(location)?, &location.folder());
                if let Some(read) = reader_for(&location.path.to_string_lossy()) {
                    return self.import(read, source, folder);
                }
                read_toml(source)?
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
        if let Err(error) = draft.apply(&table, &origin.folder(), &|file| self.file(file)) {
            self.mistakes.extend(error.diagnostics);
        }
        Ok(draft)
    }
}
