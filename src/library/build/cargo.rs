//! `cargo`: a Rust crate as a library, with all its dependencies and the standard library instrumented.
//!
//! Stable rustc has no switch for the sanitizer, and its standard library comes compiled. So Cargo builds
//! the crates with no optimisation, rustc joins their bitcode to the standard library's, and the
//! toolchain's linker runs LLVM's passes on the whole. From there on it goes as a C compiler's assembly does.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use itertools::Itertools;
use serde::Deserialize;

use super::arguments::Arguments;
use super::compiler::{Say, make};
use super::link::link;
use super::object::Workshop;
use crate::library::Built;

/// A profile of our own keeps all that Cargo builds for us in a folder of its own.
const PROFILE: &str = "depq-check";

/// Code that is optimised before it is marked for the sanitizer can have loads that its source has not.
const SETTINGS: [&str; 7] = [
    "inherits='release'",
    "lto='fat'",
    "panic='abort'",
    "opt-level=0",
    "debug='line-tables-only'",
    "package.'*'.opt-level=0",
    "package.'*'.debug='line-tables-only'",
];

const JOIN: &str =
    "--crate-type=staticlib -Clto=fat -Cpanic=abort -Ccodegen-units=1 -Cdebuginfo=line-tables-only";

/// The pass skips accesses of more than 16 bytes, so nothing may be vectorised.
const INSTRUMENT: &str = "-flavor gnu -shared --lto-emit-asm --lto-O1 \
    -mllvm -force-attribute=sanitize_thread -mllvm -tsan-distinguish-volatile \
    -mllvm -vectorize-slp=false -mllvm -vectorize-loops=false \
    -mllvm -tsan-instrument-read-before-write -mllvm -use-unknown-locations=Disable \
    --lto-newpm-passes=strip-nonlinetable-debuginfo,forceattrs,default<O2>,tsan-module,function(tsan)";

/// Brings the user's crate in, and sends its panics to the hooks.
const ROOT: &str = include_str!("root.rs");

/// What we need of a line of Cargo's output.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Message {
    filenames: Vec<PathBuf>,
    linked_libs: Vec<String>,
    linked_paths: Vec<String>,
    package_id: String,
    profile: serde_json::Value,
}

impl Message {
    /// Only the crate that was asked for has a copy outside `deps`, which a build with other features may
    /// have replaced by now. It need not be the last to finish.
    fn own_library(&self) -> Option<PathBuf> {
        let of_kind =
            |kind: &str| (self.filenames.iter()).find(|it| it.extension() == Some(kind.as_ref()));
        let (copy, original) = (of_kind("rlib")?, of_kind("rmeta")?.with_extension("rlib"));
        (*copy != original).then_some(original)
    }
}

fn tool(variable: &str, usual: &str) -> Command {
    Command::new(env::var_os(variable).unwrap_or(usual.into()))
}

fn rustc(shop: &Workshop, name: &str, source: &str) -> Result<Command, String> {
    let (mut rustc, path) = (tool("RUSTC", "rustc"), shop.path(name));
    fs::write(&path, source).map_err(|error| shop.unwritable(error))?;
    // Its lines are then left out of traces, as the standard library's are.
    let mut remapped = OsString::from("--remap-path-prefix=");
    remapped.extend([path.as_os_str(), "=/rustc/depq-check.rs".as_ref()]);
    rustc
        .arg(remapped)
        .args(["--edition=2021", "--cap-lints=allow"])
        .arg(path);
    Ok(rustc)
}

/// Cargo itself shows its progress and the compiler's errors.
fn build_crates(options: &[OsString]) -> Result<Vec<Message>, String> {
    let mut cargo = tool("CARGO", "cargo");
    cargo.args(["rustc", "--lib", "--crate-type=rlib", "--profile", PROFILE]);
    cargo.args(SETTINGS.map(|it| format!("--config=profile.{PROFILE}.{it}")));
    cargo
        .arg("--message-format=json-render-diagnostics")
        .args(options);
    tracing::info!("{cargo:?}");
    let output = (cargo.stderr(Stdio::inherit()).output())
        .map_err(|error| format!("cannot run cargo: {error}. Install Rust, or set CARGO"))?;
    if !output.status.success() {
        return Err("cargo could not build the crate, for the reason above".into());
    }
    let lines = output.stdout.split(|&it| it == b'\n');
    Ok(lines.flat_map(serde_json::from_slice).collect())
}

/// Writes `whole.bc`, an archive with the compiler's built-in functions, and the list of C libraries.
fn join(shop: &Workshop, messages: &[Message]) -> Result<(), String> {
    let own = messages.iter().rev().find_map(Message::own_library);
    let files = || messages.iter().flat_map(|it| &it.filenames);
    let named = |name: &str, path: &Path| OsString::from_iter([name.as_ref(), path.as_os_str()]);
    let mut rustc = rustc(shop, "whole.rs", ROOT)?;
    rustc.args(JOIN.split(' ')).arg("--emit=llvm-bc,link");
    rustc.arg(named(
        "--extern=queue=",
        &own.ok_or("cargo has built no library")?,
    ));
    rustc.arg(named("--print=native-static-libs=", &shop.path("native")));
    let folders = files()
        .flat_map(|it| it.parent())
        .flat_map(|it| [it.to_owned(), it.join("deps")]);
    rustc.args(folders.unique().map(|it| named("-Ldependency=", &it)));
    make(&mut rustc, &shop.path("libwhole.a"), drop)
        .map_err(|said| format!("rustc could not join the crate to its dependencies:\n{said}"))
}

/// In assembly all the crates share one table of lines. A crate that has been inlined away has no addresses
/// of its own, so a reader would take the whole table for its. This hides the table from those.
fn without_empty_units(assembly: &str) -> String {
    const UNKNOWN_ATTRIBUTE: &str = ".uleb128 0x3fff\n";
    let is_empty = |it: &str| it.contains("DW_TAG_compile_unit") && !it.contains("DW_AT_low_pc");
    let lines = assembly
        .split_inclusive("# EOM(1)")
        .flat_map(|abbreviation| {
            let is_empty = is_empty(abbreviation);
            let lines = abbreviation.split_inclusive('\n');
            lines.map(move |it| {
                if is_empty && it.contains("DW_AT_stmt_list") {
                    UNKNOWN_ATTRIBUTE
                } else {
                    it
                }
            })
        });
    lines.collect()
}

/// Returns the path of the assembly.
fn instrument(shop: &Workshop) -> Result<PathBuf, String> {
    let no_hooks = |why: &str| {
        format!(
            "this Rust toolchain gives no hooks: {}. `depq-check cargo` needs the toolchain's rust-lld with \
             LLVM's ThreadSanitizer pass, as rustup's stable toolchain has it. With any other, use `drop_in`",
            why.trim()
        )
    };
    let folder = tool("RUSTC", "rustc").arg("--print=target-libdir").output();
    let folder = folder.map_err(|error| no_hooks(&error.to_string()))?.stdout;
    let linker = Path::new(String::from_utf8_lossy(&folder).trim()).with_file_name("bin/rust-lld");
    if !linker.is_file() {
        return Err(no_hooks(&format!("there is no {}", linker.display())));
    }
    let mut linker = Command::new(linker);
    linker
        .args(INSTRUMENT.split_whitespace())
        .arg(shop.path("libwhole.bc"));
    make(&mut linker, &shop.path("whole"), drop).map_err(|said| no_hooks(&said))?;
    // Older versions write the name that they are given.
    let assembly = ["whole.lto.s", "whole"]
        .map(|it| shop.path(it))
        .into_iter()
        .find(|it| it.is_file());
    let text = assembly
        .as_ref()
        .and_then(|it| fs::read_to_string(it).ok())
        .unwrap_or_default();
    match assembly {
        Some(_) if !text.contains("\ndepq_new:") => Err(
            "the crate does not export depq_new. Give it an adapter with `depq_check::export!`, or write the \
             functions of `depq-check cc --header` as `#[unsafe(no_mangle)] pub extern \"C\"`"
                .into(),
        ),
        Some(assembly) if text.contains("__tsan_func_entry") => {
            fs::write(&assembly, without_empty_units(&text)).map_err(|it| shop.unwritable(it))?;
            Ok(assembly)
        }
        _ => Err(no_hooks("its pass has left the code as it was")),
    }
}

/// The linker's arguments for the C libraries that the crates need.
fn native_libraries(shop: &Workshop, messages: &[Message]) -> Vec<OsString> {
    let without_kind = |it: &String| it.rsplit('=').next().unwrap_or_default().to_owned();
    let folders = messages
        .iter()
        .flat_map(|it| &it.linked_paths)
        .map(without_kind);
    let names = messages
        .iter()
        .rev()
        .flat_map(|it| &it.linked_libs)
        .map(without_kind);
    let usual = fs::read_to_string(shop.path("native")).unwrap_or_default();
    // With `gcc_s` comes a `__wrap_pthread_create` of gcc's own. The compiler adds it after the hooks.
    let usual = usual.split_whitespace().filter(|&it| it != "-lgcc_s");
    (folders.map(|it| format!("-L{it}")))
        .chain(names.map(|it| format!("-l{it}")))
        .chain(usual.map(str::to_owned))
        .map(Into::into)
        .collect()
}

/// `options` are Cargo's.
pub(crate) fn compile_crate(
    options: &[OsString],
    output: &Path,
    say: Say,
) -> Result<Option<Built>, String> {
    let shop = Workshop::beside(output, say)?;
    let messages = build_crates(options)?;
    let is_optimised = |it: &&Message| it.profile["opt_level"].as_str().is_some_and(|it| it != "0");
    let is_linked = |it: &&Message| {
        it.filenames
            .iter()
            .any(|it| it.extension() == Some("rmeta".as_ref()))
    };
    if let Some(Message { package_id, .. }) = messages.iter().filter(is_linked).find(is_optimised) {
        return Err(format!(
            "a profile has {package_id} optimised, which can hide its accesses or add others. Set its \
             `opt-level` to 0 under `[profile.{PROFILE}.package.NAME]`"
        ));
    }
    join(&shop, &messages)?;
    let (assembly, object) = (instrument(&shop)?, shop.path("whole.o"));
    // The system's assembler may be too old for what this LLVM writes.
    let syntax = if cfg!(target_arch = "x86_64") {
        "att_syntax, "
    } else {
        ""
    };
    let name = assembly.file_name().unwrap_or_default();
    let source = format!(
        "#![no_std] core::arch::global_asm!(include_str!({name:?}), options({syntax}raw));"
    );
    let assembler = || {
        let mut rustc = rustc(&shop, "assembly.rs", &source)?;
        rustc.args(["--crate-type=rlib", "--emit=obj"]);
        Ok(rustc)
    };
    shop.assemble(
        &assembler,
        (&assembly, "rust"),
        (Path::new("the crate"), None),
        &object,
    )?;
    let mut arguments = Arguments::parse(&native_libraries(&shop, &messages))?;
    (arguments.output, arguments.built_ins) =
        (Some(output.to_owned()), Some(shop.path("libwhole.a")));
    link(&shop, &arguments, &[object])
}
