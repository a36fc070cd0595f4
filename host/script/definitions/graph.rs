//! The store as a graph, for drawing.

use super::{Content, Definitions, Id};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Value,
    Formula,
    /// It is read or watched, and has no value.
    Undefined,
    Trigger,
}

pub(crate) struct Vertex<'a> {
    pub name: &'a str,
    pub role: Role,
    /// The vertices that it reads or watches, and the triggers that have set it.
    pub sources: Vec<usize>,
}

impl Definitions {
    /// The formulas and triggers, and the names that they read, watch or have set.
    pub fn graph(&self) -> Vec<Vertex<'_>> {
        let role = |id: Id| match &self.cells[id] {
            cell if cell.formula.is_some() => Some(Role::Formula),
            cell if !matches!(cell.content, Content::Nothing) => Some(Role::Value),
            cell => (!cell.is_optional || !cell.triggers.is_empty()).then_some(Role::Undefined),
        };
        let mut all: Vec<Option<Vertex>> = (self.cells.iter().enumerate())
            .map(|(id, cell)| role(id).map(|role| Vertex { name: &cell.name, role, sources: cell.reads.clone() }))
            .collect();
        for (_, trigger) in
            self.triggers.iter().enumerate().filter(|(it, trigger)| self.is_live(*it) && !trigger.watched.is_empty())
        {
            let own = all.len();
            trigger.writes.iter().for_each(|&id| all[id].iter_mut().for_each(|cell| cell.sources.push(own)));
            let name = trigger.name.as_deref().unwrap_or("trigger");
            all.push(Some(Vertex { name, role: Role::Trigger, sources: trigger.watched.clone() }));
        }
        let mut is_shown: Vec<bool> = all
            .iter()
            .map(|it| it.as_ref().is_some_and(|it| it.role == Role::Formula || !it.sources.is_empty()))
            .collect();
        all.iter().flatten().flat_map(|it| &it.sources).for_each(|&source| is_shown[source] |= all[source].is_some());
        let shown: Vec<usize> = (0..all.len()).filter(|&id| is_shown[id]).collect();
        let renumbered = |vertex: Vertex<'_>| {
            let mut sources: Vec<usize> = vertex.sources.iter().filter_map(|it| shown.binary_search(it).ok()).collect();
            sources.sort_unstable();
            sources.dedup();
            sources
        };
        let vertices = shown.iter().filter_map(|&id| all[id].take());
        vertices.map(|it| Vertex { name: it.name, role: it.role, sources: renumbered(it) }).collect()
    }
}
