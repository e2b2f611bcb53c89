/** What the translator asks of an instruction again and again, as bits that are worked out once. */
import { CCR } from '../core.ts';
import { Condition, inMemory, type Instruction, Kind, type Op } from '../decoder/instruction.ts';
import { type Plan, Use } from '../plan.ts';

export const enum Trait {
  /** The flags that it depends on. Those that it is sure to change lie above the other bits. NZVC count as one. */
  READS = 0x1f,
  TRANSLATED = 0x20,
  /** It can leave for the interpreter with no memory operand. */
  LEAVES = 0x40,
  ACCESSES = 0x80,
  JUMP = 0x100,
  CALL = 0x200,
  CONDITIONAL = 0x400,
  MOVEM = 0x800,
  BIT = 0x1000,
  /** A shift by a count in a register. */
  COUNTED = 0x2000,
  WRITES_SHIFT = 14,
}

const OF_OPS = new Map<Op, number>();

function describe(ops: readonly Op[], reads: number, writes: number, traits = 0): void {
  for (const op of ops) OF_OPS.set(op, Trait.TRANSLATED | reads | (writes << Trait.WRITES_SHIFT) | traits);
}

describe(['movea', 'adda', 'suba', 'lea', 'pea', 'link', 'unlk', 'exg', 'nop'], 0, 0);
describe(['movemLoad', 'movemStore'], 0, 0, Trait.MOVEM);
describe(['move', 'clr', 'cmp', 'cmpa', 'tst', 'and', 'or', 'eor', 'not'], 0, CCR.NZVC);
describe(['swap', 'ext', 'extb', 'mulWord', 'mulLong'], 0, CCR.NZVC);
describe(['add', 'sub', 'neg', 'moveToCcr'], 0, CCR.ALL);
describe(['rol', 'ror'], 0, CCR.NZVC, Trait.COUNTED);
describe(['asl', 'asr', 'lsl', 'lsr'], 0, CCR.ALL, Trait.COUNTED);
describe(['roxl', 'roxr'], CCR.X, CCR.ALL, Trait.COUNTED);
describe(['addx', 'subx', 'negx', 'andiCcr', 'oriCcr', 'eoriCcr'], CCR.ALL, CCR.ALL);
describe(['moveToSr', 'andiSr', 'oriSr', 'eoriSr'], CCR.ALL, CCR.ALL, Trait.LEAVES);
describe(['divWord', 'divLong'], 0, CCR.NZVC, Trait.LEAVES);
// These keep three of the four, so whatever matters after them matters before.
describe(['btst', 'bchg', 'bclr', 'bset'], 0, 0, Trait.BIT);
describe(['scc', 'moveFromCcr', 'moveFromSr'], CCR.ALL, 0);
describe(['bcc', 'dbcc'], CCR.NZVC, 0, Trait.JUMP | Trait.CONDITIONAL);
describe(['jmp', 'rts'], 0, 0, Trait.JUMP);
describe(['bsr', 'jsr'], 0, 0, Trait.JUMP | Trait.CALL);
describe(['trapcc', 'chk'], 0, 0, Trait.LEAVES);

export function traitsOf({ op, src, dst, extra }: Instruction, plan: Plan): number {
  let traits = OF_OPS.get(op) ?? 0;
  if (plan.stack !== Use.None || (plan.src !== Use.None && inMemory(src)) || inMemory(dst))
    traits |= Trait.ACCESSES;
  if (traits & Trait.MOVEM && extra === 0) return traits & ~Trait.TRANSLATED;
  // BRA and DBF look at no flag.
  if (op === 'bcc' && extra === Condition.TRUE) return traits & ~(Trait.READS | Trait.CONDITIONAL);
  if (op === 'dbcc' && extra === Condition.FALSE) return traits & ~Trait.READS;
  if (!(traits & Trait.COUNTED) || src.kind !== Kind.Register) return traits & ~Trait.COUNTED;
  // A shift by nothing keeps X.
  return op === 'roxl' || op === 'roxr'
    ? traits & ~Trait.TRANSLATED
    : traits & ~(CCR.X << Trait.WRITES_SHIFT);
}
