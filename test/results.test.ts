/** `compare` and `bench`, from the command line to the browser. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { beforeAll, describe, expect, test } from 'vitest';
import { launchBrowser, needBrowser, serveTrace, watchErrors } from './support/browser';
import { CLI, execute, lockscope, reportOf, scratchFolder, succeed } from './support/cli';
import { pinnedTo } from '../native-tracer/test/harness';
import { workbench } from './record/support';

const cwd = scratchFolder();
const words = (line) => line.split(' ');
const saved = (name) => JSON.parse(readFileSync(join(cwd, name), 'utf8'));
const labelsOf = (items) => items.map(({ label }) => label);

async function inBrowser(context, name, look) {
  needBrowser(context);
  const [{ address, stop }, browser] = await Promise.all([
    serveTrace(join(cwd, name)),
    launchBrowser(),
  ]);
  try {
    const page = await browser.newPage({ viewport: { width: 700, height: 900 } });
    page.setDefaultTimeout(90_000);
    const errors = watchErrors(page);
    await page.goto(address);
    await page.locator('.chart').first().waitFor();
    expect(await page.locator('#app').evaluate((app) => app.scrollWidth)).toBeLessThanOrEqual(700);
    await look(page);
    expect(errors).toEqual([]);
  } finally {
    await Promise.all([browser.close(), stop()]);
  }
}

describe('compare', () => {
  let printed;
  beforeAll(async () => {
    const line =
      'compare counter --locks mcs,cna,shfl-spin,tc-spin:batchLimit=3 --threads 9 --ops 40 --sockets 2 --set yieldEvery=1 --repeat 2';
    const [taskset, ...cpus] = pinnedTo(1);
    printed = await execute(taskset, [...cpus, process.execPath, CLI, ...words(line)], { cwd });
  });

  test("prints a table, and saves figures that agree with each kept trace's report", async () => {
    expect(printed).toMatchObject({ status: 0, stderr: 'lockscope: Saved counter.lockresults.\n' });
    expect(printed.stdout).toMatch(/^tc-spin:batchLimit=3 .* \d\.\d$/m);
    const { runs, notes } = saved('counter.lockresults');
    expect(labelsOf(notes)).toEqual(expect.arrayContaining(['virtual sockets', 'oversubscribed']));
    for (const { label, trace, figures, lowest, highest } of runs) {
      const [lock] = (await reportOf(join(cwd, trace))).locks;
      expect([lock.kind, lock.acquisitions]).toEqual([label.split(':')[0], 360]);
      expect(figures.crossSocket).toBe(lock.handoffs.crossSocket / 360);
      expect(figures.waitMaxNs).toBe(lock.wait.max);
      expect(lowest.throughput).toBeLessThan(highest.throughput);
    }
    const batches = runs.map(({ figures }) => figures.meanBatch);
    expect(batches.map((size) => size >= 1)).toEqual([false, true, true, true]);
    expect(batches[3]).toBeLessThanOrEqual(3);
  });

  test('in the browser, bars are as long as their figures and lead to their traces', (context) =>
    inBrowser(context, 'counter.lockresults', async (page) => {
      const { runs } = saved('counter.lockresults');
      const bars = page.getByTestId('chart-crossSocket').getByTestId('bar');
      const widths = await bars
        .locator('.fill')
        .evaluateAll((all) => all.map((bar) => bar.getBoundingClientRect().width));
      expect(widths[2] / widths[0]).toBeCloseTo(
        runs[2].figures.crossSocket / runs[0].figures.crossSocket,
        1,
      );
      await bars.nth(3).press('Enter');
      await page.getByTestId('stack').first().waitFor();
      expect(page.url()).toMatch(/\/runs\/3\/$/);
    }));

  test('takes traces that exist, whose names stay text, and outlives them', async (context) => {
    const names = ['<i>"a', 'b'];
    for (const name of names)
      await succeed(['run', 'tc-figure2', '-o', `${name}.locktrace`], { cwd });
    const files = names.map((name) => `${name}.locktrace`);
    const results = JSON.parse(
      await succeed(['compare', ...files, '--json', '-o', 'two.json'], { cwd }),
    );
    expect(results).toEqual(saved('two.json'));
    expect(results.runs).toMatchObject(
      names.map((label, i) => ({ label, trace: files[i], acquisitions: 4 })),
    );
    renameSync(join(cwd, files[1]), join(cwd, 'gone'));
    await inBrowser(context, 'two.json', async (page) => {
      const chart = page.getByTestId('chart-throughput');
      expect(await chart.locator('.name').allInnerTexts()).toEqual(names);
      expect(await chart.getByRole('button').count()).toBe(1);
    });
  });

  test('runs a command under each lock, and marks a run that fails', async () => {
    const program = await workbench(cwd).compile('habits.c');
    const script = `${program} count; echo noise; case $LD_PRELOAD in *swap*) exit 3;; esac`;
    const line = 'compare --locks pthread,ticket --no-traces --json -o sh.json -- sh -c';
    const { status, stdout, stderr } = await lockscope([...words(line), script], { cwd });
    const { runs, notes } = JSON.parse(stdout);
    expect([status, stderr]).toEqual([1, expect.stringContaining('noise\nnoise\n')]);
    expect(runs).toMatchObject([0, 3].map((exitStatus) => ({ acquisitions: 100, exitStatus })));
    expect(labelsOf(notes)).toEqual(
      expect.arrayContaining(['swapped for ticket', 'did not succeed']),
    );
    expect([runs[0].trace, existsSync(join(cwd, 'sh.json.traces'))]).toEqual([undefined, false]);
  });

  test('saves the runs that had finished when it is stopped', async () => {
    const script = 'case $LD_PRELOAD in *swap*) echo second; exec sleep 170;; esac';
    const line = 'compare --locks pthread,mcs,ticket -o stopped.json -- sh -c';
    const child = spawn(process.execPath, [CLI, ...words(line), script], { cwd });
    await once(createInterface(child.stderr), 'line');
    child.kill('SIGTERM');
    await once(child, 'exit');
    const { runs, notes } = saved('stopped.json');
    expect([labelsOf(runs), labelsOf(notes).at(-1)]).toEqual([['pthread'], 'stopped early']);
  });
});

describe('bench', () => {
  const many = Math.min(availableParallelism() + 1, 1024);
  let printed;
  beforeAll(async () => {
    const line = `bench --locks shfl-spin,tc-rw,ccsynch --threads ${many},1 --set readPercent=30 --sockets 2 --duration 30ms --repeat 1`;
    printed = await succeed(words(line), { cwd });
  });

  test('measures each lock, and says what is virtual and what is oversubscribed', () => {
    const { series, factors, notes } = saved('bench.lockresults');
    expect(labelsOf(series)).toEqual(['shfl-spin', 'tc-rw', 'ccsynch']);
    for (const { points } of series) {
      expect(points).toMatchObject([
        { threads: 1, oversubscribed: false },
        { threads: many, oversubscribed: true },
      ]);
    }
    // On a busy machine, a run this short may never get a CPU.
    const ran = series
      .flatMap(({ points }) => points)
      .filter(({ figures }) => figures.latencyP50Ns > 0);
    expect(ran.length).toBeGreaterThan(0);
    for (const { figures } of ran) {
      expect(figures.throughput).toBeGreaterThan(0);
      expect(figures.latencyP99Ns).toBeGreaterThanOrEqual(figures.latencyP50Ns);
    }
    expect(factors.map(({ lock, steps }) => [lock, steps.length])).toEqual([['shfl-spin', 4]]);
    expect(notes[0].text).toContain('no difference here is a NUMA speed-up');
    expect(printed).toMatch(/^ccsynch +\S+ +\S+\*$/m);
    expect(printed).toMatch(/^\+ one shuffler .* needs real sockets$/m);
    expect(printed).not.toContain('×');
  });

  test('in the browser, each lock has a labelled line whose figures the keyboard reaches', (context) =>
    inBrowser(context, 'bench.lockresults', async (page) => {
      const chart = page.getByTestId('chart-throughput');
      await chart.getByTestId('oversubscribed').waitFor();
      expect(await chart.locator('.name').allTextContents()).toEqual([
        'shfl-spin',
        'tc-rw',
        'ccsynch',
      ]);
      await chart.getByRole('button', { name: 'log scale' }).focus();
      await page.keyboard.press('Tab');
      await chart.locator('.value').first().waitFor();
      const values = await chart.locator('.value').allTextContents();
      expect(words(/^shfl-spin +(.*)\*$/m.exec(printed)[1]).filter(Boolean)).toEqual(values);
      expect(
        await page.getByTestId('chart-factors-shfl-spin').getByText('needs real sockets').count(),
      ).toBe(3);
    }));
});

test.for([
  ['compare --locks mcs,fc -- true', 'as a function pointer'],
  ['compare counter --locks mcs,mcs', 'mcs is named twice'],
  ['compare counter --locks mcs:fast', 'lock:key=value'],
  ['compare counter --locks mcs,quick', 'There is no lock "quick"'],
  ['compare counter -o notes.txt', 'holds something other than results'],
  ['compare counter -o no/such/folder', 'Cannot write no/such/folder'],
  ['compare notes.txt', 'Name two or more traces'],
  ['compare --locks mcs ls notes.txt', 'put -- before it'],
  ['compare --threads 2 -- true', 'is for a sample'],
  ['bench --locks mcs --set colour=red', 'there is no setting "colour"'],
  ['bench --threads 0', 'whole number from 1'],
  ['report cut.lockresults', '"view" shows them'],
  ['view cut.lockresults', 'cut short or damaged'],
])('%s is refused with the reason, and leaves nothing behind', async ([line, reason]) => {
  writeFileSync(join(cwd, 'notes.txt'), 'Mine.');
  writeFileSync(join(cwd, 'cut.lockresults'), '{"format": "lockscope-results", "ver');
  const before = readdirSync(cwd);
  const result = await lockscope(words(line), { cwd });
  expect(result).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(reason) });
  expect(readdirSync(cwd)).toEqual(before);
});
