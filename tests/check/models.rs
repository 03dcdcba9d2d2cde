//! The register and the store against brute force and porcupine-rs, and their evidence.

use std::collections::BTreeMap;

use depq_check::check::{Checker, Finding, Limits, Outcome, Violation, check_any};
use depq_check::history::{AnyHistory, History, KvOp, Operation, RegisterOp, Verdict};
use porcupine_rs::{Model, check_operations};
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;

use crate::differential::{has_ties, seeds, verdict};
use crate::simulate::Simulation;
use crate::{brute, peer};

/// Random operations at simulated times. `action` is told whether it is making a pending one.
fn random<A>(rng: &mut Pcg64Mcg, action: fn(&mut Pcg64Mcg, bool) -> A) -> Vec<Operation<A>> {
    let simulation = Simulation {
        crashes: *[0.0, 0.3].choose(rng).unwrap(),
        tick: *[1, 1, 4, 100].choose(rng).unwrap(),
        ..Simulation::new(rng.random_range(1..=9), rng.random_range(1..=4))
    };
    let times = simulation.run(rng.random()).into_iter();
    times
        .map(|at| op(at.thread, action(rng, at.ret.is_none()), at.call, at.ret))
        .collect()
}

fn op<A>(thread: u32, action: A, call: i64, ret: Option<i64>) -> Operation<A> {
    Operation {
        thread,
        action,
        call,
        ret,
    }
}

fn outcome<A>(wrap: fn(History<A>) -> AnyHistory, ops: Vec<Operation<A>>) -> Outcome {
    check_any(
        &wrap(History::new(ops).unwrap()),
        Checker::Auto,
        &Limits::default(),
    )
    .unwrap()
}

#[test]
fn register_checkers_agree() {
    for (seed, mut rng) in seeds() {
        let ops = random(&mut rng, |rng, _| {
            let [a, b] = [(); 2].map(|()| *[None, Some(1), Some(2)].choose(rng).unwrap());
            [
                RegisterOp::Read(a),
                RegisterOp::Write(a),
                RegisterOp::Cas(a, b),
            ][rng.random_range(0..3)]
        });
        let expected = brute::linearizable(&ops, |value, &op| {
            let (legal, value) = peer::Register::step(value, &(op, false));
            legal.then_some(value)
        });
        if !has_ties(&ops) {
            let converted = peer::convert::<peer::Register>(&peer::mark_pending(&ops));
            assert_eq!(check_operations(&converted), expected, "seed {seed}");
        }
        let found = outcome(AnyHistory::CasRegister, ops).verdict();
        assert_eq!(found, verdict(expected), "seed {seed}");
    }
}

fn store_step(store: &BTreeMap<String, String>, op: &KvOp) -> Option<BTreeMap<String, String>> {
    let mut store = store.clone();
    let value = store.entry(peer::key(op).to_owned()).or_default();
    let legal;
    (legal, *value) = peer::Kv::step(value, op);
    legal.then_some(store)
}

/// What one key of a correct store does at simulated times. `text` gives what a write writes. Half
/// of the pending writes take effect, up to 100 turns after their calls.
fn one_key(
    simulation: Simulation,
    rng: &mut Pcg64Mcg,
    text: impl Fn(usize) -> String,
) -> Vec<Operation<KvOp>> {
    let times = simulation.run(rng.random());
    let point = |at: &Operation<_>| rng.random_range(at.call..=at.ret.unwrap_or(at.call + 100));
    let mut points = Vec::from_iter(times.iter().map(point).zip(0..));
    points.sort_unstable();
    let (mut value, key) = (String::new(), String::new);
    let perform = |(_, index): (i64, usize)| {
        let action = match rng.random_range(0..10) {
            0 => KvOp::Delete(key()),
            1 => KvOp::Put(key(), text(index)),
            2..7 => KvOp::Append(key(), text(index)),
            _ => KvOp::Get(key(), value.clone()),
        };
        let at = times[index];
        if at.ret.is_some() || rng.random() {
            value = peer::Kv::step(&value, &action).1;
        }
        op(at.thread, action, at.call, at.ret)
    };
    points.into_iter().map(perform).collect()
}

#[test]
fn pending_writes_to_a_store_agree_with_brute_force() {
    let mut violations = 0;
    for (seed, mut rng) in seeds() {
        let simulation = Simulation {
            crashes: 0.15,
            tick: *[1, 1, 4].choose(&mut rng).unwrap(),
            ..Simulation::new(rng.random_range(4..=11), rng.random_range(1..=3))
        };
        let texts = &["a", "b", "ab", "", "é", "ba"][..rng.random_range(1..=6)];
        let mut ops = one_key(simulation, &mut rng, |n| texts[n % texts.len()].into());
        for _ in 0..3 {
            let spoilt = rng.random_range(0..ops.len());
            if let KvOp::Get(_, found) = &mut ops[spoilt].action {
                found.truncate(if rng.random() { 0 } else { found.len() });
                found.push_str(texts.choose(&mut rng).unwrap());
            }
        }
        let expected = verdict(brute::linearizable(&ops, store_step));
        violations += usize::from(expected == Verdict::Violation);
        let found = outcome(AnyHistory::Kv, ops).verdict();
        assert_eq!(found, expected, "seed {seed}");
    }
    assert!(violations * 20 > seeds().count(), "{violations}");
}

/// The memory limit bounds the search, so the test is not timed.
#[test]
fn hundreds_of_pending_writes_do_not_stall_a_store() {
    let simulation = Simulation {
        crashes: 0.1,
        ..Simulation::new(3000, 6)
    };
    let verdict = |ops: &[_]| {
        let history = AnyHistory::Kv(History::new(ops.to_vec()).unwrap());
        let limits = Limits::default().max_memory(32 << 20);
        check_any(&history, Checker::Auto, &limits)
            .unwrap()
            .verdict()
    };
    for ((seed, mut rng), texts) in seeds().zip([usize::MAX, 50, 5]) {
        let mut ops = one_key(simulation, &mut rng, |n| format!("x{}y", n % texts));
        assert!(ops.iter().filter(|op| op.ret.is_none()).count() > 300);
        assert_eq!(verdict(&ops), Verdict::Linearizable, "seed {seed}");
        // A last get ends as an append does and begins as nothing does, so only a search refutes it.
        let wrong = ops.iter().find_map(|op| match &op.action {
            KvOp::Append(key, tail) => Some(KvOp::Get(key.clone(), format!("z{tail}"))),
            _ => None,
        });
        ops.push(op(u32::MAX, wrong.unwrap(), 1 << 40, Some(1 << 41)));
        assert_eq!(verdict(&ops), Verdict::Violation, "seed {seed}");
    }
}

#[test]
fn kv_checkers_agree() {
    for (seed, mut rng) in seeds() {
        let ops = random(&mut rng, |rng, pending| {
            let key = ["x", "y"].choose(rng).unwrap().to_string();
            let value = ["", "", "a", "a", "b", "ab"]
                .choose(rng)
                .unwrap()
                .to_string();
            let kinds = [
                |key, _| KvOp::Delete(key),
                KvOp::Put,
                KvOp::Append,
                KvOp::Get,
            ];
            kinds[rng.random_range(0..4 - usize::from(pending))](key, value)
        });
        let expected = brute::linearizable(&ops, store_step);
        if !has_ties(&ops) {
            let converted = peer::convert::<peer::Kv>(&ops);
            assert_eq!(check_operations(&converted), expected, "seed {seed}");
        }
        assert_eq!(
            outcome(AnyHistory::Kv, ops).verdict(),
            verdict(expected),
            "seed {seed}"
        );
    }
}

#[test]
fn thread_order_at_a_tie_reaches_across_keys() {
    let store_buffering = |read_at| {
        let thread = |thread, written: &str, read: &str| {
            let get = KvOp::Get(read.into(), String::new());
            let put = KvOp::Put(written.into(), "1".into());
            [
                op(thread, put, 0, Some(5)),
                op(read_at + thread, get, 5, Some(9)),
            ]
        };
        outcome(
            AnyHistory::Kv,
            [thread(0, "x", "y"), thread(1, "y", "x")].concat(),
        )
        .verdict()
    };
    assert_eq!(store_buffering(0), Verdict::Violation);
    assert_eq!(store_buffering(2), Verdict::Linearizable);
}

#[test]
fn a_stuck_read_is_named_with_what_it_could_have_seen() {
    let ops = vec![
        op(0, RegisterOp::Write(Some(1)), 0, Some(1)),
        op(1, RegisterOp::Read(Some(3)), 2, Some(9)),
        op(0, RegisterOp::Write(Some(2)), 3, Some(4)),
    ];
    let Finding::Violation(Violation::Stuck(stuck)) = outcome(AnyHistory::CasRegister, ops).finding
    else {
        panic!("nobody wrote 3");
    };
    assert_eq!((stuck.operation, stuck.order), (1, vec![0, 2]));
    assert_eq!(stuck.allowed, ["1", "2"]);
}
