//! The bundled notations: their own examples, and inputs that no example shows.

use crate::support::{Scratch, bundled};
use fastrand::Rng;
use notare::{Host, Limits};

fn value(name: &str, input: &str) -> String {
    bundled(name).run(input).unwrap_or_else(|error| panic!("{error}")).to_string()
}

#[test]
fn each_has_a_description_and_examples_that_pass() {
    for listing in Host::builder().build().unwrap().list().unwrap() {
        let (name, trials) = (&listing.name, bundled(&listing.name).test(Limits::default()).unwrap());
        assert!(!listing.description.is_empty(), "{name} has no description");
        assert!(!trials.is_empty(), "{name} has no examples");
        for trial in trials {
            assert!(trial.passed, "{}: expected {:?}, got {:?}", trial.place, trial.expected, trial.actual);
        }
    }
}

#[test]
fn calc_prints_whole_numbers_without_a_point() {
    for (input, shown) in [("6 / 3", "2"), ("-0", "0"), ("0.1 * 3 - 0.1 * 3", "0"), ("1e15 + 1", "1000000000000001")] {
        assert_eq!(value("calc", input), shown);
    }
    assert_eq!([value("calc", "1e-20"), value("calc", "1e-20 / 1e-20")], ["1e-20", "1"]);
    for power in [52, 63, 64, 200, 1023] {
        assert_eq!(value("calc", &format!("-2 ^ {power}")), format!("{:.0}", -(2f64.powi(power))));
    }
}

#[test]
fn calc_takes_a_variable_from_the_command_line() {
    assert_eq!(Scratch::new().sh("notare run calc --set x=1.5 -e 'x * 4'").stdout, "6\n");
}

#[test]
fn json_agrees_with_serde() {
    let texts = [
        r#"["\\u0041", "\\\\n", "\u005c\u006e", "\/\b\f\n\r\t\"", "\ud834\udd1e!", "\\", "é\u00e9u1234"]"#,
        r#"{"": {}, "a b": [[], [[]]], "é": -0.5e-3, "z": [9223372036854775807, -9223372036854775808, 1E2]}"#,
        " \t\r\n null \r\n",
    ];
    for text in texts {
        let ours = bundled("json").run(text).unwrap().to_json();
        let read = |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap();
        assert_eq!(read(&ours), read(text));
    }
    for wrong in ["", "1.", ".5", "+1", "-", "1e", "[1 2]", "{1: 2}", "\"\t\"", r#""\x""#, "\u{a0}1", "\u{c}1", "True"]
    {
        assert!(bundled("json").run(wrong).is_err(), "{wrong:?}");
    }
}

#[test]
fn peano_agrees_with_arithmetic() {
    let (mut random, numeral) = (Rng::with_seed(1), |count: usize| "s".repeat(count) + "0");
    for _ in 0..10 {
        let [a, b, c] = [(); 3].map(|()| random.usize(0..6));
        let [x, y, z] = [a, b, c].map(numeral);
        assert_eq!(value("peano", &format!("{x}+{y}*{z}")), numeral(a + b * c));
        assert_eq!(value("peano", &format!("({x} + {y}) * {z} * {x}")), numeral((a + b) * c * a));
    }
}

#[test]
fn infix_groups_by_the_declared_level_and_side() {
    let declared =
        "infixl 5 <- a b = a - b; infixr 5 -> a b = a - b; infixr 9 ** a b = a * 10 + b; infixl 0 < a b = b;";
    let run = Scratch::new().sh(&format!(
        "notare run infix -e '{declared} 9 <- 3 <- 1; 9 -> 3 -> 1; 9 <- 3 + 1; 2 * 1 ** 2 ** 3; 1 < 2 <- 3; (1 < 2) * 4;'"
    ));
    assert_eq!(run.stdout, "5\n7\n5\n66\n-1\n8\n", "{run:?}");
}

/// What the program prints, which must be the same when it is interpreted and when it is compiled.
fn pl0_output(program: &str) -> String {
    let scratch = Scratch::new();
    scratch.write("p.pl0", program);
    let interpreted = scratch.sh("notare run pl0 p.pl0");
    let built = scratch.sh("notare translate pl0 p.pl0 -o p.c && gcc -std=c99 -pedantic -Werror p.c");
    assert_eq!(built.status, 0, "{}\n{program}", built.stderr);
    let compiled = scratch.sh("./a.out");
    assert_eq!((&interpreted.stdout, interpreted.status), (&compiled.stdout, compiled.status), "{program}");
    compiled.stdout
}

#[test]
fn pl0_names_may_be_words_of_c() {
    let program = "# include nothing\nConst NULL = 010; Var int, main, printf, add, EOF;
        Procedure return; Begin int := NULL; main := int + 1 End;
        Begin Call return; ! int; ! main; ! printf + add + EOF End. # the end";
    assert_eq!(pl0_output(program), "10\n11\n0\n");
}

#[test]
fn pl0_scopes_are_static() {
    let program = "var x;
        procedure show; ! x;
        procedure outer; var x;
          procedure early; call show;
          procedure show; ! x;
          begin x := 2; call early; call show end;
        begin x := 1; call outer; call show end.";
    assert_eq!(pl0_output(program), "1\n2\n1\n");
}

#[test]
fn pl0_recurses_deeply() {
    let program = "var n, sum;
        procedure down; var mine; begin mine := n; n := n - 1; if n > 0 then call down; sum := sum + mine end;
        begin n := 3000; call down; ! sum end.";
    assert_eq!(pl0_output(program), "4501500\n");
}

#[test]
fn pl0_stops_at_overflow_and_division_by_zero() {
    assert_eq!(pl0_output("var x; begin ! 1; ! 1 / x; ! 2 end."), "1\n");
    assert_eq!(pl0_output("begin ! 9223372036854775807; ! 9223372036854775807 + 1 end."), "9223372036854775807\n");
}

/// Writes programs that end: each call and each round of a loop burns some `fuel`.
struct Pl0Writer(Rng);

impl Pl0Writer {
    const VARIABLES: [&str; 3] = ["a", "b", "c"];

    fn pick<'a>(&mut self, words: &[&'a str]) -> &'a str {
        words[self.0.usize(..words.len())]
    }

    fn expression(&mut self, depth: u32) -> String {
        match if depth == 0 { self.0.u8(..2) } else { self.0.u8(..6) } {
            0 => self.0.u8(..20).to_string(),
            1 => self.pick(&Self::VARIABLES).into(),
            2 => format!("(-{})", self.expression(depth - 1)),
            3 => format!("{} {} {}", self.expression(depth - 1), self.pick(&["*", "/"]), self.0.u8(1..4)),
            _ => format!("{} {} {}", self.expression(depth - 1), self.pick(&["+", "-"]), self.expression(depth - 1)),
        }
    }

    fn statement(&mut self, depth: u32, procedures: &[&str]) -> String {
        let burn = |body: String| format!("begin fuel := fuel - 1; {body} end");
        match if depth == 0 { self.0.u8(..3) } else { self.0.u8(..6) } {
            0 => format!("{} := {}", self.pick(&Self::VARIABLES), self.expression(2)),
            1 => format!("! {}", self.expression(2)),
            2 => format!("if fuel > 0 then {}", burn(format!("call {}", self.pick(procedures)))),
            3 => {
                let sign = self.pick(&["=", "<>", "!=", "<", "<=", ">", ">="]);
                let condition = format!("{} {sign} {}", self.expression(1), self.expression(1));
                format!("if {condition} then {}", self.statement(depth - 1, procedures))
            }
            4 => format!("while odd fuel do begin if fuel < 0 then fuel := 1; {} end", burn("! a".into())),
            _ => format!("begin {} end", [(); 4].map(|()| self.statement(depth - 1, procedures)).join(";\n")),
        }
    }

    fn procedures(&mut self, depth: u32, known: &mut Vec<&'static str>) -> String {
        let declare = |name| {
            known.push(name);
            let (local, mut inside) = (self.pick(&Self::VARIABLES), known.clone());
            let nested = if depth > 0 { self.procedures(depth - 1, &mut inside) } else { String::new() };
            let body = [(); 4].map(|()| self.statement(2, &inside)).join(";\n");
            format!("procedure {name}; var {local};\n{nested}begin {body}; ! {local} end;\n")
        };
        ["p", "q"].map(declare).concat()
    }
}

#[test]
fn random_pl0_programs_print_the_same_under_gcc() {
    for seed in 0..4 {
        let procedures = Pl0Writer(Rng::with_seed(seed)).procedures(2, &mut vec![]);
        let program = format!("var fuel, a, b, c;\n{procedures}begin fuel := 40; call q; fuel := 40; call p end.");
        assert!(pl0_output(&program).lines().count() >= 2);
    }
}

#[test]
fn json_refuses_a_number_that_no_float_can_hold() {
    assert!(bundled("json").run("[1e400]").unwrap_err().to_string().contains("too large"));
}

#[test]
fn names_are_unicode_identifiers() {
    for name in ["नाम", "cafe\u{301}", "ชื่อ"] {
        for (notation, text) in [
            ("calc", "X = 2; X"),
            ("pl0", "var X; X := 1."),
            ("pl0_agents", "var X; X := 1."),
            ("lox", "var X = 1;"),
            ("eden", "X = 1;"),
            ("where", "X"),
            ("python", "X = 1\n"),
            ("notare", "X:X"),
        ] {
            crate::support::bundled(notation).parse(text.replace('X', name)).unwrap_or_else(|it| panic!("{it}"));
        }
        crate::expect::given(&format!("rules.\"{name}\" = 'std.name'\nstart = '{name}'")).reads(&[name], &["1a"]);
    }
}

#[test]
fn an_escape_that_is_not_known_is_kept() {
    crate::expect::given("rules.s = 'std.string'").values(&[(r#""C:\dir\users\\\/\"\u0041""#, r#"C:\dir\users\/"A"#)]);
    crate::expect::given("rules.s = '.*'\nactions.s = 'unquote(text)'").values(&[(r"'it\'s \é'", r"it's \é")]);
}
