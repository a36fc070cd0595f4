//! An entry of `[[examples]]` that tries a strategy.

use super::tutor::{Diagnosis, Status};
use crate::document::Item;
use crate::text::{Place, Result, Snippet};

pub(crate) struct Example<'a> {
    pub term: &'a Snippet,
    pub lines: Vec<&'a Snippet>,
    /// After the lines.
    pub status: Option<&'a Snippet>,
    /// Of the last line.
    pub diagnosis: Option<&'a Snippet>,
    /// Whether the last line is right.
    pub correct: Option<(&'a Place, bool)>,
    /// The term that solving the rest ends with.
    pub result: Option<&'a Snippet>,
}

impl<'a> Example<'a> {
    /// Whether an example of a notation with strategies is meant for them, and not for its rules.
    pub fn is(item: &Item, has_rules: bool) -> bool {
        !has_rules || item.table().is_ok_and(|table| table.get("term").is_some())
    }

    pub fn read(item: &'a Item) -> Result<Self> {
        let table = item.table()?;
        table.allow_only(&["term", "start", "lines", "status", "diagnosis", "correct", "result"])?;
        let word = |key: &str, words: &[&str]| table.read(key, |item| item.one_of(words).and_then(|_| item.text()));
        Ok(Self {
            term: table.require("term", &item.place)?.text()?,
            lines: table.get("lines").iter().flat_map(|lines| lines.list()).map(Item::text).collect::<Result<_>>()?,
            status: word("status", &Status::ALL.map(Status::name))?,
            diagnosis: word("diagnosis", &Diagnosis::ALL.map(Diagnosis::name))?,
            correct: table.read("correct", |item| Ok((&item.place, item.boolean()?)))?,
            result: table.read("result", Item::text)?,
        })
    }
}
