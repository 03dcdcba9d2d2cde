//! The checkers beside porcupine-rs.

fn main() {}
