//! `depq-check replay`, as a user runs it.

use crate::sandbox::{NO_OPERATIONS, PASS, Sandbox, VIOLATION};
use serde_json::json;

const PENDING: &str = r#"{"thread":0,"op":"insert","key":4,"call":0}
{"thread":1,"op":"extract_min","result":4,"call":5,"return":6}
"#;

const STALE_READ: &str = "{:process 0 :type :invoke :f :write :value 1}
{:process 0 :type :ok :f :write :value 1}
{:process 1 :type :invoke :f :read :value nil}
{:process 1 :type :ok :f :read :value 2}
";

fn sandbox() -> Sandbox {
    Sandbox::with(&[
        ("good.jsonl", PASS),
        ("bad one.jsonl", VIOLATION),
        ("cut.jsonl", &PASS[..PASS.len() - 9]),
        ("pending.jsonl", PENDING),
        ("nothing.edn", NO_OPERATIONS),
        ("register.edn", STALE_READ),
    ])
}

#[test]
fn a_pass_is_one_object_and_leaves_nothing_behind() {
    let sandbox = sandbox();
    let output = sandbox.run("replay ./pending.jsonl --json").exits(0);
    let read_as = json!({"format": "jsonl", "model": "depq", "keys": "numeric", "clock": "call and return times", "assumed": [], "ignored": []});
    let line = json!({"file": "./pending.jsonl", "verdict": "linearizable", "operations": 2, "checker": "sweep", "overlap": 0.5, "read_as": read_as});
    assert_eq!(output.json(), [line]);
    assert_eq!(output.stderr, "");
    assert!(!sandbox.path("depq-check-out").exists());
}

#[test]
fn a_report_ends_with_a_command_that_fails_on_the_core_alone() {
    let sandbox = sandbox();
    let output = sandbox.run("replay 'bad one.jsonl'").exits(1);
    let command = output.stdout.lines().last().unwrap();
    sandbox.run(command).exits(1).prints("(3 operations");
    let again = sandbox.run("replay 'bad one.jsonl' --json");
    assert_eq!(again.column("core"), json!([[0, 1, 4]]));
    assert_eq!(again.column("reproduce"), json!([command.trim()]));
    assert_eq!(
        sandbox.path("depq-check-out").read_dir().unwrap().count(),
        1
    );
}

#[test]
fn the_command_that_checks_a_violation_again_carries_the_limits() {
    let sandbox = sandbox();
    let limits = "--timeout 1h --max-memory 8GiB";
    // The first is checked again by its core, and the second has none.
    for file in ["'bad one.jsonl'", "register.edn"] {
        let line = format!("replay {file} {limits}");
        let json = sandbox.run(&format!("{line} --json")).json();
        let command = json[0]["reproduce"].as_str().unwrap();
        assert!(command.ends_with(limits), "{command}");
        sandbox.run(&line).prints(&format!("\n  {command}\n"));
        sandbox.run(command).exits(1);
    }
}

#[test]
fn a_violation_is_printed_though_its_core_cannot_be_saved() {
    let output = sandbox().run("replay 'bad one.jsonl' --out good.jsonl/out");
    let output = output.exits(2).complains("good.jsonl/out");
    let output = output.prints("violation").prints("extract_min");
    assert!(
        output
            .stdout
            .ends_with("depq-check replay 'bad one.jsonl'\n")
    );
}

#[test]
fn every_input_is_tried_and_the_gravest_exit_wins() {
    let sandbox = sandbox();
    let output = sandbox.run("replay --json cut.jsonl 'bad one.jsonl' missing good.jsonl");
    let output = output.exits(2).complains("cut.jsonl").complains("missing");
    let verdicts = json!(["error", "violation", "error", "linearizable"]);
    assert_eq!(output.column("verdict"), verdicts);
    assert!(
        output.json()[0]["message"]
            .as_str()
            .unwrap()
            .contains("line 2")
    );
    let output = sandbox.run("replay 'bad one.jsonl' good.jsonl").exits(1);
    output.prints("2 files: 1 linearizable, 1 violation");
}

#[test]
fn output_keeps_the_order_given_when_the_first_file_is_slowest() {
    let insert = |i| format!(r#"{{"thread":0,"op":"insert","key":{i},"call":{i},"return":{i}}}"#);
    let long: Vec<_> = (0..20_000).map(insert).collect();
    let sandbox = Sandbox::with(&[("z", &long.join("\n")), ("b", PASS), ("a", PASS)]);
    let output = sandbox.run("replay --json z b a b").exits(0);
    assert_eq!(output.column("file"), json!(["z", "b", "a", "b"]));
}

#[test]
fn a_folder_yields_its_histories_and_nothing_else() {
    let sandbox = Sandbox::with(&[
        ("b.violation", VIOLATION),
        ("a/deep.jsonl", PASS),
        ("README", "words"),
        ("expected.tsv", "file\tverdict"),
        (".hidden/file", "words"),
        ("docs/notes.md", "words"),
    ]);
    // The second time, the first time's evidence lies in the folder too.
    for _ in 0..2 {
        let output = sandbox.run("replay . --json").exits(1);
        assert_eq!(
            output.column("verdict"),
            json!(["linearizable", "violation"])
        );
    }
    sandbox
        .run("replay docs")
        .exits(2)
        .complains("no histories");
}

#[test]
fn standard_input_is_read_once() {
    let sandbox = sandbox();
    let piped = |line| sandbox.run_with(line, |command| command.write_stdin(VIOLATION));
    assert_eq!(
        piped("replay - --json").exits(1).column("file"),
        json!(["-"])
    );
    sandbox
        .run("replay depq-check-out/stdin.core.jsonl")
        .exits(1);
    piped("replay - -").exits(2).complains("only once");
}

#[test]
fn a_witness_names_the_pending_operations_that_took_effect() {
    let sandbox = sandbox();
    let output = sandbox.run("replay pending.jsonl --witness").exits(0);
    output.prints("insert 4 (pending, took effect)");
    let output = sandbox.run("replay pending.jsonl --witness --json");
    assert_eq!(output.column("witness"), json!([[0, 1]]));
}

#[test]
fn a_limit_that_runs_out_is_undecided() {
    for limit in ["--timeout 0s", "--max-memory 1B"] {
        let output = sandbox().run(&format!("replay good.jsonl {limit}"));
        output.exits(3).prints("undecided").prints("ran out");
    }
}

/// A linearizable history of `count` inserts or writes in each format, as a name and a text.
fn long_histories(count: usize) -> [(&'static str, String); 5] {
    let lines = |line: fn(usize) -> String| (0..count).map(line).collect::<String>();
    let json =
        |i| format!("{{\"thread\":0,\"op\":\"insert\",\"key\":{i},\"call\":{i},\"return\":{i}}}\n");
    let edn = |i| {
        let entry = |kind| format!("{{:process 0 :type :{kind} :f :write :value {i}}}\n");
        entry("invoke") + &entry("ok")
    };
    let log = |i| format!("0\t:invoke\t:write\t{i}\n0\t:ok\t:write\t{i}\n");
    let csv = |i| format!("0,insert,{i},{i},{i}\n");
    let fastlin = |i| format!("insert {i} {i} {}\n", i + 1);
    [
        ("jsonl", lines(json)),
        (
            "csv",
            "thread,op,key,call,return\n".to_owned() + &lines(csv),
        ),
        ("edn", lines(edn)),
        ("log", lines(log)),
        ("fastlin", "# priorityqueue\n".to_owned() + &lines(fastlin)),
    ]
}

#[test]
fn the_limits_hold_while_a_file_is_read() {
    for (name, text) in long_histories(50_000) {
        // A reader that gets as far as the last line refuses the file.
        let sandbox = Sandbox::with(&[(name, &(text + "0 :ok\n"))]);
        sandbox.run(&format!("replay {name}")).exits(2);
        for limit in ["--timeout 0s", "--max-memory 1MiB"] {
            let output = sandbox.run(&format!("replay {name} {limit} --json"));
            let output = output
                .exits(3)
                .prints("ran out while the file was being read");
            assert_eq!(output.column("verdict"), json!(["undecided"]));
        }
    }
}

#[test]
fn a_file_that_fits_in_memory_alone_does_so_among_others() {
    let [(name, text), ..] = long_histories(20_000);
    let sandbox = Sandbox::with(&[(name, &text)]);
    sandbox.run("replay jsonl --max-memory 2MiB").exits(3);
    sandbox
        .run("replay jsonl jsonl jsonl --max-memory 4MiB")
        .exits(0);
}

#[test]
fn a_pass_with_little_overlap_gets_a_warning() {
    let sandbox = sandbox();
    let output = sandbox.run("replay good.jsonl").exits(0);
    output
        .prints("0% overlap")
        .complains("only 0% of the operations overlapped");
    assert_eq!(sandbox.run("replay 'bad one.jsonl'").exits(1).stderr, "");

    let reversed: Vec<_> = PASS.lines().rev().collect();
    let output = sandbox.run_with("replay - --json", |it| it.write_stdin(reversed.join("\n")));
    assert_eq!(output.column("overlap"), json!([0.0]));
}

#[test]
fn a_file_for_each_thread_gets_a_warning() {
    let (first, second) = PASS.split_once('\n').unwrap();
    let sandbox = Sandbox::with(&[("a", first), ("b", second), ("whole", PASS)]);
    let warning = "a and b look like the threads of one history";
    sandbox
        .run("replay a b")
        .complains(warning)
        .complains("--merge");
    sandbox.run("replay a whole b").complains(warning);
    for inputs in ["a a", "a whole", "whole whole"] {
        let output = sandbox.run(&format!("replay {inputs}"));
        assert!(!output.stderr.contains("look like"), "{inputs}");
    }
}

#[test]
fn reports_show_values_as_written() {
    let text = STALE_READ.replace(":value 1", ":value :one");
    let sandbox = Sandbox::with(&[("h", &text.replace(":value 2", ":value 2.50"))]);
    let output = sandbox.run("replay h --html page.html").exits(1);
    output.prints("read → 2.50").prints("write :one");
    assert!(sandbox.read("page.html").contains(r#"[":one"]"#));
}

#[test]
fn a_history_with_no_operations_never_passes_in_silence() {
    let output = sandbox().run("replay nothing.edn");
    output.complains("no operations");
}

#[test]
fn the_checker_model_and_format_can_be_chosen() {
    let sandbox = sandbox();
    let output = sandbox.run("replay good.jsonl --checker wing-gong --json");
    assert_eq!(output.column("checker"), json!(["wing-gong"]));
    let output = sandbox
        .run("replay register.edn --model cas-register")
        .exits(1);
    output.prints("depq-check replay register.edn --model cas-register");
    let output = sandbox.run("replay register.edn --checker sweep");
    output.exits(2).complains("does not apply");
    sandbox.run("replay register.edn --model kv").exits(2);
    sandbox.run("replay good.jsonl --format fastlin").exits(2);
}

#[test]
fn the_page_shows_the_first_violation_and_never_replaces_a_history() {
    let sandbox = sandbox();
    let line = "replay good.jsonl 'bad one.jsonl' pending.jsonl --html";
    sandbox.run(&format!("{line} page.html")).exits(1);
    assert!(sandbox.read("page.html").contains("bad one.jsonl"));
    let output = sandbox.run(&format!("{line} ./good.jsonl"));
    output.exits(2).complains("would overwrite");
    assert_eq!(sandbox.read("good.jsonl"), PASS);
}

#[test]
fn merged_files_are_one_history_whose_report_names_each() {
    let sandbox = Sandbox::with(&[
        ("run/a.csv", "op,key,call,return\ninsert,0.50,1.5,2\n"),
        (
            "run/b.jsonl",
            r#"{"op":"extract_min","result":null,"call":2.25,"return":3}"#,
        ),
        ("run/idle.jsonl", ""),
        ("good.jsonl", PASS),
        ("again.jsonl", &PASS.replace(":1}", ":9}")),
        ("register.edn", STALE_READ),
    ]);
    let output = sandbox.run("replay --merge run run/a.csv").exits(1);
    let output = output
        .prints("(2 operations")
        .prints("line 1 of run/b.jsonl");
    let output = output
        .prints("0.50 was in the queue")
        .complains("in run/idle.jsonl, there are no");
    sandbox
        .run(output.stdout.lines().last().unwrap())
        .exits(1)
        .prints("insert 0.50");
    let output = sandbox
        .run("replay --merge good.jsonl again.jsonl")
        .exits(2);
    output
        .complains("again.jsonl: line")
        .complains("need different names");
    sandbox
        .run("replay --merge good.jsonl register.edn")
        .exits(2)
        .complains("register.edn: line 1");
    sandbox
        .run("replay --merge run --html run/a.csv")
        .exits(2)
        .complains("would overwrite");
}

#[test]
fn an_initial_value_can_be_given_and_is_suggested() {
    let reads = |value: &str| format!("0\t:invoke\t:read\tnil\n0\t:ok\t:read\t{value}\n");
    let (zero, red) = (reads("-1"), reads("\"red\""));
    let sandbox = Sandbox::with(&[
        ("zero", &zero),
        ("red", &red),
        ("stale", STALE_READ),
        ("queue", PASS),
    ]);
    for file in ["zero", "red"] {
        let hint = sandbox
            .run(&format!("replay {file} --json"))
            .exits(1)
            .column("hint");
        let (_, flag) = hint[0].as_str().unwrap().split_once("add ").unwrap();
        sandbox.run(&format!("replay {file} {flag}")).exits(0);
    }
    assert_eq!(
        sandbox.run("replay stale --json").column("hint"),
        json!([null])
    );
    sandbox
        .run("replay stale --initial 2")
        .exits(1)
        .prints("replay stale --initial 2");
    sandbox
        .run("replay red --initial red")
        .exits(2)
        .complains("with its quotes");
    sandbox
        .run("replay queue --initial 0")
        .exits(2)
        .complains("for registers");
}

#[test]
fn every_failing_key_is_named() {
    let read =
        |(key, value)| format!("0\t:invoke\t:read\t[{key} nil]\n0\t:ok\t:read\t[{key} {value}]\n");
    let text = [(":a", "1"), ("7", "nil"), ("\"b\"", "2")]
        .map(read)
        .concat();
    let sandbox = Sandbox::with(&[("h", &text)]);
    sandbox
        .run("replay h")
        .exits(1)
        .prints("2 of 3 keys fail: :a, \"b\".");
    assert_eq!(
        sandbox.run("replay h --json").column("failing_keys"),
        json!([[":a", "\"b\""]])
    );
}

#[test]
fn each_run_in_jepsens_store_is_checked_once() {
    let sandbox = Sandbox::with(&[
        ("store/t/1/history.edn", STALE_READ),
        ("store/t/1/history.txt", "0\t:invoke\t:read\tnil\n"),
        ("store/t/1/results.edn", "{:valid? false}"),
        ("store/t/1/n1/etcd.log", "starting"),
        ("store/t/1/independent/0/history.edn", STALE_READ),
        (
            "store/t/2/jepsen.log",
            "INFO jepsen.util - 0\t:invoke\t:write\t1\n",
        ),
        (
            "store/table.csv",
            "thread,op,key,call,return\n0,insert,1,0,1\n",
        ),
        ("store/latency.csv", "second,milliseconds\n1,2\n"),
    ]);
    #[cfg(unix)]
    for (link, target) in [("store/latest", "t/1"), ("store/current", "gone")] {
        std::os::unix::fs::symlink(target, sandbox.path(link)).unwrap();
    }
    let files = json!([
        "store/t/1/history.edn",
        "store/t/2/jepsen.log",
        "store/table.csv"
    ]);
    assert_eq!(
        sandbox.run("replay store --json").exits(1).column("file"),
        files
    );
}

#[test]
fn nothing_that_may_be_a_history_is_passed_over() {
    let sandbox = Sandbox::with(&[
        (
            "stray/jepsen.log",
            "INFO jepsen.util - 0\t:invoke\t:write\t1\n",
        ),
        ("stray/inner/stale.edn", STALE_READ),
        (
            "run/history.edn",
            "{:process 0 :type :invoke :f :write :value 1}",
        ),
        ("run/results.edn", "{}"),
        ("run/mine.edn", STALE_READ),
        ("headless/a.jsonl", PASS),
        ("headless/b.csv", "1,insert,1,,0,1\n"),
        ("parts/a.jsonl", PASS),
        ("parts/b.csv", "verb,value\npush,1\n"),
        ("packed/a.jsonl", PASS),
        ("packed/a.jsonl.gz", PASS),
    ]);
    sandbox.run("replay stray").exits(1);
    sandbox.run("replay run").exits(1);
    sandbox.run("replay headless").exits(2).complains("b.csv");
    sandbox
        .run("replay --merge parts")
        .exits(2)
        .complains("b.csv");
    sandbox
        .run("replay --merge packed")
        .exits(2)
        .complains("twice");
}
