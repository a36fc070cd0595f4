//! The bundled `where`.

use crate::support::bundled;
use notare::{Result, Session};
use serde_json::json;

/// The query's value for one record, which is the same whether its nodes are compiled together or not.
fn answers(queries: &[&str]) -> Vec<Result<String>> {
    let record = json!({
        "item": "Hand Saw", "price": 30, "weight": 2.5, "zip": 10115, "paid": true, "sent": "FALSE", "note": null,
        "tags": ["tool", 7], "to": { "city": "Köln", "in": "NRW" }, "unit price": 4, "order": 1, "día": "2024-02-14"
    });
    let notation = bundled("where");
    let answer = |query: &&str| {
        let compiled = notation.compile(*query).and_then(|program| program.run(&record)).map(|it| it.to_json());
        let mut session = Session::new();
        session.use_general_engine();
        record.as_object().unwrap().iter().for_each(|(key, value)| session.set(key, value).unwrap());
        assert_eq!(session.run(&notation, *query).ok().map(|it| it.to_json()), compiled.clone().ok(), "{query}");
        compiled
    };
    queries.iter().map(answer).collect()
}

#[track_caller]
fn all_give(expected: &str, queries: &[&str]) {
    for (query, answer) in queries.iter().zip(answers(queries)) {
        assert_eq!(answer.map_err(|error| error.to_string()).as_deref(), Ok(expected), "{query}");
    }
}

#[test]
fn it_compares_and_tests_text() {
    all_give(
        "true",
        &[
            "price = 30.0 and price == 30 and price != 3 and price <> 3",
            "weight < 3 and weight <= 2.5 and price > weight and price >= 30",
            "price between 30 and 31 and weight not between 3 and 4",
            "día >= '2024-02-01' and `unit price` = 4 and order = 1",
            "zip = '10115' and zip starts with 10 and zip in ['10115']",
            "item contains 'd S' and item starts with 'Hand' and lower(item) ends with \"saw\" and 'Saw' in item",
            "'tool' in tags and tags contains 7 and price not in [1, 2] and 'city' in to",
            "paid and paid = true and not sent and sent = false",
        ],
    );
    all_give("false", &["item = 'hand saw'", "price in []", "item = 3", "sent = true", "price between 31 and 30"]);
}

#[test]
fn it_computes_and_reaches_into_fields() {
    let queries = [
        "[1 + 2 * 3, (1 + 2) * 3, 9 - 2 - 3, 7 / 2, 7 % 4, -price + 1, abs(-2), round(weight)]",
        "[to.city, to['city'], to.`in`, tags[0], tags[-1], length(tags), length(to.city), upper(to.city) + '!']",
    ];
    all_give("[7,9,4,3.5,3,-29,2,3]", &queries[..1]);
    all_give(r#"["Köln","Köln","NRW","tool",7,2,4,"KÖLN!"]"#, &queries[1..]);
}

#[test]
fn keywords_are_of_any_case_and_bind_as_in_sql() {
    all_give(
        "true",
        &[
            "true or true and false",
            "not price = 1 and paid",
            "price > 3 AND NOT item = 'nail' OR FALSE",
            "NOT (price < 3) And price NOT IN [1] AND note IS MISSING",
            "NOT -price > 3",
            "paid or item > 3",
        ],
    );
    all_give("false", &["(true or true) and false", "NOT paid OR NOT paid", "not paid and item > 3"]);
}

#[test]
fn every_test_of_something_missing_is_false() {
    for missing in ["absent", "note", "to.zip", "item.part", "tags[2]", "tags[-3]", "(absent + 1)", "(price / 0)"] {
        let tests = ["= 1", "!= 1", "< 1", ">= 1", "in [1]", "not in [1]", "not between 1 and 2", "contains 'a'"];
        let any = tests.map(|test| format!("{missing} {test}")).join(" or ");
        all_give("false", &[&format!("{any} or {missing} = {missing} or {missing} is not missing")]);
        all_give("true", &[&format!("{missing} is missing and not {missing} = 1 and not {missing}")]);
    }
}

#[test]
fn mixed_types_are_an_error() {
    let cases = [
        ("item > 3", r#"cannot compare "Hand Saw" with 3"#),
        ("price + item", r#"cannot compute with "Hand Saw""#),
        ("price and paid", "expected true or false, found 30"),
        ("price > 3 AND", "expected"),
    ];
    for (answer, (query, message)) in answers(&cases.map(|(query, _)| query)).into_iter().zip(cases) {
        assert!(answer.unwrap_err().diagnostics()[0].message().starts_with(message), "{query}");
    }
}
