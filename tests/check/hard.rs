//! Histories that Wing–Gong alone does not decide. The memory limit bounds it, so no test is timed.

use depq_check::check::{Checker, Limits, check_depq};
use depq_check::history::{DepqOp, History, Operation, Verdict};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::differential::seeds;
use crate::scatter::Scatter;
use crate::simulate::{Simulation, plant_violation};

fn assert_verdict(ops: &[Operation<DepqOp>], expected: Verdict, seed: u64) {
    let history = History::new(ops.to_vec()).unwrap();
    let limits = Limits::default().max_memory(16 << 20);
    let outcome = check_depq(&history, Checker::WingGong, &limits);
    let outcome = outcome.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    assert_eq!(outcome.verdict(), expected, "seed {seed}");
}

fn passes_until_spoilt(generate: impl Fn(u64) -> Vec<Operation<DepqOp>>) {
    for seed in 0..3 {
        let mut ops = generate(seed);
        assert_verdict(&ops, Verdict::Linearizable, seed);
        plant_violation(&mut ops);
        assert_verdict(&ops, Verdict::Violation, seed);
    }
}

#[test]
fn hundreds_of_threads_on_repeated_keys() {
    let simulation = Simulation {
        keys: Some(50),
        ..Simulation::new(20_000, 256)
    };
    passes_until_spoilt(|seed| simulation.run(seed));
}

#[test]
fn hundreds_of_pending_operations_on_repeated_keys() {
    let simulation = Simulation {
        keys: Some(10),
        crashes: 0.025,
        ..Simulation::new(5_000, 5)
    };
    passes_until_spoilt(|seed| simulation.run(seed));
}

#[test]
fn dozens_of_stalled_threads_on_repeated_keys() {
    let simulation = Simulation {
        keys: Some(16),
        stalls: 0.005,
        ..Simulation::new(30_000, 64)
    };
    passes_until_spoilt(|seed| simulation.run(seed));
}

#[test]
fn peeks_at_repeated_keys_by_a_coarse_clock() {
    let simulation = Simulation {
        keys: Some(16),
        peeks: 0.2,
        tick: 20,
        ..Simulation::new(10_000, 32)
    };
    passes_until_spoilt(|seed| simulation.run(seed));
}

#[test]
fn skewed_keys_in_a_queue_that_stays_small_or_grows() {
    for (seed, inserts) in [(0, 0.45), (1, 0.5), (2, 0.6)] {
        let wide = Scatter {
            operations: 5_000,
            overlap: 256.0,
            keys: 50,
            skew: 2.0,
            inserts,
            pending: 0.0,
            effective: 0.0,
        };
        let crashing = [0.0, 0.5, 1.0].map(|effective| Scatter {
            overlap: 5.0,
            keys: 10,
            pending: 0.05,
            effective,
            ..wide
        });
        for scatter in crashing.into_iter().chain([wide]) {
            assert_verdict(&scatter.run(seed), Verdict::Linearizable, seed);
        }
    }
}

/// Long enough for counting to chain its bounds and for the local search to get a turn.
#[test]
fn checkers_agree_that_a_correct_queue_passes() {
    for (seed, mut rng) in seeds().step_by(50) {
        let simulation = Simulation {
            keys: Some(rng.random_range(1..12)),
            stalls: *[0.0, 0.01].choose(&mut rng).unwrap(),
            crashes: *[0.0, 0.05].choose(&mut rng).unwrap(),
            peeks: *[0.0, 0.3].choose(&mut rng).unwrap(),
            tick: *[1, 1, 8].choose(&mut rng).unwrap(),
            ..Simulation::new(400, rng.random_range(2..32))
        };
        assert_verdict(&simulation.run(seed), Verdict::Linearizable, seed);
    }
}
