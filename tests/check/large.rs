//! Long histories, limits and refusals. A memory limit bounds each search, so no test is timed.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use depq_check::End;
use depq_check::check::{
    CheckError, Checker, Depq, Exhausted, Finding, Limits, Violation, check, check_depq,
};
use depq_check::history::{Answer, DepqOp, History, Operation, Verdict};

use crate::simulate::{Simulation, plant_violation};

const BASE: Simulation = Simulation::new(20_000, 8);

fn decide(ops: &[Operation<DepqOp>], checker: Checker) -> Result<Finding, CheckError> {
    let history = History::new(ops.to_vec()).unwrap();
    let limits = Limits::default().max_memory(64 << 20);
    Ok(check_depq(&history, checker, &limits)?.finding)
}

fn passes_until_spoilt(simulation: Simulation) {
    let mut ops = simulation.run(1);
    let finding = decide(&ops, Checker::Both).unwrap();
    assert!(matches!(finding, Finding::Witness(_)), "{finding:?}");
    plant_violation(&mut ops);
    let finding = decide(&ops, Checker::Both).unwrap();
    let Finding::Violation(Violation::Core {
        positions, minimal, ..
    }) = finding
    else {
        panic!("{finding:?}");
    };
    assert!(minimal);
    let core: Vec<_> = positions.iter().map(|&i| ops[i]).collect();
    assert!(matches!(
        decide(&core, Checker::Auto),
        Ok(Finding::Violation(_))
    ));
}

#[test]
fn many_threads_with_stalls() {
    passes_until_spoilt(Simulation {
        threads: 64,
        stalls: 0.005,
        ..BASE
    });
}

#[test]
fn few_keys_with_stalls() {
    passes_until_spoilt(Simulation {
        keys: Some(16),
        stalls: 0.001,
        ..BASE
    });
}

#[test]
fn peeks_and_a_coarse_clock() {
    passes_until_spoilt(Simulation {
        peeks: 0.1,
        tick: 10,
        ..BASE
    });
}

#[test]
fn pending_operations() {
    passes_until_spoilt(Simulation {
        crashes: 0.0005,
        ..BASE
    });
}

#[test]
fn a_limit_that_runs_out_is_never_a_verdict() {
    static STOP: AtomicBool = AtomicBool::new(true);
    let history = History::new(BASE.run(2)).unwrap();
    for (limits, limit) in [
        (Limits::default().timeout(Duration::ZERO), Exhausted::Time),
        (Limits::default().max_memory(1 << 20), Exhausted::Memory),
        (Limits::default().interrupt(&STOP), Exhausted::Interrupted),
    ] {
        let outcomes =
            [Checker::Sweep, Checker::WingGong].map(|c| check_depq(&history, c, &limits));
        for outcome in outcomes
            .into_iter()
            .chain([check(&Depq, &history, &limits)])
        {
            assert_eq!(outcome.unwrap().finding, Finding::Undecided(limit));
        }
    }
}

#[test]
fn a_search_that_outgrows_its_memory_stops() {
    let mut ops = Simulation::new(2_000, 64).run(3);
    plant_violation(&mut ops);
    let limits = Limits::default().max_memory(2 << 20);
    let outcome = check(&Depq, &History::new(ops).unwrap(), &limits).unwrap();
    assert_eq!(outcome.verdict(), Verdict::Undecided);
}

#[test]
fn a_refusal_gives_its_reason() {
    let refusal = |action, ret| {
        let first = Operation {
            thread: 0,
            action: DepqOp::Insert(7),
            call: 0,
            ret: Some(1),
        };
        let second = Operation {
            thread: 0,
            action,
            call: 2,
            ret,
        };
        let error = decide(&[first, second], Checker::Sweep).unwrap_err();
        assert!(!error.is_bug());
        error.to_string()
    };
    let unanswered = DepqOp::Extract(End::Min, Answer::Unknown);
    assert!(refusal(DepqOp::Insert(7), Some(3)).contains("more than once (insert 7)"));
    assert!(refusal(DepqOp::Peek(End::Max, Answer::Key(7)), Some(3)).contains("a peek"));
    assert!(refusal(unanswered, None).contains("a pending extract"));
    assert!(refusal(unanswered, Some(3)).contains("both a result and a return"));
}
