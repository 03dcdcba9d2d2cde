//! JSON in any layout, held to serde_json for what is valid.

use depq_check::history::{DepqOp, Operation};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::{Value, json};

use crate::{NUMBERS, config, history, long, numbers, operations, read, refused};

/// Any JSON value, with strings that look like the ends of records.
fn value() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<u64>().prop_map(Value::from),
        any::<f64>().prop_map(Value::from),
        "[{}\\[\\],:\"\\\\\n aé😀\u{1}]{0,12}".prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 12, 3, |inner| {
        prop_oneof![
            proptest::collection::vec(inner.clone(), 0..3).prop_map(Value::from),
            inner.prop_map(|inner| json!({"call": inner, "op": {}})),
        ]
    })
}

fn record(extra: &str) -> String {
    format!(r#"{{"thread":0,"op":"insert","x":{extra},"key":1,"call":0,"return":1}}"#)
}

proptest! {
    #![proptest_config(config(512))]

    #[test]
    fn every_layout_reads_as_the_same_history(
        operations in operations(),
        turns in any::<[Index; 4]>(),
        space in select(&["", " ", "\n    ", "\r\n\t", "                                    "][..]),
        number in select(&["N", "N.0", "N.000", "\"N\"", "Ne0"][..]),
        blank in select(&["null", "NaN"][..]),
        extra in value(),
        (in_array, shouts) in any::<(bool, bool)>(),
    ) {
        let object = |(index, op): (usize, &Operation<DepqOp>)| {
            let Operation { action, .. } = op;
            let spelt = |it: Option<i64>| it.map_or(blank.to_owned(), |it| number.replace('N', &it.to_string()));
            let mut fields: Vec<_> = NUMBERS.into_iter().zip(numbers(op).map(spelt)).collect();
            fields.extend([("op", json!(action.name()).to_string()), ("note", extra.to_string())]);
            fields.rotate_left(turns[index % 4].index(7));
            let name = |name: &str| if shouts { name.to_uppercase() } else { name.to_owned() };
            let fields: Vec<_> = fields.iter().map(|(it, value)| format!("{space}\"{}\":{space}{value}", name(it))).collect();
            format!("{{{}{space}}}", fields.join(","))
        };
        let objects: Vec<_> = operations.iter().enumerate().map(object).collect();
        let text = if in_array { format!("[{}]", objects.join(",")) } else { objects.join("\n") };
        prop_assert_eq!(read(&text).map(|file| file.history), Ok(history(&operations)), "{}", text);
    }

    #[test]
    fn a_value_is_taken_exactly_if_it_is_json(extra in value(), at: Index, mark in "[-+.e01\"{}\\[\\],: n]?") {
        let mut text: Vec<_> = extra.to_string().chars().collect();
        let at = at.index(text.len());
        text.splice(at..=at, mark.chars());
        let text = record(&text.iter().collect::<String>());
        // A field that is ignored may have any escapes, and commas between records may repeat.
        prop_assume!(!text.contains('\\'));
        let valid = serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok();
        prop_assert_eq!(read(&text).is_ok(), valid, "{}", text);
    }

    #[test]
    fn an_array_cut_off_anywhere_is_refused(extra in value(), at: Index) {
        let text = format!("[{}]", record(&extra.to_string()));
        let error = read(&text.as_bytes()[..at.index(text.len())]).err();
        prop_assert!(error.is_some_and(|error| error.starts_with("h: line ")));
    }

    #[test]
    fn jepsens_events_read_alike_in_json_and_in_edn(
        steps in proptest::collection::vec((0..3_usize, 0..3_usize, 0..5_usize, 0..5_usize, 0..4_usize), 1..12),
        is_keyed: bool,
    ) {
        let values = [("null", "nil"), ("6", "6"), ("1.5", "1.5"), ("\"é\\n\"", "\"é\\n\""), ("true", "true")];
        let (mut open, mut texts) = ([None; 3], [String::new(), String::new()]);
        for (process, f, from, to, luck) in steps {
            let (kind, (f, from, to)) = match open[process].take() {
                Some(call) => (["info", "fail", "ok", "ok"][luck], call),
                None => ("invoke", *open[process].insert((f, values[from], values[to]))),
            };
            let pair = |a: (&str, &str), b: (&str, &str)| (format!("[{}, {}]", a.0, b.0), format!("[{} {}]", a.1, b.1));
            let value = if f == 2 { pair(from, to) } else { (to.0.to_owned(), to.1.to_owned()) };
            let (json, edn) = if is_keyed { pair(from, (&value.0, &value.1)) } else { value };
            prop_assume!(!is_keyed || from.0 != "null");
            let f = ["read", "write", "cas"][f];
            texts[0] += &format!("{{\"type\": \"{kind}\", \"f\": \"{f}\", \"value\": {json}, \"process\": {process}}}\n");
            texts[1] += &format!("{{:type :{kind}, :f :{f}, :value {edn}, :process {process}}}\n");
        }
        let [json, edn] = texts.map(|text| read(text).unwrap().history);
        prop_assert_eq!(json, edn);
    }
}

#[test]
fn a_long_file_is_read_whole_however_its_chunks_are_cut() {
    let operations = long();
    // The first two look like the end of a record, and the last is longer than a chunk.
    let huge = json!("}{".repeat(200_000));
    for (note, every) in [
        (json!("}, {"), 1),
        (json!([{}, {}, {}]), 1),
        (huge, 7000),
        (json!(1), 1),
    ] {
        let object = |op: &Operation<_>| {
            let [thread, key, _, call, ret] = numbers(op);
            let note = Some(&note).filter(|_| op.call % every == 0);
            json!({"thread": thread, "op": "insert", "key": key, "call": call, "return": ret, "note": note}).to_string()
        };
        let mut objects: Vec<_> = operations.iter().map(object).collect();
        let file = read(format!("[{}]", objects.join(",\n"))).unwrap();
        assert_eq!(
            (file.line(19_999), file.history),
            (20_000, history(&operations))
        );
        objects[15_000] = "{\"op\":1}".to_owned();
        objects[19_000] = "?".to_owned();
        refused_briefly(&objects.join("\n"), "h: line 15001: unknown operation");
        objects[9_000] = "]".to_owned();
        refused_briefly(
            &format!("[{}]", objects.join("\n")),
            "h: line 9002: expected nothing after",
        );
    }
    let closed = format!("[{}]{}", record("0"), "\n".repeat(400_000));
    assert!(read(&closed).is_ok());
    refused_briefly(
        &(closed + &record("0")),
        "h: line 400001: expected nothing after",
    );
}

#[track_caller]
fn refused_briefly(text: &str, start: &str) {
    let error = read(text).expect_err(start);
    assert!(error.starts_with(start), "{error}");
}

#[test]
fn a_data_frame_in_another_orientation_is_named() {
    refused(
        r#"{"thread":{"0":0},"op":{"0":"insert"}}"#,
        1,
        "orient=\"records\"",
    );
    refused(
        r#"{"columns":["thread"],"index":[0],"data":[[0]]}"#,
        1,
        "orient=\"records\"",
    );
}

#[test]
fn a_header_survives_a_data_frame() {
    let text = r#"{"format":"depq-history","version":1.0,"operations":2.0,"thread":null,"op":null,"call":null}
{"format":null,"version":null,"operations":null,"thread":0.0,"op":"insert","key":1.0,"call":0.0}"#;
    refused(text, 2, "states 2 operations");
    assert_eq!(read(text.replace("2.0", "1.0")).unwrap().warnings, [""; 0]);
}
