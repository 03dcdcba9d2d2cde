//! A Jepsen history between its file format and its model: calls, with values of any type.

mod calls;
mod drains;
mod events;
mod failures;
mod keyed;
mod value;

pub(crate) use calls::{argument, contradiction, missing};
pub(crate) use events::{Call, Entry, Event, EventType, Events};
pub(crate) use failures::{Polarity, says_failed, says_full};
pub(crate) use value::{Value, Values};
