/* System calls, of which futexes matter most, and barriers, which are built on those. */

#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>

static long futex(uintptr_t pc, uint32_t *word, int operation, uint32_t value, const struct timespec *timeout, uint32_t bits) {
    switch (operation &= FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
    case FUTEX_WAIT_BITSET: {
        (void)*(volatile uint32_t *)word;
        struct request request = {.verb = WAITS_ON_FUTEX, .pc = pc, .address = (uintptr_t)word, .size = timeout != NULL};
        request.values[0] = value;
        uintptr_t end = ask(request);
        if (end == TIMED_OUT && timeout) {
            pass_time_until(nanoseconds(timeout) + (operation == FUTEX_WAIT ? *shared_clock() : 0));
        }
        errno = end == WOKEN ? errno : end == TIMED_OUT ? ETIMEDOUT : EAGAIN;
        return end == WOKEN ? 0 : -1;
    }
    case FUTEX_WAKE:
    case FUTEX_WAKE_BITSET:
    case FUTEX_REQUEUE:
    case FUTEX_CMP_REQUEUE: {
        /* A waiter must allow for being woken in vain, so those that the call would pick among all wake. */
        bool is_plain = operation == FUTEX_WAKE || (operation == FUTEX_WAKE_BITSET && bits == FUTEX_BITSET_MATCH_ANY);
        return (long)tell(WAKES_FUTEX, pc, word, is_plain ? value : INT_MAX);
    }
    default:
        give_up(REFUSE, pc, "it uses a futex operation that the hooks do not know. Wait and wake with FUTEX_WAIT and FUTEX_WAKE, or use a pthread mutex");
    }
}

WRAP(syscall, long, long number, long first, long second, long third, long fourth, long fifth, long sixth) {
    switch (exploring() ? number : -1) {
    case SYS_futex:
        return futex(CALLER, (uint32_t *)first, (int)second, (uint32_t)third, (void *)fourth, (uint32_t)sixth);
    case SYS_gettid:
        return own_index() + 1;
    case SYS_getrandom:
        return fill_at_random((void *)first, (size_t)second);
    case SYS_membarrier:
        tell(RAN_UNSEEN, CALLER, NULL, 0);
        break;
    default:
        break;
    }
    return __real_syscall(number, first, second, third, fourth, fifth, sixth);
}

/* As glibc lays it out. */
struct barrier {
    uint32_t arrived, round, count;
};

/* Threads that start or end switch only when one must wait. */
WRAP(pthread_barrier_wait, int, struct barrier *barrier) {
    if (!exploring()) {
        return __real_pthread_barrier_wait(barrier);
    }
    if (barrier->count > 1 && !self()->is_starting_or_ending) {
        give_up(REFUSE, CALLER, "it waits at a barrier, and no operation may wait for another to begin. Wait in "
                                "depq_thread_start or depq_thread_end");
    }
    uint32_t round = barrier->round;
    if (++barrier->arrived == barrier->count) {
        *barrier = (struct barrier){0, round + 1, barrier->count};
        futex(CALLER, &barrier->round, FUTEX_WAKE, INT_MAX, NULL, 0);
        return PTHREAD_BARRIER_SERIAL_THREAD;
    }
    futex(CALLER, &barrier->round, FUTEX_WAIT, round, NULL, 0);
    return 0;
}

/* The C library's would wait for threads to leave that it has not seen come. */
WRAP_STAND_IN(pthread_barrier_destroy, int, 0, (barrier), void *barrier)
