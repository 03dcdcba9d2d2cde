// A std::multiset under a read-write lock, as a double-ended priority queue. -DRACE plants a bug.
//
//   depq-check cc locked_set.cpp -o set.so
//   depq-check run --library ./set.so --threads 8

#include <mutex>
#include <set>
#include <shared_mutex>

#include "depq.h"

namespace {

class Queue {
  public:
    void insert(int64_t key) {
        const std::unique_lock<std::shared_timed_mutex> writing(mutex);
        keys.insert(key);
    }

    // Looks under the read lock first, so that threads which find nothing do not hold each other up.
    bool extract(bool max, int64_t &key) {
        {
            const std::shared_lock<std::shared_timed_mutex> reading(mutex);
            if (!look(max, key)) {
                return false;
            }
        }
#ifdef RACE
        const std::unique_lock<std::shared_timed_mutex> writing(mutex); // The bug: no second look.
#else
        const std::unique_lock<std::shared_timed_mutex> writing(mutex);
        if (!look(max, key)) {
            return false;
        }
#endif
        const auto found = keys.find(key);
        if (found != keys.end()) {
            keys.erase(found);
        }
        return true;
    }

  private:
    bool look(bool max, int64_t &key) const {
        if (keys.empty()) {
            return false;
        }
        key = max ? *keys.rbegin() : *keys.begin();
        return true;
    }

    std::shared_timed_mutex mutex;
    std::multiset<int64_t> keys;
};

} // namespace

void *depq_new(int /*threads*/) { return new Queue; }

void depq_free(void *queue) { delete static_cast<Queue *>(queue); }

void depq_insert(void *queue, int /*thread*/, int64_t key) { static_cast<Queue *>(queue)->insert(key); }

bool depq_extract_min(void *queue, int /*thread*/, int64_t *key) {
    return static_cast<Queue *>(queue)->extract(false, *key);
}

bool depq_extract_max(void *queue, int /*thread*/, int64_t *key) {
    return static_cast<Queue *>(queue)->extract(true, *key);
}
