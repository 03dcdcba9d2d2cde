//! Nothing in a file or in its name gives orders to a terminal or to GitHub Actions.
#![cfg(unix)]

use std::process::Command;

use serde_json::json;

use crate::sandbox::{Sandbox, VIOLATION};

/// It holds one of our own colours too.
const NAME: &str = "::a\x1b[1mb\r\u{9b}\x7f\u{202e}##[x]'\n::error::c";

fn sandbox() -> Sandbox {
    let key = json!({"thread": NAME, "op": "extract_min", "result": NAME, "call": 0, "return": 1});
    let pass = json!({"thread": NAME, "op": "insert", "key": NAME, "call": 0, "return": 1});
    let unknown = json!({"thread": 0, "op": NAME, "call": 0});
    let put = json!({"process": NAME, "type": "invoke", "f": NAME});
    Sandbox::with(&[
        (&format!("histories/{NAME}.jsonl"), VIOLATION),
        (&format!("histories/{NAME}-key.jsonl"), &key.to_string()),
        (&format!("histories/{NAME}-pass.jsonl"), &pass.to_string()),
        (&format!("histories/{NAME}-op.jsonl"), &unknown.to_string()),
        (&format!("histories/{NAME}-f.jsonl"), &put.to_string()),
        (&format!("histories/{NAME}.skipped"), ""),
        (
            &format!("scenarios/{NAME}.toml"),
            &format!("{} = 1", json!(NAME)),
        ),
        (&format!("{NAME}.c"), "wrong"),
        (NAME, VIOLATION),
    ])
}

#[test]
fn no_command_prints_a_control_character_or_a_workflow_command() {
    let (sandbox, name) = (sandbox(), shlex::try_quote(NAME).unwrap());
    for line in [
        "replay histories --witness -vv".to_owned(),
        "replay histories --merge".to_owned(),
        format!("replay {name} --html {name}/page.html"),
        format!("replay {name} --{name}"),
        "gate --only history -v".to_owned(),
        "gate --list".to_owned(),
        format!("explore scenarios/{name}.toml"),
        format!("run --library {name}"),
        format!("cc {name}.c -o queue.so"),
    ] {
        for (flag, color) in [("", false), ("", true), ("--json", false)] {
            let output = sandbox.run_with(&format!("{flag} {line}"), |command| match color {
                true => command.env_remove("NO_COLOR").env("CLICOLOR_FORCE", "1"),
                false => command,
            });
            let text = output.stdout + &output.stderr;
            let is_raw = |c: char| c.is_control() && !(color && c == '\x1b') || c == '\u{202e}';
            for row in text.split('\n') {
                let orders = row.contains(is_raw) || row.contains("a\x1b[1mb");
                let commands = row.trim_start().starts_with("::") || row.contains("##[");
                assert!(!orders && !commands, "{flag} {line}: {row:?}");
            }
            assert!(text.contains("error::c"), "{flag} {line}: {text}");
        }
    }
}

#[test]
fn json_keeps_a_name_and_a_shell_reads_it_back() {
    let sandbox = sandbox();
    let line = format!("replay --json {}", shlex::try_quote(NAME).unwrap());
    let row = &sandbox.run(&line).exits(1).json()[0];
    assert_eq!(row["file"], NAME);
    let command = row["reproduce"].as_str().unwrap();
    let again = Command::new("bash")
        .args([
            "-c",
            &command.replacen("depq-check", "\"$0\"", 1),
            crate::reports::BINARY,
        ])
        .current_dir(sandbox.path(""))
        .output();
    assert_eq!(again.unwrap().status.code(), Some(1), "{command}");
}
