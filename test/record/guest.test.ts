/** A real QEMU guest. The statistics of its preemptions are in soak/. */
import { existsSync, readdirSync, symlinkSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cacheDir } from '../../extension/host/cache-dir';
import { CLI, eventsOf, lockscope, reportOf, scratchFolder, succeed } from '../support/cli';
import { absencesIn, needGuest } from '../support/guest';
import { shell } from '../support/perf';
import { needTools, which } from '../support/tools';

const folder = scratchFolder();
const TRACE = join(folder, 'guest.locktrace');
const OPS = 1500;
let booted;

/** One boot serves both tests: perf records the command, and so the QEMU that it starts. */
function boot(context) {
  const kernel = needGuest(context);
  needTools(context, 'perf');
  const vm = `vm vm-holder --accel tcg --kernel "${kernel}" --ops ${OPS} --set insideUs=60 --set outsideUs=60`;
  const perf = 'perf record -e dummy:u --switch-events --sample-cpu -o host.data --';
  const cache = `LOCKSCOPE_CACHE="${cacheDir()}"`;
  return (booted ??= shell(
    folder,
    `${cache} ${perf} "${process.execPath}" "${CLI}" ${vm} -o "${TRACE}"`,
  ));
}

test("a guest's sections and its host's switches share one clock", async (context) => {
  await boot(context);
  await succeed(['check', TRACE]);
  const { hypervisor, locks, vcpus, notes } = await reportOf(TRACE);
  expect(locks[0]).toMatchObject({ name: 'guest_lock', acquisitions: 2 * OPS });
  expect(locks[0].sites[0].file).toBe('samples/support/rounds.c');
  expect(vcpus.guests).toMatchObject([{ vcpus: 2 }]);
  expect(vcpus.guests[0].inSections).toBeGreaterThan(0);
  expect(notes.map(({ label }) => label)).toContainEqual(expect.stringMatching(/^real guest, ±/));

  const events = await eventsOf(TRACE);
  const sections = events.filter(({ ev }) => ev === 'acquire' || ev === 'release');
  expect(new Set(sections.map(({ thread, cpu }) => `${thread} on ${cpu}`))).toEqual(
    new Set(['t0 on 0', 't1 on 1']),
  );
  expect(new Set(events.flatMap(({ pcpu }) => pcpu ?? [])).size).toBe(1);
  // A descheduled vCPU executes nothing, so an event inside an absence would disprove the bound.
  const absences = absencesIn(events);
  const bound = hypervisor.alignmentNs;
  const impossible = sections.filter(({ t, cpu }) =>
    absences[cpu].some(({ from, to }) => t > from + bound && t < to - bound),
  );
  expect(impossible).toEqual([]);
});

test("a host's perf recording of QEMU has its vCPUs, as data and as text", async (context) => {
  await boot(context);
  const inGuest = (await reportOf(TRACE)).vcpus.guests[0];
  const { vcpus, notes } = await reportOf(join(folder, 'host.data'));
  expect(vcpus.guests).toMatchObject([{ vcpus: 2 }]);
  expect(vcpus.guests[0].cpuNs).toBeGreaterThan(inGuest.cpuNs);
  expect(notes.map(({ label }) => label)).toContain('vCPUs, from the host');

  await shell(folder, 'perf script --ns --show-switch-events -i host.data > host.txt');
  const [fromText] = (await reportOf(join(folder, 'host.txt'))).vcpus.guests;
  expect(fromText.preemptions).toBe(vcpus.guests[0].preemptions);
});

async function refusal(args, env = {}) {
  const output = join(folder, 'refused.locktrace');
  const temporary = join(folder, `temporary-${args.length}-${Object.keys(env).length}`);
  mkdirSync(temporary, { recursive: true });
  const { status, stderr } = await lockscope(
    ['vm', 'vm-holder', '--accel', 'tcg', ...args, '-o', output],
    {
      env: { TMPDIR: temporary, ...env },
    },
  );
  expect([status, existsSync(output), readdirSync(temporary)]).toEqual([2, false, []]);
  return stderr;
}

test('a missing kernel and a missing QEMU get instructions', async (context) => {
  const kernel = needGuest(context);
  expect(await refusal([])).toMatch(/--kernel[^]*apt-get download/);
  expect(await refusal(['--kernel', join(folder, 'nothing')])).toMatch(/no such file[^]*dpkg-deb/);
  const bin = join(folder, 'bin');
  mkdirSync(bin);
  for (const name of ['setsid', 'taskset']) symlinkSync(which(name), join(bin, name));
  expect(await refusal(['--kernel', kernel], { PATH: bin })).toContain('install qemu-system-x86');
});

test('a guest that cannot boot, or stays silent, is stopped with its cause', async (context) => {
  const kernel = needGuest(context);
  const text = join(folder, 'no-kernel');
  writeFileSync(text, 'This is no kernel.\n');
  expect(await refusal(['--kernel', text])).toMatch(/ended as it booted[^]*qemu/);
  expect(await refusal(['--kernel', kernel, '--patience', '0.1'])).toMatch(
    /no sign of life for 0.1 s as it booted, and was stopped/,
  );
});
