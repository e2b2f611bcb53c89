/** Chooses a region's instructions and joins them into a control-flow graph. */
import type { CodeCache } from '../code-cache.ts';
import { Context } from '../core.ts';
import { Condition, hasFixedTarget } from '../decoder/instruction.ts';
import type { Prepared } from '../prepared.ts';
import type { Cost } from '../timing.ts';
import { mostClocks, translatable } from './survey.ts';

/** How many clocks may run on one check of the budget. The interpreter runs up to twice that before each event. */
export const CLOCKS_PER_CHECK = 120;

/** In the search for a function's start: the most bytes of code that has not run, and the most instructions. */
const LONGEST_GAP = 64;
const LONGEST_WALK = 250;

export interface Edge {
  readonly cost: Cost;
  readonly address: number;
  /** The instruction there, if it has ever run. */
  readonly next: Prepared | undefined;
  /** Null if it leaves the region. */
  target: Block | null;
  /** It checks the budget for what follows. */
  checked: boolean;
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

export function isCall({ op }: Prepared): boolean {
  return op === 'bsr' || op === 'jsr';
}

export function isConditional({ op, extra }: Prepared): boolean {
  return op === 'dbcc' || (op === 'bcc' && extra !== Condition.TRUE);
}

export function isComputedJump(i: Prepared): boolean {
  return (i.op === 'jmp' || i.op === 'jsr' || i.op === 'rts') && !hasFixedTarget(i);
}

export interface Selection {
  /** Each instruction with its ways on. */
  readonly members: Map<Prepared, Edge[]>;
  /** Members that other code is likely to come to: after calls and refused instructions, and at callees. */
  readonly landings: Set<Prepared>;
}

export class GraphBuilder {
  /** `fewest` is how many instructions make entering translated code pay. */
  constructor(
    private readonly cache: CodeCache,
    private readonly fewest: number,
  ) {}

  /** Spreads from the roots over the instructions that have run and that `wanted` accepts. */
  select(roots: readonly Prepared[], limit: number, wanted: (instruction: Prepared) => boolean): Selection {
    const members = new Map<Prepared, Edge[]>();
    const landings = new Set(roots);
    const queue = [...roots];
    const refused = new Set<Prepared>();
    for (const start of queue) {
      let i: Prepared | undefined = start;
      while (i && !members.has(i) && !refused.has(i) && members.size < limit && wanted(i)) {
        const edges = this.waysOn(i);
        const accepted = translatable(i);
        if (accepted) members.set(i, edges);
        else refused.add(i);
        const lands = !accepted || isCall(i);
        i = isCall(i) ? this.after(i) : undefined;
        if (i) landings.add(i);
        for (const { next } of edges) {
          if (!next) continue;
          if (lands) landings.add(next);
          if (i) queue.push(next);
          else i = next;
        }
      }
    }
    return { members, landings };
  }

  /** The blocks that can be reached from the entries, entries first. */
  blocks({ members }: Selection, entries: readonly Prepared[]): Block[] {
    this.addReturns(members);
    const reached = new Set<Prepared | undefined>();
    const joins = new Set<Prepared | undefined>(entries);
    for (const edges of members.values())
      for (const { next } of edges) (reached.has(next) ? joins : reached).add(next);

    const blocks = new Map(entries.map((entry) => [entry, new Block(true)]));
    for (const [first, block] of blocks) {
      let i: Prepared | undefined = first;
      do {
        block.need += mostClocks(i, block.instructions.at(-1));
        block.instructions.push(i);
        block.edges = members.get(i)!;
        i = transfersControl(i) ? undefined : block.edges[0].next;
      } while (i && members.has(i) && !joins.has(i) && block.need < CLOCKS_PER_CHECK);
      for (const way of block.edges) {
        if (!way.next || !members.has(way.next)) continue;
        way.target = blocks.get(way.next) ?? new Block(false);
        way.target.sources.push(block);
        blocks.set(way.next, way.target);
      }
    }
    return [...blocks.values()];
  }

  /** Entering and leaving cost more than interpreting a few instructions, such as a short interrupt handler's. */
  worthEntering(first: Prepared): boolean {
    let i: Prepared | undefined = first;
    for (let count = 0; i && count < this.fewest; count++, i = this.after(i)) {
      if (!translatable(i)) return false;
      if (transfersControl(i)) break;
    }
    return true;
  }

  /**
   * Where the function around an instruction may begin, best first: where a call has come, and after the last jump,
   * return or unwanted instruction. Compilers put some of a function's code behind its return.
   */
  functionStarts(inside: Prepared, wanted: (instruction: Prepared) => boolean): Prepared[] {
    let start = inside;
    let nearer: Prepared | undefined;
    for (let back = 2, steps = 0; !start.called && back <= LONGEST_GAP && steps < LONGEST_WALK; back += 2) {
      const before = this.cache.known((start.address - back) | 0, inside.context & Context.SUPERVISOR);
      if (!before) continue;
      if (before.regions) break;
      if (!wanted(before) || before.op === 'jmp' || before.op === 'rts' || before.op === 'rte')
        nearer ??= start;
      [start, back] = [before, 0];
      steps++;
    }
    return nearer && start.called && wanted(start) ? [start, nearer] : [nearer ?? start];
  }

  private edge({ context }: Prepared, cost: Cost, address: number): Edge {
    const next = this.cache.known(address, (context & Context.SUPERVISOR) | cost.loop);
    return { cost, address, next, target: null, checked: false };
  }

  /** The ways on, likeliest first. Those of a computed jump are the ones seen so far, and RTS has none yet. */
  private waysOn(i: Prepared): Edge[] {
    switch (i.op) {
      case 'bcc': {
        const taken = this.edge(i, i.taken, i.src.value);
        return i.extra === Condition.TRUE ? [taken] : [this.edge(i, i.usual, i.next), taken];
      }
      case 'dbcc': {
        const counting = [this.edge(i, i.expired, i.next), this.edge(i, i.taken, i.src.value)];
        return i.extra === Condition.FALSE ? counting : [...counting, this.edge(i, i.usual, i.next)];
      }
      case 'bsr':
      case 'jmp':
      case 'jsr':
        return (hasFixedTarget(i) ? [i.src.value] : (i.targets ?? [])).map((to) => this.edge(i, i.usual, to));
      case 'rts':
      case 'rtr':
      case 'rte':
        return [];
      default:
        return [this.edge(i, i.usual, i.next)];
    }
  }

  /** Gives each RTS an edge to the return site of every call in the region that can reach it. */
  private addReturns(members: Selection['members']): void {
    const returnSites = new Map<Prepared, number[]>();
    for (const [call, edges] of members) {
      if (!isCall(call) || !members.has(this.after(call)!)) continue;
      for (const { next: callee } of edges) {
        if (callee) returnSites.set(callee, [...(returnSites.get(callee) ?? []), call.next]);
      }
    }
    for (const [callee, sites] of returnSites) {
      const body = new Set([callee]);
      for (const i of body) {
        const edges = members.get(i);
        if (!edges) continue;
        if (i.op === 'rts') {
          const fresh = sites.filter((site) => !edges.some(({ address }) => address === site));
          edges.push(...fresh.map((site) => this.edge(i, i.usual, site)));
        } else {
          for (const next of isCall(i) ? [this.after(i)] : edges.map((way) => way.next))
            if (next) body.add(next);
        }
      }
    }
  }

  private after({ next, context }: Prepared): Prepared | undefined {
    return this.cache.known(next, context & Context.SUPERVISOR);
  }
}

export function transfersControl(i: Prepared): boolean {
  return isCall(i) || i.op === 'bcc' || i.op === 'dbcc' || i.op === 'jmp' || i.op === 'rts';
}
