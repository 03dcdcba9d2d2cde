/* What `depq-check cc` links into a library, so that the harness can see and schedule its threads.
 *
 * The library is compiled with -fsanitize=thread and linked without it, so its accesses call the
 * __tsan functions that are defined here. The linker's --wrap sends it here for each function that a
 * line beginning with a WRAP macro names. In any other program, all of these do what they stand for.
 *
 * This is one translation unit, which is itself not instrumented. */

#define _GNU_SOURCE
#include <errno.h>
#include <link.h>
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* Each of these uses only those before it. */
#include "protocol.h"
#include "kept.h"
#include "modules.h"
#include "arenas.h"
#include "context.h"
#include "host.h"
#include "annotations.h"
#include "memory.h"
#include "locals.h"
#include "accesses.h"
#include "containers.h"
#include "environment.h"
#include "instructions.h"
#include "dependencies.h"
#include "globals.h"
#include "checkpoint.h"
#include "locks.h"
#include "futexes.h"

/* Earlier hooks lack this, since they do not tell all that loom must know. */
EXPORT const bool depq_hooks_show_orderings = true;

/* Called once, when the library has been loaded. */
EXPORT bool depq_hooks_install_v1(host_function host) {
    kept()->host = host;
    return save_globals(&kept()->saved);
}

/* Called before each queue is built, while no thread is in the library. Under an engine, the clocks
 * and the random numbers follow from `seed`. */
EXPORT bool depq_hooks_reset(bool exploring, int threads, uint64_t seed) {
    struct kept *state = kept();
    for (int index = 0; index < state->threads && !state->exploring; index++) {
        __real_free(state->contexts[index]);
    }
    if (!state->started_threads) {
        restore(state->saved);
    }
    state->exploring = exploring;
    state->threads = threads;
    __real_free(state->contexts);
    state->contexts = __real_calloc((size_t)threads, sizeof(struct context *));
    if (!state->contexts || (exploring && !reset_arenas(threads))) {
        return false;
    }
    for (int index = 0; index < threads; index++) {
        state->contexts[index] = new_context(index);
        state->contexts[index]->random = seed + (uint64_t)index;
        state->contexts[index]->nanoseconds = (int64_t)(seed >> 6);
    }
    return true;
}

typedef uintptr_t (*entry_point)(uintptr_t, uintptr_t, uintptr_t);

EXPORT __attribute__((weak)) uintptr_t depq_thread_start(uintptr_t, uintptr_t, uintptr_t);
EXPORT __attribute__((weak)) uintptr_t depq_thread_end(uintptr_t, uintptr_t, uintptr_t);

/* Calls one of the library's functions as the thread of this index. */
EXPORT uintptr_t depq_hooks_call(int index, entry_point function, uintptr_t first, uintptr_t second,
                                 uintptr_t third) {
    /* To an unwinder the stack ends here, so a C++ exception that nothing catches is an abort. */
#if defined(__x86_64__)
    __asm__ volatile(".cfi_undefined rip");
#elif defined(__aarch64__)
    __asm__ volatile(".cfi_undefined x30");
#endif
    struct context *context = kept()->contexts[index];
    context->stack_top = __builtin_frame_address(0);
    context->is_starting_or_ending = function == depq_thread_start || function == depq_thread_end;
    enter(context);
    if (exploring()) {
        if (kept()->refusal) {
            refuse((uintptr_t)function + 1, kept()->refusal);
        }
        require_own_locals((uintptr_t)function + 1);
    }
    uintptr_t result = function(first, second, third);
    if (exploring()) {
        require_own_locals((uintptr_t)function + 1);
        if (depq_hooks_in_unseen_code) {
            tell(RAN_UNSEEN, 0, NULL, 0);
        }
    }
    enter(NULL);
    return result;
}

/* Runs the destructors of the calling thread's locals. It is given to depq_hooks_call. */
EXPORT void depq_hooks_end_thread(void) { run_destructors(self()); }
