//! The values in a history file, which are equal only if both type and value are.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::history::builder::BYTES_PER_TEXT;

/// A value of any type. The numbers in all but `Integer` refer to a table of [`Values`], which
/// gives equal values one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Value {
    Nil,
    Integer(i64),
    String(u32),
    /// Any other value that can be compared, such as a keyword, a boolean or a float.
    Scalar(u32),
    Pair(u32),
    /// What no model takes as a value, such as a map. Only its spelling is known.
    Unsupported(u32),
}

/// Numbers texts from 0 in the order in which they are first seen.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Interner {
    texts: Vec<Arc<str>>,
    numbers: FxHashMap<Arc<str>, u32>,
    bytes: usize,
}

impl Interner {
    pub fn number(&mut self, text: &str) -> u32 {
        if let Some(&number) = self.numbers.get(text) {
            return number;
        }
        let (number, text) = (self.texts.len() as u32, Arc::<str>::from(text));
        self.bytes += text.len() + BYTES_PER_TEXT;
        self.texts.push(text.clone());
        self.numbers.insert(text, number);
        number
    }

    pub fn text(&self, number: u32) -> &str {
        &self.texts[number as usize]
    }

    pub fn len(&self) -> usize {
        self.texts.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

/// The distinct values of one file.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Values {
    /// Each value's canonical spelling, which equal values share and no others do.
    canonical: Interner,
    /// How a value was first written, where that is not canonical.
    spellings: FxHashMap<u32, Box<str>>,
    pairs: Vec<[Value; 2]>,
    pair_numbers: FxHashMap<[Value; 2], u32>,
    /// What each `[a b c]` would be as `[a [b c]]`.
    triples: FxHashMap<Value, [Value; 2]>,
    bytes: usize,
}

impl Values {
    /// The number of a value. A string's `canonical` spelling is its bare text between quotes.
    pub fn number(&mut self, canonical: &str, written: &str) -> u32 {
        let fresh = self.canonical.texts.len() as u32;
        let number = self.canonical.number(canonical);
        if number == fresh && canonical != written {
            self.bytes += written.len() + BYTES_PER_TEXT;
            self.spellings.insert(number, written.into());
        }
        number
    }

    pub fn unsupported(&mut self, written: &str) -> Value {
        // No canonical spelling starts with a space.
        Value::Unsupported(self.number(&format!(" {written}"), written))
    }

    pub fn pair(&mut self, pair: [Value; 2]) -> Value {
        Value::Pair(*self.pair_numbers.entry(pair).or_insert_with(|| {
            self.bytes += 4 * size_of_val(&pair);
            self.pairs.push(pair);
            self.pairs.len() as u32 - 1
        }))
    }

    /// Three values, which only a cas takes.
    pub fn triple(&mut self, [key, from, to]: [Value; 3], written: &str) -> Value {
        let (triple, nested) = (self.unsupported(written), [key, self.pair([from, to])]);
        if self.triples.insert(triple, nested).is_none() {
            self.bytes += 4 * size_of_val(&nested);
        }
        triple
    }

    /// A pair, or `[a b c]` as `[a [b c]]`.
    pub fn as_nested(&self, value: Value) -> Option<[Value; 2]> {
        match value {
            Value::Unsupported(_) => self.triples.get(&value).copied(),
            _ => self.as_pair(value),
        }
    }

    pub fn as_pair(&self, value: Value) -> Option<[Value; 2]> {
        match value {
            Value::Pair(number) => Some(self.pairs[number as usize]),
            _ => None,
        }
    }

    /// The value of an integer or of a whole float.
    pub fn whole(&self, value: Value) -> Option<i64> {
        match value {
            Value::Integer(integer) => Some(integer),
            Value::Scalar(_) => {
                let float = self.written(value).parse::<f64>().ok()?;
                // Beyond 2^53 a float may not be the number that was written.
                (float.fract() == 0.0 && float.abs() < 9e15).then_some(float as i64)
            }
            _ => None,
        }
    }

    /// The text of a string.
    pub fn as_str(&self, value: Value) -> Option<&str> {
        let Value::String(number) = value else {
            return None;
        };
        let quoted = self.canonical.text(number);
        Some(&quoted[1..quoted.len() - 1])
    }

    /// The value as the file has it.
    pub fn written(&self, value: Value) -> String {
        match value {
            Value::Nil => "nil".to_owned(),
            Value::Integer(integer) => integer.to_string(),
            Value::Pair(number) => {
                let [first, second] = self.pairs[number as usize].map(|it| self.written(it));
                format!("[{first} {second}]")
            }
            Value::String(number) | Value::Scalar(number) | Value::Unsupported(number) => {
                let spelling = self.spellings.get(&number).map(|text| &**text);
                spelling.unwrap_or(self.canonical.text(number)).to_owned()
            }
        }
    }

    /// The memory that the table takes.
    pub fn bytes(&self) -> usize {
        self.bytes + self.canonical.bytes()
    }
}
