//! Scenarios that nobody wrote: random ones, all up to a size, and one with smaller keys.

use itertools::{Either, Itertools};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::options::Options;
use super::request::Request;
use crate::End;
use crate::harness::driver::script::Script;
use crate::harness::driver::size::Size;
use crate::runtime::split_mix;

/// The most threads in a generated scenario. Loom holds no more.
const MAX_THREADS: usize = 4;

/// The most keys that the threads of a set's scenario use.
const SET_KEYS: usize = 2;

/// An insert gets its key once the rest of a scenario is settled.
const INSERT: Request = Request::Insert(0);

fn kinds(options: &Options) -> Vec<Request> {
    if options.is_set() {
        return vec![Request::Remove(0), INSERT, Request::Contains(0)];
    }
    let ends = || options.ends.iter().copied();
    let peeks = ends().filter(|_| options.peeks).map(Request::Peek);
    ends()
        .map(Request::Extract)
        .chain([INSERT])
        .chain(peeks)
        .collect()
}

/// How many requests name a key, which but for a set's are the inserts.
pub(crate) fn inserts(script: &Script<Request>) -> usize {
    script.requests().filter_map(Request::key).count()
}

/// `script` with the keys that have these `ranks`, which count from 1.
fn with_ranks(mut script: Script<Request>, ranks: &[i64], options: &Options) -> Script<Request> {
    let count = ranks.iter().copied().max().unwrap_or(0);
    let requests = (script.initial.iter_mut()).chain(script.threads.iter_mut().flatten());
    for (request, &rank) in requests.filter(|it| it.key().is_some()).zip(ranks) {
        *request = request.with_key(options.key(rank, count));
    }
    script
}

/// The same scenario with its initial keys sorted, and all its keys consecutive.
pub(super) fn renumbered(script: &Script<Request>, options: &Options) -> Script<Request> {
    let mut script = script.clone();
    script
        .initial
        .sort_by_cached_key(|it| it.key().unwrap_or_default());
    let keys = script.requests().filter_map(Request::key).collect_vec();
    let distinct = keys.iter().copied().sorted_unstable().dedup().collect_vec();
    let rank = |key| distinct.partition_point(|other| other <= key) as i64;
    with_ranks(script, &keys.iter().map(rank).collect_vec(), options)
}

fn at_end(request: Request, end: End) -> Request {
    match request {
        Request::Extract(_) => Request::Extract(end),
        Request::Peek(_) => Request::Peek(end),
        insert => insert,
    }
}

pub(super) fn random(options: &Options, seed: u64, size: Size) -> Script<Request> {
    const TRIES: usize = 1000;
    let (mut rng, kinds) = (Pcg64Mcg::seed_from_u64(seed), kinds(options));
    let (mut size, mut tries) = (size, 0);
    if options.distinct_keys && !size.is_default() {
        size.prefill = options.room().min(size.prefill as i128) as usize;
    }
    loop {
        // A subject with few keys, or with one consumer at each end, may allow nothing so large.
        tries += 1;
        if tries % TRIES == 0 {
            size.prefill /= 2;
            size.threads = 2.max(size.threads - 1);
            size.operations = size.operations.map(|it| 2.max(it - 1));
        }
        let mut threads =
            size.random_threads(&mut rng, |rng| kinds[rng.random_range(0..kinds.len())]);
        // Long runs at one end reach states that a random mix does not.
        for requests in threads.iter_mut().filter(|_| !size.is_default()) {
            let end = options.ends[rng.random_range(0..options.ends.len())];
            if options.dual_consumer || rng.random() {
                requests.iter_mut().for_each(|it| *it = at_end(*it, end));
            }
        }
        let initial =
            (size.long_prefill(seed)).unwrap_or_else(|| rng.random_range(0..=size.prefill));
        let initial = vec![INSERT; initial];
        let script = Script { initial, threads };
        let mut ranks = (1..=inserts(&script) as i64).collect_vec();
        ranks.shuffle(&mut rng);
        if options.is_set() {
            // The threads meet on a few keys, which may be among the initial ones.
            let (initial, count) = (script.initial.len(), ranks.len());
            let few =
                [(); SET_KEYS].map(|()| ranks[rng.random_range(0..count.min(initial + SET_KEYS))]);
            ranks[initial..].fill_with(|| few[rng.random_range(0..SET_KEYS)]);
        } else if rng.random_ratio(1, 4) && options.repeats_keys() {
            ranks.iter_mut().for_each(|rank| *rank = (*rank + 1) / 2);
        }
        // A queue may treat a key by its value, as when it takes a height or a bucket from that.
        if !size.is_default() && options.room() >= 4 * ranks.len() as i128 {
            let salt: u64 = rng.random();
            let spread = |rank: &i64| 4 * rank - (split_mix(salt ^ *rank as u64) % 4) as i64;
            ranks = ranks.iter().map(spread).collect();
        }
        let script = with_ranks(script, &ranks, options);
        // With no keys at all, drawing again would not help: the search says what is wrong.
        if options.allows(&script).is_ok() || options.room() == 0 {
            return script;
        }
    }
}

/// Every scenario of two to four threads with at most `operations` operations, `initial` initial
/// keys and distinct keys in every order, smallest first. Renaming threads makes no new one.
/// The order of a FIFO queue's or a stack's values does not matter, and a set's threads share two keys.
pub(crate) fn all(
    options: &Options,
    operations: usize,
    initial: usize,
) -> impl Iterator<Item = Script<Request>> {
    let sizes = (2..=operations).cartesian_product(0..=initial);
    let without_keys = sizes.flat_map(|(operations, initial)| {
        let cuts = (1..MAX_THREADS).flat_map(move |count| (1..operations).combinations(count));
        let sequences = std::iter::repeat_n(kinds(options), operations).multi_cartesian_product();
        cuts.cartesian_product(sequences)
            .map(move |(cuts, sequence)| {
                let bounds = [0]
                    .into_iter()
                    .chain(cuts)
                    .chain([operations])
                    .tuple_windows();
                Script {
                    initial: vec![INSERT; initial],
                    threads: bounds
                        .map(|(from, to)| sequence[from..to].to_vec())
                        .collect(),
                }
            })
    });
    let with_keys = without_keys.flat_map(move |script| {
        let count = inserts(&script);
        let (initial, all) = (script.initial.len(), 1..=count as i64);
        let orders = match options
            .container
            .terms()
            .order
            .as_ref()
            .map(|it| it.is_by_key)
        {
            Some(true) => Either::Left(all.permutations(count)),
            Some(false) => Either::Right(vec![all.collect_vec()].into_iter()),
            None => {
                let own = (1..=initial as i64).map(|key| key..=key);
                let keys = own.chain(std::iter::repeat_n(1..=SET_KEYS as i64, count - initial));
                Either::Right(keys.multi_cartesian_product().collect_vec().into_iter())
            }
        };
        orders.map(move |ranks| with_ranks(script.clone(), &ranks, options))
    });
    with_keys.filter(|script| {
        script.initial.is_sorted() && script.threads.is_sorted() && options.allows(script).is_ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_smallest_family_has_each_unordered_pair_of_requests() {
        let count = |options: Options| all(&options, 2, 0).count();
        let usual = Options::default;
        assert_eq!(count(usual()), 6);
        assert_eq!(
            count(Options {
                dual_consumer: true,
                ..usual()
            }),
            4
        );
        assert_eq!(
            count(Options {
                ends: &[End::Max],
                ..usual()
            }),
            3
        );
        assert_eq!(
            count(Options {
                peeks: true,
                ..usual()
            }),
            15
        );
        assert!(all(&usual(), 3, 2).all_unique());
    }
}
