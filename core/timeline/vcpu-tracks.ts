/** The tracks of vCPUs and physical CPUs, and of the threads that a hypervisor stops. */
import type { VcpuState } from '../protocol';
import { NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { hasPcpu, vcpuLogOf, vcpuOf, wantsPcpu } from '../analysis/vcpu-log';
import type { Attribution } from './spans';
import { IDLE, TrackFamily } from './tracks';

export interface VcpuTracks {
  /** By a vCPU's and a physical CPU's place in the overview's lists, and by thread. */
  vcpus: TrackFamily;
  pcpus: TrackFamily;
  threads: TrackFamily;
}

const ON_PCPU = ['running', 'extra-slice', 'vm-exit'] as const;
const [RUNNING, EXTRA, EXITED, WAITING] = [1, 2, 3, 4];

export function indexVcpuTracks(trace: Trace): VcpuTracks {
  const log = vcpuLogOf(trace);
  const { vcpus = [], pcpus = [] } = log?.overview ?? {};
  const tracks = {
    vcpus: new TrackFamily(vcpus.length, [...ON_PCPU, 'descheduled']),
    pcpus: new TrackFamily(pcpus.length, ON_PCPU),
    threads: new TrackFamily(trace.threads.length, ['descheduled']),
  };
  const lanes = new Map(vcpus.map(({ vcpu }, lane) => [vcpu, lane]));
  const pass = (): void => {
    const shown = new Map<number, number>();
    const occupants: number[] = [];
    for (const event of log?.events ?? []) {
      const vcpu = vcpuOf(trace, event);
      const moment = log?.vcpus.get(vcpu)?.at(event + 1);
      if (!moment) continue;
      const value = valueOf(moment.state, trace.time.get(event) < moment.extraUntil);
      if (shown.get(vcpu) === value) continue;
      shown.set(vcpu, value);
      tracks.vcpus.change(lanes.get(vcpu) ?? 0, event, value);
      tracks.threads.change(trace.thread.get(event), event, Number(value === WAITING));
      const lane = pcpus.indexOf(moment.pcpu);
      const runs = hasPcpu(moment.state);
      if (lane < 0 || (!runs && occupants[lane] !== vcpu)) continue;
      occupants[lane] = runs ? vcpu : NONE;
      tracks.pcpus.change(lane, event, runs ? value : IDLE);
    }
  };
  pass();
  for (const family of Object.values(tracks)) family.allocate();
  pass();
  return tracks;
}

function valueOf(state: VcpuState, onExtraSlice: boolean): number {
  if (state === 'exited') return EXITED;
  if (hasPcpu(state)) return onExtraSlice ? EXTRA : RUNNING;
  return wantsPcpu(state) ? WAITING : IDLE;
}

export const toVcpu: Attribution = (trace, track, change) => ({
  vcpu: vcpuOf(trace, track.events[change]),
});
