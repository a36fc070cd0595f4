//! Prints terms with the fewest brackets that keep the tree.

use super::{Head, Operator, Term};
use crate::limits::deeper;
use dashu_int::IBig;
use std::fmt::{self, Display, Formatter};

impl Term {
    fn precedence(&self) -> u8 {
        match self.head() {
            Head::Operator(operator) => operator.precedence(),
            Head::Integer(number) if *number < IBig::ZERO => Operator::Negate.precedence(),
            _ => u8::MAX,
        }
    }

    fn write_operand(&self, loosest: u8, f: &mut Formatter) -> fmt::Result {
        if self.precedence() < loosest { write!(f, "({self})") } else { write!(f, "{self}") }
    }

    fn write_args(&self, open: char, close: char, f: &mut Formatter) -> fmt::Result {
        write!(f, "{open}")?;
        for (index, arg) in self.args().iter().enumerate() {
            write!(f, "{}{arg}", if index > 0 { ", " } else { "" })?;
        }
        write!(f, "{close}")
    }

    fn write_operation(&self, operator: Operator, f: &mut Formatter) -> fmt::Result {
        if let [left, _] = self.args() {
            left.write_operand(operator.precedence() + u8::from(operator == Operator::Power), f)?;
        }
        let blank = if matches!(operator, Operator::Over | Operator::Power | Operator::Negate) { "" } else { " " };
        write!(f, "{blank}{}{blank}", operator.sign())?;
        self.args().last().map_or(Ok(()), |right| right.write_operand(operator.right_precedence(), f))
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        deeper(|| match self.head() {
            Head::Integer(number) => write!(f, "{number}"),
            Head::Symbol(name) => f.write_str(name),
            Head::Function(name) => f.write_str(name).and_then(|()| self.write_args('(', ')', f)),
            Head::List => self.write_args('[', ']', f),
            Head::Operator(operator) => self.write_operation(*operator, f),
            Head::Placeholder(name) => write!(f, "${name}"),
            Head::Variable(_) => f.write_str("$_"),
            Head::Run { .. } => f.write_str("$_..."),
        })
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        Display::fmt(self, f)
    }
}
