//! Writes expressions in the rule syntax, on one line.

use crate::grammar::CharSet;
use crate::grammar::syntax::{Argument, Expr, Form};
use crate::grammar::{Dialect, read_expr};
use crate::text::Snippet;
use std::sync::LazyLock;

/// Characters that show as themselves.
pub(super) static VISIBLE: LazyLock<CharSet> =
    LazyLock::new(|| CharSet::named(r"[ \p{L}\p{N}\p{P}\p{S}]").unwrap_or_default());

/// How tightly a form holds together, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Binding {
    Choice,
    Sequence,
    Prefix,
    Postfix,
    Primary,
}

/// `expr`, in brackets if it holds together less tightly than `needed`.
pub(super) fn print(expr: &Expr, needed: Binding) -> String {
    let (text, binding) = print_form(&expr.form);
    if binding < needed { format!("({text})") } else { text }
}

pub(super) fn print_form(form: &Form) -> (String, Binding) {
    let list =
        |items: &[Expr], needed, sign| items.iter().map(|item| print(item, needed)).collect::<Vec<_>>().join(sign);
    let postfix = |item: &Expr, sign: String, lazy: bool| {
        (format!("{}{sign}{}", print(item, Binding::Primary), if lazy { "?" } else { "" }), Binding::Postfix)
    };
    let primary = match form {
        Form::Choice(items) if items.is_empty() => "[]".into(),
        Form::Choice(items) => return (list(items, Binding::Sequence, " | "), Binding::Choice),
        Form::Interleave(items) => return (list(items, Binding::Sequence, " // "), Binding::Choice),
        Form::Sequence(items) => return (list(items, Binding::Prefix, " "), Binding::Sequence),
        Form::Look { item, negative } => {
            return (format!("{}{}", if *negative { '!' } else { '&' }, print(item, Binding::Prefix)), Binding::Prefix);
        }
        Form::Capture { name, item } => return (format!("{name}:{}", print(item, Binding::Prefix)), Binding::Prefix),
        Form::Optional { item, lazy } => return postfix(item, "?".into(), *lazy),
        Form::Repeat { item, min, separator: Some(separator), .. } => {
            let separator = match &separator.form {
                Form::Capture { name, item } => format!("{name}:{}", print(item, Binding::Primary)),
                _ => print(separator, Binding::Primary),
            };
            return postfix(item, format!(" {} {separator}", if *min == 0 { "**" } else { "++" }), false);
        }
        Form::Repeat { item, min, max, lazy, .. } => return postfix(item, count(*min, *max), *lazy),
        Form::Counted { item, variable } => return postfix(item, format!("{{${variable}}}"), false),
        Form::Marked { item, .. } => return print_form(&item.form),
        Form::Literal { text, any_case } => {
            let text: String = text.chars().map(|c| character(c, "\"\\")).collect();
            format!("\"{text}\"{}", if *any_case { "i" } else { "" })
        }
        Form::Class { set, shown } => class(set, shown),
        Form::Regex(pattern) => regex(pattern),
        Form::Call { name, arguments } if arguments.is_empty() => name.clone(),
        Form::Call { name, arguments } => {
            format!("{name}({})", arguments.iter().map(argument).collect::<Vec<_>>().join(", "))
        }
        Form::Code(code) => format!("{{ {} }}", one_line(code.text())),
        Form::Computed(code) => format!("${{ {} }}", one_line(code.text())),
        Form::Variable(name) => format!("${name}"),
        Form::Adjacent => "~".into(),
        Form::Unsupported(_) => "[]".into(),
    };
    (primary, Binding::Primary)
}

/// `text` with one blank for each run of blanks and line ends, and other unseen characters as escapes.
pub(super) fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ").chars().map(|c| character(c, "")).collect()
}

fn argument(argument: &Argument) -> String {
    match argument {
        Argument::Rule(expr) => print(expr, Binding::Choice),
        Argument::Integer(number) => number.to_string(),
        Argument::Code(code) => format!("{{ {} }}", one_line(code.text())),
        Argument::Term(term) => one_line(term.text()),
    }
}

fn count(min: u32, max: Option<u32>) -> String {
    match (min, max) {
        (0, None) => "*".into(),
        (1, None) => "+".into(),
        (_, None) => format!("{{{min},}}"),
        (_, Some(max)) if max == min => format!("{{{min}}}"),
        (_, Some(max)) => format!("{{{min},{max}}}"),
    }
}

/// `c` as literals, classes and regexes all read it, where `special` characters need a backslash.
pub(super) fn character(c: char, special: &str) -> String {
    match c {
        '\n' => r"\n".into(),
        '\r' => r"\r".into(),
        '\t' => r"\t".into(),
        _ if special.contains(c) => format!("\\{c}"),
        _ if VISIBLE.contains(c) => c.into(),
        _ => format!("\\u{{{:X}}}", u32::from(c)),
    }
}

fn regex(pattern: &str) -> String {
    // Under the flag `x` a line end is not matched but ends a comment, so such a regex is written anew.
    let rewritten = pattern.contains(['\n', '\t']).then(|| regex_syntax::parse(pattern).ok()).flatten();
    let (text, special) = rewritten.map_or((pattern.into(), ""), |hir| (hir.to_string(), "/"));
    format!("/{}/", text.chars().map(|c| character(c, special)).collect::<String>())
}

/// As it was `shown`, if that is rule syntax for the same set.
fn class(set: &CharSet, shown: &str) -> String {
    let reread = read_expr(&Snippet::named("", shown), Dialect::Grammar);
    let is_same = reread.is_ok_and(|expr| matches!(&expr.form, Form::Class { set: other, .. } if other == set));
    if is_same && shown.ends_with(']') && !shown.contains('#') && shown.chars().all(|c| VISIBLE.contains(c)) {
        return shown.into();
    }
    match (members(set), members(&set.negated())) {
        (_, outside) if outside.is_empty() => ".".into(),
        (inside, outside) if outside.len() < inside.len() => format!("[^{outside}]"),
        (inside, _) => format!("[{inside}]"),
    }
}

/// A set of many ranges is mostly whole categories, which are written by name.
fn members(set: &CharSet) -> String {
    let (mut rest, mut text) = (set.clone(), String::new());
    for code in CharSet::CATEGORIES.split(' ').filter(|_| set.ranges().len() > 6) {
        let category = CharSet::category(code);
        let others = rest.without(&category);
        if others.ranges().len() < rest.ranges().len() && category.without(set).ranges().is_empty() {
            text += &format!(r"\p{{gc={code}}}");
            rest = others;
        }
    }
    for &(low, high) in rest.ranges() {
        text += &character(low, r"[]\^-");
        if high > low {
            text += &format!("-{}", character(high, r"[]\^-"));
        }
    }
    text
}

/// `name`, or `name($a, $b)`.
pub(super) fn rule_head(name: &str, parameters: &[String]) -> String {
    if parameters.is_empty() { name.into() } else { format!("{name}(${})", parameters.join(", $")) }
}
