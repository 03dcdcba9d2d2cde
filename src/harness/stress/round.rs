//! One round on real threads, under a supervisor that notices panics and hangs.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use super::settings::Stress;
use crate::check::Exhausted;
use crate::harness::checked::Kind;
use crate::harness::error::{Error, refuse};
use crate::harness::recorder::{Recorder, Totals};
use crate::harness::subject::{Audit, Instance, Moment, Session, Subject};
use crate::history::{History, Overlap};
use crate::models::driver::{Script, Testable};
use crate::runtime::instrumented::{Abort, Fault, Jitter, STACK_SIZE, panics};

/// How often the supervisor looks. It counts looks and not time, so that a process which was
/// suspended does not wake to find a hang.
const TICK: Duration = Duration::from_millis(20);

pub(super) struct Recording<A> {
    pub history: History<A>,
    pub failure: Option<(Kind, String)>,
    /// How the object took more space than it may, if it did.
    pub excess: Option<String>,
    /// The limit that cut the round short, if one did.
    pub exhausted: Option<Exhausted>,
    /// Of the operations apart from prefill and drain.
    pub overlap: Overlap,
}

impl<A> Recording<A> {
    pub fn new(history: History<A>, workers: usize, failure: Option<(Kind, String)>) -> Self {
        let spans = history.operations().iter().map(|op| op.with(()));
        Recording {
            overlap: Overlap::of(spans.filter(|op| (op.thread as usize) < workers)),
            history,
            failure,
            excess: None,
            exhausted: None,
        }
    }
}

struct Round<O: Testable + ?Sized> {
    subject: Subject<O>,
    script: Script<O::Request>,
    recorder: Recorder<O::Action>,
    object: OnceLock<Box<dyn Instance<O>>>,
    space: Arc<Space>,
    arrived: AtomicUsize,
    working: AtomicUsize,
    stop: AtomicBool,
}

/// The check of an object's space, which outlives the object.
#[derive(Default)]
struct Space {
    audit: OnceLock<Option<Audit>>,
    excess: OnceLock<String>,
}

impl Space {
    fn check(&self, moment: Moment) {
        if let (Some(Some(audit)), None) = (self.audit.get(), self.excess.get()) {
            audit(moment).map(|excess| self.excess.set(excess));
        }
    }
}

/// The payload with which a thread leaves a round that was stopped.
struct Stopped;

impl<O: Testable + ?Sized> Round<O> {
    fn leave_if_stopped(&self) {
        if self.stop.load(Ordering::Relaxed) {
            resume_unwind(Box::new(Stopped));
        }
    }

    /// Keeps the thread runnable while it waits: threads that slept would start one by one.
    fn wait_for<T>(&self, ready: impl Fn() -> Option<T>) -> T {
        loop {
            match ready() {
                Some(value) => return value,
                None => thread::yield_now(),
            }
            self.leave_if_stopped();
        }
    }

    fn perform(
        &self,
        thread: usize,
        session: &mut Session<'_, O>,
        request: &O::Request,
    ) -> O::Action {
        self.leave_if_stopped();
        (self.recorder).record(thread, O::pending(request), || session(request))
    }

    /// One worker's part. Worker 0 also builds and fills the object, and the last to finish drains
    /// it, both under a thread number of their own. So the supervisor never enters the object.
    fn work(&self, thread: usize, jitter: Option<u64>) {
        let (script, workers) = (&self.script, self.script.threads.len());
        Fault::plant(self.subject.fault);
        let object = match thread {
            0 => self.object.get_or_init(|| (self.subject.build)(workers)),
            _ => self.wait_for(|| self.object.get()),
        };
        if thread == 0 && !script.initial.is_empty() {
            object.in_session(workers, |session| {
                (script.initial.iter()).for_each(|it| _ = self.perform(workers, session, it));
            });
        }
        object.in_session(thread, |session| {
            self.arrived.fetch_add(1, Ordering::AcqRel);
            self.wait_for(|| (self.arrived.load(Ordering::Acquire) == workers).then_some(()));
            Jitter::set(jitter);
            (script.threads[thread].iter()).for_each(|it| _ = self.perform(thread, session, it));
        });
        Jitter::set(None);
        // AcqRel: the last worker's drain comes after everything that the others did.
        if self.working.fetch_sub(1, Ordering::AcqRel) == 1 {
            (self.space.audit).get_or_init(|| self.subject.audit?(object.as_any()));
            self.space.check(Moment::Idle);
            object.in_session(workers + 1, |session| {
                O::drain(&self.subject.options, script, |it| {
                    self.perform(workers, session, it)
                });
            });
            self.space.check(Moment::Drained);
        }
    }
}

/// Deals out a round's requests. A long round is dealt on a thread that can be left behind.
pub(super) fn deal<O: Testable + ?Sized>(
    stress: &Stress<O>,
    seed: u64,
) -> Result<Result<Script<O::Request>, String>, Exhausted> {
    const LONG_ROUND: usize = 100_000;
    let (options, workload, size) = (stress.subject.options.clone(), stress.workload, stress.size);
    let deal = move || O::round(&options, workload, seed, size);
    let ((sender, dealt), elsewhere) = (mpsc::channel(), deal.clone());
    let dealer = move || _ = sender.send(elsewhere());
    if size.operations >= LONG_ROUND && thread::Builder::new().spawn(dealer).is_ok() {
        loop {
            match dealt.recv_timeout(TICK) {
                Ok(script) => return Ok(script),
                Err(RecvTimeoutError::Timeout) => stress.limits.poll(0)?,
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
    }
    Ok(deal())
}

/// Runs `body` on a new thread, which reports a panic as that of `who`.
fn spawn(
    who: String,
    panics: &Sender<(String, Abort)>,
    body: impl FnOnce() + Send + 'static,
) -> Result<(), Error> {
    let (panics, name) = (panics.clone(), who.clone());
    let guarded = move || {
        panics::silence();
        match catch_unwind(AssertUnwindSafe(body)) {
            Err(panic) if !panic.is::<Stopped>() => {
                _ = panics.send((name, panics::abort_of(&*panic)))
            }
            _ => {}
        }
    };
    match thread::Builder::new()
        .stack_size(*STACK_SIZE)
        .spawn(guarded)
    {
        Ok(_) => Ok(()),
        Err(error) => refuse!("cannot start {who}: {error}"),
    }
}

/// What ends a round early.
#[derive(Default)]
struct Trouble {
    failure: Option<(Kind, String)>,
    exhausted: Option<Exhausted>,
}

/// Waits for the threads that report to `panics`, until they have ended or there is trouble.
/// `progress` changes as long as they get on, and `hang` describes its standing still.
fn supervise<O: Testable + ?Sized>(
    stress: &Stress<O>,
    panics: Receiver<(String, Abort)>,
    progress: impl Fn() -> usize,
    (patience, hang): (Duration, &str),
    stop: &AtomicBool,
) -> Result<Trouble, Error> {
    let (mut trouble, mut seen, mut idle) = (Trouble::default(), 0, Duration::ZERO);
    loop {
        match panics.recv_timeout(TICK) {
            Err(RecvTimeoutError::Disconnected) => return Ok(trouble),
            Ok((who, abort)) => {
                stop.store(true, Ordering::Relaxed);
                match abort {
                    Abort::Unsupported(why) => {
                        refuse!("`{}` cannot be tested: {why}", stress.subject.name)
                    }
                    Abort::Panic(message) => {
                        trouble
                            .failure
                            .get_or_insert((Kind::Panic, format!("{who} panicked: {message}")));
                    }
                    _ => unreachable!("a panic is one of those"),
                }
            }
            Err(RecvTimeoutError::Timeout) => {
                let before = std::mem::replace(&mut seen, progress());
                idle = if seen == before {
                    idle + TICK
                } else {
                    Duration::ZERO
                };
                trouble.exhausted = trouble.exhausted.or(stress.limits.poll(0).err());
                if idle >= patience {
                    trouble
                        .failure
                        .get_or_insert((Kind::Hang, format!("hang: {hang}")));
                }
                // Whoever has not come out a tick after the stop is left behind, pending.
                if (trouble.failure.is_some() || trouble.exhausted.is_some())
                    && stop.swap(true, Ordering::Relaxed)
                {
                    return Ok(trouble);
                }
            }
        }
    }
}

pub(super) fn record<O: Testable + ?Sized>(
    stress: &Stress<O>,
    script: Script<O::Request>,
    (seed, before): (u64, Totals),
) -> Result<Recording<O::Action>, Error> {
    let (start, workers) = (Instant::now(), script.threads.len());
    let longest = script.threads.iter().map(Vec::len).max().unwrap_or(0);
    let (mut recorder, space) = (Recorder::new(workers + 1, longest), Arc::<Space>::default());
    recorder.carbon = stress.journal.as_ref().and_then(|journal| {
        let others = script.initial.len() + script.requests().count() + O::DRAIN_EXTRA;
        let room = script.threads.iter().map(Vec::len).chain([others]);
        journal.begin_round(before, seed, &room.collect::<Vec<_>>())
    });
    // An object that has failed, or that a thread is still inside, is never dropped.
    let round = std::mem::ManuallyDrop::new(Arc::new(Round {
        subject: stress.subject.clone(),
        script,
        recorder,
        space: space.clone(),
        object: OnceLock::new(),
        arrived: AtomicUsize::new(0),
        working: AtomicUsize::new(workers),
        stop: AtomicBool::new(false),
    }));
    let (reports, panics) = mpsc::channel();
    for thread in 0..workers {
        let shared = Arc::clone(&round);
        let jitter = (stress.jitter).then_some(seed.rotate_left(20) ^ thread as u64);
        spawn(format!("thread {thread}"), &reports, move || {
            shared.work(thread, jitter)
        })
        .inspect_err(|_| round.stop.store(true, Ordering::Relaxed))?;
    }
    drop(reports);
    let time = humantime::format_duration(stress.hang_timeout);
    let hang = (
        stress.hang_timeout,
        &*format!("no operation returned for {time}"),
    );
    let mut trouble = supervise(stress, panics, || round.recorder.calls(), hang, &round.stop)?;
    let history = round.recorder.history();

    if trouble.failure.is_none() {
        let (reports, panics) = mpsc::channel();
        let round = std::mem::ManuallyDrop::into_inner(round);
        let (space, ended) = (space.clone(), trouble.exhausted.is_none());
        spawn("dropping the queue".to_owned(), &reports, move || {
            // A worker lets go of the round before it lets go of its channel, so this is the last.
            drop(round);
            if ended {
                space.check(Moment::Dropped);
            }
        })?;
        drop(reports);
        // A large object may take about as long to drop as it took to fill.
        let hang = (
            stress.hang_timeout.max(start.elapsed()),
            "dropping the queue did not return",
        );
        if trouble.exhausted.is_none() {
            trouble = supervise(stress, panics, || 0, hang, &AtomicBool::new(true))?;
        }
    }
    Ok(Recording {
        excess: space.excess.get().cloned(),
        exhausted: trouble.exhausted,
        ..Recording::new(history, workers, trouble.failure)
    })
}
