/* A queue that leans on dependency.c, in the way that the macro which is defined says. */

#include <assert.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>

#include "depq.h"

long *local_slot(void), *specific_slot(void), count_call(void);
void *cached_allocate(size_t), cached_release(void *), at_thread_exit(void (*)(void *), void *);

struct queue {
    pthread_mutex_t mutex;
    _Atomic int freed;
    int64_t *volatile keys;
    volatile long count;
};

#ifdef NO_LOCK
#define pthread_mutex_lock(mutex)
#define pthread_mutex_unlock(mutex)
#elif defined(HIDDEN_LOCK)
void hidden_lock(void), hidden_unlock(void);
#define pthread_mutex_lock(mutex) hidden_lock()
#define pthread_mutex_unlock(mutex) hidden_unlock()
#endif

#ifdef LOADS_IT
static long *(*loaded_slot)(void);
#define SLOT loaded_slot
#define cached_allocate malloc
#define cached_release free
#endif

static void sign_off(void *queue) { assert(!((struct queue *)queue)->freed); }

void *depq_new(int threads) {
#ifdef LOADS_IT
    loaded_slot = (long *(*)(void))dlsym(dlopen("./libdependency.so", RTLD_NOW), "local_slot");
#elif defined(COUNTS)
    assert(count_call() == 1);
#elif defined(POOLS)
    static void *volatile pools[POOLS];
    for (int index = 0; index < POOLS; index++) {
        pools[index] = malloc((size_t)1 << 30);
        assert(pools[index]);
    }
#endif
    return calloc(1, sizeof(struct queue));
}

void depq_free(void *queue) { ((struct queue *)queue)->freed = 1; }

/* Each insert moves the keys to a new block. */
void depq_insert(void *queue, int thread, int64_t key) {
    struct queue *own = queue;
#ifdef SLOT
    *SLOT() = key;
#elif defined(SIGNS_OFF)
    at_thread_exit(sign_off, queue);
#endif
    pthread_mutex_lock(&own->mutex);
#ifdef SLOT
    key = *SLOT();
#endif
    long at = own->count;
    int64_t *old = own->keys, *keys = cached_allocate((size_t)(at + 1) * sizeof key);
    for (long index = 0; index < at; index++) {
        keys[index] = old[index];
    }
    own->keys = keys;
    cached_release(old);
    for (; at && own->keys[at - 1] < key; at--) {
        keys[at] = keys[at - 1];
    }
    keys[at] = key;
    own->count++;
    pthread_mutex_unlock(&own->mutex);
}

bool depq_extract_min(void *queue, int thread, int64_t *key) {
    struct queue *own = queue;
    pthread_mutex_lock(&own->mutex);
    int64_t *keys = own->keys;
    bool found = own->count > 0;
    if (found) {
        *key = keys[--own->count];
        keys[own->count] = -1;
    }
    pthread_mutex_unlock(&own->mutex);
    return found;
}
