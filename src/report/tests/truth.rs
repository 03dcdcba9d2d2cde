//! Reads sentences back as a user would, and checks each clause against brute force.

use std::collections::BTreeMap;

use itertools::Itertools;
use rand::SeedableRng;
use rand_pcg::Pcg64;

use super::worlds::{World, found_by, precedes, worlds};
use super::{Checked, Op, op, random_history};
use crate::End;
use crate::history::{Answer, DepqOp};
use crate::models::container::explain::key_table::KeyTable;

/// What is left to read of a sentence about the culprit `x`.
struct Reader<'a> {
    rest: &'a str,
    ops: &'a [Op],
    worlds: &'a [World],
    x: usize,
}

impl Reader<'_> {
    /// Reads `pattern` if it comes next. In it `#` is a number, `@` a line and `*` an operation's
    /// name. Gives the numbers, with lines as positions.
    fn take<const N: usize>(&mut self, pattern: &str) -> Option<[usize; N]> {
        let (mut rest, mut numbers) = (self.rest, Vec::new());
        for wanted in pattern.chars() {
            rest = match wanted {
                '#' | '@' => {
                    let line = wanted == '@';
                    let text = rest.strip_prefix(if line { "line " } else { "" })?;
                    let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
                    numbers.push(digits.parse::<usize>().ok()? - 2 * usize::from(line));
                    rest
                }
                '*' => rest.get(rest.find('_')? + 4..)?,
                _ => rest.strip_prefix(wanted)?,
            };
        }
        self.rest = rest;
        Some(numbers.try_into().unwrap())
    }

    fn says(&mut self, pattern: &str) -> bool {
        self.take::<0>(pattern).is_some()
    }

    fn key(&self) -> Option<usize> {
        self.ops[self.x].action.key().map(|key| key as usize)
    }

    fn inserts(&self, key: usize) -> Vec<usize> {
        let inserts = |op: &Op| op.action == DepqOp::Insert(key as i64);
        self.ops.iter().positions(inserts).collect()
    }

    fn extracts(&self, key: usize) -> Vec<usize> {
        let returns =
            |op: &Op| matches!(op.action, DepqOp::Extract(_, Answer::Key(k)) if k == key as i64);
        self.ops.iter().positions(returns).collect()
    }

    fn is_pending_extract(&self, i: usize) -> bool {
        matches!(self.ops[i].action, DepqOp::Extract(_, Answer::Unknown))
    }

    /// Whether the presence of `key` rules out the result of the operation at `position`.
    fn beats(&self, key: i64, position: usize) -> bool {
        let action = self.ops[position].action;
        let (DepqOp::Extract(end, _) | DepqOp::Peek(end, _)) = action else {
            panic!("an insert has no result");
        };
        action.key().is_none_or(|own| end.before(&key, &own))
    }

    fn always(&self, claim: impl Fn(&[i64]) -> bool) {
        assert!(
            self.worlds
                .iter()
                .all(|w| claim(found_by(w, self.x).unwrap()))
        );
    }

    /// The key is present from when `insert` takes effect to when `removal` does.
    fn stays(&self, key: usize, insert: usize, removal: Option<usize>) {
        assert!(self.inserts(key).contains(&insert));
        assert!(
            removal.is_none_or(|i| self.extracts(key).contains(&i) || self.is_pending_extract(i))
        );
        for world in self.worlds {
            for (step, keys) in world {
                let early = |i: usize| self.ops[*step].ret.is_some_and(|t| t < self.ops[i].call);
                let late = self.ops[insert]
                    .ret
                    .is_some_and(|t| t < self.ops[*step].call);
                assert!(!late || !removal.is_none_or(early) || keys.contains(&(key as i64)));
            }
        }
    }

    /// Checks the error, and names its kind.
    fn error(&mut self) -> &'static str {
        let (ops, x) = (self.ops, self.x);
        if let Some([key]) = self.take("# was never inserted") {
            assert!(self.key() == Some(key) && self.inserts(key).is_empty());
            "never inserted"
        } else if let Some([key, first]) = self.take("# was not inserted until afterwards, at @") {
            assert!(self.key() == Some(key) && self.inserts(key).contains(&first));
            assert!(self.inserts(key).iter().all(|&i| precedes(ops, x, i)));
            "too early"
        } else if let Some([key, copies]) = self.take("# was gone: inserted # times by then, and already removed ") {
            self.says("as often, last ");
            let [last] = self.take("at @").unwrap();
            let removed = self.extracts(key).into_iter().filter(|&i| precedes(ops, i, x)).collect_vec();
            let inserted = self.inserts(key).into_iter().filter(|&i| !precedes(ops, x, i));
            assert!(self.key() == Some(key) && removed.contains(&last));
            assert_eq!((inserted.count(), removed.len()), (copies, copies));
            "gone"
        } else if let Some([key, out, other, copies]) = self.take("by then # was extracted # times (also at @) and inserted only # times") {
            let done = self.extracts(key).into_iter().filter(|&i| ops[i].ret <= ops[x].ret).collect_vec();
            let begun = self.inserts(key).into_iter().filter(|&i| Some(ops[i].call) <= ops[x].ret);
            assert!(done.contains(&x) && done.contains(&other) && other != x && out > copies);
            assert_eq!((done.len(), begun.count()), (out, copies));
            "too often"
        } else if let Some([key]) = self.take("# was in the queue ") {
            assert!(self.beats(key as i64, x));
            self.always(|keys| keys.contains(&(key as i64)));
            self.rival(key)
        } else if let Some([key, insert, y, obstacle, entered]) = self.take("# (inserted at @) had to leave first, and the * at @ could return it only after # (inserted at @) had left: ") {
            let z = self.take("that was not until afterwards, at @").map_or(x, |[z]| z);
            assert!(precedes(ops, x, z) || self.says("each had to wait for the other"));
            assert_eq!((self.inserts(key), self.extracts(key)), (vec![insert], vec![y]));
            assert_eq!((self.inserts(obstacle), self.extracts(obstacle)), (vec![entered], vec![z]));
            assert!(self.beats(key as i64, x) && self.beats(obstacle as i64, y));
            let finds = |w, i, key: usize| found_by(w, i).unwrap().contains(&(key as i64));
            assert!(self.worlds.iter().all(|w| finds(w, x, key) || finds(w, y, obstacle)));
            if z == x { "crossed" } else { "stalled" }
        } else if self.says("some ") {
            self.relay()
        } else {
            let [rivals] = self.take("# ").unwrap();
            self.direction();
            let [pending] = self.take("keys were inserted before it that no finished extract can have removed in time, and only # pending extract").unwrap();
            assert!(self.says(" can have taken any") || self.says("s can have taken any"));
            let able = (0..ops.len()).filter(|&i| self.is_pending_extract(i) && !precedes(ops, x, i));
            assert!(able.count() == pending && rivals > pending);
            self.always(|keys| keys.iter().filter(|&&k| self.beats(k, x)).count() >= rivals - pending);
            "outnumbered"
        }
    }

    fn direction(&mut self) {
        let word = match (self.beats(i64::MIN, self.x), self.beats(i64::MAX, self.x)) {
            (true, true) => "",
            (true, false) => "smaller ",
            (false, _) => "larger ",
        };
        assert!(self.says(word));
    }

    /// The operations between which the culprit is said to take effect.
    fn window(&mut self) -> (usize, usize) {
        let (mut from, mut until) = (self.x, self.x);
        if self.says("throughout") {
            return (from, until);
        }
        if !self.says("from the call") {
            let [key, insert] = self.take("from the insert of # (@)").unwrap();
            assert_eq!((self.key(), self.inserts(key)), (Some(key), vec![insert]));
            from = insert;
        }
        if !self.says(" to the return") {
            let [key, extract] = self.take(" to the extract of # (@)").unwrap();
            assert_eq!((self.key(), self.extracts(key)), (Some(key), vec![extract]));
            until = extract;
        }
        (from, until)
    }

    fn rival(&mut self, key: usize) -> &'static str {
        let (ops, (from, until)) = (self.ops, self.window());
        if let Some([copies, last]) = self.take(": inserted # times beforehand (last at @), and ") {
            let before = self
                .inserts(key)
                .into_iter()
                .filter(|&i| precedes(ops, i, from))
                .collect_vec();
            let [removed] = self
                .take("removed at most # times by the end")
                .unwrap_or([0]);
            assert!(removed > 0 || self.says("not yet removed"));
            assert!(before.len() == copies && before.contains(&last));
            self.always(|keys| {
                keys.iter().filter(|&&k| k == key as i64).count() >= copies - removed
            });
            return "many copies";
        }
        let [insert] = self.take(": inserted at @, ").unwrap();
        assert!(self.inserts(key) == [insert] && precedes(ops, insert, from));
        if self.says("never removed") {
            self.stays(key, insert, None);
            return "never removed";
        }
        let removal = self.take("not removed before @");
        if let Some([removal]) = removal {
            assert!(precedes(ops, until, removal));
            self.stays(key, insert, Some(removal));
            if !self.says(" (") {
                return if (from, until) == (self.x, self.x) {
                    "throughout"
                } else {
                    "narrowed"
                };
            }
        } else {
            assert!(self.says("and out of reach of "));
        }
        if !self.says("the pending extracts") {
            let [pending] = self.take("the pending * at @").unwrap();
            assert!(self.is_pending_extract(pending));
        }
        if let Some([extract]) = self.take(" cannot have taken it, since @ returned the only copy)")
        {
            assert_eq!(self.extracts(key), [extract]);
            return "returned later";
        }
        assert_eq!(self.take(" while # was there"), self.key().map(|key| [key]));
        "out of reach"
    }

    fn relay(&mut self) -> &'static str {
        self.direction();
        assert!(self.says("key was in the queue "));
        let (mut reached, until) = self.window();
        assert!(self.says(", each inserted before the last was removed: "));
        self.always(|keys| keys.iter().any(|&key| self.beats(key, self.x)));
        loop {
            let [key, insert] = self.take("# from @").unwrap();
            let removal = self.take(" to @").map(|[removal]| removal);
            assert!(removal.is_some() || self.says(" on"));
            assert!(self.beats(key as i64, self.x) && precedes(self.ops, insert, reached));
            self.stays(key, insert, removal);
            if !self.says(", then ") {
                assert!(removal.is_none_or(|removal| precedes(self.ops, until, removal)));
                return "relay";
            }
            reached = removal.unwrap();
        }
    }
}

/// Checks that `sentence` is true of `ops`, and names its kind.
fn verify(ops: &[Op], sentence: &str) -> &'static str {
    let sentence = sentence
        .replace("twice", "2 times")
        .replace("once", "1 times");
    let mut reader = Reader {
        rest: &sentence,
        ops,
        worlds: &worlds(ops),
        x: 0,
    };
    let Some([x]) = reader.take("At @, ") else {
        assert!(reader.says("No order of the core's "));
        return "general";
    };
    reader.x = x;
    let result = reader
        .key()
        .map_or("empty".to_owned(), |key| key.to_string());
    assert!(reader.says(&format!("{} returned {result}, but ", ops[x].action.name())));
    let kind = reader.error();
    assert_eq!(reader.rest, ".");
    kind
}

#[test]
fn every_sentence_is_true_of_its_history() {
    let mut kinds: BTreeMap<&str, usize> = BTreeMap::new();
    for seed in 0..60_000 {
        let ops = random_history(&mut Pcg64::seed_from_u64(seed));
        let checked = Checked::of(&ops);
        let reason = checked.evidence().reason();
        // With the whole history as its core, a pass must yield no specific sentence either.
        let unshrunk = checked.unshrunk(ops.len()).evidence().reason().unwrap();
        assert!(
            reason.is_some() || unshrunk.starts_with("No order"),
            "seed {seed}: {unshrunk}"
        );
        for sentence in reason
            .into_iter()
            .flat_map(|reason| [reason, unshrunk.clone()])
            .dedup()
        {
            let kind = std::panic::catch_unwind(|| verify(&ops, &sentence));
            let kind = kind.unwrap_or_else(|_| panic!("seed {seed}: {sentence}\n{ops:#?}"));
            *kinds.entry(kind).or_default() += 1;
        }
    }
    println!("{kinds:?}");
    let general = kinds.remove("general").unwrap_or(0);
    assert_eq!(kinds.len(), 14, "some kind of sentence went untested");
    assert!(general * 20 < kinds.values().sum());
}

#[test]
fn the_keys_that_must_and_may_be_present_are() {
    for seed in 0..1500 {
        let ops = random_history(&mut Pcg64::seed_from_u64(seed));
        let table = KeyTable::new(&crate::models::depq::Depq, &ops, |_| true);
        for (x, keys) in worlds(&ops).into_iter().flatten() {
            for row in (0..table.len()).map(|index| table.at(index)) {
                let present = keys.contains(&row.key);
                assert!(present || !table.certain(row, x), "seed {seed}");
                assert!(!present || row.possible(x), "seed {seed}");
            }
        }
    }
}

#[test]
fn a_long_relay_is_cut_short_and_says_so() {
    let mut ops = vec![
        op(1, DepqOp::Extract(End::Max, Answer::Empty), 2, 4000),
        op(0, DepqOp::Insert(0), 0, 1),
    ];
    for key in 1..=300 {
        let (time, previous) = (key * 10, Answer::Key(key - 1));
        ops.push(op(0, DepqOp::Insert(key), time, time + 1));
        ops.push(op(
            0,
            DepqOp::Extract(End::Min, previous),
            time + 2,
            time + 3,
        ));
    }
    assert_eq!(
        Checked::of(&ops)
            .unshrunk(ops.len())
            .evidence()
            .reason()
            .unwrap(),
        "At line 2, extract_max returned empty, but some key was in the queue throughout, each \
         inserted before the last was removed: 0 from line 3 to line 5, then 1 from line 4 to \
         line 7, then 298 more, then 300 from line 602 on."
    );
}
