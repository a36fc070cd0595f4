//! Finds a place for each comment that a template leaves out.
//!
//! The rope of a piece holds every comment inside that piece. So a template only has to place those that lie in no
//! piece that it puts in. Each goes with the piece that it stood beside: next to it if that is an item of a repetition,
//! and else at the start or the end of the line, since a template may put a piece inside a word or a string.

use super::rope::{Ropes, Strand};
use super::writer::Placing;
use crate::tree::{Comment, Syntax};
use std::ops::Range;

/// A piece of the source, and the strands that it has become.
pub(super) struct Landing {
    pub source: Range<usize>,
    pub strands: Range<usize>,
    pub is_item: bool,
}

/// A template that is being filled.
#[derive(Default)]
pub(super) struct Filling {
    pub strands: Vec<Strand>,
    /// Its node has comments that must be kept. Else only `strands` is filled.
    pub keeps_comments: bool,
    pub landings: Vec<Landing>,
    /// The strands before which a line's text begins.
    line_starts: Vec<usize>,
}

/// A place in the source, and a line of what it was translated to, by which it can be found in what code has made.
pub(super) type Clue = (usize, String);

impl Filling {
    pub fn new(keeps_comments: bool) -> Self {
        Self { keeps_comments, ..Self::default() }
    }

    /// Adds text, and answers with each line's strand and where it starts in `text`.
    pub fn write(&mut self, ropes: &mut Ropes, text: &str) -> Vec<(usize, usize)> {
        let (mut lines, mut at) = (Vec::new(), 0);
        while self.keeps_comments {
            lines.push((self.strands.len(), at));
            let Some(end) = text[at..].find('\n') else { break };
            let next = text.len() - text[at + end + 1..].trim_start_matches([' ', '\t']).len();
            self.strands.push(ropes.write(&text[at..next]));
            self.line_starts.push(self.strands.len());
            at = next;
        }
        self.strands.push(ropes.write(&text[at..]));
        lines
    }

    /// Adds what code has made of some captures. `fuel` is how many bytes may still be searched.
    pub fn write_result(&mut self, ropes: &mut Ropes, text: &str, clues: Vec<Clue>, fuel: &mut usize) {
        let (lines, mut last) = (self.write(ropes, text), 0);
        for (place, line) in clues {
            if *fuel > 0 {
                let onward = text[last..].find(&line).map(|found| last + found);
                *fuel = fuel.saturating_sub(onward.map_or(text.len(), |found| found - last));
                last = onward.or_else(|| text.find(&line)).unwrap_or(last);
            }
            let strand = lines[lines.partition_point(|&(_, start)| start <= last) - 1].0;
            self.landings.push(Landing { source: place..place, strands: strand..strand + 1, is_item: false });
        }
    }

    /// Adds text that may hold some of these comments as they are written, so that they count as put in.
    pub fn write_with_comments(&mut self, ropes: &mut Ropes, mut text: &str, syntax: &Syntax, all: Vec<Comment>) {
        let mut misses = 0;
        for comment in all {
            match text.split_once(&syntax.source.text()[comment.start..comment.end]) {
                Some((before, after)) => {
                    self.write(ropes, before);
                    self.strands.push(Strand::Comment(comment.into(), Placing::InPlace));
                    (text, misses) = (after, 0);
                }
                // Each miss reads all the rest.
                None if misses > 64 => break,
                None => misses += 1,
            }
        }
        self.write(ropes, text);
    }

    /// The strands, with all the comments of `node` among them.
    pub fn finish(mut self, syntax: &Syntax, node: Range<usize>) -> Vec<Strand> {
        if !self.keeps_comments {
            return self.strands;
        }
        self.landings.sort_by_key(|it| (it.source.start, it.source.end));
        let (mut placed, mut previous, mut passed) = (Vec::new(), None::<&Landing>, node.start);
        for next in self.landings.iter().map(Some).chain([None]) {
            for comment in syntax.comments_in(passed..next.map_or(node.end, |it| it.source.start).max(passed)) {
                let (at, placing) = match (previous, next) {
                    (Some(piece), _) if comment.is_after || next.is_none() => (self.after(piece), Placing::Trailing),
                    (_, Some(piece)) => (self.before(piece), Placing::Leading),
                    _ if comment.is_after => (self.strands.len(), Placing::Trailing),
                    _ => (0, Placing::Leading),
                };
                placed.push((at, placing, comment));
            }
            if let Some(piece) = next.filter(|piece| piece.source.end >= passed) {
                (previous, passed) = (Some(piece), piece.source.end);
            }
        }
        placed.sort_by_key(|&(at, placing, _)| (at, placing == Placing::Leading));
        let (mut all, mut placed) = (Vec::new(), placed.into_iter().peekable());
        for (index, strand) in self.strands.into_iter().map(Some).chain([None]).enumerate() {
            while let Some((_, placing, comment)) = placed.next_if(|&(at, ..)| at == index) {
                all.push(Strand::Comment(comment.into(), placing));
            }
            all.extend(strand);
        }
        all
    }

    fn before(&self, piece: &Landing) -> usize {
        let earlier = &self.line_starts[..self.line_starts.partition_point(|&start| start <= piece.strands.start)];
        if piece.is_item { piece.strands.start } else { earlier.last().copied().unwrap_or(0) }
    }

    fn after(&self, piece: &Landing) -> usize {
        let later = self.line_starts.get(self.line_starts.partition_point(|&start| start < piece.strands.end));
        if piece.is_item { piece.strands.end } else { later.copied().unwrap_or(self.strands.len()) }
    }
}

/// The clues in the translation `text` of `piece`, from which these comments were left out at these offsets.
pub(super) fn clues_in(text: &str, piece: Range<usize>, comments: &[(usize, Comment)]) -> impl Iterator<Item = Clue> {
    // So much of a line tells it from others.
    const LONGEST: usize = 60;
    let ending = |at: usize| {
        let before = text[..at].trim_end();
        before[before.ceil_char_boundary(before.len().saturating_sub(LONGEST))..].rsplit('\n').next().map(str::trim)
    };
    let beginning = |at: usize| {
        let after = text[at..].trim_start();
        after[..after.floor_char_boundary(LONGEST)].lines().next().map(str::trim)
    };
    let inner = comments.iter().map(move |&(at, comment)| match comment.is_after {
        true => (comment.start, ending(at)),
        false => (comment.end, beginning(at)),
    });
    let all = [(piece.start, beginning(0))].into_iter().chain(inner).chain([(piece.end, ending(text.len()))]);
    all.map(|(place, line)| (place, line.unwrap_or_default().to_owned()))
}
