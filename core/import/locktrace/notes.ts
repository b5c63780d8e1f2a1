/** What a reader of a recorded trace must be told about how it was made. */
import { plural } from '../../units';
import type { Note } from '../../trace/tables';
import type { Facts } from './facts';
import { hypervisorNote, simulationNote, stealNote } from './machine-notes';

export function originNotes(facts: Facts): Note[] {
  // An explored schedule uses none of the machine's costs, and brings a note of its own.
  const notes: Note[] = facts.machine && !facts.fault ? [simulationNote(facts.machine)] : [];
  if (facts.virtualSockets) {
    notes.push({
      level: 'origin',
      label: 'virtual sockets',
      text: `Threads were assigned to ${plural(facts.virtualSockets, 'virtual socket')}. Locks act on them as on real ones, but no hand-off costs more for crossing one.`,
    });
  }
  if (facts.hypervisor) notes.push(hypervisorNote(facts.hypervisor));
  const steal = facts.steal && stealNote(facts.steal);
  if (steal) notes.push(steal);
  if (facts.scripted) {
    notes.push({
      level: 'origin',
      label: 'scripted arrivals',
      text: `${facts.machine ? 'Simulated' : 'Real'} threads ran the real lock, but a script decided when each one arrived.`,
    });
  }
  if (facts.switchesRefused !== undefined) {
    notes.push({
      level: 'origin',
      label: 'inferred scheduling',
      text: `The kernel refused context-switch records (${facts.switchesRefused}), so time off the CPU is inferred from each thread's CPU time, and short absences are missed. To measure it, run "sudo sysctl kernel.perf_event_paranoid=2", and in a container allow perf_event_open.`,
    });
  }
  if (facts.contendedOnly) {
    notes.push({
      level: 'info',
      label: 'contended only',
      text: 'Only critical sections that waited, or that another thread waited for, were kept. Counts and hold times leave the others out.',
    });
  }
  if (facts.keptFromNs !== undefined) {
    notes.push({
      level: 'info',
      label: 'flight recorder',
      text: 'Only the end of the run was kept. Critical sections and waits that began earlier and never ended are shown from the start of that part.',
    });
  }
  return notes;
}

export function cutNote(cut: string): Note {
  const causes: Readonly<Record<string, string>> = {
    'max-size': 'The trace reached its size limit, and the program ran on unrecorded.',
    outlived:
      'The program ended, but processes that it had started ran on unrecorded. Keep a server in the foreground to record it.',
  };
  const text = Object.hasOwn(causes, cut)
    ? causes[cut]
    : `The trace could not be written to its end (${cut}), and the program ran on unrecorded.`;
  return { level: 'warning', label: 'recording ended early', text };
}

/** `damagedAt` is the offset of a chunk with a wrong checksum. */
export function truncationNote(damagedAt: number | undefined): Note {
  return damagedAt === undefined
    ? {
        level: 'warning',
        label: 'truncated',
        text: 'The file is cut short. It is shown up to its last whole chunk, and source lines may be missing.',
      }
    : {
        level: 'warning',
        label: 'damaged',
        text: `The chunk at byte ${damagedAt} is damaged. The trace is shown up to there, and source lines may be missing.`,
      };
}

export function lossNote(lockEvents: number, switches: number): Note {
  const losses = [
    lockEvents > 0 &&
      `${plural(lockEvents, 'event')} of threads whose rings stayed full, so counts and totals are too low (a longer --max-stall avoids that)`,
    switches > 0 &&
      `${plural(switches, 'context switch', 'context switches')}, so some preemptions are missing`,
  ];
  const text = `The recorder fell behind and lost ${losses.filter(Boolean).join(', and ')}.`;
  return { level: 'warning', label: 'lost events', text };
}
