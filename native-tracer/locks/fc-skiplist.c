/* Flat combining with a concurrent skip list. Like fc-pq.c, whose combining loop it uses, it serves
 * the thread that has used the lock least. But here each waiter sorts its own job in, so the
 * combiner only takes the first.
 *
 * Threads go through the list hand over hand, each node under a latch of its own. All take latches
 * in list order, so none deadlocks, and nobody can still be looking at a node that has been popped.
 */
#include "fc.h"

#define LEVELS 6

struct skip_node {
    struct fc_user owner;
    _Atomic uint32_t latch;
    uint32_t random;
    int levels;
    struct skip_node *next[LEVELS];
};

struct skiplist_lock {
    struct fc_fair_lock fair;
    LS_OWN_LINE struct skip_node head;
};

/* Each further level has a chance of a half. */
static int draw_levels(struct skip_node *node) {
    node->random = node->random * 1664525U + 1013904223U + (uint32_t)node->owner.user.thread_serial;
    return 1 + __builtin_clz(node->random | 1U << (32 - LEVELS));
}

static void insert(struct fc_fair_lock *fair, struct ls_actor me, struct fc_user *mine) {
    struct skip_node *node = (struct skip_node *)mine;
    struct skip_node *before[LEVELS]; /* On the node's own levels. These stay latched. */
    struct skip_node *at = &((struct skiplist_lock *)fair)->head, *kept = NULL;
    int levels = node->levels = draw_levels(node);

    ls_word_take(&fair->fc.base, me, &at->latch);
    for (int level = LEVELS - 1; level >= 0; level--) {
        struct skip_node *next;
        while ((next = at->next[level]) && next->owner.user.usage_ns <= mine->user.usage_ns) {
            ls_word_take(&fair->fc.base, me, &next->latch);
            if (at != kept)
                ls_word_release(&at->latch);
            at = next;
        }
        before[level] = at;
        if (level < levels)
            kept = at;
    }

    TRACE(me, RANK, me.tid, fc_usage_us(mine), (uint32_t)levels);
    for (int level = 0; level < LEVELS && level < levels; level++) {
        node->next[level] = before[level]->next[level];
        before[level]->next[level] = node;
    }
    for (int level = 0; level < LEVELS && level < levels; level++)
        if (level == 0 || before[level] != before[level - 1])
            ls_word_release(&before[level]->latch);
}

static struct fc_user *pop_least_used(struct fc_fair_lock *fair, struct ls_actor me) {
    struct skip_node *head = &((struct skiplist_lock *)fair)->head;
    ls_word_take(&fair->fc.base, me, &head->latch);
    struct skip_node *first = head->next[0];
    if (first) {
        ls_word_take(&fair->fc.base, me, &first->latch);
        TRACE(me, PICK, first->owner.job.tid, fc_usage_us(&first->owner));
        for (int level = 0; level < first->levels; level++)
            head->next[level] = first->next[level];
        ls_word_release(&first->latch);
    }
    ls_word_release(&head->latch);
    return first ? &first->owner : NULL;
}

static bool fc_skiplist_init(struct ls_lock *base) {
    struct fc_fair_lock *lock = (struct fc_fair_lock *)base;
    lock->insert = insert;
    lock->pop_least_used = pop_least_used;
    lock->record_size = sizeof(struct skip_node);
    return true;
}

const struct ls_algorithm ls_fc_skiplist_algorithm = {
    .name = "fc-skiplist",
    .summary = "flat combining with waiters that sort their jobs by lock usage",
    .family = "usage-fair",
    .mechanisms = "combining ranking parking slices shares",
    .settings = FC_SETTINGS " batchTimeUs",
    .size = sizeof(struct skiplist_lock),
    .init = fc_skiplist_init,
    .finish = ls_fc_finish,
    .execute = ls_fc_fair_execute,
    .bytes = {.lock = LS_BYTES(4, struct fc_lock, combiner_lock, combiner_lock) +
                      LS_BYTES(8, struct fc_fair_lock, floor_ns, floor_ns) +
                      LS_BYTES(64, struct skip_node, latch, next),
              .waiter = LS_BYTES(152, struct skip_node, owner, next)},
};
