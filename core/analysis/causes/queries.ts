/** Answers a viewer's questions about the causes of waiting. */
import type { CauseQueries, Place, TimeRange } from '../../protocol';
import type { Replay } from '../../replay/replay';
import { classesOf } from '../classes';
import type { LockTable } from '../lock-table';
import { flameOf } from './flame';
import { holdUpAt } from './hold-up';
import { waitingOf } from './pass';
import { classRows, otherWaits, sampleCounts } from './summary';

const CLASSES_SHOWN = 50;
const OTHER_WAITS_SHOWN = 20;

export function causeQueries(
  replay: Replay,
  tableOf: (range?: TimeRange) => LockTable,
  checked: (place: Place) => Place,
): CauseQueries {
  const { trace } = replay;
  return {
    summary: ({ range }) => {
      const classes = classRows(trace, range, tableOf(range));
      return {
        time: waitingOf(trace, range).time,
        course: waitingOf(trace).ledger.course,
        classes: classes.slice(0, CLASSES_SHOWN),
        classCount: classes.length,
        otherWaits: otherWaits(trace, range).slice(0, OTHER_WAITS_SHOWN),
        samples: sampleCounts(trace),
      };
    },
    flame: ({ view, range }) => flameOf(trace, view, range),
    members: ({ class: wanted, limit, range }) => {
      const table = tableOf(range);
      const { ofLock } = classesOf(trace);
      const members = table.ranked.filter((lock) => ofLock[lock] === wanted);
      return members.slice(0, limit).map((lock) => table.row(lock));
    },
    holdUp: (place) => {
      const { position, lock } = checked(place);
      return lock === null ? null : holdUpAt(trace, replay.machineAt(position), position, lock);
    },
  };
}
