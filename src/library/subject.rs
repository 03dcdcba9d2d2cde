//! A library's functions as a subject.

#![allow(unsafe_code)]

use std::any::Any;
use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Barrier, Mutex, PoisonError};

use super::image::{inspect, symbols};
use super::loaded::{Function, Loaded};
use crate::engine::{self, execution, panics};
use crate::harness::error::refuse;
use crate::harness::subject::{Foreign, Restore};
use crate::harness::{Error, Subject};
use crate::library::Library;
use crate::models::container::{Container, Op};

#[derive(Clone, Copy)]
struct Functions {
    library: &'static Loaded,
    new: Function,
    free: Option<Function>,
    thread_start: Option<Function>,
    thread_end: Option<Function>,
    destroy_locals: Option<Function>,
    container: &'static dyn Container,
    /// Each request that it takes, its function, and whether that returns a result.
    operations: &'static [(Op, Function, bool)],
}

/// A process loads a library once, however many subjects it makes of it.
fn functions(path: &Path, container: &'static dyn Container) -> Result<Functions, String> {
    static LOADED: Mutex<Vec<(PathBuf, Functions)>> = Mutex::new(Vec::new());
    let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&(_, functions)) = loaded.iter().find(|it| it.0 == path) {
        return Ok(functions);
    }
    let library = Loaded::open(path)?;
    let operation = |(_, request)| {
        let mut all = symbols(container.terms(), request);
        all.find_map(|(name, replies)| Some((request, library.function(&name)?, replies)))
    };
    let operations: Vec<_> = container.terms().requests().filter_map(operation).collect();
    let functions = Functions {
        library,
        container,
        new: library
            .function("depq_new")
            .ok_or("it does not export depq_new")?,
        free: library.function("depq_free"),
        thread_start: library.function("depq_thread_start"),
        thread_end: library.function("depq_thread_end"),
        destroy_locals: library.function("depq_hooks_end_thread"),
        operations: operations.leak(),
    };
    loaded.push((path.to_owned(), functions));
    Ok(functions)
}

thread_local!(static WORKER: Cell<usize> = const { Cell::new(0) });

/// It has exactly one index for each worker. Index 0 also builds, fills and frees it.
struct Queue {
    functions: Functions,
    address: usize,
    threads: usize,
    /// Keeps real threads' starts and ends apart from all operations.
    barrier: Barrier,
}

impl Queue {
    fn new(path: &Path, container: &'static dyn Container, threads: usize) -> Self {
        let functions = functions(path, container).unwrap_or_else(|why| panics::unsupported(&why));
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

    /// Performs `request` in the session of this `index`.
    fn perform(&self, index: usize, request: Op) -> Op {
        // A real thread drains under its own index, which suits a library that has real locals.
        let index = if index < self.threads {
            index
        } else {
            WORKER.get()
        };
        let Functions {
            library,
            container,
            operations,
            ..
        } = self.functions;
        let Some(&(_, function, replies)) =
            operations.iter().find(|it| it.0 == request.with_key(0))
        else {
            panics::unsupported(&format!(
                "it does not export depq_{}",
                container.terms().name(request)
            ));
        };
        let mut found = 0;
        let argument = request
            .key()
            .map_or((&raw mut found).expose_provenance(), |key| key as usize);
        // SAFETY: depq.h declares each to take the queue, the index, and a key or its address.
        let result =
            unsafe { library.call(index, function, [self.address, index, argument], true) };
        // Only the low byte of a `bool` is defined.
        let reply = !replies || result as u8 != 0;
        request
            .answered(reply.then_some(found).into())
            .replied(reply)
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
    WORKER.set(index);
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

fn save(built: &dyn Any) -> Option<Restore> {
    let &Queue {
        functions,
        address,
        threads,
        ..
    } = Queue::of(built);
    let same = Subject::of_container(
        "",
        functions.container,
        move |_| Queue::at(functions, address, threads),
        Queue::perform,
    );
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
    let (file, container) = (path.clone(), image.container);
    let locate = move |pc| {
        Some(
            functions(&file, container)
                .ok()?
                .library
                .lines
                .place([pc].into_iter()),
        )
    };
    let build = move |handles: usize| Queue::new(&path, container, handles - 2);
    let mut subject = Subject::of_container(&library.name(), container, build, Queue::perform);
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
