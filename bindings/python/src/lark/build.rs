//! Makes tokens and trees on a stack, as Lark's LALR parser does.

use super::class::{PausedCollector, list_from};
use super::{LarkPlan, Production, Step};
use crate::python::call;
use crate::run::give_way;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyInt, PyString, PyTuple};

const STEPS_IN_A_TURN: usize = 1 << 14;

#[derive(Clone, Copy)]
struct Position {
    index: u32,
    line: u32,
    column: u32,
}

type Extent = (Position, Position);

/// What `propagate_positions` needs to know of a child.
#[derive(Clone, Copy, Default)]
struct Placed {
    extent: Option<Extent>,
    /// Of a value that it has left on the stack.
    sort: Option<Sort>,
}

#[derive(Clone, Copy)]
enum Sort {
    Token(Extent),
    Tree { has_meta: bool },
}

struct Builder<'a, 'py> {
    py: Python<'py>,
    plan: &'a LarkPlan,
    text: &'a str,
    /// How far the text has been counted.
    counted: (usize, Position),
    /// Many tokens share the number of their line.
    line: (u32, Bound<'py, PyAny>),
    /// The values that have no parent yet. Those of an inlined production just stay.
    stack: Vec<Bound<'py, PyAny>>,
    /// For each symbol that has no parent yet, where its values begin.
    bases: Vec<usize>,
    /// For each of those too, if positions are wanted.
    places: Vec<Placed>,
    no_arguments: Bound<'py, PyTuple>,
}

pub fn value<'py>(py: Python<'py>, plan: &LarkPlan, text: &str, steps: &[Step]) -> PyResult<Bound<'py, PyAny>> {
    let _paused = plan.is_plain.then(|| PausedCollector::new(py));
    let (counted, line) = ((0, Position { index: 0, line: 1, column: 1 }), (1, int(py, 1)));
    let (stack, bases, places, no_arguments) = (vec![], vec![], vec![], PyTuple::empty(py));
    let mut builder = Builder { py, plan, text, counted, line, stack, bases, places, no_arguments };
    for (left, step) in steps.iter().enumerate().rev() {
        if step.is_token {
            builder.shift(step)?;
        } else {
            builder.reduce(&plan.productions[step.number as usize], left == 0)?;
        }
        (0..step.symbol.placeholders_after).for_each(|_| builder.stack.push(py.None().into_bound(py)));
        if left % STEPS_IN_A_TURN == STEPS_IN_A_TURN - 1 {
            give_way(py)?;
        }
    }
    debug_assert_eq!(builder.stack.len(), 1);
    Ok(builder.stack.swap_remove(0))
}

fn int(py: Python<'_>, number: u32) -> Bound<'_, PyAny> {
    PyInt::new(py, number).into_any()
}

impl<'py> Builder<'_, 'py> {
    /// Offsets come in order. Only `\n` ends a line, as in Lark.
    fn position(&mut self, offset: usize) -> Position {
        let (counted, mut at) = self.counted;
        for &byte in &self.text.as_bytes()[counted..offset] {
            let is_first = u32::from(byte & 0xC0 != 0x80);
            (at.index, at.column) = (at.index + is_first, at.column + is_first);
            if byte == b'\n' {
                (at.line, at.column) = (at.line + 1, 1);
            }
        }
        self.counted = (offset, at);
        at
    }

    #[inline]
    fn numbers(&mut self, at: Position) -> [Bound<'py, PyAny>; 3] {
        if self.line.0 != at.line {
            self.line = (at.line, int(self.py, at.line));
        }
        [int(self.py, at.index), self.line.1.clone(), int(self.py, at.column)]
    }

    fn shift(&mut self, step: &Step) -> PyResult<()> {
        let (py, terminal) = (self.py, &self.plan.terminals[step.number as usize]);
        self.bases.push(self.stack.len());
        let is_made = step.symbol.is_kept || terminal.callback.is_some();
        if !is_made && !self.plan.has_positions {
            return Ok(());
        }
        let (text, start) = (&self.text[step.start as usize..step.end as usize], self.position(step.start as usize));
        let end = if self.plan.ends_on_last_character && text.ends_with('\n') {
            let last = self.position(step.end as usize - 1);
            Position { index: last.index + 1, column: last.column + 1, ..last }
        } else {
            self.position(step.end as usize)
        };
        if self.plan.has_positions {
            self.places.push(Placed {
                extent: Some((start, end)),
                sort: step.symbol.is_kept.then_some(Sort::Token((start, end))),
            });
        }
        if is_made {
            let (name, value) = (terminal.name.bind(py).clone(), PyString::new(py, text).into_any());
            let ([index, line, column], [end_index, end_line, end_column]) = (self.numbers(start), self.numbers(end));
            let arguments = (&value,).into_pyobject(py)?;
            let mut token = self
                .plan
                .token
                .make(&arguments, [name, value, index, line, column, end_index, end_line, end_column])?;
            if let Some(callback) = &terminal.callback {
                token = call(callback.bind(py), (token,))?;
            }
            if step.symbol.is_kept {
                self.stack.push(token);
            }
        }
        Ok(())
    }

    fn reduce(&mut self, production: &Production, is_root: bool) -> PyResult<()> {
        let (py, first) = (self.py, self.bases.len() - production.symbols.len());
        let base = self.bases.get(first).copied().unwrap_or(self.stack.len());
        self.bases.truncate(first);
        self.bases.push(base);
        (0..production.placeholders_first).for_each(|_| self.stack.insert(base, py.None().into_bound(py)));

        let is_inlined = production.is_inlined && !is_root;
        let stays = if is_inlined {
            production.callback.is_none()
        } else {
            production.is_inlined_alone && self.stack.len() == base + 1
        };
        if !stays {
            let children = list_from(py, &mut self.stack, base)?;
            let value = match &production.callback {
                Some(callback) => call(callback.bind(py), (children,))?,
                None => {
                    let attributes = [production.data.bind(py).clone(), children, py.None().into_bound(py)];
                    self.plan.tree.make(&self.no_arguments, attributes)?
                }
            };
            if is_inlined {
                self.stack.extend(value.getattr(intern!(py, "children"))?.extract::<Vec<_>>()?);
            } else {
                self.stack.push(value);
            }
        }
        if self.plan.has_positions {
            let whole = self.places.drain(first..).fold(Placed::default(), |whole, child| Placed {
                extent: whole
                    .extent
                    .zip(child.extent)
                    .map(|(one, next)| (one.0, next.1))
                    .or(whole.extent)
                    .or(child.extent),
                sort: whole.sort.or(child.sort),
            });
            let whole = if stays { whole } else { Placed { sort: Some(Sort::Tree { has_meta: false }), ..whole } };
            let placed = if is_inlined { whole } else { self.place(whole)? };
            self.places.push(placed);
        }
        Ok(())
    }

    /// Gives the value on top of the stack its `meta`, and answers with what its parent sees. Lark has nowhere to note
    /// what stood around a token that has taken a rule's place, so that is lost here too.
    fn place(&mut self, whole: Placed) -> PyResult<Placed> {
        let (py, (start, end), has_meta) = match (whole.extent, whole.sort) {
            (Some(extent), Some(Sort::Tree { has_meta })) => (self.py, extent, has_meta),
            (_, Some(Sort::Token(own))) => return Ok(Placed { extent: Some(own), ..whole }),
            _ => return Ok(Placed { extent: None, ..whole }),
        };
        let ([index, line, column], [end_index, end_line, end_column]) = (self.numbers(start), self.numbers(end));
        let tree = &self.stack[self.stack.len() - 1];
        let meta = if has_meta {
            tree.getattr(intern!(py, "_meta"))?
        } else {
            let attributes =
                [PyBool::new(py, false).as_any(), &index, &line, &column, &end_index, &end_line, &end_column]
                    .map(Bound::clone);
            let meta = self.plan.meta.make(&self.no_arguments, attributes)?;
            tree.setattr(intern!(py, "_meta"), &meta).map(|()| meta)?
        };
        meta.setattr(intern!(py, "container_start_pos"), index)?;
        meta.setattr(intern!(py, "container_line"), line)?;
        meta.setattr(intern!(py, "container_column"), column)?;
        meta.setattr(intern!(py, "container_end_pos"), end_index)?;
        meta.setattr(intern!(py, "container_end_line"), end_line)?;
        meta.setattr(intern!(py, "container_end_column"), end_column)?;
        Ok(Placed { sort: Some(Sort::Tree { has_meta: true }), ..whole })
    }
}
