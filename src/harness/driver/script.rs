//! The requests of a round or a scenario.

use itertools::Itertools;

use super::action::Action;

/// Of up to so many initial requests, shrinking tries to drop each.
const SHORT: usize = 12;

/// What one thread does first, and then what each of several threads does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Script<R = Action> {
    pub initial: Vec<R>,
    pub threads: Vec<Vec<R>>,
}

impl<R: Clone + PartialEq> Script<R> {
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

    /// In how many orders the threads' requests can be made one at a time, or some large number.
    pub fn orders(&self) -> u64 {
        let own = self.threads.iter().flat_map(|it| 1..=it.len() as u64);
        (1..).zip(own).fold(1, |orders, (all, own)| {
            (orders * all / own).min(u32::MAX.into())
        })
    }

    /// Grows with the cost of a search. Concurrent requests count for far more than initial ones.
    pub fn weight(&self) -> usize {
        (self.operations() + self.threads.len()) * 64 + self.initial.len()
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
        // A long prefill loses a piece at either end or at both, the largest first.
        let length = self.initial.len();
        let pieces = std::iter::successors(Some(length / 2), |piece| Some(piece / 2));
        for piece in pieces.take_while(|&piece| piece > 0 && length > SHORT) {
            change(&|s| s.initial.truncate(length - piece));
            change(&|s| s.initial = s.initial[piece..].to_vec());
            change(&|s| s.initial = s.initial[piece..length - piece].to_vec());
        }
        let singly = || (0..length).filter(|&k| length <= SHORT || k == 0 || k == length - 1);
        for k in singly() {
            change(&|s| _ = s.initial.remove(k));
        }
        for (t, i) in places() {
            // A removal and what it removes often matter only together.
            for k in singly() {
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
