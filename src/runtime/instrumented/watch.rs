//! Plain data under test.

use std::cell::RefCell;
use std::rc::Rc;

use super::event::{Abort, Access, Act, Conflict, Place};
use super::execution::{self, act, call_engine};
use super::objects::Index;
use super::spins::Effect;
use super::step::Step;
use super::variable::Variable;
use super::weak::{LoomCell, new_cell};
use super::{Engine, nodes};
use crate::runtime::primitives;

/// The engine's view of plain data.
pub struct Watch(Variable<()>);

/// What an execution knows of a cell.
struct Watched {
    loom: Option<LoomCell>,
    /// Each thread's latest read, and the latest write.
    latest: RefCell<Vec<Act>>,
    open: RefCell<Vec<Act>>,
}

const READS: &str = "reads";

impl Watched {
    /// The latest of `acts` that must not race with `later`.
    fn conflict(acts: &RefCell<Vec<Act>>, later: Act) -> Option<Conflict> {
        let acts = acts.borrow();
        let mut others = acts.iter().rev().filter(|it| it.thread != later.thread);
        let &earlier = others.find(|it| it.verb != READS || later.verb != READS)?;
        Some(Conflict {
            node: None,
            earlier,
            later,
        })
    }

    fn tell_loom(&self, act: Act) {
        let Some(cell) = &self.loom else { return };
        let access = || match act.verb {
            READS => cell.with(|_| ()),
            _ => cell.with_mut(|_| ()),
        };
        if execution::call_engine_unless_race(access).is_none() {
            execution::abort(Abort::DataRace(Self::conflict(&self.latest, act)));
        }
        let mut latest = self.latest.borrow_mut();
        latest.retain(|it| act.verb == READS && (it.verb != READS || it.thread != act.thread));
        latest.push(act);
    }
}

impl Default for Watch {
    #[track_caller]
    fn default() -> Self {
        let (variable, index) = Variable::of_execution(());
        if let Some(index) = index.filter(|_| execution::engine() == Some(Engine::Loom)) {
            let watched = Watched {
                loom: Some(call_engine(new_cell)),
                latest: vec![act("creates", Place::caller())].into(),
                open: RefCell::default(),
            };
            execution::keep_loom_object(index, watched);
        }
        Watch(variable)
    }
}

/// An access to plain data that is under way.
pub(crate) struct Open(Rc<Watched>, Act);

impl Watch {
    fn watched(&self) -> (Index, Rc<Watched>) {
        let index = self.0.locate().1;
        let watched = execution::with(|state| {
            state.objects.loom(index).unwrap_or_else(|| {
                let unknown_to_loom = Watched {
                    loom: None,
                    latest: RefCell::default(),
                    open: RefCell::default(),
                };
                state.objects.set_loom(index, unknown_to_loom)
            })
        });
        (index, watched)
    }

    /// An access that is no step, and so is checked by loom alone.
    #[track_caller]
    fn access(&self, verb: &'static str) {
        let Some(engine) = execution::engine() else {
            return;
        };
        nodes::touch(self.0.address());
        let index = self.0.locate().1;
        // A seeded fault can race here, and what a thread reads then depends on the schedule.
        execution::track(|it, thread| it.access(thread, index, 0, true, verb != READS));
        if engine == Engine::Loom {
            self.watched().1.tell_loom(act(verb, Place::caller()));
        }
    }

    /// An access that is a step. Other threads may run while it is open, so that shuttle finds
    /// each race as two accesses that overlap.
    #[track_caller]
    pub(crate) fn open(&self, write: bool) -> Option<Open> {
        execution::engine()?;
        let ((index, watched), place) = (self.watched(), Place::caller());
        let (verb, name) = match write {
            true => ("writes", "writes a cell"),
            false => (READS, "reads a cell"),
        };
        let act = act(verb, place);
        if let Some(conflict) = Watched::conflict(&watched.open, act) {
            execution::abort(Abort::DataRace(Some(conflict)));
        }
        let step = Step::begin(index, self.0.address(), place, false);
        watched.tell_loom(act);
        watched.open.borrow_mut().push(act);
        let effect = Effect {
            value: 0,
            changed: write,
            stale: false,
            read: true,
        };
        execution::count_step_unless_persisting();
        step.end(Some(Access::Named(name)), effect, false);
        execution::schedule_unless_persisting();
        nodes::touch(self.0.address());
        Some(Open(watched, act))
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        let Open(watched, act) = self;
        let mut open = watched.open.borrow_mut();
        if let Some(at) = open.iter().position(|it| it == act) {
            open.swap_remove(at);
        }
        // The access may have gone on past a release.
        if execution::engine().is_some() && !std::thread::panicking() {
            watched.tell_loom(*act);
        }
    }
}

impl primitives::Watch for Watch {
    fn read(&self) {
        self.access(READS);
    }

    fn write(&self) {
        self.access("writes");
    }
}
