// From a fresh clone to a moving queue: installs, builds, records a demo and shows it.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { installAndBuild, installSystemPackages, isOnPath, root, run, runNode } from './setup.mjs';

const DEMO = ['counter', '--lock', 'shfl-spin', '--threads', '8', '--sockets', '2', '--ops', '200'];

if (!isOnPath('cc')) installSystemPackages(['gcc', 'libc6-dev', 'binutils']);
installAndBuild();

const trace = join(root, 'build/demo.locktrace');
mkdirSync(join(root, 'build'), { recursive: true });
runNode('dist/cli.js', 'run', ...DEMO, '-o', trace);

if (isOnPath('code')) run('code', [`--extensionDevelopmentPath=${root}`, trace]);
else runNode('dist/cli.js', 'view', '--play', trace);
