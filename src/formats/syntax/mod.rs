//! The grammars of JSON and EDN, which know nothing of histories.

pub(super) mod edn;
pub(super) mod edn_value;
pub(super) mod json;
pub(super) mod json_fields;
pub(super) mod names;
