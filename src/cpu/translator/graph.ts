/** Chooses a region's instructions and joins them into a control-flow graph. */
import type { CodeCache } from '../code-cache.ts';
import { Condition, Reg } from '../decoder/instruction.ts';
import { Context } from '../core.ts';
import type { Prepared } from '../prepared.ts';
import type { Cost } from '../timing.ts';
import { mostClocks, translatable } from './survey.ts';

/** How many clocks may run on one check of the budget. The interpreter runs up to twice that before each event. */
export const CLOCKS_PER_CHECK = 120;

export interface Edge {
  readonly cost: Cost;
  readonly address: number;
  /** Null if it leaves the region. */
  target: Block | null;
  /** It checks the budget for what follows. */
  checked: boolean;
}

export class Block {
  readonly instructions: Prepared[] = [];
  edges: Edge[] = [];
  /** One for each edge that comes here. */
  readonly sources: Block[] = [];
  /** It can be entered from outside the region. */
  entry = false;
  /** The most clocks that can pass from its start to the next check. */
  need = 0;

  /** Whether the state at its start is known only at run time. */
  get merges(): boolean {
    return this.entry || this.sources.length !== 1;
  }
}

export function isCall({ op }: Prepared): boolean {
  return op === 'bsr' || op === 'jsr';
}

export function hasFixedTarget({ op, src }: Prepared): boolean {
  return op === 'bsr' || (op !== 'rts' && src.base === Reg.NONE && src.index === Reg.NONE);
}

function edge(cost: Cost, address: number): Edge {
  return { cost, address, target: null, checked: false };
}

/** The ways on, likeliest first. Those of a computed jump are the ones seen so far, and RTS has none yet. */
function waysOn(i: Prepared): Edge[] {
  switch (i.op) {
    case 'bcc':
      return [...(i.extra === Condition.TRUE ? [] : [edge(i.usual, i.next)]), edge(i.taken, i.src.value)];
    case 'dbcc': {
      const counting = [edge(i.expired, i.next), edge(i.taken, i.src.value)];
      return i.extra === Condition.FALSE ? counting : [...counting, edge(i.usual, i.next)];
    }
    case 'bsr':
    case 'jmp':
    case 'jsr':
      return (hasFixedTarget(i) ? [i.src.value] : (i.targets ?? [])).map((target) => edge(i.usual, target));
    case 'rts':
    case 'rtr':
    case 'rte':
      return [];
    default:
      return [edge(i.usual, i.next)];
  }
}

export interface Selection {
  /** Each instruction with its ways on. */
  readonly members: Map<Prepared, Edge[]>;
  /** Members that other code is likely to come to: after calls and refused instructions, and at callees. */
  readonly landings: Set<Prepared>;
}

export class GraphBuilder {
  private readonly privilege: number;

  constructor(
    private readonly cache: CodeCache,
    context: number,
  ) {
    this.privilege = context & Context.SUPERVISOR;
  }

  /** Spreads from the roots over the instructions that have run and that `wanted` accepts. */
  select(roots: readonly Prepared[], limit: number, wanted: (instruction: Prepared) => boolean): Selection {
    const members = new Map<Prepared, Edge[]>();
    const landings = new Set(roots);
    const queue = [...roots];
    const seen = new Set<Prepared>();
    for (const start of queue) {
      let i: Prepared | undefined = start;
      while (i && !seen.has(i) && members.size < limit && wanted(i)) {
        seen.add(i);
        const edges = waysOn(i);
        const accepted = translatable(i);
        if (accepted) members.set(i, edges);
        const onward = edges.flatMap((way) => this.follow(way) ?? []);
        const returnSite = isCall(i) ? this.after(i) : undefined;
        if (returnSite) onward.unshift(returnSite);
        if (!accepted || isCall(i)) for (const landing of onward) landings.add(landing);
        i = onward.shift();
        queue.push(...onward);
      }
    }
    return { members, landings };
  }

  /** The blocks that can be reached from the entries, entries first. */
  blocks({ members }: Selection, entries: readonly Prepared[]): Block[] {
    this.addReturns(members);
    const arrivals = new Map<Prepared, number>(entries.map((entry) => [entry, 2]));
    for (const edges of members.values()) {
      for (const way of edges) {
        const next = this.follow(way);
        if (next) arrivals.set(next, (arrivals.get(next) ?? 0) + 1);
      }
    }

    const blocks = new Map<Prepared, Block>();
    for (const entry of entries) blocks.set(entry, Object.assign(new Block(), { entry: true }));
    for (const [first, block] of blocks) {
      for (let i: Prepared | undefined = first; i;) {
        block.instructions.push(i);
        block.need += mostClocks(i);
        block.edges = members.get(i)!;
        const next: Prepared | undefined = transfersControl(i) ? undefined : this.follow(block.edges[0]);
        i =
          next && members.has(next) && arrivals.get(next) === 1 && block.need < CLOCKS_PER_CHECK
            ? next
            : undefined;
      }
      for (const way of block.edges) {
        const next = this.follow(way);
        if (!next || !members.has(next)) continue;
        way.target = blocks.get(next) ?? new Block();
        way.target.sources.push(block);
        blocks.set(next, way.target);
      }
    }
    return [...blocks.values()];
  }

  /** Gives each RTS an edge to the return site of every call in the region that can reach it. */
  private addReturns(members: Selection['members']): void {
    const returnSites = new Map<Prepared, number[]>();
    for (const [call, edges] of members) {
      if (!isCall(call) || !members.has(this.after(call)!)) continue;
      for (const way of edges) {
        const callee = this.follow(way);
        if (callee) returnSites.set(callee, [...(returnSites.get(callee) ?? []), call.next]);
      }
    }
    for (const [callee, sites] of returnSites) {
      const body = new Set([callee]);
      for (const i of body) {
        const edges = members.get(i);
        if (!edges) continue;
        if (i.op === 'rts') {
          for (const site of sites)
            if (!edges.some((way) => way.address === site)) edges.push(edge(i.usual, site));
          continue;
        }
        for (const next of isCall(i) ? [this.after(i)] : edges.map((way) => this.follow(way)))
          if (next) body.add(next);
      }
    }
  }

  private follow({ address, cost }: Edge): Prepared | undefined {
    return this.cache.known(address, this.privilege | cost.loop);
  }

  private after(call: Prepared): Prepared | undefined {
    return this.cache.known(call.next, this.privilege);
  }
}

function transfersControl(i: Prepared): boolean {
  return isCall(i) || i.op === 'bcc' || i.op === 'dbcc' || i.op === 'jmp' || i.op === 'rts';
}
