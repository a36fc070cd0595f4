//! `notare list`

use crate::cli::options::Options;
use crate::cli::output::{Out, Status};
use anyhow::Result;
use std::io::Write;

/// Show the notations in the catalogue, and the bundled ones
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare list --notations languages.toml")]
pub struct Args {}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let (listings, mut out) = (options.host()?.list()?, Out::standard());
        let width = listings.iter().map(|listing| listing.name.chars().count()).max().unwrap_or(0);
        for group in listings.chunk_by(|a, b| a.is_bundled == b.is_bundled) {
            writeln!(out, "{}", if group[0].is_bundled { "Bundled:" } else { "In the catalogue:" })?;
            for listing in group {
                writeln!(out, "{}", format!("  {:width$}  {}", listing.name, listing.description).trim_end())?;
            }
        }
        Ok(Status::Done)
    }
}
