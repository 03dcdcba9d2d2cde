/* The queue whose schedule the second release saved. It has no lock, and it must not change. */

#include <stdlib.h>

#include "depq.h"

struct queue {
    int count;
    int64_t keys[64];
};

void *depq_new(int threads) {
    (void)threads;
    return calloc(1, sizeof(struct queue));
}

void depq_insert(void *queue, int thread, int64_t key) {
    struct queue *own = queue;
    int at = own->count++;
    (void)thread;
    for (; at && own->keys[at - 1] < key; at--) {
        own->keys[at] = own->keys[at - 1];
    }
    own->keys[at] = key;
}

bool depq_extract_min(void *queue, int thread, int64_t *key) {
    struct queue *own = queue;
    (void)thread;
    if (own->count <= 0) {
        return false;
    }
    *key = own->keys[--own->count];
    return true;
}
