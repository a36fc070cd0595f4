//! `notare new`

use crate::cli::new_plugin;
use crate::cli::output::{Out, Status};
use anyhow::{Context, Result, bail};
use std::io::{ErrorKind, Write};

const TEMPLATE: &str = include_str!("new.toml");

/// Write NAME.toml, a small commented notation to start from
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  notare new shop && notare test shop.toml",
    subcommand_negates_reqs = true,
    disable_help_subcommand = true
)]
pub struct Args {
    /// The file's name, with or without .toml
    #[arg(required = true)]
    name: Option<String>,
    #[command(subcommand)]
    other: Option<Other>,
}

#[derive(clap::Subcommand)]
enum Other {
    Plugin(new_plugin::Args),
}

impl Args {
    pub fn run(&self) -> Result<Status> {
        if let Some(Other::Plugin(args)) = &self.other {
            return new_plugin::run(args).map(|()| Status::Done);
        }
        let name = self.name.as_deref().unwrap_or_default();
        let path = format!("{}.toml", name.strip_suffix(".toml").unwrap_or(name));
        let mut file = match std::fs::File::create_new(&path) {
            Err(why) if why.kind() == ErrorKind::AlreadyExists => bail!("{path} exists already, and was left as it is"),
            file => file.with_context(|| format!("cannot write {path}"))?,
        };
        let written = file.write_all(TEMPLATE.as_bytes()).inspect_err(|_| drop(std::fs::remove_file(&path)));
        written.with_context(|| format!("cannot write {path}"))?;
        writeln!(Out::standard(), "wrote {path}; try: notare run {path} -e '2 apples at 3, 1 pear at 4'")?;
        Ok(Status::Done)
    }
}
