use crate::Sandbox;

#[test]
fn the_counterexample_reads_as_in_the_paper() {
    let ran = Sandbox::with(&[]).run("explore paper-counterexample");
    let steps = [
        "MinPQ.ExtractMin → 1",
        "preempted",
        "MinPQ.ExtractMin → 2",
        "TestAndSet(2) succeeds",
        "MaxPQ.ExtractMin → 2",
        "TestAndSet(2) fails",
        "TestAndSet(1) succeeds",
    ];
    let rest = steps
        .iter()
        .try_fold(&*ran.stdout, |rest, step| Some(rest.split_once(step)?.1));
    assert!(
        ran.code == 1 && rest.is_some() && ran.stderr.is_empty(),
        "{}",
        ran.stdout
    );
}

#[test]
fn every_way_of_searching_finds_it_and_saves_a_schedule_that_runs_again() {
    for how in ["", "--engine loom", "--strategy pct", "--strategy random"] {
        let folder = Sandbox::with(&[]);
        let line = &folder.json(
            &format!("explore paper-counterexample --save h.jsonl {how}"),
            1,
        )[0];
        assert_eq!(line["preemptions"], 1, "{how}");
        assert_eq!(folder.run("replay h.jsonl").code, 1);
        assert_eq!(
            folder.json("explore paper-counterexample --schedule h.jsonl", 1)[0]["executions"],
            1
        );
        folder.refuses(
            "explore --schedule h.jsonl --subject generic-locked",
            "diverged",
        );
    }
}

#[test]
fn a_schedule_of_version_1_still_runs() {
    let folder = Sandbox::with(&[]);
    folder.write(
        "h.jsonl",
        include_str!("../../histories/explored-paper-counterexample.jsonl"),
    );
    assert_eq!(
        folder.json("explore --schedule h.jsonl", 1)[0]["kind"],
        "not-linearizable"
    );
}

#[test]
fn the_guarded_queues_pass_it_under_both_engines() {
    for subject in ["generic-locked", "generic-combining", "list"] {
        for engine in ["shuttle", "loom"] {
            let line = &Sandbox::with(&[]).json(
                &format!("explore paper-counterexample --subject {subject} --engine {engine}"),
                0,
            )[0];
            assert!(line["complete"] == true && line["outcomes"] == 4, "{line}");
        }
    }
}

#[test]
fn each_fault_is_caught_quietly_by_its_scenario_and_reproduced() {
    let folder = Sandbox::with(&[]);
    let listed = folder.json("list", 0);
    let mut kinds = Vec::new();
    for faulty in listed.iter().filter(|line| line["faulty"] == true) {
        let catches = |line: &&serde_json::Value| {
            line["subject"] == faulty["subject"] && line["expect"] == "violation"
        };
        let scenario = listed.iter().find(catches).unwrap();
        for engine in scenario["engines"].as_array().unwrap() {
            let command =
                format!("explore {} --engine {engine}", scenario["scenario"]).replace('"', "");
            let found = &folder.json(&command, 1)[0];
            assert_eq!(folder.run(&command).stderr, "");
            assert_eq!(
                folder.json(found["reproduce"].as_str().unwrap(), 1)[0]["kind"],
                found["kind"]
            );
            kinds.push(found["kind"].clone());
        }
    }
    for kind in [
        "not-linearizable",
        "deadlock",
        "panic",
        "data-race",
        "use-after-reclaim",
        "leak",
    ] {
        assert!(kinds.contains(&kind.into()), "{kind}");
    }
}

#[test]
fn a_generated_failure_is_shrunk_to_a_file_that_fails() {
    let folder = Sandbox::with(&[]);
    let line = &folder.json("explore --subject generic-unguarded --generate 1000", 1)[0];
    let path = line["scenario_file"].as_str().unwrap();
    let text = folder.read(path);
    assert_eq!(
        text.matches("\"extract_").count() + text.matches("\"insert ").count(),
        3,
        "{text}"
    );
    assert_eq!(folder.run(&format!("explore {path}")).code, 1);
}

#[test]
fn a_search_that_is_cut_short_is_never_complete() {
    let folder = Sandbox::with(&[]);
    for (how, code) in [
        ("--iterations 5", 0),
        ("--iterations 5 --engine loom", 0),
        ("--strategy pct --iterations 5", 0),
        ("--timeout 0s", 3),
    ] {
        assert_eq!(
            folder.json(&format!("explore combiner-batch {how}"), code)[0]["complete"],
            false
        );
    }
}

#[test]
fn an_untidy_scenario_means_what_a_clean_one_does() {
    let folder = Sandbox::with(&[]);
    let text = "\u{feff}subject = \"generic-unguarded\"\r\n\r\ninitial = [1.0, \"2\"]\r\nthreads = [[\"ExtractMin\"], [\"extract-min\"], [\"EXTRACT_MAX\"]]\r\n";
    folder.write(
        "s.toml",
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    assert_eq!(
        folder.json("explore s.toml", 1)[0]["message"],
        folder.json("explore paper-counterexample", 1)[0]["message"]
    );
}

#[test]
fn what_cannot_be_explored_is_refused_with_its_cause() {
    let folder = Sandbox::with(&[]);
    folder.write(
        "typo.toml",
        "subject = \"list\"\nthreads = [[\"extract_mni\"]]",
    );
    folder.write(
        "five.toml",
        format!("subject = \"list\"\nthreads = {:?}", [["extract_min"]; 5]),
    );
    folder.refuses("explore typo.toml", "typo.toml: line 2: unknown operation");
    folder.refuses("explore five.toml --engine loom", "at most 4");
    folder.refuses("explore last-key --base skiplist", "no engine can schedule");
    folder.refuses(
        "explore paper-counterexample --subject generic",
        "one consumer at each end",
    );
    folder.refuses("explore missing.toml", "no such file");
}

#[test]
fn the_environment_changes_no_result_unannounced() {
    let folder = Sandbox::with(&[]);
    let variables = [
        ("SHUTTLE_RANDOM_SEED", "99"),
        ("SHUTTLE_ALWAYS_PERSIST_SEED", "no/such/folder"),
        ("LOOM_MAX_PREEMPTIONS", "0"),
        ("LOOM_MAX_BRANCHES", "3"),
        ("LOOM_MAX_PERMUTATIONS", "1"),
        ("LOOM_CHECKPOINT_INTERVAL", "1"),
        ("LOOM_CHECKPOINT_FILE", "checkpoint"),
    ];
    for how in ["--strategy pct", "--strategy random", "--engine loom"] {
        let line = format!("explore paper-counterexample --seed 5 {how}");
        let set = folder.run_with(&line, |command| command.envs(variables));
        assert_eq!(set.stdout, folder.run(&line).exits(1).stdout);
    }
    let line = "explore paper-counterexample --engine loom";
    let unreadable = folder.run_with(line, |command| command.env("LOOM_MAX_DURATION", "1m"));
    unreadable.exits(2).complains("LOOM_MAX_DURATION. Unset it");
}
