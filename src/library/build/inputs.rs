//! What is in the objects, archives and shared libraries that are to be linked.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use object::read::archive::ArchiveFile;
use object::read::elf::ElfFile64;
use object::{Object, ObjectKind, ObjectSection, ObjectSymbol, SymbolKind};

use super::compiler::Compiler;

/// Each object from `cc` has this section. Its first line is the language, and any other says why the code
/// cannot be explored.
pub(super) const MARK: &str = ".depq_check";

/// The hooks stand in for all that matters of these.
const STANDARD: [&str; 10] = [
    "c", "m", "pthread", "dl", "rt", "util", "atomic", "stdc++", "gcc", "gcc_s",
];

#[derive(Default)]
pub(super) struct Inputs {
    pub has_cxx: bool,
    pub refusal: Option<String>,
    /// The names of the files with code that `cc` has not compiled, and its functions.
    pub unseen: Vec<String>,
    unseen_functions: BTreeSet<String>,
    /// What the rest defines, and what it refers to.
    pub defined: BTreeSet<String>,
    referred: BTreeSet<String>,
}

/// The file that the linker takes for `-l` and this `name`.
fn find_library(name: &str, folders: &[&Path], compiler: &Compiler) -> Option<PathBuf> {
    let files = match name.strip_prefix(':') {
        Some(file) => vec![file.to_owned()],
        None => vec![format!("lib{name}.so"), format!("lib{name}.a")],
    };
    let given = folders
        .iter()
        .flat_map(|it| files.iter().map(|file| it.join(file)));
    let usual = files.iter().filter_map(|file| {
        let found = compiler
            .plain()
            .arg(format!("-print-file-name={file}"))
            .output();
        Some(PathBuf::from(
            String::from_utf8(found.ok()?.stdout).ok()?.trim(),
        ))
    });
    given.chain(usual).find(|it| it.is_file())
}

impl Inputs {
    /// Adds the files that the linker's `arguments` name. It is for the linker to say if one is missing.
    pub fn add_named(&mut self, arguments: &[OsString], compiler: &Compiler) {
        let folder = |it: &OsString| Some(PathBuf::from(it.to_str()?.strip_prefix("-L")?));
        let folders: Vec<_> = arguments.iter().filter_map(folder).collect();
        let folders: Vec<_> = folders.iter().map(PathBuf::as_path).collect();
        for argument in arguments {
            let path = match argument.to_string_lossy().strip_prefix("-l") {
                Some(name) if STANDARD.contains(&name) => None,
                Some(name) => find_library(name, &folders, compiler),
                None => Some(argument.into()),
            };
            path.inspect(|it| self.add(it));
        }
    }

    pub fn add(&mut self, path: &Path) {
        let Ok(bytes) = std::fs::read(path) else {
            return;
        };
        let is_seen = match ArchiveFile::parse(&*bytes) {
            Ok(archive) => {
                let members = archive.members().flatten().flat_map(|it| it.data(&*bytes));
                members.filter(|it| !self.add_object(it)).count() == 0
            }
            Err(_) => self.add_object(&bytes),
        };
        let name = path.file_name().unwrap_or_default().display().to_string();
        if !is_seen && !self.unseen.contains(&name) {
            self.unseen.push(name);
        }
    }

    /// Returns false if it has code that `cc` has not compiled.
    fn add_object(&mut self, bytes: &[u8]) -> bool {
        let Ok(file) = ElfFile64::<object::Endianness>::parse(bytes) else {
            return true;
        };
        let is_shared = file.kind() == ObjectKind::Dynamic;
        let mark = file.section_by_name(MARK).filter(|_| !is_shared);
        let mark = mark.and_then(|it| str::from_utf8(it.data().ok()?).ok());
        let symbols = if is_shared {
            file.dynamic_symbols()
        } else {
            file.symbols()
        };
        for symbol in symbols.filter(ObjectSymbol::is_global) {
            let set = match (mark, symbol.is_undefined()) {
                (Some(_), true) => &mut self.referred,
                (Some(_), false) => &mut self.defined,
                (None, false) if symbol.kind() == SymbolKind::Text => &mut self.unseen_functions,
                (None, _) => continue,
            };
            set.extend(symbol.name().map(str::to_owned));
        }
        let (language, refusal) = mark.and_then(|it| it.split_once('\n')).unwrap_or_default();
        self.has_cxx |= language == "c++";
        if !refusal.is_empty() {
            self.refusal.get_or_insert(refusal.to_owned());
        }
        mark.is_some()
    }

    /// The functions by which threads leave the code that `cc` has compiled.
    pub fn exits(&self) -> impl Iterator<Item = &String> {
        (self.referred.intersection(&self.unseen_functions))
            .filter(|it| !self.defined.contains(*it))
    }
}
