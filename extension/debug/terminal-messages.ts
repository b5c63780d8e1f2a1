/** What an editor and the recording in its terminal tell each other, as lines of JSON. */
import type { LiveView } from '../../core/protocol';
import type { Recording, RecordingHost } from '../record/options';
import type { Launch } from './launch';

export type TerminalOrder =
  | {
      type: 'record';
      launch: Launch & { output: string };
      folders: Pick<RecordingHost, 'root' | 'cacheDir'>;
      live: boolean;
    }
  | { type: 'stop' | 'cancel' | 'live-off' };

export type TerminalReport =
  | { type: 'progress' | 'stuck'; text: string }
  | { type: 'live'; view: LiveView }
  | { type: 'done'; recording: Recording }
  /** `command` would grant the privilege that was lacking. */
  | { type: 'failed'; text: string; command?: string; cancelled: boolean };
