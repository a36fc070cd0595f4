//! Rules as values, and the functions with which code parses: `rule`, `seq`, `query` and their like.

use super::{Meaning, Reading};
use crate::grammar::lowered::{Grammar, RuleId, Slot, UnitId};
use crate::limits::{expansions_after, with_stack};
use crate::script::{
    Context, Effect, Fingerprinted, Native, NativeTable, Opaque, Other, Thrown, Value, deeper, fingerprint, free,
    natives, text_of, throw, to_json,
};
use crate::text::{Error, ErrorKind, Limit, Source, suggestion};
use std::any::Any;
use std::fmt;
use std::sync::{Arc, OnceLock, Weak};

/// From a notation's code to the notation, which is made after it.
pub(crate) type Link = Arc<OnceLock<Weak<Meaning>>>;

pub(super) enum RuleValue {
    /// By name, so that it outlasts a reload.
    Named {
        unit: UnitId,
        name: String,
        arguments: Vec<Value>,
    },
    /// An expression that was passed as an argument, with the variables around it.
    Made {
        rule: RuleId,
        text: String,
        locals: Vec<(Slot, Value)>,
    },
    Sequence(Vec<Value>),
}

impl RuleValue {
    pub fn of(grammar: &Grammar, id: RuleId, locals: Vec<(Slot, Value)>) -> Self {
        let rule = grammar.rule(id);
        let written = rule.written.map(|written| &grammar.units[rule.unit as usize].definition.rules[written]);
        match written.is_some_and(|written| written.parameters.is_empty()) {
            true => Self::Named { unit: rule.unit, name: rule.name.clone(), arguments: vec![] },
            false => Self::Made { rule: id, text: rule.name.clone(), locals },
        }
    }

    pub fn inside(value: &Value) -> Option<Arc<Self>> {
        let inside: Arc<dyn Any + Send + Sync> = value.as_opaque()?.inside.clone();
        inside.downcast().ok()
    }

    /// The rule to call, and its variables.
    pub fn resolve(&self, grammar: &Grammar) -> Option<(RuleId, Vec<(Slot, Value)>)> {
        match self {
            Self::Named { unit, name, arguments } => {
                let rule = *grammar.named.get(&(*unit, name.clone()))?;
                Some((rule, grammar.rule(rule).parameters.iter().copied().zip(arguments.iter().cloned()).collect()))
            }
            Self::Made { rule, text, locals } => {
                grammar.rules.get(*rule as usize).filter(|known| known.name == *text).map(|_| (*rule, locals.clone()))
            }
            Self::Sequence(_) => None,
        }
    }

    fn values(&mut self) -> Vec<Value> {
        match self {
            Self::Named { arguments: items, .. } | Self::Sequence(items) => std::mem::take(items),
            Self::Made { locals, .. } => locals.drain(..).map(|(_, value)| value).collect(),
        }
    }
}

impl Drop for RuleValue {
    fn drop(&mut self) {
        // A long input can nest these as deep as it is long.
        free(self.values());
    }
}

impl From<RuleValue> for Value {
    fn from(value: RuleValue) -> Self {
        let all = |items: &Vec<Value>| items.iter().map(fingerprint).collect::<Vec<_>>();
        let fingerprint = match &value {
            RuleValue::Named { unit, name, arguments } => (unit, name, all(arguments)).fingerprint(),
            RuleValue::Made { rule, locals, .. } => {
                (rule, locals.iter().map(|(slot, value)| (*slot, fingerprint(value))).collect::<Vec<_>>()).fingerprint()
            }
            RuleValue::Sequence(items) => all(items).fingerprint(),
        };
        Other::Opaque(Opaque { fingerprint, inside: Arc::new(value) }).into()
    }
}

impl fmt::Display for RuleValue {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (name, items) = match self {
            Self::Made { text, .. } => return f.write_str(text),
            Self::Named { name, arguments, .. } if arguments.is_empty() => return f.write_str(name),
            Self::Named { name, arguments, .. } => (name.as_str(), arguments),
            Self::Sequence(items) => ("seq", items),
        };
        let show = |item: &Value| Self::inside(item).map_or_else(|| to_json(item), |rule| rule.to_string());
        write!(f, "{name}({})", deeper(|| items.iter().map(show).collect::<Vec<_>>().join(", ")))
    }
}

pub(super) fn meaning_of(link: &Link) -> Result<Arc<Meaning>, Thrown> {
    link.get()
        .and_then(Weak::upgrade)
        .ok_or_else(|| "rules cannot be used while scripts are being loaded, or after their notation is gone".into())
}

fn named(link: &Link, mut unit: UnitId, written: &Value, arguments: Vec<Value>) -> Result<Value, Thrown> {
    let (meaning, written) = (meaning_of(link)?, written.as_str().ok_or("`rule` takes the name of a rule first")?);
    let (grammar, mut name) = (meaning.grammar(), written);
    if let Some((other, rest)) =
        name.split_once('.').and_then(|(other, rest)| Some((grammar.units[unit as usize].uses.get(other)?, rest)))
    {
        (unit, name) = (*other, rest);
    }
    let Some(&rule) = grammar.named.get(&(unit, name.into())) else {
        let close = suggestion(name, grammar.units[unit as usize].definition.rules.iter().map(|rule| &rule.name));
        return Err(format!(
            "there is no rule `{written}`{}",
            close.map(|close| format!("; did you mean `{close}`?")).unwrap_or_default()
        )
        .into());
    };
    let wanted = grammar.rule(rule).parameters.len();
    if wanted != arguments.len() {
        return Err(format!(
            "`{written}` takes {wanted} argument{}, but is given {}",
            if wanted == 1 { "" } else { "s" },
            arguments.len()
        )
        .into());
    }
    Ok(RuleValue::Named { unit, name: name.into(), arguments }.into())
}

/// Has `work` read `text` as the value `pattern`.
fn ask<T>(
    context: &Context,
    link: &Link,
    unit: UnitId,
    pattern: &Value,
    text: &Value,
    work: impl FnOnce(Reading) -> Result<T, Thrown>,
) -> Result<T, Thrown> {
    let (meaning, plain) = (meaning_of(link)?, text_of(text));
    let rule = RuleValue::inside(pattern);
    if rule.is_none() && pattern.as_str().is_none() && pattern.as_array().is_none() {
        return Err(format!("expected a rule value such as rule(\"name\"), found {}", to_json(pattern)).into());
    }
    let name = if let Some(RuleValue::Named { name, .. }) = rule.as_deref() { name.clone() } else { "a value".into() };
    let depth = expansions_after(context.queries.borrow().last().map_or(0, |(_, depth)| *depth), plain.len());
    if depth > context.meter.limits.expansions {
        let mut names: Vec<String> =
            context.queries.borrow().iter().rev().take(100).map(|(name, _)| format!("`{name}`")).collect();
        names.sort();
        names.dedup();
        return Err(throw(Error::limit(
            Limit::Expansions,
            context.meter.limits.expansions,
            format!("queries of {} keep asking each other", names.join(", ")),
        )));
    }
    context.meter.check().map_err(throw)?;
    context.queries.borrow_mut().push((name, depth));
    let reading = Reading::of_value(&meaning, context, Source::new("<query>", plain), unit, pattern.clone());
    let outcome = with_stack(2 << 20, || work(reading));
    context.queries.borrow_mut().pop();
    outcome
}

/// A text that does not parse is an error that code can catch.
fn refused(error: Error) -> Thrown {
    if error.kind() == ErrorKind::Input { Thrown::from(error.diagnostics()[0].message()) } else { throw(error) }
}

/// The functions that need the grammar, for the code of `unit`.
pub(crate) fn rule_functions(link: &Link, unit: UnitId) -> NativeTable {
    let mut table = NativeTable::default();
    super::definitions::add_functions(&mut table, link);
    super::cross_reference::add_functions(&mut table);
    let [for_rule, for_query, for_matches, for_run, for_translate] = std::array::from_fn(|_| link.clone());
    let rule =
        Native::variadic(1, Effect::Impure, move |_, all| named(&for_rule, unit, &all[0], all[1..].to_vec()).map(Some));
    table.add("rule", rule);
    table.add(
        "seq",
        Native::variadic(0, Effect::Impure, |_, items| Ok(Some(RuleValue::Sequence(items.to_vec()).into()))),
    );
    natives! { table, call;
        Runs "query" ANY [rule, text] => {
            ask(call.context(), &for_query, unit, rule, text, |mut reading| reading.distinct_values(false).map_err(throw)?)?
        };
        Runs "matches" ANY [rule, text] => {
            ask(call.context(), &for_matches, unit, rule, text, |mut reading| reading.matches().map_err(throw))?
        };
        Runs "run" ANY [rule, text] => ask(call.context(), &for_run, unit, rule, text, |mut reading| {
            reading.tree().map_err(refused)?.value_of_root(reading.context)
        })?;
        Runs "translate" ANY [rule, text] => ask(call.context(), &for_translate, unit, rule, text, |mut reading| {
            reading.tree().map_err(refused)?.translation(reading.context)
        })?;
    }
    table
}
