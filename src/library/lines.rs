//! From an address in a library's code to a line of its source.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use addr2line::Loader;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::engine::{Line, Place};

pub(super) struct Lines {
    path: PathBuf,
    /// Where the library is loaded.
    pub base: usize,
    /// The answer for each address so far. A place is told from others by its own address.
    known: Mutex<FxHashMap<usize, Option<&'static Line>>>,
}

static UNKNOWN: Line = Line {
    file: "the library",
    line: 0,
    dependency: None,
};

/// A step inside `std::mutex` or the like is shown at the user's call. Any other header may be the queue.
fn is_standard(file: &str) -> bool {
    let folders = [
        "/include/c++/",
        "/bits/",
        "/lib/gcc/",
        "/lib/clang/",
        "/lib/rustlib/src/",
    ];
    folders.iter().any(|it| file.contains(it))
        || ["/rustc/", "/rust/deps/"]
            .iter()
            .any(|it| file.starts_with(it))
}

/// A file in Cargo's copy of a registry goes by its crate, as `milkpq-0.1.0/src/lib.rs`.
fn in_a_registry(file: &str) -> Option<&str> {
    Some(file.split_once("/registry/src/")?.1.split_once('/')?.1)
}

fn named(path: &str, line: u32) -> Line {
    let here = std::env::current_dir().unwrap_or_default();
    let nearby = Path::new(path)
        .strip_prefix(here)
        .ok()
        .and_then(Path::to_str);
    let file: &str = in_a_registry(path)
        .or(nearby)
        .unwrap_or(path)
        .to_owned()
        .leak();
    // Every crate has a lib.rs, so a dependency's needs the crate's name.
    let is_version = |it: &&str| it.starts_with(|it: char| it.is_ascii_digit()) && it.contains('.');
    let folder = in_a_registry(path).and_then(|it| it.split('/').next());
    let name = folder.map(|it| it.split('-').take_while(|it| !is_version(it)).join("-"));
    Line {
        file,
        line,
        dependency: name.map(|it| &*it.leak()),
    }
}

impl Lines {
    pub fn new(path: &Path, base: usize) -> Self {
        Lines {
            path: path.to_owned(),
            base,
            known: Mutex::default(),
        }
    }

    /// The first of `addresses` that is in the user's source. Each follows a call.
    pub fn place(&self, mut addresses: impl Iterator<Item = usize>) -> Place {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let line = |address: usize| {
            *known
                .entry(address)
                .or_insert_with(|| self.look_up(address.checked_sub(self.base + 1)?))
        };
        Place::Foreign(addresses.find_map(line).unwrap_or(&UNKNOWN))
    }

    fn look_up(&self, offset: usize) -> Option<&'static Line> {
        // A thread explores one library, and a loader cannot be shared.
        thread_local!(static LOADER: OnceCell<Option<Loader>> = const { OnceCell::new() });
        LOADER.with(|loader| {
            let loader = loader
                .get_or_init(|| Loader::new(&self.path).ok())
                .as_ref()?;
            let mut inlined = loader.find_frames(offset as u64).ok()?;
            let mut locations = std::iter::from_fn(|| Some(inlined.next().ok()??.location));
            let (file, line) = locations.find_map(|at| {
                let (file, line) = at.and_then(|at| at.file.zip(at.line))?;
                (!is_standard(file)).then_some((file, line))
            })?;
            Some(&*Box::leak(Box::new(named(file, line))))
        })
    }
}
