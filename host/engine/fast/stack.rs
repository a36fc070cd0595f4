//! The machine's frames. They form a tree, since an open choice may come back to a call that has returned.

use super::machine::NO_ROUTINE;
use crate::engine::Parser;
use crate::engine::program::{Pc, RoutineId};
use crate::text::Result;

/// A call, an open entry or a round.
#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    /// Always a lower index.
    pub parent: u32,
    pub resume: Pc,
    pub routine: RoutineId,
    /// The spot's `next`; for a round, its `pos`.
    pub start: u32,
    /// How many entries there were; for a round, the layout.
    pub entries: u32,
    /// Tells it from other frames that have had its place.
    pub serial: u32,
    pub locals: u32,
}

#[derive(Default)]
pub(super) struct Stack {
    /// The first stands for no frame.
    pub frames: Vec<Frame>,
    /// Frames below this are kept for the choices, and never overwritten.
    pub floor: u32,
    /// At this frame, look at the limits.
    check_at: u32,
    /// The last that was handed out.
    pub serial: u32,
}

impl Stack {
    pub fn clear(&mut self) {
        self.frames.resize(self.frames.len().max(16), Frame::default());
        self.frames[0] = Frame { routine: NO_ROUTINE, ..Frame::default() };
        (self.floor, self.check_at, self.serial) = (0, 0, 0);
    }

    /// Gives `frame` its serial, and answers with its index.
    #[inline(always)]
    pub fn push(&mut self, parser: &mut Parser, frame: Frame) -> Result<u32> {
        let index = (frame.parent + 1).max(self.floor);
        if index >= self.check_at {
            self.make_room(parser, frame.parent, frame.start, index)?;
        }
        self.serial = self.serial.wrapping_add(1);
        self.frames[index as usize] = Frame { serial: self.serial, ..frame };
        Ok(index)
    }

    #[cold]
    fn make_room(&mut self, parser: &mut Parser, top: u32, next: u32, index: u32) -> Result<()> {
        let limit = parser.meter.limits.depth;
        let mut room = limit.saturating_sub(index.into());
        if room == 0 {
            // Most frames may be open entries or kept for choices, so count the calls.
            let depth = self.chain(top).filter(|(_, frame)| frame.routine != NO_ROUTINE).count() as u64;
            if depth > limit {
                return Err(parser.too_deep(next));
            }
            room = (limit - depth).max(depth / 16).max(1);
        }
        if index as usize >= self.frames.len() {
            parser.meter.check()?;
            self.frames.resize(index as usize + index as usize / 2, Frame::default());
        }
        self.check_at = (u64::from(index) + room).min(self.frames.len() as u64) as u32;
        Ok(())
    }

    /// The frame at `top` and those around it, inside out.
    pub fn chain(&self, top: u32) -> impl Iterator<Item = (u32, &Frame)> {
        let indexes = std::iter::successors(Some(top), |&index| Some(self.frames[index as usize].parent));
        indexes.take_while(|&index| index != 0).map(|index| (index, &self.frames[index as usize]))
    }
}
