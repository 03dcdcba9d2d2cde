//! One round on real threads, under a supervisor that notices panics and hangs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::Stress;
use super::workload::Plan;
use crate::check::Exhausted;
use crate::harness::error::refuse;
use crate::harness::recorder::Recorder;
use crate::harness::subject::drain;
use crate::harness::{Depq, Error, Kind, Request, Subject};
use crate::history::{DepqOp, History, Overlap};
use crate::runtime::instrumented::{Fault, Jitter, STACK_SIZE, panics};

/// How often the supervisor looks. It counts looks and not time, so that a process which was
/// suspended does not wake to find a hang.
const TICK: Duration = Duration::from_millis(20);

pub(super) struct Recording {
    pub history: History<DepqOp>,
    pub mishap: Option<(Kind, String)>,
    /// The limit that cut the round short, if one did.
    pub exhausted: Option<Exhausted>,
    /// The operations apart from prefill and drain, and how many of them were called while
    /// another was running.
    pub contested: (u64, u64),
}

struct Round {
    subject: Subject,
    plan: Plan,
    recorder: Recorder,
    queue: OnceLock<Box<dyn Depq>>,
    arrived: AtomicUsize,
    working: AtomicUsize,
    stop: AtomicBool,
}

impl Round {
    fn stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// One worker's part. Worker 0 also builds and fills the queue, and the last to finish drains
    /// it, both under a thread number of their own. So the supervisor never enters the queue.
    fn work(&self, thread: usize, jitter: Option<u64>) {
        let workers = self.plan.threads.len();
        let perform = |thread, request| {
            let queue = self.queue.get().filter(|_| !self.stopped())?;
            self.recorder.perform(thread, &**queue, request)
        };
        Fault::plant(self.subject.fault);
        if thread == 0 {
            self.queue.get_or_init(|| (self.subject.build)());
            for &key in &self.plan.prefill {
                perform(workers, Request::Insert(key));
            }
        }
        // A barrier that keeps everyone runnable: threads that slept would start one by one.
        self.arrived.fetch_add(1, Ordering::AcqRel);
        while self.arrived.load(Ordering::Acquire) < workers && !self.stopped() {
            std::thread::yield_now();
        }
        Jitter::set(jitter);
        for &request in &self.plan.threads[thread] {
            perform(thread, request);
        }
        Jitter::set(None);
        // AcqRel: the last worker's drain comes after everything that the others did.
        if self.working.fetch_sub(1, Ordering::AcqRel) == 1 {
            drain(self.plan.inserts, |request| perform(workers, request));
        }
    }
}

/// Deals out a round's requests. A long round is planned on a thread that can be left behind.
pub(super) fn plan(stress: &Stress, seed: u64) -> Result<Plan, Exhausted> {
    const LONG_ROUND: usize = 100_000;
    let (workload, threads, operations) = (stress.workload, stress.threads, stress.operations);
    let dual_consumer = stress.subject.dual_consumer;
    let plan = move || workload.plan(seed, threads, operations, dual_consumer);
    let (sender, planned) = mpsc::channel();
    let planner = move || _ = sender.send(plan());
    if operations >= LONG_ROUND && std::thread::Builder::new().spawn(planner).is_ok() {
        loop {
            match planned.recv_timeout(TICK) {
                Ok(plan) => return Ok(plan),
                Err(RecvTimeoutError::Timeout) => stress.limits.poll(0)?,
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
    }
    Ok(plan())
}

pub(super) fn record(stress: &Stress, plan: Plan, seed: u64) -> Result<Recording, Error> {
    let (subject, workers) = (stress.subject.clone(), stress.threads);
    let start = Instant::now();
    let longest = plan.threads.iter().map(Vec::len).max().unwrap_or(0);
    let round = Arc::new(Round {
        subject,
        plan,
        recorder: Recorder::new(workers + 1, longest),
        queue: OnceLock::new(),
        arrived: AtomicUsize::new(0),
        working: AtomicUsize::new(workers),
        stop: AtomicBool::new(false),
    });
    let (report_panic, panicked) = mpsc::channel();
    for thread in 0..workers {
        let (shared, report_panic) = (round.clone(), report_panic.clone());
        let jitter = stress
            .jitter
            .then_some(seed.rotate_left(20) ^ thread as u64);
        let worker = move || {
            panics::silence();
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| shared.work(thread, jitter))) {
                shared.stop.store(true, Ordering::Relaxed);
                let _ = report_panic.send((thread, panics::describe(&*panic)));
                // A queue in this state is not to be dropped.
                std::mem::forget(shared);
            } else {
                drop(shared);
            }
            drop(report_panic);
        };
        if let Err(error) = std::thread::Builder::new()
            .stack_size(*STACK_SIZE)
            .spawn(worker)
        {
            round.stop.store(true, Ordering::Relaxed);
            refuse!("cannot start thread {} of {workers}: {error}", thread + 1);
        }
    }
    drop(report_panic);

    let (mut mishap, mut exhausted) = (None, None);
    let (mut calls, mut idle) = (0, Duration::ZERO);
    loop {
        match panicked.recv_timeout(TICK) {
            Err(RecvTimeoutError::Disconnected) => break,
            Ok((thread, message)) => {
                mishap.get_or_insert((Kind::Panic, format!("thread {thread} panicked: {message}")));
            }
            Err(RecvTimeoutError::Timeout) => {
                let before = std::mem::replace(&mut calls, round.recorder.calls());
                idle = if calls == before {
                    idle + TICK
                } else {
                    Duration::ZERO
                };
                exhausted = exhausted.or(stress.limits.poll(0).err());
                if idle >= stress.hang_timeout {
                    let time = humantime::format_duration(stress.hang_timeout);
                    mishap.get_or_insert((
                        Kind::Hang,
                        format!("hang: no operation returned for {time}"),
                    ));
                }
                if mishap.is_some() || exhausted.is_some() {
                    // Whoever has not come out a tick after the stop is left behind, pending.
                    if round.stop.swap(true, Ordering::Relaxed) {
                        break;
                    }
                }
            }
        }
    }
    let history = round.recorder.history();
    if mishap.is_none() && exhausted.is_none() {
        // A large queue may take about as long to drop as it took to fill.
        let patience = stress.hang_timeout.max(start.elapsed());
        (mishap, exhausted) = drop_supervised(round, patience, stress);
    }
    let operations = history.operations().iter().copied();
    let overlap = Overlap::of(operations.filter(|op| (op.thread as usize) < workers));
    Ok(Recording {
        contested: (overlap.operations, overlap.overlapping),
        history,
        mishap,
        exhausted,
    })
}

/// Drops the queue on a thread of its own, in case that panics or never returns.
fn drop_supervised(
    round: Arc<Round>,
    patience: Duration,
    stress: &Stress,
) -> (Option<(Kind, String)>, Option<Exhausted>) {
    let (report, ended) = mpsc::channel();
    let dropper = move || {
        panics::silence();
        let panic = catch_unwind(AssertUnwindSafe(|| drop(round))).err();
        let _ = report.send(panic.map(|panic| panics::describe(&*panic)));
    };
    // If the thread cannot start, the queue is dropped here with its closure.
    let _ = std::thread::Builder::new()
        .stack_size(*STACK_SIZE)
        .spawn(dropper);
    let mut waited = Duration::ZERO;
    while waited < patience {
        match (ended.recv_timeout(TICK), stress.limits.poll(0)) {
            (Ok(Some(message)), _) => {
                let message = format!("dropping the queue panicked: {message}");
                return (Some((Kind::Panic, message)), None);
            }
            (Err(RecvTimeoutError::Timeout), Ok(())) => waited += TICK,
            (Err(RecvTimeoutError::Timeout), Err(limit)) => return (None, Some(limit)),
            _ => return (None, None),
        }
    }
    let message = "hang: dropping the queue did not return".to_owned();
    (Some((Kind::Hang, message)), None)
}
