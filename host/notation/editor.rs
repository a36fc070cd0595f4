//! Reads the table `[editor]`, which overrules what an editor would guess.

use super::draft::each_entry;
use crate::document::Item;
use crate::grammar::definition::{Definition, Name};
use crate::text::{Diagnostic, ErrorKind, Result};

/// What a piece of text can be coloured as. They are the token types of the Language Server Protocol.
pub const COLOURS: [&str; 22] = [
    "keyword",
    "comment",
    "string",
    "number",
    "operator",
    "variable",
    "function",
    "parameter",
    "type",
    "class",
    "method",
    "property",
    "namespace",
    "enum",
    "enumMember",
    "interface",
    "struct",
    "typeParameter",
    "event",
    "macro",
    "modifier",
    "regexp",
];

/// Each name is that of a rule, a token or a label.
#[derive(Clone, Debug, Default)]
pub(crate) struct EditorHints {
    /// `None` leaves it plain.
    pub colours: Vec<(Name, Option<&'static str>)>,
    pub outline: Option<Vec<Name>>,
    pub fold: Option<Vec<Name>>,
}

impl EditorHints {
    pub(super) fn apply(&mut self, item: &Item) -> Result<()> {
        let table = item.table()?;
        table.allow_only(&["colours", "outline", "fold"])?;
        self.outline = table.read("outline", Item::names)?.or(self.outline.take());
        self.fold = table.read("fold", Item::names)?.or(self.fold.take());
        each_entry(table.get("colours"), |key, item| {
            let colour = COLOURS.get(item.one_of(&[&COLOURS[..], &["none"]].concat())?).copied();
            self.colours.retain(|(name, _)| name.text != key.text());
            self.colours.push((Name { text: key.text().into(), place: key.whole_place() }, colour));
            Ok(())
        })
    }

    /// Takes out the labels that are gone.
    pub(super) fn forget(&mut self, gone: &[String]) {
        self.colours.retain(|(name, _)| !gone.contains(&name.text));
        self.outline.iter_mut().chain(&mut self.fold).for_each(|names| names.retain(|name| !gone.contains(&name.text)));
    }

    pub(super) fn check(&self, definition: &Definition) -> Result<()> {
        let labels = definition.rules.iter().flat_map(|rule| &rule.alternatives).filter_map(|it| it.label.as_ref());
        let known = definition.rules.iter().map(|rule| &rule.name).chain(labels);
        let names = self.colours.iter().map(|(name, _)| name).chain(self.outline.iter().chain(&self.fold).flatten());
        let Some(name) = { names }.find(|name| !name.text.contains('.') && !known.clone().any(|it| *it == name.text))
        else {
            return Ok(());
        };
        let unknown = Diagnostic::error(format!("there is no label, rule or token `{}`", name.text));
        Err(unknown.at(name.place.clone()).suggest(&name.text, known).of(ErrorKind::Setup))
    }
}
