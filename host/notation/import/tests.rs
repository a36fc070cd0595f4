use super::abnf::read_abnf;
use super::ixml::read_ixml;
use crate::grammar::definition::Definition;
use crate::text::{Result, Source};

type Read = fn(&Source) -> Result<Definition>;

fn names(read: Read, text: &str) -> Vec<String> {
    read(&text.into()).unwrap().rules.into_iter().map(|rule| rule.name).collect()
}

fn assert_refused(read: Read, cases: &[(&str, &str, (usize, usize))]) {
    for &(text, message, position) in cases {
        let error = read(&text.into()).expect_err(text);
        let (diagnostic, place) = (&error.diagnostics()[0], error.diagnostics()[0].place().unwrap());
        assert!(diagnostic.message().contains(message), "{text:?}: {error}");
        assert_eq!((place.line(), place.column()), position, "{text:?}: {error}");
    }
}

#[test]
fn abnf_takes_only_the_core_rules_that_it_needs_and_lacks() {
    assert_eq!(names(read_abnf, "a = hexdig crlf\nCrLf = lf"), ["a", "CrLf", "HEXDIG", "LF", "DIGIT"]);
    assert_eq!(names(read_abnf, "alpha =/ b\nb = \"_\""), ["ALPHA", "b"]);
}

#[test]
fn abnf_may_be_cut_from_the_pages_of_an_rfc() {
    let text = "   a = b ; one\r\n\r\nDoe   Standards Track   [Page 7]\r\n\x0C\r\nRFC 9999   Title   May 2030\r\n\r\n\
        \x20    / \"x\"\r\n    b\r\n      = <two\r\n lines>";
    assert_eq!(names(read_abnf, text), ["a", "b"]);
    assert_eq!(read_abnf(&text.into()).unwrap().rules[0].alternatives.len(), 2);
}

#[test]
fn mistakes_in_abnf_have_their_place() {
    assert_refused(
        read_abnf,
        &[
            ("; nothing", "the name of a rule", (1, 10)),
            ("a = b\nc\n", "expected `=`", (2, 1)),
            ("a = b | c", "found `|`", (1, 7)),
            ("a = (b\nb = c", "expected `/` or `)`", (1, 7)),
            ("a = b /\nb = c", "the end of the line", (1, 8)),
            ("a = \"b\nb = \"c\"", "no closing quote", (1, 5)),
            ("a = <b", "no closing `>`", (1, 5)),
            ("a = 3*2b", "second count", (1, 5)),
            ("a = 99999999999b", "too large", (1, 5)),
            ("a = %x39-30", "backwards", (1, 5)),
            ("a = %d1F", "a digit", (1, 8)),
            ("a = %x110000", "beyond", (1, 5)),
            ("a = b\nA = c", "twice", (2, 1)),
            ("a = b\nb =/ c", "no `=` defines", (2, 1)),
            (&format!("a = {}", "(".repeat(100_000)), "nested", (1, 205)),
        ],
    );
}

#[test]
fn an_ixml_name_may_hold_and_end_in_full_stops() {
    let text = "a: b., c.d, b. . b.: c.d. c.d: b.. ixml: .";
    assert_eq!(names(read_ixml, text), ["a", "b.", "c.d", "ixml"]);
}

#[test]
fn every_ixml_category_but_the_surrogates_holds_characters() {
    for code in "C Cc Cf Cn Co Cs L LC Lt M Me N Nl P Pi S Sc Sk Z Zl Zp".split(' ') {
        let definition = read_ixml(&format!("a: [{code}].").into()).unwrap();
        let is_empty =
            |form: &_| matches!(form, crate::grammar::syntax::Form::Class { set, .. } if set.ranges().is_empty());
        assert_eq!(definition.rules[0].alternatives[0].expr.any(&is_empty), code == "Cs", "{code}");
    }
}

#[test]
fn mistakes_in_ixml_have_their_place_and_code() {
    assert_refused(
        read_ixml,
        &[
            ("a: 'x'.b: 'y'.", "S01", (1, 7)),
            ("a: b.b: 'y'.", "S01", (1, 5)),
            ("a: eof.", "S02", (1, 4)),
            ("a: .\na: .", "S03", (2, 1)),
            ("a: #1g.", "S06", (1, 4)),
            ("a: #110000.", "S07", (1, 4)),
            ("a: +#fdd0.", "S08", (1, 5)),
            ("a: ['z'-'a'].", "S09", (1, 5)),
            ("a: [Lx].", "S10", (1, 5)),
            ("a: 'x\ty'.", "S11", (1, 4)),
            ("a: 'x' 'y'.", "S12", (1, 8)),
            ("a: ['x';].", "S12", (1, 9)),
            ("a: 'x'*?.", "S12", (1, 8)),
            ("a: . { { }", "no closing `}`", (1, 6)),
            (&format!("a: {}", "(".repeat(100_000)), "nested", (1, 204)),
        ],
    );
}
