//! Linearizability checkers, and the certificates that back their verdicts.
//!
//! [`check_depq`] decides a history of a double-ended priority queue, and [`check`] a history of
//! any [`Model`]. A pass comes with an order that a separate verifier has accepted; a DEPQ
//! violation comes with a small part of the history that fails by itself.
//!
//! ```
//! use depq_check::End;
//! use depq_check::check::{Checker, Limits, check_depq};
//! use depq_check::history::{Answer, DepqOp, History, Operation, Verdict};
//!
//! let op = |thread, action, call, ret| Operation { thread, action, call, ret: Some(ret) };
//! let history = History::new(vec![
//!     op(0, DepqOp::Insert(1), 0, 10),
//!     op(1, DepqOp::Extract(End::Min, Answer::Empty), 20, 30),
//! ])?;
//! let outcome = check_depq(&history, Checker::Auto, &Limits::default())?;
//! assert_eq!(outcome.verdict(), Verdict::Violation);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod limits;
mod model;
mod outcome;
pub(crate) mod partition;
pub(crate) mod read_meter;
mod rounds;
pub(crate) mod search;
mod sequential;
pub(crate) mod timeline;
mod user_model;
pub(crate) mod verify;

pub use crate::released::check::*;
pub use error::CheckError;
pub(crate) use error::Stop;
pub use limits::Limits;
pub use model::Model;
pub use outcome::{Checker, Exhausted, Finding, Outcome, Stuck, Violation};
pub(crate) use outcome::{Parts, Refutation};
pub use sequential::Sequential;
pub use user_model::check;
