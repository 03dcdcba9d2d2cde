//! Where the bars of a timeline go, in the terminal and on the page.
//!
//! Time is not to scale. Each call and return gets a column, in order, and the columns are as close
//! as the labels allow. Bars overlap when their operations do; a thread that returns and calls at
//! one time does both in one column.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::source::Source;

/// A time, and a step that orders the calls and returns at that time.
type Moment = (i64, usize);

/// The last step of a time. Calls come first and returns last, since equal times are concurrent.
const LAST: usize = usize::MAX;

pub(super) struct Layout {
    /// In the order of their calls.
    pub bars: Vec<Bar>,
    /// The thread of each row, or `None` for a row that threads share.
    pub rows: Vec<Option<u32>>,
    /// The time at each column but the last, where pending operations end.
    pub times: Vec<i64>,
}

pub(super) struct Bar {
    pub position: usize,
    pub row: usize,
    /// The columns of the call and the return.
    pub from: usize,
    pub to: usize,
}

impl Layout {
    /// Lays out the operations at `positions`, a row a thread if there are at most `max_rows`.
    ///
    /// `steps` gives the places of operations in a witness. Ties are then broken as the witness
    /// breaks them, so that its points can be drawn in order.
    pub fn new(
        source: Source<'_>,
        positions: &[usize],
        steps: &FxHashMap<usize, usize>,
        max_rows: usize,
    ) -> Self {
        let mut positions = positions.to_vec();
        source.sort(&mut positions);
        let moments = moments(source, &positions, steps);
        let ends = moments.iter().flat_map(|&(call, ret)| [Some(call), ret]);
        let columns: Vec<Moment> = ends.flatten().sorted_unstable().dedup().collect();
        let column = |moment| columns.partition_point(|&earlier| earlier < moment);
        let bars = positions.iter().zip(moments);
        let mut layout = Layout {
            bars: bars
                .map(|(&position, (call, ret))| Bar {
                    position,
                    row: 0,
                    from: column(call),
                    to: ret.map_or(columns.len(), column),
                })
                .collect(),
            rows: Vec::new(),
            times: columns.iter().map(|&(time, _)| time).collect(),
        };
        let thread = |bar: &Bar| source.span(bar.position).thread;
        let threads: Vec<u32> = layout
            .bars
            .iter()
            .map(thread)
            .sorted_unstable()
            .dedup()
            .collect();
        if threads.len() <= max_rows && threads.iter().all(|&t| source.thread(t).is_some()) {
            for bar in &mut layout.bars {
                bar.row = threads.partition_point(|&other| other < thread(bar));
            }
            layout.rows = threads.into_iter().map(Some).collect();
        } else {
            layout.share_rows();
        }
        layout
    }

    /// Puts each bar in the first row that has room.
    fn share_rows(&mut self) {
        let mut ends: Vec<usize> = Vec::new();
        for bar in &mut self.bars {
            bar.row = ends.iter().take_while(|&&end| end >= bar.from).count();
            ends.resize(ends.len().max(bar.row + 1), 0);
            ends[bar.row] = bar.to;
        }
        self.rows = vec![None; ends.len()];
    }

    /// The offset of each column, with at least `gap(column)` after it and `length(bar)` for a bar.
    pub fn offsets(
        &self,
        gap: impl Fn(usize) -> usize,
        length: impl Fn(&Bar) -> usize,
    ) -> Vec<usize> {
        let ending = self.bars.iter().into_group_map_by(|bar| bar.to);
        let mut offsets = vec![0];
        for column in 1..=self.times.len() {
            let bars = ending.get(&column).into_iter().flatten();
            let needs = bars.map(|bar| offsets[bar.from] + length(bar));
            let offset = needs.fold(offsets[column - 1] + gap(column - 1), usize::max);
            offsets.push(offset);
        }
        offsets
    }
}

/// The moments of each operation's call and return. `positions` are in the order of their calls.
fn moments(
    source: Source<'_>,
    positions: &[usize],
    steps: &FxHashMap<usize, usize>,
) -> Vec<(Moment, Option<Moment>)> {
    let mut moments: Vec<(Moment, Option<Moment>)> = Vec::new();
    let mut latest = FxHashMap::default();
    for (index, &position) in positions.iter().enumerate() {
        let span = source.span(position);
        let mut call = (span.call, 0);
        if let Some(previous) = latest.insert(span.thread, index)
            && let (called, Some(returned)) = &mut moments[previous]
            && returned.0 == span.call
        {
            let chained = if called.0 == span.call { called.1 } else { 0 };
            call.1 = 1 + steps.get(&positions[previous]).unwrap_or(&chained);
            *returned = call;
        }
        moments.push((call, span.ret.map(|ret| (ret, LAST))));
    }
    moments
}
