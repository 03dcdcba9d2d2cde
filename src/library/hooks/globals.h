/* The modules' writable data, and what their constructors allocated, as they were after loading. */

/* A run of pages. It has no copy if they were all zero. */
struct saved {
    char *start;
    size_t size;
    char *copy;
    struct saved *next;
};

static bool is_zero(const char *page, const char *end) {
    static const char zeros[PAGE];
    return (uintptr_t)page % PAGE == 0 && end - page >= PAGE && !memcmp(page, zeros, PAGE);
}

static char *next_page(char *at, char *end) {
    char *next = at + PAGE - (uintptr_t)at % PAGE;
    return next < end ? next : end;
}

/* Only the pages from `anonymous` on come back as zeros when they are dropped. */
static bool save_range(struct saved **runs, char *start, const char *anonymous, char *end) {
    while (start < end) {
        bool zeros = start >= anonymous && is_zero(start, end);
        char *stop = next_page(start, end);
        while (stop < end && (stop >= anonymous && is_zero(stop, end)) == zeros) {
            stop = next_page(stop, end);
        }
        size_t size = (size_t)(stop - start);
        struct saved *run = __real_malloc(sizeof *run + (zeros ? 0 : size));
        if (!run) {
            return false;
        }
        char *copy = zeros ? NULL : __real_memcpy(run + 1, start, size);
        *run = (struct saved){start, size, copy, *runs};
        *runs = run;
        start = stop;
    }
    return true;
}

static bool save_module(struct saved **runs, const struct dl_phdr_info *info) {
    const ElfW(Phdr) *fixed = segment(info, PT_GNU_RELRO);
    char *base = (char *)info->dlpi_addr;
    bool saved = true;
    for (const ElfW(Phdr) *it = info->dlpi_phdr; it < info->dlpi_phdr + info->dlpi_phnum; it++) {
        char *start = base + it->p_vaddr, *end = start + it->p_memsz, *anonymous = start + it->p_filesz;
        if (fixed && fixed->p_vaddr - it->p_vaddr < it->p_memsz) {
            start = base + fixed->p_vaddr + fixed->p_memsz;
        }
        if (it->p_type == PT_LOAD && it->p_flags & PF_W) {
            saved = saved && save_range(runs, start, anonymous, end);
        }
    }
    return saved;
}

static bool save_globals(struct saved **runs) {
    bool saved = save_range(runs, kept()->early.start, kept()->early.start, kept()->early.next);
    for (const struct module *it = modules; it < modules + module_count; it++) {
        saved = saved && save_module(runs, &it->info);
    }
    return saved;
}

static void forget(struct saved **runs) {
    for (struct saved *run; (run = *runs); __real_free(run)) {
        *runs = run->next;
    }
}

static void restore(const struct saved *run) {
    for (; run; run = run->next) {
        if (run->copy) {
            __real_memcpy(run->start, run->copy, run->size);
        } else {
            zero(run->start, run->size);
        }
    }
}

/* A static that is made anew for each queue must not be destroyed as often at exit. */
WRAP(__cxa_atexit, int, void (*run)(void *), void *object, void *library) {
    return kept()->host ? 0 : __real___cxa_atexit(run, object, library);
}
