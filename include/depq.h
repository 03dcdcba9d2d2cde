/* What a shared library exports, so that depq-check can test the container in it: depq_new, and
 * one of the four groups of operations.
 *
 * `thread` is below the `threads` that was given to depq_new, and no two calls that overlap share
 * one. An operation that takes a pointer returns false if the container is empty, and else sets what
 * that points to. depq_free and the peeks may be left out.
 *
 * A bounded container exports the depq_try_ form of its insert instead, which returns false if it has
 * refused the key. */

#ifndef DEPQ_H
#define DEPQ_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

void *depq_new(int threads);
void depq_free(void *queue);

/* A priority queue. Either end may be left out. */
void depq_insert(void *queue, int thread, int64_t key);
bool depq_try_insert(void *queue, int thread, int64_t key);
bool depq_extract_min(void *queue, int thread, int64_t *key);
bool depq_extract_max(void *queue, int thread, int64_t *key);
bool depq_peek_min(void *queue, int thread, int64_t *key);
bool depq_peek_max(void *queue, int thread, int64_t *key);

/* A first-in, first-out queue. */
void depq_enqueue(void *queue, int thread, int64_t value);
bool depq_try_enqueue(void *queue, int thread, int64_t value);
bool depq_dequeue(void *queue, int thread, int64_t *value);

/* A stack. It and the queue above may have a peek. */
void depq_push(void *stack, int thread, int64_t value);
bool depq_try_push(void *stack, int thread, int64_t value);
bool depq_pop(void *stack, int thread, int64_t *value);
bool depq_peek(void *stack, int thread, int64_t *value);

/* A set. The first returns false if the key was there, and the others if it was not. */
bool depq_add(void *set, int thread, int64_t key);
bool depq_remove(void *set, int thread, int64_t key);
bool depq_contains(void *set, int thread, int64_t key);

/* Optional. Each thread calls the first before any operation, and the second after all of them and
 * before depq_free. The threads may wait for one another there. */
void depq_thread_start(void *queue, int thread);
void depq_thread_end(void *queue, int thread);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
