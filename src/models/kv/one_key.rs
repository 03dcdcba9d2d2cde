//! A smaller equivalent of the store, for searching the operations on one key.

use super::op::{Access, Held};
use crate::check::Model;
use crate::check::search::{Guide, ModelGuide};

/// A guide for `ops`, which are all on one key.
pub(super) fn guide<'a>(ops: Vec<Access<'a>>) -> impl Guide + Send {
    let read = ops.iter().filter_map(|op| match op {
        Access::Get(Held::String(found)) => Some(found.as_bytes()),
        _ => None,
    });
    let mut read: Vec<_> = read.collect();
    read.sort_unstable();
    read.dedup();
    let model = OneKey { read };
    let prefix = |text| model.extend(model.empty(), text);
    let compile = |op: Access<'a>| match op {
        Access::Get(found) => Access::Get(found.map(prefix)),
        Access::Put(value) => Access::Put(value.map(prefix)),
        Access::Append(tail) => Access::Append(tail),
        Access::Delete => Access::Delete,
    };
    let ops = ops.into_iter().map(compile).collect();
    ModelGuide::<OneKey, _, _>::new(model, ops)
}

/// One key, whose value matters only as far as some `get` of the history could see it.
///
/// All values that are a prefix of nothing that was read are one state. Without that, k
/// concurrent appends would make k! states.
struct OneKey<'a> {
    /// The values that were read, sorted.
    read: Vec<&'a [u8]>,
}

/// A value, as the first `length` bytes of those in `read[start..end]`. The default, with its
/// empty range, is any value that nobody will see.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Prefix {
    start: usize,
    end: usize,
    length: usize,
}

impl OneKey<'_> {
    fn empty(&self) -> Prefix {
        Prefix {
            end: self.read.len(),
            ..Prefix::default()
        }
    }

    fn extend(&self, prefix: Prefix, tail: &str) -> Prefix {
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
    type Op = Access<'a, Prefix>;
    type State = Option<Held<Prefix>>;
    type Undo = Self::State;

    fn init(&self) -> Self::State {
        None
    }

    fn apply(&self, held: &mut Self::State, op: &Self::Op) -> Option<Self::State> {
        let new = match (op, *held) {
            (&Access::Get(found), old) => {
                let is_blank = || found.is_blank(self.empty());
                return old.map_or_else(is_blank, |it| it == found).then_some(old);
            }
            (&Access::Put(new), _) => new,
            (Access::Delete, _) => return Some(held.take()),
            (Access::Append(tail), Some(Held::String(old))) => Held::String(self.extend(old, tail)),
            (Access::Append(tail), _) => Held::String(self.extend(self.empty(), tail)),
        };
        Some(held.replace(new))
    }

    fn undo(&self, held: &mut Self::State, old: Self::State) {
        *held = old;
    }

    fn is_safe(&self, op: &Self::Op) -> bool {
        matches!(op, Access::Get(_))
    }

    fn needs(&self, next: &Self::Op, pending: &Self::Op) -> bool {
        !matches!(next, Access::Put(_) | Access::Delete) && !matches!(pending, Access::Get(_))
    }
}
