/* The macros that declare hooks, and the state that outlasts each queue. */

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

typedef uintptr_t (*host_function)(const struct request *);

struct arena {
    char *start;
    char *next;
    /* What `next` was at the checkpoint. */
    char *checkpoint;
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
    struct saved *checkpoint;
    bool wrote_elsewhere;
};

void __real_abort(void) __attribute__((noreturn));

/* The first call comes as the library is loaded, before there are threads. */
static inline struct kept *kept(void) {
    static struct kept *state;
    if (__builtin_expect(!state, 0)) {
        state = mmap(NULL, sizeof *state, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (state == MAP_FAILED) {
            __real_abort();
        }
    }
    return state;
}

static inline bool exploring(void) { return kept()->exploring; }
