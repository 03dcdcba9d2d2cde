//! A compiler's command line.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// Options whose value may be the next argument.
const TAKE_A_VALUE: &str = "-o -x -I -D -U -L -l -u -z -T -MF -MT -MQ -include -imacros -isystem -iquote \
    -idirafter -isysroot -target --param --sysroot -Xlinker -Xclang -Xassembler -Xpreprocessor -mllvm";

const MAKE_NO_CODE: [&str; 5] = ["-E", "-M", "-MM", "-S", "-fsyntax-only"];

const FOR_THE_LINKER: [&str; 5] = ["-l", "-L", "-Wl,", "-Xlinker", "-z"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Language {
    C,
    Cxx,
    Assembly,
}

impl Language {
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()? {
            "c" => Some(Language::C),
            "cc" | "cpp" | "cxx" | "c++" | "C" => Some(Language::Cxx),
            "s" | "S" => Some(Language::Assembly),
            _ => None,
        }
    }

    /// As `-x` takes it.
    pub fn name(self) -> &'static str {
        match self {
            Language::C => "c",
            Language::Cxx => "c++",
            Language::Assembly => "assembler-with-cpp",
        }
    }

    fn named(name: &str) -> Result<Option<Self>, String> {
        match name {
            "none" => Ok(None),
            "c" => Ok(Some(Language::C)),
            "c++" => Ok(Some(Language::Cxx)),
            "assembler" | "assembler-with-cpp" => Ok(Some(Language::Assembly)),
            _ => Err(format!(
                "`cc` compiles `-x c` and `-x c++`, and not `-x {name}`"
            )),
        }
    }
}

#[derive(Default)]
pub(super) struct Arguments {
    pub sources: Vec<(PathBuf, Language)>,
    pub output: Option<PathBuf>,
    /// Whether there is nothing to instrument.
    pub makes_no_code: bool,
    /// For every command.
    options: Vec<OsString>,
    /// The linker's options and other files, in order. An option is joined to its value if it can be.
    pub for_linker: Vec<OsString>,
    /// An archive of a compiler's own functions, which share nothing between threads.
    pub built_ins: Option<PathBuf>,
}

/// Puts what each `@FILE` holds in its place.
fn expand(arguments: &[OsString]) -> Vec<OsString> {
    let held = |argument: &OsString| {
        let text = std::fs::read_to_string(argument.to_str()?.strip_prefix('@')?).ok()?;
        Some(shlex::split(&text)?.into_iter().map(Into::into).collect())
    };
    let each = |argument| held(argument).unwrap_or(vec![argument.clone()]);
    arguments.iter().flat_map(each).collect()
}

impl Arguments {
    pub fn parse(arguments: &[OsString]) -> Result<Self, String> {
        let (mut parsed, mut arguments) = (Arguments::default(), expand(arguments).into_iter());
        let mut language = None;
        while let Some(mut argument) = arguments.next() {
            let text = argument.to_string_lossy().into_owned();
            let takes_one = TAKE_A_VALUE.split_whitespace().any(|it| it == text);
            let value = takes_one.then(|| arguments.next()).flatten();
            let joined = || value.clone().unwrap_or_else(|| text[2..].into());
            if text.starts_with("-o") {
                parsed.output = Some(joined().into());
            } else if text.starts_with("-x") && joined().to_string_lossy().ends_with("-header") {
                parsed.makes_no_code = true;
            } else if text.starts_with("-x") {
                language = Language::named(&joined().to_string_lossy())?;
            } else if text == "-l" || text == "-L" {
                argument.push(joined());
                parsed.for_linker.push(argument);
            } else if FOR_THE_LINKER.iter().any(|it| text.starts_with(it)) {
                (parsed.for_linker).extend([argument].into_iter().chain(value));
            } else if text.starts_with('-') {
                parsed.makes_no_code |= MAKE_NO_CODE.contains(&&*text);
                parsed.options.extend([argument].into_iter().chain(value));
            } else {
                let is_built = [".o", ".a", ".so"].iter().any(|it| text.ends_with(it));
                match language
                    .filter(|_| !is_built)
                    .or(Language::of(argument.as_ref()))
                {
                    Some(language) => parsed.sources.push((argument.into(), language)),
                    None => parsed.for_linker.push(argument),
                }
            }
        }
        Ok(parsed)
    }

    pub fn has(&self, option: &str) -> bool {
        self.options.iter().any(|it| it == option)
    }

    pub fn has_one_like(&self, start: &str) -> bool {
        (self.options.iter()).any(|it| it.as_encoded_bytes().starts_with(start.as_bytes()))
    }

    /// A standard is for its own language only.
    pub fn options_for(&self, language: Language) -> impl Iterator<Item = &OsString> {
        self.options.iter().filter(move |option| {
            let option = option.to_string_lossy();
            let is_cxx = language == Language::Cxx;
            option != "-c" && (!option.starts_with("-std=") || option.contains("++") == is_cxx)
        })
    }
}
