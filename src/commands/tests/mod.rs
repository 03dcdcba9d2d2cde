//! Tests of the search itself, which need the built-in subjects and the executions one by one.

mod honesty;
mod pruning;

use super::subjects::{self, Options};
use crate::harness::Explore;

fn explore(subject: &str) -> Explore {
    let entry = subjects::find(subject).unwrap();
    Explore::new(entry.subject(Options::NONE).unwrap())
}
