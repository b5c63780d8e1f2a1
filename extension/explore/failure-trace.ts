/** Runs a failing schedule once more, and writes it as an ordinary trace that carries its fault. */
import { basename } from 'node:path';
import { encodeJsonChunk } from '../../core/import/locktrace/chunks';
import type { StoredFrame } from '../../core/import/locktrace/symbols';
import { checkTrace } from '../../core/replay/check';
import type { Fault } from '../../core/trace/lock-file';
import { threadName } from '../../core/trace/names';
import { NONE } from '../../core/trace/schema';
import type { Note } from '../../core/trace/tables';
import { loadTrace } from '../host/trace-file';
import { NO_SYMBOLIZER } from '../record/capture';
import { PartialTrace } from '../record/partial-trace';
import { sourceLines, symbolize, symbolTools } from '../stacks/symbolize';
import type { RawPlace, Request, Run } from './explorer';
import type { Failure, Subject } from './subject';
import { departureInWords, inWords, sentenceOf, type Place } from './wording';

/** What every lock is built on, and the sample's harness. The fault lies with their caller. */
const SUPPORT =
  /(^|\/)(native-tracer\/(locks\/support|include|explorer)|samples\/support)\/|^\/usr\//;
const NO_CODE_OF_A_LOCK = /^\/usr\/|native-tracer\/(explorer\/|locks\/support\/tracing\.h)/;
/** Here the access itself tells more than its caller. */
const EXACT = /^(no-release|no-acquire|holds-store|fails-weakly)$/;

const STEPS_NOTE: Note = {
  level: 'origin',
  label: 'simulated schedule',
  text: 'The real code ran on the simulator, under one schedule that "lockscope explore" chose. One thread runs at a time, and the times are made up.',
};

function nameOf({ names }: Run, thread: number): string {
  return names[thread] || (thread === 0 ? 'the main thread' : `thread ${thread + 1}`);
}

async function placesOf(subject: Subject, run: Run, raw: RawPlace[]): Promise<Place[]> {
  const { addr2line } = symbolTools();
  const addresses = raw.flatMap(({ frames }) => frames.filter(Boolean).map((next) => next - 1));
  const lines =
    addr2line && addresses.length > 0
      ? await sourceLines(addr2line, subject.program, [...new Set(addresses)], subject.cancel)
      : new Map<number, StoredFrame[]>();
  return raw.map(({ thread, does, frames }) => {
    const stack = frames.flatMap((next) => lines.get(next - 1) ?? []).filter(([, , n]) => n > 0);
    const own = stack.find(([, file]) => !SUPPORT.test(file));
    const inner = stack.find(([, file]) => !NO_CODE_OF_A_LOCK.test(file));
    const isExact = EXACT.test(does) || !own || own[1] === `samples/${subject.run.sample.name}.c`;
    const [name, file, line] = (isExact ? inner : own) ?? ['', '', 0];
    return { thread: nameOf(run, thread), does, file, line, function: name };
  });
}

interface Explained {
  fault: Fault;
  /** Where the `fault` event goes. */
  event: Pick<Request, 'thread' | 'other' | 'at'>;
}

async function explainRun(subject: Subject, run: Run): Promise<Explained> {
  const places = await placesOf(subject, run, run.places);
  const text = sentenceOf(run.fault, places, run.detail);
  const [thread, other] = run.places.map((place) => place.thread + 1);
  return {
    fault: { kind: run.fault, text, places: places.map(inWords) },
    event: { thread, other },
  };
}

function explainRule(path: string, rule: string): Explained | undefined {
  const trace = loadTrace(path, { runsTools: false });
  const violation = checkTrace(trace).violations.find((candidate) => candidate.rule === rule);
  if (!violation) return undefined;
  const { event, other, message } = violation;
  const by = trace.by.get(event);
  let before = event - 1;
  while (before >= 0 && !(trace.by.get(before) === other && trace.point.get(before) !== NONE))
    before--;
  const places = [event, ...(before < 0 || other === by ? [] : [before])].map((one): Place => {
    const { file = '', line = 0, function: name = '' } = trace.points[trace.point.get(one)] ?? {};
    const does = one === event ? `breaks the rule ${rule}` : 'did its last step';
    return { thread: threadName(trace, trace.by.get(one)), does, file, line, function: name };
  });
  return {
    fault: { kind: 'invariant', text: sentenceOf('invariant', places, message), places },
    event: {
      thread: trace.threads[by].tid,
      other: other === NONE ? undefined : trace.threads[other].tid,
      at: trace.time.get(event) + 1,
    },
  };
}

/** `undefined` if the schedule does not fail again. */
export async function writeFailure(
  subject: Subject,
  { scenario, schedule, kind, isOfReplay }: Failure,
  seed: number,
  output: string,
): Promise<Fault | undefined> {
  const input = [String(schedule)];
  const { run, explained } = await subject.withTrace(scenario, async (trace) => {
    const { run } = await subject.ask(scenario, { mode: 'record', input, trace });
    if (isOfReplay) return { run, explained: explainRule(trace, kind) };
    return { run, explained: run?.fault ? await explainRun(subject, run) : undefined };
  });
  if (!run || !explained) return undefined;

  const departures = await placesOf(subject, run, run.departures);
  const nextOf = (index: number): number => Number(run.schedule[index].split(' ')[2]);
  const fault = {
    ...explained.fault,
    schedule: departures.map((place, index) => departureInWords(place, nameOf(run, nextOf(index)))),
  };
  const points = [fault.places.at(0), ...departures].map((place) =>
    [place?.line ?? 0, place?.function, place?.file.replace(/[\t\n]/g, ' ')].join('\t'),
  );
  const trace = new PartialTrace(output, subject.factsOf(scenario, seed));
  try {
    const request = { input: [...input, ...points], trace: trace.path, ...explained.event };
    await subject.ask(scenario, { mode: 'record', ...request });
    const contents = trace.contents();
    const locate = (file: string): string | undefined =>
      file === basename(subject.program) ? subject.program : undefined;
    const { files, lacksTool } = await symbolize(contents.definitions, locate, subject.cancel);
    trace.complete(
      contents,
      files.map((symbols) => encodeJsonChunk('SYMB', symbols)),
      { exitStatus: 1, fault, notes: [STEPS_NOTE, ...(lacksTool ? [NO_SYMBOLIZER] : [])] },
    );
    return fault;
  } finally {
    trace.close();
  }
}
