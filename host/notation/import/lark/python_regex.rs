//! Turns a regex of Python's `re` into one of ours. What is wrong in both is left for our reader to find.

use std::fmt::Write;

/// `text` as a regex of Python that matches just that.
pub(super) fn escaped(text: &str) -> String {
    let escape = |c: char| "()[]{}?*+-|^$\\.&~# \t\n\r\x0B\x0C".contains(c).then_some('\\');
    text.chars().flat_map(|c| escape(c).into_iter().chain([c])).collect()
}

#[derive(Clone, Copy, Default)]
struct Flags {
    is_verbose: bool,
    is_multiline: bool,
    is_ascii: bool,
}

struct Translator<'a> {
    rest: &'a str,
    ours: String,
    flags: Flags,
    outer: Vec<Flags>,
    /// For each group: its name, where it opens in `ours`, and whether something refers to it.
    groups: Vec<(&'a str, usize, bool)>,
    /// Where each backreference stands in `ours`, and its group.
    references: Vec<(usize, usize)>,
}

type Outcome<T> = Result<T, String>;

pub(super) fn translate(pattern: &str) -> Outcome<String> {
    let (ours, flags, outer, groups, references) = Default::default();
    let mut translator = Translator { rest: pattern, ours, flags, outer, groups, references };
    while let Some(c) = translator.next() {
        translator.item(c)?;
    }
    // Only the groups that are referred to stay groups, so that few numbers are needed.
    let Translator { mut ours, groups, references, .. } = translator;
    let number = |group: usize| groups[..=group].iter().filter(|it| it.2).count();
    let mut edits: Vec<_> = references.iter().map(|&(at, group)| (at, format!("(?:\\{})", number(group)))).collect();
    edits.extend(groups.iter().filter(|it| !it.2).map(|it| (it.1, "?:".into())));
    edits.sort_by_key(|(at, text)| std::cmp::Reverse((*at, text != "?:")));
    edits.iter().for_each(|(at, text)| ours.insert_str(*at, text));
    Ok(ours)
}

impl<'a> Translator<'a> {
    fn next(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn eat(&mut self, sign: &str) -> bool {
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn through(&mut self, end: char) -> Outcome<&'a str> {
        let taken;
        (taken, self.rest) = self.rest.split_once(end).ok_or(format!("a `{end}` is missing"))?;
        Ok(taken)
    }

    fn character(&mut self, code: u32) {
        match char::from_u32(code) {
            Some(c) if c.is_alphanumeric() || "_ !\"%,:;<=>@`".contains(c) => self.ours.push(c),
            Some(c) if c.is_ascii_punctuation() && c != '\'' => self.ours.extend(['\\', c]),
            Some(c @ ('\t' | '\n' | '\r')) => self.ours.extend(c.escape_default()),
            _ => _ = write!(self.ours, "\\x{{{code:X}}}"),
        }
    }

    fn item(&mut self, c: char) -> Outcome<()> {
        match c {
            _ if self.flags.is_verbose && c.is_ascii_whitespace() => {}
            '#' if self.flags.is_verbose => self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest),
            '\\' => match self.escape(false)? {
                Some(0xD800..0xE000) => self.ours += r"[^\s\S]",
                code => code.into_iter().for_each(|code| self.character(code)),
            },
            '[' => self.class()?,
            '(' => self.group()?,
            ')' => {
                self.flags = self.outer.pop().unwrap_or(self.flags);
                self.ours.push(c);
            }
            '$' if !self.flags.is_multiline => self.ours += r"(?=\n?\z)",
            '{' if let Some((min, max)) = self.counts() => _ = write!(self.ours, "{{{min}{max}}}"),
            '*' | '+' | '?' if self.rest.starts_with('+') => {
                return Err("possessive repetition is not supported".into());
            }
            '.' | '^' | '$' | '|' | '*' | '+' | '?' => self.ours.push(c),
            _ => self.character(c.into()),
        }
        Ok(())
    }

    /// After `{`: the least count, and the rest with its comma. A brace that begins no counts is a character.
    fn counts(&mut self) -> Option<(&'a str, &'a str)> {
        let (inside, rest) = self.rest.split_at(self.rest.find(|c: char| !c.is_ascii_digit() && c != ',')?);
        if inside.is_empty() || inside.matches(',').count() > 1 {
            return None;
        }
        self.rest = rest.strip_prefix('}')?;
        let (min, max) = inside.split_at(inside.find(',').unwrap_or(inside.len()));
        Some((if min.is_empty() { "0" } else { min }, max))
    }

    fn group(&mut self) -> Outcome<()> {
        if self.eat("?#") {
            return self.through(')').map(drop);
        }
        if self.eat("?P=") {
            let name = self.through(')')?;
            return self.refer(self.groups.iter().rposition(|group| group.0 == name));
        }
        self.outer.push(self.flags);
        self.ours.push('(');
        if let Some(sign) = ["?=", "?!", "?<=", "?<!"].into_iter().find(|sign| self.eat(sign)) {
            self.ours += sign;
        } else if self.rest.starts_with("?P<") || !self.rest.starts_with('?') {
            let name = if self.eat("?P<") { self.through('>')? } else { "" };
            self.groups.push((name, self.ours.len(), false));
        } else {
            self.next();
            self.flag_group()?;
        }
        Ok(())
    }

    /// After `(?`.
    fn flag_group(&mut self) -> Outcome<()> {
        let (mut is_on, mut letters) = (true, String::new());
        let end = loop {
            match self.next() {
                Some(end @ (':' | ')')) => break end,
                Some('-') => is_on = false,
                Some('x') => self.flags.is_verbose = is_on,
                Some('a') => self.flags.is_ascii = is_on,
                Some('u' | 'l' | 'L') => {}
                Some(flag @ ('i' | 'm' | 's')) => {
                    self.flags.is_multiline = if flag == 'm' { is_on } else { self.flags.is_multiline };
                    letters.extend((!is_on && !letters.contains('-')).then_some('-').into_iter().chain([flag]));
                }
                _ => return Err("atomic groups, conditions and other such groups are not supported".into()),
            }
        };
        if end == ')' {
            self.outer.pop();
        }
        _ = write!(self.ours, "?{letters}{}{end}", if letters.is_empty() && end == ')' { ":" } else { "" });
        Ok(())
    }

    fn refer(&mut self, group: Option<usize>) -> Outcome<()> {
        let group =
            group.filter(|&group| group < self.groups.len()).ok_or("it refers to a group that it does not have")?;
        self.groups[group].2 = true;
        self.references.push((self.ours.len(), group));
        Ok(())
    }

    /// After a backslash: the character that it means, or else it writes what it means.
    fn escape(&mut self, in_class: bool) -> Outcome<Option<u32>> {
        let (all, sign) = (self.rest, self.next().ok_or("it ends in a backslash")?);
        let octal = all.bytes().take(3).take_while(|byte| (b'0'..b'8').contains(byte)).count();
        match sign {
            _ if octal == 3 || (octal > 0 && (in_class || sign == '0')) => {
                self.rest = &all[octal..];
                return Ok(u32::from_str_radix(&all[..octal], 8).ok());
            }
            '1'..='9' if !in_class => self.refer(sign.to_digit(10).map(|number| number as usize - 1))?,
            _ if let Some(index) = "xuU".find(sign) => {
                let (digits, rest) = self.rest.split_at_checked(2 << index).unwrap_or_default();
                self.rest = rest;
                return u32::from_str_radix(digits, 16).map(Some).map_err(|_| format!("`\\{sign}` lacks its digits"));
            }
            _ if let Some(index) = "abtnvfr".find(sign).filter(|_| sign != 'b' || in_class) => {
                return Ok(Some(7 + index as u32));
            }
            'd' | 'D' | 's' | 'S' | 'w' | 'W' if self.flags.is_ascii => {
                let name = ["digit", "space", "word"]["dsw".find(sign.to_ascii_lowercase()).unwrap_or(0)];
                _ = write!(self.ours, "[[:{}{name}:]]", if sign.is_uppercase() { "^" } else { "" });
            }
            'p' | 'P' if self.eat("{") => {
                let name = self.through('}')?;
                _ = write!(self.ours, "\\{sign}{{{name}}}");
            }
            'Z' => self.ours += r"\z",
            'A' | 'b' | 'B' | 'd' | 'D' | 's' | 'S' | 'w' | 'W' | 'z' => self.ours.extend(['\\', sign]),
            _ if sign.is_ascii_alphanumeric() => return Err(format!("there is no escape `\\{sign}`")),
            _ => return Ok(Some(sign.into())),
        }
        Ok(None)
    }

    /// After `[`. Nothing nests in Python's classes, and `]` may come first.
    fn class(&mut self) -> Outcome<()> {
        let opening = if self.eat("^") { "[^" } else { "[" };
        self.ours += opening;
        let (mut is_first, start) = (true, self.ours.len());
        let member = |this: &mut Self| match this.next() {
            Some('\\') => this.escape(true),
            Some(c) => Ok(Some(c.into())),
            None => Err("a `]` is missing".into()),
        };
        while std::mem::take(&mut is_first) || !self.eat("]") {
            let Some(low) = member(self)? else { continue };
            let high = if !self.rest.starts_with("-]") && self.eat("-") { member(self)? } else { Some(low) };
            let high =
                high.filter(|&high| high >= low).ok_or("a range in a class goes from one character up to another")?;
            // No text has surrogates.
            let outside = |code: u32, beside: u32| if (0xD800..0xE000).contains(&code) { beside } else { code };
            let (low, high) = (outside(low, 0xE000), outside(high, 0xD7FF));
            if low <= high {
                self.character(low);
            }
            if low < high {
                self.ours.push('-');
                self.character(high);
            }
        }
        self.ours += if self.ours.len() == start { "a&&b]" } else { "]" };
        Ok(())
    }
}
