//! Each command's text, JSON and exit code, as snapshots.

use std::fmt::Write;

use crate::sandbox;

/// Patterns for what differs from one run to the next, each with its replacement.
type Redactions = &'static [(&'static str, &'static str)];

/// Places in this crate's source, which move. A trace's column is as wide as the longest of them.
const SOURCE: Redactions = &[(r"[\w/.-]+\.rs(:\d+)+", "[source]"), (r" {2,}", " ")];
const TIMES: Redactions = &[
    (r"in [\d.]+ s", "in [time] s"),
    (r#""seconds":[\d.e-]+"#, r#""seconds":[time]"#),
];
/// What real threads decide: the overlap, and how many keys are left to drain.
const THREADS: Redactions = &[
    (
        r"[\d,]+ operations, \d+% overlap",
        "[n] operations, [n]% overlap",
    ),
    (r#""(operations|overlap)":[\d.e-]+"#, r#""$1":[n]"#),
    (r" +[\d,]+ +\d+%\n", " [n] [n]%\n"),
    (r#""message":"only \d+% of the operations [^"]*","#, ""),
    (r"\(stderr\) warning: only \d+% of the operations .*\n", ""),
];

/// Runs each line, and writes down its exit code and what it printed.
fn transcript(lines: &[impl AsRef<str>]) -> String {
    let sandbox = sandbox();
    let mut text = String::new();
    for line in lines.iter().map(AsRef::as_ref) {
        let output = sandbox.run_with(line, |command| command.env("COLUMNS", "100"));
        let (code, stdout) = (output.code, output.stdout);
        write!(text, "$ depq-check {line}\n{stdout}").unwrap();
        for complaint in output.stderr.lines() {
            writeln!(text, "(stderr) {complaint}").unwrap();
        }
        writeln!(text, "(exit {code})\n").unwrap();
    }
    text
}

fn pin(name: &str, transcript: &str, redactions: &[Redactions]) {
    insta::with_settings!({
        filters => redactions.concat(),
        omit_expression => true,
        prepend_module_to_snapshot => false,
    }, { insta::assert_snapshot!(name, transcript) });
}

fn pin_text_and_json(name: &str, lines: &[impl AsRef<str>], redactions: &[Redactions]) {
    let both = |line: &str| [String::from(line), format!("{line} --json")];
    let lines: Vec<_> = lines.iter().map(AsRef::as_ref).flat_map(both).collect();
    pin(name, &transcript(&lines), redactions);
}

#[test]
fn help() {
    let commands = "run replay explore claims gate bench cc list completions";
    pin("help", &transcript(&["--help"]), &[]);
    for command in commands.split(' ') {
        let help = transcript(&[format!("{command} --help")]);
        pin(&format!("help-{command}"), &help, &[]);
    }
}

#[test]
fn list() {
    pin_text_and_json("list", &["list"], &[]);
}

#[test]
fn run_on_one_thread() {
    let lines = [
        "run --subject list --threads 1 --ops 6 --rounds 2 --seed 1",
        "run --subject generic-born-reserved --threads 1 --ops 6 --seed 1",
        "run --subject lisp",
    ];
    pin_text_and_json("run-one-thread", &lines, &[]);
}

#[test]
fn run_on_real_threads() {
    let lines = ["run --threads 2 --ops 40 --rounds 2 --seed 1"];
    pin_text_and_json("run-real-threads", &lines, &[THREADS]);
}

#[test]
fn replay_of_each_format_and_model() {
    let kinds = "depq.jsonl depq.edn depq.txt register.edn register.log kv.edn";
    for (model, extension) in kinds.split(' ').filter_map(|kind| kind.split_once('.')) {
        let lines = ["passing", "violating", "damaged"].map(|state| {
            let line = format!("replay inputs/{model}-{state}.{extension}");
            [line.clone(), line + " --witness"]
        });
        let name = format!("replay-{model}-{extension}");
        pin_text_and_json(&name, lines.as_flattened(), &[]);
    }
}

#[test]
fn replay_with_flags_and_of_several_files() {
    let lines = [
        "replay saved/passing.jsonl --checker wing-gong",
        "replay saved/passing.jsonl --checker both",
        "replay inputs/kv-passing.edn --checker sweep",
        "replay saved/passing.jsonl saved/failing.jsonl inputs/depq-damaged.jsonl",
    ];
    pin_text_and_json("replay-flags", &lines, &[]);
}

#[test]
fn explore_to_each_kind_of_failure() {
    let scenarios = [
        ("pass", "last-key"),
        ("not-linearizable", "paper-counterexample"),
        ("deadlock", "fault-lost-wake-up"),
        ("panic", "fault-check-then-pop"),
        ("use-after-reclaim", "fault-early-retire"),
        ("leak", "fault-never-retires"),
        ("data-race", "fault-relaxed-publish"),
        ("generate", "--subject generic-unguarded --generate 20"),
        ("generate-pass", "--subject generic --generate 2"),
    ];
    for engine in ["shuttle", "loom"] {
        for (name, scenario) in scenarios {
            let line = format!("explore {scenario} --engine {engine}");
            let redactions: &[_] = if name == "panic" { &[SOURCE] } else { &[] };
            pin_text_and_json(&format!("explore-{engine}-{name}"), &[line], redactions);
        }
    }
}

#[test]
fn explore_with_flags() {
    let lines = [
        "explore paper-counterexample --strategy pct --seed 1",
        "explore last-key --strategy random --iterations 20",
        "explore paper-counterexample --preemptions 0",
        "explore --subject generic --enumerate 2",
        "explore --schedule saved/schedules/paper-counterexample.shuttle.jsonl",
        "explore --schedule saved/schedules/paper-counterexample.loom.jsonl",
    ];
    pin_text_and_json("explore-flags", &lines, &[]);
}

#[test]
fn claims() {
    pin_text_and_json("claims", &["claims --only 2,8 --retries 5"], &[]);
}

#[test]
fn gate() {
    let lines = [
        "gate --only history/tie,scenario/paper-counterexample,claim/08",
        "gate --histories inputs --only history/depq-violating.jsonl,history/kv",
        "gate --histories inputs --scenarios saved --list",
    ];
    pin_text_and_json("gate", &lines, &[TIMES]);
    let stress = ["gate --only stress/list/balanced"];
    pin_text_and_json("gate-stress", &stress, &[TIMES, THREADS]);
}

#[test]
fn bench() {
    const FIGURES: Redactions = &[
        (
            r#""(max|median|min|recording_ns)":-?[\d.e]+"#,
            r#""$1":[n]"#,
        ),
        (r" +[\d,.]+ +±0%", " [n] ±0%"),
        (r"list( +[-+]?[\d,]+){3}\n", "list [n] [n] [n]\n"),
        // The columns are as wide as their figures.
        (r" {2,}", " "),
        (r"\(stderr\) warning: this is a debug build.*\n", ""),
    ];
    let lines = ["bench --subject list --threads 1 --size 10 --samples 1 --ops 10 --time 1m"];
    pin_text_and_json("bench", &lines, &[FIGURES]);
}
