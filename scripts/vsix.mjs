import { createVSIX } from '@vscode/vsce';
import { root } from './setup.mjs';

/** Packs what is in dist/ now. Without a path, the VSIX goes into the project's folder. */
export function packageExtension(packagePath) {
  // The manifest names no repository that relative links could be pointed at.
  const links = { allowMissingRepository: true, rewriteRelativeLinks: false };
  return createVSIX({
    cwd: root,
    packagePath,
    dependencies: false,
    allowUnusedFilesPattern: true,
    ...links,
  });
}
