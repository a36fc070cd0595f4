//! The way outwards from an entry. A tree makes these tables only when they are wanted.

use super::Syntax;
use super::view::is_node;
use rustc_hash::FxHashMap;
use std::sync::{Mutex, OnceLock, PoisonError};

/// An ancestor that is further away than this is looked up in a table, so that a deep tree takes linear time.
const NEAR: usize = 64;

/// Each table is by entry. What is around an entry comes after it, so 0 is none.
#[derive(Default)]
pub(crate) struct Parents {
    direct: OnceLock<Vec<u32>>,
    by_name: Mutex<FxHashMap<String, Vec<u32>>>,
}

impl<'a> Syntax<'a> {
    fn direct_parents(&self) -> &'a [u32] {
        let find = || {
            let mut parents = vec![0; self.entries.len()];
            for parent in 0..self.entries.len() {
                self.children_backwards(parent).for_each(|child| parents[child] = parent as u32);
            }
            parents
        };
        self.parents.map_or(&[], |parents| parents.direct.get_or_init(find))
    }

    /// The entry, and then each one around it.
    pub fn outwards(&self, index: usize) -> impl Iterator<Item = usize> + use<'a> {
        let parents = self.direct_parents();
        std::iter::successors(Some(index), |&child| parents.get(child).map(|&it| it as usize).filter(|&it| it > 0))
    }

    /// The nearest node around the entry that has this label or rule.
    pub(super) fn ancestor(&self, index: usize, name: &str) -> Option<usize> {
        let has_name = |shape: &crate::grammar::shape::Shape| {
            is_node(shape) && shape.node().is_some_and(|node| node.rule == name || node.label.as_deref() == Some(name))
        };
        let mut around = self.outwards(index).skip(1);
        let near = around.by_ref().take(NEAR).find(|&entry| has_name(self.shape(entry)));
        if near.is_some() || around.next().is_none() {
            return near;
        }
        let mut tables = self.parents?.by_name.lock().unwrap_or_else(PoisonError::into_inner);
        if !tables.contains_key(name) {
            self.grammar.shapes.iter().find(|shape| has_name(shape))?;
            let mut nearest = self.direct_parents().to_vec();
            for entry in (0..nearest.len()).rev() {
                let parent = nearest[entry] as usize;
                if parent > 0 && !has_name(self.shape(parent)) {
                    nearest[entry] = nearest[parent];
                }
            }
            tables.insert(name.into(), nearest);
        }
        Some(tables[name][index] as usize).filter(|&entry| entry > 0)
    }
}
