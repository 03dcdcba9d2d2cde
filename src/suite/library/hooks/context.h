/* What each of the queue's threads has to itself. An engine runs them all on one real thread, and
 * a round of stress fills and drains the queue under a worker's index, so none of it is the real
 * thread's. */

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

static bool ask(struct request request) {
    struct context *context = self();
    request.frames = context->frames;
    request.depth = context->depth;
    int error = errno;
    bool answer = kept()->host(&request);
    errno = error;
    kept()->current = context;
    return answer;
}

void __tsan_func_entry(void *caller) {
    enum { MOST_STACK = 6 << 20 };
    if (exploring()) {
        struct context *context = self();
        context->frames[context->depth++ % FRAMES] = (uintptr_t)caller;
        if (context->stack_top - (const char *)__builtin_frame_address(0) > MOST_STACK) {
            give_up(CRASH, CALLER, "overflows its stack");
        }
    }
}

void __tsan_func_exit(void) {
    if (exploring()) {
        self()->depth--;
    }
}

struct tls_index {
    unsigned long module;
    unsigned long offset;
};

WRAP(__tls_get_addr, void *, struct tls_index *variable) {
    for (const struct module *it = modules; it < modules + module_count; it++) {
        if (it->info.dlpi_tls_modid == variable->module && !it->direct) {
            return self()->locals + it->offset + variable->offset;
        }
    }
    return __real___tls_get_addr(variable);
}

static void (*key_destructors[KEYS])(void *);
static pthread_key_t keys;

WRAP(pthread_key_create, int, pthread_key_t *key, void (*destructor)(void *)) {
    *key = __atomic_fetch_add(&keys, 1, __ATOMIC_RELAXED);
    if (*key >= KEYS) {
        refuse(CALLER, "it creates more than 1,024 thread-specific keys, and the hooks reuse none");
        return EAGAIN;
    }
    key_destructors[*key] = destructor;
    return 0;
}

WRAP(pthread_key_delete, int, pthread_key_t key) {
    key_destructors[key % KEYS] = NULL;
    return 0;
}

WRAP(pthread_getspecific, void *, pthread_key_t key) { return self()->specific[key % KEYS]; }

WRAP(pthread_setspecific, int, pthread_key_t key, void *value) {
    self()->specific[key % KEYS] = value;
    return 0;
}

WRAP(__cxa_thread_atexit, int, void (*run)(void *), void *object, void *library) {
    (void)library;
    struct context *context = self();
    struct destructor *latest = __wrap_malloc(sizeof *latest);
    if (!latest) {
        return -1;
    }
    *latest = (struct destructor){run, object, context->destructors};
    context->destructors = latest;
    return 0;
}

static void run_destructors(struct context *context) {
    while (context->destructors) {
        struct destructor latest = *context->destructors;
        release(0, context->destructors);
        context->destructors = latest.earlier;
        latest.run(latest.object);
    }
    for (pthread_key_t key = 0; key < keys && key < KEYS; key++) {
        void *value = context->specific[key];
        context->specific[key] = NULL;
        if (value && key_destructors[key]) {
            key_destructors[key](value);
        }
    }
}

static void end_own_thread(void *context) {
    if (!exploring() && ((struct context *)context)->index < 0) {
        enter(context);
        run_destructors(context);
        enter(NULL);
        __real_free(context);
    }
}
