/**
 * A loop that begins with a memory access must carry the flags round with it, in case that access exits, and they
 * crowd the guest's registers out of the host's. So it is made to begin a little later, where no flag matters.
 */
import { CCR } from '../core.ts';
import type { Prepared } from '../prepared.ts';
import { Block, Edge } from './graph.ts';
import { liveFlags, mostClocks } from './survey.ts';

/** The most instructions that are written twice for it. */
const LONGEST_PREFIX = 4;

function bestStart(instructions: readonly Prepared[]): number {
  const live = liveFlags(instructions, CCR.ALL).slice(0, Math.min(LONGEST_PREFIX + 1, instructions.length));
  const allDead = live.indexOf(0);
  return allDead >= 0 ? allDead : live.findIndex((flags) => !(flags & CCR.NZVC));
}

function fill(block: Block, instructions: Prepared[], edges: Edge[]): Block {
  block.instructions = instructions;
  block.need = instructions.reduce(
    (sum, i, n) => sum + mostClocks(i, n > 0 ? instructions[n - 1] : undefined),
    0,
  );
  block.edges = edges;
  return block;
}

/** `source` ends with a branch back to `head`. Gives the new blocks. */
function rotate(source: Block, back: Edge, head: Block): Block[] {
  const start = bestStart(head.instructions);
  if (start <= 0) return [];
  const prefix = head.instructions.slice(0, start);
  const rest = fill(new Block(false), head.instructions.slice(start), head.edges);
  const copy = new Block(false);
  head.sources.splice(head.sources.indexOf(source), 1);
  back.target = copy;
  copy.sources.push(source);
  for (const { target } of rest.edges) target?.sources.splice(target.sources.indexOf(head), 1, rest);

  const [next] = rest.instructions;
  const onward = new Edge(prefix[start - 1].usual, next.address, next, rest);
  rest.sources.push(fill(head, prefix, [onward]), fill(copy, prefix, [onward.copy()]));
  return [rest, copy];
}

/** Adds to `blocks`. */
export function rotateLoops(blocks: Block[]): void {
  for (const source of blocks) {
    const last = source.instructions[source.instructions.length - 1];
    if (last.op !== 'bcc' && last.op !== 'dbcc') continue;
    const back = source.edges.find(({ address }) => ((address - last.address) | 0) < 0);
    if (back?.target?.merges && isClosedOnlyBy(back.target, source))
      blocks.push(...rotate(source, back, back.target));
  }
}

function isClosedOnlyBy(head: Block, source: Block): boolean {
  const { address } = head.instructions[0];
  return head.sources.every(
    (other) => other === source || ((other.instructions[0].address - address) | 0) < 0,
  );
}
