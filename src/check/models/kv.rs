//! The specification of a key-value store, and a smaller equivalent for searching one key.

use std::collections::BTreeMap;
use std::hash::Hash;

use crate::check::Model;
use crate::check::search::{Guide, ModelGuide};
use crate::history::KvOp::{self, Append, Get, Put};

/// A store of strings, in which every key starts as the empty string.
pub(in crate::check) struct Kv;

/// How to restore a key's value.
pub(in crate::check) enum Restore {
    Nothing,
    Value(String, String),
    Length(String, usize),
}

impl Model for Kv {
    type Op = KvOp;
    type State = BTreeMap<String, String>;
    type Undo = Restore;

    fn init(&self) -> Self::State {
        BTreeMap::new()
    }

    fn apply(&self, store: &mut Self::State, op: &KvOp) -> Option<Restore> {
        match op {
            Get(key, found) => {
                (store.get(key).map_or("", String::as_str) == found).then_some(Restore::Nothing)
            }
            Put(key, value) => {
                let old = store.insert(key.clone(), value.clone());
                Some(Restore::Value(key.clone(), old.unwrap_or_default()))
            }
            Append(key, tail) => {
                let value = store.entry(key.clone()).or_default();
                value.push_str(tail);
                Some(Restore::Length(key.clone(), value.len() - tail.len()))
            }
        }
    }

    fn undo(&self, store: &mut Self::State, undo: Restore) {
        match undo {
            Restore::Nothing => {}
            Restore::Value(key, old) => *store.entry(key).or_default() = old,
            Restore::Length(key, length) => store.entry(key).or_default().truncate(length),
        }
    }

    fn is_safe(&self, op: &KvOp) -> bool {
        matches!(op, Get(..))
    }

    fn partition(&self, op: &KvOp) -> impl Eq + Hash {
        op.key()
    }

    fn allowed(&self, store: &Self::State, op: &KvOp) -> Vec<String> {
        let value = store.get(op.key()).map_or("", String::as_str);
        vec![format!("{value:?}")]
    }
}

impl Kv {
    /// A guide for `ops`, which are all on one key.
    pub fn guide_for_one_key<'a>(ops: Vec<&'a KvOp>) -> impl Guide + Send {
        let model = OneKey::new(ops.iter().filter_map(|op| match op {
            Get(_, found) => Some(found.as_str()),
            _ => None,
        }));
        let compile = |op: &'a KvOp| match op {
            Get(_, found) => OneKeyOp::Get(model.extend(model.init(), found)),
            Put(_, value) => OneKeyOp::Put(model.extend(model.init(), value)),
            Append(_, tail) => OneKeyOp::Append(tail),
        };
        let ops = ops.into_iter().map(compile).collect();
        ModelGuide::<OneKey, _, _>::new(model, ops)
    }
}

/// One key, whose value matters only as far as some `get` of the history could see it.
///
/// All values that are a prefix of nothing that was read are one state. Without that, k
/// concurrent appends would make k! states.
pub(super) struct OneKey<'a> {
    /// The values that were read, sorted.
    read: Vec<&'a [u8]>,
}

/// A value, as the first `length` bytes of those in `read[start..end]`. The default, with its
/// empty range, is any value that nobody will see.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Prefix {
    start: usize,
    end: usize,
    length: usize,
}

#[derive(PartialEq, Eq, Hash)]
pub(super) enum OneKeyOp<'a> {
    Get(Prefix),
    Put(Prefix),
    Append(&'a str),
}

impl<'a> OneKey<'a> {
    pub fn new(read: impl Iterator<Item = &'a str>) -> Self {
        let mut read: Vec<_> = read.map(str::as_bytes).collect();
        read.sort_unstable();
        read.dedup();
        OneKey { read }
    }

    pub fn extend(&self, prefix: Prefix, tail: &str) -> Prefix {
        let (tail, known) = (tail.as_bytes(), prefix.length);
        let values = &self.read[prefix.start..prefix.end];
        let below = values.partition_point(|value| &value[known..] < tail);
        match values[below..].partition_point(|value| value[known..].starts_with(tail)) {
            0 => Prefix::default(),
            matching => Prefix {
                start: prefix.start + below,
                end: prefix.start + below + matching,
                length: known + tail.len(),
            },
        }
    }
}

impl<'a> Model for OneKey<'a> {
    type Op = OneKeyOp<'a>;
    type State = Prefix;
    type Undo = Prefix;

    fn init(&self) -> Prefix {
        Prefix {
            end: self.read.len(),
            ..Prefix::default()
        }
    }

    fn apply(&self, value: &mut Prefix, op: &OneKeyOp) -> Option<Prefix> {
        let new = match *op {
            OneKeyOp::Get(found) => (found == *value).then_some(found)?,
            OneKeyOp::Put(new) => new,
            OneKeyOp::Append(tail) => self.extend(*value, tail),
        };
        Some(std::mem::replace(value, new))
    }

    fn undo(&self, value: &mut Prefix, old: Prefix) {
        *value = old;
    }

    fn is_safe(&self, op: &OneKeyOp) -> bool {
        matches!(op, OneKeyOp::Get(_))
    }

    fn needs(&self, next: &OneKeyOp, pending: &OneKeyOp) -> bool {
        !matches!(next, OneKeyOp::Put(_)) && !matches!(pending, OneKeyOp::Get(_))
    }
}
