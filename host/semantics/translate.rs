//! Fills templates over a tree. What has none is copied, with the translations inside it spliced in.

use super::Meaning;
use super::evaluate::{Evaluation, Parsed};
use super::handlers::{Body, Handler, Input};
use super::rope::{Extent, Rope, Ropes, Strand};
use crate::grammar::shape::ShapeForm;
use crate::grammar::syntax::{Expr, Form};
use crate::script::{Context, TemplatePiece, Thrown, Value, push_text, throw};
use crate::text::{Diagnostic, ErrorKind};
use crate::tree::Syntax;
use std::ops::Range;
use std::sync::Arc;

/// Gives the text to put for a stretch of the source inside a capture, if it is not to be copied.
pub(super) type Expand<'a> = &'a mut dyn FnMut(Range<usize>) -> Result<Option<String>, Thrown>;

/// The translation of a capture.
enum Translated {
    Absent,
    One(Rope),
    Many(Vec<Translated>),
}

pub(super) struct Translation<'a> {
    evaluation: Evaluation<'a>,
    ropes: &'a mut Ropes,
    expand: Option<Expand<'a>>,
    /// The nodes with a template that lie in no other so far, in order, each with where its strands begin.
    filled: Vec<(usize, Rope, Extent)>,
}

impl Meaning {
    /// The translation of `range`, if the one template in the tree covers it and holds no code.
    pub(super) fn constant_translation(&self, syntax: &Syntax, range: &Range<usize>) -> Option<&str> {
        let mut templates =
            syntax.entries.iter().filter_map(|entry| Some((entry, self.templates[entry.kind as usize].as_ref()?)));
        let (entry, handler) = templates.next()?;
        let Body::Template(template) = &handler.work.body else { return None };
        match &template.pieces[..] {
            [TemplatePiece::Text(text)] if entry.range() == *range && templates.next().is_none() => Some(text),
            _ => None,
        }
    }
}

impl Parsed {
    /// The whole source, translated, with line ends as its file had them.
    pub fn translation(self: &Arc<Self>, context: &Context) -> Result<String, Thrown> {
        let (syntax, mut ropes, mut out) = (self.tree.syntax(), Ropes::default(), String::new());
        let rope =
            Translation::new(Evaluation::of(self, context, true), &mut ropes, None).of(self.translated_range())?;
        context.meter.check_room(rope.length).map_err(throw)?;
        ropes.push(rope, syntax.source, true, &mut out);
        Ok(out)
    }

    /// All of the source, less the skip that a root with a template takes in by saying `bof` or `eof`.
    fn translated_range(&self) -> Range<usize> {
        let syntax = self.tree.syntax();
        let (whole, span) = (0..syntax.source.text().len(), syntax.entries[syntax.root()].range());
        let Some(root) = (0..=syntax.root()).rev().find(|&index| syntax.shape(index).node().is_some()) else {
            return whole;
        };
        let (shape, entry) = (syntax.shape(root), &syntax.entries[root]);
        let has_template = self.meaning.templates[entry.kind as usize].is_some() && entry.range() == span;
        let Some(node) = shape.node().filter(|_| has_template) else { return whole };
        let definition = &syntax.grammar.units[node.unit as usize].definition;
        let alternative = definition.rules[node.written].alternatives.get((shape.option as usize).saturating_sub(1));
        let Some(Form::Sequence(items)) = alternative.map(|alternative| &alternative.expr.form) else { return whole };
        let is = |item: Option<&Expr>, built_in: &str| {
            item.is_some_and(|item| matches!(&item.form, Form::Call { name, .. } if name == built_in))
                && definition.find(built_in).is_none()
        };
        let start = if is(items.first(), "bof") { span.start } else { whole.start };
        start..if is(items.last(), "eof") { span.end } else { whole.end }
    }
}

impl<'a> Translation<'a> {
    pub fn new(evaluation: Evaluation<'a>, ropes: &'a mut Ropes, expand: Option<Expand<'a>>) -> Self {
        Self { evaluation, ropes, expand, filled: vec![] }
    }

    /// The translation of `range`, which holds the whole tree.
    pub fn of(mut self, range: Range<usize>) -> Result<Rope, Thrown> {
        let (syntax, meaning) = (self.evaluation.syntax, self.evaluation.meaning);
        for (index, entry) in syntax.entries.iter().enumerate() {
            if let Some(handler) = &meaning.templates[entry.kind as usize] {
                let outside = self.filled.partition_point(|(node, ..)| *node < syntax.first(index));
                let since = self.filled.get(outside).map_or_else(|| self.ropes.extent(), |&(.., extent)| extent);
                let rope = self.evaluation.context.timed(&handler.work.key, || self.fill(handler, index));
                let rope = rope.map_err(|fault| fault.or_input(|| syntax.place(index)))?;
                self.filled.truncate(outside);
                self.filled.push((index, self.ropes.compact(rope, since, syntax.source), since));
            } else if entry.kind == crate::grammar::shape::HOLE {
                return Err(throw(
                    Diagnostic::error("this piece was put off, so nothing can be translated yet")
                        .at(syntax.place(index))
                        .of(ErrorKind::Input),
                ));
            }
        }
        self.expand = None;
        self.spliced(range, 0..syntax.entries.len())
    }

    fn spliced(&mut self, range: Range<usize>, entries: Range<usize>) -> Result<Rope, Thrown> {
        let place = |end: usize| self.filled.partition_point(|(node, ..)| *node < end);
        let (inside, mut copied, mut strands) = (place(entries.start)..place(entries.end), range.start, Vec::new());
        for index in inside.clone() {
            let (node, rope, _) = self.filled[index];
            let span = self.evaluation.syntax.entries[node].range();
            if span == range && inside.len() == 1 {
                return Ok(rope);
            }
            strands.extend([self.copied(copied..span.start.max(copied))?, Strand::Inner(rope)]);
            copied = copied.max(span.end);
        }
        let last = self.copied(copied..range.end.max(copied))?;
        Ok(self.ropes.join(strands.into_iter().chain([last])))
    }

    fn copied(&mut self, range: Range<usize>) -> Result<Strand, Thrown> {
        let expanded = self
            .expand
            .as_mut()
            .filter(|_| !range.is_empty())
            .map(|expand| expand(range.clone()))
            .transpose()?
            .flatten();
        Ok(expanded.map_or(Strand::Source(range), |text| self.ropes.write(|out| out.push_str(&text))))
    }

    fn piece(&mut self, index: usize) -> Result<Translated, Thrown> {
        let syntax = self.evaluation.syntax;
        Ok(match (&syntax.shape(index).form, &syntax.shape(index).parts[..]) {
            (ShapeForm::Absent, _) => Translated::Absent,
            (ShapeForm::Repeat, _) => self.pieces(syntax.items(index))?,
            (ShapeForm::Group, [only])
                if !only.is_written && syntax.entries[index - 1].range() == syntax.entries[index].range() =>
            {
                self.piece(index - 1)?
            }
            _ => Translated::One(self.spliced(syntax.entries[index].range(), syntax.first(index)..index + 1)?),
        })
    }

    fn pieces(&mut self, indexes: Vec<usize>) -> Result<Translated, Thrown> {
        indexes.into_iter().map(|index| self.piece(index)).collect::<Result<_, _>>().map(Translated::Many)
    }

    fn capture(&mut self, input: &Input, name: &str, index: usize) -> Result<Option<Translated>, Thrown> {
        let syntax = self.evaluation.syntax;
        Ok(Some(match input {
            Input::Child(back) => self.piece(syntax.children_backwards(index).nth(*back).unwrap_or(0))?,
            Input::Parameter { .. }
                if syntax.captured(index, name).into_iter().all(|piece| self.evaluation.is_plain(piece)) =>
            {
                return Ok(None);
            }
            Input::Capture { is_many: true } | Input::Parameter { is_many: true, .. } => {
                self.pieces(syntax.captured(index, name))?
            }
            Input::Capture { .. } | Input::Parameter { .. } => {
                syntax.captured(index, name).first().map_or(Ok(Translated::Absent), |&piece| self.piece(piece))?
            }
            _ => return Ok(None),
        }))
    }

    fn value(&self, translated: &Translated) -> Result<Value, Thrown> {
        Ok(match translated {
            Translated::Absent => Value::Unit,
            Translated::Many(items) => items.iter().map(|item| self.value(item)).collect::<Result<_, _>>()?,
            Translated::One(rope) => {
                self.evaluation.context.meter.check_room(rope.length).map_err(throw)?;
                let mut text = String::with_capacity(rope.length as usize);
                self.ropes.push(*rope, self.evaluation.syntax.source, false, &mut text);
                text.into()
            }
        })
    }

    fn splice(&mut self, translated: &Translated, separator: &str, strands: &mut Vec<Strand>) {
        match translated {
            Translated::Absent => {}
            Translated::One(rope) => strands.push(Strand::Inner(*rope)),
            Translated::Many(items) => {
                let between = self.ropes.write(|out| out.push_str(separator));
                for (index, item) in items.iter().enumerate() {
                    strands.extend((index > 0).then(|| between.clone()));
                    self.splice(item, "", strands);
                }
            }
        }
    }

    fn fill(&mut self, handler: &Handler, index: usize) -> Result<Rope, Thrown> {
        let work = &*handler.work;
        let Body::Template(template) = &work.body else { return Ok(Rope::default()) };
        let captures = handler
            .inputs
            .iter()
            .zip(&work.names)
            .map(|(input, name)| self.capture(input, name, index))
            .collect::<Result<Vec<_>, _>>()?;
        // By name: the value, once code has wanted one.
        let (mut values, mut strands): (Vec<Option<Value>>, _) = (Vec::new(), Vec::new());
        let number = |name: &str| work.names.iter().position(|known| known == name);
        for piece in &template.pieces {
            let code = match piece {
                TemplatePiece::Text(text) => {
                    strands.push(self.ropes.write(|out| out.push_str(text)));
                    continue;
                }
                TemplatePiece::Code(code) => code,
            };
            let mut inputs = code.inputs.iter().filter_map(|name| number(name));
            if let Some(separator) = code.splice()
                && let Some(only) = inputs.clone().next().filter(|&only| values.get(only).is_none_or(Option::is_none))
                && let Some(translated) = &captures[only]
            {
                self.splice(translated, separator, &mut strands);
                continue;
            }
            values.resize(work.names.len(), None);
            self.evaluation.inputs = inputs.try_fold(Vec::new(), |mut given, at| {
                let value = match (values[at].take(), &captures[at]) {
                    (Some(value), _) => value,
                    (None, Some(translated)) => self.value(translated)?,
                    (None, None) => self.evaluation.input(&handler.inputs[at], &work.names[at], index, false),
                };
                given.push(values[at].insert(value).clone());
                Ok::<_, Thrown>(given)
            })?;
            let value = self.evaluation.run(code, index)?;
            for (name, value) in self.evaluation.machine.take_kept() {
                number(&name).into_iter().zip([value]).for_each(|(at, value)| values[at] = Some(value));
            }
            strands.push(self.ropes.write(|out| push_text(&value, out)));
        }
        Ok(self.ropes.join(strands))
    }
}
