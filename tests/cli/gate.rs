//! `depq-check gate`, as a CI job runs it.

use crate::sandbox::{NO_OPERATIONS, Output, PASS, Sandbox, VIOLATION};
use serde_json::json;

fn expecting(verdict: &str, history: &str) -> String {
    let header = json!({"format": "depq-history", "version": 1, "expect": verdict});
    format!("{header}\n{history}")
}

/// The paper's counterexample.
fn scenario(subject: &str, expect: &str) -> String {
    format!(
        r#"subject = "{subject}"
initial = [1, 2]
threads = [["extract_min"], ["extract_min"], ["extract_max"]]
engines = ["shuttle"]
expect = "{expect}""#
    )
}

#[test]
fn the_built_in_checks_run_in_an_empty_folder() {
    let sandbox = Sandbox::with(&[]);
    let only = "history,scenario/paper-counterexample,stress/list/balanced,claim/08";
    let output = sandbox.run(&format!("gate --json --only {only}")).exits(0);
    let output = output.prints("paper-counterexample/loom").prints("overlap");
    assert!(output.json().len() >= 20);
    assert!(output.json().iter().all(|line| line["passed"] == true));
    assert!(!sandbox.path("depq-check-out").exists());
}

#[test]
fn the_shards_together_are_exactly_the_whole() {
    let sandbox = Sandbox::with(&[]);
    let names = |flags: &[String]| {
        let list = |flags| sandbox.run(&format!("gate --list {flags}")).exits(0).stdout;
        let text: String = flags.iter().map(list).collect();
        let mut names: Vec<_> = text.lines().map(str::to_owned).collect();
        names.sort();
        names
    };
    let whole = names(&[String::new()]);
    assert!(whole.len() >= 30 && whole.windows(2).all(|pair| pair[0] != pair[1]));
    for count in [2, 7] {
        let shards: Vec<_> = (1..=count)
            .map(|k| format!("--shard {k}/{count}"))
            .collect();
        assert_eq!(names(&shards), whole);
    }
    let part = "gate --json --only history --shard 2/3";
    let listed = sandbox.run(&format!("{part} --list")).column("name");
    assert_eq!(sandbox.run(part).exits(0).column("name"), listed);
}

#[test]
fn a_flipped_expectation_fails_and_its_command_shows_why() {
    let sandbox = Sandbox::with(&[
        ("histories/a.jsonl", &expecting("violation", VIOLATION)),
        ("histories/b.jsonl", &expecting("violation", PASS)),
        ("histories/c.jsonl", VIOLATION),
        ("mine/a.toml", &scenario("generic-unguarded", "violation")),
        ("mine/b.toml", &scenario("generic-locked", "violation")),
        (
            "mine/c.toml",
            &scenario("generic-unguarded", "linearizable"),
        ),
    ]);
    let output = sandbox.run("gate --json --scenarios mine --only history,scenario");
    let output = output.exits(1);
    let passed = json!([true, false, false, true, false, false]);
    assert_eq!(output.column("passed"), passed);
    for line in output.json().iter().filter(|line| line["passed"] == false) {
        let violation = line["verdict"] == "violation";
        let command = line["reproduce"].as_str().unwrap();
        sandbox.run(command).exits(violation.into());
        assert_eq!(command.contains("depq-check-out"), violation);
    }
}

#[test]
fn undecided_never_passes() {
    let sandbox = Sandbox::with(&[("histories/a.jsonl", &expecting("violation", VIOLATION))]);
    let only = "history,scenario/paper-counterexample/shuttle,stress/list/drain,claim/01";
    let output = sandbox.run(&format!("gate --json --timeout 0s --only {only}"));
    assert_eq!(
        output.exits(3).column("passed"),
        json!([false, false, false, false])
    );
}

#[test]
fn checking_nothing_never_passes() {
    let sandbox = Sandbox::with(&[("empty/README.md", ""), ("one/a.edn", NO_OPERATIONS)]);
    for (flags, complaint) in [
        ("--histories empty", "no histories"),
        ("--scenarios empty", "no scenarios"),
        ("--histories missing", "missing"),
        ("--only histor1", "did you mean `history`"),
        ("--histories one --only history --shard 2/2", "fewer shards"),
    ] {
        let output = sandbox.run(&format!("gate {flags}"));
        output.exits(2).complains(complaint);
    }
    let output = sandbox.run("gate --histories one --only history");
    output.exits(3).prints("no operations");
}

#[test]
fn damaged_files_are_errors_in_junit_and_the_rest_still_run() {
    let sandbox = Sandbox::with(&[
        ("histories/a&b.jsonl", VIOLATION),
        ("histories/cut.jsonl", &PASS[..20]),
        ("histories/good.jsonl", PASS),
        ("scenarios/typo.toml", "threads = [[\"extract_mni\"]]"),
    ]);
    let output = sandbox.run("gate --only history,scenario --junit reports/gate.xml");
    output
        .exits(2)
        .prints("4 checks: 1 passed, 1 failed, 2 errors");
    let xml = sandbox.read("reports/gate.xml");
    assert!(
        xml.contains(r#"tests="4" failures="1" errors="2""#),
        "{xml}"
    );
    assert!(xml.contains("history/a&amp;b.jsonl") && xml.contains("depq-check replay"));
}

#[test]
fn github_gets_annotations_and_a_summary_and_json_stays_json() {
    let sandbox = Sandbox::with(&[("histories/a,b", VIOLATION), ("summary.md", "earlier\n")]);
    let in_actions = |line| {
        sandbox.run_with(line, |command| {
            command.envs([
                ("GITHUB_ACTIONS", "true"),
                ("GITHUB_STEP_SUMMARY", "summary.md"),
            ])
        })
    };
    let annotation = "::error file=histories/a%2Cb,title=history/a%2Cb::expected linearizable";
    in_actions("gate --only history")
        .exits(1)
        .prints(annotation);
    let output = in_actions("gate --only history --json").complains(annotation);
    assert_eq!(output.column("passed"), json!([false]));
    let summary = sandbox.read("summary.md");
    assert!(summary.starts_with("earlier\n") && summary.contains("1 check: 1 failed"));
}

#[test]
fn no_character_makes_a_file_for_ci_malformed() {
    let unknown = "{\"thread\":\"t\\uffff\\u0000\",\"op\":\"ex\u{ffff}\u{fffe}\",\"call\":0}";
    let named = VIOLATION.replace(r#""thread":1"#, r#""thread":"t\uffff\u0000\ufffe""#);
    let sandbox = Sandbox::with(&[
        ("histories/unknown.jsonl", unknown),
        ("histories/a\u{ffff}\u{1}\u{1b}\u{fffe}.jsonl", &named),
        ("histories/passes\u{ffff}.jsonl", PASS),
    ]);
    let output = sandbox.run_with("gate --only history --junit gate.xml", |command| {
        command.envs([
            ("GITHUB_ACTIONS", "true"),
            ("GITHUB_STEP_SUMMARY", "summary.md"),
        ])
    });
    let lines = output.stdout.lines();
    let annotations: String = lines.filter(|line| line.starts_with("::error")).collect();
    sandbox.run("replay histories --html page.html").exits(2);
    let files = ["gate.xml", "summary.md", "page.html"].map(|name| sandbox.read(name));
    for text in files.iter().chain([&annotations]) {
        let is_xml = |c| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..);
        assert!(text.chars().all(is_xml), "{text:?}");
        assert!(
            text.contains(r"a\u{ffff}\u{1}\u{1b}\u{fffe}.jsonl"),
            "{text}"
        );
    }
}

#[test]
fn the_command_that_reproduces_a_check_carries_the_limits() {
    let sandbox = Sandbox::with(&[("histories/a.jsonl", PASS)]);
    let only = "history,scenario/last-key/shuttle,stress/list/drain,claim/01";
    let output = sandbox.run(&format!("gate --json --timeout 0s --only {only}"));
    let lines = output.exits(3).json();
    assert_eq!(lines.len(), 4);
    for line in lines {
        sandbox.run(line["reproduce"].as_str().unwrap()).exits(3);
    }
}

/// The bytes that each try at a check or a claim was given, from the log of `-v`.
fn allowances(output: &Output) -> Vec<u64> {
    let fields = output.stderr.split_whitespace();
    let bytes = fields.filter_map(|field| field.strip_prefix("memory="));
    bytes.map(|bytes| bytes.parse().unwrap()).collect()
}

/// How many of two checks run at a time.
fn at_a_time() -> u64 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get().min(2) as u64)
}

#[test]
fn checks_and_claims_that_run_together_share_the_memory() {
    let sandbox = Sandbox::with(&[("histories/a", PASS), ("histories/b", PASS)]);
    for command in ["gate --only history", "claims --only 2,8 --retries 5"] {
        let output = sandbox.run(&format!("{command} -v --max-memory 1GiB"));
        let given = allowances(&output.exits(0));
        assert_eq!(given.len(), 2, "{command}");
        let within = |bytes: &u64| bytes * at_a_time() <= 1 << 30;
        assert!(given.iter().all(within), "{command}: {given:?}");
    }
}

#[test]
fn a_check_or_claim_that_fits_in_memory_alone_does_so_among_others() {
    let insert = |i| format!(r#"{{"thread":0,"op":"insert","key":{i},"call":{i},"return":{i}}}"#);
    let long = (0..20_000).map(insert).collect::<Vec<_>>().join("\n");
    let sandbox = Sandbox::with(&[("histories/a", &long), ("histories/b", PASS)]);
    for (command, large, small) in [
        ("gate", "history/a", "history/b"),
        ("gate", "scenario/last-key/shuttle", "history/b"),
        ("gate", "claim/08", "history/b"),
        ("claims", "8", "2"),
    ] {
        let run = |only: &str, bytes: u64| {
            sandbox.run(&format!("{command} --only {only} --max-memory {bytes}B"))
        };
        // Half of this is too little, and a share is less than half.
        let mut sizes = (10..30).map(|power| 1 << power);
        let enough = sizes
            .find(|&it| run(large, it).code == 0 && run(small, it).code == 0)
            .unwrap();
        run(large, enough / 2).exits(3);
        run(&format!("{large},{small}"), enough).exits(0);
    }
}
