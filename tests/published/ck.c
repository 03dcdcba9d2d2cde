/* A sorted array under a lock of Concurrency Kit, whose atomics are all inline assembly. -DLOCK=ticket picks
 * another of its locks, and -DNO_LOCK none. */

#include <ck_spinlock.h>

#include "depq.h"

#ifndef LOCK
#define LOCK fas
#endif
#define JOINED(kind, name) ck_spinlock_##kind##_##name
#define OF(kind, name) JOINED(kind, name)

#ifdef NO_LOCK
#define TO_LOCK(verb) (void)0
#else
#define TO_LOCK(verb) OF(LOCK, verb)(&lock)
#endif

static OF(LOCK, t) lock;
static int64_t keys[1 << 16];
static int count;

void *depq_new(int threads) {
    (void)threads;
    OF(LOCK, init)(&lock);
    return keys;
}

void depq_insert(void *queue, int thread, int64_t key) {
    (void)queue, (void)thread;
    TO_LOCK(lock);
    int at = count++;
    for (; at > 0 && keys[at - 1] < key; at--) {
        keys[at] = keys[at - 1];
    }
    keys[at] = key;
    TO_LOCK(unlock);
}

bool depq_extract_min(void *queue, int thread, int64_t *key) {
    (void)queue, (void)thread;
    TO_LOCK(lock);
    bool found = count > 0;
    if (found) {
        *key = keys[--count];
    }
    TO_LOCK(unlock);
    return found;
}
