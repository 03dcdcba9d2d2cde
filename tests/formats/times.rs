//! Times as decimal fractions and as dates.

use depq_check::history::Verdict::{Linearizable, Violation};
use proptest::prelude::*;

use crate::{config, read, refused, saved, verdict};

fn insert(thread: usize, call: &str, ret: &str) -> String {
    format!(
        "{{\"thread\":{thread},\"op\":\"insert\",\"key\":1,\"call\":{call},\"return\":{ret}}}\n"
    )
}

/// A violation exactly if `first` is earlier than `second`.
fn insert_then_empty(first: &str, second: &str) -> String {
    let empty = format!(
        r#"{{"thread":1,"op":"peek_min","result":null,"call":{second},"return":{second}}}"#
    );
    insert(0, first, first) + &empty
}

/// Each list ascends. The spellings within a row are equal.
const NUMBERS: &[&[&str]] = &[
    &["-9223372036854775808"],
    &["-2.5", "-25e-1"],
    &["-2.000000000000000000001"],
    &["-2"],
    &["-0.25"],
    &["0", "-0.0"],
    &["1.2345678901234567e-05"],
    &["0.30000000000000004", "\"0.30000000000000004\""],
    &["1766000000.0001", "1766000000.000100"],
    &["1766000000.000100001"],
    &["9223372036854775807"],
];
const DATES: &[&[&str]] = &[
    &["1969-12-31T23:59:59.5Z"],
    &[
        "2026-01-02T03:04Z",
        "2026-01-02T03:04:00Z",
        "20260102T030400Z",
    ],
    &[
        "2026-01-02T03:04:05.00001Z",
        "2026-01-02 03:04:05.000010+00:00",
        "2026-01-02T04:34:05,00001+0130",
        "2026-01-01T22:04:05.00001-05:00[America/New_York]",
        "2026-01-02 03:04:05.00001 +0000 UTC",
        "2026-01-02 04:04:05.00001 +0100 CET m=+0.5",
        "2026-01-02 03:04:05.00001 UTC",
    ],
    &["2026-01-02T03:04:05.000010000001Z"],
    &["2026-01-02T03:04:05-00:01"],
    &["9999-01-01T00:00:00Z"],
];

#[test]
fn times_are_ordered_exactly_and_saved_so() {
    for (list, quote) in [(NUMBERS, ""), (DATES, "\"")] {
        let all = || {
            (0..).zip(list).flat_map(|(rank, row)| {
                row.iter()
                    .map(move |time| (rank, format!("{quote}{time}{quote}")))
            })
        };
        for ((early, a), (late, b)) in all().flat_map(|a| all().map(move |b| (a.clone(), b))) {
            let text = insert_then_empty(&a, &b);
            let expected = if early < late {
                Violation
            } else {
                Linearizable
            };
            assert_eq!(
                [verdict(&text), verdict(&saved(&text))],
                [expected; 2],
                "{text}"
            );
        }
    }
}

proptest! {
    #![proptest_config(config(256))]

    #[test]
    fn floats_keep_their_order(a in -1e6..1e6_f64, b in -1e6..1e6_f64, scale in 0..9) {
        let [a, b] = [a, b].map(|it| it / 10_f64.powi(scale));
        for (a, b) in [(a, b), (a, a.next_up()), (a, a)] {
            let text = insert_then_empty(&format!("{a:e}"), &format!("{b}"));
            prop_assert_eq!(verdict(&text) == Violation, a < b, "{}", text);
        }
    }
}

#[test]
fn a_saved_time_keeps_its_unit() {
    assert!(
        saved(&insert(0, "1766000000.00010", "1766000001"))
            .contains(r#""call":1766000000.0001,"return":1766000001}"#)
    );
    let local = "\"2026-01-02T03:04:05.25\"";
    assert!(saved(&insert(0, local, "\"NaT\"")).contains(&format!("\"call\":{local}}}")));
}

#[test]
fn times_with_no_one_order_are_refused() {
    let (zoned, local) = ("\"2026-01-02T03:04:05Z\"", "\"2026-01-02T03:04:05\"");
    refused(&insert_then_empty(zoned, local), 2, "no one order");
    refused(&insert_then_empty("5", zoned), 2, "no one order");
    for bad in [
        "2026-02-30T03:04:05Z",
        "2016-12-31T23:59:60Z",
        "2026-01-02",
        "03:04.5",
        "2026-01-02T03:04:05 CET",
        "2026-01-02 03:04:05 UTC junk",
    ] {
        refused(&insert(0, &format!("\"{bad}\""), "null"), 1, "ISO 8601");
    }
    refused(&insert(0, "1e19", "null"), 1, "subtract the earliest");
    refused(&insert(0, "1e-37", "null"), 1, "decimal places");
}

#[test]
fn times_that_an_export_has_rounded_are_refused() {
    for (call, ret) in [
        ("1766000000000000010", "1.766e+18"),
        ("1766000000000000010", "1.7660000000000003e+18"),
        ("1766000000000000010", "1766000000000000256.000000"),
        ("1766000000000000010", "1.76600000000000026E18"),
        ("1.766E+12", "1.766E+12"),
        ("1.23457e+06", "1.23457e+06"),
    ] {
        refused(&insert(0, call, ret), 1, "rounded the times");
    }
    let crossing =
        insert(0, "99000000001", "99000000123") + &insert(0, "1.00123E+11", "1.00123E+11");
    refused(&crossing, 2, "rounded the times");
    for (call, ret) in [
        ("1766000000000000010.0", "1766000000000000021.0"),
        ("1e6", "2e6"),
        ("1.2345678E7", "1.2345678E7"),
    ] {
        assert_eq!(verdict(&insert(0, call, ret)), Linearizable);
    }
}

#[test]
fn integers_that_went_through_a_float_are_noticed() {
    let file = |call: fn(i64) -> i64, ret: fn(i64) -> i64| {
        let times = (0..50).map(|i| 1_766_000_000_000_000_000 + 7919 * i);
        let line = |time| insert(0, &call(time).to_string(), &ret(time + 3000).to_string());
        times.map(line).collect::<String>()
    };
    let (exact, float) = (|time| time, |time| time as f64 as i64);
    refused(&file(exact, float), 1, "precision of a float");
    assert!(read(file(float, float)).unwrap().warnings[0].contains("precision of floats"));
    for clock in [exact, |time| time / 100 * 100, |time| time / 1000 * 1000] {
        assert_eq!(read(file(clock, clock)).unwrap().warnings, [""; 0]);
    }
}

#[test]
fn times_that_may_be_too_coarse_get_a_warning() {
    for (text, warning) in [
        (insert(0, "5", "5") + &insert(1, "5", "5"), "one tick"),
        (
            insert(0, "1766000000000003", "1.76600000000001e+15"),
            "its units",
        ),
    ] {
        assert!(
            read(&text).unwrap().warnings.concat().contains(warning),
            "{text}"
        );
    }
    let exact = insert(0, "1e+06", "1e+06") + &insert(0, "1000001", "1000002");
    assert_eq!(read(exact).unwrap().warnings, [""; 0]);
}
