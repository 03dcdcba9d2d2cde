//! Writes history files, whole or not at all.

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::{fmt, fs};

use serde_json::json;

use super::file::HistoryFile;
use super::header::{FORMAT, VERSION};
use crate::history::assumption::Assumption;
use crate::models::container::{Answer, Op};

/// Fills a scratch file beside `path` and renames it, so that `path` is never half-written.
pub(crate) fn write_atomically(
    path: &Path,
    fill: &dyn Fn(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|found| !found.is_file()) {
        // A device or a pipe is written to, and never replaced.
        let mut out = BufWriter::new(fs::OpenOptions::new().write(true).open(path)?);
        return fill(&mut out).and_then(|()| out.flush());
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    fs::create_dir_all(folder)?;
    // Unlike a temporary file's, a new file's permissions follow the umask.
    let mut scratch =
        tempfile::Builder::new().make_in(folder, |name| fs::File::create_new(name))?;
    let mut out = BufWriter::new(scratch.as_file_mut());
    fill(&mut out)?;
    let file = out.into_inner()?;
    if let Some(existing) = existing {
        file.set_permissions(existing.permissions())?;
    }
    file.sync_all()?;
    scratch.persist(&path).map_err(|failed| failed.error)?;
    Ok(())
}

/// A key or a time in JSON. An integer needs no text of its own.
enum Spelt {
    Plain(i64),
    Other(String),
}

impl fmt::Display for Spelt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Spelt::Plain(integer) => integer.fmt(f),
            Spelt::Other(json) => f.write_str(json),
        }
    }
}

impl HistoryFile {
    /// Writes the history of a queue, a stack or a set as JSON Lines, atomically. Other models have no such format.
    pub fn save(&self, path: &Path) -> io::Result<()> {
        let refusal =
            || io::Error::other("only a history of a queue, a stack or a set can be saved");
        let queue = self.history.container().ok_or_else(refusal)?;
        let (history, terms) = (queue.history, queue.container.terms());
        let order = queue.names.and_then(|names| match names.order {
            Assumption::TextKeys => Some("strings"),
            Assumption::NaturalKeys => Some("natural"),
            _ => None,
        });
        let key =
            |key: i64| (queue.names).map_or(Spelt::Plain(key), |it| Spelt::Other(it.json(key)));
        let time = |time: i64| match self.times.is_plain() {
            true => Spelt::Plain(time),
            false => Spelt::Other(self.times.json(time)),
        };
        let (header, count) = (&self.header, history.operations().len());
        write_atomically(path, &|out| {
            write!(
                out,
                r#"{{"format":"{FORMAT}","version":{VERSION},"operations":{count}"#
            )?;
            let optional = [
                ("expect", json!(header.expect)),
                ("subject", json!(header.subject)),
                ("seed", json!(header.seed)),
                ("keys", json!(order)),
                ("drained", json!(header.drained.then_some(true))),
                ("schedule", json!(header.schedule)),
            ];
            for (name, value) in optional.iter().filter(|(_, value)| !value.is_null()) {
                write!(out, r#","{name}":{value}"#)?;
            }
            writeln!(out, "}}")?;
            for op in history.operations() {
                match self.places.thread_names.get(op.thread as usize) {
                    Some(name) if !name.parse().is_ok_and(|n: u32| n.to_string() == *name) => {
                        write!(out, r#"{{"thread":{}"#, json!(name))?;
                    }
                    Some(number) => write!(out, r#"{{"thread":{number}"#)?,
                    None => write!(out, r#"{{"thread":{}"#, op.thread)?,
                }
                write!(out, r#","op":"{}""#, terms.name(op.action))?;
                match op.action {
                    Op::Insert(it) | Op::Keyed(_, it, None) => {
                        write!(out, r#","key":{}"#, key(it))?
                    }
                    Op::Keyed(_, it, Some(reply)) => match terms.order {
                        Some(_) => write!(out, r#","key":{},"result":"full""#, key(it))?,
                        None => write!(out, r#","key":{},"result":{reply}"#, key(it))?,
                    },
                    Op::Extract(_, answer) | Op::Peek(_, answer) => match answer {
                        Answer::Key(it) => write!(out, r#","result":{}"#, key(it))?,
                        Answer::Empty => write!(out, r#","result":null"#)?,
                        Answer::Unknown => {}
                    },
                }
                write!(out, r#","call":{}"#, time(op.call))?;
                match op.ret {
                    Some(ret) => writeln!(out, r#","return":{}}}"#, time(ret))?,
                    None => writeln!(out, "}}")?,
                }
            }
            Ok(())
        })
    }
}
