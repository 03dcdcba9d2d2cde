//! Subjects for the containers that need no trait, and for relaxed ones.

use super::driver::Action;
use super::relaxed::RankBound;
use super::subject::Subject;
use crate::engine::panics::missing;
use crate::models::container::{Container, Op, Verb};
use crate::models::fifo::Fifo;
use crate::models::set::Set;
use crate::models::stack::Stack;
use crate::{Accepted, End};

impl Subject {
    /// A first-in, first-out queue, of which every round or execution gets an empty one from `build`.
    /// A bounded queue may refuse a value, as [`Accepted`] describes.
    ///
    /// ```
    /// use depq_check::drop_in::sync::Mutex;
    /// use depq_check::harness::{Explore, Subject};
    /// use std::collections::VecDeque;
    ///
    /// let subject = Subject::fifo(
    ///     "locked",
    ///     || Mutex::new(VecDeque::new()),
    ///     |queue, value| queue.lock().unwrap().push_back(value),
    ///     |queue| queue.lock().unwrap().pop_front(),
    /// );
    /// Explore::new(subject).generate(10)?.assert_linearizable();
    /// # Ok::<(), depq_check::harness::Error>(())
    /// ```
    pub fn fifo<Q: Send + Sync + 'static, A: Accepted>(
        name: &str,
        build: impl Fn() -> Q + Send + Sync + 'static,
        enqueue: impl Fn(&Q, i64) -> A + Send + Sync + 'static,
        dequeue: impl Fn(&Q) -> Option<i64> + Send + Sync + 'static,
    ) -> Self {
        let perform = move |queue: &Q, _, request| match request {
            Op::Insert(value) => request.replied(enqueue(queue, value).accepted()),
            Op::Extract(..) => request.answered(dequeue(queue).into()),
            _ => missing("peek"),
        };
        Self::of_container(name, &Fifo, move |_| build(), perform)
    }

    /// A stack. Its arguments are as those of [`Subject::fifo`].
    pub fn stack<Q: Send + Sync + 'static, A: Accepted>(
        name: &str,
        build: impl Fn() -> Q + Send + Sync + 'static,
        push: impl Fn(&Q, i64) -> A + Send + Sync + 'static,
        pop: impl Fn(&Q) -> Option<i64> + Send + Sync + 'static,
    ) -> Self {
        Self::fifo(name, build, push, pop).holding(&Stack)
    }

    /// A set. `add` returns false if the key was there, and `remove` if it was not.
    pub fn set<Q: Send + Sync + 'static>(
        name: &str,
        build: impl Fn() -> Q + Send + Sync + 'static,
        add: impl Fn(&Q, i64) -> bool + Send + Sync + 'static,
        remove: impl Fn(&Q, i64) -> bool + Send + Sync + 'static,
        contains: impl Fn(&Q, i64) -> bool + Send + Sync + 'static,
    ) -> Self {
        let perform = move |set: &Q, _, request: Op| {
            request.replied(match request {
                Op::Keyed(Verb::Add, key, _) => add(set, key),
                Op::Keyed(Verb::Remove, key, _) => remove(set, key),
                _ => contains(set, request.key().unwrap_or_default()),
            })
        };
        Self::of_container(name, &Set, move |_| build(), perform)
    }

    /// `perform` is told the index of the session, and answers a request.
    pub(crate) fn of_container<Q: Send + Sync + 'static>(
        name: &str,
        container: &'static dyn Container,
        build: impl Fn(usize) -> Q + Send + Sync + 'static,
        perform: impl Fn(&Q, usize, Op) -> Op + Send + Sync + 'static,
    ) -> Self {
        let perform = std::sync::Arc::new(perform);
        let subject = Self::with_sessions(
            name,
            move |handles| Box::new(build(handles)),
            move |own, index| {
                let perform = perform.clone();
                Box::new(move |request: &Action| {
                    request.answered(perform(own, index, request.op()))
                })
            },
        );
        subject.holding(container)
    }

    fn holding(mut self, container: &'static dyn Container) -> Self {
        let terms = container.terms();
        (self.options.container, self.options.peeks) = (container, terms.order.is_none());
        if !terms.is_by_key() {
            self.options.ends = &[End::Min];
        }
        self
    }

    /// Declares that a priority queue, a FIFO queue or a stack is relaxed: a result may pass over up to
    /// `bound` keys, or with `None` over any number. No key may be lost, repeated or invented.
    ///
    /// Linearizability is then not checked, so the verdict of a pass is `Undecided`. Ask a report
    /// for `is_within_bound` and `rank_errors`.
    ///
    /// The drain goes through the index of each thread in turn, so a subject with handles is asked
    /// for each of those a second time, once the first has been dropped.
    #[must_use]
    pub fn max_rank_error(mut self, bound: Option<usize>) -> Self {
        self.options.relaxed = Some(RankBound(bound));
        self
    }
}
