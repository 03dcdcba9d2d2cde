//! `cc`: builds a library, and says what cannot be done with it.

use std::ffi::OsString;

use super::output::console::complain;
use super::{CommandResult, Console, Status};
use crate::library;

pub(crate) fn run(arguments: &[OsString], console: &Console) -> CommandResult {
    let built = library::compile(arguments, complain)?;
    built.warnings.iter().for_each(|it| console.warn(it));
    console.row(serde_json::json!({ "library": built.name, "explorable": built.explorable }));
    Ok(Status::Passed)
}
