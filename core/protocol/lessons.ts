/** A lesson whose chapters have found their places, and the pages that carry all that they show. */

/** The parts of the stage that a lesson can leave out. */
export const STAGE_PARTS = [
  'elsewhere',
  'cpus',
  'machine',
  'stacks',
  'shares',
  'policy',
  'parking',
  'word',
] as const;
export type StagePart = (typeof STAGE_PARTS)[number];

export const COUNTERS = { socketChanges: 'socket changes', cpuChanges: 'CPU changes' } as const;
export type CounterName = keyof typeof COUNTERS;

/** `value` is what the text quotes from the trace. */
export interface Phrase {
  style: 'plain' | 'term' | 'code' | 'value';
  text: string;
}

/** The way to a moment, which is its last entry. Each entry has a position for each pane. */
export type Path = number[][];

export interface StagedQuestion {
  ask: Phrase[];
  choices: string[];
  /** An index into `choices`: what the trace went on to do. */
  answer: number;
  explain: Phrase[];
  path: Path;
}

export interface CodeLine {
  number: number;
  text: string;
}

/** A thread, at the line of its latest event. */
export interface CodeMark {
  thread: number;
  name: string;
  line: number;
  /** The latest event is its own. */
  acts: boolean;
}

export interface StagedCode {
  file: string;
  lines: CodeLine[];
  /** By each position of the leading pane. The thread that acted last comes first. */
  marks: Record<number, CodeMark[]>;
}

export interface StagedChapter {
  title: string;
  text: Phrase[];
  /** One stage, two side by side, or none for text alone. `recording` is an index. */
  panes: { recording: number; lock: number }[];
  /** The pane that the text speaks of. */
  lead: number;
  path: Path;
  view: 'stage' | 'wait-for';
  hide: StagePart[];
  /** The part that stays where the room is too small for all. */
  focus?: StagePart;
  counter?: CounterName;
  code?: StagedCode;
  question?: StagedQuestion;
}

/** The run has no moment that meets the chapter's conditions. */
export interface MissingChapter {
  title: string;
  /** The field that no moment met, and why. */
  missing: string;
  /** The indexes of the recordings that were searched. */
  recordings: number[];
}

export interface StagedLesson {
  title: string;
  summary: string;
  /** Where the text goes in a wide window. */
  layout: 'below' | 'aside';
  chapters: (StagedChapter | MissingChapter)[];
}

/** What "Run it on my machine" may change. */
export interface RunChanges {
  threads?: number;
  sockets?: number;
  batchLimit?: number;
}

export interface LessonBundle {
  kind: 'lesson';
  lesson: StagedLesson;
  recordings: { label: string; trace: string }[];
  /** How `lockscope lessons record` knows it, and its present settings. Absent if it names no run. */
  rerun?: { name: string; settings: RunChanges };
}

/** Traces, and by their paths source files, are packed as in core/trace/packed.ts. */
export type Bundle = (
  LessonBundle | { kind: 'trace'; trace: string } | { kind: 'failure'; message: string }
) & {
  sources: Record<string, string>;
};

/** What a lesson's page asks of the editor. */
export type LessonMessage =
  { type: 'record-lesson'; changes: RunChanges } | { type: 'export-lesson' };
