//! The gate's results for GitHub Actions: annotations, and a job summary in Markdown.

use std::fmt::Write as _;
use std::io::Write;
use std::{env, fs};

use itertools::Itertools;

use super::record::{Record, printable, tally};
use crate::commands::Console;
use crate::commands::output::save;

/// GitHub drops a summary of over 1 MiB, so failures past this many bytes are only counted.
const SUMMARY_BYTES: usize = 500_000;

/// Reports to GitHub Actions, as far as the environment asks for it.
pub(super) fn publish(records: &[Record], console: &Console) {
    if env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true") {
        let failures = records.iter().filter(|it| !it.passed);
        failures.for_each(|record| console.workflow_command(&annotation(record)));
    }
    if let Some(path) = env::var_os("GITHUB_STEP_SUMMARY").filter(|path| !path.is_empty()) {
        let file = fs::OpenOptions::new().create(true).append(true).open(&path);
        let written = file.and_then(|mut file| file.write_all(summary(records).as_bytes()));
        console.saved(written.map_err(save::complaint(path.as_ref())));
    }
}

/// The workflow command that marks a check which did not pass.
fn annotation(record: &Record) -> String {
    let data = |text: &str| {
        let text = text.replace('%', "%25");
        printable(&text.replace('\r', "%0D").replace('\n', "%0A"))
    };
    let property = |text: &str| data(text).replace(':', "%3A").replace(',', "%2C");
    let file = record.check.file().map(|path| path.to_string_lossy());
    let file = file.map(|path| format!("file={},", property(&path)));
    let lines = [&record.message].into_iter().chain(&record.reproduce);
    format!(
        "::error {}title={}::{}",
        file.unwrap_or_default(),
        property(&record.check.name),
        data(&lines.format("\n").to_string())
    )
}

fn summary(records: &[Record]) -> String {
    let mut text = format!("## depq-check gate\n\n{}\n\n", tally(records));
    text += "| Kind | Checks | Passed |\n| --- | ---: | ---: |\n";
    for kind in records.chunk_by(|a, b| a.check.kind() == b.check.kind()) {
        let passed = kind.iter().filter(|record| record.passed).count();
        let (name, checks) = (kind[0].check.kind(), kind.len());
        let _ = writeln!(text, "| {name} | {checks} | {passed} |");
    }
    let mut left_out = 0;
    for record in records.iter().filter(|record| !record.passed) {
        // Inside a fence that is longer than any run of backticks, a user's text stays text.
        let details = printable(&record.details(true));
        let longest = details.split(|c| c != '`').map(str::len).max();
        let fence = "`".repeat(longest.unwrap_or(0) + 3);
        if text.len() + details.len() > SUMMARY_BYTES {
            left_out += 1;
        } else {
            let _ = writeln!(text, "\n{fence}text\n{details}\n{fence}");
        }
    }
    if left_out > 0 {
        let _ = writeln!(text, "\nThe log has {left_out} more.");
    }
    text + "\n"
}
