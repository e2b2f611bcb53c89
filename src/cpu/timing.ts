/** Turns table rows into what one instruction costs where it lies: overlap, slow fetches and loop mode. */
import { FAST_CYCLE } from './bus.ts';
import { type Instruction, Kind, type Op } from './decoder/instruction.ts';
import { outcomes, type Row } from './timing-tables.ts';

/** The tail after a change of flow. Only the destination knows how slow the refill is, so it pays for it. */
export const REFILL = -2;

/** One outcome of one instruction. Its operands' wait states come on top. */
export interface Cost {
  /** -1 if it must wait a clock for its extension word. */
  readonly head: number;
  readonly clocks: number;
  readonly tail: number;
  /** What it adds when the tail before it is REFILL. */
  readonly refill: number;
  /** 1 if the CPU is in loop mode afterwards. */
  readonly loop: number;
  /** The rest of a trapping row, which exception processing takes. */
  readonly exceptionClocks: number;
}

export interface Costs {
  readonly usual: Cost;
  readonly taken: Cost;
  readonly expired: Cost;
}

/** The clocks that `cost` takes after an instruction that left `tail`. */
export function clocksAfter(tail: number, cost: Cost): number {
  return (tail < 0 ? cost.clocks + cost.refill : cost.clocks - Math.min(tail, cost.head)) | 0;
}

/** What is known of an instruction that a fault or a host call cuts short. */
export const CUT_SHORT: Cost = { head: 0, clocks: 2, tail: 0, refill: 0, loop: 0, exceptionClocks: 0 };

// prettier-ignore
const NEEDS_SECOND_WORD: ReadonlySet<Op> = new Set([
  'lpstop', 'tbl', 'movemLoad', 'movemStore', 'movecFrom', 'movecTo', 'movesLoad', 'movesStore',
  'movepLoad', 'movepStore', 'mulLong', 'divLong', 'chk2', 'cmp2', 'dbcc',
]);

/** Whether it cannot begin until its first extension word has been in the pipeline for a clock. */
function startsLate({ op, src, dst, size }: Instruction): boolean {
  if (op === 'bcc') return size === 2;
  if (NEEDS_SECOND_WORD.has(op)) return true;
  if (src.kind === Kind.Immediate) return size !== 4 || op.startsWith('b');
  const { kind } = src.kind <= Kind.Quick ? dst : src;
  return kind === Kind.Displacement || kind === Kind.AbsoluteWord;
}

function chain(
  rows: readonly Row[],
  fetchWaits: number,
  late: boolean,
  fetching: boolean,
  loop: boolean,
): Cost {
  let clocks = 0;
  let tail = 0;
  let fetches = 0;
  let exceptionClocks = 0;
  for (const row of rows) {
    clocks += row.cycles - Math.min(tail, row.head);
    fetches += row.fetches - (row.tail === REFILL ? 2 : 0);
    tail = row.tail;
    if (row.traps) exceptionClocks = row.cycles - row.head - CUT_SHORT.clocks;
  }
  if (fetching && fetches > 0) {
    clocks += fetches * fetchWaits;
    if (tail !== REFILL) tail += fetchWaits;
  }
  clocks -= exceptionClocks;
  // A head never swallows a whole instruction, so that the clock always moves.
  const head = late && fetching && fetchWaits > 0 ? -1 : Math.min(rows[0].head, clocks - 1);
  // The negative tail absorbs two wait states of the second fetch.
  const overrun = Math.max(0, fetchWaits + REFILL);
  const refill = fetchWaits + overrun - Math.min(overrun, head);
  return { head, clocks, tail, refill, loop: loop ? 1 : 0, exceptionClocks };
}

/** Costs that follow from the first word alone, by that word and where it runs. Instructions share them. */
const KNOWN = new Map<number, Costs>();
const MOST_KNOWN = 0x10000;

/**
 * `fetchClocks` is what one word of the instruction takes to fetch. `inLoop` says that a DBcc has branched back
 * over one word and nothing has disturbed it since: loop mode, if that word is a whole instruction.
 */
export function costsOf(instruction: Instruction, fetchClocks: number, inLoop: boolean): Costs {
  const { op, opcode, src, dst } = instruction;
  const unusual = NEEDS_SECOND_WORD.has(op) || op === 'illegal' || op === 'privileged';
  if (unusual || inLoop || src.fullWords >= 0 || dst.fullWords >= 0)
    return workOut(instruction, fetchClocks, inLoop);
  const key = (fetchClocks << 16) | opcode;
  let costs = KNOWN.get(key);
  if (KNOWN.size > MOST_KNOWN) KNOWN.clear();
  if (!costs) KNOWN.set(key, (costs = workOut(instruction, fetchClocks, false)));
  return costs;
}

function workOut(instruction: Instruction, fetchClocks: number, inLoop: boolean): Costs {
  const { op, length, src, address } = instruction;
  const closesLoop = op === 'dbcc' && src.value === ((address - 2) | 0);
  const rows = outcomes(instruction, inLoop && closesLoop);
  const body = inLoop && length === 2 && op !== 'bcc' && rows.usual[rows.usual.length - 1].tail !== REFILL;
  const waits = Math.max(0, fetchClocks - FAST_CYCLE);
  const late = startsLate(instruction) && !(inLoop && closesLoop);
  const usual = chain(rows.usual, waits, late, !body, body);
  return {
    usual,
    taken: rows.taken ? chain(rows.taken, waits, late, true, closesLoop) : usual,
    expired: rows.expired ? chain(rows.expired, waits, late, true, false) : usual,
  };
}
