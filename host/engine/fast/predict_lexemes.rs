//! Prediction where every terminal is a token of one lexer: each choice becomes a table by the next lexeme's kind.

use super::ops::{Compiler, Op, Prediction};
use crate::engine::program::{FAIL, FirstFollow, Pc, Step};
use crate::grammar::lowered::UnitId;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The kinds that a choice treats alike, and for each such class the options that can take it.
type Partition = (Arc<[u16]>, Vec<Vec<usize>>);

pub(super) fn predict(compiler: &mut Compiler, first_follow: &FirstFollow, unit: UnitId) {
    let program = compiler.program;
    let kinds = first_follow.kinds(&compiler.engine.grammar, program, unit);
    // Large grammars have few different choices, and equal sets are one.
    let mut partitions: FxHashMap<Vec<*const FixedBitSet>, Partition> = FxHashMap::default();
    for (pc, state) in program.states.iter().enumerate() {
        let Step::Choice { options, fork } = &state.step else { continue };
        let sets: Vec<&FixedBitSet> = options.iter().map(|&option| &*kinds[option as usize]).collect();
        let key = sets.iter().map(|&set| std::ptr::from_ref(set)).collect();
        let (classes, fitting) = partitions.entry(key).or_insert_with(|| partition(&sets, kinds[pc].len()));
        let certainty = program.certainty_of(options, *fork);
        let mut target =
            |fitting: &Vec<usize>| compiler.in_turn(fitting.iter().map(|&it| options[it]).collect(), certainty);
        let targets: Box<[Pc]> = fitting.iter().map(&mut target).collect();
        let all = if program.mode.is_watched() { compiler.in_turn(options.clone(), certainty) } else { FAIL };
        let prediction = Prediction { classes: classes.clone(), targets, all, is_merge: fork.is_merge };
        compiler.ops[pc] = Op::Predict(Box::new(prediction));
    }
}

fn partition(sets: &[&FixedBitSet], kinds: usize) -> Partition {
    // Each option splits the classes that it meets. A class is the one that it was split from, and that option.
    let (mut by_kind, mut classes) = (vec![0; kinds], vec![(0, 0)]);
    let mut last_split: Vec<(usize, usize)> = vec![(usize::MAX, 0)];
    for (option, set) in sets.iter().enumerate() {
        for kind in set.ones() {
            let old = by_kind[kind];
            if last_split[old].0 != option {
                last_split[old] = (option, classes.len());
                classes.push((old, option));
                last_split.push((usize::MAX, 0));
            }
            by_kind[kind] = last_split[old].1;
        }
    }
    let (mut numbers, mut fitting) = (vec![None; classes.len()], Vec::new());
    let number = |class: usize| {
        *numbers[class].get_or_insert_with(|| {
            let splits = std::iter::successors(Some(class), |&class| Some(classes[class].0)).take_while(|&it| it != 0);
            let mut options: Vec<usize> = splits.map(|class| classes[class].1).collect();
            options.reverse();
            fitting.push(options);
            fitting.len() as u16 - 1
        })
    };
    (by_kind.into_iter().map(number).collect(), fitting)
}
