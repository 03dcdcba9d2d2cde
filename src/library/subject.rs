//! A library's functions as a subject.

#![allow(unsafe_code)]

use std::any::Any;
use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Barrier, Mutex, PoisonError};

use super::image::inspect;
use super::loaded::{Function, Loaded};
use crate::engine::{self, execution, panics};
use crate::harness::error::refuse;
use crate::harness::subject::{Foreign, Restore};
use crate::harness::{Error, Handle, Subject};
use crate::library::Library;

const OPERATIONS: [&str; 5] = [
    "depq_insert",
    "depq_extract_min",
    "depq_extract_max",
    "depq_peek_min",
    "depq_peek_max",
];

#[derive(Clone, Copy)]
struct Functions {
    library: &'static Loaded,
    new: Function,
    free: Option<Function>,
    thread_start: Option<Function>,
    thread_end: Option<Function>,
    destroy_locals: Option<Function>,
    operations: [Option<Function>; 5],
}

/// A process loads a library once, however many subjects it makes of it.
fn functions(path: &Path) -> Result<Functions, String> {
    static LOADED: Mutex<Vec<(PathBuf, Functions)>> = Mutex::new(Vec::new());
    let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&(_, functions)) = loaded.iter().find(|it| it.0 == path) {
        return Ok(functions);
    }
    let library = Loaded::open(path)?;
    let functions = Functions {
        library,
        new: library
            .function("depq_new")
            .ok_or("it does not export depq_new")?,
        free: library.function("depq_free"),
        thread_start: library.function("depq_thread_start"),
        thread_end: library.function("depq_thread_end"),
        destroy_locals: library.function("depq_hooks_end_thread"),
        operations: OPERATIONS.map(|name| library.function(name)),
    };
    loaded.push((path.to_owned(), functions));
    Ok(functions)
}

/// It has exactly one index for each worker. Index 0 also builds, fills and frees it.
struct Queue {
    functions: Functions,
    address: usize,
    threads: usize,
    /// Keeps real threads' starts and ends apart from all operations.
    barrier: Barrier,
}

impl Queue {
    fn new(path: &Path, threads: usize) -> Self {
        let functions = functions(path).unwrap_or_else(|why| panics::unsupported(&why));
        if !functions.library.reset(threads) {
            panics::unsupported("there is no room in the address space for its memory");
        }
        let library = functions.library;
        // SAFETY: depq.h declares it so.
        let address = unsafe { library.call(0, functions.new, [threads, 0, 0], false) };
        let queue = Queue::at(functions, address, threads);
        queue.under_an_engine(functions.thread_start);
        queue
    }

    fn at(functions: Functions, address: usize, threads: usize) -> Self {
        Queue {
            functions,
            address,
            threads,
            barrier: Barrier::new(threads),
        }
    }

    /// Takes the box that was built.
    fn of(built: &dyn Any) -> &Self {
        built
            .downcast_ref::<Box<Queue>>()
            .expect("it is a library's")
    }

    /// Calls a `function` that takes the queue and a thread's index.
    fn caller(&self, function: Function) -> impl Fn(usize) + Copy + Send + use<> {
        let (library, address) = (self.functions.library, self.address);
        // SAFETY: it takes those two, or fewer.
        move |index| _ = unsafe { library.call(index, function, [address, index, 0], false) }
    }

    /// Real threads call `function` for themselves.
    fn under_an_engine(&self, function: Option<Function>) {
        if let Some(function) = function.filter(|_| engine::is_running()) {
            execution::on_each_thread(self.caller(function));
        }
    }

    fn handle(&self, index: usize) -> Own<'_> {
        thread_local!(static WORKER: Cell<usize> = const { Cell::new(0) });
        if index >= self.threads {
            return Own(self, WORKER.get());
        }
        // A real thread drains under its own index, which suits a library that has real locals.
        if !engine::is_running() {
            WORKER.set(index);
        }
        Own(self, index)
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        self.under_an_engine(self.functions.thread_end);
        if let Some(destroy) = self.functions.destroy_locals {
            (0..self.threads).for_each(self.caller(destroy));
        }
        self.functions.free.inspect(|&free| self.caller(free)(0));
    }
}

fn start_thread(built: &dyn Any, index: usize) {
    let queue = Queue::of(built);
    if let Some(start) = queue.functions.thread_start {
        queue.caller(start)(index);
        queue.barrier.wait();
    }
}

fn end_thread(built: &dyn Any, index: usize) {
    let queue = Queue::of(built);
    if let Some(end) = queue.functions.thread_end {
        queue.barrier.wait();
        queue.caller(end)(index);
    }
}

struct Own<'a>(&'a Queue, usize);

impl Own<'_> {
    fn call(&self, operation: usize, argument: usize) -> usize {
        let Own(queue, index) = *self;
        let Some(function) = queue.functions.operations[operation] else {
            panics::unsupported(&format!("it does not export {}", OPERATIONS[operation]));
        };
        let (library, arguments) = (queue.functions.library, [queue.address, index, argument]);
        // SAFETY: depq.h declares each to take the queue, the index, and a key or its address.
        unsafe { library.call(index, function, arguments, true) }
    }

    fn ask(&self, operation: usize) -> Option<i64> {
        let mut key = 0;
        // Only the low byte of a `bool` is defined.
        let found = self.call(operation, (&raw mut key).expose_provenance()) as u8 != 0;
        found.then_some(key)
    }
}

impl Handle for Own<'_> {
    fn insert(&mut self, key: i64) {
        self.call(0, key as usize);
    }

    fn extract_min(&mut self) -> Option<i64> {
        self.ask(1)
    }

    fn extract_max(&mut self) -> Option<i64> {
        self.ask(2)
    }

    fn peek_min(&mut self) -> Option<i64> {
        self.ask(3)
    }

    fn peek_max(&mut self) -> Option<i64> {
        self.ask(4)
    }
}

fn subject(name: &str, build: impl Fn(usize) -> Queue + Send + Sync + 'static) -> Subject {
    Subject::with_handles(name, build, |queue, index| Box::new(queue.handle(index)))
}

fn save(built: &dyn Any) -> Option<Restore> {
    let &Queue {
        functions,
        address,
        threads,
        ..
    } = Queue::of(built);
    let same = subject("", move |_| Queue::at(functions, address, threads));
    let restore = move || (functions.library.restore()).then(|| (same.build)(threads));
    (functions.library.save()).then(|| Box::new(restore) as Restore)
}

pub(crate) fn of(library: &Library, explored: bool) -> Result<Subject, Error> {
    let name = library.path.display().to_string();
    let image = inspect(&library.path, &name).map_err(Error::new)?;
    if let Some(why) = image.unexplorable.as_ref().filter(|_| explored) {
        refuse!("{name} cannot be explored: {why}");
    }
    let path =
        (library.path.canonicalize()).map_err(|error| Error::new(format!("{name}: {error}")))?;
    let file = path.clone();
    let locate = move |pc| Some(functions(&file).ok()?.library.lines.place([pc].into_iter()));
    let build = move |handles: usize| Queue::new(&path, handles - 2);
    let mut subject = subject(&library.name(), build);
    (subject.options.ends, subject.options.peeks) = (image.ends, image.peeks);
    subject.properties.compiled = true;
    subject.foreign = Some(Arc::new(Foreign {
        explorable: image.unexplorable.is_none(),
        shows_orderings: image.shows_orderings,
        turn: Box::leak(Box::default()),
        save,
        start_and_end: [start_thread, end_thread],
        locate: Box::new(locate),
    }));
    // Research code seldom frees its nodes, and `depq_free` is optional.
    Ok(subject.allow_leaks())
}
