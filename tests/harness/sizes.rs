//! What runs on a test's own thread runs under the harness.

use std::sync::atomic::Ordering::SeqCst;

use depq_check::harness::{Explore, Scenario, Stress, Subject};

use crate::{Atomic, Guarded, Mutex, RACE, Sorted, passes};

/// Holds `N` keys inline, and copies them onto the stack in each operation.
struct Inline<const N: usize>(Mutex<([i64; N], usize)>);

impl<const N: usize> Default for Inline<N> {
    fn default() -> Self {
        Inline(Mutex::new(([0; N], 0)))
    }
}

impl<const N: usize> Guarded for Inline<N> {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let (array, length) = &mut *self.0.lock();
        let mut keys = std::hint::black_box(*array)[..*length].to_vec();
        let result = use_keys(&mut keys);
        *length = keys.len();
        array[..keys.len()].copy_from_slice(&keys);
        result
    }
}

#[test]
fn a_large_inline_array_passes() {
    passes::<Sorted<Inline<1024>>>(&[], RACE);
    passes::<Sorted<Inline<8192>>>(&[], RACE);
    passes::<Sorted<Inline<65536>>>(&[], RACE);
    let stress = Stress::new(Subject::new("mine", Sorted::<Inline<65536>>::default));
    let report = stress.operations(20).rounds(1).run().unwrap();
    report.assert_linearizable();
}

/// Looks at each of many words in each operation, as a bucket queue does.
struct Scans(Mutex<Vec<i64>>, Vec<Atomic<u64>>);

impl Default for Scans {
    fn default() -> Self {
        Scans(Mutex::default(), (0..1024).map(Atomic::new).collect())
    }
}

impl Guarded for Scans {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let mut keys = self.0.lock();
        self.1.iter().for_each(|word| _ = word.load(SeqCst));
        use_keys(&mut keys)
    }
}

#[test]
fn a_long_scan_is_not_taken_for_a_spin_loop() {
    for engine in crate::ENGINES {
        let explore = Explore::new(Subject::new("mine", Sorted::<Scans>::default));
        let scenario = Scenario::new(&[], RACE).unwrap();
        let report = explore.engine(engine).preemptions(Some(0)).run(&scenario);
        assert!(report.unwrap().complete());
    }
}
