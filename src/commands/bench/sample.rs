//! One timed run of one queue.

use std::any::Any;
use std::hint::black_box;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;
use std::{io, thread};

use itertools::Itertools;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::matrix::{Case, Matrix, Mix};
use crate::End;
use crate::commands::subjects::Entry;
use crate::harness::Depq;
use crate::harness::driver::Action;
use crate::harness::driver::queue::Request;
use crate::harness::recorder::Recorder;
use crate::models::depq;
use crate::queue::{CombiningDepq, ListDepq, SkipListDepq};

/// A thread reads the clock once in so many operations.
const CLOCK_PERIOD: usize = 32;

pub(super) struct Sample {
    /// Operations a second.
    pub rate: f64,
    pub mean_batch: Option<f64>,
}

/// Filling and dropping the queues is not timed.
pub(super) fn take(matrix: &Matrix, subject: &Entry, case: Case, seed: u64) -> io::Result<Sample> {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    let copies = match case.mix {
        Mix::ExtractOnly => matrix.operations.div_ceil(case.size),
        Mix::InsertOnly | Mix::Mixed => 1,
    };
    // Sorted, because `list` can only be filled that way, and the order decides where in memory
    // the nodes lie. All the queues get that same advantage.
    let keys = (0..case.size)
        .map(|_| rng.random())
        .sorted_unstable()
        .collect_vec();
    let build = subject.native.expect("bench takes no other subject");
    let mut queues = (0..copies).map(|_| build(&keys)).collect_vec();
    let share = matrix.operations.div_ceil(case.threads);
    let timed = TimedRun {
        matrix,
        case,
        share,
        own_ends: subject.dual_consumer && case.threads > 1,
        queues: &queues,
        recorder: case
            .recorded
            .then(|| Recorder::new(case.threads, share + copies)),
        arrived: AtomicUsize::new(0),
        start: OnceLock::new(),
    };
    let rate = timed.run(&mut rng)?;
    let batches = queues.iter_mut().filter_map(|it| mean_batch(&mut **it));
    let batches = batches.collect_vec();
    let mean_batch =
        (!batches.is_empty()).then(|| batches.iter().sum::<f64>() / batches.len() as f64);
    Ok(Sample { rate, mean_batch })
}

/// The mean batch of a queue that combines and has served an extract.
fn mean_batch(queue: &mut dyn Any) -> Option<f64> {
    if let Some(skip_list) = queue.downcast_mut::<SkipListDepq<i64>>() {
        return skip_list.mean_batch();
    }
    match queue.downcast_mut::<ListDepq<i64>>() {
        Some(list) => list.mean_batch(),
        None => queue.downcast_mut::<CombiningDepq<i64>>()?.mean_batch(),
    }
}

struct TimedRun<'a> {
    matrix: &'a Matrix,
    case: Case,
    /// The operations of each thread, unless the work is to empty the queues.
    share: usize,
    /// Whether each thread keeps to one end, and does not pick one at random.
    own_ends: bool,
    queues: &'a [Box<dyn Depq>],
    recorder: Option<Recorder>,
    arrived: AtomicUsize,
    start: OnceLock<Instant>,
}

impl TimedRun<'_> {
    /// Returns the operations a second, from the common start until the last thread is done.
    fn run(&self, rng: &mut Pcg64Mcg) -> io::Result<f64> {
        thread::scope(|scope| {
            let spawn = |thread| {
                let rng = Pcg64Mcg::from_rng(rng);
                thread::Builder::new().spawn_scoped(scope, move || {
                    let start = self.line_up();
                    (self.work(thread, rng, start), start.elapsed())
                })
            };
            let workers: io::Result<Vec<_>> = (0..self.case.threads).map(spawn).collect();
            // Those that did start must not wait for the rest.
            let workers = workers.inspect_err(|_| _ = self.start.set(Instant::now()))?;
            let (mut operations, mut seconds) = (0, f64::EPSILON);
            for worker in workers {
                let (done, time) = worker.join().expect("no subject panics");
                operations += done;
                seconds = seconds.max(time.as_secs_f64());
            }
            Ok(operations as f64 / seconds)
        })
    }

    /// A barrier that does not sleep: a short sample could be over before a sleeper woke.
    fn line_up(&self) -> Instant {
        // Relaxed: it only counts.
        if self.arrived.fetch_add(1, Relaxed) + 1 == self.case.threads {
            self.start.get_or_init(Instant::now);
        }
        loop {
            match self.start.get() {
                Some(&start) => return start,
                None => thread::yield_now(),
            }
        }
    }

    /// Returns how many operations it did. An extract that finds a queue empty is not counted.
    fn work(&self, thread: usize, mut rng: Pcg64Mcg, start: Instant) -> usize {
        let mix = self.case.mix;
        let (mut done, mut current) = (0, 0);
        while let Some(queue) = self.queues.get(current) {
            let request = if mix == Mix::InsertOnly || (mix == Mix::Mixed && done % 2 == 0) {
                Request::Insert(rng.random())
            } else if self.own_ends {
                Request::Extract(End::BOTH[thread])
            } else {
                Request::Extract(End::BOTH[usize::from(rng.random::<bool>())])
            };
            let perform = || request.perform(&**queue);
            let result = black_box(match &self.recorder {
                Some(recorder) => recorder
                    .record(thread, request.action(&depq::Depq), || {
                        Action::Container(&depq::Depq, perform())
                    })
                    .op(),
                None => perform(),
            });
            if mix == Mix::ExtractOnly && result.key().is_none() {
                current += 1;
                continue;
            }
            done += 1;
            if (mix != Mix::ExtractOnly && done == self.share)
                || (done % CLOCK_PERIOD == 0 && start.elapsed() >= self.matrix.time)
            {
                break;
            }
        }
        done
    }
}
