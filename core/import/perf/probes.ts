/** The events of the lock library's USDT probe, lockscope:event. See native-tracer/usdt/probe.c. */
import { blankRow, TraceBuilder, type EventRow } from '../../trace/builder';
import { Kind, KINDS, NONE, type KindSpec, type Operand } from '../../trace/schema';
import { settingsOf, type TraceMeta } from '../../trace/tables';
import type { Draft } from '../../trace/trace';
import type { Fields, Sample } from './sample';

const PIECE_BYTES = 16;
const MAX_PIECES = 15;
/** Stands in for a kind, as a lock is made. */
const MADE = 0;
const MAX_AGE_NS = 2 ** 40;

/** The kernel's log, whose threads and sites the probe's events share. */
interface Host {
  readonly meta: TraceMeta;
  readonly tables: Pick<TraceBuilder, 'threads' | 'sites'>;
  thread(tid: number, pid: number): number;
  place(row: EventRow, sample: Sample): void;
}

export class Probes {
  private readonly builder = new TraceBuilder('');
  private readonly row = blankRow();
  private readonly locks = new Map<string, number>();
  /** By lock. */
  private readonly descriptions: { pieces: (Uint8Array | undefined)[]; made: boolean }[] = [];

  constructor(private readonly log: Host) {}

  take(sample: Sample, fields: Fields): void {
    const { row, log } = this;
    const what = fields.number('arg1');
    const [kind, piece] = [what & 0xff, what >>> 16];
    const lock = this.lockOf(sample.pid, fields.number('arg2'));
    const description = this.descriptions[lock];
    if (piece < MAX_PIECES) {
      description.pieces[piece] ??= new Uint8Array(
        BigUint64Array.of(fields.big('arg8'), fields.big('arg9')).buffer,
      );
    }
    if (kind === MADE) {
      description.made = true;
      this.builder.locks[lock].site = sample.siteAt?.(fields.big('arg5')) ?? NONE;
    }
    const spec = KINDS[kind as Kind] as KindSpec | undefined;
    if (!spec) return;

    const operand = (type: Operand[1] | undefined, field: string): number => {
      if (type === 'site') return sample.siteAt?.(fields.big(field)) ?? NONE;
      const value = Math.max(NONE, fields.number(field) | 0);
      if (value === NONE || type === undefined) return NONE;
      if (type === 'thread') return log.thread(value, sample.pid);
      if (type === 'lock') return this.lockOf(sample.pid, value);
      return type === 'number' || value < type.length ? value : NONE;
    };
    row.time = this.timeOf(sample, fields);
    row.kind = kind;
    row.flags = (what >> 8) & 0xff;
    row.by = log.thread(sample.tid, sample.pid);
    row.thread = log.thread(fields.number('arg3') | 0, sample.pid);
    row.lock = lock;
    log.place(row, sample);
    row.a = operand(spec.a?.[1], 'arg4');
    row.b = kind === Kind.Wake ? NONE : operand(spec.b?.[1], 'arg5');
    this.builder.append(row);
  }

  /** `undefined` if there were none. Ask before the log's own events are settled. */
  finish(): Draft | undefined {
    const { builder, log } = this;
    if (builder.length === 0) return undefined;
    const coverage = this.descriptions.every(({ made }) => made) ? 'all' : 'tail';
    Object.assign(builder.meta, log.meta, { coverage, lostEvents: 0, notes: [] });
    for (const thread of log.tables.threads) builder.threads.push({ ...thread });
    for (const site of log.tables.sites) builder.sites.push({ ...site });
    this.descriptions.forEach(({ pieces }, lock) => {
      const known = Array.from(pieces).findIndex((piece) => !piece);
      const bytes = new Uint8Array(MAX_PIECES * PIECE_BYTES);
      pieces
        .slice(0, known < 0 ? undefined : known)
        .forEach((piece = new Uint8Array(), i) => bytes.set(piece, i * PIECE_BYTES));
      const [kind, name, settings] = new TextDecoder().decode(bytes).split('\n').slice(0, -1);
      const info = builder.locks[lock];
      info.kind = kind ?? info.kind;
      info.name = name ?? info.name;
      if (settings) info.settings = settingsOf(settings);
    });
    return builder.finish();
  }

  /** Some events are stamped before the step that they report, and fire after it. */
  private timeOf({ time }: Sample, fields: Fields): number {
    const { clock, epoch } = this.log.meta;
    const stamp = fields.big('arg6');
    if (stamp === 0n) return time;
    const age =
      clock === 'monotonic' ? time - Number(stamp - BigInt(epoch)) : fields.number('arg7');
    return age > 0 && age < MAX_AGE_NS ? time - age : time;
  }

  private lockOf(pid: number, number: number): number {
    const id = pid > 0 ? `${pid}:${number}` : `${number}`;
    let lock = this.locks.get(id);
    if (lock === undefined) {
      lock = this.builder.locks.push({ id, name: `lock ${id}`, kind: 'unknown', site: NONE }) - 1;
      this.locks.set(id, lock);
      this.descriptions.push({ pieces: [], made: false });
    }
    return lock;
  }
}
