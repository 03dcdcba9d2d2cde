// An adapter for oneTBB's concurrent_priority_queue.

#include <tbb/concurrent_priority_queue.h>

#include "depq.h"

using Queue = tbb::concurrent_priority_queue<int64_t>;

void *depq_new(int /*threads*/) { return new Queue; }

void depq_free(void *queue) { delete static_cast<Queue *>(queue); }

void depq_insert(void *queue, int /*thread*/, int64_t key) { static_cast<Queue *>(queue)->push(key); }

bool depq_extract_max(void *queue, int /*thread*/, int64_t *key) { return static_cast<Queue *>(queue)->try_pop(*key); }
