//! Agents and definitions.

mod bundled;
mod definitions;
mod eden;
mod engine;
mod terminal;

const CONSTANTS: &str = r#"
skip = '/\s+/ | /#.*/'
start = "statement"
word = "name"
ignore = ["round", "quoted"]
placeholder = "..."
[blocks]
round = { open = "(", close = ")", contains = ["round", "quoted"] }
quoted = { open = '"', close = '"', escape = '\' }
[tokens]
name = '/[a-z]+/'
n = '/[0-9]+/'
[rules]
_atom = 'n | std.string'
[agents]
statement = '"const" binding ++ "," ";"'
binding = 'name ":=" expr'
expr = 'l:expr last("-") r:expr -> sub | l:expr "^" r:expr -> pow | "(" expr ")" | _atom'
[actions]
n = 'parse_int(text)'
sub = 'l - r'
pow = 'l ** r'
"#;
