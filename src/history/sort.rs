//! Sorts long lists on all cores.

/// From this many items on, a second thread pays.
const WORTH_SHARING: usize = 1 << 14;

/// Splits `items` at their median for as long as there are idle cores. The parts get the standard
/// library's sort, which is twice as fast as rayon's own on one core.
pub(crate) fn sort_by_key<T: Send, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K + Copy + Send) {
    match items.len() < WORTH_SHARING {
        true => items.sort_unstable_by_key(key),
        false => sort_on(rayon::current_num_threads(), items, key),
    }
}

fn sort_on<T: Send, K: Ord>(cores: usize, items: &mut [T], key: impl Fn(&T) -> K + Copy + Send) {
    if cores < 2 || items.len() < WORTH_SHARING {
        return items.sort_unstable_by_key(key);
    }
    let (low, _, high) = items.select_nth_unstable_by_key(items.len() / 2, key);
    let half = cores.div_ceil(2);
    rayon::join(
        move || sort_on(half, low, key),
        move || sort_on(half, high, key),
    );
}
