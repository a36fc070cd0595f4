//! The bundled Lox. Each program runs often enough to be compiled, and must print the same each time.

use crate::expect::{Expect, located};
use crate::support::bundled;

#[test]
fn programs_print_the_same_run_one_by_one_and_compiled() {
    let cases = [
        (
            "print 7 / 2; print -0; print 0 / 0 == 0 / 0; print 0.1 + 0.2 == 0.3; print nil or \"a\" + \"b\";",
            "3.5 -0 false false ab",
        ),
        ("var a = 1; { fun f() { return a; } var a = 2; print f(); print a; }", "1 2"),
        (
            "var f; for (var i = 0; i < 3; i = i + 1) { var j = i; fun g() { print i; print j; } if (i == 1) f = g; } f();",
            "3 1",
        ),
        (
            "fun make() { fun f() {} return f; } var f = make(); print f == f; print f == make(); print f; print f();",
            "true false <fn f> nil",
        ),
        (
            "class A { init() { this.x = nil; return; } x() {} } var a = A(); print a.x; print a.init() == a; print A; print a;",
            "nil true A A instance",
        ),
        (
            "class A { who() { return \"A\"; } tell() { return this.who(); } }
             class B < A { who() { fun inner() { return super.who; } return inner()() + \"B\"; } }
             class C < B {} var c = C(); var tell = c.tell; print tell(); c.who = clock; print c.tell() >= 0;",
            "AB true",
        ),
    ];
    let lox = Expect(bundled("lox"));
    for (program, printed) in cases {
        let once = printed.replace(' ', "\n").replace("<fn\n", "<fn ").replace("\ninstance", " instance") + "\n";
        let often = format!("fun all() {{ {program} }} for (var n = 0; n < 6; n = n + 1) all();");
        lox.values(&[(program, &once), (&often, &once.repeat(6))]);
    }
}

#[test]
fn mistakes_are_blamed_on_their_place() {
    let cases = [
        ("print this;", "1:7 `this` has no meaning outside a class"),
        ("class A { f() { super.f(); } }", "1:17 `super` needs a class that has a superclass"),
        ("class A { init() { return 1; } }", "1:20 `init` cannot return a value"),
        ("var a; (a) = 1;", "1:8 only a variable or a field can be assigned to"),
        ("class A { f(x) {} } A().f();", "1:21 expected 1 argument, found 0"),
        ("for (var i = 0; i < 9; i = i + 1) if (i > 7) nope = i;", "1:46 `nope` is not defined"),
        ("for (var i = 0; i < 9; i = i + 1) if (i > 7) i.x = 1;", "1:46 only instances have fields, but this is 8"),
    ];
    for (program, expected) in cases {
        assert_eq!(located(&bundled("lox").run(program).unwrap_err()), expected);
    }
}
