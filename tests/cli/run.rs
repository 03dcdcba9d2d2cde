use crate::Sandbox;

#[test]
fn the_papers_queues_pass_every_workload_over_every_base() {
    let folder = Sandbox::with(&[]);
    let workloads = [
        "balanced",
        "insert-heavy",
        "drain",
        "nearly-empty",
        "one-end",
        "ascending",
        "few-keys",
    ];
    let flavours = [
        "",
        "--delete",
        "--base list",
        "--base skiplist",
        "--base skiplist --delete",
    ];
    for (workload, flavour) in workloads.into_iter().zip(flavours.into_iter().cycle()) {
        let lines = folder.json(
            &format!("run --threads 3 --ops 200 --rounds 2 --workload {workload} {flavour}"),
            0,
        );
        assert_eq!(lines.len(), 4);
        assert!(lines.iter().all(
            |line| line["verdict"] == "linearizable" && line["operations"].as_u64() > Some(400)
        ));
    }
}

#[test]
fn peeks_run_on_a_subject_that_has_them_and_are_refused_elsewhere() {
    let folder = Sandbox::with(&[]);
    let run = "run --workload peeks --threads 3 --ops 200 --rounds 2 --subject";
    let line = &folder.json(&format!("{run} mutex-btree"), 0)[0];
    assert_eq!(line["verdict"], "linearizable");
    assert_eq!(folder.run("explore peeks").code, 0);
    folder.refuses(&format!("{run} list"), "peek");
    folder.refuses("explore peeks --subject list", "peek");
}

#[test]
fn a_violation_is_saved_and_its_command_reproduces_it() {
    let folder = Sandbox::with(&[]);
    let line = &folder.json(
        "run --subject generic-no-reserved-bit --seed 1 --save failed.jsonl",
        1,
    )[0];
    assert_eq!(line["kind"], "not-linearizable");
    assert_eq!(folder.run(line["reproduce"].as_str().unwrap()).code, 1);
    assert_eq!(folder.run("replay failed.jsonl").code, 1);
}

#[test]
fn a_violation_is_printed_even_if_it_cannot_be_saved() {
    let folder = Sandbox::with(&[]);
    folder.write("file", "");
    let ran = folder.run("run --subject generic-no-reserved-bit --seed 1 --out file/below");
    assert!(
        ran.code == 2
            && ran.stderr.contains("cannot write")
            && ran.stdout.contains("fails in round 1")
    );
}

#[test]
fn one_thread_has_no_overlap_and_says_so() {
    let ran = Sandbox::with(&[]).run("run --subject list --threads 1 --rounds 1");
    assert!(
        ran.code == 0 && ran.stderr.contains("only 0% of the operations"),
        "{}",
        ran.stderr
    );
}

#[test]
fn a_spent_limit_is_undecided() {
    for limit in ["--timeout 0s", "--max-memory 1KiB"] {
        assert_eq!(
            Sandbox::with(&[]).json(&format!("run --subject list {limit}"), 3)[0]["verdict"],
            "undecided"
        );
    }
}

#[test]
fn shards_share_out_the_rounds() {
    let rounds = |k| {
        Sandbox::with(&[]).json(
            &format!("run --subject list --ops 50 --rounds 7 --shard {k}/3"),
            0,
        )[0]["rounds"]
            .clone()
    };
    assert_eq!([rounds(1), rounds(2), rounds(3)], [3, 2, 2]);
}

#[test]
fn bad_usage_is_refused_with_its_cause() {
    let folder = Sandbox::with(&[]);
    folder.refuses("run --threads 0", "--threads");
    folder.refuses(
        "run --subject generic-lokced",
        "did you mean `generic-locked`",
    );
    folder.refuses("run --base list --delete", "cannot delete");
    folder.refuses("run --subject list --delete", "only the generic subjects");
    folder.refuses("run --subject list-early-retire", "memory-unsafe");
    folder.refuses("run --shard 0/2", "K/N");
}

#[test]
fn the_command_to_run_again_carries_every_flag_that_bears_on_the_result() {
    let folder = Sandbox::with(&[]);
    let start = "run --subject generic-born-reserved --threads 1 --ops 6 --workload drain --seed 1";
    for flags in [
        "--rounds 5000 --checker wing-gong --no-yields --hang-timeout 1m500ms",
        "--duration 1h --timeout 2h --max-memory 20MiB",
        "--max-memory 20000001B",
    ] {
        let line = format!("{start} {flags}");
        let output = folder.run(&line).exits(1);
        output.prints(&format!("\n  depq-check {line}\n"));
    }
    let flags = "--checker wing-gong --max-memory 8GiB";
    let line = &folder.json(&format!("{start} {flags}"), 1)[0];
    let replay = line["reproduce"].as_str().unwrap();
    assert!(replay.ends_with(flags), "{replay}");
    folder.run(replay).exits(1);
}
