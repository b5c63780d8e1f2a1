/** What a caller tells a recording, and what it gets back. */
import type { LiveView } from '../../core/protocol';

/** The face that runs a recording: the command line or the editor. */
export interface RecordingHost {
  /** The install root, with native-tracer/ and samples/. */
  root: string;
  /** Where compiled code is kept. */
  cacheDir: string;
  /** Ends the program and discards the trace. The recording rejects with the signal's reason. */
  cancel?: AbortSignal;
  /** Ends the program and keeps the trace. */
  stop?: AbortSignal;
  /** Passes Ctrl-C on to the program, unless the terminal has done so already. */
  interrupt?: AbortSignal;
  /** The build is done, and the program is about to start. */
  onStart?: () => void;
  onProgress?: (message: string) => void;
  /** The program has become stuck. Gets the finding's title, once. */
  onStuck?: (title: string) => void;
  /** Gets the figures so far about once a second, until `off`. That takes CPU from the program. */
  live?: { show(view: LiveView): void; off?: AbortSignal };
  /** Gets what the program prints. Without it, the program inherits stdin, stdout and stderr. */
  onOutput?: (text: string, stream: 'stdout' | 'stderr') => void;
  /** Descriptors above 2 that the program inherits. */
  descriptors?: readonly number[];
}

export interface CollectorOptions {
  /** Runs the eBPF collector, and nothing else, through sudo. */
  sudo?: boolean;
  /** An executable or library with the lock library's USDT probe. */
  usdt?: string;
}

export interface AttachOptions extends CollectorOptions {
  pid: number;
  output: string;
  /** Seconds after which the recording ends. The process runs on. */
  timeout?: number;
  maxSize?: number;
}

export interface RecordingOptions extends CollectorOptions {
  output: string;
  /** The number of virtual sockets. Without it, sockets are the machine's. */
  sockets?: number;
  /** Seconds after which the program is ended. The exit status is then 124. */
  timeout?: number;
  /** Ends the program once it is stuck, in the same way. */
  stopOnHang?: boolean;
  /** Bytes at which the recording ends, while the program runs on. */
  maxSize?: number;
  /** Milliseconds that a thread with a full ring waits before it drops events. */
  maxStall?: number;
  /** Adds what the kernel sees, through eBPF. */
  ebpf?: boolean;
}

/** The emulated hypervisor. */
export interface HypervisorOptions {
  hypervisor?: string;
  pcpus?: number;
  /** The vCPUs of the second guest. */
  neighbours?: number;
  sliceUs?: number;
  payBack?: boolean;
}

export interface MachineOptions {
  /** A simulated one: sockets × cores, such as `8x28`, or the path of a JSON file. */
  machine?: string;
  seed?: number;
  /** A relative path counts from here. */
  cwd?: string;
}

export interface SampleOptions extends RecordingOptions, HypervisorOptions, MachineOptions {
  sample: string;
  lock?: string;
  threads?: number;
  /** For each thread. */
  ops?: number;
  /** Keeps each thread to one CPU, going round the CPUs. */
  pin?: boolean;
  /** Settings of the lock or the sample, each as `key=value`. */
  settings?: readonly string[];
}

export interface GuestOptions extends Omit<
  SampleOptions,
  keyof HypervisorOptions | 'machine' | 'seed'
> {
  /** The path of a Linux kernel image. */
  kernel?: string;
  vcpus?: number;
  hostCpus?: number;
  /** `kvm`, `tcg`, or `auto`, which falls back from the first to the second. */
  accel?: string;
  /** Seconds for which the guest may give no sign of life. */
  patience?: number;
}

export interface ProgramOptions extends RecordingOptions {
  /** The program and its arguments. No shell is involved. */
  command: readonly string[];
  cwd?: string;
  /** Added to this process's environment. `null` removes a variable. */
  env?: Readonly<Record<string, string | null>>;
  /** The lock that takes the place of the program's mutexes and rwlocks. */
  lock?: string;
  /** Its settings, each as `key=value`. */
  settings?: readonly string[];
  /** Keeps only the sections that waited, or that made another thread wait. */
  contendedOnly?: boolean;
  /** Keeps only the last so many seconds. */
  flightRecorder?: number;
  /** `false` records return addresses only, and never unwinds a stack. */
  stacks?: boolean;
  /** `false` takes no samples of what the threads are doing. Nor does `stacks: false`. */
  sampling?: boolean;
}

/** What is to run, wherever its trace may go. */
export type Workload = Omit<SampleOptions, 'output'> | Omit<ProgramOptions, 'output'>;

export function isSample(workload: Workload): workload is Omit<SampleOptions, 'output'> {
  return 'sample' in workload && workload.sample !== undefined;
}

export interface Recording {
  /** The absolute path of the trace. */
  output: string;
  /** The program's own, 128 plus the signal that ended it, or 124 after a timeout. */
  exitStatus: number;
  /** What the user should be told at once. The trace holds the same as notes. */
  warnings: string[];
}
