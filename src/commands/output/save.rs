//! Writes evidence and reports. Every write is atomic, and every error is a finished message.
//! A path that is returned is as the user is shown it.

use std::path::Path;
use std::{fs, io};

use crate::commands::Context;
use crate::formats::{HistoryFile, write_atomically};
use crate::harness::checked::Checked;
use crate::report::Evidence;

pub(crate) fn complaint(path: &Path) -> impl Fn(io::Error) -> String {
    move |error| format!("cannot write {}: {error}", path.display())
}

pub(crate) fn text(path: &Path, text: &str) -> Result<(), String> {
    write_atomically(path, &|out| out.write_all(text.as_bytes())).map_err(complaint(path))
}

/// Writes the page, if one was asked for.
pub(crate) fn page(evidence: &Evidence<'_>, cx: &Context) {
    if let Some(path) = &cx.html {
        cx.console.saved(text(path, &evidence.html()));
    }
}

pub(crate) fn history(path: &Path, file: &HistoryFile) -> Result<String, String> {
    file.save(path).map_err(complaint(path))?;
    Ok(path.display().to_string())
}

/// Saves `file` in `out` as `stem.jsonl`, or under a numbered name if that holds something else.
pub(crate) fn evidence(out: &Path, stem: &str, file: &HistoryFile) -> Result<String, String> {
    beside_others(out, stem, "jsonl", &|path| file.save(path))
}

/// As [`evidence`], for the part of a violation that fails by itself, if there is one.
pub(crate) fn core(out: &Path, stem: &str, checked: &Checked) -> Option<Result<String, String>> {
    Some(evidence(out, &format!("{stem}.core"), &checked.core()?))
}

/// As [`evidence`], for a round of stress and then, if that worked, for its core.
pub(crate) fn round(stem: &str, round: &Checked, cx: &Context) -> Vec<String> {
    // A queue can fail as it is built, and a history with no operations cannot be read back.
    let file = Some(&round.file).filter(|_| round.operations() > 0);
    let history = file.and_then(|file| cx.console.saved(evidence(&cx.out, stem, file)));
    let core = (history.as_ref()).and_then(|_| cx.console.saved(core(&cx.out, stem, round)?));
    history.into_iter().chain(core).collect()
}

/// As [`evidence`], for the text of a scenario file.
pub(crate) fn scenario(out: &Path, stem: &str, text: &str) -> Result<String, String> {
    beside_others(out, stem, "toml", &|path| fs::write(path, text))
}

fn beside_others(
    out: &Path,
    stem: &str,
    extension: &str,
    write: &dyn Fn(&Path) -> io::Result<()>,
) -> Result<String, String> {
    let place = || {
        fs::create_dir_all(out)?;
        let scratch = tempfile::tempdir_in(out)?;
        let draft = scratch.path().join("draft");
        write(&draft)?;
        let mut draft = tempfile::TempPath::try_from_path(draft)?;
        let mut path = out.join(format!("{stem}.{extension}"));
        for number in 2_u64.. {
            match draft.persist_noclobber(&path) {
                Ok(()) => break,
                Err(taken) if taken.error.kind() == io::ErrorKind::AlreadyExists => {
                    draft = taken.path
                }
                Err(failed) => return Err(failed.error),
            }
            let same_size = fs::metadata(&path)?.len() == fs::metadata(&draft)?.len();
            if same_size && fs::read(&path).ok() == Some(fs::read(&draft)?) {
                break;
            }
            path = out.join(format!("{stem}-{number}.{extension}"));
        }
        Ok(path.display().to_string())
    };
    place().map_err(|error: io::Error| {
        format!("cannot write the evidence into {}: {error}", out.display())
    })
}
