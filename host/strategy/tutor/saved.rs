//! A student's work apart from any strategy: what a reload replays, and what `:save` writes.

use crate::document::{Item, read_toml};
use crate::limits::Limits;
use crate::strategy::bindings::{Bindings, Portable};
use crate::term::read::{Slots, read_argument, read_term};
use crate::term::{Position, Term};
use crate::text::{Error, Result, Source};
use serde_json::json;

const VERSION_KEY: &str = "notare_work";
const VERSION: i64 = 1;

pub(super) struct Work {
    pub problem: Term,
    pub records: Vec<Record>,
}

pub(super) struct Record {
    /// None for a line that was taken because it is right.
    pub step: Option<(Portable, Position)>,
    pub result: Term,
    /// It is taken back together with the one before it.
    pub continues: bool,
}

impl Work {
    /// Terms have their plain form, so that the file outlasts a change to `read` and `show`.
    pub fn to_toml(&self) -> String {
        // A term has no control characters, so its JSON string is a TOML string too.
        let quoted = |term: &Term| json!(term.to_string());
        let mut text = format!("{VERSION_KEY} = {VERSION}\nproblem = {}\n", quoted(&self.problem));
        for Record { step, result, continues } in &self.records {
            text += "\n[[work]]\n";
            text.extend(
                step.iter().map(|(call, position)| format!("step = {}\nat = {position:?}\n", quoted(&call.term))),
            );
            text += &format!("term = {}\n{}", quoted(result), if *continues { "continues = true\n" } else { "" });
        }
        text
    }

    pub fn read(source: &Source, limits: Limits) -> Result<Self> {
        limits.check_input(source.name(), source.text().len())?;
        let (table, start) = (read_toml(source)?, source.place(0..0));
        let version = table
            .get(VERSION_KEY)
            .ok_or_else(|| Error::setup_at(start.clone(), "this is not work that `:save` wrote"))?;
        if version.integer()? != VERSION {
            let message =
                format!("this work has version {}, and this Notare reads version {VERSION}", version.integer()?);
            return Err(Error::setup_at(version.place.clone(), message).with_help("upgrade Notare"));
        }
        table.allow_only(&[VERSION_KEY, "problem", "work"])?;
        let records = table.get("work").into_iter().flat_map(Item::list).map(|item| read_record(item, limits));
        Ok(Self {
            problem: read_term(table.require("problem", &start)?.text()?, limits)?,
            records: records.collect::<Result<_>>()?,
        })
    }
}

fn read_record(item: &Item, limits: Limits) -> Result<Record> {
    let table = item.table()?;
    table.allow_only(&["step", "at", "term", "continues"])?;
    let number = |item: &Item| u32::try_from(item.integer()?).map_err(|_| item.wrong("an argument number"));
    let step = table.read("step", |step| {
        // An argument for which any value will do was written as a variable.
        let mut slots = Slots::default();
        let call = read_argument(step.text()?, &mut slots)?;
        let position = table.require("at", &item.place)?.list().iter().map(number).collect::<Result<_>>()?;
        Ok((Bindings::blank(slots.0.len(), &[]).export(&call).0, position))
    })?;
    Ok(Record {
        step,
        result: read_term(table.require("term", &item.place)?.text()?, limits)?,
        continues: table.read("continues", Item::boolean)?.unwrap_or(false),
    })
}
