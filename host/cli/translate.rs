//! `notare translate`

use crate::cli::batch::Inputs;
use crate::cli::options::Options;
use crate::cli::output::Status;
use anyhow::Result;
use std::path::PathBuf;

/// Fill in the templates, and print the translation
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare translate calc -e '1 + 2 * 3'")]
pub struct Args {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Write to this file, once all has gone well
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let notation = self.inputs.notation(options)?;
        self.inputs.each(options, self.output.as_deref(), &|task| {
            self.inputs.write_text(task.out, &task.source, &task.session.translate(&notation, task.source.clone())?)
        })
    }
}
