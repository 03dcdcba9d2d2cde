//! What Jepsen's two formats share: the step from events to a history of some model.

use super::file::{Header, HistoryFile};
use crate::check::read_budget::ReadBudget;
use crate::history::builder::{Flaw, no_operations};
use crate::models::BuiltInModel;
use crate::models::jepsen::Events;

pub(super) fn interpret(
    events: Events,
    model: Option<BuiltInModel>,
    budget: &ReadBudget,
) -> Result<HistoryFile, Flaw> {
    if events.time == 0 {
        return Err(no_operations());
    }
    let model = model.unwrap_or_else(|| BuiltInModel::detect(&events));
    let mut file = HistoryFile::parsed(Header::default(), (model.from_jepsen)(events, budget)?);
    file.timed = false;
    // Real runs can consist of nemesis entries alone. They pass, with a warning.
    if file.history.operations().len() == 0 {
        let warning = "no operations took effect, so this verdict says nothing";
        file.warnings.push(warning.to_owned());
    }
    Ok(file)
}
