//! Keys that are floats, large integers or strings.

use depq_check::history::Verdict::{Linearizable, Violation};
use proptest::prelude::*;
use serde_json::json;

use crate::{config, read, refused, saved, verdict};

/// One thread inserts some keys, and then extracts some at the min end.
fn queue(inserted: &[&str], extracted: &[&str]) -> String {
    let inserts = inserted
        .iter()
        .map(|key| format!(r#""op":"insert","key":{key}"#));
    let extracts = extracted
        .iter()
        .map(|key| format!(r#""op":"extract_min","result":{key}"#));
    let line = |(time, op)| format!("{{\"thread\":0,{op},\"call\":{time},\"return\":{time}}}\n");
    inserts.chain(extracts).enumerate().map(line).collect()
}

/// Ascending. The spellings within a row are equal.
const NUMBERS: &[&[&str]] = &[
    &["-Infinity", "\"-inf\""],
    &["-1e400"],
    &["-9223372036854775809"],
    &["-1.5", "-15e-1"],
    &["-1e-400"],
    &["0", "-0", "-0.0", "0e9"],
    &["1e-400"],
    &["0.1", "\".1\"", "0.10"],
    &["0.1000000000000000000000000000000000000000001"],
    &["9", "9.0", "\"9\""],
    &["10"],
    &["9223372036854775807"],
    &["9223372036854775808"],
    &["18446744073709551614"],
    &["18446744073709551615", "\"18446744073709551615\""],
    &["1e400"],
    &["Infinity", "\"Infinity\""],
];

#[test]
fn numbers_are_ordered_exactly() {
    let all = || {
        (0..)
            .zip(NUMBERS)
            .flat_map(|(rank, row)| row.iter().map(move |&key| (rank, key)))
    };
    for ((low, a), (high, b)) in all().flat_map(|a| all().map(move |b| (a, b))) {
        let text = queue(&[a, b], &[a]);
        let expected = if low <= high { Linearizable } else { Violation };
        assert_eq!(verdict(&text), expected, "{text}");
    }
}

proptest! {
    #![proptest_config(config(256))]

    #[test]
    fn floats_and_strings_come_out_in_their_own_order(
        mut floats in proptest::collection::vec(proptest::num::f64::NORMAL, 2..8),
        mut strings in proptest::collection::vec("job-(000000000)?[01é\"\u{0}]{0,3}", 2..8),
    ) {
        floats.sort_by(f64::total_cmp);
        strings.sort();
        strings.dedup();
        let floats = floats.iter().map(|it| json!(it).to_string()).collect::<Vec<_>>();
        for keys in [floats, strings.iter().map(|it| json!(it).to_string()).collect()] {
            let ascending: Vec<_> = keys.iter().map(String::as_str).collect();
            let descending: Vec<_> = ascending.iter().copied().rev().collect();
            let text = queue(&descending, &ascending);
            prop_assert_eq!(verdict(&text), Linearizable);
            prop_assert_eq!(read(saved(&text)).unwrap().history, read(&text).unwrap().history);
            prop_assert!(keys.len() < 2 || verdict(&queue(&ascending, &descending)) == Violation);
        }
    }
}

#[test]
fn digits_in_quotes_are_numbers_unless_the_keys_are_strings() {
    let digits = queue(&["\"9\"", "\"10\""], &["\"10\""]);
    assert_eq!(verdict(&digits), Violation);
    let said = format!("{{\"keys\":\"strings\"}}\n{digits}");
    assert_eq!(verdict(&said), Linearizable);
    assert_eq!(verdict(&saved(&said)), Linearizable);
    assert_eq!(
        verdict(&queue(&["\"9\"", "\"10\"", "\"a\""], &["\"10\""])),
        Linearizable
    );
}

#[test]
fn a_word_for_nothing_is_an_empty_queue_unless_it_was_inserted() {
    assert_eq!(
        verdict(&queue(&["\"1\""], &["\"1\"", "\"\""])),
        Linearizable
    );
    assert_eq!(
        verdict(&queue(&["\"None\""], &["\"None\"", "\"NaN\""])),
        Linearizable
    );
    assert_eq!(
        verdict(&queue(&["\"None\""], &["\"None\"", "\"None\""])),
        Violation
    );
}

#[test]
fn keys_with_no_one_order_are_refused() {
    refused(&queue(&["3", "\"ant\""], &[]), 2, "`3` at line 1 is one");
    refused(&queue(&["\"3\""], &["\"empty\""]), 2, "write null");
    refused(&queue(&["3", "1e-9999999999"], &[]), 2, "is not a number");
    refused(&queue(&["NaN"], &[]), 1, "no `key`");
    refused(&queue(&["[1,2]"], &[]), 1, "not a number or a string");
    refused(
        &format!("{{\"keys\":\"strings\"}}\n{}", queue(&["3"], &[])),
        2,
        "the header says",
    );
}

#[test]
fn keys_that_went_through_a_float_are_noticed() {
    refused(
        &queue(&["1766000000000000010"], &["1.766e+18"]),
        2,
        "lost its last digits",
    );
    refused(
        &queue(&["1.766e+18"], &["1766000000000000010"]),
        2,
        "has all its digits",
    );
    let both = read(queue(&["1.766e+18"], &["1.766e+18"])).unwrap();
    assert!(both.warnings[0].contains("beyond 2^53"));
    assert_eq!(
        read(queue(&["1.766e+18", "0.5"], &[])).unwrap().warnings,
        [""; 0]
    );
}

#[test]
fn jepsens_queues_take_such_keys_too() {
    let edn = |[low, high, result]: [&str; 3]| {
        let entries = |(f, value)| {
            ["invoke", "ok"]
                .map(|kind| format!("{{:process 0 :type :{kind} :f :{f} :value {value}}}\n"))
        };
        [("insert", high), ("insert", low), ("extract-min", result)]
            .map(entries)
            .concat()
            .concat()
    };
    for [low, high] in [
        ["0.5", "1.5M"],
        ["3", "18446744073709551614N"],
        ["\"a\"", "\"b\""],
        ["##-Inf", "0"],
    ] {
        assert_eq!(verdict(&edn([low, high, low])), Linearizable);
        assert_eq!(verdict(&edn([low, high, high])), Violation);
    }
    refused(
        &edn([":a", "1", "1"]),
        3,
        "not a decimal number or a string",
    );
}

#[test]
fn keys_whose_meaning_is_in_doubt_get_a_warning() {
    for (inserted, extracted, warning) in [
        (
            &["\"9\"", "\"10\"", "\"x\""][..],
            &[][..],
            "`x` at line 3 is no number",
        ),
        (&["\"9%\"", "\"10%\""], &[], "10 comes before 9"),
        (&["\"a\""], &["\"a\"", "\"none\""], "read as an empty queue"),
        (&["1.23457E+11"], &[], "spreadsheet"),
    ] {
        let warnings = read(queue(inserted, extracted)).unwrap().warnings;
        assert!(warnings.concat().contains(warning), "{warnings:?}");
    }
    let dates = queue(&["\"2026-01-02\"", "\"2026-11-12\""], &[]);
    assert_eq!(read(dates).unwrap().warnings, [""; 0]);
}
