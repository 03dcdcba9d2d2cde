//! Values, numbers and times, read exactly from the fields that hold them.

pub(super) mod decimal_marks;
pub(super) mod edn_value;
mod rounding;
pub(super) mod stamps;
pub(super) mod time;
pub(super) mod times;
