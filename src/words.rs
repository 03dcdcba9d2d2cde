//! Numbers as people read them.

use std::fmt::Display;

/// A count of any integer type, such as `1234567`, as "1,234,567".
pub(crate) fn grouped(number: impl Display) -> String {
    let digits = number.to_string();
    let groups = digits.as_bytes().rchunks(3).rev();
    let groups: Vec<_> = groups.map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// "1 round" or "2,000 rounds".
pub(crate) fn counted(number: impl Display, noun: &str) -> String {
    let number = grouped(number);
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// Why a pass means little, if only a small `share` of the `operations` overlapped.
pub(crate) fn little_overlap(share: f64, operations: &str) -> Option<String> {
    const LITTLE: f64 = 0.1;
    (share < LITTLE).then(|| {
        format!(
            "only {:.0}% of the {operations} overlapped, so this pass says little or nothing about concurrency",
            100.0 * share
        )
    })
}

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
