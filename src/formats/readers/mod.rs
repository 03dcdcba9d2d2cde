//! A reader for each format, and what they share.

mod aliases;
mod call_rows;
pub(super) mod collector;
pub(super) mod csv;
mod entries;
pub(super) mod fastlin;
pub(super) mod jepsen_edn;
pub(super) mod jepsen_json;
pub(super) mod jepsen_log;
pub(super) mod jsonl;
mod names;
mod rows;
pub(super) mod unchecked;
