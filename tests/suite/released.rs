//! Notations as they were released, which nobody edits: they must keep loading, and mean what they meant.

use crate::expect::Expect;
use notare::{Host, Limits};

fn released(name: &str) -> Expect {
    let path = format!("{}/tests/released/{name}/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    Expect(Host::builder().build().unwrap().notation(&path).unwrap_or_else(|error| panic!("{error}")))
}

#[test]
fn they_pass_their_own_examples() {
    for name in ["calc", "donald", "eddi", "eden", "fractions", "gauss", "linear", "pl0"] {
        let trials = released(name).0.test(Limits::default()).unwrap();
        assert!(!trials.is_empty(), "{name}");
        for trial in trials {
            assert!(trial.passed, "{name}: expected {}, got {}", trial.expected, trial.actual);
        }
    }
}

#[test]
fn pl0_loops_and_recurses() {
    let primes = "var n, d, prime, count;
        procedure try; begin
            d := 2; prime := 1;
            while d * d <= n do begin if n / d * d = n then prime := 0; d := d + 1 end
        end;
        begin n := 2; while n < 500 do begin call try; count := count + prime; n := n + 1 end; ! count end.";
    let sum = "var n, total;
        procedure down; var mine; begin mine := n; n := n - 1; if n > 0 then call down; total := total + mine end;
        begin n := 300; call down; ! total end.";
    released("pl0").values(&[(primes, "95\n"), (sum, "45150\n")]);
}

#[test]
fn eden_keeps_its_definitions_true() {
    let program = "func fib(n) { if (n < 2) return n; return fib(n - 1) + fib(n - 2); }
        y is fib(x); for (x = 10; x <= 12; x++) writeln(y);";
    released("eden").values(&[(program, "55\n89\n144\n")]);
}

#[test]
fn calc_calculates_and_translates() {
    released("calc")
        .values(&[("a = 3; b = 4; sqrt(a^2 + b^2) * 2", "10"), ("7 / 2", "3.5")])
        .translations(&[("1 - 2 * x", "(- 1 (* 2 x))")]);
}
