import { homedir } from 'node:os';
import { join } from 'node:path';

export function cacheDir(): string {
  const { LOCKSCOPE_CACHE, XDG_CACHE_HOME } = process.env;
  return LOCKSCOPE_CACHE || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'lockscope');
}
