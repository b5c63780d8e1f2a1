/** What a trace holds of a lock that came from the user's file, and of a fault found in a lock. */
import { findLock, type LockEntry } from '../catalog';
import { FAMILIES, MECHANISM_NAMES, type Footprint } from '../catalog/declaration';
import { isAmount, isText, listOf, objectOf, oneOf, optional } from './shapes';

export interface SourceText {
  /** As the trace's source locations have it. */
  path: string;
  text: string;
}

export interface LockFile {
  entry: LockEntry;
  /** As they were compiled: the file, and then the headers of its own. */
  sources: SourceText[];
}

/** Where one thread was, or what it did, that is part of a fault. */
export interface FaultPlace {
  /** The thread's name. */
  thread: string;
  /** A few words: `writes`, `sleeps`. */
  does: string;
  file: string;
  line: number;
  function: string;
}

/** What `explore` found. The trace's `fault` event marks the moment. */
export interface Fault {
  /** Such as `data-race`. docs/explore.md lists them. */
  kind: string;
  /** One sentence. */
  text: string;
  places: FaultPlace[];
  /** A sentence for each departure from the usual order of threads. */
  schedule?: string[];
}

export const isLockFile = objectOf<LockFile>({
  entry: objectOf<LockEntry>({
    name: isText,
    summary: isText,
    family: optional(oneOf(...FAMILIES)),
    waits: oneOf('spinning', 'blocking'),
    mechanisms: listOf(oneOf(...MECHANISM_NAMES)),
    functionPointer: optional(oneOf(true)),
    readers: optional(oneOf(true)),
    bytes: optional(
      objectOf<Footprint>({
        lock: isAmount,
        waiter: isAmount,
        holder: isAmount,
        socket: optional(isAmount),
      }),
    ),
  }),
  sources: listOf(objectOf<SourceText>({ path: isText, text: isText })),
});

export const isFault = objectOf<Fault>({
  kind: isText,
  text: isText,
  places: listOf(
    objectOf<FaultPlace>({
      thread: isText,
      does: isText,
      file: isText,
      line: isAmount,
      function: isText,
    }),
  ),
  schedule: optional(listOf(isText)),
});

/** The schedule that leads to a fault. */
export function scheduleLines({ schedule }: Fault): string[] {
  if (!schedule) return [];
  const usual =
    'In this schedule each thread runs until it has to wait, and then the next one does';
  return [
    schedule.length > 0 ? `${usual}, except that:` : `${usual}.`,
    ...schedule.map((departure, index) => `  ${index + 1}. ${departure}`),
  ];
}

/** What a kind of lock says of itself. The user's file may have taken the name of one of ours. */
export function declaredLock(
  { lockFile }: { lockFile?: LockFile },
  kind: string,
): LockEntry | undefined {
  return lockFile?.entry.name === kind ? lockFile.entry : findLock(kind);
}
