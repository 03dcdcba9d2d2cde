//! Loom as a backend. It picks the schedules itself, switches inside its own atomics, says which
//! write each load reads, and finds data races.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::{self, Relaxed, SeqCst};

use loom::sync::atomic::{AtomicI64, AtomicU8};

use super::interface::{Backend, Profile, Write};
use super::weak_word::{Fences, LoomCell, WeakWord, at_once, new_cell};
use super::weakening;
use crate::engine::abort::{Failure, Limit, Restart};
use crate::engine::execution::{self, abort};
use crate::engine::memory::races::CellId;
use crate::engine::memory::variables::Index;
use crate::engine::place::Place;
use crate::engine::search::Bound;
use crate::engine::setup::Setup;
use crate::engine::state::{thread, with};
use crate::engine::threads::Alarm;
use crate::engine::wait::spins::Pace;

/// Loom has five threads in all. It counts each one's accesses in 16 bits, and one of our steps can
/// be several.
const PROFILE: Profile = Profile {
    name: "loom",
    threads: 4,
    operations: 64,
    steps: 16_000,
    can_leave_its_path: false,
    needs_failed_attempts: true,
    keeps_values: true,
};

/// One call makes loom's clock tick twice at most.
const MOST_CALLS: usize = u16::MAX as usize / 2;

/// Loom keeps the latest seven writes of each word, with their vector clocks.
const BYTES_PER_OBJECT: usize = 1500;

pub(super) struct Loom;

/// Loom's objects in the execution under way.
#[derive(Default)]
struct Objects {
    words: Vec<Option<Rc<WeakWord>>>,
    cells: Vec<Rc<LoomCell>>,
    /// Loom takes a word's creation for a write. So one that the workers are the first to use must
    /// come from these, which were made before the workers started.
    spare_words: Vec<WeakWord>,
    spare_words_used: usize,
    /// A word for each thread that has called `release_to_all`.
    releases: Vec<(usize, Rc<WeakWord>)>,
    clock: Option<Rc<AtomicI64>>,
    /// Lets loom make a choice that is not between threads. It holds 0, and then 1 by a write which
    /// no worker is ordered after, so that a load may read either.
    choice: Option<Rc<AtomicU8>>,
    /// How many `SeqCst` fences there have been, and the latest that each thread knows of.
    fences: u64,
    known_fences: [u64; loom::MAX_THREADS],
    epochs: [Option<CellId>; loom::MAX_THREADS],
    calls: usize,
}

thread_local! {
    static OBJECTS: RefCell<Objects> = RefCell::default();
    /// How many spare words an execution gets. It grows with what the executions before needed.
    static SPARE_WORDS: Cell<usize> = const { Cell::new(0) };
    /// How many executions have counted, and how many of those are yet to be run again.
    static PROGRESS: Cell<(u64, u64)> = const { Cell::new((0, 0)) };
}

fn objects<T>(f: impl FnOnce(&mut Objects) -> T) -> T {
    OBJECTS.with_borrow_mut(f)
}

/// Calls into loom. Returns false if that has found a data race.
fn try_call(call: &mut dyn FnMut()) -> bool {
    let started = with(|state| {
        state.spins.charge_loom_call(thread());
        state.threads.workers_started()
    });
    let calls = objects(|objects| {
        objects.calls += 1;
        objects.calls
    });
    if calls >= MOST_CALLS {
        let why = "building and filling it takes more steps than loom holds; make it smaller";
        abort(if started {
            Limit::Steps
        } else {
            Limit::Unsupported(why.to_owned())
        });
    }
    match execution::call_backend(call) {
        Ok(()) => true,
        Err(panic) if panic.starts_with("Causality violation") => false,
        Err(panic) => execution::backend_failed(panic),
    }
}

fn call<T>(call: impl FnOnce() -> T) -> T {
    let (mut call, mut result) = (Some(call), None);
    try_call(&mut || result = call.take().map(|call| call()));
    result.unwrap_or_else(|| abort(Failure::DataRace(None)))
}

fn word(index: Index) -> Option<Rc<WeakWord>> {
    objects(|objects| objects.words.get(index)?.clone())
}

fn keep(index: Index, word: WeakWord) {
    objects(|objects| {
        let length = objects.words.len().max(index + 1);
        objects.words.resize(length, None);
        objects.words[index] = Some(Rc::new(word));
    });
    execution::poll();
}

fn keep_cell(cell: LoomCell) -> CellId {
    let id = objects(|objects| {
        objects.cells.push(Rc::new(cell));
        CellId(objects.cells.len() - 1)
    });
    execution::poll();
    id
}

/// A word whose first use by the workers does not count as its creation.
fn spare_word() -> WeakWord {
    if !with(|state| state.threads.workers_started()) {
        return call(WeakWord::blank);
    }
    let spare = objects(|objects| {
        objects.spare_words_used += 1;
        objects.spare_words.pop()
    });
    spare.unwrap_or_else(|| abort(Restart::MoreWords))
}

fn fences(thread: usize) -> Fences {
    objects(|objects| Fences {
        executed: objects.fences,
        known: objects.known_fences[thread],
    })
}

fn learn_of_fence(fence: u64) {
    objects(|objects| objects.known_fences[thread()] = fence);
}

/// Comes before anything that may release.
fn end_epoch() {
    objects(|objects| objects.epochs[thread()] = None);
}

impl Backend for Loom {
    fn profile(&self) -> &'static Profile {
        &PROFILE
    }

    fn before_workers(&self) {
        let spare_words = (0..SPARE_WORDS.get()).map(|_| WeakWord::blank());
        let made = call(|| (spare_words.collect(), Some(Rc::default())));
        objects(|objects| (objects.spare_words, objects.choice) = made);
    }

    fn spawn(&self, body: Box<dyn FnOnce() + Send>) {
        call(|| loom::thread::spawn(body));
    }

    fn after_workers(&self) {
        let choice = objects(|objects| objects.choice.clone());
        call(|| at_once(|| choice.map(|it| it.store(1, Relaxed))));
    }

    fn switch(&self, _: u32) {}

    fn sleep(&self, register: &mut dyn FnMut(Alarm)) {
        call(|| {
            let thread = loom::thread::current();
            register(Box::new(move || thread.unpark()));
            loom::thread::park();
        });
    }

    /// After a yes, loom tries no other schedule for the rest of the execution: it cannot count that
    /// as a preemption, and the search would grow many times over.
    fn rare_event(&self) -> bool {
        let choice = objects(|objects| objects.choice.clone());
        let happens = || choice.is_some_and(|it| it.load(Relaxed) == 1);
        call(|| happens().then(loom::skip_branch).is_some())
    }

    fn bytes(&self) -> usize {
        objects(|it| it.words.len() + it.cells.len() + it.spare_words.len()) * BYTES_PER_OBJECT
    }

    fn create_word(&self, index: Index, value: u64) {
        keep(index, call(WeakWord::blank).holding(value));
    }

    fn prepare_word(&self, index: Index, value: u64) {
        // Another value means a plain write through `as_ptr`, which comes after all earlier ones.
        if word(index).is_none_or(|word| word.newest() != value) {
            keep(index, spare_word().holding(value));
        }
    }

    fn forget_word(&self, index: Index) {
        objects(|objects| objects.words.get_mut(index).map(Option::take));
    }

    fn load(&self, index: Index, order: Ordering, place: Place, pace: Pace) -> Option<(u64, bool)> {
        let (word, own, order) = (word(index)?, thread(), weakening::at(place, order));
        let loaded = call(|| word.load(order, pace.alone, pace.newest, || fences(own)));
        learn_of_fence(loaded.fence);
        Some((loaded.value, loaded.stale))
    }

    /// Loom does not repeat a stale read after a yield.
    fn retry_load(&self) {
        call(loom::thread::yield_now);
    }

    fn begin_write(&self, index: Index) {
        word(index).inspect(|word| call(|| word.begin_write()));
    }

    fn write(&self, index: Index, write: Write, order: Ordering, place: Place, begun: bool) {
        if !matches!(write, Write::Failed) {
            end_epoch();
        }
        if let Some(word) = word(index) {
            let (fences, order) = (fences(thread()), weakening::at(place, order));
            learn_of_fence(call(|| word.write(write, order, begun, fences)));
        }
    }

    fn fence(&self, order: Ordering, place: Place) {
        let order = weakening::at(place, order);
        end_epoch();
        call(|| loom::sync::atomic::fence(order));
        if order == SeqCst {
            objects(|objects| objects.fences += 1);
            learn_of_fence(fences(thread()).executed);
        }
    }

    /// Each reading is a `SeqCst` increment of one word. With any weaker clock, correct queues raise
    /// false alarms.
    fn read_clock(&self) {
        let clock = objects(|objects| objects.clock.clone());
        end_epoch();
        call(|| clock.map(|it| it.fetch_add(1, SeqCst)));
        learn_of_fence(fences(thread()).executed);
    }

    fn release_to_all(&self) {
        if !with(|state| state.threads.workers_run()) {
            return;
        }
        let own = objects(|objects| objects.releases.iter().find(|it| it.0 == thread()).cloned());
        let (_, word) = own.unwrap_or_else(|| {
            let own = (thread(), Rc::new(spare_word()));
            objects(|objects| objects.releases.push(own.clone()));
            own
        });
        call(|| word.release());
    }

    fn acquire_from_all(&self) {
        let releases = objects(|objects| objects.releases.clone());
        for (_, word) in releases.into_iter().filter(|it| it.0 != thread()) {
            call(|| word.acquire());
        }
    }

    fn create_cell(&self) -> Option<CellId> {
        Some(keep_cell(call(new_cell)))
    }

    fn old_cell(&self) -> Option<CellId> {
        Some(keep_cell(spare_word().cell))
    }

    #[cfg(feature = "cli")]
    fn epoch(&self) -> Option<CellId> {
        let epoch = objects(|objects| objects.epochs[thread()]).or_else(|| self.create_cell());
        objects(|objects| objects.epochs[thread()] = epoch);
        epoch
    }

    fn races(&self, CellId(index): CellId, writes: bool) -> bool {
        let cell = objects(|objects| objects.cells[index].clone());
        !try_call(&mut || match writes {
            true => cell.with_mut(|_| ()),
            false => cell.with(|_| ()),
        })
    }
}

/// Why loom was stopped between two executions, as the payload of a panic.
#[derive(PartialEq)]
enum Stop {
    Done,
    /// Loom can run an execution again only by beginning its search again.
    Again,
}

/// Hands the program the execution that has just run, if there is one.
fn hand_in(setup: &Setup) -> Option<Stop> {
    let ((log, _), used) = (execution::end()?, OBJECTS.take().spare_words_used);
    let ((counted, repeats), again) = (PROGRESS.get(), log.runs_again());
    let wanted = if again { 2 * used } else { used + used / 4 };
    SPARE_WORDS.set(SPARE_WORDS.get().max(wanted));
    let counts = !again && (repeats == 0 || log.abort.is_some());
    PROGRESS.set(match (again, counts) {
        (true, _) => (counted, counted),
        (_, true) => (counted + 1, repeats),
        _ => (counted, repeats - 1),
    });
    match setup.program.take(counts.then_some(log)) {
        true => again.then_some(Stop::Again),
        false => Some(Stop::Done),
    }
}

pub(super) fn search(setup: &Arc<Setup>, bound: Bound) {
    // `new` reads LOOM_* variables, so every field that they set is set again.
    let mut builder = loom::model::Builder::new();
    // Loom counts preemptions in a byte.
    builder.preemption_bound = bound.0.filter(|&bound| bound < u8::MAX.into());
    // A step is at most four branches, so that our own limit comes first.
    builder.max_branches = 5 * PROFILE.steps;
    (builder.max_permutations, builder.max_duration) = (None, None);
    (builder.checkpoint_file, builder.checkpoint_interval) = (None, usize::MAX);
    (builder.location, builder.log) = (false, false);
    SPARE_WORDS.set(4);
    PROGRESS.set((0, 0));
    loop {
        // Loom has no hook between executions, so each one begins by handing in the one before.
        let each = setup.clone();
        let execute = move || {
            if let Some(stop) = hand_in(&each) {
                resume_unwind(Box::new(stop));
            }
            objects(|objects| objects.clock = Some(Rc::default()));
            execution::run(&Loom, &each);
        };
        let stop = match catch_unwind(AssertUnwindSafe(|| builder.check(execute))) {
            Ok(()) => hand_in(setup),
            Err(panic) => Some(*panic.downcast().unwrap_or_else(|it| resume_unwind(it))),
        };
        if stop != Some(Stop::Again) {
            return;
        }
    }
}
