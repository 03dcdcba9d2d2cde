//! Checks a file again under each other plausible reading, and says so if the verdict changes.

use std::time::Duration;

use crate::check::{Checker, Limits};
use crate::formats::{HistoryFile, Unread};
use crate::harness::checked::{Checked, Judgement};
use crate::history::assumption::{Assumed, Assumption};

/// Another reading may be far harder to check, so it gets this long beyond twice the first's time.
const GRACE: Duration = Duration::from_secs(2);
/// About what the first reading holds for each operation meanwhile.
const BYTES_PER_OPERATION: usize = 64;

/// Turns the doubts of a file that `took` so long into warnings. `read` reads it under one more
/// assumption, or gives `None` if it can be read only once.
pub(super) fn weigh_doubts(
    checked: &mut Checked,
    took: Duration,
    read: impl Fn(Assumption, &Limits) -> Option<Result<HistoryFile, Unread>>,
) {
    let (first, mut told) = (checked.judgement(), Assumed::default());
    for doubt in std::mem::take(&mut checked.file.doubts) {
        let matters = first == Judgement::Violation || first.passes() && doubt.is_strong;
        if !matters || told.has(doubt.taken) {
            continue;
        }
        let limits = checked
            .limits
            .less(BYTES_PER_OPERATION * checked.operations());
        let limits = limits.timeout(2 * took + GRACE).start();
        let second = match read(doubt.other, &limits) {
            Some(Ok(file)) => Checked {
                relaxed: checked.relaxed,
                ..Checked::new("", file)
            }
            .check(Checker::Auto, &limits)
            .map_or(Judgement::Undecided, |it| it.judgement()),
            Some(Err(Unread::Refused(_))) => {
                let warning = doubt.is_strong.then_some(doubt.seen);
                checked.file.warnings.extend(warning);
                continue;
            }
            None | Some(Err(Unread::Exhausted(_))) => Judgement::Undecided,
        };
        let (seen, meaning, other) = (&doubt.seen, doubt.other.meaning(), doubt.other.name());
        let finding = match second {
            _ if second == first => continue,
            Judgement::Undecided => format!("{}, which was not checked", doubt.untried()),
            _ => format!(
                "the file has two readings with different verdicts: {seen}. That gives `{first}`, but the verdict is `{second}` if {meaning}"
            ),
        };
        let taken = doubt.taken.name();
        checked.file.warnings.push(format!(
            "{finding}. To settle it, add --assume {taken} or --assume {other}"
        ));
        if second.passes() {
            let hint = format!("The history is {second} if {meaning}. If so, add --assume {other}");
            checked.file.hint.get_or_insert(hint);
        }
        told = told.with(doubt.taken);
    }
}
