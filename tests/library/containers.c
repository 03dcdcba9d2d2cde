/* Containers in an array under a mutex. -DFIFO, -DSTACK or -DSET picks one, and with none of them it is a relaxed
 * priority queue.
 *
 * -DROOM=N refuses an insert while it holds N keys. -DRACE lets go of the lock in the middle of an operation.
 * -DSKIP=N takes the key behind the first N, if there is one. -DOWN keeps each thread's keys to itself,
 * and answers "empty" three times in four. */

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "depq.h"

#ifndef ROOM
#define ROOM 4096
#endif
#ifndef SKIP
#define SKIP 0
#endif

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

/* The next to come out is the first. */
struct part {
    int count, calls;
    int64_t keys[ROOM];
};

void *depq_new(int threads) { return calloc((size_t)threads, sizeof(struct part)); }

void depq_free(void *parts) { free(parts); }

static struct part *lock(void *parts, int thread) {
    pthread_mutex_lock(&mutex);
#ifdef OWN
    return (struct part *)parts + thread;
#else
    return parts;
#endif
}

static bool unlock(bool result) {
    pthread_mutex_unlock(&mutex);
    return result;
}

static void pause_if_broken(void) {
#ifdef RACE
    pthread_mutex_unlock(&mutex);
    pthread_mutex_lock(&mutex);
#endif
}

/* How many keys are smaller. */
static int place(const struct part *part, int64_t key) {
    int at = 0;
    while (at < part->count && part->keys[at] < key) {
        at++;
    }
    return at;
}

static bool put(struct part *part, int at, int64_t key) {
    int count = part->count;
    if (count == ROOM) {
        return false;
    }
    pause_if_broken();
    memmove(part->keys + at + 1, part->keys + at, (size_t)(count - at) * sizeof key);
    part->keys[at] = key;
    part->count = count + 1;
    return true;
}

static bool take(struct part *part, int at, int64_t *key) {
#ifdef OWN
    if (++part->calls % 4) {
        return false;
    }
#endif
    if (part->count == 0) {
        return false;
    }
    at = at < part->count ? at : part->count - 1;
    *key = part->keys[at];
    memmove(part->keys + at, part->keys + at + 1, (size_t)(--part->count - at) * sizeof *key);
    return true;
}

#if defined FIFO
bool depq_try_enqueue(void *parts, int thread, int64_t value) {
    struct part *part = lock(parts, thread);
    return unlock(put(part, part->count, value));
}

bool depq_dequeue(void *parts, int thread, int64_t *value) { return unlock(take(lock(parts, thread), SKIP, value)); }
#elif defined STACK
void depq_push(void *parts, int thread, int64_t value) { unlock(put(lock(parts, thread), 0, value)); }

bool depq_pop(void *parts, int thread, int64_t *value) { return unlock(take(lock(parts, thread), SKIP, value)); }
#elif defined SET
static bool has(const struct part *part, int64_t key) {
    int at = place(part, key);
    return at < part->count && part->keys[at] == key;
}

bool depq_add(void *parts, int thread, int64_t key) {
    struct part *part = lock(parts, thread);
    return unlock(!has(part, key) && put(part, place(part, key), key));
}

bool depq_remove(void *parts, int thread, int64_t key) {
    struct part *part = lock(parts, thread);
    return unlock(has(part, key) && take(part, place(part, key), &key));
}

bool depq_contains(void *parts, int thread, int64_t key) { return unlock(has(lock(parts, thread), key)); }
#else
bool depq_try_insert(void *parts, int thread, int64_t key) {
    struct part *part = lock(parts, thread);
    return unlock(put(part, place(part, key), key));
}

bool depq_extract_min(void *parts, int thread, int64_t *key) { return unlock(take(lock(parts, thread), SKIP, key)); }
#endif
