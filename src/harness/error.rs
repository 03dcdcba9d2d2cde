//! Why a test could not be run.

/// A test that was asked for cannot be run: a bad scenario, say, or one that an engine cannot
/// hold. This is never a verdict on the queue.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) String);

/// Returns an [`Error`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::harness::Error(format!($($message)*)))
    };
}

pub(crate) use refuse;

/// "; did you mean …?" if one of `known` is close to `given`, and otherwise nothing.
pub(crate) fn suggestion<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let scored = known
        .into_iter()
        .map(|name| (strsim::normalized_damerau_levenshtein(given, name), name));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((likeness, name)) if likeness >= 0.6 => format!("; did you mean `{name}`?"),
        _ => String::new(),
    }
}
