//! Jepsen's keyed registers, and histories with many timeouts.

use depq_check::history::Verdict::{Linearizable, Violation};
use proptest::prelude::*;

use crate::{config, refused, verdict};

fn entry(process: usize, kind: &str, f: &str, value: &str) -> String {
    format!("{{:process {process} :type :{kind} :f :{f} :value {value}}}\n")
}

fn finished(f: &str, value: &str) -> String {
    entry(0, "invoke", f, value) + &entry(0, "ok", f, value)
}

proptest! {
    #![proptest_config(config(256))]

    #[test]
    fn a_keyed_history_passes_exactly_if_each_key_does(
        steps in proptest::collection::vec((0..3_usize, 0..2_usize, 0..3_usize, 0..3_usize, 0..6_usize), 2..20)
    ) {
        let (mut open, mut alone) = ([None; 3], [(); 2].map(|()| "{:process :nemesis}".to_owned()));
        let (mut pairs, mut fields) = (String::new(), String::new());
        for (process, key, f, value, luck) in steps {
            let (kind, (key, f, value)) = match open[process].take() {
                Some(call) => (["info", "fail"].get(luck).unwrap_or(&"ok"), call),
                None => (&"invoke", *open[process].insert((key, ["read", "write", "cas"][f], ["nil", "1", "2"][value]))),
            };
            let value = if f == "cas" { format!("[{value} 2]") } else { value.to_owned() };
            alone[key] += &entry(process, kind, f, &value);
            pairs += &entry(process, kind, f, &format!("[{key} {value}]"));
            fields += &entry(process, kind, f, &format!("{value} :key \"k{key}\""));
        }
        let passes = alone.iter().all(|text| verdict(text) == Linearizable);
        prop_assert_eq!([&pairs, &fields].map(|text| verdict(text) == Linearizable), [passes; 2]);
    }
}

#[test]
fn keys_that_are_unclear_are_refused() {
    let keyed = finished("write", "[0 1]");
    refused(
        &(keyed.clone() + &finished("cas", "[1 2]")),
        3,
        "has no key",
    );
    refused(&(finished("write", "1") + &keyed), 3, "has a key");
    refused(
        &(entry(0, "invoke", "read", "[0 nil]") + &entry(0, "ok", "read", "[1 5]")),
        2,
        "another key",
    );
    refused(
        &(entry(0, "invoke", "read", "nil") + &entry(0, "ok", "read", "[1 5]")),
        2,
        "names no key",
    );
    refused(
        &(finished("read", "1") + &finished("add", "1")),
        2,
        "counter",
    );
}

/// No search could try each subset of so many.
#[test]
fn many_timeouts_do_not_hide_a_plain_violation() {
    let cas = |i: usize| entry(i + 1, "invoke", "cas", &format!("[{} {}]", i % 8, i / 8));
    let reads: String = (0..60)
        .map(|i| finished("read", &(i * 3 % 8).to_string()))
        .collect();
    let start = finished("write", "0")
        + &(0..128)
            .map(|i| cas(i % 64).replace("process ", ["process ", "process 100"][i / 64]))
            .collect::<String>()
        + &reads;
    assert_eq!(
        verdict(&(start.clone() + &finished("read", "99"))),
        Violation
    );
    let stale = finished("write", "98") + &finished("write", "99") + &finished("read", "98");
    assert_eq!(verdict(&(start + &stale)), Violation);

    let append = |i: usize| {
        entry(
            i + 1,
            "invoke",
            "append",
            &format!("\"{}\" :key 1", "x".repeat(i + 1)),
        )
    };
    let gets = |text: &str| finished("get", &format!("\"{text}\" :key 1"));
    let store = (0..60).map(append).collect::<String>() + &gets(&"x".repeat(300)) + &gets("y");
    assert_eq!(verdict(&store), Violation);
}
