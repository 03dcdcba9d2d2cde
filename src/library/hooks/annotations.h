/* ThreadSanitizer's annotations, which a library switches on when it sees -fsanitize=thread. They are
 * weak, since some libraries bring their own. */

#define ANNOTATION __attribute__((weak))

static struct harmless {
    uintptr_t start, size;
    const struct harmless *next;
} *harmless;

static void note_harmless(const void *start, size_t size) {
    struct harmless *own = allocates() ? bump(own_arena(), sizeof *own, 0) : NULL;
    if (own) {
        *own = (struct harmless){(uintptr_t)start, size, harmless};
        harmless = own;
    }
}

/* Under an engine: says that a plain access is about to be made. */
static inline void tell_plain(enum verb verb, uintptr_t pc, const volatile void *address, size_t size) {
    bool is_harmless = self()->ignoring > 0;
    for (const struct harmless *it = harmless; it && !is_harmless; it = it->next) {
        is_harmless = (uintptr_t)address - it->start < it->size;
    }
    ask((struct request){.verb = verb, .pc = pc, .address = (uintptr_t)address, .size = size, .values = {is_harmless}});
}

static void order(enum verb verb, uintptr_t pc, void *address) {
    if (exploring()) {
        tell(verb, pc, address, 0);
    }
}

static void ignore(int change) {
    if (exploring()) {
        self()->ignoring += change;
    }
}

/* The older ones take a file and a line first. */
#define AT_A_LINE __attribute__((unused)) const char *file, __attribute__((unused)) int line

#define ORDERING(name, verb)                                                                       \
    ANNOTATION void name(AT_A_LINE, void *address) { order(verb, CALLER, address); }

ORDERING(AnnotateHappensBefore, RELEASES) ORDERING(AnnotateHappensAfter, ACQUIRES)
ORDERING(WTFAnnotateHappensBefore, RELEASES) ORDERING(WTFAnnotateHappensAfter, ACQUIRES)
ORDERING(AnnotateRWLockReleased, RELEASES) ORDERING(AnnotateRWLockAcquired, ACQUIRES)
ORDERING(AnnotateCondVarSignal, RELEASES) ORDERING(AnnotateCondVarSignalAll, RELEASES)
ORDERING(AnnotateCondVarWait, ACQUIRES) ORDERING(AnnotatePCQPut, RELEASES) ORDERING(AnnotatePCQGet, ACQUIRES)

ANNOTATION void __tsan_release(void *address) { order(RELEASES, CALLER, address); }
ANNOTATION void __tsan_acquire(void *address) { order(ACQUIRES, CALLER, address); }

ANNOTATION void __tsan_mutex_post_lock(void *mutex, unsigned flags) {
    enum { TRY_LOCK_FAILED = 1 << 5 };
    ignore(-1);
    if (!(flags & TRY_LOCK_FAILED)) {
        order(ACQUIRES, CALLER, mutex);
    }
}

ANNOTATION int __tsan_mutex_pre_unlock(void *mutex) {
    order(RELEASES, CALLER, mutex);
    ignore(1);
    return 1;
}

#define REGION(begin, end)                                                                         \
    ANNOTATION void begin(void) { ignore(1); }                                                     \
    ANNOTATION void end(void) { ignore(-1); }

REGION(AnnotateIgnoreReadsBegin, AnnotateIgnoreReadsEnd)
REGION(AnnotateIgnoreWritesBegin, AnnotateIgnoreWritesEnd)
REGION(__tsan_ignore_thread_begin, __tsan_ignore_thread_end)
REGION(__tsan_mutex_pre_signal, __tsan_mutex_post_signal)
REGION(__tsan_mutex_post_divert, __tsan_mutex_pre_divert)
REGION(__tsan_mutex_pre_lock, __tsan_mutex_post_unlock)

ANNOTATION void AnnotateBenignRace(AT_A_LINE, void *start) { note_harmless(start, 1); }
ANNOTATION void AnnotateBenignRaceSized(AT_A_LINE, void *start, size_t size) { note_harmless(start, size); }
ANNOTATION void WTFAnnotateBenignRaceSized(AT_A_LINE, void *start, size_t size) { note_harmless(start, size); }
ANNOTATION const char *ThreadSanitizerQuery(void) { return "0"; }
ANNOTATION double ValgrindSlowdown(void) { return 1; }

/* The rest say nothing that a search needs. */
#define IGNORED(name)                                                                              \
    ANNOTATION long name(void) { return 0; }

IGNORED(__tsan_init) IGNORED(__tsan_mutex_create) IGNORED(__tsan_mutex_destroy)
IGNORED(__tsan_flush_memory) IGNORED(__tsan_external_register_tag) IGNORED(__tsan_external_register_header)
IGNORED(__tsan_external_assign_tag) IGNORED(__tsan_external_read) IGNORED(__tsan_external_write)
IGNORED(AnnotateRWLockCreate) IGNORED(AnnotateRWLockCreateStatic) IGNORED(AnnotateRWLockDestroy)
IGNORED(AnnotateNewMemory) IGNORED(AnnotatePublishMemoryRange) IGNORED(AnnotateUnpublishMemoryRange)
IGNORED(AnnotateMemoryIsInitialized) IGNORED(AnnotateMemoryIsUninitialized) IGNORED(AnnotateTraceMemory)
IGNORED(AnnotateIgnoreSyncBegin) IGNORED(AnnotateIgnoreSyncEnd) IGNORED(AnnotateEnableRaceDetection)
IGNORED(AnnotateExpectRace) IGNORED(AnnotateFlushExpectedRaces) IGNORED(AnnotateFlushState) IGNORED(AnnotateNoOp)
IGNORED(AnnotateMutexIsNotPHB) IGNORED(AnnotateMutexIsUsedAsCondVar) IGNORED(AnnotateThreadName)
IGNORED(AnnotatePCQCreate) IGNORED(AnnotatePCQDestroy) IGNORED(RunningOnValgrind) IGNORED(AnnotateBarrierInit)
IGNORED(AnnotateBarrierWaitBefore) IGNORED(AnnotateBarrierWaitAfter) IGNORED(AnnotateBarrierDestroy)
