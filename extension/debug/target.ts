import type { Session } from '../../core/session';
import type { SourceFiles } from '../host/source-files';
import type { Launch } from './launch';

/** What is debugged. */
export interface Target {
  session: Session;
  sources: SourceFiles;
}

export interface LaunchContext {
  /** The client has gone, or has asked to end. What has been recorded is kept. */
  ended: AbortSignal;
  /** It wants to see what has been recorded so far. */
  paused: AbortSignal;
  print(text: string, category: 'console' | 'stdout' | 'stderr'): void;
}

/** Loads or records what a launch names. Gives nothing if there is to be no debugging. */
export type OpenTarget = (launch: Launch, context: LaunchContext) => Promise<Target | undefined>;

/** The protocol's thread ids must not be 0. */
export const threadIds = {
  toClient: (thread: number): number => thread + 1,
  fromClient: (id: number): number => id - 1,
};

/** A source reference from here on is to a file's text in the trace. Those below are pages of events. */
export const RECORDED_SOURCES = 1 << 30;

/** A client offers Pause only where there is a thread. This one stands for a program that records. */
export const RECORDING_THREAD = { id: 1, name: 'Recording. Pause ends the program' };

/** Lockscope's additions to the protocol: an event with the `Place` of each stop, and a request to go to one. */
export const PLACE_EVENT = 'lockscope/place';
export const SEEK_REQUEST = 'lockscope/seek';
