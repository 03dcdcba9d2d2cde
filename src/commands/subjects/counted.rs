//! The paper's queues as they are stressed: with keys that are counted, so that space is checked.
//!
//! A round's first inserts go to `collect`, where the queue has it.

use std::any::Any;
use std::cmp::Ordering;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::adapters::Dual;
use crate::End;
use crate::commands::process::supervisor;
use crate::engine::Jitter;
use crate::harness::subject::{Audit, Moment};
use crate::harness::{Handle, Subject};
use crate::queue::{CombiningDepq, ListDepq, LockedDepq, PriorityQueue, SkipListDepq};
use crate::runtime::Runtime;

/// After a drain, each end's list still starts at the last node that it passed.
const KEPT_BY_LISTS: usize = 2;
/// A queue that may keep spare keys may also keep the node that was last in each list.
const KEPT_BY_SKIP_LISTS: usize = 4;

/// How long keys get to go, since another thread may be in the middle of freeing them.
const GRACE: Duration = Duration::from_secs(1);

pub(super) struct Key {
    value: i64,
    /// Its count of references is the count of keys.
    census: Arc<()>,
    /// Whether a thread may yield in its methods. In a native queue it has nowhere else to.
    yields: bool,
}

impl Clone for Key {
    fn clone(&self) -> Self {
        if self.yields {
            Jitter::may_yield(false);
        }
        let census = self.census.clone();
        Key { census, ..*self }
    }
}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.yields {
            Jitter::may_yield(true);
        }
        self.value.cmp(&other.value)
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl Eq for Key {}

pub(super) trait Queue: Send + Sync {
    fn put(&self, key: Key);
    fn take(&self, end: End) -> Option<Key>;
}

macro_rules! queues {
    ($([$($generics:tt)*] $queue:ty,)*) => {$(
        impl<R: Runtime, $($generics)*> Queue for $queue {
            fn put(&self, key: Key) {
                self.insert(key);
            }

            fn take(&self, end: End) -> Option<Key> {
                match end {
                    End::Min => self.extract_min(),
                    End::Max => self.extract_max(),
                }
            }
        }
    )*};
}

queues! {
    [Q: PriorityQueue<Key, R> + Send + Sync] Dual<Key, Q, R>,
    [Q: PriorityQueue<Key, R> + Send + Sync] LockedDepq<Key, Q, R>,
    [Q: PriorityQueue<Key, R> + Send + Sync] CombiningDepq<Key, Q, R>,
    [] ListDepq<Key, R>,
    [] SkipListDepq<Key, R>,
}

pub(super) fn filled(queue: Box<dyn Queue>, keys: Vec<Key>) -> Box<dyn Queue> {
    keys.into_iter().for_each(|key| queue.put(key));
    queue
}

/// Makes a queue that holds the given keys.
pub(super) type Make = Arc<dyn Fn(Vec<Key>) -> Box<dyn Queue> + Send + Sync>;

struct Counted {
    make: Make,
    queue: OnceLock<Box<dyn Queue>>,
    /// Every other is made from this one.
    model: Key,
    /// Up to date for the threads that have finished.
    present: Arc<AtomicI64>,
    /// The most keys that the queue may hold beyond those present, if it promises that.
    spare: Option<usize>,
    /// The index of the thread that fills the queue.
    filler: usize,
}

struct Own<'a> {
    of: &'a Counted,
    /// The filler's inserts, until it does something else.
    first_keys: Option<Vec<Key>>,
    added: i64,
}

impl Own<'_> {
    fn queue(&mut self) -> &dyn Queue {
        let keys = self.first_keys.take().unwrap_or_default();
        &**self.of.queue.get_or_init(|| (self.of.make)(keys))
    }

    fn extract(&mut self, end: End) -> Option<i64> {
        let key = self.queue().take(end)?;
        self.added -= 1;
        Some(key.value)
    }
}

impl Handle for Own<'_> {
    fn insert(&mut self, value: i64) {
        let key = Key {
            value,
            ..self.of.model.clone()
        };
        self.added += 1;
        match &mut self.first_keys {
            Some(keys) => keys.push(key),
            None => self.queue().put(key),
        }
    }

    fn extract_min(&mut self) -> Option<i64> {
        self.extract(End::Min)
    }

    fn extract_max(&mut self) -> Option<i64> {
        self.extract(End::Max)
    }
}

impl Drop for Own<'_> {
    fn drop(&mut self) {
        self.queue();
        use_another_key_type();
        // Relaxed: the harness orders the end of a thread's work before an audit.
        self.of.present.fetch_add(self.added, Relaxed);
        crossbeam_epoch::pin().flush();
    }
}

/// A thread keeps a spare record for its next extract, which a queue of other keys must not be given.
fn use_another_key_type() {
    let other = CombiningDepq::new();
    other.insert(7_i64);
    assert_eq!(other.extract_min(), Some(7), "a second queue lost its key");
}

/// Waits until crossbeam-epoch has run all that was deferred before, or gives up.
fn epochs_pass() -> bool {
    // Tries count as well as time, since the whole process may have been stopped.
    const LEAST_TRIES: u32 = 5000;
    let (deadline, mut tries) = (Instant::now() + GRACE, 0);
    let passed = Arc::new(AtomicBool::new(false));
    let flag = passed.clone();
    crossbeam_epoch::pin().defer(move || flag.store(true, Relaxed));
    while !passed.load(Relaxed) && (tries < LEAST_TRIES || Instant::now() < deadline) {
        crossbeam_epoch::pin().flush();
        tries += 1;
        if tries > LEAST_TRIES / 2 {
            std::thread::sleep(GRACE / LEAST_TRIES);
        }
    }
    passed.load(Relaxed)
}

fn audit(built: &dyn Any) -> Option<Audit> {
    let counted: &Counted = built.downcast_ref::<Box<_>>()?;
    let (census, present) = (
        Arc::downgrade(&counted.model.census),
        counted.present.clone(),
    );
    let spare = counted.spare;
    let kept = if spare > Some(0) {
        KEPT_BY_SKIP_LISTS
    } else {
        KEPT_BY_LISTS
    };
    Some(Box::new(move |moment| {
        let present = usize::try_from(present.load(Relaxed)).unwrap_or(0);
        let (most, when) = match moment {
            Moment::Idle => (present + spare?, "once the threads have finished"),
            Moment::Drained => (present + kept, "once it has been drained"),
            Moment::Dropped => (0, "once it has been dropped"),
        };
        let alive = || census.strong_count().saturating_sub(1);
        let deadline = Instant::now() + GRACE;
        while alive() > most {
            let late = Instant::now() >= deadline;
            if !epochs_pass() {
                // Only in a process of its own is a pin sure to be this queue's.
                let leak = format!("leak: {when}, a guard is still pinned, so nothing is freed");
                return supervisor::is_child().then_some(leak);
            }
            if late && alive() > most {
                let alive = alive();
                return Some(format!(
                    "leak: {when}, the queue keeps {alive} keys alive, where {most} would do"
                ));
            }
        }
        None
    }))
}

pub(super) fn subject(name: &str, make: Make, native: bool, spare: Option<usize>) -> Subject {
    let build = move |handles: usize| Counted {
        make: make.clone(),
        queue: OnceLock::new(),
        model: Key {
            value: 0,
            census: Arc::default(),
            yields: native,
        },
        present: Arc::default(),
        spare,
        filler: handles - 2,
    };
    let mut subject = Subject::with_handles(name, build, |of, index| {
        use_another_key_type();
        let (first_keys, added) = ((index == of.filler).then(Vec::new), 0);
        Box::new(Own {
            of,
            first_keys,
            added,
        })
    });
    subject.audit = Some(audit);
    subject
}
