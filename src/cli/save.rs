//! Writes evidence and pages. Every write is atomic, and every error is a finished message.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::history::{HistoryFile, write_atomically};
use crate::report::evidence::Evidence;

fn complaint(path: &Path) -> impl Fn(io::Error) -> String {
    move |error| format!("cannot write {}: {error}", path.display())
}

pub(super) fn history(path: &Path, file: &HistoryFile) -> Result<(), String> {
    file.save(path).map_err(complaint(path))
}

pub(super) fn page(path: &Path, evidence: &Evidence<'_>) -> Result<(), String> {
    write_atomically(path, |out| out.write_all(evidence.html().as_bytes())).map_err(complaint(path))
}

/// Saves `file` in `out` as `stem.jsonl`, or under a numbered name if that holds something else.
pub(super) fn evidence(out: &Path, stem: &str, file: &HistoryFile) -> Result<PathBuf, String> {
    beside_others(out, stem, "jsonl", |path| file.save(path))
}

/// As [`evidence`], for the text of a scenario file.
pub(super) fn scenario(out: &Path, stem: &str, text: &str) -> Result<PathBuf, String> {
    beside_others(out, stem, "toml", |path| fs::write(path, text))
}

fn beside_others(
    out: &Path,
    stem: &str,
    extension: &str,
    write: impl FnOnce(&Path) -> io::Result<()>,
) -> Result<PathBuf, String> {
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
        Ok(path)
    };
    place().map_err(|error: io::Error| {
        format!("cannot write the evidence into {}: {error}", out.display())
    })
}
