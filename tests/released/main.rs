//! What the releases printed and saved, which later versions must keep to.
//!
//! The first (commit a7c9fa0) wrote everything under `saved/`, and the second (commit 367384b) the
//! histories under `second/`. Users hold such files, so never write them again. After a deliberate change of output, run with `INSTA_UPDATE=always` and read the diff.

#![cfg(feature = "cli")]

mod output;
#[allow(dead_code, reason = "each test binary uses a part of it")]
#[path = "../sandbox/mod.rs"]
mod sandbox;
mod saved;
mod second;

use std::fs;
use std::path::Path;

use sandbox::Sandbox;

/// A sandbox with copies of the files here, so that every printed path is relative.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with(&[]);
    let here = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released");
    for folder in ["inputs", "saved", "saved/schedules", "second"] {
        fs::create_dir(sandbox.path(folder)).unwrap();
        for entry in fs::read_dir(here.join(folder)).unwrap().map(Result::unwrap) {
            if entry.path().is_file() {
                fs::copy(entry.path(), sandbox.path(folder).join(entry.file_name())).unwrap();
            }
        }
    }
    sandbox
}
