//! What `replay` says of how it read a file, and of another way to read it.

use serde_json::json;

use crate::sandbox::Sandbox;

/// A table in which some keys are inserted, and then one is extracted at the min end.
fn queue(inserted: &[&str], extracted: &str) -> String {
    let inserts: String = (inserted.iter().enumerate())
        .map(|(thread, key)| format!("{thread};insert;{key};;0;2\n"))
        .collect();
    format!("thread;op;key;result;call;return\n{inserts}0;extract_min;;{extracted};3;4\n")
}

/// One process's operations, each as its `:f`, its argument and the rest of its completion.
fn events(operations: &[(&str, &str, &str)]) -> String {
    let entries = |(f, value, rest): &(&str, &str, &str)| {
        format!(
            "{{:process 0 :type :invoke :f :{f} :value {value}}}\n{{:process 0 :type :ok :f :{f} {rest}}}\n"
        )
    };
    operations.iter().map(entries).collect()
}

/// A cas that cannot have succeeded, with the rest of its completion.
fn cas(rest: &str) -> String {
    events(&[
        ("write", "1", ""),
        ("cas", "[2 3]", rest),
        ("read", "nil", ":value 1"),
    ])
}

/// A write of 1 and a later read of nil, whose four entries have these times.
fn stale_read([a, b, c, d]: [&str; 4]) -> String {
    format!(
        r#"{{"process":0,"type":"invoke","f":"write","value":1,"time":{a}}}
           {{"process":0,"type":"ok","f":"write","time":{b}}}
           {{"process":1,"type":"invoke","f":"read","time":{c}}}
           {{"process":1,"type":"ok","f":"read","value":null,"time":{d}}}"#
    )
}

#[test]
fn two_readings_that_differ_are_named_and_either_flag_settles_it() {
    let dates = [3, 4, 1, 2].map(|second| format!("\"2026-01-02T03:04:0{second}Z\""));
    let concurrent = "{:process 0 :type :invoke :f :write :value 1 :time 1.5}
        {:process 1 :type :invoke :f :read :time 3}
        {:process 0 :type :ok :f :write :time 2.5}
        {:process 1 :type :ok :f :read :value nil :time 4}";
    let locks = |a, b| events(&[("acquire", a, ""), ("acquire", b, "")]);
    for (text, exit, seen) in [
        (queue(&["1.500", "900"], "900"), 1, "`1.500` at line 2"),
        (queue(&["1,500", "900"], "1,500"), 0, "`1,500` at line 2"),
        (
            queue(&["(9, 'ab')", "(10, 'a')"], "(9, 'ab')"),
            1,
            "compared as text",
        ),
        (
            queue(&["(-2.5, 'a')", "(-2.25, 'a')"], "(-2.5, 'a')"),
            1,
            "compared as text",
        ),
        (queue(&["9%", "10%"], "10%"), 0, "compared as text"),
        (queue(&["v1.9", "v1.10"], "v1.9"), 1, "compared as text"),
        (queue(&["1.9", "1.10"], "1.9"), 1, "`1.10` at line 3"),
        (queue(&["\"1.10\""], "\"1.1\""), 0, "taken for one key"),
        (queue(&["007"], "7"), 0, "taken for one key"),
        (
            queue(&["\"9\"", "\"10\""], "\"10\""),
            1,
            "numbers in quotes",
        ),
        (queue(&["0xff", "0x100"], "0x100"), 1, "`0xff` at line 2"),
        (
            "thread,op,value,call,return\n0,write,1.5,0,1\n0,read,1.50,2,3\n".into(),
            1,
            "`1.50` at line 3",
        ),
        (cas(":swapped false"), 1, "`swapped` of the `cas` at line 4"),
        (cas(":applied 0"), 1, "`applied`"),
        (cas(":outcome :mismatch"), 1, "`outcome`"),
        (cas(":ok? 0"), 1, "`ok?`"),
        (cas(":status :cas-failed"), 1, "`status`"),
        (
            events(&[("acquire", "11", ""), ("release", "12", "")]),
            0,
            "tokens of one lock",
        ),
        (cas(":conflict? true"), 1, "`conflict?`"),
        (cas(":value {:won false}"), 1, "the result `{:won false}`"),
        (cas(":value 0"), 1, "the result `0`"),
        (
            events(&[
                ("cas", "[nil 3]", ":won false"),
                ("read", "nil", ":value 3"),
            ]),
            0,
            "`won`",
        ),
        (
            events(&[("write", "3", ":value false"), ("read", "nil", ":value 3")]),
            1,
            "read as a failure",
        ),
        (locks(":a", ":b"), 0, "read as two locks"),
        (
            stale_read(["30", "40", "10", "20"]),
            1,
            "backwards from line 2 to line 3",
        ),
        (stale_read(dates.each_ref().map(|it| &**it)), 1, "backwards"),
        (concurrent.into(), 0, "backwards"),
    ] {
        let sandbox = Sandbox::with(&[("h", &text)]);
        let output = sandbox.run("replay h").exits(exit).complains(seen);
        let output = output.complains("two readings with different verdicts");
        let warning = output.stderr.lines().find(|it| it.contains(seen)).unwrap();
        let flags = warning.split_once("add ").unwrap().1.split(" or ");
        for (flag, exit) in flags.zip([exit, 1 - exit]) {
            let settled = sandbox.run(&format!("replay h {flag}")).exits(exit);
            assert!(!settled.stderr.contains("--assume"), "{}", settled.stderr);
            if exit == 1 {
                sandbox.run(settled.stdout.lines().last().unwrap()).exits(1);
            }
        }
    }
}

#[test]
fn nothing_is_said_where_the_verdict_is_not_in_doubt() {
    let every_field = [
        ("write", "1", ":swapped false"),
        ("cas", "[1 2]", ":swapped true"),
    ];
    for (text, exit) in [
        (queue(&["0xff", "0x100", "1_000"], "255"), 0),
        (queue(&["1.500", "900", "0.5"], "900"), 1),
        (queue(&["\"9\"", "\"10\""], "\"9\""), 0),
        (queue(&["job-9", "job-10"], "job-10"), 0),
        (queue(&["job-9", "job-10"], "job-11"), 1),
        (queue(&["3", "4.5"], "3.0"), 0),
        (cas(":value false"), 0),
        (cas(":preferred \"n1\""), 1),
        (cas(":index 0 :node \"n1\""), 1),
        (events(&[("cas", "[:a [1 2]]", ":value [:a false]")]), 0),
        (
            events(&[("acquire", "nil", ""), ("acquire", "nil", ":value false")]),
            0,
        ),
        (events(&every_field), 0),
        (stale_read(["10", "20", "40", "41"]), 1),
    ] {
        let output = Sandbox::with(&[("h", &text)]).run("replay h").exits(exit);
        assert!(!output.stderr.contains("line"), "{text}{}", output.stderr);
    }
}

#[test]
fn one_line_says_how_the_file_was_read() {
    let sandbox = Sandbox::with(&[("h", &cas(":value false :node 1 :time 5"))]);
    sandbox.run("replay h").prints(
        "\n  read as edn; model: cas-register; clock: entry order; assumed: false-fails; fields ignored: `node`, `time`\n",
    );
    let read_as = sandbox.run("replay h --json").column("read_as");
    assert_eq!(read_as[0]["ignored"], json!(["node", "time"]));
    let output = sandbox.run("replay h --assume entry-times").exits(2);
    output.complains("h: line 1: --assume entry-times needs a `time`");
    let output = sandbox.run("replay h --assume one-lock,named-locks");
    output.exits(2).complains("contradicts");
}

#[test]
fn a_doubt_is_told_though_standard_input_cannot_be_read_again() {
    let text = queue(&["1.500", "900"], "1.500");
    let output = Sandbox::with(&[]).run_with("replay -", |it| it.write_stdin(&*text));
    output.exits(0).complains("which was not checked");
}

#[test]
fn marks_for_thousands_are_read_once_they_are_named() {
    let text = "thread;op;key;result;call;return\n0;insert;1.234,5;;900;1.000\n0;insert;2,5;;1.001;1.000.000\n1;extract_max;;1234,50;2.000.000;2.000.001\n";
    let sandbox = Sandbox::with(&[("h", text)]);
    let output = sandbox.run("replay h").exits(2);
    output.complains("--assume decimal-comma");
    sandbox.run("replay h --assume decimal-comma").exits(0);
}

#[test]
fn a_history_in_which_nothing_finished_gets_a_warning() {
    for text in [
        "0 :invoke :write 1\n",
        "thread,op,key,call,return\n0,insert,1,0,\n",
    ] {
        let output = Sandbox::with(&[("h", text)]).run("replay h").exits(0);
        output.complains("nothing finished");
    }
}

#[test]
fn the_rows_of_a_register_can_be_merged_as_their_refusal_advises() {
    let sandbox = Sandbox::with(&[
        (
            "a",
            r#"{"op":"cas","value":[5,6],"result":false,"call":0,"return":1} {"op":"write","value":1,"call":2,"return":3}"#,
        ),
        (
            "b",
            "\n\n{\"op\":\"read\",\"result\":2,\"call\":4,\"return\":5}",
        ),
    ]);
    sandbox.run("replay a b").exits(2).complains("use --merge");
    let output = sandbox.run("replay a b --merge").exits(1);
    output.prints("line 3 of b");
}

#[test]
fn merged_files_each_have_their_own_clients() {
    let text = "client,op,value,call,return\n0,write,1,0,5\n1,read,1,1,6\n";
    let sandbox = Sandbox::with(&[("a", text), ("b", text)]);
    let output = sandbox.run("replay a b --merge").exits(0);
    output.prints("4 operations");
}
