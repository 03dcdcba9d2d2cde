// Adapters for four containers of libcds. The macro that is defined says which.

#include <cds/gc/hp.h>
#include <cds/init.h>

#include "depq.h"

#if defined(SKIP_LIST)
#include <cds/container/skip_list_set_hp.h>

struct Traits : cds::container::skip_list::traits {
    using less = std::less<int64_t>;
};
using Queue = cds::container::SkipListSet<cds::gc::HP, int64_t, Traits>;
#elif defined(ELLEN_TREE)
#include <cds/container/ellen_bintree_set_hp.h>

struct Traits : cds::container::ellen_bintree::traits {
    struct key_extractor {
        void operator()(int64_t &key, const int64_t &value) const { key = value; }
    };
    using less = std::less<int64_t>;
};
using Queue = cds::container::EllenBinTreeSet<cds::gc::HP, int64_t, int64_t, Traits>;
#elif defined(HEAP)
#include <cds/container/mspriority_queue.h>

struct Queue : cds::container::MSPriorityQueue<int64_t> {
    Queue() : MSPriorityQueue(4096) {}
};
#else
#include <cds/container/fcpriority_queue.h>

using Queue = cds::container::FCPriorityQueue<int64_t>;
#endif

void *depq_new(int threads) {
    const size_t hazard_pointers = 72;
    cds::Initialize();
    cds::gc::hp::smr::construct(hazard_pointers, threads);
    return new Queue;
}

void depq_thread_start(void * /*queue*/, int /*thread*/) { cds::threading::Manager::attachThread(); }

void depq_thread_end(void * /*queue*/, int /*thread*/) { cds::threading::Manager::detachThread(); }

#if defined(SKIP_LIST) || defined(ELLEN_TREE)
void depq_insert(void *queue, int /*thread*/, int64_t key) { static_cast<Queue *>(queue)->insert(key); }

bool depq_extract_min(void *queue, int /*thread*/, int64_t *key) {
    const auto found = static_cast<Queue *>(queue)->extract_min();
    return found && (*key = *found, true);
}

bool depq_extract_max(void *queue, int /*thread*/, int64_t *key) {
    const auto found = static_cast<Queue *>(queue)->extract_max();
    return found && (*key = *found, true);
}
#else
void depq_insert(void *queue, int /*thread*/, int64_t key) {
    if (!static_cast<Queue *>(queue)->push(key)) {
        std::abort();
    }
}

bool depq_extract_max(void *queue, int /*thread*/, int64_t *key) { return static_cast<Queue *>(queue)->pop(*key); }
#endif
