/* The calls that -fsanitize=thread puts before each plain access, and in place of each atomic one. */

/* Memory that the library has mapped or got from elsewhere cannot be restored to a checkpoint. */
static void note_write(const volatile void *target) {
    const char *at = (const char *)target;
    struct kept *state = kept();
    bool known = is_in_arena(at) || is_early(at);
    for (int index = 0; index < state->threads && !known; index++) {
        known = (uintptr_t)state->contexts[index]->stack_top - (uintptr_t)at + PAGE < MOST_STACK;
    }
    for (const struct module *it = modules; it < modules + module_count && !known; it++) {
        known = holds(&it->info, (uintptr_t)at);
    }
    state->wrote_elsewhere |= !known;
}

static inline void before(enum verb verb, uintptr_t pc, const volatile void *address, size_t size) {
    if (exploring()) {
        /* It is the real thread's, and `ask` gives each of ours its own. */
        if (size == sizeof errno && address == &errno) {
            return;
        }
        tell_plain(verb, pc, address, size);
        if (verb == WRITE || verb == VOLATILE_WRITE) {
            note_write(address);
        }
        /* A bad address must fault here, and not when the harness looks at it. */
        (void)(size && *(const volatile char *)address);
    } else if (verb != READ) {
        pause_at(verb == WRITE ? PAUSE_SELDOM : verb == VOLATILE_READ ? PAUSE_AT_READ : PAUSE_AT_WRITE, pc);
    }
}

#define PLAIN(prefix, size)                                                                        \
    void __tsan_##prefix##read##size(void *at) { before(READ, CALLER, at, size); }                 \
    void __tsan_##prefix##write##size(void *at) { before(WRITE, CALLER, at, size); }               \
    void __tsan_##prefix##volatile_read##size(void *at) { before(VOLATILE_READ, CALLER, at, size); } \
    void __tsan_##prefix##volatile_write##size(void *at) { before(VOLATILE_WRITE, CALLER, at, size); }

#define PLAIN_OF_EACH_SIZE(prefix) PLAIN(prefix, 1) PLAIN(prefix, 2) PLAIN(prefix, 4) PLAIN(prefix, 8) PLAIN(prefix, 16)

PLAIN_OF_EACH_SIZE()
PLAIN_OF_EACH_SIZE(unaligned_)

void __tsan_read_range(void *at, size_t size) { before(READ, CALLER, at, size); }
void __tsan_write_range(void *at, size_t size) { before(WRITE, CALLER, at, size); }
void __tsan_vptr_read(void *at) { before(READ, CALLER, at, sizeof at); }

void __tsan_vptr_update(void *at, void *table) {
    (void)table;
    before(WRITE, CALLER, at, sizeof at);
}

static void copy_piece(uintptr_t pc, char *to, const char *from, size_t size) {
    char held[4096];
    before(READ, pc, from, size);
    if (size <= sizeof held) {
        from = __real_memcpy(held, from, size);
    }
    before(WRITE, pc, to, size);
    __real_memmove(to, from, size);
}

/* In two halves, so that a copy which races can be torn. */
static void *copy(uintptr_t pc, char *to, const char *from, size_t size) {
    size_t low = size / 2 & ~(sizeof(void *) - 1);
    bool upwards = (uintptr_t)to - (uintptr_t)from >= size;
    if (low && upwards) {
        copy_piece(pc, to, from, low);
    }
    if (size) {
        copy_piece(pc, to + low, from + low, size - low);
    }
    if (low && !upwards) {
        copy_piece(pc, to, from, low);
    }
    return to;
}

/* Another library's copy must not become a step, since it may be under a spin lock that is unseen. */
WRAP_OWN(memcpy, void *, void *to, const void *from, size_t size) { return copy(CALLER, to, from, size); }
WRAP_OWN(memmove, void *, void *to, const void *from, size_t size) { return copy(CALLER, to, from, size); }

WRAP_OWN(memset, void *, void *to, int byte, size_t size) {
    if (size) {
        before(WRITE, CALLER, to, size);
    }
    return __real_memset(to, byte, size);
}

/* Clang's names for those, from version 16. */
void *__tsan_memcpy(void *, const void *, size_t) __attribute__((alias("__wrap_memcpy")));
void *__tsan_memmove(void *, const void *, size_t) __attribute__((alias("__wrap_memmove")));
void *__tsan_memset(void *, int, size_t) __attribute__((alias("__wrap_memset")));

enum { NO_ORDER = -1 };

/* Compilers put flags of their own in the upper bits. */
static inline size_t told(int order) { return order == NO_ORDER ? 0 : (size_t)(order & 7) + 1; }

/* `loads` is the order of a load, and otherwise NO_ORDER. */
static inline void begin_atomic(uintptr_t pc, const volatile void *at, size_t size, int loads) {
    if (exploring()) {
        ask((struct request){.verb = ATOMIC, .pc = pc, .address = (uintptr_t)at, .size = size, .values = {told(loads)}});
        if (loads == NO_ORDER) {
            note_write(at);
        }
    } else {
        pause_at(loads == NO_ORDER ? PAUSE_AT_WRITE : PAUSE_AT_READ, pc);
    }
}

static inline void end_atomic(const char *name, int order, size_t size, int128_t operand, int128_t found, int128_t left) {
    if (exploring()) {
        self()->follows_locked_cas = order == __ATOMIC_SEQ_CST && *name == 'C';
        int128_t wide[] = {operand, found, left};
        ask((struct request){.verb = ATOMIC_DONE, .address = size > 8 ? (uintptr_t)wide : 0, .size = told(order),
                             .text = (uintptr_t)name, .values = {(uintptr_t)operand, (uintptr_t)found, (uintptr_t)left}});
    }
}

/* All are built on one compare-and-swap, which every size has. The asked ordering is never weakened. */
#define UPDATE(bits, name, shown, result)                                                          \
    int##bits##_t __tsan_atomic##bits##_##name(volatile int##bits##_t *at, int##bits##_t operand, int order) { \
        begin_atomic(CALLER, at, sizeof *at, NO_ORDER);                                            \
        int##bits##_t found = 0, guess, left;                                                      \
        do {                                                                                       \
            guess = found;                                                                         \
            left = (int##bits##_t)(result);                                                        \
        } while ((found = __sync_val_compare_and_swap(at, guess, left)) != guess);                 \
        end_atomic(shown, order, sizeof *at, operand, found, left);                                \
        return found;                                                                              \
    }

#define ATOMICS(bits)                                                                              \
    UPDATE(bits, exchange, "exchange", operand)                                                    \
    UPDATE(bits, fetch_add, "fetch_add", found + operand)                                          \
    UPDATE(bits, fetch_sub, "fetch_sub", found - operand)                                          \
    UPDATE(bits, fetch_and, "fetch_and", found & operand)                                          \
    UPDATE(bits, fetch_or, "fetch_or", found | operand)                                            \
    UPDATE(bits, fetch_xor, "fetch_xor", found ^ operand)                                          \
    UPDATE(bits, fetch_nand, "fetch_nand", ~(found & operand))                                     \
    static int##bits##_t swap_if##bits(uintptr_t pc, volatile int##bits##_t *at, int##bits##_t old, int##bits##_t new, \
                                       int order, int on_failure) {                                \
        begin_atomic(pc, at, sizeof *at, NO_ORDER);                                                \
        int##bits##_t found = __sync_val_compare_and_swap(at, old, new);                           \
        end_atomic("CAS", found == old ? order : on_failure, sizeof *at, old, found, found == old ? new : found); \
        return found;                                                                              \
    }                                                                                              \
    int##bits##_t __tsan_atomic##bits##_compare_exchange_val(volatile int##bits##_t *at, int##bits##_t old, int##bits##_t new, \
                                       int order, int on_failure) {                                \
        return swap_if##bits(CALLER, at, old, new, order, on_failure);                             \
    }                                                                                              \
    int __tsan_atomic##bits##_compare_exchange_strong(volatile int##bits##_t *at, int##bits##_t *old, int##bits##_t new, \
                                                      int order, int on_failure) {                 \
        int##bits##_t expected = *old, found = swap_if##bits(CALLER, at, expected, new, order, on_failure); \
        if (found != expected) {                                                                   \
            *old = found;                                                                          \
        }                                                                                          \
        return found == expected;                                                                  \
    }                                                                                              \
    int __tsan_atomic##bits##_compare_exchange_weak(volatile int##bits##_t *, int##bits##_t *, int##bits##_t, int, int) \
        __attribute__((alias("__tsan_atomic" #bits "_compare_exchange_strong")));

/* A store keeps its ordering, so that under stress one that is too weak can show. */
#define LOAD_AND_STORE(bits)                                                                       \
    int##bits##_t __tsan_atomic##bits##_load(const volatile int##bits##_t *at, int order) {        \
        begin_atomic(CALLER, at, sizeof *at, order);                                               \
        int##bits##_t found = __atomic_load_n(at, __ATOMIC_SEQ_CST);                               \
        end_atomic("load", order, sizeof *at, 0, found, found);                                    \
        return found;                                                                              \
    }                                                                                              \
    void __tsan_atomic##bits##_store(volatile int##bits##_t *at, int##bits##_t value, int order) { \
        begin_atomic(CALLER, at, sizeof *at, NO_ORDER);                                            \
        int##bits##_t found = exploring() ? *at : 0;                                               \
        if (order == __ATOMIC_SEQ_CST) {                                                           \
            __atomic_store_n(at, value, __ATOMIC_SEQ_CST);                                         \
        } else {                                                                                   \
            __atomic_store_n(at, value, __ATOMIC_RELEASE);                                         \
        }                                                                                          \
        end_atomic("store", order, sizeof *at, 0, found, value);                                   \
    }

ATOMICS(8) LOAD_AND_STORE(8)
ATOMICS(16) LOAD_AND_STORE(16)
ATOMICS(32) LOAD_AND_STORE(32)
ATOMICS(64) LOAD_AND_STORE(64)
ATOMICS(128)

int128_t __tsan_atomic128_load(volatile int128_t *at, int order) {
    begin_atomic(CALLER, at, sizeof *at, order);
    int128_t found = __sync_val_compare_and_swap(at, 0, 0);
    end_atomic("load", order, sizeof *at, 0, found, found);
    return found;
}

UPDATE(128, store, "exchange", operand)

/* An atomic object that no instruction covers. Compilers call libatomic for it, which takes a lock. */
static bool swap_bytes(uintptr_t pc, size_t size, void *at, void *expected, const void *new, void *old) {
    static bool busy;
    begin_atomic(pc, at, size, NO_ORDER);
    while (__atomic_test_and_set(&busy, __ATOMIC_SEQ_CST)) {
    }
    bool swaps = new && (!expected || !memcmp(at, expected, size));
    bool changes = swaps && memcmp(at, new, size) != 0;
    for (size_t index = 0; index < size; index++) {
        char found = ((char *)at)[index];
        if (swaps) {
            ((char *)at)[index] = ((const char *)new)[index];
        }
        if (old && !(expected && swaps)) {
            ((char *)old)[index] = found;
        }
    }
    __atomic_clear(&busy, __ATOMIC_SEQ_CST);
    end_atomic(changes ? "changes an atomic object" : "reads an atomic object", __ATOMIC_SEQ_CST, 1, 0, 0, changes);
    return swaps;
}

WRAP(__atomic_load, void, size_t size, void *at, void *old) { swap_bytes(CALLER, size, at, NULL, NULL, old); }
WRAP(__atomic_store, void, size_t size, void *at, void *new) { swap_bytes(CALLER, size, at, NULL, new, NULL); }

WRAP(__atomic_exchange, void, size_t size, void *at, void *new, void *old) {
    swap_bytes(CALLER, size, at, NULL, new, old);
}

WRAP(__atomic_compare_exchange, bool, size_t size, void *at, void *expected, void *new) {
    return swap_bytes(CALLER, size, at, expected, new, expected);
}

void __tsan_atomic_thread_fence(int order) {
    if (exploring()) {
        tell(FENCE, CALLER, NULL, told(order));
    } else if (order == __ATOMIC_SEQ_CST) {
        __atomic_thread_fence(__ATOMIC_SEQ_CST);
    } else {
        __atomic_thread_fence(__ATOMIC_ACQ_REL);
    }
}

/* On x86, crossbeam-epoch and others make a cheaper fence of a compare-and-swap and this. */
void __tsan_atomic_signal_fence(int order) {
#ifdef __x86_64__
    if (exploring() && order == __ATOMIC_SEQ_CST && self()->follows_locked_cas) {
        self()->follows_locked_cas = false;
        tell(FENCE, CALLER, NULL, told(order));
    }
#endif
    (void)order;
}
