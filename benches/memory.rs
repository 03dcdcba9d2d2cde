//! How many nodes a `SkipListDepq` of 1,000 keys holds over 10 million operations.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use depq_check::End;
use depq_check::queue::SkipListDepq;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

const PRESENT: usize = 1000;
const OPERATIONS: usize = 10_000_000;
/// A thread looks at the count once in so many inserts.
const PERIOD: usize = 16;

/// Each node that is not yet freed holds one key.
static LIVE: AtomicUsize = AtomicUsize::new(0);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Key(u64);

impl Key {
    fn new(value: u64) -> Self {
        LIVE.fetch_add(1, Relaxed);
        Key(value)
    }
}

impl Clone for Key {
    fn clone(&self) -> Self {
        Key::new(self.0)
    }
}

impl Drop for Key {
    fn drop(&mut self) {
        LIVE.fetch_sub(1, Relaxed);
    }
}

/// Makes a key from random bits and the number of the insert.
type Keys = fn(u64, u64) -> u64;

fn main() {
    // `cargo test` runs this too, but without that flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    println!("| Extracts at | Keys | Threads | Median | 99th percentile | Peak |");
    println!("| --- | --- | --- | --- | --- | --- |");
    let (random, rising, equal): (Keys, Keys, Keys) = (|bits, _| bits, |_, count| count, |_, _| 0);
    for (ends_name, ends, keys_name, keys) in [
        ("both ends", &End::BOTH[..], "random", random),
        ("min", &[End::Min], "random", random),
        ("min", &[End::Min], "rising", rising),
        ("max", &[End::Max], "rising", rising),
        ("max", &[End::Max], "equal", equal),
    ] {
        for threads in [1, 2, 8] {
            let counts = counts(ends, keys, threads);
            let [median, high, peak] = [50, 99, 100]
                .map(|percent| counts[(counts.len() - 1) * percent / 100] as f64 / PRESENT as f64);
            println!(
                "| {ends_name} | {keys_name} | {threads} | {median:.2} | {high:.2} | {peak:.2} |"
            );
        }
    }
}

/// The counts that were seen, in ascending order.
fn counts(ends: &[End], keys: Keys, threads: usize) -> Vec<usize> {
    while LIVE.load(Relaxed) > 0 {
        crossbeam_epoch::pin().flush();
    }
    let mut rng = Pcg64Mcg::seed_from_u64(0);
    let queue =
        SkipListDepq::<Key>::from_iter((0..PRESENT).map(|_| Key::new(keys(rng.random(), 0))));
    let work = &|seed| {
        let (mut rng, mut counts) = (Pcg64Mcg::seed_from_u64(seed), Vec::new());
        for count in 0..OPERATIONS / 2 / threads {
            queue.insert(Key::new(keys(rng.random(), count as u64)));
            match ends[rng.random_range(0..ends.len())] {
                End::Min => queue.extract_min(),
                End::Max => queue.extract_max(),
            };
            counts.extend((count % PERIOD == 0).then(|| LIVE.load(Relaxed)));
        }
        counts
    };
    let mut counts: Vec<usize> = thread::scope(|scope| {
        let workers =
            Vec::from_iter((1..=threads as u64).map(|seed| scope.spawn(move || work(seed))));
        workers
            .into_iter()
            .flat_map(|it| it.join().unwrap())
            .collect()
    });
    counts.sort_unstable();
    counts
}
