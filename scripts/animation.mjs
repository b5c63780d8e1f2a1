// Remakes docs/images/demo.gif, lesson.png and first-course.png by playing lessons of the course in a browser.
// Needs `npm run build`, chromium and pngquant.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import gifenc from 'gifenc';
import { PNG } from 'pngjs';
import { launchChromium } from './chromium.mjs';
import { root } from './setup.mjs';

const SIZE = { width: 1280, height: 720 };
const FRAME_MS = 60;
/** Few, so that the VSIX stays small. */
const COLOURS = 64;
/** The palette's last entry stands for a pixel that is as in the frame before. */
const UNCHANGED = COLOURS - 1;

/** After `skip` presses of →, each key is pressed, and what it leads to stays for so long. Shift does nothing. */
const SCENES = [
  { lesson: 'shuffling', skip: 1, keys: { Shift: 1200, ArrowRight: 1800, Digit3: 2600 } },
  { lesson: 'stacks', skip: 2, keys: { Shift: 1800, Digit2: 3000 } },
];

const STILLS = [
  { lesson: 'mcs-and-shfllock', skip: 5, picture: 'lesson.png' },
  { lesson: 'bounded-buffer', skip: 8, picture: 'first-course.png' },
];

async function open(browser, folder, lesson, viewport) {
  const file = join(folder, `${lesson}.html`);
  const args = ['export', lesson, '--format', 'html', '-o', file];
  execFileSync(process.execPath, [join(root, 'dist/cli.js'), ...args]);
  const page = await browser.newPage({ viewport });
  // The page's time moves only when it is told to, so a slow machine drops no frame.
  await page.clock.install({ time: 0 });
  await page.clock.pauseAt(1000);
  await page.goto(`${pathToFileURL(file)}?theme=dark`);
  await page.getByTestId('script').waitFor();
  await page.keyboard.press('z');
  return page;
}

async function skip(page, presses) {
  for (let i = 0; i < presses; i++) await page.keyboard.press('ArrowRight');
  await page.clock.runFor(1000);
}

async function film(page, keys) {
  const frames = [];
  for (const [key, stayMs] of Object.entries(keys)) {
    await page.keyboard.press(key);
    for (let restMs = 0; restMs < 700;) {
      await page.clock.runFor(FRAME_MS);
      const png = await page.screenshot();
      if (frames.at(-1)?.png.equals(png)) frames.at(-1).ms += FRAME_MS;
      else frames.push({ png, ms: FRAME_MS });
      if (await page.locator('[data-arrived="true"]').count()) restMs += FRAME_MS;
    }
    frames.at(-1).ms += stayMs;
  }
  return frames;
}

function gifOf(frames) {
  const pictures = frames.map(({ png }) => PNG.sync.read(png).data);
  const stills = pictures.filter((_, i) => frames[i].ms > 1000);
  const palette = gifenc.quantize(new Uint8Array(Buffer.concat(stills)), UNCHANGED);
  const gif = gifenc.GIFEncoder();
  let before;
  pictures.forEach((picture, i) => {
    const pixels = gifenc.applyPalette(new Uint8Array(picture), palette);
    const changes = pixels.map((colour, at) => (before?.[at] === colour ? UNCHANGED : colour));
    const first = { palette: Array.from({ length: COLOURS }, (_, n) => palette[n] ?? [0, 0, 0]) };
    const options = before ? { transparent: true, transparentIndex: UNCHANGED } : first;
    gif.writeFrame(changes, SIZE.width, SIZE.height, {
      colorDepth: Math.log2(COLOURS),
      ...options,
      delay: frames[i].ms,
      dispose: 1,
    });
    before = pixels;
  });
  gif.finish();
  return gif.bytes();
}

const folder = mkdtempSync(join(tmpdir(), 'lockscope-animation-'));
const browser = await launchChromium();
try {
  const frames = [];
  for (const { lesson, skip: presses, keys } of SCENES) {
    const page = await open(browser, folder, lesson, SIZE);
    await skip(page, presses);
    frames.push(...(await film(page, keys)));
  }
  writeFileSync(join(root, 'docs/images/demo.gif'), gifOf(frames));

  for (const { lesson, skip: presses, picture } of STILLS) {
    const page = await open(browser, folder, lesson, SIZE);
    await skip(page, presses);
    const path = join(root, 'docs/images', picture);
    await page.screenshot({ path });
    execFileSync('pngquant', ['--force', '--ext', '.png', '--strip', path]);
  }
} finally {
  await browser.close();
  rmSync(folder, { recursive: true });
}
