//! `notare convert`

use crate::cli::options::Options;
use crate::cli::output::{Out, Status};
use anyhow::Result;
use notare::GrammarForm;
use std::io::Write;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Form {
    /// The rules as they are
    Toml,
    /// Without groups, options and repetition
    Bnf,
    /// Chomsky normal form
    Cnf,
    /// Greibach normal form
    Gnf,
}

/// Print a notation file for the same language, in another form
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare convert json --to bnf")]
pub struct Args {
    /// A name from the catalogue, or a path ending in .toml, .g4, .lark, .abnf or .ixml
    notation: String,
    /// The form of its rules
    #[arg(long, value_enum, value_name = "FORM", default_value = "toml")]
    to: Form,
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let form = match self.to {
            Form::Toml => GrammarForm::Toml,
            Form::Bnf => GrammarForm::Bnf,
            Form::Cnf => GrammarForm::Chomsky,
            Form::Gnf => GrammarForm::Greibach,
        };
        let (notation, mut out) = (options.notation(&self.notation)?, Out::standard());
        let file = options.session(&out)?.convert(&notation, form)?;
        write!(out, "{file}")?;
        Ok(Status::Done)
    }
}
