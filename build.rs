//! Writes the Rust side of the hooks' protocol, and rebuilds the crate when a file is added to, or
//! changed in, a folder that is built into it.

use std::path::Path;
use std::{env, fs};

const HOOKS: &str = "src/library/hooks";

/// Each enum of a C header as a module of constants, and each struct of words as a struct.
fn translate(header: &str) -> String {
    let code: String = (header.split("/*").enumerate())
        .map(|(at, part)| {
            part.split_once("*/")
                .filter(|_| at > 0)
                .map_or(part, |it| it.1)
        })
        .collect();
    let mut rust = String::new();
    for (head, body) in code.split("};").filter_map(|item| item.split_once('{')) {
        let members = body
            .split([',', ';'])
            .map(str::trim)
            .filter(|it| !it.is_empty());
        match head.trim().split_once(' ') {
            Some(("enum", name)) => {
                rust += &format!("pub mod {name} {{\n");
                for (number, member) in members.enumerate() {
                    let number = number.to_string();
                    let (name, value) = member.split_once('=').unwrap_or((member, &number));
                    rust += &format!("pub const {name}: usize = {value};\n");
                }
            }
            Some(("struct", "request")) => {
                rust += "#[repr(C)] pub struct Request {\n";
                for member in members {
                    let field = member
                        .strip_prefix("uintptr_t ")
                        .expect("a field is a word");
                    rust += &match field.split_once('[') {
                        Some((name, length)) => format!("pub {name}: [usize; {length},\n"),
                        None => format!("pub {field}: usize,\n"),
                    };
                }
            }
            _ => panic!("protocol.h has `{}`, which is not translated", head.trim()),
        }
        rust += "}\n";
    }
    rust
}

fn main() -> std::io::Result<()> {
    for folder in ["histories", "scenarios", HOOKS] {
        println!("cargo::rerun-if-changed={folder}");
    }
    let header = fs::read_to_string(Path::new(HOOKS).join("protocol.h"))?;
    let out = env::var_os("OUT_DIR").expect("cargo sets it");
    fs::write(Path::new(&out).join("protocol.rs"), translate(&header))
}
