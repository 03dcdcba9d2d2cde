/* The parts of std::list, std::set and std::map that are compiled into libstdc++, with no
 * instrumentation. They relink nodes, and a race with that must be seen. */

#ifdef WITH_CXX
struct list_node {
    struct list_node *next, *previous;
};

static struct list_node *follow(uintptr_t pc, struct list_node **link) {
    before(READ, pc, link, sizeof(void *));
    return *link;
}

static void relink(uintptr_t pc, struct list_node **link, struct list_node *node) {
    before(WRITE, pc, link, sizeof(void *));
    *link = node;
}

static void join(uintptr_t pc, struct list_node *first, struct list_node *second) {
    relink(pc, &first->next, second);
    relink(pc, &second->previous, first);
}

/* Puts the run from `first` to `last` before `position`. */
static void link_before(uintptr_t pc, struct list_node *position, struct list_node *first, struct list_node *last) {
    struct list_node *previous = follow(pc, &position->previous);
    join(pc, last, position);
    join(pc, previous, first);
}

WRAP(_ZNSt8__detail15_List_node_base7_M_hookEPS0_, void, struct list_node *node, struct list_node *position) {
    link_before(CALLER, position, node, node);
}

WRAP(_ZNSt8__detail15_List_node_base9_M_unhookEv, void, struct list_node *node) {
    struct list_node *previous = follow(CALLER, &node->previous);
    join(CALLER, previous, follow(CALLER, &node->next));
}

WRAP(_ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_, void, struct list_node *position, struct list_node *first,
     struct list_node *end) {
    if (position != end) {
        struct list_node *last = follow(CALLER, &end->previous);
        join(CALLER, follow(CALLER, &first->previous), end);
        link_before(CALLER, position, first, last);
    }
}

/* A tree's header is one too, whose parent is the root. */
struct tree_node {
    int colour;
    struct tree_node *parent, *left, *right;
};

/* Rebalancing may relink any node, so all that are near the root count as written. */
static void note_subtree(uintptr_t pc, struct tree_node *node, int levels) {
    if (node && levels) {
        tell(HAS_WRITTEN, pc, node, sizeof *node);
        note_subtree(pc, node->left, levels - 1);
        note_subtree(pc, node->right, levels - 1);
    }
}

static void note_tree(uintptr_t pc, struct tree_node *header) {
    enum { LEVELS = 6 };
    if (exploring()) {
        note_subtree(pc, header->parent, LEVELS);
    }
}

WRAP(_ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_, void, bool left, void *node, void *parent,
     struct tree_node *header) {
    before(WRITE, CALLER, header, sizeof *header);
    __real__ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_(left, node, parent, header);
    note_tree(CALLER, header);
}

WRAP(_ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_, void *, void *node, struct tree_node *header) {
    before(WRITE, CALLER, header, sizeof *header);
    void *erased = __real__ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_(node, header);
    note_tree(CALLER, header);
    return erased;
}

/* Each moves an iterator of a tree. */
#define WRAP_MOVE(name)                                                                            \
    WRAP(name, void *, struct tree_node *node) {                                                   \
        before(READ, CALLER, node, sizeof *node);                                                  \
        return __real_##name(node);                                                                \
    }

WRAP_MOVE(_ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base)
WRAP_MOVE(_ZSt18_Rb_tree_incrementPKSt18_Rb_tree_node_base)
WRAP_MOVE(_ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base)
WRAP_MOVE(_ZSt18_Rb_tree_decrementPKSt18_Rb_tree_node_base)
#endif
