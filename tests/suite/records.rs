//! `run --each`: one text over the records of JSON Lines, a JSON array, CSV or TSV.

use crate::support::{Ran, Scratch};

/// The text is a field's name, or any code on `env` under the label that names it.
const FIELDS: &str = r#"
env.most = 10
rules.s = '"all" -> all | "count" -> count | "city" -> city | "via" -> via | "small" -> small | .+ -> field'
[actions]
all = 'env'
count = 'env.n = (env.n ?? 0) + 1; env.n'
city = '[env.to.city, env.to.at.x]'
via = 'env.to[env.key]'
small = 'print(`at ${env.n}`); emit("log", `${env.n};`); env.n < "5"'
field = 'env[text]'
"#;

/// Runs `notare run ARGUMENTS --each NAME`, which must give the same on one thread as on several.
#[track_caller]
fn each(name: &str, contents: impl AsRef<[u8]>, arguments: &str) -> (Ran, Vec<u8>) {
    let scratch = Scratch::with(FIELDS);
    scratch.write(name, contents);
    let [one, several] = [1, 3].map(|jobs| {
        let command = format!("notare run {arguments} --each {name} --errors json --jobs {jobs}");
        let ran = scratch.sh(&format!("{command} > out; status=$?; cat out; exit $status"));
        (ran, std::fs::read(scratch.path().join("out")).unwrap())
    });
    assert_eq!((one.0.status, &one.0.stderr, &one.1), (several.0.status, &several.0.stderr, &several.1));
    one
}

/// What a run without complaints prints.
#[track_caller]
fn output(name: &str, contents: impl AsRef<[u8]>, arguments: &str) -> Vec<u8> {
    let (ran, bytes) = each(name, contents, arguments);
    assert_eq!((ran.status, &*ran.stderr), (0, ""));
    bytes
}

/// The value of a query for each record, with blanks between them.
#[track_caller]
fn values(name: &str, contents: impl AsRef<[u8]>, query: &str) -> String {
    let printed = output(name, contents, &format!("where -e '{query}' --format json"));
    String::from_utf8(printed).unwrap().lines().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn chosen(name: &str, contents: &str, query: &str) -> String {
    String::from_utf8(output(name, contents, &format!("where -e '{query}' --filter"))).unwrap()
}

/// Each remark as `LINE message`.
fn remarks(ran: &Ran) -> Vec<String> {
    let remark = |line| serde_json::from_str::<serde_json::Value>(line).unwrap();
    ran.stderr.lines().map(remark).map(|it| format!("{} {}", it["line"], it["message"].as_str().unwrap())).collect()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

const SAME_ORDERS: [(&str, &str); 5] = [
    ("jsonl", "{\"item\": \"nail\", \"price\": 2.5}\n\n{\"price\": 30, \"item\": \"säge\"}"),
    ("json", "[{\"item\": \"nail\", \"price\": 2.5},\n {\"price\": 30,\n \"item\": \"s\\u00e4ge\"}]\n"),
    ("json", "{\"item\": \"nail\",\n \"price\": 2.5}\n{\"price\": 30, \"item\": \"säge\"}\n"),
    ("csv", "item,price\nnail,2.50\n\"säge\",30\n"),
    ("tsv", "item\tprice\nnail\t2.5\nsäge\t30"),
];
const ORDERS: &str = r#"["nail",2.5] ["säge",30]"#;

#[test]
fn every_format_gives_the_same_fields_however_it_is_saved() {
    for (format, text) in SAME_ORDERS {
        let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        let forms = [text.into(), utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes), marked.into()];
        for form in forms {
            assert_eq!(values(&format!("in.{format}"), form, "[item, price]"), ORDERS, "{format}");
        }
    }
    let latin = output("IN.CSV", b"item\ns\xE4ge\n", "where -e item --encoding latin1");
    assert_eq!(latin, "säge\n".as_bytes());
}

#[test]
fn a_pipe_needs_its_format_named() {
    let scratch = Scratch::new();
    for (format, text) in SAME_ORDERS {
        scratch.write("in", text);
        let ran = scratch.sh(&format!("cat in | notare run where -e price --each - --records {format}"));
        assert_eq!(ran.stdout, "2.5\n30\n", "{ran:?}");
    }
    for (arguments, advice) in [("-e price --each -", "--records"), ("--each - --records csv", "with -e")] {
        let ran = scratch.sh(&format!("notare run where {arguments} < in"));
        assert!(ran.status == 2 && ran.stderr.contains(advice), "{ran:?}");
    }
}

#[test]
fn a_result_comes_out_before_the_next_record_comes_in() {
    for jobs in [1, 3] {
        let ran = Scratch::new().sh(&format!(
            r#"coproc notare run where -e 'n * 2' --each - --records jsonl --jobs {jobs}
            for n in 1 2 3; do echo "{{\"n\": $n}}" >&${{COPROC[1]}}; read -t 60 value <&${{COPROC[0]}}; echo $value; done"#
        ));
        assert_eq!(ran.stdout, "2\n4\n6\n", "{ran:?}");
    }
}

#[test]
fn each_record_has_a_fresh_env_over_the_defaults() {
    let records = "{\"most\": 1, \"k\": null}\n{}\n";
    assert_eq!(output("in.jsonl", records, "g.toml -e most"), b"1\n10\n");
    assert_eq!(output("in.jsonl", records, "g.toml -e most --set most=five"), b"1\nfive\n");
    assert_eq!(output("in.jsonl", records, "g.toml -e count"), b"1\n1\n");
    assert_eq!(output("in.jsonl", records, "g.toml -e all"), b"{\"k\":null,\"most\":1}\n{\"most\":10}\n");
}

#[test]
fn leaving_out_the_fields_that_nothing_reads_changes_no_value() {
    let record = r#"{"key": "at", "junk": [{"to": 1}], "to": {"zip": 1, "city": "Ulm", "at": {"x": 3, "y": [4]}}}"#;
    assert_eq!(output("in.jsonl", record, "g.toml -e city"), b"[\"Ulm\",3]\n");
    assert_eq!(output("in.jsonl", record, "g.toml -e via"), b"{\"x\":3,\"y\":[4]}\n");
    for (query, expected) in [
        ("to.at.x", "3"),
        ("[to.at.x, to.at]", r#"[3,{"x":3,"y":[4]}]"#),
        ("[to.city, length(to)]", r#"["Ulm",3]"#),
        ("to[key].y[0] + junk[0].to", "5"),
        (r#"to.zip = 1 and "city" in to"#, "true"),
        ("[to.city.name, to.none.x]", "[null,null]"),
    ] {
        assert_eq!(values("in.jsonl", record, query), expected, "{query}");
    }
}

#[test]
fn a_filter_copies_records_as_they_were_written() {
    let lines = "{ \"n\" : 1.50 }\r\n{\"n\":0}\n\n{\"n\":2e0,\"s\":\"\\u00e4\"}";
    assert_eq!(chosen("in.jsonl", lines, "n > 1"), "{ \"n\" : 1.50 }\r\n{\"n\":2e0,\"s\":\"\\u00e4\"}\n");

    let array = "[{\"n\": 0}, {\"n\":2, \"s\": \"]},\\\"\"},\n{\"n\":\n 3}]";
    assert_eq!(chosen("in.json", array, "n > 1"), "[\n{\"n\":2, \"s\": \"]},\\\"\"},\n{\"n\":\n 3}\n]\n");
    assert_eq!(chosen("in.json", array, "n > 5"), "[\n]\n");

    let table = "\"n\",s\r\n1.50,\"a, \"\"b\"\"\"\r\n0,x\r\n2,\"two\r\nlines\"";
    assert_eq!(chosen("in.csv", table, "n > 1"), "\"n\",s\r\n1.50,\"a, \"\"b\"\"\"\r\n2,\"two\r\nlines\"\r\n");
    assert_eq!(chosen("in.csv", table, "n > 5"), "\"n\",s\r\n");
}

#[test]
fn a_filter_keeps_the_encoding_the_mark_and_the_header_but_no_title() {
    let (sheet, kept) =
        ("\u{FEFF}Stock;;\r\n;;\r\ns;n;k\r\nä;2,5;1\r\n;;\r\nb;1;1\r\n", "\u{FEFF}s;n;k\r\nä;2,5;1\r\n");
    assert_eq!(chosen("in.csv", sheet, "n > 2"), kept);
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_eq!(output("in.csv", utf16(sheet, bytes), "where -e 'n > 2' --filter"), utf16(kept, bytes));
    }
    let latin = output("in.csv", b"s\nb\n\xE4\n", "where -e 's = \"ä\"' --filter --encoding latin1");
    assert_eq!(latin, b"s\n\xE4\n");
}

#[test]
fn threads_keep_the_order_of_results_output_and_streams_and_warn_once() {
    let scratch = Scratch::with(FIELDS);
    let all = |form: fn(u32) -> String| (0..5000).map(form).collect::<String>();
    scratch.write("in.jsonl", all(|n| format!("{{\"n\": {n}, \"padding\": \"{n:40}\"}}\n")));
    scratch.write("in.csv", format!("n,text\r\n{}", all(|n| format!("{n},\"a\r\n{n:40}\"\r\n"))));
    for (name, jobs) in [("in.jsonl", 1), ("in.jsonl", 4), ("in.csv", 1), ("in.csv", 4)] {
        let ran = scratch.sh(&format!("notare run g.toml -e small --each {name} --jobs {jobs} --stream log=log"));
        assert!(ran.stdout == all(|n| format!("at {n}\nfalse\n")), "{name} on {jobs}");
        assert!(scratch.sh("cat log").stdout == all(|n| format!("{n};")), "{name} on {jobs}");
        assert_eq!(ran.stderr.matches("warning:").count(), 1, "{}", ran.stderr);
        let copy = format!("notare run where -e 'n >= 0' --each {name} --jobs {jobs} --filter | cmp - {name}");
        assert_eq!(scratch.sh(&copy).status, 0, "{name} on {jobs}");
    }
}

#[test]
fn a_bad_record_is_reported_under_its_line_and_the_rest_go_on() {
    let cases: [(&str, &[u8], &[&str]); 4] = [
        (
            "in.jsonl",
            b"{\"n\": 1}\n{\"n\": 2\n\n[3]\r\n{\"n\": \"x\"}\n{\"n\": 4} 5\n{\"n\": \"\xFF\"}\n{\"n\": 5}",
            &[
                "2 this record is not JSON",
                "4 a record must be",
                "5 cannot compute",
                "6 this record is not JSON",
                "7 this record is not UTF-8",
            ],
        ),
        (
            "in.json",
            b"[{\"n\":\n 1},\n 7,\n {\"n\": 3}\n {\"n\": 4},\n {\"n\": 5}",
            &["3 a record must be", "5 a comma is missing", "6 the array of records is never closed"],
        ),
        (
            "in.csv",
            b"s,n\r\n\"a\r\nb\",1\r\n\r\nshort\r\nc,2,3\r\nd,x\r\ne,5\r\nf,\"6",
            &[
                "5 this record has 1 field,",
                "6 this record has 3 fields,",
                "7 cannot compute",
                "9 a quote is never closed",
            ],
        ),
        ("in.tsv", b"Stock\n\ns\tn\na\t1\nb\tx\nc\t5\n", &["5 cannot compute"]),
    ];
    for (name, contents, expected) in cases {
        let (ran, _) = each(name, contents, "where -e 'n * 2'");
        assert_eq!((ran.status, &*ran.stdout), (1, if name == "in.json" { "2\n6\n10\n" } else { "2\n10\n" }), "{name}");
        let remarks = remarks(&ran);
        let agree = remarks.len() == expected.len() && remarks.iter().zip(expected).all(|(a, b)| a.starts_with(b));
        assert!(agree, "{name}: {remarks:#?}");
    }
}

#[test]
fn a_filter_wants_true_or_false() {
    let (ran, _) = each("in.jsonl", "{\"n\": 1}\n{\"n\": true}\n", "where -e n --filter");
    assert_eq!((ran.status, &*ran.stdout), (1, "{\"n\": true}\n"));
    assert_eq!(remarks(&ran), ["1 a filter must give true or false, but for this record it gives 1"]);
}

#[test]
fn a_file_that_has_no_records_to_read_is_refused() {
    let unmarked = utf16("a,b\n1,2\n", u16::to_le_bytes);
    let cases: [(&[u8], _); 3] =
        [(b"a,a\n1,2\n", "two columns `a`"), (b"PK\x03\x04", "workbook"), (&unmarked, "UTF-16")];
    for (contents, why) in cases {
        let (ran, _) = each("in.csv", contents, "where -e a");
        assert!(ran.status == 2 && ran.stdout.is_empty() && ran.stderr.contains(why), "{ran:?}");
    }
    for (name, empty) in [("in.csv", ""), ("in.csv", "a,b\n"), ("in.jsonl", "\n"), ("in.json", "[ ]")] {
        assert_eq!(values(name, empty, "a"), "");
    }
}

#[test]
fn only_a_cell_that_is_plainly_a_number_is_one() {
    let cells = [
        ("-12", "-12"),
        (" 7 ", "7"),
        ("2.50", "2.5"),
        (".5", "0.5"),
        ("1.5E+3", "1500.0"),
        ("\"1,234.5\"", "1234.5"),
        ("\u{2212}4.5", "-4.5"),
        ("12\u{A0}345", "12345"),
        ("", "null"),
        ("007", r#""007""#),
        ("+49", r#""+49""#),
        ("12E3", r#""12E3""#),
        ("12345678901234567890", r#""12345678901234567890""#),
        ("\"2,5\"", r#""2,5""#),
        ("\"1,200\"", r#""1,200""#),
        ("1\u{A0}2", "\"1\u{A0}2\""),
        ("NaN", r#""NaN""#),
        ("$5", r#""$5""#),
    ];
    let table: String = cells.iter().map(|(cell, _)| format!("k,{cell}\n")).collect();
    assert_eq!(values("in.csv", format!("key,n\n{table}"), "n"), cells.map(|(_, value)| value).join(" "));
}

#[test]
fn tables_are_read_as_spreadsheets_and_people_write_them() {
    for table in [
        "item;price\nnail;2,5\nsäge;30\n",
        "item;price\nnail;2.5\nsäge;30\n",
        "item|price\rnail|2.5\rsäge|30\r",
        "item\tprice\nnail\t2,5\nsäge\t30\n",
        "sep=;\nitem;price\nnail;2,5\nsäge;30\n",
        "item, price\nnail, 2.5\nsäge, 30\n",
        "price, item\n2.5, nail\n30, säge\n",
        "Stock list\n\nitem,price\nnail,2.5\n\nsäge,30\n\n",
        "Stock, in May;;;\n;;;\nitem;price;note;\nnail;2,5;;\n;;;\nsäge;30;a, b;\n",
    ] {
        assert_eq!(values("in.csv", table, "[item, price]"), ORDERS, "{table:?}");
    }
    let german = "k;n\na;1.234,5\nb;2,125\nc;1.200\nd;1\u{A0}234,5\n";
    assert_eq!(values("in.csv", german, "n"), r#"1234.5 2.125 "1.200" 1234.5"#);
}

#[test]
fn a_field_that_is_nearly_a_column_is_warned_of() {
    let (ran, _) = each("in.csv", "Id,count,cost\n1,2,3\n", "where -e '[id, cuont, cost, costs, other]'");
    assert_eq!((ran.status, &*ran.stdout), (0, "[null,null,3,null,null]\n"));
    let warning = |field, column| format!("null in.csv has no column `{field}`; did you mean `{column}`?");
    assert_eq!(remarks(&ran), [warning("id", "Id"), warning("cuont", "count")]);
}
