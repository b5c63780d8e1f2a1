/** Which recording a chapter without "in" shows. Tools that sort keys must not change that. */
import { UserError } from '../errors';

interface Parts {
  order?: readonly string[];
  recordings: Readonly<Record<string, unknown>>;
  chapters: readonly { at?: string; in?: string; beside?: string }[];
}

/** The names of the recordings with the default first, and a warning if that was a guess. */
export function orderOf({ order, recordings, chapters }: Parts): {
  names: string[];
  warning?: string;
} {
  const written = Object.keys(recordings);
  const leading = (names: readonly string[]): string[] => [...new Set([...names, ...written])];
  if (order) {
    const unknown = order.find((name) => !written.includes(name));
    if (unknown === undefined) return { names: leading(order) };
    throw new UserError(`"order": there is no recording "${unknown}".`);
  }
  const implicit = chapters.findIndex((chapter) => chapter.at && chapter.in === undefined);
  if (implicit < 0 || written.length <= 1) return { names: written };

  // A recording that no chapter names can be shown only as the default.
  const named = new Set(chapters.flatMap((chapter) => [chapter.in, chapter.beside]));
  const unnamed = written.filter((name) => !named.has(name));
  const isInferred = unnamed.length === 1;
  const first = isInferred ? unnamed[0] : written[0];
  if (isInferred && first === written[0]) return { names: written };
  const why = isInferred
    ? 'the one recording that no chapter names'
    : 'only because that key comes first in "recordings"';
  return {
    names: leading([first]),
    warning: `Chapter ${implicit + 1} has no "in", and shows "${first}", ${why}. To make that certain, add "order": ["${first}"] to the lesson.`,
  };
}
