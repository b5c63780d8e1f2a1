import type { Shortcut } from '../controls/keys';
import type { Tour } from './tour';

export interface LessonControls {
  tour: Tour;
  togglePresenting(): void;
  explore(): void;
  showHelp(): void;
}

/** The key for each choice: its place, unless all are digits themselves. */
export function keysOf(choices: readonly string[]): readonly string[] {
  return choices.every((choice) => /^\d$/.test(choice))
    ? choices
    : choices.map((_, i) => String(i + 1));
}

const turn: Shortcut<LessonControls>['run'] = ({ tour }, way) =>
  way > 0 ? tour.next() : tour.back();

export const LESSON_SHORTCUTS: readonly Shortcut<LessonControls>[] = [
  { keys: ['←', '→'], does: 'Back, next', run: turn },
  { keys: ['PageUp', 'PageDown'], does: 'The same, on a clicker', run: turn },
  {
    keys: ['0', '1', '2', '3', '4', '5', '6', '7', '8', '9'],
    does: 'Choose an answer',
    run: ({ tour }, _, key) =>
      tour.guess(keysOf(tour.chapter?.question?.choices ?? []).indexOf(key)),
  },
  { keys: ['Space'], does: 'Pause, or go on', run: ({ tour }) => tour.toggle() },
  { keys: ['Shift+←', 'Shift+→'], does: 'Step one event', run: ({ tour }, way) => tour.step(way) },
  { keys: ['R'], does: 'Play this part again', run: ({ tour }) => tour.replay() },
  {
    keys: ['Home', 'End'],
    does: 'Go to the start or the end',
    run: ({ tour }, way) => tour.open(way > 0 ? tour.lesson.chapters.length : 0),
  },
  { keys: ['Z'], does: 'Begin or end presenter mode', run: (page) => page.togglePresenting() },
  { keys: ['X'], does: 'Explore the trace, and come back', run: (page) => page.explore() },
  { keys: ['?'], does: 'Show this help', run: (page) => page.showHelp() },
];
