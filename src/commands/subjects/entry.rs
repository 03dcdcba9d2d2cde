//! One row of the table of subjects, and the options that a subject may take.

use std::fmt;
use std::sync::Arc;

use super::counted::{self, Key, Queue};
use crate::commands::options::one_of;
use crate::engine::Properties;
use crate::engine::memory::Fault;
use crate::harness::error::refuse;
use crate::harness::{Depq, Error, Stress, Subject};

named! {
    /// What the `generic*` subjects use for MinPQ and MaxPQ.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) enum Base {
        #[default]
        Heap = "heap",
        List = "list",
        SkipList = "skiplist",
    }
}

/// Which variant of Algorithm 1 to build. It displays as its flags, each after a space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::Args)]
pub(crate) struct Options {
    /// The priority queues under a generic subject [default: heap]
    #[arg(long, value_parser = one_of(&Base::ALL, Base::name))]
    pub base: Option<Base>,
    /// Give a generic subject the optional Delete
    #[arg(long)]
    pub delete: bool,
    /// Whether stress takes the queue as users link it, and not the instrumented one.
    #[arg(skip)]
    pub native: bool,
    /// Whether stress takes plain integers as keys, and not ones that are counted.
    #[arg(skip)]
    pub integer_keys: bool,
}

impl Options {
    pub const NONE: Options = Options {
        base: None,
        delete: false,
        native: false,
        integer_keys: false,
    };

    /// Refuses options that none of `entries` would heed.
    pub fn require_use(self, entries: &[&Entry]) -> Result<(), Error> {
        if entries.iter().all(|entry| entry.heeded(self) != self) {
            let (base, delete) = (self.base, self.delete);
            refuse!(
                "only the generic subjects take{}",
                Options {
                    base,
                    delete,
                    ..Options::NONE
                }
            );
        }
        Ok(())
    }
}

impl fmt::Display for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(base) = self.base {
            write!(f, " --base {}", base.name())?;
        }
        f.write_str(if self.delete { " --delete" } else { "" })?;
        f.write_str(if self.native { " --native" } else { "" })?;
        f.write_str(if self.integer_keys {
            " --integer-keys"
        } else {
            ""
        })
    }
}

named! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) enum Group {
        Paper = "paper",
        /// What the paper says can be built, and does not spell out.
        Derived = "derived",
        Baseline = "baseline",
        /// A change that must pass, to show that the harness does not fail whatever is changed.
        Control = "control",
        Faulty = "faulty",
        /// A name that only `bench` knows, for what other commands reach by `--base`.
        BenchOnly = "benchonly",
    }
}

/// What a subject takes, with the function that makes its instrumented queue from that.
#[derive(Clone, Copy)]
pub(super) enum Takes {
    Nothing(fn() -> Box<dyn Depq>),
    BaseAndDelete(fn(Base, bool) -> Box<dyn Depq>),
}

/// Makes an uninstrumented queue that holds the given keys.
pub(super) type NativeBuild = fn(&[i64]) -> Box<dyn Depq>;

/// Makes a queue that holds the given counted keys.
pub(super) type CountedBuild = fn(Options, Vec<Key>) -> Box<dyn Queue>;

pub(crate) struct Entry {
    pub name: &'static str,
    pub group: Group,
    pub summary: &'static str,
    pub(super) takes: Takes,
    /// What `bench` measures, if it measures this subject.
    pub native: Option<NativeBuild>,
    /// What is stressed in place of the queue that is explored.
    pub(super) counted: Option<CountedBuild>,
    /// The most extracted keys that it may keep while it is idle, if it promises that of itself.
    pub(super) spare: Option<usize>,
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
            Takes::Nothing(_) => Options {
                base: None,
                delete: false,
                ..options
            },
            Takes::BaseAndDelete(_) => options,
        }
    }

    pub fn subject(&self, options: Options) -> Result<Subject, Error> {
        let (takes, Options { base, delete, .. }) = (self.takes, self.heeded(options));
        if delete && base == Some(Base::List) {
            refuse!("the `list` base cannot delete; use `heap` or `skiplist` with Delete");
        }
        let mut subject = Subject::boxed(self.name, move || match takes {
            Takes::Nothing(build) => build(),
            Takes::BaseAndDelete(build) => build(base.unwrap_or_default(), delete),
        });
        self.declare(&mut subject);
        Ok(subject)
    }

    fn declare(&self, subject: &mut Subject) {
        (subject.fault, subject.no_stress) = (self.fault, self.no_stress);
        subject.properties = Properties {
            may_leak: false,
            never_spins: true,
            fully_seen: true,
            independent: true,
            symmetric: true,
            names_steps: true,
            inert_nodes: true,
            ..Properties::default()
        };
        (subject.options.dual_consumer, subject.options.peeks) = (self.dual_consumer, self.peeks);
    }

    /// A stress test with the default settings.
    pub fn stress(&self, options: Options) -> Result<Stress, Error> {
        let (explored, options) = (self.subject(options)?, self.heeded(options));
        let mut subject = match (self.counted.filter(|_| !options.integer_keys), self.native) {
            (Some(build), _) => {
                let make = Arc::new(move |keys| build(options, keys));
                let spare = options.delete.then_some(0).or(self.spare);
                counted::subject(self.name, make, options.native, spare)
            }
            _ if !options.native => explored.clone(),
            (None, Some(build)) => Subject::boxed(self.name, move || build(&[])),
            (None, None) => refuse!(
                "`{}` exists only instrumented, so it has no --native",
                self.name
            ),
        };
        self.declare(&mut subject);
        Ok(Stress {
            explored: Some(explored),
            ..Stress::new(subject)
        })
    }
}
