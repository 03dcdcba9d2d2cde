//! CSV and TSV, as the csv crate writes them and as spreadsheets do.

use csv::{QuoteStyle, Terminator, WriterBuilder};
use proptest::prelude::*;
use proptest::sample::select;

use crate::{NUMBERS, config, history, long, numbers, operations, read, refused, saved};

const HEADER: &str = "thread,op,key,result,call,return\n";

proptest! {
    #![proptest_config(config(512))]

    #[test]
    fn every_dialect_reads_as_the_same_history(
        operations in operations(),
        order in Just((0..8_usize).collect::<Vec<_>>()).prop_shuffle(),
        separator in select(&b",;\t|"[..]),
        quotes in select(&[QuoteStyle::Necessary, QuoteStyle::Always, QuoteStyle::NonNumeric][..]),
        end in select(&[Terminator::CRLF, Terminator::Any(b'\n'), Terminator::Any(b'\r')][..]),
        blank in select(&["", "NaN", "NA", "None", "NULL"][..]),
        title in select(&["", "Run 7, with op counts\n\n", "sep=;\r\n", ",,,\n"][..]),
        note in "[,;\t\"\n\r aé]{0,6}",
        (floats, shouts) in any::<(bool, bool)>(),
    ) {
        let mut writer = WriterBuilder::new().delimiter(separator).quote_style(quotes).terminator(end).from_writer(Vec::from(title));
        let mut write = |cells: Vec<String>| writer.write_record(order.iter().map(|&at| &cells[at])).unwrap();
        let name = |name: &str| if shouts { name.to_uppercase() } else { name.to_owned() };
        write(NUMBERS.into_iter().chain(["op", "", "note"]).map(name).collect());
        for (index, op) in operations.iter().enumerate() {
            let spelt = |it: Option<i64>| it.map_or(blank.to_owned(), |it| it.to_string() + if floats { ".0" } else { "" });
            let others = [op.action.name().to_owned(), index.to_string(), note.clone()];
            write(numbers(op).map(spelt).into_iter().chain(others).collect());
            write(vec![String::new(); 8]);
        }
        let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
        prop_assert_eq!(read(&text).map(|file| file.history), Ok(history(&operations)), "{}", text);
    }
}

#[test]
fn a_long_table_is_read_whole_though_its_cells_hold_line_ends() {
    for end in ["\n", "\r\n", "\r"] {
        let row = |op: &depq_check::history::Operation<_>| {
            let (thread, call) = (op.thread, op.call);
            format!(
                "{thread},insert,{call},,{call},{},\"a{end}0,insert,1,,2,3,\"{end}",
                call + 1
            )
        };
        let rows: String = long().iter().map(row).collect();
        let file = read(HEADER.replace('\n', ",note") + end + &rows).unwrap();
        assert_eq!(
            (file.line(19_999), file.history),
            (40_000, history(&long()))
        );
    }
}

#[test]
fn a_decimal_comma_is_read_where_it_can_mean_nothing_else() {
    let semicolons = HEADER.replace(',', ";") + "0;insert;1,750;;0,5;2,25\n";
    assert!(saved(&semicolons).contains(r#""key":1.750,"call":0.5,"return":2.25"#));
    assert!(saved(&format!("{HEADER}0,insert,\"0,750\",,0,1\n")).contains(r#""key":0.750"#));
    refused(
        &format!("{HEADER}0,insert,\"1,750\",,0,1\n"),
        2,
        "could mean several things",
    );
    refused(
        &format!("{HEADER}0,insert,1,,0,\"1,750\"\n"),
        2,
        "bad `return`",
    );
}

#[test]
fn a_whole_key_among_fractions_is_saved_as_it_was_written() {
    let rows = "0,insert,3.00,,0,1\n0,insert,\"4\",,2,3\n0,insert,-0.0,,4,5\n0,insert,0.5,,6,7\n";
    let saved = saved(&format!("{HEADER}{rows}"));
    for key in ["3.00,", "4,", "-0.0,"] {
        assert!(saved.contains(&format!("\"key\":{key}")), "{saved}");
    }
}

#[test]
fn joined_tables_repeat_their_header() {
    let text = format!("{HEADER}0,insert,1,,0,1\n{HEADER}1,insert,2,,0,1\n");
    assert_eq!(read(text).unwrap().line(1), 4);
}

#[test]
fn what_could_be_misread_is_refused() {
    let row = "0,insert,1,,0,1\n";
    for (text, line, cause) in [
        (format!("{HEADER}{row}0,insert,1,,2\n"), 3, "this row has 5"),
        (format!("{HEADER}0,insert,1,5,,0,1\n"), 2, "this row has 7"),
        (
            format!("{HEADER}\"0,insert,1,,0,1\n{row}"),
            2,
            "never closed",
        ),
        (
            format!("{HEADER}\"0\"1,insert,1,,0,1\n"),
            2,
            "closing quote",
        ),
        (format!("{row}{HEADER}{row}"), 1, "above the header"),
        (format!("{HEADER}0,insert,,,0,1\n"), 2, "no `key`"),
        (format!("{HEADER}0,insert,1,FALSE,0,1\n"), 2, "cannot fail"),
        (format!("{HEADER}0,extract_min,,4,0,\n"), 2, "no `return`"),
        (
            HEADER.replace("return", "end") + row,
            1,
            "no column `return`",
        ),
        (HEADER.replace("result", "KEY") + row, 1, "given twice"),
        (
            HEADER.replace("result", "value") + "0,peek_min,,1,0,1\n",
            2,
            "no `result`",
        ),
        (format!("tid,kind,value,start,end\n{row}"), 1, "no header"),
        (
            format!("{HEADER}0,insert, b,,0,1\n"),
            2,
            "a space beside it",
        ),
        (
            HEADER.replace(',', ";") + "0;insert;2,5;;0;1\n0;insert;1.750;;2;3\n",
            3,
            "may mark thousands",
        ),
        (HEADER.to_owned(), 1, "no operations"),
    ] {
        refused(&text, line, cause);
    }
}

#[test]
fn what_may_have_been_meant_otherwise_gets_a_warning() {
    for (rows, warning) in [
        ("0,insert,1,,0,1", "no line end"),
        ("0,extract_min,7,,0,1\n", "belongs in `result`"),
    ] {
        let warnings = read(format!("{HEADER}{rows}")).unwrap().warnings;
        assert!(
            matches!(&warnings[..], [only] if only.contains(warning)),
            "{warnings:?}"
        );
    }
}

#[test]
fn quotes_and_padding_are_not_taken_for_content() {
    let from_r = "0,insert,\"NA\",NA,0,1\n0,extract_min,NA,\"NA\",2,3\n0,extract_min,NA,NA,4,5\n";
    assert!(saved(&format!("{HEADER}{from_r}")).contains(r#""result":null,"call":4"#));
    assert!(saved(&format!("{HEADER}0, insert, b, , 0, 1\n")).contains(r#""key":"b""#));
}
