//! Queues in C and C++, through `cc`, `run --library` and `explore --library`.
#![cfg(all(feature = "cli", target_os = "linux", target_env = "gnu"))]

mod building;
mod chosen;
mod containers;
mod dependencies;
#[allow(dead_code, reason = "each test binary uses a part of it")]
#[path = "../sandbox/mod.rs"]
mod sandbox;
mod search;

use sandbox::{Output, Sandbox};
use serde_json::json;

const RUN: &str = "run --library ./q.so --threads 3 --ops 90 --rounds 4 --seed 1";
const EXPLORE: &str = "explore --library ./q.so --generate 4";
const RACE: &str =
    "initial = [2]\nthreads = [[\"insert 1\"], [\"extract_min\"], [\"extract_min\"]]\n";

fn sources() -> Sandbox {
    Sandbox::with(&[
        ("array.c", include_str!("array.c")),
        ("containers.c", include_str!("containers.c")),
        ("monitor.cpp", include_str!("monitor.cpp")),
        ("unseen.cpp", include_str!("unseen.cpp")),
        ("race.toml", RACE),
    ])
}

fn built(arguments: &str) -> Sandbox {
    let sandbox = sources();
    sandbox.run(&format!("cc {arguments} -o q.so")).exits(0);
    sandbox
}

/// The line of array.c that holds `code`, as a trace names it.
fn line(code: &str) -> String {
    let number = include_str!("array.c")
        .lines()
        .position(|line| line.contains(code));
    format!("array.c:{}", number.unwrap() + 1)
}

/// Explores, and runs the schedule of the failure again.
#[track_caller]
fn fails(sandbox: &Sandbox, what: &str, kind: &str) -> Output {
    let found = sandbox
        .run(&format!("explore --library ./q.so {what} --json"))
        .exits(1);
    assert_eq!(found.column("kind"), json!([kind]), "{}", found.stdout);
    let again = sandbox.run(found.json()[0]["reproduce"].as_str().unwrap());
    again.exits(1).prints("after 1 execution.")
}

#[test]
fn each_kind_of_lock_passes() {
    for lock in [
        "MUTEX",
        "VOLATILE",
        "PLAIN_WAIT",
        "MCS",
        "CONDITION",
        "OTHER_LOCKS",
    ] {
        let sandbox = built(&format!("array.c -D{lock}"));
        sandbox.run(RUN).exits(0);
        let explored = sandbox.run("explore --library ./q.so race.toml --preemptions 1");
        explored.exits(0).prints("The search is complete");
    }
}

#[test]
fn globals_thread_locals_time_and_randomness_start_afresh() {
    for arguments in ["array.c -DNUMBERED -O0", "monitor.cpp -std=c++17"] {
        let sandbox = built(arguments);
        sandbox.run(RUN).exits(0);
        sandbox.run(&format!("{EXPLORE} --preemptions 1")).exits(0);
    }
}

#[test]
fn plain_accesses_that_race_are_interleaved() {
    fails(&built("array.c -DNO_LOCK"), "race.toml", "not-linearizable").prints(&line("--count"));
    fails(
        &built("array.c -DIF_ROUND_WAIT"),
        "race.toml --preemptions 3",
        "not-linearizable",
    );
}

#[test]
fn races_with_free_memcpy_and_the_standard_containers_are_seen() {
    for (switch, other, kind) in [
        ("FREED", "extract_min", "use-after-reclaim"),
        ("TORN", "extract_min", "not-linearizable"),
        ("RELINKED", "insert 2", "not-linearizable"),
        ("TREE", "insert 2", "not-linearizable"),
    ] {
        let sandbox = built(&format!("unseen.cpp -std=c++17 -D{switch}"));
        let scenario = format!("initial = [1]\nthreads = [[\"peek_min\"], [\"{other}\"]]");
        std::fs::write(sandbox.path("peek.toml"), scenario).unwrap();
        fails(&sandbox, "peek.toml", kind);
    }
    built("unseen.cpp").run(EXPLORE).exits(0);
}

#[test]
fn each_scenario_draws_other_random_numbers() {
    let sandbox = built("unseen.cpp -DRARE_DRAW");
    fails(&sandbox, "--generate 50", "not-linearizable");
    // Saved schedules rely on the draws, which follow from the scenario's printed text.
    let sandbox = built("array.c -DPRINTS_A_DRAW");
    let explored = sandbox.run("explore --library ./q.so race.toml --preemptions 0");
    explored.exits(0).prints("draws 914915854");
}

#[test]
fn a_bug_of_one_thread_is_shrunk_to_one() {
    let sandbox = built("array.c -DSKIPS_A_KEY");
    fails(&sandbox, "--generate 20", "not-linearizable").prints("threads = [[\"insert 1\"]]");
    sandbox
        .run(&format!("{RUN} --html page.html"))
        .exits(1)
        .prints("A small scenario fails too");
    assert!(sandbox.read("page.html").contains("extract_min"));
}

#[test]
fn a_crash_is_a_violation_with_its_history_or_schedule() {
    for (switch, code) in [
        ("SEGFAULT", "int *)8"),
        ("ABORT", "abort();"),
        ("OVERFLOW", "int recurse"),
    ] {
        let sandbox = built(&format!("array.c -D{switch}"));
        fails(&sandbox, "--generate 20", "crash").prints(&line(code));
        let run = sandbox.run(&format!("{RUN} --json")).exits(1);
        assert_eq!(run.column("kind"), json!(["crash"]));
        let history = sandbox.read(run.json()[0]["history"].as_str().unwrap());
        assert!(history.contains("extract_min") && run.json()[0]["explored"].is_object());
    }
    fails(&built("monitor.cpp -DUNCAUGHT"), "--generate 20", "crash");
    fails(
        &built("array.c -DUSE_AFTER_FREE"),
        "race.toml",
        "use-after-reclaim",
    )
    .prints(&line("free(queue)"));
}

#[test]
fn an_endless_loop_is_a_hang() {
    let sandbox = built("array.c -DENDLESS");
    fails(&sandbox, "race.toml", "hang");
    let run = sandbox
        .run(&format!("{RUN} --hang-timeout 300ms --json"))
        .exits(1);
    assert_eq!(run.column("kind"), json!(["hang"]));
    let (message, explored) = (&run.json()[0]["message"], &run.json()[0]["explored"]);
    assert!(message.to_string().contains(&line("--count")), "{message}");
    assert!(explored["scenario_file"].is_string());
}

#[test]
fn symbols_and_flags_say_what_the_queue_allows() {
    let sandbox = built("array.c -DPOSITIVE -DPEEKS -DPRINTS");
    let allowed = "--keys 10.. --distinct-keys --dual-consumer --json";
    let run = sandbox
        .run(&format!("{RUN} {allowed}"))
        .exits(0)
        .complains("the library's own");
    assert_eq!(run.column("workload"), json!(["peeks"]));
    assert_eq!(
        sandbox
            .run(&format!("{EXPLORE} {allowed}"))
            .exits(0)
            .json()
            .len(),
        1
    );
    sandbox
        .run(&format!("{RUN} --keys -5..20"))
        .exits(1)
        .prints("--keys -5..20");
    let both_ends = sandbox.run("explore paper-counterexample --library ./q.so");
    both_ends.exits(2).complains("has only a min end");
}

#[test]
fn only_a_path_that_the_user_gave_is_loaded() {
    let sandbox = built("array.c -DNO_LOCK");
    std::fs::create_dir(sandbox.path("scenarios")).unwrap();
    let scenario = format!("library = \"../q.so\"\nexpect = \"violation\"\n{RACE}");
    std::fs::write(sandbox.path("scenarios/mine.toml"), scenario).unwrap();
    sandbox
        .run("gate --only scenario")
        .exits(0)
        .prints("1 check: 1 passed");
    sandbox
        .run("explore scenarios/mine.toml --save saved.jsonl")
        .exits(1);
    sandbox
        .run("explore --schedule saved.jsonl")
        .exits(2)
        .complains("give its path to --library");
    sandbox
        .run("explore --schedule saved.jsonl --library q.so")
        .exits(1);
    sandbox.run("replay saved.jsonl").exits(1);
}

#[test]
fn the_gate_takes_a_library_in_place_of_our_queues() {
    let gate = "gate --library q.so --rounds 1 --json --only stress/q/balanced,generated/q/shuttle,scenario";
    for (lock, code) in [("MUTEX", 0), ("NO_LOCK", 1)] {
        let sandbox = built(&format!("array.c -D{lock}"));
        let listed = sandbox.run("gate --library q.so --list").exits(0);
        let listed = listed.prints("generated/q/loom").prints("stress/q/refill");
        assert!(listed.stdout.lines().all(|it| it.contains("/q/")));
        let rows = sandbox
            .run(&format!("{gate} --scenarios ."))
            .exits(code)
            .json();
        let searches = rows.iter().filter(|it| it["name"] != "stress/q/balanced");
        assert_eq!(searches.clone().count(), 3);
        for row in searches.filter(|it| it["passed"] != true) {
            sandbox.run(row["reproduce"].as_str().unwrap()).exits(1);
        }
    }
}

#[test]
fn a_library_that_cc_did_not_build_can_be_run_but_not_explored() {
    let sandbox = sources();
    std::fs::write(sandbox.path("depq.h"), sandbox.run("cc --header").stdout).unwrap();
    let plain = "static void *unused;\n#define depq_new plain_new\n#include \"array.c\"\n#undef depq_new\n\
                 void *depq_new(int threads) { count = 0; return plain_new(threads); }";
    std::fs::write(sandbox.path("plain.c"), plain).unwrap();
    let mut compiler = std::process::Command::new("cc");
    compiler
        .args(["-shared", "-fPIC", "plain.c", "-o", "q.so"])
        .current_dir(sandbox.path(""));
    assert!(compiler.status().unwrap().success());
    sandbox.run(RUN).exits(0);
    sandbox.run(EXPLORE).exits(2).complains("not built by");
}

#[test]
fn what_cannot_be_done_is_an_error_that_says_why() {
    let sandbox = built("array.c -DSTARTS_A_THREAD");
    sandbox
        .run(EXPLORE)
        .exits(2)
        .complains("a thread of its own");
    let under_loom = sandbox.run(&format!("{EXPLORE} --engine loom"));
    under_loom.exits(2).complains(&line("pthread_create"));
    for (line, complaint) in [
        (
            "run --library array.c",
            "array.c: this is not a shared library",
        ),
        ("run --library none.so", "none.so: cannot read it"),
        ("run --library q.so --keys 5..1", "no key in 5..1"),
        ("cc array.c", "name the library"),
        ("cc -c array.c monitor.cpp -o q.o", "only one source"),
        ("cc -x fortran array.c -o q.so", "not `-x fortran`"),
        ("cc none.c -o q.so", "none.c: "),
        ("cc array.c -o monitor.cpp", "would be overwritten"),
        (
            "cc array.c -Ddepq_insert=other -o q.so",
            "does not export depq_insert",
        ),
        ("cc array.c -Dlock=1 -o q.so", "could not compile array.c"),
    ] {
        sandbox.run(line).exits(2).complains(complaint);
    }
    let no_compiler = sandbox.run_with("cc array.c -o q.so", |it| it.env("CC", "no-such-compiler"));
    no_compiler.exits(2).complains("Install gcc or clang");
    // None of those has touched the library.
    sandbox.run(EXPLORE).complains("a thread of its own");
}
