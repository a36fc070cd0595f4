//! Fills templates over a tree. What has none is copied, with the translations inside it spliced in.

use super::Meaning;
use super::evaluate::{Evaluation, Parsed};
use super::handlers::{Body, Handler, Input};
use super::keep::{Clue, Filling, Landing, clues_in};
use super::rope::{Extent, Rope, Ropes, Strand};
use super::writer::{Comments, Placing, Writer};
use crate::grammar::shape::ShapeForm;
use crate::grammar::syntax::{Expr, Form};
use crate::script::{Context, TemplatePiece, Thrown, Value, push_text, text_of, throw};
use crate::text::{Diagnostic, ErrorKind};
use crate::tree::Syntax;
use std::ops::Range;
use std::sync::Arc;

/// Gives the text to put for a stretch of the source inside a capture, if it is not to be copied.
pub(super) type Expand<'a> = &'a mut dyn FnMut(Range<usize>) -> Result<Option<String>, Thrown>;

/// The translation of a capture.
enum Translated {
    Absent,
    /// With the piece of the source that it is of.
    One(Rope, Range<usize>),
    Many(Vec<Translated>),
}

pub(super) struct Translation<'a> {
    evaluation: Evaluation<'a>,
    ropes: &'a mut Ropes,
    expand: Option<Expand<'a>>,
    /// The nodes with a template that lie in no other so far, in order, each with where its strands begin.
    filled: Vec<(usize, Rope, Extent)>,
    /// Bytes that may still be searched, to find where code has put a piece that has comments.
    fuel: usize,
}

impl Meaning {
    /// How a finished translation writes its comments.
    pub(super) fn comment_style(&self) -> Comments {
        let context = self.grammar().context(crate::grammar::main_context(0));
        let skips_line_ends = || context.skip.is_some_and(|skip| self.engine.first_bytes(skip).contains(b'\n'.into()));
        let waits = self.keeps_comments && (context.layout.is_some() || !skips_line_ends());
        if waits { Comments::Waiting } else { Comments::Breaking }
    }

    /// The translation of `range`, if the one template in the tree covers it and holds no code.
    pub(super) fn constant_translation(&self, syntax: &Syntax, range: &Range<usize>) -> Option<&str> {
        let mut templates =
            syntax.entries.iter().filter_map(|entry| Some((entry, self.templates[entry.kind as usize].as_ref()?)));
        let (entry, handler) = templates.next()?;
        let Body::Template(template) = &handler.work.body else { return None };
        match &template.pieces[..] {
            [TemplatePiece::Text(text)] if entry.range() == *range && templates.next().is_none() => {
                Some(text.as_str()).filter(|_| !syntax.has_comments())
            }
            _ => None,
        }
    }
}

impl Parsed {
    /// The whole source, translated, with line ends as its file had them.
    pub fn translation(self: &Arc<Self>, context: &Context) -> Result<String, Thrown> {
        let (syntax, mut ropes, source) = (self.tree.syntax(), Ropes::default(), self.translated_range());
        let rope = Translation::new(Evaluation::of(self, context, true), &mut ropes, None).of(source.clone())?;
        let mut whole = Filling::new(self.meaning.keeps_comments);
        whole.strands.push(Strand::Inner(rope));
        whole.landings.push(Landing { source, strands: 0..1, is_item: true });
        let rope = ropes.join(whole.finish(&syntax, 0..syntax.source.text().len()));
        let mut writer = Writer::new(syntax.source, &context.meter, true, self.meaning.comment_style());
        ropes.push(rope, &mut writer).map_err(throw)?;
        writer.finish("");
        Ok(writer.out)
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
        let fuel = evaluation.syntax.source.text().len().saturating_mul(64).saturating_add(1 << 20);
        Self { evaluation, ropes, expand, filled: vec![], fuel }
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
                let rope = self.compact(rope, since, entry.range())?;
                self.filled.push((index, rope, since));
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

    fn keeps_comments_in(&self, range: Range<usize>) -> bool {
        self.evaluation.meaning.keeps_comments && self.evaluation.syntax.comments_in(range).next().is_some()
    }

    /// The text without its comments, which the writer holds.
    fn flattened(&self, rope: Rope) -> Result<Writer<'a>, Thrown> {
        let (source, meter) = (self.evaluation.syntax.source, &self.evaluation.context.meter);
        let mut writer = Writer::new(source, meter, false, Comments::LeftOut);
        self.ropes.push(rope, &mut writer).map(|()| writer).map_err(throw)
    }

    /// `rope` is all that is still needed of what was made `since`. If that is mostly copies, it is made anew.
    fn compact(&mut self, rope: Rope, since: Extent, node: Range<usize>) -> Result<Rope, Thrown> {
        if !self.ropes.is_wasteful(rope, since) || self.keeps_comments_in(node) {
            return Ok(rope);
        }
        let writer = self.flattened(rope)?;
        self.ropes.shrink_to(since);
        let strand = self.ropes.write(&writer.out);
        Ok(self.ropes.join([strand]))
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
            self.copy(copied..span.start.max(copied), &mut strands)?;
            strands.push(Strand::Inner(rope));
            copied = copied.max(span.end);
        }
        self.copy(copied..range.end.max(copied), &mut strands)?;
        Ok(self.ropes.join(strands))
    }

    /// Adds a stretch of the source, with its macros expanded.
    fn copy(&mut self, range: Range<usize>, strands: &mut Vec<Strand>) -> Result<(), Thrown> {
        let expand = self.expand.as_mut().filter(|_| !range.is_empty());
        match expand.map(|expand| expand(range.clone())).transpose()?.flatten() {
            Some(text) if self.keeps_comments_in(range.clone()) => {
                let (syntax, mut filling) = (self.evaluation.syntax, Filling::new(false));
                filling.write_with_comments(self.ropes, &text, &syntax, syntax.comments_in(range).collect());
                strands.extend(filling.strands);
            }
            Some(text) => strands.push(self.ropes.write(&text)),
            None if self.evaluation.meaning.keeps_comments => self.copy_with_comments(range, strands),
            None => strands.push(Strand::Source(range)),
        }
        Ok(())
    }

    fn copy_with_comments(&self, mut range: Range<usize>, strands: &mut Vec<Strand>) {
        for comment in self.evaluation.syntax.comments_in(range.clone()) {
            let before = std::mem::replace(&mut range.start, comment.end)..comment.start;
            strands.extend([Strand::Source(before), Strand::Comment(comment.into(), Placing::InPlace)]);
        }
        strands.push(Strand::Source(range));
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
            _ => {
                let range = syntax.entries[index].range();
                Translated::One(self.spliced(range.clone(), syntax.first(index)..index + 1)?, range)
            }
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
            Input::Text if self.keeps_comments_in(syntax.entries[index].range()) => {
                let (range, mut strands) = (syntax.entries[index].range(), Vec::new());
                self.copy_with_comments(range.clone(), &mut strands);
                Translated::One(self.ropes.join(strands), range)
            }
            _ => return Ok(None),
        }))
    }

    /// Adds to `clues`, if there are any, those by which its pieces can be found again.
    fn value(&self, translated: &Translated, clues: &mut Option<Vec<Clue>>) -> Result<Value, Thrown> {
        Ok(match translated {
            Translated::Absent => Value::Unit,
            Translated::Many(items) => items.iter().map(|item| self.value(item, clues)).collect::<Result<_, _>>()?,
            Translated::One(rope, piece) => {
                let Writer { out, held, .. } = self.flattened(*rope)?;
                clues.iter_mut().for_each(|clues| clues.extend(clues_in(&out, piece.clone(), &held)));
                out.into()
            }
        })
    }

    /// An item lands together with the separator after it.
    fn splice(&mut self, translated: &Translated, separator: &str, is_item: bool, filling: &mut Filling) {
        match translated {
            Translated::Absent => {}
            Translated::One(rope, source) => {
                let (source, strands) = (source.clone(), filling.strands.len()..filling.strands.len() + 1);
                filling.landings.extend(filling.keeps_comments.then_some(Landing { source, strands, is_item }));
                filling.strands.push(Strand::Inner(*rope));
            }
            Translated::Many(items) => {
                let between = self.ropes.write(separator);
                for (index, item) in items.iter().enumerate() {
                    if index > 0 {
                        let last = filling.landings.last_mut().filter(|it| it.strands.end == filling.strands.len());
                        last.into_iter().for_each(|landing| landing.strands.end += 1);
                        filling.strands.push(between.clone());
                    }
                    self.splice(item, "", true, filling);
                }
            }
        }
    }

    fn fill(&mut self, handler: &Handler, index: usize) -> Result<Rope, Thrown> {
        let (work, syntax) = (&*handler.work, self.evaluation.syntax);
        let Body::Template(template) = &work.body else { return Ok(Rope::default()) };
        let captures = handler
            .inputs
            .iter()
            .zip(&work.names)
            .map(|(input, name)| self.capture(input, name, index))
            .collect::<Result<Vec<_>, _>>()?;
        let node = syntax.entries[index].range();
        // By name: the value, once code has wanted one.
        let (mut values, mut filling) =
            (Vec::<Option<Value>>::new(), Filling::new(self.keeps_comments_in(node.clone())));
        let number = |name: &str| work.names.iter().position(|known| known == name);
        for piece in &template.pieces {
            let code = match piece {
                TemplatePiece::Text(text) => {
                    filling.write(self.ropes, text);
                    continue;
                }
                TemplatePiece::Code(code) => code,
            };
            let mut inputs = code.inputs.iter().filter_map(|name| number(name));
            if let Some(splice) = code.splice()
                && let Some(only) = inputs.clone().next().filter(|&only| values.get(only).is_none_or(Option::is_none))
                && let Some(translated) = &captures[only]
            {
                let prefix = splice.indentation.map(|prefix| self.ropes.store(|out| out.push_str(prefix)));
                filling.strands.extend(prefix.clone().map(Strand::Indent));
                self.splice(translated, splice.separator, false, &mut filling);
                filling.strands.extend(prefix.map(|_| Strand::Outdent));
                continue;
            }
            let sees_node = inputs.clone().any(|at| matches!(handler.inputs[at], Input::Node));
            let mut clues = filling.keeps_comments.then(Vec::new);
            values.resize(work.names.len(), None);
            self.evaluation.inputs = inputs.try_fold(Vec::new(), |mut given, at| {
                let value = match (values[at].take(), &captures[at]) {
                    (Some(value), _) => value,
                    (None, Some(translated)) => self.value(translated, &mut clues)?,
                    (None, None) => self.evaluation.input(&handler.inputs[at], &work.names[at], index, false),
                };
                given.push(values[at].insert(value).clone());
                Ok::<_, Thrown>(given)
            })?;
            let value = self.evaluation.run(code, index)?;
            for (name, value) in self.evaluation.machine.take_kept() {
                number(&name).into_iter().zip([value]).for_each(|(at, value)| values[at] = Some(value));
            }
            match clues {
                // From a node, code gets comments as they are written.
                _ if sees_node && self.evaluation.meaning.keeps_comments => {
                    let inside = syntax.comments_in(node.clone()).collect();
                    let near = [syntax.comments_before(index), inside, syntax.comments_after(index)].concat();
                    filling.write_with_comments(self.ropes, &text_of(&value), &syntax, near);
                }
                Some(clues) => filling.write_result(self.ropes, &text_of(&value), clues, &mut self.fuel),
                None => filling.strands.push(Strand::Written(self.ropes.store(|out| push_text(&value, out)))),
            }
        }
        Ok(self.ropes.join(filling.finish(&syntax, node)))
    }
}
