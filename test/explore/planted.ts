/** Bugs to plant in copies of the locks' sources. Each replaces one stretch of one file. */
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/cli';

const LOCKS = 'native-tracer/locks';
const weak = (order) => [`memory_order_${order}`, 'memory_order_relaxed'];

/**
 * `at` is the stretch, and `change` says what in it becomes what. The bug is explored with `lock`
 * and `sample`. With `run`, `check` must also find it in a run with those options.
 * `isBeyondExplore` marks those that take a longer run to show than any that is explored.
 */
export const BUGS = [
  // Memory orders.
  {
    name: 'a ticket is served without release',
    lock: 'ticket',
    file: 'ticket.c',
    at: 'ticket + 1, memory_order_release',
    change: weak('release'),
  },
  {
    name: 'a ticket is awaited without acquire',
    lock: 'ticket',
    file: 'ticket.c',
    at: '&lock->serving, memory_order_acquire',
    change: weak('acquire'),
  },
  {
    name: 'a word is cleared without release',
    lock: 'tas',
    file: 'tas.c',
    at: 'UNLOCKED, memory_order_release',
    change: weak('release'),
  },
  {
    name: 'a byte is taken without acquire',
    lock: 'shfl-spin',
    file: 'byte.h',
    at: 'LOCKED, memory_order_acquire',
    change: weak('acquire'),
  },
  {
    name: 'the tail is swapped without acquire',
    lock: 'mcs',
    file: 'mcs.h',
    at: 'tail, qnode, memory_order_acq_rel',
    change: ['acq_rel', 'release'],
  },
  {
    name: 'the tail is swapped without release',
    lock: 'mcs',
    file: 'mcs.h',
    at: 'tail, qnode, memory_order_acq_rel',
    change: ['acq_rel', 'acquire'],
  },
  {
    name: 'the tail is reset without release',
    lock: 'mcs',
    file: 'mcs.h',
    at: 'NULL, memory_order_release',
    change: weak('release'),
  },
  {
    name: 'a node is linked without release',
    lock: 'mcs',
    file: 'mcs.c',
    at: '&qprev->next, qnode, memory_order_release',
    change: weak('release'),
  },
  {
    name: 'trylock joins without acquire',
    lock: 'mcs',
    file: 'mcs.h',
    at: '&nobody, qnode, memory_order_acq_rel',
    change: ['acq_rel', 'release'],
  },
  {
    name: 'a status is read without acquire',
    lock: 'clh',
    file: 'support/waiting.h',
    at: 'atomic_load_explicit(word, memory_order_acquire)',
    change: weak('acquire'),
  },
  {
    name: 'a sleeper is told without release',
    lock: 'fc',
    file: 'support/waiting.c',
    at: '&old, status, memory_order_release',
    change: weak('release'),
  },
  {
    name: 'the role passes without release',
    lock: 'shfl-spin',
    file: 'shfl-spin.c',
    at: 'is_shuffler, memory_order_release',
    change: weak('release'),
  },
  {
    name: 'a reader leaves without release',
    lock: 'shfl-rw',
    sample: 'readers-writers',
    file: 'shfl-rw.c',
    at: 'ONE_READER, memory_order_release',
    change: weak('release'),
  },
  {
    name: 'a job is posted without release',
    lock: 'fc',
    file: 'fc.c',
    at: '&mine->has_job, true, memory_order_release',
    change: weak('release'),
  },
  {
    name: 'a stack is handed over without acquire',
    lock: 'tc-spin',
    file: 'tc-spin.c',
    at: '&qnode->next, memory_order_acquire',
    change: weak('acquire'),
  },
  {
    name: 'a server falls asleep without a full fence',
    lock: 'rcl',
    file: 'rcl.c',
    at: '&server->asleep, true, memory_order_seq_cst',
    change: ['seq_cst', 'release'],
  },
  {
    name: 'bias is revoked without a full fence',
    lock: 'bravo',
    sample: 'readers-writers',
    file: 'bravo.c',
    at: '&lock->is_biased, false, memory_order_seq_cst',
    change: ['seq_cst', 'release'],
  },

  // Exclusion.
  {
    name: 'a ticket is drawn in two steps',
    lock: 'ticket',
    file: 'ticket.c',
    at: 'atomic_fetch_add_explicit(&lock->next, 1, memory_order_relaxed);',
    change: [/.*/, 'lock->next; lock->next = ticket + 1;'],
  },
  {
    name: 'the head takes the lock without a swap',
    lock: 'shfl-block',
    file: 'shfl-spin.c',
    at: '&& byte_try(&lock->state.glock))',
    change: [/byte_try\(.*glock\)/, '(lock->state.glock = LOCKED)'],
  },
  {
    name: 'the head overlooks the pending bit',
    lock: 'qspin',
    file: 'qspin.c',
    at: '& (LOCKED | PENDING_BIT);',
    change: [' | PENDING_BIT', ''],
  },
  {
    name: 'a reader overlooks the writer',
    lock: 'shfl-rw',
    sample: 'readers-writers',
    file: 'shfl-rw.c',
    at: '(WRITER | WRITER_WAITS)',
    change: ['WRITER | ', ''],
  },
  {
    name: 'a cohort keeps a global lock that it has released',
    lock: 'cohort',
    file: 'cohort.c',
    at: 'cohort->turns = 0;',
    change: [/.*/, ''],
  },
  {
    name: 'a slice is entered without a second look',
    lock: 'uscl',
    file: 'uscl.c',
    at: 'if (atomic_load_explicit(&lock->owner, memory_order_relaxed) == user)',
    change: [/.*/, 'if (user)'],
  },

  // Progress.
  {
    name: 'a sleeper is never woken',
    lock: 'shfl-block',
    file: 'support/waiting.c',
    at: '    ls_wake_on(me, word);',
    change: [/.*/, ''],
    run: ['counter', '--set', 'parkAfter=0', '--timeout', '2'],
  },
  {
    name: 'the next head is told with a plain store',
    lock: 'shfl-block',
    file: 'shfl-spin.c',
    at: 'ls_tell(lock->parker,',
    change: ['lock->parker', 'LS_PARKER_SPIN'],
    run: ['counter', '--set', 'parkAfter=0', '--set', 'earlyWake=0', '--timeout', '2'],
  },
  {
    name: 'a served waiter is never woken',
    lock: 'tc-block',
    file: 'support/waiting.c',
    at: '(old & LS_STATUS_MASK) == S_PARKED',
    change: [/$/, ' && status != S_SERVED'],
    run: ['counter', '--set', 'parkAfter=0', '--set', 'earlyWake=0', '--timeout', '2'],
  },
  {
    name: 'a woken thread forgets the other sleepers',
    lock: 'mutexee',
    file: 'mutexee.c',
    at: 'TRACE(me, WAKE, me.tid);',
    change: [/$/, ' if (take(lock, LOCKED)) return;'],
  },
  {
    name: 'unlock does not wait for a late link',
    lock: 'mcs',
    file: 'mcs.h',
    at: '    ls_mcs_hand_over(lock, parker, me, qnode);',
    change: [/^/, 'if (mcs_next(qnode))'],
  },
  {
    name: 'the tail is reset with a weak swap',
    lock: 'mcs',
    file: 'mcs.h',
    at: 'strong_explicit(tail, &expected, NULL',
    change: ['strong', 'weak'],
  },
  {
    name: 'the secondary queue is stranded',
    lock: 'cna',
    file: 'cna.c',
    at: 'if (!qnode->aside && !mcs_next(qnode))',
    change: ['!qnode->aside && ', ''],
  },
  {
    name: 'an evicted record is never linked again',
    lock: 'fc',
    file: 'fc.c',
    at: '&record->is_linked, false,',
    change: ['false', 'true'],
  },

  // Queues and their nodes.
  {
    name: 'a node keeps its old link',
    lock: 'mcs',
    file: 'support/thread.h',
    at: 'atomic_store_explicit(&qnode->next, NULL, memory_order_relaxed);',
    change: [/.*/, ''],
  },
  {
    name: 'the shuffler moves the tail',
    lock: 'shfl-spin',
    file: 'shfl-spin.c',
    at: 'if (!qnext)\n            break;',
    change: ['qnext', 'qcurr'],
  },
  {
    name: 'the server looks at a job after finishing it',
    lock: 'rcl',
    file: 'rcl.c',
    at: 'ls_finish_job(base, me, &request->job);',
    change: [/$/, ' (void)ls_status(&request->job.status);'],
  },
  {
    name: 'a job is finished before it runs',
    lock: 'ccsynch',
    file: 'ccsynch.c',
    at: 'ls_run_job(base, me, &node->job, waited);',
    change: [/^/, 'ls_finish_job(base, me, &node->job);'],
  },
  {
    name: 'a lock is released out of order, and nobody is told',
    lock: 'tc-spin',
    sample: 'nested',
    file: 'tc-nesting.c',
    at: 'inner->qcurr = batch->qcurr;',
    change: ['batch->qcurr', 'NULL'],
  },

  // Policies.
  {
    name: 'the shuffler groups other sockets',
    lock: 'shfl-spin',
    file: 'shfl-spin.c',
    at: 'qnode->socket == shuffler->socket',
    change: ['==', '!='],
    run: ['counter', '--sockets', '2'],
  },
  {
    name: 'the holder sets its own socket aside',
    lock: 'cna',
    file: 'cna.c',
    at: 'local->socket != qnode->socket',
    change: ['!=', '=='],
    run: ['counter', '--sockets', '2'],
  },
  {
    name: 'the combiner serves other sockets',
    lock: 'tc-spin',
    file: 'tc-spin.c',
    at: 'qnode->socket == batch->socket',
    change: ['==', '!='],
    run: ['counter', '--sockets', '2'],
  },
  {
    name: 'a cohort never passes the lock on',
    lock: 'cohort',
    file: 'cohort.c',
    at: 'cohort->turns < base->settings.batch_limit',
    change: ['<', '>'],
    run: ['counter', '--sockets', '2'],
  },
  {
    name: 'the policy favours those that have used more',
    lock: 'shfl-spin',
    file: 'shfl-policies.c',
    at: 'waiter->usage_ns <= shuffler->usage_ns',
    change: ['<=', '>='],
    run: ['counter', '--set', 'policy=usage'],
  },
  {
    name: 'a batch has no limit',
    lock: 'cna',
    file: 'cna.c',
    at: 'qnode->turns + 1',
    change: [' + 1', ''],
  },
  {
    name: 'a newcomer steals past the closed fast path',
    lock: 'shfl-spin',
    file: 'shfl.h',
    at: '!atomic_load_explicit(&lock->state.no_stealing, memory_order_relaxed) &&',
    change: [/.*/, ''],
    run: ['counter'],
  },
  {
    name: 'the fast path is never closed',
    lock: 'shfl-spin',
    file: 'shfl-spin.c',
    at: 'allow_stealing(lock, me, false);',
    change: [/.*/, ''],
    run: ['counter'],
  },
  {
    name: 'a ban comes to zero',
    lock: 'fc-ban',
    file: 'support/users.c',
    at: '(double)section_ns * threads',
    change: ['threads', '0 * threads'],
    run: ['two-groups'],
  },
  {
    name: 'a ban overlooks the other threads',
    lock: 'ccsynch-ban',
    file: 'support/users.c',
    at: '(double)section_ns * threads',
    change: ['threads', '(threads > 0)'],
    run: ['two-groups'],
  },
  {
    name: "a slice's ban comes to zero",
    lock: 'uscl',
    file: 'uscl.c',
    at: 'held_ns * ls_count_active',
    change: ['held_ns', '0'],
    run: ['two-groups'],
  },
  {
    name: 'the combiner counts sections for usage',
    lock: 'fc-pq',
    file: 'fc-pq.c',
    at: '+= now_ns - began_ns',
    change: ['now_ns - began_ns', '1000 + 0 * began_ns'],
    run: ['two-groups'],
  },
  {
    name: 'the holder counts sections for usage',
    lock: 'shfl-spin',
    file: 'shfl-policies.c',
    at: 'ls_now_ns() - lock->held_since_ns',
    change: [/.*/, 'lock ? 1000 : 0'],
    run: ['two-groups', '--set', 'policy=usage', '--machine', '2x4'],
    isBeyondExplore: true,
  },
];

/** The text of the bug's file, with the bug in it. */
export function plantedText({ name, file, at, change: [from, to] }) {
  const [before, ...after] = readFileSync(join(ROOT, LOCKS, file), 'utf8').split(at);
  const changed = at.replace(from, to);
  if (after.length !== 1 || changed === at)
    throw new Error(`"${name}" cannot be planted: ${file} has its stretch ${after.length} times`);
  return before + changed + after[0];
}

/** Copies all C sources into `folder`, with the bug among them. */
export function plant(folder, bug) {
  const filter = (path) => !path.endsWith('/lessons');
  for (const part of ['native-tracer', 'samples'])
    cpSync(join(ROOT, part), join(folder, part), { recursive: true, filter });
  writeFileSync(join(folder, LOCKS, bug.file), plantedText(bug));
}
