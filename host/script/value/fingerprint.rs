//! Names values by their structure, so that readings with equal values can be shared.

use super::{Other, Value, deeper};
use rustc_hash::FxHashMap;
use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher, RandomState};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

/// Keyed at random, so that no input can be made to collide.
static KEYS: LazyLock<[RandomState; 2]> = LazyLock::new(|| [RandomState::new(), RandomState::new()]);

/// Two hashers, and the number of bytes that they stand for.
struct Both([DefaultHasher; 2], usize);

impl Hasher for Both {
    fn write(&mut self, bytes: &[u8]) {
        self.0.iter_mut().for_each(|hasher| hasher.write(bytes));
        self.1 = self.1.saturating_add(bytes.len());
    }

    fn finish(&self) -> u64 {
        self.0[0].finish()
    }
}

fn hashed(write: impl FnOnce(&mut Both)) -> (u128, usize) {
    let mut both = Both(KEYS.each_ref().map(RandomState::build_hasher), 0);
    write(&mut both);
    (u128::from(both.0[0].finish()) << 64 | u128::from(both.0[1].finish()), both.1)
}

/// 128 bits, taken to be equal only for equal things.
pub(crate) trait Fingerprinted: Hash {
    fn fingerprint(&self) -> u128 {
        hashed(|hasher| self.hash(hasher)).0
    }
}

impl<T: Hash> Fingerprinted for T {}

pub(crate) fn fingerprint(value: &Value) -> u128 {
    fingerprint_and_size(value).0
}

/// Also gives about how many bytes it would take to write out.
pub(crate) fn fingerprint_and_size(value: &Value) -> (u128, usize) {
    hashed(|hasher| write(value, hasher, &mut FxHashMap::default()))
}

/// `seen` has the shared parts met so far, by address: `a = [a, a]` must not double the work.
fn write(value: &Value, hasher: &mut Both, seen: &mut FxHashMap<Option<usize>, (u128, usize)>) {
    static UNLIKE_ANY: AtomicU64 = AtomicU64::new(0);
    let mut item = |item: &Value, hasher: &mut Both| {
        if !matches!(item, Value::Array(_) | Value::Map(_)) {
            return write(item, hasher, seen);
        }
        let known = seen.get(&item.address()).copied();
        let (name, size) = known.unwrap_or_else(|| deeper(|| hashed(|inner| write(item, inner, seen))));
        seen.extend(item.is_shared().then_some((item.address(), (name, size))));
        (0u8, name).hash(hasher);
        hasher.1 = hasher.1.saturating_add(size);
    };
    match value {
        Value::Int(number) => (1u8, number).hash(hasher),
        Value::Str(text) => (2u8, text.as_str()).hash(hasher),
        Value::Array(items) => {
            (3u8, items.len()).hash(hasher);
            items.iter().for_each(|it| item(it, hasher));
        }
        Value::Map(table) => {
            (4u8, table.len()).hash(hasher);
            for (key, it) in table.sorted() {
                key.as_str().hash(hasher);
                item(it, hasher);
            }
        }
        Value::Node(node) => (5u8, node.identity()).hash(hasher),
        Value::Object(_) | Value::List(_) => (11u8, value.address()).hash(hasher),
        _ if value.is_scalar() => (6u8, value.to_dynamic()).hash(hasher),
        _ => match value.as_other() {
            Some(Other::Opaque(opaque)) => (7u8, opaque.fingerprint).hash(hasher),
            Some(Other::Foreign(foreign)) => (12u8, foreign.identity).hash(hasher),
            Some(Other::Set(set)) => (8u8, set.fingerprint).hash(hasher),
            Some(Other::Rhai(dynamic)) if dynamic.is_blob() => (6u8, dynamic).hash(hasher),
            _ if let Some(plain) = value.untagged() => write(&plain, hasher, seen),
            _ if let Some(range) = value.as_range() => (9u8, range).hash(hasher),
            _ => (10u8, UNLIKE_ANY.fetch_add(1, Ordering::Relaxed)).hash(hasher),
        },
    }
}

/// Whether their fingerprints are equal. It stops at the first difference, and passes over what they share.
pub(crate) fn is_same(one: &Value, other: &Value) -> bool {
    // A walk could meet a shared part any number of times.
    let are_same = |a: &Value, b: &Value| match a.is_shared() || b.is_shared() {
        true => a.is_identical(b) || fingerprint(a) == fingerprint(b),
        false => deeper(|| is_same(a, b)),
    };
    match (one, other) {
        _ if one.is_identical(other) => true,
        (Value::Str(a), Value::Str(b)) => a == b,
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b.iter()).all(|(a, b)| are_same(a, b)),
        (Value::Map(a), Value::Map(b)) => {
            a.len() == b.len() && a.iter().all(|(key, a)| b.get(key).is_some_and(|b| are_same(a, b)))
        }
        _ => !one.is_scalar() && one.types() == other.types() && fingerprint(one) == fingerprint(other),
    }
}
