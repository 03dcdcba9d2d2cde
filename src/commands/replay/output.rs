//! What `replay` found, as text and as JSON.

use std::fmt::Write;

use itertools::Itertools;

use super::read_as::Summary;
use crate::check::{Checker, Finding, Violation};
use crate::commands::output::command_line;
use crate::commands::output::json::RankError;
use crate::harness::checked::{Checked, Judgement};
use crate::report::{Terminal, shorten, tame};
use crate::words::{counted, grouped, little_overlap};

#[derive(Default, serde::Serialize)]
pub(super) struct Row<'a> {
    file: &'a str,
    verdict: String,
    operations: usize,
    checker: &'static str,
    overlap: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rank_error: Option<RankError>,
    #[serde(skip_serializing_if = "Option::is_none")]
    read_as: Option<Summary<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness: Option<&'a [usize]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    failing_keys: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    undecided_keys: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    #[serde(flatten)]
    core: Option<Core<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub core_file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reproduce: Option<String>,
}

#[derive(serde::Serialize)]
struct Core<'a> {
    core: &'a [usize],
    minimal: bool,
}

pub(super) fn row<'a>(checked: &'a Checked, witness: bool) -> Row<'a> {
    let mut row = Row {
        file: &checked.title,
        verdict: checked.judgement().to_string(),
        operations: checked.operations(),
        checker: checker(checked),
        overlap: checked.overlap,
        rank_error: checked.ranks.as_ref().map(|it| RankError::of(&it.errors)),
        read_as: Summary::of(checked),
        reason: checked.evidence().reason(),
        message: undecided(checked),
        warnings: caveats(checked),
        ..Row::default()
    };
    if let Some(keys) = checked.evidence().failing_keys() {
        (row.failing_keys, row.undecided_keys) = (keys.failing, keys.undecided);
    }
    match checked.finding() {
        Some(Finding::Witness(order)) if witness => row.witness = Some(order),
        Some(&Finding::Violation(Violation::Core {
            positions: ref core,
            minimal,
        })) => row.core = Some(Core { core, minimal }),
        _ => {}
    }
    row
}

/// Rank errors are counted in one pass too.
fn checker(checked: &Checked) -> &'static str {
    (checked.outcome.as_ref())
        .map_or(Checker::Sweep, |it| it.checker)
        .name()
}

/// For a violation, how the file may have been meant so as to have none.
pub(super) fn hint(checked: &Checked) -> Option<String> {
    let Finding::Violation(violation) = checked.finding()? else {
        return None;
    };
    let (None, Violation::Stuck(stuck)) = (&checked.file.hint, violation) else {
        return checked.file.hint.clone();
    };
    let operations = checked.file.history.operations();
    let value = tame(&operations.better_start(stuck.operation, &checked.limits)?);
    Some(format!(
        "The history would be linearizable had it started from {value}. If it did, add --initial {}",
        command_line::quote(&value)
    ))
}

/// What the reader found odd, such as that there was nothing to check.
pub(crate) fn warnings(checked: &Checked) -> Vec<String> {
    let operations = checked.file.history.operations();
    let is_pending = |position| operations.span(position).ret.is_none();
    let unfinished = (operations.len() > 0 && (0..operations.len()).all(is_pending))
        .then_some("nothing finished: every operation is pending, so this verdict says nothing");
    let noted = checked.file.warnings.iter().map(String::as_str);
    let titled = |warning| format!("{}: {warning}", checked.title);
    noted.chain(unfinished).map(titled).collect()
}

/// The same, and that a pass means little if few operations overlapped.
pub(super) fn caveats(checked: &Checked) -> Vec<String> {
    let passed = checked.judgement().passes() && checked.operations() > 0;
    let overlap = checked.overlap.filter(|_| passed);
    let little = overlap.and_then(|share| little_overlap(share, "operations"));
    let mut caveats = warnings(checked);
    caveats.extend(little.map(|caveat| format!("{}: {caveat}", checked.title)));
    if let Some(left @ 1..) = checked.ranks.as_ref().map(|it| it.left).filter(|_| passed) {
        caveats.push(format!(
            "{}: {} never came out, which is no loss unless the history ends with a drain. If it does, add --assume drained",
            checked.title,
            counted(left, "key")
        ));
    }
    caveats
}

/// Which limit ran out, if one did. Only a file that was read to its end has an overlap.
fn undecided(checked: &Checked) -> Option<String> {
    let when = (checked.overlap).map_or(" while the file was being read", |_| "");
    Some(format!("{}{when}", checked.exhausted()?))
}

/// The verdict in one line, how the file was read in another, and under them a
/// violation's evidence or, if asked, the witness.
pub(super) fn text(checked: &Checked, witness: bool, to: Terminal) -> String {
    let mut heading = format!("{}: {}", tame(&checked.title), checked.judgement());
    if let Some(overlap) = checked.overlap {
        let operations = counted(checked.operations(), "operation");
        let (checker, percent) = (checker(checked), 100.0 * overlap);
        heading += &format!(" ({operations}, {checker}, {percent:.0}% overlap)");
    }
    heading.extend(undecided(checked).map(|why| format!(": {why}")));
    heading.extend(Summary::of(checked).map(|summary| format!("\n  {summary}")));
    match (checked.finding(), checked.evidence().ranks) {
        (Some(Finding::Witness(order)), _) if witness => with_witness(heading, checked, order),
        (Some(Finding::Violation(_)), _) => format!("{heading}\n\n{}", checked.evidence().text(to)),
        (None, Some(ranks)) => format!("{heading}\n{}", textwrap::fill(&ranks.summary(), to.width)),
        _ => heading,
    }
}

/// Adds the witness to `text` as a table, row by row, and as far as the limits allow.
fn with_witness(mut text: String, checked: &Checked, order: &[usize]) -> String {
    let Checked { file, limits, .. } = checked;
    let operations = file.history.operations();
    let thread = |position| {
        let name = file.thread_name(operations.span(position).thread);
        shorten(name.as_deref().unwrap_or("-"), 40)
    };
    let digits = |number: usize| number.to_string().len();
    let last_line = order.iter().map(|&position| file.line(position)).max();
    let steps = digits(order.len()).max("step".len());
    let lines = digits(last_line.unwrap_or(0)).max("line".len());
    let names = order.iter().unique_by(|&&i| operations.span(i).thread);
    let names = names.map(|&position| thread(position).chars().count());
    let threads = names.fold("thread".len(), usize::max);
    let _ = write!(
        text,
        "\n\n{:>steps$}  {:>lines$}  {:<threads$}  operation",
        "step", "line", "thread"
    );
    for (step, &position) in (1..).zip(order) {
        // A long row counts as several. The text is copied on its way out.
        if !limits.allow_pass(step.max(text.len() / 100)) || text.len() > limits.memory() / 4 {
            let rest = counted(order.len() + 1 - step, "more step");
            return text + &format!("\nA limit ran out before {rest} could be listed.");
        }
        let (line, thread) = (file.line(position), thread(position));
        let action = tame(&operations.action(position));
        let part = file.part(position).map(tame);
        let part = part.map_or(String::new(), |name| format!(" (in {name})"));
        let pending = (operations.span(position).ret).map_or(" (pending, took effect)", |_| "");
        let _ = write!(
            text,
            "\n{step:>steps$}  {line:>lines$}  {thread:<threads$}  {action}{pending}{part}"
        );
    }
    let left_out = operations.len() - order.len();
    if left_out > 0 {
        let pending = counted(left_out, "pending operation");
        text += &format!("\n{pending} took no effect.");
    }
    text
}

/// The warning, if some of `files`, each a name and its threads, look like parts of one history:
/// all of them if no two share a thread, or else those with one thread each, unless that is
/// always the same.
pub(super) fn split_history(files: &[(String, Vec<String>)]) -> Option<String> {
    let disjoint = files.iter().flat_map(|(_, threads)| threads).all_unique();
    let parts = files.iter().filter(|(_, threads)| match threads.len() {
        0 => false,
        1 => true,
        _ => disjoint,
    });
    if parts.clone().map(|(_, threads)| threads).all_equal() {
        return None;
    }
    let names = parts.map(|(name, _)| name.as_str()).collect_vec();
    let named = match names[..] {
        [first, second, _, ..] => format!("{first}, {second} and {} more", names.len() - 2),
        _ => names.join(" and "),
    };
    Some(format!(
        "{named} look like the threads of one history, but each was checked alone; to check them together, add --merge"
    ))
}

/// The line under several files' reports. `None` stands for a file with no verdict.
pub(super) fn summary(verdicts: &[Option<Judgement>]) -> String {
    let counts = verdicts.iter().counts();
    let count = |verdict| counts.get(&verdict);
    let parts = [
        count(Some(Judgement::Linearizable)).map(|n| format!("{} linearizable", grouped(n))),
        count(Some(Judgement::WithinBound)).map(|n| format!("{} within-bound", grouped(n))),
        count(Some(Judgement::Violation)).map(|n| counted(n, "violation")),
        count(Some(Judgement::Undecided)).map(|n| format!("{} undecided", grouped(n))),
        count(None).map(|n| counted(n, "error")),
    ];
    let files = counted(verdicts.len(), "file");
    format!("{files}: {}", parts.iter().flatten().join(", "))
}
