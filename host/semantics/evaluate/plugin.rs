//! Actions that are functions of a plugin.

use super::Evaluation;
use crate::grammar::shape::ShapeForm;
use crate::plugin::{Function, Plain};
use crate::script::{Outcome, Value, call_plugin};
use crate::semantics::handlers::{Handler, Input};

impl Evaluation<'_> {
    /// Lends the arguments from where they lie, unless one must be built first.
    #[inline(always)]
    pub(super) fn call_plugin(&mut self, function: &Function, handler: &Handler, index: usize) -> Outcome {
        if let Some(returned) = function.call_plain(&handler.inputs, |input| self.lend(input, index)) {
            return Value::of_plugin(returned);
        }
        self.gather(handler, index);
        call_plugin(function, &std::mem::take(&mut self.inputs))
    }

    #[inline(always)]
    fn lend(&self, input: &Input, index: usize) -> Option<Plain<'_>> {
        let child = match input {
            Input::Text => return Some(Plain::Text(self.syntax.text(index))),
            Input::Child(back) => self.child(index, *back),
            _ => return None,
        };
        match self.stack[self.base..].iter().find(|(entry, _)| *entry as usize == child) {
            Some((_, value)) => value.plain(),
            None if self.has_own_value(child) => None,
            None => matches!(self.syntax.shape(child).form, ShapeForm::Node(_) | ShapeForm::Text)
                .then(|| Plain::Text(self.syntax.text(child))),
        }
    }
}
