//! Finds the histories in a folder, and passes over what lies beside them.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::{fs, io};

use walkdir::{DirEntry, WalkDir};

use crate::formats::is_foreign_table;

/// What is known to lie beside histories. Any other file in a folder is read, so that a history
/// with an unusual name is never passed over.
const OTHER_EXTENSIONS: &[&str] = &[
    "html", "lock", "md", "pdf", "png", "py", "rs", "rst", "sh", "svg", "toml", "xml", "yaml",
    "yml",
];
const OTHER_NAMES: &[&str] = &["readme", "license", "licence", "copying", "notice"];

/// These are passed over if they plainly hold something else.
const TABLE_EXTENSIONS: &[&str] = &["csv", "tsv"];

/// A folder with one of these, beside its history, is one run in Jepsen's store.
const SIGNS_OF_A_RUN: &[&str] = &["results.edn", "test.jepsen", "test.fressian", "jepsen.log"];
/// In a run, a file with one of these extensions is read too, unless Jepsen gave it its name.
const DATA_EXTENSIONS: &[&str] = &["csv", "edn", "json", "jsonl", "ndjson", "tsv"];
const STEMS_OF_A_RUN: &[&str] = &["history", "results", "test"];
/// The files of a run that can hold its history, the best first. The last is named, not read.
const HISTORIES_OF_A_RUN: &[&str] = &[
    "history.edn",
    "history.json",
    "history.txt",
    "jepsen.log",
    "test.jepsen",
];
const PACKED: &[&str] = &["gz", "zst"];

pub(super) fn unpacked_name(path: &Path) -> PathBuf {
    match among(path.extension(), PACKED) {
        true => path.with_extension(""),
        false => path.to_owned(),
    }
}

fn among(part: Option<&OsStr>, names: &[&str]) -> bool {
    part.is_some_and(|part| names.iter().any(|name| part.eq_ignore_ascii_case(name)))
}

/// Whether a file's name allows it to be a history.
pub(crate) fn may_be_history(path: &Path) -> bool {
    let path = unpacked_name(path);
    !among(path.extension(), OTHER_EXTENSIONS)
        && !among(path.file_stem(), OTHER_NAMES)
        && !among(path.file_name(), &["results.edn"])
}

/// The history of the run of Jepsen that `folder` holds, if it holds one. What else Jepsen writes
/// there repeats that history, or is a result, a plot or a node's log.
fn history_of_run(folder: &Path) -> Option<PathBuf> {
    let find = |name: &&str| {
        let packed = PACKED.iter().map(|extension| format!("{name}.{extension}"));
        let names = std::iter::once(name.to_string()).chain(packed);
        names
            .map(|name| folder.join(name))
            .find(|path| path.is_file())
    };
    let sign = SIGNS_OF_A_RUN.iter().find_map(find)?;
    let history = HISTORIES_OF_A_RUN.iter().find_map(find)?;
    // A log alone may have been copied anywhere.
    (sign != history || unpacked_name(&sign).ends_with("test.jepsen")).then_some(history)
}

/// Whether a file in the folder of a run may be a history that someone has put there.
fn is_added_to_run(path: &Path) -> bool {
    let path = unpacked_name(path);
    let is_jepsens =
        among(path.file_stem(), STEMS_OF_A_RUN) && among(path.extension(), &["edn", "json"]);
    among(path.extension(), DATA_EXTENSIONS) && !is_jepsens
}

/// The histories under `folder`, as [`files_in`] finds them.
pub(crate) fn histories_in(folder: &Path, out: &Path) -> Result<Vec<PathBuf>, String> {
    let is_history = |path: &Path| {
        may_be_history(path)
            && !(among(unpacked_name(path).extension(), TABLE_EXTENSIONS) && is_foreign_table(path))
    };
    walk(folder, out, "histories", is_history, history_of_run)
}

/// The `wanted` files under `folder` in order of name, without hidden ones and those under `out`.
///
/// Finding none is an error, which calls them `what`.
pub(crate) fn files_in(
    folder: &Path,
    out: &Path,
    what: &str,
    wanted: fn(&Path) -> bool,
) -> Result<Vec<PathBuf>, String> {
    walk(folder, out, what, wanted, |_| None)
}

/// `stands_for` may give one file in place of a run that a folder holds.
fn walk(
    folder: &Path,
    out: &Path,
    what: &str,
    wanted: fn(&Path) -> bool,
    stands_for: fn(&Path) -> Option<PathBuf>,
) -> Result<Vec<PathBuf>, String> {
    let out = fs::canonicalize(out).ok();
    let passed_over = |entry: &DirEntry| {
        let is_out = || out.is_some() && fs::canonicalize(entry.path()).ok() == out;
        entry.file_name().as_encoded_bytes().starts_with(b".")
            || entry.file_type().is_dir() && is_out()
    };
    let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name();
    let mut walk =
        (walk.into_iter()).filter_entry(|entry| entry.depth() == 0 || !passed_over(entry));
    let (mut files, mut runs) = (Vec::new(), Vec::new());
    // The depth of the folder of the run that we are in, and whether a link led there.
    let (mut run, mut is_link) = (None, false);
    while let Some(entry) = walk.next() {
        let (depth, path) = match &entry {
            Ok(entry) => (entry.depth(), Some(entry.path())),
            Err(error) => (error.depth(), error.path()),
        };
        let is_added = path.is_some_and(is_added_to_run);
        let is_latest = among(path.and_then(Path::file_name), &["latest", "current"]);
        run = run.filter(|&run| run < depth);
        match entry {
            Ok(entry) if run.is_some() && entry.file_type().is_dir() => walk.skip_current_dir(),
            Err(_) if run.is_some() && !is_added => {}
            Ok(entry) if entry.file_type().is_dir() => {
                if let Some(file) = stands_for(entry.path()) {
                    is_link = entry.path_is_symlink();
                    runs.push((is_link, files.len()));
                    files.push(Some(file));
                    run = Some(depth);
                }
            }
            Ok(entry)
                if entry.file_type().is_file()
                    && (run.is_none() || is_added)
                    && wanted(entry.path()) =>
            {
                runs.extend(run.map(|_| (is_link, files.len())));
                files.push(Some(entry.into_path()));
            }
            Ok(entry) => tracing::info!(file = %entry.path().display(), "skipped"),
            // Jepsen's links to its latest run are left dangling when a store is copied.
            Err(_) if depth > 0 && is_latest => {}
            // Reading it fails in its turn, and the other files are still tried.
            Err(error) if depth > 0 && error.path().is_some() => {
                files.push(error.path().map(Path::to_owned));
            }
            Err(error) => {
                let cause = error
                    .io_error()
                    .map_or(error.to_string(), io::Error::to_string);
                return Err(format!("{}: cannot read it: {cause}", folder.display()));
            }
        }
    }
    // Those links would have a run checked twice. It goes by its own name.
    runs.sort_unstable();
    let mut seen = HashSet::new();
    for (_, at) in runs {
        files[at].take_if(|file| fs::canonicalize(file).is_ok_and(|real| !seen.insert(real)));
    }
    if files.is_empty() {
        return Err(format!("{}: there are no {what} in it", folder.display()));
    }
    Ok(files.into_iter().flatten().collect())
}
