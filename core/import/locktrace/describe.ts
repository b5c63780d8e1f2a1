/** What a file's facts say of the trace as a whole. */
import type { TraceMeta } from '../../trace/tables';
import type { Contents } from './contents';
import { cutNote, lossNote, originNotes, truncationNote } from './notes';
import { swapNotes } from './swap-notes';

export function describe(
  { facts, definitions, end, damaged, joined }: Contents,
  lostInRings: number,
): Partial<TraceMeta> {
  const { command = [], sample, exitStatus, ordoBoundaryNs, cut, lostSwitches = 0 } = facts;
  const lostEvents = lostInRings + (facts.ringlessEvents ?? 0) + lostSwitches;
  // The last chunk of a finished file holds the exit status, or says that there is none.
  const isCutShort =
    (exitStatus === undefined && !facts.attached) || joined.some(({ isWhole }) => !isWhole);
  const notes = [...originNotes(facts), ...swapNotes(facts, definitions), ...(facts.notes ?? [])];
  if (cut !== undefined) notes.push(cutNote(cut));
  if (isCutShort) notes.push(truncationNote(damaged ? end : undefined));
  if (lostEvents > 0) notes.push(lossNote(lostEvents - lostSwitches, lostSwitches));
  const isTail = facts.keptFromNs !== undefined || (isCutShort && !!facts.flightRecorderSeconds);
  return {
    command,
    sample,
    exitStatus,
    ordoBoundaryNs,
    ordoOffsets: facts.ordoOffsets,
    hypervisor: facts.hypervisor,
    steal: facts.steal,
    machine: facts.machine,
    traffic: facts.traffic,
    lockFile: facts.lockFile,
    fault: facts.fault,
    virtualSockets: !!facts.virtualSockets,
    scheduling: facts.attached
      ? 'none'
      : facts.switchesRefused === undefined
        ? 'measured'
        : 'inferred',
    coverage: facts.contendedOnly || facts.attached ? 'contended' : isTail ? 'tail' : 'all',
    lostEvents,
    truncated: isCutShort || cut !== undefined,
    notes,
  };
}
