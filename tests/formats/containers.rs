//! FIFO queues, stacks and sets in each format.

use depq_check::history::Verdict::{Linearizable, Violation};

use crate::{read, refused, saved, verdict};

/// Jepsen's events from calls such as `enqueue 1 1`: a function, its argument and its result.
fn edn(calls: &[&str]) -> String {
    let events = |call: &&str| {
        let (f, rest) = call.split_once(' ').unwrap();
        let (argument, result) = rest.split_once(" → ").or(rest.split_once(' ')).unwrap();
        let event =
            |kind, value| format!("{{:process 0, :type :{kind}, :f :{f}, :value {value}}}\n");
        event("invoke", argument) + &event("ok", result)
    };
    calls.iter().map(events).collect()
}

#[test]
fn each_format_tells_a_queue_from_a_stack() {
    for (put, take, short, right, wrong) in [
        ("enqueue", "dequeue", ["queue", "enq", "deq"], 1, 2),
        ("push", "pop", ["stack", "push", "pop"], 2, 1),
    ] {
        for (found, expected) in [(right, Linearizable), (wrong, Violation)] {
            let row = |op, field, value, time: i32| {
                format!(
                    "{{\"thread\":0,\"op\":\"{op}\",\"{field}\":{value},\"call\":{time},\"return\":{}}}\n",
                    time + 1
                )
            };
            let [title, short_put, short_take] = short;
            for text in [
                row(put, "key", 1, 0) + &row(put, "key", 2, 2) + &row(take, "result", found, 4),
                row(put, "value", 1, 0) + &row(put, "value", 2, 2) + &row(take, "value", found, 4),
                format!(
                    "thread,op,value,call,return\n0,{put},a1,0,1\n0,{put},a2,2,3\n0,{take},a{found},4,5\n"
                ),
                format!(
                    "# {title}\r\n{short_put} 1 0 1\r\n{short_put} 2 1 2\r\n\r\n{short_take} {found} 2 3"
                ),
                format!(
                    "# {title}\n0 0 1 {short_put} 1\n0 1 2 {short_put} 2\n1 2 3 peek {found}\n"
                ),
                edn(&[
                    &format!("{put} :v1 :v1"),
                    &format!("{put} :v2 :v2"),
                    &format!("{take} nil :v{found}"),
                ]),
            ] {
                assert_eq!(verdict(&text), expected, "{text}");
                assert_eq!(read(&text).unwrap().warnings, [""; 0], "{text}");
                assert_eq!(verdict(&saved(&text)), expected, "{text}");
            }
        }
    }
}

#[test]
fn each_format_holds_a_set() {
    for (found, expected) in [(true, Linearizable), (false, Violation)] {
        for text in [
            format!(
                "thread,op,key,result,call,return\n0,add,3,TRUE,0,1\n0,contains,3,{},2,3\n",
                u8::from(found)
            ),
            format!("# set\ninsert 3 0 1\ncontains_{found} 3 1 2\n"),
            format!(
                "# set\n0 0 1 insert 3 1\n0 1 2 remove 3 {}\n",
                u8::from(found)
            ),
            edn(&["add 3 true", &format!("remove 3 {found}")]),
            edn(&[
                "add [3 nil] → [3 true]",
                &format!("contains [3 nil] → [3 {found}]"),
            ]),
        ] {
            assert_eq!(verdict(&text), expected, "{text}");
            assert_eq!(verdict(&saved(&text)), expected, "{text}");
        }
        assert_eq!(
            verdict(&edn(&["add 3 3", &format!("contains 3 {found}")])),
            expected
        );
    }
}

#[test]
fn jepsen_reads_a_whole_set_and_drains_a_queue() {
    let set = |found| {
        edn(&[
            "read nil #{}",
            "add 1 1",
            "add 2 2",
            &format!("read nil {found}"),
        ])
    };
    let queue = |found| edn(&["enqueue 1 1", "enqueue 2 2", &format!("drain nil {found}")]);
    for (found, of_set, of_queue) in [
        ("[1 2]", Linearizable, Linearizable),
        ("#{2 1}", Linearizable, Linearizable),
        ("(2 1)", Linearizable, Violation),
        ("[1]", Violation, Violation),
        ("[1 2 2]", Violation, Violation),
        ("[1 2 3 4]", Violation, Violation),
    ] {
        assert_eq!(
            [verdict(&set(found)), verdict(&queue(found))],
            [of_set, of_queue],
            "{found}"
        );
    }
    let crashed = edn(&["enqueue 1 1", "enqueue 2 2"]) + "{:process 1, :type :invoke, :f :drain}\n";
    assert_eq!(verdict(&(crashed + &edn(&["drain nil []"]))), Linearizable);
    refused(&set("2"), 8, "counter");
}

#[test]
fn a_row_that_does_not_fit_its_container_is_refused() {
    let table = |rows| format!("thread,op,key,result,call,return\n{rows}");
    refused(
        &table("0,push,1,,0,1\n0,peek,,1,2,3\n0,dequeue,,1,4,5\n"),
        4,
        "at line 2 are of different models",
    );
    refused(&table("0,add,1,,0,1\n"), 2, "true or false");
    refused(&table("0,remove,,true,0,1\n"), 2, "no `key`");
    refused(
        "# stack\npush 1 0 1\nenq 2 1 2\n",
        3,
        "one of push, pop, peek",
    );
    refused(
        &edn(&["push 1 1", "dequeue nil 1"]),
        3,
        "no operation `dequeue`",
    );
}

#[test]
fn a_failure_is_never_read_as_a_success() {
    let table =
        |rows| format!("thread,op,value,result,ok,call,return\n0,push,5,1,true,0,1\n{rows}");
    refused(&table("0,pop,9,1,true,2,3\n"), 3, "not its `value`");
    refused(&table("0,push,6,,false,2,3\n"), 3, "may report a failure");
    let warnings = read(table("0,push,6,0,,2,3\n")).unwrap().warnings;
    assert!(
        warnings
            .iter()
            .any(|it| it.contains("line 3 has the result 0"))
    );
    let full = edn(&["enqueue 1 :full", "dequeue nil nil"]);
    assert_eq!(verdict(&full), Linearizable);
}

#[test]
fn independent_containers_are_refused() {
    for [put, take] in [["enqueue", "dequeue"], ["add", "read"]] {
        let put = format!("{put} [1 5] → [1 5]");
        let text = edn(&[&put, &format!("{take} [1 nil] → [1 [5]]")]);
        refused(&text, 3, "names the key `1`");
    }
}

#[test]
fn a_row_for_fastlin_may_have_any_spaces() {
    let text = "# priorityqueue\n\u{a0}insert\u{2003}1 1 2\n\u{a0}\npoll 2 3 4\n";
    assert_eq!(verdict(text), Violation);
    refused(&text.replace("poll", "\u{a0}pull"), 4, "unknown method");
}
