import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { disassemble } from '../../src/cpu/disassemble.ts';
import { hexDigits } from '../../src/hex.ts';
import { scratchFolder } from '../support/server.ts';
import { assemble, binutils, missing } from '../support/toolchain.ts';

/** Room for the longest instruction. */
const SLOT = 16;
const NOP = 0x4e71;

/** One instruction in each slot. NOPs bring objdump back into step after words that it cannot decode. */
function slots(instructions: number[][]): Buffer {
  const bytes = Buffer.alloc(instructions.length * SLOT, Buffer.of(NOP >> 8, NOP & 0xff));
  instructions.forEach((words, slot) =>
    words.forEach((word, at) => bytes.writeUInt16BE(word, slot * SLOT + 2 * at)),
  );
  return bytes;
}

function ours(bytes: Buffer, slot: number) {
  return disassemble((address) => bytes.readUInt16BE(address), slot * SLOT);
}

function objdump(bytes: Uint8Array) {
  const file = join(scratchFolder(), 'slots');
  writeFileSync(file, bytes);
  const listing = binutils(
    'objdump',
    '-Dz',
    '-b',
    'binary',
    '-m',
    'm68k:cpu32',
    `--insn-width=${SLOT}`,
    file,
  );
  return Array.from(listing.matchAll(/^ *[\da-f]*0:\t([\da-f ]+)\t(\S+)/gm), ([, words, mnemonic]) => ({
    mnemonic,
    length: 2 * words.trim().split(' ').length,
  }));
}

/** Where binutils 2.40 and the CPU32's manual part. */
const KNOWN_DIFFERENCES: [
  why: string,
  applies: (opcode: number, ourName: string, theirName: string) => boolean,
][] = [
  ['binutils lacks CHK.L', (_, our, their) => our === 'chkl' && their === '.short'],
  ['binutils takes SUBQ.B to An', (opcode, our) => (opcode & 0xf1f8) === 0x5108 && our === '.short'],
  ["$4AFD is a marker in System V's switch tables", (opcode, our) => opcode === 0x4afd && our === '.short'],
  ['binutils assumes an FPU', (opcode, our) => (opcode & 0xfe00) === 0xf200 && our === '.short'],
];

describe.skipIf(missing('gcc'))('beside binutils', () => {
  function differences(instructions: number[][]): string[] {
    const bytes = slots(instructions);
    const theirs = objdump(bytes);
    expect(theirs).toHaveLength(instructions.length);
    return instructions.flatMap((words, slot) => {
      const { text, length } = ours(bytes, slot);
      const name = text.split(' ')[0].replace('.', '').replace('dcw', '.short');
      const { mnemonic, length: theirLength } = theirs[slot];
      if (name === mnemonic && length === theirLength) return [];
      if (KNOWN_DIFFERENCES.some(([, applies]) => applies(words[0], name, mnemonic))) return [];
      return [
        `${words.map((word) => hexDigits(word, 4)).join(' ')}: ${text} (${length}), ${mnemonic} (${theirLength})`,
      ];
    });
  }

  test('all 65,536 first words agree in validity, mnemonic and length', () => {
    // $1000 is good as an index word, and as the second word of most instructions that have one.
    const all = Array.from({ length: 0x10000 }, (_, opcode) => [opcode, 0x1000, 0x1000, 0x1000, 0x1000]);
    expect(differences(all)).toEqual([]);
  });

  test('so do the mnemonics that a second word decides', () => {
    const withEveryMode = (first: number, seconds: number[]) =>
      seconds.flatMap((second) =>
        Array.from({ length: 64 }, (_, ea) => [first + ea, second, 0x1000, 0x1000]),
      );
    const tables = [0, 0x400, 0x800, 0xc00].flatMap((kind) =>
      [0, 0x40, 0x80, 0x100, 0x140, 0x180].map((rest) => 0x1000 + kind + rest),
    );
    expect(
      differences([
        ...withEveryMode(0xf800, [...tables, 0x01c0]),
        ...[0x00c0, 0x02c0, 0x04c0].flatMap((first) => withEveryMode(first, [0x9000, 0x9800])),
        ...[0x4c00, 0x4c40].flatMap((first) => withEveryMode(first, [0x2003, 0x2403, 0x2803, 0x2c03])),
        ...[0x0e00, 0x0e40, 0x0e80].flatMap((first) => withEveryMode(first, [0x9800])),
      ]),
    ).toEqual([]);
  });

  // prettier-ignore
  const SOURCE = [
    'move.b d1,(a2)+', 'move.w -(sp),(-2,a6)', 'move.l #$12345678,($ffff8000).w', 'movea.w ($123456).l,a3',
    'move.w (4,a0,d1.l*4),d0', 'move.w (-$80,a0,a1.w),d0', 'move.l ($1234,a0,d1.w*2),($12345678,sp,a5.l*8)',
    'move.w ($12345678,a0),d0', 'move.w ($1234,d1.l*2),d0', 'moveq #-1,d7', 'lea ($10,a1),a2', 'pea (a5)',
    'move.w sr,d0', 'move.w (a0),sr', 'move.w ccr,-(sp)', 'move.w d2,ccr', 'move.l usp,a1', 'move.l a1,usp',
    'andi.w #$f8ff,sr', 'ori.b #$10,ccr', 'eori.b #1,ccr', 'movec vbr,a0', 'movec d1,dfc', 'movec sfc,d2',
    'moves.b (a0)+,d3', 'moves.l a2,(8,a1)', 'movep.w d1,(2,a0)', 'movep.l (-4,a1),d2',
    'movem.l d0-d3/d7/a0-a1/a6,-(sp)', 'movem.w (sp)+,d1/a2-a4', 'movem.l d2-d7,($20,a0)',
    'addq.l #8,a0', 'subq.b #1,(a1)', 'addi.w #$100,d0', 'suba.w d1,a2', 'add.l d3,(a4)', 'sub.b (a4),d3',
    'addx.w -(a1),-(a2)', 'sbcd d1,d2', 'nbcd (a0)', 'cmpm.b (a1)+,(a2)+', 'cmpi.l #$10000,(a0)', 'tst.w a0',
    'cmp2.w (a0),d1', 'chk2.l (a0),a1', 'chk.w (a0),d1', 'exg d1,a2', 'swap d3', 'ext.w d1', 'extb.l d1',
    'mulu.w d1,d2', 'muls.l (a0),d2', 'mulu.l d1,d3:d2', 'divs.w #7,d2', 'divu.l d1,d2', 'divs.l d1,d3:d2',
    'divul.l d1,d3:d2', 'tblu.b (a0),d1', 'tblsn.l (8,a2),d7', 'tblun.w d2:d3,d1',
    'asl.b #8,d0', 'roxr.l d1,d2', 'lsr.w (a0)', 'btst #7,(a0)', 'bclr d1,d2', 'tas (a0)', 'shi d0',
    'link.w a6,#-8', 'link.l a6,#-$10000', 'unlk a6', 'jsr (a0)', 'rts', 'rtd #8', 'rte', 'nop', 'illegal',
    'trap #$f', 'trapv', 'trapne', 'trapcs.w #1', 'trapt.l #2', 'bkpt #3', 'bgnd', 'stop #$2000', 'lpstop #$2300',
  ];

  test('disassembly gives back what was assembled', () => {
    // GNU as writes hexadecimal with 0x, and has no colon in TBL.
    const gnu = (line: string) => line.replaceAll('$', '0x').replace(/^(tbl.*):/, '$1,');
    const bytes = Buffer.from(
      assemble(SOURCE.map((line, slot) => `.org ${slot * SLOT}\n${gnu(line)}`).join('\n')),
    );
    expect(SOURCE.map((_, slot) => ours(bytes, slot).text)).toEqual(SOURCE);
  });
});

test.each([
  [[0x60fe], 'bra.s $ffff1000'],
  [[0x6700, 0x0010], 'beq.w $ffff1012'],
  [[0x61ff, 0x0001, 0x0000], 'bsr.l $1002'],
  [[0x51c9, 0xfffc], 'dbf d1,$ffff0ffe'],
  [[0x41fa, 0x0100], 'lea ($ffff1102,pc),a0'],
  [[0x0c7b, 0x0005, 0x1cfe], 'cmpi.w #5,($ffff1002,pc,d1.l*4)'],
  [[0x4310], 'chk.l (a0),d1'],
  [[0xa123], 'dc.w $a123'],
])('%j at a high address is %s', (words, text) => {
  const at = 0xffff1000;
  expect(disassemble((address) => words[(address - at) / 2], at)).toEqual({ text, length: 2 * words.length });
});
