use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use depq_check::harness::{Depq, Engine, Explore, Kind, Scenario, Stress, Subject};
use depq_check::runtime::{Atomic, Instrumented};

/// A queue that holds nothing, and whose `extract_min` does something else.
struct Odd(Atomic<bool, Instrumented>, fn(&Atomic<bool, Instrumented>));

impl Depq for Odd {
    fn insert(&self, _: i64) {}

    fn extract_min(&self) -> Option<i64> {
        (self.1)(&self.0);
        None
    }

    fn extract_max(&self) -> Option<i64> {
        None
    }
}

fn odd(extract_min: fn(&Atomic<bool, Instrumented>)) -> Subject {
    Subject::new("odd", move || Odd(Atomic::new(false), extract_min))
}

#[test]
fn stress_reports_a_lost_key_a_panic_and_a_hang() {
    let kind = |stress: Stress| stress.threads(2).operations(50).run().unwrap().kind();
    assert_eq!(kind(Stress::new(odd(|_| ()))), Some(Kind::NotLinearizable));
    assert_eq!(
        kind(Stress::new(odd(|_| panic!("planted")))),
        Some(Kind::Panic)
    );
    let hangs = Stress::new(odd(|flag| _ = flag.wait_while(false, SeqCst)));
    assert_eq!(
        kind(hangs.hang_timeout(Duration::from_millis(100))),
        Some(Kind::Hang)
    );
}

#[test]
fn a_search_that_would_show_nothing_is_an_error() {
    let scenario = Scenario::new(&[], &[&["extract_min"], &["extract_max"]]).unwrap();
    for engine in [Engine::Shuttle, Engine::Loom] {
        let error = |subject| {
            Explore::new(subject)
                .engine(engine)
                .run(&scenario)
                .unwrap_err()
                .to_string()
        };
        assert!(error(odd(|_| ())).contains("no step"));
    }
}

#[test]
#[should_panic(expected = "planted")]
fn a_failure_fails_the_test_with_its_report() {
    Explore::new(odd(|_| panic!("planted")))
        .generate(5)
        .unwrap()
        .assert_linearizable();
}
