//! No input may make a reader panic, hang or overflow its stack, and each refusal names a line.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(error) = depq_check::history::HistoryFile::from_bytes("h", bytes) {
        assert!(error.to_string().starts_with("h: line "), "{error}");
    }
});
