//! The classes of characters that an automaton treats alike.

use crate::grammar::CharSet;
use rustc_hash::FxHashMap;

pub(crate) struct Classes {
    /// Where each stretch of characters of one class begins, and that class.
    pub stretches: Vec<(u32, u32)>,
    /// By class: the sets that hold it, in order.
    pub members: Vec<Vec<u32>>,
}

impl Classes {
    pub fn of(sets: &[CharSet]) -> Self {
        let mut changes: Vec<(u32, u32)> = Vec::new();
        for (index, set) in (0..).zip(sets) {
            changes.extend(
                set.ranges().iter().flat_map(|&(low, high)| [(low.into(), index), (u32::from(high) + 1, index)]),
            );
        }
        changes.sort_unstable();
        let (mut stretches, mut members) = (vec![(0, 0)], vec![vec![]]);
        let (mut ids, mut inside) = (FxHashMap::from_iter([(vec![], 0)]), Vec::new());
        for group in changes.chunk_by(|a, b| a.0 == b.0).filter(|group| group[0].0 <= char::MAX.into()) {
            for (_, set) in group {
                match inside.binary_search(set) {
                    Ok(at) => drop(inside.remove(at)),
                    Err(at) => inside.insert(at, *set),
                }
            }
            let class = ids.get(&inside).copied().unwrap_or_else(|| {
                ids.insert(inside.clone(), members.len() as u32);
                members.push(inside.clone());
                members.len() as u32 - 1
            });
            stretches.pop_if(|(from, _)| *from == group[0].0);
            stretches.push((group[0].0, class));
        }
        Self { stretches, members }
    }

    #[inline]
    pub fn of_character(&self, c: u32) -> usize {
        self.stretches[self.stretches.partition_point(|&(from, _)| from <= c) - 1].1 as usize
    }
}
