//! A picture shows only the operations that bear on the failure.

use super::{Checked, Op, op};
use crate::End::{Max, Min};
use crate::history::Answer::{Empty, Key, Unknown};
use crate::history::DepqOp::{self, Extract, Insert};
use crate::report::source::Source;

/// One after another, each on a thread of its own.
fn in_turn(actions: &[DepqOp]) -> Checked {
    let timed = |(n, &action): (u32, &DepqOp)| Op {
        ret: (!matches!(action, Extract(_, Unknown))).then_some(2 * i64::from(n) + 1),
        ..op(n, action, 2 * i64::from(n), 0)
    };
    Checked::of(&(0..).zip(actions).map(timed).collect::<Vec<_>>())
}

/// The operations that are drawn where there is room for all, and the caption.
fn picture(checked: &Checked) -> (Vec<usize>, String) {
    let source = Source::new(&checked.file, true);
    let reason = checked.evidence().explanation(source).unwrap();
    let mut shown = reason.excerpt(source.len());
    shown.sort_unstable();
    let caption = reason.caption_for(shown.len());
    (shown, caption)
}

#[test]
fn pending_extracts_that_cannot_help_are_neither_drawn_nor_counted() {
    let pending = [Extract(Min, Unknown); 500];
    let actions = [&pending[..], &[Extract(Max, Key(1)), Insert(1)]].concat();
    let (shown, caption) = picture(&in_turn(&actions));
    assert_eq!(shown, [500, 501]);
    assert!(caption.ends_with(": 2 of 502 operations."), "{caption}");
}

#[test]
fn other_operations_on_a_repeated_key_are_left_out() {
    let harmless = [Insert(1), Extract(Min, Key(1))].repeat(3);
    let actions = [&harmless[..], &[Insert(1), Extract(Min, Empty)]].concat();
    let (shown, caption) = picture(&in_turn(&actions));
    assert_eq!(shown, [6, 7]);
    assert!(caption.ends_with("with 6 left out."), "{caption}");
}

#[test]
fn a_count_of_keys_against_pending_extracts_shows_both() {
    let counted = [
        Insert(1),
        Insert(2),
        Extract(Min, Unknown),
        Extract(Min, Empty),
    ];
    let later = [Insert(1), Extract(Min, Key(1))].repeat(3);
    let (shown, _) = picture(&in_turn(&[&counted[..], &later].concat()));
    assert_eq!(shown, [0, 1, 2, 3]);
}

#[test]
fn a_stuck_search_is_drawn_with_pending_operations_only_if_they_are_few() {
    for (pending, drawn, ending) in [(2, 3, "open then."), (40, 1, "with 40 left out.")] {
        let write = |n| format!("{{:process {n}, :type :invoke, :f :write, :value 1}}\n");
        let read = "{:process 99, :type :invoke, :f :read, :value nil}\n\
                    {:process 99, :type :ok, :f :read, :value 2}\n";
        let text = (0..pending).map(write).collect::<String>() + read;
        let (shown, caption) = picture(&Checked::read(&text));
        assert_eq!(shown.len(), drawn);
        assert!(caption.ends_with(ending), "{caption}");
    }
}

#[test]
fn a_long_relay_is_drawn_whole() {
    let mut ops = vec![op(0, Extract(Min, Empty), 15, 145), op(1, Insert(0), 0, 1)];
    for key in 1..7 {
        ops.push(op(1, Insert(key), 20 * key, 20 * key + 1));
        ops.push(op(
            2,
            Extract(Min, Key(key - 1)),
            20 * key + 5,
            20 * key + 6,
        ));
    }
    let (shown, _) = picture(&Checked::of(&ops));
    assert_eq!(shown.len(), ops.len());
}
