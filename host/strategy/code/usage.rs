//! Which names a piece of Rhai or a term uses, and how.
//!
//! This is needed before the code can be compiled, since assigning to a name is what declares a variable of a strategy.

use crate::script::Script;
use crate::term::read::{is_name_part, is_name_start};
use crate::text::Snippet;

#[derive(Clone, Debug, Default)]
pub(in crate::strategy) struct Usage {
    pub name: String,
    pub is_read: bool,
    /// `$x`, in a term.
    pub is_variable: bool,
    /// `x = …`, `x += …` or `let x`
    pub is_assigned: bool,
    /// `let x`
    pub is_declared: bool,
    /// `clear("x")`
    pub is_cleared: bool,
    /// `x[…]` or `x.…`, which may change it in place.
    pub is_opened: bool,
}

impl Usage {
    pub fn may_change(&self) -> bool {
        self.is_assigned || self.is_cleared || self.is_opened
    }
}

fn usage_of<'u>(usages: &'u mut Vec<Usage>, name: &str) -> &'u mut Usage {
    let known = usages.iter().position(|usage| usage.name == name).unwrap_or(usages.len());
    usages.extend((known == usages.len()).then(|| Usage { name: name.into(), ..Usage::default() }));
    &mut usages[known]
}

/// None in code that does not compile.
pub(in crate::strategy) fn usages<'c>(codes: impl IntoIterator<Item = &'c Snippet>) -> Vec<Usage> {
    let mut usages = Vec::new();
    for script in codes.into_iter().filter_map(|code| Script::read(code, &[]).ok()) {
        for variable in script.variables() {
            let usage = usage_of(&mut usages, variable.name);
            usage.is_read |= variable.is_read;
            usage.is_assigned |= variable.is_assigned || variable.is_declared;
            usage.is_declared |= variable.is_declared;
            usage.is_opened |= variable.is_opened;
        }
        // A name that is computed can be any that the code spells out.
        let cleared = script.first_arguments("clear").collect::<Option<Vec<_>>>();
        for name in cleared.unwrap_or_else(|| script.strings().collect()) {
            usage_of(&mut usages, name).is_cleared = true;
        }
    }
    usages
}

pub(in crate::strategy) fn usages_in_term(term: &str) -> Vec<Usage> {
    let (mut usages, mut at) = (Vec::new(), 0);
    while let Some(start) = term[at..].find(is_name_start).map(|offset| at + offset) {
        at = term[start..].find(|c| !is_name_part(c)).map_or(term.len(), |length| start + length);
        let usage = usage_of(&mut usages, &term[start..at]);
        usage.is_read = true;
        usage.is_variable |= term[..start].ends_with('$');
    }
    usages
}
