/** Joins a region's instructions into a control-flow graph. */
import type { Prepared } from '../prepared.ts';
import type { Cost } from '../timing.ts';
import type { Selection } from './selection.ts';
import { mostClocks, transfersControl } from './survey.ts';

/** How many clocks may run on one check of the budget. The interpreter runs up to twice that before each event. */
export const CLOCKS_PER_CHECK = 120;

export class Edge {
  /** It checks the budget for what follows. */
  checked = false;

  constructor(
    readonly cost: Cost,
    readonly address: number,
    /** The instruction there, if it has ever run. */
    readonly next: Prepared | undefined,
    /** Null if it leaves the region. */
    public target: Block | null = null,
  ) {}

  copy(): Edge {
    return new Edge(this.cost, this.address, this.next, this.target);
  }
}

export class Block {
  instructions: Prepared[] = [];
  edges: Edge[] = [];
  /** One for each edge that comes here. */
  readonly sources: Block[] = [];
  /** The most clocks that can pass from its start to the next check. */
  need = 0;
  /** The flags that matter before each instruction, and after the last. */
  live: number[] = [];
  /** For a pass over the graph to number it with. */
  mark = 0;

  /** An entry can be reached from outside the region. */
  constructor(public entry: boolean) {}

  get ways(): number {
    return this.sources.length + (this.entry ? 1 : 0);
  }

  /** Whether the state at its start is known only at run time. */
  get merges(): boolean {
    return this.ways !== 1;
  }
}

/** For each member, how many edges lead to it. */
function countArrivals(selection: Selection): number[] {
  const { ways } = selection;
  const arrivals = new Array<number>(ways.length).fill(0);
  for (let from = 0; from < ways.length; from++) {
    for (let n = 0; n < ways[from].length; n++) {
      const place = selection.placeOf(ways[from][n].next);
      if (place >= 0) arrivals[place]++;
    }
  }
  return arrivals;
}

/** Gives a block the instructions from a place on, up to a jump or a join. */
function fill(block: Block, place: number, selection: Selection, arrivals: readonly number[]): void {
  let before: Prepared | undefined;
  do {
    const i = selection.members[place];
    block.need += mostClocks(i, before);
    block.instructions.push((before = i));
    block.edges = selection.ways[place];
    place = transfersControl(i) ? -1 : selection.placeOf(block.edges[0].next);
  } while (place >= 0 && arrivals[place] === 1 && block.need < CLOCKS_PER_CHECK);
}

/** The blocks that can be reached from the entries, entries first. */
export function buildGraph(selection: Selection, entries: readonly Prepared[]): Block[] {
  const arrivals = countArrivals(selection);
  const startingAt = new Array<Block | null>(arrivals.length).fill(null);
  const blocks: Block[] = [];
  const add = (place: number, entry: boolean): Block => {
    const block = (startingAt[place] = new Block(entry));
    fill(block, place, selection, arrivals);
    blocks.push(block);
    return block;
  };
  for (const { place } of entries) arrivals[place] += 2;
  for (const { place } of entries) add(place, true);
  for (const block of blocks) {
    for (const edge of block.edges) {
      const place = selection.placeOf(edge.next);
      if (place >= 0) (edge.target = startingAt[place] ?? add(place, false)).sources.push(block);
    }
  }
  return blocks;
}
