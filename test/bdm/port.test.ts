import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { SystemRegister } from '../../src/bdm/opcodes.ts';
import { Debugger } from '../../src/debug/index.ts';
import { hexDigits } from '../../src/hex.ts';
import { readImage } from '../../src/image/image.ts';
import { smallBoard, STACK } from '../debug/support.ts';

const NOP = 0x4e71;
const BGND = 0x4afa;
const RTS = 0x4e75;
const SPIN = 0x60fe;

/** A machine halted out of reset with this code at 0x400, and SFC and DFC at 5. */
function connect(...code: number[]) {
  const rom = Buffer.alloc(0x400 + 2 * code.length);
  rom.writeUInt32BE(STACK, 0);
  rom.writeUInt32BE(0x400, 4);
  code.forEach((word, index) => rom.writeUInt16BE(word, 0x400 + 2 * index));
  const target = new Debugger(smallBoard());
  target.load([readImage(rom, 'rom', 0)]);
  target.freeRunning = false;
  /** Gives the responses, but for the first, which belongs to the command before. */
  const send = (words: string, pause?: number) =>
    words
      .split(' ')
      .map((word) => hexDigits(target.bdmPort.exchange(parseInt(word, 16), pause), 5).toUpperCase())
      .slice(1)
      .join(' ');
  send('248E 0000 0005 248F 0000 0005');
  return { target, send, run: (clocks = 1000) => target.bdmPins.wait(clocks) };
}

describe('frames', () => {
  test.each([
    ['WDREG, RDREG', '2080 1234 5678 2180 0000 0000', '10000 10000 0FFFF 01234 05678'],
    ['WAREG, RAREG', '208B 8765 4321 218B 0000 0000', '10000 10000 0FFFF 08765 04321'],
    ['A7 is the supervisor stack', '218F 0000 0000', '00001 00000'],
    ['SR keeps its implemented bits', '248B FFFF FFFF 258B 0000 0000', '10000 10000 0FFFF 00000 0E71F'],
    ['SFC keeps three bits', '248E 0000 00FE 258E 0000 0000', '10000 10000 0FFFF 00000 00006'],
    ['FAR ignores writes', '2489 1111 2222 2589 0000 0000', '10000 10000 0FFFF 00000 00000'],
    ['RPC and PCC out of reset', '2580 0000 2581 0000 0000', '00000 00400 0FFFF 0FFFF'],
    ['READ long', '1980 0000 0004 0000 0000', '10000 10000 00000 00400'],
    ['READ and DUMP, changing size', '1900 0000 0400 1D00 1D40 0000', '10000 10000 0004E 00071 04AFA'],
    ['NOP between READ and DUMP', '1940 0000 0400 0000 1D40 0000', '10000 10000 04E71 0FFFF 04AFA'],
    [
      'WRITE and FILL bytes',
      '1800 0000 1000 FF11 1C00 0022 1940 0000 1000 0000',
      '10000 10000 10000 0FFFF 10000 0FFFF 10000 10000 01122',
    ],
    [
      'WRITE and FILL longs',
      '1880 0000 1000 1111 2222 1C80 3333 4444 1980 0000 1002 0000 0000',
      '10000 10000 10000 10000 0FFFF 10000 10000 0FFFF 10000 10000 02222 03333',
    ],
    ['RST', '0400 0000', '0FFFF'],
    ['an odd address', '1940 0000 1001 0000 0000 0000', '10000 10000 10001 10000 0FFFF'],
    [
      'one error frame for a long, then FAR',
      '1980 0000 FFFE 0000 2589 0000 0000',
      '10000 10000 10001 10000 00001 00000',
    ],
    ['a failed write', '1840 2000 0000 1234 0000 0000', '10000 10000 10000 10001 10000'],
    ['an unassigned opcode', 'FFFF 0000 0000 0000', '1FFFF 10000 0FFFF'],
    ['a word sent against ILLEGAL is lost', 'FFFF 2180 0000 0000', '1FFFF 10000 0FFFF'],
    ['a word sent against a high half is lost', '218F FFFF 0000 0000', '00001 00000 0FFFF'],
    [
      'a failed CALL stays in background mode',
      '208F 2000 0000 0800 0000 0400 0000 0000',
      '10000 10000 0FFFF 10000 10000 10001 10000',
    ],
  ])('%s', (_, words, responses) => {
    expect(connect(NOP, BGND).send(words)).toBe(responses);
  });

  test('68 opcodes are commands, and all others are illegal', () => {
    const { target } = connect(SPIN);
    const { bdmPort } = target;
    let legal = 0;
    for (let opcode = 0; opcode <= 0xffff; opcode++) {
      bdmPort.exchange(opcode);
      if (bdmPort.frozen && bdmPort.exchange(0) === 0x1ffff) continue;
      legal++;
      bdmPort.resetHalt();
    }
    // 32 for D and A registers, 20 for system registers, 12 for memory, and GO, CALL, RST and NOP.
    expect(legal).toBe(68);
  });

  test('a host that does not wait gets "not ready", and its word is lost', () => {
    const { target, send } = connect();
    const { clock } = target;
    expect(send('0400 FFFF FFFF 0000 0000', 200)).toBe('10000 10000 0FFFF 0FFFF');
    expect(target.clock - clock).toBe(512);
  });

  test('the port is off while the CPU runs, and starts afresh at each entry', () => {
    const { target, send } = connect(SPIN);
    send('2080 1234');
    target.run({ kind: 'step' });
    expect(send('2180 0000 0000')).toBe('00000 00000');
    send('0C00');
    expect(() => send('0000')).toThrow('running');
  });
});

describe('entry', () => {
  const { ATEMP, PCC, RPC } = SystemRegister;
  const entry = ({ bdm }: Debugger) => [ATEMP, PCC, RPC].map((code) => bdm.rsreg(code));

  test('by BGND, by a step and by BKPT', () => {
    const { target, send, run } = connect(BGND, NOP, SPIN);
    send('0C00');
    run();
    expect(entry(target)).toEqual([1, 0x400, 0x402]);
    target.bdmPort.step();
    expect(entry(target)).toEqual([0, 0x402, 0x404]);
    send('0C00');
    run();
    target.bdmPort.halt();
    expect(entry(target)).toEqual([0, 0x404, 0x404]);
  });

  test('by a double bus fault, with the SSW of a supervisor data word write in ATEMP', () => {
    // TST.W (A7), on a stack that is not there.
    const { target, send, run } = connect(0x4a57);
    target.writeMemory(8, Uint8Array.of(0, 0, 4, 0));
    send('208F 2000 0000 0C00');
    run();
    expect(target.bdm.rsreg(ATEMP) & 0x005fffff).toBe(0x0015ffff);
    target.bdmPort.resetHalt();
    expect(target.bdm.rsreg(ATEMP)).toBe(0);
  });

  test('CALL returns into the program', () => {
    // MOVEQ #9,D0 is the routine.
    const { target, send, run } = connect(BGND, 0x7009, RTS);
    send('0800 0000 0402');
    run();
    expect([target.lastStop.kind, target.bdm.rdreg(0), target.bdm.rareg(7)]).toEqual(['bgnd', 9, STACK]);
  });

  test('every client hears of a resume or a halt by another', async () => {
    const { target, send } = connect(SPIN);
    target.freeRunning = true;
    const events: string[] = [];
    target.on('resume', () => events.push('resume')).on('stop', ({ kind }) => events.push(kind));
    const { clock } = target;
    send('0C00');
    await sleep(10);
    target.halt();
    expect([target.bdmPort.frozen, target.clock > clock]).toEqual([true, true]);
    const stopped = target.start({ kind: 'continue' });
    expect(target.bdmPort.frozen).toBe(false);
    target.bdmPort.halt();
    await stopped;
    target.bdmPort.step();
    await sleep(10);
    expect(events).toEqual(['resume', 'halt', 'resume', 'halt', 'resume', 'step']);
  });
});
