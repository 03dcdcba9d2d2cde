//! `bench`: throughput of the uninstrumented queues and of the baselines.

pub(crate) mod matrix;
mod measure;
mod output;
mod plot;
mod sample;

use self::matrix::Matrix;
use self::measure::measure;
use crate::commands::output::save;
use crate::commands::process::interrupt;
use crate::commands::{CommandResult, Console, Status};

pub(crate) fn run(matrix: Matrix, console: &Console) -> CommandResult {
    let matrix = &matrix.settled()?;
    if cfg!(debug_assertions) {
        console.warn("this is a debug build; measure with --release");
    }
    let (cases, limits, mut all) = (matrix.cases(), interrupt::limits(), Vec::new());
    let bar = console.progress("bench", cases.len());
    for case in cases {
        bar.set_message(case.mix.name());
        let measured = measure(matrix, case, &limits);
        for mut it in measured.map_err(|error| format!("cannot start a thread: {error}"))? {
            it.recording_ns = it.unrecorded(&all).map(|plain| it.nanos() - plain.nanos());
            console.row(&it);
            all.push(it);
        }
        bar.inc(1);
    }
    bar.finish_and_clear();
    console.text(output::text(matrix, &all));
    if limits.poll(0).is_err() {
        console
            .warn("interrupted: only the cases that were finished are shown, and none is plotted");
        return Ok(Status::Undecided);
    }
    if let Some(path) = &matrix.svg {
        save::text(path, &plot::svg(matrix, &all)?)?;
    }
    Ok(Status::Passed)
}
