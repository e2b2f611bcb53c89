/** What the translator must know of an instruction before it writes any code. */
import type { View } from '../address-map.ts';
import { CCR } from '../core.ts';
import { Condition, inMemory, Kind, type Op, registerList } from '../decoder/instruction.ts';
import { Use } from '../plan.ts';
import type { Prepared } from '../prepared.ts';
import type { Site } from '../site.ts';
import { shiftClocks } from '../timing-tables.ts';
import { type Cost, REFILL } from '../timing.ts';

interface Traits {
  /** The flags that it depends on, and those that it may change. NZVC count as one. */
  readonly reads: number;
  readonly writes: number;
  /** It can leave for the interpreter with no memory operand. */
  readonly leaves: boolean;
}

/** It keeps the budget that an entry needs within a record's countdown. */
const SLOWEST = 4000;

const SHIFTS: ReadonlySet<Op> = new Set(['asl', 'asr', 'lsl', 'lsr', 'rol', 'ror']);
const BIT_TESTS: ReadonlySet<Op> = new Set(['btst', 'bchg', 'bclr', 'bset']);
const TRAITS = new Map<Op, Traits>();

function describe(ops: readonly Op[], { reads = 0, writes = 0, leaves = false }: Partial<Traits>): void {
  for (const op of ops) TRAITS.set(op, { reads, writes, leaves });
}

describe(
  ['movea', 'adda', 'suba', 'lea', 'pea', 'link', 'unlk', 'exg', 'nop', 'movemLoad', 'movemStore'],
  {},
);
describe(['move', 'clr', 'cmp', 'cmpa', 'tst', 'and', 'or', 'eor', 'not'], { writes: CCR.NZVC });
describe(['swap', 'ext', 'extb', 'mulWord', 'mulLong', 'rol', 'ror'], { writes: CCR.NZVC });
describe(['add', 'sub', 'neg', 'asl', 'asr', 'lsl', 'lsr', 'moveToCcr'], { writes: CCR.ALL });
describe(['roxl', 'roxr'], { reads: CCR.X, writes: CCR.ALL });
describe(['addx', 'subx', 'negx', 'andiCcr', 'oriCcr', 'eoriCcr'], { reads: CCR.ALL, writes: CCR.ALL });
describe(['moveToSr', 'andiSr', 'oriSr', 'eoriSr'], { reads: CCR.ALL, writes: CCR.ALL, leaves: true });
describe(['divWord', 'divLong'], { writes: CCR.NZVC, leaves: true });
// These keep three of the four, so whatever matters after them matters before.
describe([...BIT_TESTS], {});
describe(['scc', 'moveFromCcr', 'moveFromSr'], { reads: CCR.ALL });
describe(['bcc', 'dbcc'], { reads: CCR.NZVC });
describe(['jmp', 'bsr', 'jsr', 'rts'], {});
describe(['trapcc', 'chk'], { leaves: true });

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

function isMovem({ op }: Prepared): boolean {
  return op === 'movemLoad' || op === 'movemStore';
}

/** The translator takes the common instructions, as long as their operands have been in memory or safe to poll. */
export function translatable(i: Prepared): boolean {
  if (i.breakpoint || !TRAITS.has(i.op)) return false;
  if ((i.op === 'roxl' || i.op === 'roxr') && i.src.kind === Kind.Register) return false;
  if (isMovem(i) && i.extra === 0) return false;
  return overAccesses(i, unreachable) === 0 && mostClocks(i) <= SLOWEST;
}

/** Whether the instruction can hand the CPU back before it has done anything, which needs every flag right. */
export function mayLeave(i: Prepared): boolean {
  const { src, stack } = i.plan;
  return (
    TRAITS.get(i.op)!.leaves || stack !== Use.None || (src !== Use.None && inMemory(i.src)) || inMemory(i.dst)
  );
}

function countInRegister({ op, src }: Prepared): boolean {
  return src.kind === Kind.Register && SHIFTS.has(op);
}

/** The flags that matter before `i`, given those that matter after it. */
function liveBefore(i: Prepared, after: number): number {
  const { reads, writes } = TRAITS.get(i.op)!;
  // A shift by nothing keeps X.
  return mayLeave(i) ? CCR.ALL : (after & ~writes) | reads | (countInRegister(i) ? after & CCR.X : 0);
}

/** Such a branch looks at the bit itself, and needs no flags. */
function branchesOnBit(before: Prepared, { op, extra }: Prepared): boolean {
  return op === 'bcc' && (extra === Condition.EQ || extra === Condition.NE) && BIT_TESTS.has(before.op);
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
  const rows = Math.max(mostOf(i.usual, refills), mostOf(i.taken, refills), mostOf(i.expired, refills));
  return rows + overAccesses(i, mostWaits) + (countInRegister(i) ? shiftClocks(63) : 0);
}

/** Grows whenever the interpreter learns something that would change the instruction's translation. */
export function experience({ src, dst, stack, targets }: Prepared): number {
  return src.views.length + dst.views.length + stack.views.length + (targets?.length ?? 0);
}
