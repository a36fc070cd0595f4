//! The same two languages for pest, which compiles its grammars into the program.

use pest::Parser;
use pest::iterators::{Pair, Pairs};
use std::collections::HashMap;

// Ranges, and no more kinds of blank than a language has: a lookahead before each character would halve pest's speed.
mod json {
    #[derive(pest_derive::Parser)]
    #[grammar_inline = r##"
WHITESPACE = _{ " " | "\n" | "\t" | "\r" }
document = _{ SOI ~ value ~ EOI }
value = _{ string | number | object | array | word }
object = { "{" ~ (pair ~ ("," ~ pair)*)? ~ "}" }
pair = { string ~ ":" ~ value }
array = { "[" ~ (value ~ ("," ~ value)*)? ~ "]" }
word = { "true" | "false" | "null" }
string = @{ "\"" ~ (']'..'\u{10FFFF}' | '#'..'[' | ' '..'!' | "\\" ~ ("u" ~ ASCII_HEX_DIGIT{4} | ANY))* ~ "\"" }
number = @{ "-"? ~ '0'..'9'+ ~ ("." ~ '0'..'9'+)? ~ (^"e" ~ ("+" | "-")? ~ '0'..'9'+)? }
"##]
    pub struct Peer;
}

#[derive(pest_derive::Parser)]
#[grammar_inline = r#"
WHITESPACE = _{ " " | "\n" }
program = _{ SOI ~ statement* ~ EOI }
statement = { name ~ "=" ~ sum ~ ";" }
sum = { product ~ (adding ~ product)* }
product = { operand ~ (multiplying ~ operand)* }
operand = _{ number | name | "(" ~ sum ~ ")" }
adding = { "+" | "-" }
multiplying = { "*" | "/" }
number = @{ '0'..'9'+ ~ ("." ~ '0'..'9'+)? }
name = @{ ('a'..'z' | "_") ~ ('a'..'z' | '0'..'9' | "_")* }
"#]
struct Peer;

pub fn json(text: &str) -> Pairs<'_, json::Rule> {
    json::Peer::parse(json::Rule::document, text).expect("JSON")
}

pub fn assignments(text: &str) -> Pairs<'_, Rule> {
    Peer::parse(Rule::program, text).expect("assignments")
}

/// The variables after all assignments.
pub fn evaluated(text: &str) -> HashMap<&str, f64> {
    let mut variables = HashMap::new();
    for mut parts in assignments(text).map(Pair::into_inner) {
        if let Some((name, sum)) = parts.next().zip(parts.next()) {
            variables.insert(name.as_str(), value(sum, &variables));
        }
    }
    variables
}

fn value(pair: Pair<Rule>, variables: &HashMap<&str, f64>) -> f64 {
    match pair.as_rule() {
        Rule::number => pair.as_str().parse().expect("a number"),
        Rule::name => variables[pair.as_str()],
        _ => {
            let mut parts = pair.into_inner();
            let mut total = value(parts.next().expect("an operand"), variables);
            while let Some((operator, operand)) = parts.next().zip(parts.next()) {
                let operand = value(operand, variables);
                match operator.as_str() {
                    "+" => total += operand,
                    "-" => total -= operand,
                    "*" => total *= operand,
                    _ => total /= operand,
                }
            }
            total
        }
    }
}
