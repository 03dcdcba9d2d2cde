//! `cc`: drives the user's compiler, and links our hooks into the library.

mod arguments;
mod assembly;
mod compiler;
mod inputs;
mod instruction;
mod link;
mod object;

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use self::arguments::{Arguments, Language};
use self::compiler::{Compiler, Say};
use self::object::Workshop;
use crate::library::Built;

/// With one of these there is nothing to instrument.
const MAKE_NO_CODE: [&str; 5] = ["-E", "-M", "-MM", "-S", "-fsyntax-only"];

/// Takes the arguments of a compiler. It gives nothing unless they are for a library.
pub(crate) fn compile(given: &[OsString], say: Say) -> Result<Option<Built>, String> {
    if let Some(result) = compiler::stand_in(given) {
        return result.map(|()| None);
    }
    let arguments = Arguments::parse(given)?;
    let has_no_files = arguments.sources.is_empty() && arguments.for_linker.is_empty();
    if has_no_files && arguments.output.is_some() && !given.contains(&"-".into()) {
        return Err("no source file is given. Its name ends in .c, .cc, .cpp or .cxx".into());
    }
    let output = arguments.output.as_deref().unwrap_or(Path::new("a.out"));
    let is_header = ["h", "hh", "hpp"]
        .iter()
        .any(|it| output.extension() == Some(it.as_ref()));
    if is_header || Language::of(output).is_some_and(|it| it != Language::Assembly) {
        return Err(format!(
            "{} is named as a source, and would be overwritten",
            output.display()
        ));
    }
    // Nothing can be made beside /dev/null, and nothing need be.
    let is_discarded = output == Path::new("/dev/null");
    let temporary = std::env::temp_dir().join("a.out");
    let shop = Workshop::beside(if is_discarded { &temporary } else { output }, say)?;
    if has_no_files || is_discarded || MAKE_NO_CODE.iter().any(|it| arguments.has(it)) {
        let language = arguments.sources.first().map_or(Language::C, |it| it.1);
        let mut command = Compiler::find(language)?.plain();
        command.args(given);
        if !has_no_files {
            command.arg("-idirafter").arg(shop.path("include"));
        }
        return compiler::pass_on(&mut command).map(|()| None);
    }
    let only_compiles = arguments.has("-c");
    if only_compiles && arguments.output.is_some() && arguments.sources.len() > 1 {
        return Err("with -c, `-o` can name the object of only one source".into());
    }
    for (source, _) in &arguments.sources {
        (source.metadata()).map_err(|error| format!("{}: {error}", source.display()))?;
    }
    let mut objects = Vec::new();
    for (number, (source, language)) in arguments.sources.iter().enumerate() {
        let object = shop.path(&format!("{number}.o"));
        let usual = || PathBuf::from(source.file_name().unwrap_or_default()).with_extension("o");
        let target = arguments.output.clone().unwrap_or_else(usual);
        shop.compile(&arguments, (source, *language), (&object, &target))?;
        if only_compiles {
            fs::rename(&object, &target)
                .map_err(|error| format!("cannot write {}: {error}", target.display()))?;
        }
        objects.push(object);
    }
    match only_compiles {
        true if objects.is_empty() => {
            Err("-c needs a source file. Its name ends in .c, .cc, .cpp or .cxx".into())
        }
        true => Ok(None),
        false => link::link(&shop, &arguments, &objects),
    }
}
