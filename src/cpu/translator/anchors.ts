/**
 * Shared range checks. Accesses through one register tend to come together, as pushes or as fields of a structure, so the
 * first one's check is widened afterwards to cover those that can only be reached through it.
 */
import type { View } from '../address-map.ts';
import { Reg } from '../decoder/instruction.ts';
import { type Code, W } from '../wasm/code.ts';
import { ANCHOR_LOCALS, L } from '../wasm/locals.ts';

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

interface Check {
  readonly view: View;
  readonly register: number;
  readonly room: number;
  /** How far it reaches on either side of the first access's index, and where the code says so. */
  below: number;
  above: number;
  readonly margin: number;
  readonly limit: number;
  readonly shift: number;
}

interface Anchor {
  readonly check: Check;
  /** Where the first access ended, from the register's present value. */
  readonly end: number;
}

/** What each of the anchors' locals holds at some point. */
export type Held = readonly (Anchor | null)[];

export const NONE_HELD: Held = new Array<null>(ANCHOR_LOCALS).fill(null);

/** What holds wherever two ways meet. */
export function heldByBoth(one: Held, other: Held): Held {
  if (one === other) return one;
  return one.map((anchor, n) =>
    anchor?.check === other[n]?.check && anchor?.end === other[n]?.end ? anchor : null,
  );
}

/** The stack pointer has one to itself. */
function slotOf(register: number): number {
  return register === Reg.SP ? 0 : 1 + (register % (ANCHOR_LOCALS - 1));
}

export class Anchors {
  held = NONE_HELD;
  /** The code in hand is in a loop, and so is likely to reach V8's second compiler. */
  looping = false;

  constructor(private readonly w: Code) {}

  localFor(register: number): number {
    return L.ANCHORS + slotOf(register);
  }

  /**
   * Puts the index on the stack out of any range if `local` is odd, so that one comparison tests both. Gives how far
   * that shifts it right. Each of V8's compilers makes shorter code of a different way.
   */
  expelOdd(local: number): number {
    if (this.looping) this.w.rotateRight(1, L.TEMP);
    else this.w.oddToTop(local);
    return this.looping ? 1 : 0;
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
    const margin = w.changeableAddition();
    const shift = this.expelOdd(local);
    const limit = w.changeable(room >> shift);
    w.op(W.gtU);
    const check = { view, register, room, below: 0, above: 0, margin, limit, shift };
    this.hold(register, { check, end: displacement + bytes });
  }

  /** If an earlier check can be made to cover this access, gives its distance from the index in `localFor`. */
  share({ view, register, displacement, bytes, aligned }: Reach): number | undefined {
    const anchor = this.anchorOf(register);
    if (anchor?.check.view !== view) return undefined;
    const { check } = anchor;
    const distance = anchor.end - displacement - bytes;
    if (Math.abs(distance) > REACH || (aligned && distance & 1) || view.size < 4 * REACH) return undefined;
    check.below = Math.max(check.below, -(distance & ~1));
    check.above = Math.max(check.above, distance + bytes - (view.size - check.room));
    if (check.below > 0) this.w.changeAddition(check.margin, -check.below);
    this.w.change(check.limit, (check.room - check.below - check.above) >> check.shift);
    return distance;
  }

  stepped(register: number, by: number): void {
    const anchor = this.anchorOf(register);
    if (anchor) this.hold(register, { check: anchor.check, end: anchor.end - by });
  }

  overwritten(register: number): void {
    if (this.anchorOf(register)) this.hold(register, null);
  }

  private anchorOf(register: number): Anchor | null {
    const anchor = this.held[slotOf(register)];
    return anchor !== null && anchor.check.register === register ? anchor : null;
  }

  private hold(register: number, anchor: Anchor | null): void {
    const held = this.held.slice();
    held[slotOf(register)] = anchor;
    this.held = held;
  }
}
