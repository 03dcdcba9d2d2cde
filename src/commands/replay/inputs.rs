//! Where histories come from: files, folders and standard input.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use itertools::Itertools;

use super::folders::{files_in, may_be_history, unpacked_name};
use super::second_reading::weigh_doubts;
use crate::check::{Checker, Limits};
use crate::commands::options::{self, RelaxedArgs};
use crate::formats::{Format, HistoryFile, Origin, Reading, Unread};
use crate::harness::checked::Checked;
use crate::history::Overlap;
use crate::history::assumption::{Assumed, Assumption};
use crate::models::BuiltInModel;

/// The most characters of an input's name that go into the name of its evidence.
const STEM_LENGTH: usize = 50;

/// How histories are read and checked.
#[derive(Default, clap::Args)]
#[group(skip)]
pub(crate) struct ReadOptions {
    /// The algorithm; `auto` is the sweep where that applies, and Wing–Gong elsewhere
    #[arg(long, default_value = "auto", value_parser = options::checker())]
    pub checker: Checker,
    /// What the histories are of [default: detected]
    #[arg(long, value_parser = options::one_of(&BuiltInModel::ALL, BuiltInModel::name))]
    pub model: Option<BuiltInModel>,
    /// How the files are written [default: detected]
    #[arg(long, value_parser = options::one_of(&Format::ALL, Format::name))]
    pub format: Option<Format>,
    /// What a register, or each keyed register, holds at the start [default: nil]
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    pub initial: Option<String>,
    #[command(flatten)]
    pub relaxed: RelaxedArgs,
    /// Settle a point on which the files can be read in two ways (repeatable)
    #[arg(long, value_name = "READING", value_delimiter = ',', value_parser = options::one_of(&Assumption::all().collect::<Vec<_>>(), Assumption::name))]
    pub assume: Vec<Assumption>,
}

impl ReadOptions {
    /// Fails if two assumptions answer one question differently.
    pub(super) fn reading(&self) -> Result<Reading<'_>, String> {
        let mut assumed = Assumed::default();
        for &new in &self.assume {
            if let Some(old) = assumed.answer(new).filter(|&old| old != new) {
                let (new, old) = (new.name(), old.name());
                return Err(format!("--assume {new} contradicts --assume {old}"));
            }
            assumed = assumed.with(new);
        }
        Ok(Reading {
            model: self.model,
            initial: self.initial.as_deref(),
            assumed,
        })
    }
}

/// Where one history comes from.
#[derive(Clone, Debug)]
pub(crate) enum Input {
    File(PathBuf),
    Stdin,
    /// A name and the contents.
    BuiltIn(&'static str, &'static [u8]),
    /// Parts of one history, and the arguments that name them.
    Merged(Vec<Input>, Vec<PathBuf>),
    /// An argument that yields no history, and why.
    Unusable(PathBuf, String),
}

impl Input {
    /// The inputs that command-line arguments name, in order. `search` finds those in a folder.
    pub fn gather(
        arguments: &[PathBuf],
        search: &dyn Fn(&Path) -> Result<Vec<PathBuf>, String>,
    ) -> Vec<Input> {
        let mut inputs = Vec::new();
        for path in arguments {
            if path.as_os_str() == "-" {
                let again = inputs.iter().any(|input| matches!(input, Input::Stdin));
                inputs.push(if again {
                    Input::Unusable(path.clone(), "-: standard input is read only once".into())
                } else {
                    Input::Stdin
                });
            } else if path.is_dir() {
                match search(path) {
                    Ok(files) => inputs.extend(files.into_iter().map(Input::File)),
                    Err(why) => inputs.push(Input::Unusable(path.clone(), why)),
                }
            } else {
                inputs.push(Input::File(path.clone()));
            }
        }
        inputs
    }

    /// All that `arguments` name, as one history. A file that is named twice counts once.
    pub fn merged(arguments: &[PathBuf], out: &Path) -> Input {
        // A part that was passed over could fake a violation, so every table counts.
        let search = |folder: &Path| files_in(folder, out, "histories", may_be_history);
        let (mut parts, mut seen) = (Input::gather(arguments, &search), HashSet::new());
        parts.retain(|part| match part {
            Input::File(path) => fs::canonicalize(path)
                .ok()
                .is_none_or(|real| seen.insert(real)),
            _ => true,
        });
        let files = parts.iter().filter_map(|part| match part {
            Input::File(path) => Some(path),
            _ => None,
        });
        if let Some(copy) = files.duplicates_by(|path| unpacked_name(path)).next() {
            let why = format!(
                "{}: it is also there packed in another way, and --merge would count its operations twice",
                copy.display()
            );
            parts = vec![Input::Unusable(copy.clone(), why)];
        }
        Input::Merged(parts, arguments.to_vec())
    }

    /// Its parts, or itself alone.
    pub(super) fn parts(&self) -> &[Input] {
        match self {
            Input::Merged(parts, _) => parts,
            _ => std::slice::from_ref(self),
        }
    }

    pub(super) fn origins(&self) -> Result<Vec<Origin<'_>>, &str> {
        let origins = self.parts().iter().map(|part| match part {
            Input::File(path) => Ok(Origin::File(path)),
            Input::Stdin => Ok(Origin::Stdin),
            Input::BuiltIn(name, bytes) => Ok(Origin::Memory(name, bytes)),
            Input::Unusable(_, why) => Err(why.as_str()),
            Input::Merged(..) => unreachable!("no part is itself merged"),
        });
        origins.collect()
    }

    /// The name as it was given.
    pub fn name(&self) -> String {
        match self {
            Input::File(path) | Input::Unusable(path, _) => path.display().to_string(),
            Input::Stdin => "-".to_owned(),
            Input::BuiltIn(name, _) => (*name).to_owned(),
            Input::Merged(_, arguments) => match &arguments[..] {
                [first, _, _, _, ..] => {
                    format!("{} + {} more", first.display(), arguments.len() - 1)
                }
                all => all.iter().map(|it| it.display()).join(" + "),
            },
        }
    }

    /// What its evidence is named after. A core's own core gets the same name.
    pub fn stem(&self) -> String {
        match self {
            Input::Stdin => return "stdin".to_owned(),
            Input::Merged(..) => return "merged".to_owned(),
            _ => {}
        }
        let name = unpacked_name(self.name().as_ref());
        let stem = name.file_stem().unwrap_or_default().to_string_lossy();
        let stem = stem.strip_suffix(".core").unwrap_or(&stem);
        stem.chars().take(STEM_LENGTH).collect()
    }

    /// Reads the history and checks it. An error begins with the input's name.
    pub fn check(&self, options: &ReadOptions, limits: &Limits) -> Result<Checked, String> {
        let (name, start, limits) = (self.name(), Instant::now(), &limits.start());
        let (origins, given) = (self.origins()?, options.reading()?);
        let (checker, format) = (options.checker, options.format);
        let read = |reading, limits: &Limits| match origins[..] {
            [origin] if !matches!(self, Input::Merged(..)) => {
                HistoryFile::read_within(origin, format, reading, limits)
            }
            _ => HistoryFile::merge(&origins, format, reading, limits),
        };
        let file = match read(given, limits) {
            Ok(file) => file,
            Err(Unread::Refused(error)) => return Err(error.to_string()),
            Err(Unread::Exhausted(limit)) => return Ok(Checked::unread(&name, checker, limit)),
        };
        let operations = file.history.operations();
        let spans = (0..operations.len()).map(|position| operations.span(position));
        let overlap = Some(Overlap::of(spans).share());
        let reading = start.elapsed();
        tracing::debug!(file = name, ?reading, "read");
        let relaxed = options.relaxed.bound;
        let checked = Checked {
            relaxed,
            ..Checked::new(&name, file)
        }
        .check(checker, limits);
        let mut checked = checked.map_err(|error| format!("{name}: {error}"))?;
        let (verdict, checking) = (checked.judgement(), start.elapsed() - reading);
        tracing::info!(file = name, %verdict, ?reading, ?checking, "checked");
        weigh_doubts(&mut checked, start.elapsed(), |other, limits| {
            let assumed = given.assumed.with(other);
            let can_reread = !origins.iter().any(|it| it.is_stream());
            can_reread.then(|| read(Reading { assumed, ..given }, limits))
        });
        Ok(Checked { overlap, ..checked })
    }
}
