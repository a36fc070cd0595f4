//! `notare man`

use crate::cli::output::{Out, Status};
use crate::cli::{Cli, staged};
use anyhow::{Context, Result};
use clap::{Command, CommandFactory};
use clap_mangen::Man;
use std::path::{Path, PathBuf};

/// Print the man page, or write one for each command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare man | man -l -\n  notare man ~/.local/share/man/man1")]
pub struct Args {
    /// Write notare.1, notare-run.1 and so on into this folder
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

impl Args {
    pub fn run(&self) -> Result<Status> {
        let mut command = Cli::command().disable_help_subcommand(true);
        command.build();
        match &self.folder {
            None => page(&command).render(&mut Out::standard())?,
            Some(folder) => {
                std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
                write_pages(&command, folder)?;
            }
        }
        Ok(Status::Done)
    }
}

fn page(command: &Command) -> Man {
    Man::new(command.clone()).source(concat!("Notare ", env!("CARGO_PKG_VERSION")))
}

fn write_pages(command: &Command, folder: &Path) -> Result<()> {
    let (page, mut text) = (page(command), Vec::new());
    page.render(&mut text)?;
    staged::replace(&folder.join(page.get_filename()), &text)?;
    command.get_subcommands().try_for_each(|inner| write_pages(inner, folder))
}
