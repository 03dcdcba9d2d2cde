//! Further processes that search a library's scenarios, since its globals allow one search in each.

use std::sync::{Arc, Mutex, PoisonError};

use super::supervisor::{self, Child};
use crate::check::Limits;
use crate::commands::scenario_file::ScenarioFile;
use crate::commands::{CommandResult, Console, Status};
use crate::engine::search::Bound;
use crate::harness::Explore;
use crate::harness::explore::{Answer, Depth, Elsewhere};
use crate::parallel::cores;

const JOB: &str = "help to explore";

/// Starts a helper whenever none is idle. One whose search does not pass is not used again.
pub(crate) fn pool(console: &Console) -> Arc<Elsewhere> {
    let (idle, terminal, json) = (Mutex::new(Vec::new()), console.terminal, console.json);
    Arc::new(move |scenario, depth, bound, is_wanted| {
        let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
        let helper = idle().pop();
        let start = || Child::start(&JOB.into(), terminal, json).ok();
        let Some(mut helper) = helper.or_else(start) else {
            return Answer::None;
        };
        let request = serde_json::to_string(&(scenario.to_string(), depth, bound));
        helper.send(&request.expect("it is plain data"));
        match helper.reply(is_wanted).map(|it| serde_json::from_str(&it)) {
            Some(Ok(depth)) => {
                idle().push(helper);
                Answer::Passed(depth)
            }
            None if !is_wanted() => Answer::None,
            _ => Answer::DidNotPass,
        }
    })
}

pub(crate) fn is_one(console: &Console) -> bool {
    console.job.as_ref().is_some_and(|job| job == JOB)
}

/// In a helper: searches one scenario after another, up to the first that does not pass.
pub(crate) fn serve(explore: &Explore) -> CommandResult {
    // The process that asks keeps the time, and hears of Ctrl-C.
    let share = (explore.limits.memory() / cores()) as u64;
    let explore = explore.clone().limits(Limits::default().max_memory(share));
    while let Some(line) = supervisor::next_request() {
        let (text, depth, bound): (String, Depth, Bound) = serde_json::from_str(&line)?;
        let file = ScenarioFile::from_bytes("a generated scenario", text.as_bytes());
        let deepened = file.and_then(|it| explore.deepen(&it.scenario, depth, bound, &|_| true));
        match deepened {
            Ok(it) if !it.fails() && it.exhausted.is_none() => supervisor::answer(&it.depth)?,
            _ => break,
        }
    }
    // The process that asked does that search again, and says what is wrong.
    supervisor::answer(&())?;
    Ok(Status::Passed)
}
