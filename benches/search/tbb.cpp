// TBB's priority queue, from Debian's libtbb-dev.

#include <tbb/concurrent_priority_queue.h>

#include "depq.h"

using Queue = tbb::concurrent_priority_queue<int64_t>;

void *depq_new(int) { return new Queue; }
void depq_free(void *queue) { delete static_cast<Queue *>(queue); }
void depq_insert(void *queue, int, int64_t key) { static_cast<Queue *>(queue)->push(key); }
bool depq_extract_max(void *queue, int, int64_t *key) { return static_cast<Queue *>(queue)->try_pop(*key); }
