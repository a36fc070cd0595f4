//! A tree as SVG: a row for each depth, and each node over the middle of its children.

use super::print::character;
use crate::text::{escape_xml, svg};
use crate::tree::{Node, Tree, Visit, Walk};
use unicode_width::UnicodeWidthStr;

const COLUMN_WIDTH: i64 = 8;
const LINE_HEIGHT: i64 = 22;
const ROW_HEIGHT: i64 = 62;
/// Inside a box, between boxes and around the drawing.
const SPACE: i64 = 12;
/// A leaf's text is cut to this many characters.
const LONGEST_TEXT: usize = 60;

const STYLE: &str = "
text { font: 13px monospace; text-anchor: middle; white-space: pre }
path { stroke: #888; stroke-width: 1.5px; fill: none }
g rect { stroke: #444; stroke-width: 1px }
.head rect { fill: #dcebfb }
.text rect { fill: #fff4cf }
.capture { font-style: italic; fill: #666 }
";

/// A node with the room that it and all under it take.
struct Block<'t> {
    node: Node<'t>,
    parent: Option<usize>,
    depth: i64,
    is_leaf: bool,
    /// That of its children, side by side.
    inner_width: i64,
    width: i64,
    /// From its left edge: the middles of its first and last child, and then its own.
    span: Option<(i64, i64)>,
    middle: i64,
    /// At first from where its parent's children begin, and at last from the edge of the drawing.
    left: i64,
}

fn width_of(text: &str) -> i64 {
    text.width() as i64 * COLUMN_WIDTH + SPACE
}

impl Block<'_> {
    /// Its boxes from the top down, each with its class.
    fn boxes(&self) -> Vec<(&'static str, String)> {
        let text = || self.node.text().chars().take(LONGEST_TEXT + 1).map(|c| character(c, "")).collect();
        let head = self.node.head().map(|head| ("head", head.to_owned()));
        head.into_iter().chain(self.is_leaf.then(|| ("text", svg::shortened(text(), LONGEST_TEXT)))).collect()
    }

    fn capture(&self) -> String {
        self.node.capture().map(|name| format!("{name}: ")).unwrap_or_default()
    }

    fn box_width(&self) -> i64 {
        let widths = self.boxes().into_iter().enumerate().map(|(line, (_, text))| match line {
            0 => width_of(&(self.capture() + text.as_str())),
            _ => width_of(&text),
        });
        widths.max().unwrap_or_default()
    }

    /// Where its children begin, from its left edge. They move right if it would stick out on the left.
    fn inset(&self) -> i64 {
        self.span.map_or(0, |(first, last)| self.middle - (first + last) / 2)
    }
}

fn measure(root: Node<'_>) -> Vec<Block<'_>> {
    let (mut blocks, mut open): (Vec<Block>, Vec<usize>) = Default::default();
    for visit in Walk::of(root) {
        if let Visit::Enter(node) = visit {
            let (parent, depth) = (open.last().copied(), open.len() as i64);
            open.push(blocks.len());
            blocks.push(Block {
                node,
                parent,
                depth,
                is_leaf: true,
                inner_width: 0,
                width: 0,
                span: None,
                middle: 0,
                left: 0,
            });
        } else if let Some(index) = open.pop() {
            let block = &mut blocks[index];
            let half = (block.box_width() + SPACE) / 2;
            block.middle = block.span.map_or(0, |(first, last)| (first + last) / 2).max(half);
            block.width = (block.inset() + block.inner_width).max(block.middle + half);
            let (middle, width) = (block.middle, block.width);
            let Some(parent) = block.parent.map(|parent| &mut blocks[parent]) else { continue };
            let left = parent.inner_width;
            parent.span = Some((parent.span.map_or(left + middle, |(first, _)| first), left + middle));
            (parent.is_leaf, parent.inner_width) = (false, left + width);
            blocks[index].left = left;
        }
    }
    blocks
}

impl Node<'_> {
    /// As [`Tree::svg`], for it and the nodes under it.
    pub fn svg(&self) -> String {
        let (width, height, body) = draw(*self);
        svg::document(width, height, STYLE, &body)
    }
}

impl Tree {
    /// A drawing of it as an SVG file, with children in order from left to right.
    pub fn svg(&self) -> String {
        self.root().svg()
    }

    /// One SVG file with several readings of a text, each under its number.
    pub fn svg_of_all(trees: &[Tree]) -> String {
        let (mut width, mut top, mut all) = (width_of("reading 100"), 0, String::new());
        for (number, (own_width, height, body)) in (1..).zip(trees.iter().map(Tree::root).map(draw)) {
            all +=
                &format!("<text class=\"heading\" x=\"{SPACE}\" y=\"{}\">reading {number}</text>\n", top + LINE_HEIGHT);
            all +=
                &format!("<svg y=\"{}\" width=\"{own_width}\" height=\"{height}\">\n{body}</svg>\n", top + LINE_HEIGHT);
            (width, top) = (width.max(own_width), top + LINE_HEIGHT + height);
        }
        svg::document(width, top, &format!("{STYLE}.heading {{ font-weight: bold; text-anchor: start }}\n"), &all)
    }
}

/// Its width, its height and its markup.
fn draw(root: Node) -> (i64, i64, String) {
    let mut blocks = measure(root);
    let (mut body, mut height) = (String::new(), 0);
    for index in 0..blocks.len() {
        blocks[index].left += blocks[index].parent.map_or(SPACE, |parent| blocks[parent].left + blocks[parent].inset());
        let block = &blocks[index];
        let (x, mut y, width) = (block.left + block.middle, SPACE + block.depth * ROW_HEIGHT, block.box_width());
        if let Some(parent) = block.parent.map(|parent| &blocks[parent]) {
            let (from, top) = (parent.left + parent.middle, y - ROW_HEIGHT + LINE_HEIGHT);
            body += &format!("<path d=\"M{from} {top}V{}H{x}V{y}\"/>\n", top + (ROW_HEIGHT - LINE_HEIGHT) * 3 / 4);
        }
        let mut capture = Some(block.capture()).filter(|capture| !capture.is_empty());
        for (class, text) in block.boxes() {
            let capture = capture.take().map(|name| format!("<tspan class=\"capture\">{}</tspan>", escape_xml(&name)));
            body += &format!(
                "<g class=\"{class}\"><rect x=\"{}\" y=\"{y}\" width=\"{width}\" height=\"{LINE_HEIGHT}\"/>\
                 <text x=\"{x}\" y=\"{}\">{}{}</text></g>\n",
                x - width / 2,
                y + 15,
                capture.unwrap_or_default(),
                escape_xml(&text),
            );
            y += LINE_HEIGHT;
        }
        height = height.max(y + SPACE);
    }
    (blocks[0].width + 2 * SPACE, height, body)
}
