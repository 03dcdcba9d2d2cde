//! An execution's own objects under loom, and the orderings that it adds to loom's.

use std::rc::Rc;
use std::sync::atomic::Ordering;

use super::{THREAD, abort, call_engine, engine, require, with};
use crate::runtime::instrumented::objects::Index;
use crate::runtime::instrumented::weak::{Fences, WeakWord};
use crate::runtime::instrumented::{Abort, Engine, Place, weakening};

/// Keeps one of loom's objects until the execution ends.
pub(in crate::runtime::instrumented) fn keep_loom_object<T: 'static>(
    index: Index,
    object: T,
) -> Rc<T> {
    let (object, room) = with(|state| (state.objects.set_loom(index, object), state.poll()));
    require(room);
    object
}

/// Under loom, a word for which the workers' first use does not count as its creation.
pub(in crate::runtime::instrumented) fn spare_word() -> WeakWord {
    let spare = with(|state| {
        state.log.spare_words += usize::from(state.workers_started);
        state
            .workers_started
            .then(|| state.objects.spare_words.pop())
    });
    match spare {
        None => call_engine(WeakWord::blank),
        Some(Some(word)) => word,
        Some(None) => abort(Abort::OutOfWords),
    }
}

/// Under loom, orders what the thread has done before any later [`acquire_from_all`], as unpinning
/// does in crossbeam-epoch, and as the end of a thread does.
pub(crate) fn release_to_all() {
    let thread = THREAD.get();
    if !with(|state| state.setup.engine == Engine::Loom && state.unfinished != 0) {
        return;
    }
    let own = with(|state| state.releases.iter().find(|it| it.0 == thread).cloned());
    let (_, word) = own.unwrap_or_else(|| {
        let own = (thread, Rc::new(spare_word()));
        with(|state| state.releases.push(own.clone()));
        own
    });
    call_engine(|| word.release());
}

pub(crate) fn acquire_from_all() {
    for (thread, word) in with(|state| state.releases.clone()) {
        if thread != THREAD.get() {
            call_engine(|| word.acquire());
        }
    }
}

#[track_caller]
pub(crate) fn fence(order: Ordering) {
    // Under an engine too, so that a Relaxed fence is refused alike.
    std::sync::atomic::fence(order);
    if engine() == Some(Engine::Loom) {
        let order = weakening::at(Place::caller(), order);
        call_engine(|| loom::sync::atomic::fence(order));
        if order == Ordering::SeqCst {
            with(|state| state.fences += 1);
            learn_of_all_fences();
        }
    }
}

pub(in crate::runtime::instrumented) fn fences(thread: usize) -> Fences {
    with(|state| Fences {
        executed: state.fences,
        known: state.known_fences[thread],
    })
}

pub(in crate::runtime::instrumented) fn learn_of_fence(fence: u64) {
    with(|state| state.known_fences[THREAD.get()] = fence);
}

/// For a step that may follow any earlier one, such as reading the clock.
pub(crate) fn learn_of_all_fences() {
    if engine() == Some(Engine::Loom) {
        learn_of_fence(with(|state| state.fences));
    }
}
