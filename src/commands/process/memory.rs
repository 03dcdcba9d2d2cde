//! Keeps the command within the memory that the system allows it.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::fs;
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

use crate::commands::Status;

/// The exit code of a supervised child that was refused memory.
pub(crate) const CHILD_RAN_OUT: i32 = 173;

// Both are Relaxed, since they are set before any other thread starts.
static IS_JSON: AtomicBool = AtomicBool::new(false);
static IS_CHILD: AtomicBool = AtomicBool::new(false);

/// The exit code if memory is refused now. It is Relaxed, since it publishes nothing.
static EXIT_CODE: AtomicU8 = AtomicU8::new(3);

/// The default of `--max-memory`. A check counts an estimate of its tables, so half of what the
/// system allows is left for the program, its stacks and the allocator's slack.
pub(crate) static DEFAULT: LazyLock<u64> = LazyLock::new(|| {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let cgroup = cgroup_limit(&groups, Path::new("/sys/fs/cgroup"));
    let limits = ulimits().into_iter().chain([cgroup]).flatten();
    limits.map(|it| it >> 21 << 20).fold(4 << 30, u64::min)
});

/// `ulimit -v` and `ulimit -d`, in bytes.
fn ulimits() -> [Option<u64>; 2] {
    #[cfg(not(unix))]
    return [None; 2];
    #[cfg(unix)]
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit {
            rlim_cur: libc::RLIM_INFINITY,
            rlim_max: libc::RLIM_INFINITY,
        };
        // SAFETY: it writes only to `limit`.
        unsafe { libc::getrlimit(resource, &mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as _)
    })
}

/// The least limit of the `groups`, as `/proc/self/cgroup` lists them, and of those above them. In
/// a container only the topmost may be visible under `mount`.
fn cgroup_limit(groups: &str, mount: &Path) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let file = match controllers {
            "" => "memory.max",
            _ if controllers.split(',').any(|it| it == "memory") => "memory.limit_in_bytes",
            _ => return None,
        };
        let read = |group| fs::read_to_string(mount.join(controllers).join(group).join(file)).ok();
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|it| read(it)?.trim().parse().ok()).min()
    };
    groups.lines().filter_map(limit).min()
}

/// Call this before any other thread starts.
pub(crate) fn prepare(is_json: bool, is_child: bool) {
    IS_JSON.store(is_json, Relaxed);
    IS_CHILD.store(is_child, Relaxed);
    // glibc reserves 64 MiB of addresses for each thread's arena. They get an eighth in all.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if let [Some(addresses), _] = ulimits() {
        // SAFETY: it only sets a number, and no other thread is allocating.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, (addresses >> 29).clamp(1, 1024) as _) };
    }
}

/// Notes how one input has ended, so that a later refusal of memory does not hide that.
pub(crate) fn note(status: Status) {
    match status {
        Status::Error => EXIT_CODE.store(2, Relaxed),
        Status::Failed => _ = EXIT_CODE.compare_exchange(3, 1, Relaxed, Relaxed),
        Status::Passed | Status::Undecided => {}
    }
}

/// Ends the process as undecided, or as the worst that was noted, without allocating.
#[cold]
pub(crate) fn ran_out() -> ! {
    // SAFETY: it reads only `text`.
    let write = |to, text: &str| unsafe { libc::write(to, text.as_ptr().cast(), text.len() as _) };
    let is_child = IS_CHILD.load(Relaxed);
    if !is_child {
        write(2, "undecided: the system refused more memory\n");
        if IS_JSON.load(Relaxed) {
            let row =
                "{\"message\":\"the system refused more memory\",\"verdict\":\"undecided\"}\n";
            write(1, row);
        }
    }
    let code = EXIT_CODE.load(Relaxed).into();
    // SAFETY: it runs no more of the program.
    unsafe { libc::_exit(if is_child { CHILD_RAN_OUT } else { code }) }
}

/// The system's allocator, with "undecided" in place of an abort when it refuses.
pub struct Allocator;

#[inline]
fn granted(block: *mut u8, size: usize) -> *mut u8 {
    /// The tables of a long history are read at random, and huge pages save a sixth of a check's time.
    const WORTH_HUGE_PAGES: usize = 4 << 20;
    if block.is_null() {
        ran_out()
    } else if size >= WORTH_HUGE_PAGES {
        #[cfg(target_os = "linux")]
        // SAFETY: the advice changes no contents. It may fail, as it does where pages are larger.
        unsafe {
            let offset = block.addr() % 4096;
            libc::madvise(
                block.wrapping_sub(offset).cast(),
                offset + size,
                libc::MADV_HUGEPAGE,
            );
        }
    }
    block
}

// SAFETY: each call goes to `System` as it came, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        granted(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

#[test]
fn the_tightest_cgroup_above_the_process_counts() {
    let mount = tempfile::tempdir().unwrap();
    for (file, limit) in [
        ("a/memory.max", "700\n"),
        ("a/b/memory.max", "max\n"),
        ("memory/memory.limit_in_bytes", "900\n"),
        ("memory/a/memory.limit_in_bytes", "500\n"),
    ] {
        let path = mount.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, limit).unwrap();
    }
    for (groups, limit) in [
        ("0::/a/b\n", Some(700)),
        ("4:memory:/a\n0::/a/b\n", Some(500)),
        ("4:memory:/outside/the/container\n", Some(900)),
        ("1:cpu:/a\n0::/\n", None),
    ] {
        assert_eq!(cgroup_limit(groups, mount.path()), limit, "{groups}");
    }
}
