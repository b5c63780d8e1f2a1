/** Records a sample inside a QEMU guest, together with the host's scheduling of its vCPUs. */
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UserError } from '../../../core/errors';
import { encodeHeader, encodeJsonChunk } from '../../../core/import/locktrace/chunks';
import { readContents } from '../../../core/import/locktrace/contents';
import type { Facts } from '../../../core/import/locktrace/facts';
import { sourceOf } from '../../../core/trace/source';
import type { Note } from '../../../core/trace/tables';
import { build, type Target } from '../../build/build';
import { capture } from '../capture';
import type { GuestOptions, Recording, RecordingHost } from '../options';
import { summaryOf, type Summary } from '../recorder';
import { needLinux, sampleCapture } from '../recording';
import { sampleRun } from '../sample-arguments';
import { withLock } from '../../build/lock-file';
import { initTarget, recorderTarget, sampleTarget } from '../../build/targets';
import { accelChoiceOf, accelerated, USUAL_PATIENCE, type Attempt } from './accelerator';
import { runGuest, type GuestResult } from './guest-run';
import { initramfs } from './initramfs';
import { qemuCommand } from './qemu';
import { LARGEST_TRACE } from './window';

export const GUEST_DEFAULTS = { vcpus: 2, hostCpus: 1, patience: USUAL_PATIENCE, timeout: 300 };

export async function recordInGuest(
  options: GuestOptions,
  host: RecordingHost,
): Promise<Recording & { accelerator: string }> {
  needLinux();
  const { vcpus = GUEST_DEFAULTS.vcpus, hostCpus = GUEST_DEFAULTS.hostCpus } = options;
  const { patience, timeout = GUEST_DEFAULTS.timeout } = options;
  const choice = accelChoiceOf(options.accel);
  if (options.ebpf) throw new UserError('The eBPF collector does not run in a guest.');
  const planned = sampleRun(options);
  const { sample, chosen, args, sockets } = planned;
  if (sample.guest || !sample.ownLock) args.push('--pin', '1');
  const commandFor = qemuCommand({ kernel: options.kernel, vcpus, hostCpus });
  const { root } = host;
  const inGuest = [
    withLock(sampleTarget(root, sample.name), chosen),
    recorderTarget(root),
    initTarget(root),
  ];
  const [recorder, ...programs] = await build(
    [recorderTarget(root), ...inGuest.map(linkedStatically)],
    host,
  );

  const boot = async (attempt: Attempt, recorderArgs: string[]): Promise<GuestResult> => {
    const folder = mkdtempSync(join(tmpdir(), 'lockscope-guest-'));
    try {
      const [workload, guestRecorder, init] = programs.map((program) => readFileSync(program));
      const words = ['recorder', '--output=/trace', '--report=3', '--in-guest', ...recorderArgs];
      const line = [...words, '--', `/${sample.name}`, ...args].map((word) => `${word}\0`).join('');
      const files = {
        proc: null,
        sys: null,
        init,
        recorder: guestRecorder,
        [sample.name]: workload,
      };
      const archive = initramfs({ ...files, command: Buffer.from(line), trace: Buffer.alloc(0) });
      writeFileSync(join(folder, 'initramfs'), archive);
      const command = commandFor(attempt.accelerator);
      return await runGuest({ ...attempt, folder, recorder, command, hostCpus }, host);
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  };
  const notes: Note[] = [];
  const onFallback = (note: Note): void => {
    notes.push(note);
    host.onProgress?.('KVM did not run the guest. Falling back to TCG');
  };
  let accelerator = '';
  const elsewhere = async (path: string, recorderArgs: string[]): Promise<Summary> => {
    const run = (attempt: Attempt): Promise<GuestResult> => boot(attempt, recorderArgs);
    const result = await accelerated(choice, patience, run, onFallback);
    accelerator = result.accelerator;
    return takeOver(result, path, host);
  };
  const call = sampleCapture(planned, recorder, programs[0], args, root);
  const explain = (summary: Summary): Note[] => [...notes, ...(call.explain?.(summary) ?? [])];
  const maxSize = Math.min(options.maxSize ?? Infinity, LARGEST_TRACE);
  const limited = { ...options, sockets, timeout, maxSize };
  const recording = await capture({ ...call, elsewhere, explain }, limited, host);
  return { ...recording, accelerator };
}

export function linkedStatically(target: Target): Target {
  return { ...target, linkFlags: [...(target.linkFlags ?? []), '-static'] };
}

/** Adds what the guest has recorded to the trace at `path`. */
function takeOver(result: GuestResult, path: string, host: RecordingHost): Summary {
  const { pid, tids, accelerator, fixes, output, trace } = result;
  if (host.onOutput) host.onOutput(output, 'stderr');
  else process.stderr.write(output);
  if (!result.report) throw new UserError('The recorder in the guest ended without a word.');
  const summary = summaryOf(result.report);
  const { clock } = readContents(sourceOf(Buffer.concat([encodeHeader(), trace]))).facts;
  const anchors = fixes.map(({ ns, counter, monotonic }) => ({
    ns: String(ns),
    ticks: String(clock === 'counter' ? counter : monotonic),
  }));
  const facts: Facts = {
    host: { pid, vcpuTids: tids, anchors },
    hypervisor: {
      source: 'guest',
      guests: [{ name: `QEMU/${accelerator} guest`, vcpus: [...tids.keys()] }],
      alignmentNs: Math.max(...fixes.map(({ errorNs }) => errorNs)),
    },
  };
  // The guest's chunks come last, because those are what gives way to a size limit.
  appendFileSync(path, Buffer.concat([encodeJsonChunk('META', facts), ...result.switches, trace]));
  return { ...summary, lostSwitches: summary.lostSwitches + result.lostSwitches };
}
