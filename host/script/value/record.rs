//! Reads serde's data as values, and a record as no more of its fields than are wanted.

use super::{Key, Str, Table, Value};
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::ser::{self, Impossible, Serialize, Serializer};
use std::borrow::Cow;
use std::fmt;

type Refusal = Box<rhai::EvalAltResult>;

const FEW_FIELDS: usize = 8;
const WANTED: &str = "a record with named fields";

/// The parts of a value that some code can read.
pub(crate) enum Fields {
    All,
    /// With the number of each key in a table, which finds one without comparing text.
    Only(Table, Vec<(Key, Fields)>),
}

/// Puts the wanted fields of one record into `env`.
pub(crate) struct RecordSeed<'a> {
    pub fields: &'a Fields,
    pub env: &'a mut Table,
}

impl Fields {
    pub fn none() -> Self {
        Self::Only(Table::default(), vec![])
    }

    /// Notes that all of what lies at the end of `path` may be read.
    pub fn add(&mut self, path: &[&Str]) {
        let (Self::Only(numbers, fields), [key, rest @ ..]) = (&mut *self, path) else { return *self = Self::All };
        let at = numbers.get(key).and_then(Value::as_int).map_or(fields.len(), |at| at as usize);
        if at == fields.len() {
            numbers.insert((*key).clone(), at.into());
            fields.push((Key::new((*key).clone()), Self::none()));
        }
        fields[at].1.add(rest);
    }

    /// The key to store a field under and the parts to build, if it is wanted.
    #[inline]
    fn field(&self, name: &str) -> Option<(Cow<'_, Key>, &Fields)> {
        let Self::Only(numbers, fields) = self else { return Some((Cow::Owned(Key::new(name.into())), self)) };
        let (key, parts) = match fields.len() {
            // Most differ in length, which is quicker to see than any digest.
            ..=FEW_FIELDS => fields.iter().find(|(key, _)| key.is(name))?,
            _ => &fields[numbers.get(name)?.as_int()? as usize],
        };
        Some((Cow::Borrowed(key), parts))
    }

    fn key(&self, name: &str) -> Option<Str> {
        self.field(name).map(|(key, _)| key.text.clone())
    }
}

impl Value {
    pub fn of_serde(value: impl Serialize) -> Result<Self, Refusal> {
        rhai::serde::to_dynamic(value).map(Self::from)
    }
}

impl<'de> de::Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(data: D) -> Result<Self, D::Error> {
        AnyValue(&Fields::All).deserialize(data)
    }
}

/// If it is a map, only these of its fields.
struct AnyValue<'a>(&'a Fields);

impl<'de> DeserializeSeed<'de> for AnyValue<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, data: D) -> Result<Value, D::Error> {
        data.deserialize_any(self)
    }
}

macro_rules! visit {
    ($($method:ident($name:ident: $type:ty) => $value:expr;)*) => {
        $(fn $method<E>(self, $name: $type) -> Result<Self::Value, E> {
            Ok($value.into())
        })*
    };
}

impl<'de> Visitor<'de> for AnyValue<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value")
    }

    visit! {
        visit_bool(truth: bool) => truth;
        visit_i64(number: i64) => number;
        visit_u64(number: u64) => i64::try_from(number).map_or(Value::from(number as f64), Value::from);
        visit_f64(number: f64) => number;
        visit_str(text: &str) => text;
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Unit)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Unit)
    }

    fn visit_some<D: Deserializer<'de>>(self, data: D) -> Result<Value, D::Error> {
        data.deserialize_any(self)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, data: D) -> Result<Value, D::Error> {
        data.deserialize_any(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let mut all = Vec::new();
        while let Some(item) = items.next_element::<Value>()? {
            all.push(item);
        }
        Ok(all.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<Value, A::Error> {
        let mut table = Table::default();
        RecordSeed { fields: self.0, env: &mut table }.visit_map(entries).map(|()| table.into())
    }
}

impl<'de, 'a> DeserializeSeed<'de> for &'a Fields {
    type Value = Option<(Cow<'a, Key>, &'a Fields)>;

    fn deserialize<D: Deserializer<'de>>(self, data: D) -> Result<Self::Value, D::Error> {
        data.deserialize_str(self)
    }
}

impl<'a> Visitor<'_> for &'a Fields {
    type Value = Option<(Cow<'a, Key>, &'a Fields)>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the name of a field")
    }

    fn visit_str<E>(self, name: &str) -> Result<Self::Value, E> {
        Ok(self.field(name))
    }
}

impl<'de> Visitor<'de> for RecordSeed<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(WANTED)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        while let Some(key) = entries.next_key_seed(self.fields)? {
            match key {
                Some((key, parts)) => self.env.set_field(&key, entries.next_value_seed(AnyValue(parts))?).discard(),
                None => drop(entries.next_value::<IgnoredAny>()?),
            }
        }
        Ok(())
    }
}

macro_rules! refuse {
    ($($method:ident($($type:ty),*) -> $result:ty;)*) => {
        $(fn $method(self, $(_: $type),*) -> Result<$result, Refusal> {
            Err(format!("expected {WANTED}").into())
        })*
    };
}

type Never = Impossible<(), Refusal>;
type Name = &'static str;

impl Serializer for RecordSeed<'_> {
    type Ok = ();
    type Error = Refusal;
    type SerializeSeq = Never;
    type SerializeTuple = Never;
    type SerializeTupleStruct = Never;
    type SerializeTupleVariant = Never;
    type SerializeMap = Entries<Self>;
    type SerializeStruct = Self;
    type SerializeStructVariant = Never;

    refuse! {
        serialize_bool(bool) -> (); serialize_char(char) -> (); serialize_str(&str) -> (); serialize_bytes(&[u8]) -> ();
        serialize_i8(i8) -> (); serialize_i16(i16) -> (); serialize_i32(i32) -> (); serialize_i64(i64) -> ();
        serialize_u8(u8) -> (); serialize_u16(u16) -> (); serialize_u32(u32) -> (); serialize_u64(u64) -> ();
        serialize_f32(f32) -> (); serialize_f64(f64) -> (); serialize_none() -> ();
        serialize_unit_variant(Name, u32, Name) -> (); serialize_seq(Option<usize>) -> Never;
        serialize_tuple(usize) -> Never; serialize_tuple_struct(Name, usize) -> Never;
        serialize_tuple_variant(Name, u32, Name, usize) -> Never;
        serialize_struct_variant(Name, u32, Name, usize) -> Never;
    }

    fn serialize_unit(self) -> Result<(), Refusal> {
        Ok(())
    }

    fn serialize_unit_struct(self, _: Name) -> Result<(), Refusal> {
        Ok(())
    }

    fn serialize_some<T: Serialize + ?Sized>(self, record: &T) -> Result<(), Refusal> {
        record.serialize(self)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, record: &T) -> Result<(), Refusal> {
        record.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(self, _: Name, _: u32, _: Name, it: &T) -> Result<(), Refusal> {
        it.serialize(self)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Entries<Self>, Refusal> {
        Ok(Entries(self, None))
    }

    fn serialize_struct(self, _: Name, _: usize) -> Result<Self, Refusal> {
        Ok(self)
    }
}

impl RecordSeed<'_> {
    fn store(&mut self, key: Option<Str>, value: impl Serialize) -> Result<(), Refusal> {
        key.map_or(Ok(()), |key| Value::of_serde(value).map(|value| self.env.insert(key, value)))
    }
}

impl ser::SerializeStruct for RecordSeed<'_> {
    type Ok = ();
    type Error = Refusal;

    fn serialize_field<T: Serialize + ?Sized>(&mut self, name: Name, value: &T) -> Result<(), Refusal> {
        self.store(self.fields.key(name), value)
    }

    fn end(self) -> Result<(), Refusal> {
        Ok(())
    }
}

/// With the key of the value that comes next, if that is wanted.
pub(crate) struct Entries<T>(T, Option<Str>);

impl ser::SerializeMap for Entries<RecordSeed<'_>> {
    type Ok = ();
    type Error = Refusal;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, name: &T) -> Result<(), Refusal> {
        self.1 = self.0.fields.key(Value::of_serde(name)?.as_str().ok_or("the name of a field must be a string")?);
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Refusal> {
        self.0.store(self.1.take(), value)
    }

    fn end(self) -> Result<(), Refusal> {
        Ok(())
    }
}
