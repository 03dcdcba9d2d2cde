//! `run`, `explore`, `list` and the library's harness, as their users meet them.

#![cfg(feature = "cli")]

mod explore;
mod library;
mod run;

use serde_json::Value;

/// An empty folder to run the command in.
struct Folder(tempfile::TempDir);

struct Ran {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Folder {
    fn new() -> Self {
        Folder(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn run(&self, arguments: &str) -> Ran {
        let output = std::process::Command::new(env!("CARGO_BIN_EXE_depq-check"))
            .args(
                arguments
                    .trim_start_matches("depq-check")
                    .split_whitespace(),
            )
            .current_dir(self.0.path())
            .env_remove("COLUMNS")
            .env_remove("RUST_LOG")
            .output()
            .unwrap();
        Ran {
            code: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// The JSON lines of a command that must exit with `code`.
    fn json(&self, arguments: &str, code: i32) -> Vec<Value> {
        let ran = self.run(&format!("{arguments} --json"));
        assert_eq!(ran.code, code, "{arguments}\n{}{}", ran.stdout, ran.stderr);
        ran.stdout
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    fn refuses(&self, arguments: &str, cause: &str) {
        let ran = self.run(arguments);
        assert!(
            ran.code == 2 && ran.stderr.contains(cause),
            "{arguments}: {} {}",
            ran.code,
            ran.stderr
        );
    }
}
