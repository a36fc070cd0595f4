//! `notare check`

use crate::cli::options::Options;
use crate::cli::output::{Out, Status};
use anyhow::Result;
use std::io::Write;

/// Load a notation, report all its errors, and warn of what looks like a mistake
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare check calc --explain")]
pub struct Args {
    /// A name from the catalogue, or a path ending in .toml, .g4, .lark, .abnf or .ixml
    pub notation: String,
    /// Say which rules leave the fast path, why, and what to change
    #[arg(long)]
    explain: bool,
    /// With --explain: also print the steps that the rules are compiled to
    #[arg(long, requires = "explain")]
    program: bool,
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let (notation, mut out) = (options.notation(&self.notation)?, Out::standard());
        let warnings = notation.warnings();
        let shown = notation.passed_over().map(notare::Diagnostic::message);
        warnings.iter().filter(|it| Some(it.message()) != shown).for_each(|warning| options.remark(warning));
        if self.program {
            write!(out, "{}", notation.listing())?;
        }
        if self.explain {
            let notes = notation.explain();
            notes.iter().try_for_each(|note| writeln!(out, "{note}"))?;
            if notes.is_empty() {
                writeln!(out, "every rule stays on the fast path")?;
            }
        }
        match warnings.len() {
            0 => writeln!(out, "{}: ok", self.notation)?,
            count => writeln!(out, "{}: ok, with {count} warning{}", self.notation, if count == 1 { "" } else { "s" })?,
        }
        Ok(Status::Done)
    }
}
