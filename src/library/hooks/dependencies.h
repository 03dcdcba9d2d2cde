/* Makes the other shared libraries that the queue links to a part of it, as if they were archives.
 * Their calls are sent to the hooks, so each thread has its own of their thread-locals, and their
 * memory starts afresh with the queue's. Their own accesses remain unseen. */

static bool is_ours(const char *block) { return is_early(block) || is_in_arena(block); }
static int unmap(void *at, size_t size) { return is_ours(at) ? 0 : munmap(at, size); }

/* An arena stays writable, so that it can be emptied. */
static int protect(void *at, size_t size, int how) {
    return mprotect(at, size, is_ours(at) ? how | PROT_READ | PROT_WRITE : how);
}

/* An allocator's own memory must start afresh with its globals, so it comes from the arenas too. */
static void *map_in_arena(void *at, size_t size, int how, int flags, int file, off_t offset) {
    if (!(flags & MAP_ANONYMOUS) || !allocates()) {
        return mmap(at, size, how, flags, file, offset);
    }
    if (flags & MAP_FIXED) {
        return mmap(at, size, how | PROT_READ | PROT_WRITE, flags, file, offset);
    }
    void *block = bump(own_arena(), size + (-size & (PAGE - 1)), PAGE);
    if (block) {
        return how & PROT_EXEC && protect(block, size, how) ? MAP_FAILED : block;
    }
    block = mmap(at, size, how, flags, file, offset);
    if (block != MAP_FAILED) {
        refuse(CALLER, ARENA_IS_FULL);
    }
    return block;
}

static void *remap(void *at, size_t before, size_t after, int flags, void *to) {
    if (!is_ours(at)) {
        return mremap(at, before, after, flags, to);
    }
    if (after <= before || flags != MREMAP_MAYMOVE) {
        errno = ENOMEM;
        return after <= before ? at : MAP_FAILED;
    }
    to = map_in_arena(NULL, after, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return to == MAP_FAILED ? to : __real_memcpy(to, at, before);
}

REBIND(mmap, map_in_arena)
REBIND(mmap64, map_in_arena)
REBIND(munmap, unmap)
REBIND(mprotect, protect)
REBIND(mremap, remap)

#if defined(__x86_64__)
enum { CALLED = R_X86_64_JUMP_SLOT, NAMED = R_X86_64_GLOB_DAT, STORED = R_X86_64_64 };
enum { LOCAL_OFFSET = R_X86_64_TPOFF64, LOCAL_DESCRIPTOR = R_X86_64_TLSDESC };
#else
enum { CALLED = R_AARCH64_JUMP_SLOT, NAMED = R_AARCH64_GLOB_DAT, STORED = R_AARCH64_ABS64 };
enum { LOCAL_OFFSET = R_AARCH64_TLS_TPREL, LOCAL_DESCRIPTOR = R_AARCH64_TLSDESC };
#endif

extern struct binding __start_depq_bindings[], __stop_depq_bindings[];

/* Rust's crates look for `getrandom` so, in case the C library is too old to have it. */
WRAP_OWN(dlsym, void *, void *library, const char *name) {
    return !library && !strcmp(name, "getrandom") ? (void *)__wrap_getrandom : __real_dlsym(library, name);
}

/* The loader has made the addresses among these absolute. */
static uintptr_t dynamic_entry(const struct dl_phdr_info *info, ElfW(Sxword) tag) {
    const ElfW(Dyn) *it = (const ElfW(Dyn) *)(info->dlpi_addr + segment(info, PT_DYNAMIC)->p_vaddr);
    while (it->d_tag != DT_NULL && it->d_tag != tag) {
        it++;
    }
    return it->d_un.d_ptr;
}

static void rebind(struct module *module, ElfW(Sxword) table, ElfW(Sxword) size) {
    const struct dl_phdr_info *info = &module->info;
    const ElfW(Sym) *symbols = (const ElfW(Sym) *)dynamic_entry(info, DT_SYMTAB);
    const char *names = (const char *)dynamic_entry(info, DT_STRTAB);
    const ElfW(Rela) *it = (const ElfW(Rela) *)dynamic_entry(info, table);
    for (size_t left = dynamic_entry(info, size) / sizeof *it; left; left--, it++) {
        uint32_t type = ELF64_R_TYPE(it->r_info);
        const char *name = names + symbols[ELF64_R_SYM(it->r_info)].st_name;
        /* Those of the C library are the real thread's in any case. */
        bool of_libc = !strcmp(name, "errno") || !strncmp(name, "__", 2);
        module->direct |= (type == LOCAL_OFFSET || type == LOCAL_DESCRIPTOR) && !of_libc;
        if (type != CALLED && type != NAMED && type != STORED) {
            continue;
        }
        char *slot = (char *)info->dlpi_addr + it->r_offset;
        for (const struct binding *to = __start_depq_bindings; to < __stop_depq_bindings; to++) {
            if (!strcmp(name, to->name) && !mprotect(page_of(slot), 1, PROT_READ | PROT_WRITE)) {
                *(void **)slot = to->function;
            }
        }
    }
}

static void do_nothing(void) {}

/* The loader calls the resolver of an indirect function once it has relocated every module, and
 * before it runs any constructor. No constructor of ours would run that early. */
void (*depq_hooks_resolve(void))(void) {
    if (__real_pthread_key_create(&kept()->context_key, end_own_thread)) {
        __real_abort();
    }
    ask_for_xsave();
    find_modules();
    for (struct module *it = modules + 1; it < modules + module_count; it++) {
        rebind(it, DT_RELA, DT_RELASZ);
        rebind(it, DT_JMPREL, DT_PLTRELSZ);
    }
    return do_nothing;
}

void depq_hooks_resolved(void) __attribute__((ifunc("depq_hooks_resolve")));

/* This file is linked after the queue's, so their constructors have run. */
__attribute__((constructor)) static void end_loading(void) {
    depq_hooks_resolved();
    kept()->loaded = true;
}

struct search {
    /* How many modules have been passed, from the library's own on. */
    int passed;
    const char *found;
};

/* Those of libstdc++ hold only an exception in flight, and the arguments of std::call_once. */
static int note_if_shared(struct dl_phdr_info *info, size_t size, void *state) {
    (void)size;
    struct search *search = state;
    if (!search->passed && info->dlpi_addr != modules->info.dlpi_addr) {
        return false;
    }
    int index = search->passed++;
    bool shared = index < module_count ? modules[index].direct : segment(info, PT_TLS) != NULL;
    search->found = shared && !strstr(info->dlpi_name, "libstdc++") ? info->dlpi_name : NULL;
    return search->found != NULL;
}

/* Refuses a library whose threads would share another's thread-locals. It may load one at any time. */
static void require_own_locals(uintptr_t pc) {
    static char why[1024];
    struct search search = {0};
    if (dl_iterate_phdr(note_if_shared, &search)) {
        const char *cure = search.passed > module_count
                               ? "Link to it, in place of loading it with dlopen"
                               : "Compile its sources with `depq-check cc`, or with -ftls-model=global-dynamic";
        (void)snprintf(why, sizeof why, "it uses %s, whose thread-locals an engine's threads would share. %s",
                       search.found, cure);
        refuse(pc, why);
    }
}
