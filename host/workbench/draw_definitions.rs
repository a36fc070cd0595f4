//! The definitions as SVG: each name stands to the right of all that it reads, with an arrow from each.

use crate::api::Session;
use crate::text::{Result, escape_xml, svg};
use unicode_width::UnicodeWidthStr;

const CHARACTER_WIDTH: i64 = 8;
const BOX_HEIGHT: i64 = 24;
const ROW_HEIGHT: i64 = 44;
const BETWEEN_COLUMNS: i64 = 56;
/// Inside a box, and around the drawing.
const SPACE: i64 = 16;
const LONGEST_NAME: usize = 40;

const STYLE: &str = "
text { font: 13px monospace; text-anchor: middle; white-space: pre }
.reads { stroke: #888; stroke-width: 1.5px; fill: none; marker-end: url(#arrow) }
g rect { stroke: #444; stroke-width: 1px }
.formula rect { fill: #dcebfb }
.value rect { fill: #fff4cf }
";
const ARROW: &str = "<marker id=\"arrow\" viewBox=\"0 0 8 8\" refX=\"8\" refY=\"4\" markerWidth=\"6\" markerHeight=\"6\" \
                     orient=\"auto\"><path d=\"M0 0L8 4L0 8z\" fill=\"#888\"/></marker>\n";

/// A name, whether it has a formula, and those that it reads.
type Vertex<'a> = (&'a str, bool, Vec<usize>);

#[derive(Clone, Copy, Default)]
struct Position {
    left: i64,
    right: i64,
    middle: i64,
}

impl Session {
    /// An SVG drawing of the definitions, with an arrow to each formula from every name that it depends on.
    pub fn draw_definitions(&mut self) -> Result<String> {
        self.with_context(|context| {
            context.refresh_definitions().map_err(|thrown| thrown.explain())?;
            Ok(draw(&context.definitions.borrow().graph()))
        })
    }
}

/// The length of the longest chain of reads from each. A read that closes a cycle does not count.
fn depths(graph: &[Vertex]) -> Vec<usize> {
    let (mut depths, mut is_seen) = (vec![0; graph.len()], vec![false; graph.len()]);
    for root in 0..graph.len() {
        let mut path =
            Vec::from_iter((!std::mem::replace(&mut is_seen[root], true)).then(|| (root, graph[root].2.iter())));
        while let Some((vertex, reads)) = path.last_mut() {
            match reads.next() {
                Some(&read) if std::mem::replace(&mut is_seen[read], true) => {}
                Some(&read) => path.push((read, graph[read].2.iter())),
                None => {
                    depths[*vertex] = graph[*vertex].2.iter().map(|&read| depths[read] + 1).max().unwrap_or(0);
                    path.pop();
                }
            }
        }
    }
    // An input stands just before the first that reads it, which keeps arrows short.
    let mut first_reader = vec![usize::MAX; graph.len()];
    for (vertex, (_, _, reads)) in graph.iter().enumerate() {
        reads.iter().for_each(|&read| first_reader[read] = first_reader[read].min(depths[vertex]));
    }
    for vertex in (0..graph.len()).filter(|&vertex| graph[vertex].2.is_empty() && first_reader[vertex] != usize::MAX) {
        depths[vertex] = first_reader[vertex].saturating_sub(1);
    }
    depths
}

/// A column for each depth. A name sits level with what it reads, or as near below as there is room.
fn positions(graph: &[Vertex], labels: &[String]) -> Vec<Position> {
    let (depths, mut vertices) = (depths(graph), (0..graph.len()).collect::<Vec<_>>());
    vertices.sort_by_key(|&vertex| depths[vertex]);
    let (mut positions, mut left) = (vec![Position::default(); graph.len()], SPACE);
    for column in vertices.chunk_by(|&one, &next| depths[one] == depths[next]) {
        let level = |&vertex: &usize| {
            let reads = &graph[vertex].2;
            (reads.iter().map(|&read| positions[read].middle).sum::<i64>() / reads.len().max(1) as i64, vertex)
        };
        let mut levels: Vec<(i64, usize)> = column.iter().map(level).collect();
        levels.sort_unstable();
        let widest = column.iter().map(|&vertex| labels[vertex].width()).max().unwrap_or(0);
        let (right, mut free) = (left + widest as i64 * CHARACTER_WIDTH + SPACE, SPACE + ROW_HEIGHT / 2);
        for (level, vertex) in levels {
            positions[vertex] = Position { left, right, middle: level.max(free) };
            free = level.max(free) + ROW_HEIGHT;
        }
        left = right + BETWEEN_COLUMNS;
    }
    positions
}

fn draw(graph: &[Vertex]) -> String {
    let labels: Vec<String> = graph.iter().map(|(name, ..)| svg::shortened((*name).into(), LONGEST_NAME)).collect();
    let (positions, mut arrows, mut boxes) = (positions(graph, &labels), ARROW.to_owned(), String::new());
    for (((_, is_formula, reads), label), &Position { left, right, middle }) in
        graph.iter().zip(&labels).zip(&positions)
    {
        for from in reads.iter().map(|&read| positions[read]) {
            // An arrow that passes a column bends, so that it does not run through a box in its row.
            let lift = if left - from.right > BETWEEN_COLUMNS { ROW_HEIGHT * 3 / 4 } else { 0 };
            let (out, into) = (from.right + BETWEEN_COLUMNS / 2, left - BETWEEN_COLUMNS / 2);
            arrows += &format!(
                "<path class=\"reads\" d=\"M{} {}C{out} {} {into} {} {left} {middle}\"/>\n",
                from.right,
                from.middle,
                from.middle - lift,
                middle - lift,
            );
        }
        boxes += &format!(
            "<g class=\"{}\"><rect x=\"{left}\" y=\"{}\" width=\"{}\" height=\"{BOX_HEIGHT}\"/>\
             <text x=\"{}\" y=\"{}\">{}</text></g>\n",
            if *is_formula { "formula" } else { "value" },
            middle - BOX_HEIGHT / 2,
            right - left,
            (left + right) / 2,
            middle + 4,
            escape_xml(label),
        );
    }
    let furthest = |of: fn(&Position) -> i64| positions.iter().map(of).max().unwrap_or(0) + SPACE;
    svg::document(furthest(|it| it.right), furthest(|it| it.middle + ROW_HEIGHT / 2), STYLE, &[boxes, arrows].concat())
}
