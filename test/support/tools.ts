import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The full path of a program on the PATH. */
export function which(program) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, program))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/** Unless `met`, fails the test in CI and skips it elsewhere, saying why. */
export function need(context, met, reason) {
  if (met) return;
  if (process.env.CI) throw new Error(reason);
  console.warn(`Skipped "${context.task.name}": ${reason}`);
  context.skip(reason);
}

export function needTools(context, ...programs) {
  for (const program of programs) need(context, which(program), `${program} is not installed`);
}
