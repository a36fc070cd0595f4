//! A table from strings to values. Code that uses a fixed key remembers where it found it last.

use super::{Str, Value, free};
use hashbrown::HashTable;
use std::hash::BuildHasher;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Up to this many entries are searched one by one.
const SMALL: usize = 8;
/// Marks the digest of a key that does not fit in it.
const HASHED: u64 = 1 << 63;

/// No key has this digest.
const GAP: u64 = 0;

/// Seeded at random, so that no input can be made to collide.
static HASHER: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);

/// Entries stand in the order of their insertion. A removed one leaves a gap, until half of them are gaps.
#[derive(Clone, Default)]
pub(crate) struct Table {
    entries: Vec<Entry>,
    /// Positions in `entries`, once there are more than [`SMALL`].
    index: Option<Box<HashTable<u32>>>,
    gaps: usize,
}

#[derive(Clone)]
struct Entry {
    digest: u64,
    key: Str,
    value: Value,
}

/// A key that is known before it is used, with an inline cache.
pub(crate) struct Key {
    pub text: Str,
    length: usize,
    digest: u64,
    position: AtomicU32,
}

/// A key of up to seven bytes is its digest, so that such keys compare as one number.
#[inline]
fn digest(key: &str) -> u64 {
    match key.len() {
        0..8 => key.bytes().fold(1, |digest, byte| digest << 8 | u64::from(byte)),
        _ => HASHER.hash_one(key) | HASHED,
    }
}

#[inline]
fn spread(digest: u64) -> u64 {
    HASHER.hash_one(digest)
}

impl Key {
    pub fn new(text: Str) -> Self {
        Self { length: text.len(), digest: digest(&text), text, position: AtomicU32::new(0) }
    }

    #[inline]
    pub fn is(&self, text: &str) -> bool {
        self.length == text.len() && self.text.as_str() == text
    }
}

impl Clone for Key {
    fn clone(&self) -> Self {
        Self { text: self.text.clone(), position: AtomicU32::new(0), ..*self }
    }
}

impl Entry {
    #[inline(always)]
    fn has(&self, digest: u64, key: &str) -> bool {
        self.digest == digest && (digest & HASHED == 0 || self.key.as_str() == key)
    }
}

impl Table {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { entries: Vec::with_capacity(capacity), index: None, gaps: 0 }
    }

    /// The same keys, with a value for each in order.
    pub fn with_values(&self, values: impl ExactSizeIterator<Item = Value>) -> Self {
        debug_assert!(self.gaps == 0 && values.len() == self.len());
        let entry = |(old, value): (&Entry, Value)| Entry { digest: old.digest, key: old.key.clone(), value };
        Self { entries: self.entries.iter().zip(values).map(entry).collect(), index: self.index.clone(), gaps: 0 }
    }

    pub fn len(&self) -> usize {
        self.entries.len() - self.gaps
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        (self.index, self.gaps) = (None, 0);
    }

    #[inline]
    fn find(&self, digest: u64, key: &str) -> Option<usize> {
        match &self.index {
            None => self.entries.iter().position(|entry| entry.has(digest, key)),
            Some(index) => {
                index.find(spread(digest), |&at| self.entries[at as usize].has(digest, key)).map(|&at| at as usize)
            }
        }
    }

    #[inline(always)]
    fn locate(&self, key: &Key) -> Option<usize> {
        let at = key.position.load(Relaxed) as usize;
        match self.entries.get(at) {
            Some(entry) if entry.digest == key.digest && (key.digest & HASHED == 0 || entry.key.ptr_eq(&key.text)) => {
                Some(at)
            }
            _ => self.search(key, at),
        }
    }

    #[inline(never)]
    fn search(&self, key: &Key, last: usize) -> Option<usize> {
        let text = if key.digest & HASHED == 0 { "" } else { key.text.as_str() };
        if self.entries.get(last).is_some_and(|entry| entry.has(key.digest, text)) {
            return Some(last);
        }
        self.find(key.digest, text).inspect(|&at| key.position.store(at as u32, Relaxed))
    }

    #[inline]
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.find(digest(key), key).map(|at| &self.entries[at].value)
    }

    #[inline]
    pub fn get_mut(&mut self, key: &str) -> Option<&mut Value> {
        self.find(digest(key), key).map(|at| &mut self.entries[at].value)
    }

    #[inline(always)]
    pub fn field(&self, key: &Key) -> Option<&Value> {
        self.locate(key).map(|at| &self.entries[at].value)
    }

    #[inline(always)]
    pub fn field_mut(&mut self, key: &Key) -> Option<&mut Value> {
        self.locate(key).map(|at| &mut self.entries[at].value)
    }

    /// Gives back the old value.
    #[inline]
    pub fn set_field(&mut self, key: &Key, value: Value) -> Value {
        let at = self.locate(key).unwrap_or_else(|| self.add(key.digest, key.text.clone()));
        std::mem::replace(&mut self.entries[at].value, value)
    }

    /// The value of a key, which is added with `()` if it is missing.
    #[inline]
    pub fn entry(&mut self, key: &Str) -> &mut Value {
        let digest = digest(key);
        let at = self.find(digest, key).unwrap_or_else(|| self.add(digest, key.clone()));
        &mut self.entries[at].value
    }

    pub fn insert(&mut self, key: Str, value: Value) {
        let digest = digest(&key);
        let at = self.find(digest, &key).unwrap_or_else(|| self.add(digest, key));
        self.entries[at].value.set(value);
    }

    #[inline]
    fn add(&mut self, digest: u64, key: Str) -> usize {
        self.entries.push(Entry { digest, key, value: Value::Unit });
        let (entries, last) = (&self.entries, self.entries.len() - 1);
        if last >= SMALL || self.index.is_some() {
            let (index, hash) = (self.index.get_or_insert_default(), |&at: &u32| spread(entries[at as usize].digest));
            let first = if index.is_empty() { 0 } else { last as u32 };
            for at in (first..=last as u32).filter(|&at| entries[at as usize].digest != GAP) {
                index.insert_unique(hash(&at), at, hash);
            }
        }
        last
    }

    pub fn remove(&mut self, key: &str) -> Option<Value> {
        let at = self.find(digest(key), key)?;
        if let Some(index) = &mut self.index {
            index.find_entry(spread(self.entries[at].digest), |&it| it as usize == at).ok()?.remove();
        }
        (self.entries[at].digest, self.gaps) = (GAP, self.gaps + 1);
        let value = self.entries[at].value.take();
        if self.gaps > self.entries.len() / 2 {
            let kept = std::mem::take(&mut self.entries).into_iter().filter(|entry| entry.digest != GAP);
            *self = kept.map(|entry| (entry.key, entry.value)).collect();
        }
        Some(value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Str, &Value)> {
        self.entries.iter().filter(|entry| entry.digest != GAP).map(|entry| (&entry.key, &entry.value))
    }

    /// By key, which is the order that code sees in a map.
    pub fn sorted(&self) -> Vec<(&Str, &Value)> {
        let mut entries: Vec<_> = self.iter().collect();
        entries.sort_unstable_by_key(|(key, _)| key.as_str());
        entries
    }
}

impl FromIterator<(Str, Value)> for Table {
    fn from_iter<I: IntoIterator<Item = (Str, Value)>>(pairs: I) -> Self {
        let pairs = pairs.into_iter();
        let mut table = Self::with_capacity(pairs.size_hint().0);
        pairs.for_each(|(key, value)| table.insert(key, value));
        table
    }
}

impl Drop for Table {
    fn drop(&mut self) {
        if !self.entries.is_empty() {
            free(std::mem::take(&mut self.entries));
        }
    }
}
