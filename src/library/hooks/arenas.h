/* Under an engine each thread has an arena that is emptied for every execution, so
 * addresses repeat, nothing is reused, and a broken queue cannot corrupt the harness's heap. What
 * constructors allocate comes from one more, which is restored with the globals. */

enum { MOST_ARENAS = 17, LEAST_ALIGNMENT = 16, PAGE = 4096 };
static const size_t ARENA = (size_t)16 << 30;
static const uint64_t MAGIC = 0x6465707163686b21;

/* A fixed address keeps a queue that hashes its pointers the same from run to run. */
static char *const PREFERRED = (char *)0x200000000000;

struct header {
    size_t size;
    uint64_t magic;
};

void *__real_memcpy(void *, const void *, size_t);
void *__real_memmove(void *, const void *, size_t);
void *__real_memset(void *, int, size_t);
void *__real_calloc(size_t, size_t);
void __real_free(void *);

static char *page_of(char *at) { return at - (uintptr_t)at % PAGE; }

static char *reserve(char *where, size_t size) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    char *start = mmap(where, size, PROT_READ | PROT_WRITE, flags, -1, 0);
    return start == MAP_FAILED ? NULL : start;
}

static void zero(char *start, size_t size) {
    enum { WORTH_A_SYSTEM_CALL = 256 << 10 };
    if (size < WORTH_A_SYSTEM_CALL || madvise(start, size, MADV_DONTNEED)) {
        __real_memset(start, 0, size);
    }
}

static bool reset_arenas(int threads) {
    struct kept *state = kept();
    if (!state->arenas) {
        char *start = reserve(PREFERRED, MOST_ARENAS * ARENA);
        state->arenas = start ? __real_calloc(MOST_ARENAS, sizeof(struct arena)) : NULL;
        for (size_t index = 0; state->arenas && index < MOST_ARENAS; index++) {
            state->arenas[index] = (struct arena){.start = start + index * ARENA, .next = start + index * ARENA};
        }
    }
    for (struct arena *it = state->arenas; it && it < state->arenas + MOST_ARENAS; it++) {
        zero(it->start, (size_t)(it->next - it->start));
        it->next = it->start;
    }
    return state->arenas && threads <= MOST_ARENAS;
}

static void *bump(struct arena *arena, size_t size, size_t alignment) {
    uintptr_t mask = (alignment < LEAST_ALIGNMENT ? LEAST_ALIGNMENT : alignment) - 1;
    char *block = arena->next + sizeof(struct header);
    block += -(uintptr_t)block & mask;
    if (size > ARENA || (size_t)(block - arena->start) + size > ARENA) {
        errno = ENOMEM;
        return NULL;
    }
    ((struct header *)block)[-1] = (struct header){size, MAGIC};
    arena->next = block + size;
    return block;
}

static bool is_early(const char *block) {
    return block >= kept()->early.start && block <= kept()->early.next && block;
}

static bool is_in_arena(const char *block) {
    const struct arena *first = kept()->arenas;
    return first && block >= first->start && block < first->start + MOST_ARENAS * ARENA;
}
