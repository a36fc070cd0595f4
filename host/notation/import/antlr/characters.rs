//! ANTLR's literals and sets of characters.

use crate::grammar::CharSet;
use crate::notation::import::scanner::Scanner;
use crate::text::Result;

/// Reads what follows a backslash. Each of `plain` stands for itself. The answer may be a surrogate.
fn escape(scanner: &mut Scanner, plain: &str) -> Result<u32> {
    let start = scanner.at - 1;
    let digits = match scanner.next() {
        Some(c) if plain.contains(c) => return Ok(c.into()),
        Some(c) if let Some(index) = "btnfr".find(c) => return Ok([8, 9, 10, 12, 13][index]),
        Some('u') if scanner.eat("{") => {
            Some(scanner.take_while(|c| c.is_ascii_hexdigit())).filter(|_| scanner.eat("}"))
        }
        Some('u') => {
            scanner.rest().get(..4).filter(|it| it.bytes().all(|it| it.is_ascii_hexdigit()) && scanner.eat(it))
        }
        _ => None,
    };
    let code = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok()).filter(|&code| code <= char::MAX.into());
    code.ok_or_else(|| scanner.error_since(start, "there is no such escape"))
}

/// The code points of a literal, with pairs of surrogates put together.
fn code_points(scanner: &mut Scanner) -> Result<Vec<u32>> {
    let (start, mut codes) = (scanner.at, Vec::new());
    if !scanner.eat("'") {
        return Err(scanner.expected("a literal"));
    }
    loop {
        let code = match scanner.peek().filter(|&c| c != '\n').and_then(|_| scanner.next()) {
            Some('\'') if codes.is_empty() => return Err(scanner.error_since(start, "a literal cannot be empty")),
            Some('\'') => return Ok(codes),
            Some('\\') => escape(scanner, "\\'\"")?,
            Some(c) => c.into(),
            None => return Err(scanner.error_since(start, "this literal has no closing quote")),
        };
        match (codes.last_mut(), code) {
            (Some(high @ 0xD800..0xDC00), 0xDC00..0xE000) => *high = 0x10000 + ((*high - 0xD800) << 10) + code - 0xDC00,
            _ => codes.push(code),
        }
    }
}

/// `None` if it holds half of a surrogate pair, which no text does.
pub(super) fn string(scanner: &mut Scanner) -> Result<Option<String>> {
    Ok(code_points(scanner)?.into_iter().map(char::from_u32).collect())
}

/// `'a'..'z'`, if that comes next.
pub(super) fn literal_range(scanner: &mut Scanner, any_case: bool) -> Result<Option<CharSet>> {
    let (start, first) = (scanner.at, code_points(scanner)?);
    scanner.take_while(char::is_whitespace);
    if !scanner.eat("..") {
        scanner.at = start;
        return Ok(None);
    }
    scanner.take_while(char::is_whitespace);
    match (&first[..], &code_points(scanner)?[..]) {
        (&[low], &[high]) => range(scanner, start, (low, high), any_case).map(Some),
        _ => Err(scanner.error_since(start, "each end of a range is one character")),
    }
}

/// In any case, a range of letters of one case also has those of the other.
fn range(scanner: &Scanner, start: usize, (low, high): (u32, u32), any_case: bool) -> Result<CharSet> {
    if low > high {
        return Err(scanner.error_since(start, "this range runs backwards"));
    }
    let (low, high) = (char::from_u32(low).unwrap_or('\u{E000}'), char::from_u32(high).unwrap_or('\u{D7FF}'));
    let only = |c: char, others: String| others.parse().unwrap_or(c);
    let cases = |c: char| (only(c, c.to_lowercase().collect()), only(c, c.to_uppercase().collect()));
    let ((lower_low, upper_low), (lower_high, upper_high)) = (cases(low), cases(high));
    let length = |low: char, high: char| u32::from(high).checked_sub(low.into());
    let has_one_case =
        (lower_low == low) == (lower_high == high) && length(lower_low, lower_high) == length(upper_low, upper_high);
    let others = [(lower_low, lower_high), (upper_low, upper_high)].into_iter().filter(|_| any_case && has_one_case);
    Ok(CharSet::of(others.chain([(low, high)]).filter(|(low, high)| low <= high)))
}

fn property(scanner: &mut Scanner) -> Result<CharSet> {
    let start = scanner.at;
    scanner.at += r"\p{".len();
    let name = scanner.take_while(|c| c.is_alphanumeric() || "_=- ".contains(c));
    // ANTLR's own name for how an emoji is shown.
    let pattern = match name.to_lowercase().as_str() {
        "emojipresentation=emojidefault" => r"[\p{Emoji}&&\p{Emoji_Presentation}]".into(),
        "emojipresentation=textdefault" => r"[\p{Emoji}--\p{Emoji_Presentation}]".into(),
        "emojipresentation=text" => r"\P{Emoji}".into(),
        _ => format!(r"\p{{{name}}}"),
    };
    let set = CharSet::named(&pattern).filter(|_| scanner.eat("}"));
    let set = set.ok_or_else(|| scanner.error_since(start, format!("there is no Unicode property `{name}` here")))?;
    Ok(if scanner.passed()[start..].starts_with(r"\P") { set.negated() } else { set })
}

/// `[a-z\p{L}]`
pub(super) fn character_set(scanner: &mut Scanner, any_case: bool) -> Result<CharSet> {
    let (start, mut ranges) = (scanner.at, Vec::new());
    let member = |scanner: &mut Scanner| match scanner.peek().filter(|&c| c != '\n').and_then(|_| scanner.next()) {
        Some('\\') => escape(scanner, "\\]-['\"/"),
        Some(c) => Ok(c.into()),
        None => Err(scanner.error_since(start, "this set has no closing `]`")),
    };
    scanner.next();
    while !scanner.eat("]") {
        let first = scanner.at;
        let more = match [r"\p{", r"\P{"].iter().any(|sign| scanner.rest().starts_with(sign)) {
            true => property(scanner)?,
            false => {
                let low = member(scanner)?;
                let high = if !scanner.rest().starts_with("-]") && scanner.eat("-") { member(scanner)? } else { low };
                range(scanner, first, (low, high), any_case)?
            }
        };
        ranges.extend(more.ranges());
    }
    Ok(CharSet::of(ranges))
}
