//! Tests of the search itself, which need the built-in subjects and the executions one by one.

mod honesty;
mod pruning;
