// A std::multiset under a read-write lock, as a double-ended priority queue. -DRACE plants a bug, and
// -DWEAK an ordering that is too weak, which only loom finds.
//
//   depq-check cc locked_set.cpp -o set.so
//   depq-check run --library ./set.so --threads 8

#include <atomic>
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

// Whoever finds the queue must see it built.
#ifdef WEAK
constexpr auto publish = std::memory_order_relaxed;
#else
constexpr auto publish = std::memory_order_release;
#endif

// The first thread to need the queue builds it.
Queue &shared(void *slot) {
    static std::mutex building;
    auto &queue = *static_cast<std::atomic<Queue *> *>(slot);
    if (!queue.load(std::memory_order_acquire)) {
        const std::lock_guard<std::mutex> alone(building);
        if (!queue.load(std::memory_order_relaxed)) {
            queue.store(new Queue, publish);
        }
    }
    return *queue.load(std::memory_order_relaxed);
}

} // namespace

void *depq_new(int /*threads*/) { return new std::atomic<Queue *>(nullptr); }

void depq_free(void *slot) {
    delete &shared(slot);
    delete static_cast<std::atomic<Queue *> *>(slot);
}

void depq_insert(void *slot, int /*thread*/, int64_t key) { shared(slot).insert(key); }

bool depq_extract_min(void *slot, int /*thread*/, int64_t *key) { return shared(slot).extract(false, *key); }

bool depq_extract_max(void *slot, int /*thread*/, int64_t *key) { return shared(slot).extract(true, *key); }
