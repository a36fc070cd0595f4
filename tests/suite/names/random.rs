//! Random programs with scopes, closures and ways out, against an interpreter that looks names up as it goes.

use super::tiny;
use crate::expect::outcome;
use crate::random::seeds;
use fastrand::Rng;
use std::cell::RefCell;
use std::rc::Rc;

enum Statement {
    Let(char, Sum),
    Assign(char, Sum),
    Say(Sum),
    Block(Vec<Statement>),
    If(Sum, Vec<Statement>),
    /// Of five rounds, with a counter that nothing else names.
    Loop(usize, Vec<Statement>),
    /// With its number and its parameter. It is kept in `last` too, and so outlives its scope.
    Function(usize, char, Rc<Vec<Statement>>),
    Return(Sum),
    Break,
    Continue,
}

/// A variable, less a number; or a call of a function with that. Function 0 is `last`.
struct Sum(char, i64, Option<usize>);

struct Writer {
    rng: Rng,
    count: usize,
}

impl Writer {
    fn name(&mut self) -> char {
        self.rng.char('a'..='c')
    }

    fn sum(&mut self, functions: &[usize]) -> Sum {
        Sum(self.name(), self.rng.i64(0..4), self.rng.choice(functions).copied().filter(|_| self.rng.u8(..3) == 0))
    }

    fn block(&mut self, depth: usize, mut functions: Vec<usize>, in_loop: bool, in_function: bool) -> Vec<Statement> {
        let mut statement = |_| {
            self.count += 1;
            let (number, sum) = (self.count, self.sum(&functions));
            match self.rng.u8(..if depth == 0 { 6 } else { 12 }) {
                0 => Statement::Let(self.name(), sum),
                1 | 2 => Statement::Assign(self.name(), sum),
                3 if in_function && self.rng.bool() => Statement::Return(sum),
                4 if in_loop => [Statement::Break, Statement::Continue].into_iter().nth(self.rng.usize(..2)).unwrap(),
                3..6 => Statement::Say(sum),
                6 => Statement::Block(self.block(depth - 1, functions.clone(), in_loop, in_function)),
                7 | 8 => Statement::If(sum, self.block(depth - 1, functions.clone(), in_loop, in_function)),
                9 | 10 => Statement::Loop(number, self.block(depth - 1, functions.clone(), true, in_function)),
                _ => {
                    let earlier = functions.iter().copied().filter(|&it| it != 0).collect();
                    let body = self.block(depth - 1, earlier, false, true);
                    functions.push(number);
                    Statement::Function(number, self.name(), body.into())
                }
            }
        };
        (0..2 + depth).map(&mut statement).collect()
    }
}

fn word(prefix: &str, number: usize) -> String {
    let letters = number.to_string().bytes().map(|digit| char::from(digit - b'0' + b'a')).collect::<String>();
    if number == 0 { "last".into() } else { format!("{prefix}{letters}") }
}

fn text(block: &[Statement]) -> String {
    let sum = |&Sum(name, less, call): &Sum| {
        call.map_or(format!("{name} - {less}"), |function| format!("{}({name} - {less})", word("fun", function)))
    };
    let statement = |statement: &Statement| match statement {
        Statement::Let(name, value) => format!("let {name} = {};", sum(value)),
        Statement::Assign(name, value) => format!("{name} = {};", sum(value)),
        Statement::Say(value) => format!("say {};", sum(value)),
        Statement::Block(inner) => format!("{{ {} }}", text(inner)),
        Statement::If(value, inner) => format!("if {} < 0 {{ {} }}", sum(value), text(inner)),
        Statement::Loop(number, inner) => {
            format!("let {0} = 0; while {0} < 5 {{ {0} = {0} + 1; {1} }}", word("round", *number), text(inner))
        }
        Statement::Function(number, parameter, body) => {
            format!("fn {0}({parameter}) {{ {1} return 7; }} last = {0};", word("fun", *number), text(body))
        }
        Statement::Return(value) => format!("return {};", sum(value)),
        Statement::Break => "break;".into(),
        Statement::Continue => "continue;".into(),
    };
    block.iter().map(statement).collect::<Vec<_>>().join(" ")
}

/// A closure has a copy of the list, and shares the cells.
#[derive(Clone, Default)]
struct Around {
    variables: Vec<(char, Rc<RefCell<i64>>)>,
    functions: Vec<(usize, Closure)>,
}

type Closure = Rc<(char, Rc<Vec<Statement>>, Around)>;

enum Exit {
    Return(i64),
    Break,
    Continue,
}

#[derive(Default)]
struct Plain {
    said: String,
    last: Option<Closure>,
}

impl Around {
    fn cell(&self, name: char) -> &RefCell<i64> {
        &self.variables.iter().rev().find(|(known, _)| *known == name).unwrap().1
    }
}

impl Plain {
    fn value(&mut self, &Sum(name, less, call): &Sum, around: &Around) -> i64 {
        let argument = *around.cell(name).borrow() - less;
        let named = |number| around.functions.iter().find(|it| it.0 == number).map(|it| it.1.clone());
        let Some(closure) = call.and_then(|number| named(number).or(self.last.clone())) else { return argument };
        let mut inner = closure.2.clone();
        inner.variables.push((closure.0, Rc::new(argument.into())));
        if let Err(Exit::Return(value)) = self.run(&closure.1, inner) { value } else { 7 }
    }

    fn run(&mut self, block: &[Statement], mut around: Around) -> Result<(), Exit> {
        for statement in block {
            match statement {
                Statement::Let(name, sum) => {
                    let value = self.value(sum, &around);
                    around.variables.push((*name, Rc::new(value.into())));
                }
                Statement::Assign(name, sum) => _ = around.cell(*name).replace(self.value(sum, &around)),
                Statement::Say(sum) => {
                    let value = self.value(sum, &around);
                    self.said += &format!("{value}\n");
                }
                Statement::If(sum, _) if self.value(sum, &around) >= 0 => {}
                Statement::Block(inner) | Statement::If(_, inner) => self.run(inner, around.clone())?,
                Statement::Loop(_, inner) => {
                    for _ in 0..5 {
                        match self.run(inner, around.clone()) {
                            Err(Exit::Break) => break,
                            Err(Exit::Return(value)) => return Err(Exit::Return(value)),
                            _ => {}
                        }
                    }
                }
                Statement::Function(number, parameter, body) => {
                    let closure = self.last.insert(Rc::new((*parameter, body.clone(), around.clone())));
                    around.functions.push((*number, closure.clone()));
                }
                Statement::Return(sum) => return Err(Exit::Return(self.value(sum, &around))),
                Statement::Break => return Err(Exit::Break),
                Statement::Continue => return Err(Exit::Continue),
            }
        }
        Ok(())
    }
}

#[test]
fn random_programs_say_what_a_plain_interpreter_says() {
    let notation = tiny("names.vars.duplicate = 'shadow'");
    for seed in seeds(60) {
        let program = Writer { rng: Rng::with_seed(seed), count: 0 }.block(3, vec![0], false, false);
        let source =
            format!("let a = 3; let b = 5; let c = 1; fn same(x) {{ return x; }} let last = same; {}", text(&program));
        let variables = [('a', 3), ('b', 5), ('c', 1)].map(|(name, value)| (name, Rc::new(RefCell::new(value))));
        let mut plain = Plain::default();
        assert!(plain.run(&program, Around { variables: variables.into(), functions: vec![] }).is_ok());
        let said = outcome(|session| session.run(&notation, source.as_str()).map(|_| String::new()));
        assert_eq!(said.map_err(|error| error.to_string()), Ok(plain.said), "seed {seed}: {source}");
    }
}
