/* How the hooks speak to the harness. loaded.rs has the other side of each declaration here. */

#define EXPORT __attribute__((visibility("default")))
#define CALLER ((uintptr_t)__builtin_return_address(0))

/* Defines what the library calls in place of `name`. */
#define WRAP_OWN(name, type, ...)                                                                  \
    type __real_##name(__VA_ARGS__);                                                               \
    type __wrap_##name(__VA_ARGS__)

/* Makes the libraries that it links to call `function` in place of `name`. See dependencies.h. */
#define REBIND(name, function)                                                                     \
    __attribute__((used, section("depq_bindings"), aligned(sizeof(void *)))) static struct binding \
        binding_of_##name = {#name, (void *)(function)};

struct binding {
    const char *name;
    void *function;
};

/* Both of those. */
#define WRAP(name, type, ...)                                                                      \
    type __wrap_##name(__VA_ARGS__);                                                               \
    REBIND(name, __wrap_##name) WRAP_OWN(name, type, __VA_ARGS__)

enum verb {
    /* On a real thread: a point at which it may yield. */
    PAUSE_AT_READ,
    PAUSE_AT_WRITE,
    PAUSE_SELDOM,
    /* An access that is about to be made, of `size` bytes. */
    READ,
    WRITE,
    VOLATILE_READ,
    VOLATILE_WRITE,
    ATOMIC,
    /* That atomic access has been made. `text` names it, and `values` are its operand, what it found
     * and what it left. */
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
};

enum lock_flags { SHARED = 1, EXCLUSIVE = 2, TRY = 4, RECURSIVE = 8, AT_ONCE = 16 };

enum { FRAMES = 64 };

struct request {
    uintptr_t verb;
    uintptr_t pc;
    /* The return addresses of the calls under way, in a ring of FRAMES, and how many there are. */
    const uintptr_t *frames;
    uintptr_t depth;
    uintptr_t address;
    uintptr_t size;
    const char *text;
    uint64_t values[3];
};

typedef bool (*host_function)(const struct request *);

struct arena {
    char *start;
    char *next;
};

/* What must outlast the restoring of the library's globals. */
struct kept {
    host_function host;
    bool exploring;
    bool started_threads;
    bool loaded;
    /* Why it cannot be explored, if that came out as it was loaded. */
    const char *refusal;
    int threads;
    struct context **contexts;
    /* Under an engine, whose threads share a real one. */
    struct context *current;
    pthread_key_t context_key;
    struct arena early;
    struct arena *arenas;
    struct saved *saved;
};

void __real_abort(void) __attribute__((noreturn));
int __real_pthread_key_create(pthread_key_t *, void (*)(void *));
static void end_own_thread(void *context);

/* The first call comes from a constructor, before there are threads. */
static inline struct kept *kept(void) {
    static struct kept *state;
    if (__builtin_expect(!state, 0)) {
        state = mmap(NULL, sizeof *state, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (state == MAP_FAILED || __real_pthread_key_create(&state->context_key, end_own_thread)) {
            __real_abort();
        }
    }
    return state;
}

static inline bool exploring(void) { return kept()->exploring; }

static inline void pause_at(enum verb verb, uintptr_t pc) {
    if (kept()->host) {
        kept()->host(&(struct request){.verb = verb, .pc = pc});
    }
}

/* Under an engine. Other threads may run before it returns. */
static bool ask(struct request request);

static bool tell(enum verb verb, uintptr_t pc, const volatile void *address, size_t size) {
    return ask((struct request){.verb = verb, .pc = pc, .address = (uintptr_t)address, .size = size});
}

__attribute__((noreturn)) static void give_up(enum verb verb, uintptr_t pc, const char *why) {
    if (exploring()) {
        ask((struct request){.verb = verb, .pc = pc, .text = why});
    }
    __real_abort();
}

/* For a limit of the hooks' own, which must never count as a failure of the queue. It returns unless
 * an engine is running. */
static void refuse(uintptr_t pc, const char *why) {
    if (exploring()) {
        give_up(REFUSE, pc, why);
    }
    kept()->refusal = why;
}
