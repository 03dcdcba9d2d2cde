// Included twice, so that a signature or a result that drifts from the original's shows.

use std::cell::{Cell, RefCell};
use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe, catch_unwind};
use std::ptr::null_mut;
use std::time::Duration;

use sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use sync::atomic::{self, AtomicBool, AtomicPtr};
use sync::{Arc, Condvar, LazyLock, LockResult, Mutex, MutexGuard, Once, OnceLock, RwLock};
use sync::{RwLockReadGuard, RwLockWriteGuard, TryLockError, TryLockResult, Weak};

fn shareable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug + Default>() {}

macro_rules! integers {
    ($($name:ident $integer:ty),*) => {$({
        shareable::<atomic::$name>();
        const FIVE: $integer = atomic::$name::new(5).into_inner();
        let mut word = atomic::$name::from(FIVE);
        word.store(word.load(Acquire) + 1, Release);
        assert_eq!([word.swap(7, AcqRel), word.fetch_add(3, Relaxed), word.fetch_sub(11, SeqCst)], [6, 7, 10]);
        assert_eq!([word.fetch_and(12, SeqCst), word.fetch_or(3, SeqCst)], [!0, 12]);
        assert_eq!([word.fetch_xor(5, SeqCst), word.fetch_nand(6, SeqCst)], [15, 10]);
        assert_eq!(word.fetch_min(9, SeqCst), !2);
        assert_eq!(word.fetch_max(20, SeqCst), <$integer>::min(!2, 9));
        assert_eq!(word.compare_exchange(1, 2, SeqCst, Relaxed), Err(20));
        while word.compare_exchange_weak(20, 21, AcqRel, Acquire).is_err() {}
        assert_eq!(word.fetch_update(SeqCst, SeqCst, |it| Some(it + 1)), Ok(21));
        assert_eq!(word.try_update(SeqCst, SeqCst, |_| None), Err(22));
        assert_eq!(word.update(SeqCst, SeqCst, |it| it + 1), 22);
        assert_eq!(word.compare_and_swap(23, 24, AcqRel), 23);
        *word.get_mut() += 1;
        assert_eq!(word.load(Relaxed), 25);
        unsafe { *word.as_ptr() += 1 };
        assert_eq!((word.load(Relaxed), format!("{word:?}")), (26, "26".to_owned()));
        assert_eq!(word.into_inner(), 26);
    })*};
}

#[allow(deprecated, clippy::incompatible_msrv)]
fn atomics() {
    integers!(AtomicI8 i8, AtomicI16 i16, AtomicI32 i32, AtomicI64 i64, AtomicIsize isize);
    integers!(AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64, AtomicUsize usize);
    shareable::<AtomicBool>();
    let flag = AtomicBool::new(false);
    assert!(
        !flag.fetch_or(true, SeqCst) && flag.fetch_xor(true, SeqCst) && !flag.fetch_not(SeqCst)
    );
    assert!(flag.fetch_and(true, SeqCst) && flag.fetch_nand(true, SeqCst) && !flag.into_inner());

    shareable::<AtomicPtr<*mut u8>>();
    let mut array = [0_u32; 4];
    let (start, pointer) = (array.as_mut_ptr(), AtomicPtr::new(null_mut()));
    assert_eq!(
        pointer.compare_exchange(null_mut(), start, SeqCst, SeqCst),
        Ok(null_mut())
    );
    assert_eq!(pointer.fetch_ptr_add(3, SeqCst), start);
    assert_eq!(pointer.fetch_byte_sub(4, SeqCst), start.wrapping_add(3));
    assert_eq!(pointer.fetch_ptr_sub(2, SeqCst), start.wrapping_add(2));
    assert_eq!(pointer.fetch_byte_add(1, SeqCst), start);
    let tags = [
        pointer.fetch_or(2, SeqCst),
        pointer.fetch_xor(1, SeqCst),
        pointer.fetch_and(!3, SeqCst),
    ];
    assert_eq!(tags.map(|it| it.addr() & 3), [1, 3, 2]);
    assert_eq!(format!("{pointer:p}"), format!("{start:p}"));
    atomic::fence(SeqCst);
    atomic::compiler_fence(SeqCst);
}

#[allow(clippy::incompatible_msrv)]
fn locks() {
    fn guard<G: Debug + Display + Sync>(guard: &G) -> String {
        format!("{guard}{guard:?}")
    }
    shareable::<Mutex<Cell<u8>>>();
    let mut mutex = const { Mutex::new(1) };
    let locked: LockResult<MutexGuard<'_, u8>> = mutex.lock();
    let refused: TryLockResult<MutexGuard<'_, u8>> = mutex.try_lock();
    assert!(matches!(refused, Err(TryLockError::WouldBlock)));
    assert_eq!(guard(&locked.unwrap()), "11");
    drop(refused);
    *mutex.try_lock().unwrap() += 1;
    *mutex.get_mut().unwrap() += 1;
    let panics = || {
        let _locked = mutex.lock();
        std::panic::resume_unwind(Box::new(()))
    };
    assert!(catch_unwind(panics).is_err() && mutex.is_poisoned());
    assert_eq!(*mutex.lock().unwrap_err().into_inner(), 3);
    assert!(matches!(mutex.try_lock(), Err(TryLockError::Poisoned(_))));
    mutex.clear_poison();
    assert_eq!(
        format!("{mutex:?}"),
        "Mutex { data: 3, poisoned: false, .. }"
    );
    assert_eq!(mutex.into_inner().unwrap(), 3);
    let slice: &Mutex<[u8]> = &Mutex::from([1, 2]);
    assert_eq!(slice.lock().unwrap().len(), 2);

    shareable::<RwLock<u8>>();
    let mut lock = const { RwLock::new(1) };
    let readers: [RwLockReadGuard<'_, u8>; 2] = [lock.read().unwrap(), lock.try_read().unwrap()];
    assert!(lock.try_write().is_err() && guard(&readers[1]) == "11");
    drop(readers);
    *lock.try_write().unwrap() += 1;
    let writer: RwLockWriteGuard<'_, u8> = lock.write().unwrap();
    assert!(lock.try_read().is_err() && guard(&writer) == "22");
    let reader = RwLockWriteGuard::downgrade(writer);
    assert!(lock.try_read().is_ok() && lock.try_write().is_err() && !lock.is_poisoned());
    drop(reader);
    *lock.get_mut().unwrap() += 1;
    assert_eq!(lock.into_inner().unwrap(), 3);

    shareable::<Condvar>();
    let (mutex, condvar, soon) = (
        Mutex::new(0),
        const { Condvar::new() },
        Duration::from_millis(1),
    );
    condvar.notify_one();
    condvar.notify_all();
    let locked = condvar
        .wait_while(mutex.lock().unwrap(), |it| *it != 0)
        .unwrap();
    let (locked, _) = condvar.wait_timeout(locked, soon).unwrap();
    let (locked, result) = condvar
        .wait_timeout_while(locked, soon, |it| *it == 0)
        .unwrap();
    assert!(result.timed_out() && *locked == 0);
}

fn values_made_once() {
    static LAZY: LazyLock<Vec<u8>> = LazyLock::new(|| vec![1]);
    assert_eq!((LAZY.len(), LazyLock::force(&LAZY)[0]), (1, 1));
    let mut cell = const { OnceLock::new() };
    assert_eq!(
        (cell.get(), cell.set(1), cell.set(2)),
        (None, Ok(()), Err(2))
    );
    assert_eq!((cell.get_or_init(|| 3), cell.wait()), (&1, &1));
    assert_eq!(cell.clone().into_inner(), cell.get_mut().copied());
    assert_eq!((cell.take(), cell.get()), (Some(1), None));
    let (once, mut calls) = (const { Once::new() }, 0);
    (0..2).for_each(|_| once.call_once(|| calls += 1));
    assert!(once.is_completed() && calls == 1);
}

fn shared_pointers() {
    shareable::<Arc<u8>>();
    let mut first = Arc::new(1);
    *Arc::get_mut(&mut first).unwrap() += 1;
    let (mut second, weak): (_, Weak<u8>) = (first.clone(), Arc::downgrade(&first));
    assert_eq!(
        [
            Arc::strong_count(&first),
            weak.strong_count(),
            Arc::weak_count(&first)
        ],
        [2, 2, 1]
    );
    assert!(Arc::ptr_eq(&first, &weak.upgrade().unwrap()) && Arc::get_mut(&mut first).is_none());
    let first = Arc::try_unwrap(first).unwrap_err();
    *Arc::make_mut(&mut second) += 1;
    assert!(first < second && format!("{first}{second:?}") == "23");
    let raw = Arc::into_raw(first);
    let first = unsafe {
        Arc::increment_strong_count(raw);
        Arc::decrement_strong_count(raw);
        Arc::from_raw(raw)
    };
    assert_eq!(
        (Arc::into_inner(first), Arc::unwrap_or_clone(second)),
        (Some(2), 3)
    );
    assert!(weak.upgrade().is_none() && Weak::<u8>::new().upgrade().is_none());
    assert_eq!(
        Arc::new_cyclic(|weak: &Weak<usize>| weak.strong_count()),
        Arc::default()
    );
    let (text, slice): (Arc<str>, Arc<[u8]>) = ("ab".into(), (1..3).collect());
    assert_eq!((text.len(), slice), (2, Arc::from(vec![1, 2])));
}

fn threads() {
    thread_local! {
        /// Set before it is read.
        static COUNT: Cell<u8> = panic!("never initialised");
        pub(super) static LIST: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) }
    }
    thread_local!(static PLAIN: u8 = "four".len() as u8 + u8::default());
    COUNT.set(1);
    assert_eq!([COUNT.replace(2), COUNT.take(), COUNT.get()], [1, 2, 0]);
    LIST.with_borrow_mut(|list| list.push(PLAIN.with(|it| *it)));
    assert_eq!((LIST.with_borrow(Vec::len), LIST.take()), (1, vec![4]));
    let key: &'static thread::LocalKey<u8> = &PLAIN;
    assert_eq!(key.try_with(|it| *it), Ok::<_, thread::AccessError>(4));

    hint::spin_loop();
    thread::yield_now();
    thread::sleep(hint::black_box(Duration::ZERO));
    let own: thread::Thread = thread::current();
    own.unpark();
    thread::park();
    thread::park_timeout(Duration::from_millis(1));
    assert!(own.id() == thread::current().id() && !thread::panicking());
}

fn nodes() {
    use epoch::{Atomic, CompareExchangeError, Guard, Owned, Pointer, Shared};

    let mut guard: Guard = epoch::pin();
    guard.repin();
    assert!(!guard.repin_after(epoch::is_pinned) && epoch::is_pinned());
    let (guard, link) = (&guard, const { Atomic::<u64>::null() });
    link.store(Owned::new(1).with_tag(1), Release);
    let first: Shared<'_, u64> = link.load_consume(guard);
    let CompareExchangeError { current, mut new } = (link)
        .compare_exchange(Shared::null(), Owned::from(2), SeqCst, SeqCst, guard)
        .unwrap_err();
    *new += 1;
    assert!(current == first && first.tag() == 1 && first.with_tag(0) < first);
    let second = link
        .compare_exchange(first, new, SeqCst, SeqCst, guard)
        .unwrap();
    let tags = [
        link.fetch_or(11, SeqCst, guard),
        link.fetch_xor(1, SeqCst, guard),
        link.fetch_and(0, SeqCst, guard),
    ];
    assert_eq!(tags.map(|it| it.tag()), [0, 3, 2]);
    while link
        .compare_exchange_weak(second, second, SeqCst, SeqCst, guard)
        .is_err()
    {}
    assert_eq!(
        link.fetch_update(SeqCst, SeqCst, guard, |_| None),
        Err(second)
    );
    assert_eq!(
        Shared::from(second.as_raw()).into_usize(),
        link.clone().load(SeqCst, guard).into_usize()
    );
    guard.defer(|| ());
    guard.flush();
    assert_eq!(guard.collector(), Some(epoch::default_collector()));
    let collector = epoch::Collector::new();
    assert_eq!(collector.register().pin().collector(), Some(&collector));
    unsafe {
        assert_eq!((first.deref(), second.as_ref()), (&1, Some(&3)));
        guard.defer_destroy(first);
        let last = link.swap(Owned::from(Box::new(4)), SeqCst, epoch::unprotected());
        guard.defer_unchecked(move || last.into_owned());
        assert_eq!(*link.into_owned().clone().into_box(), 4);
        assert!(Atomic::<u8>::default().try_into_owned().is_none());
        let array = Atomic::<[std::mem::MaybeUninit<u16>]>::init(3);
        assert_eq!(array.load(SeqCst, guard).deref().len(), 3);
        drop(array.into_owned());

        let raw = boxed::Box::into_raw(boxed::Box::new(String::from("a")));
        assert_eq!(boxed::Box::from_raw(raw).clone().len(), 1);
        let layout = alloc::Layout::new::<u8>();
        let grown = alloc::realloc(alloc::alloc_zeroed(layout), layout, 2);
        assert_eq!(*grown, 0);
        alloc::dealloc(grown, alloc::Layout::new::<[u8; 2]>());
    }
}

fn all_on_one_thread() {
    atomics();
    locks();
    values_made_once();
    shared_pointers();
    threads();
    nodes();
}

#[test]
fn they_behave_alike_outside_the_harness() {
    all_on_one_thread();

    let mut plain = 1;
    let word = unsafe { atomic::AtomicU32::from_ptr(&raw mut plain) };
    let (ready, changed) = (Mutex::new(false), Condvar::new());
    thread::scope(|scope| {
        scope.spawn(|| {
            word.fetch_add(1, Relaxed);
            *ready.lock().unwrap() = true;
            changed.notify_all();
        });
        drop(changed.wait_while(ready.lock().unwrap(), |ready| !*ready));
    });
    assert_eq!(thread::spawn(move || plain).join().unwrap(), 2);
}
