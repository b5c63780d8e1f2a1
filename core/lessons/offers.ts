/** What an error offers an author in place of a wrong name. */
const MOST_OFFERED = 60;
const LONGEST_COMPARED = 64;
const collator = new Intl.Collator('en', { numeric: true });

export function offer(names: readonly string[], last = 'and'): string {
  const all = [...new Set(names)].sort(collator.compare);
  if (all.length > MOST_OFFERED) return `${all.slice(0, MOST_OFFERED).join(', ')} and more`;
  return all.length < 2
    ? (all[0] ?? 'none')
    : `${all.slice(0, -1).join(', ')} ${last} ${all.at(-1)}`;
}

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, j) => j);
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < to.length; j++) {
      next.push(Math.min(row[j + 1] + 1, next[j] + 1, row[j] + Number(from[i] !== to[j])));
    }
    row = next;
  }
  return row[to.length];
}

/** ` Did you mean "queue"?`, or nothing where no name is near. */
export function guessAt(wrong: string, names: readonly string[]): string {
  if (wrong.length > LONGEST_COMPARED) return '';
  const [best] = names
    .filter((name) => Math.abs(name.length - wrong.length) <= 2)
    .map((name) => ({ name, distance: editDistance(wrong.toLowerCase(), name.toLowerCase()) }))
    .sort((x, y) => x.distance - y.distance);
  return best && best.distance <= Math.min(2, wrong.length / 2)
    ? ` Did you mean "${best.name}"?`
    : '';
}
