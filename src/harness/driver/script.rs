//! The requests of a round or a scenario.

use itertools::Itertools;
use rand::Rng;

use super::action::Action;

/// What one thread does first, and then what each of several threads does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Script<R = Action> {
    pub initial: Vec<R>,
    pub threads: Vec<Vec<R>>,
}

impl<R: Clone + PartialEq> Script<R> {
    /// Two or three threads, with three to five requests among them.
    pub fn random_threads<G: Rng>(
        rng: &mut G,
        mut request: impl FnMut(&mut G) -> R,
    ) -> Vec<Vec<R>> {
        let mut threads = vec![Vec::new(); rng.random_range(2..=3)];
        for number in 0..rng.random_range(3..=5) {
            let thread = if number < threads.len() {
                number
            } else {
                rng.random_range(0..threads.len())
            };
            threads[thread].push(request(rng));
        }
        threads
    }

    pub fn map<T>(&self, convert: impl Fn(&R) -> T) -> Script<T> {
        let all = |requests: &Vec<R>| requests.iter().map(&convert).collect();
        Script {
            initial: all(&self.initial),
            threads: self.threads.iter().map(all).collect(),
        }
    }

    /// How many requests the threads have in all.
    pub fn operations(&self) -> usize {
        self.threads.iter().map(Vec::len).sum()
    }

    pub fn requests(&self) -> impl Iterator<Item = &R> {
        self.initial.iter().chain(self.threads.iter().flatten())
    }

    /// The least role that several threads play, going by the role of each request.
    pub fn shared_role<T: Ord>(&self, role: impl Fn(&R) -> Option<T>) -> Option<T> {
        let shared = self
            .threads
            .iter()
            .enumerate()
            .flat_map(|(thread, requests)| {
                let (role, earlier) = (&role, self.threads[..thread].iter().flatten());
                let roles = requests.iter().filter_map(role);
                roles.filter(move |own| earlier.clone().any(|it| role(it).as_ref() == Some(own)))
            });
        shared.min()
    }

    /// Every script that is one move simpler: by a thread or a request, by a request that
    /// `may_be_initial` made so, or by two threads made one. Such moves always end.
    pub fn simpler(&self, may_be_initial: &dyn Fn(&R) -> bool) -> Vec<Self> {
        let mut simpler = Vec::new();
        let mut change = |edit: &dyn Fn(&mut Self)| {
            let mut script = self.clone();
            edit(&mut script);
            script.threads.retain(|requests| !requests.is_empty());
            if !script.threads.is_empty() {
                simpler.push(script);
            }
        };
        let threads = || 0..self.threads.len();
        let places = || threads().flat_map(|t| (0..self.threads[t].len()).map(move |i| (t, i)));
        for t in threads() {
            change(&|s| s.threads[t].clear());
        }
        for (t, i) in places() {
            change(&|s| _ = s.threads[t].remove(i));
        }
        for k in 0..self.initial.len() {
            change(&|s| _ = s.initial.remove(k));
        }
        for (t, i) in places() {
            // A removal and what it removes often matter only together.
            for k in 0..self.initial.len() {
                change(&|s| _ = (s.threads[t].remove(i), s.initial.remove(k)));
            }
            if may_be_initial(&self.threads[t][i]) {
                change(&|s| s.initial.push(s.threads[t].remove(i)));
            }
        }
        for (a, b) in threads().cartesian_product(threads()) {
            if a != b {
                change(&|s| {
                    let moved = std::mem::take(&mut s.threads[b]);
                    s.threads[a].extend(moved);
                });
            }
        }
        simpler
    }
}
