//! Replaces files so that none is ever half written, and each keeps all but its contents.

use crate::cli::exit;
use crate::cli::output;
use anyhow::{Context, Result, bail};
use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// As many links in a row as Linux follows.
const MOST_LINKS: usize = 40;

/// Puts `bytes` in place in one step.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    Staged::new(path, bytes)?.commit()
}

/// The new contents of a file, written beside it. They are gone if this is dropped.
pub struct Staged {
    path: PathBuf,
    /// With the file that it replaces. `None` for a device or a pipe, which is written at once.
    new: Option<(PathBuf, PathBuf)>,
    /// What the new file lacks of the old one.
    losses: Vec<String>,
}

impl Staged {
    pub fn new(path: &Path, contents: impl Read) -> Result<Self> {
        let mut staged = Self { path: path.into(), new: None, losses: vec![] };
        staged.write(contents).with_context(|| format!("cannot write {}", path.display())).map(|()| staged)
    }

    pub fn commit(self) -> Result<()> {
        let Some((new, target)) = &self.new else { return Ok(()) };
        std::fs::rename(new, target).with_context(|| format!("cannot write {}", self.path.display()))?;
        self.losses.iter().for_each(|loss| output::warn(&format!("{} {loss}", self.path.display())));
        Ok(())
    }

    fn write(&mut self, mut contents: impl Read) -> io::Result<()> {
        if is_stream(&self.path) {
            return io::copy(&mut contents, &mut File::options().append(true).open(&self.path)?).map(drop);
        }
        let target = resolved(&self.path)?;
        let existing = std::fs::metadata(&target).ok();
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(if existing.is_some() {
            0o600
        } else {
            0o666
        }));
        let mut file = {
            let mut temporary = exit::temporary_files();
            let new = builder.prefix(".notare").tempfile_in(target.parent().unwrap_or(&target));
            let (file, name) = new.map_err(without_path)?.keep()?;
            temporary.push(name.clone());
            self.new = Some((name, target.clone()));
            file
        };
        io::copy(&mut contents, &mut file)?;
        if let Some(old) = existing {
            self.losses = inherit(&file, &target, &old);
            // Last, since a change of owner or of the access list changes them too.
            file.set_permissions(old.permissions())?;
        }
        file.sync_data()
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let Some((new, _)) = &self.new else { return };
        let mut temporary = exit::temporary_files();
        _ = std::fs::remove_file(new);
        temporary.iter().rposition(|name| name == new).map(|index| temporary.swap_remove(index));
    }
}

/// Gives `new` the owner and the extended attributes of the file at `path`, which hold its access list too. Answers
/// with what is lost all the same.
#[cfg(unix)]
fn inherit(new: &File, path: &Path, old: &Metadata) -> Vec<String> {
    use std::os::unix::fs::{MetadataExt, fchown};
    use xattr::FileExt;
    let mut losses = Vec::new();
    if old.nlink() > 1 {
        losses.push(format!("was one of {} hard links to a file; the others keep the old text", old.nlink()));
    }
    _ = fchown(new, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(new, None, Some(old.gid())));
    if new.metadata().is_ok_and(|it| (it.uid(), it.gid()) != (old.uid(), old.gid())) {
        losses.push("could not keep its owner or its group".into());
    }
    let names: Vec<_> = xattr::list(path).into_iter().flatten().collect();
    // A new file is given the access list that its folder prescribes.
    new.list_xattr().into_iter().flatten().filter(|it| !names.contains(it)).for_each(|it| _ = new.remove_xattr(it));
    for name in names {
        let value = xattr::get(path, &name).ok().flatten();
        if value.is_none_or(|it| {
            new.get_xattr(&name).ok().flatten().as_ref() != Some(&it) && new.set_xattr(&name, &it).is_err()
        }) {
            losses.push(format!("could not keep its attribute {}", name.display()));
        }
    }
    losses
}

#[cfg(not(unix))]
fn inherit(_: &File, _: &Path, _: &Metadata) -> Vec<String> {
    vec![]
}

/// A device, a pipe, or a name for a file that is open already, such as `/dev/stderr`.
fn is_stream(path: &Path) -> bool {
    let is_open_file = ["/dev/fd", "/proc/self/fd", "/dev/stdout", "/dev/stderr"].iter().any(|it| path.starts_with(it));
    is_open_file || std::fs::metadata(path).is_ok_and(|metadata| !metadata.is_file())
}

/// The one name of the file that writing to `path` would change or make.
fn resolved(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { break };
        let folder = folder.canonicalize()?;
        match std::fs::read_link(folder.join(name)) {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok(folder.join(name)),
        }
    }
    path.canonicalize()
}

/// Refuses outputs of which only one could be kept. `prints` says that results go to standard output as well.
pub fn check_distinct<'a>(outputs: impl IntoIterator<Item = &'a Path>, prints: bool) -> Result<()> {
    let standard = prints.then(|| Path::new("/dev/stdout").canonicalize().ok()).flatten();
    let mut seen: std::collections::HashSet<PathBuf> = standard.into_iter().collect();
    for path in outputs.into_iter().filter(|path| !is_stream(path)) {
        if !seen.insert(resolved(path).with_context(|| format!("cannot write {}", path.display()))?) {
            bail!("{} is given for two outputs, and would keep only one", path.display());
        }
    }
    Ok(())
}

/// The name of a temporary file means nothing to the user.
fn without_path(error: io::Error) -> io::Error {
    let said = error.to_string();
    io::Error::new(error.kind(), said.split(" at path ").next().unwrap_or(&said))
}
