import { readlinkSync } from 'node:fs';

/** Node closes these in its children. Higher ones, such as those of `<(command)`, pass anyway. */
const FIRST = 3;
const LAST = 15;
/** Node's own are event sources, a spare /dev/null, and pipes of which it has both ends. */
const NODES_OWN = /^anon_inode:|^\/dev\/null$/;
const SEARCHED = 64;

/** The descriptors that the shell gave this command, as in `3>log`. Ask before opening any file. */
export function inheritedDescriptors(): number[] {
  const targets = Array.from({ length: SEARCHED }, (_, descriptor) => {
    try {
      return descriptor < FIRST ? undefined : readlinkSync(`/proc/self/fd/${descriptor}`);
    } catch {
      return undefined;
    }
  });
  return targets.flatMap((target, descriptor) => {
    if (!target || descriptor > LAST || NODES_OWN.test(target)) return [];
    const hasBothEnds = targets.indexOf(target) !== targets.lastIndexOf(target);
    return target.startsWith('pipe:') && hasBothEnds ? [] : [descriptor];
  });
}
