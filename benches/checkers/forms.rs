//! One history in the forms in which people export it, written by serde_json and the csv crate.

use std::collections::BTreeSet;

use depq_check::End;
use depq_check::history::{Answer, DepqOp, Operation};
use serde_json::{Map, Value, json};

use crate::simulate::{Simulation, perform};

type Op = Operation<DepqOp>;

/// How an operation's times and keys become values.
#[derive(Clone, Copy)]
struct Types {
    time: fn(i64) -> Value,
    key: fn(i64) -> Value,
}

/// Keys of 48 bits, which a column of floats holds exactly.
const INTEGERS: Types = Types {
    time: Value::from,
    key: |key| json!(key >> 16),
};

/// Each form's name and text.
pub fn all(ops: &[Op]) -> Vec<(&'static str, Vec<u8>)> {
    let objects = |types| ops.iter().map(move |op| object(op, types));
    let plain = || objects(INTEGERS);
    let timed = |time| lines(objects(Types { time, ..INTEGERS }));
    let keyed = |key| lines(objects(Types { key, ..INTEGERS }));
    let floats = Types {
        key: |key| json!((key >> 16) as f64),
        ..INTEGERS
    };
    let named = |mut object: Value| {
        object["thread"] = json!(format!("pool-1-thread-{}", object["thread"]));
        object
    };
    vec![
        ("JSON Lines, our order", in_order(plain(), ",", ":")),
        ("JSON Lines, with spaces", in_order(plain(), ", ", ": ")),
        ("JSON Lines, sorted keys", lines(plain())),
        ("JSON Lines, named threads", lines(plain().map(named))),
        (
            "JSON Lines, nulls and floats",
            lines(objects(floats).map(with_nulls)),
        ),
        (
            "JSON array",
            serde_json::to_vec(&Value::from_iter(plain())).unwrap(),
        ),
        (
            "JSON array, indented",
            serde_json::to_vec_pretty(&Value::from_iter(plain())).unwrap(),
        ),
        ("CSV", table(plain(), b',', csv::QuoteStyle::Necessary)),
        (
            "TSV, floats",
            table(objects(floats), b'\t', csv::QuoteStyle::Necessary),
        ),
        (
            "CSV, semicolons and quotes",
            table(plain(), b';', csv::QuoteStyle::Always),
        ),
        (
            "Times in nanoseconds since 1970",
            timed(|time| json!(1_766_000_000_000_000_000 + 37 * time)),
        ),
        (
            "Times in float seconds",
            timed(|time| json!(1_766_000_000.0 + time as f64 * 1.7e-6)),
        ),
        (
            "Times in ISO 8601",
            timed(|time| {
                json!(
                    jiff::Timestamp::from_microsecond(1_766_000_000_000_000 + time)
                        .unwrap()
                        .to_string()
                )
            }),
        ),
        (
            "Float keys",
            keyed(|key| json!(key as f64 / i64::MAX as f64)),
        ),
        ("Unsigned keys", keyed(|key| json!(key.abs_diff(i64::MIN)))),
        (
            "String keys",
            keyed(|key| json!(format!("job-{:016x}", key.abs_diff(i64::MIN)))),
        ),
        ("Jepsen's events in JSON", lines(events(ops))),
        (
            "Jepsen's events in EDN",
            events(ops)
                .flat_map(|event| edn(&event).into_bytes())
                .collect(),
        ),
    ]
}

/// The same calls and returns as those of `simulation`, with every extract at the max end.
pub fn fastlin(simulation: Simulation) -> String {
    let mut queue = BTreeSet::new();
    let ops = simulation.run_on(1, |op, index| match op {
        DepqOp::Insert(_) => perform(&mut queue, op, index),
        _ => perform(
            &mut queue,
            DepqOp::Extract(End::Max, Answer::Unknown),
            index,
        ),
    });
    let row = |op: &Op| {
        let method = if op.action.name() == "insert" {
            "insert"
        } else {
            "poll"
        };
        format!(
            "{method} {} {} {}\n",
            op.action.key().unwrap_or(-1),
            op.call,
            op.ret.unwrap() + 1
        )
    };
    ["# priorityqueue\n".to_owned()]
        .into_iter()
        .chain(ops.iter().map(row))
        .collect()
}

const COLUMNS: [&str; 6] = ["thread", "op", "key", "result", "call", "return"];

fn object(op: &Op, Types { time, key }: Types) -> Value {
    let field = if matches!(op.action, DepqOp::Insert(_)) {
        "key"
    } else {
        "result"
    };
    json!({"thread": op.thread, "op": op.action.name(), field: op.action.key().map(key), "call": time(op.call), "return": op.ret.map(time)})
}

fn with_nulls(object: Value) -> Value {
    let fields = COLUMNS.map(|name| (name.to_owned(), object[name].clone()));
    Map::from_iter(fields).into()
}

fn lines(objects: impl Iterator<Item = Value>) -> Vec<u8> {
    objects
        .flat_map(|object| format!("{object}\n").into_bytes())
        .collect()
}

fn in_order(objects: impl Iterator<Item = Value>, comma: &str, colon: &str) -> Vec<u8> {
    let line = |object: Value| {
        let fields = COLUMNS
            .iter()
            .filter_map(|name| Some(format!("\"{name}\"{colon}{}", object.get(name)?)));
        format!("{{{}}}\n", Vec::from_iter(fields).join(comma)).into_bytes()
    };
    objects.flat_map(line).collect()
}

fn table(objects: impl Iterator<Item = Value>, separator: u8, quotes: csv::QuoteStyle) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new()
        .delimiter(separator)
        .quote_style(quotes)
        .from_writer(Vec::new());
    writer.write_record(COLUMNS).unwrap();
    for object in objects {
        let cell = |name: &str| match &object[name] {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            number => number.to_string(),
        };
        writer.write_record(COLUMNS.map(cell)).unwrap();
    }
    writer.into_inner().unwrap()
}

/// An invocation and a completion for each operation, in the order of their times.
fn events(ops: &[Op]) -> impl Iterator<Item = Value> {
    let mut events: Vec<_> = (ops.iter())
        .flat_map(|op| [(op.call, "invoke", op), (op.ret.unwrap(), "ok", op)])
        .collect();
    events.sort_by_key(|event| event.0);
    events.into_iter().map(|(time, kind, op)| {
        let is_known = kind == "ok" || matches!(op.action, DepqOp::Insert(_));
        let value = op.action.key().filter(|_| is_known).map(INTEGERS.key);
        json!({"type": kind, "f": op.action.name(), "value": value, "process": op.thread, "time": time})
    })
}

fn edn(event: &Value) -> String {
    let field = |(name, value): (&String, &Value)| match value {
        Value::Null => format!(":{name} nil"),
        Value::String(word) => format!(":{name} :{}", word.replace('_', "-")),
        number => format!(":{name} {number}"),
    };
    let fields: Vec<_> = event.as_object().unwrap().iter().map(field).collect();
    format!("{{{}}}\n", fields.join(", "))
}
