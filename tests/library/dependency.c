/* An ordinary shared library, which `cc` does not compile. dependent.c links to it. */

#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static __thread long slot;

long *local_slot(void) { return &slot; }

/* Each thread keeps the blocks that it released, and frees them when it ends. */
static pthread_key_t cache, specific, cleanup;
static void (*at_exit)(void *);

static void empty_cache(void *block) {
    for (void *next; block; block = next) {
        next = *(void **)block;
        free(block);
    }
}

static void clean_up(void *value) {
    usleep(1000);
    at_exit(value);
}

__attribute__((constructor)) static void make_keys(void) {
    pthread_key_create(&cache, empty_cache);
    pthread_key_create(&specific, free);
    pthread_key_create(&cleanup, clean_up);
}

long *specific_slot(void) {
    if (!pthread_getspecific(specific)) {
        pthread_setspecific(specific, malloc(sizeof(long)));
    }
    return pthread_getspecific(specific);
}

void *cached_allocate(size_t size) { return malloc(size); }

void cached_release(void *block) {
    if (block) {
        *(void **)block = pthread_getspecific(cache);
        pthread_setspecific(cache, block);
    }
}

void at_thread_exit(void (*run)(void *), void *value) {
    at_exit = run;
    pthread_setspecific(cleanup, value);
}

/* Counts its calls in mapped memory. */
long count_call(void) {
    static long *calls;
    if (!calls) {
        calls = mmap(NULL, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    }
    return ++*calls;
}
