/* A sorted array under the lock that the macro names. */

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "depq.h"

#if defined(SPIN_LOCK)
static atomic_bool busy;
static void lock(void) {
    while (atomic_exchange(&busy, true)) {
        sched_yield();
    }
}
static void unlock(void) { busy = false; }
#elif defined(TICKET_LOCK)
static atomic_uint tickets, serving;
static void lock(void) {
    unsigned own = tickets++;
    while (serving != own) {
        sched_yield();
    }
}
static void unlock(void) { serving++; }
#else
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
#ifdef CONDITION_VARIABLE
static pthread_cond_t freed = PTHREAD_COND_INITIALIZER;
static bool busy;
static void lock(void) {
    pthread_mutex_lock(&mutex);
    while (busy) {
        pthread_cond_wait(&freed, &mutex);
    }
    busy = true;
    pthread_mutex_unlock(&mutex);
}
static void unlock(void) {
    pthread_mutex_lock(&mutex);
    busy = false;
    pthread_cond_signal(&freed);
    pthread_mutex_unlock(&mutex);
}
#else
static void lock(void) { pthread_mutex_lock(&mutex); }
static void unlock(void) { pthread_mutex_unlock(&mutex); }
#endif
#endif

struct array {
    int count;
    int64_t keys[256];
};

void *depq_new(int threads) {
    (void)threads;
    return calloc(1, sizeof(struct array));
}

void depq_insert(void *queue, int thread, int64_t key) {
    (void)thread;
    struct array *array = queue;
    lock();
    int at = array->count++;
    for (; at && array->keys[at - 1] < key; at--) {
        array->keys[at] = array->keys[at - 1];
    }
    array->keys[at] = key;
    unlock();
}

bool depq_extract_min(void *queue, int thread, int64_t *key) {
    (void)thread;
    struct array *array = queue;
    lock();
    bool found = array->count > 0;
    if (found) {
        *key = array->keys[--array->count];
    }
    unlock();
    return found;
}
