// A sorted list under a mutex. The macro that is defined plants a race that no instrumented access of
// the queue's own source shows.

#include <cstdlib>
#include <cstring>
#include <list>
#include <mutex>
#include <set>

#include "depq.h"

namespace {

std::mutex mutex;
std::list<int64_t> keys, extracted;
std::multiset<int64_t> tree;

struct Least {
    int64_t found, padding[6], key;
} least;

void publish() {
    const Least now{!keys.empty(), {}, keys.empty() ? -7 : keys.front()};
    std::memcpy(&least, &now, sizeof now);
}

} // namespace

void *depq_new(int) { return nullptr; }

void depq_insert(void *, int, int64_t key) {
#ifdef RARE_DRAW
    if (std::rand() % 16 == 0) {
        return;
    }
#endif
    const std::lock_guard<std::mutex> lock(mutex);
    keys.push_front(key);
    auto place = std::next(keys.begin());
    while (place != keys.end() && *place < key) {
        ++place;
    }
    keys.splice(place, keys, keys.begin());
#ifdef TREE
    // For a moment the tree has a key that was never inserted.
    tree.extract(tree.insert(-7));
    tree.insert(key);
#endif
    publish();
}

bool depq_extract_min(void *, int, int64_t *key) {
    const std::lock_guard<std::mutex> lock(mutex);
    if (keys.empty()) {
        return false;
    }
    *key = keys.front();
#ifdef FREED
    keys.pop_front();
#else
    extracted.splice(extracted.end(), keys, keys.begin());
#endif
    publish();
    return true;
}

bool depq_peek_min(void *, int, int64_t *key) {
#if defined(TORN)
    Least copy;
    std::memcpy(&copy, &least, sizeof copy);
    *key = copy.key;
    return copy.found;
#elif defined(TREE)
    const auto first = tree.begin();
    return first != tree.end() && (*key = *first, true);
#else
    std::unique_lock<std::mutex> lock(mutex, std::defer_lock);
#ifndef RELINKED
    lock.lock();
#endif
    const auto first = keys.begin();
#ifdef FREED
    lock.unlock();
#endif
    return first != keys.end() && (*key = *first, true);
#endif
}
