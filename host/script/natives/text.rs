//! Functions on text and numbers: Notare's own, and those of Rhai's that are called too often to ask Rhai.

use super::{Effect, Native, NativeTable, natives};
use crate::script::fault::{Outcome, throw};
use crate::script::value::{Types, Value, push_shown, push_text, text_of};
use crate::text::{escape_xml, indented, quote, quote_shell};

/// Methods that change their receiver and give nothing, each with the function that gives the result instead.
pub(in crate::script) const GIVING_FORMS: [(&str, &str); 9] = [
    ("trim", "trimmed"),
    ("replace", "replaced"),
    ("pad", "padded"),
    ("crop", "cropped"),
    ("truncate", "truncated"),
    ("reverse", "reversed"),
    ("sort", "sorted"),
    ("dedup", "deduped"),
    ("push", "pushed"),
];

/// The text between the first and the last character, with the escapes of JSON undone, and that of the quote. Any
/// other backslash stays, and half a surrogate pair gives U+FFFD.
fn unquote(quoted: &str) -> Value {
    let mut inside = quoted.chars();
    let mut rest = inside.next().and(inside.next_back()).map_or(quoted, |_| inside.as_str());
    if !rest.contains('\\') {
        return rest.into();
    }
    let mut text = String::with_capacity(rest.len());
    while let Some(at) = rest.find('\\') {
        text.push_str(&rest[..at]);
        rest = &rest[at..];
        let unit = || {
            let digits = rest.strip_prefix("\\u")?.get(..4).filter(|digits| !digits.starts_with('+'))?;
            let unit = u16::from_str_radix(digits, 16).ok()?;
            rest = &rest[6..];
            Some(unit)
        };
        let length = text.len();
        text.extend(char::decode_utf16(std::iter::from_fn(unit)).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)));
        if text.len() == length {
            let mut after = rest[1..].chars();
            text.push(match after.next().unwrap_or('\\') {
                'b' => '\x08',
                'f' => '\x0C',
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                other if matches!(other, '"' | '\\' | '/') || quoted.ends_with(other) => other,
                _ => {
                    after = rest[1..].chars();
                    '\\'
                }
            });
            rest = after.as_str();
        }
    }
    (text + rest).into()
}

/// An integer if it is written as one and fits, else a float.
fn parse_number(written: &str) -> Outcome {
    let text = written.trim();
    if let Ok(integer) = text.parse::<i64>() {
        return Ok(integer.into());
    }
    let why = match text.parse::<f64>() {
        Ok(number) if number.is_finite() => return Ok(number.into()),
        Ok(_) if text.contains(|c: char| c.is_ascii_digit()) => "is too large for a float",
        _ => "is not a number",
    };
    Err(format!("{} {why}", quote(written)).into())
}

fn join(items: &Value, separator: &str) -> String {
    if let Value::List(list) = items {
        return join(&list.contents(), separator);
    }
    let Some(items) = items.as_array() else { return text_of(items) };
    let mut text = String::new();
    for (index, item) in items.iter().enumerate() {
        text.push_str(if index == 0 { "" } else { separator });
        push_text(item, &mut text);
    }
    text
}

pub(super) fn shown(value: &Value, is_debug: bool) -> String {
    let mut text = String::new();
    push_shown(value, is_debug, &mut text);
    text
}

/// Leaves a case to Rhai, which has the words for its error.
macro_rules! or_decline {
    ($option:expr) => {
        match $option {
            Some(value) => value,
            None => return Ok(None),
        }
    };
}

pub(super) fn add(table: &mut NativeTable) {
    use Value::{Float, Int, Str};
    natives! { table, call;
        Pure "unquote" STR [Str(text)] => unquote(text);
        Pure "parse_number" STR [Str(text)] => parse_number(text)?;
        Pure "quote" ANY [value] => quote(&text_of(value));
        Pure "xml" ANY [value] => escape_xml(&text_of(value));
        Pure "indent" ANY [value, Str(prefix)] => {
            let text = text_of(value);
            let added = (text.lines().count() as u64).saturating_mul(prefix.len() as u64);
            call.context().meter.check_room(added).map_err(throw)?;
            indented(&text, prefix)
        };
        Pure "shell" ANY [value] => quote_shell(&text_of(value));
        Pure "join" ANY [items, Str(separator)] => join(items, separator);
        Pure "char" INT [Int(code)] => {
            let letter = u32::try_from(*code).ok().and_then(char::from_u32);
            letter.ok_or_else(|| format!("{code} is not the number of a character"))?
        };

        Pure "to_string" STR [text @ Str(_)] => text.take();
        Pure "to_string" ANY [value] if value.as_rhai().is_none() => shown(value, false);
        Pure "to_debug" ANY [value] if value.as_rhai().is_none() => shown(value, true);
        Pure "len" STR [Str(text)] => text.chars().count();
        Pure "is_empty" STR [Str(text)] => text.is_empty();
        Pure "contains" STR [Str(text), Str(part)] => text.contains(part.as_str());
        Pure "starts_with" STR [Str(text), Str(part)] => text.starts_with(part.as_str());
        Pure "ends_with" STR [Str(text), Str(part)] => text.ends_with(part.as_str());
        Pure "parse_int" STR [Str(text)] => or_decline!(text.parse::<i64>().ok());
        Pure "parse_float" STR [Str(text)] => or_decline!(text.parse::<f64>().ok());
        Pure "to_float" NUMBER [number] => number.as_number();
        Pure "to_int" INT [Int(number)] => *number;
        Pure "to_int" FLOAT [Float(number)] if number.get().abs() < 1e18 => number.get() as i64;
        Pure "abs" FLOAT [Float(number)] => number.get().abs();
        Pure "abs" INT [Int(number)] => match number.checked_abs() {
            Some(size) => size.into(),
            None => call.at.call_rhai("abs", &mut [Int(*number)], false).map_err(|fault| fault.of_kind(crate::script::fault::MistakeKind::Overflow))?,
        };
        Pure "floor" FLOAT [Float(number)] => number.get().floor();
        Pure "sqrt" FLOAT [Float(number)] => number.get().sqrt();
        Pure "min" INT [Int(a), Int(b)] => *a.min(b);
        Pure "max" INT [Int(a), Int(b)] => *a.max(b);
    }
    for (changing, giving) in GIVING_FORMS {
        let effect = if matches!(changing, "sort" | "dedup") { Effect::Calls } else { Effect::Impure };
        let native = Native::variadic(1, effect, move |call, arguments| {
            let natives = call.at.origin.natives.named(changing, arguments.len());
            match call.run(&natives, arguments)?.map_or_else(|| call.at.call_rhai(changing, arguments, true), Ok) {
                Err(fault) if fault.is_not_found() && arguments[0].as_array().is_none() => Ok(None),
                outcome => outcome.map(|_| Some(arguments[0].take())),
            }
        });
        table.add(giving, Native { receiver: Types::STR | Types::ARRAY, ..native });
    }
}
