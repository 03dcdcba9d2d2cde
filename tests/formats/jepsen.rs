//! Jepsen's files as others write them: typed values, fields that we do not use, and foreign lines.

use depq_check::check::{Checker, Finding, Limits, Violation, check_any};
use depq_check::history::Verdict::{Linearizable, Violation as Fails};
use depq_check::history::{AnyHistory, RegisterOp};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::{read, refused, verdict};

/// One process's operations, each given as its `:f` and other fields, and its `:value`.
fn edn(operations: &[(&str, &str)]) -> String {
    let entries = |(f, value): &(&str, &str)| {
        ["invoke", "ok"]
            .map(|kind| format!("{{:process 0 :type :{kind} :f :{f} :value {value}}}\n"))
    };
    operations.iter().flat_map(entries).collect()
}

fn log(operations: &[(&str, &str)]) -> String {
    let lines = |(f, value): &(&str, &str)| {
        ["invoke", "ok"].map(|kind| format!("INFO  jepsen.util - 0\t:{kind}\t:{f}\t{value}\n"))
    };
    operations.iter().flat_map(lines).collect()
}

/// The spellings within a row are equal, and no two rows are.
const VALUES: &[&[&str]] = &[
    &["6", "6N", "+6", "06", "0x6", "2r110", "12/2"],
    &["-6", "-6N", "-0x6"],
    &["6.0", "6.00", "0.6e1"],
    &["6M", "6.0M", "0.6e1M"],
    &["60M"],
    &["0.0", "-0.0"],
    &["0", "-0"],
    &["1/2", "2/4"],
    &["0.5"],
    &["##Inf"],
    &[
        "18446744073709551616",
        "18446744073709551616N",
        "0x10000000000000000",
    ],
    &["18446744073709551617"],
    &["\"6\"", "\"\\u0036\"", "\"\\66\""],
    &["\"06\""],
    &["\"a\""],
    &["\":a\""],
    &[":a"],
    &["\\a", "\\u0061"],
    &["\"a b] ;\\\"\""],
    &["\"a  b] ;\\\"\""],
    &["\"😀\"", "\"\\ud83d\\ude00\""],
    &["true"],
    &["\"true\""],
    &["false"],
    &["nil"],
    &["\"nil\""],
    &["\"\""],
    &[
        "#uuid \"f81d4fae-7dec-11d0-a765-00a0c91e6bf6\"",
        "#uuid\"F81D4FAE-7DEC-11D0-A765-00A0C91E6BF6\"",
    ],
];

#[test]
fn values_and_keys_are_equal_by_type_and_value() {
    let all = || (VALUES.iter()).flat_map(|row| row.iter().map(move |&value| (row[0], value)));
    for ((row, a), (other_row, b)) in all().flat_map(|a| all().map(move |b| (a, b))) {
        let (cas, put, get) = (
            format!("[{b} 1]"),
            format!("put :key {a}"),
            format!("get :key {b}"),
        );
        for text in [
            edn(&[("write", a), ("read", b)]),
            log(&[("write", a), ("read", b)]),
            log(&[("write", a), ("cas", &cas)]),
            edn(&[("put :key \"k\"", a), ("get :key \"k\"", b)]),
            edn(&[(&put, "\"v\""), (&get, "\"v\"")]),
        ] {
            let expected = if row == other_row {
                Linearizable
            } else {
                Fails
            };
            assert_eq!(verdict(&text), expected, "{text}");
        }
    }
}

#[test]
fn a_completion_may_acknowledge_an_argument_but_not_change_it() {
    let text = |f, a, b| format!("0 :invoke :{f} {a}\n0 :ok :{f} {b}\n");
    for b in [
        "6N", "6.0", "nil", "true", ":ok", "\"OK\"", "\"6\"", "[0 6]",
    ] {
        let history = read(text("write", "6", b)).expect(b).history;
        assert_eq!(history, read(text("write", "6", "6")).unwrap().history);
    }
    assert_eq!(verdict(&text("cas", "[nil 6]", "[nil 6.0]")), Linearizable);
    for (f, a, b) in [
        ("write", "6", "7"),
        ("write", "6", "7.0"),
        ("write", "nil", "7"),
        ("write", ":a", ":b"),
        ("write", "true", "false"),
        ("write", "\"6\"", "\"06\""),
        ("cas", "[1 2]", "[1 3]"),
    ] {
        refused(&text(f, a, b), 2, "another `:value`");
    }
}

#[test]
fn a_public_type_holds_other_values_if_it_keeps_them_apart() {
    let (get, put, append) = ("get :key 1", "put :key 1", "append :key 1");
    let cases: &[(&[_], _, _)] = &[
        (&[("write", "6.0"), ("read", "6.0")], true, Linearizable),
        (&[("write", "\"6\""), ("read", "7")], true, Fails),
        (&[("write", "6.0"), ("read", "6")], false, Fails),
        (
            &[(get, "nil"), (get, "\"\""), (put, ":a"), (get, ":a")],
            true,
            Linearizable,
        ),
        (&[(put, "5"), (get, "nil")], true, Fails),
        (
            &[(put, "5"), (put, "nil"), (get, "nil")],
            true,
            Linearizable,
        ),
        (&[(put, "\"\""), ("get :key :k", "nil")], true, Linearizable),
        (
            &[(append, "1"), (append, "2"), (get, "\"12\"")],
            true,
            Linearizable,
        ),
        (
            &[(put, "5"), (get, "5"), (append, "\"x\""), (get, "\"5x\"")],
            true,
            Linearizable,
        ),
        (&[(put, "\"\""), (get, "nil")], false, Fails),
        (&[(append, "\"\""), (get, "nil")], false, Fails),
        (&[(put, "nil"), (get, "\"\"")], false, Fails),
        (
            &[(append, "\"1\""), (append, "\"2\""), (get, "12")],
            false,
            Fails,
        ),
        (
            &[(put, "5"), ("get :key \"1\"", "nil")],
            false,
            Linearizable,
        ),
    ];
    for &(operations, public, expected) in cases {
        let text = edn(operations);
        let other = matches!(read(&text).expect(&text).history, AnyHistory::Other(_));
        assert_eq!((!other, verdict(&text)), (public, expected), "{text}");
    }
}

#[test]
fn a_public_type_holds_a_history_only_if_it_can() {
    let history = |operations| read(edn(operations)).unwrap().history;
    let AnyHistory::CasRegister(plain) = history(&[("write", "6N"), ("read", "nil")]) else {
        panic!("integers and nil fit");
    };
    assert_eq!(plain.operations()[0].action, RegisterOp::Write(Some(6)));
    assert!(matches!(
        history(&[("put :key \"k\"", "\"v\"")]),
        AnyHistory::Kv(_)
    ));
    for (operation, words) in [
        (("write", "\"caf\\u00e9\""), "write \"caf\\u00e9\""),
        (("cas", "[nil 6.50]"), "cas nil to 6.50"),
        (("put :key 1", "true"), "put 1 true"),
        (("get :key 1.5", "nil"), "get 1.5 → nil"),
    ] {
        let AnyHistory::Other(opaque) = read(edn(&[operation])).unwrap().history else {
            panic!("{words} does not fit");
        };
        assert_eq!(opaque.operations().next().unwrap().action, words);
    }
    let red = history(&[("write", ":red")]);
    assert_eq!(red, history(&[("write", ":red")]));
    assert_ne!(red, history(&[("write", ":blue")]));

    let stale = history(&[("write", ":red"), ("read", "\"red\"")]);
    let outcome = check_any(&stale, Checker::Auto, &Limits::default()).unwrap();
    let Finding::Violation(Violation::Stuck(stuck)) = outcome.finding else {
        panic!("a keyword is no string");
    };
    assert_eq!(stuck.allowed, [":red"]);
}

#[test]
fn a_key_that_was_never_set_reads_as_nil_or_empty() {
    let (get, append) = ("get :key 1", ("append :key 1", "\"x\""));
    assert_eq!(
        verdict(&edn(&[
            (get, "nil"),
            (get, "\"\""),
            append,
            append,
            (get, "\"xx\"")
        ])),
        Linearizable
    );
    assert_eq!(verdict(&edn(&[append, (get, "nil")])), Fails);
    assert_eq!(verdict(&edn(&[(get, "0")])), Fails);
}

#[test]
fn what_would_be_misread_is_refused() {
    for value in [
        "[0 6 7]",
        "{:a 1}",
        "##NaN",
        "010",
        "1x",
        "ni",
        "\"\\q\"",
        "\"\\ud83d\"",
    ] {
        refused(&edn(&[("read", value)]), 2, "bad `:value`");
    }
    refused(&edn(&[("append :key 1", "true")]), 1, "needs a string");
    refused(
        &edn(&[("append :key 1", ":a"), ("get :key 1", "\":a\"")]),
        1,
        "needs a string",
    );
    refused(
        &edn(&[("put :key 1", "true"), ("append :key 1", "\"x\"")]),
        3,
        "only strings",
    );
    refused(&edn(&[("read", "1 :value 2")]), 1, "twice");
    refused(&edn(&[("read", "1 :error")]), 1, "no value");
    refused(&edn(&[("read", "1 :error [(])")]), 1, "do not match");
    refused(&(edn(&[("read", "1")]) + "#knossos.op.O"), 3, "cut off");
    refused(
        &format!("title\n{}", edn(&[("read", "1")])),
        1,
        "expected an EDN map",
    );
    refused("INFO  jepsen.core - starting\n", 1, "has no line");
    refused(&log(&[("read", "1,000")]), 1, "damaged");
    refused(&log(&[("read", "\"a b")]), 1, "damaged");
    for damaged in [
        "0\t:o",
        "0\tok\t:read\t1",
        "x\t:ok\t:read\t1",
        "0\t:ok\t:read",
    ] {
        refused(
            &format!("0\t:invoke\t:read\tnil\n{damaged}\n"),
            2,
            "damaged",
        );
    }
    refused(&(log(&[("read", "nil")]) + "INFO  jeps"), 3, "cut off");
}

#[test]
fn a_queue_history_has_one_key() {
    let queue = |key| {
        edn(&[
            ("insert :key 1", "5"),
            (&format!("extract-min :key {key}"), "5"),
        ])
    };
    assert_eq!(verdict(&queue("1N")), Linearizable);
    for other in ["2", "\"1\"", "nil", "{:queue 1}"] {
        refused(&queue(other), 3, "holds one queue");
    }
}

#[test]
fn foreign_lines_of_a_log_are_passed_over() {
    let clean = log(&[("write", "1"), ("read", "1")]);
    let setup = "INFO  jepsen.os - installing\n".repeat(20_000);
    for foreign in [
        &b"INFO  jepsen.checker - {:count 2 :ok 1 :fail 0 :info 1}"[..],
        b"INFO  jepsen.checker - 2 :ok 1 :fail",
        b"INFO  jepsen.checker - 10 :ok, 2 :fail",
        b"INFO  jepsen.checker - 2 :ok operations in all",
        b" :count 2 :ok true}",
        b"INFO  jepsen.util - 3 nodes are up",
        b"WARN  jepsen.core - Process 3 :info :write crashed",
        b"WARN  jepsen.core - saw [0 :ok :read 9]",
        b"WARN  jepsen.core - \"0 :ok :read 9\"",
        b"INFO  jepsen.util - :nemesis\t:info\t:start\t\"cut {off",
        b"\tat clojure.lang.AFn.run(AFn.java:22)",
        b"{:valid? true,",
        b"# caf\xe9",
        setup.as_bytes(),
    ] {
        let text = [foreign, b"\n", clean.as_bytes(), foreign, b"\n"].concat();
        let file = read(text).unwrap();
        assert_eq!(
            (file.history, file.warnings),
            (read(&clean).unwrap().history, vec![])
        );
    }
    for (ending, warning) in [
        ("Everything looks good!", "no line end"),
        (
            "Linearizable prefix was:\n0\t:invoke\t:write\t1\n",
            "from line 6",
        ),
    ] {
        let file = read(clean.clone() + ending).unwrap();
        assert_eq!(file.history, read(&clean).unwrap().history);
        assert!(file.warnings[0].contains(warning), "{:?}", file.warnings);
    }
}

#[test]
fn events_are_found_after_any_loggers_prefix() {
    let clean = log(&[("write", "1"), ("read", "1")]);
    for prefix in [
        "",
        "INFO [2020-01-02 03:04:05,006] jepsen worker 0 - jepsen.util ",
        "2020-01-02 03:04:05,006{GMT}\tINFO\t[jepsen worker 0] jepsen.print: ",
        "\u{1b}[32mINFO\u{1b}[0m mytest ",
        "INFO jepsen.core - Worker ",
        "Jan 2 03:04:05 host java[12]: INFO ",
        ":history ",
    ] {
        let text = clean.replace("INFO  jepsen.util - ", prefix);
        for text in [text.replace('\t', " "), text] {
            assert_eq!(
                read(&text).expect(&text).history,
                read(&clean).unwrap().history
            );
        }
    }
}

#[test]
fn a_remark_may_follow_a_value_in_a_log() {
    for value in ["2, took 3 ms", "2; slow", "2 (retried)"] {
        assert_eq!(
            verdict(&log(&[("write", value), ("read", "2")])),
            Linearizable
        );
    }
}

#[test]
fn a_log_of_wordy_events_is_read_whole_or_refused() {
    let start = "INFO - worker 0 :invoke :read nil\n";
    assert_eq!(
        verdict(&format!("{start}INFO - worker 0 :ok :read 1\n")),
        Fails
    );
    refused(&format!("{start}INFO - worker 0 :ok :read\n"), 2, "damaged");
}

#[test]
fn a_long_or_deep_unused_value_is_passed_over() {
    let clean = edn(&[("write", "1")]);
    for unused in [
        "[".repeat(200_000) + &"]".repeat(200_000),
        "#tag ".repeat(200_000) + "1",
        "#_".repeat(200_000) + &" 1".repeat(200_001),
    ] {
        let text = edn(&[("write", &format!("1 :error {unused}"))]);
        assert_eq!(read(text).unwrap().history, read(&clean).unwrap().history);
    }
}

/// Any form that Clojure prints.
fn form() -> impl Strategy<Value = String> {
    const ATOMS: &[&str] = &[
        "nil",
        "12N",
        "1.5M",
        "-1/3",
        "0x1F",
        "##NaN",
        "##-Inf",
        ":value",
        ":a/b#c",
        "a$fn__1'",
        "<init>",
        "\\}",
        "\\\"",
        "\\;",
        "\\\\",
        "\\,",
        "\\newline",
        "\\u00e9",
        "\\é",
        "#'a/b",
        "\"}\\\\\"",
        "\"\\\"; \\u0001\n\"",
        "#\"[\\\"(]\\d\"",
        "#inst \"2020-01-02\"",
        "#object[java.lang.Object 0x1f \"[B@1\"]",
        "#<Atom@1f: #<Fn a->b>>",
    ];
    const SHAPES: &[&str] = &[
        "[A B]",
        "(A,B)",
        "{A B}",
        "#{A B}",
        "#:ns{:process A}",
        "#error{:cause A :via [B]}",
        "#a.B{:type A}",
        "#tag A",
        "^{:value B} A",
        "^:private A",
        "#_B A",
        "#_ #_ B B A",
        "[A ; ] \"\n B]",
        "[#_A]",
        "'A",
        "@A",
        "#(A)",
        "#=(A)",
    ];
    let atom = proptest::sample::select(ATOMS).prop_map(str::to_owned);
    atom.prop_recursive(4, 24, 2, |inner| {
        (proptest::sample::select(SHAPES), inner.clone(), inner).prop_map(|(shape, a, b)| {
            let mut previous = ' ';
            let fill = |c| match (std::mem::replace(&mut previous, c), c) {
                (_, 'A') => a.clone(),
                (before, 'B') if before != '.' => b.clone(),
                _ => c.to_string(),
            };
            shape.chars().map(fill).collect()
        })
    })
}

/// A history in one vector, with `unused` wherever a value is not used.
fn decorated(unused: &str, tag: &str) -> String {
    format!(
        "[{tag}{{{unused} {unused} :process 0 :type :invoke :f :write :value #_ {unused} 1}}
          #_ {unused}
          {tag}{{:f {unused} :value {unused} :type :info :process :nemesis}}
          {tag}{{:process 0 :type :info :f :write :value {unused}}}
          {tag}{{:process 1 :type :invoke :f :read :value {unused}}}
          {tag}{{:process 1 :type :ok :f :read :value 1 :error {unused}}}]"
    )
    .replacen(&format!("{{{unused} "), &format!("{{[{unused}] "), 1)
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_unused_form_changes_a_history(unused in form(), tag in "(#knossos\\.op\\.Op|#x/y |)") {
        let clean = read(decorated("0", "")).unwrap().history;
        prop_assert_eq!(read(decorated(&unused, &tag)).map(|file| file.history), Ok(clean));
    }

    #[test]
    fn a_history_cut_off_anywhere_is_refused(unused in form(), at: proptest::sample::Index) {
        let text = decorated(&unused, "");
        let error = read(&text.as_bytes()[..at.index(text.len())]).err();
        prop_assert!(error.is_some_and(|error| error.starts_with("h: line ")));
    }

    #[test]
    fn an_entry_may_straddle_two_reads(unused in form(), at: proptest::sample::Index) {
        let text = decorated(&unused, "#a.B");
        // The reader takes 256 KiB at first.
        let padding = " ".repeat((256 << 10) - at.index(text.len()));
        let padded = format!("[{{:process :nemesis}}{padding}{}", &text[1..]);
        let expected = read(format!("[{{:process :nemesis}}{}", &text[1..])).unwrap();
        prop_assert_eq!(read(padded).map(|file| file.history), Ok(expected.history));
    }

    /// The store of strings is checked against brute force elsewhere.
    #[test]
    fn a_store_with_boolean_keys_gets_the_verdict_of_one_with_string_keys(
        steps in proptest::collection::vec((0..3_usize, 0..3_usize, "[ab]{0,2}", 0..8_u8), 1..14)
    ) {
        let mut open: [Option<(&str, String)>; 3] = Default::default();
        let mut text = String::new();
        for (process, f, value, luck) in steps {
            let (kind, (f, value)) = match open[process].take() {
                Some(call) => (if luck == 0 { "info" } else { "ok" }, call),
                None => ("invoke", open[process].insert((["get", "put", "append"][f], value)).clone()),
            };
            text += &format!("{{:process {process} :type :{kind} :f :{f} :key \"k\" :value {value:?}}}\n");
        }
        prop_assert_eq!(verdict(&text.replace("\"k\"", "true")), verdict(&text));
    }
}

#[test]
fn a_mutex_takes_turns_and_a_timeout_may_have_been_one() {
    let (acquire, release) = (("acquire", "nil"), ("release", "nil"));
    assert_eq!(verdict(&log(&[acquire, release, acquire])), Linearizable);
    assert_eq!(verdict(&log(&[release])), Fails);
    for (end, expected) in [("info", Linearizable), ("fail", Fails)] {
        let other = format!(
            "{{:process 1 :type :invoke :f :release}} {{:process 1 :type :{end} :f :release}}\n"
        );
        assert_eq!(
            verdict(&[edn(&[acquire]), other, edn(&[acquire])].concat()),
            expected
        );
    }
}

#[test]
fn several_mutexes_are_not_taken_for_one() {
    for (one, other) in [
        (("acquire :key 1", "nil"), ("acquire :key 2", "nil")),
        (("lock :lock :a", "nil"), ("lock :lock :b", "nil")),
        (("acquire", "[1 nil]"), ("acquire", "[2 nil]")),
        (("acquire", "\"a\""), ("acquire", "\"b\"")),
    ] {
        assert_eq!(verdict(&edn(&[one, other])), Linearizable);
        assert_eq!(verdict(&edn(&[one, other, one])), Fails);
    }
    refused(
        &edn(&[("acquire", "nil"), ("read", "1")]),
        3,
        "the mutex model has no operation `read`",
    );
}

#[test]
fn a_deleted_key_reads_as_one_that_was_never_set() {
    let [put, get, delete] = ["put :key 1", "get :key 1", "delete :key 1"];
    // Strings can stand for the first value, and not for the second.
    for value in ["\"x\"", "true"] {
        for (read, expected) in [
            ("nil", Linearizable),
            ("\"\"", Linearizable),
            (value, Fails),
        ] {
            let text = edn(&[(delete, "nil"), (put, value), (delete, "nil"), (get, read)]);
            assert_eq!(verdict(&text), expected, "{text}");
        }
    }
}
