/* The C library's allocation functions, over the arenas. */

void *__real_memalign(size_t, size_t);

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
        tell_plain(FREE, pc, block, own ? ((struct header *)block)[-1].size : 0);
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
