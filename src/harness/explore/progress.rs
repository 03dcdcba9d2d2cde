//! Says how far a long exploration has come.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::settings::Explore;
use crate::engine::search::Bound;
use crate::words::{counted, grouped};

/// Gets a sentence, and the share of the scenarios that are done at this bound.
type Show = dyn Fn(&str, f64) + Send + Sync;

/// Is shown once in each `period`.
#[derive(Clone)]
pub(crate) struct Progress {
    pub period: Duration,
    pub show: Arc<Show>,
}

impl Progress {
    /// A line now and then, which suits a log.
    pub fn lines(print: fn(String)) -> Self {
        Progress {
            period: Duration::from_secs(10),
            show: Arc::new(move |text, _| print(text.to_owned())),
        }
    }
}

struct Stage {
    bound: Bound,
    done: u64,
    due: u64,
    /// At this bound and those before it.
    executions: u64,
    shown: Instant,
}

pub(super) struct Meter<'a> {
    explore: &'a Explore,
    start: Instant,
    stage: Mutex<Stage>,
}

impl<'a> Meter<'a> {
    pub fn new(explore: &'a Explore) -> Self {
        let start = Instant::now();
        let stage = Stage {
            bound: Bound::NONE,
            done: 0,
            due: 0,
            executions: 0,
            shown: start,
        };
        Meter {
            explore,
            start,
            stage: Mutex::new(stage),
        }
    }

    fn stage(&self) -> MutexGuard<'_, Stage> {
        self.stage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    /// So many scenarios are `due` to be searched up to `bound`.
    pub fn begin(&self, bound: Bound, due: usize) {
        let stage = &mut *self.stage();
        (stage.bound, stage.done, stage.due) = (bound, 0, due as u64);
    }

    pub fn finish_one(&self) {
        self.stage().done += 1;
    }

    pub fn count(&self, executions: u64) {
        let mut stage = self.stage();
        stage.executions += executions;
        if let Some(progress) = &self.explore.progress
            && stage.shown.elapsed() >= progress.period
        {
            stage.shown = Instant::now();
            let text = format!(
                "{}: {}; {} of {} done {}",
                self.explore.subject.name,
                counted(stage.executions, "execution"),
                grouped(stage.done),
                counted(stage.due, "scenario"),
                stage.bound.in_words(),
            );
            (progress.show)(&text, stage.done as f64 / stage.due as f64);
        }
    }
}
