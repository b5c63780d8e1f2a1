/** Shows the live view at the foot of a terminal, while the program's own output scrolls above. */
import { liveLines } from '../../core/live/text';
import type { LiveView } from '../../core/protocol';

const CLASSES = 8;
/** The answer, the facts and the table's head. */
const HEAD_LINES = 3;
const LOG_WIDTH = 120;
const CSI = '\x1b[';
const [SAVE_CURSOR, RESTORE_CURSOR] = ['\x1b7', '\x1b8'];

export class LiveScreen {
  /** The first row that it has taken, or 0. */
  private top = 0;

  constructor(private readonly stream: NodeJS.WriteStream) {}

  show(view: LiveView): void {
    const { stream } = this;
    const { rows = 0, columns = 0 } = stream;
    const height = Math.min(HEAD_LINES + CLASSES, Math.floor(rows / 2));
    if (!stream.isTTY || process.env.TERM === 'dumb' || height <= HEAD_LINES)
      return void stream.write(`${liveLines(view, CLASSES, LOG_WIDTH).join('\n')}\n\n`);

    const top = rows - height + 1;
    // Index moves down and scrolls, but keeps the column, so a line half written stays whole.
    const room =
      top === this.top ? '' : `${this.eraser()}${'\x1bD'.repeat(height)}${CSI}${height}A`;
    const lines = liveLines(view, height - HEAD_LINES, columns);
    const drawn = Array.from({ length: height }, (_, row) => {
      const style = row === 0 ? `${CSI}7m` : row === HEAD_LINES - 1 ? `${CSI}1m` : '';
      const text = (lines.at(row) ?? '').padEnd(columns).slice(0, columns - 1);
      return `${CSI}${top + row}H${CSI}2K${style}${text}${CSI}0m`;
    });
    stream.write(`${room}${SAVE_CURSOR}${CSI}1;${top - 1}r${drawn.join('')}${RESTORE_CURSOR}`);
    this.top = top;
  }

  clear(): void {
    this.stream.write(this.eraser());
    this.top = 0;
  }

  private eraser(): string {
    return this.top === 0 ? '' : `${SAVE_CURSOR}${CSI}r${CSI}${this.top}H${CSI}J${RESTORE_CURSOR}`;
  }
}
