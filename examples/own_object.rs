//! Puts a stack under the harness, which finds its race, shrinks the scenario and shows the
//! steps. In a `#[test]`, end with `report.assert_linearizable()`.
//!
//! `cargo run --example own_object`

use std::sync::atomic::Ordering::SeqCst;

use depq_check::check::Sequential;
use depq_check::harness::{Draw, Error, Explore, Object, Subject};
use depq_check::history::Verdict;
use depq_check::runtime::{Atomic, Instrumented};

#[derive(Default)]
struct Stack {
    slots: [Atomic<u64, Instrumented>; 32],
    height: Atomic<usize, Instrumented>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Request {
    Push(u64),
    Pop,
}

impl Object for Stack {
    type Request = Request;
    type Response = Option<u64>;
    type Model = Sequential<Vec<u64>, Request, Option<u64>>;

    fn perform(&self, request: &Request) -> Option<u64> {
        if let Request::Push(value) = *request {
            // The race: a pop can take the slot before the value is in it.
            self.slots[self.height.fetch_add(1, SeqCst)].store(value, SeqCst);
            return None;
        }
        loop {
            let top = self.height.load(SeqCst).checked_sub(1)?;
            let value = self.slots[top].load(SeqCst);
            if (self.height.compare_exchange(top + 1, top, SeqCst, SeqCst)).is_ok() {
                return Some(value);
            }
        }
    }

    fn generate(draw: &mut Draw) -> Request {
        match draw.below(2) {
            0 => Request::Push(draw.unique()),
            _ => Request::Pop,
        }
    }

    fn model() -> Self::Model {
        Sequential::new(Vec::new(), |stack, request| match *request {
            Request::Push(value) => {
                stack.push(value);
                None
            }
            Request::Pop => stack.pop(),
        })
    }
}

fn main() -> Result<(), Error> {
    let report = Explore::new(Subject::of("stack", Stack::default)).generate(100)?;
    println!("{report}");
    assert_eq!(report.verdict(), Verdict::Violation);
    Ok(())
}
