//! Under concurrent use each key comes out once, is dropped once, and is dropped in good time.

use std::sync::Arc;
use std::{iter, thread};

use depq_check::End;
use depq_check::queue::SkipListDepq;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::census::{Census, Counted};
use crate::queues::{Queue, test_queues};

const THREADS: u64 = 4;

test_queues!(all: keys_come_out_once_and_are_dropped_once);
test_queues!(all: live_keys_stay_bounded_when_both_ends_run_dry);
test_queues!(with_delete: live_keys_stay_bounded_when_one_end_is_idle);

/// Has each thread insert `keys` keys and extract as often. Returns what went in and came out.
fn churn(
    queue: &impl Queue<Counted>,
    census: &Arc<Census>,
    keys: usize,
    ends: &[End],
) -> (Vec<u64>, Vec<u64>) {
    let work = |seed| {
        let mut rng = Pcg64::seed_from_u64(seed);
        let (mut put, mut taken) = (Vec::new(), Vec::new());
        for _ in 0..keys {
            let value = rng.random_range(0..100);
            queue.put(census.key(value));
            put.push(value);
            let end = ends[rng.random_range(0..ends.len())];
            taken.extend(queue.take(end).map(|key| key.value));
        }
        (put, taken)
    };
    thread::scope(|scope| {
        let threads = Vec::from_iter((0..THREADS).map(|seed| scope.spawn(move || work(seed))));
        let (put, taken): (Vec<_>, Vec<_>) = threads.into_iter().map(|t| t.join().unwrap()).unzip();
        (put.concat(), taken.concat())
    })
}

fn keys_come_out_once_and_are_dropped_once(queue: impl Queue<Counted>) {
    let census = Arc::<Census>::default();
    let (mut put, mut taken) = churn(&queue, &census, 200, &End::BOTH);
    put.sort_unstable();
    taken.sort_unstable();
    // No thread extracts before it has inserted, so no extract may find the queue empty.
    assert_eq!(put, taken);

    // The queue goes down with live keys, and with dead ones at each end.
    (0..20).for_each(|value| queue.put(census.key(value)));
    for end in End::BOTH.repeat(3) {
        assert!(queue.take(end).is_some());
    }
    drop(queue);
    census.assert_live_at_most(0);
}

fn live_keys_stay_bounded_when_both_ends_run_dry<Q: Queue<Counted>>(queue: Q) {
    let census = Arc::<Census>::default();
    for _ in 0..20 {
        churn(&queue, &census, 25, &End::BOTH);
        for end in End::BOTH {
            assert!(queue.take(end).is_none());
        }
        census.assert_live_at_most(Q::KEPT);
    }
}

fn live_keys_stay_bounded_when_one_end_is_idle(queue: impl Queue<Counted>) {
    let census = Arc::<Census>::default();
    for end in End::BOTH.into_iter().flat_map(|end| iter::repeat_n(end, 4)) {
        churn(&queue, &census, 100, &[end]);
        census.assert_live_at_most(0);
    }
}

#[test]
fn a_skip_list_that_never_runs_empty_keeps_few_extracted_keys() {
    const PRESENT: u64 = 100;
    /// For each end: a backlog, its list's deleted prefix, and a node for each insert that was under way.
    const KEPT: u64 = 2 * (256 + 16 + THREADS);
    for ends in [&End::BOTH[..], &[End::Min], &[End::Max]] {
        let census = Arc::<Census>::default();
        let queue = SkipListDepq::from_iter((0..PRESENT).map(|value| census.key(value)));
        for _ in 0..3 {
            churn(&queue, &census, 200, ends);
            census.assert_live_at_most((PRESENT + KEPT) as usize);
        }
    }
}

#[test]
fn a_guard_that_is_kept_does_not_stop_a_skip_list() {
    let queue = SkipListDepq::<u32>::from_iter(0..5000);
    let _pinned = crossbeam_epoch::pin();
    let drain = || iter::from_fn(|| queue.extract_min()).count();
    assert_eq!(
        thread::scope(|scope| scope.spawn(drain).join().unwrap()),
        5000
    );
}
