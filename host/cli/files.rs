//! Reads input files.

use crate::cli::options::Options;
use anyhow::{Context, Result, bail};
use notare::Source;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Opens a file, or standard input for `-`. Answers with its name and size too.
pub fn open(path: &Path) -> Result<(String, Box<dyn Read>, u64)> {
    if path == Path::new("-") {
        return Ok(("<stdin>".into(), Box::new(std::io::stdin()), 0));
    }
    let name = path.display().to_string();
    let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
    let metadata = file.metadata()?;
    if metadata.is_dir() {
        bail!("cannot read {name}: it is a folder");
    }
    Ok((name, Box::new(file), metadata.len()))
}

/// Whether an argument names no file, and is more likely the input itself.
pub fn looks_like_text(path: &Path) -> bool {
    let is_in_file_names = |c: char| c.is_alphanumeric() || "./\\:_-".contains(c);
    !path.to_string_lossy().chars().all(is_in_file_names) && matches!(path.try_exists(), Ok(false))
}

pub fn read(path: &Path, options: &Options) -> Result<Source> {
    let (name, reader, size) = open(path)?;
    Ok(Source::read(&name, reader, size, options.encoding.as_deref(), &options.limits()?)?)
}
