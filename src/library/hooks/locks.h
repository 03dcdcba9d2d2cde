/* Locks and waiting. Under an engine the harness keeps each one's state, by its address. */

#include <semaphore.h>
#include <threads.h>

/* Faults here, in the library, if the lock is not there. */
static bool lock(uintptr_t pc, const volatile void *at, int flags) {
    (void)*(const volatile char *)at;
    return tell(LOCK, pc, at, (size_t)flags);
}

static int mutex_flags(const void *mutex) {
    return (((const pthread_mutex_t *)mutex)->__data.__kind & 3) == PTHREAD_MUTEX_RECURSIVE ? RECURSIVE : 0;
}

/* `call` is the real function's arguments. A lock with a timeout never times out. */
#define WRAP_LOCK(name, flags, busy, call, ...)                                                    \
    WRAP(name, int, __VA_ARGS__) {                                                                 \
        if (exploring()) {                                                                         \
            return lock(CALLER, at, flags) ? 0 : (busy);                                           \
        }                                                                                          \
        pause_at(PAUSE_AT_WRITE, CALLER);                                                          \
        return __real_##name call;                                                                 \
    }

#define WRAP_SIGNAL(name, verb, all)                                                               \
    WRAP(name, int, void *at) {                                                                    \
        if (exploring()) {                                                                         \
            tell(verb, CALLER, at, all);                                                           \
            return 0;                                                                              \
        }                                                                                          \
        int result = __real_##name(at);                                                            \
        pause_at(PAUSE_AT_WRITE, CALLER);                                                          \
        return result;                                                                             \
    }

WRAP_LOCK(pthread_mutex_lock, mutex_flags(at), 0, (at), void *at)
WRAP_LOCK(pthread_mutex_trylock, mutex_flags(at) | TRY, EBUSY, (at), void *at)
WRAP_LOCK(pthread_mutex_timedlock, mutex_flags(at), 0, (at, end), void *at, void *end)
WRAP_LOCK(pthread_mutex_clocklock, mutex_flags(at), 0, (at, clock, end), void *at, int clock, void *end)
WRAP_LOCK(mtx_lock, mutex_flags(at), 0, (at), void *at)
WRAP_LOCK(mtx_trylock, mutex_flags(at) | TRY, thrd_busy, (at), void *at)
WRAP_LOCK(mtx_timedlock, mutex_flags(at), 0, (at, end), void *at, void *end)
WRAP_LOCK(pthread_spin_trylock, TRY, EBUSY, (at), void *at)
WRAP_LOCK(pthread_rwlock_rdlock, SHARED, 0, (at), void *at)
WRAP_LOCK(pthread_rwlock_tryrdlock, SHARED | TRY, EBUSY, (at), void *at)
WRAP_LOCK(pthread_rwlock_timedrdlock, SHARED, 0, (at, end), void *at, void *end)
WRAP_LOCK(pthread_rwlock_clockrdlock, SHARED, 0, (at, clock, end), void *at, int clock, void *end)
WRAP_LOCK(pthread_rwlock_wrlock, EXCLUSIVE, 0, (at), void *at)
WRAP_LOCK(pthread_rwlock_trywrlock, EXCLUSIVE | TRY, EBUSY, (at), void *at)
WRAP_LOCK(pthread_rwlock_timedwrlock, EXCLUSIVE, 0, (at, end), void *at, void *end)
WRAP_LOCK(pthread_rwlock_clockwrlock, EXCLUSIVE, 0, (at, clock, end), void *at, int clock, void *end)
WRAP_SIGNAL(pthread_mutex_unlock, UNLOCK, false)
WRAP_SIGNAL(mtx_unlock, UNLOCK, false)
WRAP_SIGNAL(pthread_spin_unlock, UNLOCK, false)
WRAP_SIGNAL(pthread_rwlock_unlock, UNLOCK, false)
WRAP_SIGNAL(pthread_cond_signal, NOTIFY, false)
WRAP_SIGNAL(pthread_cond_broadcast, NOTIFY, true)
WRAP_SIGNAL(cnd_signal, NOTIFY, false)
WRAP_SIGNAL(cnd_broadcast, NOTIFY, true)

/* With more threads than cores, a real one would spin for a whole time slice. */
WRAP(pthread_spin_lock, int, void *at) {
    if (exploring()) {
        return !lock(CALLER, at, 0);
    }
    pause_at(PAUSE_AT_WRITE, CALLER);
    while (__real_pthread_spin_trylock(at)) {
        __real_sched_yield();
    }
    return 0;
}

/* After a timeout, the thread's clock shows that the time has passed. */
static bool wait_on(uintptr_t pc, void *at, void *mutex, const struct timespec *end) {
    struct request request = {.verb = WAIT, .pc = pc, .address = (uintptr_t)at, .size = end != NULL};
    request.values[0] = (uintptr_t)mutex;
    bool woken = ask(request);
    if (!woken && end) {
        pass_time_until(nanoseconds(end));
    }
    return woken;
}

#define WRAP_WAIT(name, end, timed_out, call, ...)                                                 \
    WRAP(name, int, void *at, __VA_ARGS__) {                                                       \
        return exploring() ? (wait_on(CALLER, at, mutex, end) ? 0 : (timed_out)) : __real_##name call; \
    }

WRAP_WAIT(pthread_cond_wait, NULL, 0, (at, mutex), void *mutex)
WRAP_WAIT(pthread_cond_timedwait, end, ETIMEDOUT, (at, mutex, end), void *mutex, void *end)
WRAP_WAIT(pthread_cond_clockwait, end, ETIMEDOUT, (at, mutex, clock, end), void *mutex, int clock, void *end)
WRAP_WAIT(cnd_wait, NULL, 0, (at, mutex), void *mutex)
WRAP_WAIT(cnd_timedwait, end, thrd_timedout, (at, mutex, end), void *mutex, void *end)

/* Under an engine a semaphore's count is its first word, as glibc has it, and a wait spins. */
static bool add_to_count(uintptr_t pc, int *count, int amount) {
    begin_atomic(pc, count, sizeof *count, NO_ORDER);
    bool adds = *count + amount >= 0;
    *count += adds ? amount : 0;
    end_atomic(amount > 0 ? "sem_post" : adds ? "sem_wait" : "sem_wait finds 0", NO_ORDER, 1, 0, 0, adds);
    return adds;
}

WRAP(sem_post, int, void *at) { return exploring() ? !add_to_count(CALLER, at, 1) : __real_sem_post(at); }

WRAP(sem_trywait, int, void *at) {
    if (!exploring()) {
        return __real_sem_trywait(at);
    }
    errno = EAGAIN;
    return add_to_count(CALLER, at, -1) ? 0 : -1;
}

WRAP(sem_wait, int, void *at) {
    if (!exploring()) {
        pause_at(PAUSE_AT_WRITE, CALLER);
        return __real_sem_wait(at);
    }
    while (!add_to_count(CALLER, at, -1)) {
        tell(HINT, CALLER, NULL, 0);
    }
    return 0;
}

/* Returns whether the caller is to initialise what `flag` guards. The first to come gets there with no
 * switch of thread, since std::call_once passes its function in a real thread-local. */
static bool begin_once(uintptr_t pc, char *flag) {
    lock(pc, flag, *flag ? 0 : AT_ONCE);
    if (*flag) {
        tell(UNLOCK, pc, flag, 0);
        return false;
    }
    return true;
}

static void end_once(uintptr_t pc, char *flag, char done) {
    begin_atomic(pc, flag, 1, NO_ORDER);
    *flag = done;
    end_atomic("store", NO_ORDER, 1, 0, 0, done);
    tell(UNLOCK, pc, flag, 0);
}

#define WRAP_ONCE(name)                                                                            \
    WRAP(name, int, char *flag, void (*initialise)(void)) {                                        \
        enum { DONE_IN_GLIBC = 2 };                                                                \
        if (!exploring()) {                                                                        \
            return __real_##name(flag, initialise);                                                \
        }                                                                                          \
        if (begin_once(CALLER, flag)) {                                                            \
            initialise();                                                                          \
            end_once(CALLER, flag, DONE_IN_GLIBC);                                                 \
        }                                                                                          \
        return 0;                                                                                  \
    }

WRAP_ONCE(pthread_once)
WRAP_ONCE(call_once)

#ifdef WITH_CXX
WRAP(__cxa_guard_acquire, int, char *flag) {
    return exploring() ? begin_once(CALLER, flag) : __real___cxa_guard_acquire(flag);
}

WRAP(__cxa_guard_release, void, char *flag) {
    exploring() ? end_once(CALLER, flag, 1) : __real___cxa_guard_release(flag);
}

WRAP(__cxa_guard_abort, void, char *flag) {
    exploring() ? end_once(CALLER, flag, 0) : __real___cxa_guard_abort(flag);
}

/* These parts of libstdc++ are not instrumented. Noting the call lets a trace name its line. */
#define WRAP_CALL(name)                                                                            \
    WRAP_OWN(name, uintptr_t, uintptr_t first, uintptr_t second, uintptr_t third) {                \
        __tsan_func_entry(__builtin_return_address(0));                                            \
        uintptr_t result = __real_##name(first, second, third);                                    \
        __tsan_func_exit();                                                                        \
        return result;                                                                             \
    }

/* operator new and delete, and the members of std::condition_variable. */
WRAP_CALL(_Znwm)
WRAP_CALL(_Znam)
WRAP_CALL(_ZdlPv)
WRAP_CALL(_ZdlPvm)
WRAP_CALL(_ZdaPv)
WRAP_CALL(_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE)
WRAP_CALL(_ZNSt18condition_variable10notify_oneEv)
WRAP_CALL(_ZNSt18condition_variable10notify_allEv)
#endif
