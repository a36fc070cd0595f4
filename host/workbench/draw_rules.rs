//! Railroad diagrams of a notation's rules.

use super::print::{Binding, one_line, print, print_form, rule_head};
use crate::api::Notation;
use crate::grammar::definition::{RuleDefinition, Sort};
use crate::grammar::lowered::Unit;
use crate::grammar::syntax::{Argument, Expr, Form};
use crate::limits::with_stack;
use crate::text::{Result, escape_xml, svg};
use railroad::{Choice, Comment, Diagram, Empty, LabeledBox, Link, Node, NonTerminal, Optional, Repeat};
use railroad::{Sequence, SimpleEnd, SimpleStart, Stack, Terminal};
use rustc_hash::FxHashMap;

/// A longer sequence goes on in another row.
const WIDEST_ROW: i64 = 860;
/// Code and prose are cut to this many characters.
const LONGEST_REMARK: usize = 60;
const LONGEST_CALL: usize = 100;
const HEADING_HEIGHT: i64 = 34;

const STYLE: &str = "
svg.railroad path { stroke: #444; stroke-width: 2px; fill: none }
svg.railroad text { font: 13px monospace; text-anchor: middle; white-space: pre }
svg.railroad text.comment { font: italic 11px monospace; fill: #555 }
svg.railroad rect { stroke: #444; stroke-width: 1.5px; fill: #fff4cf }
svg.railroad .nonterminal rect { fill: #dcebfb }
svg.railroad a:hover rect { fill: #b5d5f7 }
svg.railroad .labeledbox > rect { stroke: #999; stroke-width: 1px; stroke-dasharray: 4px; fill: none }
svg.railroad rect.railroad_canvas { stroke: none; fill: none }
.heading { font: bold 15px monospace }
";

const PAGE_STYLE: &str = "
body { font-family: sans-serif; margin: 2em; background: white; color: #222 }
section { overflow-x: auto }
section:target { background: #f3f7fb }
section p { margin: 0 0 1.5em; font-size: small; color: #555 }
";

type Track = Box<dyn Node>;

/// One rule's diagram.
struct Figure {
    name: String,
    heading: String,
    /// The figures of the rules that call it.
    callers: Vec<usize>,
    svg: String,
    width: i64,
    height: i64,
}

impl Notation {
    /// Railroad diagrams of its rules as one SVG file, each call linked to its rule.
    pub fn railroad_svg(&self) -> Result<String> {
        self.require_rules()?;
        Ok(with_stack(super::STACK, || Drawing::of(&self.0.meaning.grammar().units).svg()))
    }

    /// The same diagrams as one HTML page that needs no other file.
    pub fn railroad_html(&self) -> Result<String> {
        self.require_rules()?;
        Ok(with_stack(super::STACK, || Drawing::of(&self.0.meaning.grammar().units).html(self.name())))
    }
}

/// The notation's own rules in written order, its tokens, and then those of other notations that they get to.
struct Drawing(Vec<Figure>);

impl Drawing {
    fn of(units: &[Unit]) -> Self {
        let named = units.iter().enumerate().flat_map(|(unit, Unit { definition, .. })| {
            definition.rules.iter().enumerate().map(move |(index, rule)| ((unit, rule.name.as_str()), index))
        });
        let mut artist = Artist {
            units,
            named: named.collect(),
            rules: vec![],
            numbers: FxHashMap::default(),
            figures: vec![],
            current: 0,
        };
        let mut rules: Vec<_> = units[0].definition.rules.iter().enumerate().collect();
        rules.sort_by_key(|(_, rule)| rule.is_token());
        for (index, rule) in rules {
            artist.figure(0, index, rule.name.clone());
        }
        while artist.current < artist.rules.len() {
            artist.draw_current();
            artist.current += 1;
        }
        Self(artist.figures)
    }

    fn svg(&self) -> String {
        let (mut body, mut top) = (String::new(), 0);
        for figure in &self.0 {
            let (name, heading) = (escape_xml(&figure.name), escape_xml(&figure.heading));
            body += &format!("<text id=\"{name}\" class=\"heading\" x=\"10\" y=\"{}\">{heading}</text>\n", top + 26);
            body += &figure.placed(top + HEADING_HEIGHT);
            top += HEADING_HEIGHT + figure.height;
        }
        let widths = self.0.iter().map(|figure| figure.width.max(20 + 9 * figure.heading.chars().count() as i64));
        svg::document(widths.max().unwrap_or(0), top, STYLE, &body)
    }

    fn html(&self, title: &str) -> String {
        let title = escape_xml(&one_line(title));
        let mut page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\"/>\n<title>{title}</title>\n\
             <style>{PAGE_STYLE}{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n"
        );
        for figure in &self.0 {
            let link = |&caller: &usize| format!("<a href=\"#{0}\">{0}</a>", escape_xml(&self.0[caller].name));
            let callers = figure.callers.iter().map(link).collect::<Vec<_>>().join(", ");
            let (name, heading) = (escape_xml(&figure.name), escape_xml(&figure.heading));
            page += &format!("<section id=\"{name}\">\n<h2 class=\"heading\">{heading}</h2>\n{}", figure.placed(0));
            page += &format!("<p>{}{callers}</p>\n</section>\n", if callers.is_empty() { "" } else { "used by " });
        }
        page + "</body>\n</html>\n"
    }
}

impl Figure {
    fn placed(&self, top: i64) -> String {
        format!("<svg y=\"{top}\" width=\"{}\" height=\"{}\">{}</svg>\n", self.width, self.height, self.svg)
    }
}

struct Artist<'a> {
    units: &'a [Unit],
    /// By unit and name: the rule's place among that unit's rules.
    named: FxHashMap<(usize, &'a str), usize>,
    /// By figure: its unit and its place among that unit's rules.
    rules: Vec<(usize, usize)>,
    numbers: FxHashMap<(usize, usize), usize>,
    figures: Vec<Figure>,
    current: usize,
}

fn remark(text: &str) -> Comment {
    Comment::new(svg::shortened(one_line(text), LONGEST_REMARK))
}

fn boxed(track: Track, label: &str) -> Track {
    Box::new(LabeledBox::new(track, remark(label)))
}

fn choice(mut tracks: Vec<Track>) -> Track {
    if tracks.len() == 1 { tracks.remove(0) } else { Box::new(Choice::new(tracks)) }
}

fn sequence(tracks: Vec<Track>) -> Track {
    let (mut rows, mut width): (Vec<Vec<Track>>, _) = (vec![], WIDEST_ROW);
    for track in tracks {
        let own = track.compute_geometry().width + 10;
        width += own;
        match rows.last_mut().filter(|_| width <= WIDEST_ROW) {
            Some(row) => row.push(track),
            None => {
                rows.push(vec![track]);
                width = own;
            }
        }
    }
    let mut rows: Vec<_> = rows.into_iter().map(Sequence::new).collect();
    if rows.len() == 1 { Box::new(rows.remove(0)) } else { Box::new(Stack::new(rows)) }
}

impl<'a> Artist<'a> {
    fn figure(&mut self, unit: usize, index: usize, name: String) -> usize {
        *self.numbers.entry((unit, index)).or_insert_with(|| {
            let (heading, callers, svg) = Default::default();
            self.rules.push((unit, index));
            self.figures.push(Figure { name, heading, callers, svg, width: 0, height: 0 });
            self.figures.len() - 1
        })
    }

    fn current_rule(&self) -> &'a RuleDefinition {
        let (unit, index) = self.rules[self.current];
        &self.units[unit].definition.rules[index]
    }

    fn draw_current(&mut self) {
        let rule = self.current_rule();
        let mut alternatives = Vec::new();
        for alternative in &rule.alternatives {
            let track = self.track(&alternative.expr);
            alternatives.push(match &alternative.label {
                Some(label) => Box::new(Sequence::new(vec![track, Box::new(remark(&format!("→ {label}")))])),
                None => track,
            });
        }
        let (body, sort): (Track, _) = match &rule.sort {
            Sort::Scanner(function) => (Box::new(remark(&format!("plugin {function}"))), " (token)"),
            Sort::Token => (choice(alternatives), " (token)"),
            Sort::Agent => (choice(alternatives), " (agent)"),
            Sort::Rule => (choice(alternatives), ""),
        };
        let diagram = Diagram::new(Sequence::new(vec![Box::new(SimpleStart) as Track, body, Box::new(SimpleEnd)]));
        let (geometry, figure) = (diagram.compute_geometry(), &mut self.figures[self.current]);
        figure.heading = rule_head(&figure.name, &rule.parameters) + sort;
        // The crate starts each text on a new line, which a browser would show as a blank.
        let svg = diagram.to_string().replace(">\n", ">");
        (figure.svg, figure.width, figure.height) = (svg, geometry.width, geometry.height);
    }

    /// The name of the figure that a call from the current rule reaches; `None` for a built-in terminal.
    fn callee(&mut self, name: &str) -> Option<String> {
        let unit = self.rules[self.current].0;
        let caller = &self.figures[self.current].name;
        let prefix = if unit == 0 { "" } else { &caller[..caller.len() - self.current_rule().name.len()] };
        let find = |unit: usize, name: &str| Some((unit, *self.named.get(&(unit, name))?));
        let (unit, index) = find(unit, name).or_else(|| {
            let (other, name) = name.split_once('.')?;
            find(*self.units[unit].uses.get(other)? as usize, name)
        })?;
        let callee = self.figure(unit, index, format!("{prefix}{name}"));
        let figure = &mut self.figures[callee];
        figure.callers.extend((figure.callers.last() != Some(&self.current)).then_some(self.current));
        Some(figure.name.clone())
    }

    /// The arguments stand in the box of the call, since they are no stretch of the track.
    fn call(&mut self, name: &str, arguments: &[Argument], expr: &Expr) -> Track {
        let text = if arguments.is_empty() {
            name.into()
        } else {
            svg::shortened(one_line(&print_form(&expr.form).0), LONGEST_CALL)
        };
        let own: Track = match self.callee(name) {
            Some(target) => Box::new(Link::new(NonTerminal::new(text), format!("#{target}"))),
            None => Box::new(Terminal::new(text)),
        };
        // The rules that they name get their figures too.
        for argument in arguments {
            if let Argument::Rule(expr) = argument {
                expr.visit(&mut |inner| {
                    if let Form::Call { name, .. } = &inner.form {
                        self.callee(name);
                    }
                });
            }
        }
        own
    }

    fn track(&mut self, expr: &Expr) -> Track {
        match &expr.form {
            Form::Literal { text, .. } if text.is_empty() => Box::new(Empty),
            Form::Literal { .. } | Form::Regex(_) | Form::Variable(_) => {
                Box::new(Terminal::new(print(expr, Binding::Choice)))
            }
            Form::Class { shown, .. } => Box::new(Terminal::new(one_line(shown))),
            Form::Call { name, arguments } => self.call(name, arguments, expr),
            Form::Sequence(items) => sequence(items.iter().map(|item| self.track(item)).collect()),
            Form::Choice(items) | Form::Interleave(items) => {
                choice(items.iter().map(|item| self.track(item)).collect())
            }
            Form::Optional { item, .. } | Form::Repeat { item, min: 0, max: Some(1), .. } => {
                Box::new(Optional::new(self.track(item)))
            }
            Form::Repeat { max: Some(0), .. } => Box::new(Empty),
            Form::Repeat { item, min, max, separator, .. } => {
                let back: Track = match (separator, *min, *max) {
                    (Some(separator), ..) => self.track(separator),
                    (_, 0 | 1, None) => Box::new(Empty),
                    (_, _, None) => Box::new(remark(&format!("{min} times or more"))),
                    (_, _, Some(max)) if max == *min => Box::new(remark(&format!("{min} times"))),
                    (_, _, Some(max)) => Box::new(remark(&format!("{min} to {max} times"))),
                };
                let rounds = Repeat::new(self.track(item), back);
                if *min == 0 { Box::new(Optional::new(rounds)) } else { Box::new(rounds) }
            }
            Form::Counted { item, variable } => {
                Box::new(Repeat::new(self.track(item), remark(&format!("${variable} times"))))
            }
            Form::Look { item, negative } => {
                boxed(self.track(item), if *negative { "not followed by" } else { "followed by" })
            }
            Form::Capture { item, .. } | Form::Marked { item, .. } => self.track(item),
            Form::Code(_) | Form::Computed(_) => Box::new(remark(&print_form(&expr.form).0)),
            Form::Adjacent => Box::new(remark("no gap")),
            Form::Unsupported(_) => Box::new(remark(expr.place.text())),
        }
    }
}
