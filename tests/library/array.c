/* A sorted array in globals, with one end. The macro that is defined says what guards it, and
 * what else it does. */

#define _GNU_SOURCE
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#include "depq.h"

#ifdef SMALL
enum { ROOM = 64 };
#else
enum { ROOM = 1 << 20 };
#endif

#ifdef MAPPED
static int64_t *keys;
#else
static int64_t keys[ROOM];
#endif
static int count;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

#if defined(VOLATILE)
static volatile int busy;
static void lock(void) {
    while (__sync_lock_test_and_set(&busy, 1)) {
        while (busy) {
        }
    }
}
static void unlock(void) { busy = 0; }
#elif defined(PLAIN_WAIT)
/* A ticket lock whose waiters read a plain word. */
static int tickets, serving;
static void lock(void) {
    int own = __atomic_fetch_add(&tickets, 1, __ATOMIC_SEQ_CST);
    while (serving != own) {
        sched_yield();
        __asm__ volatile("" ::: "memory");
    }
    __asm__ volatile("" ::: "memory");
}
static void unlock(void) {
    __asm__ volatile("" ::: "memory");
    serving++;
}
#elif defined(MCS)
/* Each thread waits on a node in its own thread-local storage, which others write. */
static __thread struct waiter {
    struct waiter *_Atomic next;
    _Atomic int waits;
} own;
static struct waiter *_Atomic tail;
static void lock(void) {
    own.next = NULL;
    own.waits = 1;
    struct waiter *before = __atomic_exchange_n((struct waiter **)&tail, &own, __ATOMIC_SEQ_CST);
    if (before) {
        before->next = &own;
        while (own.waits) {
            sched_yield();
        }
    }
}
static void unlock(void) {
    if (!__sync_bool_compare_and_swap((struct waiter **)&tail, &own, NULL)) {
        while (!own.next) {
            sched_yield();
        }
        own.next->waits = 0;
    }
}
#elif defined(CONDITION) || defined(IF_ROUND_WAIT)
static pthread_cond_t freed = PTHREAD_COND_INITIALIZER;
static bool busy;
static void lock(void) {
    pthread_mutex_lock(&mutex);
#ifdef CONDITION
    while (busy)
#else
    if (busy)
#endif
        pthread_cond_wait(&freed, &mutex);
    busy = true;
    pthread_mutex_unlock(&mutex);
}
static void unlock(void) {
    pthread_mutex_lock(&mutex);
    busy = false;
    pthread_cond_signal(&freed);
    pthread_mutex_unlock(&mutex);
}
#elif defined(OTHER_LOCKS)
static pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_spinlock_t spin;
static sem_t semaphore;
static void prepare(void) {
    pthread_spin_init(&spin, 0);
    sem_init(&semaphore, 0, 1);
}
static void lock(void) {
    pthread_once(&once, prepare);
    sem_wait(&semaphore);
    pthread_spin_lock(&spin);
    pthread_mutex_lock(&recursive);
    assert(!pthread_mutex_trylock(&recursive));
}
static void unlock(void) {
    pthread_mutex_unlock(&recursive);
    pthread_mutex_unlock(&recursive);
    pthread_spin_unlock(&spin);
    sem_post(&semaphore);
}
#elif defined(NO_LOCK)
static void lock(void) {}
static void unlock(void) {}
#else
static void lock(void) { pthread_mutex_lock(&mutex); }
static void unlock(void) { pthread_mutex_unlock(&mutex); }
#endif

/* Each thread takes a number on its first call, which is sound only if each queue starts afresh. */
static int threads_given, numbered = 100;
static __thread int number = -1;
static __thread int index_given;

static void check_number(int thread) {
#ifdef NUMBERED
    if (number < 0) {
        number = __sync_fetch_and_add(&numbered, 1) - 100;
        index_given = thread;
    }
    assert(number < threads_given && index_given == thread);
    /* These differ from run to run, unless an engine stands in for them. */
    for (long spins = (rand() + time(NULL)) % 3; spins; spins--) {
        __sync_fetch_and_or(&numbered, 0);
    }
#endif
#ifdef LONG_WAY
    static int words[100];
    for (int step = 0; step < 100; step++) {
        __atomic_load_n(&words[step], __ATOMIC_ACQUIRE);
    }
    __atomic_fetch_add(&numbered, 1, __ATOMIC_ACQ_REL);
#endif
    assert(thread < threads_given);
}

#ifdef STARTS_A_THREAD
static void *idle(void *nothing) { return nothing; }
#endif

void *depq_new(int threads) {
    threads_given = threads;
#ifdef MAPPED
    keys = mmap(NULL, ROOM * sizeof *keys, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
#endif
#ifdef KEEPS_A_VARIABLE
    setenv("HAS_QUEUE", "1", 1);
#endif
#ifdef PRINTS
    puts("a line of the library's own");
    fflush(stdout);
#endif
#ifdef PRINTS_A_DRAW
    printf("draws %d\n", rand());
    fflush(stdout);
#endif
#ifdef STARTS_A_THREAD
    pthread_t helper;
    pthread_create(&helper, NULL, idle, NULL);
    pthread_join(helper, NULL);
#endif
    return malloc(sizeof(int));
}

static int recurse(int *depth) { return ++*depth ? recurse(depth) ^ (recurse(depth) * 3) : *depth; }

void depq_insert(void *queue, int thread, int64_t key) {
    check_number(thread);
#ifdef POSITIVE
    assert(key >= 10);
#endif
    lock();
    int at = count;
    while (at && keys[at - 1] < key) {
        at--;
    }
    memmove(&keys[at + 1], &keys[at], (size_t)(count - at) * sizeof key);
    keys[at] = key;
    count++;
    unlock();
}

bool depq_extract_min(void *queue, int thread, int64_t *key) {
    check_number(thread);
    lock();
    bool found = count > 0;
    if (found) {
        *key = keys[--count];
#if defined(SEGFAULT)
        *(volatile int *)8 = 1;
#elif defined(ABORT)
        abort();
#elif defined(ENDLESS)
        for (;;) {
        }
#elif defined(OVERFLOW)
        recurse(&(int){0});
#elif defined(USE_AFTER_FREE)
        free(queue);
        *key += *(int *)queue;
#elif defined(SKIPS_A_KEY)
        count -= count > 0;
#endif
    }
    unlock();
    return found;
}

#ifdef KEEPS_A_VARIABLE
void depq_free(void *queue) {
    assert(getenv("HAS_QUEUE"));
    unsetenv("HAS_QUEUE");
}
#endif

#ifdef PEEKS
bool depq_peek_min(void *queue, int thread, int64_t *key) {
    lock();
    bool found = count > 0;
    *key = found ? keys[count - 1] : 0;
    unlock();
    return found;
}
#endif
