/* An adapter for Concurrency Kit's stack, in the form that never uses a node twice. */

#include <ck_stack.h>
#include <stdlib.h>

#include "depq.h"

struct node {
    ck_stack_entry_t entry;
    int64_t value;
};

void *depq_new(int threads) {
    (void)threads;
    return calloc(1, sizeof(ck_stack_t));
}

void depq_push(void *stack, int thread, int64_t value) {
    (void)thread;
    struct node *node = malloc(sizeof *node);
    node->value = value;
    ck_stack_push_upmc(stack, &node->entry);
}

bool depq_pop(void *stack, int thread, int64_t *value) {
    (void)thread;
    struct node *node = (struct node *)ck_stack_pop_upmc(stack);
    if (node) {
        *value = node->value;
    }
    return node;
}
