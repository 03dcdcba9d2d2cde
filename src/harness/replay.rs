//! Checks saved histories.

use std::path::{Path, PathBuf};

use crate::check::{Checker, Limits, Outcome, check_any};
use crate::history::{Format, HistoryFile, ModelName};

/// The endings of the files in a folder that are taken for histories.
const HISTORIES: [&str; 6] = ["jsonl", "ndjson", "json", "edn", "log", "txt"];

/// How to read and check a file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Replay {
    pub checker: Checker,
    pub format: Option<Format>,
    pub model: Option<ModelName>,
}

impl Replay {
    /// Reads and checks `path`, or standard input for `-`. An error names the file.
    pub fn file(self, path: &Path, limits: &Limits) -> Result<(HistoryFile, Outcome), String> {
        let file = if path == Path::new("-") {
            HistoryFile::read(
                "standard input",
                std::io::stdin().lock(),
                self.format,
                self.model,
            )
        } else {
            HistoryFile::open_as(path, self.format, self.model)
        };
        let file = file.map_err(|error| error.to_string())?;
        let start = std::time::Instant::now();
        let outcome = check_any(&file.history, self.checker, limits);
        let outcome = outcome.map_err(|error| format!("{}: {error}", path.display()))?;
        tracing::info!(file = %path.display(), verdict = %outcome.verdict(), time = ?start.elapsed(), "checked");
        Ok((file, outcome))
    }
}

/// The histories in and below a folder.
pub(crate) fn histories_in(folder: &Path) -> Result<Vec<PathBuf>, String> {
    files_in(folder, &HISTORIES)
}

/// The files with one of `endings` in and below a folder, by name. None at all is an error.
pub(crate) fn files_in(folder: &Path, endings: &[&str]) -> Result<Vec<PathBuf>, String> {
    let visible = |entry: &walkdir::DirEntry| {
        entry.depth() == 0 || !entry.file_name().to_string_lossy().starts_with('.')
    };
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(folder)
        .follow_links(true)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(visible)
    {
        let path = entry
            .map_err(|error| format!("{}: cannot read it: {error}", folder.display()))?
            .into_path();
        let ending = path.extension().unwrap_or_default();
        if path.is_file()
            && endings
                .iter()
                .any(|known| ending.eq_ignore_ascii_case(known))
        {
            files.push(path);
        }
    }
    if files.is_empty() {
        return Err(format!(
            "{}: the folder is empty of .{} files",
            folder.display(),
            endings.join(", .")
        ));
    }
    Ok(files)
}
