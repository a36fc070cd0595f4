//! The fast path: a backtracking machine that looks at the next byte or lexeme before it chooses.
//!
//! Backtracking finds the preferred parse by definition. Where loops and shared prefixes change its order,
//! the choices left over are tried afterwards; if one leads to a second reading, the general engine decides.

mod backtrack;
mod execute;
mod gather;
mod handover;
mod lookahead;
mod machine;
mod memo;
mod ops;
mod predict;
mod predict_lexemes;
mod probe;
mod slow;
mod stack;
mod tidy;

pub(super) use backtrack::Checkpoint;
pub(super) use machine::{Machine, Outcome};
pub(super) use ops::{Op, Operations};
