//! Values to Rhai's and back, for its standard functions and those of the host.

use super::{Other, Table, Value, deeper};
use crate::plugin::{Plain, Returned};
use crate::script::function::Closure;
use crate::script::machine::Machine;
use crate::script::with_context;
use rhai::{Dynamic, FnPtr};

/// A value that Rhai only passes along.
#[derive(Clone)]
struct Carried(Value);

impl Value {
    pub fn to_dynamic(&self) -> Dynamic {
        match self {
            Self::Unit => Dynamic::UNIT,
            Self::False => Dynamic::FALSE,
            Self::True => Dynamic::TRUE,
            Self::Int(number) => (*number).into(),
            Self::Float(number) => number.get().into(),
            Self::Char(letter) => letter.get().into(),
            Self::Str(text) => text.clone().into(),
            _ if self.is_past_limits() => Dynamic::UNIT,
            Self::Array(items) => deeper(|| Dynamic::from_array(items.iter().map(Self::to_dynamic).collect())),
            Self::Map(table) => deeper(|| {
                Dynamic::from_map(table.iter().map(|(key, item)| (key.as_str().into(), item.to_dynamic())).collect())
            }),
            Self::Closure(_) => self.to_pointer().map_or_else(|| Dynamic::from(Carried(self.clone())), Dynamic::from),
            _ => self.as_rhai().cloned().unwrap_or_else(|| Dynamic::from(Carried(self.clone()))),
        }
    }

    /// A closure as the host can call it. It is its own first argument, which is how it is known when it comes back.
    fn to_pointer(&self) -> Option<FnPtr> {
        let call = |_: rhai::NativeCallContext, arguments: &mut [&mut Dynamic]| {
            let mut arguments = arguments.iter().map(|argument| Value::from(argument.flatten_clone()));
            let closure = arguments.next().unwrap_or_default();
            let outcome = with_context(|context| Machine::new(context).call_alone(&closure, arguments.collect()));
            outcome.map(|value| value.to_dynamic()).map_err(|fault| fault.into_rhai())
        };
        #[allow(deprecated, reason = "Rhai marks this as volatile, not as obsolete")]
        let mut pointer = FnPtr::from_fn("closure", call).ok()?;
        pointer.add_curry(Dynamic::from(Carried(self.clone())));
        Some(pointer)
    }

    /// As a plugin can take it without its being copied.
    #[inline]
    pub fn plain(&self) -> Option<Plain<'_>> {
        Some(match self {
            Self::Unit => Plain::Unit,
            Self::False => Plain::Bool(false),
            Self::True => Plain::Bool(true),
            Self::Int(number) => Plain::Int(*number),
            Self::Float(number) => Plain::Float(number.get()),
            Self::Str(text) => Plain::Text(text),
            _ => return None,
        })
    }

    #[inline]
    pub fn of_plugin(returned: Returned) -> crate::script::Outcome {
        Ok(match returned {
            Returned::Int(number) => number.into(),
            Returned::Float(number) => number.into(),
            Returned::Other(outcome) => outcome?.into(),
        })
    }

    /// Levels of arrays and maps. Rhai copies and frees them by recursion.
    pub fn depth(&self) -> usize {
        let deepest = match self {
            _ if self.is_past_limits() => return 0,
            Self::Array(items) => deeper(|| items.iter().map(Self::depth).max()),
            Self::Map(table) => deeper(|| table.iter().map(|(_, item)| item.depth()).max()),
            _ => return 0,
        };
        1 + deepest.unwrap_or(0)
    }

    /// If code has given it a `tag`, which only Rhai's own values have room for: the same without.
    pub fn untagged(&self) -> Option<Self> {
        let mut dynamic = self.as_rhai().filter(|dynamic| dynamic.tag() != 0)?.clone();
        dynamic.set_tag(0);
        Some(dynamic.into())
    }
}

impl From<Dynamic> for Value {
    fn from(dynamic: Dynamic) -> Self {
        let dynamic = if dynamic.is_shared() { dynamic.flatten() } else { dynamic };
        match () {
            () if dynamic.tag() != 0 => Other::Rhai(dynamic).into(),
            () if let Ok(number) = dynamic.as_int() => number.into(),
            () if let Ok(number) = dynamic.as_float() => number.into(),
            () if let Ok(truth) = dynamic.as_bool() => truth.into(),
            () if let Ok(letter) = dynamic.as_char() => letter.into(),
            () if dynamic.is_unit() => Self::Unit,
            () if dynamic.is_string() => dynamic.into_immutable_string().ok().into(),
            () if dynamic.is_array() => deeper(|| dynamic.cast::<rhai::Array>().into_iter().map(Self::from).collect()),
            () if dynamic.is_map() => deeper(|| {
                let entries = dynamic.cast::<rhai::Map>().into_iter();
                entries.map(|(key, item)| (key.into(), item.into())).collect::<Table>().into()
            }),
            () if dynamic.is::<Carried>() => dynamic.cast::<Carried>().0,
            () if dynamic.is_fnptr() => {
                let pointer = dynamic.cast::<FnPtr>();
                let mut curry = pointer.iter_curry().cloned().map(Self::from);
                match pointer.curry().first().filter(|first| first.is::<Carried>()).and_then(|_| curry.next()) {
                    Some(Self::Closure(closure)) => closure.curried(curry).into(),
                    _ => Closure::named(pointer.fn_name().into(), None).curried(curry).into(),
                }
            }
            () => Other::Rhai(dynamic).into(),
        }
    }
}
