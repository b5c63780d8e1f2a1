#include "stacks.h"
#include <sys/resource.h>
#include <unwind.h>

/* How many stacks a thread unwinds for uncontended calls before it takes only a sample: many if
 * the tree will remember them, and few if it cannot. */
enum { FREE_TO_LEARN = 20000, FREE_TO_SAMPLE = 16, SAMPLE_EVERY = 256 };
enum { MAX_OWN_FRAMES = 8, LARGEST_MAIN_STACK = 1 << 30 };

_Static_assert(sizeof(struct ls_frame) <= sizeof((struct ls_slot *)0)->value, "a frame fits");

struct ls_table ls_frames;
LS_THREAD_LOCAL struct ls_stack_bounds ls_own_stack;
static struct ls_table whole_stacks;
static LS_THREAD_LOCAL uint32_t misses[2];
static LS_THREAD_LOCAL volatile bool unwinding;

extern void *__libc_stack_end;

struct walk {
    struct ls_caller caller;
    bool learnable;
    size_t skipped;
    size_t count;
    uintptr_t addresses[LS_MAX_FRAMES];
    uint32_t offsets[LS_MAX_FRAMES];
};

static _Unwind_Reason_Code visit(struct _Unwind_Context *context, void *argument) {
    struct walk *walk = argument;
    int interrupted = 0;
    uintptr_t address = _Unwind_GetIPInfo(context, &interrupted);
    if (walk->count == 0 && address != walk->caller.address)
        return ++walk->skipped < MAX_OWN_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
    if (!address || interrupted)
        return _URC_END_OF_STACK;
    if (walk->learnable) {
        const uintptr_t *slot = (const uintptr_t *)_Unwind_GetCFA(context) - 1;
        if (slot < walk->caller.slot || !ls_is_on_own_stack(slot) || *slot != address)
            return _URC_END_OF_STACK;
        walk->offsets[walk->count] = (uint32_t)(slot - walk->caller.slot);
    }
    walk->addresses[walk->count++] = address;
    return walk->count < LS_MAX_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
}

static uint32_t learn(struct ls_writer *writer, const struct walk *walk) {
    struct ls_frame *frame = ls_table_value(&ls_frames, ls_code_key(walk->addresses[0]), true);
    for (size_t depth = 1; frame; depth++) {
        if (frame->site)
            return frame->site;
        /* A frame whose size varies, by alloca for one, ends the stack from now on. */
        uint32_t offset = 0;
        if (depth == walk->count ||
            (!atomic_compare_exchange_strong(&frame->offset, &offset, walk->offsets[depth]) &&
             offset != walk->offsets[depth])) {
            frame->site = ls_define_site(writer, walk->addresses, depth, false);
            return frame->site;
        }
        struct ls_frame *next =
            ls_table_value(&ls_frames, ls_caller_key(frame, walk->addresses[depth]), true);
        if (next)
            next->address = walk->addresses[depth];
        if (!frame->first_caller)
            frame->first_caller = next;
        frame = next;
    }
    return LS_NONE;
}

static uint32_t intern(struct ls_writer *writer, const struct walk *walk, bool sampled) {
    uint64_t key = ls_code_key(sampled);
    for (size_t i = 0; i < walk->count; i++)
        key = ls_mix(key, walk->addresses[i]);
    _Atomic uint32_t *site = ls_table_value(&whole_stacks, key, true);
    if (!site)
        return LS_NONE;
    if (!*site)
        *site = ls_define_site(writer, walk->addresses, walk->count, sampled);
    return *site;
}

/* Threads that start through pthread_create have set their bounds. Any other that is not the main
 * thread finds that it is outside these. */
static void assume_main_stack(void) {
    struct rlimit limit = {0};
    getrlimit(RLIMIT_STACK, &limit);
    uintptr_t size = limit.rlim_cur < LARGEST_MAIN_STACK ? limit.rlim_cur : LARGEST_MAIN_STACK;
    ls_own_stack = (struct ls_stack_bounds){(uintptr_t)__libc_stack_end - size, size};
}

uint32_t ls_unwind(struct ls_writer *writer, struct ls_caller caller, bool contended) {
    if (ls_process.session->no_stacks || unwinding || writer->busy)
        return ls_site_at(writer, caller.address);
    if (!ls_own_stack.low)
        assume_main_stack();
    bool learnable = ls_is_on_own_stack(caller.slot);
    if (!contended && ++misses[learnable] > (learnable ? FREE_TO_LEARN : FREE_TO_SAMPLE) &&
        misses[learnable] % SAMPLE_EVERY != 0)
        return ls_site_at(writer, caller.address);

    struct walk walk = {.caller = caller, .learnable = learnable};
    unwinding = true;
    _Unwind_Backtrace(visit, &walk);
    unwinding = false;
    if (walk.count == 0)
        return ls_site_at(writer, caller.address);
    return learnable ? learn(writer, &walk) : intern(writer, &walk, !contended);
}
