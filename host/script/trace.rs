//! The calls of an interpreted program that an error has passed on its way out.

use super::fault::IN_CODE;
use crate::text::{Error, Place};

/// So many different calls are shown.
const MOST_CALLS: usize = 6;

#[derive(Clone, Default)]
pub(super) struct Trace {
    /// Innermost first, each once, with how often it was passed.
    calls: Vec<(Place, usize)>,
    others: usize,
    /// The last piece of input that the error has passed, unless that is where it arose.
    last: Option<Place>,
    /// The error has just left a node, with whether `apply` ran that.
    left: Option<bool>,
}

impl Trace {
    pub fn leave_node(&mut self, is_applied: bool) {
        self.left = Some(is_applied);
    }

    /// The error, which arose at `first`, passes the code of a node.
    pub fn pass(&mut self, first: &Place, node: impl FnOnce() -> Place) {
        let Some(is_applied) = self.left.take() else { return };
        let (node, last) = (node(), self.last.as_ref().unwrap_or(first));
        let is_in_node = |it: &Place| it.source.is(&node.source) && node.start <= it.start && it.end <= node.end;
        // A node that runs a part of itself makes no call.
        if is_applied || !is_in_node(last) {
            match self.calls.iter().position(|(call, _)| is_in_node(call) && call.range() == node.range()) {
                Some(known) => self.calls[known].1 += 1,
                None if self.calls.len() < MOST_CALLS => self.calls.push((node.clone(), 1)),
                None => self.others += 1,
            }
        }
        self.last = Some(node);
    }

    pub fn added_to(self, mut error: Error) -> Error {
        if let Some(diagnostic) = error.diagnostics.last_mut() {
            // The input comes before the notation's code.
            let code = diagnostic.labels.pop_if(|(_, remark)| remark == IN_CODE);
            diagnostic.labels.extend(self.calls.into_iter().map(|(call, count)| {
                (call, if count == 1 { "in this call".into() } else { format!("in this call, {count} times") })
            }));
            diagnostic.labels.extend(code);
            diagnostic.help.extend((self.others > 0).then(|| format!("{} more calls led to these", self.others)));
        }
        error
    }
}
