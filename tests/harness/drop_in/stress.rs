//! A stress failure goes on to a small scenario, with its steps.

use std::time::Duration;

use depq_check::drop_in::sync::Mutex;
use depq_check::harness::{Explore, Kind, Stress, StressReport, Subject};

use crate::{Guarded, Sorted};

/// Works on a copy, between two critical sections.
#[derive(Default)]
struct Copies(Mutex<Vec<i64>>);

impl Guarded for Copies {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        let mut keys = self.0.lock().unwrap().clone();
        let result = use_keys(&mut keys);
        *self.0.lock().unwrap() = keys;
        result
    }
}

#[derive(Default)]
struct Unseen;

impl Guarded for Unseen {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        use_keys(&mut Vec::new())
    }
}

fn failure<G: Guarded>(seconds: u64) -> StressReport {
    let stress = Stress::new(Subject::new("mine", Sorted::<G>::default)).operations(200);
    let stress = stress.trace_timeout(Duration::from_secs(seconds));
    let report = stress.rounds(1_000_000).run().unwrap();
    assert_eq!(report.kind(), Some(Kind::NotLinearizable), "{report}");
    report
}

#[test]
fn a_failure_ends_with_a_trace_that_can_be_saved() {
    let report = failure::<Copies>(600);
    let text = report.to_string();
    let (_, trace) = text.split_once("A small scenario fails too").expect(&text);
    assert!(trace.contains("unlock (stress.rs:"), "{text}");

    let name = format!("depq-check-follow-up-{}.jsonl", std::process::id());
    let path = std::env::temp_dir().join(name);
    report.explored().unwrap().save(&path).unwrap();
    let again = Explore::new(Subject::new("mine", Sorted::<Copies>::default)).replay(&path);
    std::fs::remove_file(path).unwrap();
    assert_eq!(again.unwrap().kind(), Some(Kind::NotLinearizable));
}

#[test]
fn there_is_none_without_time_or_steps_to_show() {
    assert!(failure::<Copies>(0).explored().is_none());
    assert!(failure::<Unseen>(600).explored().is_none());
}
