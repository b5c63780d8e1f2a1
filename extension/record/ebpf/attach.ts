/** Records a process that is running already, and leaves it running. */
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { UserError } from '../../../core/errors';
import { encodeJsonChunk } from '../../../core/trace/locktrace/chunks';
import { encodeJoined } from '../../../core/trace/locktrace/joined';
import type { AttachOptions, Recording, RecordingHost } from '../options';
import { PartialTrace } from '../partial-trace';
import { needLinux } from '../recording';
import { Collector, warningsOf } from './collector';
import { familyOf, processOf } from './processes';

/** The longest that a timer can wait. */
const FOR_EVER_MS = 2 ** 31 - 1;

export async function attach(options: AttachOptions, host: RecordingHost): Promise<Recording> {
  needLinux();
  const target = processOf(options.pid);
  if (!target) throw new UserError(`No process has the id ${options.pid}.`);
  if (target.pid === process.pid) throw new UserError('Lockscope cannot attach to itself.');
  const startNs = String(process.hrtime.bigint());
  const command = target.command.length > 0 ? target.command : [target.name];
  const trace = new PartialTrace(options.output, {
    command,
    startNs,
    startTicks: startNs,
    ticksPerMs: 1e6,
  });
  let collector: Collector | undefined;
  const over = new AbortController();
  try {
    collector = await Collector.prepare(trace.path, options, host);
    await collector.start(familyOf(target.pid));
    host.onStart?.();
    host.onProgress?.(`Recording ${target.name} (${target.pid})`);
    const signals = [host.cancel, host.stop, host.interrupt].flatMap((signal) => signal ?? []);
    const limit = Math.min(FOR_EVER_MS, (options.timeout ?? Infinity) * 1000);
    if (!signals.some(({ aborted }) => aborted)) {
      await Promise.race([
        collector.ended,
        setTimeout(limit, undefined, { signal: over.signal }),
        ...signals.map((signal) => once(signal, 'abort', { signal: over.signal })),
      ]);
    }
    host.cancel?.throwIfAborted();
    host.onProgress?.('Resolving source lines');
    const kernel = await collector.finish();
    for (const chunk of encodeJoined(kernel)) trace.append(chunk);
    trace.append(encodeJsonChunk('META', { attached: true }));
    trace.keep();
    const notes = [
      ...warningsOf(kernel),
      ...kernel.meta.notes.filter(({ label }) => label === 'no lock events'),
    ];
    return { output: trace.output, exitStatus: 0, warnings: notes.map(({ text }) => text) };
  } finally {
    over.abort();
    collector?.close();
    trace.close();
  }
}
