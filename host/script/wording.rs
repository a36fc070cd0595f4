//! Rhai's errors in the terms of someone who writes a notation.

use crate::text::{Diagnostic, Error, ErrorKind, Place, Snippet};
use rhai::{EvalAltResult, LexError, ParseError, ParseErrorType, Position};

fn offset_of(text: &str, position: Position) -> Option<usize> {
    let line: usize = text.split_inclusive('\n').take(position.line()? - 1).map(str::len).sum();
    Some(line + text[line..].chars().take(position.position().unwrap_or(1) - 1).map(char::len_utf8).sum::<usize>())
}

/// The word or sign at the offset `at`.
fn place_in(snippet: &Snippet, at: usize) -> Place {
    let rest = &snippet.text()[at..];
    let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
    snippet.place(at..at + word.max(rest.chars().next().map_or(0, char::len_utf8)))
}

/// The word or sign at a position, or all of the code if there is none.
pub(super) fn place_of(code: &Snippet, position: Position) -> Place {
    offset_of(code.text(), position).map_or_else(|| code.whole_place(), |at| place_in(code, at))
}

/// The name of a function. Rhai only says where its body opens.
pub(super) fn place_of_function(code: &Snippet, name: &str, body: Position) -> Place {
    let before = &code.text()[..offset_of(code.text(), body).unwrap_or(0)];
    place_in(code, before[..before.rfind('(').unwrap_or(0)].rfind(name).unwrap_or(before.len()))
}

pub(super) fn unknown_variable(name: &str, names: &[&str]) -> Diagnostic {
    let unknown = Diagnostic::error(format!("there is no variable `{name}` here")).suggest(name, names);
    if unknown.help.is_empty() && !names.is_empty() {
        unknown.help(format!("in reach: {}", names.join(", ")))
    } else {
        unknown
    }
}

/// `names` are the variables that the code is given.
pub(super) fn syntax_error(code: &Snippet, error: &ParseError, names: &[&str]) -> Error {
    // Code that ends too early is shown where it ends, and not on an empty line after that.
    let end = code.text().trim_end().len();
    let place = place_in(code, offset_of(code.text(), error.position()).map_or(end, |at| at.min(end)));
    let plain = Diagnostic::error(format!("in this code: {}", error.err_type()));
    let diagnostic = match error.err_type() {
        ParseErrorType::Reserved(name) if names.contains(&name.as_str()) => {
            Diagnostic::error(format!("Rhai reserves the word `{name}`"))
                .help(format!("capture the call under another name, or write node[\"{name}\"].value()"))
        }
        ParseErrorType::Reserved(name) if name == "null" || name == "nil" => plain.help("no value is written ()"),
        ParseErrorType::BadInput(LexError::MalformedChar(_)) => plain.help("a string goes in double quotes"),
        ParseErrorType::UnknownOperator(sign) if sign == "~" => {
            plain.help("braces hold Rhai; a rule needs none around it, and no sign between its items")
        }
        _ => plain,
    };
    diagnostic.at(place).of(ErrorKind::Setup)
}

/// One of Rhai's messages in the style of Notare's.
pub(super) fn reworded(said: &str) -> String {
    let mut message = said.replace("&str | ImmutableString | String", "string");
    message.get_mut(..1).map(str::make_ascii_lowercase);
    message
}

/// What Rhai says of code that failed as it ran.
pub(super) fn run_time_error(error: &EvalAltResult) -> Diagnostic {
    let message = reworded(&error.to_string());
    let signature = if let EvalAltResult::ErrorFunctionNotFound(signature, _) = error { signature } else { "" };
    let signature = signature.replace("&str | ImmutableString | String", "string");
    let call = signature.strip_suffix(')').and_then(|call| call.split_once(" ("));
    let help = call.and_then(|(function, types)| {
        let is_given = |wanted: &str| types.split(", ").any(|given| given == wanted);
        match function {
            "value" if !is_given("node") => Some("a capture is a node only in an action with lazy = true"),
            "+" | "-" | "*" | "/" | "%" | "**" if is_given("node") => Some("`.value()` gives the value of a node"),
            "-" | "*" | "/" | "%" | "**" if is_given("string") => {
                Some("a token's value is its text unless it has an action, such as parse_number(text)")
            }
            _ => None,
        }
    });
    help.into_iter().fold(Diagnostic::error(message), Diagnostic::help)
}
