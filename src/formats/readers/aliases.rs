//! Other names for the fields of a record. One counts only where the usual name is missing.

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
pub(in crate::formats) fn stands_for(name: &[u8], usual: &str) -> bool {
    let name = match name.trim_ascii() {
        [name @ .., b'_' | b'-' | b' ', b'i' | b'I', b'd' | b'D']
        | [name @ .., b'i' | b'I', b'd' | b'D']
        | name => name,
    };
    let aliases = ALIASES
        .iter()
        .find(|it| it.0 == usual)
        .map_or(&[][..], |it| it.1);
    aliases
        .iter()
        .any(|it| it.as_bytes().eq_ignore_ascii_case(name))
}
