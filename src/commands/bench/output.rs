//! The results of `bench` as tables.

use itertools::Itertools;

use super::matrix::{Case, Matrix};
use super::measure::{Measurement, Spread};
use crate::commands::output::table::{row, table};
use crate::words::{counted, grouped};

/// One table for each workload and size, then the cost of recording, then how to read them.
pub(super) fn text(matrix: &Matrix, all: &[Measurement]) -> String {
    let legend = format!(
        "Millions of operations a second, all threads together: the median of {}, ± half their\n\
         range. \"batch\" is the mean number of extracts that a combiner served at a time.\n\
         The generic queues include Delete. `generic` has one thread at each end, so two at most.",
        counted(matrix.samples as u64, "sample"),
    );
    let tables = panels(all).map(|panel| throughput(matrix, panel));
    tables.chain(recording(all)).chain([legend]).join("\n\n")
}

/// The unrecorded measurements, by workload and size.
pub(super) fn panels(all: &[Measurement]) -> impl Iterator<Item = &[Measurement]> {
    let panel = |m: &Measurement| (m.case.mix, m.case.size, m.case.recorded);
    let panels = all.chunk_by(move |a, b| panel(a) == panel(b));
    panels.filter(|it| !it[0].case.recorded)
}

pub(super) fn title(case: Case) -> String {
    format!("{}, {}", case.mix.name(), counted(case.size as u64, "key"))
}

fn throughput(matrix: &Matrix, panel: &[Measurement]) -> String {
    let combines = panel.iter().any(|m| m.mean_batch.is_some());
    let mut heading = row![title(panel[0].case)];
    for &threads in &matrix.threads {
        heading.push(counted(threads as u64, "thread"));
        heading.extend(combines.then(|| "batch".to_owned()));
    }
    let mut rows = vec![heading];
    for subject in panel.iter().map(|m| m.subject).unique() {
        let mut cells = row![subject];
        for &threads in &matrix.threads {
            let found = panel
                .iter()
                .find(|m| (m.subject, m.case.threads) == (subject, threads));
            cells.push(found.map_or("-".to_owned(), |m| millions(m.rate)));
            let batch = found.and_then(|m| m.mean_batch);
            cells.extend(combines.then(|| batch.map_or(String::new(), |b| format!("{b:.2}"))));
        }
        rows.push(cells);
    }
    table(&rows, &(1..rows[0].len()).collect_vec())
}

/// The median to three significant digits, and its spread.
fn millions(rate: Spread) -> String {
    let median = rate.median / 1e6;
    let decimals = (2.0 - median.log10().floor()).clamp(0.0, 6.0) as usize;
    let spread = 50.0 * (rate.max - rate.min) / rate.median;
    format!("{median:.decimals$} {:>4}", format!("±{spread:.0}%"))
}

fn recording(all: &[Measurement]) -> Option<String> {
    let pairs = all
        .iter()
        .filter_map(|m| Some((m.unrecorded(all)?, m)))
        .collect_vec();
    let case = pairs.first()?.0.case;
    let mut rows = vec![row!["ns an operation", "plain", "recorded", "cost"]];
    rows.extend(pairs.iter().map(|&(plain, recorded)| {
        let [before, after] = [plain, recorded].map(|m| m.nanos().round());
        row![
            plain.subject,
            grouped(before as u64),
            grouped(after as u64),
            format!("{:+}", after - before)
        ]
    }));
    let (title, threads) = (title(case), counted(case.threads as u64, "thread"));
    let table = table(&rows, &[1, 2, 3]);
    Some(format!(
        "The cost of recording: {title}, {threads}\n{table}"
    ))
}
