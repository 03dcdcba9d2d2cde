//! Every checker on the same small histories. `scripts/differential` runs many more of them.

use std::collections::BTreeSet;

use depq_check::check::{CheckError, Checker, Depq, Finding, Limits, Violation, check, check_depq};
use depq_check::history::{Answer, DepqOp, History, Operation, Verdict};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::simulate::{Simulation, set_answer};
use crate::{brute, peer};

/// The seeds to try, and a generator for each.
pub fn seeds() -> impl Iterator<Item = (u64, Pcg64Mcg)> {
    let number = |name, default| std::env::var(name).map_or(default, |n| n.parse().expect(name));
    let first = number("DIFFERENTIAL_SEED", 0);
    let seeds = first..first + number("DIFFERENTIAL_HISTORIES", 10_000);
    seeds.map(|seed| (seed, Pcg64Mcg::seed_from_u64(!seed)))
}

/// Whether only a thread's own order separates two operations, which porcupine-rs cannot know.
pub fn has_ties<A>(ops: &[Operation<A>]) -> bool {
    let tied = |a: &Operation<A>, b: &Operation<A>| a.thread == b.thread && a.ret == Some(b.call);
    (0..ops.len()).any(|a| (0..ops.len()).any(|b| a != b && tied(&ops[a], &ops[b])))
}

pub fn verdict(linearizable: bool) -> Verdict {
    match linearizable {
        true => Verdict::Linearizable,
        false => Verdict::Violation,
    }
}

/// A simulated history, often with results swapped or changed, in any order and at any time.
fn history_of_up_to(most: usize, rng: &mut Pcg64Mcg) -> Vec<Operation<DepqOp>> {
    let simulation = Simulation {
        keys: *[None, None, Some(1), Some(2), Some(3), Some(5)]
            .choose(rng)
            .unwrap(),
        stalls: *[0.0, 0.2].choose(rng).unwrap(),
        crashes: *[0.0, 0.0, 0.15].choose(rng).unwrap(),
        peeks: *[0.0, 0.0, 0.3].choose(rng).unwrap(),
        tick: *[1, 1, 3, 8].choose(rng).unwrap(),
        ..Simulation::new(rng.random_range(1..=most), rng.random_range(1..=5))
    };
    let mut ops = simulation.run(rng.random());
    for _ in 0..rng.random_range(0..4) {
        let [a, b] = [(); 2].map(|()| rng.random_range(0..ops.len()));
        let (first, second) = (ops[a].action, ops[b].action);
        if ops[a].ret.is_none() || ops[b].ret.is_none() {
            continue;
        } else if rng.random_bool(0.5) {
            (ops[a].action, ops[b].action) = (second, first);
        } else {
            set_answer(&mut ops[a].action, second.key().into());
            set_answer(&mut ops[b].action, first.key().into());
        }
    }
    let last = ops
        .iter()
        .map(|op| op.ret.unwrap_or(op.call))
        .max()
        .unwrap();
    let shift = *[0, 0, i64::MIN, i64::MAX - last].choose(rng).unwrap();
    for op in &mut ops {
        (op.call, op.ret) = (op.call + shift, op.ret.map(|ret| ret + shift));
    }
    if rng.random_bool(0.3) {
        ops.shuffle(rng);
    }
    ops
}

/// A core is closed over its keys, fails even with every pending extract, and needs each of its units.
fn assert_is_core(ops: &[Operation<DepqOp>], core: &[usize], seed: u64) {
    let fails_without = |dropped: &dyn Fn(usize) -> bool| {
        let kept = core.iter().filter(|&&i| !dropped(i));
        !brute::depq_linearizable(&kept.map(|&i| ops[i]).collect::<Vec<_>>())
    };
    assert!(core.is_sorted() && fails_without(&|_| false), "seed {seed}");
    let is_taker = |i: usize| matches!(ops[i].action, DepqOp::Extract(_, Answer::Unknown));
    let helped = (0..ops.len()).filter(|&i| is_taker(i) || core.contains(&i));
    let helped: Vec<_> = helped.map(|i| ops[i]).collect();
    assert!(!brute::depq_linearizable(&helped), "seed {seed}");
    let keys: BTreeSet<i64> = core.iter().filter_map(|&i| ops[i].action.key()).collect();
    for (i, op) in ops.iter().enumerate() {
        match op.action {
            DepqOp::Extract(_, Answer::Unknown) => {}
            DepqOp::Insert(key) | DepqOp::Extract(_, Answer::Key(key)) => {
                assert_eq!(core.contains(&i), keys.contains(&key), "seed {seed}");
            }
            _ => assert!(
                !core.contains(&i) || !fails_without(&|j| j == i),
                "seed {seed}"
            ),
        }
    }
    for key in keys {
        assert!(
            !fails_without(&|i| ops[i].action.key() == Some(key)),
            "seed {seed}"
        );
    }
}

#[test]
fn depq_checkers_agree_and_cores_are_minimal() {
    let limits = Limits::default();
    let (mut total, mut violations, mut swept, mut by_peer) = (0, 0, 0, 0);
    for (seed, mut rng) in seeds() {
        let ops = history_of_up_to(14, &mut rng);
        let history = History::new(ops.clone()).unwrap();
        let expected = verdict(brute::depq_linearizable(&ops));
        total += 1;
        violations += usize::from(expected == Verdict::Violation);

        let unhinted = check(&Depq, &history, &limits).map(|outcome| outcome.verdict());
        assert_eq!(unhinted, Ok(expected), "no hints, seed {seed}: {ops:#?}");
        for checker in [
            Checker::WingGong,
            Checker::Sweep,
            Checker::Auto,
            Checker::Both,
        ] {
            let outcome = match check_depq(&history, checker, &limits) {
                Err(CheckError::SweepDoesNotApply(_)) if checker == Checker::Sweep => continue,
                Err(error) => panic!("{checker:?}, seed {seed}: {error}: {ops:#?}"),
                Ok(outcome) => outcome,
            };
            assert_eq!(
                outcome.verdict(),
                expected,
                "{checker:?}, seed {seed}: {ops:#?}"
            );
            swept += usize::from(checker == Checker::Sweep);
            if let Finding::Violation(Violation::Core {
                positions, minimal, ..
            }) = outcome.finding
            {
                assert!(minimal, "seed {seed}");
                assert_is_core(&ops, &positions, seed);
            }
        }
        if !has_ties(&ops) {
            let passes = porcupine_rs::check_operations(&peer::convert::<peer::Depq>(&ops));
            assert_eq!(verdict(passes), expected, "porcupine-rs, seed {seed}");
            by_peer += 1;
        }
    }
    println!(
        "depq: {total} histories, {violations} violations, {swept} also by the sweep, {by_peer} also by porcupine-rs"
    );
    let counts = [violations, total - violations, swept, by_peer];
    assert!(
        counts.iter().all(|&count| count >= total / 10),
        "{counts:?}"
    );
}

/// Too long for brute force, and long enough for the hints that look ahead.
#[test]
fn hinted_and_unhinted_checkers_agree_on_longer_histories() {
    let limits = Limits::default();
    for (seed, mut rng) in seeds().step_by(10) {
        let history = History::new(history_of_up_to(48, &mut rng)).unwrap();
        let unhinted = check(&Depq, &history, &limits).unwrap().verdict();
        let hinted = check_depq(&history, Checker::Both, &limits);
        assert_eq!(
            hinted.map(|outcome| outcome.verdict()),
            Ok(unhinted),
            "seed {seed}"
        );
    }
}
