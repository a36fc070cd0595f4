//! The definitions and triggers as SVG: each stands to the right of what it depends on, with an arrow from each.
//!
//! Boxes lie on a grid. An arrow runs along the row of its left end, and changes rows only in the gap before its right
//! end. A box keeps its row to itself as far as its longest arrow goes, so no arrow meets another box.

use crate::api::Session;
use crate::script::{Role, Vertex};
use crate::text::{Result, escape_xml, svg};
use std::collections::BTreeSet;
use unicode_width::UnicodeWidthStr;

const CHARACTER_WIDTH: i64 = 8;
const BOX_HEIGHT: i64 = 24;
const ROW_HEIGHT: i64 = 40;
const BETWEEN_COLUMNS: i64 = 64;
/// Inside a box, and around the drawing.
const SPACE: i64 = 16;
/// An arrow that points to the left runs this far below the others.
const RETURN_LANE: i64 = 7;
const LONGEST_NAME: usize = 40;

const STYLE: &str = "
text { font: 13px monospace; text-anchor: middle; white-space: pre }
.reads, .watches, .sets { stroke: #888; stroke-width: 1.5px; fill: none; marker-end: url(#arrow) }
.watches, .sets { stroke-dasharray: 5 3 }
g rect { stroke: #444; stroke-width: 1px }
.formula rect { fill: #dcebfb }
.value rect { fill: #fff4cf }
.undefined rect { fill: white; stroke-dasharray: 3 2 }
.trigger rect { fill: #ddf3dc }
";
const ARROW: &str = "<marker id=\"arrow\" viewBox=\"0 0 8 8\" refX=\"8\" refY=\"4\" markerWidth=\"6\" markerHeight=\"6\" \
                     orient=\"auto\"><path d=\"M0 0L8 4L0 8z\" fill=\"#888\"/></marker>\n";

#[derive(Clone, Copy, Default)]
struct Position {
    left: i64,
    right: i64,
    row: i64,
}

impl Position {
    fn middle(self) -> i64 {
        SPACE + BOX_HEIGHT / 2 + self.row * ROW_HEIGHT
    }
}

impl Session {
    /// An SVG drawing of the definitions and triggers, with an arrow to each from every name that it depends on.
    pub fn draw_definitions(&mut self) -> Result<String> {
        self.with_context(|context| {
            context.refresh_definitions().map_err(|thrown| thrown.explain())?;
            Ok(draw(&context.definitions.borrow().graph()))
        })
    }
}

/// In post-order: each after its sources, but for those that close a cycle.
fn post_order(graph: &[Vertex]) -> Vec<usize> {
    let (mut order, mut is_seen) = (Vec::new(), vec![false; graph.len()]);
    // Starting from a trigger, it is the arrow to what the trigger sets that closes a cycle.
    let triggers = (0..graph.len()).filter(|&vertex| graph[vertex].role == Role::Trigger);
    for root in triggers.chain(0..graph.len()) {
        let is_new = !std::mem::replace(&mut is_seen[root], true);
        let mut path = Vec::from_iter(is_new.then(|| (root, graph[root].sources.iter())));
        while let Some((_, sources)) = path.last_mut() {
            match sources.next() {
                Some(&source) if std::mem::replace(&mut is_seen[source], true) => {}
                Some(&source) => path.push((source, graph[source].sources.iter())),
                None => order.extend(path.pop().map(|(vertex, _)| vertex)),
            }
        }
    }
    order
}

/// For each vertex its column, and its neighbours in the columns before that.
fn columns(graph: &[Vertex]) -> (Vec<usize>, Vec<Vec<usize>>) {
    let (order, mut ranks) = (post_order(graph), vec![0; graph.len()]);
    order.iter().enumerate().for_each(|(rank, &vertex)| ranks[vertex] = rank);
    let mut before = vec![vec![]; graph.len()];
    for (vertex, Vertex { sources, .. }) in graph.iter().enumerate() {
        for &source in sources.iter().filter(|&&source| source != vertex) {
            if ranks[source] < ranks[vertex] { before[vertex].push(source) } else { before[source].push(vertex) }
        }
    }
    let (mut columns, mut nearest) = (vec![0; graph.len()], vec![None::<usize>; graph.len()]);
    for &vertex in &order {
        let column = before[vertex].iter().map(|&other| columns[other] + 1).max().unwrap_or(0);
        before[vertex].iter().for_each(|&other| nearest[other] = Some(nearest[other].unwrap_or(column).min(column)));
        columns[vertex] = column;
    }
    // An input stands just before the first that reads it, which keeps arrows short.
    for vertex in (0..graph.len()).filter(|&vertex| before[vertex].is_empty()) {
        columns[vertex] = nearest[vertex].map_or(0, |reader| reader - 1);
    }
    (columns, before)
}

/// A name sits level with its neighbours on the left, or in the nearest row that is free.
fn positions(graph: &[Vertex], labels: &[String]) -> Vec<Position> {
    let (columns, before) = columns(graph);
    let mut reach = columns.clone();
    for (vertex, others) in before.iter().enumerate() {
        others.iter().for_each(|&other| reach[other] = reach[other].max(columns[vertex] - 1));
    }
    let mut vertices: Vec<usize> = post_order(graph);
    vertices.sort_by_key(|&vertex| columns[vertex]);
    let (mut positions, mut left) = (vec![Position::default(); graph.len()], SPACE);
    let mut free: BTreeSet<i64> = (0..graph.len() as i64).collect();
    // The rows that are taken, each after the last column in which it is.
    let mut taken: BTreeSet<(usize, i64)> = BTreeSet::new();
    for column in vertices.chunk_by(|&one, &next| columns[one] == columns[next]) {
        let still_taken = taken.split_off(&(columns[column[0]], 0));
        free.extend(std::mem::replace(&mut taken, still_taken).into_iter().map(|(_, row)| row));
        let level = |&vertex: &usize| {
            let rows = before[vertex].iter().map(|&other| positions[other].row);
            (rows.sum::<i64>().checked_div(before[vertex].len() as i64), vertex)
        };
        let mut levels: Vec<(Option<i64>, usize)> = column.iter().map(level).collect();
        levels.sort_by_key(|&(level, _)| level.unwrap_or(i64::MAX));
        let widest = column.iter().map(|&vertex| labels[vertex].width()).max().unwrap_or(0);
        let right = left + widest as i64 * CHARACTER_WIDTH + SPACE;
        for (level, vertex) in levels.into_iter().map(|(level, vertex)| (level.unwrap_or(0), vertex)) {
            let near = free.range(level..).next().into_iter().chain(free.range(..level).next_back());
            let row = near.copied().min_by_key(|row| (row - level).abs()).unwrap_or(0);
            free.remove(&row);
            taken.insert((reach[vertex], row));
            positions[vertex] = Position { left, right, row };
        }
        left = right + BETWEEN_COLUMNS;
    }
    positions
}

fn arrow(from: Position, to: Position) -> String {
    let (near, far, lane) = if from.left < to.left { (from, to, 0) } else { (to, from, RETURN_LANE) };
    let (gap, bend) = (far.left - BETWEEN_COLUMNS, far.left - BETWEEN_COLUMNS / 2);
    let (y, far_y) = (near.middle() + lane, far.middle() + lane);
    match lane {
        0 => format!("M{} {y}H{gap}C{bend} {y} {bend} {far_y} {} {far_y}", near.right, far.left),
        _ => format!("M{} {far_y}C{bend} {far_y} {bend} {y} {} {y}H{}", far.left, gap + 1, near.right),
    }
}

fn draw(graph: &[Vertex]) -> String {
    let labels: Vec<String> = graph.iter().map(|vertex| svg::shortened(vertex.name.into(), LONGEST_NAME)).collect();
    let (positions, mut arrows, mut boxes) = (positions(graph, &labels), ARROW.to_owned(), String::new());
    for (index, (vertex, &position)) in graph.iter().zip(&positions).enumerate() {
        for &source in vertex.sources.iter().filter(|&&source| source != index) {
            let class = match (graph[source].role, vertex.role) {
                (Role::Trigger, _) => "sets",
                (_, Role::Trigger) => "watches",
                _ => "reads",
            };
            arrows += &format!("<path class=\"{class}\" d=\"{}\"/>\n", arrow(positions[source], position));
        }
        let (class, corner) = match vertex.role {
            Role::Value => ("value", 0),
            Role::Formula => ("formula", 0),
            Role::Undefined => ("undefined", 0),
            Role::Trigger => ("trigger", BOX_HEIGHT / 2),
        };
        let Position { left, right, .. } = position;
        boxes += &format!(
            "<g class=\"{class}\"><rect x=\"{left}\" y=\"{}\" width=\"{}\" height=\"{BOX_HEIGHT}\" rx=\"{corner}\"/>\
             <text x=\"{}\" y=\"{}\">{}</text></g>\n",
            position.middle() - BOX_HEIGHT / 2,
            right - left,
            (left + right) / 2,
            position.middle() + 4,
            escape_xml(&labels[index]),
        );
    }
    let furthest = |of: fn(&Position) -> i64| positions.iter().map(of).max().unwrap_or(0) + SPACE;
    svg::document(
        furthest(|it| it.right),
        furthest(|it| it.middle() + BOX_HEIGHT / 2),
        STYLE,
        &[boxes, arrows].concat(),
    )
}
