//! The syntax of regexes: that of the `regex` crate, with lookahead, lookbehind and backreferences.

use super::CharSet;
use regex_syntax::ast::ErrorKind;
use regex_syntax::hir::{Class, Hir, HirKind, Look};
use std::ops::Range;

/// A regex may come to this many characters and forks when its counts are written out.
const LARGEST: u64 = 1_000_000;
/// The pattern is read once more for each.
const MOST_LOOKAROUNDS: usize = 1_000;
/// Begins the names of the groups that stand in for lookarounds.
const STAND_IN: &str = "_.look.";

#[derive(Debug)]
pub(crate) enum Regex {
    Text(String),
    Class(CharSet),
    /// `^`, `\b` and the like.
    Anchor(Look),
    Lookaround {
        item: Box<Regex>,
        is_behind: bool,
        negative: bool,
    },
    /// Notes the place, for a group that is referred to: its start in an even slot, and its end in the next.
    Save(u32),
    /// Matches again what the group in this slot has.
    Again {
        slot: u32,
        any_case: bool,
    },
    Sequence(Vec<Regex>),
    /// In order of preference.
    Choice(Vec<Regex>),
    Repeat {
        item: Box<Regex>,
        min: u32,
        max: Option<u32>,
        lazy: bool,
    },
}

/// What is wrong with a pattern.
#[derive(Debug)]
pub(crate) struct Flaw {
    pub why: String,
    pub span: Range<usize>,
}

/// A lookaround's opening or a backreference, which was replaced by a named group.
struct StandIn {
    /// Where the new text ends.
    end: usize,
    growth: usize,
    /// Tells a backreference, to the group of this number.
    group: Option<u32>,
    is_behind: bool,
    negative: bool,
}

impl Regex {
    /// `regex-syntax` refuses a lookaround, but says where it opens. So each is replaced by a group that it can read.
    pub fn read(pattern: &str) -> Result<Self, Flaw> {
        let (mut text, mut stand_ins) = (pattern.to_owned(), Vec::<StandIn>::new());
        let whole = |why: String| Flaw { why, span: 0..pattern.len() };
        loop {
            let (why, span, kind) = match regex_syntax::parse(&text) {
                Ok(hir) => {
                    let mut groups = 0;
                    let regex = Self::of(&hir, &stand_ins, &mut groups);
                    if let Some(group) = stand_ins.iter().filter_map(|it| it.group).find(|&it| it > groups) {
                        return Err(whole(format!("there is no group {group}")));
                    }
                    let too_large = || whole(format!("it comes to more than {LARGEST} items when written out"));
                    return if regex.size() > LARGEST { Err(too_large()) } else { Ok(regex) };
                }
                Err(regex_syntax::Error::Parse(it)) => (it.kind().to_string(), *it.span(), Some(it.kind().clone())),
                Err(regex_syntax::Error::Translate(it)) => (it.kind().to_string(), *it.span(), None),
                Err(other) => return Err(whole(other.to_string())),
            };
            let span = span.start.offset..span.end.offset;
            let is_reference = kind == Some(ErrorKind::UnsupportedBackreference)
                && !text[span.end..].starts_with(|c: char| c.is_ascii_digit());
            let group = text[span.clone()].strip_prefix('\\').and_then(|it| it.parse().ok());
            let group = group.filter(|&group| is_reference && group > 0);
            if kind != Some(ErrorKind::UnsupportedLookAround) && group.is_none() {
                let as_written =
                    |at: usize| at - stand_ins.iter().filter(|it| it.end <= at).map(|it| it.growth).sum::<usize>();
                let is_other = kind == Some(ErrorKind::UnsupportedBackreference);
                let why = if is_other { r"a backreference is one of \1 to \9".into() } else { why };
                return Err(Flaw { why, span: as_written(span.start)..as_written(span.end) });
            }
            if stand_ins.len() == MOST_LOOKAROUNDS {
                return Err(whole(format!(
                    "it has more than {MOST_LOOKAROUNDS} lookaheads, lookbehinds and backreferences"
                )));
            }
            // The letter shows whether any letter case will do there.
            let rest = if group.is_some() { "a)" } else { "" };
            let (old, new) = (&text[span.clone()], format!("(?<{STAND_IN}{}>{rest}", stand_ins.len()));
            let (is_behind, negative) = (old.contains('<'), old.ends_with('!'));
            let growth = new.len().saturating_sub(old.len());
            stand_ins.push(StandIn { end: span.start + new.len(), growth, group, is_behind, negative });
            text.replace_range(span, &new);
        }
    }

    /// For a pattern that has been read before. Any other matches nothing.
    pub fn known(pattern: &str) -> Self {
        Self::read(pattern).unwrap_or(Self::Choice(vec![]))
    }

    /// `groups` counts those that were written.
    fn of(hir: &Hir, stand_ins: &[StandIn], groups: &mut u32) -> Self {
        let mut all = |items: &[Hir]| items.iter().map(|item| Self::of(item, stand_ins, groups)).collect();
        match hir.kind() {
            HirKind::Empty => Self::Sequence(vec![]),
            // The reader lets through only what matches whole characters.
            HirKind::Literal(bytes) => Self::Text(String::from_utf8_lossy(&bytes.0).into()),
            HirKind::Class(Class::Unicode(class)) => Self::Class(class.into()),
            HirKind::Class(Class::Bytes(class)) => {
                Self::Class(class.to_unicode_class().as_ref().map(CharSet::from).unwrap_or_default())
            }
            HirKind::Look(look) => Self::Anchor(*look),
            HirKind::Repetition(it) => Self::Repeat {
                item: Self::of(&it.sub, stand_ins, groups).into(),
                min: it.min,
                max: it.max,
                lazy: !it.greedy,
            },
            HirKind::Capture(group) => {
                let number = group.name.as_ref().and_then(|name| name.strip_prefix(STAND_IN)?.parse::<usize>().ok());
                *groups += u32::from(number.is_none());
                let (own, item) = (*groups, Self::of(&group.sub, stand_ins, groups));
                match number.and_then(|number| stand_ins.get(number)) {
                    Some(&StandIn { group: Some(group), .. }) => {
                        Self::Again { slot: 2 * (group - 1), any_case: matches!(item, Self::Class(_)) }
                    }
                    None if stand_ins.iter().any(|it| it.group == Some(own)) => {
                        Self::Sequence(vec![Self::Save(2 * own - 2), item, Self::Save(2 * own - 1)])
                    }
                    Some(&StandIn { is_behind, negative, .. }) => {
                        Self::Lookaround { item: item.into(), is_behind, negative }
                    }
                    None => item,
                }
            }
            HirKind::Concat(items) => Self::Sequence(all(items)),
            HirKind::Alternation(items) => Self::Choice(all(items)),
        }
    }

    fn children(&self) -> &[Self] {
        match self {
            Self::Sequence(items) | Self::Choice(items) => items,
            Self::Lookaround { item, .. } | Self::Repeat { item, .. } => std::slice::from_ref(item),
            _ => &[],
        }
    }

    fn size(&self) -> u64 {
        let inside = self.children().iter().map(Self::size).fold(1, u64::saturating_add);
        match self {
            Self::Text(text) => text.chars().count() as u64,
            Self::Repeat { min, max, .. } => {
                let forks = max.map_or(1, |max| max - min);
                (inside - 1).saturating_mul(max.unwrap_or(*min).max(1).into()).saturating_add(forks.into())
            }
            _ => inside,
        }
    }

    /// Whether it, or something inside it, passes `test`.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.any(test))
    }

    pub fn may_be_empty(&self) -> bool {
        match self {
            Self::Text(_) | Self::Class(_) => false,
            Self::Anchor(_) | Self::Lookaround { .. } | Self::Repeat { min: 0, .. } => true,
            Self::Choice(items) => items.iter().any(Self::may_be_empty),
            _ => self.children().iter().all(Self::may_be_empty),
        }
    }

    /// The fewest and the most characters of a match. `u64::MAX` stands for any number.
    pub fn width(&self) -> (u64, u64) {
        let inside = self.children().iter().map(Self::width);
        match self {
            Self::Text(text) => (text.chars().count() as u64, text.chars().count() as u64),
            Self::Class(_) => (1, 1),
            Self::Lookaround { .. } => (0, 0),
            Self::Again { .. } => (0, u64::MAX),
            Self::Choice(_) => inside.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default(),
            Self::Repeat { item, min, max, .. } => {
                let (fewest, most) = item.width();
                (fewest.saturating_mul((*min).into()), most.saturating_mul(max.map_or(u64::MAX, u64::from)))
            }
            _ => inside.fold((0, 0), |a, b| (a.0.saturating_add(b.0), a.1.saturating_add(b.1))),
        }
    }

    /// The characters with which a match can begin, or more.
    pub fn first(&self) -> CharSet {
        let items = match self {
            Self::Text(text) => return CharSet::of(text.chars().take(1).map(|c| (c, c))),
            Self::Class(set) => return set.clone(),
            Self::Again { .. } => return CharSet::any(),
            Self::Lookaround { .. } => &[],
            Self::Sequence(items) => items.split_inclusive(|item| !item.may_be_empty()).next().unwrap_or_default(),
            _ => self.children(),
        };
        items.iter().fold(CharSet::default(), |all, item| all.union(&item.first()))
    }

    /// The characters that it matches, if it always matches exactly one.
    pub fn one_character(&self) -> Option<CharSet> {
        match self {
            Self::Text(text) if text.chars().nth(1).is_some() => None,
            Self::Text(_) | Self::Class(_) => Some(self.first()),
            Self::Choice(items) => items.iter().all(|item| item.one_character().is_some()).then(|| self.first()),
            _ => None,
        }
    }
}
