//! Generated scenarios reach bugs that need a long prefill, and say what they have covered.

use std::collections::VecDeque;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use depq_check::check::{Limits, Sequential};
use depq_check::drop_in::boxed::Box;
use depq_check::drop_in::sync::Mutex;
use depq_check::drop_in::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize};
use depq_check::drop_in::thread::{self, ThreadId};
use depq_check::harness::{Draw, Explore, ExploreReport, Kind, Object, Subject};
use depq_check::history::Verdict;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Request {
    Push(u64),
    Pop,
}

trait Fifo: Default + Send + Sync + 'static {
    fn push(&self, value: u64);
    fn pop(&self) -> Option<u64>;
}

/// It has one producer.
#[derive(Default)]
struct Tested<Q>(Q, OnceLock<ThreadId>);

impl<Q: Fifo> Object for Tested<Q> {
    type Request = Request;
    type Response = Option<u64>;
    type Model = Sequential<VecDeque<u64>, Request, Option<u64>>;

    fn perform(&self, request: &Request) -> Option<u64> {
        match *request {
            Request::Push(value) => {
                let own = thread::current().id();
                assert_eq!(*self.1.get_or_init(|| own), own, "a second producer");
                self.0.push(value);
            }
            Request::Pop => return self.0.pop(),
        }
        None
    }

    fn generate(draw: &mut Draw) -> Request {
        match draw.below(2) {
            0 => Request::Push(draw.unique()),
            _ => Request::Pop,
        }
    }

    fn model() -> Self::Model {
        Sequential::new(VecDeque::new(), |values, request| match *request {
            Request::Push(value) => {
                values.push_back(value);
                None
            }
            Request::Pop => values.pop_front(),
        })
    }

    fn drain(previous: Option<&Option<u64>>) -> Option<Request> {
        (previous != Some(&None)).then_some(Request::Pop)
    }

    fn role(request: &Request) -> Option<usize> {
        (*request != Request::Pop).then_some(0)
    }
}

/// A ring of `SIZE` that grows by copying. A pop during the copy is undone.
#[derive(Default)]
struct Ring<const SIZE: usize>(Mutex<VecDeque<u64>>);

impl<const SIZE: usize> Fifo for Ring<SIZE> {
    fn push(&self, value: u64) {
        let mut values = self.0.lock().unwrap();
        if values.len() == SIZE {
            let copy = values.clone();
            drop(values);
            values = self.0.lock().unwrap();
            *values = copy;
        }
        values.push_back(value);
    }

    fn pop(&self) -> Option<u64> {
        self.0.lock().unwrap().pop_front()
    }
}

const BLOCK: usize = 31;

type Block = [AtomicU64; BLOCK];

/// Whoever reads the last slot of a block frees it, though another may still be reading one before.
#[derive(Default)]
struct Segments {
    blocks: [AtomicPtr<Block>; 8],
    head: AtomicUsize,
    tail: AtomicUsize,
}

#[expect(unsafe_code)]
impl Fifo for Segments {
    fn push(&self, value: u64) {
        let tail = self.tail.load(SeqCst);
        let link = &self.blocks[tail / BLOCK];
        if tail.is_multiple_of(BLOCK) {
            link.store(Box::into_raw(Box::new(Block::default())), SeqCst);
        }
        // SAFETY: a block is not freed before its last slot has been filled.
        (unsafe { &*link.load(SeqCst) })[tail % BLOCK].store(value, SeqCst);
        self.tail.store(tail + 1, SeqCst);
    }

    fn pop(&self) -> Option<u64> {
        let claim = |head| (head < self.tail.load(SeqCst)).then_some(head + 1);
        let head = self.head.fetch_update(SeqCst, SeqCst, claim).ok()?;
        let block = self.blocks[head / BLOCK].load(SeqCst);
        // SAFETY: that is the bug. An engine keeps the memory until the execution ends.
        unsafe {
            let value = (&*block)[head % BLOCK].load(SeqCst);
            if head % BLOCK == BLOCK - 1 {
                drop(Box::from_raw(block));
            }
            Some(value)
        }
    }
}

fn explore<Q: Fifo>() -> Explore<Tested<Q>> {
    Explore::new(
        Subject::of("fifo", Tested::<Q>::default)
            .allow_leaks()
            .independent(),
    )
}

/// How many initial requests the failing scenario has.
fn prefill<Q: Fifo>(report: &ExploreReport<Tested<Q>>) -> usize {
    let text = report.scenario().unwrap().to_string();
    text.lines().next().unwrap().matches('P').count()
}

#[test]
fn a_request_with_a_role_can_be_initial() {
    let report = explore::<Ring<3>>().operations(2).generate(200).unwrap();
    assert_eq!(
        (report.kind(), prefill(&report)),
        (Some(Kind::NotLinearizable), 3)
    );
}

#[test]
fn a_race_as_a_ring_of_64_grows_is_found_and_its_schedule_replays() {
    let short = explore::<Ring<64>>()
        .preemptions(Some(1))
        .generate(30)
        .unwrap();
    assert!(short.complete(), "{short}");
    let report = explore::<Ring<64>>()
        .operations(3)
        .prefill(64)
        .generate(120)
        .unwrap();
    assert_eq!(
        (report.kind(), prefill(&report)),
        (Some(Kind::NotLinearizable), 64)
    );
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("ring.jsonl");
    report.save(&path).unwrap();
    let again = explore::<Ring<64>>().replay(&path).unwrap();
    assert_eq!((again.kind(), again.executions()), (report.kind(), 1));
}

#[test]
fn an_early_free_at_the_end_of_a_block_of_31_is_found() {
    let report = explore::<Segments>().prefill(64).generate(200).unwrap();
    assert_eq!(report.kind(), Some(Kind::UseAfterReclaim), "{report}");
    assert!(prefill(&report) >= 2 * 29, "{report}");
}

#[test]
fn sizes_that_no_engine_holds_are_refused() {
    let refusal = |explore: Explore<_>| explore.generate(1).unwrap_err().to_string();
    assert!(refusal(explore::<Segments>().threads(1)).contains("at least 2 threads"));
    assert!(refusal(explore::<Segments>().threads(99)).contains("at most 16 threads"));
    assert!(refusal(explore::<Segments>().prefill(usize::MAX)).contains("at most 4096"));
}

#[test]
fn a_duration_ends_in_a_pass_and_a_timeout_does_not() {
    let ended = explore::<Ring<64>>()
        .duration(Duration::from_secs(600))
        .generate(5)
        .unwrap();
    assert!(
        ended.complete() && ended.preemptions_covered() == Some(None),
        "{ended}"
    );

    let endless = explore::<Ring<64>>().prune(false).threads(8).operations(40);
    let passed = endless
        .clone()
        .duration(Duration::from_secs(1))
        .generate(9)
        .unwrap();
    assert!(
        passed.verdict() == Verdict::Linearizable && !passed.complete(),
        "{passed}"
    );
    let undecided = endless.limits(Limits::default().timeout(Duration::from_millis(50)));
    let undecided = undecided
        .duration(Duration::from_secs(600))
        .generate(9)
        .unwrap();
    assert_eq!(undecided.verdict(), Verdict::Undecided);
    for text in [passed.to_string(), undecided.to_string()] {
        assert!(
            text.contains("It has searched") && text.contains("Next, "),
            "{text}"
        );
    }
}
