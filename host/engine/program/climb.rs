//! Precedence climbing, for a rule whose alternatives bind in the order in which they are written.
//!
//! A routine matches an alternative that does not begin with the rule, and then takes operators for as long as they are
//! no looser than its key allows. Unlike the loops of `left_corner`, this is what such a rule means, so both engines
//! run it and no choice in it is late.

use super::build::Builder;
use super::factor::Branch;
use super::left_corner::Growth;
use super::{FAIL, Fork, Pc, Step};
use crate::grammar::lowered::UNRANKED;
use std::collections::BTreeMap;

impl Builder<'_> {
    pub fn climb(&mut self, mut exit: Pc) -> Pc {
        let (growths, is_fast) = (self.growths(&[self.key.rule]), self.program.mode.is_fast());
        let binds_head = growths.iter().any(Growth::binds_head);
        // Only the fast path can wrap an entry around all that a call has matched so far.
        let frame = [(binds_head, Step::Record, Step::Unrecord), (!is_fast, Step::Open, Step::Drop)];
        let frame = frame.into_iter().filter(|(is_needed, ..)| *is_needed);
        exit = frame.clone().fold(exit, |next, (.., last)| self.add(last, next));
        let level = |growth: &Growth| growth.head.and_then(|head| head.edge).map_or(UNRANKED - 1, |edge| edge.level);
        let ceiling = |this: &Self, growth: &Growth| this.right_operand(&growth.rest).map_or(UNRANKED, |it| it.bound);
        let (mut operators, seeds): (Vec<_>, Vec<_>) = growths.iter().partition(|growth| growth.head.is_some());
        operators.retain(|growth| level(growth) >= self.key.left);
        // Infix operators are tried before postfix ones.
        operators.sort_by_key(|growth| ceiling(self, growth) == UNRANKED);
        // A right operand has taken all the operators that it could, so only looser ones may follow it. A loop head is
        // known by how many those are.
        let mut heads: BTreeMap<usize, (u16, Pc)> = BTreeMap::new();
        let mut branch = |this: &mut Self, growth: &Growth| {
            let ceiling = ceiling(this, growth);
            let looser = operators.iter().filter(|it| level(it) < ceiling).count();
            if looser == 0 { exit } else { heads.entry(looser).or_insert_with(|| (ceiling, this.reserve())).1 }
        };
        let seeds: Vec<Branch> = seeds.iter().map(|it| (&it.rest[..], branch(self, it))).collect();
        let rounds: Vec<Branch> = operators.iter().map(|it| (&it.rest[..], branch(self, it))).collect();
        for (ceiling, head) in heads.into_values() {
            let fitting = operators.iter().zip(&rounds).filter(|(it, _)| level(it) < ceiling).map(|(_, round)| *round);
            let (mut options, is_shuffled) = self.branches(fitting.collect());
            options.push(exit);
            options.retain(|&option| option != FAIL);
            let fork = Fork { is_merge: true, is_late: false, is_shuffled };
            self.program.states[head as usize].step = Step::Choice { options, fork };
        }
        let (options, is_shuffled) = self.branches(seeds);
        let first = self.choice_of(options, Fork { is_shuffled, ..Fork::default() });
        frame.rev().fold(first, |next, (_, first, _)| self.add(first, next))
    }

    fn branches(&mut self, branches: Vec<Branch>) -> (Vec<Pc>, bool) {
        match self.program.mode.is_fast() {
            true => self.options(branches, false),
            false => (branches.into_iter().map(|(pieces, next)| self.pieces(pieces, next)).collect(), false),
        }
    }
}
