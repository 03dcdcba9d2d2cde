//! The steps of an explored execution, in the paper's terms where the queue names them.

use std::panic::Location;

use super::example::Example;
use crate::End;
use crate::models::driver::Testable;
use crate::report::{TraceRow, TraceTable};
use crate::runtime::Step;
use crate::runtime::instrumented::{Access, Event};

/// A column for each worker, and one for the main thread if the failure shows only in its drain.
pub(super) fn table<O: Testable + ?Sized>(example: &Example<O>) -> TraceTable {
    let (execution, workers) = (&example.execution, example.workers());
    let named = execution
        .log
        .events
        .iter()
        .any(|(_, event)| matches!(event, Event::Step(..)));
    let preemptions: Vec<_> = execution.preemptions(workers).collect();
    let before_drain = example.scenario.0.requests().count();
    let with_drain = example.checked.operations() > before_drain;
    let mut rows: Vec<TraceRow> = Vec::new();
    for (index, &(column, event)) in execution.log.events.iter().enumerate() {
        if column == workers && (rows.is_empty() || !with_drain) {
            continue;
        }
        let mut push = |text, boundary| {
            rows.push(TraceRow {
                column,
                text,
                boundary,
                preempted: false,
            })
        };
        let preempted = preemptions.contains(&index);
        match event {
            Event::Call(position) => {
                push(O::words(&execution.operations[position].action).call, true)
            }
            Event::Return(position) => push(
                O::words(&execution.operations[position].action).result,
                true,
            ),
            Event::Step(step, key) => push(paper_step(step, key), false),
            // Where a thread is stopped in the middle of a named step, show how far it got.
            Event::Access(access, place) if !named || preempted => {
                push(raw_step(access, place), false)
            }
            Event::Blocked => push("waits".to_owned(), false),
            Event::Access(..) | Event::Finished | Event::Thawed => {}
        }
        if let Some(row) = rows
            .last_mut()
            .filter(|row| preempted && row.column == column)
        {
            row.preempted = true;
        }
    }
    let mut columns: Vec<_> = (0..workers)
        .map(|thread| format!("thread {thread}"))
        .collect();
    if rows.iter().any(|row| row.column == workers) {
        columns.push(format!("thread {workers} (drain)"));
    }
    TraceTable { columns, rows }
}

fn title(end: End) -> &'static str {
    match end {
        End::Min => "Min",
        End::Max => "Max",
    }
}

fn paper_step(step: Step, key: Option<i64>) -> String {
    let shown = key.map_or("nil".to_owned(), |key| key.to_string());
    match step {
        Step::BaseInsert(end) => format!("{}PQ.Insert({shown})", title(end)),
        Step::BaseExtract(end) => format!("{}PQ.ExtractMin → {shown}", title(end)),
        Step::BaseDelete(end, true) => format!("{}PQ.Delete({shown})", title(end)),
        Step::BaseDelete(end, false) => format!("{}PQ.Delete({shown}) misses", title(end)),
        Step::TestAndSet(true) => format!("TestAndSet({shown}) succeeds"),
        Step::TestAndSet(false) => format!("TestAndSet({shown}) fails"),
        Step::Link(end) => format!("SL-Insert({shown}, {})", title(end)),
        Step::Mark(end) => format!("SL-Extract({}) → {shown}", title(end)),
        Step::UpdateHead(end) => format!("SL-UpdateHead({})", title(end)),
        Step::Unlink(_, false) => "sets a second bit".to_owned(),
        Step::Unlink(_, true) if key.is_none() => "retires the dummy".to_owned(),
        Step::Unlink(_, true) => format!("retires node {shown}"),
        Step::Lock(end) => format!("locks the {end} end"),
        Step::Announce(end) => format!("joins C_{end}"),
        Step::Combine(end) => format!("combines for C_{end}"),
        Step::HandOver(end) => format!("hands over C_{end}"),
    }
}

fn raw_step(access: Access, place: &Location<'_>) -> String {
    // Addresses differ from run to run, and say nothing.
    let show = |bits: u64| match bits as i64 {
        0x1_0000_0000..0x1_0000_0000_0000 => "ptr".to_owned(),
        number => number.to_string(),
    };
    let what = match access {
        Access::Load(value) => format!("load → {}", show(value)),
        Access::Store(value) => format!("store {}", show(value)),
        Access::Swap(new, old) => format!("swap {} → {}", show(new), show(old)),
        Access::FetchAdd(amount, old) => format!("fetch_add {} → {}", show(amount), show(old)),
        Access::FetchOr(bits, old) => format!("fetch_or {} → {}", show(bits), show(old)),
        Access::CompareExchange(old, new, true) => format!("CAS {} to {}", show(old), show(new)),
        Access::CompareExchange(old, _, false) => format!("CAS from {} fails", show(old)),
        Access::Lock => "lock".to_owned(),
    };
    let file = place.file().rsplit(['/', '\\']).next().unwrap_or_default();
    format!("{what} ({file}:{})", place.line())
}
