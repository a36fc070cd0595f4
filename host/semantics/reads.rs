//! Says which entries and values the actions read.

use super::Meaning;
use super::handlers::{Handler, Input, Plan};
use crate::grammar::demand::{Demand, Need, Reader};
use crate::grammar::shape::{Kind, Part};
use rustc_hash::FxHashMap;

/// The plan for each kind of entry.
pub(super) struct Plans<'a>(pub &'a [Plan]);

impl Handler {
    /// The names whose values come from the parts of its node.
    fn captures_read(&self) -> impl Iterator<Item = &String> {
        let is_capture =
            |input: &Input| matches!(input, Input::Child(_) | Input::Capture { .. } | Input::Parameter { .. });
        self.inputs.iter().zip(&self.work.names).filter(move |(input, _)| is_capture(input)).map(|(_, name)| name)
    }
}

impl Reader for Plans<'_> {
    fn wants(&self, kind: Kind) -> Need {
        match &self.0[kind as usize] {
            // From a node, code can get to anything under it.
            Plan::Act(handler)
                if handler.work.is_lazy || handler.inputs.iter().any(|input| matches!(input, Input::Node)) =>
            {
                Need::Whole
            }
            Plan::Act(_) | Plan::Refuse => Need::Entry,
            _ => Need::Nothing,
        }
    }

    fn wants_of_part(&self, kind: Kind, need: Need, part: &Part) -> Need {
        let Plan::Act(handler) = &self.0[kind as usize] else {
            return if need == Need::Value { need } else { Need::Nothing };
        };
        let captures = part.captures();
        let is_in_part = |name: &String| captures.iter().any(|capture| capture.name == *name);
        let needs = handler.captures_read().map(|name| if is_in_part(name) { Need::Value } else { Need::Entry });
        needs.max().unwrap_or(Need::Nothing)
    }

    fn sees_through(&self, kind: Kind) -> bool {
        matches!(self.0[kind as usize], Plan::PassOn)
    }
}

impl Meaning {
    /// For each action of the notation in use that some node has: what it can be given, and whether any code may read
    /// its value.
    pub fn action_sites(&self) -> FxHashMap<&str, (&[String], bool)> {
        let demand = Demand::of(self.grammar(), Need::Nothing, &Plans(&self.plans));
        let may_read_any = self.needs_whole_trees || self.templates.iter().any(Option::is_some);
        let mut sites: FxHashMap<&str, (&[String], bool)> = FxHashMap::default();
        for ((plan, shape), is_read) in self.plans.iter().zip(&self.grammar().shapes).zip(demand.is_read) {
            if let (Plan::Act(Handler { work, .. }), Some(0)) = (plan, shape.node().map(|node| node.unit)) {
                sites.entry(&work.key).or_insert((&work.captured, may_read_any)).1 |= is_read;
            }
        }
        sites
    }
}
