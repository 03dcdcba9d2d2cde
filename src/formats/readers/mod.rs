//! A reader for each format, and what they share.

pub(super) mod aliases;
pub(super) mod call_rows;
pub(super) mod collector;
pub(super) mod csv;
pub(super) mod entries;
pub(super) mod fastlin;
pub(super) mod jepsen_edn;
pub(super) mod jepsen_json;
pub(super) mod jepsen_log;
pub(super) mod jsonl;
pub(super) mod rows;
pub(super) mod unchecked;
