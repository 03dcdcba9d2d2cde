/* The library's memory once a queue has been built and filled, from which later executions begin. */

/* Under an engine, while no thread is in the library. It saves only the arenas and the modules' data. If
 * this or the next fails, the queue must be built anew. */
EXPORT bool depq_hooks_save(void) {
    /* Looking through more would take longer than building the queue. */
    enum { MOST_BYTES = 16 << 20 };
    struct kept *state = kept();
    size_t bytes = 0;
    for (const struct saved *run = state->saved; run; run = run->next) {
        bytes += run->size;
    }
    for (int index = 0; index < state->threads; index++) {
        bytes += (size_t)(state->arenas[index].next - state->arenas[index].start);
    }
    forget(&state->checkpoint);
    bool saved = bytes <= MOST_BYTES && !state->wrote_elsewhere && save_globals(&state->checkpoint);
    for (struct arena *it = state->arenas; saved && it < state->arenas + state->threads; it++) {
        it->checkpoint = it->next;
        saved = save_range(&state->checkpoint, it->start, it->start, it->next);
    }
    return saved;
}

EXPORT bool depq_hooks_restore(void) {
    struct kept *state = kept();
    for (struct arena *it = state->arenas; it < state->arenas + state->threads; it++) {
        zero(it->checkpoint, (size_t)(it->next - it->checkpoint));
        it->next = it->checkpoint;
    }
    restore(state->checkpoint);
    return !state->wrote_elsewhere;
}

/* What these give up cannot be restored, and must not be given up again: it may be the harness's by then. */
#define WRAP_GIVING_UP(name, call, ...)                                                            \
    WRAP_OWN(name, int, __VA_ARGS__) {                                                             \
        if (exploring()) {                                                                         \
            kept()->wrote_elsewhere = true;                                                        \
        }                                                                                          \
        return __real_##name call;                                                                 \
    }

WRAP_GIVING_UP(munmap, (start, size), void *start, size_t size)
WRAP_GIVING_UP(close, (file), int file)
WRAP_GIVING_UP(fclose, (file), FILE *file)
