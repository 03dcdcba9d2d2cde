//! The results of `bench`, as tables, as JSON and as a plot.

mod plot;

use itertools::Itertools;
use serde_json::json;

pub(crate) use plot::svg;

use super::table::{row, table};
use crate::suite::bench::{Case, Measurement, Plan, Spread};
use crate::words::{counted, grouped};

/// One table for each workload and size, then the cost of recording, then how to read them.
pub(crate) fn text(plan: &Plan, all: &[Measurement]) -> String {
    let legend = format!(
        "Millions of operations a second, all threads together: the median of {}, ± half their\n\
         range. \"batch\" is the mean number of extracts that a combiner served at a time.\n\
         The generic queues include Delete. `generic` has one thread at each end, so two at most.",
        counted(plan.samples as u64, "sample"),
    );
    let tables = panels(all)
        .into_iter()
        .map(|panel| throughput(plan, &panel));
    tables.chain(recording(all)).chain([legend]).join("\n\n")
}

/// One of `all` as a JSON object.
pub(crate) fn json(measurement: &Measurement, all: &[Measurement]) -> serde_json::Value {
    let (case, rate) = (measurement.case, measurement.rate);
    json!({
        "subject": measurement.subject,
        "workload": case.mix.name(),
        "size": case.size,
        "threads": case.threads,
        "recorded": case.recorded,
        "ops_per_second": {"min": rate.min, "median": rate.median, "max": rate.max},
        "mean_batch": measurement.mean_batch,
        "recording_ns": unrecorded(measurement, all).map(|plain| nanos(measurement) - nanos(plain)),
    })
}

/// The unrecorded measurements, by workload and size.
fn panels(all: &[Measurement]) -> Vec<Vec<&Measurement>> {
    let plain = all.iter().filter(|m| !m.case.recorded);
    let groups = plain.chunk_by(|m| (m.case.mix, m.case.size));
    groups
        .into_iter()
        .map(|(_, group)| group.collect())
        .collect()
}

fn title(case: Case) -> String {
    format!("{}, {}", case.mix.name(), counted(case.size as u64, "key"))
}

fn throughput(plan: &Plan, panel: &[&Measurement]) -> String {
    let combines = panel.iter().any(|m| m.mean_batch.is_some());
    let mut heading = row![title(panel[0].case)];
    for &threads in &plan.threads {
        heading.push(counted(threads as u64, "thread"));
        heading.extend(combines.then(|| "batch".to_owned()));
    }
    let mut rows = vec![heading];
    for subject in panel.iter().map(|m| m.subject).unique() {
        let mut cells = row![subject];
        for &threads in &plan.threads {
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
        .filter_map(|m| Some((unrecorded(m, all)?, m)))
        .collect_vec();
    let case = pairs.first()?.0.case;
    let mut rows = vec![row!["ns an operation", "plain", "recorded", "cost"]];
    rows.extend(pairs.iter().map(|&(plain, recorded)| {
        let [before, after] = [plain, recorded].map(|m| nanos(m).round());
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

/// The counterpart of a recorded measurement.
fn unrecorded<'a>(recorded: &Measurement, all: &'a [Measurement]) -> Option<&'a Measurement> {
    let case = Case {
        recorded: false,
        ..recorded.case
    };
    let found = all
        .iter()
        .find(|m| m.subject == recorded.subject && m.case == case);
    found.filter(|_| recorded.case.recorded)
}

/// How long an operation takes the thread that calls it.
fn nanos(measurement: &Measurement) -> f64 {
    1e9 * measurement.case.threads as f64 / measurement.rate.median
}
