//! `notare complete`

use crate::cli::batch::Inputs;
use crate::cli::options::Options;
use crate::cli::output::Status;
use anyhow::Result;
use std::io::Write;

/// Print what may come next in a text, one a line
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare complete json -e '{\"a\": tr'")]
pub struct Args {
    #[command(flatten)]
    pub inputs: Inputs,
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let notation = options.notation(&self.inputs.notation)?;
        self.inputs.each(options, None, &|mut task| {
            for completion in task.session.complete(&notation, task.source)? {
                writeln!(task.out, "{}", completion.name())?;
            }
            Ok(Status::Done)
        })
    }
}
