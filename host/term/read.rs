//! Reads terms and patterns.

use super::{Head, Name, Operator, Term};
use crate::limits::deeper;
use crate::limits::{Limits, Meter};
use crate::text::{Error, Limit, Result, Snippet};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

/// Bringing a fraction to lowest terms takes quadratic time.
const MOST_DECIMALS: usize = 10_000;

/// The variables of one step or strategy, each in its slot.
#[derive(Clone, Debug, Default)]
pub(crate) struct Slots(pub Vec<Name>);

impl Slots {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.0.iter().position(|known| **known == *name)
    }

    pub fn add(&mut self, name: &str) -> usize {
        self.find(name).unwrap_or_else(|| {
            self.0.push(name.into());
            self.0.len() - 1
        })
    }
}

/// Reads a term that has no variables.
pub(crate) fn read_term(text: &Snippet, limits: Limits) -> Result<Term> {
    Reader::new(text, limits).whole()
}

/// Reads a term that may hold `$x`.
pub(crate) fn read_argument(text: &Snippet, slots: &mut Slots) -> Result<Term> {
    Reader { slots: Some(slots), ..Reader::new(text, Limits::default()) }.whole()
}

/// Reads a term that may hold `$x` and `$xs...`.
pub(crate) fn read_pattern(text: &Snippet, slots: &mut Slots) -> Result<Term> {
    Reader { slots: Some(slots), allows_runs: true, ..Reader::new(text, Limits::default()) }.whole()
}

pub(crate) fn is_name_start(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub(crate) fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() && !SUPERSCRIPTS.contains(&c) || c == '_'
}

const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

/// With the signs that keyboards, phones and word processors put in the place of the plain ones.
fn operator_of(sign: char) -> Option<Operator> {
    match sign {
        '=' => Some(Operator::Equals),
        '+' => Some(Operator::Plus),
        '-' | '−' | '–' => Some(Operator::Minus),
        '*' | '×' | '·' | '⋅' | '∙' | '∗' => Some(Operator::Times),
        '/' | '÷' | '⁄' | '∕' => Some(Operator::Over),
        '^' => Some(Operator::Power),
        _ => None,
    }
}

struct Reader<'a> {
    snippet: &'a Snippet,
    at: usize,
    slots: Option<&'a mut Slots>,
    allows_runs: bool,
    meter: Meter,
    /// How many expressions are open.
    nesting: u64,
}

impl<'a> Reader<'a> {
    fn new(snippet: &'a Snippet, limits: Limits) -> Self {
        Self { snippet, at: 0, slots: None, allows_runs: false, meter: Meter::start(limits), nesting: 0 }
    }

    fn check_limits(&self, depth: u64) -> Result<()> {
        let most = self.meter.limits.depth;
        let fits = if depth > most {
            Err(Error::limit(Limit::Depth, most, "the term is nested too deep"))
        } else {
            self.meter.check()
        };
        fits.map_err(|error| error.or_at(&self.snippet.place(self.at..self.at)))
    }

    fn rest(&self) -> &'a str {
        &self.snippet.text()[self.at..]
    }

    fn peek(&mut self) -> Option<char> {
        self.take_while(char::is_whitespace);
        self.rest().chars().next()
    }

    fn take_while(&mut self, test: fn(char) -> bool) -> &'a str {
        let taken = &self.rest()[..self.rest().find(|c| !test(c)).unwrap_or(self.rest().len())];
        self.at += taken.len();
        taken
    }

    /// Tests the last character before here that is no blank.
    fn follows(&self, test: fn(char) -> bool) -> bool {
        self.snippet.text()[..self.at].trim_end().ends_with(test)
    }

    fn eat(&mut self, sign: &str) -> bool {
        let found = self.peek().is_some() && self.rest().starts_with(sign);
        self.at += if found { sign.len() } else { 0 };
        found
    }

    fn expected(&mut self, wanted: &str) -> Error {
        let next = self.peek();
        let found = next.map_or("the end of the term".into(), |c| match c {
            '\'' | '"' | '\\' => format!("`{c}`"),
            _ => format!("`{}`", c.escape_debug()),
        });
        let place = self.snippet.place(self.at..self.at + next.map_or(0, char::len_utf8));
        let error = Error::setup_at(place, format!("expected {wanted}, found {found}"));
        match next {
            Some('.') if self.rest().starts_with("...") => {
                error.with_help("`$xs...` stands for arguments or list items, in the `from` and `to` of a step and in the head of a strategy; elsewhere `$xs` is their list")
            }
            Some(',') if self.follows(|c| c.is_ascii_digit()) => error.with_help("write a decimal with a point: 2.5"),
            Some('0'..='9') if self.follows(|c| c.is_ascii_digit()) => {
                error.with_help("put a sign between two numbers; one and a half is 1 + 1/2")
            }
            Some('$') if self.slots.is_none() => error.with_help("put a value in the place of the variable"),
            Some(c) if is_name_start(c) || c == '(' || c == '$' => error.with_help("write a product with `*`: x * y"),
            _ => error,
        }
    }

    fn whole(mut self) -> Result<Term> {
        let term = self.expression(0)?;
        if self.peek().is_some() { Err(self.expected("an operator or the end of the term")) } else { Ok(term) }
    }

    fn expression(&mut self, loosest: u8) -> Result<Term> {
        self.check_limits(self.nesting)?;
        self.nesting += 1;
        let mut left = deeper(|| self.operand())?;
        while let Some((operator, sign)) = self.operator().filter(|(operator, _)| operator.precedence() >= loosest) {
            self.at += sign.map_or(0, char::len_utf8);
            let mut right = deeper(|| self.expression(operator.right_precedence()))?;
            // `1/2 ÷ 3/4` divides by three quarters.
            if sign == Some('÷') && right.as_integer().is_some() && self.eat("/") {
                right =
                    Term::operation(operator, vec![right, deeper(|| self.expression(operator.right_precedence()))?]);
            }
            left = Term::operation(operator, vec![left, right]);
            self.check_limits(left.depth())?;
        }
        self.nesting -= 1;
        Ok(left)
    }

    /// The operator that comes next, and its sign. A product may have none.
    fn operator(&mut self) -> Option<(Operator, Option<char>)> {
        let next = self.peek()?;
        // Two words are no product, or `3 or x` would be one. Nor is a strategy's `a (b)`.
        let is_factor = match next {
            '(' => true,
            '0'..='9' => self.follows(|c| c == ')'),
            _ => is_name_start(next) && !self.follows(is_name_start),
        };
        let implied = (is_factor && self.slots.is_none()).then_some((Operator::Times, None));
        operator_of(next).map(|operator| (operator, Some(next))).or(implied)
    }

    fn operand(&mut self) -> Result<Term> {
        if let Some(minus) = self.peek().filter(|&sign| operator_of(sign) == Some(Operator::Minus)) {
            self.at += minus.len_utf8();
            let start = self.at;
            let operand = self.expression(Operator::Negate.right_precedence())?;
            let is_numeral = self.snippet.text()[start..self.at].trim().chars().all(|c| c.is_ascii_digit() || c == '.');
            // `-2.5` is `-5/2`, with the sign on top.
            let top = operand.args().first().filter(|_| is_numeral);
            let negate = |term: &Term| Term::operation(Operator::Negate, vec![term.clone()]);
            return Ok(top.map_or_else(|| negate(&operand), |top| operand.with(&[1], negate(top))));
        }
        let base = self.primary()?;
        let is_inverse = self.eat("⁻");
        let digit = |c: char| SUPERSCRIPTS.iter().position(|&it| it == c).map(|digit| char::from(b'0' + digit as u8));
        let digits: String = self.take_while(|c| SUPERSCRIPTS.contains(&c)).chars().filter_map(digit).collect();
        match digits.parse::<IBig>() {
            Ok(power) => {
                Ok(Term::operation(Operator::Power, vec![base, Term::integer(if is_inverse { -power } else { power })]))
            }
            Err(_) if is_inverse => Err(self.expected("an exponent")),
            Err(_) => Ok(base),
        }
    }

    fn has_decimals(&self) -> bool {
        self.rest().strip_prefix('.').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    }

    /// A decimal is its fraction, in lowest terms.
    fn number(&mut self) -> Result<Term> {
        let whole = self.take_while(|c| c.is_ascii_digit());
        let decimals = if self.has_decimals() && self.eat(".") { self.take_while(|c| c.is_ascii_digit()) } else { "" };
        if decimals.len() > MOST_DECIMALS {
            return Err(self.expected(&format!("no more than {MOST_DECIMALS} decimals")));
        }
        let top = [whole, decimals].concat().parse::<IBig>().map_err(|_| self.expected("a number"))?;
        Ok(Term::rational(RBig::from_parts(top, UBig::from(10u8).pow(decimals.len()))))
    }

    fn primary(&mut self) -> Result<Term> {
        match self.peek() {
            Some('(') if self.eat("(") => {
                let inner = self.expression(0)?;
                if self.eat(")") { Ok(inner) } else { Err(self.expected("an operator or `)`")) }
            }
            Some('[') if self.eat("[") => self.arguments("]").map(Term::list),
            Some('$') if self.slots.is_some() => self.slot().map(Term::local),
            Some(c) if c.is_ascii_digit() || self.has_decimals() => self.number(),
            Some(c) if is_name_start(c) => {
                let name = self.take_while(is_name_part).into();
                match self.eat("(") {
                    true => Ok(Term::new(Head::Function(name), self.arguments(")")?)),
                    false => Ok(Term::leaf(Head::Symbol(name))),
                }
            }
            _ => Err(self.expected("a term")),
        }
    }

    fn slot(&mut self) -> Result<usize> {
        self.at += 1;
        if !self.rest().starts_with(is_name_start) {
            return Err(self.expected("the name of a variable after `$`"));
        }
        let name = self.take_while(is_name_part);
        Ok(self.slots.as_mut().map_or(0, |slots| slots.add(name)))
    }

    fn arguments(&mut self, close: &str) -> Result<Vec<Term>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.expected(&format!("an operator, `,` or `{close}`")));
            }
            let item = self.expression(0)?;
            items.push(match item.as_variable() {
                Some(variable) if self.allows_runs && self.eat("...") => {
                    Term::leaf(Head::Run { slot: variable.index, may_be_empty: self.eat("?") })
                }
                _ => item,
            });
        }
        Ok(items)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Term> {
        read_term(&Snippet::named("term", text), Limits::default())
    }

    fn random_term(random: &mut fastrand::Rng, depth: u32) -> Term {
        let kind = random.usize(..if depth == 0 { 2 } else { 11 });
        let number = random.i32(-2..3);
        let mut parts = |count: usize| (0..count).map(|_| random_term(random, depth - 1)).collect();
        match kind {
            0 => Term::integer(number),
            1 => Term::call("x".into(), vec![]),
            2 => Term::list(parts(number.unsigned_abs() as usize)),
            3 => Term::new(Head::Function("f".into()), parts(number.unsigned_abs() as usize)),
            4 => Term::operation(Operator::Negate, parts(1)),
            _ => Term::operation(Operator::INFIX[kind - 5], parts(2)),
        }
    }

    #[test]
    fn printing_keeps_the_tree_with_no_bracket_to_spare() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let term = random_term(&mut random, 4);
            let text = term.to_string();
            assert_eq!(read(&text).unwrap(), term, "{text}");
            let mut open = Vec::new();
            for (at, c) in text.char_indices().filter(|(_, c)| "()".contains(*c)) {
                let Some(start) = (if c == ')' { open.pop() } else { None }) else {
                    open.push(at);
                    continue;
                };
                let without = format!("{} {} {}", &text[..start], &text[start + 1..at], &text[at + 1..]);
                assert_ne!(read(&without).ok().as_ref(), Some(&term), "{text}");
            }
        }
    }

    #[test]
    fn terms_are_read_as_students_type_them() {
        for (typed, meant) in [
            ("3x", "3 * x"),
            ("-3 x + 2(x + 1)", "-3 * x + 2 * (x + 1)"),
            ("(x + 1)(x − 1)2", "(x + 1) * (x - 1) * 2"),
            ("3x² – x⁻¹⁰", "3 * x^2 - x^-10"),
            ("−x²y", "-x^2 * y"),
            ("1/2x = 2^3x", "1/2 * x = 2^3 * x"),
            ("2f(x) × x·y", "2 * f(x) * x * y"),
            ("2.50 + .5 - 3.0", "5/2 + 1/2 - 3"),
            ("-2.5 = 1/0.1²", "-5/2 = 1/(1/10)^2"),
            ("1/2 ÷ 3/4", "(1/2)/(3/4)"),
            ("6 ÷ x/2", "6/x/2"),
            ("[1.5, 2x]", "[3/2, 2 * x]"),
        ] {
            assert_eq!(read(typed).unwrap(), read(meant).unwrap(), "{typed}");
        }
        for refused in ["1 1/2", "x = 3 or x = 4", "2,5", "1.5.2", "2.", "x 2", "x⁻", "²"] {
            assert!(read(refused).is_err(), "{refused}");
        }
    }

    #[test]
    fn damaged_terms_are_refused_or_read_without_a_panic() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..5000 {
            let mut text: Vec<char> = random_term(&mut random, 3).to_string().chars().collect();
            let at = random.usize(..text.len());
            text[at] = random.choice("$.?()[],é\0 -^²÷−⁻".chars().collect::<Vec<_>>()).unwrap();
            let text = Snippet::named("term", &String::from_iter(text));
            if let Err(error) = read_pattern(&text, &mut Slots::default()) {
                assert!(error.diagnostics()[0].place().is_some(), "{}", text.text());
            }
        }
    }

    #[test]
    fn deep_terms_need_no_deep_stack() {
        for text in [format!("{}x{}", "f(".repeat(100_000), ")".repeat(100_000)), "x + ".repeat(100_000) + "x"] {
            assert!(read(&text).unwrap() == read(&text).unwrap());
            assert!(read(&text).unwrap().to_string() == text);
        }
    }
}
