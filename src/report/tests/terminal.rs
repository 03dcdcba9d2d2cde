//! Text fits its terminal, keeps a trace's steps whole, and passes on no control characters.

use rand::SeedableRng;
use rand_pcg::Pcg64;
use unicode_width::UnicodeWidthStr;

use super::{Checked, inserts_then_empty, op, random_history, trace};
use crate::history::DepqOp;
use crate::report::{Evidence, Terminal, TraceTable};

const STEPS: [&str; 3] = [
    "ExtractMin is called",
    "MinPQ.ExtractMin → 1",
    "TestAndSet(2) fails, so the extract goes round again",
];

fn text(evidence: Evidence<'_>, width: usize) -> String {
    let text = evidence.text(Terminal {
        width,
        color: false,
    });
    for line in text.split('\n') {
        assert!(line.width() <= width, "wider than {width}:\n{text}");
        assert!(!line.contains(char::is_control), "{line:?}");
    }
    assert!(!text.ends_with('\n'));
    text
}

fn trace_text(trace: &TraceTable, width: usize) -> String {
    let pass = Checked::of(&[op(0, DepqOp::Insert(1), 0, 1)]);
    let evidence = Evidence {
        trace: Some(trace),
        failure: Some("deadlock"),
        ..pass.evidence()
    };
    text(evidence, width)
}

fn without_layout(text: &str) -> String {
    text.replace([' ', '\n', '┊'], "")
}

#[test]
fn every_width_holds_the_whole_sentence_and_a_pass_has_no_text() {
    for seed in 0..600 {
        let checked = Checked::of(&random_history(&mut Pcg64::seed_from_u64(seed)));
        let text = text(checked.evidence(), 1 + seed as usize % 150);
        match checked.evidence().reason() {
            Some(reason) => assert!(without_layout(&text).contains(&without_layout(&reason))),
            None => assert_eq!(text, ""),
        }
    }
}

#[test]
fn names_from_a_file_are_tamed_and_fitted() {
    let long = "工作者".repeat(40);
    let checked = Checked::read(&format!(
        r#"{{"thread":"a\u001b[2J\u009b\n\u202e","op":"insert","key":{},"call":0,"return":1}}
           {{"thread":"{long}","op":"extract_min","result":null,"call":2,"return":3}}"#,
        i64::MIN
    ));
    for width in 2..200 {
        assert!(!text(checked.evidence(), width).contains('\u{202e}'));
    }
    assert!(text(checked.evidence(), 200).contains(r"a\u{1b}[2J\u{9b}\n\u{202e}"));
}

#[test]
fn a_large_core_stays_short_and_says_what_is_left_out() {
    let ops = inserts_then_empty(5000, |_| 7);
    let text = text(Checked::of(&ops).unshrunk(5001).evidence(), 100);
    assert!(text.lines().count() < 30, "{text}");
    let text = text.replace('\n', " ");
    for phrase in [
        "4,999 left out",
        "before it was fully shrunk",
        "inserted 5,000 times",
    ] {
        assert!(text.contains(phrase), "{text}");
    }
}

#[test]
fn colour_changes_nothing_else() {
    let checked = Checked::of(&inserts_then_empty(1, |_| 1));
    let evidence = Evidence {
        trace: Some(&trace(2, &STEPS)),
        ..checked.evidence()
    };
    let terminal = Terminal {
        width: 100,
        color: true,
    };
    let painted = evidence.text(terminal);
    let colored = Vec::from_iter(painted.lines().map(|line| terminal.printable(line))).join("\n");
    let mut parts = colored.split('\x1b');
    let first = parts.next().unwrap().to_owned();
    let stripped = parts.fold(first, |text, part| text + part.split_once('m').unwrap().1);
    assert!(colored.contains("\x1b[31m"));
    assert_eq!(stripped, text(evidence, 100));
}

#[test]
fn steps_stay_on_one_line_at_the_default_width() {
    for columns in 1..=6 {
        let text = trace_text(&trace(columns, &STEPS), 100);
        for phrase in STEPS.into_iter().chain(["preempted"]) {
            assert_eq!(text.matches(phrase).count(), columns, "{text}");
        }
        let start = |line: &str| Some(line[..line.find(STEPS[0])?].width());
        let starts: Vec<usize> = text.lines().filter_map(start).collect();
        assert!(starts.is_sorted_by(|a, b| a < b), "{text}");
        assert!(!text.to_lowercase().contains("linearizable"));
    }
}

#[test]
fn no_width_truncates_a_step() {
    for (columns, width) in (1..=6).flat_map(|c| (1..130).map(move |w| (c, w))) {
        let text = without_layout(&trace_text(&trace(columns, &STEPS), width));
        for step in STEPS {
            assert_eq!(text.matches(&without_layout(step)).count(), columns);
        }
    }
}
