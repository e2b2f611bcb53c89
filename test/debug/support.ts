import { createHash } from 'node:crypto';
import { type Board, presetBoard } from '../../src/board/board.ts';
import { Debugger, type DebuggerOptions } from '../../src/debug/index.ts';
import { readImageFile } from '../../src/image/file.ts';
import { assembleElf } from '../support/toolchain.ts';

export const STACK = 0x10000;
export const MODULES = 0xfffff000;

/** The default board with less RAM, so that comparing all of it is quick. */
export function smallBoard(size = STACK): Board {
  const board = presetBoard();
  return { ...board, config: { ...board.config, memory: [{ ...board.config.memory[0], size }] } };
}

/** Puts the module registers at MODULES, and A6 there. */
export const MAP_MODULES = `
  moveq #7,d0; movec d0,dfc; move.l #${MODULES}+0x101,d0; moves.l d0,0x3ff00; lea ${MODULES},a6`;

/** The semihosting sequence. */
export const HOST_CALL = '.balignw 4,0x4e71; nop; bkpt #0; .long 0x4e7bf000';

/** Assembles a program that starts at 0x1000. `vectors` maps vector numbers to its labels. */
export function program(source: string, vectors: Record<number, string> = {}) {
  const table = Object.entries(vectors).map(([vector, label]) => `.org 4*${vector}; .long ${label}`);
  return readImageFile(
    assembleElf(
      `.section .vectors,"a"\n.long ${STACK}, start\n${table.join('\n')}\n.text\nstart:\n${source}`,
    ),
  );
}

export function debug(
  image: ReturnType<typeof program>,
  options: DebuggerOptions = {},
  board = smallBoard(),
) {
  const target = new Debugger(board, options);
  target.load([image]);
  const at = (name: string) => target.findSymbol(name)!.address;
  const heard = { serial: '', console: '', notices: [] as string[], warnings: [] as string[] };
  target.on('serial', (_, byte) => (heard.serial += String.fromCharCode(byte)));
  target.on('console', (_, data) => (heard.console += Buffer.from(data).toString()));
  target.on('notice', (text) => heard.notices.push(text)).on('warning', (text) => heard.warnings.push(text));
  return {
    target,
    at,
    heard,
    long: (where: string | number) =>
      Buffer.from(target.readMemory(typeof where === 'string' ? at(where) : where, 4)).readUInt32BE(),
    run: (clocks = 10_000_000) => target.run({ kind: 'continue', untilClock: target.clock + clocks }),
    step: () => target.run({ kind: 'step' }),
    back: () => target.run({ kind: 'reverseStep' }),
    runBack: () => target.run({ kind: 'reverseContinue' }),
    goTo: (clock: number) => target.run({ kind: 'goTo', clock }),
  };
}

/** The complete state of a machine. */
export function stateOf({ chip }: Debugger) {
  const memory = createHash('md5').update(chip.memory.readBlock(0, chip.memory.size)).digest('hex');
  return { ...JSON.parse(JSON.stringify(chip.save())), memory };
}

export function pulseReset({ wires }: Debugger) {
  wires.drivePin('RESET', false);
  wires.drivePin('RESET', null);
}

export const counter = () =>
  program(`moveq #0,d0
    loop: addq.l #1,d0
    store: move.l d0,count
    again: bra.s loop
    .data
    count: .long 0`);

/** Dirties this many pages above the stack, over and over. */
export const scribbler = (pages: number) =>
  program(`round: lea ${STACK},a0; move.w #${pages - 1},d1; addq.l #1,d0
    1: add.l d0,(a0); lea 4096(a0),a0; dbra d1,1b; bra.s round`);

/** A periodic interrupt every 1,024 clocks. */
export const ticking = (body: string) =>
  program(
    `${MAP_MODULES}; move.w #0x0440,0x22(a6); move.w #1,0x24(a6); move.w #0x2000,sr
    ${body}
    tick: addq.l #1,ticks; rte
    .data
    ticks: .long 0`,
    { 64: 'tick' },
  );

/**
 * Keeps the whole chip busy: a periodic interrupt, a timer interrupt, DMA that shares the bus and interrupts when
 * done, serial input that is echoed, a trap, semihosting output, and sleep. Every part feeds `sum`, so a slip of one
 * clock anywhere changes all that follows.
 */
export function busyProgram() {
  return program(
    `${MAP_MODULES}
    move.b #0x80,0x714(a6); move.b #0xdd,0x711(a6)    | serial A: 38,400 baud
    move.b #0x13,0x710(a6); move.b #0x07,0x720(a6)
    move.w #0x0083,0x700(a6); move.b #3,0x704(a6); move.b #66,0x705(a6); move.b #2,0x715(a6)
    move.b #0x05,0x712(a6)
    move.w #0x0440,0x022(a6); move.w #3,0x024(a6)     | periodic timer
    move.w #0x0082,0x600(a6); move.w #0x0541,0x604(a6) | timer 1
    move.w #700,0x60c(a6); move.w #0xc204,0x606(a6)
    move.w #0x0784,0x780(a6); move.w #0x0243,0x784(a6); move.b #0xdd,0x78b(a6)
    move.w #0x2000,sr
loop:
    lea source,a0; moveq #63,d2
fill:
    move.l sum,d0; rol.l #3,d0; add.w 0x60a(a6),d0
store:
    move.l d0,sum
    move.l d0,(a0)+
    dbra d2,fill
    btst #0,0x789(a6); bne.s trapping
    move.b #0x7c,0x78a(a6)
    move.l #source,0x78c(a6); move.l #copy,0x790(a6); move.l #256,0x794(a6)
    move.w #0x4c05,0x788(a6)                          | longs, half of the bus, interrupt when done
trapping:
    trap #3
    addq.l #1,rounds
    moveq #3,d0; and.l rounds,d0; bne.s loop
    lea block,a0; move.l a0,d1; move.l #1,(a0)+; move.l #dot,(a0)+; move.l #1,(a0); moveq #5,d0
    ${HOST_CALL}
    stop #0x2000
    bra loop

tick:     addq.l #1,ticks; rte
timeout:  move.w #0x4000,0x608(a6); addq.l #5,sum; rte
copied:   move.b #0x7c,0x78a(a6); move.l d0,-(sp); move.l copy+252,d0; eor.l d0,sum; move.l (sp)+,d0; rte
trapped:  not.l sum; rte
received: move.l d0,-(sp); moveq #0,d0; move.b 0x713(a6),d0; add.l d0,sum; move.b d0,0x713(a6); move.l (sp)+,d0; rte

    .data
sum:    .long 1
ticks:  .long 0
rounds: .long 0
block:  .space 16
dot:    .ascii ".   "
source: .space 256
    .space 4096
copy:   .space 256`,
    { 35: 'trapped', 64: 'tick', 65: 'timeout', 66: 'received', 67: 'copied' },
  );
}
