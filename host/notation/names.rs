//! Reads the tables `[names.…]`.

use super::draft::each_entry;
use crate::document::{Item, Value};
use crate::grammar::definition::Name;
use crate::grammar::shape::capture_name;
use crate::names::{Declare, Duplicate, Namespace, Visible};
use crate::script::is_variable_name;
use crate::text::{Error, Result, Snippet};

const KEYS: [&str; 8] = ["scopes", "use", "declare", "duplicate", "builtin", "ignore_case", "globals", "shared"];

fn visible(item: &Item) -> Result<Visible> {
    Ok([Visible::After, Visible::Inside, Visible::Scope][item.one_of(&["after", "inside", "scope"])?])
}

/// `false` takes an inherited site away.
fn declare(site: Name, item: &Item) -> Result<Option<Declare>> {
    let plain = Declare { site, visible: Visible::After, kind: None, within: None, name: None };
    let table = match &item.value {
        Value::Bool(false) => return Ok(None),
        Value::Table(table) => table,
        _ => return Ok(Some(Declare { visible: visible(item)?, ..plain })),
    };
    // Without quotes, TOML reads `bind.name = "after"` as the site `bind` with an unwritten name.
    if let [(key, only)] = &table.0[..]
        && key.text() == "name"
        && !plain.site.text.contains('.')
        && visible(only).is_ok()
    {
        let message = format!("a site with a dot needs quotes: \"{}.name\"", plain.site.text);
        return Err(Error::setup_at(plain.site.place, message));
    }
    table.allow_only(&["visible", "kind", "within", "name"]).map_err(|error| match plain.site.text.contains('.') {
        true => error,
        false => error.with_help("the keys here are visible, kind, within and name; put a site with a dot in quotes"),
    })?;
    Ok(Some(Declare {
        visible: table.read("visible", visible)?.unwrap_or(Visible::After),
        kind: table.read("kind", Item::string)?,
        within: table.read("within", Item::name)?.map(|it| Name { text: capture_name(&it.text), ..it }),
        name: table.read("name", Item::string)?,
        ..plain
    }))
}

/// Lays one file's table over the namespace of that name.
pub(super) fn apply(all: &mut Vec<Namespace>, name: &Snippet, item: &Item) -> Result<()> {
    if !is_variable_name(name.text()) || ["env", "state", "node", "text"].contains(&name.text()) {
        let message = format!("`{}` cannot name a namespace, which code sees as a variable", name.text());
        return Err(Error::setup_at(name.whole_place(), message));
    }
    let at = all.iter().position(|known| known.name == name.text()).unwrap_or(all.len());
    all.extend((at == all.len()).then(|| Namespace { name: name.text().into(), ..Namespace::default() }));
    let (namespace, table) = (&mut all[at], item.table()?);
    table.allow_only(&KEYS)?;
    let Namespace { scopes, uses, builtin, ignores_case, has_globals, is_shared, duplicate, declares, .. } = namespace;
    for (key, names) in [("scopes", scopes), ("use", uses), ("builtin", builtin)] {
        table.read(key, Item::names)?.into_iter().for_each(|new| *names = new);
    }
    for (key, flag) in [("ignore_case", ignores_case), ("globals", has_globals), ("shared", is_shared)] {
        *flag = table.read(key, Item::boolean)?.unwrap_or(*flag);
    }
    let chosen = table.read("duplicate", |item| item.one_of(&["error", "shadow", "same"]))?;
    *duplicate = chosen.map_or(*duplicate, |word| [Duplicate::Error, Duplicate::Shadow, Duplicate::Same][word]);
    each_entry(table.get("declare"), |site, item| {
        let at = declares.iter().position(|known| known.site.text == site.text());
        let new = declare(Name { text: site.text().into(), place: site.whole_place() }, item)?;
        declares.splice(at.map_or(declares.len()..declares.len(), |at| at..at + 1), new);
        Ok(())
    })
}

/// Takes out the sites of labels that are gone.
pub(super) fn drop_sites(all: &mut [Namespace], keys: &[String]) {
    let stays = |site: &Name| !keys.contains(&capture_name(site.text.split('.').next().unwrap_or_default()));
    for namespace in all {
        namespace.scopes.retain(stays);
        namespace.uses.retain(stays);
        namespace.declares.retain(|declare| stays(&declare.site));
    }
}
