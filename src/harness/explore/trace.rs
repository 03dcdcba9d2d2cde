//! The steps of an explored execution, in the paper's terms where the queue names them.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::conflicts::{self, Part};
use super::example::Example;
use crate::engine::{Abort, Access, Act, Conflict, Event, Failure, Log, Place};
use crate::report::{TraceRow, TraceTable};
use crate::runtime::PaperStep;

/// The operations of a longer drain may be folded too.
const LONG_DRAIN: usize = 12;

/// A column for each worker, and one for the setup thread if the failure shows only in its drain.
pub(super) fn table(example: &Example) -> TraceTable {
    let (execution, workers) = (&example.execution, example.workers());
    let log = &execution.log;
    let named = log
        .events
        .iter()
        .any(|(_, event)| matches!(event, Event::Step(..)));
    let preemptions: Vec<_> = execution.preemptions(workers).collect();
    let before_drain = example.scenario.0.requests().count();
    let with_drain = example.checked.operations() > before_drain;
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
    let parts = conflicts::parts(execution);
    let vital = vital_steps(log, &parts);
    let failing_node = match abort.map(|it| &it.1) {
        Some(Abort::Failure(failure)) => failure.node(),
        _ => None,
    };
    // The first letters go to the words whose steps are never folded.
    let marked = |all| {
        (parts.iter().zip(&vital)).filter_map(move |(it, &vital)| it.word.filter(|_| vital || all))
    };
    let letters: FxHashMap<_, _> = marked(false)
        .chain(marked(true))
        .unique()
        .zip(0..)
        .collect();
    let mut rows = Vec::<TraceRow>::new();
    for (index, &(column, event)) in log.events[..shown].iter().enumerate() {
        if column == workers && (rows.is_empty() || !with_drain) {
            continue;
        }
        let (part, preempted) = (parts[index], preemptions.contains(&index));
        let mut push = |text, minor| {
            rows.push(TraceRow {
                minor,
                ..row(column, text)
            })
        };
        match event {
            Event::Call(position) | Event::Return(position) => {
                let (words, is_call) = (
                    execution.operations[position].action.words(),
                    event == Event::Call(position),
                );
                rows.push(TraceRow {
                    boundary: true,
                    operation: Some(position)
                        .filter(|&it| is_call && it < example.checked.operations()),
                    minor: column == workers
                        && execution.operations.len() > before_drain + LONG_DRAIN,
                    ..row(column, if is_call { words.call } else { words.result })
                });
            }
            Event::Step(step, key) => push(paper_step(step, key), column == workers),
            // Where a thread is stopped in the middle of a named step, show how far it got.
            Event::Access(access, place, on) if !named || preempted || on.stale => {
                let mut text = at(raw_step(access, log, named), place);
                text.extend(on.order.map(|order| format!(" {order:?}")));
                if let Some(word) = part.word.filter(|_| !named) {
                    text = format!("[{}] {text}", letter(letters[&word], b'a'));
                }
                if let Some((by, Event::Access(write, place, _))) =
                    part.missed.map(|it| log.events[it])
                {
                    let write = at(raw_step(write, log, named), place);
                    text += &format!(", stale: it misses thread {by}'s {write}");
                }
                push(text, !vital[index] && !preempted);
            }
            Event::Fence(order, place) => {
                push(format!("{} {order:?}", at("fence".into(), place)), true)
            }
            Event::Node(verb, address, place) if !named => {
                let text = format!("{verb} {}", node(log, address));
                push(at(text, place), Some(address) != failing_node)
            }
            Event::Remark(text, place) => push(at(text.to_owned(), place), false),
            Event::Blocked
                if matches!(log.events[..index], [.., (_, Event::Remark("spins", _))]) => {}
            Event::Blocked => push("waits".to_owned(), false),
            Event::Access(..) | Event::Node(..) | Event::Finished => {}
        }
        if let Some(row) = rows.last_mut() {
            row.preempted |= preempted && row.column == column;
        }
    }
    // The act that ended the execution may have had no event of its own.
    if let Some((_, Abort::Failure(failure))) = abort {
        let mut push = |act: Act, text| rows.push(row(act.thread, at(text, act.place)));
        match *failure {
            Failure::Crash(act) => push(act, act.verb.to_owned()),
            Failure::DataRace(Some(it))
            | Failure::UseAfterReclaim(it)
            | Failure::DoubleRetire(it)
                if !named =>
            {
                let text = format!("{} {}", it.later.verb, object(log, &it));
                push(it.later, text);
            }
            _ => {}
        }
    }
    let mut columns: Vec<_> = (0..workers)
        .map(|thread| format!("thread {thread}"))
        .collect();
    if rows.iter().any(|row| row.column == workers) {
        columns.push(format!("thread {workers} (drain)"));
    }
    let mut notes = Vec::new();
    if !letters.is_empty() && !named {
        notes.push("Steps with the same [letter] conflict: they use one word during operations that overlap, and one of them writes it.".to_owned());
    }
    if with_drain || !example.scenario.0.initial.is_empty() {
        notes.push(format!("Thread {workers} is the setup thread. It makes the initial requests before the others start, and the drain after they end."));
    }
    TraceTable {
        columns,
        rows,
        notes,
    }
}

/// Whether each event is one to show even in a long trace: a stale load, or a step that conflicts. Of
/// those that an operation takes in a loop, only the first and the last are.
fn vital_steps(log: &Log, parts: &[Part]) -> Vec<bool> {
    let mut ends = FxHashMap::default();
    let mut vital: Vec<_> = parts.iter().map(|it| it.missed.is_some()).collect();
    for (index, (part, event)) in parts.iter().zip(&log.events).enumerate() {
        if let (Some(_), (_, Event::Access(_, place, _))) = (part.word, event) {
            let site = (part.operation, place.file(), place.line());
            ends.entry(site).or_insert([index; 2])[1] = index;
        }
    }
    ends.values().flatten().for_each(|&it| vital[it] = true);
    vital
}

fn row(column: usize, text: String) -> TraceRow {
    TraceRow {
        column,
        text,
        ..TraceRow::default()
    }
}

/// The letters from `first` on, and then the same with a number.
fn letter(number: usize, first: u8) -> String {
    let letter = char::from(first + (number % 26) as u8);
    match number / 26 {
        0 => letter.to_string(),
        more => format!("{letter}{}", more + 1),
    }
}

pub(super) fn thread_name(thread: usize, workers: usize) -> String {
    match thread < workers {
        true => format!("thread {thread}"),
        false => "the setup thread".to_owned(),
    }
}

pub(super) fn node(log: &Log, address: usize) -> String {
    node_name(log, address).unwrap_or("a node".to_owned())
}

/// What the two acts are done to.
pub(super) fn object(log: &Log, conflict: &Conflict) -> String {
    match (conflict.node, conflict.later.place) {
        (Some(address), _) => node(log, address),
        (None, Place::Rust(_)) => "a cell".to_owned(),
        (None, Place::Foreign(_)) => "a variable".to_owned(),
    }
}

/// The last few steps in `log`, after a colon and a line each.
pub(super) fn last_steps(log: &Log, workers: usize) -> Option<String> {
    const SHOWN: usize = 8;
    let line = |&(thread, event): &(usize, Event)| {
        let Event::Access(access, place, _) = event else {
            return None;
        };
        let step = at(raw_step(access, log, false), place);
        Some(format!("\n  {}: {step}", thread_name(thread, workers)))
    };
    let lines = log.events.iter().rev().filter_map(line).take(SHOWN);
    Some(format!(":{}", lines.reduce(|later, line| line + &later)?))
}

fn paper_step(step: PaperStep, key: Option<i64>) -> String {
    let shown = key.map_or("nil".to_owned(), |key| key.to_string());
    match step {
        PaperStep::NewItem => unreachable!("it is not logged"),
        PaperStep::BaseInsert(end) => format!("{end:?}PQ.Insert({shown})"),
        PaperStep::BaseExtract(end) => format!("{end:?}PQ.ExtractMin → {shown}"),
        PaperStep::BaseDelete(end, true) => format!("{end:?}PQ.Delete({shown})"),
        PaperStep::BaseDelete(end, false) => format!("{end:?}PQ.Delete({shown}) misses"),
        PaperStep::TestAndSet(true) => format!("TestAndSet({shown}) succeeds"),
        PaperStep::TestAndSet(false) => format!("TestAndSet({shown}) fails"),
        PaperStep::Link(end) => format!("SL-Insert({shown}, {end:?})"),
        PaperStep::Mark(end) => format!("SL-Extract({end:?}) → {shown}"),
        PaperStep::UpdateHead(end) => format!("SL-UpdateHead({end:?})"),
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
fn node_name(log: &Log, address: usize) -> Option<String> {
    let number = log.nodes.iter().rposition(|node| node.contains(&address))?;
    Some(format!("node {}", letter(number, b'A')))
}

fn raw_step(access: Access, log: &Log, named: bool) -> String {
    // Addresses differ from run to run, and say nothing.
    let show = |bits: u64| {
        let address = bits as usize;
        let node = log.nodes.iter().rfind(|node| node.contains(&address));
        let node = node.zip(node_name(log, address)).filter(|_| !named);
        match (node, bits as i64) {
            (Some((node, name)), _) if node.start as u64 == bits => name,
            (Some((node, name)), _) => format!("{name}+{}", bits - node.start as u64),
            (None, 0x1_0000_0000..0x1_0000_0000_0000) => "ptr".to_owned(),
            (None, number) => number.to_string(),
        }
    };
    let show = |bits| match log.wide_values.get(&bits) {
        Some(&[low, high]) => format!("({}, {})", show(low), show(high)),
        None => show(bits),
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
    let dependency = match place {
        Place::Foreign(line) => line.dependency.map(|it| format!("{it}/")),
        Place::Rust(_) => None,
    };
    format!(
        "{what} ({}{file}:{})",
        dependency.unwrap_or_default(),
        place.line()
    )
}
