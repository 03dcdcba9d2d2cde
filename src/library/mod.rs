//! A queue in a shared library: building one with `cc` or `cargo`, and making a subject of it.

#[cfg(all(
    target_os = "linux",
    target_env = "gnu",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
#[path = "."]
mod platform {
    pub(super) mod build;
    mod faults;
    mod image;
    mod lines;
    mod loaded;
    mod protocol;
    pub(super) mod subject;
}

#[cfg(not(all(
    target_os = "linux",
    target_env = "gnu",
    any(target_arch = "x86_64", target_arch = "aarch64")
)))]
#[path = "unsupported.rs"]
mod platform;

mod spec;

pub(crate) use platform::build::{compile, compile_crate};
pub(crate) use spec::{Library, key_range};

/// What a library exports, as a C header.
pub(crate) const HEADER: &str = include_str!("../../include/depq.h");

/// A library that `cc` has written.
pub(crate) struct Built {
    pub name: String,
    /// The files in it with code that `cc` has not compiled.
    pub unseen: Vec<String>,
    /// Whether it has a peek at only one of two ends.
    pub lone_peek: bool,
    /// Why it cannot be explored, if so.
    pub unexplorable: Option<String>,
}

impl Library {
    /// Reads the file's symbols. It is loaded only when a queue is first built.
    pub fn subject(
        &self,
        explored: bool,
    ) -> Result<crate::harness::Subject, crate::harness::Error> {
        let mut subject = platform::subject::of(self, explored)?;
        (subject.options.dual_consumer, subject.options.distinct_keys) =
            (self.dual_consumer, self.distinct_keys);
        subject.properties.may_race = self.allow_races;
        Ok(match &self.keys {
            Some(keys) => subject.keys(keys.clone()),
            None => subject,
        })
    }
}
