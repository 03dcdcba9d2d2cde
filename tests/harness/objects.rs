//! Objects other than priority queues, each with its own model.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::SeqCst;

use depq_check::check::{Model, Sequential};
use depq_check::harness::{Draw, Explore, Kind, Object, Scenario, Stress, Subject};
use depq_check::history::Verdict;

use crate::{Atomic, ENGINES, Mutex, always_fails, always_passes};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Request {
    Insert(u64),
    Extract,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Response {
    Inserted,
    Full,
    Extracted(Option<u64>),
}

fn insert_or_extract(draw: &mut Draw) -> Request {
    match draw.below(2) {
        0 => Request::Insert(draw.unique()),
        _ => Request::Extract,
    }
}

const CAPACITY: usize = 2;

/// A max-queue whose insert fails when it is full. If `BROKEN`, it looks for room before it locks.
#[derive(Default)]
pub struct Bounded<const BROKEN: bool>(Mutex<Vec<u64>>);

fn bounded(keys: &mut Vec<u64>, request: &Request, room: bool) -> Response {
    match *request {
        Request::Insert(_) if !room => Response::Full,
        Request::Insert(key) => {
            keys.insert(keys.partition_point(|&other| other < key), key);
            Response::Inserted
        }
        Request::Extract => Response::Extracted(keys.pop()),
    }
}

impl<const BROKEN: bool> Object for Bounded<BROKEN> {
    type Request = Request;
    type Response = Response;
    type Model = Sequential<Vec<u64>, Request, Response>;

    fn perform(&self, request: &Request) -> Response {
        let early = BROKEN.then(|| self.0.lock().len());
        let mut keys = self.0.lock();
        let room = early.unwrap_or(keys.len()) < CAPACITY;
        bounded(&mut keys, request, room)
    }

    fn generate(draw: &mut Draw) -> Request {
        insert_or_extract(draw)
    }

    fn model() -> Self::Model {
        Sequential::new(Vec::new(), |keys, request| {
            bounded(keys, request, keys.len() < CAPACITY)
        })
    }
}

#[test]
fn a_bounded_queue_whose_insert_can_fail_is_checked() {
    always_passes(Subject::of("mine", Bounded::<false>::default));
    let report = always_fails(Subject::of("mine", Bounded::<true>::default));
    let shrunk = report.scenario().unwrap().to_string();
    assert_eq!(shrunk.matches("Insert").count(), 3, "{report}");
    assert!(!shrunk.contains("Extract"), "{report}");
    assert!(
        report.to_string().contains("would have allowed Full"),
        "{report}"
    );
    assert!(report.html().unwrap().contains("→ Inserted"));
}

/// A FIFO queue that reads its front and removes it under separate locks, which is right for one
/// consumer. If `LOSES`, racing inserts can overwrite each other.
#[derive(Default)]
struct Fifo<const ONE_CONSUMER: bool, const LOSES: bool>(Mutex<VecDeque<u64>>);

impl<const ONE_CONSUMER: bool, const LOSES: bool> Object for Fifo<ONE_CONSUMER, LOSES> {
    type Request = Request;
    type Response = Option<u64>;
    type Model = Sequential<VecDeque<u64>, Request, Option<u64>>;

    fn perform(&self, request: &Request) -> Option<u64> {
        let Request::Insert(value) = *request else {
            let front = *self.0.lock().front()?;
            self.0.lock().pop_front();
            return Some(front);
        };
        let length = self.0.lock().len();
        let mut values = self.0.lock();
        values.truncate(if LOSES { length } else { usize::MAX });
        values.push_back(value);
        None
    }

    fn generate(draw: &mut Draw) -> Request {
        insert_or_extract(draw)
    }

    fn model() -> Self::Model {
        Sequential::new(VecDeque::new(), |values, request| match *request {
            Request::Insert(value) => {
                values.push_back(value);
                None
            }
            Request::Extract => values.pop_front(),
        })
    }

    fn drain(previous: Option<&Option<u64>>) -> Option<Request> {
        (previous != Some(&None)).then_some(Request::Extract)
    }

    fn role(request: &Request) -> Option<usize> {
        (ONE_CONSUMER && *request == Request::Extract).then_some(0)
    }
}

#[test]
fn a_role_keeps_requests_to_one_thread() {
    let subject = Subject::of("mine", Fifo::<true, false>::default);
    always_passes(subject.clone());
    always_fails(Subject::of("mine", Fifo::<false, false>::default));
    let two = Scenario::of(&[], &[&[Request::Extract], &[Request::Extract]]);
    let error = Explore::new(subject).run(&two).unwrap_err();
    assert!(
        error.to_string().contains("one thread in role 0"),
        "{error}"
    );
}

#[test]
fn the_drain_shows_what_was_lost() {
    let inserts = Scenario::of(&[], &[&[Request::Insert(1)], &[Request::Insert(2)]]);
    let report = Explore::new(Subject::of("mine", Fifo::<true, true>::default)).run(&inserts);
    assert!(report.unwrap().to_string().contains("(drain)"));
}

#[test]
fn the_default_rounds_are_decided_with_no_hints() {
    let stress = Stress::new(Subject::of("mine", Fifo::<true, false>::default));
    assert_eq!(stress.run().unwrap().verdict(), Verdict::Linearizable);
}

/// A counter, with a model that has an `undo` and an operation type of its own.
#[derive(Default)]
struct Counter<const FAULT: u8>(Atomic<u64>);

const NO_FAULT: u8 = 0;
const PANICS: u8 = 1;
const MODEL_NEVER_UNDOES: u8 = 2;
const MODEL_PANICS: u8 = 3;

#[derive(PartialEq, Eq, Hash)]
struct Returned(u64);

impl From<((), u64)> for Returned {
    fn from(((), old): ((), u64)) -> Self {
        Returned(old)
    }
}

struct Counts(u8);

impl Model for Counts {
    type Op = Returned;
    type State = u64;
    type Undo = ();

    fn init(&self) -> u64 {
        0
    }

    fn apply(&self, count: &mut u64, &Returned(old): &Returned) -> Option<()> {
        assert!(self.0 != MODEL_PANICS || old < 2, "my model gives up");
        (*count == old).then(|| *count += 1)
    }

    fn undo(&self, count: &mut u64, (): ()) {
        *count -= u64::from(self.0 != MODEL_NEVER_UNDOES);
    }
}

impl<const FAULT: u8> Object for Counter<FAULT> {
    type Request = ();
    type Response = u64;
    type Model = Counts;

    fn perform(&self, (): &()) -> u64 {
        let old = self.0.fetch_add(1, SeqCst);
        assert!(FAULT != PANICS || old < 2, "my counter gives up");
        old
    }

    fn generate(_: &mut Draw) {}

    fn model() -> Counts {
        Counts(FAULT)
    }
}

#[test]
fn a_model_with_its_own_undo_is_used() {
    always_passes(Subject::of("mine", Counter::<NO_FAULT>::default));
}

#[test]
fn a_panic_is_reported_without_a_word_on_the_results() {
    let subject = Subject::of("mine", Counter::<PANICS>::default);
    let explored = Explore::new(subject.clone()).generate(5).unwrap();
    let stressed = Stress::new(subject).run().unwrap();
    assert_eq!([explored.kind(), stressed.kind()], [Some(Kind::Panic); 2]);
    for text in [
        explored.to_string(),
        stressed.to_string(),
        explored.html().unwrap(),
    ] {
        assert!(text.contains("my counter gives up") && !text.contains("cannot be placed"));
    }
}

#[test]
fn a_faulty_model_is_an_error_that_blames_the_model() {
    fn errors<O: Object + Default>() -> [String; 2] {
        let subject = Subject::of("mine", O::default);
        let explored = Explore::new(subject.clone()).generate(5).unwrap_err();
        [explored, Stress::new(subject).run().unwrap_err()].map(|error| error.to_string())
    }
    let all = [
        errors::<Counter<MODEL_NEVER_UNDOES>>(),
        errors::<Counter<MODEL_PANICS>>(),
    ];
    for error in all.as_flattened() {
        assert!(
            error.contains("model") && !error.contains("depq-check"),
            "{error}"
        );
    }
}

/// Keeps one flag, and forgets it. Only the 40th request of the drain would find it.
#[derive(Default)]
struct Forgetful<const DRAIN_PANICS: bool>(Atomic<u64>);

impl<const DRAIN_PANICS: bool> Object for Forgetful<DRAIN_PANICS> {
    /// Sets the flag, or reads the cell of this number.
    type Request = Option<u64>;
    type Response = (Option<u64>, bool);
    type Model = Sequential<bool, Option<u64>, (Option<u64>, bool)>;

    fn perform(&self, request: &Option<u64>) -> Self::Response {
        (*request, self.0.load(SeqCst) == 1)
    }

    fn generate(_: &mut Draw) -> Option<u64> {
        None
    }

    fn model() -> Self::Model {
        Sequential::new(false, |set, request: &Option<u64>| {
            *set |= request.is_none();
            (*request, *set && *request == Some(39))
        })
    }

    fn drain(previous: Option<&Self::Response>) -> Option<Option<u64>> {
        assert!(!DRAIN_PANICS, "my drain gives up");
        let next = previous.and_then(|it| it.0).map_or(0, |cell| cell + 1);
        (next < 40).then_some(Some(next))
    }
}

#[test]
fn a_drain_may_be_far_longer_than_its_scenario() {
    always_fails(Subject::of("mine", Forgetful::<false>::default));
}

#[test]
fn a_panic_in_the_drain_is_an_error() {
    let subject = Subject::of("mine", Forgetful::<true>::default);
    let explored = ENGINES.map(|it| {
        Explore::new(subject.clone())
            .engine(it)
            .generate(1)
            .unwrap_err()
    });
    for error in explored
        .into_iter()
        .chain([Stress::new(subject).run().unwrap_err()])
    {
        assert!(error.to_string().contains("my drain gives up"), "{error}");
    }
}

/// A counter whose increment is a load and then a store, for two roles that are equal modulo 6.
#[derive(Default)]
struct TwoRoles(Atomic<u64>);

impl Object for TwoRoles {
    type Request = usize;
    type Response = u64;
    type Model = Sequential<u64, usize, u64>;

    fn perform(&self, _: &usize) -> u64 {
        let old = self.0.load(SeqCst);
        self.0.store(old + 1, SeqCst);
        old
    }

    fn generate(draw: &mut Draw) -> usize {
        6 * draw.below(2) as usize
    }

    fn model() -> Self::Model {
        Sequential::new(0, |count, _| std::mem::replace(count, *count + 1))
    }

    fn role(request: &usize) -> Option<usize> {
        Some(*request)
    }
}

#[test]
fn roles_race_whatever_their_numbers() {
    let report = Explore::new(Subject::of("mine", TwoRoles::default)).generate(20);
    assert_eq!(report.unwrap().kind(), Some(Kind::NotLinearizable));
}
