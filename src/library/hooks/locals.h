/* Thread-locals and thread-specific keys, which lie in the calling thread's context. */

struct tls_index {
    unsigned long module;
    unsigned long offset;
};

/* The linker lets no program have this one. */
#ifndef IN_A_PROGRAM
WRAP(__tls_get_addr, void *, struct tls_index *variable) {
    for (const struct module *it = modules; it < modules + module_count; it++) {
        if (it->info.dlpi_tls_modid == variable->module && !it->direct) {
            return self()->locals + it->offset + variable->offset;
        }
    }
    return __real___tls_get_addr(variable);
}
#endif

static void (*key_destructors[KEYS])(void *);
static pthread_key_t keys;

WRAP(pthread_key_create, int, pthread_key_t *key, void (*destructor)(void *)) {
    *key = __atomic_fetch_add(&keys, 1, __ATOMIC_RELAXED);
    if (*key >= KEYS) {
        refuse(CALLER, "it creates more than 1,024 thread-specific keys, and the hooks reuse none. Create each only once");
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

WRAP(__cxa_thread_atexit_impl, int, void (*run)(void *), void *object, void *library) {
    return __wrap___cxa_thread_atexit(run, object, library);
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
