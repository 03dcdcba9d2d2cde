/* Time, randomness, threads and ways to die. Under an engine the threads share a clock, and each
 * has random numbers of its own. Both start alike in every execution. */

#include <sys/time.h>
#include <time.h>

static const int64_t SECOND = 1000000000;

static int64_t nanoseconds(const struct timespec *time) {
    enum { FAR_ENOUGH = INT32_MAX };
    return (time->tv_sec < FAR_ENOUGH ? time->tv_sec : FAR_ENOUGH) * SECOND + time->tv_nsec;
}

/* It lies in the first context, so that a checkpoint restores it. */
static int64_t *shared_clock(void) {
    tell(USES_CLOCK, 0, NULL, 0);
    return &kept()->contexts[0]->nanoseconds;
}

/* Each reading takes a while, so that a loop which watches the clock ends. */
static int64_t now(void) {
    enum { READING = 10000 };
    return *shared_clock() += READING;
}

static void pass_time_until(int64_t end) {
    int64_t *clock = shared_clock();
    *clock = end > *clock ? end : *clock;
}

WRAP(clock_gettime, int, clockid_t clock, struct timespec *time) {
    if (!exploring()) {
        return __real_clock_gettime(clock, time);
    }
    int64_t passed = now();
    *time = (struct timespec){passed / SECOND, passed % SECOND};
    return 0;
}

WRAP(gettimeofday, int, struct timeval *time, void *zone) {
    if (!exploring()) {
        return __real_gettimeofday(time, zone);
    }
    int64_t passed = now();
    *time = (struct timeval){passed / SECOND, passed % SECOND / 1000};
    return 0;
}

WRAP(time, time_t, time_t *copy) {
    time_t seconds = exploring() ? now() / SECOND : __real_time(NULL);
    return copy ? *copy = seconds : seconds;
}

WRAP(clock, clock_t, void) { return exploring() ? now() / 1000 : __real_clock(); }

#define WRAP_SLEEP(name, passes, call, ...)                                                        \
    WRAP(name, int, __VA_ARGS__) {                                                                 \
        if (!exploring()) {                                                                        \
            return __real_##name call;                                                             \
        }                                                                                          \
        if ((passes) > 0) {                                                                        \
            pass_time_until(*shared_clock() + (passes));                                           \
        }                                                                                          \
        tell(HINT, CALLER, NULL, 0);                                                               \
        return 0;                                                                                  \
    }

WRAP_SLEEP(sched_yield, 0, (), void)
WRAP_SLEEP(thrd_yield, 0, (), void)
WRAP_SLEEP(sleep, seconds * SECOND, (seconds), unsigned seconds)
WRAP_SLEEP(usleep, micros * (int64_t)1000, (micros), unsigned micros)
WRAP_SLEEP(nanosleep, nanoseconds(time), (time, left), void *time, void *left)
WRAP_SLEEP(clock_nanosleep, nanoseconds(time) - (flags & TIMER_ABSTIME ? *shared_clock() : 0), (clock, flags, time, left),
           int clock, int flags, void *time, void *left)
WRAP_SLEEP(thrd_sleep, nanoseconds(time), (time, left), void *time, void *left)

/* SplitMix64, of Steele, Lea and Flood. */
static uint64_t draw(void) {
    uint64_t bits = self()->random += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

#define WRAP_STAND_IN(name, type, value, call, ...)                                                \
    WRAP(name, type, __VA_ARGS__) { return exploring() ? (type)(value) : __real_##name call; }

WRAP_STAND_IN(rand, int, draw() >> 33, (), void)
WRAP_STAND_IN(random, long, draw() >> 33, (), void)
WRAP_STAND_IN(lrand48, long, draw() >> 33, (), void)
WRAP_STAND_IN(drand48, double, (double)(draw() >> 11) * 0x1p-53, (), void)
WRAP_STAND_IN(pthread_self, pthread_t, self(), (), void)
WRAP_STAND_IN(thrd_current, pthread_t, self(), (), void)
WRAP_STAND_IN(gettid, pid_t, own_index() + 1, (), void)
WRAP_STAND_IN(sched_getcpu, int, own_index(), (), void)
WRAP_STAND_IN(pthread_setaffinity_np, int, 0, (thread, size, set), pthread_t thread, size_t size, void *set)

static long fill_at_random(unsigned char *bytes, size_t size) {
    for (size_t index = 0; index < size; index++) {
        bytes[index] = (unsigned char)draw();
    }
    return (long)size;
}

WRAP_STAND_IN(getrandom, ssize_t, fill_at_random(bytes, size), (bytes, size, flags), void *bytes, size_t size, unsigned flags)
WRAP_STAND_IN(getentropy, int, fill_at_random(bytes, size) < 0, (bytes, size), void *bytes, size_t size)
#ifdef WITH_CXX
/* std::random_device */
WRAP_STAND_IN(_ZNSt13random_device9_M_getvalEv, unsigned, draw(), (device), void *device)
#endif

static void refuse_thread(uintptr_t pc) {
    static char why[1024];
    const char *who = "it";
    for (const struct module *it = modules + 1; it < modules + module_count; it++) {
        who = holds(&it->info, pc) ? it->info.dlpi_name : who;
    }
    (void)snprintf(why, sizeof why,
                   "%s starts a thread of its own, which no engine can schedule. Turn that thread off, or do its "
                   "work in the adapter",
                   who);
    refuse(pc, why);
}

#define WRAP_START(name)                                                                           \
    WRAP(name, int, void *first, void *second, void *third, void *fourth) {                        \
        refuse_thread(CALLER);                                                                     \
        kept()->started_threads = true;                                                            \
        return __real_##name(first, second, third, fourth);                                        \
    }

WRAP_START(pthread_create)
WRAP_START(thrd_create)

/* The library aborts if this returns. */
void depq_hooks_panic(const char *message) {
    if (exploring()) {
        give_up(PANIC, CALLER, message);
    } else if (kept()->host) {
        kept()->host(&(struct request){.verb = PANIC, .text = (uintptr_t)message});
    }
    (void)fprintf(stderr, "panicked: %s\n", message);
}

WRAP(abort, void, void) { give_up(CRASH, CALLER, "aborts"); }

WRAP(__assert_fail, void, const char *condition, const char *file, unsigned line, const char *function) {
    if (exploring()) {
        give_up(CRASH, CALLER, "fails an assertion");
    }
    __real___assert_fail(condition, file, line, function);
}

#define WRAP_EXIT(name)                                                                            \
    WRAP(name, void, int status) {                                                                 \
        if (kept()->host) {                                                                        \
            give_up(CRASH, CALLER, "calls " #name);                                                \
        }                                                                                          \
        __real_##name(status);                                                                     \
    }

WRAP_EXIT(exit)
WRAP_EXIT(_exit)
