//! The gate's results as JUnit XML: a suite for each kind of check.

use std::io;
use std::path::Path;

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::record::{Record, printable};
use crate::commands::Status;
use crate::commands::output::save;
use crate::formats::write_atomically;

pub(super) fn save(path: &Path, records: &[Record]) -> Result<(), String> {
    let mut report = Report::new("depq-check gate");
    for kind in records.chunk_by(|a, b| a.check.kind() == b.check.kind()) {
        let mut suite = TestSuite::new(kind[0].check.kind());
        suite.set_time(kind.iter().map(|record| record.time).sum());
        suite.add_test_cases(kind.iter().map(case));
        report.add_test_suite(suite);
    }
    report.set_time(records.iter().map(|record| record.time).sum());
    let written = write_atomically(path, &|out| report.serialize(out).map_err(io::Error::other));
    written.map_err(save::complaint(path))
}

fn case(record: &Record) -> TestCase {
    let mut status = match record.status {
        Status::Passed => TestCaseStatus::success(),
        // A skipped case would show as green.
        Status::Failed | Status::Undecided => TestCaseStatus::non_success(NonSuccessKind::Failure),
        Status::Error => TestCaseStatus::non_success(NonSuccessKind::Error),
    };
    if !record.passed {
        status
            .set_type(record.status.name())
            .set_message(printable(&record.message))
            .set_description(printable(&record.details(true)));
    }
    let mut case = TestCase::new(printable(&record.check.name), status);
    case.set_classname(record.check.kind())
        .set_time(record.time);
    case
}
