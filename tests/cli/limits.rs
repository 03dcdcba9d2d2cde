//! The command under `ulimit`, which also shows how much memory a report really takes.
#![cfg(target_os = "linux")]

use std::fs;
use std::process::Command;

use serde_json::json;

use crate::sandbox::{Output, PASS, Sandbox, VIOLATION};

fn under(ulimit: &str, sandbox: &Sandbox, line: &str) -> Output {
    let output = Command::new("sh")
        .args([
            "-c",
            &format!("ulimit {ulimit}; exec \"$0\" {line}"),
            crate::reports::BINARY,
        ])
        .current_dir(sandbox.path(""))
        .output()
        .unwrap();
    Output {
        code: output.status.code().expect("no signal ends it"),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

fn zstd(text: &str) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(text.as_bytes(), ruzstd::encoding::CompressionLevel::Fastest)
}

fn twenty_million_rows() -> Vec<u8> {
    let rows = zstd(&"0,insert,1,,0,0\n".repeat(10_000)).repeat(2000);
    [zstd("thread,op,key,result,call,return\n"), rows].concat()
}

#[test]
fn refused_memory_hides_no_earlier_failure() {
    let sandbox = Sandbox::with(&[("histories/a.jsonl", VIOLATION), ("bad.jsonl", "{")]);
    fs::write(sandbox.path("histories/h.csv.zst"), twenty_million_rows()).unwrap();
    for (line, code) in [
        ("gate --histories histories --only history", 1),
        ("replay histories", 1),
        ("replay bad.jsonl histories", 2),
    ] {
        let refused = under("-d 100000", &sandbox, &format!("{line} --max-memory 1TiB"));
        (refused.exits(code)).complains("the system refused more memory");
    }
}

#[test]
fn running_out_of_what_the_system_allows_is_undecided() {
    let sandbox = Sandbox::with(&[]);
    fs::write(sandbox.path("h.zst"), twenty_million_rows()).unwrap();
    for ulimit in ["-v 400000", "-d 200000"] {
        let by_default = under(ulimit, &sandbox, "replay h.zst");
        by_default.exits(3).prints("the memory limit ran out");
    }
    let refused = under(
        "-d 200000",
        &sandbox,
        "replay h.zst --max-memory 1TiB --json",
    );
    let refused = refused.exits(3).complains("the system refused more memory");
    assert_eq!(refused.column("verdict"), json!(["undecided"]));
}

#[test]
fn a_zstd_window_counts_as_memory() {
    let sandbox = Sandbox::with(&[]);
    let rows = PASS.lines().next().unwrap().replace(":1}", ":0}\n");
    let mut file = zstd(&rows.repeat(20_000));
    let replay = |file: &[u8]| {
        fs::write(sandbox.path("h.zst"), file).unwrap();
        sandbox.run("replay h.zst --max-memory 7MiB")
    };
    replay(&file).exits(0);
    // The frame's header now asks for a window of 4 MiB, which fits only without the rows.
    file[5] = (22 - 10) << 3;
    replay(&file).exits(3);
    let mut short = zstd(PASS);
    short[5] = file[5];
    replay(&short).exits(0);
}

#[test]
fn a_page_keeps_no_copy_of_a_long_value_for_each_operation() {
    let (long, longer) = ("k".repeat(4000), "k".repeat(1 << 20));
    let call = |f, value: &str| {
        let entry = |kind| json!({"process": 0, "type": kind, "f": f, "key": 1, "value": value});
        format!("{}\n{}\n", entry("invoke"), entry("ok"))
    };
    let insert = |key: &str| {
        let row = json!({"thread": 0, "op": "insert", "key": key, "call": 0, "return": 0});
        format!("{row}\n")
    };
    let empty = r#"{"thread":0,"op":"extract_min","result":null,"call":1,"return":1}"#;
    let (appends, inserts) = (
        call("append", &long).repeat(900),
        insert(&longer) + &insert("a").repeat(900),
    );
    for (history, code) in [
        (appends.clone() + &call("get", ""), 1),
        (appends, 0),
        (inserts.clone() + empty, 1),
        (inserts, 0),
    ] {
        let sandbox = Sandbox::with(&[("h", &history)]);
        under("-d 200000", &sandbox, "replay h --html page.html").exits(code);
        assert!(sandbox.read("page.html").contains("kk…kk"));
    }
}
