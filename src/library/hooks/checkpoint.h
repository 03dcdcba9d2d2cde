/* The library's memory once a queue has been built and filled, from which later executions begin. */

/* Only such memory is saved as lies in the arenas or in a module. */
static bool save_checkpoint(void) {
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

static bool restore_checkpoint(void) {
    struct kept *state = kept();
    for (struct arena *it = state->arenas; it < state->arenas + state->threads; it++) {
        zero(it->checkpoint, (size_t)(it->next - it->checkpoint));
        it->next = it->checkpoint;
    }
    restore(state->checkpoint);
    return !state->wrote_elsewhere;
}
