// A heap with much of the C++ library about it: a global that its constructor fills, a static that is
// made on first use, a thread-local with a destructor, and a condition variable.

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <queue>
#include <random>
#include <stdexcept>
#include <thread>
#include <vector>

#include "depq.h"

namespace {

std::vector<int> builds(1, 0);
std::atomic<int> registered{0};

struct Registration {
    Registration() { registered++; }
    ~Registration() { registered--; }
    std::mt19937 random{std::random_device{}()};
};

struct Monitor {
    std::mutex mutex;
    std::condition_variable freed;
    bool busy = false;
    std::shared_ptr<std::priority_queue<int64_t>> keys = std::make_shared<std::priority_queue<int64_t>>();
};

struct Turn {
    Monitor &monitor;

    explicit Turn(Monitor &of) : monitor(of) {
        thread_local Registration own;
        if (own.random() % 2) {
            std::this_thread::yield();
        }
        std::unique_lock<std::mutex> lock(monitor.mutex);
        while (!monitor.freed.wait_for(lock, std::chrono::seconds(1), [this] { return !monitor.busy; })) {
        }
        monitor.busy = true;
    }

    ~Turn() {
        const std::lock_guard<std::mutex> lock(monitor.mutex);
        monitor.busy = false;
        monitor.freed.notify_all();
    }
};

Monitor &monitor() {
    static Monitor only;
    return only;
}

} // namespace

void *depq_new(int) {
    builds.push_back(builds.at(0)++);
    return builds.size() == 2 && builds[0] == 1 ? nullptr : throw std::logic_error("built before");
}

void depq_free(void *) {
    if (registered != 0) {
        std::abort();
    }
}

void depq_insert(void *, int, int64_t key) { Turn(monitor()).monitor.keys->push(key); }

bool depq_extract_max(void *, int, int64_t *key) try {
    const Turn turn(monitor());
    if (turn.monitor.keys->empty()) {
        throw std::out_of_range("empty");
    }
    *key = turn.monitor.keys->top();
    turn.monitor.keys->pop();
    return true;
#ifdef UNCAUGHT
} catch (int) {
#else
} catch (const std::out_of_range &) {
#endif
    return false;
}
