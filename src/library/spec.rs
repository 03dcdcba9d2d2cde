//! A library, and what the user has said of the queue in it.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use crate::history::spelling::whole_number;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Library {
    pub path: PathBuf,
    pub dual_consumer: bool,
    pub distinct_keys: bool,
    pub allow_races: bool,
    pub keys: Option<RangeInclusive<i64>>,
}

impl Library {
    /// The subject's name.
    pub fn name(&self) -> String {
        self.path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    /// This, with what else `other` says of the queue.
    pub fn or(self, other: &Library) -> Self {
        Library {
            dual_consumer: self.dual_consumer || other.dual_consumer,
            distinct_keys: self.distinct_keys || other.distinct_keys,
            allow_races: self.allow_races || other.allow_races,
            keys: self.keys.or(other.keys.clone()),
            ..self
        }
    }
}

/// Reads `MIN..MAX`, which includes both. Either may be left out.
pub(crate) fn key_range(text: &str) -> Result<RangeInclusive<i64>, String> {
    let Some((least, most)) = text.split_once("..") else {
        return Err(format!(
            "write the keys as MIN..MAX, such as 1..1000000, not {text:?}"
        ));
    };
    let end = |text: &str, open| match text.trim() {
        "" => Ok(open),
        number => whole_number(number).map_err(|why| format!("bad key {number:?}: {why}")),
    };
    let keys = end(least, i64::MIN)?..=end(most.trim_start_matches('='), i64::MAX)?;
    match keys.is_empty() {
        true => Err(format!("there is no key in {text}")),
        false => Ok(keys),
    }
}
