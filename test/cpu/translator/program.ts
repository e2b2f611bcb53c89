/** Random programs that loop, call, fault and rewrite themselves, yet mostly stay on their feet. */
import { decode } from '../../../src/cpu/decoder/decode.ts';
import { inMemory, Kind, type Op, Reg } from '../../../src/cpu/decoder/instruction.ts';
import { Vector } from '../../../src/cpu/exception.ts';
import { BANK, HOLE, MAIN, MIRROR, NARROW, REGISTER_BYTES, REGISTERS, ROM, SLOW } from './machine.ts';
import type { Random } from '../../support/random.ts';

const HANDLERS = 0x400;
const CODE = 0x1000;
export const USP = MAIN + 0xe000;
export const SSP = MAIN + 0xf000;
const COUNTER = 0x7000;

/** These would mostly end the run. The pieces below make their own flow. */
// prettier-ignore
const LEFT_OUT: readonly Op[] = [
  'bcc', 'bsr', 'dbcc', 'jmp', 'jsr', 'rts', 'rtr', 'rte', 'illegal', 'stop', 'lpstop', 'bgnd', 'reset', 'movecTo',
  'link', 'unlk', 'moveToSr', 'eoriSr', 'oriSr', 'andiSr', 'moveToUsp',
];

/** Words for a piece of the program, given its own address and that of each piece. */
type Piece = (at: number, labels: readonly number[]) => number[];

const long = (value: number) => [value >>> 16, value & 0xffff];

/** An address in one of the memories: usually well inside, sometimes on an edge, odd, or nowhere. */
export function pointer(random: Random): number {
  if (random.chance(6)) return REGISTERS + REGISTER_BYTES / 2 - 0x300 + 2 * random.below(0x200);
  if (random.chance(4)) return random.pick([SLOW, NARROW, ROM, HOLE]) + random.below(24) - 12;
  return (
    random.pick([MAIN, MAIN, SLOW, SLOW, NARROW, ROM, MIRROR + SLOW]) + BANK / 2 + 2 * random.below(0x40)
  );
}

function extensionWord(random: Random): number {
  if (random.chance(30)) return random.long() & 0xfefe;
  return random.chance(70) ? 2 * random.below(0x20) : random.value() & 0xffff;
}

/** Any instruction, with whatever keeps its addresses sensible most of the time. */
function instruction(random: Random): number[] {
  // Rare first words, such as those of the long multiplies, get their turn through this mask.
  const family = random.pick([
    0x4c00, 0x4c40, 0x48c0, 0x4cc0, 0x4880, 0x4c80, 0x4840, 0x44c0, 0x42c0, 0x003c, 0x0800,
  ]);
  const opcode = random.chance(15) ? family | random.below(0x40) : random.below(0xf000);
  const words = [opcode, ...Array.from({ length: 6 }, () => extensionWord(random))];
  const { op, length, src, dst } = decode((address) => words[address / 2], 0);
  const breaksStack = dst.base === Reg.SP || src.base === Reg.SP || op === 'pea' || op === 'movemLoad';
  if (LEFT_OUT.includes(op) || (breaksStack && random.chance(op === 'movemLoad' ? 20 : 80)))
    return instruction(random);
  if (op === 'movemLoad') words[1] &= 0x7fff;
  const preparation = [src, dst].filter(inMemory).flatMap((operand) => {
    const setUp = [];
    // ANDI.L #$1E,Dn and LEA (xxx).L,An
    if (operand.index < Reg.A0) setUp.push(0x0280 | operand.index, ...long(0x1e));
    if (operand.base < Reg.SP && random.chance(60))
      setUp.push(0x41f9 | ((operand.base & 7) << 9), ...long(pointer(random)));
    return setUp;
  });
  const wild = [src, dst].some(
    ({ kind, index }) => kind === Kind.AbsoluteLong || (index >= Reg.A0 && index < Reg.NONE),
  );
  return wild && random.chance(80) ? instruction(random) : [...preparation, ...words.slice(0, length / 2)];
}

/** A register that is given a constant and then used, as a source, a destination or a shift count. */
function withConstant(random: Random): number[] {
  const [known, other] = [random.below(8), random.below(8)];
  const size = random.below(3) << 6;
  const use = () => {
    const [first, second] = random.pick([
      [known, other],
      [other, known],
      [known, known],
    ]);
    // OR, SUB, CMP, AND, ADD, EOR, SUBX and ADDX; the shifts; the bit operations; MOVE, MULU and DIVU
    const opcode = random.pick([
      random.pick([0x8000, 0x9000, 0xb000, 0xc000, 0xd000, 0xb100, 0x9100, 0xd100]) | size,
      0xe020 | size | (random.below(2) << 8) | (random.below(4) << 3),
      0x0100 | (random.below(4) << 6),
      random.pick([0x1000, 0x2000, 0x3000, 0xc0c0, 0x80c0]),
    ]);
    return opcode | (first << 9) | second;
  };
  return [
    0x7000 | (known << 9) | ((random.chance(60) ? random.below(34) : random.long()) & 0xff),
    use(),
    use(),
  ];
}

/** BTST or its kin, and then BEQ or BNE over an instruction. The flags may or may not matter afterwards. */
function branchOnBit(random: Random): number[] {
  const any = () => random.pick([0x7000, 0xd180, 0x4080, 0x4e71]);
  return [
    0x0800 | (random.below(4) << 6) | random.below(8),
    random.below(32),
    random.pick([0x6602, 0x6702]),
    any(),
    any(),
  ];
}

/** `here` is this piece's number. Pieces from `mainCount` on are subroutines. */
function piece(random: Random, here: number, mainCount: number, subroutines: readonly number[]): Piece {
  const fixed =
    (words: number[]): Piece =>
    () =>
      words;
  const near = () => Math.max(0, Math.min(mainCount - 1, here + random.below(12) - 4));
  const target = near();
  const callee = random.pick(subroutines);
  const condition = random.below(16) << 8;
  const register = random.below(8);
  const roll = random.below(100);
  if (roll < 3 && here < callee) return (at, labels) => [0x6100, labels[callee] - at - 2]; // BSR.W
  // Fields through one pointer, which may be near the end of its memory.
  if (roll < 8) {
    const field = () => [
      random.pick([0x1029, 0x3029, 0x2029, 0x1340, 0x3340, 0x2340]),
      2 * random.below(12) - 12,
    ];
    const edge = random.pick([SLOW, NARROW, ROM]) + 2 * random.below(20) - 20;
    const step = random.pick([0x5289, 0x5589, 0x1019, 0x2300, 0x4e71]);
    // LEA (xxx).L,A1; ADDA.W counter,A1 masked to a few bytes; then MOVE to and from (d16,A1), with A1 stepped
    const point = [0x43f9, ...long(edge), 0x3038, COUNTER, 0x0240, 14, 0xd2c0];
    // A Bcc may skip the step, so that two ways meet with the pointer in different places.
    const skip = random.chance(50) ? [0x6002 | (condition === 0x100 ? 0x600 : condition)] : [];
    return fixed([...point, ...field(), ...field(), ...skip, step, ...field(), ...field()]);
  }
  if (roll < 13) return fixed(withConstant(random));
  if (roll < 16) return fixed(branchOnBit(random));
  if (roll < 70 || here >= mainCount) return fixed(instruction(random));
  if (roll < 84)
    return (at, labels) => [0x6000 | (condition === 0x100 ? 0x600 : condition), labels[target] - at - 2];
  if (roll < 87) return (at, labels) => [0x50c8 | condition | register, labels[target] - at - 2]; // DBcc
  // MOVEQ #n,Dn, then MOVE.W (A0)+,(A1)+ or ADD.L D0,D1 under DBcc in loop mode
  if (roll < 89)
    return fixed([
      0x7005 | (register << 9),
      random.pick([0x32d8, 0xd280]),
      0x50c8 | condition | register,
      -4,
    ]);
  if (roll < 92) return (_, labels) => [0x4df9, ...long(labels[callee]), 0x4e96]; // LEA callee,A6; JSR (A6)
  if (roll < 94) {
    // ANDI.W #$1C,Dn; JMP (2,PC,Dn.W); eight of BRA.W
    const cases = Array.from({ length: 8 }, near);
    return (at, labels) => [
      ...[0x0240 | register, 0x1c, 0x4efb, (register << 12) | 2],
      ...cases.flatMap((to, n) => [0x6000, labels[to] - at - 10 - 4 * n]),
    ];
  }
  if (roll < 96) return fixed([0x4e56, -8, 0x486e, -4, 0x2f00, 0x4e5e]); // LINK; PEA; MOVE.L D0,-(SP); UNLK
  // ADDQ.B #1 to the constant of the MOVEQ that follows
  if (roll < 97 && random.chance(30)) return (at) => [0x5238, at + 5, 0x7000 | (register << 9)];
  if (roll < 98) return fixed([0x4e40]); // TRAP #0
  const rare = random.chance(15) ? [0xa000, 0x6000, 0x0000] : [0x2000, 0x2300, 0x2700];
  return fixed([0x46fc, random.pick(rare)]); // MOVE #n,SR
}

export interface Program {
  readonly image: Uint8Array;
  /** The address of each piece of the main loop. */
  readonly labels: number[];
}

export function randomProgram(random: Random): Program {
  const mainCount = 4 + random.below(50);
  const subroutines = [0, 4, 8].map((offset) => mainCount + 1 + offset);
  const pieces = Array.from({ length: mainCount + 13 }, (_, here): Piece => {
    if (here === mainCount) return (at) => [0x4ff8, 0x7f00, 0x6000, CODE - at - 6]; // LEA $7F00,SP; BRA.W start
    if (here > mainCount && (here - mainCount) % 4 === 0) return () => [0x4e75]; // RTS
    return piece(random, here, mainCount, subroutines);
  });
  const labels = [CODE];
  for (const words of pieces)
    labels.push(
      labels.at(-1)! +
        2 *
          words(
            0,
            pieces.map(() => 0),
          ).length,
    );

  const image = Buffer.alloc(HOLE);
  for (let at = COUNTER; at < HOLE; at += 4) image.writeUInt32BE(random.value(), at);
  const put = (at: number, words: number[]) =>
    words.forEach((word, n) => image.writeUInt16BE(word & 0xffff, at + 2 * n));
  pieces.forEach((words, n) => put(labels[n], words(labels[n], labels)));

  // Exceptions that can return add their stacked SR to a counter and do so. The rest start again somewhere else.
  put(HANDLERS, [0x3f00, 0x302f, 2, 0xd178, COUNTER, 0x301f, 0x4e73]);
  const restarts = Array.from({ length: 4 }, () => labels[random.below(mainCount)]);
  const RESTART = HANDLERS + 0x20;
  // MOVE.L (2,SP),D0; ADD.W (SP),D0; ADD.L D0,counter; LEA $7F00,SP; AND.W #12,D0; JMP (2,PC,D0.W)
  put(RESTART, [
    0x202f,
    2,
    0xd057,
    0xd1b8,
    COUNTER,
    0x4ff8,
    0x7f00,
    0x3038,
    COUNTER + 2,
    0x0240,
    12,
    0x4efb,
    2,
  ]);
  restarts.forEach((to, n) => put(RESTART + 26 + 4 * n, [0x4ef8, to]));
  const cannotReturn: number[] = [Vector.busError, Vector.addressError, Vector.illegalInstruction];
  cannotReturn.push(Vector.privilegeViolation, Vector.lineA, Vector.lineF, Vector.formatError);
  for (let vector = 2; vector < 256; vector++)
    put(4 * vector, long(cannotReturn.includes(vector) ? RESTART : HANDLERS));
  put(0, [...long(SSP), ...long(CODE)]);
  return { image, labels: labels.slice(0, mainCount) };
}
