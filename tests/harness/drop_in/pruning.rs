//! A search with no bound is pruned, and that hides nothing in a queue that shares more than it shows.

use std::sync::atomic::{AtomicU64 as Unseen, Ordering::SeqCst};

use depq_check::drop_in::sync::Mutex;
use depq_check::drop_in::sync::atomic::AtomicU64;
use depq_check::harness::{Explore, Kind, Scenario, Subject};

use super::{BOTH_ENDS, THREE};
use crate::{Guarded, Sorted};

/// Notes, unseen, the order of steps that commute. It fails if one thread takes all of its own
/// between two of the other's.
#[derive(Default)]
struct Eavesdrops {
    steps: [AtomicU64; 2],
    tickets: Unseen,
    order: Unseen,
    keys: Mutex<Vec<i64>>,
}

impl Guarded for Eavesdrops {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let own = self.tickets.fetch_add(1, SeqCst) % 2;
        for _ in 0..3 {
            self.steps[own as usize].fetch_add(1, SeqCst);
            self.order.store(self.order.load(SeqCst) << 1 | own, SeqCst);
        }
        assert_ne!(self.order.load(SeqCst), 0b011100);
        self.keys.with(use_keys)
    }
}

fn unbounded<G: Guarded>() -> Explore {
    Explore::new(Subject::new("mine", Sorted::<G>::default)).preemptions(None)
}

#[test]
fn unseen_sharing_hides_a_failure_only_from_those_who_vouch_that_there_is_none() {
    let scenario = Scenario::new(&[], BOTH_ENDS).unwrap();
    let kind = |explore: Explore| explore.run(&scenario).unwrap().kind();
    assert_eq!(kind(unbounded::<Eavesdrops>()), Some(Kind::Panic));
    assert_eq!(kind(unbounded::<Eavesdrops>().prune(true)), None);
}

/// Takes so many steps that only a pruned search of three threads ends.
#[derive(Default)]
struct Slow([AtomicU64; 8], Mutex<Vec<i64>>);

impl Guarded for Slow {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        self.0.iter().for_each(|word| _ = word.load(SeqCst));
        self.1.with(use_keys)
    }
}

#[test]
fn a_search_with_no_bound_ends_and_says_what_it_rests_on() {
    let report = unbounded::<Slow>()
        .run(&Scenario::new(&[], THREE).unwrap())
        .unwrap();
    assert!(report.complete(), "{report}");
    assert!(
        report.to_string().contains("if the threads share nothing"),
        "{report}"
    );
}
