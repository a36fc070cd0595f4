//! Where notations lie, and whether the files that one was made from have changed.

use crate::script::Fingerprinted;
use crate::text::{Error, Result, Source};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

/// The repository's catalogue and examples: each path with its text.
pub(crate) static BUNDLED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

/// A file this young may change again without its time changing.
const SETTLING: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Location {
    pub path: PathBuf,
    pub is_bundled: bool,
}

/// The files that a notation may have read for it.
#[derive(Clone, Debug)]
pub(crate) enum Reach {
    Anywhere,
    /// Those in or below this folder, by its real path, and the bundled ones.
    Folder(PathBuf),
    Bundled,
}

#[derive(Clone, Debug, PartialEq)]
struct Stamp {
    /// Absent if there is no such file.
    metadata: Option<(PathBuf, u64, Option<SystemTime>)>,
    /// Taken only while the file is young.
    contents: Option<u128>,
}

/// Files, or places where one was looked for, as they were. Clones are one list, since running code may
/// import more. It also has the texts that stand in the place of the files that they are named after.
#[derive(Clone, Debug, Default)]
pub(crate) struct Files(Arc<Mutex<Vec<(PathBuf, Stamp)>>>, Arc<Vec<Source>>);

impl Location {
    /// `path`, as a file in this folder would mean it.
    pub fn join(&self, path: &str) -> Self {
        let mut joined = self.path.clone();
        // Only on a disk can a folder be a link, from which `..` leads elsewhere.
        let has_links = !self.is_bundled && !cfg!(target_family = "wasm");
        for part in Path::new(path).components() {
            match part {
                std::path::Component::ParentDir if !has_links => drop(joined.pop()),
                std::path::Component::CurDir => {}
                part => joined.push(part),
            }
        }
        Self { path: joined, ..*self }
    }

    pub fn folder(&self) -> Self {
        Self { path: self.path.parent().unwrap_or(Path::new("")).into(), ..*self }
    }

    /// The folder on disk, if it is on disk.
    pub fn on_disk(&self) -> Option<PathBuf> {
        (!self.is_bundled).then(|| if self.path.as_os_str().is_empty() { ".".into() } else { self.path.clone() })
    }

    /// The same for all ways to name one file.
    pub fn identity(&self) -> Self {
        Self {
            path: self.on_disk().and_then(|path| path.canonicalize().ok()).unwrap_or_else(|| self.path.clone()),
            ..*self
        }
    }
}

impl Reach {
    pub fn folder(folder: &Path) -> Self {
        folder.canonicalize().map_or(Self::Bundled, Self::Folder)
    }

    pub fn beside(file: &Path) -> Self {
        Self::folder(file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")))
    }

    /// Goes by as much of the path as exists, so the answer does not tell whether a file outside does.
    pub fn has(&self, path: &Path) -> bool {
        let Self::Folder(folder) = self else { return matches!(self, Self::Anywhere) };
        let whole = Path::new(".").join(path);
        let existing = whole.ancestors().find(|part| part.symlink_metadata().is_ok());
        existing.and_then(|part| part.canonicalize().ok()).is_some_and(|real| real.starts_with(folder))
    }

    pub fn check(&self, path: &Path) -> Result<()> {
        let why = match self {
            Self::Anywhere => return Ok(()),
            _ if !self.has(path) => "the sandbox reads no file outside the notation's folder",
            // A pipe would keep the reader waiting.
            _ if path.metadata().is_ok_and(|it| !it.is_file()) => "the sandbox reads only ordinary files",
            _ => return Ok(()),
        };
        Err(Error::setup(format!("cannot read {}: {why}", path.display())))
    }
}

impl Stamp {
    fn of(path: &Path, with_contents: Option<bool>) -> Self {
        let metadata = std::fs::metadata(path).ok().filter(|metadata| metadata.is_file() || metadata.is_dir());
        let metadata = metadata.map(|it| (path.canonicalize().unwrap_or_default(), it.len(), last_change(&it)));
        let mut stamp = Self { metadata, contents: None };
        if with_contents.unwrap_or(stamp.is_young()) {
            stamp.contents = Some(std::fs::read(path).ok().fingerprint());
        }
        stamp
    }

    fn is_young(&self) -> bool {
        let changed = self.metadata.as_ref().and_then(|(.., changed)| *changed);
        changed.is_some_and(|time| time.elapsed().map_or(true, |age| age < SETTLING))
    }
}

/// On Unix it is the time that no program can set back, as `cp -p` does the other.
fn last_change(metadata: &std::fs::Metadata) -> Option<SystemTime> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let since = Duration::new(metadata.ctime().try_into().ok()?, metadata.ctime_nsec().try_into().ok()?);
        SystemTime::UNIX_EPOCH.checked_add(since)
    }
    #[cfg(not(unix))]
    metadata.modified().ok()
}

impl Files {
    pub fn with(given: Arc<Vec<Source>>) -> Self {
        Self(Arc::default(), given)
    }

    pub fn given(&self, path: &Path) -> Option<&Source> {
        let real = || path.canonicalize().ok();
        let is_it = |it: &&Source| {
            Path::new(it.name()) == path
                || real().is_some_and(|real| Path::new(it.name()).canonicalize().is_ok_and(|it| it == real))
        };
        self.1.iter().find(is_it)
    }

    fn stamps(&self) -> MutexGuard<'_, Vec<(PathBuf, Stamp)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Call it before reading the file, so that a change in between is seen later.
    pub fn note(&self, path: &Path) {
        let mut stamps = self.stamps();
        if stamps.iter().all(|(known, _)| known != path) {
            stamps.push((path.into(), Stamp::of(path, None)));
        }
    }

    pub fn read(&self, location: &Location) -> Result<Source> {
        if !location.is_bundled {
            if let Some(given) = self.given(&location.path) {
                return Ok(given.clone().with_plain_line_ends());
            }
            self.note(&location.path);
            return Source::read_definition(&location.path);
        }
        let (path, text) = BUNDLED
            .iter()
            .find(|(path, _)| Path::new(path) == location.path)
            .ok_or_else(|| Error::setup(format!("no file {} is bundled", location.path.display())))?;
        Ok(Source::new(*path, *text).with_plain_line_ends())
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.stamps().iter().map(|(path, _)| path.clone()).collect()
    }

    /// Forgets all, and notes these files as they are now.
    pub fn reset(&self, paths: impl IntoIterator<Item = PathBuf>) {
        let mut stamps = self.stamps();
        let paths = std::collections::BTreeSet::from_iter(paths);
        *stamps = paths.into_iter().map(|path| (path.clone(), Stamp::of(&path, None))).collect();
    }

    /// Notes the same files as they are now.
    pub fn renew(&self) {
        self.stamps().iter_mut().for_each(|(path, stamp)| *stamp = Stamp::of(path, None));
    }

    pub fn have_changed(&self) -> bool {
        self.stamps().iter_mut().any(|(path, stamp)| {
            let is_young = stamp.is_young();
            let has_changed = Stamp::of(path, Some(stamp.contents.is_some())) != *stamp;
            if !has_changed && !is_young {
                stamp.contents = None;
            }
            has_changed
        })
    }
}
