//! One history of a register, a store or a lock, as events and as rows.

use depq_check::history::Verdict::{Linearizable, Violation};

use crate::{read, refused, verdict};

/// A table of one thread's operations, which follow one another.
fn table(columns: &str, rows: &[&str]) -> String {
    let row = |(at, row)| format!("0,{row},{},{}\n", 2 * at, 2 * at + 1);
    let rows: String = rows.iter().enumerate().map(row).collect();
    format!("thread,op,{columns},call,return\n{rows}")
}

/// The same in JSON.
fn objects(rows: &[&str]) -> String {
    let row = |(at, row)| format!("{{\"client\":0,{row},\"call\":{at},\"return\":{at}.5}}\n");
    rows.iter().enumerate().map(row).collect()
}

/// Each history passes with `7` for its `?`, and fails with `8`.
#[test]
fn each_form_is_read_and_one_wrong_value_flips_it() {
    for text in [
        table("key,result", &["write,7,", "read,,?"]),
        table("value", &["write,7.0", "READ,?"]),
        table("key,result", &["write,1,", "cas,1 7,true", "cas,\"[2, 8]\",FALSE", "read,,?"]),
        table("value,result", &["write,1,ok", "cas,\"1,7\",1", "cas,2->8,0", "read,,?"]),
        table("key,value,expected,new,result", &["cas,a,,,7,", "write,b,8,,,", "read,a,,,,?"]),
        table("key,value,result", &["put,a,x,", "delete,a,,", "get,a,,", "append,a,7,", "get,a,,?"]),
        table("value,result", &["write,1.0,", "cas,\"[1.0, 7.0]\",True", "read,,?.0"]),
        table("old,new,result", &["write,,1,", "cas,1,7,true", "read,,,?"]),
        table("key,value,result", &["write,a,nil,", "cas,a,nil 7,", "read,a,,?"]),
        table("key,value,result", &["write,7,NA,NA", "read,NA,NA,?"]),
        table("input,output", &["write,7,", "read,,?"]),
        objects(&[r#""op":"write","value":null"#, r#""op":"cas","value":[null,7]"#, r#""op":"read","result":?"#]),
        objects(&[r#""op":"insert","key":"no","result":"no""#, r#""op":"insert","key":"z7""#, r#""op":"peek_max","result":"z?""#]),
        "{:process 0 :type :invoke :f :lock :lock 7} {:process 0 :type :ok :f :lock} {:process 0 :type :invoke :f :unlock :lock ?} {:process 0 :type :ok :f :unlock}".into(),
        table("lock,result", &["lock,7,", "lock,9,", "lock,7,false", "unlock,?,"]),
        table("key,result", &["write,7,", "read,,?"]).replace("thread,op", "Process,f"),
        objects(&[r#""op":"write","value":1"#, r#""op":"cas","value":[1,7]"#, r#""f":"read","value":?"#]),
        objects(&[r#""op":"get","key":"a","value":null"#, r#""op":"put","key":"a","value":7.0"#, r#""op":"get","key":"a","result":?"#]),
        objects(&[r#""op":"insert","key":7"#, r#""op":"peek_min","result":?"#]),
        "[0 :invoke :write 7] [0 :ok :write 7] [1 :invoke :read] [1 :ok :read ?]".into(),
        "([:invoke 0 :write 7] [:info 0 :write 7 :timeout] [:invoke 1 :read nil] [:ok 1 :read ?])".into(),
        r#"[[0,"invoke","put",["a",7]], [0,"ok","put",null], [0,"invoke","get",["a",null]], [0,"ok","get",["a",?]]]"#.into(),
        "0 :invoke :cas [:a nil 7]\n0 :ok :cas [:a nil 7]\n0 :invoke :read [:a nil]\n0 :ok :read [:a ?]\n".into(),
        "0 :invoke :read [:b nil]\n0 :ok :read nil\n1 :invoke :write [:a 7]\n0 :invoke :read [:a nil]\n0 :ok :read ?\n".into(),
        r#"{"client":0,"type":"invoke","f":"cas","value":["a",null,7]}
           {"client":1,"type":"invoke","f":"read","value":["a",null]}
           {"client":1,"type":"ok","f":"read","value":["a",?]}"#.into(),
        "{:worker-id 0 :type :invoke :op :write :value 7} {:worker-id 1 :type :invoke :op :read} {:worker-id 1 :type :ok :op :read :value ?}".into(),
    ] {
        let [right, wrong] = ["7", "8"].map(|value| text.replace('?', value));
        assert_eq!([verdict(&right), verdict(&wrong)], [Linearizable, Violation], "{text}");
        assert_eq!(read(&right).unwrap().warnings, [""; 0], "{text}");
    }
}

#[test]
fn an_alias_counts_only_where_the_usual_name_is_missing() {
    let events = "{:process 0 :client 5 :type :invoke :f :write :value 1}
                  {:process 1 :client 5 :type :invoke :f :write :value 2}";
    assert_eq!(read(events).unwrap().thread_name(1).unwrap(), "1");
    let rows = read(table("client,key", &["insert,5,1"])).unwrap();
    assert_eq!(rows.thread_name(0).unwrap(), "0");
}

#[test]
fn a_field_is_the_key_only_if_it_names_the_object_of_every_call() {
    let call = |f: &str, invoked: &str, completed: &str| {
        format!(
            "{{:process 0 :type :invoke :f :{f} {invoked}}} {{:process 0 :type :ok :f :{f} {completed}}}"
        )
    };
    let stale = call("write", ":value 1 :lock 1", "") + &call("read", ":lock 2", ":value nil");
    assert_eq!(verdict(&stale), Violation);
    assert_eq!(verdict(&stale.replace(":lock", ":register")), Linearizable);
    for text in [
        call("acquire", "", ":lock 17") + &call("release", ":lock 17", ""),
        call("write", ":value 1 :register 1", "") + &call("read", "", ":value 1"),
        call("insert", ":value 1 :lock 1", "") + &call("extract-min", ":lock 2", ":value 1"),
    ] {
        assert_eq!(verdict(&text), Linearizable, "{text}");
    }
}

#[test]
fn rows_keep_their_lines_when_some_had_no_effect() {
    let text = table("value,result", &["cas,1 2,false", "write,3,"]);
    assert_eq!(read(text).unwrap().line(0), 3);
}

#[test]
fn what_is_unclear_is_refused_at_its_line() {
    for (text, line, cause) in [
        (
            table("key,result", &["write,1,", "insert,1,"]),
            3,
            "at line 2 are of different models",
        ),
        (
            table("key,value", &["write,a,1", "write,,1"]),
            3,
            "that at line 2 has one",
        ),
        (
            table("key,result", &["write,a,", "read,a,1"]),
            2,
            "needs a `value`",
        ),
        (
            table("value,result", &["write,1,", "cas,2,"]),
            3,
            "needs `from` and `to`",
        ),
        (
            table("value,result", &["cas,1 2,5"]),
            2,
            "write true, false or nothing",
        ),
        (
            table("key,value", &["put,a,1", "read,a,1"]),
            3,
            "no operation `read`",
        ),
        (table("key", &["read,"]), 2, "no `result`"),
        ("[0 :invoke :put :a 1]".into(), 1, "`[key value]`"),
        (
            "0 :invoke :insert 1\n0 :ok :insert false\n".into(),
            2,
            "an insert cannot fail",
        ),
    ] {
        refused(&text, line, cause);
    }
}
