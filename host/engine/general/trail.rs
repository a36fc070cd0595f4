//! Trees that are built while parsing, for the captures whose values code needs.

use super::chart::{CallId, End};
use crate::engine::Parser;
use crate::grammar::shape::Kind;
use crate::text::Result;
use crate::tree::Entry;
use rustc_hash::FxHashMap;

/// What a step adds to a tree.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Event {
    None,
    Open(u32),
    Close(Kind, u32),
    /// `Close`, with the entry's start left open for another.
    Wrap(Kind, u32),
    Drop,
    Leaf(Entry),
    /// The trail of a call.
    Inner(u32),
    Begin,
    Finish,
}

/// Turns events into entries.
#[derive(Default)]
pub(super) struct Planter {
    pub entries: Vec<Entry>,
    open: Vec<(u32, usize)>,
}

/// Lists of events that share their beginnings. 0 is no list, and equal lists have equal names.
#[derive(Default)]
pub(super) struct Trails {
    links: Vec<(u32, Event)>,
    names: FxHashMap<(u32, Event), u32>,
    /// For a call and a place where it ends, the first trail to get there, and how many values are known.
    firsts: FxHashMap<(CallId, End), (u32, u64)>,
    by_value: FxHashMap<(CallId, End, Option<u32>), u32>,
    stand_ins: FxHashMap<(CallId, End), u32>,
}

impl Planter {
    pub fn plant(&mut self, event: Event) {
        match event {
            Event::Open(start) => self.open.push((start, self.entries.len())),
            Event::Close(kind, end) => [Event::Wrap(kind, end), Event::Drop].into_iter().for_each(|it| self.plant(it)),
            Event::Drop => _ = self.open.pop(),
            Event::Wrap(kind, end) => {
                let (start, first) = self.open.last().copied().unwrap_or_default();
                self.entries.push(Entry {
                    kind,
                    start: start.min(end),
                    end,
                    size: (self.entries.len() - first + 1) as u32,
                });
            }
            Event::Leaf(entry) => self.entries.push(entry),
            _ => {}
        }
    }
}

impl Trails {
    pub const EMPTY: u32 = 1;

    fn link(&self, trail: u32) -> Option<(u32, Event)> {
        self.links.get(trail.checked_sub(2)? as usize).copied()
    }

    pub fn add(&mut self, trail: u32, event: Event) -> u32 {
        if event == Event::None {
            return trail;
        }
        *self.names.entry((trail, event)).or_insert_with(|| {
            self.links.push((trail, event));
            self.links.len() as u32 + 1
        })
    }

    pub fn begin(&mut self, trail: u32) -> u32 {
        self.add(trail, Event::Begin)
    }

    /// The trail as it was before the recording that is still open.
    fn before_recording(&self, mut trail: u32) -> u32 {
        let mut finished = 0;
        while let Some((before, event)) = self.link(trail) {
            trail = before;
            match event {
                Event::Begin if finished == 0 => break,
                Event::Begin => finished -= 1,
                Event::Finish => finished += 1,
                _ => {}
            }
        }
        trail
    }

    pub fn finish(&mut self, trail: u32) -> u32 {
        if self.before_recording(trail) == 0 { 0 } else { self.add(trail, Event::Finish) }
    }

    /// The entries of the recording that is still open.
    pub fn recorded(&self, trail: u32) -> Vec<Entry> {
        self.entries(trail, self.before_recording(trail))
    }

    fn entries(&self, trail: u32, stop: u32) -> Vec<Entry> {
        let (mut events, mut work) = (Vec::new(), vec![(trail, stop)]);
        while let Some((trail, stop)) = work.pop() {
            if let Some((before, event)) = self.link(trail).filter(|_| trail != stop) {
                work.push((before, stop));
                match event {
                    Event::Inner(inner) => work.push((inner, Self::EMPTY)),
                    event => events.push(event),
                }
            }
        }
        let mut planter = Planter::default();
        events.into_iter().rev().for_each(|event| planter.plant(event));
        planter.entries
    }

    fn value(&self, parser: &mut Parser, trail: u32) -> Result<Option<u32>> {
        let entries = self.entries(trail, Self::EMPTY);
        if entries.is_empty() { Ok(None) } else { parser.checks.value_of(&entries) }
    }

    /// Readings of one call that end alike and have the same value are one to the callers. Values are
    /// only computed once there is a second reading.
    pub fn first_with_its_value(&mut self, parser: &mut Parser, call: CallId, end: End) -> Result<u32> {
        let place = End { trail: 0, ..end };
        let (first, values) = *self.firsts.entry((call, place)).or_insert((end.trail, 0));
        if first == end.trail {
            return Ok(first);
        }
        if let Some(&known) = self.stand_ins.get(&(call, end)) {
            return Ok(known);
        }
        if values == 0 {
            let value = self.value(parser, first)?;
            self.by_value.insert((call, place, value), first);
        }
        let value = self.value(parser, end.trail)?;
        let stand_in = *self.by_value.entry((call, place, value)).or_insert(end.trail);
        let values = values.max(1) + u64::from(stand_in == end.trail);
        parser.check_values(values, end.spot)?;
        self.firsts.insert((call, place), (first, values));
        self.stand_ins.insert((call, end), stand_in);
        Ok(stand_in)
    }
}
