//! Decides whether the public operation type can hold the history of a store.
//!
//! That type holds only strings. Other values can stand in it as long as no
//! two that differ become one, since that could change the verdict.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::op::TypedKvOp;
use crate::history::builder::BYTES_PER_TEXT;
use crate::models::jepsen::{Value, Values};

/// The longest number or keyword that is searched for the end of an append.
const LONGEST_SEARCHED: usize = 256;

/// The string that stands for a store's key or value.
pub(super) fn text(values: &Values, value: Value) -> Option<Cow<'_, str>> {
    match (value, values.whole(value)) {
        (Value::Nil, _) => Some("".into()),
        (_, Some(number)) => Some(number.to_string().into()),
        (Value::Scalar(_), _) => Some(values.written(value).strip_prefix(':')?.to_owned().into()),
        _ => values.as_str(value).map(Cow::Borrowed),
    }
}

/// What has been seen of a store, to tell whether strings can stand for its keys and values.
#[derive(Default)]
pub(super) struct Texts<'a> {
    keys: FxHashMap<Cow<'a, str>, Value>,
    /// By key and text: the value that was put or read, unless its text is empty.
    held: FxHashMap<(Value, Cow<'a, str>), Value>,
    /// The keys that were given or read as nil or `""`, each with whether it was read, and as nil.
    blanks: FxHashSet<(Value, bool, bool)>,
    /// The strings that were appended to each key.
    tails: FxHashSet<(Value, &'a str)>,
    /// The numbers and keywords that were read from each key.
    scalars: FxHashSet<(Value, Value)>,
    /// The keys that got an append of a keyword or a float, with the mark that its text leaves out.
    marks: FxHashSet<(Value, char)>,
}

impl<'a> Texts<'a> {
    /// Notes an operation, or gives `None` if strings cannot stand for it and those before it.
    pub fn note(&mut self, values: &'a Values, op: TypedKvOp) -> Option<()> {
        let (key, value) = op.operands();
        let known = *self.keys.entry(text(values, key)?).or_insert(key);
        (known == key && key != Value::Nil).then_some(())?;
        if let TypedKvOp::Delete(_) = op {
            return Some(());
        }
        let (text, nil) = (text(values, value)?, value == Value::Nil);
        let (read, append) = (
            matches!(op, TypedKvOp::Get(..)),
            matches!(op, TypedKvOp::Append(..)),
        );
        if append {
            self.tails.extend(values.as_str(value).map(|it| (key, it)));
            if let Value::Scalar(_) = value {
                let mark = values.whole(value).map_or(':', |_| '.');
                self.marks.insert((key, mark));
            }
        }
        if append && (nil || !text.is_empty()) {
            return Some(());
        }
        if text.is_empty() {
            // An unset key reads as either, so only a write of one and a read of the other clash.
            self.blanks.insert((key, read, nil));
            return (!self.blanks.contains(&(key, !read, !nil))).then_some(());
        }
        if read && values.as_str(value).is_none() {
            self.scalars.insert((key, value));
        }
        (*self.held.entry((key, text)).or_insert(value) == value).then_some(())
    }

    /// Whether no append can make a string that would be mistaken for something that was read.
    pub fn appends_are_plain(&self, values: &Values) -> bool {
        let spelt = |&(key, value): &(Value, Value)| {
            let text = text(values, value).unwrap_or_default();
            let mut ends = (0..=text.len()).filter_map(|start| text.get(start..));
            text.len() > LONGEST_SEARCHED || ends.any(|end| self.tails.contains(&(key, end)))
        };
        let marked = |(key, text): &(Value, Cow<'_, str>)| {
            let found = |mark| self.marks.contains(&(*key, mark)) && text.contains(mark);
            found(':') || found('.')
        };
        (self.tails.is_empty() || !self.scalars.iter().any(spelt)) && !self.held.keys().any(marked)
    }

    /// The memory that the notes take.
    pub fn bytes(&self) -> usize {
        let sets = self.blanks.len() + self.tails.len() + self.scalars.len() + self.marks.len();
        (self.keys.len() + self.held.len() + sets) * BYTES_PER_TEXT
    }
}
