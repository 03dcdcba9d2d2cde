//! One row of the table of subjects, and the options that a subject may take.

use std::fmt;

use strum::{Display, IntoStaticStr, VariantArray};

use crate::harness::error::refuse;
use crate::harness::{Depq, Error, Subject};
use crate::runtime::instrumented::Fault;

/// What the `generic*` subjects use for MinPQ and MaxPQ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Base {
    #[default]
    Heap,
    List,
    SkipList,
}

/// Which variant of Algorithm 1 to build. It displays as its flags, each after a space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Options {
    pub base: Option<Base>,
    pub delete: bool,
}

impl Options {
    /// Refuses options that none of `entries` would heed.
    pub fn require_use(self, entries: &[&Entry]) -> Result<(), Error> {
        if entries.iter().all(|entry| entry.heeded(self) != self) {
            refuse!("only the generic subjects take{self}");
        }
        Ok(())
    }
}

impl fmt::Display for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(base) = self.base {
            write!(f, " --base {base}")?;
        }
        f.write_str(if self.delete { " --delete" } else { "" })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Display)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Group {
    Paper,
    Baseline,
    /// A change that must pass, to show that the harness does not fail whatever is changed.
    Control,
    Faulty,
    /// A name that only `bench` knows, for what other commands reach by `--base`.
    BenchOnly,
}

/// What a subject takes, with the function that makes its instrumented queue from that.
#[derive(Clone, Copy)]
pub(super) enum Takes {
    Nothing(fn() -> Box<dyn Depq>),
    BaseAndDelete(fn(Base, bool) -> Box<dyn Depq>),
}

/// Makes an uninstrumented queue that holds the given keys.
pub(super) type NativeBuild = fn(&[i64]) -> Box<dyn Depq>;

pub(crate) struct Entry {
    pub name: &'static str,
    pub group: Group,
    pub summary: &'static str,
    pub(super) takes: Takes,
    /// What `bench` measures, if it measures this subject.
    pub native: Option<NativeBuild>,
    pub(super) fault: Option<Fault>,
    /// Whether only one thread may extract at each end.
    pub dual_consumer: bool,
    pub peeks: bool,
    pub no_stress: Option<&'static str>,
}

impl Entry {
    /// Whether so many threads can all extract from its queue.
    pub fn admits(&self, threads: usize) -> bool {
        !self.dual_consumer || threads <= 2
    }

    /// As much of `options` as this subject takes.
    pub fn heeded(&self, options: Options) -> Options {
        match self.takes {
            Takes::Nothing(_) => Options::default(),
            Takes::BaseAndDelete(_) => options,
        }
    }

    pub fn subject(&self, options: Options) -> Result<Subject, Error> {
        let (takes, Options { base, delete }) = (self.takes, self.heeded(options));
        if delete && base == Some(Base::List) {
            refuse!("the `list` base cannot delete; use `heap` or `skiplist` with Delete");
        }
        let mut subject = Subject::boxed(self.name, move || match takes {
            Takes::Nothing(build) => build(),
            Takes::BaseAndDelete(build) => build(base.unwrap_or_default(), delete),
        });
        (subject.fault, subject.no_stress, subject.built_in) = (self.fault, self.no_stress, true);
        (subject.options.dual_consumer, subject.options.peeks) = (self.dual_consumer, self.peeks);
        Ok(subject)
    }
}
