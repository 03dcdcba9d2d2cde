//! Each claim, with where the paper makes it and how it is tested.

use super::trial::{Effort, Family, Tally, Trial, Variant, all};
use super::{accounting, linearizable, list_shape, points, progress};
use crate::check::Limits;
use crate::commands::Status;
use crate::engine::search::Bound;
use crate::harness::Error;

#[derive(serde::Serialize)]
pub(crate) struct Claim {
    pub number: u8,
    #[serde(rename = "claim")]
    pub statement: &'static str,
    /// Where the paper makes it.
    #[serde(rename = "where")]
    pub place: &'static str,
    pub method: &'static str,
    /// Whether we expect it to hold.
    pub expected: bool,
    /// The families of scenarios that are searched: usually, and by `--thorough`.
    #[serde(skip)]
    families: [&'static [Family]; 2],
    /// The bound on preemptions outside those, in words.
    #[serde(skip)]
    pub otherwise: &'static str,
    #[serde(skip)]
    test: fn(&mut Trial) -> Result<(), Error>,
}

impl Claim {
    pub fn families(&self, effort: Effort) -> &'static [Family] {
        self.families[usize::from(effort.thorough)]
    }

    pub fn test(&self, effort: Effort, limits: &Limits) -> Result<Tally, Error> {
        let mut trial = Trial::new(effort, self.families(effort), *limits);
        (self.test)(&mut trial)?;
        Ok(trial.tally)
    }

    pub fn status(&self, tally: &Tally) -> Status {
        match tally.holds() {
            None => Status::Undecided,
            Some(holds) if holds == self.expected => Status::Passed,
            Some(_) => Status::Failed,
        }
    }
}

const GENERIC: Variant = Variant::of("generic");
const LOCKED: Variant = Variant::of("generic-locked");
const COMBINING: Variant = Variant::of("generic-combining");
const LIST: Variant = Variant::of("list");

const SKIP_LIST: &str = "shared-skiplist";
/// In scenarios so small only this tuning reaches all of the clearing, which needs a bound.
const EAGER: &str = "shared-skiplist-eager";

/// What a frozen combiner of the min end must not block.
const ELSEWHERE: [&str; 2] = ["insert 2", "extract_max"];

const SCRIPTED: &str = "one schedule";
const NONE: [&[Family]; 2] = [&[], &[]];

#[rustfmt::skip]
pub(crate) static ALL: [Claim; 12] = [
    Claim { number: 1, expected: true, place: "§3.1, theorem",
        statement: "Algorithm 1 is linearizable with one consumer at each end",
        method: "each history, with and without Delete", otherwise: "",
        families: [&[all(4, 1), all(3, 2), all(3, 1).loom(2)], &[all(4, 2), all(3, 3).loom(3)]],
        test: |trial| linearizable::always(trial, &[GENERIC, GENERIC.with_delete()]) },
    Claim { number: 2, expected: true, place: "§3.1, remark",
        statement: "It is not linearizable with two consumers at an end",
        method: "a search for a violation", otherwise: "",
        families: [&[all(3, 2)]; 2],
        test: |trial| linearizable::not_always(trial, Variant::of("generic-unguarded")) },
    Claim { number: 3, expected: true, place: "§4; §5.2, theorem",
        statement: "With locks or CC-Synch it is, and so is the list-based DEPQ",
        method: "each history of all three", otherwise: "",
        families: [
            &[all(3, 2), all(3, 0).loom(2), all(3, 0).on(SKIP_LIST)],
            &[
                all(3, 3), all(4, 0), all(4, 2).on("generic-locked"), all(4, 2).on("generic-combining"),
                all(3, 2).loom(2), all(3, 2).on(SKIP_LIST), all(3, 2).within(2).on(EAGER),
            ],
        ],
        test: |trial| linearizable::always(trial, &[LOCKED, COMBINING, LIST]) },
    Claim { number: 4, expected: true, place: "§3.1, L1 and L2; §5.2",
        statement: "The paper's linearization points are a valid witness",
        method: "the verifier on each order of the points", otherwise: "",
        families: [&[all(3, 1), all(3, 1).within(1).on(EAGER)], &[all(3, 3), all(3, 3).within(1).on(EAGER)]],
        test: |trial| points::are_a_witness(trial, &[GENERIC, LOCKED.with_delete(), COMBINING, LIST]) },
    Claim { number: 5, expected: true, place: "§5.2, invariants",
        statement: "The list's invariants hold after every step",
        method: "a walk of both lists after each step", otherwise: "",
        families: [&[all(3, 1), all(3, 1).within(1).on(EAGER)], &[all(3, 3), all(3, 3).within(1).on(EAGER)]],
        test: |trial| list_shape::invariants(trial, LIST) },
    Claim { number: 6, expected: true, place: "§5.1, figure",
        statement: "The two lists can differ in order, and that is harmless",
        method: "a search for the figure's state (c) among all the executions of its operations", otherwise: "none",
        families: NONE,
        test: |trial| list_shape::twist(trial, Bound(None)) },
    Claim { number: 7, expected: true, place: "§3.2; §4",
        statement: "Lock-freedom is preserved; a frozen combiner blocks only its own end",
        method: "each thread frozen at each of its steps, in five scenarios of up to 4 operations over lists", otherwise: "none",
        families: NONE,
        test: |trial| {
            progress::lock_free(trial, GENERIC.over_lists(), &[&["insert 3"], &["extract_min"], &["extract_max", "insert 1"]])?;
            progress::frozen_combiner(trial, COMBINING.over_lists(), &ELSEWHERE)?;
            progress::frozen_combiner(trial, LIST, &ELSEWHERE)?;
            ELSEWHERE.chunks(1).try_for_each(|one| progress::frozen_combiner(trial, Variant::of(SKIP_LIST), one))
        } },
    Claim { number: 8, expected: true, place: "§3.2",
        statement: "Extracts are not wait-free",
        method: "the paper's adversary, as a scheduler, for the number of retries asked", otherwise: SCRIPTED,
        families: NONE,
        test: |trial| progress::starvation(trial, GENERIC.with_delete()) },
    Claim { number: 9, expected: true, place: "§3.2",
        statement: "Failed TestAndSets never outnumber successful extracts",
        method: "a count after each step", otherwise: "",
        families: [&[all(3, 2)], &[all(4, 1)]],
        test: |trial| accounting::amortized(trial, &[GENERIC, LOCKED.with_delete()]) },
    Claim { number: 10, expected: false, place: "§3.2",
        statement: "With Delete as printed, space is O(n + c)",
        method: "one inserter against one consumer for 4, 16, 64 and 256 rounds", otherwise: SCRIPTED,
        families: NONE,
        test: |trial| accounting::space(trial, Variant::of("generic-unrepaired").with_delete()) },
    Claim { number: 11, expected: true, place: "§3.2, with our repair",
        statement: "With the repaired Insert, space is O(n + c)",
        method: "the schedules of claim 10, and a count after each step, also over a base that needs the repair's fences", otherwise: "",
        families: [&[all(3, 2), all(3, 0).loom(2)], &[all(4, 1), all(3, 2).loom(3)]],
        test: |trial| {
            accounting::space(trial, LOCKED.with_delete())?;
            accounting::space_in_scenarios(trial, Variant::of("generic-quick-delete"))
        } },
    Claim { number: 12, expected: true, place: "§6",
        statement: "The second bit retires each node once, and none is used after",
        method: "a checking reclaimer", otherwise: "",
        families: [
            &[all(3, 1), all(3, 1).loom(2), all(3, 2).within(1).on(EAGER)],
            &[all(3, 3), all(3, 2).loom(3), all(3, 3).within(1).on(EAGER)],
        ],
        test: |trial| accounting::reclamation(trial, LIST) },
];

#[cfg(test)]
mod tests {
    use super::*;

    /// Why `test` finds that its claim does not hold, or nothing if it does.
    fn refutation(test: impl FnOnce(&mut Trial) -> Result<(), Error>) -> String {
        let mut trial = Trial::new(
            Effort {
                retries: 5,
                ..Effort::USUAL
            },
            &[all(3, 1).within(2)],
            Limits::default(),
        );
        test(&mut trial).unwrap();
        assert!(trial.tally.executions > 0);
        trial.tally.refuted.unwrap_or_default()
    }

    #[track_caller]
    fn refutes(expected: &str, test: impl FnOnce(&mut Trial) -> Result<(), Error>) {
        let found = refutation(test);
        assert!(found.contains(expected), "{expected:?} is not in {found:?}");
    }

    #[test]
    fn a_fault_or_a_changed_condition_flips_each_claim() {
        let of = Variant::of;
        let two_consumers: &[&[&str]] = &[&["extract_min"], &["extract_min"]];
        refutes("not-linearizable", |t| {
            linearizable::always(t, &[of("generic-split-test-and-set")])
        });
        refutes("no violation", |t| linearizable::not_always(t, GENERIC));
        refutes("not-linearizable", |t| {
            linearizable::always(t, &[of("generic-unguarded")])
        });
        refutes("no witness", |t| {
            points::are_a_witness(t, &[of("generic-max-first")])
        });
        refutes("list-ignores-mark", |t| {
            list_shape::invariants(t, of("list-ignores-mark"))
        });
        refutes("never reached", |t| list_shape::twist(t, Bound(Some(0))));
        refutes("cannot finish", |t| {
            progress::lock_free(t, LOCKED.over_lists(), two_consumers)
        });
        refutes("never blocks", |t| {
            progress::frozen_combiner(t, of("mutex-btree"), &ELSEWHERE)
        });
        refutes("retries 1 ", |t| {
            progress::starvation(t, of("generic-gives-up"))
        });
        refutes("outnumber", |t| {
            accounting::amortized(t, &[of("generic-born-reserved")])
        });
        refutes("MaxPQ holds", |t| {
            accounting::space(t, of("generic-unrepaired").with_delete())
        });
        refutes("use-after-reclaim", |t| {
            accounting::reclamation(t, of("list-early-retire"))
        });
        refutes("leak", |t| {
            accounting::reclamation(t, of("list-never-retires"))
        });
        assert_eq!(
            refutation(|t| accounting::space(t, LOCKED.with_delete())),
            ""
        );
    }
}
