/** Moving about in history, and finding the last time that something happened. */
import type { FreezeCause } from '../../cpu/probe.ts';
import type { Engine, Task } from '../engine.ts';
import type { Mode } from '../triggers.ts';

/** A seek leaves a checkpoint each time it has cut its distance by this factor, for the next seek nearby. */
const LADDER = 8;
/** Fewer clocks than this are quicker to run again than to keep a checkpoint for. */
export const NEAR = 4096;
/** After this many unwanted hits, a seek does better to disarm the comparators. */
const MAX_IGNORED = 100;
/** A window with more matches than this is not run to its end, but narrowed. */
const MAX_MATCHES = 64;
const GROWTH = 4;

/** What a search is looking for. */
export interface Quarry<Match> {
  readonly mode: Mode;
  /** Whether to run an instruction at a time. */
  readonly step: boolean;
  /** How many clocks back to look first. */
  readonly span: number;
  /** Called after each slice. `end` is the end of the window, which the next window has covered. */
  match(cause: FreezeCause | null, end: number): Match | null;
}

export interface Found<Match> {
  readonly clock: number;
  readonly match: Match;
}

export class Travel {
  /** Nothing was found from here on. An abandoned search can stop here without having missed anything. */
  searchedTo = 0;

  constructor(private readonly engine: Engine) {}

  /** Goes to the first boundary at or after `clock`, which must not be beyond the present. */
  *seek(clock: number): Task<void> {
    const { engine } = this;
    const { timeline, triggers, pacer } = engine;
    if (engine.clock > clock || engine.clock < timeline.history.checkpointBefore(clock)) {
      timeline.rewind(clock);
      triggers.moved();
    }
    triggers.listen('quiet');
    // Slices start short, since a hot watchpoint cannot be disarmed in the middle of one.
    for (let stride = NEAR; engine.clock < clock;) {
      const gap = clock - engine.clock;
      const rung = gap > NEAR ? clock - Math.floor(gap / LADDER) : clock;
      while (engine.clock < rung) {
        if (pacer.due) yield;
        if (engine.slice(Math.min(rung, engine.clock + stride), false) === 'breakpoint') triggers.arrive();
        if (triggers.ignored > MAX_IGNORED) triggers.listen('quiet', false);
        stride *= 2;
      }
      if (rung < clock) timeline.checkpoint();
    }
  }

  /** As `seek`, without giving way. */
  seekNow(clock: number): void {
    Array.from(this.seek(clock));
  }

  /**
   * The last match between `floor` and `end`. The machine is left anywhere.
   *
   * The machine runs only forwards, so this replays windows that grow as they get older. That costs about one
   * forward run over the distance to the match, however long history is and however many matches lie before.
   */
  *findLast<Match>(quarry: Quarry<Match>, end: number, floor = 0): Task<Found<Match> | null> {
    const { engine } = this;
    const { history } = engine.timeline;
    let known: Found<Match> | null = null;
    for (let span = quarry.span; ;) {
      const oldest: number = Math.max(floor, history.firstClock, known?.clock ?? 0);
      let start = Math.max(oldest, end - span);
      // Starting at a checkpoint saves running up to the window.
      const checkpoint = history.checkpointBefore(start);
      if (checkpoint >= oldest && start - checkpoint < span / 2) start = checkpoint;
      yield* this.seek(start);
      const from = engine.clock;
      const { last, whole } = yield* this.scan(quarry, end);
      if (last && !whole) {
        known = last;
        span = Math.ceil((end - last.clock) / GROWTH);
      } else if (last || start === oldest) return last ?? known;
      else {
        end = Math.min(end, from);
        if (quarry.mode === 'search') this.searchedTo = end;
        span *= GROWTH;
      }
    }
  }

  private *scan<Match>(
    quarry: Quarry<Match>,
    end: number,
  ): Task<{ last: Found<Match> | null; whole: boolean }> {
    const { engine } = this;
    const { triggers, pacer } = engine;
    let last: Found<Match> | null = null;
    triggers.listen(quarry.mode);
    triggers.moved();
    // Resuming anew clears what the last slice asked of the CPU.
    engine.chip.cpu.halt();
    for (let matches = 0; engine.clock < end;) {
      if (matches === MAX_MATCHES) return { last, whole: false };
      if (pacer.due) yield;
      const cause = engine.slice(end, quarry.step);
      const match = quarry.match(cause, end);
      if (cause === 'breakpoint') triggers.pass();
      if (match === null) continue;
      last = { clock: engine.clock, match };
      matches++;
    }
    return { last, whole: true };
  }
}
