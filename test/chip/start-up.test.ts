import { describe, expect, it } from 'vitest';
import { buildChip } from '../../src/board/board.ts';
import { describeBoard } from '../../src/board/describe.ts';
import { assemble, missing } from '../support/toolchain.ts';

/** The untidy things that real boot ROMs do, one after another. It starts in the ROM's copy at 0. */
const ROM = `
        .long   0x8000, 8
        moveq   #7,d0
        movec   d0,dfc
        move.l  #0xfffff001,d0
        moves.l d0,0x3ff00
        move.w  #0xd700,0xfffff004
1:      btst    #3,0xfffff005
        beq.s   1b

        | Move the ROM from under the pc, with the jump already fetched.
        lea     0xfffff040,a0
        lea     moved(pc),a1
        adda.l  #0x400000,a1
        move.l  #0x0001fff2,(a0)+
        move.l  #0x00400009,(a0)+
        jmp     (a1)
moved:  move.l  #0x003ffff1,(a0)+
        move.l  #0x00000001,(a0)+

        | Size the RAM by finding where it repeats.
        move.l  #0x1000,d1
        clr.l   0x100
2:      add.l   d1,d1
        movea.l d1,a2
        move.l  d1,0x100(a2)
        tst.l   0x100
        beq.s   2b

        | No channel reset, no wait for XTAL_RDY, a word for MR1 and CSR, and MR2 last.
        move.b  #0x10,0xfffff700
        move.w  #0x13ee,0xfffff710
        move.b  #0x05,0xfffff712
        move.b  #0x07,0xfffff720
3:      btst    #0,0xfffff711
        beq.s   3b
        move.w  0xfffff712,d0
        addq.b  #1,d0
4:      btst    #2,0xfffff711
        beq.s   4b
        move.b  d0,0xfffff713
        bra.s   3b`;

describe.skipIf(missing('gcc'))('start-up code', () => {
  it.each([true, false])('boots however untidy it is, with translation %s', (translate) => {
    const board = describeBoard({
      serial: { sclkHz: 1_843_200 },
      memory: [
        { type: 'flash', size: '64K', chipSelect: 0, width: 8 },
        { type: 'ram', size: '256K', chipSelect: 1 },
      ],
    });
    const chip = buildChip(board, { translate });
    const [output, warnings]: [number[], string[]] = [[], []];
    chip.serial.a.onOutput((byte) => output.push(byte));
    chip.onWarning(({ message }) => warnings.push(message));
    chip.poke(0, assemble(ROM));
    chip.reset('power', false);
    chip.serial.a.send(Buffer.from('HAL'));
    chip.run(500_000);
    expect([Buffer.from(output).toString(), warnings]).toEqual(['IBM', []]);
    expect([chip.cpu.getRegister(1), chip.clockHz]).toEqual([256 * 1024, 25_165_824]);
  });
});
