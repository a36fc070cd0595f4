//! Expands macros wherever they match in a text, which need not parse as a whole.

use super::Meaning;
use super::evaluate::Evaluation;
use super::judge::Judge;
use super::rope::Ropes;
use super::store::Store;
use super::translate::Translation;
use super::writer::{Comments, Writer};
use crate::engine::{ByteSet, Found, Goal, Parser, Prefilter, Spot};
use crate::grammar::demand::Detail;
use crate::grammar::lowered::{RuleId, TerminalId};
use crate::grammar::main_context;
use crate::limits::{expansions_after, with_stack};
use crate::script::{Context, Thrown, throw};
use crate::text::{Edited, Error, Limit, Result, Source};
use crate::tree::Syntax;
use rustc_hash::FxHashSet;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

/// Bytes that `unit` may read in vain before it goes on from where it failed, and not from the next character.
const MOST_REREAD: usize = 1 << 20;

/// The entries of a grammar that `rewrite` uses.
pub(crate) struct Macros {
    pub rules: Vec<RuleId>,
    pub protect: Option<RuleId>,
    pub unit: Option<RuleId>,
    pub rescan: bool,
    /// Refuses a match that has several readings.
    pub must_be_unique: bool,
    /// Worked out at the first use.
    pub starts: OnceLock<Starts>,
}

/// Where it is worth trying to match.
pub(crate) struct Starts {
    /// For each macro, the bytes with which it can begin.
    of_macros: Vec<ByteSet>,
    of_protected: ByteSet,
    of_any: Prefilter,
    /// The word token, and the bytes that can stand in it.
    word: Option<(TerminalId, ByteSet)>,
}

/// A stretch of a text, and what it becomes.
type Edit = (Range<usize>, String);

struct Rewriter<'a> {
    meaning: &'a Arc<Meaning>,
    context: &'a Context,
    macros: &'a Macros,
    starts: &'a Starts,
    comments: Comments,
    /// Line comments that go at the end of a line, each after the end of the match that it stood in.
    waiting: RefCell<VecDeque<(usize, Range<usize>)>>,
}

/// The part of a text that is searched.
#[derive(Clone)]
struct Window<'a> {
    source: &'a Source,
    range: Range<usize>,
    /// Where `bof` holds.
    piece_start: usize,
    /// The matches in `source` that were withdrawn inside another. If that is withdrawn too, they are met again.
    withdrawn: &'a RefCell<FxHashSet<(RuleId, Range<usize>)>>,
    /// The macros whose expansion this is part of.
    within: &'a Within<'a>,
}

struct Within<'a> {
    /// As the `expansions` limit counts it.
    depth: u64,
    inner: Option<(RuleId, &'a Within<'a>)>,
}

impl Macros {
    /// The text with its macros expanded.
    pub fn rewrite(&self, meaning: &Arc<Meaning>, context: &Context, source: &Source) -> Result<Edited> {
        let engine = &meaning.engine;
        let starts = self.starts.get_or_init(|| Starts {
            of_macros: self.rules.iter().map(|&rule| engine.starting_bytes(rule)).collect(),
            of_protected: self.protect.map(|rule| engine.starting_bytes(rule)).unwrap_or_default(),
            of_any: Prefilter::of(engine, self.rules.iter().copied().chain(self.protect)),
            word: engine.grammar.words[0].map(|word| (word, engine.all_bytes(word))),
        });
        let (comments, waiting) = (meaning.comment_style(), RefCell::default());
        let rewriter = Rewriter { meaning, context, macros: self, starts, comments, waiting };
        let mut edited = Edited::of(source);
        let mut apply = |(range, text): Edit| {
            rewriter.place_comments(&mut edited, range.start);
            edited.replace(range, &text);
        };
        for piece in rewriter.pieces(source)? {
            let (withdrawn, within) = (&RefCell::default(), &Within { depth: 0, inner: None });
            let window = Window { source, piece_start: piece.start, range: piece, withdrawn, within };
            rewriter.search(window, &mut apply).map_err(|thrown| thrown.explain())?;
        }
        rewriter.place_comments(&mut edited, source.text().len());
        Ok(edited)
    }
}

impl Rewriter<'_> {
    fn with_parser<T>(
        &self,
        source: &Source,
        end: usize,
        start: usize,
        work: impl FnOnce(&mut Parser, &Arc<Mutex<Store>>) -> T,
    ) -> T {
        let store = Arc::default();
        let mut judge = Judge::new(self.meaning, self.context, source, &store);
        let mut parser =
            Parser::new(&self.meaning.engine, &source.text()[..end], &mut judge, self.context.meter.clone());
        (parser.start, parser.general_only, parser.detail) =
            (start, self.context.general_only, self.meaning.full_detail);
        work(&mut parser, &store)
    }

    /// Puts in the waiting comments whose line ends by `until`.
    fn place_comments(&self, edited: &mut Edited, until: usize) {
        let mut waiting = self.waiting.borrow_mut();
        if waiting.is_empty() {
            return;
        }
        let (source, from) = (edited.source().clone(), edited.passed());
        let line_end = source.text()[from..until].find(['\n', '\r']).map(|length| from + length);
        let Some(end) = line_end.or((until == source.text().len()).then_some(until)) else { return };
        let due = waiting.partition_point(|(after, _)| *after <= end);
        let texts: Vec<&str> = waiting.drain(..due).map(|(_, comment)| &source.text()[comment]).collect();
        if !texts.is_empty() {
            edited.replace(end..end, &format!(" {}", texts.join("\n")));
        }
    }

    /// Cuts the text by `unit`. What that does not match is a piece too.
    fn pieces(&self, source: &Source) -> Result<Vec<Range<usize>>> {
        let text = source.text();
        let Some(unit) = self.macros.unit else { return Ok(std::iter::once(0..text.len()).collect()) };
        self.with_parser(source, text.len(), 0, |parser, _| {
            let (mut pieces, mut cut, mut at, mut misses) = (Vec::new(), 0, 0, 0usize);
            let mut reread = 0;
            while at < text.len() {
                let spot = parser.begin(unit, at, Default::default())?;
                match self.context.parsing(|| parser.find(unit, spot, Goal::NotEmpty, false))? {
                    Some(found) => {
                        pieces.extend(
                            [cut..at, at..found.spot.pos as usize].into_iter().filter(|piece| !piece.is_empty()),
                        );
                        (cut, at, misses) = (found.spot.pos as usize, found.spot.pos as usize, 0);
                    }
                    // Each miss may have read all the rest, so after many the steps grow.
                    None => {
                        let (affordable, read) = ((1 << 30) / (text.len() - at) + 2000, parser.furthest() - at);
                        reread += read;
                        let step =
                            if reread > MOST_REREAD + 4 * at { read } else { misses.saturating_sub(affordable) * 64 };
                        at = text.ceil_char_boundary(at + 1 + step);
                        misses += 1;
                    }
                }
            }
            pieces.extend((cut < text.len()).then_some(cut..text.len()));
            Ok(pieces)
        })
    }

    /// The end of the word in whose middle `at` lies. `boundary` is no later than `at`, and in no word.
    fn word_around(&self, parser: &mut Parser, boundary: usize, at: usize) -> Result<Option<usize>> {
        let Some((word, bytes)) = self.starts.word else { return Ok(None) };
        let text = parser.text;
        let run = text.as_bytes()[boundary..at].iter().rev().take_while(|&&byte| bytes.contains(byte.into())).count();
        let mut from = text.ceil_char_boundary(at - run);
        while from < at {
            let end = parser.end_of(parser.engine.matcher(word), from, Default::default())?;
            from = end.filter(|&end| end > from).unwrap_or_else(|| text.ceil_char_boundary(from + 1));
        }
        Ok((from > at).then_some(from))
    }

    /// `at`, or the end of the word or protected text that it lies in. `from` lies in neither.
    fn past_shelter(&self, window: &Window, mut from: usize, at: usize) -> Result<usize> {
        let bytes = window.source.text().as_bytes();
        self.with_parser(window.source, bytes.len(), window.piece_start, |parser, _| {
            let mut boundary = from;
            while let Some(protect) = self.macros.protect
                && let Some(start) = (from..at).find(|&at| self.starts.of_protected.contains(bytes[at].into()))
            {
                let spot = Spot { pos: start as u32, next: start as u32, ..Spot::default() };
                let found = self.context.parsing(|| parser.find(protect, spot, Goal::NotEmpty, false))?;
                from = found.as_ref().map_or(0, |found| found.spot.pos as usize).max(start + 1);
                boundary = if found.is_some() { from } else { boundary };
            }
            Ok(if boundary >= at { boundary } else { self.word_around(parser, boundary, at)?.unwrap_or(at) })
        })
    }

    fn search(&self, window: Window, apply: &mut dyn FnMut(Edit)) -> std::result::Result<(), Thrown> {
        let bytes = &window.source.text().as_bytes()[..window.range.end];
        if self.starts.of_any.next(bytes, window.range.start).is_none() {
            return Ok(());
        }
        self.with_parser(window.source, window.range.end, window.piece_start, |parser, store| {
            let (mut at, mut boundary, mut ropes) = (window.range.start, window.range.start, Ropes::default());
            let first_terminal =
                parser.skip_text(main_context(0), window.piece_start.min(bytes.len()) as u32, 0).map_err(throw)?;
            'search: while let Some(start) = self.starts.of_any.next(bytes, at) {
                let token =
                    Some(parser.token_boundary(window.range.start, start).map_err(throw)?).filter(|&it| it > start);
                if let Some(end) = token.or(self.word_around(parser, boundary, start).map_err(throw)?) {
                    (at, boundary) = (end, end);
                    continue;
                }
                let pos = if start as u32 == first_terminal { window.piece_start.min(start) } else { start };
                let (spot, byte) =
                    (Spot { pos: pos as u32, next: start as u32, ..Spot::default() }, usize::from(bytes[start]));
                let find = |parser: &mut Parser, rule: RuleId, goal: Goal, tree: bool| {
                    let found = self.context.parsing(|| parser.find(rule, spot, goal, tree));
                    found
                        .map(|found| found.filter(|found| found.spot.pos as usize > start))
                        .map_err(|error| throw(error.or_at(&window.source.place(start..start))))
                };
                if let Some(protect) = self.macros.protect.filter(|_| self.starts.of_protected.contains(byte))
                    && let Some(found) = find(parser, protect, Goal::NotEmpty, false)?
                {
                    (at, boundary) = (found.spot.pos as usize, found.spot.pos as usize);
                    continue;
                }
                let macros = self.macros.rules.iter().zip(&self.starts.of_macros);
                for (&rule, _) in macros.filter(|(_, starts)| starts.contains(byte)) {
                    let Some(found) = find(parser, rule, Goal::NotEmpty, true)? else { continue };
                    let range =
                        (found.entries[found.entries.len() - 1].start as usize).max(start)..found.spot.pos as usize;
                    if self.macros.must_be_unique {
                        let reading = super::Reading::of(self.meaning, self.context, window.source.clone(), rule);
                        reading.refuse_ambiguous_match(parser, spot, range.end).map_err(throw)?;
                    }
                    if window.withdrawn.borrow().contains(&(rule, range.clone())) {
                        continue;
                    }
                    let Some(text) = self.replacement(&window, (rule, &found, range.clone()), store, &mut ropes)?
                    else {
                        window.withdrawn.borrow_mut().extend(window.within.inner.map(|_| (rule, range)));
                        continue;
                    };
                    (at, boundary) = (range.end, start);
                    if text != window.source.text()[range.clone()] {
                        apply((range, text));
                    }
                    continue 'search;
                }
                (at, boundary) = (start + 1, start);
            }
            Ok(())
        })
    }

    /// The window's text with its macros expanded, if there are any.
    fn expanded(&self, window: Window) -> std::result::Result<Option<String>, Thrown> {
        let (text, range) = (window.source.text(), window.range.clone());
        let (mut out, mut copied) = (None::<String>, range.start);
        let mut apply = |(range, new): Edit| {
            out.get_or_insert_default().extend([&text[copied..range.start], &new]);
            copied = range.end;
        };
        with_stack(1 << 20, || self.search(window, &mut apply))?;
        Ok(out.map(|out| out + &text[copied..range.end]))
    }

    /// What a match becomes, or `None` if its template withdraws it.
    fn replacement(
        &self,
        window: &Window,
        (rule, found, range): (RuleId, &Found, Range<usize>),
        store: &Arc<Mutex<Store>>,
        ropes: &mut Ropes,
    ) -> std::result::Result<Option<String>, Thrown> {
        let (context, source) = (self.context, window.source);
        let depth = expansions_after(window.within.depth, window.range.len());
        let within = &Within { depth, inner: Some((rule, window.within)) };
        if within.depth > context.meter.limits.expansions {
            return Err(throw(self.endless(within)));
        }
        let entries = match self.meaning.full_detail {
            Detail::Terminals => {
                let mut judge = Judge::new(self.meaning, context, source, store);
                &judge.with_comments(&found.entries, range.clone()).map_err(throw)?
            }
            _ => &found.entries,
        };
        let syntax = Syntax { source, grammar: self.meaning.grammar(), entries, parents: None };
        let filled = match self.meaning.constant_translation(&syntax, &range) {
            Some(text) => context.meter.check().map(|()| Some(text.into())).map_err(throw),
            None => self.filled(Window { range: range.clone(), within, ..window.clone() }, syntax, store, ropes),
        };
        let Some(text) = filled? else { return Ok(None) };
        if !self.macros.rescan
            || text == source.text()[range.clone()]
            || self.starts.of_any.next(text.as_bytes(), 0).is_none()
        {
            return Ok(Some(text));
        }
        // With the character before it, so that `bof` and `bol` hold only where they did.
        let is_first = source.text()[window.piece_start.min(range.start)..range.start].trim().is_empty()
            && window.piece_start <= range.start;
        let before =
            if is_first { "" } else { &source.text()[source.text().floor_char_boundary(range.start - 1)..range.start] };
        let again = Source::new("<expansion>", [before, &text].concat());
        let rescanned = self.expanded(Window {
            source: &again,
            range: before.len()..again.text().len(),
            piece_start: if is_first { 0 } else { usize::MAX },
            withdrawn: &RefCell::default(),
            within,
        });
        let rescanned = rescanned.map_err(|fault| fault.with_input(source.place(range)))?;
        Ok(Some(rescanned.unwrap_or(text)))
    }

    /// The translation of the match that is all of `window`, unless it is withdrawn.
    fn filled(
        &self,
        window: Window,
        syntax: Syntax,
        store: &Arc<Mutex<Store>>,
        ropes: &mut Ropes,
    ) -> std::result::Result<Option<String>, Thrown> {
        let (context, source, range) = (self.context, window.source, window.range.clone());
        // A capture that is all of the match would only match again.
        let mut passed = range.start..range.start;
        let mut expand = |inner: Range<usize>| {
            if inner == range || self.starts.of_any.next(&source.text().as_bytes()[..inner.end], inner.start).is_none()
            {
                return Ok(None);
            }
            let from = if passed.start <= inner.start { passed.end } else { range.start };
            passed = inner.start..self.past_shelter(&window, from, inner.start).map_err(throw)?;
            let free = passed.end.min(inner.end);
            let expanded = self.expanded(Window { range: free..inner.end, ..window.clone() })?;
            Ok(expanded.map(|text| [&source.text()[inner.start..free], &text].concat()))
        };
        ropes.shrink_to(Default::default());
        context.streams.borrow_mut().hold(false);
        let rope =
            Translation::new(Evaluation::while_parsing(self.meaning, context, syntax, store), ropes, Some(&mut expand))
                .of(range.clone());
        let emitted = context.streams.borrow_mut().release();
        let rope = match rope {
            Err(thrown) if thrown.is_rejection() => return Ok(None),
            other => other?,
        };
        emitted.iter().try_for_each(|(stream, text)| context.streams.borrow_mut().emit(stream, text)).map_err(throw)?;
        // Only an outermost match can leave a comment for the end of its line, since another may yet be withdrawn.
        let is_outermost = window.within.inner.is_some_and(|(_, outer)| outer.inner.is_none());
        let comments = if is_outermost { self.comments } else { Comments::Breaking };
        let mut writer = Writer::new(source, &context.meter, false, comments);
        context.meter.check().and_then(|()| ropes.push(rope, &mut writer)).map_err(throw)?;
        writer.finish(if is_outermost { &source.text()[range.end..] } else { "more" });
        self.waiting.borrow_mut().extend(writer.held.iter().map(|(_, it)| (range.end, it.start..it.end)));
        Ok(Some(writer.out))
    }

    fn endless(&self, within: &Within) -> Error {
        let rules = std::iter::successors(within.inner, |(_, outer)| outer.inner).take(100);
        let mut names: Vec<String> =
            rules.map(|(rule, _)| format!("`{}`", self.meaning.grammar().rule(rule).name)).collect();
        names.sort();
        names.dedup();
        Error::limit(
            Limit::Expansions,
            self.context.meter.limits.expansions,
            format!("the expansion of {} does not end", names.join(", ")),
        )
    }
}
