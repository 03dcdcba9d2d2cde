//! No input may make a reader panic, hang or overflow its stack. Each refusal names a line, and
//! what is read can be checked and put into words.

#![no_main]

use std::time::Duration;

use depq_check::check::{Checker, Limits, check_any};
use depq_check::history::HistoryFile;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match HistoryFile::from_bytes("h", bytes) {
        Ok(file) => {
            let limits = Limits::default().timeout(Duration::from_millis(100));
            check_any(&file.history, Checker::Auto, &limits).unwrap();
            std::hint::black_box(format!("{:?}", file.history));
        }
        Err(error) => {
            let named = ["h: line ", "h: cannot read it: "];
            let error = error.to_string();
            assert!(named.iter().any(|it| error.starts_with(it)), "{error}");
        }
    }
});
