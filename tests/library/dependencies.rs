//! Queues that link to another shared library, and the limits of the hooks.

use crate::{EXPLORE, RUN, Sandbox};

const LINKED: &str = "-L. -ldependency -Wl,-rpath,$ORIGIN";

/// Builds dependency.c with `options` by the plain compiler, and dependent.c with `arguments`.
fn built(options: &[&str], arguments: &str) -> Sandbox {
    let sandbox = Sandbox::with(&[
        ("dependency.c", include_str!("dependency.c")),
        ("dependent.c", include_str!("dependent.c")),
    ]);
    let mut compiler = std::process::Command::new("cc");
    compiler.args(["-shared", "-fPIC", "dependency.c", "-o", "libdependency.so"]);
    let compiled = compiler.args(options).current_dir(sandbox.path(""));
    assert!(compiled.status().unwrap().success());
    let line = format!("cc dependent.c {arguments} -o q.so");
    sandbox.run(&line).exits(0);
    sandbox
}

#[cfg(target_arch = "x86_64")]
#[test]
fn each_thread_has_its_own_of_another_librarys_locals() {
    for slot in ["local_slot", "specific_slot"] {
        let sandbox = built(&[], &format!("-DSLOT={slot} {LINKED}"));
        sandbox.run(RUN).exits(0);
        let explored = sandbox.run(&format!("{EXPLORE} --preemptions 1")).exits(0);
        explored.prints("did not watch memory orderings");
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn another_librarys_memory_starts_afresh_in_each_execution() {
    built(&[], &format!("-DCOUNTS {LINKED}"))
        .run(&format!("{EXPLORE} --preemptions 0"))
        .exits(0);
}

#[test]
fn locals_that_would_be_shared_are_refused_by_the_librarys_name() {
    let direct = built(
        &["-ftls-model=initial-exec"],
        &format!("-DSLOT=local_slot {LINKED}"),
    );
    for sandbox in [direct, built(&[], "-DLOADS_IT")] {
        sandbox.run(RUN).exits(0);
        let refused = sandbox.run(EXPLORE).exits(2);
        refused.complains("libdependency.so, whose thread-locals");
    }
}

#[test]
fn an_ordering_that_is_not_seen_is_no_data_race() {
    let under_loom = "explore --library ./q.so --generate 4 --ops 2 --engine loom --preemptions 1";
    for (switch, code) in [("HIDDEN_LOCK", 0), ("NO_LOCK", 1)] {
        built(&[], &format!("-D{switch} {LINKED}"))
            .run(under_loom)
            .exits(code);
    }
}

#[test]
fn the_workers_have_ended_before_the_queue_is_freed() {
    let sandbox = built(&[], &format!("-DSIGNS_OFF {LINKED}"));
    sandbox.run(RUN).exits(0);
}

#[cfg(target_arch = "x86_64")]
#[test]
fn a_failure_that_damages_another_allocator_has_its_trace() {
    let sandbox = built(&[], &format!("-DNO_LOCK {LINKED}"));
    let explored = sandbox.run("explore --library ./q.so --generate 20");
    explored.exits(1).prints("(dependent.c:");
}

#[cfg(target_arch = "x86_64")]
#[test]
fn a_full_arena_is_no_failure_of_the_queue() {
    let sandbox = built(&[], &format!("-DPOOLS=17 {LINKED}"));
    sandbox.run(EXPLORE).exits(2).complains("arena is full");
}
