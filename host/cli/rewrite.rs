//! `notare rewrite`

use crate::cli::batch::{Inputs, Task};
use crate::cli::options::Options;
use crate::cli::output::Status;
use crate::cli::staged::Staged;
use crate::cli::{diff, exit};
use anyhow::{Result, bail};
use ignore::WalkBuilder;
use ignore::overrides::OverrideBuilder;
use notare::Notation;
use std::collections::HashSet;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// A file with a zero byte this near its start is not text, unless it is marked as UTF-16.
const SNIFFED: u64 = 8192;
const REPOSITORY_FOLDERS: [&str; 4] = [".git", ".hg", ".jj", ".svn"];

/// Expand macros anywhere in the text
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  notare rewrite pl1 -e 'increment x by 5;'\n  notare rewrite rename.toml src --glob '*.c' --diff"
)]
pub struct Args {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Replace each file that changes
    #[arg(long, conflicts_with_all = ["check", "lines", "texts"])]
    pub in_place: bool,
    /// Print a unified diff that `patch -p0` applies
    #[arg(long, conflicts_with = "lines")]
    diff: bool,
    /// Change nothing; name what would change, and fail if something would
    #[arg(long)]
    check: bool,
    /// In a folder, take only the files that match; `!` before it leaves them out
    #[arg(long, value_name = "PATTERN")]
    glob: Vec<String>,
}

fn is_text(path: &Path) -> bool {
    let mut start = Vec::new();
    // A file that cannot be read is reported when it is worked on.
    let _ = std::fs::File::open(path).and_then(|file| file.take(SNIFFED).read_to_end(&mut start));
    !start.contains(&0) || start.starts_with(b"\xFF\xFE") || start.starts_with(b"\xFE\xFF")
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let notation = options.notation(&self.inputs.notation)?;
        if self.in_place && (self.inputs.files.is_empty() || self.inputs.files.contains(&"-".into())) {
            bail!("--in-place needs files or folders");
        }
        let mut inputs = Inputs { files: vec![], ..self.inputs.clone() };
        for path in &self.inputs.files {
            inputs.files.extend(if path.is_dir() { self.files_in(path, options)? } else { vec![path.clone()] });
        }
        if inputs.files.is_empty() && inputs.texts.is_empty() && !self.inputs.files.is_empty() {
            return Ok(Status::Done);
        }
        if self.in_place {
            // A file that is named twice must not be expanded twice.
            let mut seen = HashSet::new();
            inputs.files.retain(|path| seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())));
            let is_checked = |path: &&PathBuf| !options.stream.is_empty() && path.is_file();
            options.claim_outputs(inputs.files.iter().filter(is_checked).map(PathBuf::as_path), false)?;
            exit::must_finish();
        }
        // What macros move to a stream must be saved before it is gone from the source.
        let waiting = (!options.stream.is_empty()).then(Mutex::default);
        let status = inputs.each(options, None, &|task| self.rewrite(&notation, task, waiting.as_ref()))?;
        if status == Status::Done {
            waiting.into_iter().flat_map(Mutex::into_inner).flatten().try_for_each(Staged::commit)?;
        }
        Ok(status)
    }

    fn files_in(&self, folder: &Path, options: &Options) -> Result<Vec<PathBuf>> {
        let mut globs = OverrideBuilder::new(folder);
        self.glob.iter().try_for_each(|glob| globs.add(glob).map(drop))?;
        // Given to the walk, the globs would win over `.gitignore`.
        let (globs, mut found) = (globs.build()?, Vec::new());
        let is_wide =
            options.encoding.as_ref().is_some_and(|name| name.to_lowercase().replace('-', "").starts_with("utf16"));
        let is_wanted = move |entry: &ignore::DirEntry| {
            !REPOSITORY_FOLDERS.iter().any(|name| entry.file_name() == *name)
                && !globs.matched(entry.path(), entry.path().is_dir()).is_ignore()
        };
        let mut walk = WalkBuilder::new(folder);
        walk.hidden(false).require_git(false).sort_by_file_path(Path::cmp).filter_entry(is_wanted);
        for entry in walk.build() {
            let entry = entry?;
            if entry.file_type().is_some_and(|kind| kind.is_file()) && (is_wide || is_text(entry.path())) {
                found.push(entry.into_path());
            }
        }
        Ok(found)
    }

    fn rewrite(&self, notation: &Notation, task: Task, waiting: Option<&Mutex<Vec<Staged>>>) -> Result<Status> {
        let Task { session, source, path, mut out, .. } = task;
        if self.diff || self.check {
            session.set_output(std::io::sink());
        }
        if !self.in_place && !self.diff && !self.check {
            return self.inputs.write_text(out, &source, &session.rewrite(notation, source.clone())?);
        }
        let (old, new) = (source.encode_like(source.text())?, session.rewrite_bytes(notation, source.clone())?);
        if new == old {
            return Ok(Status::Done);
        }
        let status = exit::note(if self.check { Status::Refused } else { Status::Done });
        if self.diff {
            out.write_all(&diff::unified(source.name(), source.name(), &old, &new))?;
        } else if self.check {
            writeln!(out, "{}", source.name())?;
        }
        match (path.filter(|_| self.in_place).map(|path| Staged::new(path, &new[..])).transpose()?, waiting) {
            (Some(staged), Some(waiting)) => waiting.lock().unwrap_or_else(PoisonError::into_inner).push(staged),
            (staged, _) => staged.map_or(Ok(()), Staged::commit)?,
        }
        Ok(status)
    }
}
