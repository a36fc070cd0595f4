//! A tree as one table of numbers, whose columns `src/tree.ts` names.
//!
//! This is a crate of its own so that it can be compiled for speed, while all else is compiled for size.

use notare::{NodeId, Source, Tree};
use rustc_hash::FxHashMap;

const AFTER: usize = 3;

/// A rule, a label and a capture.
type Kind<'t> = [Option<&'t str>; 3];

#[derive(Default)]
pub struct Table<'t> {
    /// Each number is in little-endian order.
    rows: Vec<[[u8; 4]; 5]>,
    pub kinds: Vec<Kind<'t>>,
    /// The names belong to the grammar, so their addresses tell kinds apart.
    numbers: FxHashMap<(usize, usize, usize), usize>,
}

/// An offset in the string that JavaScript gave.
pub fn offset(source: &Source, at: usize) -> usize {
    source.utf16_before(at) + usize::from(source.has_mark())
}

/// That for every byte, since asking for each node would take longer than the parse. It is empty if none differs.
fn offsets(source: &Source, given: Option<&Source>) -> Vec<u32> {
    // Only the source knows which line ends were two characters, and asking it is slow.
    let (text, may_have_crlf) = (source.text(), given.is_none_or(|it| it.text().len() != source.text().len()));
    if !may_have_crlf && !source.has_mark() && text.is_ascii() {
        return vec![];
    }
    let mut units = u32::from(source.has_mark());
    let mut table = vec![units; text.len() + 1];
    for (at, (byte, after)) in text.bytes().zip(&mut table[1..]).enumerate() {
        units += u32::from(byte & 0xC0 != 0x80) + u32::from(byte >= 0xF0);
        if may_have_crlf && byte == b'\n' {
            units = offset(source, at + 1) as u32;
        }
        *after = units;
    }
    table
}

fn cell(number: usize) -> [u8; 4] {
    (number as u32).to_le_bytes()
}

impl<'t> Table<'t> {
    /// `given` is the text before it was read, if that is known. `visit` is shown each node with its row.
    pub fn of(tree: &'t Tree, given: Option<&Source>, visit: &mut dyn FnMut(NodeId, usize)) -> Self {
        let (mut table, offsets) = (Self::default(), offsets(tree.source(), given));
        let offset = |at: usize| offsets.get(at).map_or(at, |&units| units as usize);
        let mut around: Vec<usize> = Vec::new();
        for (node, depth) in tree.root().descendants_with_depths() {
            table.close(&mut around, depth);
            let (row, range) = (table.rows.len(), node.range());
            let kind = table.number_of([node.rule(), node.label(), node.capture()]);
            let parent = around.last().copied().unwrap_or(0);
            table.rows.push([kind, offset(range.start), offset(range.end), 0, parent].map(cell));
            around.push(row);
            visit(node.id(), row);
        }
        table.close(&mut around, 0);
        table
    }

    pub fn bytes(&self) -> &[u8] {
        self.rows.as_flattened().as_flattened()
    }

    /// Ends the rows in `around` that lie at `depth` or deeper.
    fn close(&mut self, around: &mut Vec<usize>, depth: usize) {
        let after = cell(self.rows.len());
        around.drain(depth..).for_each(|row| self.rows[row][AFTER] = after);
    }

    fn number_of(&mut self, kind: Kind<'t>) -> usize {
        let addresses = kind.map(|name| name.map_or(0, |name| name.as_ptr().addr()));
        *self.numbers.entry(addresses.into()).or_insert_with(|| {
            self.kinds.push(kind);
            self.kinds.len() - 1
        })
    }
}
