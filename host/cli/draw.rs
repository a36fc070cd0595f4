//! `notare draw`

use crate::cli::options::Options;
use crate::cli::output::{Out, Status};
use anyhow::{Result, bail};
use std::io::Write;
use std::path::PathBuf;

/// Draw the rules as railroad diagrams, each call linked to its rule
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare draw json -o json.html")]
pub struct Args {
    /// A name from the catalogue, or a path ending in .toml, .g4, .lark, .abnf or .ixml
    notation: String,
    /// A file ending in .html or .svg [default: HTML on standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let notation = options.notation(&self.notation)?;
        let Some(path) = &self.output else {
            write!(Out::standard(), "{}", notation.railroad_html()?)?;
            return Ok(Status::Done);
        };
        let drawing = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("html" | "htm") => notation.railroad_html()?,
            Some("svg") => notation.railroad_svg()?,
            _ => bail!("cannot tell what to write to {}: its name must end in .html or .svg", path.display()),
        };
        crate::cli::staged::replace(path, drawing.as_bytes())?;
        Ok(Status::Done)
    }
}
