//! `depq-check bench`: what it reports and what it refuses. No test here judges a speed.

use std::process::{Command, Output};

use serde_json::Value;

fn bench(flags: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_depq-check"));
    command
        .args(["bench", "--ops", "200"])
        .args(flags.split(' '));
    command
}

fn stdout(command: &mut Command) -> String {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().unwrap();
    assert!(status.success(), "{}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

#[test]
fn json_has_a_line_for_each_queue_in_each_case() {
    let text = stdout(&mut bench("--json --size 50 --threads 1,2,3 --samples 3"));
    let lines: Vec<Value> = text.lines().map(|line| line.parse().unwrap()).collect();
    // `generic` sits out at three threads. The last eight are recorded.
    assert_eq!(lines.len(), 3 * (8 + 8 + 7) + 8);
    for line in &lines {
        let rates =
            ["min", "median", "max"].map(|key| line["ops_per_second"][key].as_f64().unwrap());
        assert!(rates[0] > 0.0 && rates.is_sorted(), "{line}");
        assert_eq!(line["recorded"], line["recording_ns"].is_number(), "{line}");
        let combines = ["list", "generic-combining", "shared-skiplist"]
            .iter()
            .any(|name| line["subject"] == *name);
        match line["mean_batch"].as_f64() {
            Some(batch) if line["threads"] == 1 => assert!(combines && batch == 1.0, "{line}"),
            Some(batch) => assert!(combines && batch >= 1.0, "{line}"),
            None => assert!(!combines || line["workload"] == "insert-only", "{line}"),
        }
    }
}

#[test]
fn the_table_and_the_plot_show_what_was_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plots/bench.svg");
    let flags = "--subject list,mutex-btree --workload mixed --size 1,20 --threads 2 --svg";
    let table = stdout(bench(flags).arg(&path));
    assert!(table.contains("The cost of recording: mixed, 1 key, 2 threads"));
    for output in [table, std::fs::read_to_string(path).unwrap()] {
        for shown in ["mixed, 1 key", "mixed, 20 keys", "list", "mutex-btree"] {
            assert!(output.contains(shown), "no {shown} in {output}");
        }
        assert!(!output.contains("skipset") && !output.contains("insert-only"));
    }
}

#[test]
fn bad_input_is_named_and_exits_2() {
    for (flags, cause) in [
        ("--threads 0", "--threads"),
        ("--size 0", "--size"),
        ("--samples 0", "--samples"),
        ("--time 0s", "--time"),
        ("--subject heap", "crossbeam-skipset"),
        ("--subject generic --threads 4", "one thread at each end"),
        (
            "--subject list --size 1 --svg Cargo.toml/plot.svg",
            "cannot write",
        ),
    ] {
        let output = bench(flags).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{flags}");
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(cause),
            "{flags}"
        );
    }
}
