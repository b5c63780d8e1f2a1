/** How long work shows that it goes on. */
import { isatty } from 'node:tty';
import type { Progress } from '../../core/trace/source';

const STDERR = 2;
const LOG_EVERY_MS = 2000;
const CLEAR_LINE = '\r\x1b[K';
const PATIENCE_MS = 500;

/** One line that changes in a terminal, and a new line now and then in a log. */
export function progressLine(): { show: (message: string) => void; clear: () => void } {
  let loggedAt = -Infinity;
  return {
    show(message) {
      if (isatty(STDERR)) {
        process.stderr.write(`${CLEAR_LINE}lockscope: ${message}…`);
      } else if (performance.now() - loggedAt >= LOG_EVERY_MS) {
        loggedAt = performance.now();
        console.error(`lockscope: ${message}…`);
      }
    },
    clear: () => void (isatty(STDERR) && process.stderr.write(CLEAR_LINE)),
  };
}

/** A percentage on a terminal, once the work has taken a moment. It is gone when the work is done. */
export function percentage(doing: string): Progress | undefined {
  if (!isatty(STDERR)) return undefined;
  const line = progressLine();
  let shown: number | undefined;
  return (share) => {
    const percent = Math.floor(100 * share);
    if (percent === shown || performance.now() < PATIENCE_MS) return;
    if (percent < 100) line.show(`${doing}, ${percent}%`);
    else if (shown !== undefined) line.clear();
    shown = percent;
  };
}
