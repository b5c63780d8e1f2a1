/**
 * Everything that a viewer may ask, and the plain JSON that it gets back.
 *
 * A *position* counts the events that have happened: 0 is before the first, `events` after the
 * last. Threads and locks are indexes, times are nanoseconds from the start of the trace.
 */
import type { CauseQueries } from './protocol/causes';
import type { Finding } from './protocol/findings';
import type { Frame, LockRef, ThreadRef } from './protocol/frame';
import type { Standstill } from './protocol/standstill';
import type { LockDetail, LockPage, LockSort, TimeRange } from './protocol/statistics';
import type { TimelineQueries } from './protocol/timeline';
import type { OrdoOffsets, StealTime, VirtualOverview, VirtualQueries } from './protocol/virtual';
import type { Note, SourceLocation } from './trace/tables';

export type * from './protocol/causes';
export * from './protocol/findings';
export type * from './protocol/frame';
export * from './protocol/lessons';
export * from './protocol/live';
export type * from './protocol/mechanisms';
export type * from './protocol/objects';
export * from './protocol/results';
export * from './protocol/standstill';
export type * from './protocol/statistics';
export * from './protocol/thread-time';
export type * from './protocol/timeline';
export type * from './protocol/traffic';
export * from './protocol/verdict';
export * from './protocol/virtual';
export { GUEST_FIGURES, guestRows } from './protocol/guest-rows';
export type { Note, SourceLocation };

/** A kind of moment that the transport can jump to. */
export interface Landmark {
  id: string;
  /** Singular, in lower case: `shuffle`. */
  label: string;
  /** On all locks together. */
  count: number;
}

export interface Overview {
  /** The sample or the command line. */
  title: string;
  /** It is of a program, and not of a sample or of events from a file. It opens on its summary. */
  isProgram: boolean;
  /** It has locks, samples of waits for locks without events, or a last picture. */
  hasSummary: boolean;
  events: number;
  durationNs: number;
  threads: ThreadRef[];
  /** Those of the threads that have no event, and need no lane. */
  bystanders: number[];
  lockCount: number;
  /** Conditions, semaphores, barriers and recorded variables. */
  objectCount: number;
  /** What to show first: the lock with the most waiting, or else an object. `null` without either. */
  mainLock: number | null;
  /** The kinds of event that occur, as in JSON Lines. */
  kinds: string[];
  /** The CPUs and sockets that appear in the trace. */
  cpus: number[];
  sockets: number[];
  virtualSockets: boolean;
  scheduling: 'measured' | 'inferred' | 'none';
  ordoBoundaryNs: number | null;
  ordoOffsets: OrdoOffsets | null;
  virtual: VirtualOverview | null;
  steal: StealTime | null;
  /** A simulated one. `cores` are those of each socket. */
  machine: { sockets: number; cores: number } | null;
  /** Each must be visible as a badge: they say what is virtual, scripted, inferred or missing. */
  notes: Note[];
}

export interface Place {
  position: number;
  /** The lock on the stage. */
  lock: number | null;
}

export interface Queries extends CauseQueries, VirtualQueries, TimelineQueries {
  overview(params: Record<string, never>): Overview;
  /** The whole picture at one position. */
  frame(params: Place): Frame;
  /**
   * The position `count` beats on, or back if negative, stopping at the ends. A beat is an event of
   * the lock, or a scheduling event that matters to it. With `everyEvent`, every event is one.
   */
  step(params: Place & { count: number; everyEvent?: boolean }): number;
  /** Only those that occur. */
  landmarks(params: Record<string, never>): Landmark[];
  /** Where the next or previous landmark has just happened, on this lock if it has any. `opening` is where a trace opens. */
  jump(params: Place & { landmark: string; direction: 1 | -1 }): Place | null;
  positionAt(params: { time: number }): number;
  /** One page of the lock table. */
  locks(params: {
    sort: LockSort;
    descending: boolean;
    /** Part of a name. */
    filter?: string;
    offset: number;
    limit: number;
    range?: TimeRange;
  }): LockPage;
  /** The conditions, semaphores, barriers and variables with `filter` in their names. */
  objects(params: { filter: string; limit: number }): { rows: LockRef[]; total: number };
  lockDetail(params: { lock: number; range?: TimeRange }): LockDetail;
  /** Ranked: errors first, minor ones last. A range gives only the root causes of its waiting. */
  findings(params: { range?: TimeRange }): Finding[];
  /** `null` for a trace with neither a last picture nor a deadlock. */
  standstill(params: Record<string, never>): Standstill | null;
}

export type QueryName = keyof Queries;
export type Params<Name extends QueryName> = Parameters<Queries[Name]>[0];
export type Answer<Name extends QueryName> = ReturnType<Queries[Name]>;

export interface QueryMessage {
  type: 'query';
  id: number;
  name: QueryName;
  params: unknown;
}

export type ReplyMessage =
  { type: 'answer'; id: number; answer: unknown } | { type: 'error'; id: number; message: string };

/**
 * In VS Code these go through `postMessage`. In a browser a `QueryMessage` is posted as JSON to the
 * relative address `query`, which responds with the `ReplyMessage`.
 */
export type ViewerMessage =
  | QueryMessage
  | EditorRequest
  /** The playhead has moved. */
  | { type: 'place'; place: Place };

/** What any page may ask of the editor around it. */
export type EditorRequest =
  | { type: 'open-source'; location: SourceLocation }
  | { type: 'save-picture'; name: string; format: 'svg' | 'png'; base64: string }
  /** Presenter mode has begun, and wants the whole window. */
  | { type: 'present' };

export type HostMessage =
  | ReplyMessage
  /** Sent while the trace loads. Queries are answered once it has. */
  | { type: 'loading'; share: number }
  | { type: 'seek'; place: Place };
