//! Runs the `depq-check` command in a folder of its own.

use std::fs;
use std::path::PathBuf;

use assert_cmd::Command;
use serde_json::Value;

pub const PASS: &str = r#"{"thread":0,"op":"insert","key":1,"call":0,"return":1}
{"thread":1,"op":"extract_min","result":1,"call":2,"return":3}
"#;

/// Operations 0, 1 and 4 fail by themselves.
pub const VIOLATION: &str = r#"{"thread":0,"op":"insert","key":1,"call":0,"return":1}
{"thread":0,"op":"insert","key":2,"call":2,"return":3}
{"thread":0,"op":"insert","key":9,"call":4,"return":5}
{"thread":0,"op":"extract_max","result":9,"call":6,"return":7}
{"thread":1,"op":"extract_min","result":2,"call":8,"return":9}
"#;

/// Its one write failed, so nothing is left to check.
pub const NO_OPERATIONS: &str = "{:process 0 :type :invoke :f :write :value 1}
{:process 0 :type :fail :f :write :value 1}
";

pub struct Sandbox(tempfile::TempDir);

pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    /// A folder that holds `files`, each a path and its text.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let sandbox = Sandbox(tempfile::tempdir().unwrap());
        for (name, text) in files {
            let path = sandbox.path(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs a command line as a shell would split it, with or without the program's name.
    pub fn run(&self, line: &str) -> Output {
        self.run_with(line, |command| command)
    }

    pub fn run_with(&self, line: &str, set: impl Fn(&mut Command) -> &mut Command) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_depq-check"));
        for name in ["GITHUB_ACTIONS", "GITHUB_STEP_SUMMARY", "RUST_LOG"] {
            command.env_remove(name);
        }
        let words = shlex::split(line.trim().trim_start_matches("depq-check ")).unwrap();
        command
            .current_dir(&self.0)
            .env("NO_COLOR", "1")
            .args(words);
        let output = set(&mut command).output().unwrap();
        Output {
            code: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Output {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "no {text:?} in {}", self.stdout);
        self
    }

    #[track_caller]
    pub fn complains(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no {text:?} in {}", self.stderr);
        self
    }

    /// Standard output, every line of which must be JSON.
    pub fn json(&self) -> Vec<Value> {
        let parse = |line| serde_json::from_str(line).unwrap();
        self.stdout.lines().map(parse).collect()
    }

    /// One field of every line, as an array.
    pub fn column(&self, field: &str) -> Value {
        self.json().iter().map(|line| line[field].clone()).collect()
    }
}
