//! Any concurrent object that has a model.

use std::fmt::Debug;
use std::hash::Hash;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::check::Model;
use crate::engine::panics::missing;

/// A concurrent object that the harness can drive: its requests, how to perform one, how to
/// generate them, and its model.
///
/// Every request must return without waiting for another to be made, so a full queue refuses and
/// an empty one says so. `examples/own_object.rs` tests a stack.
pub trait Object: Send + Sync + 'static {
    /// An operation with its arguments. Reports show it as `Debug` does.
    type Request: Clone + Debug + Eq + Hash + Send + Sync;
    /// What an operation returns.
    type Response: Clone + Debug + Eq + Hash + Send + Sync;
    /// A [`Sequential`](crate::check::Sequential), or any model whose operations can be made from
    /// a request and its response.
    type Model: Model<Op: From<(Self::Request, Self::Response)> + Send, State: Debug> + Send;

    /// Performs `request`, while other threads perform others. Leave it out of an object whose threads
    /// have [handles](crate::harness::Subject::of_handles).
    fn perform(&self, request: &Self::Request) -> Self::Response {
        let _ = request;
        missing("perform; if its threads have handles, make it by `Subject::of_handles`")
    }

    /// A random request. It must depend on nothing but `draw`.
    fn generate(draw: &mut Draw) -> Self::Request;

    /// How a fresh object behaves when one thread uses it.
    fn model() -> Self::Model;

    /// The next request with which to look at what is left once the threads have finished, given
    /// the response to the one before. Without that, something lost shows only by luck.
    ///
    /// The drain ends after as many requests as came before it, and 64 more. It runs on whichever
    /// thread finished last, whatever the roles of its requests.
    fn drain(previous: Option<&Self::Response>) -> Option<Self::Request> {
        let _ = previous;
        None
    }

    /// A number for requests that only one thread may make, such as those of a single consumer.
    /// A scenario's initial requests may have roles too. Each is made with the thread-locals and the
    /// identity of the thread that will have its role.
    fn role(request: &Self::Request) -> Option<usize> {
        let _ = request;
        None
    }
}

/// The seeded source from which [`Object::generate`] draws the requests of a round or a scenario.
#[derive(Debug)]
pub struct Draw {
    rng: Pcg64Mcg,
    latest: u64,
}

impl Draw {
    pub(super) fn new(seed: u64) -> Self {
        let rng = Pcg64Mcg::seed_from_u64(seed);
        Draw { rng, latest: 0 }
    }

    /// A random number from 0 to `bound - 1`.
    ///
    /// # Panics
    /// If `bound` is 0.
    pub fn below(&mut self, bound: u64) -> u64 {
        self.rng.random_range(0..bound)
    }

    /// 1, then 2, and so on. Values that never repeat make a failure easier to find and to read.
    pub fn unique(&mut self) -> u64 {
        self.latest += 1;
        self.latest
    }
}
