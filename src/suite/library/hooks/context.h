/* What each of the queue's threads has to itself. An engine runs them all on one real thread, and
 * a round of stress fills and drains the queue under a worker's index, so none of it is the real
 * thread's. */

enum { KEYS = 128 };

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

/* The library's segments. */
static struct dl_phdr_info module;
static const ElfW(Phdr) *locals_image;

static int note_if_ours(struct dl_phdr_info *info, size_t size, void *inside) {
    (void)size;
    for (const ElfW(Phdr) *it = info->dlpi_phdr; it < info->dlpi_phdr + info->dlpi_phnum; it++) {
        if (it->p_type == PT_LOAD && (uintptr_t)inside - info->dlpi_addr - it->p_vaddr < it->p_memsz) {
            module = *info;
        }
    }
    return module.dlpi_phdr != NULL;
}

static const ElfW(Phdr) *segment(ElfW(Word) type) {
    if (!module.dlpi_phdr) {
        dl_iterate_phdr(note_if_ours, &module);
    }
    for (int index = 0; index < module.dlpi_phnum; index++) {
        if (module.dlpi_phdr[index].p_type == type) {
            return &module.dlpi_phdr[index];
        }
    }
    return NULL;
}

__attribute__((constructor)) static void find_module(void) { locals_image = segment(PT_TLS); }

static struct context *new_context(int index) {
    find_module();
    size_t alignment = locals_image ? locals_image->p_align : 1;
    size_t size = sizeof(struct context) + alignment + (locals_image ? locals_image->p_memsz : 0);
    bool in_arena = exploring() && index >= 0;
    struct context *context = in_arena ? bump(&kept()->arenas[index], size, 0) : __real_calloc(1, size);
    if (!context) {
        __real_abort();
    }
    context->index = index;
    context->locals = (char *)(context + 1);
    context->locals += -(uintptr_t)context->locals & (alignment - 1);
    if (locals_image) {
        const char *image = (const char *)module.dlpi_addr + locals_image->p_vaddr;
        __real_memcpy(context->locals, image, locals_image->p_filesz);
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
    char *locals = self()->locals;
    return variable->module == module.dlpi_tls_modid ? locals + variable->offset : __real___tls_get_addr(variable);
}

static void (*key_destructors[KEYS])(void *);
static pthread_key_t keys;

WRAP(pthread_key_create, int, pthread_key_t *key, void (*destructor)(void *)) {
    *key = __atomic_fetch_add(&keys, 1, __ATOMIC_RELAXED);
    if (*key >= KEYS) {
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
    for (int key = 0; key < KEYS; key++) {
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
