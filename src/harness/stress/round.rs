//! One round on real threads, under a supervisor that notices panics and hangs.

use std::mem::ManuallyDrop;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use itertools::Itertools;

use super::settings::Stress;
use crate::check::Exhausted;
use crate::engine::memory::Fault;
use crate::engine::{Abort, Failure, Jitter, Limit, STACK_SIZE, Trail, panics};
use crate::harness::checked::Kind;
use crate::harness::driver::queue::Persistence;
use crate::harness::driver::{Action, Script};
use crate::harness::error::{Error, refuse};
use crate::harness::recorder::{Recorder, Totals};
use crate::harness::subject::{Audit, Instance, Moment, Session, Subject};
use crate::history::{Operation, Overlap};

/// How often the supervisor looks. It counts looks and not time, so that a process which was
/// suspended does not wake to find a hang.
const TICK: Duration = Duration::from_millis(20);

pub(super) struct Recording {
    pub history: Vec<Operation<Action>>,
    pub trouble: Trouble,
    /// Of the operations apart from prefill and drain.
    pub overlap: Overlap,
    /// Whether the drain of a relaxed container has ended.
    pub is_drained: bool,
}

impl Recording {
    pub fn new(history: Vec<Operation<Action>>, workers: usize, trouble: Trouble) -> Self {
        let spans = history.iter().map(|op| op.with(()));
        Recording {
            overlap: Overlap::of(spans.filter(|op| (op.thread as usize) < workers)),
            history,
            trouble,
            is_drained: false,
        }
    }
}

struct Round {
    subject: Subject,
    script: Script,
    recorder: Recorder,
    object: OnceLock<Box<dyn Instance>>,
    space: Arc<Space>,
    arrived: AtomicUsize,
    working: AtomicUsize,
    stop: AtomicBool,
    /// Of a relaxed container, once the workers have finished: its drain, and whose turn it is.
    persistence: OnceLock<Mutex<Persistence>>,
    turn: AtomicUsize,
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

impl Round {
    fn leave_if_stopped(&self) {
        if self.stop.load(Ordering::Relaxed) {
            resume_unwind(Box::new(panics::Stopped));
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

    fn perform(&self, thread: usize, session: &mut Session<'_>, request: &Action) -> Action {
        self.leave_if_stopped();
        (self.recorder).record(thread, request.clone(), || session(request))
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
        let start_and_end = self.subject.foreign.as_ref().map(|it| it.start_and_end);
        start_and_end.inspect(|[start, _]| start(object.as_any(), thread));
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
        let is_last = self.working.fetch_sub(1, Ordering::AcqRel) == 1;
        if self.subject.options.relaxed.is_some() {
            self.drain_in_turn(&**object, thread, is_last);
        } else if is_last {
            (self.space.audit).get_or_init(|| self.subject.audit?(object.as_any()));
            self.space.check(Moment::Idle);
            object.in_session(workers + 1, |session| {
                self.subject
                    .driver()
                    .drain(script, &mut |it| self.perform(workers, session, it));
            });
            self.space.check(Moment::Drained);
        }
        start_and_end.inspect(|[_, end]| end(object.as_any(), thread));
    }

    /// Each worker drains through its own handle, and worker 0 through any other too.
    fn drain_in_turn(&self, object: &(dyn Instance + 'static), thread: usize, is_last: bool) {
        let (options, workers) = (&self.subject.options, self.script.threads.len());
        if is_last {
            let persistence = Persistence::new(&self.recorder.history(), Persistence::ON_THREADS);
            self.persistence.get_or_init(|| persistence.into());
        }
        // Acquire pairs with the Release below, which puts the turns in order.
        let has_turn = |_: &_| self.turn.load(Ordering::Acquire) == thread;
        let persistence = self.wait_for(|| self.persistence.get().filter(has_turn));
        let mut persistence = persistence.lock().unwrap_or_else(PoisonError::into_inner);
        let is_own = |&index: &usize| index == thread || index >= workers && thread == 0;
        for index in Persistence::handles(options, workers).filter(is_own) {
            object.in_session(index, |session| {
                persistence.drain(options, &mut |it| self.perform(workers, session, it))
            });
        }
        self.turn.store(thread + 1, Ordering::Release);
    }
}

/// Deals out a round's requests. A long round is dealt on a thread that can be left behind.
pub(super) fn deal(stress: &Stress, seed: u64) -> Result<Result<Script, String>, Exhausted> {
    const LONG_ROUND: usize = 100_000;
    let (subject, workload, size) = (stress.subject.clone(), stress.workload, stress.size);
    let deal = move || subject.driver().round(workload, seed, size);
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
) -> Result<(JoinHandle<()>, Arc<Trail>), Error> {
    let (panics, name, trail) = (panics.clone(), who.clone(), Arc::<Trail>::default());
    let own = trail.clone();
    let guarded = move || {
        panics::silence();
        own.follow();
        panics::watch(body, move |abort| _ = panics.send((name, abort)));
    };
    match thread::Builder::new()
        .stack_size(*STACK_SIZE)
        .spawn(guarded)
    {
        Ok(thread) => Ok((thread, trail)),
        Err(error) => refuse!("cannot start {who}: {error}"),
    }
}

/// What ends a round early.
#[derive(Default)]
pub(super) struct Trouble {
    pub failure: Option<(Kind, String)>,
    pub exhausted: Option<Exhausted>,
}

/// Waits for the threads that report to `panics`, until they have ended or there is trouble.
/// `progress` changes as long as they get on, and `hang` describes its standing still.
fn supervise(
    stress: &Stress,
    panics: Receiver<(String, Abort)>,
    progress: impl Fn() -> usize,
    patience: Duration,
    hang: &str,
    stop: &AtomicBool,
) -> Result<Trouble, Error> {
    let (mut trouble, mut seen, mut idle) = (Trouble::default(), 0, Duration::ZERO);
    loop {
        match panics.recv_timeout(TICK) {
            Err(RecvTimeoutError::Disconnected) => return Ok(trouble),
            Ok((who, abort)) => {
                stop.store(true, Ordering::Relaxed);
                match abort {
                    Abort::Limit(Limit::Unsupported(why)) => {
                        refuse!("`{}` cannot be tested: {why}", stress.subject.name)
                    }
                    Abort::Failure(Failure::Panic(message)) => {
                        let text = format!("{who} panicked: {message}");
                        trouble.failure.get_or_insert((Kind::Panic, text));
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
                if idle >= patience && trouble.failure.is_none() {
                    trouble.failure = Some((Kind::Hang, format!("hang: {hang}")));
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

/// Says in sentences where the `threads` that have not finished took their last steps.
fn whereabouts(subject: &Subject, threads: &[(JoinHandle<()>, Arc<Trail>)]) -> String {
    const MOST_SENTENCES: usize = 6;
    let stuck = threads
        .iter()
        .enumerate()
        .filter(|(_, it)| !it.0.is_finished());
    let lines = stuck.filter_map(|(thread, it)| Some((subject.lines(&it.1)?, thread)));
    let alike = lines
        .into_group_map()
        .into_iter()
        .sorted_by_cached_key(|it| it.1[0] as i64);
    let sentence = |(lines, threads): (String, Vec<usize>)| {
        let plural = if threads.len() > 1 { "s" } else { "" };
        format!(
            ". The last steps of thread{plural} {} were at {lines}",
            threads.iter().format(", ")
        )
    };
    alike.take(MOST_SENTENCES).map(sentence).collect()
}

/// The object of a round that has ended. If this is dropped, the object never is.
pub(super) struct Remains {
    round: ManuallyDrop<Arc<Round>>,
    workers: Vec<JoinHandle<()>>,
    took: Duration,
}

impl Remains {
    /// Drops the object once the workers have run their thread-locals' destructors. Unless the
    /// round is `whole`, that is not waited for.
    pub fn destroy(self, stress: &Stress, whole: bool) -> Result<Trouble, Error> {
        let ((reports, panics), space) = (mpsc::channel(), self.round.space.clone());
        let (own, took) = (space.clone(), self.took);
        let (_, trail) = spawn("dropping the queue".to_owned(), &reports, move || {
            self.workers
                .into_iter()
                .for_each(|worker| _ = worker.join());
            drop(ManuallyDrop::into_inner(self.round));
            if whole {
                own.check(Moment::Dropped);
            }
        })?;
        drop(reports);
        // A large object may take about as long to drop as it took to fill.
        let patience = stress.hang_timeout.max(took);
        let hang = "ending the threads and dropping the queue did not return";
        let mut trouble = match whole {
            true => supervise(stress, panics, || 0, patience, hang, &AtomicBool::new(true))?,
            false => Trouble::default(),
        };
        if let Some((Kind::Hang, text)) = &mut trouble.failure {
            let lines = stress.subject.lines(&trail);
            text.extend(lines.map(|lines| format!(". Its last steps were at {lines}")));
        }
        let excess = space.excess.get().map(|it| (Kind::Leak, it.clone()));
        trouble.failure = trouble.failure.or(excess);
        Ok(trouble)
    }
}

pub(super) fn record(
    stress: &Stress,
    script: Script,
    (seed, before): (u64, Totals),
) -> Result<(Recording, Remains), Error> {
    let (start, workers) = (Instant::now(), script.threads.len());
    let longest = script.threads.iter().map(Vec::len).max().unwrap_or(0);
    let mut recorder = Recorder::new(workers + 1, longest);
    recorder.carbon = stress.journal.as_ref().and_then(|journal| {
        let others = script.initial.len()
            + script.requests().count()
            + stress.subject.driver().drain_extra();
        let room = script.threads.iter().map(Vec::len).chain([others]);
        journal.begin_round(before, seed, &room.collect::<Vec<_>>())
    });
    // An object that has failed, or that a thread is still inside, is never dropped.
    let round = ManuallyDrop::new(Arc::new(Round {
        subject: stress.subject.clone(),
        script,
        recorder,
        space: Arc::default(),
        object: OnceLock::new(),
        arrived: AtomicUsize::new(0),
        working: AtomicUsize::new(workers),
        stop: AtomicBool::new(false),
        persistence: OnceLock::new(),
        turn: AtomicUsize::new(0),
    }));
    let (reports, panics) = mpsc::channel();
    let start_worker = |thread| {
        let shared = Arc::clone(&round);
        let jitter = (stress.jitter).then_some(seed.rotate_left(20) ^ thread as u64);
        spawn(format!("thread {thread}"), &reports, move || {
            shared.work(thread, jitter)
        })
        .inspect_err(|_| round.stop.store(true, Ordering::Relaxed))
    };
    let threads: Vec<_> = (0..workers).map(start_worker).try_collect()?;
    drop(reports);
    let patience = stress.hang_timeout;
    let time = humantime::format_duration(patience);
    let hang = format!("no operation returned for {time}");
    let calls = || round.recorder.calls();
    let mut trouble = supervise(stress, panics, calls, patience, &hang, &round.stop)?;
    if let Some((Kind::Hang, text)) = &mut trouble.failure {
        *text += &whereabouts(&stress.subject, &threads);
    }
    let recording = Recording {
        is_drained: round.turn.load(Ordering::Acquire) == workers,
        ..Recording::new(round.recorder.history(), workers, trouble)
    };
    let remains = Remains {
        round,
        workers: threads.into_iter().map(|it| it.0).collect(),
        took: start.elapsed(),
    };
    Ok((recording, remains))
}
