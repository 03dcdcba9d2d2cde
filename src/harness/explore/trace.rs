//! The steps of an explored execution, in the paper's terms where the queue names them.

use super::example::Example;
use crate::End;
use crate::engine::{Abort, Access, Event, Failure, Log, Place};
use crate::report::{TraceRow, TraceTable};
use crate::runtime::PaperStep;

/// A column for each worker, and one for the main thread if the failure shows only in its drain.
pub(super) fn table(example: &Example) -> TraceTable {
    let (execution, workers) = (&example.execution, example.workers());
    let named = execution
        .log
        .events
        .iter()
        .any(|(_, event)| matches!(event, Event::Step(..)));
    let preemptions: Vec<_> = execution.preemptions(workers).collect();
    let before_drain = example.scenario.0.requests().count();
    let with_drain = example.checked.operations() > before_drain;
    let log = &execution.log;
    let on_node = |verb, address| {
        format!(
            "{verb} {}",
            node_name(log, address).unwrap_or("a node".to_owned())
        )
    };
    // What went wrong after a wrong result is left out.
    let abort = log
        .abort
        .as_ref()
        .filter(|_| example.checked.failure.is_some());
    let last_return = (log.events.iter()).rposition(|it| matches!(it.1, Event::Return(_)));
    let shown = match last_return {
        Some(last) if log.abort.is_some() && abort.is_none() => last + 1,
        _ => log.events.len(),
    };
    let mut rows: Vec<TraceRow> = Vec::new();
    for (index, &(column, event)) in log.events[..shown].iter().enumerate() {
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
            Event::Call(position) => push(execution.operations[position].action.words().call, true),
            Event::Return(position) => {
                push(execution.operations[position].action.words().result, true)
            }
            Event::Step(step, key) => push(paper_step(step, key), false),
            // Where a thread is stopped in the middle of a named step, show how far it got.
            Event::Access(access, place) if !named || preempted => {
                push(at(raw_step(access, log, named), place), false)
            }
            Event::Node(verb, address, place) if !named => {
                push(at(on_node(verb, address), place), false)
            }
            Event::Remark(text, place) => push(at(text.to_owned(), place), false),
            Event::Blocked
                if matches!(log.events[..index], [.., (_, Event::Remark("spins", _))]) => {}
            Event::Blocked => push("waits".to_owned(), false),
            Event::Access(..) | Event::Node(..) | Event::Finished => {}
        }
        if let Some(row) = rows
            .last_mut()
            .filter(|row| preempted && row.column == column)
        {
            row.preempted = true;
        }
    }
    // The act that ended the execution may have had no event of its own.
    if let Some((
        _,
        Abort::Failure(
            Failure::DataRace(Some(conflict))
            | Failure::UseAfterReclaim(conflict)
            | Failure::DoubleRetire(conflict),
        ),
    )) = abort.filter(|_| !named)
    {
        let (act, cell) = (conflict.later, || format!("{} a cell", conflict.later.verb));
        rows.push(TraceRow {
            column: act.thread,
            text: at(
                conflict.node.map_or_else(cell, |it| on_node(act.verb, it)),
                act.place,
            ),
            boundary: false,
            preempted: false,
        });
    }
    if let Some((_, Abort::Failure(Failure::Crash(act)))) = abort {
        rows.push(TraceRow {
            column: act.thread,
            text: at(act.verb.to_owned(), act.place),
            boundary: false,
            preempted: false,
        });
    }
    let mut columns: Vec<_> = (0..workers)
        .map(|thread| format!("thread {thread}"))
        .collect();
    if rows.iter().any(|row| row.column == workers) {
        columns.push(format!("thread {workers} (drain)"));
    }
    TraceTable { columns, rows }
}

/// The last few steps in `log`, after a colon and a line each.
pub(super) fn last_steps(log: &Log, workers: usize) -> Option<String> {
    const SHOWN: usize = 8;
    let line = |&(thread, event): &(usize, Event)| {
        let Event::Access(access, place) = event else {
            return None;
        };
        let who = match thread < workers {
            true => format!("thread {thread}"),
            false => "the main thread".to_owned(),
        };
        Some(format!(
            "\n  {who}: {}",
            at(raw_step(access, log, false), place)
        ))
    };
    let lines = log.events.iter().rev().filter_map(line).take(SHOWN);
    Some(format!(":{}", lines.reduce(|later, line| line + &later)?))
}

fn title(end: End) -> &'static str {
    match end {
        End::Min => "Min",
        End::Max => "Max",
    }
}

fn paper_step(step: PaperStep, key: Option<i64>) -> String {
    let shown = key.map_or("nil".to_owned(), |key| key.to_string());
    match step {
        PaperStep::NewItem => unreachable!("it is not logged"),
        PaperStep::BaseInsert(end) => format!("{}PQ.Insert({shown})", title(end)),
        PaperStep::BaseExtract(end) => format!("{}PQ.ExtractMin → {shown}", title(end)),
        PaperStep::BaseDelete(end, true) => format!("{}PQ.Delete({shown})", title(end)),
        PaperStep::BaseDelete(end, false) => format!("{}PQ.Delete({shown}) misses", title(end)),
        PaperStep::TestAndSet(true) => format!("TestAndSet({shown}) succeeds"),
        PaperStep::TestAndSet(false) => format!("TestAndSet({shown}) fails"),
        PaperStep::Link(end) => format!("SL-Insert({shown}, {})", title(end)),
        PaperStep::Mark(end) => format!("SL-Extract({}) → {shown}", title(end)),
        PaperStep::UpdateHead(end) => format!("SL-UpdateHead({})", title(end)),
        PaperStep::Unlink(_, false) => "sets a second bit".to_owned(),
        PaperStep::Unlink(_, true) | PaperStep::Retire if key.is_none() => {
            "retires the dummy".to_owned()
        }
        PaperStep::LinkAbove(end, level) => format!("links {shown} at level {level} of L_{end}"),
        PaperStep::Cut(end) => format!("cuts {shown} out of L_{end}"),
        PaperStep::Unlink(_, true) | PaperStep::Retire => format!("retires node {shown}"),
        PaperStep::Lock(end) => format!("locks the {end} end"),
        PaperStep::Announce(end) => format!("joins C_{end}"),
        PaperStep::Combine(end) => format!("combines for C_{end}"),
        PaperStep::HandOver(end) => format!("hands over C_{end}"),
    }
}

/// Nodes go by letters, in order of allocation, so that none is taken for a key.
pub(super) fn node_name(log: &Log, address: usize) -> Option<String> {
    let number = log.nodes.iter().rposition(|node| node.contains(&address))?;
    let letter = char::from(b'A' + (number % 26) as u8);
    Some(match number / 26 {
        0 => format!("node {letter}"),
        more => format!("node {letter}{}", more + 1),
    })
}

fn raw_step(access: Access, log: &Log, named: bool) -> String {
    // Addresses differ from run to run, and say nothing.
    let show = |bits: u64| {
        let node = log
            .nodes
            .iter()
            .rfind(|node| node.contains(&(bits as usize)));
        match (
            node.zip(node_name(log, bits as usize)).filter(|_| !named),
            bits as i64,
        ) {
            (Some((node, name)), _) if node.start as u64 == bits => name,
            (Some((node, name)), _) => format!("{name}+{}", bits - node.start as u64),
            (None, 0x1_0000_0000..0x1_0000_0000_0000) => "ptr".to_owned(),
            (None, number) => number.to_string(),
        }
    };
    match access {
        Access::Load(value) => format!("load → {}", show(value)),
        Access::Store(value) => format!("store {}", show(value)),
        Access::Update(name, operand, old) => format!("{name} {} → {}", show(operand), show(old)),
        Access::CompareExchange(old, new, true) => format!("CAS {} to {}", show(old), show(new)),
        Access::CompareExchange(old, _, false) => format!("CAS from {} fails", show(old)),
        Access::Named(name) => name.to_owned(),
    }
}

fn at(what: String, place: Place) -> String {
    // A destructor cannot tell its caller, and our own line would only mislead.
    if place.file().ends_with("drop_in/sync/arc.rs") {
        return what;
    }
    let file = place.file().rsplit(['/', '\\']).next().unwrap_or_default();
    format!("{what} ({file}:{})", place.line())
}
