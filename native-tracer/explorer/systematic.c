/* Iterative context bounding, after Musuvathi and Qadeer: a depth-first search, in which a switch
 * away from a thread that could go on costs one preemption. It does not branch again from a state
 * that it has reached before, by another order of independent steps. */
#include "order.h"
#include "schedule.h"

enum { DEEPEST = 1 << 16, SEEN_SLOTS = 1 << 20 };

static struct {
    struct branch {
        int chosen;
        unsigned untried;
    } path[DEEPEST];
    uint32_t depth;
    int bound;
    bool was_bounded; /* The bound has kept the search from some schedule. */
    struct seen {
        uint64_t state;
        int left; /* The preemptions that were left for its successors, and one. */
    } seen[SEEN_SLOTS];
} * search;

/* Of one run. */
static uint32_t depth;
static int preemptions;
static bool is_known;

static bool is_new_state(const struct choice *choice, int left) {
    uint64_t state = mix(mix(order_history(), choice->ready),
                         choice->moment == MOMENT_STOP ? MOST_THREADS : (uint64_t)choice->thread);
    struct seen *seen = &search->seen[(state >> 32) % SEEN_SLOTS];
    if (seen->state == state && seen->left > left)
        return false;
    *seen = (struct seen){state, left + 1};
    return true;
}

static int choose(const struct choice *choice) {
    unsigned free = choice->moment == MOMENT_STOP ? choice->ready : 1U << choice->usual;
    unsigned all = choice->ready | choice->tiring;
    if (depth == search->depth) {
        int left = search->bound - preemptions;
        is_known = is_known || depth == DEEPEST || !is_new_state(choice, left);
        if (is_known)
            return choice->usual;
        search->was_bounded |= left == 0 && all != free;
        unsigned others = (left > 0 ? all : free) & ~(1U << choice->usual);
        search->path[search->depth++] = (struct branch){choice->usual, others};
    }
    int chosen = search->path[depth++].chosen;
    if (!((all | choice->spinning) >> chosen & 1))
        return choice->usual; /* The program depends on something besides its schedule. */
    preemptions += !(free >> chosen & 1);
    return chosen;
}

const struct strategy *systematic_strategy(void) {
    static const struct strategy SYSTEMATIC = {choose, NULL};
    search = lasting_memory(sizeof *search);
    return &SYSTEMATIC;
}

bool systematic_next(void) {
    while (search->depth > 0 && !search->path[search->depth - 1].untried)
        search->depth--;
    if (search->depth > 0) {
        struct branch *branch = &search->path[search->depth - 1];
        branch->chosen = __builtin_ctz(branch->untried);
        branch->untried &= branch->untried - 1;
        return true;
    }
    bool has_more = search->was_bounded;
    search->bound++;
    search->was_bounded = false;
    return has_more;
}

int systematic_bound(void) {
    return search->bound;
}
