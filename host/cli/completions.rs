//! `notare completions`

use crate::cli::Cli;
use crate::cli::output::{Out, Status};
use anyhow::Result;
use clap::CommandFactory;
use std::io::Write;

/// Print a script with which a shell completes commands and options
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(notare completions bash)")]
pub struct Args {
    /// The shell that will read it
    #[arg(value_enum, ignore_case = true)]
    shell: clap_complete::Shell,
}

impl Args {
    pub fn run(&self) -> Result<Status> {
        // `generate` panics if it cannot write.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "notare", &mut script);
        Out::standard().write_all(&script)?;
        Ok(Status::Done)
    }
}
