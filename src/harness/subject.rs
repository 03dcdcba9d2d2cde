//! An object under test, and how each thread gets at it.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex};

use derive_where::derive_where;

use super::driver::object::{self, Object, ObjectDriver};
use super::driver::queue::{Depq, Options};
use super::driver::{Action, Driver, Testable};
use crate::engine::memory::Fault;
use crate::engine::wait::Loops;
use crate::engine::{Engine, Place, Properties, Trail};

/// How one thread performs requests. It is made and dropped on that thread.
pub(crate) type Session<'a> = Box<dyn FnMut(&Action) -> Action + 'a>;

/// One fresh object, for one round or execution.
pub(crate) trait Instance: Send + Sync {
    /// Each `index` is asked for once at most, but for a relaxed container's drain. Workers have their own numbers, the thread that
    /// fills the object has the next, and the one that drains it has the one after that.
    fn session(&self, index: usize) -> Session<'_>;

    /// The box that was built.
    fn as_any(&self) -> &dyn Any;
}

impl dyn Instance {
    /// Lends out a session. After a panic it is not dropped, since a handle's `Drop` could panic
    /// again and abort the process.
    pub fn in_session(&self, index: usize, work: impl FnOnce(&mut Session<'_>)) {
        let mut session = std::mem::ManuallyDrop::new(self.session(index));
        work(&mut session);
        drop(std::mem::ManuallyDrop::into_inner(session));
    }
}

struct Built<Q: ?Sized, F>(Box<Q>, Arc<F>);

impl<Q, F> Instance for Built<Q, F>
where
    Q: Send + Sync + ?Sized + 'static,
    F: Fn(&Q, usize) -> Session<'_> + Send + Sync,
{
    fn session(&self, index: usize) -> Session<'_> {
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
type Build = dyn Fn(usize) -> Box<dyn Instance> + Send + Sync;

/// Gives an object back as it was saved, if it still can.
pub(crate) type Restore = Box<dyn Fn() -> Option<Box<dyn Instance>> + Send>;

/// What the searches of one library have in common.
pub(crate) struct Foreign {
    pub explorable: bool,
    /// Whether its hooks say all that loom must know.
    pub shows_orderings: bool,
    /// Its globals are the process's, so an engine holds this while it runs.
    pub turn: &'static Mutex<()>,
    /// Under an engine, takes the box that was built and saves the memory of its object.
    pub save: fn(&dyn Any) -> Option<Restore>,
    /// On real threads, each worker calls the first with that box and its own index before any operation,
    /// and the second after all of its own.
    pub start_and_end: [fn(&dyn Any, usize); 2],
    /// Gives the line of an instruction.
    pub locate: Box<dyn Fn(usize) -> Option<Place> + Send + Sync>,
}

/// A named way to make fresh objects: priority queues, unless `O` is an [`Object`].
// `O` only keeps a user's scenarios and subjects apart. Inside the crate the default stands for any
// object, and each public method that does real work goes through `retyped`.
#[derive_where(Clone)]
pub struct Subject<O: Testable + ?Sized = dyn Depq> {
    pub(crate) name: String,
    /// Takes the number of workers.
    pub(crate) build: Arc<Build>,
    /// What a container may be asked.
    pub(crate) options: Options,
    /// There is one if it is no container.
    other: Option<Arc<dyn Driver>>,
    pub(crate) properties: Properties,
    pub(super) loops: Arc<Loops>,
    /// Takes the box that was built.
    pub(crate) audit: Option<Auditor>,
    /// There is one if the object is in a shared library.
    pub(crate) foreign: Option<Arc<Foreign>>,
    pub(crate) fault: Option<Fault>,
    /// Why it must not run on real threads, if so.
    pub(crate) no_stress: Option<&'static str>,
    marker: PhantomData<fn(&O)>,
}

impl<O: Testable + ?Sized> Subject<O> {
    /// `build` is told how many indices `open` may be given.
    pub(super) fn with_sessions<Q: Send + Sync + ?Sized + 'static>(
        name: &str,
        build: impl Fn(usize) -> Box<Q> + Send + Sync + 'static,
        open: impl Fn(&Q, usize) -> Session<'_> + Send + Sync + 'static,
    ) -> Self {
        let open = Arc::new(open);
        Subject {
            name: name.to_owned(),
            build: Arc::new(move |workers| Box::new(Built(build(workers + 2), open.clone()))),
            options: Options::default(),
            other: None,
            properties: Properties::default(),
            loops: Arc::default(),
            audit: None,
            foreign: None,
            fault: None,
            no_stress: None,
            marker: PhantomData,
        }
    }

    pub(crate) fn retyped<P: Testable + ?Sized>(self) -> Subject<P> {
        Subject {
            name: self.name,
            build: self.build,
            options: self.options,
            other: self.other,
            properties: self.properties,
            loops: self.loops,
            audit: self.audit,
            foreign: self.foreign,
            fault: self.fault,
            no_stress: self.no_stress,
            marker: PhantomData,
        }
    }

    pub(crate) fn driver(&self) -> &dyn Driver {
        self.other.as_deref().unwrap_or(&self.options)
    }

    /// What no engine sees of it, in words that follow "It did not watch".
    pub(crate) fn unwatched(&self, engine: Engine) -> Option<&'static str> {
        (!self.properties.fully_seen).then_some(match self.foreign {
            Some(_) if engine == Engine::Loom => "the accesses of any code that depq-check did not compile",
            Some(_) => "memory orderings, which it takes for sequentially consistent, or the accesses of any code \
                 that depq-check did not compile",
            None => "plain memory, such as data in `std::cell::UnsafeCell` or behind a raw pointer, so a \
                 race there can pass. `drop_in::cell::UnsafeCell` is watched",
        })
    }

    /// The lines of the latest steps that a thread took in it.
    pub(super) fn lines(&self, trail: &Trail) -> Option<String> {
        trail.lines(|address| (self.foreign.as_ref()?.locate)(address))
    }

    /// Declares that the object does not free all its nodes, so that a search reports no leak.
    #[must_use]
    pub fn allow_leaks(mut self) -> Self {
        self.properties.may_leak = true;
        self
    }

    /// Declares that two of its objects share nothing but `drop_in`'s statics and thread-locals, so that
    /// generated scenarios can be searched on all cores at once.
    #[must_use]
    pub fn independent(mut self) -> Self {
        self.properties.independent = true;
        self
    }
}

impl<O: Object> Subject<O> {
    /// A subject whose every round or execution starts with a fresh object from `build`.
    pub fn of(name: &str, build: impl Fn() -> O + Send + Sync + 'static) -> Self {
        Self::of_handles(
            name,
            move |_| build(),
            |own, _| Box::new(|request| own.perform(request)),
        )
    }

    /// A subject that each thread uses through a handle, or under an index, of its own. The handle is a
    /// closure that performs the thread's requests. `build` and `handle` are called as those of
    /// [`Subject::with_handles`] are.
    pub fn of_handles(
        name: &str,
        build: impl Fn(usize) -> O + Send + Sync + 'static,
        handle: impl Fn(&O, usize) -> Box<dyn FnMut(&O::Request) -> O::Response + '_>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let subject = Self::with_sessions(
            name,
            move |handles| Box::new(build(handles)),
            move |own, index| {
                let mut handle = handle(own, index);
                Box::new(move |request| object::perform::<O>(request, &mut handle))
            },
        );
        Subject {
            other: Some(Arc::new(ObjectDriver::of::<O>())),
            ..subject
        }
    }
}

impl<O: Testable + ?Sized> fmt::Debug for Subject<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Subject").field(&self.name).finish()
    }
}
