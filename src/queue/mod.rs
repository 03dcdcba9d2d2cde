//! The queues of Fatourou, Ruppert and Xiradakis, *Concurrent Double-Ended Priority Queues*
//! (arXiv 2508.13399).
//!
//! | Queue | Consumers at an end | In the paper |
//! | --- | --- | --- |
//! | [`DualDepq`] | one | Algorithm 1 |
//! | [`LockedDepq`] | any number | Algorithm 1 with a lock at each end |
//! | [`CombiningDepq`] | any number | Algorithm 1 with CC-Synch at each end |
//! | [`ListDepq`] | any number | The list-based DEPQ |
//! | [`SkipListDepq`] | any number | The same with skip lists, for a large or long-lived queue |
//!
//! The first three are built from two single-ended queues, their *bases*: [`Heap`], [`List`],
//! [`SkipList`] or any other [`PriorityQueue`].
//!
//! ```
//! use depq_check::queue::LockedDepq;
//!
//! let queue = LockedDepq::new().with_delete();
//! std::thread::scope(|scope| {
//!     for key in ["pear", "apple", "quince"] {
//!         let queue = &queue;
//!         scope.spawn(move || queue.insert(key));
//!     }
//! });
//! assert_eq!(queue.extract_min(), Some("apple"));
//! assert_eq!(queue.extract_max(), Some("quince"));
//! ```
//!
//! # Keys
//!
//! Equal keys are separate items. An extract returns a clone, because the other end may still be
//! comparing the original. The lists and the skip lists free their nodes through crossbeam-epoch,
//! so an extracted key may be dropped later, on another thread, even after the queue is gone.
//!
//! If a key's `Ord` or `Clone` panics, the panic reaches the thread whose operation it was, and
//! no other thread is left waiting. That operation's key may be lost, leaked or left at one end
//! only, and a [`Heap`] may be left out of order, but nothing undefined happens. A panic in a
//! `Drop` that crossbeam-epoch has deferred reaches only the panic hook.
//!
//! # Memory
//!
//! Without Delete, and always in [`ListDepq`], an extracted item stays in the opposite end's
//! queue until that end passes over it. If one end is rarely used, or the keys in the middle are
//! never all taken, memory grows with every insert ever made, and so does the time of an insert
//! into a list. For such work use [`SkipListDepq`] or `with_delete`.

#![allow(unsafe_code)]

mod base;
mod cc_synch;
mod combining;
mod dual;
#[cfg(feature = "cli")]
pub(crate) mod faults;
mod generic;
mod item;
mod list_depq;
mod locked;
mod skip_list_depq;
#[cfg(feature = "cli")]
pub(crate) mod snapshot;
mod sorted_list;

pub use base::{Delete, Heap, List, PriorityQueue, SkipList};
pub use combining::CombiningDepq;
pub use dual::{DualDepq, Inserter, MaxEnd, MinEnd};
pub use item::Item;
pub use list_depq::ListDepq;
pub use locked::LockedDepq;
pub use skip_list_depq::SkipListDepq;
#[cfg(feature = "cli")]
pub(crate) use skip_list_depq::Tuning;

/// What the queues can hold. Every type with these properties is one.
pub trait Key: Ord + Clone + Send + Sync + 'static {}

impl<K: Ord + Clone + Send + Sync + 'static> Key for K {}
