//! Text that is put together without being copied, so that a translation takes linear time.

use super::writer::{Placing, Writer};
use crate::text::Result;
use crate::tree::Comment;
use std::ops::Range;

/// Bytes of copies that are not worth dropping.
const SPARE: u64 = 1 << 12;

/// A text, by the range of its parts.
#[derive(Clone, Copy, Default)]
pub(super) struct Rope {
    first: u32,
    end: u32,
    /// Without indentation.
    pub length: u64,
}

#[derive(Clone)]
pub(super) enum Strand {
    /// Copied from the source.
    Source(Range<usize>),
    /// A range of the text that was written.
    Written(Range<usize>),
    Inner(Rope),
    /// Until the matching `Outdent`, each line begins with this range of the text that was written.
    Indent(Range<usize>),
    Outdent,
    /// Only the first strand for a comment writes it.
    Comment(Box<Comment>, Placing),
}

/// How much there is.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    strands: usize,
    written: usize,
}

#[derive(Default)]
pub(super) struct Ropes {
    strands: Vec<Strand>,
    written: String,
}

impl Ropes {
    pub fn extent(&self) -> Extent {
        Extent { strands: self.strands.len(), written: self.written.len() }
    }

    /// Drops all that was made since.
    pub fn shrink_to(&mut self, extent: Extent) {
        self.strands.truncate(extent.strands);
        self.written.truncate(extent.written);
    }

    /// Whether most of what was made `since` is copies that `rope` does not need.
    pub fn is_wasteful(&self, rope: Rope, since: Extent) -> bool {
        (self.written.len() - since.written) as u64 > rope.length.saturating_mul(4).saturating_add(SPARE)
    }

    pub fn store(&mut self, text: impl FnOnce(&mut String)) -> Range<usize> {
        let start = self.written.len();
        text(&mut self.written);
        start..self.written.len()
    }

    pub fn write(&mut self, text: &str) -> Strand {
        Strand::Written(self.store(|out| out.push_str(text)))
    }

    pub fn join(&mut self, strands: impl IntoIterator<Item = Strand>) -> Rope {
        let (first, mut length) = (self.strands.len() as u32, 0u64);
        for strand in strands {
            let (more, is_needed) = match &strand {
                Strand::Source(range) | Strand::Written(range) => (range.len() as u64, !range.is_empty()),
                Strand::Inner(rope) => (rope.length, rope.length > 0),
                Strand::Indent(_) | Strand::Outdent => (0, true),
                Strand::Comment(comment, _) => ((comment.end - comment.start) as u64, true),
            };
            length = length.saturating_add(more);
            self.strands.extend(is_needed.then_some(strand));
        }
        Rope { first, end: self.strands.len() as u32, length }
    }

    pub fn push(&self, rope: Rope, writer: &mut Writer) -> Result<()> {
        writer.reserve(rope.length)?;
        let (mut rest, mut outer) = (rope.first..rope.end, Vec::new());
        loop {
            match rest.next().map(|index| &self.strands[index as usize]) {
                Some(Strand::Source(range)) => writer.copy(range.clone())?,
                Some(Strand::Written(range)) => writer.write(&self.written[range.clone()])?,
                Some(Strand::Inner(inner)) => outer.push(std::mem::replace(&mut rest, inner.first..inner.end)),
                Some(Strand::Indent(prefix)) => writer.indent(&self.written[prefix.clone()]),
                Some(Strand::Outdent) => writer.outdent(),
                Some(Strand::Comment(comment, placing)) => writer.comment(**comment, *placing)?,
                None if let Some(around) = outer.pop() => rest = around,
                None => return Ok(()),
            }
        }
    }
}
