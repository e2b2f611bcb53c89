/**
 * Shared range checks. Accesses through one register tend to come together, as pushes or as fields of a structure, so the
 * first one's check is widened afterwards to cover those that follow it in the block.
 */
import type { View } from '../address-map.ts';
import { Reg } from '../decoder/instruction.ts';
import { type Code, W } from '../wasm/code.ts';
import { L } from '../wasm/locals.ts';

/** How far from the first access another may lie. */
const REACH = 256;

/** `bytes` at a register plus a displacement. Any but single bytes must be at an even address. */
export interface Reach {
  readonly view: View;
  readonly register: number;
  readonly displacement: number;
  readonly bytes: number;
  readonly aligned: boolean;
}

interface Anchor {
  readonly view: View;
  readonly register: number;
  readonly room: number;
  /** Where the first access ended, from the register's present value. */
  end: number;
  /** How far the check reaches on either side of that access's index, and the two constants that say so. */
  below: number;
  above: number;
  readonly margin: number;
  readonly limit: number;
}

/** One for the stack pointer, and one for whichever other register was last used. */
export class Anchors {
  private readonly anchors = new Map<number, Anchor>();

  constructor(private readonly w: Code) {}

  localFor(register: number): number {
    return register === Reg.SP ? L.STACK_ANCHOR : L.ANCHOR;
  }

  /** Sets `localFor` to the index of an aligned access, and pushes whether it or one that shares it strays. */
  check({ view, register, displacement, bytes }: Reach, registerLocal: number): void {
    const { w } = this;
    const local = this.localFor(register);
    const room = view.size - bytes;
    w.i32(view.start + room - displacement)
      .get(registerLocal)
      .op(W.sub)
      .tee(local);
    const margin = w.changeable(0);
    const limit = w
      .op(W.add)
      .rotateRight(1, L.TEMP)
      .changeable(room >> 1);
    w.op(W.gtU);
    this.anchors.set(local, {
      view,
      register,
      room,
      end: displacement + bytes,
      below: 0,
      above: 0,
      margin,
      limit,
    });
  }

  /** If an earlier check can be made to cover this access, gives its distance from the index in `localFor`. */
  share({ view, register, displacement, bytes, aligned }: Reach): number | undefined {
    const anchor = this.anchors.get(this.localFor(register));
    if (anchor?.register !== register || anchor.view !== view) return undefined;
    const distance = anchor.end - displacement - bytes;
    if (Math.abs(distance) > REACH || (aligned && distance & 1) || view.size < 4 * REACH) return undefined;
    anchor.below = Math.max(anchor.below, -(distance & ~1));
    anchor.above = Math.max(anchor.above, distance + bytes - (view.size - anchor.room));
    this.w.change(anchor.margin, -anchor.below);
    this.w.change(anchor.limit, (anchor.room - anchor.below - anchor.above) >> 1);
    return distance;
  }

  stepped(register: number, by: number): void {
    const anchor = this.anchors.get(this.localFor(register));
    if (anchor?.register === register) anchor.end -= by;
  }

  overwritten(register: number): void {
    const local = this.localFor(register);
    if (this.anchors.get(local)?.register === register) this.anchors.delete(local);
  }

  clear(): void {
    this.anchors.clear();
  }
}
