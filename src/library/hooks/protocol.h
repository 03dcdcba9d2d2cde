/* What the hooks say to the harness. build.rs makes the Rust side's definitions from the enums and
 * the struct here, so keep each field a word or an array of words. Libraries that are already built
 * speak this protocol: add only at the end of an enum. */

enum verb {
    /* On a real thread: a point at which it may yield. */
    PAUSE_AT_READ,
    PAUSE_AT_WRITE,
    PAUSE_SELDOM,
    /* An access that is about to be made, of `size` bytes. For the first two, and for FREE, `values[0]`
     * says whether its races are declared harmless. For an atomic load it is one more than its order. */
    READ,
    WRITE,
    VOLATILE_READ,
    VOLATILE_WRITE,
    ATOMIC,
    /* That atomic access has been made. `text` names it, and `values` are its operand, what it found
     * and what it left. `size` is one more than its memory order, or 0. If they have 128 bits, they are
     * at `address`. */
    ATOMIC_DONE,
    /* A write that has been made as a part of the access before. */
    HAS_WRITTEN,
    HINT,
    ALLOCATE,
    FREE,
    /* `size` is a set of lock_flags. The answer is whether the lock was taken. */
    LOCK,
    UNLOCK,
    /* `values[0]` is the mutex, and `size` says whether there is a timeout. The answer is whether the
     * thread was woken. */
    WAIT,
    /* `size` says whether all are woken. */
    NOTIFY,
    /* These two do not return. `text` says why. */
    CRASH,
    REFUSE,
    /* `size` is as for ATOMIC_DONE. */
    FENCE,
    /* An annotation says that the thread acquires from `address`, or releases to it. */
    ACQUIRES,
    RELEASES,
    /* The thread has been in code that is not instrumented. */
    RAN_UNSEEN,
    /* As WAIT, if the futex holds `values[0]`. The answer is a futex_end. */
    WAITS_ON_FUTEX,
    /* `size` is the most threads to wake, and the answer is how many there were. */
    WAKES_FUTEX,
    /* Rust code has panicked with the message in `text`. It does not return on one of the harness's threads. */
    PANIC,
    /* The thread reads the clock or moves it on. */
    USES_CLOCK,
};

enum futex_end { TIMED_OUT, WOKEN, HAS_CHANGED };

/* What `cc` tells instructions.h of an instruction in the library's assembly. */
enum instruction {
    LOADS,
    STORES,
    /* Both, with no lock. */
    LOADS_AND_STORES,
    /* The next four are locked, and each is followed by IS_DONE. */
    ADDS,
    EXCHANGES,
    COMPARES,
    MODIFIES,
    IS_DONE,
    FULL_FENCE,
    LOAD_FENCE,
    STORE_FENCE,
    PAUSES,
    /* The hook takes the place of these two. */
    READS_CYCLES,
    READS_CYCLES_AND_CORE,
    IS_UNKNOWN,
};

enum lock_flags { SHARED = 1, EXCLUSIVE = 2, TRY = 4, RECURSIVE = 8, AT_ONCE = 16 };

enum limits { FRAMES = 64 };

struct request {
    uintptr_t verb;
    uintptr_t pc;
    /* The return addresses of the calls under way, in a ring of FRAMES, and how many there are. */
    uintptr_t frames;
    uintptr_t depth;
    uintptr_t address;
    uintptr_t size;
    uintptr_t text;
    uintptr_t values[3];
};
