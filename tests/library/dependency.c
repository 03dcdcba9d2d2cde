/* An ordinary shared library, which `cc` does not compile. dependent.c links to it. */

#define _GNU_SOURCE
#include <assert.h>
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static __thread long slot;

long *local_slot(void) { return &slot; }

static int busy;

void hidden_lock(void) {
    while (__atomic_exchange_n(&busy, 1, __ATOMIC_ACQUIRE)) {
        usleep(1);
    }
}

void hidden_unlock(void) { __atomic_store_n(&busy, 0, __ATOMIC_RELEASE); }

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

/* Counts its calls in mapped memory, and makes the C library's rarer calls on blocks of its own. */
long count_call(void) {
    static long *calls;
    if (!calls) {
        calls = mmap(NULL, 100, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        calls = mremap(calls, 100, 1 << 20, MREMAP_MAYMOVE);
    }
    size_t room = 4;
    char *line = reallocarray(malloc(1), 2, 2), text[] = "more than four bytes\n";
    assert(malloc_usable_size(line) >= room && malloc_usable_size(line) < 100);
    FILE *file = fmemopen(text, sizeof text, "r");
    assert(getline(&line, &room, file) == sizeof text - 1 && !fclose(file));
    free(line);
    return ++*calls;
}
