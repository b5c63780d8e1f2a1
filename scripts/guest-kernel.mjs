// Fetches Debian's cloud kernel into the cache folder, for the tests that boot a guest.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { developmentCache } from './code-server.mjs';

const PACKAGE = 'linux-image-cloud-amd64';
const image = join(developmentCache, 'guest-vmlinuz');

/** Its path, or `undefined` until it is fetched. */
export function guestKernel() {
  return existsSync(image) ? image : undefined;
}

export function fetchGuestKernel() {
  if (guestKernel()) return;
  console.error(`Fetching ${PACKAGE} into ${developmentCache}, once.`);
  mkdirSync(developmentCache, { recursive: true });
  const cwd = mkdtempSync(join(developmentCache, 'kernel-'));
  const run = (program, ...args) =>
    execFileSync(program, args, {
      cwd,
      encoding: 'utf8',
      env: { ...process.env, LC_ALL: 'C' },
      stdio: 'pipe',
    });
  // The package only names the current kernel's own.
  const download = () =>
    run(
      'apt-get',
      'download',
      /Depends: (linux-image-\S+)/.exec(run('apt-cache', 'depends', PACKAGE))[1],
    );
  try {
    try {
      download();
    } catch {
      // The package lists are missing, or name a kernel that has been replaced.
      run('apt-get', '-qq', 'update');
      download();
    }
    run('dpkg-deb', '-x', readdirSync(cwd)[0], 'files');
    const boot = join(cwd, 'files/boot');
    renameSync(
      join(
        boot,
        readdirSync(boot).find((name) => name.startsWith('vmlinuz')),
      ),
      image,
    );
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
