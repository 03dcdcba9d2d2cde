//! A Jepsen history between its file format and its model: calls, with values of any type.

mod calls;
mod events;
mod value;

pub(crate) use calls::{argument, contradiction, missing};
pub(crate) use events::{Call, Entry, Event, Events, Kind};
pub(crate) use value::{Value, Values};
