//! The specification of a set.

use std::collections::BTreeSet;

use crate::check::Model;
use crate::models::container::{Op, Verb};

pub(super) struct Members;

/// Performs `verb` if it can have this `reply`, and says whether that changed the set.
pub(super) fn perform<K: Ord>(
    keys: &mut BTreeSet<K>,
    verb: Verb,
    key: K,
    reply: Option<bool>,
) -> Option<bool> {
    let succeeds = keys.contains(&key) != (verb == Verb::Add);
    reply
        .is_none_or(|reply| reply == succeeds)
        .then(|| match verb {
            Verb::Add if succeeds => keys.insert(key),
            Verb::Remove if succeeds => keys.remove(&key),
            _ => false,
        })
}

pub(super) fn flip<K: Ord>(keys: &mut BTreeSet<K>, key: K) {
    if !keys.remove(&key) {
        keys.insert(key);
    }
}

impl Model for Members {
    type Op = Op;
    type State = BTreeSet<i64>;
    /// The key that came or went.
    type Undo = Option<i64>;

    fn init(&self) -> Self::State {
        BTreeSet::new()
    }

    /// A pending operation that does not succeed may as well never take effect.
    fn apply(&self, keys: &mut Self::State, op: &Op) -> Option<Self::Undo> {
        let Op::Keyed(verb, key, reply) = *op else {
            return None;
        };
        Some(perform(keys, verb, key, reply.or(Some(true)))?.then_some(key))
    }

    fn undo(&self, keys: &mut Self::State, changed: Self::Undo) {
        changed.into_iter().for_each(|key| flip(keys, key));
    }
}
