/** What the translator must know of an instruction before it writes any code. */
import type { View } from '../address-map.ts';
import { CCR } from '../core.ts';
import { Condition, hasFixedTarget, inMemory, registerList } from '../decoder/instruction.ts';
import { Use } from '../plan.ts';
import type { Prepared } from '../prepared.ts';
import type { Site } from '../site.ts';
import { shiftClocks } from '../timing-tables.ts';
import { type Cost, REFILL } from '../timing.ts';
import { Trait } from './traits.ts';

/** It keeps the budget that an entry needs within a record's countdown. */
const SLOWEST = 4000;

export function isCall({ traits }: Prepared): boolean {
  return (traits & Trait.CALL) !== 0;
}

export function transfersControl({ traits }: Prepared): boolean {
  return (traits & Trait.JUMP) !== 0;
}

export function isConditional({ traits }: Prepared): boolean {
  return (traits & Trait.CONDITIONAL) !== 0;
}

export function isComputedJump(i: Prepared): boolean {
  return (i.op === 'jmp' || i.op === 'jsr' || i.op === 'rts') && !hasFixedTarget(i);
}

function isWritable(view: View): boolean {
  return view.window.writable;
}

/** The memories that this use of an operand has reached. */
export function viewsFor(site: Site, use: Use): readonly View[] {
  return use & Use.Write && !site.views.every(isWritable) ? site.views.filter(isWritable) : site.views;
}

/** Sums over the operands that are in memory. */
function overAccesses(i: Prepared, measure: (i: Prepared, site: Site, use: Use) => number): number {
  const { src, dst, stack } = i.plan;
  return (
    (stack ? measure(i, i.stack, stack) : 0) +
    (src && inMemory(i.src) ? measure(i, i.src, src) : 0) +
    (inMemory(i.dst) ? measure(i, i.dst, dst) : 0)
  );
}

function unreachable(i: Prepared, site: Site, use: Use): number {
  const pollable = site.polled && use === Use.Read && site !== i.stack && i.size < 4 && !isMovem(i);
  return viewsFor(site, use).length > 0 || pollable ? 0 : 1;
}

function mostWaits(i: Prepared, site: Site, use: Use): number {
  const transfers = isMovem(i) ? registerList(i.extra).length + 1 : use === Use.Modify ? 2 : 1;
  let most = 0;
  for (const view of site.views) most = Math.max(most, view.waitsFor(site === i.stack ? 4 : i.size));
  return transfers * most;
}

function mostOf({ clocks, head, refill }: Cost, mayRefill: boolean): number {
  return clocks + Math.max(mayRefill ? refill : 0, -head);
}

function isMovem({ traits }: Prepared): boolean {
  return (traits & Trait.MOVEM) !== 0;
}

/** The translator takes the common instructions, as long as their operands have been in memory or safe to poll. */
export function translatable(i: Prepared): boolean {
  if (i.breakpoint || !(i.traits & Trait.TRANSLATED)) return false;
  return !(i.traits & Trait.ACCESSES) || (overAccesses(i, unreachable) === 0 && mostClocks(i) <= SLOWEST);
}

/** Whether the instruction can hand the CPU back before it has done anything, which needs every flag right. */
export function mayLeave({ traits }: Prepared): boolean {
  return (traits & (Trait.LEAVES | Trait.ACCESSES)) !== 0;
}

/** The flags that matter before `i`, given those that matter after it. */
function liveBefore(i: Prepared, after: number): number {
  const { traits } = i;
  return mayLeave(i) ? CCR.ALL : (after & ~(traits >> Trait.WRITES_SHIFT)) | (traits & Trait.READS);
}

/** Such a branch looks at the bit itself, and needs no flags. */
function branchesOnBit(before: Prepared, { op, extra }: Prepared): boolean {
  return (
    (before.traits & Trait.BIT) !== 0 && op === 'bcc' && (extra === Condition.EQ || extra === Condition.NE)
  );
}

/** The flags that matter before each of these, and then `after`. */
export function liveFlags(instructions: readonly Prepared[], after: number): number[] {
  const live = new Array<number>(instructions.length + 1).fill(after);
  for (let n = instructions.length - 1; n >= 0; n--) {
    const i = instructions[n];
    live[n] = n > 0 && branchesOnBit(instructions[n - 1], i) ? live[n + 1] : liveBefore(i, live[n + 1]);
  }
  return live;
}

/** An upper bound. `before` is the instruction that always runs just before it, if there is one. */
export function mostClocks(i: Prepared, before?: Prepared): number {
  const refills = before === undefined || before.usual.tail === REFILL;
  const { traits } = i;
  let most = mostOf(i.usual, refills);
  if (i.taken !== i.usual) most = Math.max(most, mostOf(i.taken, refills), mostOf(i.expired, refills));
  if (traits & Trait.ACCESSES) most += overAccesses(i, mostWaits);
  return traits & Trait.COUNTED ? most + shiftClocks(63) : most;
}

/** Grows whenever the interpreter learns something that would change the instruction's translation. */
export function experience({ src, dst, stack, notes: { targets, strays } }: Prepared): number {
  return src.views.length + dst.views.length + stack.views.length + (targets?.length ?? 0) + (strays ? 1 : 0);
}
