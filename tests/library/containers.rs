//! FIFO queues, stacks, sets and relaxed priority queues in C.

use serde_json::json;

use crate::sandbox::Sandbox;
use crate::{EXPLORE, RUN, built, fails};

#[test]
fn each_container_passes_and_a_bug_in_it_is_found() {
    for (switch, operation) in [("FIFO", "enqueue"), ("STACK", "push"), ("SET", "add")] {
        let sandbox = built(&format!("containers.c -D{switch}"));
        sandbox.run(&format!("{RUN} --save round.jsonl")).exits(0);
        let model = format!("model: {}", switch.to_lowercase());
        sandbox.run("replay round.jsonl").exits(0).prints(&model);
        sandbox.run(EXPLORE).exits(0).prints("is complete");
        sandbox
            .run("explore --library ./q.so --enumerate 2")
            .exits(0);
        let other = sandbox.run("explore --library ./q.so race.toml").exits(2);
        other.complains("this scenario is of the depq model");

        let sandbox = built(&format!("containers.c -D{switch} -DRACE"));
        fails(&sandbox, "--generate 30", "not-linearizable")
            .prints(operation)
            .prints(", but ");
        let stressed = sandbox
            .run("run --library ./q.so --trace-timeout 0s --json")
            .exits(1);
        sandbox
            .run(stressed.json()[0]["reproduce"].as_str().unwrap())
            .exits(1);
    }
}

#[test]
fn a_refused_insert_is_no_violation() {
    for switch in ["FIFO", "PRIORITY"] {
        let sandbox = built(&format!("containers.c -D{switch} -DROOM=2"));
        sandbox.run(&format!("{RUN} --save round.jsonl")).exits(0);
        assert!(sandbox.read("round.jsonl").contains(r#""result":"full""#));
        sandbox.run("replay round.jsonl").exits(0);
        sandbox.run(EXPLORE).exits(0);
    }
}

fn is_within(sandbox: &Sandbox, command: &str, bound: &str) -> serde_json::Value {
    let output = sandbox
        .run(&format!("{command} --max-rank-error {bound} --json"))
        .exits(0);
    assert_eq!(output.column("verdict"), json!(["within-bound"]));
    output.json()[0]["rank_error"]["max"].clone()
}

#[test]
fn a_queue_that_passes_over_two_keys_holds_that_bound_and_no_less() {
    for switch in ["PRIORITY", "FIFO", "STACK"] {
        let sandbox = built(&format!("containers.c -D{switch} -DSKIP=2"));
        let search = "explore --library ./q.so --generate 10 --ops 3";
        let run = format!("{RUN} --trace-timeout 0s --save round.jsonl --html page.html");
        for command in [&*run, "replay round.jsonl", search] {
            assert_eq!(is_within(&sandbox, command, "2"), 2);
            let exceeded = sandbox
                .run(&format!("{command} --max-rank-error 1 --json"))
                .exits(1);
            let again = sandbox.run(exceeded.json()[0]["reproduce"].as_str().unwrap());
            again.exits(1).prints("passed over 2");
            sandbox.run(command).exits(1).prints("--max-rank-error");
        }
        let passed = sandbox.run(&format!("{run} --max-rank-error any")).exits(0);
        assert!(!passed.stdout.contains("linearizable"));
        assert!(sandbox.read("page.html").contains("histogram\">"));
    }
}

#[test]
fn the_drain_of_a_relaxed_queue_persists_through_every_thread() {
    let sandbox = built("containers.c -DOWN");
    is_within(&sandbox, RUN, "any");
    is_within(&sandbox, EXPLORE, "any");
    let scenario =
        "library = \"q.so\"\nmax_rank_error = \"any\"\nthreads = [[\"insert 1\"], [\"insert 2\"]]";
    std::fs::write(sandbox.path("two.toml"), scenario).unwrap();
    sandbox
        .run("explore two.toml")
        .exits(0)
        .prints("within-bound");
    sandbox
        .run("gate --scenarios . --only scenario/two")
        .exits(0)
        .prints("within-bound");

    sandbox.run("cc containers.c -DRACE -o q.so").exits(0);
    let lost = sandbox.run("explore two.toml --save lost.jsonl").exits(1);
    lost.prints("never came out");
    let again = sandbox
        .run("replay lost.jsonl --max-rank-error any")
        .exits(1);
    again.prints("never came out");
}

#[test]
fn a_set_has_no_rank_error() {
    let sandbox = built("containers.c -DSET");
    sandbox
        .run(&format!("{RUN} --max-rank-error 1"))
        .exits(2)
        .complains("no order");
}
