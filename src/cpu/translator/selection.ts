/** Chooses a region's instructions. */
import type { CodeCache } from '../code-cache.ts';
import { Context } from '../core.ts';
import { Condition, hasFixedTarget } from '../decoder/instruction.ts';
import type { Prepared } from '../prepared.ts';
import type { Cost } from '../timing.ts';
import { Edge } from './graph.ts';
import { isCall, transfersControl, translatable } from './survey.ts';

/** In the search for a function's start: the most bytes of code that has not run, and the most instructions. */
const LONGEST_GAP = 64;
const LONGEST_WALK = 250;

export type Wanted = (instruction: Prepared) => boolean;

/** Members note their own places, since a map would take much of the time. So only the latest selection can be used. */
export class Selection {
  readonly members: Prepared[] = [];
  /** For each member: its ways on, likeliest first. */
  readonly ways: Edge[][] = [];
  /** Members that other code is likely to come to: after calls and refused instructions, and at callees. */
  readonly landings = new Set<Prepared>();

  /** Its place in `members`, or -1. */
  placeOf(i: Prepared | undefined): number {
    return i !== undefined && i.place < this.members.length && this.members[i.place] === i ? i.place : -1;
  }

  has(i: Prepared | undefined): boolean {
    return this.placeOf(i) >= 0;
  }

  add(i: Prepared, ways: Edge[]): void {
    i.place = this.members.length;
    this.members.push(i);
    this.ways.push(ways);
  }
}

export class Selector {
  /** `fewest` is how many instructions make entering translated code pay. */
  constructor(
    private readonly cache: CodeCache,
    private readonly fewest: number,
  ) {}

  /** Spreads from the roots over the instructions that have run and that `wanted` accepts. */
  select(roots: readonly Prepared[], limit: number, wanted: Wanted): Selection {
    const selection = new Selection();
    const { members, landings } = selection;
    const queue = roots.slice();
    const refused: Prepared[] = [];
    const calls: Prepared[] = [];
    for (const root of roots) landings.add(root);
    for (let n = 0; n < queue.length; n++) {
      let i: Prepared | undefined = queue[n];
      while (i && !selection.has(i) && members.length < limit && wanted(i)) {
        const accepted = translatable(i);
        if (!accepted && refused.includes(i)) break;
        const edges = this.waysOn(i);
        const call = isCall(i);
        if (accepted) selection.add(i, edges);
        else refused.push(i);
        if (accepted && call) calls.push(i);
        i = call ? this.after(i) : undefined;
        if (i) landings.add(i);
        for (let way = 0; way < edges.length; way++) {
          const { next } = edges[way];
          if (!next) continue;
          if (call || !accepted) landings.add(next);
          if (i) queue.push(next);
          else i = next;
        }
      }
    }
    this.addReturns(selection, calls);
    return selection;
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
  functionStarts(inside: Prepared, wanted: Wanted): Prepared[] {
    let start = inside;
    let nearer: Prepared | undefined;
    for (
      let back = 2, steps = 0;
      !start.notes.called && back <= LONGEST_GAP && steps < LONGEST_WALK;
      back += 2
    ) {
      const before = this.cache.known((start.address - back) | 0, inside.context & Context.SUPERVISOR);
      if (!before) continue;
      if (before.regions) break;
      if (!wanted(before) || before.op === 'jmp' || before.op === 'rts' || before.op === 'rte')
        nearer ??= start;
      [start, back] = [before, 0];
      steps++;
    }
    return nearer && start.notes.called && wanted(start) ? [start, nearer] : [nearer ?? start];
  }

  private edge({ context }: Prepared, cost: Cost, address: number): Edge {
    return new Edge(cost, address, this.cache.known(address, (context & Context.SUPERVISOR) | cost.loop));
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
        return (hasFixedTarget(i) ? [i.src.value] : (i.notes.targets ?? [])).map((to) =>
          this.edge(i, i.usual, to),
        );
      case 'rts':
      case 'rtr':
      case 'rte':
        return [];
      default:
        return [this.edge(i, i.usual, i.next)];
    }
  }

  /** Gives each RTS an edge to the return site of every call in the selection that can reach it. */
  private addReturns(selection: Selection, calls: readonly Prepared[]): void {
    const returns = new Map<Prepared, Prepared[]>();
    for (const call of calls) {
      if (!selection.has(this.after(call))) continue;
      for (const { next: callee } of selection.ways[call.place]) {
        if (!callee || !selection.has(callee)) continue;
        if (!returns.has(callee)) returns.set(callee, this.returnsOf(selection, callee));
        for (const rts of returns.get(callee)!) {
          const edges = selection.ways[rts.place];
          if (!edges.some(({ address }) => address === call.next))
            edges.push(this.edge(rts, rts.usual, call.next));
        }
      }
    }
  }

  private returnsOf(selection: Selection, callee: Prepared): Prepared[] {
    const found: Prepared[] = [];
    const seen = new Array<boolean>(selection.members.length).fill(false);
    for (const waiting: (Prepared | undefined)[] = [callee]; waiting.length > 0;) {
      const place = selection.placeOf(waiting.pop());
      if (place < 0 || seen[place]) continue;
      seen[place] = true;
      const i = selection.members[place];
      if (i.op === 'rts') found.push(i);
      else if (isCall(i)) waiting.push(this.after(i));
      else for (const edge of selection.ways[place]) waiting.push(edge.next);
    }
    return found;
  }

  private after({ next, context }: Prepared): Prepared | undefined {
    return this.cache.known(next, context & Context.SUPERVISOR);
  }
}
