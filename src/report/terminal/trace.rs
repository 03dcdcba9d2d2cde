//! The steps of an explored execution, a row a step and a column a thread.
//!
//! A row has text in one column only. So where the columns do not fit side by side they move closer
//! and a step runs on into its neighbour's, which keeps its text in one piece.

use anstyle::Style;
use itertools::Itertools;
use unicode_width::UnicodeWidthStr;

use super::line::{FAINT, Line, NORMAL, NOTABLE, STRONG, Terminal};
use crate::report::plain::{self, shorten, tame};
use crate::report::source::Source;
use crate::report::{TraceRow, TraceTable};
use crate::words::counted;

const PREEMPTED: &str = "── preempted ──";
/// A trace with more rows is folded, but for so many at its end.
const LONG: usize = 40;
const ENDING: usize = 3;
/// The space between columns that fit side by side.
const GUTTER: usize = 3;
/// How far a step inside an operation is indented.
const INDENT: usize = 2;
/// The least distance at which columns can still be told apart.
const MIN_PITCH: usize = 4;

struct Table {
    terminal: Terminal,
    /// Where each column starts.
    starts: Vec<usize>,
    lines: Vec<String>,
}

/// In a long trace, each run of minor steps by one thread becomes one row.
pub(super) fn folded(trace: &TraceTable, source: Source<'_>) -> TraceTable {
    let (mut rows, mut notes) = (trace.rows.clone(), trace.notes.clone());
    let foldable = if rows.len() > LONG {
        rows.len() - ENDING
    } else {
        0
    };
    for (index, row) in rows.iter_mut().enumerate() {
        row.text = row.words(source);
        row.minor &= index < foldable && !row.preempted;
    }
    let fold = |run: &[TraceRow]| match run {
        [_] | [_, _] => run.to_vec(),
        _ => vec![TraceRow {
            column: run[0].column,
            text: format!("… {}", counted(run.len() as u64, "step")),
            minor: true,
            ..TraceRow::default()
        }],
    };
    let runs = rows.chunk_by(|a, b| a.minor && b.minor && a.column == b.column);
    let rows = runs.flat_map(fold).collect_vec();
    if rows.len() < trace.rows.len() {
        notes.push("… stands for steps that conflict with none, or only repeat a line. The HTML page has them.".to_owned());
    }
    let columns = trace.columns.clone();
    TraceTable {
        columns,
        rows,
        notes,
    }
}

pub(super) fn render(terminal: Terminal, trace: &TraceTable) -> Vec<String> {
    let names = trace.columns.iter().map(|name| tame(name)).collect_vec();
    let mut widths = names.iter().map(|name| name.width()).collect_vec();
    for row in &trace.rows {
        let marker = if row.preempted { PREEMPTED } else { "" };
        let text = indent(row) + tame(&row.text).width();
        widths[row.column] = widths[row.column].max(text).max(marker.width());
    }
    let Some(starts) = starts(&widths, INDENT, terminal.width) else {
        return list(terminal, trace, &names);
    };
    let mut table = Table {
        terminal,
        starts,
        lines: Vec::new(),
    };
    table.head(&names);
    for row in &trace.rows {
        table.step(row.column, indent(row), style(row), &tame(&row.text));
        if row.preempted {
            table.step(row.column, 0, NOTABLE, PREEMPTED);
        }
    }
    table.lines
}

/// Where columns of these widths start, or `None` if there is no room for columns.
fn starts(widths: &[usize], margin: usize, limit: usize) -> Option<Vec<usize>> {
    let with_pitch = |pitch: usize| {
        let mut next = margin;
        let start = |width: &usize| {
            let start = next;
            next += pitch.min(width + GUTTER);
            start
        };
        widths.iter().map(start).collect_vec()
    };
    let whole = |starts: &Vec<usize>| starts.iter().zip(widths).all(|(s, w)| s + w <= limit);
    let widest = widths.iter().max()? + GUTTER;
    let unwrapped = (MIN_PITCH..=widest.min(limit))
        .rev()
        .map(with_pitch)
        .find(whole);
    unwrapped.or_else(|| {
        // Some step must wrap, so the last column gets half of the room.
        let room = limit.checked_sub(margin)? / 2;
        let pitch = room / widths.len().saturating_sub(1).max(1);
        (pitch >= MIN_PITCH && room >= PREEMPTED.width()).then(|| with_pitch(pitch))
    })
}

/// The steps with no columns, under the name of each thread as it takes over.
fn list(terminal: Terminal, trace: &TraceTable, names: &[String]) -> Vec<String> {
    let mut lines = Vec::new();
    for (index, row) in trace.rows.iter().enumerate() {
        if index == 0 || trace.rows[index - 1].column != row.column {
            lines.extend(terminal.paragraph(STRONG, &format!("{}:", names[row.column]), 0));
        }
        lines.extend(terminal.paragraph(style(row), &tame(&row.text), INDENT));
        if row.preempted {
            lines.extend(terminal.paragraph(NOTABLE, PREEMPTED, 0));
        }
    }
    lines
}

impl Table {
    /// The names: on one line if they fit, and else each on its own.
    fn head(&mut self, names: &[String]) {
        let ends = self.starts[1..].iter().map(|start| start - 1);
        let mut columns = self.starts.iter().zip(ends.chain([self.terminal.width]));
        let mut fit = names.iter().zip(&mut columns);
        let one_line = fit.all(|(name, (start, end))| start + name.width() <= end);
        let mut line = Line::new(self.terminal);
        for (column, name) in names.iter().enumerate() {
            let start = self.starts[column];
            if !one_line && column > 0 {
                self.lines.push(line.text);
                line = Line::new(self.terminal);
                self.guides(&mut line, 0..column);
            }
            line.put(start, STRONG, &shorten(name, self.terminal.width - start));
        }
        self.lines.push(line.text);
    }

    fn step(&mut self, column: usize, indent: usize, style: Style, text: &str) {
        let start = self.starts[column] + indent;
        for part in plain::wrap(text, self.terminal.width - start, INDENT) {
            let mut line = Line::new(self.terminal);
            self.guides(&mut line, 0..column);
            line.put(start, style, &part);
            self.guides(&mut line, column + 1..self.starts.len());
            self.lines.push(line.text);
        }
    }

    /// Marks those of the idle `columns` that the line has not run into.
    fn guides(&self, line: &mut Line, columns: std::ops::Range<usize>) {
        for &start in &self.starts[columns] {
            if line.width < start && start < self.terminal.width {
                line.put(start, FAINT, "┊");
            }
        }
    }
}

fn indent(row: &TraceRow) -> usize {
    if row.boundary { 0 } else { INDENT }
}

fn style(row: &TraceRow) -> Style {
    match (row.boundary, row.minor) {
        (true, _) => STRONG,
        (_, true) => FAINT,
        _ => NORMAL,
    }
}
