//! Gathers the warnings of each layer, as `check` shows them.

use crate::api::Notation;
use crate::script::Script;
use crate::text::{Diagnostic, Snippet};

impl Notation {
    /// What looks like a mistake, though the notation works.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let draft = &self.0.drafts[0];
        let scripts = draft.scripts();
        let starts = draft.examples.iter().filter_map(|example| example.table().ok()?.get("start")?.text().ok());
        let named: Vec<&str> = scripts.iter().flat_map(Script::strings).chain(starts.map(Snippet::text)).collect();
        let warnings = self.0.meaning.grammar().warnings(&named);
        let in_code = self.0.meaning.scripts[0].warnings(|site| self.0.meaning.naming.is_exit(site));
        let ambiguity = (!draft.allows_ambiguity).then(|| self.ambiguity_warning()).flatten();
        warnings.into_iter().chain(self.0.meaning.engine.warnings()).chain(in_code).chain(ambiguity).collect()
    }
}
