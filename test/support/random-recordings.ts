/** Random `.locktrace` files of a scripted program, written as the recorder would. */
import fc from 'fast-check';
import { encodeChunk, encodeHeader, encodeJsonChunk } from '../../core/import/locktrace/chunks';
import { putNumber } from '../../core/import/locktrace/cursor';
import { encodeDefinition, Type } from '../../core/import/locktrace/definitions';
import { PrivateKind } from '../../core/import/locktrace/records';
import { SampleWriter } from '../../core/import/locktrace/samples';
import { Sampled } from '../../core/trace/samples';
import { Flag, Kind, NONE } from '../../core/trace/schema';

const TIDS = [11, 12, 13, 14];
const KINDS = ['mutex', 'mutex', 'mutex', 'mutex', 'rwlock', 'mcs', 'condvar'];
const [RWLOCK, QUEUED, CONDITION] = [5, 6, 7];

function generator(seed) {
  return (below) => {
    seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) | 0;
    return Math.floor(((seed >>> 0) / 2 ** 32) * below);
  };
}

/** Each thread is a generator, which yields wherever another may run. */
function run(random, rounds, isFaulty) {
  const [events, switches] = [[], []];
  const locks = [0, ...KINDS].map(() => ({ holder: 0, readers: 0, seq: 0, queue: [], tail: NONE }));
  const asleep = [];
  let now = 1000;

  function* thread(by) {
    const cpu = by % 2;
    let latest = 0;
    const say = (kind, lock = NONE, a = NONE, b = NONE, flags = 0, skew = 0) => {
      latest = Math.max(latest, (now += 1 + random(300)) + skew);
      events.push({ time: latest, kind, lock, a, b, flags, by, cpu });
    };
    function* take(id, flags = 0) {
      const lock = locks[id];
      const site = 1 + random(3);
      const isBusy = () => lock.holder || (lock.readers > 0 && !(flags & Flag.Read));
      const waits = id === QUEUED || (isBusy() && !(isFaulty && random(20) === 0));
      if (waits && !(flags & Flag.Condition)) say(Kind.Request, id, NONE, site, flags);
      if (id === QUEUED) {
        const after = lock.tail;
        lock.queue.push((lock.tail = by));
        if (random(3) === 0) yield;
        say(Kind.Enqueue, id, after);
      }
      while (waits && (isBusy() || (id === QUEUED && lock.queue[0] !== by))) yield;
      lock.queue.shift();
      if (flags & Flag.Read) lock.readers++;
      else lock.holder = by;
      const seq = flags & Flag.Read ? NONE : ++lock.seq;
      say(Kind.Acquire, id, seq, site, flags | (waits ? Flag.Contended : 0), -200 * random(2));
    }
    function give(id, flags = 0) {
      const lock = locks[id];
      say(Kind.Release, id, flags & Flag.Read ? NONE : lock.seq, 4, flags);
      if (flags & Flag.Read) lock.readers--;
      else lock.holder = 0;
      if (lock.tail !== by) return;
      lock.tail = NONE;
      say(Kind.QueueEmpty, id);
    }
    function* away(preempted) {
      switches.push({ time: (now += 5), kind: PrivateKind.SwitchOut, a: preempted, by, cpu });
      yield;
      now += random(4) === 0 ? 300_000 : 0;
      switches.push({ time: (now += 5), kind: PrivateKind.SwitchIn, by, cpu });
    }

    events.push({ time: 0, kind: Kind.ThreadStart, by, cpu });
    for (let round = 0; round < rounds; round++) {
      const what = random(40);
      const id = what === 0 ? RWLOCK : what < 3 ? QUEUED : 1 + random(4);
      const mode = id === RWLOCK && random(2) ? Flag.Read : 0;
      yield* take(id, mode);
      if (what === 3) yield* away(1);
      else if (what < 7) yield;
      else if (what === 7 && id < 4) {
        yield* take(id + 1);
        give(id + 1);
      } else if (what === 8 && id === 1) {
        say(Kind.Wait, CONDITION, id, 2);
        give(id, Flag.Condition);
        asleep.push(by);
        for (let patience = 3; patience > 0 && asleep.includes(by); patience--) yield* away(0);
        const timedOut = asleep.includes(by) && asleep.splice(asleep.indexOf(by), 1);
        yield* take(id, Flag.Condition);
        say(Kind.WaitEnd, CONDITION, timedOut ? 3 : 1);
      } else if (what < 13 && id === 1) {
        asleep.shift();
        say(Kind.Signal, CONDITION, 0, 3);
      } else if (what === 13) {
        say(random(2) ? Kind.Stall : Kind.Yield);
        const { kind } = events.at(-1);
        yield* away(1);
        say(kind === Kind.Stall ? Kind.StallEnd : PrivateKind.YieldEnd);
      }
      give(id, mode);
      if (random(6) === 0) yield;
    }
    say(Kind.ThreadEnd);
  }

  for (const live = TIDS.map(thread); live.length > 0;) {
    const turn = random(live.length);
    if (live[turn].next().done) live.splice(turn, 1);
  }
  return { events, switches, end: now + 1 };
}

function chunkOf(tag, records, anchor) {
  const header = new DataView(new ArrayBuffer(20));
  header.setBigUint64(0, BigInt(anchor), true);
  header.setBigUint64(8, BigInt(anchor), true);
  header.setUint32(16, records.length, true);
  const bytes = [...new Uint8Array(header.buffer)];
  const last = { time: 0, lock: 0, a: 0, by: 0, cpu: 0 };
  const ofKind = new Map();
  for (const { time, kind, flags = 0, lock = NONE, a = NONE, b = NONE, by, cpu } of records) {
    const same = ofKind.get(kind) ?? { flags: 0, b: 0 };
    const zigzag = (step) => (step < 0 ? -2 * step - 1 : 2 * step);
    const fields = [
      [1, flags !== same.flags, flags],
      [2, lock !== last.lock, zigzag(lock - last.lock)],
      [4, a !== last.a, zigzag(a - last.a)],
      [8, b !== same.b, zigzag(b - same.b)],
      [64, cpu !== last.cpu, cpu],
      [128, by !== last.by, zigzag(by - last.by)],
    ].filter(([, differs]) => differs);
    bytes.push(
      kind,
      fields.reduce((sum, [bit]) => sum + bit, 0),
    );
    for (const number of [zigzag(time - last.time), ...fields.map((field) => field[2])])
      putNumber(bytes, number);
    Object.assign(last, { time, lock, a, by, cpu });
    ofKind.set(kind, { flags, b });
  }
  return encodeChunk(tag, Uint8Array.from(bytes));
}

function definitions() {
  const bytes = [];
  for (const tid of TIDS)
    encodeDefinition(bytes, Type.Thread, [tid, 11, 1 + (tid % 2), 0, 0], [`t${tid}`]);
  for (const site of [1, 2, 3, 4, 5])
    encodeDefinition(bytes, Type.Site, [site, 0, 0, 16 * site], []);
  KINDS.forEach((kind, i) =>
    encodeDefinition(bytes, Type.Lock, [i + 1, 5, 0, 64 * i], [kind, 'ABCDEFG'[i], '']),
  );
  return encodeChunk('DEFS', Uint8Array.from(bytes));
}

/** Its chunks in order. A slice of time has one thread's events after another's. */
export function randomRecording(seed, { rounds = 300, isFaulty = false, sliceEvents = 100 } = {}) {
  const random = generator(seed);
  const { events, switches, end } = run(random, rounds, isFaulty);
  const facts = { startTicks: '0', startNs: '0', ticksPerMs: 1e6, command: ['scripted'] };
  const chunks = [encodeHeader(), encodeJsonChunk('META', facts), definitions()];
  while (events.length > 0) {
    const slice = events.splice(0, 1 + random(sliceEvents));
    const until = events.length > 0 ? Math.max(...slice.map(({ time }) => time)) : end;
    const due = switches.splice(0, switches.findLastIndex(({ time }) => time <= until) + 1);
    if (due.length > 0) chunks.push(chunkOf('SWCH', due, until));
    chunks.push(
      chunkOf(
        'EVNT',
        slice.sort((x, y) => x.by - y.by),
        until,
      ),
    );
  }
  const samples = new SampleWriter();
  for (let time = 2000; time < end; time += random(end / 50))
    samples.add(time, Sampled.Running, TIDS[random(4)], random(2));
  const poses = [{ site: 2 }, { site: 5 }];
  chunks.push(...samples.finish({ periodNs: 1e5, seesKernel: false, poses }));
  return [...chunks, encodeJsonChunk('META', { exitStatus: 0 })];
}

export const recordingShapes = fc.record({
  seed: fc.nat(),
  isFaulty: fc.boolean(),
  sliceEvents: fc.constantFrom(5, 100, 5000),
});
