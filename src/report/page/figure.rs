//! One timeline on the page, measured in characters of its monospaced font.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use crate::report::explanation::Explanation;
use crate::report::layout::{Bar, Layout};
use crate::report::plain::shorten;
use crate::report::source::Source;

/// With more threads than this, they share rows.
const MAX_ROWS: usize = 64;
/// The longest label in a bar.
const LABEL_WIDTH: usize = 48;
/// The room that a bar needs besides its label, that a column needs, and that a point needs.
const PADDING: usize = 3;
const GAP: usize = 2;
const POINT: usize = 2;

#[derive(Serialize)]
pub(super) struct Figure {
    pub id: &'static str,
    pub heading: &'static str,
    pub caption: String,
    /// Where a window lies in its history, as percentages: its start and its length.
    pub extent: Option<[f64; 2]>,
    /// The operation that the figure opens on.
    focus: Option<usize>,
    /// Left of this offset, not every operation is drawn.
    complete_from: usize,
    width: usize,
    rows: Vec<Row>,
    ticks: Vec<(usize, String)>,
}

#[derive(Serialize)]
struct Row {
    name: Option<String>,
    bars: Vec<Drawn>,
}

#[derive(Serialize)]
struct Drawn {
    position: usize,
    number: usize,
    label: String,
    class: String,
    left: usize,
    width: usize,
    /// The linearization point, from the bar's left edge.
    point: Option<f64>,
}

/// What all the figures of a page are drawn from.
pub(super) struct Painter<'a> {
    pub source: Source<'a>,
    pub reason: Option<&'a Explanation>,
    /// The place in the witness of each operation on the page.
    pub steps: &'a FxHashMap<usize, usize>,
}

impl Painter<'_> {
    /// Draws `positions`. No call is missing from `first` on, and `focus` is shown on opening.
    pub fn draw(&self, positions: &[usize], first: Option<usize>, focus: Option<usize>) -> Figure {
        let source = self.source;
        let layout = Layout::new(source, positions, self.steps, MAX_ROWS);
        let slots = self.slots(&layout);
        let label = |position| shorten(&source.action(position), LABEL_WIDTH);
        let offsets = layout.offsets(
            |column| GAP.max(slots.get(&column).map_or(0, |slot| slot.len() * POINT)),
            |bar| {
                let number = source.number(bar.position).to_string();
                number.len() + 1 + label(bar.position).width() + PADDING
            },
        );
        let mut points = FxHashMap::default();
        for (&column, slot) in &slots {
            let pitch = (offsets[column + 1] - offsets[column]) as f64 / slot.len() as f64;
            for (index, &position) in slot.iter().enumerate() {
                let offset = offsets[column] as f64 + pitch * (index as f64 + 0.5);
                points.insert(position, offset);
            }
        }
        let row = |thread: &Option<u32>| Row {
            name: thread.and_then(|thread| source.thread(thread)),
            bars: Vec::new(),
        };
        let mut rows = layout.rows.iter().map(row).collect_vec();
        for bar in &layout.bars {
            let (position, left) = (bar.position, offsets[bar.from]);
            let point = points.get(&position).map(|point| point - left as f64);
            rows[bar.row].bars.push(Drawn {
                position,
                number: source.number(position),
                label: label(position),
                class: self.class(position),
                left,
                width: offsets[bar.to] - left,
                point: point.map(|point| (point * 100.0).round() / 100.0),
            });
        }
        let first = layout.bars.iter().find(|bar| Some(bar.position) == first);
        Figure {
            id: "history",
            heading: "The history",
            caption: String::new(),
            extent: None,
            focus: focus.or(first.map(|bar| bar.position)),
            complete_from: first.map_or(0, |bar| offsets[bar.from]),
            width: offsets[layout.times.len()],
            rows,
            ticks: ticks(self.source, &layout.times, &offsets),
        }
    }

    /// The operations whose points lie just after each column, in the witness's order.
    ///
    /// Each point goes halfway between the earliest and the latest place that the order allows.
    fn slots(&self, layout: &Layout) -> FxHashMap<usize, Vec<usize>> {
        let step = |bar: &Bar| self.steps.get(&bar.position);
        let placed = layout.bars.iter().filter(|bar| step(bar).is_some());
        let placed = placed
            .sorted_by_cached_key(|bar| step(bar).map_or(-1, |&it| it as i64))
            .collect_vec();
        let mut latest = placed.iter().map(|bar| bar.to - 1).collect_vec();
        for index in (1..latest.len()).rev() {
            latest[index - 1] = latest[index - 1].min(latest[index]);
        }
        let mut slots: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        let mut earliest = 0;
        for (bar, latest) in placed.into_iter().zip(latest) {
            earliest = earliest.max(bar.from);
            let slot = slots.entry(earliest.midpoint(latest));
            slot.or_default().push(bar.position);
        }
        slots
    }

    fn class(&self, position: usize) -> String {
        let is = |test: fn(&Explanation, usize) -> bool| {
            self.reason.is_some_and(|reason| test(reason, position))
        };
        let classes = [
            (self.source.operations().writes(position), "writes"),
            (self.source.span(position).ret.is_none(), "pending"),
            (is(|reason, i| reason.culprit == Some(i)), "culprit"),
            (is(|reason, i| reason.cited.contains(&i)), "cited"),
        ];
        let held = classes.into_iter().filter(|(holds, _)| *holds);
        held.map(|(_, class)| class).join(" ")
    }
}

/// The times of as many columns as have room for theirs.
fn ticks(source: Source<'_>, times: &[i64], offsets: &[usize]) -> Vec<(usize, String)> {
    let mut free = 0;
    let tick = |(time, &offset): (&i64, &usize)| {
        let text = source.file.time(*time);
        (offset >= free).then(|| {
            free = offset + text.len() + 1;
            (offset, text)
        })
    };
    times.iter().zip(offsets).filter_map(tick).collect()
}
