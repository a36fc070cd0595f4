//! `notare test`

use crate::cli::diff;
use crate::cli::options::Options;
use crate::cli::output::{Out, Status};
use anyhow::Result;
use notare::Host;
use std::io::Write;

/// Run the examples of a notation, or of the whole catalogue
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare test calc")]
pub struct Args {
    /// Without one: those in the catalogue, or the bundled ones if there is none
    #[arg(value_name = "NOTATION")]
    pub names: Vec<String>,
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let (host, mut names) = (options.host()?, self.names.clone());
        crate::cli::exit::must_finish();
        if names.is_empty() {
            let listings = host.list()?;
            let only_bundled = listings.iter().all(|listing| listing.is_bundled);
            names.extend(
                listings.into_iter().filter(|listing| listing.is_bundled == only_bundled).map(|listing| listing.name),
            );
        }
        let statuses =
            names.iter().map(|name| test(&host, name, options).unwrap_or_else(|error| options.report(&error)));
        Ok(statuses.max().unwrap_or(Status::Done))
    }
}

fn test(host: &Host, name: &str, options: &Options) -> Result<Status> {
    let (trials, mut out) = (options.notation_from(host, name)?.test(options.limits()?)?, Out::standard());
    let failures: Vec<_> = trials.iter().filter(|trial| !trial.passed).collect();
    for trial in &failures {
        let [expected, actual] = [&trial.expected, &trial.actual].map(|text| format!("{text}\n"));
        let diff = diff::unified("expected", "actual", expected.as_bytes(), actual.as_bytes());
        out.remark(&format!("{}: this example fails\n{}", trial.place, String::from_utf8_lossy(&diff).trim_end()));
    }
    writeln!(out, "{name}: {} of {} passed", trials.len() - failures.len(), trials.len())?;
    Ok(if failures.is_empty() { Status::Done } else { Status::Refused })
}
