//! Rebuilds the crate when a file is added to, or changed in, a folder that is built into it.

fn main() {
    println!("cargo::rerun-if-changed=histories");
    println!("cargo::rerun-if-changed=scenarios");
    println!("cargo::rerun-if-changed=src/suite/library/hooks");
}
