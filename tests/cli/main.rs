//! The `depq-check` command, as its users meet it.

#![cfg(feature = "cli")]

mod bench;
mod controls;
#[cfg(target_os = "linux")]
mod crash;
mod explore;
mod gate;
#[cfg(unix)]
mod interrupt;
mod limits;
mod replay;
mod reports;
mod run;
#[allow(dead_code, reason = "each test binary uses a part of it")]
#[path = "../sandbox/mod.rs"]
mod sandbox;

use sandbox::Sandbox;

impl Sandbox {
    /// The JSON lines of a command that must exit with `code`.
    #[track_caller]
    fn json(&self, line: &str, code: i32) -> Vec<serde_json::Value> {
        self.run(&format!("{line} --json")).exits(code).json()
    }

    #[track_caller]
    fn refuses(&self, line: &str, cause: &str) {
        self.run(line).exits(2).complains(cause);
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }
}
