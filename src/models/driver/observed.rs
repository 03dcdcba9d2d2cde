//! Drives an [`Object`], and checks what was observed of it against its model.

use std::hash::{Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rustc_hash::FxHashMap;

use super::object::{Draw, Object};
use super::script::Script;
use super::testable::{Driver, RoundSize, Words};
use crate::check::{CheckError, Limits, Model, Outcome, check};
use crate::history::History;
use crate::models::{AnyHistory, Describe, OpaqueHistory};
use crate::runtime::instrumented::panics;

type Action<O> = (<O as Object>::Request, Option<<O as Object>::Response>);
type Op<O> = <<O as Object>::Model as Model>::Op;

impl<O: Object> Driver for O {
    type Request = <O as Object>::Request;
    type Action = Action<O>;
    type Options = ();
    type Workload = ();

    /// With no hints, the search may try every order of a round's requests that changes the
    /// state. Rounds are therefore short, and many.
    const ROUND: RoundSize = RoundSize {
        threads: 3,
        operations: 18,
        rounds: 2000,
    };
    const BUILT_IN: bool = false;
    const DRAIN_EXTRA: usize = 64;

    fn pending(request: &Self::Request) -> Action<O> {
        (request.clone(), None)
    }

    fn history(history: History<Action<O>>) -> AnyHistory {
        let observe = |action: Action<O>| {
            let (request, response) = action.clone();
            let op = response.map(|response| (request, response).into());
            Observation::<O> { action, op }
        };
        let observed = (history.operations().iter()).map(|op| op.with(observe(op.action.clone())));
        let history = History::new(observed.collect()).expect("the times are the same");
        AnyHistory::Other(OpaqueHistory::new(Observed::<O>(O::model()), history))
    }

    fn workload((): &()) {}

    fn round((): &(), (): (), seed: u64, size: RoundSize) -> Result<Script<Self::Request>, String> {
        let mut draw = Draw::new(seed);
        let requests = (0..size.operations).map(|number| (number, O::generate(&mut draw)));
        Ok(Script {
            initial: Vec::new(),
            threads: deal::<O>(requests, size.threads),
        })
    }

    fn scenario((): &(), seed: u64) -> Script<Self::Request> {
        let (mut rng, mut draw) = (Pcg64Mcg::seed_from_u64(!seed), Draw::new(seed));
        let initial = (0..rng.random_range(0..=3))
            .map(|_| O::generate(&mut draw))
            .filter(|request| O::role(request).is_none())
            .collect();
        let drawn = Script::random_threads(&mut rng, |_| O::generate(&mut draw));
        let count = drawn.len();
        let numbered = (0..).zip(drawn).flat_map(|(thread, requests)| {
            requests.into_iter().map(move |request| (thread, request))
        });
        let mut threads = deal::<O>(numbered, count);
        threads.retain(|requests| !requests.is_empty());
        Script { initial, threads }
    }

    fn may_be_initial(request: &Self::Request) -> bool {
        O::role(request).is_none()
    }

    fn simpler((): &(), script: &Script<Self::Request>) -> Vec<Script<Self::Request>> {
        script.simpler(Self::may_be_initial)
    }

    fn admit((): &(), script: &Script<Self::Request>) -> Result<(), String> {
        script.shared_role(O::role).map_or(Ok(()), |role| {
            Err(format!(
                "allows one thread in role {role}, but this scenario has several"
            ))
        })
    }

    fn drain(
        (): &(),
        script: &Script<Self::Request>,
        mut perform: impl FnMut(&Self::Request) -> Action<O>,
    ) {
        let mut previous = None;
        // A broken object may never run dry.
        for _ in 0..script.requests().count() + Self::DRAIN_EXTRA {
            match catch_unwind(AssertUnwindSafe(|| <O as Object>::drain(previous.as_ref()))) {
                Ok(Some(request)) => previous = perform(&request).1,
                Ok(None) => break,
                Err(payload) => panics::unsupported(&format!(
                    "its `drain` panicked: {}",
                    panics::describe(&*payload)
                )),
            }
        }
    }

    fn spell(request: &Self::Request, _: bool) -> toml::Value {
        format!("{request:?}").into()
    }

    fn parse(_: &toml::Value) -> Option<Self::Request> {
        None
    }

    fn words((request, response): &Action<O>) -> Words {
        let call = format!("{request:?}");
        let shown = response.as_ref().map(|response| format!("{response:?}"));
        let (whole, result) = match shown.filter(|shown| shown != "()") {
            Some(shown) => (format!("{call} → {shown}"), format!("returns {shown}")),
            None => (call.clone(), "returns".to_owned()),
        };
        let name = call.clone();
        Words {
            name,
            whole,
            call,
            result,
        }
    }
}

/// Gives each request to the thread of its role, or else to that of its number.
fn deal<O: Object>(
    requests: impl Iterator<Item = (usize, <O as Object>::Request)>,
    threads: usize,
) -> Vec<Vec<<O as Object>::Request>> {
    let mut dealt = vec![Vec::new(); threads];
    // Roles take threads in order of appearance, so that two share one only if they must.
    let mut places = FxHashMap::default();
    for (number, request) in requests {
        let next = places.len();
        let place = O::role(&request).map_or(number, |role| *places.entry(role).or_insert(next));
        dealt[place % threads].push(request);
    }
    dealt
}

/// An action, and unless it is pending the model's operation for it.
struct Observation<O: Object> {
    action: Action<O>,
    op: Option<Op<O>>,
}

impl<O: Object> PartialEq for Observation<O> {
    fn eq(&self, other: &Self) -> bool {
        self.action == other.action
    }
}

impl<O: Object> Eq for Observation<O> {}

impl<O: Object> Hash for Observation<O> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.action.hash(hasher);
    }
}

/// The object's model, over observations. A history with a pending one is shown but not checked.
struct Observed<O: Object>(O::Model);

impl<O: Object> Model for Observed<O> {
    type Op = Observation<O>;
    type State = <O::Model as Model>::State;
    type Undo = <O::Model as Model>::Undo;

    fn init(&self) -> Self::State {
        self.0.init()
    }

    fn apply(&self, state: &mut Self::State, seen: &Self::Op) -> Option<Self::Undo> {
        self.0.apply(state, seen.op.as_ref()?)
    }

    fn undo(&self, state: &mut Self::State, undo: Self::Undo) {
        self.0.undo(state, undo);
    }

    fn is_safe(&self, seen: &Self::Op) -> bool {
        seen.op.as_ref().is_some_and(|op| self.0.is_safe(op))
    }

    fn partition(&self, seen: &Self::Op) -> impl Eq + Hash {
        seen.op.as_ref().map(|op| self.0.partition(op))
    }

    fn allowed(&self, state: &Self::State, seen: &Self::Op) -> Vec<String> {
        (seen.op.as_ref()).map_or(Vec::new(), |op| self.0.allowed(state, op))
    }
}

impl<O: Object> Describe for Observed<O> {
    fn operation(&self, seen: &Self::Op) -> String {
        O::words(&seen.action).whole
    }

    fn state(&self, state: &Self::State, _: &Self::Op) -> String {
        format!("{state:?}")
    }

    fn check(&self, history: &History<Self::Op>, limits: &Limits) -> Result<Outcome, CheckError> {
        // Further up, a panic would be taken for the object's or the harness's.
        catch_unwind(AssertUnwindSafe(|| check(self, history, limits))).unwrap_or_else(|payload| {
            let cause = format!("it panicked: {}", panics::describe(&*payload));
            Err(CheckError::FaultyModel(cause))
        })
    }
}
