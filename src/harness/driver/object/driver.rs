//! An [`Object`] as the harness sees it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rustc_hash::FxHashMap;

use super::observed::{self, Exchange};
use super::traits::{Draw, Object};
use crate::engine::panics;
use crate::harness::driver::action::Action;
use crate::harness::driver::interface::{Driver, RoundSize, sealed};
use crate::harness::driver::queue::Workload;
use crate::harness::driver::script::Script;
use crate::history::Operation;
use crate::models::AnyHistory;

impl<O: Object> sealed::Driver for O {}

pub(crate) fn request<O: Object>(request: O::Request) -> Action {
    Exchange::<O>(request, None).action()
}

pub(crate) fn perform<O: Object>(object: &O, request: &Action) -> Action {
    let Exchange(request, _) = Exchange::<O>::of(request);
    Exchange::<O>(request.clone(), Some(object.perform(request))).action()
}

/// The functions of one [`Object`].
pub(crate) struct ObjectDriver {
    generate: fn(&mut Draw) -> Action,
    role: fn(&Action) -> Option<usize>,
    drain: fn(Option<&Action>) -> Option<Action>,
    history: fn(Vec<Operation<Action>>) -> AnyHistory,
}

impl ObjectDriver {
    pub fn of<O: Object>() -> Self {
        ObjectDriver {
            generate: |draw| request::<O>(O::generate(draw)),
            role: |action| O::role(&Exchange::<O>::of(action).0),
            drain: |previous| {
                let response = previous.and_then(|it| Exchange::<O>::of(it).1.as_ref());
                O::drain(response).map(request::<O>)
            },
            history: observed::history::<O>,
        }
    }

    /// Gives each request to the thread of its role, or else to that of its number.
    fn deal(
        &self,
        requests: impl Iterator<Item = (usize, Action)>,
        threads: usize,
    ) -> Vec<Vec<Action>> {
        let mut dealt = vec![Vec::new(); threads];
        // Roles take threads in order of appearance, so that two share one only if they must.
        let mut places = FxHashMap::default();
        for (number, request) in requests {
            let next = places.len();
            let place =
                (self.role)(&request).map_or(number, |role| *places.entry(role).or_insert(next));
            dealt[place % threads].push(request);
        }
        dealt
    }
}

impl Driver for ObjectDriver {
    /// With no hints, the search may try every order of a round's requests that changes the
    /// state. Rounds are therefore short, and many.
    fn round_size(&self) -> RoundSize {
        RoundSize {
            threads: 3,
            operations: 18,
            rounds: 2000,
        }
    }

    fn has_own_model(&self) -> bool {
        false
    }

    fn drain_extra(&self) -> usize {
        64
    }

    fn history(&self, operations: Vec<Operation<Action>>) -> AnyHistory {
        (self.history)(operations)
    }

    fn round(&self, _: Workload, seed: u64, size: RoundSize) -> Result<Script, String> {
        let mut draw = Draw::new(seed);
        let requests = (0..size.operations).map(|number| (number, (self.generate)(&mut draw)));
        Ok(Script {
            initial: Vec::new(),
            threads: self.deal(requests, size.threads),
        })
    }

    fn scenario(&self, seed: u64) -> Script {
        let (mut rng, mut draw) = (Pcg64Mcg::seed_from_u64(!seed), Draw::new(seed));
        let initial = (0..rng.random_range(0..=3))
            .map(|_| (self.generate)(&mut draw))
            .filter(|request| self.may_be_initial(request))
            .collect();
        let drawn = Script::random_threads(&mut rng, |_| (self.generate)(&mut draw));
        let count = drawn.len();
        let numbered = (0..).zip(drawn).flat_map(|(thread, requests)| {
            requests.into_iter().map(move |request| (thread, request))
        });
        let mut threads = self.deal(numbered, count);
        threads.retain(|requests| !requests.is_empty());
        Script { initial, threads }
    }

    fn may_be_initial(&self, request: &Action) -> bool {
        (self.role)(request).is_none()
    }

    fn admit(&self, script: &Script) -> Result<(), String> {
        script.shared_role(self.role).map_or(Ok(()), |role| {
            Err(format!(
                "allows one thread in role {role}, but this scenario has several"
            ))
        })
    }

    fn drain(&self, script: &Script, perform: &mut dyn FnMut(&Action) -> Action) {
        let mut previous = None;
        // A broken object may never run dry.
        for _ in 0..script.requests().count() + self.drain_extra() {
            match catch_unwind(AssertUnwindSafe(|| (self.drain)(previous.as_ref()))) {
                Ok(Some(request)) => previous = Some(perform(&request)),
                Ok(None) => break,
                Err(payload) => panics::unsupported(&format!(
                    "its `drain` panicked: {}",
                    panics::describe(&*payload)
                )),
            }
        }
    }

    fn parse(&self, _: &toml::Value) -> Option<Action> {
        None
    }
}
