//! Stress and exploration of a concurrent object, inside an ordinary `#[test]`.
//!
//! Implement [`Depq`], name it in a [`Subject`], and hand that to [`Stress`] or [`Explore`].
//! [`Subject::fifo`], [`Subject::stack`] and [`Subject::set`] take those containers. For anything else, implement [`Object`] and use [`Subject::of`].
//!
//! ```
//! use depq_check::drop_in::sync::Mutex;
//! use depq_check::harness::{Depq, Explore, Stress, Subject};
//!
//! #[derive(Default)]
//! struct Sorted(Mutex<Vec<i64>>);
//!
//! impl Depq for Sorted {
//!     fn insert(&self, key: i64) {
//!         let mut keys = self.0.lock().unwrap();
//!         let place = keys.partition_point(|&other| other < key);
//!         keys.insert(place, key);
//!     }
//!
//!     fn extract_min(&self) -> Option<i64> {
//!         let mut keys = self.0.lock().unwrap();
//!         (!keys.is_empty()).then(|| keys.remove(0))
//!     }
//!
//!     fn extract_max(&self) -> Option<i64> {
//!         self.0.lock().unwrap().pop()
//!     }
//! }
//!
//! let subject = Subject::new("sorted", Sorted::default);
//! Stress::new(subject.clone()).rounds(3).run()?.assert_linearizable();
//! Explore::new(subject).generate(20)?.assert_linearizable();
//! # Ok::<(), depq_check::harness::Error>(())
//! ```

pub(crate) mod checked;
mod containers;
mod depq;
pub(crate) mod driver;
pub(crate) mod error;
pub(crate) mod explore;
pub(crate) mod recorder;
pub(crate) mod relaxed;
mod scenario;
pub(crate) mod shard;
mod stress;
pub(crate) mod subject;

pub use crate::engine::Engine;
pub use checked::Kind;
pub use driver::Testable;
pub use driver::object::{Draw, Object};
pub use driver::queue::{Depq, Handle, Workload};
pub use error::Error;
pub use explore::{Explore, ExploreReport, Strategy};
pub use scenario::Scenario;
pub use stress::{Stress, StressReport};
pub use subject::Subject;
