import { UserError } from '../errors';
import { isResults, START_BYTES } from '../results/signature';
import { isLocktrace, readLocktrace } from './locktrace/read';
import { seal } from '../trace/seal';
import type { Shelf } from '../trace/shelf';
import type { ByteSource, Progress } from '../trace/source';
import type { Trace } from '../trace/trace';
import { isFtrace, readFtrace } from './ftrace/read';
import { isJsonLines, readJsonLines } from './jsonl/read';
import type { TimeUnit } from './jsonl/time';
import { isPerfData, readPerfData } from './perf/data/read';
import { isPerfScript, readPerfScript } from './perf/script';
import type { Symbolizer } from './perf/symbols';

export interface OpenOptions {
  progress?: Progress;
  symbolizer?: Symbolizer;
  /** Of `t` in JSON Lines. */
  timeUnit?: TimeUnit;
  /** Has or gets the index of a `.locktrace`. */
  shelf?: Shelf;
}

interface Format {
  name: string;
  recognises(source: ByteSource): boolean;
  read(source: ByteSource, options: OpenOptions): Trace;
}

const FORMATS: readonly Format[] = [
  {
    name: '.locktrace files',
    recognises: isLocktrace,
    read: (source, { progress, shelf }) => readLocktrace(source, { progress, shelf }),
  },
  {
    name: 'perf.data',
    recognises: isPerfData,
    read: (source, { progress, symbolizer }) => seal(readPerfData(source, progress, symbolizer)),
  },
  {
    name: 'the text of ftrace',
    recognises: isFtrace,
    read: (source, { progress }) => seal(readFtrace(source, progress)),
  },
  {
    name: 'the text of perf script',
    recognises: isPerfScript,
    read: (source, { progress }) => seal(readPerfScript(source, progress)),
  },
  {
    name: 'events as JSON Lines',
    recognises: isJsonLines,
    read: (source, { progress, timeUnit }) => seal(readJsonLines(source, progress, timeUnit)),
  },
];

/** Reads a trace in any supported format, going by its content. */
export function openTrace(source: ByteSource, options: OpenOptions = {}): Trace {
  if (isResults(new TextDecoder().decode(source.read(0, Math.min(source.size, START_BYTES))))) {
    throw new UserError(
      'it holds the results of "compare" or "bench", and no trace. "view" shows them.',
    );
  }
  const format = FORMATS.find((candidate) => candidate.recognises(source));
  if (format) return format.read(source, options);
  const problem = source.size === 0 ? 'it is empty' : 'it is in no format that Lockscope knows';
  const names = new Intl.ListFormat('en').format(FORMATS.map(({ name }) => name));
  throw new UserError(`${problem}. Lockscope reads ${names}.`);
}
