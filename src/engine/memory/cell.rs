//! Plain data under test.

use super::nodes;
use super::races::{PlainCell, Watched};
use super::step::Step;
use super::variable::Variable;
use super::variables::Index;
use crate::engine::abort::{Act, Failure};
use crate::engine::execution;
use crate::engine::log::Access;
use crate::engine::place::Place;
use crate::engine::search::tracking::{self, schedule_unless_alone};
use crate::engine::search::turns::Use;
use crate::engine::state::{act, backend, is_running, with};
use crate::engine::wait::spins::Effect;
use crate::runtime::primitives;

/// The engine's view of plain data.
pub struct Watch(Variable<()>);

/// An access to plain data that is under way, and whether it writes.
pub(crate) struct Open(Index, Act, bool);

fn cell<T>(index: Index, f: impl FnOnce(&mut PlainCell) -> T) -> T {
    with(|state| f(state.variables.cells.entry(index).or_default()))
}

fn touch(index: Index, writes: bool) {
    tracking::touch(index, if writes { Use::Update } else { Use::Read });
}

fn race(earlier: Option<Act>, later: Act) -> ! {
    let conflict = earlier.map(|earlier| later.after(earlier, None));
    execution::abort(Failure::DataRace(conflict))
}

/// Ends the execution if the backend finds that the access races.
fn check_order(index: Index, later: Act, writes: bool) {
    let watched = with(|state| {
        let cell = state.variables.cells.get_mut(&index)?;
        Some(cell.watched.as_mut()?.access(later, writes))
    });
    if let Some((id, earlier)) = watched
        && backend().races(id, writes)
    {
        race(earlier, later);
    }
}

impl Default for Watch {
    #[track_caller]
    fn default() -> Self {
        let (variable, index) = Variable::of_execution(());
        if let Some(index) = index
            && let Some(id) = backend().create_cell()
        {
            let watched = Watched::new(id, act("creates", Place::caller()));
            cell(index, |cell| cell.watched = Some(watched));
        }
        Watch(variable)
    }
}

impl Watch {
    /// One that counts as made before all the threads, and of which an execution hears at its first use.
    pub(crate) const fn unseen() -> Self {
        Watch(Variable::new(()))
    }

    /// An access that is no step, and so is checked by the backend alone.
    #[track_caller]
    fn access(&self, verb: &'static str, writes: bool) {
        if is_running() {
            nodes::touch(self.0.address());
            let index = self.0.locate().1;
            // A seeded fault can race here, and what a thread reads then depends on the schedule.
            touch(index, writes);
            check_order(index, act(verb, Place::caller()), writes);
        }
    }

    /// An access that is a step. Other threads may run while it is open, so that shuttle finds
    /// each race as two accesses that overlap.
    #[track_caller]
    pub(crate) fn open(&self, writes: bool) -> Option<Open> {
        is_running().then_some(())?;
        let (index, place) = (self.0.locate().1, Place::caller());
        let (verb, name) = match writes {
            true => ("writes", "writes a cell"),
            false => ("reads", "reads a cell"),
        };
        let act = act(verb, place);
        if cell(index, |cell| cell.watched.is_none())
            && let Some(id) = backend().old_cell()
        {
            cell(index, |cell| cell.watched = Some(Watched::unused(id)));
        }
        if let Some(earlier) = cell(index, |cell| cell.open.rival(act, writes)) {
            race(Some(earlier), act);
        }
        let step = Step::begin(index, self.0.address(), place, false);
        check_order(index, act, writes);
        cell(index, |cell| cell.open.push(act, writes));
        execution::count_step();
        let effect = Effect::of_access(0, writes);
        step.end(Some(Access::Named(name)), effect, false);
        schedule_unless_alone();
        nodes::touch(self.0.address());
        Some(Open(index, act, writes))
    }
}

impl Open {
    /// Ends a read that has turned out to write.
    pub(crate) fn end_as_a_write(mut self) {
        let Open(index, read, _) = self;
        if is_running() {
            let write = Act {
                verb: "writes",
                ..read
            };
            if let Some(earlier) = cell(index, |cell| cell.open.rival(write, true)) {
                race(Some(earlier), write);
            }
            cell(index, |cell| cell.open.remove(read));
            (self.1, self.2) = (write, true);
        }
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        let Open(index, act, writes) = *self;
        if is_running() {
            cell(index, |cell| cell.open.remove(act));
            touch(index, writes);
            // The access may have gone on past a release.
            if !std::thread::panicking() {
                check_order(index, act, writes);
            }
        }
    }
}

impl primitives::Watch for Watch {
    fn read(&self) {
        self.access("reads", false);
    }

    fn write(&self) {
        self.access("writes", true);
    }
}
