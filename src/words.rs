//! Numbers as people read them.

/// `1234567` as "1,234,567".
pub(crate) fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    groups.join(",")
}

/// "1 round" or "2,000 rounds".
pub(crate) fn counted(number: u64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(number),
        if number == 1 { "" } else { "s" }
    )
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
