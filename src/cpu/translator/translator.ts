/**
 * Decides what to translate and when, and hands the CPU to translated code and back.
 *
 * Hot code first becomes small regions that do not overlap, which is cheap. Regions that then pass control to each other
 * very often are rebuilt as one.
 */
import createDebug from 'debug';
import { hex } from '../../hex.ts';
import { NEEDS_CYCLE } from '../bus.ts';
import type { CodeCache } from '../code-cache.ts';
import { CCR, Context, type Core } from '../core.ts';
import type { CpuOptions } from '../cpu.ts';
import type { Prepared } from '../prepared.ts';
import { clocksAfter } from '../timing.ts';
import { LEFT_BY_EDGE, Shared } from './dispatcher.ts';
import { NEUTRAL, resolveFlags } from './flags.ts';
import { GraphBuilder, type Selection } from './graph.ts';
import { type Entry, type Region, Regions, totalExperience } from './regions.ts';

const log = createDebug('mc68340:translate');

/** Code that has run this often usually goes on to repay its translation. */
const HOT_AFTER = 32;
/** Hot instructions gather until one of them has run half as often again, or there are this many. */
const BATCH = 2000;
/** An alarm that is rung only so that `runs` can start again and stay a small integer. */
const NEVER = 2 ** 29;
/** The most instructions in a first region, and in a rebuilt one. V8's optimiser slows sharply on more. */
const FIRST_SIZE = 250;
const REBUILT_SIZE = 600;
/** The departures that pay for rebuilding one instruction, as a multiple of the heat threshold. */
const PAYING_DEPARTURES = 64;
/** A rebuilt region takes in the neighbours that are left at least this fraction as often. */
const BUSY_NEIGHBOUR = 1 / 16;
const FEWEST_WORTH_ENTERING = 5;
const MAX_DOUBLINGS = 12;
/** Reads go back to full speed when there has been no read watchpoint for this many clocks. */
const UNGUARD_AFTER = 2 ** 28;

/** The regions that lie wholly within a selection. */
function absorbed({ members }: Selection): Region[] {
  const overlapping = new Set([...members.keys()].flatMap((member) => member.regions ?? []));
  return [...overlapping].filter(({ instructions }) =>
    instructions.every((instruction) => members.has(instruction)),
  );
}

export class Translator {
  /** Clocks spent in translated code. */
  clocks = 0;
  /** Made on first use, since many machines never run long enough to need it. */
  private regions: Regions | undefined;
  private readonly graphs: GraphBuilder;
  private readonly batch = new Set<Prepared>();
  private readonly hotAfter: number;
  /** The clock at which the budget of the running code is zero. */
  private horizon = 0.5;
  private unwatchedClocks = 0;

  constructor(
    private readonly core: Core,
    private readonly cache: CodeCache,
    { translate = true, hotAfter = HOT_AFTER }: CpuOptions,
  ) {
    this.graphs = new GraphBuilder(cache, Math.min(FEWEST_WORTH_ENTERING, hotAfter >> 1 || 1));
    this.hotAfter = translate ? hotAfter : Infinity;
  }

  /** Sets when the interpreter next calls `run` for this instruction. */
  setAlarm(i: Prepared): void {
    if (i.breakpoint || i.entry) i.alarm = 0;
    else i.alarm = i.regions ? NEVER : Math.min(NEVER, i.runs + this.hotAfter * (1 << i.strikes));
  }

  /** The CPU is at `i`. Gives the instruction that the interpreter must run now, if there is one. */
  run(i: Prepared): Prepared | undefined {
    if (i.runs >= NEVER) i.runs = NEVER >> 1;
    if (i.entry) return this.enter(i, i.entry);
    if (!i.regions && !i.breakpoint && this.hotAfter !== Infinity) this.gather(i);
    return i;
  }

  breakpointChanged(i: Prepared): void {
    for (const region of i.regions ?? []) this.regions?.discard(region);
    this.setAlarm(i);
  }

  /** Code that keeps changing waits longer each time before it is translated again. */
  overwritten(i: Prepared): void {
    this.batch.delete(i);
    for (const region of i.regions ?? []) {
      for (const member of region.instructions) member.strikes = Math.min(member.strikes + 1, MAX_DOUBLINGS);
      this.regions?.discard(region);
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
    this.regions?.clear();
  }

  private guardReads(on: boolean): void {
    if (!this.regions || this.regions.guardReads === on) return;
    this.regions.clear();
    this.regions.guardReads = on;
  }

  private enter(i: Prepared, entry: Entry): Prepared | undefined {
    const { core } = this;
    const { budget } = core;
    if (budget <= entry.need) return i;
    const regions = this.regions!;
    const { words } = regions.dispatcher;
    this.horizon = core.clock + budget;
    words[Shared.BUDGET] = budget;
    words[Shared.SYSTEM] = core.system;
    words[Shared.TAIL] = core.tail;
    words[Shared.FLAGS_A] = NEUTRAL;
    words[Shared.FLAGS_B] = 0;
    words[Shared.FLAGS_K] = core.ccr & CCR.NZVC;
    words[Shared.FLAG_X] = core.ccr >> 4;

    regions.dispatcher.newEpoch();
    const code = regions.dispatcher.run(entry.code);

    const flags = resolveFlags(words[Shared.FLAGS_A], words[Shared.FLAGS_B], words[Shared.FLAGS_K]);
    core.ccr = (words[Shared.FLAG_X] << 4) | flags;
    core.tail = words[Shared.TAIL];
    core.clock = this.horizon - words[Shared.BUDGET];
    this.clocks += budget - words[Shared.BUDGET];
    if (code === LEFT_BY_EDGE) {
      core.pc = words[Shared.PC];
      core.pcc = words[Shared.PCC];
      core.loop = words[Shared.CONTEXT] & Context.LOOP;
      this.arrive(this.cache.at(core.pc, core.context));
      return undefined;
    }

    const region = regions.byNumber[code >>> 16]!;
    const { instruction, owed, settled, outOfTime } = region.exits[code & 0xffff];
    core.clock += owed - (settled ? clocksAfter(core.tail, instruction.usual) - instruction.usual.clocks : 0);
    core.pc = instruction.address;
    core.loop = instruction.context & Context.LOOP;
    if (outOfTime) this.sample(region, budget);
    else this.surprised(region, instruction);
    return instruction;
  }

  /** Translated code has had to stop short of `i`. If that keeps happening, `i` gets an entry of its own. */
  private arrive(i: Prepared | undefined): void {
    if (i?.entry) {
      // Another entry has taken its slot in the table.
      this.regions?.dispatcher.link(i.address, i.context, i.entry.code);
    } else if (i?.regions && ++i.arrivals > this.hotAfter * (1 << i.strikes)) {
      i.arrivals = 0;
      this.translate(i);
      this.regions?.install();
    }
  }

  /** Deadlines fall where the time goes, which makes them a free profiler. */
  private sample(region: Region, clocks: number): void {
    const regions = this.regions!;
    if (regions.dispatcher.departures(region.number) >= region.departuresToReview) this.grow(region);
    if (
      regions.guardReads &&
      !this.core.map.watchingReads &&
      (this.unwatchedClocks += clocks) > UNGUARD_AFTER
    ) {
      this.guardReads(false);
    }
  }

  private surprised(region: Region, i: Prepared): void {
    if (++region.surprises > region.surprisesToReview) this.relearn(region);
    else this.arrive(this.cache.known(i.next, (i.context & Context.SUPERVISOR) | i.usual.loop));
  }

  private gather(i: Prepared): void {
    const { batch } = this;
    const waits = this.hotAfter > 2 && !batch.has(i) && batch.size < BATCH;
    batch.add(i);
    i.alarm = i.runs + (this.hotAfter >> 1);
    if (waits) return;
    for (const root of batch) {
      if (!root.regions) this.translate(root);
      if (root.regions) continue;
      root.strikes = Math.min(root.strikes + 1, MAX_DOUBLINGS);
      this.setAlarm(root);
    }
    batch.clear();
    this.regions?.install();
  }

  private translate(root: Prepared): void {
    const { graphs } = this;
    if (!graphs.worthEntering(root)) return;
    const warm = this.hotAfter >> 4;
    const start = graphs.functionStart(root, (i) => !i.regions && i.runs >= warm);
    const wanted = (i: Prepared): boolean => !i.entry && i.runs >= warm;
    let selection = graphs.select([start], FIRST_SIZE, wanted);
    if (root.regions || !selection.members.has(root)) selection = graphs.select([root], FIRST_SIZE, wanted);
    log('%s: %d instructions', hex(root.address), selection.members.size);
    (this.regions ??= this.createRegions()).build(selection, this.hotAfter);
  }

  /** Rebuilds a region if its operands have been somewhere new. Each look takes twice the evidence. */
  private relearn(region: Region): void {
    region.surprisesToReview *= 2;
    if (totalExperience(region.instructions) === region.experience) return;
    const wanted = (i: Prepared): boolean => i.regions?.includes(region) ?? true;
    this.rebuild(region, this.graphs.select(region.entries, region.instructions.length, wanted));
  }

  /** Merges a region with its busy neighbours, once going between them has cost about what that will. */
  private grow(region: Region): void {
    const { dispatcher } = this.regions!;
    const departures = ({ number }: Region): number => dispatcher.departures(number);
    const price = this.hotAfter * PAYING_DEPARTURES;
    const own = departures(region);
    region.departuresToReview = Math.max(2 * own, (price * region.instructions.length) / 4);
    const busy = (other: Region): boolean => departures(other) >= own * BUSY_NEIGHBOUR;
    const selection = this.graphs.select(region.entries, REBUILT_SIZE, (i) => i.regions?.some(busy) ?? true);
    const { size } = selection.members;
    if (size <= region.instructions.length && totalExperience(region.instructions) === region.experience)
      return;
    const saved = absorbed(selection).reduce((sum, other) => sum + departures(other), 0);
    if (saved >= price * size) this.rebuild(region, selection);
  }

  private rebuild(region: Region, selection: Selection): void {
    const regions = this.regions!;
    log('%s: %d instructions, rebuilt', hex(region.entries[0].address), selection.members.size);
    for (const old of new Set([region, ...absorbed(selection)])) {
      for (const entry of old.entries) selection.landings.add(entry);
      regions.discard(old);
    }
    regions.build(selection, region.surprisesToReview);
    regions.install();
  }

  private createRegions(): Regions {
    const { core } = this;
    const poll = (address: number, size: number, fc: number, budget: number): number => {
      if ((size === 2 && address & 1) || (this.core.map.watchingReads && core.map.watchesRead(address, size)))
        return NEEDS_CYCLE;
      core.clock = this.horizon - budget;
      const value = core.bus.poll(address >>> 0, size === 1 ? 1 : 2, fc);
      if (value !== NEEDS_CYCLE && core.bus.steady) regions.dispatcher.remember(address, size, fc, value);
      return value;
    };
    const regions: Regions = new Regions(core.memory, this.graphs, poll, (instruction) =>
      this.setAlarm(instruction),
    );
    regions.guardReads = this.core.map.watchingReads;
    return regions;
  }
}
