//! The user's compiler.

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};

use super::arguments::Language;

/// CC may be a script that runs `depq-check cc`. So this names the usual compiler to one that another has
/// started.
const INNER: &str = "DEPQ_CHECK_INNER_CC";

#[cfg(target_arch = "x86_64")]
const FOR_THIS_MACHINE: (&[&str], &[&str]) = (&["-mcx16"], &["-mtls-dialect=gnu"]);
#[cfg(target_arch = "aarch64")]
const FOR_THIS_MACHINE: (&[&str], &[&str]) = (&[], &["-mtls-dialect=trad"]);

/// Gets each line that a tool prints, which tells what is wrong.
pub(crate) type Say = fn(String);

pub(super) struct Compiler {
    /// Such as `ccache gcc`.
    words: Vec<String>,
    usual: &'static str,
    /// Its command, and what it says of its version.
    pub identity: String,
    clang: bool,
}

/// If this process is to stand for the usual compiler, runs that. Returns whether it has succeeded.
pub(super) fn stand_in(arguments: &[OsString]) -> Option<Result<(), String>> {
    Some(pass_on(Command::new(env::var_os(INNER)?).args(arguments)))
}

/// Runs a compiler whose output is the user's to read as it is.
pub(super) fn pass_on(command: &mut Command) -> Result<(), String> {
    match command.status() {
        Ok(status) if status.success() => Ok(()),
        Ok(_) => Err("the compiler failed".into()),
        Err(error) => Err(format!("cannot run the compiler: {error}")),
    }
}

/// Has the compiler make a `product`. An error is all that it has said, for the caller to explain.
pub(super) fn make(command: &mut Command, product: &Path, say: Say) -> Result<(), String> {
    command.arg("-o").arg(product);
    tracing::info!("{command:?}");
    let (said, is_made) = match command.stdin(Stdio::null()).output() {
        Ok(output) => (
            [output.stdout, output.stderr].concat(),
            output.status.success(),
        ),
        Err(error) => (format!("cannot run the compiler: {error}").into(), false),
    };
    let said = String::from_utf8_lossy(&said).into_owned();
    said.lines().for_each(|line| say(line.to_owned()));
    is_made.then_some(()).ok_or(said)
}

/// A build system that uses `depq-check cc` has put it in CC.
fn is_this_program(command: &str) -> bool {
    env::current_exe().is_ok_and(|it| it.file_name() == Path::new(command).file_name())
}

impl Compiler {
    pub fn find(language: Language) -> Result<Self, String> {
        let (variable, usual) = match language {
            Language::Cxx => ("CXX", "c++"),
            _ => ("CC", "cc"),
        };
        let named = env::var(format!("DEPQ_{variable}")).or(env::var(variable));
        let words = (named.ok().and_then(|it| shlex::split(&it)))
            .filter(|words| words.first().is_some_and(|it| !is_this_program(it)))
            .unwrap_or(vec![usual.to_owned()]);
        let mut compiler = Compiler {
            words,
            usual,
            identity: String::new(),
            clang: false,
        };
        let version = compiler.plain().arg("--version").output();
        let version = version.map_err(|error| {
            format!(
                "cannot run the compiler `{}`: {error}. Install gcc or clang, or set {variable}",
                compiler.words[0]
            )
        })?;
        let version = String::from_utf8_lossy(&version.stdout);
        compiler.identity = format!("{:?} {version} {}", compiler.words, env::consts::ARCH);
        compiler.clang = version.contains("clang");
        Ok(compiler)
    }

    pub fn plain(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]).env(INNER, self.usual);
        command
    }

    pub fn command(&self) -> Command {
        let mut command = self.plain();
        command.arg("-fPIC").args(FOR_THIS_MACHINE.0);
        command.args(self.clang.then_some("-Qunused-arguments"));
        command
    }

    /// What comes after the user's options, since those must not undo it.
    pub fn instrumenting(&self) -> Vec<&'static str> {
        let mut options = vec![
            "-g",
            "-fPIC",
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
