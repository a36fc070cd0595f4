//! A tree as one table of numbers. `src/tree.ts` names its columns.

use crate::describe;
use crate::wire::Writer;
use notare::{Node, NodeId, Source, Tree};
use rustc_hash::FxHashMap;
use serde_json::json;

const WIDTH: usize = 5;
const AFTER: usize = 3;
const PARENT: usize = 4;

/// [`describe::offset`] for every byte, since asking for each node would take longer than the parse.
enum Offsets {
    Same,
    Table(Vec<u32>),
}

impl Offsets {
    fn of(source: &Source) -> Self {
        let bytes = source.text().as_bytes();
        if bytes.is_ascii() && describe::offset(source, bytes.len()) == bytes.len() {
            return Self::Same;
        }
        let (mut table, mut units) = (Vec::with_capacity(bytes.len() + 1), describe::offset(source, 0));
        for (at, &byte) in bytes.iter().enumerate() {
            table.push(units as u32);
            units = match byte {
                b'\n' => describe::offset(source, at + 1),
                0x80..0xC0 => units,
                0xF0.. => units + 2,
                _ => units + 1,
            };
        }
        table.push(units as u32);
        Self::Table(table)
    }

    fn get(&self, at: usize) -> u32 {
        if let Self::Table(table) = self { table[at] } else { at as u32 }
    }
}

/// Writes the rows, their kinds and the errors. `visit` is shown each node with its row.
pub fn write(to: &mut Writer, tree: &Tree, mut visit: impl FnMut(NodeId, usize)) {
    let (offsets, mut rows) = (Offsets::of(tree.source()), Vec::<u32>::new());
    let (mut kinds, mut numbers) = (Vec::new(), FxHashMap::default());
    let mut pending: Vec<(Node, u32)> = vec![(tree.root(), 0)];
    while let Some((node, parent)) = pending.pop() {
        let (row, range) = ((rows.len() / WIDTH) as u32, node.range());
        let names = [node.rule(), node.label(), node.capture()];
        // The names belong to the grammar, so their addresses tell kinds apart.
        let kind = *numbers.entry(names.map(|name| name.map(str::as_ptr))).or_insert_with(|| {
            kinds.push(names);
            kinds.len() as u32 - 1
        });
        rows.extend([kind, offsets.get(range.start), offsets.get(range.end), row + 1, parent]);
        visit(node.id(), row as usize);
        let first = pending.len();
        pending.extend(node.children().map(|child| (child, row)));
        pending[first..].reverse();
    }
    for row in (WIDTH..rows.len()).step_by(WIDTH).rev() {
        let parent = rows[row + PARENT] as usize * WIDTH;
        rows[parent + AFTER] = rows[parent + AFTER].max(rows[row + AFTER]);
    }
    let errors = describe::diagnostics(tree.errors().map_or(&[], |error| error.diagnostics()));
    to.numbers(&rows).json(&json!(kinds)).json(&errors);
}
