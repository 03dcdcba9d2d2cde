//! Is the search honest? It must see exactly the outcomes that whole operations in every order give.

use std::collections::BTreeSet;

use super::explore;
use crate::End;
use crate::check::Limits;
use crate::commands::scenario_file::built_in;
use crate::engine::backend::Schedules;
use crate::engine::search::Bound;
use crate::harness::Explore;
use crate::harness::Scenario;
use crate::harness::driver::queue::Request;
use crate::harness::explore::Executions;
use crate::history::DepqOp;

type Outcomes = BTreeSet<Vec<DepqOp>>;

fn sequential(scenario: &Scenario, mut keys: Vec<i64>, done: Vec<Vec<DepqOp>>, all: &mut Outcomes) {
    keys.sort_unstable();
    if done.iter().map(Vec::len).sum::<usize>() == scenario.0.operations() {
        all.insert(done.concat());
    }
    for (thread, requests) in scenario.0.threads.iter().enumerate() {
        let Some(request) = requests.get(done[thread].len()).map(Request::of) else {
            continue;
        };
        let (mut keys, mut done) = (keys.clone(), done.clone());
        let result = match request {
            Request::Insert(key) => {
                keys.push(key);
                None
            }
            Request::Extract(End::Min) => (!keys.is_empty()).then(|| keys.remove(0)),
            Request::Extract(End::Max) => keys.pop(),
            Request::Peek(End::Min) => keys.first().copied(),
            Request::Peek(End::Max) => keys.last().copied(),
            _ => unreachable!("the scenarios are of a DEPQ"),
        };
        done[thread].push(request.answered(result.into()));
        sequential(scenario, keys, done, all);
    }
}

fn both_ways(explore: &Explore, scenario: &Scenario, bound: Bound) -> (Outcomes, Outcomes) {
    let threads = scenario.0.threads.len();
    let (mut seen, mut expected) = (Outcomes::new(), Outcomes::new());
    sequential(
        scenario,
        scenario
            .0
            .initial
            .iter()
            .filter_map(|it| it.op().key())
            .collect(),
        vec![Vec::new(); threads],
        &mut expected,
    );
    let mut search = Executions::start(
        &explore.program(scenario),
        Schedules::All(bound),
        &Limits::default(),
    )
    .unwrap();
    while let Some(execution) = search.next().unwrap() {
        assert_eq!(execution.log.abort, None);
        seen.insert(
            execution
                .outcome(threads)
                .concat()
                .iter()
                .map(|it| it.op())
                .collect(),
        );
    }
    (seen, expected)
}

#[test]
fn shuttle_sees_exactly_the_sequential_outcomes_of_every_correct_scenario() {
    let correct = built_in()
        .into_iter()
        .filter(|(_, file)| file.expect.passes());
    let mut scenarios = 0;
    for (name, file) in correct {
        let explore = Explore::new(file.subject().unwrap());
        let (seen, expected) = both_ways(
            &explore,
            &file.scenario,
            file.preemptions.unwrap_or_default(),
        );
        assert_eq!(seen, expected, "{name}");
        scenarios += 1;
    }
    assert!(scenarios >= 10);
}

/// A user's subject makes none of the promises that ours do.
#[test]
fn each_scenario_has_its_verdict_with_no_property_declared() {
    for (name, file) in built_in() {
        let mut subject = file.subject().unwrap();
        subject.properties = Default::default();
        let (bound, engine) = (file.preemptions.unwrap_or_default(), file.engines[0]);
        let explore = Explore::new(subject).preemptions(bound.0).engine(engine);
        let report = explore.iterations(2000).run(&file.scenario).unwrap();
        assert_eq!(report.judgement(), file.expect, "{name}: {report}");
    }
}

#[test]
fn a_hole_in_the_search_and_a_faulty_queue_both_break_that_equality() {
    let twice = Scenario::new(&[1, 2, 3, 4], &[&["extract_min"; 2], &["extract_min"; 2]]).unwrap();
    let (seen, expected) = both_ways(&explore("list"), &twice, Bound(Some(0)));
    assert!(seen.is_subset(&expected) && seen.len() < expected.len());

    let last_key = Scenario::new(&[1], &[&["extract_min"], &["extract_max"]]).unwrap();
    let (seen, expected) = both_ways(
        &explore("generic-split-test-and-set"),
        &last_key,
        Bound::default(),
    );
    assert!(seen.is_superset(&expected) && seen.len() > expected.len());
}
