/* A lock-free sorted list, after Harris (DISC 2001), as a double-ended priority queue. It never
 * frees a node. -DRACE plants a bug, and -DWEAK an ordering that is too weak, which only loom finds.
 *
 *   depq-check cc sorted_list.c -o list.so
 *   depq-check explore --library ./list.so --generate 200 */

#include <stdatomic.h>
#include <stddef.h>
#include <stdlib.h>

#include "depq.h"

/* A pointer to a node, with this bit if its owner has been extracted. It then never changes. */
typedef _Atomic uintptr_t link_t;
enum { EXTRACTED = 1 };

/* Whoever finds a node must see its key. */
#ifdef WEAK
#define PUBLISH memory_order_relaxed
#else
#define PUBLISH memory_order_seq_cst
#endif

struct node {
    link_t next;
    int64_t key;
};

struct position {
    link_t *link;
    struct node *node;
    uintptr_t next;
};

/* Finds the first node whose key is not below `least`, or if `last` the last node. Unlinks the
 * extracted nodes on the way. */
static struct position find(link_t *head, int64_t least, bool last) {
    link_t *link = head;
    for (;;) {
        uintptr_t current = atomic_load(link);
        struct node *node = (struct node *)current;
        if (current & EXTRACTED || (!node && last && link != head)) {
            link = head;
            continue;
        }
        uintptr_t next = node ? atomic_load(&node->next) : 0;
        if (next & EXTRACTED) {
            atomic_compare_exchange_strong(link, &current, next - EXTRACTED);
        } else if (!node || (last ? !next : node->key >= least)) {
            return (struct position){link, node, next};
        } else {
            link = &node->next;
        }
    }
}

static bool extract(link_t *head, bool last, int64_t *key) {
    for (;;) {
        struct position at = find(head, INT64_MIN, last);
        if (!at.node) {
            return false;
        }
#ifdef RACE
        atomic_fetch_or(&at.node->next, EXTRACTED); /* The bug: another thread may have won. */
#else
        if (!atomic_compare_exchange_strong(&at.node->next, &at.next, at.next | EXTRACTED)) {
            continue;
        }
#endif
        *key = at.node->key;
        return true;
    }
}

void *depq_new(int threads) {
    (void)threads;
    return calloc(1, sizeof(link_t));
}

void depq_insert(void *queue, int thread, int64_t key) {
    (void)thread;
    struct node *node = malloc(sizeof *node);
    if (!node) {
        abort();
    }
    node->key = key;
    for (;;) {
        struct position at = find(queue, key, false);
        uintptr_t expected = (uintptr_t)at.node;
        atomic_init(&node->next, expected);
        if (atomic_compare_exchange_strong_explicit(at.link, &expected, (uintptr_t)node, PUBLISH, memory_order_relaxed)) {
            return;
        }
    }
}

bool depq_extract_min(void *queue, int thread, int64_t *key) {
    (void)thread;
    return extract(queue, false, key);
}

bool depq_extract_max(void *queue, int thread, int64_t *key) {
    (void)thread;
    return extract(queue, true, key);
}
