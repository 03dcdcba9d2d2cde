//! A history of any model as a report refers to it: times, words and lines.

use super::plain;
use crate::formats::HistoryFile;
use crate::history::Operation;
use crate::models::Erased;

/// The longest that a thread's name is shown, in columns.
const NAME_WIDTH: usize = 40;
/// The longest that an operation is shown, in columns. Only those with strings get so long.
const ACTION_WIDTH: usize = 120;

#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub file: &'a HistoryFile,
    /// False where operations share a line or were never written, and so go by their positions.
    by_line: bool,
}

impl<'a> Source<'a> {
    pub fn new(file: &'a HistoryFile, saved: bool) -> Self {
        let len = file.history.operations().len();
        let apart = |i| file.line(i - 1) != file.line(i) || file.part(i - 1) != file.part(i);
        let by_line = saved && (1..len).all(apart);
        Source { file, by_line }
    }

    pub fn operations(&self) -> &'a dyn Erased {
        self.file.history.operations()
    }

    pub fn len(&self) -> usize {
        self.operations().len()
    }

    pub fn span(&self, position: usize) -> Operation<()> {
        self.operations().span(position)
    }

    /// What the operation did, such as "extract_min → 2".
    pub fn action(&self, position: usize) -> String {
        plain::shorten(&self.operations().action(position), ACTION_WIDTH)
    }

    /// The length of its words and its thread's name before they are shortened.
    pub fn bytes(&self, position: usize) -> usize {
        let thread = self.file.thread_name(self.span(position).thread);
        self.operations().action(position).len() + thread.map_or(0, |name| name.len())
    }

    /// Where the operation stands, its thread if it has one, and when it ran.
    pub fn facts(&self, position: usize) -> Vec<String> {
        let span = self.span(position);
        let call = self.file.time(span.call);
        let times = match span.ret {
            Some(ret) => format!("time {call} to {}", self.file.time(ret)),
            None => format!("time from {call}, pending"),
        };
        let start = [self.place(position)].into_iter();
        start
            .chain(self.thread(span.thread))
            .chain([times])
            .collect()
    }

    /// What [`Self::number`] counts.
    pub fn unit(&self) -> &'static str {
        if self.by_line { "line" } else { "position" }
    }

    /// The number by which a user finds the operation in the file.
    pub fn number(&self, position: usize) -> usize {
        if self.by_line {
            self.file.line(position)
        } else {
            position
        }
    }

    /// Where the operation stands, such as "line 5" or "line 5 of a.csv".
    pub fn place(&self, position: usize) -> String {
        let part = self.file.part(position).filter(|_| self.by_line);
        let part = part.map(|name| format!(" of {}", plain::tame(name)));
        format!(
            "{} {}{}",
            self.unit(),
            self.number(position),
            part.unwrap_or_default()
        )
    }

    /// Such as "thread 3" or "worker-a", or `None` where the format has no threads.
    pub fn thread(&self, thread: u32) -> Option<String> {
        let name = self.file.thread_name(thread)?;
        let noun = name.parse::<i128>().map_or("", |_| "thread ");
        Some(format!("{noun}{}", plain::shorten(&name, NAME_WIDTH)))
    }

    /// Sorts positions by call, and each thread's in its own order.
    pub fn sort(&self, positions: &mut [usize]) {
        positions.sort_by_cached_key(|&position| self.span(position).turn(position));
    }
}
