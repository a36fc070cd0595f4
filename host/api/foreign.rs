//! What a binding to another language needs: values taken apart and put together, and actions written there.

use super::notation::item;
use super::{Notation, Value};
use crate::document::{Item, Table, Value as Toml};
use crate::notation::Surroundings;
use crate::script::{self, Effect, Foreign, Native, Other, text_of, throw, variable_for};
use crate::semantics::Parsed;
use crate::text::{Diagnostic, Error, ErrorKind, Result, Snippet};
use crate::tree::{NodeId, Tree};
use rhai::{Blob, Dynamic, ImmutableString};
use smallvec::SmallVec;
use std::any::Any;
use std::borrow::Cow;
use std::fmt::Display;
use std::sync::Arc;

type Outcome = std::result::Result<Value, Box<dyn std::error::Error + Send + Sync>>;

/// The outermost level of a [`Value`].
#[non_exhaustive]
pub enum Contents<'v> {
    /// `()`.
    Nothing,
    /// `true` or `false`.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A float.
    Float(f64),
    /// A string, a character or a term.
    Text(Cow<'v, str>),
    /// A blob.
    Bytes(Vec<u8>),
    /// The items of an array, a list or a set.
    Items(Vec<Value>),
    /// The entries of a map or an object, in the order in which they were added.
    Entries(Vec<(ImmutableString, Value)>),
    /// A node, with the tree that it is in.
    Node(Tree, NodeId),
    /// What [`Value::foreign`] was given.
    Foreign(&'v dyn Any),
    /// What only code can use, such as a function or a rule.
    Other,
}

impl Value {
    /// An object of your own, which code can pass on, compare and show. `identity` tells it from all others that are
    /// alive, as an address does.
    pub fn foreign<T: Any + Display + PartialOrd<Value> + Send + Sync>(identity: usize, object: T) -> Self {
        let equals =
            |it: &dyn Any, other: &script::Value| it.downcast_ref::<T>().is_some_and(|it| *it == Self(other.clone()));
        let order = |it: &dyn Any, other: &script::Value| it.downcast_ref::<T>()?.partial_cmp(&Self(other.clone()));
        Self(Other::Foreign(Foreign { identity, inside: Box::new(object), equals, order }).into())
    }

    /// What it is, or holds. A value may be nested to any depth, and may hold one part many times.
    pub fn contents(&self) -> Contents<'_> {
        use script::Value::*;
        let inside = |holder: &script::Value| match (holder.as_array(), holder.as_map()) {
            (Some(items), _) => Contents::Items(items.iter().cloned().map(Self).collect()),
            (_, Some(table)) => {
                Contents::Entries(table.iter().map(|(key, it)| (key.clone(), Self(it.clone()))).collect())
            }
            _ => Contents::Other,
        };
        match &self.0 {
            Unit => Contents::Nothing,
            False => Contents::Bool(false),
            True => Contents::Bool(true),
            Int(number) => Contents::Int(*number),
            Float(number) => Contents::Float(number.get()),
            Str(text) => Contents::Text(text.as_str().into()),
            Char(letter) => Contents::Text(letter.get().to_string().into()),
            Object(shared) | List(shared) => inside(&shared.contents()),
            Node(handle) if let Some(parsed) = (&*handle.tree as &dyn Any).downcast_ref::<Parsed>() => {
                Contents::Node(parsed.tree.clone(), handle.node().id())
            }
            value => match value.as_other() {
                Some(script::Other::Foreign(foreign)) => Contents::Foreign(&*foreign.inside),
                Some(script::Other::Set(set)) => Contents::Items(set.items().into_iter().map(Self).collect()),
                _ if value.type_name() == "term" => Contents::Text(text_of(value).into()),
                _ if let Some(blob) = value.as_rhai().and_then(Dynamic::read_lock::<Blob>) => {
                    Contents::Bytes(blob.clone())
                }
                _ => inside(value),
            },
        }
    }

    /// Whether it is an object or a list, whose copies all see a change. Only through one can a value hold itself.
    pub fn is_reference(&self) -> bool {
        self.0.as_reference().is_some()
    }

    /// For a reference, and for a string, an array or a map that has a copy: a number that only its unchanged copies have.
    pub fn identity(&self) -> Option<usize> {
        match &self.0 {
            script::Value::Str(text) => (text.strong_count() > 1).then(|| text.as_ptr().addr()),
            value => value.address().filter(|_| value.is_shared() || self.is_reference()),
        }
    }
}

macro_rules! conversions {
    ($($type:ty),*) => {
        $(impl From<$type> for Value {
            fn from(plain: $type) -> Self {
                Self(plain.into())
            }
        })*
    };
}

conversions!(bool, i64, f64, &str, String);

/// Makes an array.
impl FromIterator<Value> for Value {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> Self {
        Self(items.into_iter().map(|item| item.0).collect())
    }
}

/// Makes a map.
impl<K: AsRef<str>> FromIterator<(K, Value)> for Value {
    fn from_iter<I: IntoIterator<Item = (K, Value)>>(entries: I) -> Self {
        Self(entries.into_iter().map(|(key, item)| (key.as_ref().into(), item.0)).collect::<script::Table>().into())
    }
}

pub(super) fn native(function: impl Fn(&[Value]) -> Outcome + Send + Sync + 'static) -> Native {
    Native::variadic(0, Effect::Impure, move |call, arguments| {
        // One call may take any time, so the clock is not left until many have been made.
        if call.context().meter.limits.seconds.is_some() {
            call.context().meter.check().map_err(throw)?;
        }
        let arguments: SmallVec<[Value; 4]> = arguments.iter().cloned().map(Value).collect();
        function(&arguments).map(|value| Some(value.0)).map_err(|cause| throw(Error::of_host(cause)))
    })
}

/// An action that [`Notation::with_host_actions`] asks a function for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ActionSite<'a> {
    /// Its label, rule or token.
    pub name: &'a str,
    /// What its nodes capture, in written order. It can also be given `text`, `node` and `env`.
    pub captures: &'a [String],
    /// Whether Rhai may look into its value. If not, the value is only handed on, and may as well be foreign.
    pub is_read_by_code: bool,
}

impl ActionSite<'_> {
    fn check(&self, input: &str) -> Result<()> {
        let in_reach = || self.captures.iter().map(String::as_str).chain(["text", "node", "env"]);
        if in_reach().any(|known| known == input) {
            return Ok(());
        }
        let name = self.name;
        Err(Diagnostic::error(format!(
            "the action `{name}` has a parameter `{input}`, but captures nothing of that name"
        ))
        .suggest(input, in_reach())
        .help(format!("in reach: {}", Vec::from_iter(in_reach()).join(", ")))
        .of(ErrorKind::Setup))
    }
}

/// The table `[actions]`, from names and code.
fn actions<'a>(entries: impl IntoIterator<Item = (&'a str, String)>) -> Item {
    let entry = |(name, code): (&str, String)| (Snippet::named("<actions>", name), item("<action>", &code));
    Item { value: Toml::Table(Table(entries.into_iter().map(entry).collect())), ..item("<actions>", "") }
}

impl Notation {
    /// The same notation, with functions for these actions. For each, `make` gives the names of the values that it
    /// wants, and a function that takes them in that order. Its errors are as those of
    /// [`HostBuilder::variadic`](crate::HostBuilder::variadic).
    ///
    /// ```
    /// use notare::{Notation, Value};
    ///
    /// let pairs: Notation = r#"rules.pair = 'key:[a-z]+ "=" value:[0-9]+'"#.parse()?;
    /// let pairs = pairs.with_host_actions(&["pair"], |site| {
    ///     (site.captures.to_vec(), |values: &[Value]| Ok(values.iter().rev().cloned().collect()))
    /// })?;
    /// assert_eq!(pairs.run("x=1")?.to_json(), r#"["1","x"]"#);
    /// # Ok::<(), notare::Error>(())
    /// ```
    pub fn with_host_actions<F>(
        &self,
        names: &[&str],
        mut make: impl FnMut(ActionSite) -> (Vec<String>, F),
    ) -> Result<Self>
    where
        F: Fn(&[Value]) -> Outcome + Send + Sync + 'static,
    {
        // Which nodes an action serves depends on the others, so all are first put in as code that reads nothing.
        let blank = self.with_key("actions", actions(names.iter().map(|&name| (name, "()".into()))))?;
        let (sites, mut surroundings) = (blank.0.meaning.action_sites(), Surroundings::clone(&self.0.surroundings));
        let mut calls = Vec::new();
        for &name in names {
            let (captures, is_read_by_code) = sites.get(name).copied().unwrap_or((&[], true));
            let site = ActionSite { name, captures, is_read_by_code };
            let (inputs, function) = make(site);
            Error::all(inputs.iter().filter(|_| sites.contains_key(name)).map(|input| site.check(input)))?;
            let functions = &mut Arc::make_mut(&mut surroundings.functions).variadic;
            let hosted = format!("host_action_{}", functions.len());
            // The host may go from the node to any other, and a tree is whole only for code that looks outwards.
            let outwards = if inputs.iter().any(|input| input == "node") { "if false { node.parent } " } else { "" };
            calls.push((
                name,
                format!("{outwards}{hosted}({})", Vec::from_iter(inputs.iter().map(|it| variable_for(it))).join(", ")),
            ));
            functions.insert(hosted, native(function));
        }
        self.with_key_in(&surroundings.into(), "actions", actions(calls))
    }
}
