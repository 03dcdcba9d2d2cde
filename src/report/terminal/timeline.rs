//! The operations of a violation as bars, a row a thread.
//!
//! The bars hold the operations if that fits. If not they hold line numbers, with a list below, and
//! in a very narrow terminal the list stands alone.

use anstyle::Style;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use unicode_width::UnicodeWidthStr;

use super::line::{CULPRIT, FAINT, Line, NORMAL, NOTABLE, Terminal, no_command};
use crate::report::explanation::Explanation;
use crate::report::layout::{Bar, Layout};
use crate::report::plain::shorten;
use crate::report::source::Source;

/// The most operations that are drawn.
const MAX_OPERATIONS: usize = 12;

struct Timeline<'a> {
    terminal: Terminal,
    source: Source<'a>,
    reason: &'a Explanation,
    layout: Layout,
}

/// Blocks of lines: the caption, then the picture or the list or both.
pub(super) fn render(
    terminal: Terminal,
    source: Source<'_>,
    reason: &Explanation,
) -> Vec<Vec<String>> {
    let shown = reason.excerpt(MAX_OPERATIONS);
    let timeline = Timeline {
        terminal,
        source,
        reason,
        layout: Layout::new(source, &shown, &FxHashMap::default(), MAX_OPERATIONS),
    };
    let number = |position| source.number(position).to_string();
    let in_full = |position| format!(" {}: {} ", number(position), source.action(position));
    let blocks = match timeline.picture(in_full) {
        Some(picture) => vec![picture],
        None => (timeline.picture(number).into_iter())
            .chain([timeline.list()])
            .collect(),
    };
    let caption = terminal.paragraph(NORMAL, &reason.caption_for(shown.len()), 0);
    [caption].into_iter().chain(blocks).collect()
}

impl Timeline<'_> {
    /// The bars with `label` in them, if they fit.
    fn picture(&self, label: impl Fn(usize) -> String) -> Option<Vec<String>> {
        let (layout, terminal) = (&self.layout, self.terminal);
        let names = layout.rows.iter().map(|&thread| self.name(thread));
        let names = names.collect_vec();
        let margin = names.iter().map(|name| name.width()).max()?;
        let margin = if margin == 0 { 0 } else { margin + 2 };
        let length = |bar: &Bar| label(bar.position).width() + 1;
        let last = layout.bars.iter().map(|bar| bar.to).max()?;
        let offsets = [2, 1]
            .into_iter()
            .map(|gap| layout.offsets(|_| gap, length))
            .find(|offsets| margin + offsets[last] < terminal.width)?;

        let mut lines = Vec::new();
        for (row, name) in names.iter().enumerate() {
            let mut line = Line::new(terminal);
            line.put(0, NORMAL, name);
            let mut bars = layout.bars.iter().filter(|bar| bar.row == row).peekable();
            while let Some(bar) = bars.next() {
                let (from, to) = (margin + offsets[bar.from], margin + offsets[bar.to]);
                let [start, fill, end, joint] = self.strokes(bar.position);
                let start = if line.width > from { "" } else { start };
                let joined = bars.peek().is_some_and(|next| next.from == bar.to);
                let end = if joined { joint } else { end };
                let slack = to - from - length(bar);
                let (left, right) = (fill.repeat(slack / 2), fill.repeat(slack.div_ceil(2)));
                let text = format!("{start}{left}{}{right}{end}", label(bar.position));
                line.put(from, self.style(bar.position), &text);
            }
            lines.push(line.text);
        }
        let pending = layout.bars.iter().any(|bar| bar.to == layout.times.len());
        let key = format!(
            "(time runs right, not to scale; bars start with their {}{})",
            self.source.unit(),
            if pending { "; > never returned" } else { "" }
        );
        lines.extend(terminal.paragraph(FAINT, &key, 0));
        Some(lines)
    }

    /// The operations in the order of their calls, in columns if those fit.
    fn list(&self) -> Vec<String> {
        let source = self.source;
        let positions = self.layout.bars.iter().map(|bar| bar.position);
        let cells = |position| {
            let mut cells = source.facts(position);
            cells.insert(cells.len() - 1, source.action(position));
            cells
        };
        let rows = positions.map(|i| (self.style(i), cells(i))).collect_vec();
        let mut widths = [0; 4];
        for (column, cell) in rows.iter().flat_map(|row| row.1.iter().enumerate()) {
            widths[column] = widths[column].max(cell.width() + 2);
        }
        let fits = widths.iter().sum::<usize>() <= self.terminal.width.saturating_add(2);
        let mut lines = Vec::new();
        for (style, cells) in rows {
            if fits {
                let mut line = Line::new(self.terminal);
                for (column, cell) in cells.iter().enumerate() {
                    line.put(widths[..column].iter().sum(), style, cell);
                }
                lines.push(line.text);
            } else {
                lines.extend(self.terminal.paragraph(style, &cells.join(", "), 2));
            }
        }
        lines
    }

    fn name(&self, thread: Option<u32>) -> String {
        let name = thread.and_then(|thread| self.source.thread(thread));
        // The backslash takes a column, so it is added before the bars are laid out.
        shorten(
            &no_command(name.unwrap_or_default()),
            (self.terminal.width / 4).max(12),
        )
    }

    /// A bar's start, its filling, its end, and its end where the thread's next bar starts.
    fn strokes(&self, position: usize) -> [&'static str; 4] {
        if self.source.span(position).ret.is_none() {
            ["├", "╌", ">", ">"]
        } else if self.reason.culprit == Some(position) {
            ["╞", "═", "╡", "╪"]
        } else {
            ["├", "─", "┤", "┼"]
        }
    }

    fn style(&self, position: usize) -> Style {
        if self.reason.culprit == Some(position) {
            CULPRIT
        } else if self.reason.cited.contains(&position) {
            NOTABLE
        } else {
            NORMAL
        }
    }
}
