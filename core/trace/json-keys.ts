import { Flag } from './schema';

/** The flags that JSON Lines write as `"key": true`. `Flag.Read` is `"mode": "read"`. */
export const FLAG_KEYS: readonly (readonly [key: string, flag: number])[] = Object.entries(Flag)
  .filter(([, flag]) => flag !== Flag.Read)
  .map(([name, flag]) => [name[0].toLowerCase() + name.slice(1), flag]);
