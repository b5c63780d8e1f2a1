/** Correct locks in the styles that people write them in, with none of Lockscope's helpers. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

const HEAD = `#include <lockscope/algorithm.h>
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>
#define R memory_order_relaxed
#define futex(word, operation, value) syscall(SYS_futex, word, operation, value, NULL, NULL, 0)
`;

const TAIL = `
struct whole { struct ls_lock base; struct state state; };
static void whole_lock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    take(&((struct whole *)base)->state);
    TRACE_ACQUIRE(me, base, call, 0);
}
static void whole_unlock(struct ls_lock *base, struct ls_call call) {
    TRACE_RELEASE(ls_actor(base), base, call);
    give(&((struct whole *)base)->state);
}
const struct ls_algorithm stranger = {
    .name = "stranger", .size = sizeof(struct whole), .lock = whole_lock, .unlock = whole_unlock};
`;

/** `bugs` has what to replace by what, and the kind of fault that must then be found. */
export const STRANGERS = [
  {
    name: 'a spin lock of fences and __atomic builtins',
    code: `struct state { int word; };
static void take(struct state *s) {
    for (int free = 0; !__atomic_compare_exchange_n(&s->word, &free, 1, 1, __ATOMIC_RELAXED, __ATOMIC_RELAXED); free = 0)
        sched_yield();
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
}
static void give(struct state *s) {
    assert(__atomic_load_n(&s->word, __ATOMIC_RELAXED) == 1);
    __atomic_thread_fence(__ATOMIC_RELEASE);
    __atomic_store_n(&s->word, 0, __ATOMIC_RELAXED);
}`,
    bugs: [
      ['__atomic_thread_fence(__ATOMIC_RELEASE);', '', 'data-race'],
      ['&free, 1, 1,', '&free, 2, 1,', 'invariant'],
      ['free = 0)\n', ')\n', 'two-holders'],
    ],
  },
  {
    name: 'a futex mutex that spins 5,000 times first',
    code: `struct state { _Atomic int word; };
static void take(struct state *s) {
    for (int i = 0, free = 0; i < 5000; i++, free = 0)
        if (atomic_compare_exchange_strong(&s->word, &free, 1))
            return;
    while (atomic_exchange(&s->word, 2) != 0)
        futex(&s->word, FUTEX_WAIT_PRIVATE, 2);
}
static void give(struct state *s) {
    if (atomic_exchange(&s->word, 0) == 2)
        futex(&s->word, FUTEX_WAKE_PRIVATE, 1);
}`,
    bugs: [
      [
        'while (atomic_exchange(&s->word, 2) != 0)',
        'for (int i = 2; atomic_exchange(&s->word, i) != 0; i = 1)',
        'lost-wake-up',
      ],
    ],
  },
  {
    name: 'a ticket lock that counts its sleepers',
    code: `struct state { _Atomic unsigned next, serving, sleepers; };
static void take(struct state *s) {
    unsigned ticket = atomic_fetch_add_explicit(&s->next, 1, R), seen;
    if (s->serving == ticket)
        return;
    s->sleepers++;
    while ((seen = s->serving) != ticket)
        futex(&s->serving, FUTEX_WAIT, seen);
    s->sleepers--;
}
static void give(struct state *s) {
    atomic_store_explicit(&s->serving, s->serving + 1, memory_order_release);
    atomic_thread_fence(memory_order_seq_cst);
    if (atomic_load_explicit(&s->sleepers, R))
        futex(&s->serving, FUTEX_WAKE, 1000);
}`,
    bugs: [['atomic_thread_fence(memory_order_seq_cst);', '', 'lost-wake-up']],
  },
  {
    name: 'a CLH lock whose nodes come from malloc',
    code: `struct node { _Atomic bool waits; };
struct state { _Atomic(struct node *) tail; struct node *held; };
static void take(struct state *s) {
    struct node *mine = malloc(sizeof *mine);
    atomic_init(&mine->waits, true);
    struct node *ahead = atomic_exchange(&s->tail, mine);
    while (ahead && ahead->waits)
        ;
    free(ahead);
    s->held = mine;
}
static void give(struct state *s) {
    struct node *mine = s->held;
    mine->waits = false;
}`,
    bugs: [
      ['mine->waits = false;', 'mine->waits = false; free(mine);', 'dead-node'],
      ['ahead && ahead->waits', 'ahead->waits', 'crash'],
    ],
  },
  {
    name: "K42's MCS lock, whose nodes are on the stack",
    code: `struct state { _Atomic(struct state *) tail, next; };
#define WAITING ((struct state *)1)
static __attribute__((noinline)) void take(struct state *s) {
    for (;;) {
        struct state *ahead = s->tail;
        if (!ahead) {
            if (atomic_compare_exchange_strong(&s->tail, &ahead, s))
                return;
            continue;
        }
        struct state node = {WAITING, NULL}, *mine = &node;
        if (!atomic_compare_exchange_strong(&s->tail, &ahead, mine))
            continue;
        ahead->next = mine;
        while (node.tail == WAITING)
            ;
        s->next = node.next;
        if (!s->next && !atomic_compare_exchange_strong(&s->tail, &mine, s)) {
            while (!node.next)
                ;
            s->next = node.next;
        }
        return;
    }
}
static void give(struct state *s) {
    struct state *own = s;
    if (!s->next && atomic_compare_exchange_strong(&s->tail, &own, NULL))
        return;
    while (!s->next)
        ;
    s->next->tail = NULL;
}`,
    bugs: [['while (!s->next)\n        ;', 'if (s->next)', 'spins-for-ever']],
  },
  {
    name: 'a lock of __sync builtins that backs off by the clock',
    code: `struct state { int word; };
static void take(struct state *s) {
    for (unsigned ns = 50; __sync_lock_test_and_set(&s->word, 1); ns = ns < 5000 ? 2 * ns : ns)
        for (uint64_t end = ls_now_ns() + ns; ls_now_ns() < end;)
            ;
}
static void give(struct state *s) { __sync_lock_release(&s->word); }`,
    bugs: [['__sync_lock_release(&s->word);', 's->word = 0;', 'data-race']],
  },
  {
    name: 'a fair lock of a pthread mutex and a condition',
    code: `struct state { pthread_mutex_t mutex; pthread_cond_t turn; unsigned next, serving; };
static void take(struct state *s) {
    pthread_mutex_lock(&s->mutex);
    for (unsigned ticket = s->next++; ticket != s->serving;)
        pthread_cond_wait(&s->turn, &s->mutex);
    pthread_mutex_unlock(&s->mutex);
}
static void give(struct state *s) {
    pthread_mutex_lock(&s->mutex);
    s->serving++;
    pthread_cond_broadcast(&s->turn);
    pthread_mutex_unlock(&s->mutex);
}`,
    bugs: [['cond_broadcast', 'cond_signal', 'lost-wake-up']],
  },
  {
    name: "Lamport's bakery",
    code: `struct state { _Atomic int choosing[16], number[16], users; };
static __thread int place = -1;
static void take(struct state *s) {
    int i = place = place < 0 ? s->users++ : place, most = 0;
    s->choosing[i] = 1;
    for (int j = 0, n; j < s->users; j++)
        most = (n = s->number[j]) > most ? n : most;
    s->number[i] = ++most;
    s->choosing[i] = 0;
    for (int j = 0, n; j < s->users; j++) {
        while (s->choosing[j])
            usleep(1);
        while ((n = s->number[j]) && (n < most || (n == most && j < i)))
            ;
    }
}
static void give(struct state *s) { s->number[place] = 0; }`,
    bugs: [['s->choosing[i] = 1;', '', 'two-holders']],
  },
];

/** Returns the path of the lock's file. */
export function writeStranger(folder, name, code, [from, to] = ['', '']) {
  if (!code.includes(from)) throw new Error(`${name} has no "${from}"`);
  const path = join(folder, `${name.replace(/\W+/g, '-')}.c`);
  writeFileSync(path, HEAD + code.replace(from, to) + TAIL);
  return path;
}
