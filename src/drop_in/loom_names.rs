//! The rest of loom's names, so that a crate's `cfg(loom)` facade compiles when it is pointed here.

/// The most threads of an execution under loom, with the main one.
pub const MAX_THREADS: usize = loom::MAX_THREADS;

/// As loom's. Each execution makes the values anew.
#[doc(hidden)]
#[macro_export]
macro_rules! __drop_in_lazy_static {
    ($($(#[$attribute:meta])* $visibility:vis static ref $name:ident: $type:ty = $value:expr;)*) => {$(
        $(#[$attribute])*
        $visibility static $name: $crate::drop_in::sync::LazyLock<$type> =
            $crate::drop_in::sync::LazyLock::new(|| $value);
    )*};
}

/// A facade names these for the crate's own loom tests, which need loom itself.
pub mod model {
    /// It has loom's settings, and uses none.
    #[derive(Debug, Default)]
    #[non_exhaustive]
    pub struct Builder {
        pub max_threads: usize,
        pub max_branches: usize,
        pub max_permutations: Option<usize>,
        pub max_duration: Option<std::time::Duration>,
        pub preemption_bound: Option<usize>,
        pub checkpoint_file: Option<std::path::PathBuf>,
        pub checkpoint_interval: usize,
        pub expect_explicit_explore: bool,
        pub location: bool,
        pub log: bool,
    }

    impl Builder {
        pub fn new() -> Self {
            Self::default()
        }

        /// Panics, as [`model()`](super::model()) does.
        #[track_caller]
        pub fn check<F: Fn() + Sync + Send + 'static>(&self, f: F) {
            super::model(f);
        }
    }
}

/// Panics, since running `f` once on real threads would pass for a search.
#[track_caller]
pub fn model<F: Fn() + Sync + Send + 'static>(_f: F) {
    panic!(
        "`drop_in` has loom's types, but runs no `loom::model`. Run this test with loom, and use `Explore` here"
    );
}
