/** The fields of a tracepoint, read back from the text that `perf script` makes of them. */
import { addressOf, type Address } from './kernel-log';
import { CONTENTION, LOCKDEP, TASK, type Fields } from './tracepoints';

const LOCKDEP_EVENT = [/^(?<lockdep_addr>\w+) (?<name>.*)/];

/** The kernel's own form comes first. The second is that of libtraceevent's plugins. */
const GRAMMARS: Readonly<Record<string, readonly RegExp[]>> = {
  'sched:sched_switch': [
    /^prev_comm=(?<prev_comm>.{0,16}) prev_pid=(?<prev_pid>\d+) prev_prio=\S+ prev_state=(?<prev_state>\S+) ==> next_comm=(?<next_comm>.{0,16}) next_pid=(?<next_pid>\d+) /,
    /^(?<prev_comm>.{0,16}):(?<prev_pid>\d+) \[-?\d+\] (?<prev_state>\S+) ==> (?<next_comm>.{0,16}):(?<next_pid>\d+) \[/,
  ],
  'sched:sched_waking': [
    /^comm=(?<comm>.{0,16}) pid=(?<pid>\d+) prio=/,
    /^(?<comm>.{0,16}):(?<pid>\d+) \[/,
  ],
  'syscalls:sys_enter_futex': [/^uaddr: (?<uaddr>\w+)[^,]*, op: (?<op>[\w|]+)/],
  'syscalls:sys_exit_futex': [/^(?<ret>-?\w+)/],
  'sdt_lockscope:event': [
    new RegExp([...'123456789'].map((n) => `arg${n}=(?<arg${n}>\\w+)`).join(' ')),
  ],
  'lock:contention_begin': [/^(?<lock_addr>\w+) \(flags=(?<flags>[\w|]*)\)/],
  'lock:contention_end': [/^(?<lock_addr>\w+) \(ret=(?<ret>-?\d+)\)/],
  'lock:lock_acquire': [/^(?<lockdep_addr>\w+) (?<flags>(try )?(read )?)(?<name>.*)/],
  'lock:lock_contended': LOCKDEP_EVENT,
  'lock:lock_acquired': LOCKDEP_EVENT,
  'lock:lock_release': LOCKDEP_EVENT,
};

/** Words that stand for bits. */
const WORDS: ReadonlyMap<string, number> = new Map(
  Object.entries({
    ...CONTENTION,
    ...LOCKDEP,
    ...{ R: 0, 'R+': TASK.preempted, X: TASK.dead, Z: TASK.dead },
    ...Object.fromEntries([...'SDTtPIKWxN'].map((state) => [state, TASK.sleeping])),
    ...Object.fromEntries(
      'WAIT WAKE FD REQUEUE CMP_REQUEUE WAKE_OP LOCK_PI UNLOCK_PI TRYLOCK_PI WAIT_BITSET WAKE_BITSET WAIT_REQUEUE_PI CMP_REQUEUE_PI LOCK_PI2'
        .split(' ')
        .map((name, command) => [`FUTEX_${name}`, command]),
    ),
  }),
);

/** `undefined` where the text is not what this tracepoint prints. */
export function fieldsOf(event: string, text: string): Fields | undefined {
  if (!Object.hasOwn(GRAMMARS, event)) return new TextFields({});
  for (const grammar of GRAMMARS[event]) {
    const groups = grammar.exec(text)?.groups;
    if (groups) return new TextFields(groups);
  }
  return undefined;
}

class TextFields implements Fields {
  constructor(private readonly groups: Readonly<Record<string, string | undefined>>) {}

  number(name: string): number {
    const text = this.text(name);
    if (/^-?\d+$/.test(text)) return Number(text);
    if (/^0x[\da-f]+$/.test(text)) return Number(this.address(name));
    return text.split(/[| ]/).reduce((bits, word) => bits | (WORDS.get(word) ?? 0), 0);
  }

  address(name: string): Address {
    const digits = this.text(name).replace(/^0x/, '');
    return addressOf(parseInt(digits.slice(-16, -8), 16) || 0, parseInt(digits.slice(-8), 16) || 0);
  }

  big(name: string): bigint {
    const text = this.text(name);
    return /^(\d{1,20}|0x[\da-f]{1,16})$/.test(text) ? BigInt(text) : 0n;
  }

  text(name: string): string {
    return this.groups[name] ?? '';
  }
}
