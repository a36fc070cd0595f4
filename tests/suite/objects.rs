//! Objects and lists, which are shared by reference.

use crate::expect::Expect;
use crate::support::{Scratch, notation};

fn check(rows: &[(&str, &str)]) {
    for (code, expected) in rows {
        Expect(notation(&format!("rules.s = '\"\"'\nactions.s = '''{code} '''"))).values(&[("", expected)]);
    }
}

#[test]
fn a_change_shows_through_every_reference() {
    check(&[
        (
            "let a = list([3, 1]); let b = a; b.push(2); b.sort(); b += 4; b[0] += 10; [a, a.len, a == b]",
            "[[11,2,3,4],4,true]",
        ),
        ("let a = object(); env.o = a; env.o.items = [1]; env.o.items.push(2); a.items", "[1,2]"),
        (
            "fn fill(o) { o.x = 1; } let a = object(); fill(a); [a.x, a.y, \"x\" in a, a == object(a)]",
            "[1,null,true,false]",
        ),
        (
            "let a = list([1]); a.append(a); a += a; let b = a.to_array(); b.push(0); [a, a.map(|x| x + a.len())]",
            "[[1,1,1,1],[5,5,5,5]]",
        ),
        ("let a = object(); a.me = a; a.me.me = 5; a", r#"{"me":5}"#),
        ("let a = object(#{ n: 1, bump: || this.n += 1 }); a.bump(); a.n", "2"),
    ]);
}

#[test]
fn an_object_keeps_its_order_through_removals() {
    let code = "let a = object(); for i in 0..40 { a[`k${40 - i}`] = i; } for i in 3..40 { a.remove(`k${i}`); }
        a.k5 = 0; let keys = []; for key in a { keys.push(key); } [keys, a.values(), a.len(), a.k1]";
    check(&[(code, r#"[["k40","k2","k1","k5"],[0,38,39,0],4,39]"#)]);
}

#[test]
fn printing_a_cycle_ends_and_a_shared_part_is_no_cycle() {
    let dense =
        "let all = []; for i in 0..40 { all.push(list()); } for a in all { a.append(all); } `${all[0]}`.len() < 20000";
    check(&[
        ("let a = list(); a.push(a); [`${a}`, a]", r#"["[...]",["..."]]"#),
        ("let a = list([1]); [a, a]", "[[1],[1]]"),
        (dense, "true"),
    ]);
}

#[test]
fn the_collector_keeps_what_is_in_use() {
    let code = "let first = object(); let last = first;
        for i in 0..30000 { let next = object(); next.back = last; last.next = [next]; last = next; let junk = list(); junk.push(junk); }
        first = (); let n = 0; while last.back != () { last = last.back; n += last.next.len(); } n";
    check(&[(code, "30000")]);
}

#[test]
fn cycles_through_scopes_and_closures_are_freed() {
    let scratch = Scratch::with(
        "rules.s = '\"\"'\nactions.s = 'for i in 0..3000 { let big = blob(100000); let f; f = || [f, big]; } 1'",
    );
    let lox = "fun f() { var a; fun g() { return a; } a = g; } for (var i = 0; i < 200000; i = i + 1) f(); print 2;";
    let ran = scratch.sh(&format!(
        "notare run g.toml -e '' --limit memory=128MiB && notare run lox --limit memory=16MiB -e '{lox}'"
    ));
    assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("1\n2\n", ""));
}
