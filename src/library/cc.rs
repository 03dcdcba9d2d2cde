//! `cc`: drives the user's compiler, and links our hooks into the library.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use include_dir::{Dir, include_dir};

use super::image::inspect;
use crate::library::{Built, HEADER};

static HOOKS: Dir = include_dir!("$CARGO_MANIFEST_DIR/src/library/hooks");

const CXX: [&str; 5] = ["cc", "cpp", "cxx", "c++", "C"];

/// Options whose value may be the next argument.
const TAKE_A_VALUE: [&str; 15] = [
    "-I",
    "-D",
    "-U",
    "-L",
    "-l",
    "-x",
    "-include",
    "-imacros",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-isysroot",
    "-Xlinker",
    "-Xclang",
    "-mllvm",
];

#[cfg(target_arch = "x86_64")]
const FOR_THIS_MACHINE: (&[&str], &[&str]) = (&["-mcx16"], &["-mtls-dialect=gnu"]);
#[cfg(target_arch = "aarch64")]
const FOR_THIS_MACHINE: (&[&str], &[&str]) = (&[], &["-mtls-dialect=trad"]);

#[derive(Clone, Copy, PartialEq)]
enum Language {
    C,
    Cxx,
}

#[derive(Default)]
struct Arguments {
    sources: Vec<(PathBuf, Language)>,
    output: Option<PathBuf>,
    /// For every command, and for the linker alone.
    options: Vec<OsString>,
    for_linker: Vec<OsString>,
    /// Why the library will not be explorable, and what else the hooks will not see.
    unseen: Option<String>,
    warnings: Vec<String>,
}

impl Arguments {
    fn parse(arguments: &[OsString]) -> Self {
        let (mut parsed, mut arguments) = (Arguments::default(), arguments.iter().cloned());
        while let Some(argument) = arguments.next() {
            let text = argument.to_string_lossy().into_owned();
            let extension = Path::new(&text).extension().and_then(OsStr::to_str);
            let value = TAKE_A_VALUE
                .contains(&&*text)
                .then(|| arguments.next())
                .flatten();
            match extension.filter(|_| !text.starts_with('-')) {
                Some("c") => parsed.sources.push((argument.into(), Language::C)),
                Some(it) if CXX.contains(&it) => {
                    parsed.sources.push((argument.into(), Language::Cxx))
                }
                _ if text == "-o" => parsed.output = arguments.next().map(Into::into),
                _ if text.starts_with("-o") => parsed.output = Some(text[2..].into()),
                _ if ["-l", "-L", "-Wl,", "-Xlinker"]
                    .iter()
                    .any(|it| text.starts_with(it)) =>
                {
                    parsed
                        .for_linker
                        .extend([argument].into_iter().chain(value));
                }
                _ if text.starts_with('-') => {
                    if text.starts_with("-fopenmp") {
                        parsed.unseen = Some(
                            "it uses OpenMP, whose threads and locks no engine can see".into(),
                        );
                    }
                    parsed.options.extend([argument].into_iter().chain(value));
                }
                kind => {
                    match kind {
                        Some("s" | "S") => {
                            parsed.unseen =
                                Some(format!("{text} is assembly, which no engine can see"))
                        }
                        _ => parsed.warnings.push(format!(
                            "{text} is linked as it is, so no step in it is seen"
                        )),
                    }
                    parsed.for_linker.push(argument);
                }
            }
        }
        parsed
    }

    /// A standard is for its own language only.
    fn options_for(&self, language: Language) -> impl Iterator<Item = &OsString> {
        self.options.iter().filter(move |option| {
            let option = option.to_string_lossy();
            !option.starts_with("-std=") || option.contains("++") == (language == Language::Cxx)
        })
    }
}

struct Compiler {
    /// Such as `ccache gcc`.
    words: Vec<String>,
    clang: bool,
}

impl Compiler {
    fn find(language: Language) -> Result<Self, String> {
        let (variable, usual) = match language {
            Language::C => ("CC", "cc"),
            Language::Cxx => ("CXX", "c++"),
        };
        let named = env::var(variable).ok().and_then(|it| shlex::split(&it));
        let words = named
            .filter(|it| !it.is_empty())
            .unwrap_or(vec![usual.to_owned()]);
        let version = Command::new(&words[0])
            .args(&words[1..])
            .arg("--version")
            .output();
        let version = version.map_err(|error| {
            format!(
                "cannot run the compiler `{}`: {error}. Install gcc or clang, or set {variable}",
                words[0]
            )
        })?;
        let clang = String::from_utf8_lossy(&version.stdout).contains("clang");
        Ok(Compiler { words, clang })
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        command
            .args(&self.words[1..])
            .arg("-fPIC")
            .args(FOR_THIS_MACHINE.0);
        command
    }

    /// What comes after the user's options, since those must not undo it.
    fn instrumenting(&self) -> Vec<&'static str> {
        let mut options = vec![
            "-g",
            "-fno-lto",
            "-fsanitize=thread",
            "-ftls-model=global-dynamic",
            "-U_FORTIFY_SOURCE",
            "-fno-builtin-memcpy",
            "-fno-builtin-memmove",
            "-fno-builtin-memset",
        ];
        if self.clang {
            options.extend([
                "-mllvm",
                "-tsan-distinguish-volatile",
                "-mllvm",
                "-tsan-instrument-read-before-write",
            ]);
            // Or a step that the optimiser has merged would have no line.
            options.extend(["-mllvm", "-use-unknown-locations=Disable"]);
            options.push("-Wno-atomic-alignment");
        } else {
            options.extend(["--param=tsan-distinguish-volatile=1", "-Wno-tsan"]);
            options.extend(FOR_THIS_MACHINE.1);
        }
        options
    }
}

/// `say` gets each line that the compiler prints, which tells what is wrong.
fn run(command: &mut Command, what: &str, say: fn(String)) -> Result<(), String> {
    tracing::info!("{command:?}");
    let output = command.stdin(Stdio::null()).output().inspect(|output| {
        let said = [&output.stdout[..], &output.stderr].concat();
        (String::from_utf8_lossy(&said).lines()).for_each(|line| say(line.to_owned()));
    });
    match output {
        Ok(output) if output.status.success() => Ok(()),
        Ok(_) => Err(format!("the compiler could not {what}")),
        Err(error) => Err(format!("cannot run the compiler: {error}")),
    }
}

/// The first instruction of a compiler's output that may touch shared memory unseen.
fn unseen_instruction(assembly: &str) -> Option<&str> {
    let mut inline = false;
    assembly.lines().map(str::trim).find(|line| {
        match line.trim_start_matches(['#', '/', ' ']) {
            "APP" => inline = true,
            "NO_APP" => inline = false,
            _ => {}
        }
        let harmless = [
            "#", "//", ".", "prefetch", "prfm", "lea", "clflush", "clwb", "nop",
        ];
        let is_atomic = line.contains("lock") || line.contains("xchg");
        let touches_memory = |instruction: &str| {
            // A locked access to the top of the stack is a fence.
            let is_local =
                instruction.contains("(%rsp)") || !is_atomic && instruction.contains("(%rbp)");
            let is_harmless = harmless.iter().any(|it| instruction.trim().starts_with(it));
            instruction.contains(['(', '[']) && !is_local && !is_harmless
        };
        let is_code = inline && !line.starts_with(['#', '/']);
        line.starts_with("xbegin") || is_code && line.split(';').any(touches_memory)
    })
}

/// The linker's options that send the library's calls to the hooks.
fn wrapped_functions(cxx: bool) -> impl Iterator<Item = String> {
    let mut in_cxx_part = false;
    let lines = HOOKS
        .files()
        .filter_map(|file| file.contents_utf8())
        .flat_map(str::lines);
    lines.filter_map(move |line| {
        in_cxx_part = line == "#ifdef WITH_CXX" || in_cxx_part && line != "#endif";
        let (_, arguments) = line.split_once('(').filter(|it| it.0.starts_with("WRAP"))?;
        let name = arguments.split([',', ')']).next()?;
        (cxx || !in_cxx_part).then(|| format!("-Wl,--wrap={name}"))
    })
}

/// Takes the arguments of a compiler, and gives `say` each line that it prints.
pub(crate) fn compile(arguments: &[OsString], say: fn(String)) -> Result<Built, String> {
    let run = |command: &mut Command, product: &Path, what: &str| {
        run(command.arg("-o").arg(product), what, say)
    };
    let mut arguments = Arguments::parse(arguments);
    let Some(output) = arguments.output.clone() else {
        return Err("name the library to write, as in `depq-check cc queue.c -o queue.so`".into());
    };
    let name = output.display().to_string();
    if arguments.sources.is_empty() {
        return Err("no source file is given. Its name ends in .c, .cc, .cpp or .cxx".into());
    }
    let extension = output.extension().and_then(OsStr::to_str);
    if extension.is_some_and(|it| CXX.contains(&it) || ["c", "h", "hh", "hpp"].contains(&it)) {
        return Err(format!(
            "{name} is named as a source, and would be overwritten"
        ));
    }
    let is_stage = |it: &&OsString| ["-c", "-S", "-E"].iter().any(|stage| *it == stage);
    if let Some(stage) = arguments.options.iter().find(is_stage) {
        let stage = stage.display();
        return Err(format!(
            "`cc` makes a whole library: leave {stage} out, and give it every source"
        ));
    }
    for (source, _) in &arguments.sources {
        (source.metadata()).map_err(|error| format!("{}: {error}", source.display()))?;
    }
    // Beside the output, so that the library appears whole or not at all.
    let unwritable = |error| format!("cannot write {name}: {error}");
    let folder = output.parent().filter(|it| !it.as_os_str().is_empty());
    let work = tempfile::Builder::new()
        .prefix(".depq-check-")
        .tempdir_in(folder.unwrap_or(Path::new(".")));
    let work = work.map_err(unwritable)?;
    let (include, hooks) = (work.path().join("include"), work.path().join("hooks"));
    [&include, &hooks]
        .into_iter()
        .try_for_each(fs::create_dir)
        .map_err(unwritable)?;
    fs::write(include.join("depq.h"), HEADER)
        .and_then(|()| HOOKS.extract(&hooks))
        .map_err(unwritable)?;

    let mut objects = Vec::new();
    for (number, (source, language)) in arguments.sources.iter().enumerate() {
        let compiler = Compiler::find(*language)?;
        let [assembly, object] =
            ["s", "o"].map(|kind| work.path().join(format!("{number}.{kind}")));
        let mut command = compiler.command();
        command
            .arg("-O1")
            .args(arguments.options_for(*language))
            .args(compiler.instrumenting());
        command.arg("-idirafter").arg(&include).arg("-S");
        let what = format!("compile {}", source.display());
        run(command.arg(source), &assembly, &what)?;
        let text = String::from_utf8_lossy(&fs::read(&assembly).map_err(unwritable)?).into_owned();
        if let Some(instruction) = unseen_instruction(&text) {
            let instruction = instruction.split_whitespace().collect::<Vec<_>>().join(" ");
            arguments.unseen.get_or_insert(format!(
                "{} has inline assembly that no engine can see (`{instruction}`). Use C11 atomics or the __atomic builtins in its place",
                source.display()
            ));
        }
        let mut command = compiler.command();
        command.args(["-c", "-Wa,--no-warn"]).arg(&assembly);
        run(&mut command, &object, "assemble its own output")?;
        objects.push(object);
    }

    let cxx = arguments.sources.iter().any(|it| it.1 == Language::Cxx);
    let language = if cxx { Language::Cxx } else { Language::C };
    let linker = Compiler::find(language)?;
    let unseen = arguments.unseen.as_deref().unwrap_or_default().bytes();
    let unseen: String = unseen.map(|byte| format!("\\{byte:03o}")).collect();
    let (hooks_object, library) = (work.path().join("hooks.o"), work.path().join("library.so"));
    let mut command = linker.command();
    command.args([
        "-x",
        "c",
        "-std=gnu11",
        "-O2",
        "-fwrapv",
        "-fno-builtin",
        "-fno-plt",
        "-fvisibility=hidden",
        "-w",
        "-c",
    ]);
    command
        .args(cxx.then_some("-DWITH_CXX"))
        .arg(format!("-DUNSEEN=\"{unseen}\""));
    command.arg(hooks.join("hooks.c"));
    run(&mut command, &hooks_object, "compile depq-check's hooks")?;

    let mut command = linker.command();
    let options = arguments.options_for(language);
    command.args(options.filter(|it| !it.to_string_lossy().starts_with("-fsanitize")));
    command
        .arg("-shared")
        .args(objects)
        .arg(hooks_object)
        .args(&arguments.for_linker);
    // A copy of its own of libstdc++ calls the hooks too, and is restored with the other globals.
    command
        .args(cxx.then_some("-static-libstdc++"))
        .args(wrapped_functions(cxx));
    command.args(linker.clang.then_some("-Qunused-arguments"));
    command.args([
        "-pthread",
        "-lm",
        "-Wl,-Bsymbolic,-z,now,-z,defs,--exclude-libs,ALL",
    ]);
    run(&mut command, &library, &format!("link {name}"))?;

    let image = inspect(&library, &name)?;
    fs::rename(&library, &output).map_err(unwritable)?;
    let mut warnings = arguments.warnings;
    warnings.extend(
        (image.lone_peek)
            .then(|| format!("{name} has a peek at only one of its ends, so none is tested")),
    );
    let explorable = image.unexplorable.is_none();
    warnings.extend(
        (image.unexplorable).map(|why| format!("{name} can be run but not explored: {why}")),
    );
    Ok(Built {
        name,
        explorable,
        warnings,
    })
}
