//! An object under test, and how each thread gets at it.

use std::any::Any;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use derive_where::derive_where;

use crate::models::depq::driver::Depq;
use crate::models::driver::{Driver, Object, Testable};
use crate::runtime::instrumented::{Fault, Loops, Place, Racy, Trail};

/// How one thread performs requests. It is made and dropped on that thread.
pub(crate) type Session<'a, O> =
    Box<dyn FnMut(&<O as Driver>::Request) -> <O as Driver>::Action + 'a>;

/// One fresh object, for one round or execution.
pub(crate) trait Instance<O: Testable + ?Sized>: Send + Sync {
    /// Each `index` is asked for once at most. Workers have their own numbers, the thread that
    /// fills the object has the next, and the one that drains it has the one after that.
    fn session(&self, index: usize) -> Session<'_, O>;

    /// The box that was built.
    fn as_any(&self) -> &dyn Any;
}

impl<O: Testable + ?Sized> dyn Instance<O> {
    /// Lends out a session. After a panic it is not dropped, since a handle's `Drop` could panic
    /// again and abort the process.
    pub fn in_session(&self, index: usize, work: impl FnOnce(&mut Session<'_, O>)) {
        let mut session = std::mem::ManuallyDrop::new(self.session(index));
        work(&mut session);
        drop(std::mem::ManuallyDrop::into_inner(session));
    }
}

struct Built<Q: ?Sized, F>(Box<Q>, Arc<F>);

impl<O, Q, F> Instance<O> for Built<Q, F>
where
    O: Testable + ?Sized,
    Q: Send + Sync + ?Sized + 'static,
    F: Fn(&Q, usize) -> Session<'_, O> + Send + Sync,
{
    fn session(&self, index: usize) -> Session<'_, O> {
        (self.1)(&self.0, index)
    }

    fn as_any(&self) -> &dyn Any {
        &self.0
    }
}

/// A time in a stress round at which no operation is under way.
#[derive(Clone, Copy)]
pub(crate) enum Moment {
    Idle,
    Drained,
    Dropped,
}

/// Says so if an object takes more space than it may.
pub(crate) type Audit = Box<dyn Fn(Moment) -> Option<String> + Send + Sync>;

type Auditor = fn(&dyn Any) -> Option<Audit>;
type Build<O> = dyn Fn(usize) -> Box<dyn Instance<O>> + Send + Sync;

/// What the searches of one library have in common.
pub(crate) struct Foreign {
    pub explorable: bool,
    /// Its globals are the process's, so an engine holds this while it runs.
    pub(super) turn: Mutex<()>,
    racy: Mutex<Arc<Racy>>,
    /// Gives the line of an instruction.
    locate: Box<dyn Fn(usize) -> Option<Place> + Send + Sync>,
}

impl Foreign {
    #[cfg(feature = "cli")]
    pub fn new(
        explorable: bool,
        locate: impl Fn(usize) -> Option<Place> + Send + Sync + 'static,
    ) -> Self {
        let (sites, grows) = (Default::default(), true);
        Foreign {
            explorable,
            turn: Mutex::default(),
            locate: Box::new(locate),
            racy: Mutex::new(Arc::new(Racy { sites, grows })),
        }
    }

    pub(super) fn racy(&self) -> MutexGuard<'_, Arc<Racy>> {
        self.racy.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A named way to make fresh objects: priority queues, unless `O` is an [`Object`].
#[derive_where(Clone)]
pub struct Subject<O: Testable + ?Sized = dyn Depq> {
    pub(crate) name: String,
    /// Takes the number of workers.
    pub(crate) build: Arc<Build<O>>,
    pub(crate) options: O::Options,
    pub(super) may_leak: bool,
    pub(super) loops: Arc<Loops>,
    /// Takes the box that was built.
    pub(crate) audit: Option<Auditor>,
    /// There is one if the object is in a shared library.
    pub(crate) foreign: Option<Arc<Foreign>>,
    /// The seeded fault of a built-in subject.
    pub(crate) fault: Option<Fault>,
    /// Whether it is ours, and so known to have no spin loop and to share nothing unseen.
    pub(crate) built_in: bool,
    /// What no engine sees of it, in words that follow "It did not watch".
    pub(crate) unwatched: Option<&'static str>,
    /// Why it must not run on real threads, if so.
    pub(crate) no_stress: Option<&'static str>,
}

impl<O: Testable + ?Sized> Subject<O> {
    /// `build` is told how many indices `open` may be given.
    pub(super) fn with_sessions<Q: Send + Sync + ?Sized + 'static>(
        name: &str,
        build: impl Fn(usize) -> Box<Q> + Send + Sync + 'static,
        open: impl Fn(&Q, usize) -> Session<'_, O> + Send + Sync + 'static,
    ) -> Self {
        let open = Arc::new(open);
        Subject {
            name: name.to_owned(),
            build: Arc::new(move |workers| Box::new(Built(build(workers + 2), open.clone()))),
            options: O::Options::default(),
            may_leak: false,
            loops: Arc::default(),
            audit: None,
            foreign: None,
            fault: None,
            built_in: false,
            unwatched: Some(
                "plain memory, such as data in `std::cell::UnsafeCell` or behind a raw pointer, so a \
                 race there can pass. `drop_in::cell::UnsafeCell` is watched",
            ),
            no_stress: None,
        }
    }

    /// The lines of the latest steps that a thread took in it.
    pub(super) fn lines(&self, trail: &Trail) -> Option<String> {
        trail.lines(|address| (self.foreign.as_ref()?.locate)(address))
    }

    /// Declares that the object does not free all its nodes, so that a search reports no leak.
    #[must_use]
    pub fn allow_leaks(mut self) -> Self {
        self.may_leak = true;
        self
    }
}

impl<O: Object> Subject<O> {
    /// A subject whose every round or execution starts with a fresh object from `build`.
    pub fn of(name: &str, build: impl Fn() -> O + Send + Sync + 'static) -> Self {
        Self::with_sessions(
            name,
            move |_| Box::new(build()),
            |object, _| Box::new(|request| (request.clone(), Some(object.perform(request)))),
        )
    }
}

impl<O: Testable + ?Sized> fmt::Debug for Subject<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Subject").field(&self.name).finish()
    }
}
