//! Steps, strategies and the tutor. Knows nothing of the command line.

mod bindings;
mod code;
mod compile;
mod criteria;
mod effort;
mod example;
mod exercise;
mod machine;
mod pattern;
mod program;
mod soundness;
mod step;
mod tutor;

pub(crate) use code::{add_random, rhai_module};
pub(crate) use criteria::Reader;
pub(crate) use example::Example;
pub(crate) use exercise::{Exercise, ExerciseDraft};
pub(crate) use tutor::Lesson;

pub(crate) mod api {
    pub use super::tutor::{Answer, Diagnosis, Drawing, Hint, SavedWork, Status};
}
