//! Other names for the fields of a record. One counts only where the usual name is missing.

use crate::formats::syntax::cell::Shape;
use crate::formats::syntax::json_fields::Fields;

/// Each usual name, and its aliases.
const ALIASES: [(&str, &[&str]); 10] = [
    ("thread", THREAD),
    ("process", THREAD),
    ("op", &["f", "operation"]),
    ("f", &["op", "operation"]),
    ("key", &["lock", "register"]),
    ("time", &["timestamp", "ts"]),
    ("value", &["arg", "argument", "input"]),
    ("result", &["output"]),
    ("from", &["expected", "old"]),
    ("to", &["new"]),
];

const THREAD: &[&str] = &["process", "client", "thread", "worker"];

/// Whether a field called `name` can stand for the `usual` one. `client_id` counts as `client`.
pub fn stands_for(name: &[u8], usual: &str) -> bool {
    let name = match name.trim_ascii() {
        [name @ .., b'_' | b'-' | b' ', b'i' | b'I', b'd' | b'D']
        | [name @ .., b'i' | b'I', b'd' | b'D']
        | name => name,
    };
    let Some((_, aliases)) = ALIASES.iter().find(|it| it.0 == usual) else {
        return false;
    };
    let is_name = |alias: &&str| alias.as_bytes().eq_ignore_ascii_case(name);
    aliases.iter().any(is_name)
}

/// Takes a wanted field that is absent from one of its aliases, and says whether it did.
#[inline]
pub fn adopt<const N: usize>(fields: &mut Fields<'_, N>, index: usize) -> bool {
    if fields.cells[index].shape == Shape::Absent
        && let Some(at) =
            (fields.unknown.iter()).position(|it| stands_for(it.0, fields.names[index]))
    {
        fields.cells[index] = fields.unknown.remove(at).1;
        return true;
    }
    false
}
