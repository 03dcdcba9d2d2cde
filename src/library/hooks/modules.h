/* The modules that make up the subject: the library itself, and in a process that explores it, the
 * other shared libraries that were loaded for its sake. */

#include <sys/prctl.h>

enum { MOST_MODULES = 64 };

struct module {
    struct dl_phdr_info info;
    /* The initial values of its thread-locals, and where they lie among a context's. */
    const ElfW(Phdr) *locals;
    size_t offset;
    /* Whether it reaches any without __tls_get_addr, so that they are the real thread's. */
    bool direct;
};

/* The library's own comes first. */
static struct module modules[MOST_MODULES];
static int module_count;
static size_t locals_size, locals_alignment = 1;

static const ElfW(Phdr) *segment(const struct dl_phdr_info *info, ElfW(Word) type) {
    for (int index = 0; index < info->dlpi_phnum; index++) {
        if (info->dlpi_phdr[index].p_type == type) {
            return &info->dlpi_phdr[index];
        }
    }
    return NULL;
}

static bool holds(const struct dl_phdr_info *info, uintptr_t address) {
    for (const ElfW(Phdr) *it = info->dlpi_phdr; it < info->dlpi_phdr + info->dlpi_phnum; it++) {
        if (it->p_type == PT_LOAD && address - info->dlpi_addr - it->p_vaddr < it->p_memsz) {
            return true;
        }
    }
    return false;
}

/* The loader lists modules in the order in which it loaded them. */
static int note_module(struct dl_phdr_info *info, size_t size, void *with_others) {
    (void)size;
    if (!module_count && !holds(info, (uintptr_t)modules)) {
        return false;
    }
    const ElfW(Phdr) *locals = segment(info, PT_TLS);
    size_t alignment = locals && locals->p_align ? locals->p_align : 1;
    locals_alignment = alignment > locals_alignment ? alignment : locals_alignment;
    locals_size += -locals_size & (alignment - 1);
    modules[module_count++] = (struct module){*info, locals, locals_size, false};
    locals_size += locals ? locals->p_memsz : 0;
    return !*(bool *)with_others || module_count == MOST_MODULES;
}

/* This runs before the harness can say anything, so it goes by the name of the thread that loads. */
static void find_modules(void) {
    char thread[16] = "";
    prctl(PR_GET_NAME, thread);
    bool with_others = !strcmp(thread, "depq-engine");
    dl_iterate_phdr(note_module, &with_others);
}
