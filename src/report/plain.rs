//! Text that is safe to show and that fits, whatever a user's file holds.

use textwrap::{Options, WordSplitter};
use unicode_width::UnicodeWidthChar;

use crate::models::describe::clipped;

/// Whether `c` would move the cursor, reorder the text around it, or make a page or an XML file
/// malformed.
pub(crate) fn is_unprintable(c: char) -> bool {
    let layout = matches!(
        c,
        '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
    );
    c.is_control() || layout || is_noncharacter(c)
}

/// Spells out the characters that are unprintable.
pub(crate) fn tame(text: &str) -> String {
    let mut tamed = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) {
            tamed.extend(c.escape_default());
        } else {
            tamed.push(c);
        }
    }
    tamed
}

/// Whether Unicode reserves `c` for internal use. HTML forbids all of them, and XML two.
fn is_noncharacter(c: char) -> bool {
    matches!(c, '\u{fdd0}'..='\u{fdef}') || u32::from(c) & 0xfffe == 0xfffe
}

/// Tames `text` and cuts out its middle to fit `columns`: names and values differ at either end.
pub(crate) fn shorten(text: &str, columns: usize) -> String {
    // A character of no width counts as one, which bounds the bytes as well.
    let cost = |c: char| c.width().unwrap_or(1).max(1);
    let text = tame(&clipped(text));
    if text.chars().map(cost).sum::<usize>() <= columns {
        return text;
    }
    let fitting = |chars: &mut dyn Iterator<Item = char>, columns: usize| -> usize {
        let mut used = 0;
        let kept = chars.take_while(|&c| {
            used += cost(c);
            used <= columns
        });
        kept.map(char::len_utf8).sum()
    };
    let room = columns.saturating_sub(1);
    let head = fitting(&mut text.chars(), room.div_ceil(2));
    let tail = fitting(&mut text.chars().rev(), room / 2);
    format!("{}…{}", &text[..head], &text[text.len() - tail..])
}

/// Breaks `text` into lines of at most `columns`, all but the first indented by `hang`.
pub(super) fn wrap(text: &str, columns: usize, hang: usize) -> Vec<String> {
    let indent = " ".repeat(if columns > 4 * hang { hang } else { 0 });
    let options = Options::new(columns.max(1))
        .word_splitter(WordSplitter::NoHyphenation)
        .subsequent_indent(&indent);
    // A no-break space keeps "line 6" together.
    let text = text.replace("line ", "line\u{a0}");
    let lines = textwrap::wrap(&text, options);
    lines
        .iter()
        .map(|line| line.replace('\u{a0}', " "))
        .collect()
}
