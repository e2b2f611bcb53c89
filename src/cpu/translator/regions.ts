/** The translated regions of one CPU: building them, linking their entries, and throwing them away. */
import type { Memory } from '../memory.ts';
import type { Prepared } from '../prepared.ts';
import type { Code } from '../wasm/code.ts';
import { codeOf, type Dispatcher, MAX_REGIONS } from '../wasm/dispatcher.ts';
import { instantiate } from '../wasm/module.ts';
import { compile } from './compiler.ts';
import { Emitter, type SideExit } from './emitter.ts';
import { type Block, buildGraph } from './graph.ts';
import { type Item, Loop, nest, placeChecks } from './nesting.ts';
import { rotateLoops } from './rotation.ts';
import type { Selection, Selector } from './selection.ts';
import { experience } from './survey.ts';
import { threadBranches } from './threading.ts';

/** All regions together hold no more instructions than this, so that memory stays bounded. */
const CAPACITY = 150_000;

export interface Entry {
  readonly region: Region;
  readonly code: number;
  /** Entering takes a budget above this. */
  readonly need: number;
}

export interface Region {
  readonly number: number;
  readonly instructions: readonly Prepared[];
  readonly entries: readonly Prepared[];
  /** Each has two indexes: see `Emitter.strayIf`. */
  readonly exits: readonly SideExit[];
  /** What had been seen of its instructions when it was built. */
  readonly experience: number;
  /** Side exits so far, and the counts of those and of departures at which to think about rebuilding it. */
  surprises: number;
  surprisesToReview: number;
  departuresToReview: number;
}

export type Poll = (address: number, size: number, fc: number, budget: number) => number;

export function totalExperience(instructions: readonly Prepared[]): number {
  let total = 0;
  for (let n = 0; n < instructions.length; n++) total += experience(instructions[n]);
  return total;
}

function instructionsOf(blocks: readonly Block[]): Prepared[] {
  return ([] as Prepared[]).concat(...blocks.map((block) => block.instructions));
}

/** Makes an entry of each loop's head, unless its instruction has one. */
function openLoops(items: readonly Item[], entered: Set<Prepared>): void {
  for (const item of items) {
    if (!(item instanceof Loop)) continue;
    const [first] = item.head.instructions;
    item.head.entry ||= !first.entry && !entered.has(first);
    entered.add(first);
    openLoops(item.items, entered);
  }
}

export class Regions {
  /** The first number is the shortcut loop's. */
  readonly byNumber: (Region | undefined)[] = [undefined];
  guardReads = false;
  private readonly free: number[] = [];
  /** The instructions in all of them. */
  size = 0;
  /** Built but not installed, and whether any of those calls on the chip. */
  private readonly waiting = new Map<number, Code>();
  private polls = false;

  constructor(
    private readonly memory: Memory,
    private readonly dispatcher: Dispatcher,
    private readonly selector: Selector,
    private readonly poll: Poll,
    /** Called when an instruction joins or leaves a region. */
    private readonly changed: (instruction: Prepared) => void,
  ) {}

  /**
   * Translates a selection, which can run after the next `install`. It can be entered at its landings and loops,
   * unless another region already can. See `placeChecks` for the spacing.
   */
  build(selection: Selection, spacing: number, surprisesToReview: number): void {
    const { members, landings } = selection;
    if (this.size + members.length > CAPACITY || this.byNumber.length - this.free.length === MAX_REGIONS)
      this.clear();
    const doors = [...landings].filter(
      (landing) => selection.has(landing) && !landing.entry && this.selector.worthEntering(landing),
    );
    if (doors.length === 0) return;
    const blocks = buildGraph(selection, doors);
    const instructions = instructionsOf(blocks);
    threadBranches(blocks);
    rotateLoops(blocks);
    const items = nest(blocks);
    placeChecks(items, spacing);
    openLoops(items, new Set(doors));
    const entryBlocks = blocks.filter((block) => block.entry);

    const number = this.free.pop() ?? this.byNumber.length;
    const emitter = new Emitter(
      this.memory,
      number,
      this.guardReads,
      instructions.some(({ notes }) => notes.strays),
    );
    this.waiting.set(number, compile(emitter, items, entryBlocks));
    this.polls ||= emitter.polls;

    const entries = entryBlocks.map((block) => block.instructions[0]);
    const { exits } = emitter;
    const experience = totalExperience(instructions);
    const region = {
      number,
      instructions,
      entries,
      exits,
      experience,
      surprises: 0,
      surprisesToReview,
      departuresToReview: 0,
    };
    this.byNumber[number] = region;
    this.size += instructions.length;
    entries.forEach((first, index) => {
      first.entry = { region, code: codeOf(number, index), need: entryBlocks[index].need };
      this.dispatcher.link(first.address, first.context, first.entry.code);
    });
    this.enrol(region);
  }

  private enrol(region: Region): void {
    // Neighbours are mostly in the same regions, and so can share the list.
    let before: readonly Region[] | null = null;
    let after = [region];
    for (let n = 0; n < region.instructions.length; n++) {
      const instruction = region.instructions[n];
      if (!instruction.entry) this.dispatcher.unlink(instruction.address, instruction.context);
      if (instruction.regions !== before) after = ((before = instruction.regions) ?? []).concat(region);
      instruction.regions = after;
      this.changed(instruction);
    }
  }

  /** Regions that are built together share a module, which saves both time and the host's pages. */
  install(): void {
    if (this.waiting.size === 0) return;
    const imports = { memory: this.memory.wasm, host: this.polls ? this.poll : undefined };
    const functions = instantiate([...this.waiting.values()], imports);
    [...this.waiting.keys()].forEach((number, index) =>
      this.dispatcher.setFunction(number, functions[index]),
    );
    this.waiting.clear();
    this.polls = false;
  }

  discard(region: Region): void {
    this.waiting.delete(region.number);
    this.byNumber[region.number] = undefined;
    this.free.push(region.number);
    this.dispatcher.setFunction(region.number, null);
    this.size -= region.instructions.length;
    for (const first of region.entries) {
      first.entry = null;
      this.dispatcher.unlink(first.address, first.context);
    }
    for (const instruction of region.instructions) {
      const others = instruction.regions!.filter((other) => other !== region);
      instruction.regions = others.length > 0 ? others : null;
      this.changed(instruction);
    }
  }

  clear(): void {
    for (const region of this.byNumber) if (region) this.discard(region);
  }
}
