//! Runs a notation's `[[examples]]`.

use super::{Notation, Session};
use crate::document::{Table, Value as Toml};
use crate::limits::Limits;
use crate::text::{Diagnostic, ErrorKind, Place, Result, Source};

/// One thing that an example says, and what came out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// Where the example says it.
    pub place: Place,
    /// What it says.
    pub expected: String,
    /// What came out.
    pub actual: String,
    /// Whether the two agree.
    pub passed: bool,
}

impl Trial {
    pub(crate) fn of(place: &Place, expected: String, actual: Result<String>) -> Self {
        let passed = actual.as_ref().is_ok_and(|actual| *actual == expected);
        Self { place: place.clone(), expected, actual: actual.unwrap_or_else(|error| error.to_string()), passed }
    }
}

impl Notation {
    /// Runs its `[[examples]]`, each in a session of its own, and tries an exercise on seeded problems.
    pub fn test(&self, limits: Limits) -> Result<Vec<Trial>> {
        let mut trials = Vec::new();
        for example in &self.0.drafts[0].examples {
            let table = example.table()?;
            let notation =
                table.read("start", |start| self.with_key("start", start.clone()))?.unwrap_or_else(|| self.clone());
            trials.extend(match table.get("term") {
                Some(_) => notation.try_lesson(example, limits)?,
                None => notation.try_example(table, &example.place, limits)?,
            });
        }
        trials.extend(self.try_problems(limits));
        Ok(trials)
    }

    fn try_example(&self, example: &Table, place: &Place, limits: Limits) -> Result<Vec<Trial>> {
        let input = example.require("input", place)?;
        let source = Source::new("<example>", input.string()?);
        // Gives what `work` gives, after what was printed on the way.
        let attempt = |work: &dyn Fn(&mut Session, Source) -> Result<String>| {
            let mut session = Session::new();
            session.set_limits(limits);
            session.context().streams.get_mut().hold(true);
            let outcome = work(&mut session, source.clone());
            let printed = session.context().streams.get_mut().release().remove(crate::script::STANDARD_STREAM);
            outcome.map(|text| printed.unwrap_or_default() + text.as_str())
        };
        let run = |session: &mut Session, source| {
            session.run(self, source).map(|value| if value.is_nothing() { String::new() } else { format!("{value}\n") })
        };
        let mut trials = Vec::new();
        for (key, item) in &example.0 {
            let expected = if let Toml::Integer(count) = item.value { count.to_string() } else { item.string()? };
            let actual = match key.text() {
                "output" => attempt(&run)
                    .map(|text| text.strip_suffix('\n').filter(|_| text != expected).unwrap_or(&text).to_owned()),
                "translation" => attempt(&|session, source| session.translate(self, source)),
                "rewrite" => attempt(&|session, source| session.rewrite(self, source)),
                "tree" => attempt(&|session, source| Ok(session.parse_recovering(self, source)?.sexp().to_string())),
                "parses" => attempt(&|session, source| match session.count(self, source) {
                    Err(error) if error.kind() == ErrorKind::Input && expected == "0" => Ok("0".into()),
                    count => Ok(count?.to_string()),
                }),
                "error" => {
                    let outcome = attempt(&run);
                    let says_it = |diagnostic: &Diagnostic| {
                        diagnostic.help.iter().chain([&diagnostic.message]).any(|text| text.contains(&expected))
                    };
                    let passed = outcome.as_ref().is_err_and(|error| error.diagnostics().iter().any(says_it));
                    let actual = outcome.map_or_else(
                        |error| error.to_string(),
                        |output| format!("no error, and the output {output:?}"),
                    );
                    trials.push(Trial { place: item.place.clone(), expected, actual, passed });
                    continue;
                }
                _ => continue,
            };
            trials.push(Trial::of(&item.place, expected, actual));
        }
        if trials.is_empty() {
            let parses = attempt(&|session, source| session.recognize(self, source).map(|()| "it parses".into()));
            trials.push(Trial::of(&input.place, "it parses".into(), parses));
        }
        Ok(trials)
    }
}
