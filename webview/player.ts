/** Owns the playhead. Everything that moves it goes through here, one frame query at a time. */
import type { Frame, Landmark, Overview, Place } from '../core/protocol';
import { describeFailure, type Host } from './host';
import { beatMs, PACES, READING_PACE, type Pace } from './pace';

export type Direction = 1 | -1;

export interface PlayerState {
  frame: Frame | null;
  /** The threads that ever use the frame's lock. */
  users: readonly number[];
  /** The playhead, which lies between events while real time plays. */
  time: number;
  playing: Direction | null;
  pace: Pace;
  /** How long the stage may take to reach this frame. */
  motionMs: number;
  /** The frame follows on the one before, so the stage keeps its rows. */
  stepped: boolean;
  /** Why the last command had no effect. */
  problem: string | null;
}

/** Finds the next place from the one before it. */
type Move = (from: Place) => Promise<Place> | Place;

const SEEK_MOTION_MS = 160;
/** The part of a beat that is spent moving. The rest is for reading. */
export const MOTION_SHARE = 0.55;

export class Player {
  state: PlayerState;
  /** Something has moved the playhead from where the page began. */
  hasBeenLed = false;
  private readonly followers = new Set<() => void>();
  private opening = 0;
  private place: Place;
  private moves: Move[] = [];
  private busy: Promise<void> | null = null;
  /** How long the stage takes to the next frame, where that is not a beat's time. */
  private leapMs: number | null = SEEK_MOTION_MS;
  /** Raised to end the playback under way. */
  private run = 0;
  private readonly listeners = new Set<() => void>();

  constructor(
    private readonly host: Host,
    private readonly overview: Overview,
  ) {
    const pace = PACES[Number(host.recall('pace'))] ?? READING_PACE;
    const still = { playing: null, motionMs: 0, stepped: false, problem: null };
    this.state = { frame: null, users: [], time: 0, pace, ...still };
    this.place = { position: 0, lock: overview.mainLock };
  }

  subscribe(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Tells of each command that moves the playhead. */
  onLead(follower: () => void): () => void {
    this.followers.add(follower);
    return () => this.followers.delete(follower);
  }

  /** Goes to where the page begins, which is nobody's command: a remembered place, or the trace's opening. */
  begin(place: Partial<Place>): void {
    this.leap(async (from) => {
      const wanted = { ...from, ...place };
      if (wanted.position > 0) return wanted;
      const opening = await this.host.ask('jump', { ...wanted, landmark: 'opening', direction: 1 });
      this.opening = opening?.position ?? 0;
      return opening ?? wanted;
    });
    this.hasBeenLed = false;
  }

  /** The user has yet to go anywhere, or is back before the first event. */
  get isAtTheStart(): boolean {
    const position = this.state.frame?.position ?? 0;
    return position === 0 || (position === this.opening && !this.hasBeenLed);
  }

  seek(place: Partial<Place>, motionMs?: number): void {
    this.leap((from) => ({ ...from, ...place }), motionMs);
  }

  seekTime(time: number): void {
    this.leap((from) => this.placeAt(from, time));
  }

  step(count: number, everyEvent = false): void {
    this.pause();
    void this.move((from) => this.stepped(from, count, everyEvent));
  }

  jump({ id: landmark, label }: Landmark, direction: Direction): void {
    this.pause();
    void this.move(async (from) => {
      const place = await this.host.ask('jump', { ...from, landmark, direction });
      if (!place) this.update({ problem: `No ${direction > 0 ? 'later' : 'earlier'} ${label}.` });
      return place ?? from;
    });
  }

  toggle(direction: Direction): void {
    if (this.state.playing === direction) this.pause();
    else this.play(direction);
  }

  play(direction: Direction): void {
    const run = ++this.run;
    this.update({ playing: direction });
    void this.playOn(direction, () => run === this.run).then(() => {
      if (run === this.run) this.pause();
    });
  }

  pause(): void {
    this.run++;
    if (this.state.playing) this.update({ playing: null });
  }

  setPace(pace: Pace): void {
    this.update({ pace });
    this.host.remember('pace', PACES.indexOf(pace));
    if (this.state.playing) this.play(this.state.playing);
  }

  dismissProblem(): void {
    if (this.state.problem) this.update({ problem: null });
  }

  private async playOn(direction: Direction, wanted: () => boolean): Promise<void> {
    await this.busy;
    const [start, end] = direction > 0 ? [0, this.overview.events] : [this.overview.events, 0];
    if (wanted() && this.place.position === end) {
      await this.move((from) => ({ ...from, position: start }));
    }
    let clock = { time: this.state.time, at: performance.now() };
    while (wanted() && this.place.position !== end) {
      const { by, rate } = this.state.pace;
      if (by === 'beats') {
        await this.move((from) => this.stepped(from, direction, false));
        await new Promise((resolve) => setTimeout(resolve, beatMs(this.state.frame, rate)));
        continue;
      }
      await new Promise(requestAnimationFrame);
      if (!wanted()) return;
      // A hidden tab draws nothing, and must not skip ahead when it returns.
      const seconds = Math.min(performance.now() - clock.at, 500) / 1000;
      clock = { time: clock.time + direction * rate * seconds, at: performance.now() };
      this.leapMs = SEEK_MOTION_MS;
      await this.move((from) => this.placeAt(from, clock.time), clock.time);
    }
  }

  private async placeAt(from: Place, time: number): Promise<Place> {
    return { ...from, position: await this.host.ask('positionAt', { time }) };
  }

  private async stepped(from: Place, count: number, everyEvent: boolean): Promise<Place> {
    return { ...from, position: await this.host.ask('step', { ...from, count, everyEvent }) };
  }

  private leap(move: Move, motionMs = SEEK_MOTION_MS): void {
    this.pause();
    this.leapMs = motionMs;
    void this.move(move);
  }

  /** Moves that arrive while a frame is on its way are made together, so scrubbing never lags. */
  private move(move: Move, time?: number): Promise<void> {
    this.moves.push(move);
    this.hasBeenLed = true;
    for (const follower of this.followers) follower();
    this.busy ??= this.drain(time);
    return this.busy;
  }

  private async drain(time?: number): Promise<void> {
    try {
      this.dismissProblem();
      while (this.moves.length > 0) {
        for (const move of this.moves.splice(0)) this.place = this.bounded(await move(this.place));
        await this.show(time);
        time = undefined;
      }
    } catch (error) {
      this.moves = [];
      this.pause();
      this.update({ problem: describeFailure(error) });
    }
    this.busy = null;
  }

  private bounded({ position, lock }: Place): Place {
    const { events, mainLock } = this.overview;
    return { position: Math.max(Math.min(position, events), 0), lock: lock ?? mainLock };
  }

  private async show(between?: number): Promise<void> {
    const { place, state } = this;
    const sameLock = state.frame !== null && (state.frame.lock?.lock ?? null) === place.lock;
    const frame =
      sameLock && state.frame?.position === place.position
        ? state.frame
        : await this.host.ask('frame', place);
    // The host puts another lock in place of a remembered one that the trace no longer has.
    const lock = (place.lock = frame.lock?.lock ?? null);
    const users = sameLock || lock === null ? state.users : await this.host.ask('users', { lock });
    const speed = state.playing ? state.pace.rate : 1;
    const motionMs = this.leapMs ?? beatMs(frame, speed) * MOTION_SHARE;
    const time = Math.max(Math.min(between ?? frame.time, this.overview.durationNs), 0);
    const stepped = this.leapMs !== SEEK_MOTION_MS || state.playing !== null;
    this.leapMs = null;
    this.update({ frame, users, motionMs, stepped, time });
    if (frame === state.frame) return;
    this.host.remember('place', place);
    this.host.reportPlace(place);
  }

  private update(change: Partial<PlayerState>): void {
    this.state = { ...this.state, ...change };
    for (const listener of this.listeners) listener();
  }
}
