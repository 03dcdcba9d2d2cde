//! The words for one type of container, in files and in reports.

use super::op::{Answer, Op, Verb};

#[derive(Debug)]
pub(crate) struct Terms {
    /// As `--model` takes it.
    pub model: &'static str,
    /// Such as "queue", and "key" for what it holds.
    pub noun: &'static str,
    pub item: &'static str,
    /// Each request by its name, the insert first. Any later name for one is an alias.
    pub operations: &'static [(&'static str, Op)],
    /// The title of a file for fastlin, and the methods in it.
    pub fastlin: (&'static str, &'static [(&'static str, Op)]),
    /// A set has none.
    pub order: Option<Order>,
}

/// The words for a container that gives up its keys in some order.
#[derive(Debug)]
#[cfg_attr(not(feature = "harness"), expect(dead_code, reason = "for reports"))]
pub(crate) struct Order {
    pub inserted: &'static str,
    pub extracted: &'static str,
    /// What a key that comes out first is, at each of the container's ends. Such as "smaller".
    pub ahead: &'static [&'static str],
    /// Whether the order is that of the keys themselves, and not that of their inserts.
    pub is_by_key: bool,
}

impl Terms {
    pub fn is_by_key(&self) -> bool {
        self.order.as_ref().is_some_and(|order| order.is_by_key)
    }

    /// The operations without their aliases.
    pub fn requests(&self) -> impl Iterator<Item = (&'static str, Op)> {
        let all = self.operations.iter().copied();
        all.filter(|&(name, request)| self.name(request) == name)
    }

    pub fn insert(&self, key: i64) -> Op {
        self.operations[0].1.with_key(key)
    }

    /// The request that `op` answers.
    pub fn request(&self, op: Op) -> Op {
        match op {
            Op::Insert(key) | Op::Keyed(Verb::Add, key, _) => self.insert(key),
            Op::Keyed(verb, key, _) => Op::Keyed(verb, key, None),
            _ => op.answered(Answer::Unknown),
        }
    }

    pub fn name(&self, op: Op) -> &'static str {
        let request = self.request(op).with_key(0);
        let row = self.operations.iter().find(|it| it.1 == request);
        row.expect("an operation is of its own container").0
    }

    /// The request called `name`, whatever its case and punctuation, with no key yet.
    pub fn named(&self, name: &str) -> Option<Op> {
        fn letters(name: &str) -> impl Iterator<Item = char> {
            let letters = name.chars().filter(|c| !"_- :?".contains(*c));
            letters.map(|c| c.to_ascii_lowercase())
        }
        let mut all = self.operations.iter();
        Some(all.find(|it| letters(it.0).eq(letters(name)))?.1)
    }

    /// Such as `dequeue → 2`, with its key as `written`.
    pub fn words(&self, op: Op, written: impl FnOnce(i64) -> String) -> String {
        let no = self.order.as_ref().map_or("false", |_| "full");
        op.in_words([self.name(op), no], written)
    }
}
