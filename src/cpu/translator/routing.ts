/** Writes a region's blocks as nested WebAssembly blocks and loops, and branches between them. */
import type { Code } from '../wasm/code.ts';
import { L } from '../wasm/locals.ts';
import type { Block } from './graph.ts';
import type { Layout, Node, Slot, Top } from './layout.ts';

export interface BlockWriter {
  emitBody(block: Block, inLoop: boolean): void;
  /** It must end in a branch. */
  emitEnding(block: Block): void;
}

export class Router {
  /** The innermost loop that is being written. */
  private top: Top;

  constructor(
    private readonly w: Code,
    private readonly layout: Layout,
    private readonly writer: BlockWriter,
  ) {
    this.top = layout.top;
  }

  /** `prologue` comes before all the blocks, and must end in a branch. */
  emit(prologue: () => void): void {
    this.openLabels(this.top);
    prologue();
    this.emitChildren(this.top);
  }

  /** It may write the target, and all that it dominates, in place of the branch. */
  branch(target: Block): void {
    const { w } = this;
    const block = this.layout.slotOf(target);
    let { top } = this;
    while (!block.under(top)) top = top.loop!.top;
    const slot = block.under(top)!;
    const repeats = slot === top.head;
    const passed = repeats ? top : slot.inside;
    if (passed && passed.routes.size > 0) w.i32(passed.head === block ? 0 : block.route).set(L.ROUTE);
    if (slot.inLine) this.emitSlot(slot);
    else w.br(repeats ? top.label : slot.label);
  }

  private emitSlot(slot: Slot): void {
    const { w, writer } = this;
    const { inside, item } = slot;
    if (inside) {
      this.openLabels(slot);
      inside.label = w.loop();
      this.openLabels((this.top = inside));
      this.emitSwitch(inside);
      this.emitChildren(inside);
      this.top = slot.top;
      w.end();
    } else {
      writer.emitBody(item as Block, slot.top.loop !== null);
      this.openLabels(slot);
      writer.emitEnding(item as Block);
    }
    this.emitChildren(slot);
  }

  private openLabels({ children }: Node): void {
    for (let n = children.length - 1; n >= 0; n--) children[n].label = this.w.block();
  }

  private emitChildren({ children }: Node): void {
    for (const child of children) {
      this.w.end();
      this.emitSlot(child);
    }
  }

  /** At the top of a loop, sends on whatever is bound for its middle. The rest falls through to the head. */
  private emitSwitch({ routes, head }: Top): void {
    if (routes.size === 0) return;
    const { w } = this;
    const numbers = [...routes.keys()];
    const slots = Array.from(
      { length: numbers.at(-1)! - numbers[0] + 1 },
      (_, n) => routes.get(numbers[0] + n) ?? head!,
    );
    w.get(L.ROUTE).if();
    w.get(L.ROUTE).plus(-numbers[0]);
    w.brTable(
      slots.map(({ label }) => label),
      head!.label,
    ).end();
  }
}
