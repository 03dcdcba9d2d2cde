/* What a shared library exports, so that depq-check can test the priority queue in it.
 *
 * `thread` is below the `threads` that was given to depq_new, and no two calls that overlap share
 * one. An extract or a peek returns false if the queue is empty, and else sets *key. Either end may
 * be left out, and so may depq_free and the peeks. */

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
void depq_insert(void *queue, int thread, int64_t key);
bool depq_extract_min(void *queue, int thread, int64_t *key);
bool depq_extract_max(void *queue, int thread, int64_t *key);
bool depq_peek_min(void *queue, int thread, int64_t *key);
bool depq_peek_max(void *queue, int thread, int64_t *key);

/* Optional. Each thread calls the first before any operation, and the second after all of them and
 * before depq_free. The threads may wait for one another there. */
void depq_thread_start(void *queue, int thread);
void depq_thread_end(void *queue, int thread);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
