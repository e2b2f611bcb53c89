/**
 * Where ways meet, nothing is known of the flags or the tail, and a conditional branch there would have to work both out
 * at length. So each way gets a copy of the branch.
 */
import { Block } from './graph.ts';
import { isConditional } from './survey.ts';

/** A branch with more ways in stays as it is, which bounds the copies. */
const MOST_WAYS = 4;

/** Adds to `blocks`. */
export function threadBranches(blocks: Block[]): void {
  for (const block of [...blocks]) {
    const { instructions, sources } = block;
    if (!isConditional(instructions[0]) || block.ways > MOST_WAYS || sources.includes(block)) continue;
    while (block.merges) {
      const source = sources.pop()!;
      const copy = new Block(false);
      copy.instructions = instructions;
      copy.need = block.need;
      copy.edges = block.edges.map((edge) => edge.copy());
      copy.sources.push(source);
      source.edges.find(({ target }) => target === block)!.target = copy;
      for (const { target } of copy.edges) target?.sources.push(copy);
      blocks.push(copy);
    }
  }
}
