//! The initial values of statics, of which each execution gets a copy of its own.

use std::alloc::{self, Layout};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The values that may be addresses.
pub(in crate::engine) const ADDRESSES: std::ops::Range<u64> = 1 << 16..1 << 48;

/// Whether `address` lies in the program's static data.
#[cfg(unix)]
pub(super) fn is_static(address: usize) -> bool {
    use std::sync::LazyLock;

    fn start_of_image(address: usize) -> Option<usize> {
        let mut info = std::mem::MaybeUninit::<libc::Dl_info>::uninit();
        // SAFETY: `dladdr` only compares the address, and has filled `info` in if it succeeds.
        unsafe {
            let found = libc::dladdr(std::ptr::without_provenance(address), info.as_mut_ptr());
            (found != 0).then(|| info.assume_init().dli_fbase.addr())
        }
    }
    static OURS: LazyLock<Option<usize>> =
        LazyLock::new(|| start_of_image((&raw const OURS).addr()));
    // The loader takes a lock, so it is asked only about addresses that are near enough.
    OURS.is_some_and(|start| {
        address.wrapping_sub(start) < u32::MAX as usize && start_of_image(address) == Some(start)
    })
}

#[cfg(unix)]
fn is_mapped(address: usize) -> bool {
    // SAFETY: an asynchronous `msync` changes nothing, and fails for a page that is not mapped.
    unsafe {
        let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
        let start = std::ptr::without_provenance_mut(address - address % page);
        libc::msync(start, page, libc::MS_ASYNC) == 0
    }
}

#[cfg(not(unix))]
fn is_mapped(_address: usize) -> bool {
    true
}

#[cfg(not(unix))]
pub(super) fn is_static(_address: usize) -> bool {
    false
}

/// A copy of a value's bytes. The value in it is never dropped, as that of a static is not.
pub(super) struct Bytes {
    start: *mut u8,
    layout: Layout,
    kept: bool,
}

// SAFETY: it owns its allocation, and runs no code of the value's type.
unsafe impl Send for Bytes {}

impl Bytes {
    /// # Safety
    /// `source` is readable for `layout`, and nothing writes it meanwhile.
    pub unsafe fn of(source: *const u8, layout: Layout) -> Self {
        // Whole words and at least one, for `holds_heap_pointer` and for the allocator.
        let whole = Layout::from_size_align(layout.size().max(1), layout.align().max(WORD));
        let whole = whole.expect("a value in memory is not that large");
        let whole = whole.pad_to_align();
        // SAFETY: the size is not zero, and the new block has room for the source.
        unsafe {
            let start = alloc::alloc_zeroed(whole);
            if start.is_null() {
                alloc::handle_alloc_error(whole);
            }
            start.copy_from_nonoverlapping(source, layout.size());
            Bytes {
                start,
                layout: whole,
                kept: false,
            }
        }
    }

    /// Leaves the bytes allocated for good.
    pub fn keep(&mut self) {
        self.kept = true;
    }

    pub fn start(&self) -> *mut u8 {
        self.start
    }

    /// Whether any word is a valid address outside static data, as a conservative garbage
    /// collector would ask.
    pub fn holds_heap_pointer(&self) -> bool {
        // The compiler must not know which bytes are padding.
        let words = std::hint::black_box(self.start).cast::<usize>();
        (0..self.layout.size() / WORD).any(|index| {
            // SAFETY: the block is aligned, and this word is in it. Any bits will do.
            let word = unsafe { words.add(index).read_volatile() };
            ADDRESSES.contains(&(word as u64)) && is_mapped(word) && !is_static(word)
        })
    }
}

const WORD: usize = size_of::<usize>();

impl Clone for Bytes {
    fn clone(&self) -> Self {
        // SAFETY: the block is ours.
        unsafe { Bytes::of(self.start, self.layout) }
    }
}

impl Drop for Bytes {
    fn drop(&mut self) {
        if !self.kept {
            // SAFETY: `of` allocated it with this layout.
            unsafe { alloc::dealloc(self.start, self.layout) };
        }
    }
}

/// What each static held when it was first used, by its number.
pub(super) fn initial_values() -> MutexGuard<'static, Vec<Bytes>> {
    static VALUES: Mutex<Vec<Bytes>> = Mutex::new(Vec::new());
    VALUES.lock().unwrap_or_else(PoisonError::into_inner)
}
