/** Samples the time that a hypervisor takes from this machine, where it has one. */
import { readFileSync } from 'node:fs';
import type { StealTime } from '../../core/trace/machine-facts';

/** /proc/stat counts in hundredths of a second. */
const STEP_NS = 10e6;
const INTERVAL_MS = 100;
/** Beyond this, every other reading is dropped. */
const MOST_READINGS = 600;

interface Reading {
  ns: bigint;
  steps: number;
}

export class StealMeter {
  private readings: Reading[] = [];
  private cpus = 0;
  private ticks = 0;
  private stride = 1;
  private timer?: NodeJS.Timeout;

  /** `proc` is where procfs is mounted. */
  constructor(private readonly proc = '/proc') {
    this.read();
    // arm64 has no flag for it, but a machine that has ever lost time is virtual too.
    const isVirtual = this.readings.at(0)?.steps || /\bhypervisor\b/.test(this.textOf('cpuinfo'));
    if (isVirtual) this.timer = setInterval(() => this.tick(), INTERVAL_MS).unref();
  }

  stop(): void {
    if (this.timer) this.read();
    clearInterval(this.timer);
    this.timer = undefined;
  }

  /** With times from `startNs` of `CLOCK_MONOTONIC`. `undefined` on a bare machine. */
  since(startNs: bigint): StealTime | undefined {
    const { readings, cpus } = this;
    if (readings.length < 2) return undefined;
    const samples = readings.map(({ ns, steps }, i): [number, number] => [
      Number(ns - startNs),
      i === 0 ? 0 : Math.max(steps - readings[i - 1].steps, 0) * STEP_NS,
    ]);
    const isQuiet = samples.every(([, stolenNs]) => stolenNs === 0);
    return {
      cpus,
      stepNs: STEP_NS,
      samples: isQuiet ? [samples[0], ...samples.slice(-1)] : samples,
    };
  }

  private tick(): void {
    if (++this.ticks % this.stride === 0) this.read();
    if (this.readings.length <= MOST_READINGS) return;
    this.readings = this.readings.filter((_, i) => i % 2 === 0);
    this.stride *= 2;
  }

  private read(): void {
    const stat = this.textOf('stat');
    const steps = /^cpu +(?:\d+ ){7}(\d+)/.exec(stat)?.[1];
    if (steps === undefined) return;
    this.cpus = stat.match(/^cpu\d/gm)?.length ?? 1;
    this.readings.push({ ns: process.hrtime.bigint(), steps: Number(steps) });
  }

  private textOf(name: string): string {
    try {
      return readFileSync(`${this.proc}/${name}`, 'utf8');
    } catch {
      return '';
    }
  }
}
