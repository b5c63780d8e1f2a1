/** The tracks of vCPUs and physical CPUs, and of the threads that a hypervisor stops. */
import type { VcpuState } from '../protocol';
import { NONE } from '../trace/schema';
import { durationOf, type Trace } from '../trace/trace';
import { hasPcpu, vcpuLogOf, vcpuOf, wantsPcpu } from '../analysis/vcpu-log';
import type { Attribution } from './spans';
import { ChangeLog, families, IDLE, type Family, type Piece } from './tracks';

export interface VcpuTracks {
  /** By a vCPU's and a physical CPU's place in the overview's lists, and by thread. */
  tracks: Record<'vcpus' | 'pcpus' | 'threads', Family>;
  piece: Piece;
}

const ON_PCPU = ['running', 'extra-slice', 'vm-exit'] as const;
const [RUNNING, EXTRA, EXITED, WAITING] = [1, 2, 3, 4];

export function indexVcpuTracks(trace: Trace): VcpuTracks {
  const log = vcpuLogOf(trace);
  const { vcpus = [], pcpus = [] } = log?.overview ?? {};
  const tracks = families({
    vcpus: [vcpus.length, [...ON_PCPU, 'descheduled']],
    pcpus: [pcpus.length, ON_PCPU],
    threads: [trace.threads.length, ['descheduled']],
  });
  const changes = new ChangeLog(trace, tracks);
  const lanes = new Map(vcpus.map(({ vcpu }, lane) => [vcpu, lane]));
  const shown = new Map<number, number>();
  const occupants: number[] = [];
  for (const event of log?.events ?? []) {
    const vcpu = vcpuOf(trace, event);
    const moment = log?.vcpus.get(vcpu)?.at(event + 1);
    if (!moment) continue;
    const value = valueOf(moment.state, trace.time.get(event) < moment.extraUntil);
    if (shown.get(vcpu) === value) continue;
    shown.set(vcpu, value);
    changes.change(tracks.vcpus, lanes.get(vcpu) ?? 0, event, value);
    changes.change(tracks.threads, trace.thread.get(event), event, Number(value === WAITING));
    const lane = pcpus.indexOf(moment.pcpu);
    const runs = hasPcpu(moment.state);
    if (lane < 0 || (!runs && occupants[lane] !== vcpu)) continue;
    occupants[lane] = runs ? vcpu : NONE;
    changes.change(tracks.pcpus, lane, event, runs ? value : IDLE);
  }
  return { tracks, piece: changes.piece({ from: 0, to: durationOf(trace) }) };
}

function valueOf(state: VcpuState, onExtraSlice: boolean): number {
  if (state === 'exited') return EXITED;
  if (hasPcpu(state)) return onExtraSlice ? EXTRA : RUNNING;
  return wantsPcpu(state) ? WAITING : IDLE;
}

export const toVcpu: Attribution = (trace, track, change) => ({
  vcpu: vcpuOf(trace, track.events[change]),
});
