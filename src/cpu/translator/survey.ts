/** What the translator must know of an instruction before it writes any code. */
import type { View } from '../address-map.ts';
import { CCR } from '../core.ts';
import { inMemory, Kind, type Op, registerList } from '../decoder/instruction.ts';
import { Use } from '../plan.ts';
import type { Prepared } from '../prepared.ts';
import type { Site } from '../site.ts';
import { shiftClocks } from '../timing-tables.ts';

interface Traits {
  /** The flags that it depends on, and those that it may change. NZVC count as one. */
  readonly reads: number;
  readonly writes: number;
  /** It can leave for the interpreter with no memory operand, or it ends its block. */
  readonly leaves: boolean;
}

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
describe(['divWord', 'divLong'], { writes: CCR.NZVC, leaves: true });
describe(['btst', 'bchg', 'bclr', 'bset'], { reads: CCR.NZVC, writes: CCR.NZVC });
describe(['scc', 'moveFromCcr', 'moveFromSr'], { reads: CCR.ALL });
describe(['bcc', 'dbcc', 'jmp', 'bsr', 'jsr', 'rts', 'trapcc', 'chk'], { leaves: true });

/** The memories that this use of an operand has reached. */
export function viewsFor(site: Site, use: Use): readonly View[] {
  return use & Use.Write ? site.views.filter((view) => view.window.writable) : site.views;
}

function accesses(i: Prepared): [Site, Use][] {
  const { src, dst, stack } = i.plan;
  const all: [Site, Use][] = stack ? [[i.stack, stack]] : [];
  if (src && inMemory(i.src)) all.push([i.src, src]);
  if (inMemory(i.dst)) all.push([i.dst, dst]);
  return all;
}

function isMovem({ op }: Prepared): boolean {
  return op === 'movemLoad' || op === 'movemStore';
}

/** The translator takes the common instructions, as long as their operands have been in memory or safe to poll. */
export function translatable(i: Prepared): boolean {
  if (i.breakpoint || !TRAITS.has(i.op)) return false;
  if ((i.op === 'roxl' || i.op === 'roxr') && i.src.kind === Kind.Register) return false;
  if (isMovem(i) && i.extra === 0) return false;
  const pollable = i.size < 4 && !isMovem(i);
  return accesses(i).every(
    ([site, use]) =>
      viewsFor(site, use).length > 0 || (site.polled && use === Use.Read && site !== i.stack && pollable),
  );
}

/** Whether the instruction can hand the CPU back before it has done anything, which needs every flag right. */
export function mayLeave(i: Prepared): boolean {
  const { src, stack } = i.plan;
  return (
    TRAITS.get(i.op)!.leaves || stack !== Use.None || (src !== Use.None && inMemory(i.src)) || inMemory(i.dst)
  );
}

function countInRegister({ op, src }: Prepared): boolean {
  return src.kind === Kind.Register && /^(as|ls|ro)[lr]$/.test(op);
}

/** The flags that matter before `i`, given those that matter after it. */
export function liveBefore(i: Prepared, after: number): number {
  const { reads, writes } = TRAITS.get(i.op)!;
  // A shift by nothing keeps X.
  return mayLeave(i) ? CCR.ALL : (after & ~writes) | reads | (countInRegister(i) ? after & CCR.X : 0);
}

/** An upper bound. */
export function mostClocks(i: Prepared): number {
  const costs = [i.usual, i.taken, i.expired];
  let most = Math.max(...costs.map(({ clocks, refill }) => clocks + Math.max(refill, 1)));
  if (countInRegister(i)) most += shiftClocks(63);
  for (const [site, use] of accesses(i)) {
    const transfers = isMovem(i) ? registerList(i.extra).length + 1 : use === Use.Modify ? 2 : 1;
    const size = site === i.stack ? 4 : i.size;
    most += transfers * Math.max(0, ...site.views.map((view) => view.waitsFor(size)));
  }
  return most;
}

/** Grows whenever the interpreter learns something that would change the instruction's translation. */
export function experience({ src, dst, stack, targets }: Prepared): number {
  return src.views.length + dst.views.length + stack.views.length + (targets?.length ?? 0);
}
