//! The bytes of a message to or from JavaScript. `src/wire.ts` is the other end, so a broken message is a bug.

use crate::failure::{Failure, Outcome};
use notare::Source;
use serde::de::DeserializeOwned;

pub struct Reader<'a>(&'a [u8]);

#[derive(Default)]
pub struct Writer(Vec<u8>);

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    fn take(&mut self, length: usize) -> &'a [u8] {
        self.0.split_off(..length).expect("the message is whole")
    }

    fn array<const N: usize>(&mut self) -> [u8; N] {
        self.take(N).try_into().expect("it has that length")
    }

    pub fn count(&mut self) -> usize {
        u32::from_le_bytes(self.array()) as usize
    }

    pub fn float(&mut self) -> f64 {
        f64::from_le_bytes(self.array())
    }

    pub fn integer(&mut self) -> i64 {
        i64::from_le_bytes(self.array())
    }

    pub fn text(&mut self) -> &'a str {
        let length = self.count();
        std::str::from_utf8(self.take(length)).expect("JavaScript writes UTF-8")
    }

    /// This may hold what the user gave, of any type.
    pub fn json<T: DeserializeOwned>(&mut self) -> Outcome<T> {
        serde_json::from_str(self.text()).map_err(|why| {
            let why = why.to_string();
            Failure::Call(format!("an argument is wrong: {}", why.rsplit_once(" at line ").map_or(&*why, |it| it.0)))
        })
    }

    /// A name, and then a text.
    pub fn source(&mut self) -> Source {
        Source::without_mark(self.text(), self.text())
    }
}

impl Writer {
    pub fn address(&self) -> *const u8 {
        self.0.as_ptr()
    }

    fn put(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    pub fn count(&mut self, count: usize) -> &mut Self {
        self.put(&(count as u32).to_le_bytes())
    }

    pub fn flag(&mut self, flag: bool) -> &mut Self {
        self.count(flag.into())
    }

    pub fn float(&mut self, number: f64) -> &mut Self {
        self.put(&number.to_le_bytes())
    }

    pub fn integer(&mut self, number: i64) -> &mut Self {
        self.put(&number.to_le_bytes())
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.count(bytes.len()).put(bytes)
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.bytes(text.as_bytes())
    }

    pub fn json(&mut self, data: &serde_json::Value) -> &mut Self {
        self.text(&data.to_string())
    }
}
