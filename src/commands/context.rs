//! What the commands that leave evidence work with.

use std::path::PathBuf;

use super::budget::Budget;
use super::output::console::Console;

pub(crate) struct Context<'a> {
    pub console: &'a Console,
    pub budget: Budget,
    /// The folder of evidence, which is never searched for inputs.
    pub out: PathBuf,
    /// Where to write a page that shows the history.
    pub html: Option<PathBuf>,
}
