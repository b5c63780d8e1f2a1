/** The code beside the stage. Each thread's name stands at its line, and the latest step is marked. */
import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import type { CodeLine, CodeMark, StagedCode } from '../../core/protocol';
import { useSize } from '../hooks/use-size';

/** In characters. */
const GUTTER = { roomy: 14, tight: 10 };
const TOKENS =
  /(\/\*.*?\*\/|\/\/.*|\b(?:static|void|int|long|bool|char|const|unsigned|struct|u?int\d+_t|if|else|while|for|do|return|break|true|false)\b)/;

interface CodeProps {
  code: StagedCode;
  marks: readonly CodeMark[];
  /** It lies under the stage, and has little room. */
  tight: boolean;
}

/** As many names as fit, and a count of the others. */
function namesAt(marks: readonly CodeMark[], line: number, most: number): string[] {
  const names = marks.filter((mark) => mark.line === line).map(({ name }) => name);
  const shown = (count: number): string[] => [
    ...names.slice(0, count),
    ...(count < names.length ? [`+${names.length - count}`] : []),
  ];
  let count = names.length;
  while (count > 1 && widthOf(shown(count)) > most) count--;
  return shown(count).map((name) => (name.length > most ? `…${name.slice(2 - most)}` : name));
}

function widthOf(names: readonly string[]): number {
  return names.reduce((sum, name) => sum + name.length + 1.2, 0);
}

/** Whole lines only, around the current one. */
function windowOf(lines: readonly CodeLine[], current: number, rows: number): readonly CodeLine[] {
  const at = Math.max(
    lines.findIndex(({ number }) => number === current),
    0,
  );
  const first = Math.max(Math.min(at - Math.floor(rows / 2), lines.length - rows), 0);
  return lines.slice(first, first + rows);
}

export function Code({ code, marks, tight }: CodeProps): JSX.Element {
  const list = useRef<HTMLOListElement>(null);
  const { height } = useSize(list);
  const pitch = list.current ? parseFloat(getComputedStyle(list.current).lineHeight) : Infinity;
  const current = marks.at(0)?.line ?? 0;
  const most = GUTTER[tight ? 'tight' : 'roomy'];
  const everyMark = Object.values(code.marks);
  const gutter = Math.max(
    0,
    ...everyMark.flatMap((all) => all.map(({ line }) => widthOf(namesAt(all, line, most)))),
  );
  const textOf = ({ text }: CodeLine): string =>
    tight ? text.replace(/^ +/, (indent) => indent.slice(indent.length / 2)) : text;
  // Beside text alone, the whole listing can be scrolled.
  const lines =
    everyMark.length > 0
      ? windowOf(code.lines, current, Math.max(Math.floor((height + 1) / pitch), 1))
      : code.lines;
  const style = {
    '--gutter': gutter,
    '--columns': Math.max(...code.lines.map((line) => textOf(line).length)),
    '--rows': code.lines.length,
  };
  return (
    <aside class="code" aria-label="Code" data-testid="code" style={style}>
      <h2>{code.file.slice(code.file.lastIndexOf('/') + 1)}</h2>
      <ol ref={list} tabIndex={0} aria-label="Lines">
        {lines.map((line) => (
          <li
            key={line.number}
            value={line.number}
            aria-current={(line.number === current && marks[0].acts) || undefined}
          >
            <span class="standing">
              {namesAt(marks, line.number, most).map((name) => (
                <span>{name}</span>
              ))}
            </span>
            <code>
              {textOf(line)
                .split(TOKENS)
                .map((part, i) =>
                  i % 2 ? (
                    <span class={part[0] === '/' ? 'comment' : 'keyword'}>{part}</span>
                  ) : (
                    part
                  ),
                )}
            </code>
          </li>
        ))}
      </ol>
    </aside>
  );
}
