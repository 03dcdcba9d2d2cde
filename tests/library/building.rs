//! `cc` in the place of a build system's compiler.

use std::process::Command;

use serde_json::json;

use crate::{EXPLORE, RACE, Sandbox, fails, sources};

fn shell(sandbox: &Sandbox, script: &str) {
    let mut shell = Command::new("sh");
    shell.args(["-ec", script]).current_dir(sandbox.path(""));
    let ours = format!("{} cc", env!("CARGO_BIN_EXE_depq-check"));
    assert!(shell.env("OURS", ours).status().unwrap().success());
}

#[test]
fn make_builds_objects_an_archive_and_a_program() {
    let rules = "CFLAGS = -MD -MP -DNO_LOCK -fno-pie\nall: libq.a(array.o) program\n.PRECIOUS: %.o\n-include *.d\n";
    let sandbox = Sandbox::with(&[
        ("array.c", include_str!("array.c")),
        (
            "program.c",
            "_Thread_local _Atomic int six = 5;\nint main(void) { return ++six != 6; }",
        ),
        ("Makefile", rules),
        ("race.toml", RACE),
    ]);
    sandbox.run("cc -v").exits(0).complains("Target:");
    shell(&sandbox, "make -s CC=\"$OURS\"; ./program; make -q array.o");
    let linked = sandbox.run("cc --json -L . -l q -o q.so").exits(0);
    assert_eq!(linked.column("unseen"), json!([[]]));
    fails(&sandbox, "race.toml", "not-linearizable");
}

#[test]
fn an_object_remembers_its_language() {
    let sandbox = sources();
    std::fs::copy(sandbox.path("unseen.cpp"), sandbox.path("named.c")).unwrap();
    sandbox.run("cc -c -x c++ named.c").exits(0);
    sandbox.run("cc named.o -o q.so").exits(0);
    sandbox.run(EXPLORE).exits(0);
}

#[test]
fn an_archive_from_another_compiler_is_named() {
    let sandbox = Sandbox::with(&[
        (
            "pool.c",
            "static __thread int calls; int count_call(void) { return ++calls; }",
        ),
        (
            "user.c",
            "int count_call(void); int use(void) { return count_call(); }",
        ),
        ("array.c", include_str!("array.c")),
    ]);
    let link = "cc array.c user.c -L. -lpool -o q.so";
    shell(&sandbox, "cc -fPIC -c pool.c; ar rc libpool.a pool.o");
    (sandbox.run(link).exits(0)).complains("cannot see into libpool.a");
    shell(&sandbox, "cc -fPIE -c pool.c; ar rc libpool.a pool.o");
    (sandbox.run(link).exits(2)).complains("libpool.a is not position-independent");
}
