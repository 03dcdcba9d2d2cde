//! An [`Object`] as the harness sees it.

use std::iter::repeat_n;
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
use crate::harness::driver::size::Size;
use crate::history::Operation;
use crate::models::AnyHistory;

impl<O: Object> sealed::Driver for O {}

pub(crate) fn request<O: Object>(request: O::Request) -> Action {
    Exchange::<O>(request, None).action()
}

pub(crate) fn perform<O: Object>(
    request: &Action,
    by: impl FnOnce(&O::Request) -> O::Response,
) -> Action {
    let Exchange(request, _) = Exchange::<O>::of(request);
    Exchange::<O>(request.clone(), Some(by(request))).action()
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

    /// Random requests would undo each other. So these are `length` of one kind, which is taken to
    /// fill the object. Or they are a few more of that kind and then `length` of another, which moves
    /// both of its ends. A kind is the first word of a request, and the drain's is taken to empty it.
    fn long_prefill(
        &self,
        length: usize,
        most: usize,
        rng: &mut Pcg64Mcg,
        draw: &mut Draw,
    ) -> Vec<Action> {
        const TRIES: usize = 100;
        let kind = |request: &Action| {
            let name = request.words().name;
            (name.split(|it: char| !it.is_alphabetic()).next()).map(str::to_owned)
        };
        let mut one = |is_wanted: &dyn Fn(Option<String>) -> bool| {
            let mut drawn = std::iter::repeat_with(|| (self.generate)(draw)).enumerate();
            let found = drawn.find(|(tries, it)| *tries == TRIES || is_wanted(kind(it)));
            found.expect("the last try is taken").1
        };
        let drain = catch_unwind(|| (self.drain)(None)).ok().flatten();
        let empties = drain.as_ref().and_then(kind);
        let fills = kind(&one(&|it| it != empties));
        let empties = empties.or_else(|| kind(&one(&|it| it != fills)));
        let left = rng.random_range(0..=4);
        let (filled, emptied) = match rng.random() && 2 * length + left <= most {
            true => (length + left, length),
            false => (length, 0),
        };
        let kinds = repeat_n(&fills, filled).chain(repeat_n(&empties, emptied));
        kinds.map(|wanted| one(&|it| it == *wanted)).collect()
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

    fn scenario(&self, seed: u64, size: Size) -> Script {
        let (mut rng, mut draw) = (Pcg64Mcg::seed_from_u64(!seed), Draw::new(seed));
        let initial = match size.long_prefill(seed) {
            Some(length) => self.long_prefill(length, size.prefill, &mut rng, &mut draw),
            None => (0..rng.random_range(0..=size.prefill))
                .map(|_| (self.generate)(&mut draw))
                .collect(),
        };
        let drawn = size.random_threads(&mut rng, |_| (self.generate)(&mut draw));
        let count = drawn.len();
        let numbered = (0..).zip(drawn).flat_map(|(thread, requests)| {
            requests.into_iter().map(move |request| (thread, request))
        });
        let mut threads = self.deal(numbered, count);
        threads.retain(|requests| !requests.is_empty());
        Script { initial, threads }
    }

    /// No other thread runs then, so a request with a role may be too.
    fn may_be_initial(&self, _: &Action) -> bool {
        true
    }

    fn owner(&self, request: &Action, script: &Script) -> Option<usize> {
        let role = Some((self.role)(request)?);
        (script.threads.iter()).position(|own| own.iter().any(|it| (self.role)(it) == role))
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
