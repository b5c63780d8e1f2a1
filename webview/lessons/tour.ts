/** Where a class is in a lesson. It walks the players along each chapter's path. */
import type { Path, StagedChapter, StagedLesson } from '../../core/protocol';
import type { Host } from '../host';
import { beatMs } from '../pace';
import { MOTION_SHARE, type Direction } from '../player';
import type { Viewer } from '../viewer-context';

export interface TourState {
  /** One past the last chapter is the lesson's end. */
  chapter: number;
  /** The question has been put, and the trace answers it. */
  revealed: boolean;
  /** An index into the path. */
  beat: number;
  playing: boolean;
  /** The choice that was made, by chapter. */
  guesses: Record<number, number | undefined>;
}

/** A path takes about this long at most, until its beats get too short to follow. */
const PATH_MS = 8000;
const SHORTEST_BEAT_MS = 110;

export class Tour {
  state: TourState;
  private timer?: number;
  private listener?: () => void;

  constructor(
    readonly lesson: StagedLesson,
    readonly viewers: readonly Viewer[],
    private readonly host: Host,
  ) {
    const kept = host.recall('tour') as TourState | undefined;
    this.state = { chapter: 0, revealed: false, beat: 0, playing: false, guesses: {}, ...kept };
    const chapter = Math.min(this.state.chapter, lesson.chapters.length);
    this.go(chapter, this.state.revealed && !!this.staged(chapter)?.question, !kept);
  }

  /** The chapter under way, unless the run lacks its moment. */
  get chapter(): StagedChapter | undefined {
    return this.staged(this.state.chapter);
  }

  /** The picture shows the moment that the text speaks of. */
  get arrived(): boolean {
    return this.state.beat >= this.path.length - 1;
  }

  /**
   * What is on the stage could give an answer away: before a chapter's question is answered, and in
   * a race of two recordings until the first question about it is.
   */
  get veiled(): boolean {
    const { chapter: index, revealed } = this.state;
    if (this.chapter?.question) return !revealed;
    if (this.chapter?.panes.length !== 2) return false;
    const isBet = (_: unknown, i: number): boolean =>
      this.staged(i)?.panes.length === 2 && !!this.staged(i)?.question;
    return index < this.lesson.chapters.findIndex(isBet);
  }

  get path(): Path {
    const { chapter } = this;
    return (this.state.revealed ? chapter?.question : chapter)?.path ?? [];
  }

  watch(listener: () => void): void {
    this.listener = listener;
  }

  /** A path that is under way is cut short first. */
  next(): void {
    const { chapter, revealed } = this.state;
    if (!this.arrived) this.go(chapter, revealed, false);
    else if (this.chapter?.question && !revealed) this.reveal();
    else if (chapter < this.lesson.chapters.length) this.go(chapter + 1, false, true);
  }

  back(): void {
    const { chapter, revealed } = this.state;
    if (revealed) this.go(chapter, false, false);
    else if (chapter > 0) this.go(chapter - 1, !!this.staged(chapter - 1)?.question, false);
  }

  open(chapter: number): void {
    this.go(chapter, false, true);
  }

  replay(): void {
    this.go(this.state.chapter, this.state.revealed, true);
  }

  guess(choice: number): void {
    if (!this.state.revealed && this.arrived && this.chapter?.question?.choices[choice])
      this.reveal(choice);
  }

  /** For a new class. */
  startAgain(): void {
    this.state = { ...this.state, guesses: {} };
    this.open(0);
  }

  step(way: Direction): void {
    const beat = Math.max(Math.min(this.state.beat + way, this.path.length - 1), 0);
    this.show(beat, false, this.beatMs() * MOTION_SHARE);
  }

  /** Pauses, or plays on. At the path's end it goes to what is next. */
  toggle(): void {
    if (this.arrived) this.next();
    else this.show(this.state.beat, !this.state.playing);
  }

  /** Stops, and puts the players back where the lesson is. */
  hold(): void {
    this.show(this.state.beat, false);
  }

  private reveal(choice?: number): void {
    const { chapter, guesses } = this.state;
    this.state = { ...this.state, guesses: { ...guesses, [chapter]: choice } };
    this.go(chapter, true, true);
  }

  private staged(index: number): StagedChapter | undefined {
    const chapter = this.lesson.chapters.at(index);
    return chapter && 'path' in chapter ? chapter : undefined;
  }

  private go(chapter: number, revealed: boolean, plays: boolean): void {
    this.state = { ...this.state, chapter, revealed };
    if (plays) this.show(0, true, this.beatMs() * MOTION_SHARE);
    else this.show(Math.max(this.path.length - 1, 0), false);
  }

  private beatMs(): number {
    return Math.max(Math.min(beatMs(null, 1), PATH_MS / this.path.length), SHORTEST_BEAT_MS);
  }

  private show(beat: number, plays: boolean, motionMs?: number): void {
    clearTimeout(this.timer);
    const { path } = this;
    const playing = plays && beat < path.length - 1;
    this.state = { ...this.state, beat, playing };
    this.chapter?.panes.forEach(({ recording, lock }, i) =>
      this.viewers[recording].player.seek({ position: path[beat][i], lock }, motionMs),
    );
    if (playing) {
      const ms = this.beatMs();
      this.timer = setTimeout(() => this.show(beat + 1, true, ms * MOTION_SHARE), ms);
    }
    this.host.remember('tour', this.state);
    this.listener?.();
  }
}
