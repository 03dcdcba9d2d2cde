//! FIFO queues, stacks, sets and rank errors, each against brute force and on long histories.

use std::time::Duration;

use depq_check::check::{
    CheckError, Checker, Finding, Limits, Violation, check_any, check_rank_error,
};
use depq_check::history::{AnyHistory, HistoryFile, Operation, Verdict};
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg64Mcg;
use serde_json::{Value, json};

use crate::brute;
use crate::differential::{seeds, verdict};
use crate::rows::{Kind, Row, json_lines};
use crate::simulate::Simulation;

fn read(text: &str) -> AnyHistory {
    HistoryFile::from_bytes("rows", text.as_bytes())
        .unwrap()
        .history
}

/// A simulated history, often with results swapped or changed, and in any order.
fn small(kind: Kind, rng: &mut Pcg64Mcg) -> Vec<Operation<Row>> {
    let simulation = Simulation {
        keys: *[None, None, None, Some(1), Some(2), Some(4)]
            .choose(rng)
            .unwrap(),
        stalls: *[0.0, 0.2].choose(rng).unwrap(),
        crashes: *[0.0, 0.0, 0.15].choose(rng).unwrap(),
        peeks: *[0.0, 0.3].choose(rng).unwrap(),
        tick: *[1, 1, 3, 8].choose(rng).unwrap(),
        ..Simulation::new(rng.random_range(1..=14), rng.random_range(1..=5))
    };
    let mut ops = kind.simulate(simulation, *[2, 99, 99].choose(rng).unwrap(), rng.random());
    for _ in 0..rng.random_range(0..5) {
        let [a, b] = [(); 2].map(|()| rng.random_range(0..ops.len()));
        let (first, second) = (ops[a].action.clone(), ops[b].action.clone());
        match first {
            _ if ops[a].ret.is_none() || ops[b].ret.is_none() => {}
            _ if rng.random() => (ops[a].action, ops[b].action) = (second, first),
            Row(_, None, _) => ops[a].action.2 = Some(json!(second.key())),
            Row(_, _, Some(Value::Bool(reply))) if kind == Kind::Set => {
                ops[a].action.2 = Some(json!(!reply))
            }
            _ => {}
        }
    }
    if rng.random_bool(0.3) {
        ops.shuffle(rng);
    }
    ops
}

fn agrees_with_brute_force(kind: Kind) {
    let passes = |ops: &[Operation<Row>]| {
        brute::linearizable(ops, |held: &Vec<i64>, row| kind.step(held, row))
    };
    let (mut total, mut violations, mut swept) = (0, 0, 0);
    for (seed, mut rng) in seeds() {
        let ops = small(kind, &mut rng);
        let (text, expected) = (json_lines(&ops), verdict(passes(&ops)));
        let history = read(&text);
        (total, violations) = (
            total + 1,
            violations + usize::from(expected == Verdict::Violation),
        );
        for checker in [
            Checker::WingGong,
            Checker::Sweep,
            Checker::Auto,
            Checker::Both,
        ] {
            let outcome = match check_any(&history, checker, &Limits::default()) {
                Err(CheckError::SweepDoesNotApply(_)) if checker == Checker::Sweep => continue,
                outcome => outcome
                    .unwrap_or_else(|error| panic!("{checker:?}, seed {seed}: {error}\n{text}")),
            };
            assert_eq!(
                outcome.verdict(),
                expected,
                "{checker:?}, seed {seed}\n{text}"
            );
            swept += usize::from(checker == Checker::Sweep);
            let Finding::Violation(Violation::Core {
                positions, minimal, ..
            }) = outcome.finding
            else {
                continue;
            };
            // The core fails even with every pending operation on no key, and needs each of its keys.
            let part = |kept: &dyn Fn(usize) -> bool| {
                Vec::from_iter((0..ops.len()).filter(|&i| kept(i)).map(|i| ops[i].clone()))
            };
            let helps = |i: usize| ops[i].ret.is_none() && ops[i].action.1.is_none();
            assert!(
                minimal && !passes(&part(&|i| positions.contains(&i) || helps(i))),
                "seed {seed}\n{text}"
            );
            for key in positions.iter().filter_map(|&i| ops[i].action.key()) {
                let rest = part(&|i| positions.contains(&i) && ops[i].action.key() != Some(key));
                assert!(passes(&rest), "seed {seed}, key {key}\n{text}");
            }
        }
    }
    println!("{kind:?}: {total} histories, {violations} violations, {swept} also by the sweep");
    assert!(
        [violations, total - violations, swept]
            .iter()
            .all(|&it| it >= total / 10)
    );
}

#[test]
fn fifo_checkers_agree() {
    agrees_with_brute_force(Kind::Fifo);
}

#[test]
fn stack_checkers_agree() {
    agrees_with_brute_force(Kind::Stack);
}

#[test]
fn set_checkers_agree() {
    agrees_with_brute_force(Kind::Set);
}

/// Jepsen's adds and reads of a whole set, with some keys left out of reads and some put in.
#[test]
fn whole_set_checkers_agree() {
    let mut verdicts = [0, 0];
    for (seed, mut rng) in seeds() {
        let simulation = Simulation {
            crashes: 0.05,
            stalls: 0.1,
            keys: Some(5),
            ..Simulation::new(rng.random_range(2..10), 3)
        };
        let (mut held, mut seen) = (0_u8, [0; 10]);
        let ops = simulation.run_on(seed, |op, index| {
            held |= op.key().map_or(0, |key| 1 << key);
            seen[index] = held ^ u8::from(rng.random_ratio(1, 6)) << rng.random_range(0..5);
            op
        });
        let rows = ops.iter().zip(seen).map(|(op, seen)| Operation {
            thread: op.thread,
            action: (op.action.key(), op.ret.map(|_| seen)),
            call: op.call,
            ret: op.ret,
        });
        let rows: Vec<_> = rows.collect();
        let expected = brute::linearizable(&rows, |&held: &u8, row| match *row {
            (Some(key), _) => Some(held | 1 << key),
            (None, seen) => seen.is_none_or(|it| it == held).then_some(held),
        });
        let mut events = Vec::new();
        for Operation {
            thread,
            action: (key, seen),
            call,
            ret,
        } in rows
        {
            let found = (0..5).filter(|key| seen.unwrap_or(0) >> key & 1 == 1);
            let (f, value) = key.map_or(("read", json!(Vec::from_iter(found))), |key| {
                ("add", json!(key))
            });
            events.push((
                call,
                json!({"process": thread, "type": "invoke", "f": f, "value": key}),
            ));
            events.extend(ret.map(|ret| {
                (
                    ret,
                    json!({"process": thread, "type": "ok", "f": f, "value": value}),
                )
            }));
        }
        events.sort_by_key(|it| it.0);
        let text: String = events.iter().map(|it| format!("{}\n", it.1)).collect();
        if text.contains("add") {
            let outcome = check_any(&read(&text), Checker::Auto, &Limits::default()).unwrap();
            assert_eq!(outcome.verdict(), verdict(expected), "seed {seed}\n{text}");
            verdicts[usize::from(expected)] += 1;
        }
    }
    assert!(
        verdicts[0] > verdicts[1] / 10 && verdicts[1] > verdicts[0] / 10,
        "{verdicts:?}"
    );
}

/// Counts the keys in the way of `result` one by one.
fn rank_error(kind: Kind, ops: &[Operation<Row>], result: &Operation<Row>) -> usize {
    let precedes = |a: &Operation<Row>, b: &Operation<Row>| a.ret.is_some_and(|ret| ret < b.call);
    let inserts = |key| {
        ops.iter()
            .filter(move |it| it.action.1 == Some(key) && it.action.2.is_none())
    };
    let extracts = |key: Option<i64>| {
        ops.iter().filter(move |it| {
            it.action.1.is_none() && !it.action.0.starts_with("peek") && it.action.key() == key
        })
    };
    let keys: std::collections::BTreeSet<i64> = ops.iter().filter_map(|it| it.action.1).collect();
    let (mut all, mut spare) = (0, 0);
    for key in keys {
        let is_in_the_way = result.action.key().is_none_or(|own| {
            let pairs =
                || inserts(key).flat_map(|theirs| inserts(own).map(move |ours| (theirs, ours)));
            match kind {
                Kind::Depq => {
                    if result.action.0.ends_with("min") {
                        key < own
                    } else {
                        key > own
                    }
                }
                Kind::Fifo => {
                    pairs().count() > 0 && pairs().all(|(theirs, ours)| precedes(theirs, ours))
                }
                _ => pairs().count() > 0 && pairs().all(|(theirs, ours)| precedes(ours, theirs)),
            }
        });
        let entered = inserts(key).filter(|it| precedes(it, result)).count();
        let copies = entered.saturating_sub(
            extracts(Some(key))
                .filter(|it| !precedes(result, it))
                .count(),
        );
        all += copies * usize::from(is_in_the_way);
        spare += copies
            * usize::from(is_in_the_way && inserts(key).count() > extracts(Some(key)).count());
    }
    all - spare.min(
        extracts(None)
            .filter(|it| it.ret.is_none() && !precedes(result, it))
            .count(),
    )
}

#[test]
fn rank_error_checkers_agree() {
    let (limits, mut exceeded) = (Limits::default(), 0);
    for (seed, mut rng) in seeds() {
        let kind = [Kind::Depq, Kind::Fifo, Kind::Stack][seed as usize % 3];
        let ops = small(kind, &mut rng);
        let (text, mut counts) = (json_lines(&ops), Vec::new());
        for result in ops
            .iter()
            .filter(|it| it.action.1.is_none() && it.ret.is_some())
        {
            let error = rank_error(kind, &ops, result);
            counts.resize(counts.len().max(error + 1), 0);
            counts[error] += 1;
        }
        let history = read(&text);
        let check =
            |history: &AnyHistory, bound| check_rank_error(history, bound, false, &limits).unwrap();
        let (any, max) = (check(&history, None), counts.len().saturating_sub(1));
        assert_eq!(any.errors.counts(), counts, "seed {seed}\n{text}");
        if check_any(&history, Checker::Auto, &limits)
            .unwrap()
            .verdict()
            == Verdict::Linearizable
        {
            assert_eq!(
                check(&history, Some(0)).finding,
                None,
                "seed {seed}\n{text}"
            );
        } else if any.finding.is_none() && max > 0 {
            assert_eq!(check(&history, Some(max)).finding, None, "seed {seed}");
            let Some(Finding::Violation(Violation::Core { positions, .. })) =
                check(&history, Some(max - 1)).finding
            else {
                panic!("seed {seed}\n{text}");
            };
            let core = json_lines(&Vec::from_iter(positions.iter().map(|&i| ops[i].clone())));
            assert!(
                check(&read(&core), Some(max - 1)).finding.is_some(),
                "seed {seed}\n{text}"
            );
            exceeded += 1;
        }
    }
    assert!(exceeded > 100, "{exceeded}");
}

#[test]
fn no_bound_allows_a_key_to_be_invented_repeated_early_or_lost() {
    let fails = |rows: &str, is_drained| {
        let history = read(&format!(
            "thread,op,key,result,call,return\n0,insert,1,,10,11\n{rows}"
        ));
        check_rank_error(&history, None, is_drained, &Limits::default())
            .unwrap()
            .finding
            .is_some()
    };
    assert!(fails("1,extract_min,,2,12,13\n", false));
    assert!(fails(
        "1,extract_min,,1,12,13\n2,extract_max,,1,12,13\n",
        false
    ));
    assert!(fails("1,extract_min,,1,8,9\n", false));
    assert!(fails(
        "1,extract_min,,1,12,13\n1,peek_min,,1,14,15\n",
        false
    ));
    assert!(fails("1,extract_min,,,12,13\n", true));
    assert!(!fails("1,extract_min,,,12,13\n", false));
    assert!(!fails("1,extract_min,,,12,13\n2,extract_min,,,12,\n", true));
}

/// Plain Wing–Gong decides none of these.
#[test]
fn long_histories_are_decided() {
    let usual = Simulation::new(20_000, 8);
    let all = [
        (
            "stalls and peeks",
            Simulation {
                threads: 64,
                stalls: 0.001,
                peeks: 0.3,
                ..usual
            },
        ),
        (
            "pending",
            Simulation {
                crashes: 0.002,
                ..usual
            },
        ),
        ("ties", Simulation { tick: 2, ..usual }),
        (
            "rare repeats",
            Simulation {
                keys: Some(1000),
                ..usual
            },
        ),
        (
            "few keys",
            Simulation {
                keys: Some(16),
                ..usual
            },
        ),
    ];
    for kind in [Kind::Fifo, Kind::Stack, Kind::Set] {
        for (name, simulation) in all
            .into_iter()
            .filter(|it| (kind, it.0) != (Kind::Stack, "few keys"))
        {
            let mut ops = kind.simulate(simulation, usize::MAX, 1);
            for expected in [Verdict::Linearizable, Verdict::Violation] {
                let limits = Limits::default().timeout(Duration::from_secs(120));
                let outcome = check_any(&read(&json_lines(&ops)), Checker::Both, &limits).unwrap();
                assert_eq!(outcome.verdict(), expected, "{kind:?}, {name}");
                // A late operation finds a key that was never there.
                let late = ops
                    .iter_mut()
                    .rfind(|it| it.action.2.is_some() && it.action.0 != "add")
                    .unwrap();
                late.action = match late.action {
                    Row(name, None, _) => Row(name, None, Some(json!(-7))),
                    Row(name, ..) => Row(name, Some(-7), Some(json!(true))),
                };
            }
        }
    }
}
