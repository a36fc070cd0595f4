//! Tells the compiler how a piece gets its value.

use super::Evaluation;
use crate::grammar::shape::ShapeForm;
use crate::script::{Action, Other, Recipe};
use crate::semantics::handlers::{Body, Plan};

impl Evaluation<'_> {
    /// Works the piece out as a run would, with holes for the values of its children. So the two cannot disagree.
    pub(super) fn recipe(mut self, piece: usize) -> Option<Recipe> {
        let (syntax, plan) = (self.syntax, self.plan(piece));
        let (mut children, mut index) = (Vec::new(), piece);
        // Whether `seq` gives text depends on the values themselves.
        let is_joined = |index: usize| matches!(syntax.shape(index).form, ShapeForm::Joined);
        let mut depends_on_values = is_joined(piece);
        while index > syntax.first(piece) && !plan.is_lazy() {
            index -= 1;
            depends_on_values |= is_joined(index);
            if self.is_run(index) {
                // The captures in a group that runs as a whole have no holes.
                depends_on_values |= syntax.shape(index).node().is_none()
                    && matches!(self.plan(index), Plan::Nothing)
                    && !plan.reads_only_children();
                children.push(index);
                index = syntax.first(index);
            }
        }
        children.reverse();
        self.stack.extend(children.iter().enumerate().map(|(hole, &child)| (child as u32, Other::Hole(hole).into())));
        self.copies = true;
        let (inputs, action) = match plan {
            _ if depends_on_values => return None,
            Plan::Refuse => return None,
            Plan::Nothing => (vec![self.unplanned(piece)], Action::None),
            Plan::Default | Plan::PassOn => (vec![self.sequence(piece)], Action::None),
            Plan::Act(handler) => {
                self.gather(handler, piece);
                let action = match &handler.work.body {
                    Body::Code(code) => Action::Code(code.clone(), self.state_for(code.sees_state(), piece)),
                    Body::Plugin(function, name) => Action::Plugin(function.clone(), name.clone()),
                    Body::Template(_) => return None,
                };
                (std::mem::take(&mut self.inputs), action)
            }
        };
        Some(Recipe { children, inputs, action })
    }
}
