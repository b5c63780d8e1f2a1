import type { Session } from '../../core/session';
import type { SourceFiles } from '../host/source-files';
import type { Launch } from './launch';

/** What is debugged. */
export interface Target {
  session: Session;
  sources: SourceFiles;
}

export interface LaunchContext {
  /** The client has gone, or has asked to end. */
  cancel: AbortSignal;
  print(text: string, category: 'console' | 'stdout' | 'stderr'): void;
}

/** Loads or records what a launch names. */
export type OpenTarget = (launch: Launch, context: LaunchContext) => Promise<Target>;

/** The protocol's thread ids must not be 0. */
export const threadIds = {
  toClient: (thread: number): number => thread + 1,
  fromClient: (id: number): number => id - 1,
};

/** Lockscope's additions to the protocol: an event with the `Place` of each stop, and a request to go to one. */
export const PLACE_EVENT = 'lockscope/place';
export const SEEK_REQUEST = 'lockscope/seek';
