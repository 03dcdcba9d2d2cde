//! The methods that the harness's types have for priority queues, and most of them for other containers too.

use std::ops::RangeInclusive;

use super::error::Error;
use super::explore::{Explore, ExploreReport};
use super::scenario::Scenario;
use super::stress::Stress;
use super::subject::Subject;
use crate::End;
use crate::harness::driver::queue::{Depq, Handle, Request, Workload, request, scenarios};
use crate::harness::driver::{Action, Script};

impl Subject {
    /// A subject whose every round or execution starts with an empty queue from `build`.
    pub fn new<Q: Depq>(name: &str, build: impl Fn() -> Q + Send + Sync + 'static) -> Self {
        Self::boxed(name, move || Box::new(build()))
    }

    pub(crate) fn boxed(
        name: &str,
        build: impl Fn() -> Box<dyn Depq> + Send + Sync + 'static,
    ) -> Self {
        Self::with_sessions(
            name,
            move |_| build(),
            |queue, _| {
                Box::new(|request: &Action| request.answered(Request::of(request).perform(queue)))
            },
        )
    }

    /// A subject that each thread uses through a handle, or under an index, of its own.
    ///
    /// `build` is told how many handles there will be at most: two more than there are threads,
    /// since filling and draining the queue each take one. `handle` is called with each index below
    /// that once at most, on the thread that uses the handle and drops it.
    ///
    /// ```
    /// use depq_check::harness::{Handle, Stress, Subject};
    /// use std::sync::Mutex;
    ///
    /// struct Queue(Mutex<std::collections::BinaryHeap<i64>>);
    /// struct Mine<'a>(&'a Queue, usize);
    ///
    /// impl Handle for Mine<'_> {
    ///     fn insert(&mut self, key: i64) {
    ///         self.0.0.lock().unwrap().push(key);
    ///     }
    ///
    ///     fn extract_max(&mut self) -> Option<i64> {
    ///         self.0.0.lock().unwrap().pop()
    ///     }
    /// }
    ///
    /// let build = |_handles| Queue(Mutex::default());
    /// let subject = Subject::with_handles("mine", build, |queue, index| Box::new(Mine(queue, index)));
    /// Stress::new(subject.max_only()).rounds(1).run()?.assert_linearizable();
    /// # Ok::<(), depq_check::harness::Error>(())
    /// ```
    pub fn with_handles<Q: Send + Sync + 'static>(
        name: &str,
        build: impl Fn(usize) -> Q + Send + Sync + 'static,
        handle: impl Fn(&Q, usize) -> Box<dyn Handle + '_> + Send + Sync + 'static,
    ) -> Self {
        Self::with_sessions(
            name,
            move |handles| Box::new(build(handles)),
            move |queue, index| {
                let mut handle = handle(queue, index);
                Box::new(move |request: &Action| {
                    request.answered(Request::of(request).perform_through(&mut *handle))
                })
            },
        )
    }

    /// Declares that only one thread may extract or peek at each end. Once the threads have
    /// finished and dropped their handles, the drain takes over both ends with a handle of its
    /// own.
    #[must_use]
    pub fn dual_consumer(mut self) -> Self {
        self.options.dual_consumer = true;
        self
    }

    /// Declares that the queue has only a min end. The max end's methods are never called.
    #[must_use]
    pub fn min_only(mut self) -> Self {
        self.options.ends = &[End::Min];
        self
    }

    /// Declares that the queue has only a max end. The min end's methods are never called.
    #[must_use]
    pub fn max_only(mut self) -> Self {
        if self.options.container.terms().is_by_key() {
            self.options.ends = &[End::Max];
        }
        self
    }

    /// Puts peeks into generated scenarios, and makes [`Workload::Peeks`] the default.
    #[must_use]
    pub fn with_peeks(mut self) -> Self {
        self.options.peeks = true;
        self
    }

    /// Declares that no key may be inserted twice into one queue.
    #[must_use]
    pub fn distinct_keys(mut self) -> Self {
        self.options.distinct_keys = true;
        self
    }

    /// Declares the keys that may be inserted, as for a queue that reserves sentinels.
    #[must_use]
    pub fn keys(mut self, range: RangeInclusive<i64>) -> Self {
        self.options.keys = range;
        self
    }
}

impl Scenario {
    /// A scenario whose operations are written as in a scenario file: `"insert 3"`,
    /// `"extract_min"`, `"extract_max"`, `"peek_min"` or `"peek_max"`. Those of another container
    /// are such as `"enqueue 3"`, `"pop"` and `"contains 3"`.
    pub fn new(initial: &[i64], threads: &[&[&str]]) -> Result<Self, Error> {
        let (container, threads) =
            request::read(threads, |text| text).map_err(|it| Error::new(it.1))?;
        let initial = initial.iter().copied().map(Request::Insert).collect();
        Ok(Scenario::of_container(
            container,
            Script { initial, threads },
        ))
    }
}

impl Stress {
    /// The mix of operations.
    #[must_use]
    pub fn workload(self, workload: Workload) -> Self {
        Stress { workload, ..self }
    }
}

impl Explore {
    /// Searches every scenario of two to four threads with at most `operations` operations and
    /// `initial` initial keys, all distinct, and shrinks the first that fails.
    pub fn enumerate(&self, operations: usize, initial: usize) -> Result<ExploreReport, Error> {
        let all = scenarios::all(&self.subject.options, operations, initial);
        Ok(self
            .campaign(&mut all.map(|script| {
                (
                    Scenario::of_container(self.subject.options.container, script),
                    None,
                )
            }))?
            .retyped())
    }
}
