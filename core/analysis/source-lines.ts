import { oncePerTrace } from '../trace/derived';
import { userFrame } from '../trace/tables';

/**
 * For each site, the first site with the same user's line. Many call stacks lead through one line,
 * and the figures are by line.
 */
export const lineOfSite = oncePerTrace(({ sites }) => {
  const firsts = new Map<string, number>();
  return Int32Array.from(sites, (site, index) => {
    const { file, line, function: name, module } = userFrame(site);
    const key = [file || module, line, name].join('\0');
    if (!firsts.has(key)) firsts.set(key, index);
    return firsts.get(key) ?? index;
  });
});
