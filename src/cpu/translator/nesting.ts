/**
 * WebAssembly has no goto: only loops, and branches forward out of blocks. This orders a graph so that every
 * edge goes forward or to the head of a loop around it. An edge into the middle of a loop goes through its head.
 */
import { CCR } from '../core.ts';
import { type Block, CLOCKS_PER_CHECK, isComputedJump } from './graph.ts';
import { liveFlags } from './survey.ts';

export interface Loop {
  readonly head: Block;
  /** The head first. */
  readonly items: readonly Item[];
}

export type Item = Block | Loop;

export function isLoop(item: Item): item is Loop {
  return 'head' in item;
}

export function blocksOf(item: Item): Block[] {
  return isLoop(item) ? item.items.flatMap(blocksOf) : [item];
}

/** Tarjan's algorithm. Components come out in an order in which every edge between them goes forward. */
function components(blocks: readonly Block[], onward: (block: Block) => Block[]): Block[][] {
  const numbers = new Map<Block, number>();
  const stack: Block[] = [];
  const found: Block[][] = [];
  const visit = (block: Block): number => {
    const known = numbers.get(block);
    if (known !== undefined) return known;
    const number = stack.push(block) - 1;
    numbers.set(block, number);
    const lowest = Math.min(number, ...onward(block).reverse().map(visit));
    if (lowest < number) return lowest;
    const component = stack.splice(number);
    for (const member of component) numbers.set(member, Infinity);
    found.push(component);
    return Infinity;
  };
  blocks.forEach(visit);
  return found.reverse();
}

/** The one way in, if there is only one. Otherwise the block that most edges meet at, such as a shared callee. */
function headOf(component: Block[]): Block {
  const inside = new Set(component);
  const doors = component.filter((block) => block.sources.some((source) => !inside.has(source)));
  if (doors.length === 1) return doors[0];
  const candidates = component.filter((block) => block.merges);
  return candidates.reduce((best, block) => (block.sources.length > best.sources.length ? block : best));
}

export function nest(blocks: readonly Block[], head?: Block): Item[] {
  const inside = new Set(blocks);
  const onward = (block: Block): Block[] =>
    block.edges.flatMap(({ target }) => (target && target !== head && inside.has(target) ? [target] : []));
  return components(blocks, onward).map((component) => {
    if (component.length === 1 && !onward(component[0]).includes(component[0])) return component[0];
    const inner = headOf(component);
    return { head: inner, items: nest(component, inner) };
  });
}

/**
 * Checks the budget on each backward edge, and on forward ones often enough to keep every `need` small: within
 * CLOCKS_PER_CHECK in a loop, and within `spacing` elsewhere.
 */
export function placeChecks(items: readonly Item[], spacing: number, done = new Set<Block>()): void {
  for (const item of items.toReversed()) {
    if (isLoop(item)) {
      placeChecks(item.items, CLOCKS_PER_CHECK, done);
      continue;
    }
    let most = 0;
    for (const edge of item.edges) {
      if (!edge.target) continue;
      edge.checked = !done.has(edge.target) || item.need + edge.target.need > spacing;
      if (!edge.checked) most = Math.max(most, edge.target.need);
    }
    item.need += most;
    done.add(item);
  }
}

/** Call after `placeChecks`. Every flag matters wherever the region can be left, which covers all backward edges. */
export function findLiveFlags(ordered: readonly Block[]): void {
  for (const block of ordered.toReversed()) {
    const { instructions, edges } = block;
    const last = instructions[instructions.length - 1];
    let live = isComputedJump(last) ? CCR.ALL : 0;
    for (const { target, checked } of edges) live |= target && !checked ? target.live[0] : CCR.ALL;
    block.live = liveFlags(instructions, live);
  }
}
