/* The hook that `cc` calls before an instruction of x86-64 that the sanitizer leaves alone, as it does all
 * inline assembly. The instruction itself then runs as it was written. */

#ifdef __x86_64__
#include <cpuid.h>

/* The stack as depq_hooks_instruction leaves it. The caller has pushed those after `pc`. */
struct registers {
    uint64_t rbx, r11, r10, r9, r8, rdx, rcx, rax, flags;
    uintptr_t pc;
    /* The instruction's kind, and 256 times the size of its word. */
    uint64_t code;
    /* If it tests a bit by a register, the number of that bit, and otherwise 0. */
    int64_t bit;
};

/* Set as the library is loaded. */
__attribute__((used)) bool depq_hooks_has_xsave;

static void ask_for_xsave(void) {
    unsigned eax = 0, ebx = 0, ecx = 0, edx = 0;
    __cpuid(1, eax, ebx, ecx, edx);
    depq_hooks_has_xsave = ecx & bit_OSXSAVE;
}

/* Takes the word's address in rdi and a text in rsi, and keeps every other register and the flags. */
__asm__(".text\n.globl depq_hooks_instruction\n.hidden depq_hooks_instruction\ndepq_hooks_instruction:\n"
        "pushfq; push %rax; push %rcx; push %rdx; push %r8; push %r9; push %r10; push %r11; push %rbx\n"
        "mov %rsp, %rbx; cld; sub $4096, %rsp; and $-64, %rsp\n"
        "cmpb $1, depq_hooks_has_xsave(%rip); jne 1f\n"
        /* xrstor wants the header zeroed. The mask has x87, SSE, AVX and AVX-512. */
        "xor %edx, %edx; .irp at, 512, 520, 528, 536, 544, 552, 560, 568; mov %rdx, \\at(%rsp); .endr\n"
        "mov $0xe7, %eax; xsave64 (%rsp); emms; mov %rbx, %rdx; call depq_hooks_serve_instruction\n"
        "xor %edx, %edx; mov $0xe7, %eax; xrstor64 (%rsp); jmp 2f\n"
        "1: fxsave64 (%rsp); emms; mov %rbx, %rdx; call depq_hooks_serve_instruction; fxrstor64 (%rsp)\n"
        "2: mov %rbx, %rsp\n"
        "pop %rbx; pop %r11; pop %r10; pop %r9; pop %r8; pop %rdx; pop %rcx; pop %rax; popfq; ret\n");

static int128_t sign_extended(int128_t value, size_t size) {
    return size == 1 ? (int8_t)value : size == 2 ? (int16_t)value : size == 4 ? (int32_t)value : size == 8 ? (int64_t)value : value;
}

static int128_t word_at(const void *at, size_t size) {
    int128_t value = 0;
    __real_memcpy(&value, at, size);
    return sign_extended(value, size);
}

static void begin_locked(char *at, size_t size, int kind, const struct registers *saved, bool is_pair) {
    begin_atomic(saved->pc, at, size, NO_ORDER);
    if (exploring()) {
        /* cmpxchg8b and cmpxchg16b expect one half in rax and the other in rdx. */
        int128_t pair = size == 8 ? (int128_t)(saved->rdx << 32 | (uint32_t)saved->rax) : (int128_t)saved->rdx << 64 | saved->rax;
        struct context *context = self();
        context->locked.at = at;
        context->locked.kind = kind;
        context->locked.expected = sign_extended(is_pair ? pair : saved->rax, size);
        context->locked.found = word_at(at, size);
    }
}

static void end_locked(size_t size, const char *name) {
    struct context *context = self();
    int128_t found = context->locked.found, left = word_at(context->locked.at, size);
    int kind = context->locked.kind;
    int128_t operand = kind == COMPARES ? context->locked.expected : kind == ADDS ? sign_extended(left - found, size) : left;
    name = kind == COMPARES ? "CAS" : kind == ADDS ? "fetch_add" : kind == EXCHANGES ? "exchange" : name;
    end_atomic(name, __ATOMIC_SEQ_CST, size, operand, found, left);
}

/* Another thread may write between the two steps, and that write is then lost. */
static void load_and_store(uintptr_t pc, char *at, size_t size) {
    before(VOLATILE_READ, pc, at, size);
    int128_t loaded = exploring() ? word_at(at, size) : 0;
    before(VOLATILE_WRITE, pc, at, size);
    if (exploring()) {
        __real_memcpy(at, &loaded, size);
    }
}

static void read_cycles(struct registers *saved, bool with_core) {
    unsigned core = 0;
    uint64_t cycles = exploring() ? (uint64_t)now() : with_core ? __builtin_ia32_rdtscp(&core) : __builtin_ia32_rdtsc();
    saved->rax = (uint32_t)cycles;
    saved->rdx = cycles >> 32;
    if (with_core) {
        saved->rcx = exploring() ? (unsigned)own_index() : core;
    }
}

/* `text` is the instruction's name, or why it is refused. */
__attribute__((used)) void depq_hooks_serve_instruction(char *at, const char *text, struct registers *saved) {
    size_t size = saved->code >> 8;
    int kind = (int)(saved->code & 255);
    if (saved->bit) {
        at += (int64_t)sign_extended(saved->bit, size) >> 3 & -(int64_t)size;
    }
    if (kind == LOADS || kind == STORES) {
        before(kind == LOADS ? VOLATILE_READ : VOLATILE_WRITE, saved->pc, at, size);
    } else if (kind == LOADS_AND_STORES) {
        load_and_store(saved->pc, at, size);
    } else if (kind < IS_DONE) {
        begin_locked(at, size, kind, saved, !strcmp(text, "cmpxchg8b") || size == 16);
    } else if (kind == READS_CYCLES || kind == READS_CYCLES_AND_CORE) {
        read_cycles(saved, kind == READS_CYCLES_AND_CORE);
    } else if (!exploring()) {
        /* With more threads than cores, a thread would spin for a whole time slice. */
        enum { PAUSES_TO_A_YIELD = 32 };
        if (kind == PAUSES && ++self()->pauses % PAUSES_TO_A_YIELD == 0) {
            __real_sched_yield();
        }
    } else if (kind == IS_DONE) {
        end_locked(size, text);
    } else if (kind == PAUSES) {
        tell(HINT, saved->pc, NULL, 0);
    } else if (kind == IS_UNKNOWN) {
        give_up(REFUSE, saved->pc, text);
    } else {
        tell(FENCE, saved->pc, NULL, told(kind == FULL_FENCE ? __ATOMIC_SEQ_CST : kind == LOAD_FENCE ? __ATOMIC_ACQUIRE : __ATOMIC_RELEASE));
    }
}
#else
static void ask_for_xsave(void) {}
#endif
