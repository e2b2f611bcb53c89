/**
 * Decides what to translate and when.
 *
 * Hot code first becomes small regions that do not overlap, which is cheap. Regions that then pass control to each other
 * very often are rebuilt as one.
 */
import createDebug from 'debug';
import { hex } from '../../hex.ts';
import type { CodeCache } from '../code-cache.ts';
import type { Core } from '../core.ts';
import type { CpuOptions } from '../cpu.ts';
import type { Prepared } from '../prepared.ts';
import { LONGEST_COUNTDOWN, type Records } from '../shortcut/records.ts';
import { type Dispatcher, LOOP_ONLY } from '../wasm/dispatcher.ts';
import { CLOCKS_PER_CHECK } from './graph.ts';
import { type Poll, type Region, Regions, totalExperience } from './regions.ts';
import { type Selection, Selector } from './selection.ts';
import { isCall, transfersControl } from './survey.ts';

const log = createDebug('mc68340:translate');

/** Code that has run this often usually goes on to repay its translation. */
const HOT_AFTER = 32;
/**
 * The first translation takes as long as interpreting for this many clocks, since V8 has yet to warm the translator up.
 * So it waits until they have been spent, and a short run never pays for it.
 */
const FIRST_PRICE = 8_000_000;
/** Until then, a hot jump rings this seldom. */
const EARLY_WAIT = 4096;
/** The shortcut loop gets through about this many clocks in the time that `execute` takes for one instruction. */
const EXECUTE_CLOCKS = 100;
/** Hot instructions gather until one of them has run half as often again, or there are this many. */
const BATCH = 400;
/** The most instructions in a first region, and in a rebuilt one. V8's optimiser slows sharply on more. */
const FIRST_SIZE = 250;
const REBUILT_SIZE = 600;
/** Outside its loops a first region is seldom hot, so its size matters more than how near to an event it can run. */
const FIRST_SPACING = 4 * CLOCKS_PER_CHECK;
/** A function that calls no other, and is no longer than this, is copied into its callers from the first. */
const LEAF_SIZE = 40;
/** The departures that pay for rebuilding one instruction, as a multiple of the heat threshold. */
const PAYING_DEPARTURES = 64;
/** A merger cannot pay unless one of its regions is near that on its own. */
const REVIEW_DEPARTURES = PAYING_DEPARTURES / 4;
/** A rebuilt region takes in the neighbours that are left at least this fraction as often. */
const BUSY_NEIGHBOUR = 1 / 16;
const FEWEST_WORTH_ENTERING = 5;
const MAX_DOUBLINGS = 12;
/** Reads go back to full speed when there has been no read watchpoint for this many clocks. */
const UNGUARD_AFTER = 2 ** 28;

function isSmallLeaf({ instructions }: Region): boolean {
  return (
    instructions.length <= LEAF_SIZE &&
    instructions.some(({ op }) => op === 'rts') &&
    !instructions.some(isCall)
  );
}

/** The regions that lie wholly within a selection. */
function absorbed(selection: Selection): Region[] {
  const overlapping = new Set(selection.members.flatMap((member) => member.regions ?? []));
  return [...overlapping].filter(({ instructions }) =>
    instructions.every((instruction) => selection.has(instruction)),
  );
}

export class Translator {
  readonly regions: Regions;
  private readonly selector: Selector;
  private readonly batch = new Set<Prepared>();
  private readonly hotAfter: number;
  /** What is left of the first price. Tests that set the heat pay none. */
  private unpaid = 0;
  private unwatchedClocks = 0;

  constructor(
    private readonly core: Core,
    private readonly cache: CodeCache,
    private readonly records: Records,
    private readonly dispatcher: Dispatcher,
    poll: Poll,
    { translate = true, hotAfter }: CpuOptions,
  ) {
    this.hotAfter = translate ? (hotAfter ?? HOT_AFTER) : Infinity;
    if (hotAfter === undefined) this.unpaid = FIRST_PRICE;
    this.selector = new Selector(cache, Math.min(FEWEST_WORTH_ENTERING, this.hotAfter >> 1 || 1));
    this.regions = new Regions(core.memory, dispatcher, this.selector, poll, (i) => this.setAlarm(i));
  }

  /** The interpreter has worked for this long, in clocks of its shortcut loop. */
  earn(clocks: number): void {
    if (this.unpaid > 0) this.unpaid -= clocks;
  }

  /** `execute` has just run `i`, as it does whenever a call goes somewhere new. */
  executed(i: Prepared): void {
    this.earn(EXECUTE_CLOCKS);
    const callee = isCall(i) && this.cache.at(this.core.pc, this.core.context);
    if (callee) callee.ownNotes.called = true;
  }

  /** Sets when the interpreter next calls `ring` for this instruction. */
  setAlarm(i: Prepared): void {
    // Hot code has a jump in it, and one alarm is enough to find the code around that.
    const doublings = i.notes.strikes + (transfersControl(i) || this.hotAfter < HOT_AFTER ? 0 : 2);
    const wait = i.regions ? Infinity : this.hotAfter * (1 << doublings) - 1;
    const countdown = i.entry ? -i.entry.need : Math.min(wait, LONGEST_COUNTDOWN);
    this.records.setCountdown(i, i.breakpoint ? 0 : countdown);
  }

  /** The CPU is at `i`, whose countdown has run out. This starts another, or makes it an entry. */
  ring(i: Prepared): void {
    if (i.regions || this.hotAfter === Infinity) this.setAlarm(i);
    else if (this.unpaid <= 0) this.gather(i);
    else this.records.setCountdown(i, transfersControl(i) ? EARLY_WAIT : LONGEST_COUNTDOWN);
    if (this.records.countdown(i) === 0) this.records.setCountdown(i, 1);
  }

  breakpointChanged(i: Prepared): void {
    this.batch.delete(i);
    for (const region of i.regions ?? []) this.regions.discard(region);
    this.setAlarm(i);
  }

  /** Code that keeps changing waits longer each time before it is translated again. */
  overwritten(i: Prepared): void {
    this.batch.delete(i);
    for (const region of i.regions ?? []) {
      for (const member of region.instructions)
        member.ownNotes.strikes = Math.min(member.notes.strikes + 1, MAX_DOUBLINGS);
      this.regions.discard(region);
    }
  }

  /** Writes always look at their gates. Reads do so only once a read watchpoint has been set. */
  watchesChanged(): void {
    if (!this.core.map.watchingReads) return;
    this.unwatchedClocks = 0;
    this.guardReads(true);
  }

  clear(): void {
    this.batch.clear();
    this.regions.clear();
  }

  private guardReads(on: boolean): void {
    if (this.regions.guardReads === on) return;
    this.regions.clear();
    this.regions.guardReads = on;
  }

  /** WebAssembly has found no link to `i`. If that keeps happening inside a region, `i` gets an entry of its own. */
  arrive(i: Prepared | undefined): void {
    if (!i) return;
    const inside = i.regions && !i.entry;
    this.dispatcher.link(
      i.address,
      i.context,
      i.entry?.code ?? this.records.codeOf(i) | (inside ? LOOP_ONLY : 0),
    );
    if (inside && ++i.ownNotes.arrivals > this.hotAfter * (1 << i.notes.strikes)) {
      i.ownNotes.arrivals = 0;
      this.translate(i);
      this.regions.install();
    }
  }

  /** A run of `clocks` has ended in `region`. Deadlines fall where the time goes, so they are a free profiler. */
  sample(region: Region, clocks: number): void {
    const { regions } = this;
    const worthALook = this.hotAfter * REVIEW_DEPARTURES * region.instructions.length;
    if (this.dispatcher.departures(region.number) >= Math.max(worthALook, region.departuresToReview))
      this.grow(region);
    if (
      regions.guardReads &&
      !this.core.map.watchingReads &&
      (this.unwatchedClocks += clocks) > UNGUARD_AFTER
    ) {
      this.guardReads(false);
    }
  }

  /** A region has taken a side exit, which was from a shared range check if `straying` is given. */
  surprised(region: Region, straying: Prepared | undefined): void {
    if (++region.surprises > region.surprisesToReview) this.relearn(region, straying);
  }

  private gather(i: Prepared): void {
    const { batch } = this;
    const waits = this.hotAfter > 2 && !batch.has(i) && batch.size < BATCH;
    batch.add(i);
    this.records.setCountdown(i, this.hotAfter >> 1);
    if (waits) return;
    for (const root of batch) {
      if (!root.regions) this.translate(root);
      if (root.regions) continue;
      root.ownNotes.strikes = Math.min(root.notes.strikes + 1, MAX_DOUBLINGS);
      this.setAlarm(root);
    }
    batch.clear();
    this.regions.install();
  }

  private translate(root: Prepared): void {
    const { selector } = this;
    if (!selector.worthEntering(root)) return;
    const warm = (i: Prepared): boolean => i.breakpoint || this.records.runs(i) >= this.hotAfter >> 4;
    const wanted = (i: Prepared): boolean => (!i.entry || isSmallLeaf(i.entry.region)) && warm(i);
    const starts = root.regions ? [] : selector.functionStarts(root, warm);
    let selection!: Selection;
    for (const start of [...starts, root]) {
      selection = selector.select([start], FIRST_SIZE, wanted);
      if (selection.has(root)) break;
    }
    log('%s: %d instructions', hex(root.address), selection.members.length);
    this.regions.build(selection, FIRST_SPACING, this.hotAfter);
  }

  /** Rebuilds a region if its operands have been somewhere new, or if a check is too wide. Each look takes twice the evidence. */
  private relearn(region: Region, straying: Prepared | undefined): void {
    region.surprisesToReview *= 2;
    if (totalExperience(region.instructions) === region.experience) {
      if (!straying || region.instructions.some(({ notes }) => notes.strays)) return;
      straying.ownNotes.strays = true;
    }
    const wanted = (i: Prepared): boolean => i.regions?.includes(region) ?? true;
    this.rebuild(region, this.selector.select(region.entries, region.instructions.length, wanted));
  }

  /** Merges a region with its busy neighbours, once going between them has cost about what that will. */
  private grow(region: Region): void {
    const { dispatcher } = this;
    const departures = ({ number }: Region): number => dispatcher.departures(number);
    const price = this.hotAfter * PAYING_DEPARTURES;
    const own = departures(region);
    region.departuresToReview = 2 * own;
    const busy = (other: Region): boolean => departures(other) >= own * BUSY_NEIGHBOUR;
    const selection = this.selector.select(
      region.entries,
      REBUILT_SIZE,
      (i) => i.regions?.some(busy) ?? true,
    );
    const size = selection.members.length;
    if (size <= region.instructions.length && totalExperience(region.instructions) === region.experience)
      return;
    const saved = absorbed(selection).reduce((sum, other) => sum + departures(other), 0);
    if (saved >= price * size) this.rebuild(region, selection);
  }

  private rebuild(region: Region, selection: Selection): void {
    const { regions } = this;
    log('%s: %d instructions, rebuilt', hex(region.entries[0].address), selection.members.length);
    for (const old of new Set([region, ...absorbed(selection)])) {
      for (const entry of old.entries) selection.landings.add(entry);
      regions.discard(old);
    }
    regions.build(selection, CLOCKS_PER_CHECK, region.surprisesToReview);
    regions.install();
  }
}
