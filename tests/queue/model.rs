//! On one thread, every queue answers as a sorted vector does.

use std::collections::VecDeque;

use depq_check::End;
use depq_check::queue::{ListDepq, SkipListDepq};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::queues::{Queue, test_queues};

test_queues!(all: matches_a_sorted_vector);

fn matches_a_sorted_vector(queue: impl Queue<u64>) {
    follow(&queue, VecDeque::new());
}

#[test]
fn a_collected_list_matches_a_sorted_vector() {
    let queue = ListDepq::from_iter([5, 1, 900, 1, 3]);
    follow(&queue, [1, 1, 3, 5, 900].into());
}

#[test]
fn a_collected_skip_list_matches_a_sorted_vector() {
    let keys = || (0..500).map(|key| key / 3);
    follow(&SkipListDepq::from_iter(keys().rev()), keys().collect());
}

/// Grows and empties the queue in turn, with keys that are all equal, often equal and distinct.
fn follow(queue: &impl Queue<u64>, mut model: VecDeque<u64>) {
    let mut rng = Pcg64::seed_from_u64(1);
    for distinct in [1000, 1, 4, u64::MAX] {
        for insert_share in [0.7, 0.5, 0.2] {
            for _ in 0..300 {
                if rng.random_bool(insert_share) {
                    let key = rng.random_range(0..distinct);
                    queue.put(key);
                    model.insert(model.partition_point(|&other| other < key), key);
                } else if rng.random() {
                    assert_eq!(queue.take(End::Min), model.pop_front());
                } else {
                    assert_eq!(queue.take(End::Max), model.pop_back());
                }
            }
        }
    }
}
