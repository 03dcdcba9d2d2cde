//! From a source to an object file in which every access calls a hook.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::arguments::{Arguments, Language};
use super::assembly;
use super::compiler::{Compiler, Say, make};
use super::inputs::MARK;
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

impl Workshop {
    pub fn beside(output: &Path, say: Say) -> Result<Self, String> {
        let parent = output.parent().filter(|it| !it.as_os_str().is_empty());
        let made = || {
            let mut builder = tempfile::Builder::new();
            let folder =
                (builder.prefix(".depq-check-")).tempdir_in(parent.unwrap_or(Path::new(".")))?;
            fs::create_dir(folder.path().join("include"))?;
            fs::write(folder.path().join("include/depq.h"), HEADER).map(|()| folder)
        };
        let folder =
            made().map_err(|error| format!("cannot write {}: {error}", output.display()))?;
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
        command.arg("-idirafter").arg(self.path("include"));
        let mut list = target.with_extension("d");
        let lists = arguments.has("-MD") || arguments.has("-MMD");
        if lists && !arguments.has_one_like("-MT") && !arguments.has_one_like("-MQ") {
            command.arg("-MQ").arg(target);
        }
        match arguments.value_of("-MF") {
            Some(given) => list = given.into(),
            None if lists && !arguments.has_one_like("-MF") => _ = command.arg("-MF").arg(&list),
            None => {}
        }
        let stage = if language == Language::Assembly {
            "-E"
        } else {
            "-S"
        };
        command.args([stage, "-x", language.name()]).arg(source);
        let name = source.display();
        make(&mut command, &assembly, self.say)
            .map_err(|_| format!("the compiler could not compile {name}"))?;
        if let Some(text) = lists.then(|| fs::read_to_string(&list).ok()).flatten() {
            // Our header will be gone by the next build.
            let is_ours = |word: &&str| word.contains(".depq-check-");
            let lines = text
                .split_inclusive([' ', '\n'])
                .map(|word| match is_ours(&word) {
                    true => &word[word.len() - 1..],
                    false => word,
                });
            fs::write(&list, lines.collect::<String>()).map_err(|error| self.unwritable(error))?;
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
        self.assemble(&compiler, (&assembly, language), refusal, object)
    }

    /// Adds the remaining hooks to the sanitizer's `assembly`, and makes an `object` of it.
    pub fn assemble(
        &self,
        compiler: &Compiler,
        (assembly, language): (&Path, Language),
        refusal: Option<String>,
        object: &Path,
    ) -> Result<(), String> {
        let bytes = fs::read(assembly).map_err(|error| self.unwritable(error))?;
        let plain = String::from_utf8_lossy(&bytes);
        let assemble = |text: &str, refusal: Option<String>, say| {
            let mark = escaped(&format!(
                "{}\n{}",
                language.name(),
                refusal.unwrap_or_default()
            ));
            let text = format!("{text}\n.section {MARK},\"\",%progbits\n.ascii \"{mark}\"\n");
            fs::write(assembly, text).map_err(|error| self.unwritable(error))?;
            make(
                compiler
                    .command()
                    .args(["-c", "-Wa,--no-warn"])
                    .arg(assembly),
                object,
                say,
            )
        };
        let refusal = match refusal {
            None if cfg!(target_arch = "x86_64") => {
                match assemble(&assembly::with_hooks(&plain), None, drop) {
                    Ok(()) => return Ok(()),
                    Err(said) => Some(format!(
                        "the assembler does not take its inline assembly with the hooks added ({}). Use the language's atomics in its place",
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
