//! Finds the notation of a document.

use super::documents::name_of;
use crate::cli::options::Options;
use globset::{GlobBuilder, GlobMatcher};
use notare::{Host, Limits, Notation, Source};
use serde_json::Value;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// Unless the command line sets others.
const SECONDS: f64 = 5.0;
const MEMORY: u64 = 1 << 30;

/// What the server was started with.
#[derive(Clone)]
pub struct Setup {
    notation: Option<String>,
    catalog: Option<PathBuf>,
    plugin_folders: Vec<PathBuf>,
    is_trusting: bool,
    pub limits: Limits,
    /// The folders of the workspace.
    pub folders: Vec<PathBuf>,
}

/// A notation, by its catalogue and its name.
pub type Key = (Option<PathBuf>, String);

/// One catalogue, with the bundled notations behind it.
struct Shelf {
    host: notare::Result<Host>,
    patterns: Vec<(GlobMatcher, String)>,
    changed: Option<SystemTime>,
}

/// The notations as they are now, with the unsaved text of the notation files that are open.
#[derive(Default)]
pub struct Shelves {
    by_catalog: HashMap<Option<PathBuf>, Shelf>,
    pub unsaved: Vec<Source>,
}

pub fn last_change(path: &Path) -> Option<SystemTime> {
    path.metadata().ok().filter(|it| it.is_file())?.modified().ok()
}

impl Setup {
    pub fn new(options: &Options, notation: Option<String>, trust: bool) -> anyhow::Result<Self> {
        let mut limits = options.limits()?;
        limits.seconds = limits.seconds.or(Some(SECONDS));
        limits.memory = if limits.memory == Limits::default().memory { MEMORY } else { limits.memory };
        let absolute = |name: String| {
            if Path::new(&name).is_file() {
                std::path::absolute(&name).map_or(name, |it| it.display().to_string())
            } else {
                name
            }
        };
        let (catalog, plugin_folders) =
            (options.notations.as_ref().map(std::path::absolute).transpose()?, options.plugin_dir.clone());
        let is_trusting = trust && !options.sandbox;
        Ok(Self { notation: notation.map(absolute), catalog, plugin_folders, is_trusting, limits, folders: vec![] })
    }

    pub fn serves_all(&self) -> bool {
        self.notation.is_some()
    }

    pub fn take_folders(&mut self, params: &Value) {
        let folders = params["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
        self.folders =
            folders.chain([&params["rootUri"]]).filter_map(Value::as_str).map(|uri| name_of(uri).into()).collect();
        self.folders.sort();
        self.folders.dedup();
    }

    /// A job that takes longer is stuck. One may have to load, parse and check, each up to the limit.
    pub fn patience(&self) -> Duration {
        Duration::try_from_secs_f64(self.limits.seconds.unwrap_or(SECONDS) * 6.0).unwrap_or(Duration::MAX)
    }

    pub fn catalog_of(&self, name: &str) -> Option<PathBuf> {
        let file = Some(Path::new(name)).filter(|it| it.is_absolute()).and_then(Path::parent);
        let folders = file.or(self.folders.first().map(PathBuf::as_path)).into_iter().flat_map(Path::ancestors);
        self.catalog.clone().or_else(|| folders.map(|folder| folder.join("notations.toml")).find(|path| path.is_file()))
    }

    /// For the notations of `catalog`, or for one that lies at `file`.
    pub fn host(&self, catalog: Option<&Path>, file: Option<&Path>, unsaved: &[Source]) -> notare::Result<Host> {
        let mut builder = unsaved.iter().fold(Host::builder().limits(self.limits), |it, file| it.file(file.clone()));
        builder = self.plugin_folders.iter().fold(builder, |builder, folder| builder.plugin_dir(folder));
        builder = catalog.into_iter().fold(builder, |builder, catalog| builder.catalog(catalog));
        let own = self.notation.as_deref().map(Path::new).filter(|it| it.is_absolute());
        match self.folders.iter().find(|folder| file.or(own).or(catalog).is_some_and(|it| it.starts_with(folder))) {
            _ if self.is_trusting => builder,
            Some(folder) => builder.sandbox_in(folder),
            None => builder.sandbox(),
        }
        .build()
    }
}

impl Shelves {
    pub fn clear(&mut self) {
        self.by_catalog.clear();
    }

    fn shelf(&mut self, setup: &Setup, catalog: &Option<PathBuf>) -> &Shelf {
        self.by_catalog.entry(catalog.clone()).or_insert_with(|| {
            let (changed, host) =
                (catalog.as_deref().and_then(last_change), setup.host(catalog.as_deref(), None, &self.unsaved));
            let listings =
                host.iter().filter(|_| setup.notation.is_none()).flat_map(|host| host.list().unwrap_or_default());
            // As in `.gitignore`, a pattern with no slash is about the name alone.
            let matcher = |pattern: &str| {
                let pattern = if pattern.contains('/') {
                    pattern.trim_start_matches('/').into()
                } else {
                    format!("**/{pattern}")
                };
                Some(GlobBuilder::new(&pattern).literal_separator(true).build().ok()?.compile_matcher())
            };
            let patterns = listings.flat_map(|it| {
                Vec::from_iter(it.files.iter().filter_map(|files| Some((matcher(files)?, it.name.clone()))))
            });
            Shelf { patterns: patterns.collect(), host, changed }
        })
    }

    /// The notation that the file of this name belongs to.
    pub fn key_of(&mut self, setup: &Setup, name: &str) -> Option<Key> {
        if let Some(notation) = &setup.notation {
            return Some((setup.catalog_of(""), notation.clone()));
        }
        let catalog = setup.catalog_of(name);
        let folder = catalog.as_deref().and_then(Path::parent);
        let path = folder.and_then(|folder| Path::new(name).strip_prefix(folder).ok()).unwrap_or(Path::new(name));
        let found = self.shelf(setup, &catalog).patterns.iter().find(|(pattern, _)| pattern.is_match(path))?;
        Some((catalog, found.1.clone()))
    }

    pub fn notation(&mut self, setup: &Setup, (catalog, name): &Key) -> notare::Result<Notation> {
        self.shelf(setup, catalog).host.as_ref().map_err(Clone::clone)?.notation(name)
    }

    pub fn have_changed(&self) -> bool {
        self.by_catalog.iter().any(|(catalog, shelf)| {
            catalog.as_deref().and_then(last_change) != shelf.changed || shelf.host.as_ref().is_ok_and(Host::is_stale)
        })
    }
}
