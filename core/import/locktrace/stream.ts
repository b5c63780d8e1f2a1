/** The recorded events of a file, merged by time as its chunks are read. */
import type { QueueFacts } from '../../trace/cause-order';
import type { Columns, Rows } from '../../trace/rows';
import { Kind } from '../../trace/schema';
import type { ByteSource, Progress } from '../../trace/source';
import { mergeByTime, type Batch } from '../../trace/time-merge';
import type { Contents } from './contents';
import type { Decoding, EventDecoder } from './events';
import { PrivateKind, RecordReader } from './records';
import { Yields } from './yields';

export class EventStream {
  private readonly batches: Batch[] = [];

  /** Skims the chunks, so that the tables are whole and each chunk's first time is known. */
  constructor(
    source: ByteSource,
    chunks: Contents['records'],
    origins: { ticks: bigint; ns: bigint },
    private readonly decoder: EventDecoder,
    progress?: Progress,
  ) {
    const add = (tag: string, origin: bigint, how: Decoding): void => {
      for (const { offset, length } of chunks.filter((chunk) => chunk.tag === tag)) {
        const reader = (): RecordReader => new RecordReader(source.read(offset, length), origin);
        const first = how.skim(reader());
        this.batches.push({ first, load: (rows) => how.load(reader(), rows) });
        progress?.(this.batches.length / chunks.length);
      }
    };
    add('OPEN', origins.ticks, decoder.unfinished);
    add('EVNT', origins.ticks, decoder.events);
    add('SWCH', origins.ns, decoder.switches);
  }

  get queues(): QueueFacts {
    const { kindsSeen, emptied } = this.decoder;
    return { hasQueues: kindsSeen[Kind.Enqueue] + kindsSeen[Kind.Job] > 0, emptied };
  }

  /** No event is earlier. */
  get first(): number {
    return this.batches.reduce((least, { first }) => Math.min(least, first), Infinity);
  }

  /** Adds events that are in no chunk. */
  addRows({ columns, length }: Rows): void {
    const first = columns.time.subarray(0, length).reduce((x, y) => Math.min(x, y), Infinity);
    if (length > 0) this.batches.push({ first, load: (rows) => rows.copy(columns, 0, length) });
  }

  run(
    threads: number,
    take: (columns: Columns, order: Uint32Array) => void,
    { progress, step }: { progress?: Progress; step?: number } = {},
  ): void {
    const { kindsSeen } = this.decoder;
    const yields = kindsSeen[Kind.Yield] + kindsSeen[PrivateKind.YieldEnd] && new Yields(threads);
    let loaded = 0;
    const batches = this.batches.map(({ first, load }): Batch => ({
      first,
      load: (rows) => {
        load(rows);
        progress?.(++loaded / batches.length);
      },
    }));
    mergeByTime(
      batches,
      (columns, order) => take(columns, yields ? yields.settle(columns, order) : order),
      step,
    );
  }
}
