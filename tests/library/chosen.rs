//! The locks of chosen.c: orderings under loom, futexes, inline assembly, and threads that start and end.

use serde_json::json;

use crate::{Output, RUN, Sandbox};

const SOURCE: &str = include_str!("chosen.c");
const TWO: &str = "initial = [1]\nthreads = [[\"extract_min\", \"insert 2\"], [\"extract_min\"]]";

struct Chosen(Sandbox);

fn line(code: &str) -> String {
    let number = SOURCE.lines().position(|line| line.contains(code));
    format!("chosen.c:{}", number.unwrap() + 1)
}

impl Chosen {
    fn built(options: &str) -> Self {
        let sandbox = Sandbox::with(&[("chosen.c", SOURCE), ("two.toml", TWO)]);
        let built = sandbox.run(&format!("cc chosen.c {options} -o q.so"));
        assert_eq!(built.exits(0).stderr, "");
        Chosen(sandbox)
    }

    fn run(&self, lock: &str, line: &str) -> Output {
        self.0.run_with(line, |it| it.env("LOCK", lock))
    }

    fn explore(&self, lock: &str, flags: &str) -> Output {
        self.run(lock, &format!("explore two.toml --library ./q.so {flags}"))
    }

    #[track_caller]
    fn passes(&self, lock: &str) {
        for engine in ["--engine shuttle", "--engine loom"] {
            (self.explore(lock, engine).exits(0)).prints("The search is complete");
        }
    }

    /// Runs the schedule of the failure again.
    #[track_caller]
    fn fails(&self, lock: &str, flags: &str, kind: &str) -> Output {
        let found = self.explore(lock, &format!("{flags} --json")).exits(1);
        assert_eq!(found.column("kind"), json!([kind]), "{}", found.stdout);
        let again = self.run(lock, found.json()[0]["reproduce"].as_str().unwrap());
        again.exits(1).prints("after 1 execution.")
    }

    #[track_caller]
    fn races_under_loom_alone(&self, lock: &str) -> Output {
        self.explore(lock, "").exits(0);
        self.fails(lock, "--engine loom", "data-race")
    }
}

#[test]
fn loom_follows_orderings_fences_and_annotations() {
    let queue = Chosen::built("");
    for lock in [
        "spin",
        "spin relaxed fenced",
        "spin relaxed annotated",
        "spin harmless",
        "spin shares",
    ] {
        queue.passes(lock);
    }
    let race = queue.races_under_loom_alone("spin relaxed");
    race.prints(&line("count > 0")).prints(&line("count++"));
    (queue.races_under_loom_alone("spin shares stores")).prints(&line("free(shared)"));
    let race = queue.races_under_loom_alone("spin counted");
    race.prints(&line("statistic += 2")).prints("--allow-races");
    (queue.explore("spin counted", "--engine loom --allow-races")).exits(0);
}

#[test]
fn volatile_is_as_strong_as_on_x86_and_no_stronger() {
    let queue = Chosen::built("");
    queue.passes("peterson fenced");
    queue.passes("peterson locked");
    let race = queue.races_under_loom_alone("peterson");
    race.prints("stale: it misses");
    // The schedule must keep the flag.
    queue.fails(
        "peterson",
        "--engine loom --allow-races",
        "not-linearizable",
    );
}

#[test]
fn a_futex_blocks_until_it_is_woken() {
    let queue = Chosen::built("");
    queue.run("futex", RUN).exits(0);
    queue.passes("futex");
    for engine in ["--engine shuttle", "--engine loom"] {
        (queue.fails("futex lost", engine, "deadlock")).prints("waits on a futex");
    }
    let refused = queue.explore("futex unknown", "").exits(2);
    refused.complains(&line("FUTEX_LOCK_PI"));
}

#[test]
fn traces_and_refusals_speak_of_the_librarys_own_code() {
    let queue = Chosen::built("");
    queue.passes("wide");
    (queue.fails("wide ignored", "", "not-linearizable")).prints("CAS (0, 0) to (5, 7)");
    for engine in ["--engine shuttle", "--engine loom"] {
        let refused = queue.explore("restless", engine).exits(2);
        let refused = refused.complains("in `depq_new`").complains("chosen.c:");
        assert!(!refused.stderr.contains("drop_in"));
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn inline_assembly_takes_steps() {
    for level in ["-O0", "-O2"] {
        let queue = Chosen::built(level);
        for lock in ["ticket", "bit", "cycles"] {
            queue.run(lock, RUN).exits(0);
            queue.passes(lock);
        }
        let lost = queue.explore("ticket unlocked", "").exits(1);
        lost.prints(&line("(\"xaddl"));
        queue.run("bit unknown", RUN).exits(0);
        for engine in ["--engine shuttle", "--engine loom"] {
            let refused = queue.explore("bit unknown", engine).exits(2);
            refused.complains(&line("movsb")).complains("`movsb");
        }
    }
}

#[test]
fn threads_start_and_end_together_around_all_operations() {
    let queue = Chosen::built("-DMEETS");
    queue.run("spin", RUN).exits(0);
    queue.passes("spin");
    (queue.fails("spin stuck", "", "hang")).prints(&line("while (!have_come"));
    let refused = queue.explore("spin meets", "").exits(2);
    refused.complains("Wait in depq_thread_start");
}
