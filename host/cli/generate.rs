//! `notare generate`

use crate::cli::options::Options;
use crate::cli::output::{Out, Status};
use anyhow::Result;
use std::io::Write;
use std::ops::ControlFlow;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// As it is
    Text,
    /// In quotes, so that a sentence with a line end in it stays on one line
    Json,
}

/// Print sentences of a notation, one a line: all the short ones, or a random sample
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare generate logic --max-length 2\n  notare generate json --random 20 --seed 1")]
pub struct Args {
    /// A name from the catalogue, or a path ending in .toml, .g4, .lark, .abnf or .ixml
    notation: String,
    /// Every sentence of up to N characters, shortest first; with --random, none longer
    #[arg(long, value_name = "N", required_unless_present = "random")]
    max_length: Option<usize>,
    /// K random sentences, which cover every alternative if there are enough of them
    #[arg(long, value_name = "K")]
    random: Option<u64>,
    /// The same seed gives the same sample
    #[arg(long, value_name = "S", requires = "random", default_value = "0")]
    seed: u64,
    /// How each sentence is printed
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let (notation, mut out) = (options.notation(&self.notation)?, Out::standard());
        let mut session = options.session(&out)?;
        let (mut left, mut outcome) = (self.random.unwrap_or(u64::MAX), Ok(()));
        let print = |sentence: &str| {
            left -= 1;
            outcome = match self.format {
                Format::Text => writeln!(out, "{sentence}"),
                Format::Json => writeln!(out, "{}", serde_json::Value::from(sentence)),
            };
            if left > 0 && outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        match self.random {
            None => session.each_sentence(&notation, self.max_length.unwrap_or_default(), print)?,
            Some(0) => {}
            Some(_) => session.each_random_sentence(&notation, self.seed, self.max_length, print)?,
        }
        outcome?;
        Ok(Status::Done)
    }
}
