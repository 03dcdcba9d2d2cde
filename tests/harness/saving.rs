//! A failure is saved and run again in the test that found it.

use std::path::PathBuf;

use depq_check::harness::{Explore, ExploreReport, Scenario, Stress, Subject, Testable};

use crate::failures::Copies;
use crate::objects::{Bounded, Request};
use crate::{ENGINES, Mutex, Sorted};

fn scratch(name: &str) -> PathBuf {
    let name = format!("{name}-{}.jsonl", std::process::id());
    PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name)
}

#[track_caller]
fn assert_same<O: Testable + ?Sized>(found: &ExploreReport<O>, again: &ExploreReport<O>) {
    assert!(found.kind().is_some());
    assert_eq!((again.kind(), again.executions()), (found.kind(), 1));
    assert_eq!(
        (again.scenario(), again.history()),
        (found.scenario(), found.history())
    );
}

#[test]
fn a_queues_failure_runs_again_until_the_queue_is_mended() {
    let (subject, path) = (
        Subject::new("mine", Sorted::<Copies>::default),
        scratch("queue"),
    );
    for engine in ENGINES {
        let found = Explore::new(subject.clone())
            .engine(engine)
            .generate(50)
            .unwrap();
        found.save(&path).unwrap();
        assert_same(
            &found,
            &Explore::new(subject.clone()).replay(&path).unwrap(),
        );
        let mended = Subject::new("mine", Sorted::<Mutex<Vec<i64>>>::default);
        let error = Explore::new(mended).replay(&path).unwrap_err();
        assert!(error.to_string().contains("diverged"), "{error}");
    }
    std::fs::remove_file(path).unwrap();
}

#[test]
fn an_objects_failure_runs_again() {
    let (subject, path) = (
        Subject::of("mine", Bounded::<true>::default),
        scratch("object"),
    );
    for engine in ENGINES {
        let explore = Explore::new(subject.clone()).engine(engine);
        let found = explore.clone().seed(7).generate(200).unwrap();
        found.save(&path).unwrap();
        assert_same(&found, &explore.replay(&path).unwrap());

        let racing: &[&[_]] = &[&[Request::Insert(80)], &[Request::Insert(90)]];
        let scenario = Scenario::of(&[Request::Insert(70)], racing);
        let found = explore.run(&scenario).unwrap();
        found.save(&path).unwrap();
        assert_same(&found, &explore.replay_scenario(&scenario, &path).unwrap());
        let error = explore.replay(&path).unwrap_err();
        assert!(error.to_string().contains("replay_scenario"), "{error}");
    }
    let whole = std::fs::read_to_string(&path).unwrap();
    let last_line = whole.trim_end().rfind('\n').unwrap();
    for (length, cause) in [
        (whole.len() - 5, "line 4: "),
        (last_line, "states 3 operations"),
    ] {
        std::fs::write(&path, &whole[..length]).unwrap();
        let error = Explore::new(subject.clone()).replay(&path).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    std::fs::remove_file(path).unwrap();
}

#[test]
fn a_report_gives_the_seed_and_cites_no_line_of_a_file() {
    let subject = Subject::new("mine", Sorted::<Copies>::default);
    let stressed = Stress::new(subject.clone()).seed(41).run().unwrap();
    let seed = stressed.history().unwrap().header.seed.unwrap();
    assert!(
        stressed.to_string().contains(&format!(".seed({seed})")),
        "{stressed}"
    );
    let explored = Explore::new(subject).generate(50).unwrap();
    for text in [stressed.to_string(), explored.to_string()] {
        assert!(
            text.contains("position") && !text.contains("line "),
            "{text}"
        );
    }
}
