//! `cc` and `cargo`: drives the user's compiler, and links our hooks into the library.

mod arguments;
mod assembly;
mod cargo;
mod compiler;
mod inputs;
mod instruction;
mod link;
mod object;

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use self::arguments::{Arguments, Language};
pub(crate) use self::cargo::compile_crate;
use self::compiler::{Compiler, Say};
use self::object::Workshop;
use crate::library::Built;

/// Takes the arguments of a compiler. It gives nothing unless they are for a library.
pub(crate) fn compile(given: &[OsString], say: Say) -> Result<Option<Built>, String> {
    if let Some(result) = compiler::stand_in(given) {
        return result.map(|()| None);
    }
    let arguments = Arguments::parse(given)?;
    let has_no_files = arguments.sources.is_empty() && arguments.for_linker.is_empty();
    let output = arguments.output.as_deref().unwrap_or(Path::new("a.out"));
    // Nothing can be made beside /dev/null, and nothing need be.
    let is_discarded = output == Path::new("/dev/null");
    let temporary = std::env::temp_dir().join("a.out");
    let shop = Workshop::beside(if is_discarded { &temporary } else { output }, say)?;
    let is_question = has_no_files && arguments.output.is_none() && !arguments.has("-c");
    if is_question || is_discarded || arguments.makes_no_code {
        let language = arguments.sources.first().map_or(Language::C, |it| it.1);
        let mut command = Compiler::find(language)?.plain();
        command.args(given);
        if !has_no_files {
            command.args(shop.header()?);
        }
        return compiler::pass_on(&mut command).map(|()| None);
    }
    let only_compiles = arguments.has("-c");
    if has_no_files || only_compiles && arguments.sources.is_empty() {
        return Err("no source file is given. Its name ends in .c, .cc, .cpp or .cxx".into());
    }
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
        true => Ok(None),
        false => link::link(&shop, &arguments, &objects),
    }
}
