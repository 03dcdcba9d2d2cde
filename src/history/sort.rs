//! Sorts long lists by a word, in a few passes.

/// Up to this many items are compared instead.
const FEW: usize = 48;
/// With more buckets than this, their ends would not stay in the cache.
const MOST_BITS: u32 = 14;

/// Sorts by the first of each pair, and then by the second.
pub(crate) fn sort_pairs(pairs: &mut [(u64, u32)]) {
    match pairs.len() <= FEW {
        true => pairs.sort_unstable(),
        false => spread(pairs, &mut pairs.to_vec(), true),
    }
}

/// Deals `source` into buckets of equal width in `target`, and each large one again. The result is
/// left in `target` if it `is_wanted` there, and otherwise in `source`.
fn spread(target: &mut [(u64, u32)], source: &mut [(u64, u32)], is_wanted: bool) {
    let extremes =
        |(low, high): (u64, u64), &(word, _): &(u64, u32)| (low.min(word), high.max(word));
    let (low, high) = source.iter().fold((u64::MAX, 0), extremes);
    if source.len() <= FEW || low == high {
        source.sort_unstable();
        if is_wanted {
            target.copy_from_slice(source);
        }
        return;
    }
    let bits = source.len().ilog2().min(MOST_BITS);
    let shift = ((high - low).ilog2() + 1).saturating_sub(bits);
    let bucket = |word: u64| ((word - low) >> shift) as usize;
    let mut ends = vec![0_u32; bucket(high) + 1];
    source.iter().for_each(|pair| ends[bucket(pair.0)] += 1);
    let mut start = 0;
    for end in &mut ends {
        start += std::mem::replace(end, start);
    }
    for &pair in &*source {
        let end = &mut ends[bucket(pair.0)];
        target[*end as usize] = pair;
        *end += 1;
    }
    let mut start = 0;
    for end in ends {
        let range = std::mem::replace(&mut start, end as usize)..end as usize;
        match range.len() {
            ..=FEW => {
                target[range.clone()].sort_unstable();
                if !is_wanted {
                    source[range.clone()].copy_from_slice(&target[range]);
                }
            }
            _ => spread(&mut source[range.clone()], &mut target[range], !is_wanted),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    #[test]
    fn it_agrees_with_the_standard_sort_however_the_words_are_spread() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        for length in [0, 1, 49, 500, 40_000] {
            for shifts in [0..1, 0..64, 56..57, 63..64] {
                let pair = |_| {
                    (
                        rng.random::<u64>() >> rng.random_range(shifts.clone()),
                        rng.random(),
                    )
                };
                let mut pairs: Vec<_> = (0..length).map(pair).collect();
                let mut expected = pairs.clone();
                expected.sort_unstable();
                super::sort_pairs(&mut pairs);
                assert!(pairs == expected, "{length} {shifts:?}");
            }
        }
    }
}
