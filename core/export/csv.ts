/** One row for each critical section, in the order of acquisition. */
import { walkSections } from '../analysis/sections';
import { printable } from '../report/terminal';
import { eventsOfKind } from '../trace/lock-index';
import { threadName } from '../trace/names';
import { Flag, Kind, NONE } from '../trace/schema';
import { userFrame } from '../trace/tables';
import { countUpTo, stampOf, type Trace } from '../trace/trace';

const COLUMNS = [
  ...['lock', 'lock_id', 'kind', 'tid', 'thread', 'run_by_tid', 'mode', 'contended'],
  ...['request_ns', 'acquire_ns', 'release_ns', 'wait_ns', 'hold_ns', 'blame_ns'],
  ...['cpu', 'socket', 'file', 'line', 'function'],
];

/** A spreadsheet would run a cell that begins with one of these. An apostrophe keeps it text. */
const FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/;

/** A terminal would act on a control character, so only tabs and line feeds stay as they are. */
export function csvCell(raw: string): string {
  const text = raw.replace(/[^\t\n]+/g, printable);
  const safe = FORMULA.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

export function* csvRows(trace: Trace): Generator<string> {
  const acquisitions = eventsOfKind(trace, Kind.Acquire).filter(
    (event) => !(trace.flags.get(event) & Flag.Recursive),
  );
  const [request, release, site] = [0, 0, 0].map(() => new Int32Array(acquisitions.length));
  const [waitNs, holdNs, blameNs] = [0, 0, 0].map(() => new Float64Array(acquisitions.length));
  walkSections(trace, {}, (section) => {
    if (section.acquire === NONE) return;
    const row = countUpTo(acquisitions, section.acquire) - 1;
    request[row] = section.request;
    release[row] = section.release;
    site[row] = section.site;
    waitNs[row] = section.waitNs;
    holdNs[row] = section.holdNs;
    blameNs[row] = Math.round(section.blameNs);
  });

  const locks = trace.locks.map(({ name, id, kind }) => [name, id, kind].map(csvCell).join());
  const threads = trace.threads.map(
    ({ tid }, thread) => `${tid},${csvCell(threadName(trace, thread))}`,
  );
  const sites = trace.sites
    .map(userFrame)
    .map((at) => `${csvCell(at.file)},${at.line || ''},${csvCell(at.function)}`);
  const known = (value: number): number | string => (value === NONE ? '' : value);
  const timeOf = (event: number): number | string => (event === NONE ? '' : stampOf(trace, event));

  const { machine } = trace.meta;
  const simulated = machine ? [`${machine.sockets}x${machine.cores}`] : [];
  yield `${[...COLUMNS, ...simulated.map(() => 'simulated')].join()}\n`;
  for (const [row, event] of acquisitions.entries()) {
    const cells = [
      locks[trace.lock.get(event)],
      threads[trace.thread.get(event)],
      trace.threads[trace.by.get(event)].tid,
      trace.flags.get(event) & Flag.Read ? 'read' : 'write',
      trace.flags.get(event) & Flag.Contended ? 1 : 0,
      ...[request[row], event, release[row]].map(timeOf),
      waitNs[row],
      holdNs[row],
      blameNs[row],
      known(trace.cpu.get(event)),
      known(trace.socket.get(event)),
      site[row] === NONE ? ',,' : sites[site[row]],
      ...simulated,
    ];
    yield `${cells.join()}\n`;
  }
}
