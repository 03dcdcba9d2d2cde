//! Scenario files, in TOML.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use serde::Deserialize;
use toml::{Spanned, Value};

use super::subjects::{self, Base, Options};
use crate::engine::search::Bound;
use crate::formats::decode_text;
use crate::harness::Scenario;
use crate::harness::checked::Judgement;
use crate::harness::driver::Script;
use crate::harness::driver::queue::{Request, request};
use crate::harness::error::refuse;
use crate::harness::relaxed::RankBound;
use crate::harness::{Engine, Error, Subject};
use crate::history::spelling::whole_number;
use crate::library::{Library, key_range};
use crate::words::suggestion;

/// The newest version of the format. A file that states none is of version 1.
const VERSION: i64 = 1;

/// Far more than any scenario that a search could finish.
const MAX_BYTES: usize = 1 << 20;

/// A scenario with what its file says about running it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ScenarioFile {
    pub scenario: Scenario,
    pub description: String,
    pub subject: Option<String>,
    /// In place of a subject.
    pub library: Option<Library>,
    pub options: Options,
    pub relaxed: Option<RankBound>,
    /// Either word for a pass stands for the other too.
    pub expect: Judgement,
    /// The engines under which `expect` holds.
    pub engines: Vec<Engine>,
    pub preemptions: Option<Bound>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields {
    version: Option<Spanned<Value>>,
    #[serde(default)]
    description: String,
    subject: Option<Spanned<String>>,
    library: Option<Spanned<String>>,
    dual_consumer: Option<Spanned<bool>>,
    distinct_keys: Option<Spanned<bool>>,
    allow_races: Option<Spanned<bool>>,
    keys: Option<Spanned<Value>>,
    #[serde(default)]
    initial: Vec<Spanned<Value>>,
    threads: Spanned<Vec<Spanned<Vec<Spanned<String>>>>>,
    expect: Option<Spanned<String>>,
    base: Option<Spanned<String>>,
    #[serde(default)]
    delete: bool,
    engines: Option<Spanned<Vec<Spanned<String>>>>,
    preemptions: Option<Spanned<Value>>,
    max_rank_error: Option<Spanned<Value>>,
}

/// A cause, and where in the text it lies.
type SpanError = (Range<usize>, String);

fn at<T>(field: &Spanned<T>) -> impl Fn(String) -> SpanError {
    |cause| (field.span(), cause)
}

/// A number as the file spells it, so that none passes through a float.
fn spelling<'a>(text: &'a str, field: &'a Spanned<Value>) -> std::borrow::Cow<'a, str> {
    match field.get_ref() {
        Value::Integer(number) => number.to_string().into(),
        Value::String(string) => string.trim().into(),
        _ => text[field.span()].into(),
    }
}

fn one_of<T: Copy>(
    what: &str,
    field: &Spanned<String>,
    all: &[T],
    name: fn(T) -> String,
) -> Result<T, SpanError> {
    let given = field.get_ref().trim();
    let names: Vec<_> = all.iter().copied().map(name).collect();
    let found = names.iter().position(|it| it.eq_ignore_ascii_case(given));
    let unknown = || {
        format!(
            "unknown {what} {given:?}; it is one of {}",
            names.join(", ")
        )
    };
    Ok(all[found.ok_or_else(unknown).map_err(at(field))?])
}

/// Reads each of `fields`, up to the first problem.
fn each<F, T>(
    fields: &[F],
    read: impl Fn(&F) -> Result<T, SpanError>,
) -> Result<Vec<T>, SpanError> {
    fields.iter().map(read).collect()
}

fn library(fields: &Fields) -> Result<Option<Library>, SpanError> {
    let flags = [
        &fields.dual_consumer,
        &fields.distinct_keys,
        &fields.allow_races,
    ];
    let Some(path) = &fields.library else {
        let mut stray = flags.into_iter().flatten().map(Spanned::span);
        let stray = stray.next().or(fields.keys.as_ref().map(Spanned::span));
        return stray.map_or(Ok(None), |span| {
            Err((span, "this field is only for a `library`".into()))
        });
    };
    if fields.subject.is_some() || fields.base.is_some() || fields.delete {
        return Err(at(path)(
            "a `library` takes the place of `subject`, `base` and `delete`".into(),
        ));
    }
    let [dual_consumer, distinct_keys, allow_races] =
        flags.map(|it| it.as_ref().is_some_and(|it| *it.get_ref()));
    if path.get_ref().trim().is_empty() {
        return Err(at(path)("the path of the `library` is empty".into()));
    }
    let range = |value: &Value| match value.as_str() {
        Some(text) => key_range(text),
        None => Err("write the keys as a string, such as \"1..1000000\"".into()),
    };
    let keys = (fields.keys.as_ref()).map(|it| range(it.get_ref()).map_err(at(it)));
    Ok(Some(Library {
        path: path.get_ref().into(),
        dual_consumer,
        distinct_keys,
        allow_races,
        keys: keys.transpose()?,
    }))
}

fn interpret(text: &str) -> Result<ScenarioFile, SpanError> {
    let syntax =
        |error: toml::de::Error| (error.span().unwrap_or(0..0), error.message().to_owned());
    let table: toml::Table = text.parse().map_err(syntax)?;
    let version = table.get("version").and_then(Value::as_integer);
    if let Some(newer) = version.filter(|&it| it > VERSION) {
        let cause = format!("version {newer} is newer than this depq-check reads; upgrade it");
        return Err((0..0, cause));
    }
    let fields: Fields = toml::from_str(text).map_err(syntax)?;
    let number = |field: &Spanned<Value>| whole_number(&spelling(text, field)).map_err(at(field));
    if let Some(version) = &fields.version
        && number(version)? != VERSION
    {
        return Err(at(version)(format!("the only version is {VERSION}")));
    }
    if fields.threads.get_ref().is_empty() {
        return Err(at(&fields.threads)("`threads` is empty".into()));
    }
    let mut threads = Vec::new();
    for ops in fields.threads.get_ref() {
        match &ops.get_ref()[..] {
            [] => return Err(at(ops)("a thread has no operations".into())),
            ops => threads.push(ops),
        }
    }
    let (container, threads) =
        request::read(&threads, |op| op.get_ref()).map_err(|(op, why)| at(op)(why))?;
    let engine = |name: &_| one_of("engine", name, &Engine::ALL, |engine| engine.name().into());
    let base = |name| one_of("base", name, &Base::ALL, |base| base.name().into());
    let subject = |name: &Spanned<String>| {
        let given = name.get_ref().trim().to_lowercase();
        subjects::find(&given)
            .map(|_| given)
            .map_err(|error| at(name)(error.to_string()))
    };
    let verdicts = [
        Judgement::Linearizable,
        Judgement::Violation,
        Judgement::WithinBound,
    ];
    Ok(ScenarioFile {
        scenario: Scenario::of_container(
            container,
            Script {
                initial: each(&fields.initial, |key| number(key).map(Request::Insert))?,
                threads,
            },
        ),
        subject: fields.subject.as_ref().map(subject).transpose()?,
        library: library(&fields)?,
        options: Options {
            base: fields.base.as_ref().map(base).transpose()?,
            delete: fields.delete,
            ..Options::NONE
        },
        expect: match &fields.expect {
            Some(name) => one_of("`expect`", name, &verdicts, |verdict| verdict.to_string())?,
            None => Judgement::Linearizable,
        },
        engines: match &fields.engines {
            Some(names) if names.get_ref().is_empty() => {
                return Err(at(names)("`engines` is empty".into()));
            }
            Some(names) => each(names.get_ref(), engine)?,
            None if fields.library.is_some() => vec![Engine::Shuttle],
            None => Engine::ALL.to_vec(),
        },
        preemptions: (fields.preemptions.as_ref())
            .map(|field| spelling(text, field).parse().map_err(at(field)))
            .transpose()?,
        relaxed: (fields.max_rank_error.as_ref())
            .map(|field| spelling(text, field).parse().map_err(at(field)))
            .transpose()?,
        description: fields.description.clone(),
    })
}

impl ScenarioFile {
    /// For a scenario that is yet to be found.
    pub fn found(description: &str, subject: &str, options: Options) -> Self {
        ScenarioFile {
            subject: Some(subject.to_owned()),
            options,
            ..Self::blank(description)
        }
    }

    /// Reads a file's bytes. Errors begin with `name` and the line.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() > MAX_BYTES {
            refuse!("{name}: over {MAX_BYTES} bytes, which is too large for a scenario");
        }
        let text = decode_text(name, bytes).map_err(|error| Error::new(error.to_string()))?;
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        if text.trim().is_empty() {
            refuse!("{name}: line 1: the file is empty");
        }
        interpret(&text).map_err(|(span, cause)| {
            let before = text.bytes().take(span.start);
            let line = before.filter(|&byte| byte == b'\n').count() + 1;
            Error::new(format!("{name}: line {line}: {cause}"))
        })
    }

    /// A file with no scenario in it yet, and every default.
    pub fn blank(description: &str) -> Self {
        ScenarioFile {
            scenario: Scenario::of_queue(Script {
                initial: Vec::new(),
                threads: Vec::new(),
            }),
            description: description.to_owned(),
            subject: None,
            library: None,
            options: Options::NONE,
            relaxed: None,
            expect: Judgement::Linearizable,
            engines: Engine::ALL.to_vec(),
            preemptions: None,
        }
    }

    /// The file at `path`, or if there is none the built-in scenario of that name.
    pub fn find(path: &Path) -> Result<Self, Error> {
        if path.exists() && !path.is_dir() {
            return Self::open(path);
        }
        let (given, all) = (path.to_string_lossy(), built_in());
        let hint = suggestion(&given, all.iter().map(|&(name, _)| name));
        match all.into_iter().find(|(name, _)| *name == given) {
            Some((_, file)) => Ok(file),
            None => refuse!(
                "{given}: no such file or built-in scenario{hint} (`depq-check list` names them all)"
            ),
        }
    }

    pub fn open(path: &Path) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| Error::new(format!("{}: cannot read it: {error}", path.display())))?;
        let mut file = Self::from_bytes(&path.display().to_string(), &bytes)?;
        if let Some((library, folder)) = file.library.as_mut().zip(path.parent()) {
            library.path = folder.join(&library.path);
        }
        Ok(file)
    }

    /// The same with a `library`, if one is given, in place of its subject.
    pub fn with_library(mut self, library: Option<Library>) -> Self {
        if let Some(library) = library {
            self.library = Some(library.or(&self.library.unwrap_or_default()));
            (self.subject, self.options) = (None, Options::NONE);
        }
        self
    }

    /// The subject that the file names, with its base and Delete.
    pub fn subject(&self) -> Result<Subject, Error> {
        let mut subject = match (&self.library, &self.subject) {
            (Some(library), _) => library.subject(true)?,
            (_, Some(name)) => subjects::find(name)?.subject(self.options)?,
            _ => refuse!("the scenario names no `subject`; add one, or pass --subject"),
        };
        subject.options.relaxed = self.relaxed;
        Ok(subject)
    }

    /// The text of a file that reads back as this.
    pub fn to_toml(&self) -> String {
        let switch = |name: &str, is_on: bool| is_on.then(|| format!("{name} = true"));
        let mut lines = vec![format!("description = {}", Value::from(&*self.description))];
        if let Some(name) = &self.subject {
            lines.push(format!("subject = \"{name}\""));
        }
        if let Some(library) = &self.library {
            // The file may be put anywhere.
            let path = std::path::absolute(&library.path).unwrap_or(library.path.clone());
            let path = Value::from(&*path.to_string_lossy());
            lines.push(format!("library = {path}"));
            lines.extend(switch("dual_consumer", library.dual_consumer));
            lines.extend(switch("distinct_keys", library.distinct_keys));
            lines.extend(switch("allow_races", library.allow_races));
            if let Some(keys) = &library.keys {
                lines.push(format!("keys = \"{}..{}\"", keys.start(), keys.end()));
            }
        }
        lines.extend(
            self.options
                .base
                .map(|base| format!("base = {:?}", base.name())),
        );
        lines.extend(switch("delete", self.options.delete));
        lines.extend(self.relaxed.map(|bound| match bound.0 {
            Some(count) => format!("max_rank_error = {count}"),
            None => format!("max_rank_error = \"{bound}\""),
        }));
        lines.push(self.scenario.to_string());
        lines.push(format!("expect = \"{}\"", self.expect));
        let engines: Vec<_> = self.engines.iter().map(|engine| engine.name()).collect();
        lines.push(format!("engines = {engines:?}"));
        lines.extend(self.preemptions.map(|bound| match bound.0 {
            Some(count) => format!("preemptions = {count}"),
            None => format!("preemptions = \"{bound}\""),
        }));
        lines.join("\n") + "\n"
    }
}

/// The files of `scenarios/`, by name.
pub(crate) fn built_in() -> Vec<(&'static str, ScenarioFile)> {
    static FOLDER: include_dir::Dir = include_dir::include_dir!("$CARGO_MANIFEST_DIR/scenarios");
    let mut all: Vec<_> = (FOLDER.files())
        .filter_map(|file| {
            let name = file.path().to_str()?.strip_suffix(".toml")?;
            let scenario = ScenarioFile::from_bytes(name, file.contents());
            Some((name, scenario.expect("built-in scenarios are valid")))
        })
        .collect();
    all.sort_by_cached_key(|&(name, _)| Some(name));
    all
}

impl std::str::FromStr for Bound {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("unbounded") {
            return Ok(Bound(None));
        }
        let count = whole_number(text).ok().and_then(|n| n.try_into().ok());
        count.map(|count| Bound(Some(count))).ok_or_else(|| {
            format!("preemptions are a whole number from 0 or \"unbounded\", not {text:?}")
        })
    }
}
