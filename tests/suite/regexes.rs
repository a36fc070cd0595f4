//! Regexes of any size, with lookahead and lookbehind, wherever one may stand.

use crate::expect::{given, located};
use crate::random::seeds;
use crate::support::{Scratch, notation};
use fastrand::Rng;
use notare::{ErrorKind, Limits, Session};

fn random_regex(rng: &mut Rng, depth: usize, looks: bool) -> String {
    let pick = |rng: &mut Rng, options: &[&str]| options[rng.usize(..options.len())].to_owned();
    if depth == 0 {
        return pick(rng, &["a", "b", "é", "[ab]", "[^a]", ".", "ab", " "]);
    }
    let (one, other) = (random_regex(rng, depth - 1, looks), random_regex(rng, depth - 1, looks));
    match rng.u8(..if looks { 10 } else { 7 }) {
        0..=2 => one + other.as_str(),
        3 => format!("(?:{one}|{other})"),
        // Backtracking engines differ among themselves on rounds that are empty.
        4 | 5 if looks => format!("(?:[ab]{one}){}", pick(rng, &["*", "+", "?", "*?", "+?", "{1,2}"])),
        4 | 5 => format!("(?:{one}){}", pick(rng, &["*", "+", "?", "*?", "+?", "??", "{0,2}", "{2,}"])),
        6 => one + pick(rng, &[r"\b", "$", "", ""]).as_str(),
        7 => format!("{other}{}{one})", pick(rng, &["(?=", "(?!"])),
        8 => format!("{}{one}){other}", pick(rng, &["(?=", "(?!"])),
        _ => format!(
            "{one}{}{})",
            pick(rng, &["(?<=", "(?<!"]),
            random_regex(rng, 0, false) + pick(rng, &["", "a"]).as_str()
        ),
    }
}

#[test]
fn a_match_is_the_one_that_fancy_regex_finds() {
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let pattern = random_regex(rng, 3, seed % 2 == 0);
        let peer = fancy_regex::Regex::new(&format!("^(?s:.)((?:{pattern}))")).unwrap();
        // The second means the same, but can be no table.
        for ours in [pattern.clone(), format!("(?!xyz)(?:{pattern})")] {
            let notation = notation(&format!("rules.s = '. m:/{ours}/ .*'\nactions.s = 'm'"));
            for _ in 0..12 {
                let text: String = (0..rng.usize(1..8)).map(|_| ['a', 'a', 'b', 'é', ' '][rng.usize(..5)]).collect();
                let expected = peer.captures(text.as_str()).unwrap().map(|found| found[1].to_owned());
                assert_eq!(notation.run_as::<String>(&text).ok(), expected, "/{ours}/ on {text:?}, seed {seed}");
            }
        }
    }
}

#[test]
fn a_backreference_matches_what_fancy_regex_does() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let [group, between, after] = [(); 3].map(|()| random_regex(rng, 2, true));
        let pattern = format!(r"({group}){between}(?:\1|b\1+){after}");
        let peer = fancy_regex::Regex::new(&format!("^(?:{pattern})")).unwrap();
        let notation = notation(&format!("rules.s = 'm:/{pattern}/ .*'\nactions.s = 'm'"));
        for _ in 0..40 {
            let text: String = (0..rng.usize(1..12)).map(|_| ['a', 'a', 'b', 'é'][rng.usize(..4)]).collect();
            let expected = peer.find(text.as_str()).unwrap().map(|found| found.as_str().to_owned());
            assert_eq!(notation.run_as::<String>(&text).ok(), expected, "/{pattern}/ on {text:?}, seed {seed}");
        }
    }
    given(r"rules.s = '/(?=.)(x)?([a-z]+)-\2/i'").reads(&["ab-AB"], &["ab-a"]);
}

#[test]
fn a_lookbehind_may_have_any_length() {
    given(r#"rules.s = '(/(?<=<a+)!/ | /(?<!a|bb)\?/ | [<ab])*'"#).reads(&["<aaa!", "b?"], &["aaa!", "bb?", "a?"]);
}

#[test]
fn a_large_regex_and_a_lookaround_work_wherever_a_regex_may_stand() {
    for regex in [r"/\w{1,3000}!/", r"/(?!xy)\w+(?<!zz)!/"] {
        given(&format!("rules.s = 't+'\ntokens.t = '\"<\" {regex}'")).reads(&["<abc!<é!"], &["<abc"]);
        given(&format!("skip = '\" \" | {regex}'\nrules.s = '\"+\"*'")).reads(&["+ abc! +"], &["+ abc +"]);
        given(&format!("word = 'w'\nreserved = true\ntokens.w = '{regex}'\nrules.s = '\"if!\" w'"))
            .reads(&["if!a!"], &["if!if!"]);
        given(&format!("protect = '{regex}'\nmacros = ['m']\nrules.m = '\"b\"'\ntemplates.m = 'B'"))
            .rewrites(&[("abc! abc", "abc! aBc")]);
        given(&format!("[agents]\ns = 'x:t {regex}'\n[tokens]\nt = '/-+/'")).reads(&["--abc!"], &["--abc"]);
    }
}

#[test]
fn a_regex_that_cannot_work_is_refused_at_its_place() {
    let refusal = |regex: &str| located(&Scratch::with(&format!("rules.s = '/{regex}/'")).load("g.toml").unwrap_err());
    assert!(refusal(r"(\w{1,2000}){1,2000}").starts_with("1:13 in this regex: it comes to more than"));
    assert!(refusal(r"(?=a)(?<!b)[b-a]").starts_with("1:25 in this regex: invalid character class range"));
    assert!(refusal(r"a(?=b").starts_with("1:14 in this regex: unclosed group"));
}

#[test]
fn limits_hold_inside_a_lookaround() {
    let (mut session, mut limits) = (Session::new(), Limits::default());
    limits.operations = 100_000;
    session.set_limits(limits);
    let slow = notation("rules.s = '/((?!(.(?!.*xy))*xz).)*/'");
    assert_eq!(session.recognize(&slow, "a".repeat(5_000)).unwrap_err().kind(), ErrorKind::Limit);
    // A backtracking engine would take for ever.
    given("rules.s = '/(?=a)(a+)+(a*)*b(?!cd)/'").reads(&[], &[&"a".repeat(5_000)]);
}
