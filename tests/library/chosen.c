/* A sorted array under the lock that the environment variable LOCK names, so that one build serves many
 * tests. Peterson's lock is for two threads. */

#define _GNU_SOURCE
#include <assert.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "depq.h"

void AnnotateHappensBefore(const char *, int, void *), AnnotateHappensAfter(const char *, int, void *);
void AnnotateIgnoreWritesBegin(const char *, int), AnnotateIgnoreWritesEnd(const char *, int);

static const char *chosen;
static bool has(const char *word) { return strstr(chosen, word); }

static atomic_int word;
static int statistic, unlocks[2];

/* The last of two threads to be done with it frees it, but nothing puts the other's store first. */
static struct {
    atomic_int users, field;
} *shared;

static void lock_spin(int thread) {
    while (has("relaxed") ? atomic_exchange_explicit(&word, 1, memory_order_relaxed)
                          : atomic_exchange_explicit(&word, 1, memory_order_acquire)) {
        sched_yield();
    }
    if (has("fenced")) {
        atomic_thread_fence(memory_order_acquire);
    } else if (has("annotated")) {
        AnnotateHappensAfter(__FILE__, __LINE__, &chosen);
    }
}

static void unlock_spin(int thread) {
    atomic_thread_fence(memory_order_relaxed);
    if (has("fenced")) {
        atomic_thread_fence(memory_order_release);
    } else if (has("annotated")) {
        AnnotateHappensBefore(__FILE__, __LINE__, &chosen);
    }
    has("relaxed") ? atomic_store_explicit(&word, 0, memory_order_relaxed)
                   : atomic_store_explicit(&word, 0, memory_order_release);
    if (has("harmless")) {
        AnnotateIgnoreWritesBegin(__FILE__, __LINE__);
        statistic++;
        AnnotateIgnoreWritesEnd(__FILE__, __LINE__);
    } else if (has("counted")) {
        statistic += 2;
    } else if (has("shares") && thread < 2 && ++unlocks[thread] == 2 - thread) {
        if (has("stores")) {
            atomic_store_explicit(&shared->field, 1, memory_order_relaxed);
        }
        if (atomic_fetch_sub_explicit(&shared->users, 1, memory_order_relaxed) == 1) {
            free(shared);
        }
    }
}

/* The flags share eight bytes. */
static _Alignas(8) volatile int wants[2], yields, unrelated[2];

static void lock_peterson(int thread) {
    wants[thread] = 1;
    yields = thread;
    if (has("fenced")) {
        __sync_synchronize();
    } else if (has("locked")) {
        __sync_fetch_and_add(&unrelated[thread], 1);
        unrelated[thread] = 0;
    }
    while (wants[!thread] && yields == thread) {
        sched_yield();
    }
}

static void unlock_peterson(int thread) { wants[thread] = 0; }

/* The third of Drepper's "Futexes are tricky": 1 is held, and 2 is held with waiters. */
static void lock_futex(int thread) {
    int free = 0;
    if (!atomic_compare_exchange_strong(&word, &free, 1)) {
        while (atomic_exchange(&word, 2)) {
            syscall(SYS_futex, &word, has("unknown") ? FUTEX_LOCK_PI : FUTEX_WAIT_PRIVATE, 2, NULL);
        }
    }
}

static void unlock_futex(int thread) {
    if (atomic_exchange(&word, 0) == 2 && !has("lost")) {
        long woken = syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1);
        assert(woken == 0 || woken == 1);
    }
}

static unsigned __int128 pair;
static const unsigned __int128 HELD = (unsigned __int128)7 << 64 | 5;

static void lock_wide(int thread) {
    while (!__sync_bool_compare_and_swap(&pair, 0, HELD) && !has("ignored")) {
    }
}

static void unlock_wide(int thread) { __sync_bool_compare_and_swap(&pair, HELD, 0); }

#ifdef __x86_64__
static union {
    uint32_t both;
    uint16_t serving;
} tickets;
static uint64_t bits[2];

/* It draws by all four bytes, and waits by two. */
static void lock_ticket(int thread) {
    uint32_t drawn = 1 << 16;
    if (has("unlocked")) {
        __asm__ volatile("xaddl %0, %1" : "+r"(drawn), "+m"(tickets.both)::"memory", "cc");
    } else {
        __asm__ volatile("lock; xaddl %0, %1" : "+r"(drawn), "+m"(tickets.both)::"memory", "cc");
    }
    for (uint16_t serving = (uint16_t)drawn; serving != drawn >> 16;) {
        __asm__ volatile("rep; nop\n\tmovw %1, %0" : "=r"(serving) : "m"(tickets.serving) : "memory");
    }
}

static void unlock_ticket(int thread) { __asm__ volatile("lock incw %0" : "+m"(tickets.serving)::"memory", "cc"); }

/* The bit lies beyond the operand. A vector and the carry flag must outlast the hooks. */
static void lock_bit(int thread) {
    double kept = thread + 0.5;
    __asm__ volatile("1: lock btsq %2, %0 /* a comment of\n two lines */\n jc 1b # \"busy\"; wait" : "+m"(bits), "+x"(kept) : "r"(70L) : "memory", "cc");
    assert(kept == thread + 0.5);
    if (has("unknown")) {
        char from = 0, to, *source = &from, *target = &to;
        __asm__ volatile("movsb" : "+S"(source), "+D"(target)::"memory");
    }
}

static void unlock_bit(int thread) { __asm__ volatile("movq $0, %0" : "=m"(bits[1])::"memory"); }

static void lock_cycles(int thread) {
    uint32_t low, high;
    __asm__ volatile(".byte 0x0f, 0x31" : "=a"(low), "=d"(high));
    for (uint64_t steps = (low + __builtin_ia32_rdtsc()) * 0x9e3779b97f4a7c15 >> 62; steps; steps--) {
        (void)wants[0];
    }
    lock_spin(thread);
}
#endif

/* The environment outlasts an execution, and gives each another number of steps. */
static void lock_restless(int thread) {
    if (thread == 1 && (getenv("TURN") ? unsetenv("TURN") : !setenv("TURN", "", 1))) {
        word += 0;
    }
    lock_spin(thread);
}

static const struct lock {
    const char *name;
    void (*take)(int), (*release)(int);
} LOCKS[] = {
    {"spin", lock_spin, unlock_spin},
    {"peterson", lock_peterson, unlock_peterson},
    {"futex", lock_futex, unlock_futex},
    {"wide", lock_wide, unlock_wide},
    {"restless", lock_restless, unlock_spin},
#ifdef __x86_64__
    {"ticket", lock_ticket, unlock_ticket},
    {"bit", lock_bit, unlock_bit},
    {"cycles", lock_cycles, unlock_spin},
#endif
}, *lock = LOCKS;

static int64_t keys[4096];
static int count, all_threads;
static pthread_barrier_t barrier;
static atomic_int started, ended;
static __thread int own_number;

void *depq_new(int threads) {
    for (chosen = getenv("LOCK"); !has(lock->name);) {
        lock++;
    }
    shared = calloc(1, sizeof *shared);
    shared->users = 2;
    pthread_barrier_init(&barrier, NULL, all_threads = threads);
    return keys;
}

#ifdef MEETS
void depq_thread_start(void *queue, int thread) {
    assert(queue == keys && !own_number && !count);
    own_number = thread + 1;
    started++;
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
}

/* This barrier is of plain memory, and gives no hint. */
void depq_thread_end(void *queue, int thread) {
    static int have_come;
    assert(own_number == thread + 1 && !count);
    own_number = 0;
    if (++ended == all_threads && !has("stuck")) {
        have_come = 1;
    }
    while (!have_come) {
        atomic_signal_fence(memory_order_seq_cst);
    }
}

void depq_free(void *queue) {
    assert(ended == all_threads);
    pthread_barrier_destroy(&barrier);
}
#endif

void depq_insert(void *queue, int thread, int64_t key) {
#ifdef MEETS
    assert(own_number == thread + 1 && started == all_threads && !ended);
    if (has("meets")) {
        pthread_barrier_wait(&barrier);
    }
#endif
    lock->take(thread);
    int at = count++;
    for (; at > 0 && keys[at - 1] < key; at--) {
        keys[at] = keys[at - 1];
    }
    keys[at] = key;
    lock->release(thread);
}

bool depq_extract_min(void *queue, int thread, int64_t *key) {
    lock->take(thread);
    bool found = count > 0;
    if (found) {
        *key = keys[--count];
    }
    lock->release(thread);
    return found;
}
