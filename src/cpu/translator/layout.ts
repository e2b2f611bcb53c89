/**
 * Where each block and loop of a region is written: inside the item that dominates it, and in place of the branch if
 * only one leads there. That keeps the usual way through the code short and straight, with the rare exits behind it.
 */
import type { Label } from '../wasm/code.ts';
import { type Item, Loop } from './nesting.ts';

/** An item that would lie deeper is written under the top of its loop instead, which bounds the recursion. */
const DEEPEST = 64;

export abstract class Node {
  depth = 0;
  /** The items that it dominates and that are not in line, in order. */
  readonly children: Slot[] = [];
  /** What to branch to in order to arrive here. */
  label: Label = 0;
}

/** The top of a loop, or of the whole region. */
export class Top extends Node {
  head: Slot | null = null;
  /** The items that branches from outside are sent on to, by the route number of the block that they are bound for. */
  readonly routes = new Map<number, Slot>();

  constructor(readonly loop: Slot | null) {
    super();
  }
}

/** A block or a loop. */
export class Slot extends Node {
  dominator: Node = this;
  /** How many branches lead here. */
  ways = 0;
  inLine = false;
  inside: Top | null = null;
  /** For a block that is reached through the top of a loop: a number from 1, in layout order. */
  route = 0;

  constructor(
    readonly item: Item,
    readonly top: Top,
  ) {
    super();
  }

  /** This item, or the loop around it, that lies directly under `top`. */
  under(top: Top): Slot | undefined {
    return this.top === top ? this : this.top.loop?.under(top);
  }

  /** `direct` is false unless the branch is written in `from` itself. */
  addWay(from: Node, direct: boolean): void {
    let other = this.ways++ === 0 ? from : this.dominator;
    while (from !== other) {
      if (from.depth > other.depth) from = (from as Slot).dominator;
      else other = (other as Slot).dominator;
    }
    this.dominator = from;
    this.inLine = direct && this.ways === 1;
  }
}

export class Layout {
  readonly top = new Top(null);
  private readonly slots = new Map<Item, Slot>();
  private routes = 0;

  constructor(items: readonly Item[]) {
    this.addSlots(items, this.top);
    this.place(items);
  }

  slotOf(item: Item): Slot {
    return this.slots.get(item)!;
  }

  private addSlots(items: readonly Item[], top: Top): void {
    for (const item of items) {
      const slot = new Slot(item, top);
      this.slots.set(item, slot);
      if (!(item instanceof Loop)) continue;
      this.addSlots(item.items, (slot.inside = new Top(slot)));
      slot.inside.head = this.slotOf(item.head);
    }
  }

  /** Every edge but those to a head goes forward, so an item's sources have their places before it does. */
  private place(items: readonly Item[]): void {
    for (const item of items) {
      const slot = this.slotOf(item);
      if (item instanceof Loop) this.place(item.items);
      else {
        if (item.entry) this.addWays(slot, null);
        for (const source of item.sources) this.addWays(slot, this.slotOf(source));
      }
      if (slot === slot.top.head || slot.dominator.depth >= DEEPEST) slot.addWay(slot.top, false);
      slot.depth = slot.dominator.depth + 1;
      if (!slot.inLine) slot.dominator.children.push(slot);
    }
  }

  /** For an edge from `source`, or from the entries, to a block: a way into it and into each loop that this enters. */
  private addWays(block: Slot, source: Slot | null): void {
    for (let slot = block; ; slot = slot.top.loop!) {
      const { top } = slot;
      const from = source?.under(top);
      if (slot === top.head) {
        if (from) return;
      } else if (from || !top.loop) {
        return slot.addWay(from ?? top, !from?.inside);
      } else {
        slot.addWay(top, false);
        top.routes.set((block.route ||= ++this.routes), slot);
      }
    }
  }
}
