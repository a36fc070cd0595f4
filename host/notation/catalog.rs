//! Finds notations by name: in the user's `notations.toml`, and among the bundled ones.

use super::files::{Files, Location, Reach};
use crate::document::{Item, Table, Value, read_toml};
use crate::text::{Diagnostic, ErrorKind, Result};
use std::path::{Path, PathBuf};

pub(crate) const CATALOG: &str = "notations.toml";

pub(crate) struct Catalog {
    location: Location,
    table: Table,
}

/// Where the text of a notation is.
#[derive(Clone, Debug)]
pub(crate) enum Origin {
    File(Location),
    /// In a catalogue, under this name.
    InPlace(Location, String, Table),
}

impl Origin {
    pub fn folder(&self) -> Location {
        let (Self::File(location) | Self::InPlace(location, ..)) = self;
        location.folder()
    }

    pub fn identity(&self) -> (Location, String) {
        match self {
            Self::File(location) => (location.identity(), String::new()),
            Self::InPlace(location, name, _) => (location.identity(), name.clone()),
        }
    }
}

pub(crate) fn is_path(name: &str) -> bool {
    name.to_lowercase().ends_with(".toml") || super::import::reader_for(name).is_some()
}

impl Catalog {
    pub fn bundled() -> Result<Self> {
        Self::read(Location { path: CATALOG.into(), is_bundled: true }, &Files::default())
    }

    /// The file given, or else the nearest from the working folder upwards.
    pub fn path(given: Option<&Path>) -> Option<PathBuf> {
        let nearest = || {
            let depth = std::env::current_dir().ok()?.components().count();
            (0..depth).map(|up| PathBuf::from("../".repeat(up)).join(CATALOG)).find(|path| path.is_file())
        };
        given.map(Path::to_owned).or_else(nearest)
    }

    pub fn of_user(given: Option<&Path>, files: &Files) -> Result<Option<Self>> {
        Self::path(given).map(|path| Self::read(Location { path, is_bundled: false }, files)).transpose()
    }

    fn read(location: Location, files: &Files) -> Result<Self> {
        let mut table = read_toml(&files.read(&location)?)?;
        if let Some(format) = table.get("format").filter(|item| matches!(item.value, Value::Integer(_))) {
            super::draft::check_format(format)?;
            table.0.retain(|(key, _)| key.text() != "format");
        }
        Ok(Self { location, table })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.table.0.iter().map(|(name, _)| name.text())
    }

    pub fn find(&self, name: &str) -> Result<Option<Origin>> {
        let Some(item) = self.table.get(name) else { return Ok(None) };
        let body =
            item.table().map_err(|error| error.with_help("each top-level table of a catalogue is a notation"))?;
        let Some(file) = body.read("file", Item::string)? else {
            return Ok(Some(Origin::InPlace(self.location.clone(), name.into(), body.clone())));
        };
        body.allow_only(&["file", "description", "files"]).map_err(|error| {
            error.with_help("beside `file` only `description` and `files` may stand; to add to a file, write `extends`")
        })?;
        Ok(Some(Origin::File(self.location.folder().join(&file))))
    }

    /// Its `description` and its `files`, as the catalogue or else the notation's own file has them.
    pub fn summary(&self, name: &str, files: &Files, reach: &Reach) -> (String, Vec<String>) {
        let own = match self.find(name) {
            Ok(Some(Origin::File(file))) if file.is_bundled || reach.check(&file.path).is_ok() => {
                files.read(&file).and_then(|source| read_toml(&source)).ok()
            }
            _ => None,
        };
        let tables = self.table.get(name).and_then(|it| it.table().ok()).into_iter().chain(&own);
        let item = |key: &str| tables.clone().find_map(|table| table.get(key));
        let patterns = item("files").and_then(|it| it.names().ok()).unwrap_or_default();
        (
            item("description").and_then(|it| it.string().ok()).unwrap_or_default(),
            patterns.into_iter().map(|it| it.text).collect(),
        )
    }
}

pub(super) fn unknown<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> crate::text::Error {
    let mut unknown = Diagnostic::error(format!("there is no notation `{name}`")).suggest(name, known);
    if Path::new(&format!("{name}.toml")).is_file() {
        unknown = unknown.help(format!("for the file, write {name}.toml"));
    }
    unknown
        .help("a notation is a name that `notare list` shows, or a path that ends in .toml, .g4, .lark, .abnf or .ixml")
        .of(ErrorKind::Setup)
}
