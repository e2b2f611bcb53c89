/**
 * WebAssembly has no goto: only loops, and branches forward out of blocks. This orders a graph so that every
 * edge goes forward or to the head of a loop around it. An edge into the middle of a loop goes through its head.
 */
import { CCR } from '../core.ts';
import { type Block, CLOCKS_PER_CHECK } from './graph.ts';
import { isComputedJump, liveFlags } from './survey.ts';

export class Loop {
  constructor(
    readonly head: Block,
    /** The head first. */
    readonly items: readonly Item[],
  ) {}
}

export type Item = Block | Loop;

/** Marks while components are being found. A block that is on the stack has its place there. */
const UNSEEN = -1;
const FOUND = 2 ** 29;

/** Tarjan's algorithm. Gives the lowest place on the stack that `block` leads to. Components come out last first. */
function visit(block: Block, head: Block | null, stack: Block[], found: Block[][]): number {
  const place = (block.mark = stack.push(block) - 1);
  let lowest = place;
  for (let n = block.edges.length - 1; n >= 0; n--) {
    const { target } = block.edges[n];
    if (target === null || target === head) continue;
    lowest = Math.min(lowest, target.mark === UNSEEN ? visit(target, head, stack, found) : target.mark);
  }
  if (lowest < place) return lowest;
  const component = stack.splice(place);
  for (let n = 0; n < component.length; n++) component[n].mark = FOUND;
  found.push(component);
  return FOUND;
}

/** The one way in, if there is only one. Otherwise the block that most edges meet at, such as a shared callee. */
function headOf(component: Block[]): Block {
  const inside = new Set(component);
  const doors = component.filter((block) => block.sources.some((source) => !inside.has(source)));
  if (doors.length === 1) return doors[0];
  const candidates = component.filter((block) => block.merges);
  return candidates.reduce((best, block) => (block.sources.length > best.sources.length ? block : best));
}

/** Blocks outside a loop have all been found by the time that it is looked into, so its search stays inside it. */
export function nest(blocks: readonly Block[], head: Block | null = null): Item[] {
  const found: Block[][] = [];
  for (const block of blocks) block.mark = UNSEEN;
  for (const block of blocks) if (block.mark === UNSEEN) visit(block, head, [], found);
  const items: Item[] = [];
  for (let n = found.length - 1; n >= 0; n--) {
    const component = found[n];
    const first = component[0];
    if (component.length === 1 && (first === head || !first.sources.includes(first))) {
      items.push(first);
    } else {
      const inner = headOf(component);
      items.push(new Loop(inner, nest(component, inner)));
    }
  }
  return items;
}

const PLANNED = -2;

/**
 * Checks the budget on each backward edge, and on forward ones often enough to keep every `need` small: within
 * CLOCKS_PER_CHECK in a loop, and within `spacing` elsewhere. Every flag matters wherever the region can be left, which
 * covers all backward edges, so the same pass finds the live ones.
 */
export function placeChecks(items: readonly Item[], spacing: number): void {
  for (let n = items.length - 1; n >= 0; n--) {
    const item = items[n];
    if (item instanceof Loop) placeChecks(item.items, CLOCKS_PER_CHECK);
    else plan(item, spacing);
  }
}

function plan(block: Block, spacing: number): void {
  const { instructions, edges } = block;
  let live = isComputedJump(instructions[instructions.length - 1]) ? CCR.ALL : 0;
  let most = 0;
  for (let n = 0; n < edges.length; n++) {
    const { target } = edges[n];
    if (target !== null && target.mark === PLANNED && block.need + target.need <= spacing) {
      most = Math.max(most, target.need);
      live |= target.live[0];
    } else {
      edges[n].checked = true;
      live = CCR.ALL;
    }
  }
  block.need += most;
  block.live = liveFlags(instructions, live);
  block.mark = PLANNED;
}
