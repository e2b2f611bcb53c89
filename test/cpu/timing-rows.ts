/** Instructions beside the rows of the manual's timing tables that make them up, typed in apart from the CPU's own. */

/** Head, tail and clocks; then the most clocks, where the manual gives a range. */
export type Part = readonly [head: number, tail: number, clocks: number, most?: number];

/** A long operand takes one more bus cycle. */
const long = ([head, tail, clocks]: Part): Part => [head, tail + 2, clocks + 2];

/** Each addressing mode, with its rows for fetching and for calculating an effective address. */
const MODES: [mode: string, fetch: Part, calculate: Part][] = [
  ['(a0)', [1, 1, 3], [1, 0, 2]],
  ['(a0)+', [1, 1, 3], [1, 0, 2]],
  ['-(a0)', [2, 2, 4], [2, 0, 2]],
  ['(8,a0)', [1, 3, 5], [1, 1, 3]],
  ['(0x3000).w', [1, 3, 5], [1, 1, 3]],
  ['(0x10000).l', [1, 5, 7], [1, 3, 5]],
  ['(8,a0,d7.w*4)', [4, 2, 8], [4, 0, 6]],
  ['(0x1000,a0,d7.l)', [2, 2, 8], [2, 0, 6]],
  ['(0x10000,a0,d7.l)', [1, 3, 9], [1, 1, 7]],
  ['(0x10000,a0)', [1, 5, 9], [1, 3, 7]],
  ['(0x1000,a0,zd0)', [1, 3, 7], [1, 1, 5]],
  ['(0x10000,za0,zd0)', [1, 5, 9], [1, 3, 7]],
  ['(d7.l)', [4, 2, 8], [4, 0, 6]],
];

const [[, FEA, CEA], , , [, FEA_D16, CEA_D16]] = MODES;
const WORD: Part = [1, 1, 3];
const LONG: Part = [1, 3, 5];
const SAVE: Part = [1, 1, 3];
const TO_REGISTER: Part = [0, 0, 2];
const TO_MEMORY: Part = [0, 3, 5];

type Row = readonly [source: string, ...parts: Part[]];

const each = (sources: string[], ...parts: Part[]): Row[] => sources.map((source) => [source, ...parts]);

/** Z and V are clear, D0 is 5, D1 and D7 are 0, and memory at A0 holds words of 16. */
// prettier-ignore
export const STRAIGHT: readonly Row[] = [
  ...MODES.flatMap(([mode, fetch, calculate]): Row[] => [
    [`add.w ${mode},d2`, fetch, TO_REGISTER],
    [`add.l ${mode},d2`, long(fetch), TO_REGISTER],
    [`not.b ${mode}`, fetch, TO_MEMORY],
    [`clr.w ${mode}`, calculate, [0, 2, 4]],
  ]),
  ['move.w (8,pc),d2', FEA_D16, TO_REGISTER],
  ['move.w #0x1234,d2', WORD, TO_REGISTER],
  ['move.l #0x12345,d2', LONG, TO_REGISTER],
  ['move.w d0,(a0)', [0, 2, 4]],
  ['move.l d0,(a0)', long([0, 2, 4])],
  ['move.w d0,(a0)+', [1, 1, 5]],
  ['move.w d0,-(a0)', [2, 2, 6]],
  ['move.w d0,(8,a0)', CEA_D16, [1, 3, 5]],
  ...each(['move.w (a0),(a1)', 'move.w (a0),(a1)+', 'move.w (a0),-(a1)'], FEA, [2, 2, 6]),
  ['move.l (a0),(a1)', long(FEA), long([2, 2, 6])],
  ['move.w #0x1234,(8,a0)', WORD, CEA_D16, [2, 2, 6]],
  ['move.w (a0),(8,a1)', CEA, FEA_D16, [2, 2, 6]],

  ...each(['exg d0,d2', 'move.w ccr,d2', 'move.w sr,d2', 'move.w d1,ccr'], [2, 0, 4]),
  ['movec vbr,d2', [10, 0, 14]],
  ['movec d0,sfc', [12, 0, 14, 16]],
  ['move.w sr,(a0)', CEA, [0, 2, 4]],
  ['move.w (a0),ccr', FEA, [0, 0, 4]],
  ...each(['movem.w (a0),d2-d4', 'movem.w d2-d4,(a0)'], CEA, [1, 0, 8 + 12]),
  ['movem.l (a0),d2-d4', CEA, [1, 0, 12 + 12]],
  ['movem.l d2-d4,(a0)', CEA, [1, 2, 10 + 12]],
  ['movep.w d0,(8,a0)', [2, 0, 10]],
  ['movep.w (8,a0),d2', [1, 2, 11]],
  ['movep.l d0,(8,a0)', [2, 0, 14]],
  ['movep.l (8,a0),d2', [1, 2, 19]],
  ['moves.w (a0),d2', SAVE, CEA, [7, 1, 11]],
  ['moves.l d0,(a0)', SAVE, CEA, long([9, 2, 12])],
  ...each(['swap d2', 'tas d2', 'lsl.l #7,d2', 'ror.b #1,d2', 'bset d0,d2'], [4, 0, 6]),

  ...each([
    'move.l d0,d2', 'move.l usp,a2', 'adda.l d0,a2', 'cmp.l d0,d2', 'eor.w d0,d2', 'moveq #1,d2', 'subq.l #1,a2',
    'addx.l d0,d2', 'clr.l d2', 'neg.w d2', 'ext.l d2', 'tst.l d2', 'nop',
  ], TO_REGISTER),
  ...each(['or.w d0,(a0)', 'addq.b #1,(a0)', 'negx.w (a0)'], FEA, TO_MEMORY),
  ['sub.l d0,(a0)', long(FEA), long(TO_MEMORY)],
  ['tst.w (a0)', FEA, TO_REGISTER],
  ['cmpi.l #0x12345,d2', LONG, TO_REGISTER],
  ['andi.w #0x1234,(a0)', WORD, FEA, TO_MEMORY],
  ['cmp2.w (a0),d0', SAVE, FEA, [2, 0, 16, 18]],
  ['chk2.w (a0),d6', SAVE, FEA, [2, 0, 18]],
  ['chk.w (a0),d0', FEA, [2, 0, 8]],
  ['muls.w (a0),d2', FEA, [0, 0, 26]],
  ['divu.w d0,d2', [0, 0, 32]],
  ['divs.w d0,d2', [0, 0, 42]],
  ['mulu.l d0,d2', [2, 0, 46, 52]],
  ['mulu.l d0,d3:d2', [2, 0, 46]],
  ['muls.l (a0),d3:d2', SAVE, long(FEA), [2, 0, 46]],
  ['divu.l d0,d2', [2, 0, 32, 46]],
  ['divs.l d0,d2', [2, 0, 42, 62]],
  ['tbls.w d0,d1,d2', [26, 0, 28, 30]],
  ['tblsn.w d0,d1,d2', [30, 0, 30, 34]],
  ['tblun.w d0,d1,d2', [30, 0, 34, 40]],
  ['tblu.w (a0),d2', SAVE, CEA, [6, 0, 33, 35]],
  ['tblsn.w (a0),d2', SAVE, CEA, [6, 0, 35, 39]],
  ['tblun.w (a0),d2', SAVE, CEA, [6, 0, 39, 45]],

  ...each(['abcd d0,d2', 'nbcd d2', 'seq d2', 'btst d0,d2', 'btst #1,d2', 'trapv', 'trapeq', 'beq.s .+8'], [2, 0, 4]),
  ['sbcd -(a0),-(a1)', [2, 2, 12]],
  ['subx.w -(a0),-(a1)', [2, 2, 10]],
  ['cmpm.w (a0)+,(a1)+', [1, 0, 8]],
  ...each(['nbcd (a0)', 'asl.w (a0)', 'roxr.w (a0)'], FEA, [0, 2, 6]),
  ['sne (a0)', CEA, [2, 2, 6]],
  ['tas (a0)', CEA, [1, 0, 10]],
  ['bclr #1,d2', [2, 0, 6]],
  ['bchg d0,(a0)', FEA, [2, 2, 8]],
  ['bset #1,(a0)', FEA, [1, 2, 8]],
  ['btst #1,(a0)', FEA, [1, 0, 4]],

  ...each(['beq.w .+8', 'trapeq.w #1'], [0, 0, 4]),
  ...each(['beq.l .+8', 'trapeq.l #1'], [0, 0, 6]),
  ['dbne d0,.+8', [1, 1, 4]],
  ['dbf d1,.+8', [2, 0, 6]],
  ['ori.b #1,ccr', [2, 0, 6]],
  ['lea (8,a0),a2', CEA_D16, TO_REGISTER],
  ['pea (a0)', CEA, [0, 0, 8]],
  ['link.w a6,#-8', [2, 0, 10]],
  ['link.l a6,#-8', [0, 0, 10]],
  ['unlk a0', [1, 0, 9]],
  ['reset', [0, 0, 518]],
];

/** Those that refill the pipeline, by a change of flow or an exception. Their tail of -2 counts as 0. */
// prettier-ignore
export const REFILLING: readonly Row[] = [
  ...each(['bra.s .+8', 'bne.w .+8', 'bne.l .+8'], [2, 0, 8]),
  ['dbf d0,.+8', [6, 0, 10]],
  ['bsr.s .+8', [3, 0, 13]],
  ['bsr.l .+8', [1, 0, 13]],
  ['jmp (a0)', CEA, [0, 0, 6]],
  ['jsr (8,a0)', CEA_D16, [3, 0, 13]],
  ...each(['rts', 'rtd #4'], [1, 0, 12]),
  ['rtr', [1, 0, 14]],
  ['rte', [1, 0, 24]],
  ['move.w d0,sr', [4, 0, 10]],
  ['move.w (a0),sr', FEA, [0, 0, 10]],
  ['ori.w #0x700,sr', [0, 0, 12]],
  ['trap #0', [4, 0, 29]],
  ...each(['illegal', '.word 0xa000', '.word 0xf200'], [0, 0, 25]),
  ['.word 0xf800, 0xffff', [1, 0, 31]],
  ['.word 0xf810, 0xffff', SAVE, CEA, [4, 0, 29]],
  ...each(['trapt', 'trapne.w #1'], [2, 0, 38]),
  ['trapne.l #1', [0, 0, 38]],
  ['chk.w d1,d0', [2, 0, 42]],
  ['chk2.w (a0),d0', SAVE, FEA, [2, 0, 52]],
  ['divu.w d1,d0', [0, 0, 36]],
  ['bkpt #1', [0, 0, 35]],
];
