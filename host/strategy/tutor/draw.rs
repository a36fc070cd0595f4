//! Draws a derivation: its strategies as an outline, beside a time line on which interleaving shows.

use super::advice::is_shown;
use crate::strategy::machine::trace::{Derivation, Kind};
use crate::term::Term;
use crate::text::{escape_xml, svg};
use std::fmt::{self, Write};

const ROW: usize = 26;
const COLUMN: usize = 26;
const INDENT: usize = 16;
const MARGIN: usize = 16;
const CHARACTER: usize = 8;
const LONGEST_LABEL: usize = 100;
const DEEPEST_INDENT: usize = 40;

const STYLE: &str = "text { font: 13px monospace; fill: #1c2430 }
.strategy { font-weight: bold } .group { font-style: italic; fill: #8a5200 } .term { fill: #566070 }
.number { font-size: 11px; text-anchor: middle } .taken + .number { fill: #fff }
path { fill: none; stroke: #c9cfd8 } .bar { fill: #d5e3f7 } .bar.group { fill: #fbe3bb }
circle { fill: #fff; stroke: #2458a6; stroke-width: 1.5 } .taken { fill: #2458a6 }";

/// A step, and the term that it gives.
pub(super) type Caption = (String, String);

struct Row {
    depth: usize,
    /// The row of its parent, if that has one.
    parent: Option<usize>,
    label: String,
    class: &'static str,
    /// The indices of its first and last step.
    span: (usize, usize),
}

/// Keeps what fits in a label, and gives up on the rest.
struct Clipped(String, usize);

impl Write for Clipped {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for c in text.chars() {
            self.1 += 1;
            self.0.push(if self.1 < LONGEST_LABEL { c } else { '…' });
            if self.1 == LONGEST_LABEL {
                return Err(fmt::Error);
            }
        }
        Ok(())
    }
}

fn label(text: &dyn fmt::Display) -> String {
    let mut clipped = Clipped(String::new(), 0);
    write!(clipped, "{text}").ok();
    clipped.0
}

fn rows(derivation: &Derivation, steps: &[Caption]) -> Vec<Row> {
    let nodes = &derivation.0;
    let mut spans: Vec<Option<(usize, usize)>> = vec![None; nodes.len()];
    for (index, node) in nodes.iter().enumerate().rev() {
        // The strategy may go on after an answer is reached, and those steps are not drawn.
        let own = if let Kind::Step(step) = node.kind { steps.get(step).map(|_| (step, step)) } else { None };
        let inner = node.children.iter().map(|&child| spans[child]);
        spans[index] = inner.chain([own]).flatten().reduce(|one, other| (one.0.min(other.0), one.1.max(other.1)));
    }
    let mut rows: Vec<Row> = Vec::new();
    // A node, the row that it goes under, and a call that it is the last part of, with that call's parent row.
    let mut pending = vec![(0, None::<usize>, None::<(&Term, Option<usize>)>)];
    while let Some((index, mut parent, mut last_of)) = pending.pop() {
        let mut children: Vec<usize> =
            nodes[index].children.iter().copied().filter(|&child| spans[child].is_some()).collect();
        children.sort_by_key(|&child| spans[child]);
        let under = parent.map_or("", |row| rows[row].label.as_str());
        let shown = match &nodes[index].kind {
            Kind::Step(step) => Some((label(&steps[*step].0), "step")),
            Kind::Strategy(call) if is_shown(call) => {
                // Recursion at the end of a strategy is a loop, so its rounds are drawn one below the other.
                if let Some((_, outer)) = last_of.filter(|(caller, _)| caller.name() == call.name()) {
                    // A round without a step of its own is left out.
                    rows.truncate(rows.len() - usize::from(parent == Some(rows.len() - 1)));
                    parent = outer;
                }
                last_of = Some((call, parent));
                Some((label(call), "strategy"))
            }
            Kind::Interleaving if children.len() > 1 && under != "interleaved" => Some(("interleaved".into(), "group")),
            Kind::Sequence if children.len() > 1 && under == "interleaved" => Some(("in order".into(), "group")),
            _ => None,
        };
        if let Some(((label, class), span)) = shown.zip(spans[index]) {
            last_of = last_of.filter(|_| class == "strategy");
            rows.push(Row { depth: parent.map_or(0, |row| rows[row].depth + 1), parent, label, class, span });
            parent = Some(rows.len() - 1);
        }
        pending.extend(children.into_iter().rev().map(|child| (child, parent, last_of.take())));
    }
    // A round ends where the next begins.
    let is_group = |row: &&mut Row| row.class != "step";
    rows.iter_mut().filter(is_group).for_each(|row| row.span.1 = row.span.0);
    for index in (0..rows.len()).rev() {
        if let (Some(parent), (_, last)) = (rows[index].parent, rows[index].span) {
            rows[parent].span.1 = rows[parent].span.1.max(last);
        }
    }
    rows
}

/// The first `taken` steps are the student's, and the rest are suggested.
pub(super) fn draw(problem: &str, derivation: &Derivation, steps: &[Caption], taken: usize) -> String {
    let rows = rows(derivation, steps);
    let left = |row: &Row| MARGIN + row.depth.min(DEEPEST_INDENT) * INDENT;
    let width_of = |text: &str| text.chars().count() * CHARACTER;
    let outline = rows.iter().map(|row| left(row) + width_of(&row.label)).max().unwrap_or(0) + MARGIN;
    let x = |step: usize| outline + step * COLUMN + COLUMN / 2;
    let y = |row: usize| MARGIN + (row + 1) * ROW + ROW / 2;
    let terms = x(steps.len());
    let (mut body, mut width) = (String::new(), 0);
    let mut text = |x: usize, y: usize, class: &str, text: &str| {
        width = width.max(x + width_of(text) + MARGIN);
        format!("<text x=\"{x}\" y=\"{}\" class=\"{class}\">{}</text>\n", y + 4, escape_xml(text))
    };
    body += &text(terms, y(0) - ROW, "term", &label(&problem));
    for (index, row) in rows.iter().enumerate() {
        let (middle, (first, last)) = (y(index), row.span);
        if let Some(parent) = row.parent {
            body +=
                &format!("<path d=\"M{} {}V{middle}H{}\"/>\n", left(&rows[parent]) + 4, y(parent) + 9, left(row) - 3);
        }
        body += &text(left(row), middle, row.class, &row.label);
        if row.class == "step" {
            let (after, class) =
                (left(row) + width_of(&row.label) + 4, if first < taken { "taken" } else { "suggested" });
            body += &format!("<path d=\"M{after} {middle}H{}\" stroke-dasharray=\"2 3\"/>\n", terms - 4);
            body += &format!("<circle cx=\"{}\" cy=\"{middle}\" r=\"10\" class=\"{class}\"/>", x(first));
            body += &text(x(first), middle, "number", &(first + 1).to_string());
            body += &text(terms, middle, "term", &label(&steps[first].1));
        } else {
            let (start, length) = (x(first) - 10, x(last) - x(first) + 20);
            let bar = format!("x=\"{start}\" y=\"{}\" width=\"{length}\" height=\"10\" rx=\"5\"", middle - 5);
            body += &format!("<rect {bar} class=\"bar {}\"/>\n", row.class);
        }
    }
    body += &text(MARGIN, y(rows.len()), "term", "● taken, ○ suggested; time runs to the right");
    let height = y(rows.len()) + ROW;
    svg::document(width as i64, height as i64, STYLE, &body)
}
