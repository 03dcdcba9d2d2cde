/* How the hooks speak to the harness. */

static inline void pause_at(enum verb verb, uintptr_t pc) {
    if (kept()->host) {
        kept()->host(&(struct request){.verb = verb, .pc = pc});
    }
}

/* `cc` has this set before each call to a function that is linked in with no instrumentation. */
__attribute__((used)) bool depq_hooks_in_unseen_code;

/* Under an engine. Other threads may run before it returns. */
static uintptr_t ask(struct request request) {
    struct context *context = self();
    request.frames = (uintptr_t)context->frames;
    request.depth = context->depth;
    int error = errno;
    bool is_unseen = depq_hooks_in_unseen_code;
    if (is_unseen) {
        depq_hooks_in_unseen_code = false;
        kept()->host(&(struct request){.verb = RAN_UNSEEN, .frames = request.frames});
    }
    uintptr_t answer = kept()->host(&request);
    /* Only an access shows that the thread has come back. */
    depq_hooks_in_unseen_code = is_unseen && request.verb >= HINT && request.verb != RAN_UNSEEN;
    errno = error;
    kept()->current = context;
    return answer;
}

static uintptr_t tell(enum verb verb, uintptr_t pc, const volatile void *address, size_t size) {
    return ask((struct request){.verb = verb, .pc = pc, .address = (uintptr_t)address, .size = size});
}

__attribute__((noreturn)) static void give_up(enum verb verb, uintptr_t pc, const char *why) {
    if (exploring()) {
        ask((struct request){.verb = verb, .pc = pc, .text = (uintptr_t)why});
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

enum { MOST_STACK = 6 << 20 };

void __tsan_func_entry(void *caller) {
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
