// An adapter for Boost.Lockfree's queue, or with -DSTACK its stack. With -DROOM=N it holds N values at most.

#include <boost/lockfree/queue.hpp>
#include <boost/lockfree/stack.hpp>

#include "depq.h"

#ifdef STACK
using Container = boost::lockfree::stack<int64_t>;
#define PUT depq_try_push
#define TAKE depq_pop
#else
using Container = boost::lockfree::queue<int64_t>;
#define PUT depq_try_enqueue
#define TAKE depq_dequeue
#endif

#ifdef ROOM
#define PUSH bounded_push
#else
#define PUSH push
#define ROOM 1
#endif

void *depq_new(int /*threads*/) { return new Container(ROOM); }

void depq_free(void *container) { delete static_cast<Container *>(container); }

bool PUT(void *container, int /*thread*/, int64_t value) { return static_cast<Container *>(container)->PUSH(value); }

bool TAKE(void *container, int /*thread*/, int64_t *value) { return static_cast<Container *>(container)->pop(*value); }
