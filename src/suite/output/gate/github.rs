//! The gate's results for GitHub Actions: annotations, and a job summary in Markdown.

use std::fmt::Write;

use itertools::Itertools;

use super::{Record, printable, tally};

/// GitHub drops a summary of over 1 MiB, so failures past this many bytes are only counted.
const SUMMARY_BYTES: usize = 500_000;

/// The workflow command that marks a check which did not pass.
pub(crate) fn annotation(record: &Record) -> String {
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

pub(crate) fn summary(records: &[Record]) -> String {
    let mut text = format!("## depq-check gate\n\n{}\n\n", tally(records));
    text += "| Kind | Checks | Passed |\n| --- | ---: | ---: |\n";
    for kind in records.chunk_by(|a, b| a.check.kind() == b.check.kind()) {
        let passed = kind.iter().filter(|record| record.passed()).count();
        let _ = writeln!(
            text,
            "| {} | {} | {passed} |",
            kind[0].check.kind(),
            kind.len()
        );
    }
    let mut left_out = 0;
    for record in records.iter().filter(|record| !record.passed()) {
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
