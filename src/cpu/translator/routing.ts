/** Lays a region's blocks out as nested WebAssembly blocks and loops, and branches between them. */
import type { Code, Label } from '../wasm/code.ts';
import { L } from '../wasm/locals.ts';
import type { Block } from './graph.ts';
import { blocksOf, isLoop, type Item, type Loop } from './nesting.ts';

export class Router {
  /** The loops around each block, outermost first. */
  private readonly around = new Map<Block, Loop[]>();
  /** Numbers from 1, in layout order, for the blocks that are reached through the head of a loop. */
  private readonly routes = new Map<Block, number>();
  /** The loops that such a route passes through. */
  private readonly switching = new Set<Loop>();
  /** What to branch to in order to arrive at an item, and to repeat a loop. */
  private readonly arrivals = new Map<Item, Label>();
  private readonly repeats = new Map<Loop, Label>();
  private current: Loop[] = [];

  constructor(
    private readonly w: Code,
    private readonly items: readonly Item[],
  ) {
    this.findLoops(items, []);
    for (const [block, loops] of this.around) {
      const origins = [
        ...block.sources.map((source) => this.around.get(source)!),
        ...(block.entry ? [[]] : []),
      ];
      const crossed = loops.filter(
        (loop) => loop.head !== block && origins.some((from) => !from.includes(loop)),
      );
      if (crossed.length > 0) this.routes.set(block, this.routes.size + 1);
      for (const loop of crossed) this.switching.add(loop);
    }
  }

  /** `prologue` comes before all the blocks, and must end in a branch, as each block must. */
  emit(prologue: () => void, emitBlock: (block: Block) => void): void {
    this.emitItems(this.items, prologue, emitBlock);
  }

  branch(target: Block): void {
    const { w } = this;
    const loops = this.around.get(target)!;
    const entered = loops.find((loop) => !this.current.includes(loop));
    const innermost = loops.at(-1);
    const first = entered ?? (innermost?.head === target ? innermost : undefined);
    if (first && this.switching.has(first))
      w.i32(first.head === target ? 0 : this.routes.get(target)!).set(L.ROUTE);
    w.br(
      entered ? this.arrivals.get(entered)! : first ? this.repeats.get(first)! : this.arrivals.get(target)!,
    );
  }

  private findLoops(items: readonly Item[], loops: Loop[]): void {
    for (const item of items) {
      if (isLoop(item)) this.findLoops(item.items, [...loops, item]);
      else this.around.set(item, loops);
    }
  }

  private emitItems(items: readonly Item[], prologue: () => void, emitBlock: (block: Block) => void): void {
    const { w } = this;
    for (const item of items.toReversed()) this.arrivals.set(item, w.block());
    prologue();
    for (const item of items) {
      w.end();
      if (isLoop(item)) {
        this.repeats.set(item, w.loop());
        this.emitItems(item.items, () => this.emitSwitch(item), emitBlock);
        w.end();
      } else {
        this.current = this.around.get(item)!;
        emitBlock(item);
      }
    }
  }

  /** At the top of a loop, sends on whatever is bound for its middle. The rest falls through to the head. */
  private emitSwitch(loop: Loop): void {
    if (!this.switching.has(loop)) return;
    const { w } = this;
    const routed = loop.items.flatMap((item) =>
      blocksOf(item).flatMap((block) =>
        this.routes.has(block) ? [{ block, label: this.arrivals.get(item)! }] : [],
      ),
    );
    w.get(L.ROUTE).if();
    w.get(L.ROUTE).plus(-this.routes.get(routed[0].block)!);
    w.brTable(
      routed.map(({ label }) => label),
      this.arrivals.get(loop.head)!,
    ).end();
  }
}
