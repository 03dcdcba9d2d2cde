/* What each of the queue's threads has to itself. An engine runs them all on one real thread, and
 * a round of stress fills and drains the queue under a worker's index, so none of it is the real
 * thread's. */

__extension__ typedef __int128 int128_t;

/* As many as glibc has. */
enum { KEYS = 1024 };

struct destructor {
    void (*run)(void *);
    void *object;
    struct destructor *earlier;
};

struct context {
    int index;
    char *locals;
    struct destructor *destructors;
    void *specific[KEYS];
    uintptr_t frames[FRAMES];
    uintptr_t depth;
    const char *stack_top;
    uint64_t random;
    int64_t nanoseconds;
    /* How many regions it is in whose races the library has declared harmless. */
    int ignoring;
    bool is_starting_or_ending;
    /* Whether its latest atomic access was a compare-and-swap that is sequentially consistent. */
    bool follows_locked_cas;
    unsigned pauses;
    /* The word of the locked instruction that is under way, and what that expects and has found. */
    struct {
        void *at;
        int kind;
        int128_t expected, found;
    } locked;
};

static struct context *new_context(int index) {
    size_t size = sizeof(struct context) + locals_alignment + locals_size;
    bool in_arena = exploring() && index >= 0;
    struct context *context = in_arena ? bump(&kept()->arenas[index], size, 0) : __real_calloc(1, size);
    if (!context) {
        __real_abort();
    }
    context->index = index;
    context->locals = (char *)(context + 1);
    context->locals += -(uintptr_t)context->locals & (locals_alignment - 1);
    for (const struct module *it = modules; it < modules + module_count; it++) {
        if (it->locals) {
            const char *image = (const char *)it->info.dlpi_addr + it->locals->p_vaddr;
            __real_memcpy(context->locals + it->offset, image, it->locals->p_filesz);
        }
    }
    return context;
}

void *__real_pthread_getspecific(pthread_key_t);
int __real_pthread_setspecific(pthread_key_t, void *);

static void enter(struct context *context) {
    if (exploring()) {
        kept()->current = context;
    } else {
        __real_pthread_setspecific(kept()->context_key, context);
    }
}

/* A thread that the harness did not bring gets a context when it first needs one. */
static struct context *self(void) {
    struct kept *state = kept();
    struct context *context = state->exploring ? state->current : __real_pthread_getspecific(state->context_key);
    if (!context) {
        enter(context = new_context(-1));
    }
    return context;
}

static int own_index(void) { return self()->index < 0 ? 0 : self()->index; }

static bool is_on_own_stack(const char *address) {
    return address >= (const char *)__builtin_frame_address(0) && address < self()->stack_top;
}

/* Whether allocation is ours to do. Our blocks are all zeroed. */
static bool allocates(void) {
    struct kept *state = kept();
    if (!state->loaded && !state->early.start) {
        state->early.start = state->early.next = reserve(NULL, ARENA);
    }
    return state->loaded ? state->exploring : state->early.start != NULL;
}

static struct arena *own_arena(void) { return exploring() ? &kept()->arenas[own_index()] : &kept()->early; }
