//! Places, diagnostics and trees as the data of `src/types.ts` and `src/tree.ts`.

use crate::wire::Writer;
use notare::{Diagnostic, NodeId, Place, Source, Tree};
use notare_js_rows::{Table, offset};
use serde_json::{Value as Json, json};
use std::ops::Range;

/// The opposite of [`offset`]. One inside a character or a CRLF goes to the start of that.
pub fn byte_offset(source: &Source, wanted: usize) -> usize {
    let text = source.text();
    let (mut low, mut high) = (0, text.len());
    while low < high {
        let middle = low + (high - low).div_ceil(2);
        if offset(source, text.floor_char_boundary(middle)) <= wanted { low = middle } else { high = middle - 1 }
    }
    text.floor_char_boundary(low)
}

/// `fields`, with `start` and `end`.
pub fn span(source: &Source, range: Range<usize>, mut fields: Json) -> Json {
    fields["start"] = offset(source, range.start).into();
    fields["end"] = offset(source, range.end).into();
    fields
}

pub fn place(place: &Place) -> Json {
    span(place.source(), place.range(), json!({ "file": place.file(), "line": place.line(), "column": place.column() }))
}

pub fn diagnostic(diagnostic: &Diagnostic) -> Json {
    let related = diagnostic.related().iter().map(|(it, message)| json!({ "place": place(it), "message": message }));
    let repair = diagnostic.repair().iter().map(|(it, text)| span(it.source(), it.range(), json!({ "text": text })));
    let brief: Json = diagnostic.to_json().parse().unwrap_or_default();
    json!({
        "severity": brief["severity"],
        "message": diagnostic.message(),
        "place": diagnostic.place().map(place),
        "expected": diagnostic.expected(),
        "help": diagnostic.advice(),
        "related": related.collect::<Json>(),
        "repair": repair.collect::<Json>(),
        "rendered": diagnostic.to_string(),
    })
}

pub fn diagnostics(all: &[Diagnostic]) -> Json {
    all.iter().map(diagnostic).collect()
}

/// Writes the rows, their kinds and the errors. The other arguments are those of [`Table::of`].
pub fn tree(to: &mut Writer, tree: &Tree, given: Option<&Source>, visit: &mut dyn FnMut(NodeId, usize)) {
    let table = Table::of(tree, given, visit);
    let errors = diagnostics(tree.errors().map_or(&[], |error| error.diagnostics()));
    to.bytes(table.bytes()).json(&json!(table.kinds)).json(&errors);
}
