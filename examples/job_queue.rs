//! A bounded job queue. Workers take the most urgent job from one end. When the queue is over
//! its capacity, a submitter evicts the least urgent from the other.
//!
//! Run it with `cargo run --example job_queue`.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use depq_check::queue::LockedDepq;

const CAPACITY: usize = 16;
const JOBS: u32 = 400;
const PRIORITIES: u32 = 5;

/// Ordered by priority. Among equals the oldest is the greatest, so it runs first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Job {
    priority: u32,
    id: Reverse<u32>,
}

struct JobQueue {
    jobs: LockedDepq<Job>,
    /// The jobs that nobody has claimed yet. It rises after an insert and falls before an
    /// extract, so whoever lowers it finds a job.
    unclaimed: AtomicUsize,
}

impl JobQueue {
    fn new() -> Self {
        JobQueue {
            // Without Delete, finished jobs would pile up at the end that evicts.
            jobs: LockedDepq::new().with_delete(),
            unclaimed: AtomicUsize::new(0),
        }
    }

    /// Adds `job`, and returns the least urgent job if there is no room for all.
    fn submit(&self, job: Job) -> Option<Job> {
        self.jobs.insert(job);
        let full = !self.update(|count| (count < CAPACITY).then_some(count + 1));
        full.then(|| self.jobs.extract_min())?
    }

    /// Takes the most urgent job.
    fn next(&self) -> Option<Job> {
        let claimed = self.update(|count| count.checked_sub(1));
        claimed.then(|| self.jobs.extract_max())?
    }

    fn update(&self, change: impl FnMut(usize) -> Option<usize>) -> bool {
        self.unclaimed
            .fetch_update(Ordering::SeqCst, Ordering::SeqCst, change)
            .is_ok()
    }
}

/// Submits jobs faster than they can be run, and returns those that were evicted.
fn submit_all(queue: &JobQueue) -> Vec<Job> {
    let submit = |id| {
        thread::sleep(Duration::from_micros(100));
        queue.submit(Job {
            priority: id * 3 % PRIORITIES,
            id: Reverse(id),
        })
    };
    (0..JOBS).filter_map(submit).collect()
}

/// Runs jobs until the queue is closed and empty, and returns them.
fn work(queue: &JobQueue, closed: &AtomicBool) -> Vec<Job> {
    let mut done = Vec::new();
    loop {
        let was_closed = closed.load(Ordering::SeqCst);
        match queue.next() {
            Some(job) => {
                thread::sleep(Duration::from_micros(600));
                done.push(job);
            }
            None if was_closed => return done,
            None => thread::yield_now(),
        }
    }
}

fn main() {
    let (queue, closed) = (JobQueue::new(), AtomicBool::new(false));
    let (done, evicted) = thread::scope(|scope| {
        let workers = [(); 2].map(|()| scope.spawn(|| work(&queue, &closed)));
        let evicted = submit_all(&queue);
        closed.store(true, Ordering::SeqCst);
        let done = workers.map(|worker| worker.join().expect("no worker panics"));
        (done.concat(), evicted)
    });
    assert_eq!(done.len() + evicted.len(), JOBS as usize);

    println!("priority  done  evicted");
    for priority in (0..PRIORITIES).rev() {
        let count = |jobs: &[Job]| jobs.iter().filter(|job| job.priority == priority).count();
        println!("{priority:>8}  {:>4}  {:>7}", count(&done), count(&evicted));
    }
}
