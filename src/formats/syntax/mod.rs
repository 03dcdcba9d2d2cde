//! The grammars of JSON and EDN, which know nothing of histories.

pub(super) mod cell;
pub(super) mod edn;
pub(super) mod json;
pub(super) mod json_fields;
