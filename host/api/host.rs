//! Loads notations, and loads them again when their files change.

use super::{Notation, Value, foreign::native};
use crate::grammar::definition::Definition;
use crate::limits::Limits;
use crate::notation::{Catalog, Files, Loader, Surroundings};
use crate::plugin::Plugin;
use crate::text::{Error, Result, Source};
use rhai::{Dynamic, EvalAltResult, RhaiFunc, RhaiNativeFunc, Shared, Variant};
use serde::Serialize;
use std::any::TypeId;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};

/// Finds notations and keeps the last good version of each. Cheap to clone, and all clones are one host.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// let catalog = folder.path().join("notations.toml");
/// let write = |greeting| {
///     std::fs::write(&catalog, format!("[greet]\nrules.name = '.+'\nactions.name = '`{greeting}, ${{text}}`'"))
/// };
/// write("Hello")?;
/// let host = notare::Host::builder().catalog(&catalog).build()?;
/// let old = host.notation("greet")?;
///
/// write("Welcome")?;
/// assert_eq!(host.reload()?, ["greet"]);
/// assert_eq!(host.notation("greet")?.run("Ada")?.to_string(), "Welcome, Ada");
/// assert_eq!(old.run("Ada")?.to_string(), "Hello, Ada");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Host(Arc<Shelf>);

#[derive(Default)]
struct Shelf {
    surroundings: Arc<Surroundings>,
    versions: RwLock<BTreeMap<String, Notation>>,
    /// For each name that was asked for, the files of its last attempt. Held while loading.
    files: Mutex<BTreeMap<String, Files>>,
}

/// Sets up a [`Host`].
#[derive(Default)]
pub struct HostBuilder(Surroundings);

/// One notation that can be loaded by its name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listing {
    /// What [`Host::notation`] takes.
    pub name: String,
    /// Empty if it has none.
    pub description: String,
    /// It comes with Notare, and is not from the user's catalogue.
    pub is_bundled: bool,
    /// The patterns for the names of the files that are written in it.
    pub files: Vec<String>,
}

/// A function's result, which Rhai holds as it came, as a value that code can work with.
fn as_plain_value<R: Serialize + Variant + Clone>(result: Dynamic) -> std::result::Result<Dynamic, Box<EvalAltResult>> {
    if !result.is_variant() || TypeId::of::<R>() == TypeId::of::<Dynamic>() {
        return Ok(result);
    }
    result.try_cast_result::<R>().map_or_else(Ok, rhai::serde::to_dynamic)
}

impl HostBuilder {
    /// Looks names up in this file, and not in the nearest `notations.toml` from the working folder upwards.
    pub fn catalog(mut self, path: impl Into<PathBuf>) -> Self {
        self.0.catalog = Some(path.into());
        self
    }

    /// Looks for plugins here, before `NOTARE_PLUGIN_PATH` and `plugins/` beside the notation.
    pub fn plugin_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.plugin_folders.push(folder.into());
        self
    }

    /// Refuses every notation that needs a plugin.
    pub fn no_plugins(mut self) -> Self {
        self.0.refuses_plugins = true;
        self
    }

    /// For notations from strangers. None loads a plugin, or has a file read that lies outside its folder, or that of its
    /// catalogue; one that is made from a text has none read. Where no limit on `seconds` is set, it is 10.
    pub fn sandbox(mut self) -> Self {
        self.0.is_sandbox = true;
        self.no_plugins()
    }

    /// The same, but a notation may have any file in or below `folder` read.
    pub fn sandbox_in(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.sandbox_folder = Some(folder.into());
        self.sandbox()
    }

    /// Takes `source` for the file that it is named after, which need not exist.
    pub fn file(mut self, source: Source) -> Self {
        Arc::make_mut(&mut self.0.given).push(source);
        self
    }

    /// Bounds what scripts do while a notation is loaded, and the sessions that a [`Notation`] makes by itself.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.0.limits = limits;
        self
    }

    /// As [`Session::interrupt_when`](crate::Session::interrupt_when), for what scripts do while a notation is loaded.
    pub fn interrupt_when(mut self, must_stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.0.interrupt = Some(Arc::new(must_stop));
        self
    }

    /// Adds a function that all code can call.
    ///
    /// It takes Rhai's types: `i64`, `f64`, `bool`, `&str`, `String`, [`rhai::Array`], [`rhai::Map`] or
    /// [`rhai::Dynamic`]. It gives any serde type, with `None` as `()`. To fail, it gives a
    /// `Result<T, Box<rhai::EvalAltResult>>`, whose error is made from a string with `into()`.
    ///
    /// ```
    /// let rates = std::collections::HashMap::from([("USD", 1.25)]);
    /// let host = notare::Host::builder().function("rate", move |code: &str| rates.get(code).copied()).build()?;
    /// let priced = host.notation("std")?.with_action("name", "rate(text) ?? 1.0")?.with_start("name")?;
    /// assert_eq!(priced.run_as::<f64>("USD")?, 1.25);
    /// assert_eq!(priced.run_as::<f64>("EUR")?, 1.0);
    /// # Ok::<(), notare::Error>(())
    /// ```
    pub fn function<A: 'static, const N: usize, const X: bool, R, const F: bool, Function>(
        mut self,
        name: &str,
        function: Function,
    ) -> Self
    where
        R: Serialize + Variant + Clone,
        Function: RhaiNativeFunc<A, N, X, R, F> + Send + Sync + 'static,
    {
        let mut function = function.into_rhai_function(true, true);
        if let RhaiFunc::Pure { func, .. } | RhaiFunc::Method { func, .. } = &mut function {
            let given = func.clone();
            *func = Shared::new(move |context, arguments| as_plain_value::<R>(given(context, arguments)?));
        }
        Arc::make_mut(&mut self.0.functions).add(name, &Function::param_types(), function);
        self
    }

    /// Adds a function that takes any number of values of any type, as one written in another language does.
    ///
    /// No code can catch its error, which is the [`source`](std::error::Error::source) of the run's.
    pub fn variadic(
        mut self,
        name: &str,
        function: impl Fn(&[Value]) -> std::result::Result<Value, Box<dyn std::error::Error + Send + Sync>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Arc::make_mut(&mut self.0.functions).variadic.insert(name.into(), native(function));
        self
    }

    /// Fails if the catalogue that was named cannot be read.
    pub fn build(mut self) -> Result<Host> {
        if let Some(path) = &self.0.catalog {
            Catalog::of_user(Some(path), &Files::with(self.0.given.clone()))?;
        }
        if let Some(listed) = std::env::var_os("NOTARE_PLUGIN_PATH") {
            self.0.plugin_folders.extend(std::env::split_paths(&listed).filter(|it| !it.as_os_str().is_empty()));
        }
        Ok(Host(Arc::new(Shelf { surroundings: Arc::new(self.0), ..Shelf::default() })))
    }
}

impl Host {
    /// Starts to set one up.
    pub fn builder() -> HostBuilder {
        HostBuilder::default()
    }

    /// The files of the bundled notations, each as its path and its text. Their catalogue is `notations.toml`.
    pub fn bundled_files() -> &'static [(&'static str, &'static str)] {
        crate::notation::BUNDLED
    }

    fn version(&self, name: &str) -> Option<Notation> {
        self.0.versions.read().unwrap_or_else(PoisonError::into_inner).get(name).cloned()
    }

    fn lock_files(&self) -> MutexGuard<'_, BTreeMap<String, Files>> {
        self.0.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn load(&self, name: &str, files: &mut BTreeMap<String, Files>) -> Result<Notation> {
        let mut loader = Loader::new(&self.0.surroundings);
        let notation = loader.load(name).map(Notation::new);
        // A misspelt name is forgotten, or each edit to the catalogue would report it again.
        if notation.is_ok() || files.contains_key(name) || !loader.is_unknown(name) {
            files.insert(name.into(), loader.files);
        }
        let notation = notation?;
        self.0.versions.write().unwrap_or_else(PoisonError::into_inner).insert(name.into(), notation.clone());
        Ok(notation)
    }

    /// The present version of a notation, by its name in a catalogue or a path that ends in `.toml`, `.g4`,
    /// `.lark`, `.abnf` or `.ixml`. It is loaded the first time; later versions come from [`Self::reload`].
    pub fn notation(&self, name: &str) -> Result<Notation> {
        if let Some(known) = self.version(name) {
            return Ok(known);
        }
        let mut files = self.lock_files();
        self.version(name).map_or_else(|| self.load(name, &mut files), Ok)
    }

    /// A notation from the text of its file. Its paths start from the working folder, and it is never reloaded. It is
    /// TOML, unless the source's name ends as that of a grammar in another format.
    pub fn notation_from(&self, text: impl Into<Source>) -> Result<Notation> {
        Loader::new(&self.0.surroundings).load_text(&text.into().with_plain_line_ends()).map(Notation::new)
    }

    /// As much of a notation's grammar as can be read, whatever is wrong with it.
    pub(crate) fn definition_of(&self, name: &str) -> Option<Definition> {
        Loader::new(&self.0.surroundings).definition_of(name)
    }

    /// Builds a new version of each notation whose files have changed, and answers with their names.
    ///
    /// A broken edit is reported once, and the last good version stays; the other notations are reloaded all
    /// the same. A [`Notation`] that was handed out never changes.
    pub fn reload(&self) -> Result<Vec<String>> {
        let mut files = self.lock_files();
        let changed: Vec<String> =
            files.iter().filter(|(_, files)| files.have_changed()).map(|(name, _)| name.clone()).collect();
        Error::all(changed.iter().map(|name| self.load(name, &mut files).map(drop))).map_err(Error::in_order)?;
        Ok(changed)
    }

    /// Whether [`Self::reload`] has work to do.
    pub fn is_stale(&self) -> bool {
        self.lock_files().values().any(Files::have_changed)
    }

    /// Loads every plugin that a notation in `folder` could list, to describe them. Loading runs a library's
    /// own code, with the user's full rights.
    pub fn plugins(&self, folder: impl AsRef<Path>) -> Vec<Result<Plugin>> {
        if self.0.surroundings.refuses_plugins {
            return vec![Err(Error::setup("plugins must be loaded to be listed, and they are turned off"))];
        }
        Plugin::list(&self.0.surroundings.plugin_search(Some(folder.as_ref().join("plugins"))))
    }

    /// The files that the notations asked for were made from, and the places where one was looked for.
    pub fn files(&self) -> Vec<PathBuf> {
        let files = self.lock_files();
        files.values().flat_map(Files::paths).collect()
    }

    /// The notations in the user's catalogue, and then the bundled ones that those do not hide.
    pub fn list(&self) -> Result<Vec<Listing>> {
        let (mut listings, surroundings) = (Vec::<Listing>::new(), &self.0.surroundings);
        let (path, read) = (Catalog::path(surroundings.catalog.as_deref()), Files::with(surroundings.given.clone()));
        let reach = surroundings.reach(path.as_deref());
        for (catalog, is_bundled) in
            [(Catalog::of_user(path.as_deref(), &read)?, false), (Some(Catalog::bundled()?), true)]
        {
            for (catalog, name) in catalog.iter().flat_map(|catalog| catalog.names().map(move |name| (catalog, name))) {
                if listings.iter().all(|known| known.name != name) {
                    let (description, files) = catalog.summary(name, &read, &reach);
                    listings.push(Listing { name: name.into(), description, is_bundled, files });
                }
            }
        }
        Ok(listings)
    }
}
