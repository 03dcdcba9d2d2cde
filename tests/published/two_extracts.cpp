// With no depq-check: of two threads that call extract_max on a SkipListSet of four keys, one can find it
// empty. It exits with 0 once that has happened.

#include <atomic>
#include <cds/container/skip_list_set_hp.h>
#include <cds/gc/hp.h>
#include <cds/init.h>
#include <chrono>
#include <cstdio>
#include <thread>

struct Traits : cds::container::skip_list::traits {
    using less = std::less<int>;
};

int main() {
    cds::Initialize();
    cds::gc::hp::smr::construct(72, 2);
    static cds::container::SkipListSet<cds::gc::HP, int, Traits> set;
    std::atomic<long> arrivals{0};
    const auto end = std::chrono::steady_clock::now() + std::chrono::minutes(2);
    const auto work = [&](bool fills) {
        cds::threading::Manager::attachThread();
        long meetings = 0;
        const auto meet = [&] {
            meetings += 2;
            for (arrivals++; arrivals < meetings;) {
            }
        };
        for (long round = 1; std::chrono::steady_clock::now() < end; round++) {
            for (int key = 1; fills && key <= 4; key++) {
                set.insert(key);
            }
            meet();
            if (!set.extract_max()) {
                std::printf("In round %ld, extract_max found nothing among at least 3 keys.\n", round);
                std::fflush(stdout);
                std::_Exit(0);
            }
            meet();
        }
        std::_Exit(1);
    };
    std::thread other(work, false);
    work(true);
}
