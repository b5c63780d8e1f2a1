// Makes the VSIX.
import { installAndBuild } from './setup.mjs';

installAndBuild();
const { packageExtension } = await import('./vsix.mjs');
await packageExtension(process.argv[2]);
