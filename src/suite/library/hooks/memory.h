/* Allocation. Under an engine each thread has an arena that is emptied for every execution, so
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
void *__real_memalign(size_t, size_t);
void __real_free(void *);
static int own_index(void);
static bool is_on_own_stack(const char *address);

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
            state->arenas[index] = (struct arena){start + index * ARENA, start + index * ARENA};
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

/* Whether allocation is ours to do. Our blocks are all zeroed. */
static bool allocates(void) {
    struct kept *state = kept();
    if (!state->loaded && !state->early.start) {
        state->early.start = state->early.next = reserve(NULL, ARENA);
    }
    return state->loaded ? state->exploring : state->early.start != NULL;
}

static struct arena *own_arena(void) { return exploring() ? &kept()->arenas[own_index()] : &kept()->early; }

static const char ARENA_IS_FULL[] = "its arena is full: one thread may allocate 16 GiB in an execution, "
                                    "freed or not. Give the queue smaller pools under test";

/* Fails only where the C library's allocator would too. */
static void *allocate(uintptr_t pc, size_t size, size_t alignment) {
    size = size ? size : 1;
    void *block = bump(own_arena(), size, alignment);
    if (!block) {
        block = alignment ? __real_memalign(alignment, size) : __real_calloc(1, size);
        if (block) {
            refuse(pc, ARENA_IS_FULL);
        }
    } else if (exploring()) {
        tell(ALLOCATE, pc, block, size);
    }
    return block;
}

static void release(uintptr_t pc, void *block) {
    if (is_in_arena(block)) {
        if (((struct header *)block)[-1].magic != MAGIC) {
            give_up(CRASH, pc, "frees a pointer that malloc did not return");
        }
        /* With no size it races with nothing. Another library's must not become a step. */
        bool own = !pc || holds(&modules->info, pc);
        tell(FREE, pc, block, own ? ((struct header *)block)[-1].size : 0);
    } else if (exploring() && is_on_own_stack(block)) {
        give_up(CRASH, pc, "frees a pointer that malloc did not return");
    } else if (!is_early(block) && !exploring()) {
        __real_free(block);
    }
}

WRAP(malloc, void *, size_t size) {
    return allocates() ? allocate(CALLER, size, 0) : __real_malloc(size);
}

WRAP(calloc, void *, size_t count, size_t size) {
    size_t total;
    if (!allocates() || __builtin_mul_overflow(count, size, &total)) {
        return __real_calloc(count, size);
    }
    return allocate(CALLER, total, 0);
}

WRAP(aligned_alloc, void *, size_t alignment, size_t size) {
    return allocates() ? allocate(CALLER, size, alignment) : __real_aligned_alloc(alignment, size);
}

WRAP(memalign, void *, size_t alignment, size_t size) {
    return allocates() ? allocate(CALLER, size, alignment) : __real_memalign(alignment, size);
}

WRAP(posix_memalign, int, void **block, size_t alignment, size_t size) {
    if (!allocates()) {
        return __real_posix_memalign(block, alignment, size);
    }
    *block = allocate(CALLER, size, alignment);
    return *block ? 0 : ENOMEM;
}

WRAP(free, void, void *block) { release(CALLER, block); }

WRAP(realloc, void *, void *old, size_t size) {
    if (!is_early(old) && !is_in_arena(old)) {
        return !old && allocates() ? allocate(CALLER, size, 0) : __real_realloc(old, size);
    }
    size_t before = ((struct header *)old)[-1].size;
    void *block = allocates() ? allocate(CALLER, size, 0) : __real_malloc(size);
    if (block) {
        __real_memcpy(block, old, before < size ? before : size);
        release(CALLER, old);
    }
    return block;
}

/* The C library's own versions of the rest would take one of our blocks for one of theirs. */

WRAP(reallocarray, void *, void *old, size_t count, size_t size) {
    return __wrap_realloc(old, __builtin_mul_overflow(count, size, &size) ? SIZE_MAX : size);
}

WRAP(malloc_usable_size, size_t, void *block) {
    bool ours = is_early(block) || is_in_arena(block);
    return ours ? ((struct header *)block)[-1].size : __real_malloc_usable_size(block);
}

WRAP(getdelim, ssize_t, char **line, size_t *room, int end, FILE *file) {
    if (is_early(*line) || is_in_arena(*line)) {
        release(CALLER, *line);
        *line = NULL;
    }
    return __real_getdelim(line, room, end, file);
}

WRAP(getline, ssize_t, char **line, size_t *room, FILE *file) { return __wrap_getdelim(line, room, '\n', file); }

REBIND(__getdelim, __wrap_getdelim)
