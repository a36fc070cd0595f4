//! The values of captures, and of pieces that have no action.

use super::Evaluation;
use crate::grammar::shape::{Holds, Part, ShapeForm};
use crate::script::{Table, Value, text_of};
use crate::semantics::handlers::Input;
use crate::semantics::store::lock;

impl Evaluation<'_> {
    pub fn input(&mut self, input: &Input, name: &str, index: usize, is_lazy: bool) -> Value {
        let is_many = match input {
            Input::Parameter { value, .. }
                if self.syntax.captured(index, name).into_iter().all(|piece| self.is_plain(piece)) =>
            {
                return self.variable(value, index);
            }
            Input::Capture { is_many } | Input::Parameter { is_many, .. } => *is_many,
            Input::Child(_) => false,
            Input::Variable(term) => return self.variable(term, index),
            Input::Text => return self.syntax.text(index).into(),
            Input::Node => return self.node(index).into(),
            Input::Absent => return Value::Unit,
        };
        if is_lazy {
            return self.node(index).capture(name, is_many);
        }
        self.values(self.syntax.captured(index, name), is_many)
    }

    fn values(&mut self, pieces: Vec<usize>, is_many: bool) -> Value {
        let mut values = pieces.into_iter().map(|piece| self.piece(piece));
        if is_many { values.collect() } else { values.next().unwrap_or_default() }
    }

    /// After [`Self::run_actions`]: the values of some captures of `piece`, which is the part `part`.
    pub fn captures_of_part<'n>(
        &mut self,
        piece: usize,
        part: &Part,
        names: impl Iterator<Item = &'n str>,
    ) -> Vec<Value> {
        self.copies |= part.is_written && !part.inner.is_empty();
        let value = |name: &str| {
            let (is_own, inner) =
                (part.name.as_deref() == Some(name), part.inner.iter().find(|capture| capture.name == name));
            let pieces = is_own
                .then_some(piece)
                .into_iter()
                .chain(inner.into_iter().flat_map(|_| self.syntax.captured(piece, name)));
            self.values(pieces.collect(), inner.is_some_and(|inner| inner.is_many || is_own))
        };
        names.map(value).collect()
    }

    /// Whether all that it matched were strings.
    pub fn is_plain(&self, index: usize) -> bool {
        match self.syntax.shape(index).form {
            ShapeForm::Text | ShapeForm::Absent => true,
            ShapeForm::Group | ShapeForm::Repeat => self
                .syntax
                .parts_backwards(index)
                .all(|(child, part)| part.is_none_or(|part| part.holds != Holds::Value) && self.is_plain(child)),
            _ => false,
        }
    }

    /// The value of a piece inside the node being worked on.
    #[inline(always)]
    pub(super) fn piece(&mut self, index: usize) -> Value {
        if !self.has_own_value(index) {
            return self.unplanned(index);
        }
        let inside = &mut self.stack[self.base..];
        let is_before = |(entry, _): &(u32, Value)| (*entry as usize) < index;
        let place = if inside.len() <= 2 {
            inside.first().map_or(0, |it| is_before(it).into())
        } else {
            inside.partition_point(is_before)
        };
        inside
            .get_mut(place)
            .filter(|(entry, _)| *entry as usize == index)
            .map_or(Value::Unit, |(_, value)| if self.copies { value.clone() } else { std::mem::take(value) })
    }

    pub(super) fn unplanned(&mut self, index: usize) -> Value {
        match self.syntax.shape(index).form {
            ShapeForm::Node(_) | ShapeForm::Text => self.syntax.text(index).into(),
            ShapeForm::Absent | ShapeForm::Data => Value::Unit,
            ShapeForm::Border => self.piece(index - 1),
            ShapeForm::Item => {
                lock(&self.store.upgrade().unwrap_or_default()).value(self.syntax.entries[index - 1].start)
            }
            ShapeForm::Joined => self.joined(index),
            ShapeForm::Repeat if self.syntax.entries[index].size > 1 && self.is_plain(index) => {
                self.syntax.text(index).into()
            }
            ShapeForm::Repeat => self.values(self.syntax.items(index), true),
            _ => self.sequence(index),
        }
    }

    fn joined(&mut self, index: usize) -> Value {
        let (mut work, mut values) = (vec![index], Vec::new());
        while let Some(index) = work.pop() {
            match self.syntax.shape(index).form {
                ShapeForm::Joined => work.extend(self.syntax.children_backwards(index)),
                _ => values.push(self.piece(index)),
            }
        }
        let (is_text, values) = (values.iter().all(|value| value.as_str().is_some()), Value::from(values));
        if is_text { text_of(&values).into() } else { values }
    }

    /// The value of a sequence that has no action.
    pub(super) fn sequence(&mut self, index: usize) -> Value {
        let shape = self.syntax.shape(index);
        if shape.parts.iter().any(|part| part.is_written) {
            self.copies |= self.meaning.overlaps[self.syntax.entries[index].kind as usize];
            let captures = shape.captures().into_iter().filter(|capture| capture.is_written);
            let entry = |capture: crate::grammar::shape::Capture| {
                (capture.name.as_str().into(), self.values(self.syntax.captured(index, &capture.name), capture.is_many))
            };
            return captures.map(entry).collect::<Table>().into();
        }
        let counts = |&(child, part): &(usize, Option<&Part>)| {
            part.is_some_and(|part| {
                part.holds == Holds::Value || (part.holds == Holds::Perhaps && !self.is_plain(child))
            })
        };
        let mut holders = self.syntax.parts_backwards(index).filter(counts).map(|(child, _)| child);
        let (Some(last), before) = (holders.next(), holders.next()) else {
            return self.syntax.text(index).into();
        };
        let Some(before) = before else {
            drop(holders);
            return self.piece(last);
        };
        let mut all: Vec<usize> = [last, before].into_iter().chain(holders).collect();
        all.reverse();
        self.values(all, true)
    }
}
