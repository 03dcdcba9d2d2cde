//! A key that panics leaves no thread waiting and nothing freed twice.

use std::any::TypeId;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, mpsc};
use std::thread;

use depq_check::End;
use depq_check::queue::SkipListDepq;

use crate::census::{Census, Counted, Method, PATIENCE, Planted};
use crate::queues::{Queue, test_queues};

const THREADS: usize = 4;

test_queues!(all: survives_a_panicking_ord);
test_queues!(all: survives_a_panicking_clone);
test_queues!(all: survives_a_panicking_drop);

/// A skip list's clearing compares keys too, and keeps a panic there from its caller.
fn survives_a_panicking_ord<Q: Queue<Counted>>(queue: Q) {
    let clears = TypeId::of::<Q>() == TypeId::of::<SkipListDepq<Counted>>();
    let (raised, caught) = survive(queue, Method::Ord);
    assert!(caught == raised || clears && (1..raised).contains(&caught));
}

fn survives_a_panicking_clone(queue: impl Queue<Counted>) {
    let (raised, caught) = survive(queue, Method::Clone);
    assert_eq!(raised, caught);
}

/// A drop that crossbeam-epoch has deferred belongs to no operation, so nobody catches its panic.
fn survives_a_panicking_drop(queue: impl Queue<Counted>) {
    let (raised, caught) = survive(queue, Method::Drop);
    assert!(caught <= raised);
}

/// Returns how many panics the keys raised, and how many reached a caller.
fn survive<Q: Queue<Counted>>(queue: Q, method: Method) -> (u64, u64) {
    let (queue, census) = (Arc::new(queue), Arc::<Census>::default());
    census.set_faulty(Some(method));
    let (done, finished) = mpsc::channel();
    for _ in 0..THREADS {
        let (queue, census, done) = (queue.clone(), census.clone(), done.clone());
        thread::spawn(move || done.send(work(&*queue, &census)));
    }
    drop(done);
    let wait = |_| finished.recv_timeout(PATIENCE).expect("a thread is stuck");
    let caught = (0..THREADS).map(wait).sum();
    if method == Method::Drop {
        // Deferred drops must run while they can still panic.
        let drain = |end| while attempt(|| queue.take(end).is_none()) != Some(true) {};
        End::BOTH.into_iter().for_each(drain);
        census.assert_live_at_most(Q::KEPT);
    }
    census.set_faulty(None);
    assert!(census.panics() > 0);

    for end in End::BOTH {
        while queue.take(end).is_some() {}
    }
    (1..=3).for_each(|value| queue.put(census.key(value)));
    assert_eq!(queue.take(End::Max).map(|key| key.value), Some(3));
    assert_eq!(queue.take(End::Min).map(|key| key.value), Some(1));
    drop(queue);
    // A node that a panicking comparison catches half linked is leaked.
    let leaks = if method == Method::Ord {
        census.panics()
    } else {
        0
    };
    census.assert_live_at_most(leaks as usize);
    (census.panics(), caught)
}

/// Returns how many operations panicked.
fn work(queue: &impl Queue<Counted>, census: &Arc<Census>) -> u64 {
    let step = |step: u64| match step % 4 {
        0 | 1 => queue.put(census.key(step * 7 % 31)),
        2 => drop(queue.take(End::Min)),
        _ => drop(queue.take(End::Max)),
    };
    (0..200)
        .map(|i| u64::from(attempt(|| step(i)).is_none()))
        .sum()
}

/// `None` if a key panicked. Any other panic fails the test.
fn attempt<T>(operation: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(operation))
        .map_err(|panic| assert!(panic.is::<Planted>(), "the queue itself panicked"))
        .ok()
}

#[test]
fn an_extracted_key_that_always_panics_costs_the_skip_list_no_other() {
    #[derive(Clone, Debug, PartialEq, Eq)]
    struct Touchy(Option<u32>);
    impl Ord for Touchy {
        fn cmp(&self, other: &Self) -> std::cmp::Ordering {
            let value = |key: &Self| key.0.unwrap_or_else(|| resume_unwind(Box::new(Planted)));
            value(self).cmp(&value(other))
        }
    }
    impl PartialOrd for Touchy {
        fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
            Some(self.cmp(other))
        }
    }
    let queue = SkipListDepq::<_>::from_iter([Touchy(None)]);
    assert_eq!(
        [queue.extract_min(), queue.extract_max()],
        [Some(Touchy(None)), None]
    );
    let keys = || (0..200).map(|key| Touchy(Some(key)));
    // A search may still meet the extracted key in a tower.
    let kept = keys().filter(|key| attempt(|| queue.insert(key.clone())).is_some());
    let kept = Vec::from_iter(kept);
    assert!(kept.len() > 100);
    assert_eq!(
        Vec::from_iter(std::iter::from_fn(|| queue.extract_min())),
        kept
    );
}
