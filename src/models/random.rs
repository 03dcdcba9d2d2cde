//! Random histories, on which tests compare a model's shortcuts with the plain search.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use crate::history::{History, Operation};

/// Seven short operations on a thread each, which are called before `until`. Each returns with the
/// probability `returns`.
pub(super) fn history<A>(
    rng: &mut Pcg64Mcg,
    until: i64,
    returns: f64,
    action: impl Fn(&mut Pcg64Mcg) -> A,
) -> History<A> {
    let operation = |thread| {
        let (action, call) = (action(rng), rng.random_range(0..until));
        let ret = (rng.random_bool(returns)).then(|| call + rng.random_range(0..4));
        Operation {
            thread,
            action,
            call,
            ret,
        }
    };
    History::new((0..7).map(operation).collect()).unwrap()
}
