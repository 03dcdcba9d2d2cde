//! Links objects with the hooks.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};
use itertools::Itertools;
use xxhash_rust::xxh3::xxh3_128;

use super::arguments::{Arguments, Language};
use super::compiler::{Compiler, make};
use super::inputs::Inputs;
use super::object::{Workshop, cache, escaped};
use crate::formats::write_atomically;
use crate::library::Built;
use crate::library::platform::image::{REFUSAL, inspect};

static HOOKS: Dir = include_dir!("$CARGO_MANIFEST_DIR/src/library/hooks");

const HOOK_OPTIONS: &str =
    "-x c -std=gnu11 -O2 -fwrapv -fno-builtin -fno-plt -fvisibility=hidden -w -c";

/// Sets `depq_hooks_in_unseen_code`, and leaves the arguments of a call as they are.
#[cfg(target_arch = "x86_64")]
const LEAVE: &str = "movb $1, depq_hooks_in_unseen_code(%rip); jmp";
#[cfg(target_arch = "aarch64")]
const LEAVE: &str = "adrp x16, depq_hooks_in_unseen_code; mov w17, 1; \
                     strb w17, [x16, :lo12:depq_hooks_in_unseen_code]; b";

/// The functions whose calls go to the hooks.
fn wrapped_functions(cxx: bool) -> Vec<&'static str> {
    let mut in_cxx_part = false;
    let lines = HOOKS.files().filter_map(|file| file.contents_utf8());
    let name = |line: &'static str| {
        in_cxx_part = line == "#ifdef WITH_CXX" || in_cxx_part && line != "#endif";
        let (_, arguments) = line.split_once('(').filter(|it| it.0.starts_with("WRAP"))?;
        arguments
            .split([',', ')'])
            .next()
            .filter(|_| cxx || !in_cxx_part)
    };
    lines.flat_map(str::lines).filter_map(name).collect()
}

/// Compiles the hooks, unless the user's cache has them as this compiler makes them with these `options`.
fn hooks(shop: &Workshop, compiler: &Compiler, options: &str) -> Result<PathBuf, String> {
    let sources = HOOKS.files().map(|it| it.contents());
    let all = sources.chain([compiler.identity.as_bytes(), options.as_bytes()]);
    let name = format!("hooks-{:032x}.o", xxh3_128(&all.collect_vec().concat()));
    let cache = cache();
    let (folder, object) = (shop.path("hooks"), shop.path(&name));
    if cache
        .as_ref()
        .is_some_and(|it| fs::copy(it.join(&name), &object).is_ok())
    {
        return Ok(object);
    }
    (fs::create_dir(&folder).and_then(|()| HOOKS.extract(&folder)))
        .map_err(|error| shop.unwritable(error))?;
    let mut command = compiler.command();
    command.args(options.split(' ')).arg(folder.join("hooks.c"));
    make(&mut command, &object, shop.say)
        .map_err(|_| "the compiler could not compile depq-check's hooks")?;
    if let Some(cache) = cache {
        let _ = write_atomically(&cache.join(name), &|out| out.write_all(&fs::read(&object)?));
    }
    Ok(object)
}

/// The assembly of the functions that stand for the `exits`, and of why the library cannot be explored.
fn stubs(exits: &[&str], refusal: &str) -> String {
    let stub = |name| {
        format!(
            ".globl __wrap_{name}\n.hidden __wrap_{name}\n__wrap_{name}: {LEAVE} __real_{name}\n"
        )
    };
    format!(
        "{}.section .rodata\n.globl {REFUSAL}\n{REFUSAL}: .asciz \"{}\"\n.size {REFUSAL}, . - {REFUSAL}\n\
         .section .note.GNU-stack,\"\",%progbits\n",
        exits.iter().map(stub).join(""),
        escaped(refusal)
    )
}

/// Why the linker, which has `said` this, could not make `name`.
fn explain(said: &str, name: &str, inputs: &Inputs) -> String {
    let is_fixed = |file: &&String| {
        said.lines()
            .any(|it| it.contains("-fPIC") && it.contains(*file))
    };
    match inputs.unseen.iter().find(is_fixed) {
        Some(file) => format!(
            "{file} is not position-independent, so it cannot be a part of {name}. Build it again from its \
             sources, with `depq-check cc -c` so that its steps are seen too, or else with -fPIC"
        ),
        None => format!("the compiler could not link {name}"),
    }
}

/// Links a library, or a program if there is no queue and no sign that one was meant, as when a build system tries its
/// compiler out. There is no `Built` for that.
pub(super) fn link(
    shop: &Workshop,
    arguments: &Arguments,
    objects: &[PathBuf],
) -> Result<Option<Built>, String> {
    let mut inputs = Inputs::default();
    objects.iter().for_each(|it| inputs.add(it));
    let first = arguments.sources.first().map_or(Language::C, |it| it.1);
    inputs.add_named(&arguments.for_linker, &Compiler::find(first)?);
    let is_named_so =
        (arguments.output.iter()).any(|it| it.extension().is_some_and(|it| it == "so"));
    let is_program =
        !(inputs.defined.contains("depq_new") || arguments.has("-shared") || is_named_so);
    let output = match &arguments.output {
        Some(output) => output,
        None if is_program => Path::new("a.out"),
        None => {
            return Err(
                "name the library to write, as in `depq-check cc queue.c -o queue.so`".into(),
            );
        }
    };
    let language = if inputs.has_cxx {
        Language::Cxx
    } else {
        Language::C
    };
    let (name, linker) = (output.display().to_string(), Compiler::find(language)?);

    let mut wrapped = wrapped_functions(inputs.has_cxx);
    wrapped.retain(|&it| !(is_program && it == "__tls_get_addr"));
    let exits = inputs
        .exits()
        .map(String::as_str)
        .filter(|it| !wrapped.contains(it));
    let exits = exits.collect_vec();
    let mut options = HOOK_OPTIONS.to_owned();
    options.extend(inputs.has_cxx.then_some(" -DWITH_CXX"));
    options.extend(is_program.then_some(" -DIN_A_PROGRAM"));
    let hooks = hooks(shop, &linker, &options)?;
    let text = stubs(&exits, inputs.refusal.as_deref().unwrap_or_default());
    let stubs = shop.path("stubs.s");
    fs::write(&stubs, text).map_err(|error| shop.unwritable(error))?;

    let mut command = linker.command();
    let is_left_out = |it: &OsString| {
        let option = it.to_string_lossy();
        option.starts_with("-fsanitize") || ["-static", "-pie", "-no-pie"].contains(&&*option)
    };
    command.args(
        arguments
            .options_for(language)
            .filter(|it| !is_left_out(it)),
    );
    // The hooks come last, so that their constructor does.
    command
        .args(objects)
        .arg(stubs)
        .args(&arguments.for_linker)
        .args(&arguments.built_ins)
        .arg(hooks);
    // A copy of its own of libstdc++ calls the hooks too, and is restored with the other globals.
    command.args(inputs.has_cxx.then_some("-static-libstdc++"));
    command.args(
        wrapped
            .iter()
            .chain(&exits)
            .map(|it| format!("-Wl,--wrap={it}")),
    );
    command.args(["-pthread", "-lm", "-Wl,-z,now"]);
    if !is_program {
        command.args([
            "-shared",
            "-Wl,-Bsymbolic,-z,defs,--exclude-libs,libstdc++.a",
        ]);
        // The adapter may be in an archive.
        command.args(
            inputs
                .defined
                .contains("depq_new")
                .then_some("-Wl,-u,depq_new"),
        );
    }
    let linked = shop.path("linked");
    make(&mut command, &linked, shop.say).map_err(|said| explain(&said, &name, &inputs))?;

    let image = (!is_program).then(|| inspect(&linked, &name)).transpose()?;
    fs::rename(&linked, output).map_err(|error| shop.unwritable(error))?;
    Ok(image.map(|image| Built {
        name,
        unseen: inputs.unseen,
        lone_peek: image.lone_peek,
        unexplorable: image.unexplorable,
    }))
}
