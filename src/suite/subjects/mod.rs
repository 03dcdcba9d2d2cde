//! The built-in subjects, by name.

pub(crate) mod adapters;
mod base;
pub(crate) mod baselines;
mod table;

use std::sync::Arc;

pub(crate) use base::Base;
pub(crate) use table::ALL;

use crate::harness::error::{refuse, suggestion};
use crate::harness::{Depq, Error, Subject};
use crate::runtime::instrumented::Fault;

/// The flags that the `generic*` subjects take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Options {
    pub base: Base,
    pub delete: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Group {
    Paper,
    Baseline,
    /// A change that must pass, to show that the harness does not fail whatever is changed.
    Control,
    Faulty,
}

/// One row of the table of subjects.
pub(crate) struct Entry {
    pub name: &'static str,
    pub group: Group,
    pub summary: &'static str,
    build: fn(Options) -> Box<dyn Depq>,
    fault: Option<Fault>,
    pub dual_consumer: bool,
    pub no_stress: Option<&'static str>,
}

pub(crate) fn find(name: &str) -> Result<&'static Entry, Error> {
    match ALL.iter().find(|entry| entry.name == name) {
        Some(entry) => Ok(entry),
        None => refuse!(
            "there is no subject {name:?}{} (`depq-check list` names them all)",
            suggestion(name, ALL.iter().map(|entry| entry.name))
        ),
    }
}

impl Entry {
    /// Whether the subject is Algorithm 1, and so has a base.
    pub fn takes_options(&self) -> bool {
        self.name.starts_with("generic")
    }

    /// The subject with `options`, which only the `generic*` subjects look at.
    pub fn subject(&self, options: Options) -> Result<Subject, Error> {
        let options = if self.takes_options() {
            options
        } else {
            Options::default()
        };
        if options.delete && options.base == Base::List {
            refuse!("the `list` base cannot delete; use `heap` or `skiplist` with Delete");
        }
        let (build, fault) = (self.build, self.fault);
        Ok(Subject {
            name: self.name.to_owned(),
            build: Arc::new(move || build(options)),
            fault,
            dual_consumer: self.dual_consumer,
            never_spins: true,
            no_stress: self.no_stress,
        })
    }
}
