//! What an exploration has searched in full, and what to try next.

use crate::engine::search::Bound;
use crate::words::{counted, grouped};

#[derive(Clone, Debug, Default)]
pub(super) struct Coverage {
    /// The lowest bound to which a scenario was searched, if there is one without. It is `None` inside
    /// for one that was not searched in full even with no preemption.
    least: Option<Option<usize>>,
    scenarios: u64,
    /// How many of those were searched further, and the lowest bound among them.
    further: (u64, Option<usize>),
    /// Whether there are more scenarios, which were never drawn.
    pub has_more: bool,
}

fn bound(most: usize) -> Bound {
    Bound(Some(most).filter(|&it| it != usize::MAX))
}

impl Coverage {
    /// Counts in a scenario that has been `covered` so far.
    pub fn add(&mut self, covered: Option<usize>) {
        match self.least {
            Some(least) if covered == least => {}
            Some(least) if covered > least => {
                let (count, next) = self.further;
                self.further = (count + 1, next.or(covered).min(covered));
            }
            least => {
                (self.least, self.further) = (Some(covered), (self.scenarios, least.flatten()))
            }
        }
        self.scenarios += 1;
    }

    /// Whether there was no search, as when a schedule is replayed.
    pub fn is_empty(&self) -> bool {
        self.scenarios == 0
    }

    /// The largest bound to which every scenario was searched in full.
    pub fn bound(&self) -> Option<Bound> {
        self.least.flatten().filter(|_| !self.has_more).map(bound)
    }

    /// A sentence, for a search that did not reach its end.
    pub fn in_words(&self) -> String {
        let all = match (self.scenarios, self.has_more) {
            (1, false) => "the scenario".to_owned(),
            (count, false) => format!("all {} scenarios", grouped(count)),
            (count, true) => format!("the first {}", counted(count, "scenario")),
        };
        let (count, next) = (grouped(self.further.0), self.further.1.map(bound));
        let covered = match (self.least.flatten().map(bound), next) {
            (None, None) => return "It has searched no scenario in full.".to_owned(),
            (None, Some(next)) => format!("only {count} of the scenarios {}", next.in_words()),
            (Some(least), None) => format!("{all} {}", least.in_words()),
            (Some(least), Some(next)) => format!(
                "{all} {}, and {count} of them {}",
                least.in_words(),
                next.in_words()
            ),
        };
        format!("It has searched in full {covered}.")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_names_the_two_lowest_bounds_in_whatever_order_they_come() {
        for bounds in [[Some(1), Some(2), Some(9)], [Some(9), Some(2), Some(1)]] {
            let mut coverage = Coverage::default();
            bounds.into_iter().for_each(|it| coverage.add(it));
            assert_eq!(coverage.bound(), Some(Bound(Some(1))));
            let words = "all 3 scenarios up to 1 preemption, and 2 of them up to 2 preemptions";
            assert!(coverage.in_words().contains(words), "{coverage:?}");
            coverage.add(None);
            assert_eq!(coverage.bound(), None);
            assert!(
                coverage
                    .in_words()
                    .contains("only 3 of the scenarios up to 1")
            );
        }
    }
}
