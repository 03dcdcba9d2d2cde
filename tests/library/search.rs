//! How the search of a library is kept short, and that nothing is lost by it.

use serde_json::json;

use super::{built, fails};

/// The verdict, the outcomes and the executions.
fn search(sandbox: &super::Sandbox, flags: &str) -> (String, u64, u64) {
    let rows = sandbox
        .run(&format!("explore --library ./q.so {flags} --json"))
        .json();
    let number = |name| rows[0][name].as_u64().unwrap();
    (
        rows[0]["verdict"].to_string(),
        number("outcomes"),
        number("executions"),
    )
}

#[test]
fn the_reduced_and_the_plain_search_agree() {
    for lock in [
        "MUTEX",
        "VOLATILE",
        "MCS",
        "CONDITION",
        "NO_LOCK",
        "IF_ROUND_WAIT",
    ] {
        let sandbox = built(&format!("array.c -DSMALL -D{lock}"));
        for size in ["--ops 2 --preemptions unbounded", "--ops 3 --preemptions 2"] {
            let flags = format!("--generate 8 {size}");
            let (reduced, plain) = (
                search(&sandbox, &flags),
                search(&sandbox, &format!("{flags} --no-prune")),
            );
            assert_eq!(reduced.0, plain.0, "{lock} {size}");
            // Under a bound, the reduced search may have seen schedules beyond it.
            let is_same = reduced.1 == plain.1 || reduced.1 > plain.1 && size.ends_with('2');
            assert!(is_same || reduced.0.contains("violation"), "{lock} {size}");
        }
    }
}

#[test]
fn a_mutex_costs_about_one_execution_for_each_order_of_the_operations() {
    let sandbox = built("array.c -DSMALL");
    let threads =
        r#"threads = [["insert 1", "extract_min"], ["insert 3", "extract_min"], ["extract_min"]]"#;
    std::fs::write(sandbox.path("orders.toml"), threads).unwrap();
    let (_, _, executions) = search(&sandbox, "orders.toml --preemptions unbounded");
    assert_eq!(executions, 30);
    let deepened = sandbox.run("explore --library ./q.so --generate 40 --duration 10m --json");
    assert_eq!(
        deepened.exits(0).column("preemptions_covered"),
        json!(["unbounded"])
    );
}

#[test]
fn a_queue_is_built_once_for_a_search_unless_it_writes_where_no_checkpoint_reaches() {
    for (switch, is_once) in [("", true), ("-DMAPPED", false)] {
        let sandbox = built(&format!("array.c -DSMALL -DPRINTS {switch}"));
        let explored = sandbox.run("explore --library ./q.so race.toml --preemptions 0");
        let explored = explored.exits(0).prints("in 6 executions");
        let builds = explored.stdout.matches("library's own").count();
        assert_eq!(builds, if is_once { 1 } else { 6 });
    }
}

#[test]
fn a_long_trace_is_folded_to_its_conflicts() {
    let sandbox = built("array.c -DSMALL -DNO_LOCK -DLONG_WAY");
    let trace = fails(&sandbox, "--generate 20", "not-linearizable");
    let trace = trace
        .prints("… ")
        .prints("[a] ")
        .prints(") AcqRel")
        .prints("is the setup thread");
    assert!(trace.stdout.lines().count() < 70, "{}", trace.stdout);
}

#[test]
fn what_a_checkpoint_misses_is_no_violation() {
    let sandbox = built("array.c -DSMALL -DKEEPS_A_VARIABLE");
    sandbox.run("explore --library ./q.so race.toml").exits(0);
}

#[test]
fn the_bound_that_was_asked_for_holds() {
    let sandbox = built("array.c -DSMALL -DIF_ROUND_WAIT");
    let within = |bound| {
        sandbox.run(&format!(
            "explore --library ./q.so race.toml --preemptions {bound} --json"
        ))
    };
    assert_eq!(
        within("0").exits(0).column("preemptions_covered"),
        json!([0])
    );
    within("unbounded").exits(1);
}
