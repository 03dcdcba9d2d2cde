//! From a source to an object file in which every access calls a hook.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use tempfile::TempDir;
use xxhash_rust::xxh3::xxh3_64;

use super::arguments::{Arguments, Language};
use super::assembly;
use super::compiler::{Compiler, Say, make};
use super::inputs::MARK;
use crate::formats::write_atomically;
use crate::library::HEADER;

/// A folder beside the output, so that this appears whole or not at all.
pub(super) struct Workshop {
    folder: TempDir,
    output: PathBuf,
    pub say: Say,
}

/// The inside of a string, for C or for the assembler.
pub(super) fn escaped(text: &str) -> String {
    text.bytes().map(|byte| format!("\\{byte:03o}")).collect()
}

/// A folder for what is the same in every build, if the user can have one.
pub(super) fn cache() -> Option<PathBuf> {
    let usual = || Some(env::home_dir()?.join(".cache"));
    let folder = (env::var_os("XDG_CACHE_HOME")
        .map(PathBuf::from)
        .or_else(usual))?
    .join("depq-check");
    (folder.is_absolute() && fs::create_dir_all(&folder).is_ok()).then_some(folder)
}

impl Workshop {
    pub fn beside(output: &Path, say: Say) -> Result<Self, String> {
        let is_header = ["h", "hh", "hpp", "rs", "toml"]
            .iter()
            .any(|it| output.extension() == Some(it.as_ref()));
        if is_header || Language::of(output).is_some_and(|it| it != Language::Assembly) {
            return Err(format!(
                "{} is named as a source, and would be overwritten",
                output.display()
            ));
        }
        let parent = output.parent().filter(|it| !it.as_os_str().is_empty());
        let mut builder = tempfile::Builder::new();
        let folder = (builder
            .prefix(".depq-check-")
            .tempdir_in(parent.unwrap_or(Path::new("."))))
        .map_err(|error| format!("cannot write {}: {error}", output.display()))?;
        let output = output.to_owned();
        Ok(Workshop {
            folder,
            output,
            say,
        })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn unwritable(&self, error: std::io::Error) -> String {
        format!("cannot write {}: {error}", self.output.display())
    }

    /// The options with which a compiler finds depq.h. That should last, since Make's lists name it.
    pub fn header(&self) -> Result<[PathBuf; 2], String> {
        let write = |folder: PathBuf| {
            let folder = folder.join(format!("include-{:016x}", xxh3_64(HEADER.as_bytes())));
            if !folder.join("depq.h").is_file() {
                fs::create_dir_all(&folder)?;
                write_atomically(&folder.join("depq.h"), &|out| {
                    out.write_all(HEADER.as_bytes())
                })?;
            }
            Ok(["-idirafter".into(), folder])
        };
        let kept = cache().and_then(|it| write(it).ok());
        kept.map_or_else(|| write(self.path("")), Ok)
            .map_err(|error| self.unwritable(error))
    }

    /// Makes `object` of a `source`. The list of its dependencies, if one is asked for, is `target`'s.
    pub fn compile(
        &self,
        arguments: &Arguments,
        (source, language): (&Path, Language),
        (object, target): (&Path, &Path),
    ) -> Result<(), String> {
        let (compiler, assembly) = (Compiler::find(language)?, object.with_extension("s"));
        let mut command = compiler.command();
        command.arg("-O1").args(arguments.options_for(language));
        command.args(compiler.instrumenting());
        command.args(self.header()?);
        let lists = arguments.has("-MD") || arguments.has("-MMD");
        if lists && !arguments.has_one_like("-MT") && !arguments.has_one_like("-MQ") {
            command.arg("-MQ").arg(target);
        }
        if lists && !arguments.has_one_like("-MF") {
            command.arg("-MF").arg(target.with_extension("d"));
        }
        let stage = if language == Language::Assembly {
            "-E"
        } else {
            "-S"
        };
        command.args([stage, "-x", language.name()]).arg(source);
        let name = source.display();
        match source.extension().is_some_and(|it| it == "s") {
            true => fs::copy(source, &assembly)
                .map(drop)
                .map_err(|error| format!("{name}: {error}"))?,
            false => make(&mut command, &assembly, self.say)
                .map_err(|_| format!("the compiler could not compile {name}"))?,
        }
        let refusal = match language {
            Language::Assembly => Some(format!(
                "{name} is assembly. Write it as inline assembly, or with C's atomics"
            )),
            _ if arguments.has_one_like("-fopenmp") => Some(format!(
                "{name} uses OpenMP, whose threads and locks no engine can see. Leave out -fopenmp, and use pthread's locks"
            )),
            _ => None,
        };
        let assembler = || {
            let mut command = compiler.command();
            command.args(["-c", "-Wa,--no-warn"]).arg(&assembly);
            Ok(command)
        };
        self.assemble(
            &assembler,
            (&assembly, language.name()),
            (source, refusal),
            object,
        )
    }

    /// Adds the remaining hooks to the sanitizer's `assembly`, and makes an `object` of it.
    pub fn assemble(
        &self,
        assembler: &dyn Fn() -> Result<Command, String>,
        (assembly, language): (&Path, &str),
        (source, refusal): (&Path, Option<String>),
        object: &Path,
    ) -> Result<(), String> {
        let bytes = fs::read(assembly).map_err(|error| self.unwritable(error))?;
        let plain = String::from_utf8_lossy(&bytes);
        let assemble = |text: &str, refusal: Option<String>, say| {
            let mark = escaped(&format!("{language}\n{}", refusal.unwrap_or_default()));
            let text = format!("{text}\n.section {MARK},\"\",%progbits\n.ascii \"{mark}\"\n");
            fs::write(assembly, text).map_err(|error| self.unwritable(error))?;
            make(&mut assembler()?, object, say)
        };
        let refusal = match refusal {
            None if cfg!(target_arch = "x86_64") => {
                match assemble(&assembly::with_hooks(&plain), None, drop) {
                    Ok(()) => return Ok(()),
                    Err(said) => Some(format!(
                        "the assembler does not take the inline assembly of {} with the hooks added ({}). Use the language's atomics in its place",
                        source.display(),
                        said.lines()
                            .filter_map(|it| it.split_once("rror: "))
                            .map(|it| it.1)
                            .next()
                            .unwrap_or_default()
                    )),
                }
            }
            refusal => refusal.or_else(|| assembly::refusal(&plain)),
        };
        assemble(&plain, refusal, self.say)
            .map_err(|_| "the compiler could not assemble its own output".into())
    }
}
