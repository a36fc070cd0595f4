//! What one step does to one descriptor.

use super::chart::{CallId, CallKey, Chart, End};
use super::trail::{Event, Trails};
use crate::engine::program::{Arguments, Key, Pc, Program, Step, Viable};
use crate::engine::{Parser, Pattern, Spot, Variables};
use crate::grammar::lowered::SiteId;
use crate::grammar::shape::{ERROR, Kind, TEXT};
use crate::text::Result;
use crate::tree::Entry;

/// GLL's unit of work: a reading, part of the way through one call.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Descriptor {
    pub pc: Pc,
    pub call: CallId,
    pub spot: Spot,
    /// The calls that may be part of a cycle and span all that it has matched so far.
    pub chain: u32,
    /// Its tree so far, while a capture is recorded.
    pub trail: u32,
    /// The present round has consumed nothing yet.
    pub is_fresh: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Move {
    Go(Descriptor, Event),
    Call(CallKey),
    Return(End),
}

/// In [`Chart::endless`], for the end of a call.
pub(super) const RETURNED: Pc = Pc::MAX;

fn is_further(after: Spot, before: Spot) -> bool {
    (after.pos, after.layout) != (before.pos, before.layout)
}

fn with_locals(spot: Spot, locals: u32) -> Spot {
    Spot { variables: Variables { locals, ..spot.variables }, ..spot }
}

impl Chart {
    pub(super) fn first_descriptor(&self, program: &Program, call: CallId) -> Descriptor {
        let key = self.gss[call as usize].key;
        let trail = if key.is_valued { Trails::EMPTY } else { 0 };
        Descriptor { pc: program.routine(key.routine).entry, call, spot: key.spot, chain: 0, trail, is_fresh: false }
    }

    fn moved(&mut self, descriptor: Descriptor, pc: Pc, spot: Spot, event: Event) -> Move {
        let trail = if descriptor.trail == 0 { 0 } else { self.trails.add(descriptor.trail, event) };
        let stays = !is_further(spot, descriptor.spot);
        Move::Go(
            Descriptor {
                pc,
                call: descriptor.call,
                spot,
                chain: if stays { descriptor.chain } else { 0 },
                trail,
                is_fresh: descriptor.is_fresh && stays,
            },
            event,
        )
    }

    fn leaf(&mut self, descriptor: Descriptor, pc: Pc, kind: Option<Kind>, after: Option<Spot>) -> Option<Move> {
        let event = |after: Spot| {
            kind.map_or(Event::None, |kind| Event::Leaf(Entry::leaf(kind, descriptor.spot.ahead(), after.pos)))
        };
        after.map(|after| self.moved(descriptor, pc, after, event(after)))
    }

    fn ask(
        &mut self,
        parser: &mut Parser,
        site: SiteId,
        descriptor: Descriptor,
        trail: u32,
    ) -> Result<Option<Variables>> {
        let key = (descriptor.pc, descriptor.spot, trail);
        if let Some(&known) = self.answers.get(&key) {
            return Ok(known);
        }
        let entries = if trail == 0 { vec![] } else { self.trails.recorded(trail) };
        parser.checks.forget_after(0);
        let answer = parser.ask(site, descriptor.spot, &entries)?;
        parser.checks.forget_after(0);
        self.answers.insert(key, answer);
        Ok(answer)
    }

    /// Adds the moves from `descriptor`, in order of preference.
    pub(super) fn advance(
        &mut self,
        parser: &mut Parser,
        program: &Program,
        descriptor: Descriptor,
        moves: &mut Vec<Move>,
    ) -> Result<()> {
        let (state, spot) = (program.state(descriptor.pc), descriptor.spot);
        let (next, is_valued) = (state.next, descriptor.trail != 0);
        let is_viable = |parser: &Parser, pc: Pc| {
            let fits = match &program.viable {
                Viable::Bytes(sets) => sets[pc as usize].contains(parser.byte_at(spot.next)),
                Viable::Kinds(unit, sets) => {
                    sets[pc as usize][parser.lexemes[*unit as usize].at(spot.next).kind as usize]
                }
            };
            fits || parser.failure.watches(spot)
        };
        let plain = |descriptor: Descriptor| Some(Move::Go(Descriptor { pc: next, ..descriptor }, Event::None));
        let only = match state.step {
            Step::Choice { ref options, .. } => {
                moves.extend(
                    options
                        .iter()
                        .filter(|&&pc| is_viable(parser, pc))
                        .map(|&pc| Move::Go(Descriptor { pc, ..descriptor }, Event::None)),
                );
                None
            }
            Step::Match { terminal, context, kind } => {
                self.leaf(descriptor, next, kind, parser.take(terminal, context, spot)?)
            }
            Step::Call { .. } | Step::Return if !is_viable(parser, descriptor.pc) => None,
            Step::Call { routine, arguments, bridge } => {
                let given = match arguments {
                    Arguments::From(site) => self
                        .ask(parser, site, descriptor, 0)?
                        .map(|variables| (Arguments::Shared, Spot { variables, ..spot })),
                    other => Some((other, spot)),
                };
                let inside =
                    given.map(|(arguments, spot)| parser.entering(arguments, bridge, spot)).transpose()?.flatten();
                inside.map(|spot| Move::Call(CallKey { routine, spot, is_valued }))
            }
            Step::Return | Step::Accept => self.returned(parser, program, descriptor)?.map(Move::Return),
            Step::Open => Some(self.moved(descriptor, next, spot, Event::Open(spot.ahead()))),
            Step::Close(kind) => Some(self.moved(descriptor, next, spot, Event::Close(kind, spot.pos))),
            Step::Wrap(kind) => Some(self.moved(descriptor, next, spot, Event::Wrap(kind, spot.pos))),
            Step::Drop => Some(self.moved(descriptor, next, spot, Event::Drop)),
            Step::Round => plain(Descriptor { is_fresh: true, ..descriptor }),
            Step::Progress if descriptor.is_fresh => {
                if parser.engine.grammar.units[0].definition.counts_empty_rounds {
                    self.endless.insert((descriptor.call, next, spot.pos));
                }
                None
            }
            Step::Progress => plain(descriptor),
            Step::Check(site) | Step::Bind(site) => {
                let trail = if matches!(state.step, Step::Bind(_)) { descriptor.trail } else { 0 };
                self.ask(parser, site, descriptor, trail)?
                    .and_then(|variables| plain(Descriptor { spot: Spot { variables, ..spot }, ..descriptor }))
            }
            Step::Record => plain(Descriptor { trail: self.trails.begin(descriptor.trail), ..descriptor }),
            Step::Unrecord => plain(Descriptor { trail: self.trails.finish(descriptor.trail), ..descriptor }),
            Step::Keep => Some(self.moved(
                descriptor,
                next,
                spot,
                Event::Leaf(Entry::data(spot.variables.locals, spot.variables.state)),
            )),
            Step::Each(site) => {
                if let Some(Pattern::Array(values)) =
                    self.ask(parser, site, descriptor, 0)?.map(|value| parser.checks.inspect(value.locals))
                {
                    moves.extend(
                        values
                            .iter()
                            .map(|&value| self.moved(descriptor, next, spot, Event::Leaf(Entry::data(value, 0)))),
                    );
                }
                None
            }
            Step::Dynamic { site, routine, .. } => self
                .ask(parser, site, descriptor, 0)?
                .map(|variables| Move::Call(CallKey { routine, spot: Spot { variables, ..spot }, is_valued })),
            Step::Dispatch { context, pair } => match parser.checks.inspect(spot.variables.locals) {
                Pattern::Text(text) => self.leaf(
                    descriptor,
                    next,
                    program.has_marks.then_some(TEXT),
                    parser.take_text(&text, context, spot)?,
                ),
                Pattern::Integer(number) => self.leaf(
                    descriptor,
                    next,
                    program.has_marks.then_some(TEXT),
                    parser.take_text(&number.to_string(), context, spot)?,
                ),
                Pattern::Array(values) => {
                    let distinct = values.iter().scan(rustc_hash::FxHashSet::default(), |seen, &value| {
                        Some(seen.insert(value).then_some(value))
                    });
                    moves.extend(distinct.flatten().map(|value| {
                        Move::Go(Descriptor { spot: with_locals(spot, value), ..descriptor }, Event::None)
                    }));
                    None
                }
                Pattern::Rule { rule, locals } => {
                    let grammar = &parser.engine.grammar;
                    let bridge = grammar.crosses(context, rule).then(|| (grammar.rule(rule).context, context));
                    let routine = program.routine_ids.get(&Key { via_value: true, ..Key::of(rule) });
                    let inside = parser.entering(Arguments::Shared, bridge, with_locals(spot, locals))?;
                    routine.zip(inside).map(|(&routine, spot)| Move::Call(CallKey { routine, spot, is_valued }))
                }
                Pattern::Pair(..) => Some(Move::Go(Descriptor { pc: pair, ..descriptor }, Event::None)),
                Pattern::Other => None,
            },
            Step::Half { is_first } => match parser.checks.inspect(spot.variables.locals) {
                Pattern::Pair(first, second) => Some(Move::Call(CallKey {
                    routine: state.routine,
                    spot: with_locals(spot, if is_first { first } else { second }),
                    is_valued,
                })),
                _ => None,
            },
            Step::Expect { terminal, empty } if parser.failure.watches(spot) => {
                parser.failure.expect(terminal, spot);
                Some(Move::Go(Descriptor { pc: empty, ..descriptor }, Event::None))
            }
            Step::Patch(rule) => self.leaf(descriptor, next, Some(ERROR), parser.patch(rule, spot)?),
            ref step => self.leaf(descriptor, next, None, parser.plain_step(step, spot)?),
        };
        moves.extend(only);
        Ok(())
    }

    /// The end at which `descriptor` leaves its call, unless the call would be inside itself over the same text.
    fn returned(&mut self, parser: &mut Parser, program: &Program, descriptor: Descriptor) -> Result<Option<End>> {
        let key = self.gss[descriptor.call as usize].key;
        let Key { rule, via_value, .. } = program.routine(key.routine).key;
        let mut end = End { spot: with_locals(descriptor.spot, 0), chain: descriptor.chain, trail: descriptor.trail };
        let is_tracked = via_value || parser.engine.grammar.analysis.cyclic[rule as usize];
        if key.routine != 0 && (is_tracked || descriptor.chain != 0) {
            let own = (rule, key.spot.variables.locals);
            if self.chains.members(descriptor.chain).contains(&own) {
                self.endless.insert((descriptor.call, RETURNED, descriptor.spot.pos));
                return Ok(None);
            }
            if is_tracked {
                end.chain = self.chains.with(descriptor.chain, &[own]);
            }
        }
        if descriptor.trail != 0 {
            end.trail = self.trails.first_with_its_value(parser, descriptor.call, end)?;
        }
        Ok(Some(end))
    }

    /// `descriptor`, which stands at a call, after the callee has ended at `end`.
    #[inline]
    pub(super) fn resume(
        &mut self,
        parser: &mut Parser,
        program: &Program,
        descriptor: Descriptor,
        end: End,
    ) -> Result<Descriptor> {
        let (state, mut spot) = (program.state(descriptor.pc), with_locals(end.spot, descriptor.spot.variables.locals));
        if let Step::Call { bridge: Some((_, outer)), .. } | Step::Dispatch { context: outer, .. } = state.step {
            spot = parser.leave(outer, descriptor.spot.next, spot)?;
        }
        let stays = !is_further(spot, descriptor.spot);
        let chain = match end.chain {
            0 if stays => descriptor.chain,
            0 => 0,
            _ => match (is_further(descriptor.spot, self.gss[descriptor.call as usize].key.spot), stays) {
                (true, true) => descriptor.chain,
                (true, false) => 0,
                (false, true) => {
                    let more = self.chains.members(end.chain).to_vec();
                    self.chains.with(descriptor.chain, &more)
                }
                (false, false) => end.chain,
            },
        };
        let trail = if descriptor.trail == 0 { 0 } else { self.trails.add(descriptor.trail, Event::Inner(end.trail)) };
        Ok(Descriptor {
            pc: state.next,
            call: descriptor.call,
            spot,
            chain,
            trail,
            is_fresh: descriptor.is_fresh && stays,
        })
    }
}
